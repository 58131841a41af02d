//! What follows a failed attempt: one without Strassen's scheme, by a more robust method, or under a better
//! scaling. A method that the caller has named is never exchanged for another.

use factor::engine::matching;
use matcore::internal::Scaling;
use matcore::{Error, Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::Engine;

use super::route::{self, Route};
use crate::check::limits::{MAX_RESCALINGS, REPORT_PROBES};
use crate::check::{Detail, Evidence, Failure, Growth, Margin, Problem, Rescaling, Rules};
use crate::{Acceptance, Cause, Method, Options, Report, Retry, Structure};

/// How the first attempt is scaled, and what may follow it.
pub(super) struct RetryPolicy<'a, T> {
    scope: Scope<'a, T>,
    /// The first scaling, unless it is the usual one for the method.
    scaling: Option<Scaling>,
    /// The method for a matrix without structure.
    general: Method,
    margin: Margin,
    /// The largest dimension, and how many rows or columns the first attempt works on.
    extent: (usize, usize),
}

/// What a further attempt may change.
#[derive(Clone, Copy)]
enum Scope<'a, T> {
    /// Nothing, since the matrix has been overwritten.
    Nothing,
    /// Only the use of Strassen's scheme.
    Arithmetic,
    /// Also the scaling of this square matrix, and the method if the options allow.
    Everything(ArrayView2<'a, T>),
}

/// The settings of one attempt.
#[derive(Clone)]
pub(super) struct Attempt<'a> {
    pub options: &'a Options,
    pub route: Route,
    /// `None` stands for the usual scaling of the method.
    pub scaling: Option<Scaling>,
    pub rules: Rules,
    pub is_first: bool,
}

impl Attempt<'_> {
    /// Writes Â to `work`, from `a` or in place, and measures it.
    pub(super) fn equilibrate<T: Float>(
        &self,
        engine: &Engine<T>,
        a: Option<ArrayView2<T>>,
        work: ArrayViewMut2<T>,
    ) -> Result<Problem<T>> {
        if a.is_some_and(|a| route::needs_conventional_products(engine.strassen(), a)) {
            engine.turn_off_strassen();
        }
        let (Route { method, analysis }, scaling) = (&self.route, self.scaling.clone());
        Problem::new(engine, a, analysis.sparsity(), work, *method, scaling)
    }
}

impl<'a, T: Float> RetryPolicy<'a, T> {
    fn new(scope: Scope<'a, T>, extent: (usize, usize)) -> Self {
        Self { scope, scaling: None, general: Method::Brsi, margin: Margin::Usual, extent }
    }

    /// The default policy, for an inverse whose caller keeps A.
    pub(super) fn for_inverse(a: ArrayView2<'a, T>) -> Self {
        Self::new(Scope::Everything(a), a.dim())
    }

    /// The default policy for factors, whose general method is LU.
    pub(super) fn for_factors(a: ArrayView2<'a, T>) -> Self {
        Self { general: Method::Lu, ..Self::for_inverse(a) }
    }

    /// The policy for `nrhs` solves with kept factors of order `n`. A retry needs the kept matrix `a`.
    pub(super) fn for_kept_factors(a: Option<ArrayView2<'a, T>>, n: usize, nrhs: usize) -> Self {
        let scope = a.map_or(Scope::Nothing, Scope::Everything);
        Self { general: Method::Lu, ..Self::new(scope, (n.max(nrhs), nrhs)) }
    }

    /// The policy for a matrix of order `n` that is overwritten. It allows one attempt.
    pub(super) fn in_place(n: usize, scaling: Scaling) -> Self {
        let policy = Self::with_fixed_scaling((n, n), scaling);
        Self { scope: Scope::Nothing, margin: Margin::InPlace, ..policy }
    }

    /// The policy for a result that another scaling or method would change.
    pub(super) fn with_fixed_scaling(extent: (usize, usize), scaling: Scaling) -> Self {
        Self { scaling: Some(scaling), ..Self::new(Scope::Arithmetic, extent) }
    }

    /// Also refuses a matrix whose columns are linearly dependent to working precision.
    pub(super) fn requiring_full_rank(self) -> Self {
        Self { margin: Margin::Rank, ..self }
    }

    /// Makes the workspace large enough for `nrhs` right-hand sides.
    pub(super) fn with_rhs(self, nrhs: usize) -> Self {
        Self { extent: (self.extent.0.max(nrhs), self.extent.1.max(nrhs)), ..self }
    }

