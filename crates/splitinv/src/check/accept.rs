//! The general check: backward stability, nonsingularity, and the forward error with iterative refinement.

use matcore::internal::{Scaling, larger_part};
use matcore::{Error, Float};
use ndarray::ArrayView2;
use strassen::engine::Engine;

use super::limits::{
    BACKWARD_LIMIT, ERROR_LIMIT, GROWTH_LIMIT, MAX_REFINEMENTS, NEAR_SINGULAR, RATIO_LIMIT,
    STABILITY_LIMIT,
};
use super::singular::NullVector;
use super::{
    ApproximateInverse, Detail, Diagnostics, Growth, Refinable, Refinement, Rescaling, Rules,
    ScaledMatrix, worst,
};
use crate::{Acceptance, Report};

/// The figures of a result that has passed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Accepted {
    pub diagnostics: Diagnostics,
    pub error: f64,
    pub refined: bool,
}

impl Accepted {
    /// Enters these figures in a report. Both of its condition numbers are then that of Â.
    pub(crate) fn describe(self, report: Report) -> Report {
        let Self { diagnostics: Diagnostics { condition, ratio, .. }, error, refined } = self;
        let (scaled_condition, relative_error) = (condition, error);
        Report { refined, relative_error, condition, scaled_condition, residual: ratio, ..report }
    }
}

/// A failed attempt.
pub(crate) struct Failure {
    /// What the caller is told if no attempt is left.
    pub error: Error,
    /// A scaling under which another attempt may do better.
    pub better: Option<Scaling>,
    /// The scaling of this attempt, if its result is acceptable for want of a better one.
    pub acceptable: Option<Box<Scaling>>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, better: None, acceptable: None }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}

/// What an error inside a method says about the matrix. A zero pivot shows it singular only if the
/// entries of `work`, which the elimination has left, have not grown.
pub(crate) fn diagnose<T: Float>(error: Error, work: ArrayView2<T>) -> Error {
    let largest = || worst(work.iter().map(|&x| larger_part(x).into()));
    let unstable = Error::Inaccurate { residual: f64::INFINITY };
    match error {
        Error::Singular { .. } if largest() > GROWTH_LIMIT * work.nrows() as f64 => unstable,
        Error::Overflow => unstable,
        error => error,
    }
}

/// All three tests, on a result that is itself an inverse. `a` is `None` if the matrix has been overwritten.
pub(crate) fn check<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    rules: Rules,
    a: Option<A>,
    candidate: &mut (impl ApproximateInverse<T, A> + Refinable<T, A>),
) -> Result<Accepted, Failure> {
    check_stability(engine, rules, a, candidate)?;
    let first = candidate.diagnostics();
    let accepted = check_accuracy(engine, rules, a, candidate, first)?;
    let diagnostics = candidate.diagnostics();
    if accepted.refined && diagnostics.ratio >= RATIO_LIMIT {
        return Err(Error::Inaccurate { residual: diagnostics.ratio }.into());
    }
    Ok(Accepted { diagnostics, ..accepted })
}

/// Refuses an X with a large residual, and a matrix that is singular to working precision.
pub(crate) fn check_stability<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    rules: Rules,
    a: Option<A>,
    x: &dyn ApproximateInverse<T, A>,
) -> Result<(), Failure> {
    let Diagnostics { condition, ratio, backward, singularity_indicator, .. } = x.diagnostics();
    if rules.acceptance == Acceptance::Unchecked {
        return Ok(());
    }
    // Where a retry could do better, the result must be as good as a stable one usually is.
    let will_drop_strassen = rules.may_drop_strassen && engine.used_strassen();
    let is_strict = will_drop_strassen || rules.growth == Growth::Avoidable;
    if ratio >= RATIO_LIMIT || (is_strict && backward > BACKWARD_LIMIT) {
        // Without growth, it is the inverse itself that is out of range.
        let is_out_of_range = !condition.is_finite() && !is_strict && rules.growth == Growth::Never;
        let error = if is_out_of_range {
            Error::ill_conditioned::<T>(condition)
        } else {
            Error::Inaccurate { residual: ratio }
        };
        return Err(error.into());
    }
    if rules.acceptance != Acceptance::Trusted {
        return Ok(());
    }
    let condition = match a {
        _ if condition * T::ROUNDOFF * rules.margin >= 1.0 => condition,
        Some(a) if singularity_indicator > NEAR_SINGULAR => match x.null_vector(engine, a)? {
            NullVector::None => return Ok(()),
            // The vector shows that the estimate of the condition number is too low.
            NullVector::Found => condition.max(1.0 / T::ROUNDOFF),
            NullVector::Undecided => condition,
        },
        _ => return Ok(()),
    };
    let better = match a {
        Some(a) if rules.rescaling != Rescaling::Never && !will_drop_strassen => {
            x.better_scaling(engine, a)?
        }
        _ => None,
    };
    Err(Failure { better, ..Error::ill_conditioned::<T>(condition).into() })
}

/// Bounds or measures the forward error of a result, and refines it if need be, as gerfs does. The result comes
/// from an X that has passed [`check_stability`] with these `diagnostics`.
pub(crate) fn check_accuracy<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    rules: Rules,
    a: Option<A>,
    result: &mut dyn Refinable<T, A>,
    diagnostics: Diagnostics,
) -> Result<Accepted, Failure> {
    let (bound, is_full) = (result.bound(), rules.refinement == Refinement::Full);
    let mut accepted = Accepted { diagnostics, error: bound.error, refined: false };
    if rules.acceptance == Acceptance::Trusted {
        match a {
            Some(a)
                if rules.refinement != Refinement::AsNeeded
                    || bound.needs_measurement()
                    || result.must_be_measured() =>
            {
                let goal = (STABILITY_LIMIT * bound.inherent).min(ERROR_LIMIT / 4.0);
                for step in 0..=MAX_REFINEMENTS {
                    let Some(measured) = result.measure(engine, a, Detail::Check)? else { break };
                    accepted.error = measured.estimate;
                    let is_done =
                        if is_full { measured.error <= T::ROUNDOFF } else { measured.meets(goal) };
                    if step == MAX_REFINEMENTS || is_done || !result.refine(engine, a)? {
                        break;
                    }
                    accepted.refined = true;
                }
            }
            None if bound.is_unstable() => {
                return Err(Error::Inaccurate { residual: diagnostics.ratio }.into());
            }
            _ => {}
        }
        if accepted.error > rules.rescale_threshold(bound, a) {
            let may_rescale = rules.rescaling != Rescaling::Never;
            let better = a.filter(|_| may_rescale).and_then(|a| result.fitted_scaling(a));
            if better.is_some() || (accepted.error > ERROR_LIMIT && !is_full) {
                let acceptable = a.filter(|_| accepted.error <= ERROR_LIMIT).map(|a| {
                    let (rows, cols) = a.exponents();
                    Box::new(Scaling { rows: rows.to_vec(), cols: cols.to_vec() })
                });
                return Err(Failure {
                    error: Error::ill_conditioned::<T>(diagnostics.condition),
                    better,
                    acceptable,
                });
            }
        }
    }
    if let (Some(a), Detail::Report) = (a, rules.detail)
        && let Some(measured) = result.measure(engine, a, Detail::Report)?
    {
        // Where the measurement is too uncertain to improve on the bound, the bound stands.
        accepted.error = measured.estimate.min(accepted.error.max(measured.error));
    }
    Ok(accepted)
}
