//! Kept factors.

use pyo3::prelude::*;
use splitinv::Factorization;
use splitinv::ndarray::{ArrayD, Axis, arr0};

use crate::arrays::{FirstAxis, Scalar, Stack, with_scalar};
use crate::outcome::Output::{Reals, Scalars};
use crate::outcome::{Answer, Failure, Outcome, Result, failure};
use crate::settings::Settings;
use crate::threads::{self, Size};

/// What is asked of the factors.
#[pyclass(frozen, from_py_object, module = "splitinv._native", rename_all = "SCREAMING_SNAKE_CASE")]
#[derive(Clone, Copy)]
pub(crate) enum Request {
    Solve,
    SolveTransposed,
    SolveAdjoint,
    Inv,
    InvDiagonal,
    Det,
    Slogdet,
    Rcond,
}

/// A factorization whose scalar type is erased.
trait Answering: Send + Sync {
    fn answer<'py>(
        &self,
        threads: Option<usize>,
        request: Request,
        b: &Bound<'py, PyAny>,
    ) -> PyResult<Answer<'py>>;
}

impl<T: Scalar> Answering for Factorization<T> {
    fn answer<'py>(
        &self,
        threads: Option<usize>,
        request: Request,
        b: &Bound<'py, PyAny>,
    ) -> PyResult<Answer<'py>> {
        let (py, n, b) = (b.py(), self.order(), Stack::<T>::borrow(b)?);
        let b = b.view();
        let nrhs = if let Request::Inv | Request::InvDiagonal = request { n } else { b.dim().2 };
        let outcome = threads::run(py, threads, Size::of_solves(n, nrhs), || {
            let (b, one) =
                (b.index_axis(Axis(0), 0), |x: Result<ArrayD<T>>| x.map(|x| vec![Scalars(x)]));
            Outcome::of_single(match request {
                Request::Solve => one(self.solve(&b).map(|x| x.into_dyn())),
                Request::SolveTransposed => one(self.solve_t(&b).map(|x| x.into_dyn())),
                Request::SolveAdjoint => one(self.solve_h(&b).map(|x| x.into_dyn())),
                Request::Inv => one(self.inv().map(|x| x.into_dyn())),
                Request::InvDiagonal => one(self.inv_diagonal().map(|x| x.into_dyn())),
                Request::Det => one(self.det().map(|det| arr0(det).into_dyn())),
                Request::Slogdet => {
                    let (sign, ln) = self.sln_det();
                    Ok(vec![Scalars(arr0(sign).into_dyn()), Reals(arr0(ln).into_dyn())])
                }
                Request::Rcond => self.rcond().map(|rcond| vec![Reals(arr0(rcond).into_dyn())]),
            })
        })?;
        outcome.into_python(py, FirstAxis::Kept)
    }
}

/// The factors of one matrix.
#[pyclass(frozen, module = "splitinv._native")]
pub(crate) struct Factors {
    factors: Box<dyn Answering>,
    threads: Option<usize>,
}

#[pymethods]
impl Factors {
    /// Gives the factors, or else one failure.
    #[staticmethod]
    fn of(settings: &Settings, a: &Bound<PyAny>) -> PyResult<(Option<Self>, Vec<Failure>)> {
        let Settings { options, threads, .. } = settings;
        with_scalar!(a, T => {
            let (py, a) = (a.py(), Stack::<T>::borrow(a)?);
            let a = a.view();
            let job = || options.factorize(&a.index_axis(Axis(0), 0));
            Ok(match threads::run(py, *threads, Size::of(a.dim(), 0), job)? {
                Ok(factors) => (Some(Self { factors: Box::new(factors), threads: *threads }), Vec::new()),
                Err(error) => (None, vec![failure((0, error))?]),
            })
        })
    }

    /// `b` is a matrix of the type of the factors. Only a solve reads it.
    fn answer<'py>(&self, request: Request, b: &Bound<'py, PyAny>) -> PyResult<Answer<'py>> {
        self.factors.answer(self.threads, request, b)
    }
}
