//! Recognizing diagonal and triangular matrices, and the tests that read only a few entries.

use matcore::internal::{probe_entry, worst};
use matcore::{Error, Float, Result, Ring, Triangle, Zero};
use ndarray::ArrayView2;
use strassen::engine::is_column_major;

use super::symmetry::{gap_and_least, tolerance};
use crate::tuning::BAND_ORDER;

/// The first entry strictly inside `triangle` that is not zero.
pub(super) fn first_nonzero<T: Ring>(
    a: ArrayView2<T>,
    triangle: Triangle,
) -> Option<(usize, usize)> {
    if is_column_major(&a) && a.ncols() > 1 {
        return first_nonzero(a.t(), triangle.opposite()).map(|(j, i)| (i, j));
    }
    a.outer_iter().enumerate().find_map(|(i, row)| {
        let mut range = if triangle == Triangle::Upper { i + 1..a.ncols() } else { 0..i };
        let empty = row
            .as_slice()
            .is_some_and(|row| row[range.clone()].iter().fold(true, |all, x| all & x.is_zero()));
        if empty { None } else { range.find(|&j| !row[j].is_zero()).map(|j| (i, j)) }
    })
}

/// The triangle that holds all of `a`, the upper if both do.
#[inline]
pub(crate) fn triangle_of<T: Ring>(a: ArrayView2<T>) -> Result<Triangle> {
    if is_plainly_full(a) {
        return Err(Error::WrongStructure { expected: "triangular", row: 1, col: 0 });
    }
    match first_nonzero(a, Triangle::Lower) {
        None => Ok(Triangle::Upper),
        Some(_) if first_nonzero(a, Triangle::Upper).is_none() => Ok(Triangle::Lower),
        Some((row, col)) => Err(Error::WrongStructure { expected: "triangular", row, col }),
    }
}

#[inline]
pub(crate) fn require_diagonal<T: Ring>(a: ArrayView2<T>) -> Result {
    if is_plainly_full(a) {
        return Err(Error::WrongStructure { expected: "diagonal", row: 0, col: 1 });
    }
    match first_nonzero(a, Triangle::Upper).or_else(|| first_nonzero(a, Triangle::Lower)) {
        Some((row, col)) => Err(Error::WrongStructure { expected: "diagonal", row, col }),
        None => Ok(()),
    }
}

/// Whether the first entries beside the diagonal show that `a` is not triangular, as they do for most matrices.
#[inline(always)]
fn is_plainly_full<T: Ring>(a: ArrayView2<T>) -> bool {
    a.nrows() > 1 && a.ncols() > 1 && !a[[1, 0]].is_zero() && !a[[0, 1]].is_zero()
}

/// Whether an entry and its mirror image show that a matrix is neither triangular nor Hermitian.
#[inline(always)]
pub(crate) fn rules_out_structure<T: Float>(upper: T, lower: T) -> bool {
    let (gap, least) = gap_and_least(upper, lower);
    (least > T::Real::zero()) & (gap > tolerance(least))
}

/// Whether the first entries beside the diagonal, or the corners, show that of `a`.
#[inline(always)]
pub(crate) fn is_plainly_general<T: Float>(a: ArrayView2<T>) -> bool {
    let rules_out = |k: usize| rules_out_structure(a[[0, k]], a[[k, 0]]);
    a.nrows() > 1 && (rules_out(1) || rules_out(a.nrows() - 1))
}

/// So many scattered entries of `a`.
fn sample<T: Ring>(a: ArrayView2<T>, count: usize) -> impl Iterator<Item = T> {
    let place = |k: usize, len: usize| ((2.0 * probe_entry(k).abs() - 1.0) * len as f64) as usize;
    (0..count)
        .filter_map(move |k| a.get([place(2 * k, a.nrows()), place(2 * k + 1, a.ncols())]).copied())
}

/// Whether at most `nonzeros` of a sample of `count` entries are not zero.
fn sample_has_at_most<T: Ring>(a: ArrayView2<T>, nonzeros: usize, count: usize) -> bool {
    sample(a, count).filter(|x| !x.is_zero()).nth(nonzeros).is_none()
}

/// Whether the real and the imaginary parts of a sample of a complex matrix differ in size by over a thousand times.
pub(crate) fn has_unlike_parts<T: Float>(a: ArrayView2<T>) -> bool {
    let largest = |part: fn(T) -> T::Real| worst(sample(a, 64).map(|x| part(x).modulus()));
    let differ = |[re, im]: [f64; 2]| re.max(im) > 1024.0 * re.min(im);
    T::IS_COMPLEX && differ([T::real, T::imag].map(largest))
}

/// Whether at least seven in eight entries of a sample are zero.
pub(crate) fn is_mostly_zero<T: Ring>(a: ArrayView2<T>) -> bool {
    sample_has_at_most(a, 16, 128)
}

/// Whether `a` is large enough for a band, and a sample leaves open that it is sparse. Of a dense matrix this reads
/// 25 entries.
#[inline(always)]
pub(crate) fn may_be_sparse<T: Ring>(a: ArrayView2<T>) -> bool {
    a.nrows() >= BAND_ORDER && sample_has_at_most(a, 24, 32)
}
