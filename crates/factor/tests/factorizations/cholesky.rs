//! Cholesky's factor and its inverse.

use factor::ndarray::{Array2, array, s};
use factor::triinv::{Diagonal, Triangle};
use factor::{Complex, Error, Float};

use crate::{adjoint, any_inversion, assert_r_and_s, leading, order};
use testkit::*;

/// A well-conditioned R with a positive diagonal, and Rᴴ·R with invalid entries below its diagonal.
fn case<T: Float + Sample>(r: &mut Random, n: usize) -> [Array2<T>; 2] {
    let mut upper = r.dominant::<T>(n, n);
    upper.diag_mut().mapv_inplace(|x| float(x.modulus(), 0.0));
    let upper = r.triangle_of(&mut upper, Triangle::Upper, Diagonal::NonUnit);
    let mut a = r.matrix(n, n);
    a.assign(&product(&adjoint(&upper), &upper));
    r.triangle_of(&mut a, Triangle::Upper, Diagonal::NonUnit);
    [upper, a]
}

#[test]
fn the_factor_is_recovered_from_the_upper_triangle_and_by_pushes() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = order(&mut r);
        let ([expected, a], start) = (case::<T>(&mut r, n), n.saturating_sub(r.pick(&[0, 1, 30])));
        let mut f = any_inversion(&mut r).cholesky(&leading(&a, start)).unwrap();
        (start..n).for_each(|k| f.push(&a.slice(s![..k, k]), a[[k, k]]).unwrap());
        assert_eq!(f.order(), n);
        assert_close(&f.r(), &expected);
        assert_r_and_s(&f.r(), &f.s());
    }
    check_floats!(30, property);
}

#[test]
fn the_first_pivot_that_is_not_positive_is_named() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = 1 + order(&mut r);
        let ([_, mut a], index) = (case::<T>(&mut r, n), r.0.usize(..n));
        a[[index, index]] = T::zero();
        assert_eq!(factor::cholesky(&a).err(), Some(Error::NotPositiveDefinite { index }));
    }
    check_floats!(10, property);
    let outcome = factor::cholesky(&array![[Complex::new(1.0, 0.5)]]);
    assert!(matches!(outcome, Err(Error::WrongStructure { row: 0, col: 0, .. })));
}

#[test]
fn a_refused_push_changes_nothing() {
    let mut f = factor::cholesky(&array![[3.0, 1.0], [1.0, 3.0]]).unwrap();
    let before = (f.r(), f.s());
    assert_eq!(f.push(&array![1.0, 3.0], 3.0), Err(Error::UnsafePivot { index: 2 }));
    assert_eq!(f.push(&array![1.0, 3.0], 2.0), Err(Error::NotPositiveDefinite { index: 2 }));
    assert_eq!(
        f.push(&array![1.0], 9.0),
        Err(Error::ShapeMismatch { left: (2, 2), right: (1, 1) })
    );
    assert_eq!((f.r(), f.s()), before);
}

#[test]
fn the_inverse_factor_is_the_same_whenever_it_is_first_asked_for() {
    let mut early = factor::cholesky(&array![[4.0, 2.0], [2.0, 5.0]]).unwrap();
    let mut late = early.clone();
    assert_eq!(early.s(), array![[0.5, -0.25], [0.0, 0.5]]);
    [&mut early, &mut late].into_iter().for_each(|f| f.push(&array![2.0, 3.0], 6.0).unwrap());
    assert_eq!(early.s(), late.s());
}

/// R has 1 on its diagonal and −2 beside it, so the entries of S double along each row.
#[test]
fn an_inverse_factor_out_of_range_is_refused_at_once() {
    let r =
        Array2::from_shape_fn((140, 140), |(i, j)| f32::from(i == j) - 2.0 * f32::from(i + 1 == j));
    assert_eq!(factor::cholesky(&r.t().dot(&r)).err(), Some(Error::Overflow));
}

#[test]
fn a_rounded_imaginary_part_of_the_diagonal_is_dropped() {
    let mut f = factor::cholesky(&array![[Complex::new(4.0, 1e-15)]]).unwrap();
    f.push(&array![Complex::new(0.0, 2.0)], Complex::new(10.0, -1e-15)).unwrap();
    assert_eq!(f.r().diag(), array![2.0, 3.0].mapv(Complex::from));
}
