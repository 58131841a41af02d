//! What the blocked and the unblocked Gauss-Jordan kernel share: the row scaling, the error estimates, and
//! undoing the permutations.

use matcore::internal::{
    PROBES, divided, exponent, is_moderate, larger, larger_part, power_of_two,
};
use matcore::{Float, Real};

use super::raw::Raw;
use crate::engine::{ErrorEstimates, Pivots};

/// The power of two that brings the `asum` of a row (Σ |re| + |im|) near 1, or `None` if the row is zero, not finite, or close to overflow
/// or underflow.
#[inline(always)]
pub(super) fn row_scale<R: Real>(asum: R) -> Option<R> {
    exponent(asum).filter(|&power| is_moderate::<R>(power)).map(|e| R::from_f64(power_of_two(-e)))
}

/// The maxima over the rows of X, from which the error estimates come.
pub(super) struct RowMaxima<R> {
    norm: R,
    backward: R,
    residual: R,
    /// A maximum ignores a NaN, but this sum propagates it.
    sum: R,
}

impl<R: Real> RowMaxima<R> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { norm: R::zero(), backward: R::zero(), residual: R::zero(), sum: R::zero() }
    }

    /// Takes in a row of X with this `asum`, and its entry of X·(Â·v) − v for each probe v.
    #[inline(always)]
    pub(super) fn add<T: Float<Real = R>>(&mut self, asum: R, residuals: [T; PROBES]) {
        let residual = larger(larger_part(residuals[0]), larger_part(residuals[1]));
        (self.norm, self.residual) = (larger(self.norm, asum), larger(self.residual, residual));
        self.backward = larger(self.backward, residual / asum);
        self.sum = self.sum + (asum + residual);
    }

    /// The estimates, given `norm` = ‖Â‖∞.
    #[inline(always)]
    pub(super) fn estimates(self, norm: R) -> ErrorEstimates {
        let wide = |x: R| if self.sum.finite() { x.into() } else { f64::INFINITY };
        ErrorEstimates {
            condition: norm.into() * wide(self.norm),
            backward: wide(self.backward) / (norm.into() * R::ROUNDOFF),
            max_residual: wide(self.residual),
        }
    }
}

/// The column of A that each step eliminates. Every index is below the order.
#[derive(Clone, Copy)]
pub(super) struct ColumnOrder<'a>(pub Option<&'a [usize]>);

impl ColumnOrder<'_> {
    #[inline(always)]
    pub(super) fn at(self, step: usize) -> usize {
        self.0.map_or(step, |cols| cols[step])
    }

    /// Whether it is an odd permutation.
    #[inline(never)]
    pub(super) fn is_odd(self) -> bool {
        let cols = self.0.unwrap_or_default();
        let inversions = |k: usize| cols[..k].iter().filter(|&&j| j > cols[k]).count();
        (0..cols.len()).map(inversions).sum::<usize>() % 2 == 1
    }
}

/// The inverse of Â = R·A as the elimination leaves it: entry (`cols[i]`, `order[k]`) is stored at (`order[i]`, k).
#[derive(Clone, Copy)]
pub(super) struct Eliminated<'a, T> {
    pub matrix: Raw<T>,
    pub cols: ColumnOrder<'a>,
    /// For each step, the row of its pivot. It is a permutation.
    pub order: &'a [usize],
    /// For each row, the step whose pivot it holds.
    pub steps: &'a [usize],
    /// The diagonal of R, in the real parts.
    pub scales: &'a [T],
}

impl<T: Float> Eliminated<'_, T> {
    /// Writes A⁻¹ = Â⁻¹·R to `x`. No zero is left negative.
    ///
    /// # Safety
    /// The matrix and `x`, which has contiguous rows, must be valid for the order.
    #[inline(always)]
    pub(super) unsafe fn write(&self, x: Raw<T>) {
        let (steps, scales) = (self.steps, &self.scales[..self.steps.len()]);
        for (i, &row) in self.order.iter().enumerate() {
            let to = x.at(self.cols.at(i), 0);
            for j in 0..steps.len() {
                let (step, scale) = (steps[j], scales[j]);
                // SAFETY: all four indices are below the order.
                unsafe {
                    *to.add(j) = (*self.matrix.at(row, step)).times(scale.real()) + T::zero()
                };
            }
        }
    }

    /// Writes the mean of A⁻¹ and its adjoint to `x`, and changes Â⁻¹ to match, so that the estimates are
    /// those of the result.
    ///
    /// # Safety
    /// As [`Self::write`].
    #[inline(never)]
    pub(super) unsafe fn write_hermitian(self, x: Raw<T>) {
        let half = T::Real::from_f64(0.5);
        let line = {
            #[inline(always)]
            |step: usize| {
                let i = self.cols.at(step);
                (i, self.order[step], self.steps[i], self.scales[i].real())
            }
        };
        for p in 0..self.order.len() {
            let (i, row_i, step_i, scale_i) = line(p);
            for q in 0..p + 1 {
                let (j, row_j, step_j, scale_j) = line(q);
                let (own, image) = (self.matrix.at(row_i, step_j), self.matrix.at(row_j, step_i));
                // SAFETY: all indices are below the order.
                unsafe {
                    let sum = (*own).times(scale_j) + (*image).times(scale_i).conjugate();
                    let mean = sum.times(half) + T::zero();
                    let adjoint = mean.conjugate() + T::zero();
                    (*x.at(j, 0).add(i), *x.at(i, 0).add(j)) = (adjoint, mean);
                    (*image, *own) = (divided(adjoint, scale_i), divided(mean, scale_j));
                }
            }
        }
    }
}

/// What either form of the elimination is asked: to write the inverse of `a`, which is of order `n`, to `x`.
#[derive(Clone, Copy)]
pub(super) struct Task<'a, T> {
    pub pivots: Pivots,
    pub cols: ColumnOrder<'a>,
    pub n: usize,
    pub a: Raw<T>,
    pub x: Raw<T>,
}
