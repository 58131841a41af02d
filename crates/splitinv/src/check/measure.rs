//! Measuring an error. With r = w − Â·y in twice the precision, X·r is the error of y to first order.

use matcore::internal::{Scaling, from_f64, largest, probe_entry, worst};
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView1};
use strassen::engine::{Engine, zeros};

use super::Detail;
use super::certify::ApproximateInverse;
use super::limits::{REPORT_PROBES, SAFETY_FACTOR};
use super::residual::ScaledMatrix;
use crate::scale::weights;

/// Relative errors of a result as the caller gets it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Measured {
    pub(super) error: f64,
    /// The error of the measurement itself: X·r is computed with the same X.
    uncertainty: f64,
    /// What the caller is told.
    pub(super) estimate: f64,
    /// The error that the componentwise condition number explains, where refinement is to reach it.
    pub(super) explained: Option<f64>,
}

impl Measured {
    #[inline(always)]
    pub(super) fn new<T: Float>(error: f64, uncertainty: f64) -> Self {
        let [error, uncertainty] = [error, uncertainty].map(|x| worst([x]));
        // An error as large as the result says nothing of how much smaller the true result is.
        let relative = if error < 0.5 { error } else { f64::INFINITY };
        let estimate = SAFETY_FACTOR * relative + uncertainty + T::ROUNDOFF;
        Self { error, uncertainty, estimate, explained: None }
    }

    /// A part of a result that was not measured.
    pub(super) fn bounded(estimate: f64) -> Self {
        Self { estimate, ..Self::default() }
    }

    /// An `error` that was found by sampling, and the `estimate` that allows for its scatter.
    pub(super) fn estimated(error: f64, estimate: f64) -> Self {
        Self { error: worst([error]), uncertainty: estimate - error, estimate, explained: None }
    }

    /// Combines two parts of one result.
    pub(super) fn max(self, other: Self) -> Self {
        Self {
            error: self.error.max(other.error),
            uncertainty: self.uncertainty.max(other.uncertainty),
            estimate: self.estimate.max(other.estimate),
            explained: None,
        }
    }

    /// Whether the error is within `goal`, or so uncertain that refinement cannot gain.
    pub(super) fn meets(self, goal: f64) -> bool {
        self.error <= goal.min(self.explained.unwrap_or(goal)).max(self.uncertainty)
    }
}

/// `count` probes as columns, with each row multiplied by its weight.
pub(crate) fn probe_columns<T: Float>(weights: &[f64], count: usize) -> Result<Array2<T>> {
    let mut w = zeros(weights.len(), count)?;
    for ((i, k), w) in w.indexed_iter_mut() {
        *w = from_f64(probe_entry(k * weights.len() + i) * weights[i]);
    }
    Ok(w)
}

/// The 2-norm, with no overflow or underflow on the way.
pub(crate) fn length<'a, T: Float>(entries: impl IntoIterator<Item = &'a T> + Clone) -> f64 {
    let peak = largest(entries.clone()).clamp(f64::MIN_POSITIVE, f64::MAX);
    peak * entries.into_iter().map(|x| (x.modulus() / peak).powi(2)).sum::<f64>().sqrt()
}

/// The largest product of a modulus and its weight.
pub(super) fn weighted<T: Float>(v: ArrayView1<T>, weights: &[f64]) -> f64 {
    worst(v.iter().zip(weights).map(|(x, weight)| x.modulus() * weight))
}

/// The error of C·X·R, for a square or tall Â, where R and C are this `scaling`.
pub(super) fn of_inverse<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    a: A,
    x: &dyn ApproximateInverse<T, A>,
    scaling: &Scaling,
    detail: Detail,
) -> Result<Measured> {
    let (r, c) = (&weights(&scaling.rows), &weights(&scaling.cols));
    let w =
        probe_columns(r, if detail == Detail::Report { REPORT_PROBES } else { REPORT_PROBES / 2 })?;
    let y = x.apply(engine, w.view())?;
    let error = x.correction(engine, a, w.view(), y.view())?;
    let unscaled = |v: &Array2<T>| worst(v.columns().into_iter().map(|v| weighted(v, c)));
    let scaled_error = (largest(&error) / largest(&y)).max(T::ROUNDOFF);
    Ok(Measured::new::<T>(unscaled(&error) / unscaled(&y), x.evidence().error * scaled_error))
}
