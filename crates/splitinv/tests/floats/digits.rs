//! Regressions and matrices of one sign, on which an error estimate or a rank is easily wrong.

use splitinv::ndarray::{Array1, Array2, ArrayRef1, Axis, array};
use splitinv::{Error, Float, Options};

use crate::plain::*;

for_each_float!(
    determinants_of_equicorrelation_matrices,
    many_right_hand_sides_with_large_residuals
);

/// The largest error over the largest entry.
fn error(found: &ArrayRef1<f64>, exact: &ArrayRef1<f64>) -> f64 {
    let largest = |v: &ArrayRef1<f64>| v.fold(0.0, |largest: f64, x| largest.max(x.abs()));
    largest(&(found - exact)) / largest(exact)
}

fn powers(x: &Array1<f64>, count: usize) -> Array2<f64> {
    Array2::from_shape_fn((x.len(), count), |(i, j)| x[i].powi(j as i32))
}

fn timestamps() -> (Array1<f64>, Array1<f64>) {
    let minutes = Array1::range(0.0, 100.0, 1.0);
    (1.7e9 + 60.0 * &minutes, minutes)
}

#[test]
fn a_line_through_unix_timestamps() {
    let (t, y) = timestamps();
    let found = splitinv::lstsq_any_rank(&powers(&t, 2), &y).unwrap();
    let error = error(&found.x, &array![-85_000_000.0 / 3.0, 1.0 / 60.0]);
    assert!(found.rank == 2 && (found.x[1] * 60.0 - 1.0).abs() < 1e-8, "{found:?}");
    assert!(error <= found.report.relative_error && found.report.relative_error < 1e-7);
    // A tolerance that is given applies in the caller's units.
    let given = Options::new().rank_tolerance(2e-14);
    assert_eq!(given.lstsq_any_rank(&powers(&t, 2), &y).unwrap().rank, 1);
    assert_eq!(splitinv::pinv_any_rank(&powers(&t, 2)).unwrap().rank, 2);
}

#[test]
fn a_cubic_in_calendar_years() {
    let years = Array1::range(1990.0, 2021.0, 1.0);
    let found = splitinv::lstsq_any_rank(&powers(&years, 4), &years.mapv(|x| (x - 2000.0).powi(3)))
        .unwrap();
    let error = error(&found.x, &array![-8e9, 12e6, -6e3, 1.0]);
    assert!(found.rank == 4 && error <= found.report.relative_error && error < 1e-6, "{found:?}");
}

#[test]
fn dependent_columns_in_large_units_share_the_slope() {
    let (t, y) = timestamps();
    let a = Array2::from_shape_fn((100, 3), |(i, j)| [1.0, t[i], 2.0 * t[i]][j]);
    let found = splitinv::lstsq_any_rank(&a, &y).unwrap();
    let exact = array![-85_000_000.0 / 3.0, 1.0 / 300.0, 2.0 / 300.0];
    assert!(found.rank == 2 && error(&found.x, &exact) <= found.report.relative_error, "{found:?}");
    assert!((&found.x / &exact).iter().all(|x| (x - 1.0).abs() < 1e-5), "{found:?}");
    assert!(error(&a.dot(&found.x), &y) < 1e-8);
    let none = splitinv::lstsq_any_rank(&a, &Array2::zeros((100, 0))).unwrap();
    assert_eq!((none.rank, none.x.dim()), (2, (3, 0)));
}

#[test]
fn columns_that_depend_on_others_only_up_to_rounding_still_fit() {
    let y = Array1::range(1.0, 11.0, 1.0);
    for unit in [60.0, 1.0 / 1000.1, 3.0] {
        let a =
            Array2::from_shape_fn((10, 3), |(i, j)| [1.0, 1.7e9 + y[i], (1.7e9 + y[i]) / unit][j]);
        let found = splitinv::lstsq_any_rank(&a, &y).unwrap();
        assert!(found.rank == 2 && error(&a.dot(&found.x), &y) < 1e-6, "{unit}: {found:?}");
        assert!((found.x[1] / found.x[2] / unit - 1.0).abs() < 1e-6, "{unit}: {found:?}");
    }
}

