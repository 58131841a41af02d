//! The functions on floats. Each takes a stack, of which a single matrix is the only member.

use std::mem::take;

use matcore::internal::converted;
use numpy::PyUntypedArray;
use numpy::prelude::*;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use splitinv::ndarray::{Array2, ArrayView2, ArrayView3, Axis};
use splitinv::{Error, Float, Options, Report};

use crate::arrays::{Scalar, Stack, with_scalar};
use crate::outcome::Output::{Integers, Reals, Scalars};
use crate::outcome::{Answer, Members, Outcome, Result, exception, value_of};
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
    /// S, K, U, L, and the permutation as a matrix of one row.
    Skul,
    /// S, Q and R.
    Sqr,
}

/// Runs `job` on a matrix or a stack. `b` has the same type and as many members. `tolerances` has the
/// rank tolerance of each member, unless they take the default.
#[pyfunction]
#[pyo3(signature = (job, settings, a, b = None, tolerances = None))]
pub(crate) fn run<'py>(
    job: Job,
    settings: &Settings,
    a: &Bound<'py, PyAny>,
    b: Option<&Bound<'py, PyAny>>,
    tolerances: Option<Vec<f64>>,
) -> PyResult<Answer<'py>> {
    let tolerances = &tolerances.unwrap_or_default();
    with_scalar!(a, T => {
        let (py, stack, rhs) = (a.py(), Stack::<T>::borrow(a)?, b.map(Stack::<T>::borrow).transpose()?);
        let a = stack.view();
        let b = rhs.as_ref().map_or(a.split_at(Axis(2), 0).0, Stack::view);
        if b.dim().0 != a.dim().0 {
            return Err(PyValueError::new_err("the stacks differ in length"));
        }
        let call = Call { options: &settings.options, detail: settings.detail, a, b, tolerances };
        let outcome = threads::run(py, settings.threads, Size::of(a.dim(), b.dim().2), || call.run(job))?;
        outcome.map_err(exception)?.into_python(py, stack.first_axis())
    })
}

/// The inverse of one small matrix in a plain array, without the costs of [`run`], which would exceed its own. `None`
/// leaves anything else to that function, and so does a refusal.
#[pyfunction]
pub(crate) fn small_inverse<'py>(
    settings: &Settings,
    a: &Bound<'py, PyAny>,
) -> Option<Bound<'py, PyAny>> {
    let &[rows, cols] = a.cast_exact::<PyUntypedArray>().ok()?.shape() else { return None };
    let (py, size) = (a.py(), Size::of((1, rows, cols), 0));
    if settings.detail == Detail::Report || !size.is_brief() {
        return None;
    }
    let inverse = || {
        with_scalar!(a, T => {
            let a = Stack::<T>::borrow(a)?;
            let a = a.view().index_axis_move(Axis(0), 0);
            let x = threads::run(py, settings.threads, size, || settings.options.inv(&a).ok())?;
            Ok(x.map(|x| x.into_pyarray(py).into_any()))
        })
    };
    inverse().ok()?
}

/// Up to this order, determinants of single precision are computed in double, as by NumPy. Their
/// time then hardly depends on the precision.
const DOUBLED_ORDER: usize = 8;

#[derive(Clone, Copy)]
struct Call<'a, T> {
    options: &'a Options,
    detail: Detail,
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

/// Refuses a result from double precision if its `largest` modulus is no normal number of single precision.
fn require_single_range(largest: f64) -> Result<()> {
    match largest {
        _ if largest > f32::MAX.into() => Err(Error::Overflow),
        _ if largest > 0.0 && largest < f32::MIN_POSITIVE.into() => Err(Error::Underflow),
        _ => Ok(()),
    }
}

impl<T: Scalar> Call<'_, T> {
    fn run(self, job: Job) -> Result<Outcome<T>> {
        let (Self { options, detail, .. }, (count, m, n), nrhs) =
            (self, self.a.dim(), self.b.dim().2);
        let is_doubled =
            size_of::<T>() < size_of::<T::DoublePrecision>() && m.max(n) <= DOUBLED_ORDER;
        let doubled = |a: ArrayView2<T>| a.mapv(converted::<T, T::DoublePrecision>);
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
            Job::Det if is_batch && !is_doubled && is_reported => {
                options.det_batch_with_reports(&a).map(Outcome::of_dets)
            }
            Job::Det if is_batch && !is_doubled => {
                options.det_batch(&a).map(|batch| Outcome::of_batch(batch, detail))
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
                let members = self.each(|_, a, _| {
                    if !is_doubled {
                        return det(options, detail, a);
                    }
                    let (det, report) = det(options, detail, doubled(a).view())?;
                    require_single_range(det.modulus()).map(|()| (converted(det), report))
                })?;
                Ok(Outcome {
                    outputs: vec![Scalars(members.values(|&det| det))],
                    notes: members.notes,
                })
            }
            Job::Slogdet => {
                let members = self.each(|_, a, _| {
                    if !is_doubled {
                        return slogdet(options, detail, a);
                    }
                    let ((sign, ln), report) = slogdet(options, detail, doubled(a).view())?;
                    Ok(((converted(sign), ln), report))
                })?;
                let outputs =
                    vec![Scalars(members.values(|det| det.0)), Reals(members.values(|det| det.1))];
                Ok(Outcome { outputs, notes: members.notes })
            }
            Job::Pinv => self.any_rank((n, m), false),
            Job::Lstsq => self.any_rank((n, nrhs), true),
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
            let own = self.tolerances.get(index).map(|&it| self.options.clone().rank_tolerance(it));
            let found = own.as_ref().unwrap_or(self.options).any_rank(
                self.detail,
                a,
                has_b.then_some(b),
            )?;
            Ok(((found.x, found.rank), (self.detail == Detail::Report).then_some(found.report)))
        })?;
        let x = members.matrices(shape, |(x, _)| take(x))?;
        let outputs = vec![Scalars(x), Integers(members.values(|&(_, rank)| rank as isize))];
        Ok(Outcome { outputs, notes: members.notes })
    }
}
