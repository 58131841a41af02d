//! The one loop that repeats a failed attempt: without Strassen's scheme, by a more robust method, or
//! under a better scaling. A method that the caller has named is never exchanged for another.

use matcore::internal::Scaling;
use matcore::{Error, Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::Engine;

use super::Reported;
use super::route::{self, Route};
use crate::check::limits::{IN_PLACE_MARGIN, MAX_RESCALINGS, RANK_MARGIN, REPORT_PROBES};
use crate::check::{Accepted, Detail, Equilibrated, Failure, Growth, Refinement, Rescaling, Rules};
use crate::scale::matching;
use crate::{Acceptance, Cause, Method, Options, Report, Retry, Structure};

/// How the first attempt is scaled, and what may follow it.
pub(super) struct RetryPolicy<'a, T> {
    scope: Scope<'a, T>,
    /// The first scaling, unless it is the usual one for the method.
    scaling: Option<Scaling>,
    /// The method for a matrix without structure.
    general: Method,
    /// The matrix counts as singular from κ·ε·`margin` = 1.
    margin: f64,
    /// The largest dimension, and how many rows or columns the first attempt works on.
    extent: (usize, usize),
    refinement: Refinement,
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
    ) -> Result<Equilibrated<T>> {
        if a.is_some_and(|a| route::is_too_sparse(engine.strassen(), a)) {
            engine.turn_off_strassen();
        }
        let (Route { method, analysis }, scaling) = (&self.route, self.scaling.clone());
        Equilibrated::new(engine, a, analysis.sparsity(), work, *method, scaling)
    }
}

type Make<'a, T> = dyn FnMut(&Engine<T>, &Attempt) -> Result<Accepted, Failure> + Send + 'a;

impl<'a, T: Float> RetryPolicy<'a, T> {
    fn new(scope: Scope<'a, T>, extent: (usize, usize)) -> Self {
        let refinement = Refinement::AsNeeded;
        Self { scope, scaling: None, general: Method::Brsi, margin: 1.0, extent, refinement }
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
        Self { scope: Scope::Nothing, margin: IN_PLACE_MARGIN, ..policy }
    }

    /// The policy for a result that another scaling or method would change.
    pub(super) fn with_fixed_scaling(extent: (usize, usize), scaling: Scaling) -> Self {
        Self { scaling: Some(scaling), ..Self::new(Scope::Arithmetic, extent) }
    }

    /// Also refuses a matrix whose columns are linearly dependent to working precision.
    pub(super) fn requiring_full_rank(self) -> Self {
        Self { margin: RANK_MARGIN, ..self }
    }

    pub(super) fn refining(self, refinement: Refinement) -> Self {
        Self { refinement, ..self }
    }

    /// Makes the workspace large enough for `nrhs` right-hand sides.
    pub(super) fn with_rhs(self, nrhs: usize) -> Self {
        Self { extent: (self.extent.0.max(nrhs), self.extent.1.max(nrhs)), ..self }
    }

    /// Makes attempts until one passes or none is left. The report's `condition` is that of Â, until the
    /// caller replaces it by that of A.
    pub(super) fn run<R: Send>(
        &self,
        options: &Options,
        detail: Detail,
        route: &Route,
        mut make: impl FnMut(&Engine<T>, &Attempt) -> Result<(R, Accepted), Failure> + Send,
    ) -> Reported<R> {
        let mut kept = None;
        let report = self.until_accepted(options, detail, route, &mut |engine, attempt| {
            let (result, accepted) = make(engine, attempt)?;
            kept = Some(result);
            Ok(accepted)
        })?;
        Ok((kept.expect("an attempt has passed"), report))
    }

    fn until_accepted(
        &self,
        options: &Options,
        detail: Detail,
        first: &Route,
        make: &mut Make<T>,
    ) -> Result<Report> {
        let (mut route, mut strassen) = (first.clone(), route::strassen(options, first));
        let (mut retries, mut scalings) = (Vec::new(), Vec::new());
        // If no other scaling helps, the first is taken after all, or its refusal stands.
        let (mut acceptable, mut refusal) = (None, None);
        loop {
            let method = route.method;
            let attempt = Attempt {
                options,
                route: route.clone(),
                scaling: scalings.last().or(self.scaling.as_ref()).cloned(),
                rules: self.rules(options, detail, &route, scalings.len()),
                is_first: retries.is_empty(),
            };
            let size = self.extent.0.max(REPORT_PROBES);
            let width = if attempt.is_first { self.extent.1 } else { size };
            let (outcome, used_strassen) = Engine::run_thin(strassen, size, width, |engine| {
                Ok((make(engine, &attempt), engine.used_strassen()))
            })?;
            let failure = match outcome {
                Ok(accepted) => {
                    let report = Report { used_strassen, retries, ..attempt.route.report() };
                    return Ok(accepted.describe(report));
                }
                Err(failure) => failure,
            };
            let (error, general) = (failure.error, self.general_method(options));
            let fallback = route::fallback(&route, used_strassen, &error, general)
                .filter(|_| !matches!(self.scope, Scope::Nothing));
            let cause = match (fallback, failure.better) {
                (Some((cause, next)), None) => {
                    // A wrong guess at the structure says nothing against Strassen's scheme.
                    if cause != Cause::NotPositiveDefinite || next.method == method {
                        strassen = Strassen::Off;
                    }
                    route = next;
                    cause
                }
                (_, better) => {
                    let better = better.or_else(|| self.matching(&attempt, &error));
                    let better = better.filter(|better| !scalings.contains(better));
                    let Some(better) = better.or_else(|| acceptable.take()) else {
                        let is_new = matches!(error, Error::Overflow | Error::OutOfMemory { .. });
                        return Err(refusal.filter(|_| !is_new).unwrap_or(error));
                    };
                    scalings.push(better);
                    refusal.get_or_insert(error);
                    acceptable = acceptable.or(failure.acceptable.map(|scaling| *scaling));
                    // The Hermitian methods need rows and columns scaled alike.
                    if matches!(method, Method::Cholesky | Method::Ldl) {
                        route = route.by(self.general);
                    }
                    strassen = Strassen::Off;
                    Cause::Condition
                }
            };
            retries.push(Retry { method: attempt.route.reported_method(), used_strassen, cause });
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
            refinement: self.refinement,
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
        matching::scaling_for(a, &vec![Some(0); a.nrows()], (&present.rows, &present.cols))
    }
}
