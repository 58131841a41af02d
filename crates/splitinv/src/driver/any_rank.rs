//! The pseudo-inverse and least squares of any rank, by a complete orthogonal decomposition (gelsy).
//!
//! A wide matrix is the transpose of a tall one. Scaling rows or columns would change the singular values and the
//! minimum-norm solution, so the decomposition scales the whole matrix by one power of two. Where the columns
//! differ in size, a problem of full rank goes to `least_squares.rs`, and any other to `basis.rs`.

use factor::engine::cod::{Cod, Spectrum, default_rank_tolerance};
use factor::engine::singular::NEAR_SINGULAR;
use factor::engine::{Orientation, Solver};
use matcore::internal::{Scaling, require_fit};
use matcore::{Error, Float, Result, precompiled};
use ndarray::{Array2, ArrayView2};
use strassen::Strassen;
use strassen::engine::{DefaultFloatMode, Engine, Padded, require_allocatable, zeros};

use super::basis::{self, KeptColumns};
use super::columns::Columns;
use super::retry::RetryPolicy;
use super::route::{self, Route};
use super::solve::solve_pending;
use super::{Reported, least_squares};
use crate::check::limits::REPORT_PROBES;
use crate::check::{
    Detail, Evidence, Failure, ImplicitInverse, Problem, Refinement, Rules, System, certify,
    check_pseudo_inverse,
};
use crate::scale::{Scaled, Scaler, equilibrate};
use crate::{Acceptance, Method, Options, Ranked, Report};

/// The minimum-norm solution for `b`, or without one the pseudo-inverse.
pub(crate) fn solve<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    b: Option<ArrayView2<T>>,
) -> Result<Ranked<T>> {
    precompiled!(OnRequest: drive as fn(&Options, ArrayView2<T>, Option<ArrayView2<T>>) -> Result<Ranked<T>>)(
        options, a, b,
    )
}

/// The rank that `a` has once all its columns are equilibrated, however small they are.
pub(crate) fn equilibrated_rank<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<usize> {
    fn rank<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<usize> {
        let _mode = DefaultFloatMode::enter();
        least_squares::tall(a)?;
        rank_of(a, &KeptColumns::of(a, 0.0), tolerance::<T>(options, a.dim())?)
    }
    precompiled!(OnRequest: rank as fn(&Options, ArrayView2<T>) -> Result<usize>)(options, a)
}

fn tolerance<T: Float>(options: &Options, (m, n): (usize, usize)) -> Result<f64> {
    let tolerance = options.rank_tolerance.unwrap_or(default_rank_tolerance::<T>(m.max(n)));
    let reason = "the rank tolerance must be from 0 to below 1";
    if (0.0..1.0).contains(&tolerance) { Ok(tolerance) } else { Err(Error::Unsupported { reason }) }
}

fn rank_of<T: Float>(a: ArrayView2<T>, kept: &KeptColumns, tolerance: f64) -> Result<usize> {
    let columns = kept.equilibrated(a)?;
    Ok(Decomposition::new(columns.t(), tolerance)?.map_or(0, |f| f.factors.rank()))
}

fn drive<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    b: Option<ArrayView2<T>>,
) -> Result<Ranked<T>> {
    let _mode = DefaultFloatMode::enter();
    let ((m, n), tolerance) = (a.dim(), tolerance::<T>(options, a.dim())?);
    if let Some(b) = b {
        require_fit(b.nrows() == m, a.dim(), b.dim())?;
        require_allocatable::<T>(m, b.ncols())?;
        Engine::for_passes(m).require_finite("b", b)?;
    }
    let ranked = |rank, (x, report)| Ranked { x, rank, report };

    // Find the rank in the caller's units.
    let Some(f) = Decomposition::new(a, tolerance)? else {
        return Ok(ranked(
            0,
            (zeros(n, b.map_or(m, |b| b.ncols()))?, Report::unmeasured(Method::Cod)),
        ));
    };
    let (rank, full) = (f.factors.rank(), m.min(n));

    // Unless every column is independent, least squares finds it again with the columns equilibrated.
    if let Some(b) = b.filter(|_| rank < n && route::ranks_in_any_units(options)) {
        // A wide matrix of full rank has nothing to drop.
        let kept = KeptColumns::of(a, if rank == m { 0.0 } else { tolerance });
        if route::has_unlike_columns(kept.spread()) {
            let equilibrated = rank_of(a, &kept, tolerance)?;
            if equilibrated != rank || route::needs_basis(kept.spread()) {
                return Ok(ranked(equilibrated, basis::solve(options, a, b, &kept, equilibrated)?));
            }
        }
    }

    // At full rank the columns may be equilibrated, and their sizes then cost no digits.
    let by_qr = || {
        let (x, mut report) = match b {
            Some(b) => least_squares::solve(options, Detail::Report, Refinement::AsNeeded, a, b)?,
            None => least_squares::invert(options, Detail::Report, a)?,
        };
        let Spectrum { largest, least, .. } = f.factors.spectrum;
        if rank == full && (tolerance > 0.0 || largest / least * T::ROUNDOFF < NEAR_SINGULAR) {
            report.condition = largest / least;
        }
        Ok(ranked(full, (x, report)))
    };
    let lacks_rank = |error: &Error| {
        matches!(error, Error::Singular { .. } | Error::IllConditioned { .. })
            && !(b.is_some() && least_squares::is_swamped(error, a))
    };
    let may_be_full = rank == full || (tolerance == 0.0 && b.is_none());
    let tries_qr_first =
        may_be_full && route::has_unlike_columns(equilibrate::column_spread(f.tall));
    if tries_qr_first {
        match by_qr() {
            Err(error) if lacks_rank(&error) => {}
            outcome => return outcome,
        }
    }
    match b.map_or_else(|| f.invert(options), |b| f.solve(options, b)) {
        // The default tolerance is only there to drop rounding errors, and there are none if QR succeeds.
        Err(error @ Error::IllConditioned { .. })
            if !tries_qr_first
                && (may_be_full || options.rank_tolerance.is_none() && b.is_none()) =>
        {
            by_qr().map_err(|other| if lacks_rank(&other) { error } else { other })
        }
        outcome => Ok(ranked(rank, outcome?)),
    }
}

