//! What was measured of a result. Every report gets its figures from here.

use super::limits::{ERROR_LIMIT, MAGNIFICATION_LIMIT, STABILITY_LIMIT};
use crate::Report;

/// What the probe vectors v show of X and of a result from it. All errors are relative, and what was not measured is 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    /// κ = ‖Â‖₁·‖X‖₁.
    pub condition: f64,
    /// The condition number of A as it is given. Only a report needs it.
    pub given_condition: Option<f64>,
    /// The estimate of LAPACK's ratio.
    pub ratio: f64,
    /// The forward error of the result as the caller gets it. It is a bound until it has been measured.
    pub error: f64,
    /// What underflow adds to that error when the scaling is undone.
    pub(crate) underflow: f64,
    /// Whether the result has been improved from its residual.
    pub(crate) refined: bool,
    /// The number of rows of Â.
    pub(super) equations: usize,
    /// ‖Â‖₁.
    pub(super) norm: f64,
    /// ‖Â‖∞.
    pub(super) row_norm: f64,
    /// The backward error, in units of what a stable method leaves at this order.
    pub(super) backward: f64,
    /// How near to singular Â may be: about κ·ε, or more if X·Â·v is far from v.
    pub(super) singularity_indicator: f64,
    /// The largest 2-norm of X·Â·v − v. If Â is singular, it is about 1 or more.
    pub(super) probe_residual: f64,
    /// About κ·ε, which is the error that rounding the entries of Â would cause.
    pub(super) inherent: f64,
    /// The bound on the forward error before the scaling is undone.
    pub(super) scaled_error: f64,
    /// For factors, the largest error in the solution for a probe.
    pub(super) probe_error: f64,
    /// For kept factors, the error in the solution for a right-hand side of ones.
    pub(super) one_signed_error: f64,
    /// For factors, a bound on the trace of X·Â − I, by which the determinant errs.
    pub(super) trace: f64,
}

impl Evidence {
    /// Enters these figures in a report. Unless the condition number of A is known, that of Â stands for it.
    #[inline(always)]
    pub(crate) fn describe(&self, report: Report) -> Report {
        let [relative_error, condition, scaled_condition, residual] = self.figures();
        Report {
            refined: self.refined,
            relative_error,
            condition,
            scaled_condition,
            residual,
            ..report
        }
    }

    /// What a report takes from the evidence, so that it can be sent: the error, the condition numbers of A and of Â, and the ratio.
    #[inline(always)]
    pub fn figures(&self) -> [f64; 4] {
        let given = self.given_condition.unwrap_or(self.condition);
        [self.error + self.underflow, given, self.condition, self.ratio]
    }

    /// The evidence that has these [`Self::figures`].
    #[inline(always)]
    pub fn of_figures([error, given, condition, ratio]: [f64; 4]) -> Self {
        Self { error, given_condition: Some(given), condition, ratio, ..Self::default() }
    }

    /// This evidence with a new bound on the error of the scaled result, whose unscaling is not yet counted.
    pub(super) fn bounded_by(self, scaled_error: f64) -> Self {
        Self { scaled_error, error: scaled_error, ..self }
    }

    /// The bound where undoing the scaling multiplies the error by `factor`.
    pub(crate) fn magnified(&self, factor: f64) -> f64 {
        matcore::internal::worst([self.scaled_error * factor])
    }

    /// The bound on the error before the scaling is undone.
    pub(crate) fn scaled_bound(&self) -> f64 {
        self.scaled_error
    }

    pub(super) fn is_unstable(&self) -> bool {
        self.scaled_error > STABILITY_LIMIT * self.inherent
    }

    /// Whether a result cannot be accepted on this `bound` alone.
    pub(crate) fn needs_measurement(&self, bound: f64) -> bool {
        self.is_unstable() || bound > self.usual_error()
    }

    /// The largest error that is accepted without a second look.
    pub(crate) fn usual_error(&self) -> f64 {
        ERROR_LIMIT.min(MAGNIFICATION_LIMIT * self.inherent)
    }

    /// Whether the errors of so many pivots could take their product past the limit, if they all had one sign.
    pub(crate) fn may_spoil_determinant(&self, order: usize) -> bool {
        self.scaled_error * order as f64 > ERROR_LIMIT
    }

    /// Whether a result from kept factors may have to be measured against the matrix, if undoing the scaling
    /// multiplies its error by up to `factor`.
    pub(crate) fn may_need_matrix(&self, factor: f64, order: usize) -> bool {
        self.needs_measurement(self.magnified(factor))
            || self.may_spoil_determinant(order)
            || self.inherent.max(self.one_signed_error) > ERROR_LIMIT / STABILITY_LIMIT
    }
}
