//! The loop that tries again: without Strassen, by a more robust method, or under a better scaling.

use matcore::internal::{Scaling, larger_part};
use matcore::{Error, Float};
use ndarray::ArrayView2;
use strassen::Strassen;
use strassen::engine::Engine;

use super::limits::MAX_RESCALINGS;
use super::measure::REPORT_PROBES;
use super::{Accepted, Detail, Growth, Rescaling, Rules, worst};
use crate::scale::matching;
use crate::structure::Found;
use crate::{Acceptance, Cause, Method, Options, Report, Retry, Structure};

/// A result that is wanted.
pub(crate) struct Task<'a, T> {
    pub options: &'a Options,
    pub detail: Detail,
    /// The structure of the matrix, and the first method to try.
    pub found: Found,
    /// The first scaling, unless it is the usual one for the method.
    pub scaling: Option<Scaling>,
    /// The method for a matrix without structure.
    pub general: Method,
    pub scope: RetryScope<'a, T>,
    /// The matrix counts as singular from κ·ε·`margin` = 1.
    pub margin: f64,
    /// The largest dimension, and how many rows or columns the first attempt works on.
    pub extent: (usize, usize),
}

/// What a further attempt may change.
#[derive(Clone, Copy)]
pub(crate) enum RetryScope<'a, T> {
    /// There can be none, since the matrix is lost.
    None,
    /// Only the use of Strassen.
    Arithmetic,
    /// Also the scaling of this square matrix, and the method if the options allow.
    Full(ArrayView2<'a, T>),
}

/// The settings of one attempt.
#[derive(Clone)]
pub(crate) struct Attempt {
    /// With the method of this attempt.
    pub found: Found,
    /// `None` for the usual one.
    pub scaling: Option<Scaling>,
    pub rules: Rules,
    pub is_first: bool,
}

type Make<'a, T> = dyn FnMut(&Engine<T>, &Attempt) -> Result<Accepted, Failure> + Send + 'a;

/// A failed attempt.
pub(crate) struct Failure {
    /// What the caller is told if no attempt is left.
    pub(super) error: Error,
    /// A scaling under which it may go better.
    pub(super) better: Option<Scaling>,
    /// Its own scaling, if its result would do for want of a better one.
    pub(super) acceptable: Option<Box<Scaling>>,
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

impl<'a, T: Float> Task<'a, T> {
    /// The task of inverting a matrix that stays at hand. Others differ from it.
    pub(crate) fn new(
        options: &'a Options,
        detail: Detail,
        found: Found,
        a: ArrayView2<'a, T>,
    ) -> Self {
        let (scope, extent) = (RetryScope::Full(a), a.dim());
        Self {
            options,
            detail,
            found,
            scaling: None,
            general: Method::Brsi,
            scope,
            margin: 1.0,
            extent,
        }
    }

    /// Makes attempts until one passes or none is left. The report's `condition` is that of the
    /// scaled matrix, until the caller puts a better one there.
    pub(crate) fn run<R: Send>(
        &self,
        mut make: impl FnMut(&Engine<T>, &Attempt) -> Result<(R, Accepted), Failure> + Send,
    ) -> Result<(R, Report), Error> {
        let mut kept = None;
        let report = self.until_passed(&mut |engine, attempt| {
            let (result, accepted) = make(engine, attempt)?;
            kept = Some(result);
            Ok(accepted)
        })?;
        Ok((kept.expect("an attempt has passed"), report))
    }

    fn until_passed(&self, make: &mut Make<T>) -> Result<Report, Error> {
        let mut method = self.found.method;
        let mut strassen =
            if self.found.forbids_strassen() { Strassen::Off } else { self.options.strassen };
        let (mut retries, mut scalings) = (Vec::new(), Vec::new());
        // If no other scaling helps, the first is taken after all, or its refusal stands.
        let (mut fallback, mut refusal) = (None, None);
        loop {
            let (rules, is_first) = (self.rules(method, scalings.len()), retries.is_empty());
            let scaling = scalings.last().or(self.scaling.as_ref()).cloned();
            let attempt =
                Attempt { found: self.found.clone().by(method), scaling, rules, is_first };
            let size = self.extent.0.max(REPORT_PROBES);
            let width = if is_first { self.extent.1 } else { size };
            let (outcome, used_strassen) = Engine::run_thin(strassen, size, width, |engine| {
                Ok((make(engine, &attempt), engine.used_strassen()))
            })?;
            let Failure { error, better, acceptable } = match outcome {
                Ok(Accepted { diagnostics, error, refined }) => {
                    let report = Report {
                        used_strassen,
                        retries,
                        refined,
                        relative_error: error,
                        condition: diagnostics.condition,
                        scaled_condition: diagnostics.condition,
                        residual: diagnostics.ratio,
                        ..Report::exact(method)
                    };
                    return Ok(self.found.described(report));
                }
                Err(failure) => failure,
            };
            let given_up = method;
            let cause = match (self.next_method(method, used_strassen, &error), better) {
                (Some((cause, next)), None) => {
                    // A wrong guess at the structure says nothing against Strassen.
                    if cause != Cause::NotPositiveDefinite || next == method {
                        strassen = Strassen::Off;
                    }
                    method = next;
                    cause
                }
                (_, better) => {
                    let better = better.or_else(|| self.matching(&attempt, &error));
                    let better = better.filter(|better| !scalings.contains(better));
                    let Some(better) = better.or_else(|| fallback.take()) else {
                        let is_news = matches!(error, Error::Overflow | Error::OutOfMemory { .. });
                        return Err(refusal.filter(|_| !is_news).unwrap_or(error));
                    };
                    scalings.push(better);
                    refusal.get_or_insert(error);
                    fallback = fallback.or(acceptable.map(|scaling| *scaling));
                    // The Hermitian methods need rows and columns scaled alike.
                    if matches!(method, Method::Cholesky | Method::Ldl) {
                        method = self.general;
                    }
                    strassen = Strassen::Off;
                    Cause::Condition
                }
            };
            retries.push(Retry { method: given_up, used_strassen, cause });
        }
    }

