//! The verdict on a result. It rests on three tests of O(n²) operations each.
//!
//! | property | test |
//! |---|---|
//! | backward stability | The ratio, on two probe vectors, is below 30. While a more robust attempt is left, the backward error must also be within 30 times what is usual at this order. |
//! | nonsingularity | κ·ε is below 1, and below as little as 1/32 if few entries take part in the dependence. From 2⁻¹⁰ up, a search for a null vector in twice the precision must also fail. That refuses an exactly singular matrix whose last pivot rounds to something tiny. |
//! | forward error | The probes bound the error of the unscaled result. If that bound is above 0.1, 8·κ·ε before unscaling, or 1024·κ·ε after, the error is measured: with r = w − Â·y in twice the precision, X·r is the error of y. It must end up below 0.1. |
//!
//! [`nonsingular`] runs the first two on X, and [`accurate`] the third on a result that comes from X. Before the third, `backward.rs` refines the small
//! entries of a solution.
//!
//! A measured error above 8·κ·ε, or for a sparse matrix above what its componentwise condition number explains, gets up to
//! four steps of iterative refinement. A failed test is a [`Failure`], and `driver/retry.rs` says what is tried next. Where the
//! matrix looks singular or the scaling has cost digits, that is another scaling: Bauer's, which is computed from X, or one by
//! weighted matching, which needs no X.

use factor::engine::singular::{
    NEAR_SINGULAR, NullVector, RANK_MARGIN, Search, is_within_rounding,
};
use matcore::internal::{Scaling, larger_part, worst};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Engine, zeros};

use super::limits::{
    BACKWARD_LIMIT, ERROR_LIMIT, GROWTH_LIMIT, IN_PLACE_MARGIN, MAX_REFINEMENTS, RATIO_LIMIT,
    STABILITY_LIMIT,
};
use super::measure::Measured;
use super::residual::ScaledMatrix;
use super::{Detail, Evidence, Growth, Margin, Rescaling, Rules};
use crate::Acceptance;

/// A failed attempt.
pub(crate) struct Failure {
    /// What the caller is told if no attempt is left.
    pub error: Error,
    /// A scaling under which another attempt may do better.
    pub better: Option<Scaling>,
    /// Whether the result of this attempt is acceptable for want of a better one. If so, this is its scaling.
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

/// Something whose error can be measured against Â, and perhaps reduced.
pub(crate) trait Refinable<T: Float, A> {
    /// Measures the error from a residual.
    fn measure(&mut self, engine: &Engine<T>, a: A, detail: Detail) -> Result<Measured>;

    /// Takes one step of refinement after a measurement, and says whether it could.
    fn correct(&mut self, _: &Engine<T>, _: A) -> Result<bool> {
        Ok(false)
    }
}

/// A result that awaits its verdict. What it measures is its forward error, from a residual in twice the precision.
pub(crate) trait Candidate<T: Float, A>: Refinable<T, A> {
    /// What is known of it without a measurement.
    fn evidence(&self) -> Evidence;

    /// Whether to measure the error even if the bound is small enough.
    fn must_be_measured(&self) -> bool {
        false
    }

    /// A scaling that would not magnify the error of this result.
    fn fitted_scaling(&self, _: A) -> Option<Scaling> {
        None
    }
}

/// An approximate inverse X of Â, explicit or as factors.
pub(crate) trait ApproximateInverse<T: Float, A: ScaledMatrix<T>>: Candidate<T, A> {
    /// X·V.
    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>>;

    /// The errors of the solutions Y = X·W, with their signs changed.
    fn correction(
        &self,
        engine: &Engine<T>,
        a: A,
        w: ArrayView2<T>,
        y: ArrayView2<T>,
    ) -> Result<Array2<T>> {
        self.apply(engine, a.residual(engine, w, y)?.view())
    }

    /// Searches for a null vector of Â.
    fn null_vector(&self, _: &Engine<T>, _: A, search: Search<T>) -> Result<NullVector> {
        search.run()
    }

    /// A scaling under which X shows the matrix to be nonsingular.
    fn better_scaling(&self, _: &Engine<T>, _: A) -> Result<Option<Scaling>> {
        Ok(None)
    }
}

/// All three tests, on a result that is itself an inverse. `a` is `None` if the matrix has been overwritten.
pub(crate) fn inverse<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    rules: Rules,
    a: Option<A>,
    x: &mut dyn ApproximateInverse<T, A>,
) -> Result<Evidence, Failure> {
    nonsingular(engine, rules, a, x)?;
    let evidence = accurate(engine, rules, a, x)?;
    if evidence.refined && evidence.ratio >= RATIO_LIMIT {
        return Err(Error::Inaccurate { residual: evidence.ratio }.into());
    }
    Ok(evidence)
}

