//! Assertions on matrices: exact for exact scalars, and to rounding error for floats.

use matcore::{Diagonal, Triangle};
use ndarray::{Array2, ArrayRef2};

use crate::{Random, Sample, product};

/// Requires that no entry of A − B exceeds `tolerance`.
#[track_caller]
pub fn assert_within<T: Sample>(a: &ArrayRef2<T>, b: &ArrayRef2<T>, tolerance: f64) {
    assert_eq!(a.dim(), b.dim());
    for ((place, &x), &y) in a.indexed_iter().zip(b) {
        let shape = a.dim();
        assert!(
            (x - y).size() <= tolerance,
            "{x:?} ≠ {y:?} ± {tolerance:e} at {place:?} of {shape:?}"
        );
    }
}

/// Requires A = B: exactly, or for floats to 30ε times the largest entry.
#[track_caller]
pub fn assert_close<T: Sample>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) {
    assert_within(a, b, 30.0 * T::EPSILON * largest(&b.mapv(T::size)));
}

/// Requires A·B = C: exactly, or for floats to 30ε times the largest entry of |A|·|B|.
#[track_caller]
pub fn assert_product<T: Sample>(a: &ArrayRef2<T>, b: &ArrayRef2<T>, c: &ArrayRef2<T>) {
    let scale = || largest(&product(&a.mapv(T::size), &b.mapv(T::size)));
    assert_within(&product(a, b), c, if T::IS_FLOAT { 30.0 * T::EPSILON * scale() } else { 0.0 });
}

/// Requires S·T = I, as [`assert_product`] does.
#[track_caller]
pub fn assert_inverse<T: Sample>(s: &ArrayRef2<T>, t: &ArrayRef2<T>) {
    assert_product(s, t, &Array2::eye(s.nrows()));
}

/// Requires zeros outside `triangle`, and ones on a unit diagonal.
#[track_caller]
pub fn assert_triangular<T: Sample>(a: &ArrayRef2<T>, triangle: Triangle, diagonal: Diagonal) {
    assert_eq!(a.to_owned(), Random::new(0).triangle_of(&mut a.to_owned(), triangle, diagonal));
}

fn largest(sizes: &Array2<f64>) -> f64 {
    assert!(sizes.iter().all(|x| x.is_finite()));
    sizes.fold(0.0, |largest, &x| x.max(largest))
}
