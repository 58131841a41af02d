//! The pseudo-inverse and least squares of a matrix of full rank, from Householder SQR.
//!
//! A wide matrix is the transpose of a tall one. Only the columns of the tall one are equilibrated,
//! since scaling its rows would change the problem. A square one may be scaled in any way.

use factor::engine::Orientation;
use matcore::internal::{as_matrix, require_fit};
use matcore::{Error, Float, VectorOrMatrix, precompiled};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Engine, Padded, require_room, zeros};
use triinv::engine::Plan;

use super::factored::{Factored, Purpose};
use super::inversion::conclude;
use super::solve::{Solved, by_factors, with_report};
use crate::check::limits::rank_margin;
use crate::check::{Accepted, Attempt, Detail, Failure, Origin, RetryScope, Task, condition};
use crate::scale::{Scaler, equilibrate};
use crate::structure::Found;
use crate::{Method, Options, Report};

/// The pseudo-inverse of an m×n matrix of full rank. For m ≥ n it costs 5mn² − n³ operations.
/// [`pinv_any_rank`](crate::pinv_any_rank) takes the others.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::pinv(&array![[0.0], [4.0]])?, array![[0.0, 0.25]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::RankDeficient`] if the triangular factor's condition number reaches 1/(4ε·√max(m, n)),
/// if a null vector is found, or if the result would have no correct digit. [`Error::Inaccurate`] if
/// the factors fail their check. [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
pub fn pinv<T: Float>(a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    Options::new().pinv(a)
}

/// The X that minimizes ‖A·X − B‖₂ for a tall A, or the shortest solution for a wide one. A must
/// have full rank, and `b` is a matrix or a vector. For m ≥ n it costs about 2mn² operations.
/// [`lstsq_any_rank`](crate::lstsq_any_rank) takes any rank.
///
/// ```
/// use splitinv::ndarray::array;
///
/// // The line through three points.
/// let x = splitinv::lstsq(&array![[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]], &array![1.0, 3.0, 5.0])?;
/// assert!((x - array![1.0, 2.0]).iter().all(|error: &f64| error.abs() < 1e-14));
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], [`Error::Underflow`], and as [`pinv`].
pub fn lstsq<T: Float, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<Array<T, D>, Error> {
    Options::new().lstsq(a, b)
}

/// [`pinv`], with a report. Unless the matrix is square, the error is a bound and not measured, and the
/// scaled condition number is always that of the triangular factor.
///
/// # Errors
/// As [`pinv`].
pub fn pinv_with_report<T: Float>(a: &ArrayRef2<T>) -> Result<(Array2<T>, Report), Error> {
    Options::new().pinv_with_report(a)
}

/// [`lstsq`], with a report. Since a solution can be zero, its error is relative to the larger of
/// itself and ‖B − A·X‖/‖A‖.
///
/// # Errors
/// As [`lstsq`].
pub fn lstsq_with_report<T: Float, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<(Array<T, D>, Report), Error> {
    Options::new().lstsq_with_report(a, b)
}

impl Options {
    /// [`pinv`] with this acceptance. Strassen is never used.
    pub fn pinv<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
        self.pseudo_inverse(Detail::Check, a.view()).map(|(x, _)| x)
    }

    /// [`pinv_with_report`] with this acceptance.
    pub fn pinv_with_report<T: Float>(
        &self,
        a: &ArrayRef2<T>,
    ) -> Result<(Array2<T>, Report), Error> {
        self.pseudo_inverse(Detail::Report, a.view())
    }

    /// [`lstsq`] with this acceptance. Strassen is never used.
    pub fn lstsq<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| self.least_squares(Detail::Check, a.view(), b).map(|(x, _)| x))
    }

    /// [`lstsq_with_report`] with this acceptance.
    pub fn lstsq_with_report<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<(Array<T, D>, Report), Error> {
        with_report(b, |b| self.least_squares(Detail::Report, a.view(), b))
    }

    pub(super) fn for_least_squares(&self) -> Self {
        Self::new().method(Method::Sqr).acceptance(self.acceptance).strassen(Strassen::Off)
    }

    fn pseudo_inverse<T: Float>(&self, detail: Detail, a: ArrayView2<T>) -> Solved<T> {
        let invert =
            precompiled!(pseudo_inverse as fn(&Options, Detail, ArrayView2<T>) -> Solved<T>);
        invert(&self.for_least_squares(), detail, a).map_err(about_rank)
    }

    fn least_squares<T: Float>(
        &self,
        detail: Detail,
        a: ArrayView2<T>,
        b: ArrayView2<T>,
    ) -> Solved<T> {
        let solve = precompiled!(
            least_squares as fn(&Options, Detail, ArrayView2<T>, ArrayView2<T>) -> Solved<T>
        );
        solve(&self.for_least_squares(), detail, a, b).map_err(about_rank)
    }
}

