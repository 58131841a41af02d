//! The one verdict on every floating-point result, and the one loop that tries again.
//!
//! Â = R·A·C is the scaled matrix, and X stands for its computed inverse, explicit or as factors.
//! [`check_stability`] asks whether X is a stable inverse of a regular matrix. [`check_accuracy`] asks whether the
//! result that the caller gets, with the scaling undone, is accurate, and refines it if not.
//!
//! ε is 2⁻⁵³ for `f64` and 2⁻²⁴ for `f32`. κ is the 1-norm condition number of Â. The *ratio* is LAPACK's test ratio
//! ‖I − XA‖₁ / (n·‖A‖₁·‖X‖₁·ε).
//!
//! One set of limits, in `limits.rs`, serves every function. It asks three questions.
//!
//! | question | test | cost |
//! |---|---|---|
//! | Was the method stable? | The ratio, on two probe vectors, is below 30. While a more robust attempt is left, the backward error must also be within 30 times what is usual at this order. | O(n²) |
//! | Is the matrix regular? | κ·ε is below 1. From 2⁻¹⁰ up, a search for a null vector in twice the precision must come up empty: that refuses an exactly singular matrix whose last pivot rounds to something tiny. | O(n²) |
//! | Is the result accurate? | The probes bound its error, with the scaling undone. If that bound is above 0.1, 8·κ·ε before undoing the scaling, or 1024·κ·ε after, the error is measured: with r = w − Â·y in twice the precision, X·r is the error of y. It must end up below 0.1. | O(n²) |
//!
//! For a matrix that is not square, κ is that of the triangular factor, and must be below 1/(4ε·√max(m, n)). A pseudo-inverse
//! and the solution of a wide system keep their bound, since no scaling can magnify their error. Where `inv_into` has
//! overwritten its matrix it measures nothing. It refuses from κ = 1/(16ε), and on a bound above 0.1.
//!
//! For a matrix of any rank, the result is compared with the pseudo-inverse that has the singular values within the tolerance set
//! to zero. The probes try Penrose's conditions. The error is bounded by what rounding and the dropped noise amount to, over the
//! gap between the last singular value that is kept and the next, and must be below 0.1.
//!
//! | what was found | next step | `Report` |
//! |---|---|---|
//! | a Hermitian matrix is not positive definite | LDLᴴ | `Cause::NotPositiveDefinite` |
//! | a large residual after Cholesky or LDLᴴ, or a verdict of singular after LDLᴴ | the general method, and its inverse is mirrored | `Cause::Residual`, `Cause::Condition` |
//! | a large residual, or a verdict of singular, after Strassen's scheme | the same method without it | `Cause::Residual`, `Cause::Condition` |
//! | a large residual without Strassen: the elimination grew | Householder SQR, then `Error::Inaccurate` | `Cause::Residual` |
//! | a measured error above 8·κ·ε, or for a sparse matrix above what rounding its entries explains | up to four steps of refinement | `refined` |
//! | the matrix looks singular, or its scaling has cost digits | another scaling, if there is a better one | `Cause::Condition` |
//!
//! A matrix that is mostly zero, by a sample of 128 entries, starts without Strassen's scheme unless you set a cutoff.
//! A method chosen by name may drop Strassen, change the scaling or be refined, but is never exchanged for another. The first
//! step of refining an inverse takes 4n³ operations. Further ones use twice the precision and take about ten times as long.
//!
//! There are two other scalings. One comes from X, and approaches the least condition number that any scaling gives. The other
//! needs no X: it finds the entries, one in each row and column, with the largest product, and among the scalings that make
//! them the largest it takes one that magnifies nothing.
//!
//! A small matrix first goes through Gauss-Jordan elimination, which scales its rows and
//! applies the probes on its own. Its result is taken at once if it is well within these limits and the ∞-norm condition number
//! is below 1e8, or 16,384 in single precision. Otherwise it gets the three questions, and on a no the general method runs.
//!
//! Stacks up to order 8 first go through a kernel with the same limits and one matrix in each SIMD lane, which also refines each
//! solution once and checks its residual row by row, so a member's last bits may differ from those of a single call.

mod absolute;
pub(crate) mod condition;
pub(crate) mod distributed;
mod equilibrated;
mod examine;
mod factors;
pub(crate) mod identities;
mod inverse;
pub(crate) mod limits;
mod measure;
mod rank;
mod residual;
mod retry;
mod row_sums;
mod singular;
mod solution;
mod symmetrize;

