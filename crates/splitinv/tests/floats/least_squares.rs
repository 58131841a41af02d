use splitinv::ndarray::{Array1, Array2, array};
use splitinv::{Error, Float};

use crate::plain::*;

for_each_float!(against_the_normal_equations, dependent_columns_are_refused);

fn against_the_normal_equations<T: Float>() {
    for (m, n) in [(1, 1), (5, 1), (9, 4), (70, 33), (300, 130), (4, 0)] {
        let a = random::<T>(m, n, 1);
        let expected = gauss_jordan(&product(&adjoint(&a), &a)).0.dot(&adjoint(&a).mapv(widen));
        for (a, expected) in [(adjoint(&a), adjoint(&expected)), (a, expected)] {
            assert_close(&splitinv::pinv(&a).unwrap(), &expected, 200.0);
            let b = random::<T>(a.nrows(), 3, 2);
            assert_close(&splitinv::lstsq(&a, &b).unwrap(), &expected.dot(&b.mapv(widen)), 200.0);
        }
    }
}

fn dependent_columns_are_refused<T: Float>() {
    let mut a = random::<T>(40, 10, 3);
    let sum = &a.column(1) + &a.column(2);
    a.column_mut(7).assign(&sum);
    for a in [adjoint(&a), a] {
        assert!(matches!(splitinv::pinv(&a), Err(Error::RankDeficient { .. })));
        assert!(matches!(splitinv::lstsq(&a, &a.column(0)), Err(Error::RankDeficient { .. })));
    }
}

/// Equal terms round alike, so the second pivot stands far above ε.
#[test]
fn long_equal_columns_are_refused() {
    for m in [1000, 100_000, 700_000] {
        let (a, b) = (Array2::<f64>::ones((m, 2)), random::<f64>(m, 1, 1));
        assert!(matches!(splitinv::lstsq(&a, &b), Err(Error::RankDeficient { .. })), "{m}");
        assert!(matches!(splitinv::pinv(&a.t()), Err(Error::RankDeficient { .. })), "{m}");
        assert!(matches!(splitinv::sqr(&a), Err(Error::RankDeficient { .. })), "{m}");
    }
}

#[test]
fn a_long_regression_is_as_good_as_its_estimate() {
    fn check<T: Float>() {
        let a = Array2::from_shape_fn((700_000, 2), |(i, j)| real::<T>([1.0, (i % 4) as f64][j]));
        // The residual is orthogonal to both columns.
        let b = Array1::from_shape_fn(700_000, |i| {
            real::<T>(3.0 + 2.0 * (i % 4) as f64 + [1.0, -1.0, -1.0, 1.0][i % 4])
        });
        let (x, report) = splitinv::lstsq_with_report(&a, &b).unwrap();
        let error = (x[0] - real(3.0)).modulus().max((x[1] - real(2.0)).modulus()) / 3.0;
        assert!(
            error <= report.relative_error && report.relative_error < 1e3 * T::ROUNDOFF,
            "{report:?}"
        );
    }
    check::<f32>();
    check::<f64>();
}

#[test]
fn a_solution_of_zero_is_no_error() {
    let x = splitinv::lstsq(&Array2::<f64>::ones((3, 1)), &array![0.1, -0.2, 0.1]).unwrap();
    assert!(x[0].abs() < 1e-16);
}
