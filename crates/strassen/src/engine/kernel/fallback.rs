//! gemm by the matrixmultiply crate, for CPUs without a tuned micro-kernel.

use matcore::{Float, Real};
use matrixmultiply::CGemmOption::Standard;
use ndarray::{ArrayView2, ArrayViewMut2};

use super::raw::Raw;
use crate::engine::Update;

pub(super) fn product<T: Float>(
    c: ArrayViewMut2<T>,
    update: Update,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) {
    let ((m, k), n) = (a.dim(), b.ncols());
    assert!(c.dim() == (m, n) && b.nrows() == k);
    let (a, b, c) = (Raw::of(a), Raw::of(b), Raw::of_mut(c));
    let alpha: f32 = if update == Update::Subtract { -1.0 } else { 1.0 };
    let beta: f32 = if update == Update::Set { 0.0 } else { 1.0 };
    macro_rules! call {
        ($gemm:ident($($flag:ident),*), $scalar:expr) => {
            matrixmultiply::$gemm(
                $($flag,)* m, k, n,
                $scalar(alpha), a.start.cast(), a.row_stride, a.col_stride,
                b.start.cast(), b.row_stride, b.col_stride,
                $scalar(beta), c.start.cast(), c.row_stride, c.col_stride,
            )
        };
    }
    // SAFETY: the views have these shapes and strides, and `c` is exclusive. `Float` is sealed, so
    // the two constants name the type, and a `Complex` is laid out as a pair of reals.
    unsafe {
        match (T::IS_COMPLEX, T::Real::MAX_EXPONENT == f32::MAX_EXP) {
            (false, true) => call!(sgemm(), f32::from),
            (false, false) => call!(dgemm(), f64::from),
            (true, true) => call!(cgemm(Standard, Standard), |x| [x, 0.0]),
            (true, false) => call!(zgemm(Standard, Standard), |x| [f64::from(x), 0.0]),
        }
    }
}
