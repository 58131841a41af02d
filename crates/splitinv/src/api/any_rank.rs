//! The pseudo-inverse and least squares of a matrix of any rank.
//!
//! A wide matrix is the transpose of a tall one. Scaling rows or columns would change the rank and the
//! shortest solution, so the whole matrix takes one power of two.

use factor::engine::cod::{Cod, noise_level};
use factor::engine::{Orientation, Solver};
use matcore::internal::{Scaling, require_fit};
use matcore::{Error, Float, VectorOrMatrix, precompiled};
use ndarray::{Array, ArrayRef, ArrayRef2, ArrayView2, Dimension, Ix2};
use strassen::engine::{Engine, Padded, require_room, zeros};

use super::least_squares::tall_task;
use super::solve::{Solved, finish, with_report};
use crate::check::{
    Accepted, Attempt, Columns, Detail, Equilibrated, FactorQuality, Failure, ImplicitInverse,
    RetryScope, System, Task, check,
};
use crate::scale::{Scaled, Scaler, equilibrate};
use crate::structure::Found;
use crate::{Method, Options, Report};

/// A result of [`pinv_any_rank`] or [`lstsq_any_rank`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ranked<T, D: Dimension = Ix2> {
    /// The pseudo-inverse, or the solution.
    pub x: Array<T, D>,
    /// The number of singular values above the tolerance.
    pub rank: usize,
    /// Its condition numbers are the largest singular value over the least that was kept. Unless the rank
    /// is full, its error is a bound and not measured.
    pub report: Report,
}

/// The pseudo-inverse of a matrix of any shape and rank, and that rank.
///
/// Singular values of at most [`Options::rank_tolerance`] times the largest count as zero. The columns
/// are not equilibrated for this, so one in very small units is dropped: [`pinv`](crate::pinv) keeps it.
///
/// It costs up to twice as much as `pinv` where a wide gap parts the singular values from rounding noise.
/// Otherwise they are computed, which takes some tens of times as long.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let found = splitinv::pinv_any_rank(&array![[1.0, 2.0], [2.0, 4.0]])?;
/// assert_eq!(found.rank, 1);
/// assert!((found.x - array![[0.04, 0.08], [0.08, 0.16]]).iter().all(|e: &f64| e.abs() < 1e-16));
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::IllConditioned`] if the result would have no correct digit, because the least singular value
/// that is kept lies too near the next, or too near zero. A larger tolerance may help.
/// [`Error::Inaccurate`] if the factors fail their check. [`Error::Unsupported`] for a tolerance outside
/// 0 to 1. [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
pub fn pinv_any_rank<T: Float>(a: &ArrayRef2<T>) -> Result<Ranked<T>, Error> {
    Options::new().pinv_any_rank(a)
}

/// The shortest X that minimizes ‖A·X − B‖₂, for an A of any shape and rank, and that rank. `b` is a
/// matrix or a vector. The rank and the cost are as in [`pinv_any_rank`], and the error as in
/// [`lstsq_with_report`](crate::lstsq_with_report).
///
/// ```
/// use splitinv::ndarray::array;
///
/// // Two equal columns share the work.
/// let found = splitinv::lstsq_any_rank(&array![[1.0, 1.0], [1.0, 1.0]], &array![1.0, 3.0])?;
/// assert!(found.rank == 1 && found.x.iter().all(|x: &f64| (x - 1.0).abs() < 1e-15));
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], [`Error::Underflow`], and as [`pinv_any_rank`].
pub fn lstsq_any_rank<T: Float, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<Ranked<T, D>, Error> {
    Options::new().lstsq_any_rank(a, b)
}

type Job<T> = fn(&Options, ArrayView2<T>, Option<ArrayView2<T>>) -> Result<Ranked<T>, Error>;

impl Options {
    /// [`pinv_any_rank`] with this tolerance and acceptance. Strassen is never used.
    pub fn pinv_any_rank<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Ranked<T>, Error> {
        precompiled!(of_any_rank as Job<T>)(self, a.view(), None)
    }

    /// [`lstsq_any_rank`] with this tolerance and acceptance. Strassen is never used.
    pub fn lstsq_any_rank<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Ranked<T, D>, Error> {
        let mut rank = 0;
        let (x, report) = with_report(b, |b| {
            let found = precompiled!(of_any_rank as Job<T>)(self, a.view(), Some(b.view()))?;
            rank = found.rank;
            Ok((found.x, found.report))
        })?;
        Ok(Ranked { x, rank, report })
    }
}

