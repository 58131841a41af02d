//! Pseudo-inverses and least squares of any rank.

use splitinv::ndarray::{Array1, Array2, ArrayRef2, Axis, array};
use splitinv::{Acceptance, Error, Float, Method, Options, Ranked, norm1};

use crate::plain::*;

for_each_float!(
    products_of_every_shape_and_rank,
    dependent_columns_anywhere,
    kahans_matrix,
    a_tolerance_cuts_the_singular_values
);

/// Penrose's four conditions, each to within `units`·ε·κ.
#[track_caller]
fn assert_penrose<T: Float>(a: &ArrayRef2<T>, x: &ArrayRef2<T>, units: f64) {
    let (ax, xa, (a, x)) = (product(a, x), product(x, a), (a.mapv(widen), x.mapv(widen)));
    let limit = units * T::ROUNDOFF * norm1(&a) * norm1(&x);
    assert!(norm1(&(ax.dot(&a) - &a)) <= limit * norm1(&a));
    assert!(norm1(&(xa.dot(&x) - &x)) <= limit * norm1(&x));
    assert!(norm1(&(adjoint(&ax) - ax)) <= limit && norm1(&(adjoint(&xa) - xa)) <= limit);
}

/// Orthonormal columns, by Gram and Schmidt's method twice.
fn orthonormal<T: Float>(m: usize, n: usize, seed: u64) -> Array2<Wide> {
    let mut q = random::<T>(m, n, seed).mapv(widen);
    for j in 0..n {
        let (done, mut rest) = q.view_mut().split_at(Axis(1), j);
        let mut column = rest.column_mut(0);
        for _ in 0..2 {
            let shadow = done.dot(&adjoint(&done).dot(&column));
            column -= &shadow;
        }
        let length = column.fold(0.0, |sum, x| sum + x.norm_sqr()).sqrt();
        column.mapv_inplace(|x| x / length);
    }
    q
}

/// A matrix with these singular `values`, and its pseudo-inverse from the first `rank` of them.
fn with_values<T: Float>(
    (m, n): (usize, usize),
    values: &[f64],
    rank: usize,
) -> (Array2<T>, Array2<Wide>) {
    let (u, v) = (orthonormal::<T>(m, values.len(), 1), orthonormal::<T>(n, values.len(), 2));
    let sigma = Array1::from_iter(values.iter().map(|&x| Wide::from(x)));
    let kept =
        Array1::from_shape_fn(values.len(), |k| if k < rank { sigma[k].inv() } else { Wide::ZERO });
    ((&u * &sigma).dot(&adjoint(&v)).mapv(narrow), (v * kept).dot(&adjoint(&u)))
}

fn products_of_every_shape_and_rank<T: Float>() {
    for (m, n) in [(1, 1), (1, 4), (5, 3), (7, 7), (40, 90), (150, 70), (0, 3), (3, 0)] {
        let most = usize::min(m, n);
        for rank in [0, 1.min(most), most / 2, most.saturating_sub(1), most] {
            let values: Vec<f64> = (0..rank).map(|k| 3.0 - 2.0 * k as f64 / rank as f64).collect();
            let (a, expected) = with_values::<T>((m, n), &values, rank);
            let Ranked { x, rank: found, report, .. } = splitinv::pinv_any_rank(&a).unwrap();
            let method = if rank < most { Method::Cod } else { Method::Qr };
            assert_eq!((found, report.method), (rank, method), "{m}×{n}");
            assert_penrose(&a, &x, 30.0);
            assert_close(&x, &expected, 200.0);
            assert_close(&x, &expected, 10.0 * report.relative_error / T::ROUNDOFF);
            for b in [random::<T>(m, 3, 3), random(m, 0, 3)] {
                let solution = splitinv::lstsq_any_rank(&a, &b).unwrap();
                assert_eq!(solution.rank, rank);
                assert_close(&solution.x, &expected.dot(&b.mapv(widen)), 200.0);
            }
        }
    }
}

/// Pivoting starts at the first of them, and so runs over several panels.
fn dependent_columns_anywhere<T: Float>() {
    for dependent in [vec![0], vec![3, 4, 50], (2..120).step_by(3).collect()] {
        let mut a = random::<T>(200, 120, 7);
        for &j in &dependent {
            let column =
                if j == 0 { Array1::zeros(200) } else { &a.column(j - 1) - &a.column(j - 2) };
            a.column_mut(j).assign(&column);
        }
        let found = splitinv::pinv_any_rank(&a).unwrap();
        assert_eq!(found.rank, 120 - dependent.len());
        assert_penrose(&a, &found.x, 30.0);
    }
}

/// No diagonal entry is small, and pivoting exchanges no column, yet one singular value is negligible.
fn kahans_matrix<T: Float>() {
    for (n, cosine) in [(90, 0.4), (150, 0.25)] {
        let (n, cosine) = if T::ROUNDOFF < 1e-10 { (n, cosine) } else { (2 * n / 3, cosine * 0.7) };
        let sine = f64::sqrt(1.0 - cosine * cosine);
        let kahan = Array2::from_shape_fn((n, n), |(i, j)| {
            let entry = if i == j { 1.0 } else { -cosine * f64::from(i < j) };
            real::<T>(entry * sine.powi(i as i32) * (1.0 - 1e-4 * j as f64))
        });
        for a in [adjoint(&kahan), kahan] {
            let found = splitinv::pinv_any_rank(&a).unwrap();
            assert_eq!(found.rank, n - 1);
            assert_penrose(&a, &found.x, 30.0);
        }
    }
}