#[test]
fn wide_systems_in_any_units() {
    let shortest = |a: Array2<f64>, b: Array1<f64>| splitinv::lstsq_any_rank(&a, &b).unwrap().x;
    let x = shortest(array![[1.0, 1e6]], array![1e170]);
    assert!(error(&(x * (1.0 + 1e12)), &array![1e170, 1e176]) < 1e-14);
    assert!(error(&shortest(array![[1e200, 1e-200]], array![1.0]), &array![1e-200, 0.0]) < 1e-15);
    // At full rank even a column below the tolerance takes its share.
    let x = shortest(array![[1.0, 0.0, 0.0], [0.0, 1e-12, 5e-16]], array![1.0, 1.0]);
    assert!(error(&x, &(array![1.0, 1e12, 5e8] / (1.0 + 25e-8))) < 1e-14);
}

#[test]
fn a_negligible_column_is_dropped_unless_the_tolerance_is_zero() {
    for unit in [1e-20, 1e-200] {
        let (a, b) = (array![[1.0, 0.0], [1.0, unit], [1.0, 2.0 * unit]], array![1.0, 2.0, 3.0]);
        let found = splitinv::lstsq_any_rank(&a, &b).unwrap();
        assert!(found.rank == 1 && error(&found.x, &array![2.0, 0.0]) < 1e-15);
        let all = Options::new().rank_tolerance(0.0);
        let (found, inverse) =
            (all.lstsq_any_rank(&a, &b).unwrap(), all.pinv_any_rank(&a).unwrap());
        assert_eq!((found.rank, inverse.rank), (2, 2));
        for x in [found.x, inverse.x.dot(&b)] {
            assert!(error(&(x * array![1.0, unit]), &array![1.0, 1.0]) < 1e-14);
        }
    }
}

#[test]
fn a_large_residual_costs_no_digits() {
    let (a, exact) = (powers(&array![0.0, 1.0, 2.0], 2), array![1.0, 1.0]);
    for size in [1e6f64, 1e15] {
        let b = array![1.0 + size, 2.0 - 2.0 * size, 3.0 + size];
        let any_rank = splitinv::lstsq_any_rank(&a, &b).unwrap();
        for (x, report) in
            [splitinv::lstsq_with_report(&a, &b).unwrap(), (any_rank.x, any_rank.report)]
        {
            assert!(
                error(&x, &exact) <= report.relative_error && report.relative_error < 1e-13,
                "{report:?}"
            );
            assert!(report.refined);
        }
        // The same holds at a lower rank.
        let found = splitinv::lstsq_any_rank(&a.select(Axis(1), &[0, 1, 1]), &b).unwrap();
        assert!(
            error(&found.x, &array![1.0, 0.5, 0.5]) <= found.report.relative_error,
            "{found:?}"
        );
    }
}

#[test]
fn a_solution_of_zero_is_exact() {
    let x = Array1::range(-20.0, 21.0, 1.0) / 7.0;
    let (odd, even) = (powers(&x, 4).select(Axis(1), &[1, 3]), x.mapv(f64::cos));
    assert_eq!(splitinv::lstsq(&odd, &even).unwrap(), array![0.0, 0.0]);
    let found = splitinv::lstsq_any_rank(&odd.select(Axis(1), &[0, 0]), &even).unwrap();
    assert_eq!(found.x, array![0.0, 0.0]);
    let a = array![[0.8, 0.8, 70000.1], [0.9, 0.9, 60000.1]].select(Axis(0), &[0, 1, 0, 1]);
    assert_eq!(
        splitinv::lstsq_any_rank(&a, &array![0.6, 0.6, -0.6, -0.6]).unwrap().x,
        array![0.0, 0.0, 0.0]
    );
    // This right-hand side meets only a singular value that is dropped.
    let cut = Options::new().rank_tolerance(0.01);
    let found = cut.lstsq_any_rank(&array![[1.0, 0.0], [0.0, 1e-3]], &array![0.0, 1.0]).unwrap();
    assert_eq!(found.x, array![0.0, 0.0]);
}

