//! The functions on floats. Each takes a stack, of which a single matrix is the only member.

use std::mem::take;

use numpy::PyUntypedArray;
use numpy::prelude::*;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use splitinv::ndarray::{Array2, ArrayView2, ArrayView3, Axis};
use splitinv::{Error, Float, Options, Report, Strassen};
use strassen::engine::{Engine, zeros};

use crate::arrays::{Dtype, Scalar, Stack, with_scalar};
use crate::outcome::Output::{Integers, Reals, Scalars};
use crate::outcome::{Answer, Axes, Members, Notes, Outcome, Result, exception, value_of};
use crate::settings::{Detail, Settings};
use crate::threads::{self, Size};

/// What to compute. The comments list the outputs.
#[pyclass(frozen, from_py_object, module = "splitinv._native", rename_all = "UPPERCASE")]
#[derive(Clone, Copy)]
pub(crate) enum Job {
    /// X.
    Inv,
    /// X.
    Solve,
    /// The determinant.
    Det,
    /// The sign and the logarithm.
    Slogdet,
    /// X and the rank.
    Pinv,
    /// X and the rank.
    Lstsq,
    /// R, from the upper triangle.
    Cholesky,
    /// S, K, U, L, and the permutation as a matrix of one row.
    Skul,
    /// S, Q and R.
    Sqr,
}

/// Runs `job` on a matrix or a stack. `b` has as many members, or any number for a stack of one matrix. `tolerances` has the
/// rank tolerance of each member or one for all, unless they take the default.
#[pyfunction]
#[pyo3(signature = (job, settings, a, b = None, tolerances = None))]
pub(crate) fn run<'py>(
    job: Job,
    settings: &Settings,
    a: &Bound<'py, PyAny>,
    b: Option<&Bound<'py, PyAny>>,
    tolerances: Option<Vec<f64>>,
) -> PyResult<Answer<'py>> {
    let (py, dtype, tolerances) = (a.py(), Dtype::of(a, b)?, &tolerances.unwrap_or_default());
    let Settings { options, detail, threads } = settings;
    with_scalar!(dtype, T => {
        let (stack, rhs) = (Stack::<T>::borrow(a)?, b.map(Stack::<T>::borrow).transpose()?);
        let a = stack.view();
        let b = rhs.as_ref().map_or(a.split_at(Axis(2), 0).0, Stack::view);
        let a = a.broadcast((b.dim().0, a.dim().1, a.dim().2)).ok_or_else(|| PyValueError::new_err("the stacks differ in length"))?;
        let call = Call { options, detail: *detail, dtype, a, b: b.view(), tolerances };
        let outcome = threads::run(py, *threads, Size::of(a.dim(), b.dim().2), || call.run(job))?;
        outcome.map_err(exception)?.into_python(py, dtype, Axes(rhs.as_ref().unwrap_or(&stack).ndim()))
    })
}

/// The outputs of [`run`] for one small square matrix in a plain array of floats, without the steps that the Python code
/// takes for other arguments, which would cost more than the job. `None` leaves anything else to that code, and so does a refusal.
#[pyfunction]
#[pyo3(signature = (job, settings, a, b = None))]
pub(crate) fn run_plain<'py>(
    job: Job,
    settings: &Settings,
    a: &Bound<'py, PyAny>,
    b: Option<&Bound<'py, PyAny>>,
) -> Option<Bound<'py, PyTuple>> {
    let &[rows, cols] = a.cast_exact::<PyUntypedArray>().ok()?.shape() else { return None };
    let nrhs = match b.map(Bound::cast_exact::<PyUntypedArray>).transpose().ok()?.map(|b| b.shape())
    {
        None | Some([_]) => 1,
        Some(&[_, nrhs]) => nrhs,
        _ => return None,
    };
    let is_small = rows == cols && Size::of((1, rows, cols), nrhs).is_small();
    (is_small && settings.detail == Detail::Check).then_some(())?;
    let (outputs, failures, _) = run(job, settings, a, b, None).ok()?;
    failures.is_empty().then_some(outputs)
}

