//! The one driver of least squares and the pseudo-inverse, for any shape and rank.
//!
//! A wide matrix is the transpose of a tall one, and single precision is computed in double. Two fast paths come first, and each
//! may only accept: a kernel for the pseudo-inverse of a small matrix, and Cholesky's factor of the Gram matrix. Otherwise
//! `rank.rs` finds the rank by Householder QR, and `reduce.rs` turns the problem into one of full rank.

/// Runs `$job` on the matrices in double precision, and is compiled only for that. `$narrow` converts its result back.
macro_rules! in_double {
    ($job:ident($($argument:expr),*; $($matrix:expr),*), $narrow:expr) => {
        if const { size_of::<T>() == size_of::<T::DoublePrecision>() } {
            $job::<T>($($argument,)* $($matrix),*)
        } else {
            $job::<T::DoublePrecision>($($argument,)* $(convert($matrix)?.view()),*).and_then($narrow)
        }
    };
}

pub(crate) mod dependent;
mod rank;
mod reduce;
mod small;
pub(super) mod sqr;

use factor::engine::singular::NEAR_SINGULAR;
use factor::engine::{Orientation, conjugate, tall};
use matcore::internal::{converted, require_fit, worst};
use matcore::{Error, Float, Result, precompiled};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{DefaultFloatMode, Engine, require_allocatable, zeros};

use crate::check::Detail;
use crate::check::least_squares::{Estimate, Gap, Terms};
use crate::check::limits::least_squares::{DOUBTFUL_RANK, SAMPLES, USUAL_ERROR};
use crate::check::limits::{ERROR_LIMIT, REPORT_PROBES};
use crate::{Acceptance, Method, Options, Path, Ranked, Report, Strassen};
use rank::{Decomposition, Equilibrated, Kind, Rule};
use reduce::Context;

/// How a call differs from the others that this driver serves.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub options: &'a Options,
    pub detail: Detail,
    pub needs_full_rank: bool,
}

fn convert<S: Float, T: Float>(a: ArrayView2<S>) -> Result<Array2<T>> {
    let mut copy = zeros(a.nrows(), a.ncols())?;
    copy.zip_mut_with(&a, |to, &x| *to = converted(x));
    Ok(copy)
}

type Solve<T> = fn(Request, ArrayView2<T>, Option<ArrayView2<T>>) -> Result<Ranked<T>>;

/// The shortest least-squares solution for `b`, or without one the pseudo-inverse.
pub(crate) fn solve<T: Float>(
    request: Request,
    a: ArrayView2<T>,
    b: Option<ArrayView2<T>>,
) -> Result<Ranked<T>> {
    precompiled!(OnRequest: of_any_float as Solve<T>)(request, a, b)
}

fn of_any_float<T: Float>(
    request: Request,
    a: ArrayView2<T>,
    b: Option<ArrayView2<T>>,
) -> Result<Ranked<T>> {
    // A caller who takes any result from a function of full rank has no use for a lower rank.
    let is_lenient = request.needs_full_rank && request.options.acceptance != Acceptance::Trusted;
    let tolerance = request.options.rank_tolerance.or(is_lenient.then_some(0.0));
    let rule = Rule::new::<T>(tolerance, request.options.data_roundoff, a.dim())?;
    let (_mode, (m, n)) = (DefaultFloatMode::enter(), a.dim());
    match b {
        Some(b) => require_fit(b.nrows() == m, a.dim(), b.dim())?,
        None => {
            if let Some(found) = small::pinv(request, rule, a) {
                return Ok(found);
            }
        }
    }
    let count = b.map_or(m, |b| b.ncols());
    require_allocatable::<T>(m, n).and(require_allocatable::<T>(m, b.map_or(0, |_| count)))?;
    if a.is_empty() {
        return Ok(Ranked { x: zeros(n, count)?, rank: 0, report: Report::unmeasured(Method::Qr) });
    }
    // Right-hand sides without columns stand for the pseudo-inverse. The caller who gives such wants only the rank.
    let blank = zeros(m, usize::from(count == 0))?;
    let b = b.filter(|_| count > 0).map_or(blank.view(), |b| b.reborrow());
    let found = in_double!(drive(request, rule; a, b), |Ranked { x, rank, report }| {
        let x = convert(x.view())?;
        Engine::for_passes(n).require_no_overflow(x.view()).map(|()| Ranked { x, rank, report })
    })?;
    Ok(if count == 0 { Ranked { x: zeros(n, 0)?, ..found } } else { found })
}

