//! NumPy's arrays as stacks of matrices.

use numpy::prelude::*;
use numpy::{Element, PyArrayDyn, PyReadonlyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use splitinv::Float;
use splitinv::ndarray::{ArrayView3, Axis};

/// One of the four floats.
pub(crate) trait Scalar: Float + Element + Default {}

impl<T: Float + Element + Default> Scalar for T {}

/// Evaluates `$body` with `$T` as the scalar type of `$array`, which must be one of the four floats in native byte order.
macro_rules! with_scalar {
    ($array:expr, $T:ident => $body:expr) => {
        with_scalar!(@ $array, $T => $body; f64, f32, splitinv::Complex<f64>, splitinv::Complex<f32>)
    };
    (@ $array:expr, $T:ident => $body:expr; $($float:ty),*) => {
        $(if $array.is_instance_of::<numpy::PyArrayDyn<$float>>() {
            type $T = $float;
            $body
        } else)* {
            Err(pyo3::exceptions::PyTypeError::new_err("expected an array of floats"))
        }
    };
}

pub(crate) use with_scalar;

/// What becomes of the first axis of the outputs. It is dropped where it was added to a single matrix.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FirstAxis {
    Dropped,
    Kept,
}

/// A matrix or a stack of matrices, borrowed from Python.
pub(crate) struct Stack<'py, T: Element>(PyReadonlyArrayDyn<'py, T>);

impl<'py, T: Element> Stack<'py, T> {
    /// Borrows `array`, or a copy of it if a view would be wrong.
    ///
    /// The `numpy` crate divides each stride by the size of an entry without checking for a remainder, which a field
    /// of a record array can leave. It does not check alignment either. It moves the pointer of an empty array out of
    /// its allocation, and it divides by the gcd of the strides.
    pub(crate) fn borrow(array: &Bound<'py, PyAny>) -> PyResult<Self> {
        let array = array.cast::<PyArrayDyn<T>>()?;
        if !matches!(array.ndim(), 2 | 3) {
            return Err(PyValueError::new_err("expected two or three dimensions"));
        }
        let strides = array.strides();
        let is_viewable = array.is_aligned()
            && !array.is_empty()
            && strides.iter().all(|stride| stride.unsigned_abs().is_multiple_of(size_of::<T>()))
            && strides.iter().any(|&stride| stride != 0);
        if is_viewable {
            return Ok(Self(array.try_readonly()?));
        }
        Ok(Self(array.call_method0("copy")?.cast::<PyArrayDyn<T>>()?.try_readonly()?))
    }

    pub(crate) fn first_axis(&self) -> FirstAxis {
        if self.0.ndim() == 2 { FirstAxis::Dropped } else { FirstAxis::Kept }
    }

    pub(crate) fn view(&self) -> ArrayView3<'_, T> {
        let view = self.0.as_array();
        let view = if view.ndim() == 2 { view.insert_axis(Axis(0)) } else { view };
        view.into_dimensionality().expect("`borrow` has checked the dimensions")
    }
}
