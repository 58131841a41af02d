//! Strided pointers, and copies between them.

use ndarray::{ArrayView2, ArrayViewMut2};

use super::lanes::{Isa, Vectors};
use crate::engine::{CACHE_LINE, steps};

/// A pointer with two strides. Offsetting it is safe; code that dereferences it must check bounds.
pub(super) struct Raw<T> {
    pub start: *mut T,
    pub row_stride: isize,
    pub col_stride: isize,
}

impl<T> Clone for Raw<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Raw<T> {}

// SAFETY: a `Raw` is an address. Tasks that share one write to disjoint blocks.
unsafe impl<T: Send + Sync> Send for Raw<T> {}
// SAFETY: a shared `Raw` is only an address, and tasks write to disjoint blocks through it.
unsafe impl<T: Send + Sync> Sync for Raw<T> {}

impl<T> Raw<T> {
    /// Points at `a`. The result must not be written through.
    #[inline(always)]
    pub(super) fn of(a: ArrayView2<T>) -> Self {
        let start = a.as_ptr().cast_mut();
        Self { start, row_stride: a.strides()[0], col_stride: a.strides()[1] }
    }

    #[inline(always)]
    pub(super) fn of_mut(mut a: ArrayViewMut2<T>) -> Self {
        Self { start: a.as_mut_ptr(), row_stride: a.strides()[0], col_stride: a.strides()[1] }
    }

    #[inline(always)]
    pub(super) fn row_major(start: *mut T, row_stride: usize) -> Self {
        Self { start, row_stride: row_stride as isize, col_stride: 1 }
    }

    #[inline(always)]
    pub(super) fn offset(self, i: usize, j: usize) -> isize {
        // A prefetch may look past an axis of length 1, whose stride can be anything.
        (i as isize)
            .wrapping_mul(self.row_stride)
            .wrapping_add((j as isize).wrapping_mul(self.col_stride))
    }

    #[inline(always)]
    pub(super) fn at(self, i: usize, j: usize) -> *mut T {
        self.start.wrapping_offset(self.offset(i, j))
    }

    /// The block that starts at (i, j).
    #[inline(always)]
    pub(super) fn from(self, i: usize, j: usize) -> Self {
        Self { start: self.at(i, j), ..self }
    }

    #[inline(always)]
    pub(super) fn transposed(self) -> Self {
        Self { start: self.start, row_stride: self.col_stride, col_stride: self.row_stride }
    }

    /// The matrix with its `rows` rows in reverse order.
    #[inline(always)]
    pub(super) fn reverse_rows(self, rows: usize) -> Self {
        Self { row_stride: -self.row_stride, ..self.from(rows - 1, 0) }
    }

    /// The matrix with its `cols` columns in reverse order.
    #[inline(always)]
    pub(super) fn reverse_cols(self, cols: usize) -> Self {
        Self { col_stride: -self.col_stride, ..self.from(0, cols - 1) }
    }
}

/// Prefetches the cache line at any address, valid or not.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 CPU has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: a prefetch never faults, and changes nothing that a program can see.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address.addr(), options(nomem, nostack, preserves_flags));
    }
    let _ = address;
}

#[inline(always)]
pub(super) fn prefetch_lines<T>(start: *const T, len: usize) {
    for line in 0..(len * size_of::<T>()).div_ceil(CACHE_LINE) {
        prefetch(start.wrapping_byte_add(line * CACHE_LINE));
    }
}

/// lacpy: copies `from` to `to`, which has the same shape.
pub(super) fn copy_view<S: Isa, T: Vectors<S>>(to: ArrayViewMut2<T>, from: ArrayView2<T>) {
    let (rows, cols) = to.dim();
    assert_eq!(from.dim(), (rows, cols));
    if rows > 0 && cols > 0 {
        // SAFETY: both views have this shape, and one of them is exclusive.
        unsafe { copy(S::detected(), Raw::of_mut(to), Raw::of(from), rows, cols) }
    }
}

/// lacpy: copies a `rows`×`cols` block from `from` to `to`.
///
/// # Safety
/// Both must be valid for `rows`×`cols`, neither zero, and must not overlap.
#[inline(never)]
pub(super) unsafe fn copy<S: Isa, T: Vectors<S>>(
    simd: S,
    to: Raw<T>,
    from: Raw<T>,
    rows: usize,
    cols: usize,
) {
    // SAFETY: guaranteed by the caller.
    simd.run(
        #[inline(always)]
        || unsafe { copy_by_strides::<S, T>(to, from, rows, cols) },
    );
}