    fn may_swap(&self) -> bool {
        matches!(self.scope, RetryScope::Full(_))
            && self.options.method == Method::Auto
            && !matches!(self.options.structure, Structure::PositiveDefinite(_))
    }

    fn rules(&self, method: Method, rescalings: usize) -> Rules {
        let is_printed = self.options.is_printed();
        let eliminates = matches!(
            method,
            Method::Brsi
                | Method::Rsi
                | Method::Skul
                | Method::Lu
                | Method::GaussJordan
                | Method::Ldl
        );
        Rules {
            method,
            acceptance: self.options.acceptance,
            detail: self.detail,
            margin: self.margin,
            growth: match () {
                () if eliminates && self.may_swap() => Growth::Avoidable,
                () if eliminates || is_printed => Growth::Possible,
                () => Growth::Never,
            },
            may_drop_strassen: !matches!(self.scope, RetryScope::None) && !is_printed,
            rescaling: match (self.scope, rescalings) {
                // Only the default acceptance could tell that another scaling has not just hidden a zero pivot.
                _ if self.options.acceptance != Acceptance::Trusted => Rescaling::Never,
                _ if self.options.method == Method::Ldl => Rescaling::Never,
                (RetryScope::Full(_), 0) => Rescaling::OnAccuracyLoss,
                (RetryScope::Full(_), ..MAX_RESCALINGS) => Rescaling::OnRefusal,
                _ => Rescaling::Never,
            },
        }
    }

    /// What to try after `method` gave `error`, if anything: the same without Strassen, then a more
    /// robust method.
    fn next_method(
        &self,
        method: Method,
        used_strassen: bool,
        error: &Error,
    ) -> Option<(Cause, Method)> {
        let may_swap = self.may_swap();
        Some(match error {
            _ if matches!(self.scope, RetryScope::None) => return None,
            Error::NotPositiveDefinite { .. } if may_swap => {
                (Cause::NotPositiveDefinite, Method::Ldl)
            }
            Error::NotPositiveDefinite { .. } if used_strassen => {
                (Cause::NotPositiveDefinite, method)
            }
            // The general method has more scalings to choose from.
            Error::Singular { .. } | Error::IllConditioned { .. }
                if may_swap && method == Method::Ldl =>
            {
                (Cause::Condition, self.general)
            }
            Error::Singular { .. } | Error::IllConditioned { .. } if used_strassen => {
                (Cause::Condition, method)
            }
            Error::Inaccurate { .. } if used_strassen => (Cause::Residual, method),
            Error::Inaccurate { .. }
                if may_swap && matches!(method, Method::Cholesky | Method::Ldl) =>
            {
                (Cause::Residual, self.general)
            }
            Error::Inaccurate { .. } if may_swap && method != Method::Sqr => {
                (Cause::Residual, Method::Sqr)
            }
            _ => return None,
        })
    }

    /// For a matrix that looked singular, the scaling that does not depend on any computed inverse.
    fn matching(&self, attempt: &Attempt, error: &Error) -> Option<Scaling> {
        let RetryScope::Full(a) = self.scope else { return None };
        let looked_singular =
            matches!(error, Error::Singular { .. } | Error::IllConditioned { .. });
        // For a positive definite matrix, the usual scaling is that one already.
        if !looked_singular
            || attempt.found.method == Method::Cholesky
            || attempt.rules.rescaling == Rescaling::Never
        {
            return None;
        }
        let present = attempt.scaling.clone().unwrap_or_else(|| Scaling::equilibrating(a));
        matching::scaling_for(a, &vec![Some(0); a.nrows()], (&present.rows, &present.cols))
    }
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
