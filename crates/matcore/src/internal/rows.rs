//! Loops over one contiguous row, shaped so that the compiler vectorizes them.
//!
//! A floating-point reduction vectorizes only if it is written with independent accumulators. The loops use indices,
//! since `zip` stays a call in a build without LTO.

#![allow(clippy::needless_range_loop)]

use num_traits::Zero;

use crate::{Float, Real, Ring};

/// Independent accumulators of a reduction.
const LANES: usize = 16;

/// The real and imaginary parts of a row, interleaved.
#[inline(always)]
pub fn parts<T: Float>(row: &[T]) -> &[T::Real] {
    bytemuck::cast_slice(row)
}

/// The larger of `a` and `b`. A NaN in `b` is ignored.
#[inline(always)]
pub fn larger<R: PartialOrd>(a: R, b: R) -> R {
    if b > a { b } else { a }
}

/// |x|², which may overflow.
#[inline(always)]
pub fn square<T: Float>(x: T) -> T::Real {
    let re = x.real() * x.real();
    if T::IS_COMPLEX { re + x.imag() * x.imag() } else { re }
}

/// |x|, for an `x` whose square is in range.
#[inline(always)]
pub fn size<T: Float>(x: T) -> T::Real {
    if T::IS_COMPLEX { square(x).root() } else { x.real().magnitude() }
}

/// |re x| + |im x|, which is NaN if either is (cabs1).
#[inline(always)]
pub fn abs1<T: Float>(x: T) -> T::Real {
    let re = x.real().magnitude();
    if T::IS_COMPLEX { re + x.imag().magnitude() } else { re }
}

/// The quotient by a real number.
#[inline(always)]
pub fn divided<T: Float>(x: T, divisor: T::Real) -> T {
    T::from_parts(x.real() / divisor, x.imag() / divisor)
}

/// The larger of |re x| and |im x|.
#[inline(always)]
pub fn larger_part<T: Float>(x: T) -> T::Real {
    let re = x.real().magnitude();
    if T::IS_COMPLEX { larger(re, x.imag().magnitude()) } else { re }
}

/// Combines `term(a[j], b[j])` over all j, starting from zero.
#[inline(always)]
pub fn reduce<A: Copy, B: Copy, S: Copy + Zero>(
    a: &[A],
    b: &[B],
    term: impl Fn(A, B) -> S,
    combine: impl Fn(S, S) -> S,
) -> S {
    let (a_chunks, a_rest) = a.as_chunks::<LANES>();
    let (b_chunks, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let mut total = S::zero();
    if !a_chunks.is_empty() {
        let mut lanes = [S::zero(); LANES];
        for chunk in 0..a_chunks.len() {
            let (a, b) = (&a_chunks[chunk], &b_chunks[chunk]);
            for l in 0..LANES {
                lanes[l] = combine(lanes[l], term(a[l], b[l]));
            }
        }
        // Hiding the lanes keeps the compiler from choosing their width by the short sum below.
        lanes = std::hint::black_box(lanes);
        for half in [8, 4, 2, 1] {
            for l in 0..half {
                lanes[l] = combine(lanes[l], lanes[l + half]);
            }
        }
        total = lanes[0];
    }
    for j in 0..a_rest.len() {
        total = combine(total, term(a_rest[j], b_rest[j]));
    }
    total
}

/// The largest `size` of an entry, or zero.
#[inline(always)]
pub fn largest_by<T: Copy, R: Real>(row: &[T], size: impl Fn(T) -> R) -> R {
    reduce(row, row, |x, _| size(x), larger)
}

/// dot (dotu for complex numbers): Σ aⱼ·bⱼ, without conjugation.
#[inline(always)]
pub fn dot<T: Ring>(a: &[T], b: &[T]) -> T {
    reduce(a, b, |a, b| a * b, |s, t| s + t)
}

/// Whether every entry is finite.
#[inline(always)]
pub fn all_finite<T: Ring>(row: &[T]) -> bool {
    row.iter().fold(true, |all, x| all & x.finite())
}

/// axpy with α = −factor: y ← y − factor·x.
#[inline(always)]
pub fn subtract_multiple<T: Ring>(y: &mut [T], factor: T, x: &[T]) {
    for j in 0..y.len().min(x.len()) {
        y[j] = y[j] - factor * x[j];
    }
}

/// Σ |aⱼ|·wⱼ.
#[inline(always)]
pub fn absolute_dot<T: Float>(row: &[T], w: &[f64]) -> f64 {
    let fast = reduce(row, w, |x, w| size(x).into() * w, |a, b| a + b);
    // The squares of complex entries may be out of range.
    if T::IS_COMPLEX && !fast.is_normal() {
        row.iter().zip(w).map(|(x, w)| x.modulus() * w).sum()
    } else {
        fast
    }
}

/// The largest value, or infinity if one is NaN.
pub fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |worst, x| if x.is_nan() { f64::INFINITY } else { larger(worst, x) })
}

/// The largest modulus.
pub fn largest<'a, T: Float>(entries: impl IntoIterator<Item = &'a T>) -> f64 {
    worst(entries.into_iter().map(|x| x.modulus()))
}
