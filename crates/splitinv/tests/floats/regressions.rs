//! Fits as people bring them: in raw units, with weights, noise and redundant features.

use std::f64::consts::PI;

use splitinv::ndarray::{Array1, Array2, ArrayRef1, Axis, array, s};
use splitinv::{Error, Float, Options, Path, dependent_columns, lstsq_any_rank, pinv_any_rank};

use crate::plain::*;

for_each_float!(every_layout_has_the_same_fit, a_fit_without_a_gap_claims_no_digit);

fn table(rows: usize, cols: usize, entry: impl Fn(f64, usize) -> f64) -> Array2<f64> {
    Array2::from_shape_fn((rows, cols), |(i, j)| entry(i as f64, j))
}

fn largest(v: &ArrayRef1<f64>) -> f64 {
    v.fold(0.0, |largest: f64, x| largest.max(x.abs()))
}

/// Requires all four functions to find the full rank, and each coefficient to within `tolerance` of its own size.
#[track_caller]
fn assert_fits<T: Float>(a: &Array2<f64>, b: &Array1<f64>, exact: &Array1<f64>, tolerance: f64) {
    let (a, b) = (a.mapv(real::<T>), b.mapv(real::<T>));
    let (solution, inverse) = (lstsq_any_rank(&a, &b).unwrap(), pinv_any_rank(&a).unwrap());
    assert_eq!(splitinv::lstsq(&a, &b).as_ref(), Ok(&solution.x));
    assert_eq!(splitinv::pinv(&a).as_ref(), Ok(&inverse.x));
    for x in [solution.x.mapv(widen), inverse.x.mapv(widen).dot(&b.mapv(widen))] {
        assert!(largest(&(x.mapv(|x| x.re) / exact - 1.0)) < tolerance, "{x}");
    }
}

#[test]
fn an_intercept_beside_incomes_in_single_precision() {
    let a = table(400, 3, |k, j| [1.0, 30000.0 + 431.0 * (k * 37.0 % 400.0), 1.0 + k % 5.0][j]);
    let exact = array![50.0, 1e-3, 20.0];
    assert_fits::<f32>(&a, &a.dot(&exact), &exact, 1e-5);
}

#[test]
fn a_trend_in_calendar_years_in_single_precision() {
    for m in [31, 310_000] {
        let (a, exact) = (table(m, 2, |k, j| [1.0, 1990.0 + k % 31.0][j]), array![-25.8, 0.02]);
        assert_fits::<f32>(&a, &a.dot(&exact), &exact, 1e-3);
    }
}

#[test]
fn dollars_beside_a_rate() {
    let a =
        table(200, 3, |k, j| [1.0, 1e12 + k * 19e12 / 199.0, 0.01 + 3e-4 * (k * 37.0 % 200.0)][j]);
    let exact = array![2.0, 1e-13, 50.0];
    assert_fits::<f64>(&a, &a.dot(&exact), &exact, 1e-12);
}

#[test]
fn a_quintic_in_pixel_numbers() {
    let a = table(100, 6, |k, j| (k * 2047.0 / 99.0).powi(j as i32));
    let exact = array![400.0, 0.2, -1e-5, 1e-8, -1e-11, 1e-14];
    assert_fits::<f64>(&a, &a.dot(&exact), &exact, 1e-9);
}

#[test]
fn a_line_that_a_huge_weight_pins() {
    let y = array![3.1, 3.7, 4.9, 5.5, 6.8, 7.4];
    // With its weight, the line goes through the third point, and has the best slope for that.
    for (start, copies) in [(1.3, 1), (-2.6, 1), (1.3, 2)] {
        let t = Array1::from_shape_fn(6, |i| start + 1.3 * i as f64);
        let slope = (&t - t[2]).dot(&(&y - y[2])) / (&t - t[2]).dot(&(&t - t[2]));
        let rows = &[0, 1, 2, 3, 4, 5, 2][..5 + copies];
        let w = Array1::from_iter(rows.iter().map(|&i| if i == 2 { 1e15 } else { 1.0 }));
        let a = Array2::from_shape_fn((rows.len(), 2), |(i, j)| w[i] * [1.0, t[rows[i]]][j]);
        assert_fits::<f64>(
            &a,
            &(y.select(Axis(0), rows) * w),
            &array![y[2] - slope * t[2], slope],
            1e-12,
        );
    }
}