use matcore::internal::{Scaling, larger};
use matcore::{Error, Float};
use ndarray::{Array2, ArrayView2};
use strassen::engine::Engine;

pub(crate) use equilibrated::Equilibrated;
pub(crate) use factors::{FactorQuality, ImplicitInverse};
pub(crate) use inverse::{ExplicitInverse, Origin};
use limits::{
    BACKWARD_LIMIT, ERROR_LIMIT, MAGNIFICATION_LIMIT, MAX_REFINEMENTS, NEAR_SINGULAR, RATIO_LIMIT,
    STABILITY_LIMIT,
};
use measure::Measured;
pub(crate) use measure::error_of_solution;
pub(crate) use retry::{Attempt, Failure, RetryScope, Task, explain};
pub(crate) use solution::{Columns, System};

use crate::scale::Scaled;
use crate::{Acceptance, Method};

/// What the probes say of X.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Diagnostics {
    /// κ = ‖Â‖₁·‖X‖₁.
    pub condition: f64,
    /// The estimate of LAPACK's ratio.
    pub ratio: f64,
    /// The backward error, in units of what a stable method leaves at this order.
    backward: f64,
    /// How near to singular Â may be: about κ·ε, or more if X·Â·v is far from v.
    singularity_indicator: f64,
    /// The largest 2-norm of X·Â·v − v. If Â is singular, it is about 1 or more.
    probe_residual: f64,
}

/// Relative errors, as far as they can be told without a closer look.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ErrorBound {
    /// About κ·ε: what rounding the entries of Â would cause.
    inherent: f64,
    /// That of the result before the scaling is undone.
    scaled: f64,
    /// That of the result as the caller gets it.
    pub error: f64,
}

impl ErrorBound {
    /// The bound where undoing the scaling multiplies the error by `factor`.
    pub(crate) fn magnified(self, factor: f64) -> Self {
        Self { error: worst([self.scaled * factor]), ..self }
    }

    /// The condition number of a refused result, which the scaling may have made far above κ.
    fn condition<T: Float>(self) -> f64 {
        (self.error.max(1.0) / T::ROUNDOFF).min(f64::MAX)
    }

    fn is_unstable(self) -> bool {
        self.scaled > STABILITY_LIMIT * self.inherent
    }

    /// Whether the result cannot be accepted without a closer look.
    pub(crate) fn needs_measurement(self) -> bool {
        self.is_unstable() || self.error > ERROR_LIMIT.min(MAGNIFICATION_LIMIT * self.inherent)
    }
}

/// Â, while it is still at hand.
pub(crate) trait ScaledMatrix<T: Float>: Copy {
    /// The exponents of R and of C.
    fn exponents(&self) -> (&[i32], &[i32]);

    /// B − Â·Y, as if in twice the precision.
    fn residual(
        self,
        engine: &Engine<T>,
        b: ArrayView2<T>,
        y: ArrayView2<T>,
    ) -> Result<Array2<T>, Error>;
}

impl<T: Float> ScaledMatrix<T> for Scaled<'_, T> {
    fn exponents(&self) -> (&[i32], &[i32]) {
        (self.rows, self.cols)
    }

    fn residual(
        self,
        engine: &Engine<T>,
        b: ArrayView2<T>,
        y: ArrayView2<T>,
    ) -> Result<Array2<T>, Error> {
        Ok(residual::accurate(engine, self, b, y)?.high)
    }
}

/// An X that is to be admitted, for an [`ScaledMatrix`] `A`.
pub(crate) trait ApproximateInverse<T: Float, A> {
    fn diagnostics(&self) -> Diagnostics;

    /// X·V.
    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>, Error>;

    /// A scaling under which X shows the matrix to be clearly regular.
    fn better_scaling(&self, engine: &Engine<T>, a: A) -> Result<Option<Scaling>, Error>;
}

/// A result that is to be settled.
pub(crate) trait Refinable<T: Float, A> {
    fn bound(&self) -> ErrorBound;

    /// Whether to look closer whatever the bound is.
    fn needs_componentwise_check(&self) -> bool {
        false
    }

    /// Its error, from a residual in twice the precision. `None` if the bound is all there is.
    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: A,
        detail: Detail,
    ) -> Result<Option<Measured>, Error>;

    /// Takes one step of refinement after a measurement, and says whether it could.
    fn refine(&mut self, _: &Engine<T>, _: A) -> Result<bool, Error> {
        Ok(false)
    }

    /// A scaling that would not magnify its error.
    fn fitted_scaling(&self, _: A) -> Option<Scaling> {
        None
    }
}