/// # Safety
/// The requirements of [`copy`] apply, and the CPU must support `S`.
#[inline(always)]
unsafe fn copy_by_strides<S: Isa, T: Vectors<S>>(
    mut to: Raw<T>,
    mut from: Raw<T>,
    mut rows: usize,
    mut cols: usize,
) {
    if to.col_stride.abs() != 1 {
        (to, from, rows, cols) = (to.transposed(), from.transposed(), cols, rows);
    }
    if to.col_stride < 0 {
        (to, from) = (to.reverse_cols(cols), from.reverse_cols(cols));
    }
    if from.row_stride == -1 {
        (to, from) = (to.reverse_rows(rows), from.reverse_rows(rows));
    }
    // The block that is done by whole vectors or whole 4×4 squares.
    let (mut done_rows, mut done_cols) = (0, 0);
    // SAFETY: every index stays inside rows×cols, and the strides just tested make the runs contiguous.
    unsafe {
        if to.col_stride == 1 && from.col_stride == 1 {
            (done_rows, done_cols) = (rows, cols / T::WIDTH * T::WIDTH);
            for i in 0..rows {
                for j in 0..cols / T::WIDTH {
                    let col = j * T::WIDTH;
                    T::store(to.at(i, 0).add(col), T::load(from.at(i, 0).add(col)));
                }
            }
        } else if to.col_stride == 1 && from.row_stride == 1 {
            (done_rows, done_cols) = (rows & !3, cols & !3);
            // Strips of 16 columns use each cache line of both sides whole.
            for strip in steps(done_cols, 16) {
                for i in (0..done_rows).step_by(4) {
                    for j in strip.clone().step_by(4) {
                        transpose_square::<S, T>(to.from(i, j), from.from(i, j).transposed());
                    }
                }
            }
        }
        for i in if done_cols == cols { done_rows } else { 0 }..rows {
            for j in if i < done_rows { done_cols } else { 0 }..cols {
                *to.at(i, j) = *from.at(i, j);
            }
        }
    }
}

/// to ← fromᵀ.
///
/// # Safety
/// Both must be valid for 4×4, with contiguous rows, and the CPU must have `S`.
#[inline(always)]
pub(super) unsafe fn transpose_square<S: Isa, T: Vectors<S>>(to: Raw<T>, from: Raw<T>) {
    // SAFETY: guaranteed by the caller. The shuffles move floats of 4 or 8 bytes as plain bits.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        if S::IS_NATIVE && size_of::<T>() <= 8 {
            use std::arch::x86_64::*;
            if size_of::<T>() == 4 {
                let row = |i| _mm_loadu_ps(from.at(i, 0).cast());
                let (mut r0, mut r1, mut r2, mut r3) = (row(0), row(1), row(2), row(3));
                _MM_TRANSPOSE4_PS(&mut r0, &mut r1, &mut r2, &mut r3);
                for (i, row) in [r0, r1, r2, r3].into_iter().enumerate() {
                    _mm_storeu_ps(to.at(i, 0).cast(), row);
                }
            } else {
                for j in [0, 2] {
                    let pair = |i| from.at(i, 0).add(j).cast::<f64>();
                    let even = _mm256_loadu2_m128d(pair(2), pair(0));
                    let odd = _mm256_loadu2_m128d(pair(3), pair(1));
                    _mm256_storeu_pd(to.at(j, 0).cast(), _mm256_unpacklo_pd(even, odd));
                    _mm256_storeu_pd(to.at(j + 1, 0).cast(), _mm256_unpackhi_pd(even, odd));
                }
            }
            return;
        }
        #[cfg(target_arch = "aarch64")]
        if S::IS_NATIVE && size_of::<T>() <= 8 {
            use std::arch::aarch64::*;
            let load = |i, j| from.at(i, 0).add(j).cast::<uint64x2_t>().read_unaligned();
            let store = |i, j, v| to.at(i, 0).add(j).cast::<uint64x2_t>().write_unaligned(v);
            if size_of::<T>() == 4 {
                let row = |i| vreinterpretq_u32_u64(load(i, 0));
                let (r0, r1, r2, r3) = (row(0), row(1), row(2), row(3));
                for (i, top, bottom) in [
                    (0, vtrn1q_u32(r0, r1), vtrn1q_u32(r2, r3)),
                    (1, vtrn2q_u32(r0, r1), vtrn2q_u32(r2, r3)),
                ] {
                    let (top, bottom) = (vreinterpretq_u64_u32(top), vreinterpretq_u64_u32(bottom));
                    store(i, 0, vzip1q_u64(top, bottom));
                    store(i + 2, 0, vzip2q_u64(top, bottom));
                }
            } else {
                for (i, j) in [(0, 0), (0, 2), (2, 0), (2, 2)] {
                    let (even, odd) = (load(j, i), load(j + 1, i));
                    store(i, j, vzip1q_u64(even, odd));
                    store(i + 1, j, vzip2q_u64(even, odd));
                }
            }
            return;
        }
        for i in 0..4 {
            for j in 0..4 {
                *to.at(i, 0).add(j) = *from.at(j, 0).add(i);
            }
        }
    }
}
