//! The reports on results that a kernel for small matrices has accepted.

use factor::engine::condition::{self, ColumnSums, Rescaled};
use factor::engine::determinant::Product;
use factor::engine::{Orientation, Solver};
use matcore::{Error, Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::{Engine, Line, SmallLu, zeros};

use super::{Source, determinant, with_entries};
use crate::check::limits::{MEASURED_COLUMNS, REPORT_PROBES};
use crate::check::small::{self, Subject};
use crate::check::{Determinant, Evidence, ImplicitInverse, Problem, Rules, System, certify};
use crate::driver::columns::Columns;
use crate::driver::route::{self, Route};
use crate::driver::solve::solve_pending;
use crate::methods::adjugate::Definiteness;
use crate::{Cause, Method, Options, Path, Report, Retry};

impl Source {
    /// The report without its measurements.
    #[inline(always)]
    fn describe(self, route: &Route) -> Report {
        let method = match (self.definiteness, self.path, route.method) {
            (Definiteness::Positive, ..) => Method::Cholesky,
            (_, Path::Adjugate, _) => Method::Adjugate,
            (_, Path::SmallLu, method @ (Method::Triangular | Method::Diagonal)) => method,
            (_, Path::SmallLu, _) => Method::Lu,
            _ => Method::GaussJordan,
        };
        // The lanes decline a matrix that fails as positive definite, so they make no second attempt.
        let was_not_definite = route.method == Method::Cholesky
            && method != Method::Cholesky
            && self.path != Path::Lanes;
        let retry =
            Retry { method: route.method, used_strassen: false, cause: Cause::NotPositiveDefinite };
        let retries = if was_not_definite { vec![retry] } else { vec![] };
        Report { method, retries, path: self.path, ..route.report() }
    }

    /// The report on `subject`, which is measured with `x`, the inverse of `a` in row-major order.
    #[inline(always)]
    pub(super) fn report<T: Float>(
        self,
        route: &Route,
        a: ArrayView2<T>,
        x: &[T],
        subject: Subject<T>,
    ) -> Result<Report> {
        let (n, report) = (a.nrows(), self.describe(route));
        let evidence = with_entries(a, |a| small::measure(report.method, n, a, x, subject));
        Ok(evidence.ok_or(Error::OutOfMemory { rows: n, cols: n })?.describe(report))
    }

    /// [`Self::report`], for a caller that has not kept the route.
    #[inline(never)]
    pub(super) fn report_along<T: Float>(
        self,
        options: &Options,
        a: ArrayView2<T>,
        x: &[T],
        subject: Subject<T>,
    ) -> Result<Report> {
        route::along(
            options,
            a,
            #[inline(always)]
            |route| self.report(route, a, x, subject),
        )
    }
}

/// The report on `subject`, which the lane kernel has made from `x`, the inverse of `a` in row-major order.
#[inline(always)]
pub(in crate::driver) fn on_lanes<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    x: &[T],
    subject: Subject<T>,
) -> Result<Report> {
    Source { path: Path::Lanes, definiteness: Definiteness::Other }
        .report_along(options, a, x, subject)
}

/// A result of LU in cache.
#[derive(Clone, Copy)]
pub(super) enum Measurand<'a, T> {
    /// The right-hand sides, and the solutions.
    Solution(ArrayView2<'a, T>, ArrayView2<'a, T>),
    Determinant(Product<T>),
}

type Borrowed<'a, T> = SmallLu<T, &'a mut [Line]>;

/// The report on a `result` of the factors `lu` of `a`.
#[inline(never)]
pub(super) fn on_factors<T: Float>(
    options: &Options,
    source: Source,
    lu: &Borrowed<T>,
    a: ArrayView2<T>,
    result: Measurand<T>,
) -> Result<Report> {
    let n = a.nrows();
    if !route::reports_by_inverse(n) {
        let report = source.describe(&route::for_factors(options, a)?);
        return Ok(by_general_check(report.method, lu, a, result)?.describe(report));
    }
    // Solving for the rows of the inverse makes X·A − I the small residual.
    let (mut identity, mut inverse) = (zeros(n, n)?, zeros(n, n)?);
    identity.diag_mut().fill(T::one());
    lu.solve(true, identity.view(), inverse.view_mut().reversed_axes())
        .ok_or(Error::OutOfMemory { rows: n, cols: n })?;
    let subject = match &result {
        Measurand::Solution(b, x) => Subject::Solution(b, x),
        Measurand::Determinant(det) => determinant::subject(a, *det)?,
    };
    with_entries(inverse.view(), |x| source.report_along(options, a, x, subject))
}

/// The factors as a solver for A.
struct InCache<'a, 'm, T>(&'a Borrowed<'m, T>);

impl<T: Float> Solver<T> for InCache<'_, '_, T> {
    fn dim(&self) -> (usize, usize) {
        (self.0.order(), self.0.order())
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        let ((rows, cols), given) = (b.dim(), engine.to_owned(b.view())?);
        self.0
            .solve(trans == Orientation::Transposed, given.view(), b)
            .ok_or(Error::OutOfMemory { rows, cols })
    }
}

/// Measures the `result`. Scaling by powers of two is exact, so the solution that is computed here again is the same.
fn by_general_check<T: Float>(
    method: Method,
    lu: &Borrowed<T>,
    a: ArrayView2<T>,
    result: Measurand<T>,
) -> Result<Evidence> {
    let (n, trans, rules) = (a.nrows(), Orientation::Plain, Rules::MEASURE);
    Engine::run_here(Strassen::Off, n, MEASURED_COLUMNS.max(REPORT_PROBES), |engine| {
        let problem = &Problem::new(engine, Some(a), None, zeros(n, n)?.view_mut(), method, None)?;
        let (given, scaled) = (InCache(lu), problem.view(a.view()));
        let solver = &Rescaled::equilibrated(&given, &problem.scaling);
        let x = ImplicitInverse::of_solver(engine, problem, scaled, solver)?;
        let mut evidence = match result {
            Measurand::Solution(b, _) => {
                let system = System { solver, trans, problem, evidence: &x.evidence };
                solve_pending(engine, rules, system, Some(a), &mut Columns::new(b))
            }
            Measurand::Determinant(_) => {
                certify::accurate(engine, rules, Some(scaled), &mut Determinant::new(&x, method, n))
            }
        }?;
        let given =
            condition::estimate(engine, solver, trans, &problem.scaling, &ColumnSums::of(a))?;
        evidence.given_condition = Some(given);
        Ok(evidence)
    })
}