/// How much the caller is told. The result is the same either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// The error is a bound, unless the verdict had to measure it.
    Check,
    /// The error is measured.
    Report,
}

/// What an attempt is held to.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    method: Method,
    acceptance: Acceptance,
    detail: Detail,
    /// The matrix counts as singular from κ·ε·`margin` = 1.
    margin: f64,
    growth: Growth,
    /// Whether a result that used Strassen could be made again without it.
    may_drop_strassen: bool,
    rescaling: Rescaling,
}

/// Whether the entries of the method's factors can grow.
#[derive(Clone, Copy, PartialEq)]
enum Growth {
    Never,
    Possible,
    /// It can, and a method without growth is left to try.
    Avoidable,
}

/// When another scaling is tried.
#[derive(Clone, Copy, PartialEq)]
enum Rescaling {
    Never,
    /// Rather than refuse.
    OnRefusal,
    /// Also rather than give up digits that the scaling has cost.
    OnAccuracyLoss,
}

impl Rules {
    /// For a result that has been accepted, and is only to be measured.
    pub(crate) const MEASURE: Self = Self {
        method: Method::Auto,
        acceptance: Acceptance::Unchecked,
        detail: Detail::Report,
        margin: 1.0,
        growth: Growth::Possible,
        may_drop_strassen: false,
        rescaling: Rescaling::Never,
    };

    /// For a result that is only taken if it is as good as the general way would make it.
    pub(crate) fn for_small_kernel(method: Method, acceptance: Acceptance, detail: Detail) -> Self {
        Self {
            method,
            acceptance,
            detail,
            growth: Growth::Avoidable,
            rescaling: Rescaling::OnAccuracyLoss,
            ..Self::MEASURE
        }
    }

    /// For factors that are only a step towards the result.
    pub(crate) fn without_report(self) -> Self {
        Self { detail: Detail::Check, ..self }
    }

    /// For a result from factors that have been admitted.
    pub(crate) fn known_nonsingular(self) -> Self {
        Self { margin: 0.0, ..self }
    }

    /// For an accepted result that has been changed, where no other attempt will follow.
    fn after_symmetrizing(self) -> Self {
        Self { acceptance: self.acceptance, detail: self.detail, margin: 0.0, ..Self::MEASURE }
    }

    pub(crate) fn is_unchecked(self) -> bool {
        self.acceptance == Acceptance::Unchecked
    }

    /// The largest error that is accepted without a thought of another scaling.
    fn rescale_threshold<T: Float>(
        self,
        bound: ErrorBound,
        a: Option<impl ScaledMatrix<T>>,
    ) -> f64 {
        // The symmetric scaling of a positive definite matrix is nearly the best.
        let is_badly_scaled = |(rows, cols)| {
            self.method != Method::Cholesky && limits::is_badly_scaled::<T>(rows, cols)
        };
        let usual = (MAGNIFICATION_LIMIT * bound.inherent).min(ERROR_LIMIT);
        match self.rescaling {
            Rescaling::OnAccuracyLoss
                if a.as_ref().map(ScaledMatrix::exponents).is_some_and(is_badly_scaled) =>
            {
                usual.min(T::ROUNDOFF.sqrt())
            }
            Rescaling::OnAccuracyLoss => usual,
            _ => ERROR_LIMIT,
        }
    }
}

/// The figures of a result that has passed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Accepted {
    pub diagnostics: Diagnostics,
    pub error: f64,
    pub refined: bool,
}

/// The largest value, or infinity if one is NaN.
pub(crate) fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |worst, x| if x.is_nan() { f64::INFINITY } else { larger(worst, x) })
}

/// The whole verdict on a result that is itself an inverse. Without `a`, the matrix is lost.
pub(crate) fn check<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    rules: Rules,
    a: Option<A>,
    candidate: &mut (impl ApproximateInverse<T, A> + Refinable<T, A>),
) -> Result<Accepted, Failure> {
    check_stability(engine, rules, a, candidate)?;
    let admitted = candidate.diagnostics();
    let accepted = check_accuracy(engine, rules, a, candidate, admitted)?;
    let diagnostics = candidate.diagnostics();
    if accepted.refined && diagnostics.ratio >= RATIO_LIMIT {
        return Err(Error::Inaccurate { residual: diagnostics.ratio }.into());
    }
    Ok(Accepted { diagnostics, ..accepted })
}