fn on_engine<T: Float, R>(
    a: ArrayView2<T>,
    nrhs: usize,
    job: impl FnOnce(&Engine<T>) -> Result<R>,
) -> Result<R> {
    let width = a.nrows().min(a.ncols()).max((SAMPLES + 1) * nrhs).max(REPORT_PROBES);
    Engine::run_here(Strassen::Off, width.max(a.nrows()).max(a.ncols()), width, job)
}

fn drive<T: Float>(
    request: Request,
    rule: Rule,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Result<Ranked<T>> {
    let Request { options: &Options { acceptance, .. }, detail, needs_full_rank } = request;
    let ((m, n), is_wide) = (a.dim(), a.nrows() < a.ncols());
    let trans = if is_wide { Orientation::Transposed } else { Orientation::Plain };
    let outcome = on_engine(a, b.ncols(), |engine| {
        let (scaled, gram) = Equilibrated::with_gram(engine, a, trans)?;
        engine.require_finite("b", b)?;
        // Aᵀ·X = B is the conjugate of a system with Aᴴ.
        let bar = is_wide.then(|| tall::conjugated(engine, b)).transpose()?;
        let task = (!b.is_empty()).then(|| (trans, bar.as_ref().map_or(b.view(), |b| b.view())));
        let cx = Context { engine, rule, detail, acceptance };
        let finish = |(mut found, report): (Estimate<T>, Report),
                      d: Option<&Decomposition<T>>,
                      gap| {
            match task {
                Some(_) if is_wide => conjugate(engine, found.x.view_mut()),
                None if is_wide => found.x = engine.to_owned(found.x.t())?,
                _ => {}
            }
            let (rank, system) = (d.map_or(m.min(n), |d| d.cod.rank), [a.view(), b.view()]);
            if let Some(d) = d.filter(|_| rule.kind == Kind::Positive && rank < m.min(n)) {
                found.add_truncation(
                    engine,
                    d.cod.spectrum,
                    d.common_unit().unwrap_or(0.0),
                    system,
                )?;
            }
            // A solution of zero is exact at any rank, so it does not show that the rank is full.
            let is_blind = found.errors.iter().all(|&error| error == 0.0 || error > ERROR_LIMIT);
            let is_doubtful = report.scaled_condition * T::ROUNDOFF > DOUBTFUL_RANK;
            if needs_full_rank && acceptance == Acceptance::Trusted && is_blind && is_doubtful {
                return Err(Error::ill_conditioned::<T>(report.scaled_condition));
            }
            let terms = Terms { acceptance, gap, roundoff: rule.roundoff, rounding: rule.rounding };
            found.judge(engine, terms, system, report).map(|(x, report)| Ranked { x, rank, report })
        };

        if let Some(solver) = scaled.by_gram(engine, rule, gram)? {
            let (found, report) = cx.direct(&solver, task)?;
            if worst(found.errors.iter().copied()) <= USUAL_ERROR {
                return finish((found, Report { path: Path::Gram, ..report }), None, Gap::Wide);
            }
        }
        let (d, other) = Decomposition::best(engine, rule, trans.view(a), scaled, task.is_some())?;
        if needs_full_rank && d.cod.rank < m.min(n) {
            return Err(Error::RankDeficient { condition: f64::INFINITY });
        } else if d.cod.rank == 0 {
            let x = zeros(n, task.map_or(m, |_| b.ncols()))?;
            return Ok(Ranked { x, rank: 0, report: Report::unmeasured(Method::Cod) });
        }
        let attempt = |d: &Decomposition<T>| {
            let gap = if needs_full_rank { Gap::Wide } else { d.gap(rule) };
            finish(cx.fit(trans.view(a), d, task)?, Some(d), gap)
        };
        match (attempt(&d), other) {
            (Err(Error::IllConditioned { .. } | Error::Singular { .. }), Some(d)) => attempt(&d),
            (outcome, _) => outcome,
        }
    });
    outcome.map_err(|error| {
        let condition = match error {
            Error::IllConditioned { condition, .. } => condition,
            Error::Singular { .. } => f64::INFINITY,
            error => return error,
        };
        // A residual can swamp the solution where the rank is not in doubt.
        let is_swamped = !b.is_empty() && condition * T::ROUNDOFF < NEAR_SINGULAR;
        if needs_full_rank && !is_swamped {
            Error::RankDeficient { condition }
        } else {
            Error::ill_conditioned::<T>(condition)
        }
    })
}
