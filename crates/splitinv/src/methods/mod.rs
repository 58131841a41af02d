//! The algorithms, unchecked. [`Algorithm`] is the one dispatcher from a [`Method`](crate::Method) to its code.

pub(crate) mod adjugate;
mod brsi;
mod brsi_printed;
pub(crate) mod dependence;
mod dispatch;
pub(crate) mod explicit;
mod factors;
pub(crate) mod lanes;
pub(crate) mod mixed;
pub(crate) mod small_pinv;
pub(crate) mod twice;

use matcore::{Permutation, Ring};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};

pub(crate) use dispatch::Algorithm;
pub(crate) use factors::SharedFactors;

/// A·P = left·right.
pub(crate) struct SplitFactors<T> {
    pub left: Array2<T>,
    pub right: Array2<T>,
    pub permutation: Permutation,
}

/// Whether BRSI and RSI hand their factors back.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    Inverse,
    Factors,
}

/// to ← P·from.
pub(crate) fn permute_rows<T: Ring>(
    mut to: ArrayViewMut2<T>,
    from: ArrayView2<T>,
    permutation: &Permutation,
) {
    for (row, &place) in from.axis_iter(Axis(0)).zip(permutation.as_slice()) {
        to.row_mut(place).assign(&row);
    }
}

/// What is wanted of a small matrix.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// A matrix.
    Inverse,
    /// As many columns as it has right-hand sides.
    Solution,
    /// One number.
    Determinant,
}
