//! The checked inverse of a float matrix: equilibrate, invert, judge, and try again if that can help.

use matcore::internal::{Scaling, larger_part};
use matcore::{Error, Float};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::Engine;

use crate::checks::doubt::DOUBT;
use crate::checks::equilibrate::{Scaled, Scaler};
use crate::checks::probe::{Baseline, Evidence, worst};
use crate::checks::{RATIO_LIMIT, ROWWISE_LIMIT, vectors};
use crate::methods::{Factors, Keep, Recipe};
use crate::{Acceptance, Cause, Method, Options, Report, Retry, Structure};

/// All that an inversion yields beside the inverse.
pub(crate) struct Outcome<T> {
    pub report: Report,
    pub scaling: Scaling,
    /// Of the equilibrated matrix.
    pub factors: Option<Factors<T>>,
}

/// A failed attempt.
pub(crate) struct Failure {
    /// What the caller is told if no attempt is left.
    pub error: Error,
    /// A scaling under which the matrix may not be singular.
    pub better: Option<Scaling>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, better: None }
    }
}

/// The settings of a further attempt, and why it is made.
pub(crate) struct Next {
    pub cause: Cause,
    pub method: Method,
    pub strassen: Strassen,
}

impl Options {
    /// What to try after `method` gave `error`, if anything: the same without Strassen, then a more robust method.
    pub(crate) fn next_attempt(
        &self,
        method: Method,
        engine: &Engine<impl Float>,
        error: &Error,
    ) -> Option<Next> {
        let may_swap = self.method == Method::Auto
            && !matches!(self.structure, Structure::PositiveDefinite(_));
        let (cause, method) = match error {
            // A wrong guess at the structure says nothing against Strassen.
            Error::NotPositiveDefinite { .. } if may_swap => {
                let (cause, strassen) = (Cause::NotPositiveDefinite, engine.strassen());
                return Some(Next { cause, method: Method::Brsi, strassen });
            }
            Error::NotPositiveDefinite { .. } if engine.used_strassen() => {
                (Cause::NotPositiveDefinite, method)
            }
            Error::Singular { .. } | Error::IllConditioned { .. } if engine.used_strassen() => {
                (Cause::Condition, method)
            }
            Error::Inaccurate { .. } if engine.used_strassen() => (Cause::Residual, method),
            Error::Inaccurate { .. } if may_swap && method == Method::Cholesky => {
                (Cause::Residual, Method::Brsi)
            }
            Error::Inaccurate { .. } if may_swap && method != Method::Sqr => {
                (Cause::Residual, Method::Sqr)
            }
            _ => return None,
        };
        Some(Next { cause, method, strassen: Strassen::Off })
    }
}

