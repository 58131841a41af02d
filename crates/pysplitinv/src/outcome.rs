//! The results, failures and reports of the members of a stack, and their Python forms.

use numpy::{Element, IntoPyArray};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use splitinv::ndarray::{Array1, Array2, Array3, ArrayD, Axis, Ix1, RemoveAxis};
use splitinv::{Batch, Det, Error, Float, Report};
use strassen::engine::filled;

use crate::arrays::{Dtype, Scalar};
use crate::jobs::Job;
use crate::reports::{Fields, Reports};
use crate::rounding::rounded;
use crate::settings::Detail;
use crate::threads;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// One part of the result of every member, along the first axis.
pub(crate) enum Output<T> {
    Scalars(ArrayD<T>),
    Reals(ArrayD<f64>),
    Integers(ArrayD<isize>),
}

/// The errors of the members that have one, with their indices, and the reports if they are wanted.
#[derive(Default)]
pub(crate) struct Notes {
    pub errors: Vec<(usize, Error)>,
    pub reports: Option<Reports>,
}

pub(crate) struct Outcome<T> {
    pub outputs: Vec<Output<T>>,
    pub notes: Notes,
}

impl<T> Outcome<T> {
    /// The outcome of a call on kept factors. It has no outputs if it failed.
    pub(crate) fn of_single(outputs: Result<Vec<Output<T>>>) -> Self {
        let errors = Vec::from_iter(outputs.as_ref().err().map(|error| (0, error.clone())));
        Self { outputs: outputs.unwrap_or_default(), notes: Notes { errors, reports: None } }
    }

    pub(crate) fn of_batch(batch: Batch<T, impl RemoveAxis>, detail: Detail) -> Self {
        let reports = Reports::of(detail, (0..batch.len()).map(|index| batch.report(index)));
        let (results, errors) = batch.into_parts();
        Self {
            outputs: vec![Output::Scalars(results.into_dyn())],
            notes: Notes { errors, reports },
        }
    }
}

impl<T: Scalar> Outcome<T> {
    /// The outcome of `job` from a batch of determinants in both forms, in which one that is out of range has not yet failed.
    pub(crate) fn of_dets(batch: Batch<Det<T>, Ix1>, job: Job, detail: Detail) -> Self {
        let reports = Reports::of(detail, (0..batch.len()).map(|index| batch.report(index)));
        let (dets, mut errors) = batch.into_parts();
        let values = dets.iter().enumerate().map(|(index, det)| {
            value_of(det).map_err(|error| errors.push((index, error))).unwrap_or(T::zero())
        });
        let outputs = match job {
            Job::Det => vec![Output::Scalars(Array1::from_iter(values).into_dyn())],
            _ => vec![
                Output::Scalars(dets.map(|det| det.sign).into_dyn()),
                Output::Reals(dets.map(|det| det.ln).into_dyn()),
            ],
        };
        Self { outputs, notes: Notes { errors, reports } }
    }
}

/// The determinant itself, unless it is out of range.
pub(crate) fn value_of<T: Float>(det: &Det<T>) -> Result<T> {
    det.value.ok_or(if det.ln > 0.0 { Error::Overflow } else { Error::Underflow })
}

/// The results of a job that is called for each member. One that failed has none.
pub(crate) struct Members<R> {
    results: Vec<Option<R>>,
    pub notes: Notes,
}

impl<R: Send> Members<R> {
    pub(crate) fn of(
        count: usize,
        detail: Detail,
        job: impl Fn(usize) -> Result<(R, Option<Report>)> + Sync,
    ) -> Result<Self> {
        // Empty or broadcast members take no memory, so there can be any number of them.
        strassen::engine::require_allocatable::<(R, Report)>(count, 2)?;
        let (outcomes, mut errors) = (threads::map(count, &job), Vec::new());
        let reports = Reports::of(detail, outcomes.iter().map(|it| it.as_ref().ok()?.1.as_ref()));
        let results = outcomes.into_iter().enumerate().map(|(index, outcome)| {
            outcome.map(|(result, _)| result).map_err(|error| errors.push((index, error))).ok()
        });
        Ok(Self { results: results.collect(), notes: Notes { errors, reports } })
    }

    /// One number of each result.
    pub(crate) fn values<X: Default>(&self, get: impl Fn(&R) -> X) -> ArrayD<X> {
        Array1::from_iter(
            self.results.iter().map(|result| result.as_ref().map(&get).unwrap_or_default()),
        )
        .into_dyn()
    }