/// The columns of a matrix that take part in a linear dependence.
#[pyfunction]
pub(crate) fn dependent_columns(settings: &Settings, a: &Bound<PyAny>) -> PyResult<Vec<usize>> {
    with_scalar!(Dtype::of(a, None)?, T => {
        let (py, a) = (a.py(), Stack::<T>::borrow(a)?);
        let a = a.view();
        let job = || splitinv::dependent_columns(&a.index_axis(Axis(0), 0));
        threads::run(py, settings.threads, Size::of(a.dim(), 0), job)?.map_err(exception)
    })
}

#[derive(Clone, Copy)]
struct Call<'a, T> {
    options: &'a Options,
    detail: Detail,
    dtype: Dtype,
    a: ArrayView3<'a, T>,
    /// It has no columns unless the job has right-hand sides.
    b: ArrayView3<'a, T>,
    tolerances: &'a [f64],
}

fn reported<R>((result, report): (R, Report)) -> (R, Option<Report>) {
    (result, Some(report))
}

/// The determinant, and its report if one is wanted.
fn det<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
) -> Result<(T, Option<Report>)> {
    if detail == Detail::Check {
        return Ok((options.det(&a)?, None));
    }
    let (det, report) = options.det_with_report(&a)?;
    Ok((value_of(&det)?, Some(report)))
}

fn slogdet<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
) -> Result<((T, f64), Option<Report>)> {
    match detail {
        Detail::Check => Ok((options.sln_det(&a)?, None)),
        Detail::Report => {
            options.det_with_report(&a).map(|(det, report)| ((det.sign, det.ln), Some(report)))
        }
    }
}