#[test]
fn smoothing_weights_from_a_wide_system() {
    let a = table(9, 201, |p, k| (k as f64 - 100.0).powi(p as i32));
    let found = lstsq_any_rank(&a, &Array2::eye(9).column(0)).unwrap();
    // The weights are those of the polynomials that are orthonormal on these points, by their three-term recurrence.
    let t = a.row(1);
    let (mut before, mut p) = (Array1::zeros(201), Array1::from_elem(201, 201f64.sqrt().recip()));
    let (mut exact, mut norm) = (Array1::<f64>::zeros(201), 0.0);
    for _ in 0..9 {
        exact += &(&p * p[100]);
        let next: Array1<f64> = &t * &p - before * norm;
        norm = next.dot(&next).sqrt();
        (before, p) = (p, next / norm);
    }
    assert!(found.rank == 9 && largest(&(found.x - &exact)) < 1e-12 * exact[100]);
}

fn a_fit_without_a_gap_claims_no_digit<T: Float>() {
    for (m, n) in [(200, 50), (40, 150)] {
        let t = |i: f64| 2.0 * i / (m - 1) as f64 - 1.0;
        let feature = |i, k: f64| (t(i) * 2.0 * (k * 1.3).sin() + 2.0 * (k * 2.9).cos()).tanh();
        let a = table(m, n, |i, k| feature(i, k as f64 + 1.0)).mapv(real::<T>);
        let y = table(m, 1, |i, _| (4.0 * t(i)).sin()).mapv(real::<T>);
        let (found, inverse) = (lstsq_any_rank(&a, &y).unwrap(), pinv_any_rank(&a).unwrap());
        let miss = (product(&a, &found.x) - y.mapv(widen)).fold(0.0, |miss, r| r.norm().max(miss));
        assert!(miss < if T::ROUNDOFF < 1e-10 { 1e-9 } else { 1e-2 }, "{miss}");
        assert!(found.rank < m.min(n) && inverse.rank == found.rank);
        assert!(found.report.relative_error >= 1.0 && inverse.report.relative_error >= 1.0);
        assert!(matches!(splitinv::lstsq(&a, &y), Err(Error::RankDeficient { .. })));
    }
}

#[test]
fn columns_of_noise_are_dropped() {
    let wave = |t: f64, j: usize| [1.0, (PI * t / 6.0).cos(), (PI * t).cos(), (PI * t).sin()][j];
    let (a, y) = (table(240, 4, wave), random::<f64>(240, 1, 1));
    let (found, without) =
        (lstsq_any_rank(&a, &y).unwrap(), splitinv::lstsq(&a.slice(s![.., ..3]), &y).unwrap());
    assert_eq!((found.rank, found.x[[3, 0]]), (3, 0.0));
    assert_close(&found.x.slice(s![..3, ..]), &without.mapv(widen), 10.0);
    assert_eq!(dependent_columns(&a).unwrap(), [3]);
    assert!(matches!(splitinv::lstsq(&a, &y), Err(Error::RankDeficient { .. })));
    assert!(Options::new().rank_tolerance(0.0).lstsq(&a, &y).is_ok());

    // An arm of three links that points straight up cannot move along itself.
    let jacobian =
        table(2, 3, |i, j| (3 - j) as f64 * if i == 0.0 { -1.0 } else { (PI / 2.0).cos() });
    for a in [jacobian.view(), jacobian.t()] {
        let found = pinv_any_rank(&a).unwrap();
        assert!(found.rank == 1 && found.x.iter().all(|x| x.abs() < 0.25));
    }
}