/// Refuses an X with a large residual, and a matrix that is singular to working precision.
pub(crate) fn nonsingular<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    rules: Rules,
    a: Option<A>,
    x: &dyn ApproximateInverse<T, A>,
) -> Result<(), Failure> {
    let evidence @ Evidence { equations, condition, ratio, row_norm, probe_residual, .. } =
        x.evidence();
    if rules.acceptance == Acceptance::Unchecked {
        return Ok(());
    }
    // Where a retry could do better, the result must be as good as a stable one usually is.
    let will_drop_strassen = rules.may_drop_strassen && engine.used_strassen();
    let is_strict = will_drop_strassen || rules.growth == Growth::Avoidable;
    if ratio >= RATIO_LIMIT || (is_strict && evidence.backward > BACKWARD_LIMIT) {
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
    let (nearness, inverse) = (condition * T::ROUNDOFF, &|v: ArrayView2<T>| x.apply(engine, v));
    let is_singular = match rules.margin {
        Margin::None => false,
        Margin::Rank => nearness * RANK_MARGIN >= 1.0,
        Margin::InPlace if nearness * IN_PLACE_MARGIN >= 1.0 => true,
        Margin::InPlace | Margin::Usual => {
            is_within_rounding(condition, evidence.norm, equations, inverse)?
        }
    };
    let condition = match a {
        _ if is_singular => condition,
        Some(a) if evidence.singularity_indicator > NEAR_SINGULAR => {
            let zero = zeros(equations, 1)?;
            let negated = &|z: ArrayView2<T>| a.residual(engine, zero.view(), z);
            let search = Search { equations, row_norm, probe_residual, negated, inverse };
            match x.null_vector(engine, a, search)? {
                NullVector::None => return Ok(()),
                // The vector shows that the estimate of the condition number is too low.
                NullVector::Found => condition.max(1.0 / T::ROUNDOFF),
                NullVector::Undecided => condition,
            }
        }
        _ => return Ok(()),
    };
    let may_rescale = rules.rescaling != Rescaling::Never && !will_drop_strassen;
    let better = a.filter(|_| may_rescale).map_or(Ok(None), |a| x.better_scaling(engine, a))?;
    Err(Failure { better, ..Error::ill_conditioned::<T>(condition).into() })
}

/// Bounds or measures the forward error of a result, and refines it if need be, as gerfs does. The result comes
/// from an X that has passed [`nonsingular`].
pub(crate) fn accurate<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    rules: Rules,
    a: Option<A>,
    result: &mut dyn Candidate<T, A>,
) -> Result<Evidence, Failure> {
    let bounded = result.evidence();
    let mut evidence = bounded;
    if rules.acceptance == Acceptance::Trusted {
        let is_due = bounded.needs_measurement(bounded.error) || result.must_be_measured();
        match a {
            Some(a) if is_due => {
                let stable = (STABILITY_LIMIT * bounded.inherent).min(ERROR_LIMIT / 4.0);

                let (measured, refined) = refine(engine, a, result, Target::Stable(stable))?;
                let refined = refined || bounded.refined;
                evidence = Evidence { error: measured.estimate, refined, ..result.evidence() };
            }
            None if bounded.is_unstable() => {
                return Err(Error::Inaccurate { residual: bounded.ratio }.into());
            }
            _ => {}
        }
        // An error above 0.1 is refused. On the first attempt, one that the scaling has magnified calls for another scaling.
        if rules.is_too_inaccurate(&bounded, a, evidence.error) {
            let may_rescale = rules.rescaling != Rescaling::Never;
            let better = a.filter(|_| may_rescale).and_then(|a| result.fitted_scaling(a));
            if better.is_some() || evidence.error > ERROR_LIMIT {
                let acceptable = a.filter(|_| evidence.error <= ERROR_LIMIT);
                let acceptable = acceptable.map(|a| Box::new(a.scaling()));
                let error = Error::ill_conditioned::<T>(bounded.condition);
                return Err(Failure { error, better, acceptable });
            }
        }
    }
    if let (Some(a), Detail::Report) = (a, rules.detail) {
        // Where the measurement is too uncertain to improve on the bound, the bound stands.
        let measured = result.measure(engine, a, Detail::Report)?;
        evidence.error = measured.estimate.min(evidence.error.max(measured.error));
    }
    Ok(evidence)
}

/// Where iterative refinement ends.
#[derive(Clone, Copy)]
pub(super) enum Target {
    /// At this forward error, or where the measurement is too uncertain for a step to gain.
    Stable(f64),
    /// At the error `goal`, or as soon as the `steps` that are left would not bring it within `limit`, each at the rate of
    /// the last. A step that does not halve the error is the last, as in gerfs.
    WhileGaining { goal: f64, limit: f64, steps: usize },
}

/// The one loop of iterative refinement. It gives the last measurement, and whether it took a step.
pub(super) fn refine<T: Float, A: Copy>(
    engine: &Engine<T>,
    a: A,
    x: &mut dyn Refinable<T, A>,
    target: Target,
) -> Result<(Measured, bool)> {
    let (mut previous, mut taken) = (f64::INFINITY, 0);
    loop {
        let measured = x.measure(engine, a, Detail::Check)?;
        let (error, rate) = (measured.error, measured.error / previous);
        let is_done = match target {
            Target::Stable(goal) => measured.meets(goal) || taken == MAX_REFINEMENTS,
            Target::WhileGaining { goal, limit, steps } => {
                let can_gain = rate < 0.5 && error * rate.powi((steps - taken) as i32) <= limit;
                error <= goal || taken == steps || !can_gain
            }
        };
        if is_done || !x.correct(engine, a)? {
            return Ok((measured, taken > 0));
        }
        (previous, taken) = (error, taken + 1);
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
