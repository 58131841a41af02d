//! Solving with a matrix that is factored for the occasion.

use factor::engine::Orientation;
use matcore::internal::{as_matrix, order, require_fit};
use matcore::{Error, Field, Float, VectorOrMatrix, precompiled};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, ArrayView2, Axis};
use strassen::engine::{Engine, require_room, zeros};

use super::factored::{Factored, Purpose};
use super::small;
use crate::check::{Columns, Detail, Task, with_underflow};
use crate::{Method, Options, Report};

pub(super) type Solved<T> = Result<(Array2<T>, Report), Error>;

/// X such that A·X = B, from the factors of A. `b` is a matrix or a vector. Costs [`factorize`](crate::factorize),
/// and 2n² operations for each right-hand side. Each column of X is checked on its own, and one
/// that the scaling leaves in doubt costs some dozens of times as much. A small system with few right-hand
/// sides is solved by the inverse and a step of refinement.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::solve(&array![[0.0, 2.0], [4.0, 0.0]], &array![2.0, 8.0])?, array![2.0, 1.0]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], [`Error::Underflow`] if a column of X is too small for the scalar type, and as [`inv`](crate::inv).
pub fn solve<T: Field, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<Array<T, D>, Error> {
    Options::new().solve(a, b)
}

/// The same solution as [`solve`], with an estimate of its error and how it was obtained. The error
/// is measured for up to 16 right-hand sides, and bounded for more.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let (_x, report) = splitinv::solve_with_report(&array![[3.0, 1.0], [2.0, 7.0]], &array![1.0, 1.0])?;
/// assert!(report.relative_error < 1e-14);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`solve`].
pub fn solve_with_report<T: Float, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<(Array<T, D>, Report), Error> {
    Options::new().solve_with_report(a, b)
}

impl Options {
    /// [`solve`] with the settings of [`Options::factorize`].
    pub fn solve<T: Field, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| self.solve_matrix(Detail::Check, a, b).map(|(x, _)| x))
    }

    /// [`solve_with_report`] with the settings of [`Options::factorize`].
    pub fn solve_with_report<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<(Array<T, D>, Report), Error> {
        with_report(b, |b| self.solve_matrix(Detail::Report, a, b))
    }

    fn solve_matrix<T: Field>(
        &self,
        detail: Detail,
        a: &ArrayRef2<T>,
        b: ArrayView2<T>,
    ) -> Solved<T> {
        let n = order(a)?;
        require_fit(n == b.nrows(), a.dim(), b.dim())?;
        require_room::<T>(n, b.ncols())?;
        Engine::for_passes(n).require_finite("b", b)?;
        require_room::<T>(n, n)?;
        precompiled!(
            of_floats else of_others as fn(&Options, Detail, ArrayView2<T>, ArrayView2<T>) -> Solved<T>
        )(&self.for_solves(), detail, a.view(), b)
    }
}

/// Runs `solve` on a matrix, or on a vector as one column.
pub(super) fn with_report<T, D: VectorOrMatrix>(
    b: &ArrayRef<T, D>,
    solve: impl FnOnce(ArrayView2<T>) -> Solved<T>,
) -> Result<(Array<T, D>, Report), Error> {
    let mut kept = Report::exact(Method::Lu);
    let x = as_matrix(b, Axis(1), |b| {
        let x;
        (x, kept) = solve(b)?;
        Ok(x)
    })?;
    Ok((x, kept))
}

fn of_others<T: Field>(
    options: &Options,
    _: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Solved<T> {
    Ok((options.factorize(&a)?.solve(&b)?, Report::exact(Method::Lu)))
}

fn of_floats<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Solved<T> {
    let a = options.completed(a)?;
    let a = a.view();
    if b.is_empty() {
        let report = Factored::checked(options, detail, Purpose::Solves, a)?.1;
        return Ok((zeros(b.nrows(), b.ncols())?, report));
    }
    let size = b.nrows().max(b.ncols());
    let task = Task { extent: (size, size), ..Factored::task(options, detail, a)? };
    if let Some(solved) = small::solve(options, detail, &task.found, a, b) {
        return solved;
    }
    by_factors(&task, Purpose::Solves, a, Orientation::Plain, b)
}

/// Factors `a` and solves the system with it or its transpose, for a `b` that is finite and not empty.
pub(super) fn by_factors<T: Float>(
    task: &Task<T>,
    purpose: Purpose,
    a: ArrayView2<T>,
    orientation: Orientation,
    b: ArrayView2<T>,
) -> Solved<T> {
    let mut columns = Columns::new(b);
    let (f, mut report) = task.run(|engine, attempt| {
        let f = Factored::attempt(engine, attempt, purpose, a)?.0;
        let accepted = f.solve(engine, attempt.rules, orientation, Some(a), &mut columns)?;
        Ok((f, accepted))
    })?;
    if task.detail == Detail::Report {
        report.condition = f.condition_of(orientation.view(a), orientation)?;
    }
    finish(task.options, columns, report)
}

/// Refuses a solution that is out of range.
pub(super) fn finish<T: Float>(
    options: &Options,
    columns: Columns<T>,
    mut report: Report,
) -> Solved<T> {
    Engine::for_passes(columns.x.nrows()).require_no_overflow(columns.x.view())?;
    if let Some(log_size) = columns.log_size {
        report.relative_error =
            with_underflow::<T>(options.acceptance, report.relative_error, log_size)?;
    }
    Ok((columns.x, report))
}