/// The unchecked decomposition of a matrix that is not zero.
struct Decomposition<'a, T> {
    /// The matrix or its transpose.
    tall: ArrayView2<'a, T>,
    trans: Orientation,
    problem: Problem<T>,
    factors: Cod<T>,
}

impl<'a, T: Float> Decomposition<'a, T> {
    /// There is none for a matrix of zeros.
    fn new(a: ArrayView2<'a, T>, tolerance: f64) -> Result<Option<Self>> {
        let (tall, trans) = least_squares::tall(a)?;
        let Some(scaling) = equilibrate::uniform(tall) else { return Ok(None) };
        Engine::run_thin(Strassen::Off, tall.nrows().max(REPORT_PROBES), tall.ncols(), |engine| {
            let mut work = Padded::zeros(tall.nrows(), tall.ncols())?;
            let problem = Problem::new(
                engine,
                Some(tall),
                None,
                work.view_mut(),
                Method::Cod,
                Some(scaling),
            )?;
            let factors = Cod::new(engine, work.view(), tolerance)?;
            Ok(Some(Self { tall, trans, problem, factors }))
        })
    }

    /// Checks the factors, and runs `job` on them. It gets `nrhs` right-hand sides.
    fn run<R: Send>(
        &self,
        options: &Options,
        nrhs: usize,
        job: impl FnOnce(&Engine<T>, Rules, System<T>) -> Result<(R, Evidence), Failure> + Send,
    ) -> Reported<R> {
        let Self { tall, trans, problem, factors } = self;
        let policy = RetryPolicy::with_fixed_scaling(tall.dim(), problem.scaling.clone());
        let (options, route) = (&options.for_least_squares(), Route::general(Method::Cod));
        // The bound of these factors is in the 2-norm, and one entry can err by n times as much.
        let policy = policy.requiring_full_rank().refining(Refinement::Measured).with_rhs(nrhs);
        let detail =
            if options.acceptance == Acceptance::Trusted { Detail::Check } else { Detail::Report };
        // Without Strassen's scheme, and with one method and one scaling, there is no second attempt.
        let mut attempts = policy.start(options, detail, route);
        let (result, evidence) = attempts.on_engine(|engine, attempt| {
            let scaled = Scaled::new(tall.view(), &problem.scaling);
            let mut inverse = ImplicitInverse::of_any_rank(engine, scaled, factors)?;
            let evidence = &certify::inverse(engine, attempt.rules, None, &mut inverse)?;
            job(engine, attempt.rules, System { solver: factors, trans: *trans, problem, evidence })
        })?;
        Ok((result, attempts.report(&evidence)))
    }

    fn solve(&self, options: &Options, b: ArrayView2<T>) -> Reported<Array2<T>> {
        if b.is_empty() {
            let x = zeros(self.trans.view(self.tall).ncols(), 0)?;
            return Ok((x, self.run(options, 0, |_, _, system| Ok(((), *system.evidence)))?.1));
        }
        let mut columns = Columns::new(b);
        let ((), report) = self.run(options, b.ncols(), |engine, rules, system| {
            Ok(((), solve_pending(engine, rules, system, Some(self.tall), &mut columns)?))
        })?;
        columns.finish(report)
    }

    fn invert(&self, options: &Options) -> Reported<Array2<T>> {
        let ((m, n), Scaling { rows, cols }) = (self.tall.dim(), &self.problem.scaling);
        self.run(options, self.trans.of((m, n)).0, |engine, rules, system| {
            // The transpose of the pseudo-inverse solves the transposed system for I.
            let mut x = zeros(m, n)?;
            x.diag_mut().fill(T::one());
            self.factors.solve_in_place(engine, Orientation::Transposed, x.view_mut())?;
            let evidence = check_pseudo_inverse(engine, rules, system, self.tall, x.t())?;
            Scaler::new(rows, cols).scale(engine, x.view_mut())?;
            let is_wide = self.trans == Orientation::Transposed;
            Ok((if is_wide { x } else { engine.to_owned(x.t())? }, evidence))
        })
    }
}
