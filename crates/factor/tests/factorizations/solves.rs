//! Solves, determinants and inverses from LU, QR, Cholesky and LDLᴴ.

use factor::Form::{Printed, Stable};
use factor::ndarray::{Array2, array};
use factor::{Complex, Error, Float, Fp, Options};

use crate::{adjoint, order};
use testkit::*;

/// Checks the residuals of the three solves and the inverse, for a factorization `f` of a square `a`.
macro_rules! assert_solves {
    ($r:expr, $f:expr, $a:expr, $adjoint:expr) => {{
        let (f, width) = ($f, $r.pick(&[1, 5, 70]));
        let b = $r.matrix::<T>($a.nrows(), width);
        assert_product($a, &f.solve(&b).unwrap(), &b);
        assert_product(&$a.t(), &f.solve_t(&b).unwrap(), &b);
        assert_product($adjoint, &f.solve_h(&b).unwrap(), &b);
        assert_eq!(f.solve(&b.column(0)).unwrap().len(), $a.nrows());
        // As in LAPACK's tests, the residual of a full inverse may grow with the order.
        let (n, x) = ($a.nrows(), f.inv().unwrap());
        let limit = if T::IS_FLOAT { (30 + n) as f64 * T::EPSILON } else { 0.0 };
        assert_within(&product(&x, $a), &Array2::eye(n), limit);
    }};
}

#[test]
fn each_factorization_solves_and_inverts() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = order(&mut r);
        let mut a = r.dominant::<T>(n, n);
        let definite = product(&adjoint(&a), &a);
        a.invert_axis(factor::ndarray::Axis(1));
        assert_solves!(r, factor::lu(&a).unwrap(), &a, &adjoint(&a));
        for form in [Stable, Printed] {
            assert_solves!(r, Options::new().form(form).qr(&a).unwrap(), &a, &adjoint(&a));
        }
        assert_solves!(r, factor::cholesky(&definite).unwrap(), &definite, &definite);
    }
    check_floats!(8, property);
}

#[test]
fn lu_does_so_over_any_field() {
    fn property<T: Sample>(mut r: Random) {
        let n = order(&mut r);
        let a = r.matrix::<T>(n, n);
        assert_solves!(r, factor::lu(&a).unwrap(), &a, &a.t());
    }
    (0..10).for_each(|seed| property::<Residue>(Random(fastrand::Rng::with_seed(seed))));
    assert_eq!(
        factor::lu(&array![[0, 1], [3, 5]].mapv(Fp::<101>::new)).unwrap().det(),
        Ok(Fp::from(-3))
    );
}

#[test]
fn determinants() {
    let z = Complex::new;
    let a = array![[z(1.0, 0.0), z(1.0, 1.0)], [z(1.0, -1.0), z(5.0, 0.0)]];
    let general = &a * &array![z(0.0, 1.0), z(1.0, 0.0)];
    let qr = |form| Options::new().form(form).qr(&general).unwrap().det();
    for det in [factor::lu(&general).unwrap().det(), qr(Stable), qr(Printed)] {
        assert!((det.unwrap() - z(0.0, 3.0)).norm() < 1e-14);
    }
    assert!((factor::cholesky(&a).unwrap().det().unwrap() - 3.0).norm() < 1e-14);
    let badly_scaled = Array2::from_diag(&array![1e200, 1e200, 1e-300]);
    assert!((factor::lu(&badly_scaled).unwrap().det().unwrap() / 1e100 - 1.0f64).abs() < 1e-15);
}

#[test]
fn qr_of_a_tall_or_singular_matrix() {
    for form in [Stable, Printed] {
        let options = Options::new().form(form);
        let f = options.qr(&array![[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]]).unwrap();
        let pseudo_inverse = array![[5.0, 2.0, -1.0], [-3.0, 0.0, 3.0]] / 6.0;
        assert_close(&f.inv().unwrap(), &pseudo_inverse);
        assert_close(&f.solve(&Array2::eye(3)).unwrap(), &pseudo_inverse);
        assert_close(&f.solve_h(&Array2::eye(2)).unwrap(), &pseudo_inverse.t());
        assert_close(&f.solve_t(&Array2::eye(2)).unwrap(), &pseudo_inverse.t());
        assert_eq!(f.det(), Err(Error::NotSquare { rows: 3, cols: 2 }));
        assert_eq!(f.sln_det(), Err(Error::NotSquare { rows: 3, cols: 2 }));
        assert_eq!(
            f.solve_t(&array![1.0, 2.0, 3.0]),
            Err(Error::ShapeMismatch { left: (2, 3), right: (3, 1) })
        );
        assert_eq!(
            f.solve(&array![1.0]),
            Err(Error::ShapeMismatch { left: (3, 2), right: (1, 1) })
        );

        let f = options.qr(&array![[1.0, 0.0], [2.0, 0.0]]).unwrap();
        assert_eq!((f.det(), f.inv()), (Ok(0.0), Err(Error::Singular { index: 1 })));
        assert_eq!(f.sln_det(), Ok((0.0, f64::NEG_INFINITY)));
        assert_eq!(f.solve_t(&array![1.0, 2.0]), Err(Error::Singular { index: 1 }));
    }
}

/// For one column a, the minimum-norm solution of aᵀ·x = ‖a‖² is ā, and that of aᴴ·x = ‖a‖² is a.
#[test]
fn a_tall_complex_qr_tells_the_transpose_from_the_adjoint() {
    let z = Complex::new;
    let (a, b) = (array![[z(1.0, 2.0)], [z(0.0, -2.0)], [z(4.0, 0.0)]], array![[z(25.0, 0.0)]]);
    for form in [Stable, Printed] {
        let f = Options::new().form(form).qr(&a).unwrap();
        assert_close(&f.solve_t(&b).unwrap(), &a.mapv(|x: Complex<f64>| x.conj()));
        assert_close(&f.solve_h(&b).unwrap(), &a);
    }
}

/// The determinants are 3·s² and 3i·s², which overflow or underflow for the extreme scales s.
#[test]
fn the_logarithm_of_a_determinant_stays_in_range() {
    let z = Complex::<f64>::new;
    for (scale, error) in
        [(1.0f64, None), (1e200, Some(Error::Overflow)), (1e-200, Some(Error::Underflow))]
    {
        let check = |found: Result<(Complex<f64>, f64), Error>, expected_sign: Complex<f64>| {
            let (sign, ln) = found.unwrap();
            assert!((sign - expected_sign).norm() < 1e-14);
            assert!((ln - 3f64.ln() - 2.0 * scale.ln()).abs() < 1e-12);
        };
        let a = array![[z(1.0, 0.0), z(1.0, 1.0)], [z(1.0, -1.0), z(5.0, 0.0)]].mapv(|x| x * scale);
        check(factor::cholesky(&a).unwrap().sln_det(), z(1.0, 0.0));
        check(factor::ldl(&a).unwrap().sln_det(), z(1.0, 0.0));

        let general = &a * &array![z(0.0, 1.0), z(1.0, 0.0)];
        let lu = factor::lu(&general).unwrap();
        assert_eq!(lu.det().err(), error);
        check(lu.sln_det(), z(0.0, 1.0));
        for form in [Stable, Printed] {
            let qr = Options::new().form(form).qr(&general).unwrap();
            check(qr.sln_det(), z(0.0, 1.0));
        }
    }
}