    /// The state before the first attempt, which goes along `route`.
    pub(super) fn start(
        self,
        options: &'a Options,
        detail: Detail,
        route: Route,
    ) -> Attempts<'a, T> {
        let (strassen, rules) =
            (route::strassen(options, &route), self.rules(options, detail, &route, 0));
        Attempts {
            current: Attempt {
                options,
                route,
                scaling: self.scaling.clone(),
                rules,
                is_first: true,
            },
            policy: self,
            strassen,
            used_strassen: false,
            retries: Vec::new(),
            scalings: Vec::new(),
            acceptable: None,
            refusal: None,
        }
    }

    /// The method for a matrix without structure, if a retry may change the method.
    fn general_method(&self, options: &Options) -> Option<Method> {
        let may_change = matches!(self.scope, Scope::Everything(_))
            && options.method == Method::Auto
            && !matches!(options.structure, Structure::PositiveDefinite(_));
        may_change.then_some(self.general)
    }

    fn rules(&self, options: &Options, detail: Detail, route: &Route, rescalings: usize) -> Rules {
        use Method::{Brsi, GaussJordan, Ldl, Lu, Rsi, Skul};
        let method = route.method;
        let eliminates = matches!(method, Brsi | Rsi | Skul | Lu | GaussJordan | Ldl);
        Rules {
            method,
            acceptance: match options.acceptance {
                // LU stands in for LDLᴴ only as long as its residual is as small.
                Acceptance::Unchecked if route.is_indefinite_band() => Acceptance::IllConditioned,
                acceptance => acceptance,
            },
            detail,
            margin: self.margin,
            growth: match () {
                () if eliminates && self.general_method(options).is_some() => Growth::Avoidable,
                () if eliminates || options.is_printed() => Growth::Possible,
                () => Growth::Never,
            },
            may_drop_strassen: !matches!(self.scope, Scope::Nothing) && !options.is_printed(),
            rescaling: match (self.scope, rescalings) {
                // Only the default acceptance can tell that a new scaling has not just hidden a zero pivot.
                _ if options.acceptance != Acceptance::Trusted => Rescaling::Never,
                _ if options.method == Ldl => Rescaling::Never,
                (Scope::Everything(_), 0) => Rescaling::OnAccuracyLoss,
                (Scope::Everything(_), ..MAX_RESCALINGS) => Rescaling::OnRefusal,
                _ => Rescaling::Never,
            },
        }
    }

    /// For a matrix that looked singular, the scaling by weighted matching, which needs no computed inverse.
    fn matching(&self, attempt: &Attempt, error: &Error) -> Option<Scaling> {
        let Scope::Everything(a) = self.scope else { return None };
        // For a positive definite matrix, the usual scaling is that one already.
        if !matches!(error, Error::Singular { .. } | Error::IllConditioned { .. })
            || attempt.route.method == Method::Cholesky
            || attempt.rules.rescaling == Rescaling::Never
        {
            return None;
        }
        let present = attempt.scaling.clone().unwrap_or_else(|| Scaling::equilibrating(a));
        matching::for_inverse(a, &present)
    }
}

/// The attempts at one result. The driver makes each, and calls [`Self::retry`] until one passes.
pub(super) struct Attempts<'a, T> {
    policy: RetryPolicy<'a, T>,
    current: Attempt<'a>,
    strassen: Strassen,
    /// Whether the current attempt has used Strassen's scheme.
    used_strassen: bool,
    retries: Vec<Retry>,
    /// The scalings that have been tried after the first.
    scalings: Vec<Scaling>,
    /// If no other scaling helps, this one is taken after all, or else the first `refusal` stands.
    acceptable: Option<Scaling>,
    refusal: Option<Error>,
}

impl<T: Float> Attempts<'_, T> {
    pub(super) fn detail(&self) -> Detail {
        self.current.rules.detail
    }

    /// Enters the thread pool with an engine for the current attempt, as [`Engine::run`] does.
    pub(super) fn on_engine<R: Send>(
        &mut self,
        job: impl FnOnce(&Engine<T>, &Attempt) -> Result<R, Failure> + Send,
    ) -> Result<R, Failure> {
        let (size, attempt) = (self.policy.extent.0.max(REPORT_PROBES), &self.current);
        let width = if attempt.is_first { self.policy.extent.1 } else { size };
        let outcome;
        (outcome, self.used_strassen) = Engine::run_thin(self.strassen, size, width, |engine| {
            Ok((job(engine, attempt), engine.used_strassen()))
        })?;
        outcome
    }

    /// The report on the current attempt, which has passed with this `evidence`.
    pub(super) fn report(self, evidence: &Evidence) -> Report {
        let Self { used_strassen, retries, current, .. } = self;
        evidence.describe(Report { used_strassen, retries, ..current.route.report() })
    }

    /// Prepares the attempt that follows a `failure`, or gives the error for the caller if none is left.
    pub(super) fn retry(&mut self, failure: Failure) -> Result {
        let (Attempt { options, route, .. }, policy) = (&self.current, &self.policy);
        let (error, used_strassen) = (failure.error, self.used_strassen);
        let fallback =
            route::fallback(route, used_strassen, &error, policy.general_method(options))
                .filter(|_| !matches!(policy.scope, Scope::Nothing));
        let (cause, next) = match (fallback, failure.better) {
            (Some(fallback), None) => fallback,
            (_, better) => {
                // Bauer's scaling comes from a computed inverse. If that has misled once, the matching goes first.
                let is_new = |scaling: &Scaling| !self.scalings.contains(scaling);
                let matching = || policy.matching(&self.current, &error).filter(is_new);
                let better = match better.filter(is_new) {
                    Some(better) if self.scalings.is_empty() => Some(better),
                    better => matching().or(better),
                };
                let Some(better) = better.or_else(|| self.acceptable.take()) else {
                    let is_new = matches!(error, Error::Overflow | Error::OutOfMemory { .. });
                    return Err(self.refusal.take().filter(|_| !is_new).unwrap_or(error));
                };
                self.scalings.push(better);
                self.refusal.get_or_insert(error);
                self.acceptable = self.acceptable.take().or(failure.acceptable.map(|it| *it));
                // The Hermitian methods need rows and columns scaled alike.
                let is_hermitian = matches!(route.method, Method::Cholesky | Method::Ldl);
                (
                    Cause::Condition,
                    if is_hermitian { route.by(policy.general) } else { route.clone() },
                )
            }
        };
        // A wrong guess at the structure says nothing against Strassen's scheme.
        if cause != Cause::NotPositiveDefinite || next.method == route.method {
            self.strassen = Strassen::Off;
        }
        self.retries.push(Retry { method: route.reported_method(), used_strassen, cause });
        self.current = Attempt {
            options,
            scaling: self.scalings.last().or(policy.scaling.as_ref()).cloned(),
            rules: policy.rules(options, self.detail(), &next, self.scalings.len()),
            route: next,
            is_first: false,
        };
        Ok(())
    }
}