fn a_tolerance_cuts_the_singular_values<T: Float>() {
    let values: Vec<f64> = (0..30).map(|k| 0.8f64.powi(k)).collect();
    for shape in [(30, 30), (45, 30), (30, 60)] {
        for rank in [1, 2, 17, 29, 30] {
            let (a, expected) = with_values::<T>(shape, &values, rank);
            let options = Options::new().rank_tolerance(0.9 * values[rank - 1]);
            let (found, b) = (options.pinv_any_rank(&a).unwrap(), random::<T>(shape.0, 2, 4));
            assert_eq!(found.rank, rank);
            assert_close(&found.x, &expected, 100.0 / values[rank - 1]);
            // The expected result is that of the matrix before its entries were rounded.
            let of_entries = 1.0 / values[rank - 1];
            assert_close(
                &found.x,
                &expected,
                10.0 * found.report.relative_error / T::ROUNDOFF + of_entries,
            );
            let solution = options.lstsq_any_rank(&a, &b).unwrap().x;
            assert_close(&solution, &expected.dot(&b.mapv(widen)), 300.0 / values[rank - 1]);
        }
    }
}

#[test]
fn dummy_variables_that_add_up_to_the_intercept() {
    let a = array![[1.0, 1.0, 0.0], [1.0, 1.0, 0.0], [1.0, 0.0, 1.0], [1.0, 0.0, 1.0]];
    let b = array![2.0, 3.0, 5.0, 6.0];
    for scale in [1.0, 1e300, 1e-300] {
        let found = splitinv::lstsq_any_rank(&(&a * scale), &(&b * scale)).unwrap();
        assert_eq!(found.rank, 2);
        assert!((found.x - array![16.0, -1.0, 17.0] / 6.0).iter().all(|e: &f64| e.abs() < 1e-14));
    }
    let refusal = splitinv::lstsq(&a, &b).unwrap_err();
    assert!(matches!(refusal, Error::RankDeficient { .. }));
    assert!(refusal.to_string().contains("lstsq_any_rank"));
}

#[test]
fn long_equal_columns_have_rank_one() {
    fn check<T: Float>() {
        for m in [1000, 700_000] {
            let a = Array2::<T>::ones((m, 2));
            let found = splitinv::lstsq_any_rank(&a, &Array1::from_elem(m, real(4.0))).unwrap();
            let error =
                (found.x[0] - real(2.0)).modulus().max((found.x[1] - real(2.0)).modulus()) / 2.0;
            assert!(found.rank == 1 && error <= found.report.relative_error, "{m}: {found:?}");
        }
    }
    check::<f32>();
    check::<f64>();
}

#[test]
fn a_tolerance_of_zero_keeps_a_column_in_small_units() {
    let a = array![[1.0, 0.0], [0.0, 1e-30], [0.0, 0.0]];
    assert_eq!(splitinv::pinv_any_rank(&a).unwrap().rank, 1);
    let found = Options::new().rank_tolerance(0.0).pinv_any_rank(&a).unwrap();
    assert!(found.rank == 2 && (found.x[[1, 1]] * 1e-30 - 1.0f64).abs() < 1e-15);
}

#[test]
fn a_rank_that_rounding_decides_is_refused() {
    // The tolerance falls between two singular values that are all but equal.
    let a = Array2::from_diag(&array![1.0, 0.5 + f64::EPSILON, 0.5]);
    let options = Options::new().rank_tolerance(0.5);
    assert!(matches!(options.pinv_any_rank(&a), Err(Error::IllConditioned { .. })));
    let found = options.acceptance(Acceptance::IllConditioned).pinv_any_rank(&a).unwrap();
    assert!(found.rank == 2 && found.report.relative_error > 0.1);
    // It keeps singular values that are rounding errors.
    let a = with_values::<f64>((9, 8), &[1.0; 4], 4).0;
    let outcome = Options::new().rank_tolerance(0.0).pinv_any_rank(&a);
    assert!(matches!(outcome, Err(Error::IllConditioned { .. })));
}

#[test]
fn bad_input_is_named() {
    let a = Array2::<f64>::ones((3, 2));
    for tolerance in [-1e-3, 1.0, f64::NAN, f64::INFINITY] {
        let outcome = Options::new().rank_tolerance(tolerance).pinv_any_rank(&a);
        assert!(matches!(outcome, Err(Error::Unsupported { .. })));
    }
    let error = |a: &Array2<f64>, b: Array1<f64>| splitinv::lstsq_any_rank(a, &b).unwrap_err();
    assert!(matches!(error(&a, Array1::ones(2)), Error::ShapeMismatch { .. }));
    assert!(matches!(
        error(&a, array![1.0, f64::NAN, 1.0]),
        Error::NotFinite { argument: "b", .. }
    ));
    assert!(matches!(error(&(&a / 0.0), Array1::ones(3)), Error::NotFinite { argument: "a", .. }));
    assert_eq!(splitinv::pinv_any_rank(&(a * 1e-310)), Err(Error::Overflow));
}
