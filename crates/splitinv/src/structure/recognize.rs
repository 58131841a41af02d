//! Recognizing diagonal and triangular matrices, and the tests that read only a few entries.

use matcore::internal::probe_entry;
use matcore::{Error, Float, Result, Ring, Triangle};
use ndarray::ArrayView2;
use strassen::engine::is_column_major;

use super::symmetry::is_near;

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
pub(crate) fn triangle_of<T: Ring>(a: ArrayView2<T>) -> Result<Triangle> {
    match first_nonzero(a, Triangle::Lower) {
        None => Ok(Triangle::Upper),
        Some(_) if first_nonzero(a, Triangle::Upper).is_none() => Ok(Triangle::Lower),
        Some((row, col)) => Err(Error::WrongStructure { expected: "triangular", row, col }),
    }
}

pub(crate) fn require_diagonal<T: Ring>(a: ArrayView2<T>) -> Result {
    match first_nonzero(a, Triangle::Upper).or_else(|| first_nonzero(a, Triangle::Lower)) {
        Some((row, col)) => Err(Error::WrongStructure { expected: "diagonal", row, col }),
        None => Ok(()),
    }
}

/// Whether the corners alone show that `a` is neither triangular nor Hermitian, as they do for most matrices.
#[inline(always)]
pub(crate) fn corners_rule_out_structure<T: Float>(a: ArrayView2<T>) -> bool {
    let Some(last) = a.nrows().checked_sub(1) else { return false };
    let (upper, lower) = (a[[0, last]], a[[last, 0]]);
    last > 0 && !upper.is_zero() && !lower.is_zero() && !is_near(upper, lower)
}

/// Whether at least seven in eight entries of a scattered sample are zero.
pub(crate) fn is_mostly_zero<T: Ring>(a: ArrayView2<T>) -> bool {
    const SAMPLE: usize = 128;
    let place = |k: usize, len: usize| ((2.0 * probe_entry(k).abs() - 1.0) * len as f64) as usize;
    let entries =
        (0..SAMPLE).filter_map(|k| a.get([place(2 * k, a.nrows()), place(2 * k + 1, a.ncols())]));
    entries.filter(|x| !x.is_zero()).nth(SAMPLE / 8).is_none()
}
