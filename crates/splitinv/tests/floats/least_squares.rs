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
