//! An inverse that can be updated.

use pyo3::prelude::*;
use splitinv::UpdatableInverse;
use splitinv::ndarray::{Array2, Axis, arr1};

use crate::arrays::{Dtype, Scalar, Stack, with_scalar};
use crate::outcome::Output::{Reals, Scalars};
use crate::outcome::{Answer, Axes, Failure, Outcome, failure};
use crate::settings::thread_count;
use crate::threads::{self, Size};

/// A change of the matrix, which takes an index and the arrays `u` and `v`.
#[pyclass(frozen, from_py_object, module = "splitinv._native", rename_all = "SCREAMING_SNAKE_CASE")]
#[derive(Clone, Copy)]
pub(crate) enum Step {
    Update,
    ReplaceRow,
    ReplaceColumn,
    /// `u` is the column, and `v` the row with the corner.
    Push,
    Delete,
}

/// What is asked without a change, with the arrays `u`, `v` and `b`.
#[pyclass(frozen, from_py_object, module = "splitinv._native", rename_all = "SCREAMING_SNAKE_CASE")]
#[derive(Clone, Copy)]
pub(crate) enum Question {
    Matrix,
    Inverse,
    Solve,
    SolveUpdated,
    DetRatio,
    Det,
    Slogdet,
}

type Array<'a, 'py> = &'a Bound<'py, PyAny>;

/// An inverse whose scalar type is erased.
trait Stepping: Send + Sync {
    fn step(
        &mut self,
        threads: Option<usize>,
        step: Step,
        i: usize,
        u: Array,
        v: Option<Array>,
    ) -> PyResult<Option<Failure>>;

    fn ask<'py>(
        &self,
        threads: Option<usize>,
        question: Question,
        arrays: [Array<'_, 'py>; 3],
    ) -> PyResult<Answer<'py>>;

    fn figures(&self) -> (usize, f64);
}

impl<T: Scalar> Stepping for UpdatableInverse<T> {
    fn step(
        &mut self,
        threads: Option<usize>,
        step: Step,
        i: usize,
        u: Array,
        v: Option<Array>,
    ) -> PyResult<Option<Failure>> {
        let (py, n, first, second) =
            (u.py(), self.order(), Stack::<T>::borrow(u)?, v.map(Stack::<T>::borrow).transpose()?);
        let (u, v) = (first.only(), second.as_ref().unwrap_or(&first).only());
        let outcome = threads::run(py, threads, Size::of_solves(n, u.ncols()), || match step {
            Step::Update => self.update(&u, &v),
            Step::ReplaceRow => self.replace_row(i, &u.column(0)),
            Step::ReplaceColumn => self.replace_column(i, &u.column(0)),
            Step::Push => self.push(&u.column(0), &v.column(0).split_at(Axis(0), n).0, v[[n, 0]]),
            Step::Delete => self.delete(i),
        })?;
        outcome.err().map(|error| failure((0, error))).transpose()
    }

    fn ask<'py>(
        &self,
        threads: Option<usize>,
        question: Question,
        [u, v, b]: [Array<'_, 'py>; 3],
    ) -> PyResult<Answer<'py>> {
        let (py, stacks) = (b.py(), [Stack::<T>::borrow(u)?, Stack::borrow(v)?, Stack::borrow(b)?]);
        let ([u, v, b], one) = (stacks.each_ref().map(Stack::only), |x: Array2<T>| {
            vec![Scalars(x.insert_axis(Axis(0)).into_dyn())]
        });
        let copy = |m| strassen::engine::Engine::for_passes(0).to_owned(m).map(one);
        let outcome = threads::run(
            py,
            threads,
            Size::of_solves(self.order(), u.ncols() + b.ncols()),
            || {
                Outcome::of_single(match question {
                    Question::Matrix => copy(self.matrix()),
                    Question::Inverse => copy(self.inverse()),
                    Question::Solve => self.solve(&b).map(one),
                    Question::SolveUpdated => self.solve_updated(&u, &v, &b).map(one),
                    Question::DetRatio => {
                        self.det_ratio(&u, &v).map(|x| vec![Scalars(arr1(&[x]).into_dyn())])
                    }
                    Question::Det => self.det().map(|x| vec![Scalars(arr1(&[x]).into_dyn())]),
                    Question::Slogdet => self.sln_det().map(|(sign, ln)| {
                        vec![Scalars(arr1(&[sign]).into_dyn()), Reals(arr1(&[ln]).into_dyn())]
                    }),
                })
            },
        )?;
        outcome.into_python(
            py,
            Dtype { is_complex: T::IS_COMPLEX, is_single: false },
            Axes(stacks[2].ndim()),
        )
    }

    fn figures(&self) -> (usize, f64) {
        (self.refreshes(), self.relative_error())
    }
}

/// A matrix in double precision with its inverse. The arrays that it is given must be real if it is.
#[pyclass(module = "splitinv._native")]
pub(crate) struct Updatable {
    inverse: Box<dyn Stepping>,
    threads: Option<usize>,
}

#[pymethods]
impl Updatable {
    /// Gives the inverse, or else one failure.
    #[staticmethod]
    fn of(a: Array, threads: Option<i64>) -> PyResult<(Option<Self>, Vec<Failure>)> {
        with_scalar!(Dtype::of(a, None)?, T => {
            let (py, stack, threads) = (a.py(), Stack::<T>::borrow(a)?, thread_count(threads)?);
            let a = stack.only();
            Ok(match threads::run(py, threads, Size::of(stack.view().dim(), 0), || UpdatableInverse::new(&a))? {
                Ok(inverse) => (Some(Self { inverse: Box::new(inverse), threads }), Vec::new()),
                Err(error) => (None, vec![failure((0, error))?]),
            })
        })
    }

    #[pyo3(signature = (step, i, u, v = None))]
    fn step(
        &mut self,
        step: Step,
        i: usize,
        u: Array,
        v: Option<Array>,
    ) -> PyResult<Option<Failure>> {
        self.inverse.step(self.threads, step, i, u, v)
    }

    fn ask<'py>(
        &self,
        question: Question,
        u: Array<'_, 'py>,
        v: Array<'_, 'py>,
        b: Array<'_, 'py>,
    ) -> PyResult<Answer<'py>> {
        self.inverse.ask(self.threads, question, [u, v, b])
    }

    /// The number of refreshes and the relative error.
    fn figures(&self) -> (usize, f64) {
        self.inverse.figures()
    }
}