    /// One matrix of each result, which has this shape. A single one is not copied.
    pub(crate) fn matrices<X: Default + Clone>(
        &mut self,
        (rows, cols): (usize, usize),
        take: impl Fn(&mut R) -> Array2<X>,
    ) -> Result<ArrayD<X>> {
        if let [Some(single)] = &mut self.results[..] {
            return Ok(take(single).insert_axis(Axis(0)).into_dyn());
        }
        let (count, too_large) = (self.results.len(), Error::OutOfMemory { rows, cols });
        let entries = filled(count.saturating_mul(rows).saturating_mul(cols), X::default())?;
        let mut stack =
            Array3::from_shape_vec((count, rows, cols), entries).map_err(|_| too_large)?;
        for (mut place, result) in stack.outer_iter_mut().zip(&mut self.results) {
            result.iter_mut().for_each(|result| place.assign(&take(result)));
        }
        Ok(stack.into_dyn())
    }
}

/// A member's index, the cause of its failure as `_errors.py` names it, the message, and the condition number.
pub(crate) type Failure = (usize, &'static str, String, Option<f64>);

/// The failure of a member, or the exception if `error` is not about that member's numbers.
pub(crate) fn failure((index, error): (usize, Error)) -> PyResult<Failure> {
    let (cause, condition) = match error {
        Error::Singular { .. } => ("singular", Some(f64::INFINITY)),
        Error::IllConditioned { condition, .. } | Error::RankDeficient { condition } => {
            ("ill-conditioned", Some(condition))
        }
        Error::Inaccurate { .. } => ("inaccurate", None),
        Error::NotFinite { .. } => ("not-finite", None),
        Error::Overflow | Error::Underflow => ("out-of-range", None),
        Error::NotPositiveDefinite { .. }
        | Error::WrongStructure { .. }
        | Error::UnsafePivot { .. } => ("other", None),
        _ => return Err(exception(error)),
    };
    Ok((index, cause, error.without_advice(), condition))
}

/// The exception for an error of the whole call.
pub(crate) fn exception(error: Error) -> PyErr {
    match error {
        Error::OutOfMemory { .. } | Error::TooLarge { .. } => {
            PyMemoryError::new_err(error.to_string())
        }
        _ => PyValueError::new_err(error.without_advice()),
    }
}

/// The outputs, the failures and the reports.
pub(crate) type Answer<'py> = (Bound<'py, PyTuple>, Vec<Failure>, Option<Fields<'py>>);

impl<T: Scalar> Outcome<T> {
    pub(crate) fn into_python(self, py: Python, dtype: Dtype, axes: Axes) -> PyResult<Answer> {
        let Self { outputs, notes: Notes { mut errors, mut reports } } = self;
        let mut note = |index, added| match (added, &mut reports) {
            (Ok(added), Some(reports)) => reports.add_error(index, added),
            (Ok(_), None) => {}
            (Err(error), _) => errors.push((index, error)),
        };
        let arrays = outputs.into_iter().map(|output| {
            Ok(match output {
                Output::Scalars(all) if dtype.is_single => axes.array(py, rounded(all, &mut note)?),
                Output::Scalars(all) => axes.array(py, all),
                Output::Reals(all) if dtype.is_single => axes.array(py, all.mapv(|x| x as f32)),
                Output::Reals(all) => axes.array(py, all),
                Output::Integers(all) => axes.array(py, all),
            })
        });
        let arrays = PyTuple::new(py, arrays.collect::<Result<Vec<_>>>().map_err(exception)?)?;
        let failures = errors.into_iter().map(failure).collect::<PyResult<_>>()?;
        Ok((arrays, failures, reports.map(|reports| reports.into_python(py))))
    }
}

/// The number of axes of the last argument, from which the outputs take their form.
#[derive(Clone, Copy)]
pub(crate) struct Axes(pub usize);

impl Axes {
    /// Drops the axes that `Stack::view` has added to a vector or a single matrix.
    fn array<X: Element>(self, py: Python, mut all: ArrayD<X>) -> Bound<PyAny> {
        if self.0 == 1 && all.ndim() == 3 {
            all.index_axis_inplace(Axis(2), 0);
        }
        if self.0 < 3 {
            all.index_axis_inplace(Axis(0), 0);
        }
        all.into_pyarray(py).into_any()
    }
}