/// A small column of I − P has the absolute errors of numbers near 1, which scaling it up would turn into a further rank.
#[test]
fn a_projector_along_almost_an_axis_keeps_its_rank() {
    for (n, decades) in [2, 3, 12].into_iter().flat_map(|n| (0..20).map(move |k| (n, k))) {
        let mut u = random::<f64>(n, 1, 4) * 0.1f64.powi(decades);
        u[[0, 0]] = 1.0;
        let projector = Array2::<f64>::eye(n) - u.dot(&u.t()) / u.t().dot(&u)[[0, 0]];
        let found = pinv_any_rank(&projector).unwrap();
        assert_eq!(found.rank, n - 1, "{n}, {decades}");
        assert_close(&found.x, &projector.mapv(widen), 1000.0);
    }
}

#[test]
fn dummy_variables_beside_large_integers_in_single_precision() {
    let a = table(90, 5, |i, j| match j {
        0 => 1.0,
        4 => 3e6 + 1001.0 * (i * 37.0 % 90.0),
        _ => f64::from(i as usize % 3 + 1 == j),
    });
    let exact = array![3.0, -4.0, 1.0, 6.0, 1.0 / 1024.0];
    let (a, b) = (a.mapv(|x| x as f32), a.dot(&exact).mapv(|x| x as f32));
    let found = lstsq_any_rank(&a, &b).unwrap();
    let error = largest(&(found.x.mapv(f64::from) - exact)) / 6.0;
    assert!(found.rank == 4 && error <= found.report.relative_error, "{error}, {found:?}");
    assert!(found.report.relative_error < 1e-6);
    assert_eq!(dependent_columns(&a).unwrap(), [0, 1, 2, 3]);
}

#[test]
fn only_the_columns_of_a_rounded_dependence_are_named() {
    let mut a = random::<f64>(30, 6, 2);
    let total = 0.3 * &a.column(1) + 1.7 * &a.column(4);
    a.column_mut(2).assign(&total);
    a *= &array![1e9, 1e-3, 1.0, 1e4, 1e6, 1e-2];
    for a in [a.t().dot(&a), a.slice(s![..5, ..]).to_owned(), a.clone()] {
        assert_eq!(dependent_columns(&a).unwrap(), [1, 2, 4]);
    }
    assert_eq!(dependent_columns(&a.mapv(|x| x as f32)).unwrap(), [1, 2, 4]);
    assert!(dependent_columns(&a.slice(s![.., 2..])).unwrap().is_empty());
    assert_eq!(dependent_columns(&Array2::<f64>::zeros((0, 2))).unwrap(), [0, 1]);
    assert!(matches!(dependent_columns(&(a / 0.0)), Err(Error::NotFinite { .. })));
}

/// X·A − I must be small, or the product with a right-hand side that fits would lose twice the digits.
#[test]
fn the_pseudo_inverse_of_a_polynomial_recovers_its_coefficients() {
    let (a, exact) = (table(60, 12, |i, j| (i / 59.0).powi(j as i32)), Array1::ones(12));
    assert_fits::<f64>(&a, &a.dot(&exact), &exact, 1e-6);
}

/// Several blocks of rows, on both paths, and with few and many right-hand sides.
fn every_layout_has_the_same_fit<T: Float>() {
    for (n, nrhs, path) in [(3, 1, Path::Gram), (40, 20, Path::Gram), (41, 10, Path::General)] {
        let mut both = random::<T>(1700, 2 * n, 5);
        let mut x = random::<T>(n, nrhs, 6);
        if path == Path::General {
            let (column, row) = (both.column(0).to_owned(), x.row(0).to_owned());
            both.column_mut(2).assign(&column);
            x.row_mut(1).assign(&row);
        }
        let strided = both.slice(s![..;-1, ..;2]);
        let (b, by_columns) = (
            product(&strided, &x).mapv(narrow::<T>),
            strided.t().as_standard_layout().into_owned(),
        );
        let by_rows = strided.as_standard_layout();
        for a in [strided.view(), by_rows.view(), by_columns.t()] {
            let found = lstsq_any_rank(&a, &b).unwrap();
            assert_eq!(found.report.path, path);
            assert_close(&found.x, &x.mapv(widen), 30.0);
            // The columns of B lie in the range, so each is the shortest solution for its own image.
            let image = product(&adjoint(&a), &b).mapv(narrow::<T>);
            assert_close(&lstsq_any_rank(&adjoint(&a), &image).unwrap().x, &b.mapv(widen), 100.0);
        }
    }
}
