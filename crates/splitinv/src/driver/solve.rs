//! A linear system, as by gesvx: equilibrate, factor, estimate the condition number, solve and refine.
//!
//! [`solve`] takes the first path that accepts its result. The general one is [`gesvx`], and `check/certify.rs` has its verdicts.

use factor::engine::Orientation;
use matcore::internal::column_shifts;
use matcore::{Field, Float, Result, for_floats, precompiled};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{DefaultFloatMode, Engine, require_allocatable, zeros};

use super::columns::Columns;
use super::factor::{Factored, Purpose};
use super::kept::KeptFactors;
use super::retry::{Attempts, RetryPolicy};
use super::{Reported, mixed, route, small};
use crate::check::{Detail, Evidence, Failure, Rules, Solution, Solved, System, certify};
use crate::scale::Scaler;
use crate::structure::completed;
use crate::{Method, Options, Report};

/// X such that A·X = B, for shapes that fit.
#[inline(always)]
pub(crate) fn solve<T: Field>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    if let Some(solve) = small_path(options, b) {
        let (mut x, mut report) = (zeros(b.nrows(), b.ncols())?, Report::unmeasured(Method::Lu));
        let wanted = (detail == Detail::Report).then_some(&mut report);
        if solve(options, a, b, x.view_mut(), wanted).is_some() {
            return Ok((x, report));
        }
    }
    by_factors(options, detail, a, b)
}

/// [`solve`] into `x`, which has the shape of `b` and contiguous rows.
#[inline(always)]
pub(crate) fn solve_to<T: Field>(
    options: &Options,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result {
    if small_path(options, b).and_then(|solve| solve(options, a, b, x.view_mut(), None)).is_some() {
        return Ok(());
    }
    by_factors(options, Detail::Check, a, b).map(|(solution, _)| x.assign(&solution))
}

type Small<T> =
    fn(&Options, ArrayView2<T>, ArrayView2<T>, ArrayViewMut2<T>, Option<&mut Report>) -> Option<()>;

/// The fast path, if the system is small and has floats.
#[inline(always)]
fn small_path<T: Field>(options: &Options, b: ArrayView2<T>) -> Option<Small<T>> {
    use small::solve::solve;
    for_floats!(OnRequest: solve as Small<T>).filter(|_| route::is_small_system(options, b))
}

fn by_factors<T: Field>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let n = a.nrows();
    require_allocatable::<T>(n, b.ncols())?;
    Engine::for_passes(n).require_finite("b", b)?;
    require_allocatable::<T>(n, n)?;
    precompiled!(
        OnRequest: of_floats else of_exact
            as fn(&Options, Detail, ArrayView2<T>, ArrayView2<T>) -> Reported<Array2<T>>
    )(&options.for_solves(), detail, a, b)
}

fn of_exact<T: Field>(
    options: &Options,
    _: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    Ok((
        KeptFactors::new(options, a)?.solve(Orientation::Plain, b)?.0,
        Report::unmeasured(Method::Lu),
    ))
}

fn of_floats<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let (_mode, a) = (DefaultFloatMode::enter(), completed(options.structure, a)?);
    let a = a.view();
    if b.is_empty() {
        let report = Factored::checked(options, detail, Purpose::Solves, a)?.1;
        return Ok((zeros(b.nrows(), b.ncols())?, report));
    }
    let route = route::for_factors(options, a)?;
    if let Some(solved) = mixed::solve(options, detail, &route, a, b) {
        return Ok(solved);
    }
    let attempts = RetryPolicy::for_factors(a).with_rhs(b.ncols()).start(options, detail, route);
    gesvx(attempts, a, b)
}

/// The general path, for a `b` that is finite and not empty.
fn gesvx<T: Float>(
    mut attempts: Attempts<T>,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let (mut columns, trans) = (Columns::new(b), Orientation::Plain);
    let (f, mut evidence) = loop {
        let outcome = attempts.on_engine(|engine, attempt| {
            // Equilibrate (geequb), and factor (getrf, potrf, hetrf or geqrf).
            let mut f = Factored::new(engine, attempt, a)?;
            // Estimate the condition number (gecon). `certify::nonsingular` refuses a singular matrix, and `certify::accurate`
            // factors from which no solution would have a correct digit.
            f.certify(engine, attempt.rules, Purpose::Solves, a)?;
            // Solve, bound the errors, and refine.
            let evidence =
                solve_pending(engine, attempt.rules, f.system(trans), Some(a), &mut columns)?;
            Ok((f, evidence))
        });
        match outcome {
            Ok(accepted) => break accepted,
            // Try without Strassen's scheme, by a more robust method or under a better scaling, or else give up.
            Err(failure) => attempts.retry(failure)?,
        }
    };
    if attempts.detail() == Detail::Report {
        evidence.given_condition = Some(f.condition_of(a)?);
    }
    columns.finish(attempts.report(&evidence))
}

/// Solves for the columns that have not passed yet, and has them judged. `a` is the factored matrix, if that has been kept.
pub(super) fn solve_pending<T: Float>(
    engine: &Engine<T>,
    rules: Rules,
    system: System<T>,
    a: Option<ArrayView2<T>>,
    columns: &mut Columns<T>,
) -> Result<Evidence, Failure> {
    let b = columns.pending()?;
    let solved = getrs(engine, system, b.view())?;
    gerfs(engine, rules, system, a, solved, columns)
}

/// Solves Â·X̂ = R·B·D by conventional products.
pub(super) fn getrs<'b, T: Float>(
    engine: &Engine<T>,
    system: System<T>,
    b: ArrayView2<'b, T>,
) -> Result<Solved<'b, T>> {
    engine.turn_off_strassen();
    let r = system.exponents().0;
    let (shifts, mut x) = (column_shifts(b, r), engine.to_owned(b)?);
    Scaler::new(r, &shifts).scale(engine, x.view_mut())?;
    system.solver.solve_in_place(engine, system.trans, x.view_mut())?;
    engine.require_no_overflow(x.view()).map(|()| Solved { b, shifts, x, refined: false })
}

/// Has the checker refine the small entries of what was `solved`, and then bound, measure and refine its forward error. The
/// columns that pass are entered.
pub(super) fn gerfs<T: Float>(
    engine: &Engine<T>,
    rules: Rules,
    system: System<T>,
    a: Option<ArrayView2<T>>,
    solved: Solved<T>,
    columns: &mut Columns<T>,
) -> Result<Evidence, Failure> {
    let a = a.as_ref().map(|a| system.problem.view(a.view()).oriented(system.trans));
    let Solved { b, shifts, x, refined } = solved;
    let mut solved = Solved { b: b.view(), shifts, x, refined };
    if let Some(a) = a {
        solved.refine_small_entries(engine, rules, system, a)?;
    }
    let mut solution = Solution::new(system, solved);
    let verdict = certify::accurate(engine, rules, a, &mut solution);
    let fails = |error| rules.is_too_inaccurate(system.evidence, a, error);
    columns.enter(engine, system, solution, verdict.is_err().then_some(&fails));
    verdict.map(|evidence| columns.evidence(evidence))
}