/// The solution for `b`, or without one the pseudo-inverse.
fn of_any_rank<T: Float>(
    given: &Options,
    a: ArrayView2<T>,
    b: Option<ArrayView2<T>>,
) -> Result<Ranked<T>, Error> {
    let ((m, n), options) = (a.dim(), &given.for_least_squares());
    let tolerance = given.rank_tolerance.unwrap_or(noise_level::<T>(m.max(n)));
    if !(0.0..1.0).contains(&tolerance) {
        return Err(Error::Unsupported { reason: "the rank tolerance must be from 0 to below 1" });
    }
    if let Some(b) = b {
        require_fit(b.nrows() == m, a.dim(), b.dim())?;
        require_room::<T>(m, b.ncols())?;
        Engine::for_passes(m).require_finite("b", b)?;
    }
    let width = b.map_or(m, |b| b.ncols());
    let (tall, orientation, task) = tall_task(options, Detail::Report, a, width)?;
    let Some(scaling) = equilibrate::uniform(tall) else {
        return Ok(Ranked { x: zeros(n, width)?, rank: 0, report: Report::exact(Method::Cod) });
    };
    let (found, scaling) = (Found::general(Method::Cod), Some(scaling));
    // The tolerance takes the place of a limit on the condition number.
    let task = Task { found, scaling, scope: RetryScope::Arithmetic, margin: 1.0, ..task };
    let mut rank = 0;
    let problem = Problem { task, tall, orientation, tolerance };
    let outcome = match b {
        Some(b) => problem.solve(b, &mut rank),
        None => problem.invert(&mut rank),
    };
    let (x, report) = match (outcome, b) {
        // With nothing to drop, the columns may be equilibrated.
        (Err(error @ Error::IllConditioned { .. }), _) if rank == m.min(n) => match b {
            Some(b) => given.lstsq_with_report(&a, &b),
            None => given.pinv_with_report(&a),
        }
        .map_err(|other| if matches!(other, Error::RankDeficient { .. }) { error } else { other }),
        (outcome, _) => outcome,
    }?;
    Ok(Ranked { x, rank, report })
}

/// A matrix that is not zero.
struct Problem<'a, T> {
    task: Task<'a, T>,
    /// It, or its transpose.
    tall: ArrayView2<'a, T>,
    orientation: Orientation,
    tolerance: f64,
}

struct Reduced<T> {
    factors: Cod<T>,
    equilibrated: Equilibrated<T>,
    quality: FactorQuality,
}

impl<T: Float> Problem<'_, T> {
    /// Factors the matrix and judges the factors. Notes the `rank` even if they are refused.
    fn reduce(
        &self,
        engine: &Engine<T>,
        attempt: &Attempt,
        rank: &mut usize,
    ) -> Result<(Reduced<T>, Accepted), Failure> {
        let (a, scaling) = (self.tall, attempt.scaling.clone());
        let mut work = Padded::zeros(a.nrows(), a.ncols())?;
        let equilibrated =
            Equilibrated::scale_into(engine, Some(a), work.view_mut(), Method::Cod, scaling)?;
        let factors = Cod::new(engine, work.view(), self.tolerance)?;
        *rank = factors.rank();
        let mut inverse =
            ImplicitInverse::of_any_rank(engine, Scaled::new(a, &equilibrated.scaling), &factors)?;
        let accepted = check(engine, attempt.rules, None, &mut inverse)?;
        let quality = inverse.quality();
        Ok((Reduced { factors, equilibrated, quality }, accepted))
    }

    fn invert(&self, rank: &mut usize) -> Solved<T> {
        let (m, n) = self.tall.dim();
        self.task.run(|engine, attempt| {
            let (Reduced { factors, equilibrated, .. }, accepted) =
                self.reduce(engine, attempt, rank)?;
            // The transpose of the pseudo-inverse solves the transposed system for I.
            let mut x = zeros(m, n)?;
            x.diag_mut().fill(T::one());
            factors.solve_in_place(engine, Orientation::Transposed, x.view_mut())?;
            let Scaling { rows, cols } = &equilibrated.scaling;
            Scaler::new(rows, cols).scale(engine, x.view_mut())?;
            let is_wide = self.orientation == Orientation::Transposed;
            Ok((if is_wide { x } else { engine.to_owned(x.t())? }, accepted))
        })
    }

    fn solve(&self, b: ArrayView2<T>, rank: &mut usize) -> Solved<T> {
        let (mut columns, orientation) = (Columns::new(b), self.orientation);
        let ((), report) = self.task.run(|engine, attempt| {
            let (Reduced { factors, equilibrated, quality }, mut accepted) =
                self.reduce(engine, attempt, rank)?;
            if !b.is_empty() {
                // Only a solution of full rank can be measured by its residual.
                let matrix = Some(self.tall).filter(|tall| *rank == tall.ncols());
                let system =
                    System { solver: &factors, orientation, equilibrated: &equilibrated, quality };
                accepted = columns.solve(engine, attempt.rules, system, matrix)?;
            }
            Ok(((), accepted))
        })?;
        if b.is_empty() {
            Ok((zeros(orientation.view(self.tall).ncols(), 0)?, report))
        } else {
            finish(self.task.options, columns, report)
        }
    }
}