#[test]
fn a_solution_that_its_residual_swamps_is_refused_but_not_for_its_rank() {
    let a = array![[0.1], [0.3], [0.1], [0.3], [1.0]];
    let refusal = splitinv::lstsq(&a, &array![0.7, 0.9, -0.7, -0.9, 1e-90]).unwrap_err();
    assert!(
        matches!(refusal, Error::IllConditioned { .. })
            && !refusal.to_string().contains("singular")
    );
}

fn many_right_hand_sides_with_large_residuals<T: Float>() {
    let a = powers(&array![0.0, 1.0, 2.0], 2).mapv(real::<T>);
    let b = Array2::from_shape_fn((3, 40), |(i, k)| {
        real(1.0 + i as f64 + [1.0, -2.0, 1.0][i] * (k * k * 999) as f64)
    });
    let (x, report) = splitinv::lstsq_with_report(&a, &b).unwrap();
    assert!(x.iter().all(|&x| (x - T::one()).modulus() <= report.relative_error));
    assert!(report.relative_error < 1e4 * T::ROUNDOFF, "{report:?}");
}

/// Every pivot is rounded alike, so their errors add up like n.
fn determinants_of_equicorrelation_matrices<T: Float>() {
    let is_double = T::ROUNDOFF < 1e-10;
    let (n, gaps) = if is_double { (150, [1e-13, 1e-11, 1e-3]) } else { (300, [1e-4, 1e-2, 1.0]) };
    for gap in gaps {
        let a = Array2::from_shape_fn((n, n), |(i, j)| real::<T>(1.0 + gap * f64::from(i == j)));
        let d = widen(a[[0, 0]]).re;
        let ln = (n - 1) as f64 * (d - 1.0).ln() + (d + (n - 1) as f64).ln();
        match splitinv::det_with_report(&a) {
            Ok((det, report)) => {
                let error = (det.ln - ln).abs() - 4.0 * f64::EPSILON * ln.abs();
                assert!(
                    error <= 2.0 * report.relative_error && report.relative_error <= 0.1,
                    "{gap}: {report:?}"
                );
                assert_eq!(splitinv::sln_det(&a), Ok((det.sign, det.ln)));
            }
            Err(error) => {
                assert!(
                    gap == gaps[0] && !error.to_string().contains("singular"),
                    "{gap}: {error}"
                );
                assert_eq!(splitinv::sln_det(&a), Err(error));
            }
        }
    }
}

#[test]
fn the_pseudo_inverse_of_a_constant_matrix() {
    let found = splitinv::pinv_any_rank(&Array2::<f64>::ones((700, 700))).unwrap();
    let error = found.x.fold(0.0, |error: f64, x| error.max((x * 490_000.0 - 1.0).abs()));
    assert!(found.rank == 1 && error <= found.report.relative_error, "{error}, {:?}", found.report);
    assert!(found.report.relative_error < 1e-11);
}

#[test]
fn an_equicorrelation_matrix_with_rolled_rows_is_not_singular() {
    let (n, c) = (1000, 0.999f32);
    let is_large = |i: usize, j: usize| (j + 1) % n == i;
    let a = Array2::from_shape_fn((n, n), |(i, j)| if is_large(i, j) { 1.0 } else { c });
    let (x, report) = splitinv::inv_with_report(&a).unwrap();
    let (c, gap) = (f64::from(c), 1.0 - f64::from(c));
    for ((j, i), &x) in x.indexed_iter() {
        let exact = f64::from(is_large(i, j)) - c / (gap + n as f64 * c);
        assert!((f64::from(x) * gap - exact).abs() <= report.relative_error);
    }
}

#[test]
fn a_nonnormal_tridiagonal_matrix_is_not_called_singular() {
    let entry =
        |(i, j): (usize, usize)| *[0.3, 1.0, 2.0].get((j + 1).wrapping_sub(i)).unwrap_or(&0.0f32);
    match splitinv::sln_det(&Array2::from_shape_fn((400, 400), entry)) {
        Ok((_, ln)) => assert!((ln + 103.5178).abs() < 0.1),
        Err(error) => assert!(!error.to_string().contains("singular"), "{error}"),
    }
}
