use splitinv::ndarray::{Array2, Axis, array};
use splitinv::{Acceptance, Error, Float, Form, Method, Options, Pivoting, norm1};

use crate::plain::*;

for_each_float!(checked_factors_satisfy_their_identities);

fn checked_factors_satisfy_their_identities<T: Float>() {
    for (n, form) in
        [0, 1, 7, 100].into_iter().flat_map(|n| [(n, Form::Stable), (n, Form::Printed)])
    {
        let (a, options) = (tame::<T>(n, 1), Options::new().form(form));
        let inverse = gauss_jordan(&a).0;
        let (f, report) = options.skul(&a).unwrap();
        let order = f.permutation.as_slice();
        assert_close(&a.select(Axis(1), order), &product(&f.l, &f.u), 100.0);
        let error = norm1(&(product(&f.s, &f.k) - inverse.select(Axis(0), order)));
        assert!(error <= 10.0 * report.relative_error * norm1(&inverse));
        assert!(report.method == Method::Skul && report.relative_error < 1e3 * T::ROUNDOFF);

        for a in [a, random::<T>(2 * n + 3, n, 2)] {
            let (f, report) = options.sqr(&a).unwrap();
            assert_close(&a, &product(&f.q, &f.r), 100.0);
            assert_close(&Array2::<T>::eye(n), &product(&f.s, &f.r), 100.0);
            assert_close(&Array2::<T>::eye(n), &product(&adjoint(&f.q), &f.q), 300.0);
            assert!(report.method == Method::Sqr && report.relative_error < 1e4 * T::ROUNDOFF);
        }
    }
}

#[test]
fn untrustworthy_factors_are_refused() {
    let unpivoted = Options::new().pivoting(Pivoting::Off);
    let a = array![[1e-14, 1.0, 0.3], [1.0, 0.7, 0.1], [0.9, 0.2, 1.0]];
    assert!(matches!(unpivoted.skul(&a), Err(Error::Inaccurate { .. })));
    assert!(unpivoted.acceptance(Acceptance::Unchecked).skul(&a).unwrap().1.residual > 30.0);
    assert!(matches!(splitinv::skul(&growth::<f64>(100)), Err(Error::Inaccurate { .. })));
    let singular = array![[3.0, 7.0, 2.0], [11.0, 5.0, 13.0], [14.0, 12.0, 15.0]];
    assert!(splitinv::skul(&singular).is_err() && splitinv::sqr(&singular).is_err());
    let wide = Array2::<f64>::ones((2, 3));
    assert_eq!(splitinv::skul(&wide), Err(Error::NotSquare { rows: 2, cols: 3 }));
    assert!(matches!(splitinv::sqr(&wide), Err(Error::Unsupported { .. })));
}