impl<T: Scalar> Call<'_, T> {
    fn run(self, job: Job) -> Result<Outcome<T>> {
        let (Self { options, detail, .. }, (count, m, n), nrhs) =
            (self, self.a.dim(), self.b.dim().2);
        let (is_batch, is_reported, Self { a, b, .. }) =
            (count != 1, detail == Detail::Report, self);
        let of_batch = |batch| Outcome::of_batch(batch, detail);
        match job {
            Job::Inv if is_batch && is_reported => options.inv_batch_with_reports(&a).map(of_batch),
            Job::Inv if is_batch => options.inv_batch(&a).map(of_batch),
            Job::Solve if is_batch && is_reported => {
                options.solve_batch_with_reports(&a, &b).map(of_batch)
            }
            Job::Solve if is_batch => options.solve_batch(&a, &b).map(of_batch),
            Job::Det | Job::Slogdet if is_batch && is_reported => {
                options.det_batch_with_reports(&a).map(|batch| Outcome::of_dets(batch, job, detail))
            }
            Job::Det if is_batch => {
                options.det_batch(&a).map(|batch| Outcome::of_batch(batch, detail))
            }
            Job::Slogdet if is_batch => {
                options.sln_det_batch(&a).map(|batch| Outcome::of_dets(batch, job, detail))
            }
            Job::Inv => self.matrix((n, n), |a, _| match detail {
                Detail::Check => Ok((options.inv(&a)?, None)),
                Detail::Report => options.inv_with_report(&a).map(reported),
            }),
            Job::Solve => self.matrix((n, nrhs), |a, b| match detail {
                Detail::Check => Ok((options.solve(&a, &b)?, None)),
                Detail::Report => options.solve_with_report(&a, &b).map(reported),
            }),
            Job::Det => {
                let members = self.each(|_, a, _| det(options, detail, a))?;
                Ok(Outcome {
                    outputs: vec![Scalars(members.values(|&det| det))],
                    notes: members.notes,
                })
            }
            Job::Slogdet => {
                let members = self.each(|_, a, _| slogdet(options, detail, a))?;
                let outputs =
                    vec![Scalars(members.values(|det| det.0)), Reals(members.values(|det| det.1))];
                Ok(Outcome { outputs, notes: members.notes })
            }
            Job::Pinv => self.any_rank((n, m), false),
            Job::Lstsq => self.any_rank((n, nrhs), true),
            Job::Cholesky => Engine::run(Strassen::Off, n, |engine| {
                let (mut r, mut errors) = (
                    zeros(count, n * n)?.into_shape_with_order(a.dim()).expect("the sizes agree"),
                    Vec::new(),
                );
                for (index, (a, r)) in
                    a.outer_iter().zip(r.outer_iter_mut()).enumerate().take_while(|_| n > 0)
                {
                    errors.extend(
                        factor::write_cholesky(engine, a, r).err().map(|error| (index, error)),
                    );
                }
                Ok(Outcome {
                    outputs: vec![Scalars(r.into_dyn())],
                    notes: Notes { errors, reports: None },
                })
            }),
            Job::Skul => {
                let mut members = self.each(|_, a, _| options.skul(&a).map(reported))?;
                let outputs = vec![
                    Scalars(members.matrices((n, n), |f| take(&mut f.s))?),
                    Scalars(members.matrices((n, n), |f| take(&mut f.k))?),
                    Scalars(members.matrices((n, n), |f| take(&mut f.u))?),
                    Scalars(members.matrices((n, n), |f| take(&mut f.l))?),
                    Integers(members.matrices((1, n), |f| {
                        Array2::from_shape_fn((1, n), |(_, j)| f.permutation.as_slice()[j] as isize)
                    })?),
                ];
                Ok(Outcome { outputs, notes: members.notes })
            }
            Job::Sqr => {
                let mut members = self.each(|_, a, _| options.sqr(&a).map(reported))?;
                let outputs = vec![
                    Scalars(members.matrices((n, n), |f| take(&mut f.s))?),
                    Scalars(members.matrices((m, n), |f| take(&mut f.q))?),
                    Scalars(members.matrices((n, n), |f| take(&mut f.r))?),
                ];
                Ok(Outcome { outputs, notes: members.notes })
            }
        }
    }

    /// Calls `job` with the index of each member, its matrix and its right-hand sides.
    fn each<R: Send>(
        self,
        job: impl Fn(usize, ArrayView2<T>, ArrayView2<T>) -> Result<(R, Option<Report>)> + Sync,
    ) -> Result<Members<R>> {
        Members::of(self.a.dim().0, self.detail, |index| {
            job(index, self.a.index_axis(Axis(0), index), self.b.index_axis(Axis(0), index))
        })
    }

    /// Runs a `job` whose result is one matrix of this `shape`.
    fn matrix(
        self,
        shape: (usize, usize),
        job: impl Fn(ArrayView2<T>, ArrayView2<T>) -> Result<(Array2<T>, Option<Report>)> + Sync,
    ) -> Result<Outcome<T>> {
        let mut members = self.each(|_, a, b| job(a, b))?;
        Ok(Outcome { outputs: vec![Scalars(members.matrices(shape, take)?)], notes: members.notes })
    }

    /// The pseudo-inverses or the solutions, which have this `shape`, with the tolerance of each member.
    fn any_rank(self, shape: (usize, usize), has_b: bool) -> Result<Outcome<T>> {
        let mut members = self.each(|index, a, b| {
            let tolerance = self.tolerances.get(index).or(self.tolerances.first());
            let options =
                tolerance.copied().into_iter().fold(self.options.clone(), Options::rank_tolerance);
            let solve = |roundoff| {
                options.clone().data_roundoff(roundoff).any_rank(self.detail, a, has_b.then_some(b))
            };
            // Where the rounding of the data leaves their rank in doubt, they count as exact, as they do in NumPy.
            let found = match solve(self.dtype.roundoff()) {
                Err(Error::IllConditioned { .. }) if self.dtype.is_single => solve(T::ROUNDOFF),
                outcome => outcome,
            }?;
            Ok(((found.x, found.rank), (self.detail == Detail::Report).then_some(found.report)))
        })?;
        let x = members.matrices(shape, |(x, _)| take(x))?;
        let outputs = vec![Scalars(x), Integers(members.values(|&(_, rank)| rank as isize))];
        Ok(Outcome { outputs, notes: members.notes })
    }
}
