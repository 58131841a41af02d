//! Results that have several parts.

use matcore::internal::sign;
use matcore::{Float, Permutation};
use ndarray::{Array, Array2, Dimension, Ix2};

use crate::Report;

/// A determinant in both its forms, from [`det_with_report`](crate::det_with_report).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Det<T> {
    /// As from [`det`](crate::det). `None` if it is too large or too small for the scalar type.
    pub value: Option<T>,
    /// The sign, as from [`sln_det`](crate::sln_det).
    pub sign: T,
    /// The logarithm, as from [`sln_det`](crate::sln_det).
    pub ln: f64,
}

impl<T: Float> Det<T> {
    pub(crate) fn zero() -> Self {
        Self { value: Some(T::zero()), sign: T::zero(), ln: f64::NEG_INFINITY }
    }

    pub(crate) fn of_nonzero(det: T) -> Self {
        Self { value: Some(det), sign: sign(det), ln: det.modulus().ln() }
    }
}

/// A result of [`pinv_any_rank`](crate::pinv_any_rank) or [`lstsq_any_rank`](crate::lstsq_any_rank).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ranked<T, D: Dimension = Ix2> {
    /// The pseudo-inverse, or the solution.
    pub x: Array<T, D>,
    /// The number of singular values above the tolerance.
    pub rank: usize,
    /// Its condition numbers estimate the largest singular value over the least that was kept. Where columns of unlike sizes
    /// depend on each other, `condition` is that of a basis of them. A square matrix may have those of a solve instead.
    pub report: Report,
}

/// A·P = `left`·`right`, and A⁻¹.
///
/// With the lower split, `left` is lower and `right` unit upper triangular. With the upper split it
/// is the other way round. In the printed form, `left` is only block triangular, on γ blocks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Split<T> {
    /// The product of the triangles that were split off.
    pub left: Array2<T>,
    /// What remains after the last split.
    pub right: Array2<T>,
    /// P.
    pub permutation: Permutation,
    /// A⁻¹, checked as by [`inv`](crate::inv).
    pub inverse: Array2<T>,
}

/// A·P = L·U with a unit U, S = U⁻¹ and K = L⁻¹, so that A⁻¹ = P·S·K.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SkulFactors<T> {
    /// S.
    pub s: Array2<T>,
    /// K.
    pub k: Array2<T>,
    /// U.
    pub u: Array2<T>,
    /// L.
    pub l: Array2<T>,
    /// P.
    pub permutation: Permutation,
}

/// A = Q·R with a positive diagonal in R, and S = R⁻¹, so that S·Qᴴ is the inverse or pseudo-inverse.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SqrFactors<T> {
    /// S.
    pub s: Array2<T>,
    /// Q.
    pub q: Array2<T>,
    /// R.
    pub r: Array2<T>,
}