/// The refusal of a singular matrix, in the terms of a rectangular one.
pub(super) fn about_rank(error: Error) -> Error {
    match error {
        Error::Singular { .. } => Error::RankDeficient { condition: f64::INFINITY },
        Error::IllConditioned { condition } => Error::RankDeficient { condition },
        error => error,
    }
}

/// A or Aᵀ, whichever is not wide, and the task of factoring it.
pub(super) fn tall_task<'a, T: Float>(
    options: &'a Options,
    detail: Detail,
    a: ArrayView2<'a, T>,
    width: usize,
) -> Result<(ArrayView2<'a, T>, Orientation, Task<'a, T>), Error> {
    let is_wide = a.nrows() < a.ncols();
    let orientation = if is_wide { Orientation::Transposed } else { Orientation::Plain };
    let tall = orientation.view(a);
    let (m, n) = tall.dim();
    require_room::<T>(m, n)?;
    Engine::for_passes(m).require_finite("a", a)?;
    let task = Task {
        scope: if m == n { RetryScope::Full(a) } else { RetryScope::Arithmetic },
        margin: rank_margin(m),
        extent: (m.max(width), n.max(width)),
        ..Task::new(options, detail, Found::general(Method::Sqr), tall)
    };
    Ok((tall, orientation, task))
}

/// The same, with the columns equilibrated unless the matrix is square.
fn of_full_rank<'a, T: Float>(
    options: &'a Options,
    detail: Detail,
    a: ArrayView2<'a, T>,
    width: usize,
) -> Result<(ArrayView2<'a, T>, Orientation, Task<'a, T>), Error> {
    let (tall, orientation, task) = tall_task(options, detail, a, width)?;
    let scaling = (!a.is_square()).then(|| equilibrate::of_columns(tall));
    Ok((tall, orientation, Task { scaling, ..task }))
}

fn pseudo_inverse<T: Float>(options: &Options, detail: Detail, a: ArrayView2<T>) -> Solved<T> {
    if a.is_empty() {
        return Ok((zeros(a.ncols(), a.nrows())?, Report::exact(Method::Sqr)));
    }
    let (tall, orientation, task) = of_full_rank(options, detail, a, 0)?;
    let (x, mut report) = task.run(|engine, attempt| invert_tall(engine, attempt, tall))?;
    let x = match orientation {
        Orientation::Plain => x.into_array(),
        Orientation::Transposed => Engine::for_passes(a.ncols()).to_owned(x.view().t())?,
    };
    if detail == Detail::Report {
        report.condition = condition::of_pair(a, x.view())?;
    }
    Ok((x, report))
}

fn invert_tall<T: Float>(
    engine: &Engine<T>,
    attempt: &Attempt,
    a: ArrayView2<T>,
) -> Result<(Padded<T>, Accepted), Failure> {
    let (f, mut accepted) = Factored::attempt(engine, attempt, Purpose::LeastSquares, a)?;
    // C·S·Qᴴ·R
    let (mut x, scaling) = (Padded::zeros(a.ncols(), a.nrows())?, &f.equilibrated.scaling);
    f.factors.with(|factors| factors.write_inverse(engine, &Plan::default(), x.view_mut()))?;
    if a.is_square() {
        let rules = attempt.rules.known_nonsingular();
        let explicit =
            conclude(engine, rules, &f.equilibrated, Some(a), x.view_mut(), Origin::Other)?;
        accepted = Accepted { diagnostics: accepted.diagnostics, ..explicit };
    } else {
        // Each row errs in proportion to its own size, so scaling rows alone magnifies nothing.
        Scaler::new(&scaling.cols, &scaling.rows).scale(engine, x.view_mut())?;
    }
    Ok((x, accepted))
}

fn least_squares<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Solved<T> {
    require_fit(b.nrows() == a.nrows(), a.dim(), b.dim())?;
    if a.is_empty() || b.is_empty() {
        return Ok((zeros(a.ncols(), b.ncols())?, Report::exact(Method::Sqr)));
    }
    let (tall, orientation, task) = of_full_rank(options, detail, a, b.ncols())?;
    require_room::<T>(b.nrows(), b.ncols())?;
    Engine::for_passes(b.nrows()).require_finite("b", b)?;
    by_factors(&task, Purpose::LeastSquares, tall, orientation, b)
}
