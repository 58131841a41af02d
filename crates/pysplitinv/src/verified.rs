//! Inverses and solutions with a proof.

use pyo3::prelude::*;
use splitinv::ndarray::Axis;

use crate::arrays::{Dtype, Stack};
use crate::outcome::Output::Scalars;
use crate::outcome::{Answer, Axes, Outcome};
use crate::settings::thread_count;
use crate::threads::{self, Size};

/// The solution for `b`, or else the inverse, and the radii. The arrays must be real.
#[pyfunction]
pub(crate) fn verified<'py>(
    a: &Bound<'py, PyAny>,
    b: Option<&Bound<'py, PyAny>>,
    threads: Option<i64>,
) -> PyResult<Answer<'py>> {
    let (py, stack, rhs) =
        (a.py(), Stack::<f64>::borrow(a)?, b.map(Stack::<f64>::borrow).transpose()?);
    let (a, b) = (stack.only(), rhs.as_ref().map(Stack::only));
    // A proof takes about ten times as long as an inverse.
    let size = Size::of((10, a.nrows(), a.ncols()), b.map_or(0, |b| b.ncols()));
    let found = threads::run(py, thread_count(threads)?, size, || {
        b.map_or_else(|| verinv::inv(&a), |b| verinv::solve(&a, &b))
    })?;
    let outputs = found.map(|found| {
        [found.x, found.radius].map(|all| Scalars(all.insert_axis(Axis(0)).into_dyn())).into()
    });
    let dtype = Dtype { is_complex: false, is_single: false };
    Outcome::of_single(outputs).into_python(py, dtype, Axes(rhs.as_ref().unwrap_or(&stack).ndim()))
}