/// Refuses an X with a large residual, and a matrix that is singular to working precision.
fn check_stability<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    rules: Rules,
    a: Option<A>,
    x: &dyn ApproximateInverse<T, A>,
) -> Result<(), Failure> {
    let Diagnostics { condition, ratio, backward, singularity_indicator, .. } = x.diagnostics();
    if rules.is_unchecked() {
        return Ok(());
    }
    // Where a retry could do better, the result must be as good as a stable one usually is.
    let will_drop_strassen = rules.may_drop_strassen && engine.used_strassen();
    let is_strict = will_drop_strassen || rules.growth == Growth::Avoidable;
    if ratio >= RATIO_LIMIT || (is_strict && backward > BACKWARD_LIMIT) {
        // Without growth, it is the inverse itself that is out of range.
        let is_out_of_range = !condition.is_finite() && !is_strict && rules.growth == Growth::Never;
        let error = if is_out_of_range {
            Error::IllConditioned { condition }
        } else {
            Error::Inaccurate { residual: ratio }
        };
        return Err(error.into());
    }
    if rules.acceptance != Acceptance::Trusted {
        return Ok(());
    }
    let is_singular = condition * T::ROUNDOFF * rules.margin >= 1.0
        || match a {
            Some(a) if singularity_indicator > NEAR_SINGULAR => {
                singular::has_null_vector(engine, a, x)?
            }
            _ => false,
        };
    if !is_singular {
        return Ok(());
    }
    let better = match a {
        Some(a) if rules.rescaling != Rescaling::Never && !will_drop_strassen => {
            x.better_scaling(engine, a)?
        }
        _ => None,
    };
    Err(Failure { better, ..Error::IllConditioned { condition }.into() })
}

/// Makes sure of the error of a result from an admitted X, which gave this `diagnostics`.
fn check_accuracy<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    rules: Rules,
    a: Option<A>,
    answer: &mut dyn Refinable<T, A>,
    diagnostics: Diagnostics,
) -> Result<Accepted, Failure> {
    let bound = answer.bound();
    let mut accepted = Accepted { diagnostics, error: bound.error, refined: false };
    if rules.acceptance == Acceptance::Trusted {
        match a {
            Some(a) if bound.needs_measurement() || answer.needs_componentwise_check() => {
                let goal = (STABILITY_LIMIT * bound.inherent).min(ERROR_LIMIT / 4.0);
                for step in 0..=MAX_REFINEMENTS {
                    let Some(measured) = answer.measure(engine, a, Detail::Check)? else { break };
                    accepted.error = measured.estimate;
                    if step == MAX_REFINEMENTS
                        || measured.meets(goal)
                        || !answer.refine(engine, a)?
                    {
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
            let better = a.filter(|_| may_rescale).and_then(|a| answer.fitted_scaling(a));
            if better.is_some() || accepted.error > ERROR_LIMIT {
                let acceptable = a.filter(|_| accepted.error <= ERROR_LIMIT).map(|a| {
                    let (rows, cols) = a.exponents();
                    Box::new(Scaling { rows: rows.to_vec(), cols: cols.to_vec() })
                });
                return Err(Failure {
                    error: Error::IllConditioned { condition: bound.condition::<T>() },
                    better,
                    acceptable,
                });
            }
        }
    }
    if let (Some(a), Detail::Report) = (a, rules.detail)
        && let Some(measured) = answer.measure(engine, a, Detail::Report)?
    {
        // Where the measurement is too uncertain to improve on the verdict, that stands.
        accepted.error = measured.estimate.min(accepted.error.max(measured.error));
    }
    Ok(accepted)
}

/// The relative error that underflow adds to a result whose largest entry is 2 to this power.
fn underflow<T: Float>(log_size: f64) -> f64 {
    (limits::least_exponent::<T>() - log_size).exp2() * T::ROUNDOFF
}

/// Adds that to `error`, and refuses a result of which underflow leaves no digit.
pub(crate) fn with_underflow<T: Float>(
    acceptance: Acceptance,
    error: f64,
    log_size: f64,
) -> Result<f64, Error> {
    let loss = underflow::<T>(log_size);
    if loss > ERROR_LIMIT && acceptance != Acceptance::Unchecked {
        return Err(Error::Underflow);
    }
    Ok(error + loss.min(1.0))
}
