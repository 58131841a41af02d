//! Kept factors.

use pyo3::prelude::*;
use splitinv::Factorization;
use splitinv::ndarray::{ArrayD, Axis, arr0, arr1};

use crate::arrays::{Dtype, Scalar, Stack, with_scalar};
use crate::outcome::Output::{Reals, Scalars};
use crate::outcome::{Answer, Axes, Failure, Outcome, Result, exception, failure};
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
}

/// A factorization whose scalar type is erased.
trait Answering: Send + Sync {
    fn answer<'py>(
        &self,
        threads: Option<usize>,
        request: Request,
        b: &Bound<'py, PyAny>,
    ) -> PyResult<Answer<'py>>;

    fn rcond(&self) -> Result<f64>;
}

impl<T: Scalar> Answering for Factorization<T> {
    fn answer<'py>(
        &self,
        threads: Option<usize>,
        request: Request,
        b: &Bound<'py, PyAny>,
    ) -> PyResult<Answer<'py>> {
        let (py, n, dtype, rhs) =
            (b.py(), self.order(), Dtype::of(b, None)?, Stack::<T>::borrow(b)?);
        let b = rhs.only();
        let nrhs = if let Request::Inv | Request::InvDiagonal = request { n } else { b.ncols() };
        let outcome = threads::run(py, threads, Size::of_solves(n, nrhs), || {
            let one = |x: ArrayD<T>| vec![Scalars(x.insert_axis(Axis(0)))];
            Outcome::of_single(match request {
                Request::Solve => self.solve(&b).map(|x| one(x.into_dyn())),
                Request::SolveTransposed => self.solve_t(&b).map(|x| one(x.into_dyn())),
                Request::SolveAdjoint => self.solve_h(&b).map(|x| one(x.into_dyn())),
                Request::Inv => self.inv().map(|x| one(x.into_dyn())),
                Request::InvDiagonal => self.inv_diagonal().map(|x| one(x.into_dyn())),
                Request::Det => self.det().map(|det| one(arr0(det).into_dyn())),
                Request::Slogdet => {
                    let (sign, ln) = self.sln_det();
                    Ok(vec![Scalars(arr1(&[sign]).into_dyn()), Reals(arr1(&[ln]).into_dyn())])
                }
            })
        })?;
        outcome.into_python(py, dtype, Axes(rhs.ndim()))
    }

    fn rcond(&self) -> Result<f64> {
        Factorization::rcond(self)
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
        with_scalar!(Dtype::of(a, None)?, T => {
            let (py, a) = (a.py(), Stack::<T>::borrow(a)?);
            let a = a.view();
            let job = || options.factorize(&a.index_axis(Axis(0), 0));
            Ok(match threads::run(py, *threads, Size::of(a.dim(), 0), job)? {
                Ok(factors) => (Some(Self { factors: Box::new(factors), threads: *threads }), Vec::new()),
                Err(error) => (None, vec![failure((0, error))?]),
            })
        })
    }

    /// The outputs have the precision of `b`, whose entries only a solve reads. It must be real if the factors are.
    fn answer<'py>(&self, request: Request, b: &Bound<'py, PyAny>) -> PyResult<Answer<'py>> {
        self.factors.answer(self.threads, request, b)
    }

    fn rcond(&self, py: Python) -> PyResult<f64> {
        threads::run(py, self.threads, Size::UNKNOWN, || self.factors.rcond())?.map_err(exception)
    }
}
