//! The factorizations, in place and unchecked, for the crate above this one. It may change in any release.

pub mod band;
pub mod blocks;
pub mod cholesky;
pub(crate) mod cholesky_band;
pub mod cod;
pub mod condition;
pub mod crout;
pub mod determinant;
pub mod gradient;
pub(crate) mod gram_schmidt;
pub(crate) mod householder;
mod jacobi;
pub mod ldl;
pub mod lu_inverse;
pub mod matching;
pub mod singular;
mod solver;
pub(crate) mod swaps;
pub mod tall;
pub mod tuning;

use matcore::internal::{
    exponent, is_moderate, larger_part, largest_by, reduce, square, times_power_of_two,
};
use matcore::{Float, Real, Result, Ring, Zero, for_floats};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, aview_mut1, aview1};
use strassen::engine::{Blocks, Engine, Padded, Triangular, gemv, is_column_major, vectorized};

pub use solver::{Factors, Orientation, Solver, diagonal_of_inverse, solve_adjoint};

/// to ← fromᴴ.
pub fn copy_adjoint<T: Float>(engine: &Engine<T>, mut to: ArrayViewMut2<T>, from: ArrayView2<T>) {
    engine.copy(to.view_mut(), from.t());
    conjugate_floats(engine, to);
}

/// Conjugates each entry. Scalars other than complex floats are their own conjugates.
pub fn conjugate<T: Ring>(engine: &Engine<T>, a: ArrayViewMut2<T>) {
    if let Some(conjugate) = for_floats!(conjugate_floats as fn(&Engine<T>, ArrayViewMut2<T>)) {
        conjugate(engine, a);
    }
}

fn conjugate_floats<T: Float>(engine: &Engine<T>, a: ArrayViewMut2<T>) {
    if T::IS_COMPLEX {
        engine.for_bands_mut(a, |_, mut band| band.mapv_inplace(T::conjugate));
    }
}

/// Whether every entry is zero. It stops after the first row or column that is not.
fn is_zero<T: Ring>(a: ArrayView2<T>) -> bool {
    let a = if is_column_major(&a) { a.reversed_axes() } else { a };
    a.outer_iter().all(|row| row.fold(true, |all, x| all & x.is_zero()))
}

/// Row `i` of a matrix whose rows are contiguous.
#[inline(always)]
pub(crate) fn row_slice<T>(a: ArrayViewMut2<'_, T>, i: usize) -> &mut [T] {
    a.index_axis_move(Axis(0), i).into_slice().expect("work matrices have contiguous rows")
}

/// y ← y + A·x (`gemv`), for an A with contiguous rows or columns.
#[inline(always)]
pub(crate) fn add_product<T: Float>(y: &mut [T], a: ArrayView2<T>, x: &[T]) {
    gemv(aview_mut1(y).insert_axis(Axis(0)), a, aview1(x).insert_axis(Axis(0)));
}

/// ‖x‖₂ (`nrm2`), with no intermediate overflow or underflow.
pub fn norm2<T: Float>(x: &[T]) -> T::Real {
    vectorized(
        #[inline(always)]
        || {
            let Some(e) = exponent(largest_by(x, larger_part)) else { return T::Real::zero() };
            if is_moderate::<T>(e) {
                return reduce(x, x, |x, _| square(x), |a, b| a + b).root();
            }
            let sum =
                x.iter().fold(T::Real::zero(), |sum, &x| sum + square(times_power_of_two(x, -e)));
            times_power_of_two(sum.root(), e)
        },
    )
}

/// Divides `x` by 2ᵉ if its norm is too large or too small to divide by. Returns the new norm, and e.
pub(crate) fn rescaled_norm<T: Float>(x: &mut [T]) -> (T::Real, i32) {
    let norm = norm2(x);
    let Some(e) = exponent(norm).filter(|&e| !is_moderate::<T>(e)) else { return (norm, 0) };
    x.iter_mut().for_each(|x| *x = times_power_of_two(*x, -e));
    (norm2(x), e)
}

/// `t` as a full matrix.
pub(crate) fn full<T: Ring>(t: Triangular<T>) -> Result<Array2<T>> {
    Engine::for_passes(t.order()).to_full(t)
}

/// Unwraps the result of an accessor, which can fail only for lack of memory. In that case it aborts the
/// process, as ndarray's constructors do.
pub(crate) fn or_abort<M>(matrix: Result<M>) -> M {
    matrix.unwrap_or_else(|_| std::alloc::handle_alloc_error(std::alloc::Layout::new::<M>()))
}

/// A copy of `a`, padded with `rows` more rows and `cols` more columns of zeros.
pub(crate) fn grown<T: Ring>(
    engine: &Engine<T>,
    a: &Padded<T>,
    rows: usize,
    cols: usize,
) -> Result<Padded<T>> {
    let (m, n) = a.view().dim();
    let mut larger = Padded::zeros(m + rows, n + cols)?;
    engine.copy(larger.view_mut().block(0..m, 0..n), a.view());
    Ok(larger)
}
