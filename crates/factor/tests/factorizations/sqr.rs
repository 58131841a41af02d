//! QR and SQR.

use factor::Form::{Printed, Stable};
use factor::ndarray::{Array2, ArrayRef2, array, s};
use factor::{Error, Float, Options, Sqr};

use crate::{adjoint, any_inversion, assert_r_and_s, order, stops};
use testkit::*;

fn factors<T: Float>(f: &Sqr<T>) -> [Array2<T>; 3] {
    [f.s(), f.q(), f.r()]
}

/// Requires the factors of the first columns of A.
#[track_caller]
fn assert_valid<T: Float + Sample>(f: &Sqr<T>, a: &ArrayRef2<T>) {
    let [s, q, r] = factors(f);
    assert_eq!(f.dim(), a.dim());
    assert_product(&q, &r, &a.slice(s![.., ..f.columns()]));
    assert_inverse(&adjoint(&q), &q);
    assert_r_and_s(&r, &s);
}

/// Any settings, and a square or tall matrix on which they are all accurate.
fn case<T: Sample>(r: &mut Random, n: usize) -> (Options, Array2<T>) {
    let m = n + r.pick(&[0, 0, 1, 37]);
    (any_inversion(r).form(r.pick(&[Stable, Printed])), r.dominant(m, n))
}

#[test]
fn reflectors_factor_any_square_or_tall_matrix() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = order(&mut r);
        let m = n + r.pick(&[0, 1, 90]);
        let a = r.matrix::<T>(m, n);
        assert_valid(&factor::sqr(&a).unwrap(), &a);
        let qr = factor::qr(&a).unwrap();
        assert_product(&qr.q(), &qr.r(), &a);
    }
    check_floats!(16, property);
}

#[test]
fn every_stop_of_every_form_has_valid_factors() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = order(&mut r);
        let ((options, a), stops) = (case::<T>(&mut r, n), stops(&mut r, n));
        let mut f = options.stop_after(stops[0]).sqr(&a).unwrap();
        for stop in stops {
            f.advance(stop).unwrap();
            assert_eq!(f.columns(), stop);
            assert_valid(&f, &a);
        }
    }
    check_floats!(16, property);
}

#[test]
fn pushes_give_the_factors_of_the_wider_matrix() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = r.order(50);
        let ((options, a), start) = (case::<T>(&mut r, n), r.0.usize(..=n));
        let mut f = options.sqr(&a.slice(s![.., ..start])).unwrap();
        (start..n).for_each(|j| f.push(&a.column(j)).unwrap());
        assert_valid(&f, &a);
        let fresh = factors(&factor::sqr(&a).unwrap());
        factors(&f).iter().zip(fresh).for_each(|(ours, fresh)| assert_close(ours, &fresh));
    }
    check_floats!(20, property);
}

#[test]
fn a_dependent_column_changes_nothing() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = 1 + r.order(30);
        let (options, a) = (case::<T>(&mut r, 0).0, r.dominant::<T>(n + 20, n));
        let mut f = options.sqr(&a).unwrap();
        let before = factors(&f);
        for column in [&a.column(0) + &a.column(n - 1), a.column(0).mapv(|_| T::zero())] {
            let outcome = f.push(&column);
            assert!(matches!(outcome, Err(Error::RankDeficient { .. })), "{outcome:?}");
            assert_eq!(factors(&f), before);
        }
    }
    check_floats!(20, property);
}

#[test]
fn only_reflectors_keep_q_orthonormal_on_a_hilbert_matrix() {
    let a = Array2::from_shape_fn((9, 9), |(i, j)| 1.0 / (i + j + 1) as f64);
    assert_valid(&factor::sqr(&a).unwrap(), &a);
    let printed = Options::new().form(Printed).qr(&a).unwrap();
    let q = printed.q();
    assert_product(&q, &printed.r(), &a);
    // κ·ε is 5e-5. Classical Gram-Schmidt would lose all orthogonality.
    let loss = matcore::norm1(&(product(&q.t(), &q) - Array2::<f64>::eye(9)));
    assert!((1e-9..1e-3).contains(&loss), "{loss:e}");
}

#[test]
fn columns_at_the_ends_of_the_exponent_range() {
    for form in [Stable, Printed] {
        for scale in [2f64.powi(1021), f64::MIN_POSITIVE / 1024.0] {
            let a = array![[3.0 * scale], [4.0 * scale]];
            let f = Options::new().form(form).qr(&a).unwrap();
            assert_close(&f.q(), &array![[0.6], [0.8]]);
            assert_close(&(f.r() / scale), &array![[5.0]]);
        }
    }
}

/// Each reflector leaves rounding errors that are again of rank one, until they are subnormal.
#[test]
fn qr_of_a_matrix_of_ones() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = 30 + r.order(90);
        let a = Array2::from_elem((n, n), T::one());
        let f = factor::qr(&a).unwrap();
        // Equal entries round alike, so errors add up as n·ε. The columns of A have norm √n.
        let bound = n as f64 * T::EPSILON;
        assert_within(&product(&adjoint(&f.q()), &f.q()), &Array2::eye(n), bound);
        assert_within(&product(&f.q(), &f.r()), &a, bound * (n as f64).sqrt());
    }
    check_floats!(4, property);
}

#[test]
fn a_failed_advance_leaves_a_factorization_that_can_go_on() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = 4 + r.order(30);
        let (options, mut a) = case::<T>(&mut r, n);
        a.column_mut(n - 1).fill(T::zero());
        let mut f = options.stop_after(1).sqr(&a).unwrap();
        assert!(matches!(f.advance(n), Err(Error::RankDeficient { .. })));
        assert_eq!(f.columns(), 1);
        f.advance(n - 1).unwrap();
        assert_valid(&f, &a);
    }
    check_floats!(10, property);
}
