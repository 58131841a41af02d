//! NumPy's arrays as stacks of matrices.

use numpy::prelude::*;
use numpy::{Element, PyArrayDyn, PyReadonlyArrayDyn, PyUntypedArray};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use splitinv::Float;
use splitinv::ndarray::{ArrayView2, ArrayView3, Axis};
use strassen::engine::DefaultFloatMode;

/// `f64` or `Complex<f64>`. As in NumPy, single precision is computed in double, and rounded.
pub(crate) trait Scalar: Float<SinglePrecision: Element> + Element + Default {}

impl<T: Float<SinglePrecision: Element> + Element + Default> Scalar for T {}

/// The common type of the arguments of a call, which its results have too.
#[derive(Clone, Copy)]
pub(crate) struct Dtype {
    pub is_complex: bool,
    pub is_single: bool,
}

impl Dtype {
    /// Each array must hold one of the four floats.
    pub(crate) fn of(a: &Bound<PyAny>, b: Option<&Bound<PyAny>>) -> PyResult<Self> {
        let mut common = Self { is_complex: false, is_single: true };
        for array in [a].into_iter().chain(b) {
            let code = array.cast::<PyUntypedArray>()?.dtype().char();
            if !b"fdFD".contains(&code) {
                return Err(PyTypeError::new_err("expected an array of floats"));
            }
            common.is_complex |= code.is_ascii_uppercase();
            common.is_single &= code.eq_ignore_ascii_case(&b'f');
        }
        Ok(common)
    }

    /// The unit roundoff.
    pub(crate) fn roundoff(self) -> f64 {
        if self.is_single { f32::ROUNDOFF } else { f64::ROUNDOFF }
    }
}

/// Evaluates `$body` with `$T` as the scalar in which results of this `$dtype` are computed.
macro_rules! with_scalar {
    ($dtype:expr, $T:ident => $body:expr) => {
        if $dtype.is_complex {
            type $T = splitinv::Complex<f64>;
            $body
        } else {
            type $T = f64;
            $body
        }
    };
}

pub(crate) use with_scalar;

/// A vector, a matrix or a stack of matrices, borrowed from Python.
pub(crate) struct Stack<'py, T: Element>(PyReadonlyArrayDyn<'py, T>);

impl<'py, T: Element> Stack<'py, T> {
    /// Borrows `array`, or a copy of it if it has another type or a view would be wrong.
    ///
    /// The `numpy` crate divides each stride by the size of an entry without checking for a remainder, which a field
    /// of a record array can leave. It does not check alignment either. It moves the pointer of an empty array out of
    /// its allocation, and it divides by the gcd of the strides.
    pub(crate) fn borrow(array: &Bound<'py, PyAny>) -> PyResult<Self> {
        if !matches!(array.cast::<PyUntypedArray>()?.ndim(), 1..=3) {
            return Err(PyValueError::new_err("expected one to three dimensions"));
        }
        let is_viewable = |array: &&Bound<PyArrayDyn<T>>| {
            let strides = array.strides();
            array.is_aligned()
                && !array.is_empty()
                && strides.iter().all(|stride| stride.unsigned_abs().is_multiple_of(size_of::<T>()))
                && strides.iter().any(|&stride| stride != 0)
        };
        if let Some(array) = array.cast().ok().filter(is_viewable) {
            return Ok(Self(array.try_readonly()?));
        }
        // The caller's mode could turn subnormal numbers of single precision into zeros.
        let (_mode, py) = (DefaultFloatMode::enter(), array.py());
        let copy = array.call_method1(pyo3::intern!(py, "astype"), (T::get_dtype(py),))?;
        Ok(Self(copy.cast::<PyArrayDyn<T>>()?.try_readonly()?))
    }

    pub(crate) fn ndim(&self) -> usize {
        self.0.ndim()
    }

    /// The first member.
    pub(crate) fn only(&self) -> ArrayView2<'_, T> {
        self.view().index_axis_move(Axis(0), 0)
    }

    /// A matrix is the only member of the stack, and a vector is its only column.
    pub(crate) fn view(&self) -> ArrayView3<'_, T> {
        let view = self.0.as_array();
        let view = if view.ndim() == 1 { view.insert_axis(Axis(1)) } else { view };
        let view = if view.ndim() == 2 { view.insert_axis(Axis(0)) } else { view };
        view.into_dimensionality().expect("`borrow` has checked the dimensions")
    }
}
