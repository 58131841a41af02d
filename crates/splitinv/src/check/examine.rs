//! What one pass over an explicit inverse shows: its left residual X·(Â·v) − v, and its norms.

use std::ops::Add;

use matcore::internal::{PROBES, Scaling, larger, size, top, worst};
use matcore::{Float, Real, Result};
use ndarray::ArrayViewMut2;
use strassen::engine::{Engine, rows, vectorized};

use super::limits::{inherent_error, underflow};
use super::problem::probes;
use super::row_sums::{RowSums, Sums};
use super::{Evidence, Problem};
use crate::scale::{Target, sweep, weights};

/// The pass over `x`, which has contiguous rows. The `images` of the probes and the weights `r` of R
/// have an entry for each of its columns.
pub(super) fn sums<T: Float>(
    engine: &Engine<T>,
    x: ArrayViewMut2<T>,
    images: &[Vec<T>; PROBES],
    r: &[f64],
) -> Result<Sums<T>> {
    let r: Vec<_> = r.iter().copied().map(T::Real::from_f64).collect();
    sweep(engine, None, Target::Full(x), T::Real::add, |_, x, by_row, by_col| {
        vectorized(
            #[inline(always)]
            || {
                for (row, sums) in rows(&x).zip(by_row) {
                    *sums = RowSums::of(row, images, |x, y| x * y, &r, by_col);
                }
            },
        );
    })
}

/// Evaluates the [`sums`] of all of X.
pub(super) fn evidence<T: Float>(problem: &Problem<T>, sums: &Sums<T>) -> Evidence {
    evidence_on(problem, &probes::<T>(sums.0.len()), sums)
}

/// [`evidence`] for a caller that has kept the `probes`.
pub(super) fn evidence_on<T: Float>(
    problem: &Problem<T>,
    probes: &[Vec<T::Real>; PROBES],
    (by_row, by_col): &Sums<T>,
) -> Evidence {
    let (n, Scaling { rows: r, cols: c }) = (by_row.len(), &problem.scaling);
    let (log_scale, c) = (f64::from(top(r) + top(c)), weights(c));
    let condition = problem.norm * worst(by_col.iter().map(|&sum| sum.into()));
    let unit = problem.larger_norm() * T::ROUNDOFF;
    let (mut residual_sums, mut squares, mut backward) = ([0.0; PROBES], [0.0; PROBES], 0.0);
    // With E = X·Â − I, the error of X is E·X. So row i of C·X·R errs by cᵢ·‖Eᵢ‖·‖X·R‖.
    let [mut scaled, mut unscaled, mut widest, mut result, mut longest] = [0.0; 5];
    let reference_norms = reference_norms(problem, by_row, &c);
    for (i, (sums, reference)) in by_row.iter().zip(reference_norms).enumerate() {
        // The probes may underestimate, so no row is taken to be better than is usual.
        let mut row_error = (unit * sums.norm).min(condition * T::ROUNDOFF);
        for k in 0..PROBES {
            let error: f64 = size(sums.products[k] - T::one().times(probes[k][i])).into();
            (residual_sums[k], squares[k]) = (residual_sums[k] + error, squares[k] + error * error);
            (backward, row_error) = (larger(backward, error / reference), larger(row_error, error));
        }
        (scaled, unscaled) = (larger(scaled, row_error), larger(unscaled, c[i] * row_error));
        widest = larger(widest, sums.weighted_norm);
        (result, longest) = (larger(result, c[i] * sums.weighted_norm), larger(longest, sums.norm));
    }
    // The maxima have skipped NaN, which these sums have kept.
    if (residual_sums.iter().sum::<f64>()
        + by_row.iter().map(|sums| sums.weighted_norm).sum::<f64>())
    .is_nan()
    {
        [backward, scaled, unscaled, widest, result, longest] = [f64::INFINITY; 6];
    }
    let residual = worst(residual_sums);
    Evidence {
        condition,
        ratio: worst([residual / (n as f64 * condition * T::ROUNDOFF)]),
        backward: backward / unit,
        singularity_indicator: residual.max(condition * T::ROUNDOFF),
        probe_residual: worst(squares).sqrt(),
        inherent: inherent_error::<T>(condition.max(problem.row_norm * longest), n),
        scaled_error: scaled,
        error: worst([unscaled * (widest / result)]),
        // `result` is ‖C·X·R‖∞, but for the largest factors of C and R.
        underflow: underflow::<T>(result.log2() + log_scale) * n as f64,
        ..problem.evidence()
    }
}

/// What the residual of each row of X is measured against: the row's norm. If Â is dense, a row
/// below the mean gets the mean, unless its weight in `c` will magnify it. A sparse matrix may
/// determine its small rows far better.
fn reference_norms<T>(problem: &Problem<T>, by_row: &[RowSums<T>], c: &[f64]) -> Vec<f64> {
    let mut norms: Vec<f64> = by_row.iter().map(|sums| sums.norm).collect();
    if !problem.is_sparse() {
        let n = norms.len() as f64;
        let mean = norms.iter().sum::<f64>() / n;
        let unscaled_mean = norms.iter().zip(c).map(|(norm, c)| norm * c).sum::<f64>() / n;
        norms.iter_mut().zip(c).for_each(|(norm, c)| *norm = norm.max(mean.min(unscaled_mean / c)));
    }
    norms
}