/// Writes the inverse of `a`, which is not empty, to `x`, which has contiguous rows.
pub(crate) fn invert<T: Float>(
    options: &Options,
    method: Method,
    keep: Keep,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Outcome<T>, Error> {
    let mut recipe = Recipe::new(options, method, keep)?;
    let mut retries = Vec::new();
    // The second scaling, and the refusal that stands if it does not help.
    let mut rescaled: Option<(Scaling, Error)> = None;
    loop {
        let engine = Engine::new(recipe.strassen, a.nrows());
        let scaling = rescaled.as_ref().map(|(scaling, _)| scaling.clone());
        let Failure { error, better } =
            match engine.enter(|| attempt(&engine, &recipe, Some(a), x.view_mut(), scaling)) {
                Ok(mut outcome) => {
                    outcome.report.retries = retries;
                    return Ok(outcome);
                }
                Err(failure) => failure,
            };
        let (method, used_strassen) = (recipe.method, engine.used_strassen());
        let next = match (options.next_attempt(method, &engine, &error), better, &rescaled) {
            (Some(next), ..) => next,
            (None, Some(better), None) => {
                rescaled = Some((better, error));
                Next { cause: Cause::Condition, method, strassen: Strassen::Off }
            }
            (None, _, Some((_, refusal))) if error != Error::Overflow => {
                return Err(refusal.clone());
            }
            _ => return Err(error),
        };
        retries.push(Retry { method, used_strassen, cause: next.cause });
        (recipe.method, recipe.strassen) = (next.method, next.strassen);
    }
}

/// One attempt. Without `a`, the matrix is in `x` and will be lost.
pub(crate) fn attempt<T: Float>(
    engine: &Engine<T>,
    recipe: &Recipe,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
    scaling: Option<Scaling>,
) -> Result<Outcome<T>, Failure> {
    let baseline = Baseline::load(engine, a, x.view_mut(), recipe.method, scaling)?;
    let factors =
        recipe.run_on_floats(engine, x.view_mut()).map_err(|error| explain(error, x.view()))?;
    let mut evidence = baseline.examine(engine, x.view_mut());
    let scaled = a.map(|a| Scaled { a, scaling: &baseline.scaling });
    if recipe.options.acceptance != Acceptance::Unchecked {
        require_small_residual(engine, recipe, a.is_some(), evidence)?;
    }
    if recipe.options.acceptance == Acceptance::Trusted {
        require_regular(engine, recipe.method, scaled, x.view(), evidence)?;
    }
    let mut refined = false;
    if let Some(scaled) = scaled
        && (recipe.options.method, recipe.method) == (Method::Auto, Method::Brsi)
        && recipe.options.acceptance == Acceptance::Trusted
        && baseline.is_sparse()
        && scaled.needs_refining(engine, x.view(), evidence.condition)
    {
        scaled.refine(x.view_mut()).map_err(|error| explain(error, x.view()))?;
        (refined, evidence) = (true, baseline.examine(engine, x.view_mut()));
        require_small_residual(engine, recipe, true, evidence)?;
    }
    // A⁻¹ = C·X·R
    Scaler::new(&baseline.scaling.cols, &baseline.scaling.rows).scale(engine, x)?;
    let Evidence { condition: scaled_condition, ratio: residual, .. } = evidence;
    let report = Report {
        method: recipe.method,
        used_strassen: engine.used_strassen(),
        retries: Vec::new(),
        refined,
        scaled_condition,
        residual,
    };
    Ok(Outcome { report, scaling: baseline.scaling, factors })
}

/// What an error inside a method says about the matrix. A zero pivot shows it singular only if the
/// elimination, whose remains are `work`, has not grown.
pub(crate) fn explain<T: Float>(error: Error, work: ArrayView2<T>) -> Error {
    let grew = || worst(work.iter().map(|&x| larger_part(x).into())) > 64.0 * work.nrows() as f64;
    match error {
        Error::Singular { .. } if grew() => Error::Inaccurate { residual: f64::INFINITY },
        Error::Overflow => Error::Inaccurate { residual: f64::INFINITY },
        Error::RankDeficient { condition } => Error::IllConditioned { condition },
        error => error,
    }
}

fn require_small_residual<T: Float>(
    engine: &Engine<T>,
    recipe: &Recipe,
    can_retry: bool,
    evidence: Evidence,
) -> Result<(), Error> {
    // Where a retry could do better, the result must be as good as a stable one usually is.
    let improvable = engine.used_strassen()
        || (recipe.options.method == Method::Auto && recipe.method == Method::Brsi);
    let strict = can_retry && improvable && !recipe.is_printed();
    if evidence.ratio < RATIO_LIMIT && (!strict || evidence.rowwise <= ROWWISE_LIMIT) {
        Ok(())
    } else if !evidence.condition.is_finite()
        && !strict
        && !recipe.is_printed()
        && !matches!(recipe.method, Method::Brsi | Method::Rsi | Method::Skul)
    {
        // These methods have no growth, so it is the inverse itself that is out of range.
        Err(Error::IllConditioned { condition: f64::INFINITY })
    } else {
        Err(Error::Inaccurate { residual: evidence.ratio })
    }
}

/// Refuses a matrix that is singular to working precision.
fn require_regular<T: Float>(
    engine: &Engine<T>,
    method: Method,
    scaled: Option<Scaled<T>>,
    x: ArrayView2<T>,
    evidence: Evidence,
) -> Result<(), Failure> {
    /// How far below 1/ε the condition number must stay when no closer look is possible.
    const BLIND_MARGIN: f64 = 16.0;
    let (condition, error_bound) = (evidence.condition, evidence.condition * T::ROUNDOFF);
    let Some(scaled) = scaled else {
        return if error_bound * BLIND_MARGIN < 1.0 {
            Ok(())
        } else {
            Err(Error::IllConditioned { condition }.into())
        };
    };
    let apply_inverse = |v: &[T]| Ok(vectors::times(engine, x, v));
    let in_doubt = error_bound > DOUBT || evidence.defect > DOUBT;
    if error_bound >= 1.0 || (in_doubt && scaled.looks_singular(engine, &apply_inverse)?) {
        let better =
            if method == Method::Cholesky { None } else { scaled.better_scaling(engine, x) };
        return Err(Failure { error: Error::IllConditioned { condition }, better });
    }
    let spread = |exponents: &[i32]| {
        exponents.iter().max().zip(exponents.iter().min()).map_or(0, |(max, min)| max - min)
    };
    if error_bound * f64::from(spread(&scaled.scaling.rows) + spread(&scaled.scaling.cols)).exp2()
        >= 1.0
    {
        let condition = scaled.unscaled_sensitivity(engine, x);
        if condition * T::ROUNDOFF >= 1.0 {
            return Err(Error::IllConditioned { condition }.into());
        }
    }
    Ok(())
}
