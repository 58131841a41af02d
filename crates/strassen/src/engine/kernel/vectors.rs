//! gemv and trsv on a few vectors, for which a tile of the micro-kernel would be mostly empty.
//!
//! Each vector is a contiguous row. The matrix is read once, a strip of rows at a time.

use std::array::from_fn;
use std::ops::Range;

use matcore::{Diagonal, Float, Triangle};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::lanes::{Dot, Isa, Vectors};
use super::raw::Raw;
use crate::engine::{Triangular, has_contiguous_rows, has_unit_stride, steps};

/// Rows in a strip: enough independent accumulators to hide the latency of a multiply-add.
const STRIP: usize = 4;

/// The rows of `strip`, with the last one repeated if they are too few.
#[inline(always)]
fn rows_of<T>(a: Raw<T>, strip: &Range<usize>) -> [*const T; STRIP] {
    [0, 1, 2, 3].map(|r| a.at((strip.start + r).min(strip.end - 1), 0).cast_const())
}

/// dot: the unconjugated dot product of each of `rows` with `x`, over `cols`.
///
/// # Safety
/// `rows` and `x` must be readable over `cols`.
#[inline(always)]
unsafe fn dots<S: Isa, T: Float + Vectors<S>>(
    simd: S,
    rows: [*const T; STRIP],
    x: *const T,
    cols: Range<usize>,
) -> [T; STRIP] {
    let (mut dots, mut j) = ([Dot::new::<S, T>(simd); STRIP], cols.start);
    // SAFETY: guaranteed by the caller.
    unsafe {
        while j + T::WIDTH <= cols.end {
            for (dot, row) in dots.iter_mut().zip(rows) {
                dot.add::<S, T>(simd, T::load(row.add(j)), T::load(x.add(j)));
            }
            j += T::WIDTH;
        }
        let mut sums = [T::zero(); STRIP];
        for ((sum, dot), row) in sums.iter_mut().zip(dots).zip(rows) {
            *sum = dot.total(simd);
            for j in j..cols.end {
                *sum = *sum + *row.add(j) * *x.add(j);
            }
        }
        sums
    }
}

/// axpy for each of `rows`: x ← x + Σ factor·row, over `cols`.
///
/// # Safety
/// `rows` and `x` must be valid over `cols`, and `x` exclusive.
#[inline(always)]
unsafe fn axpys<S: Isa, T: Float + Vectors<S>>(
    simd: S,
    rows: [*const T; STRIP],
    factors: [T; STRIP],
    x: *mut T,
    cols: Range<usize>,
) {
    let mut j = cols.start;
    // SAFETY: guaranteed by the caller.
    unsafe {
        while j + T::WIDTH <= cols.end {
            let mut sum = T::load(x.add(j));
            for (row, factor) in rows.into_iter().zip(factors) {
                sum = T::axpy(simd, factor, T::load(row.add(j)), sum);
            }
            T::store(x.add(j), sum);
            j += T::WIDTH;
        }
        for j in j..cols.end {
            for (row, factor) in rows.into_iter().zip(factors) {
                *x.add(j) = *x.add(j) + factor * *row.add(j);
            }
        }
    }
}

/// gemv: y ← y + A·x for each pair of rows of `ys` and `xs`. A has contiguous rows or columns.
pub(super) fn gemv<S: Isa, T: Float + Vectors<S>>(
    ys: ArrayViewMut2<T>,
    a: ArrayView2<T>,
    xs: ArrayView2<T>,
) {
    let (simd, (m, n), count) = (S::detected(), a.dim(), xs.nrows());
    let by_rows = has_contiguous_rows(&a);
    assert!(ys.dim() == (count, m) && xs.ncols() == n && has_unit_stride(a));
    assert!(has_contiguous_rows(&ys) && has_contiguous_rows(&xs));
    let (ys, a, xs) = (Raw::of_mut(ys), Raw::of(a), Raw::of(xs));
    // SAFETY: the shapes and strides have just been checked.
    simd.run(
        #[inline(always)]
        || unsafe {
            for strip in steps(if by_rows { m } else { n }, STRIP) {
                for k in 0..count {
                    let (x, y) = (xs.at(k, 0), ys.at(k, 0));
                    if by_rows {
                        let sums = dots(simd, rows_of(a, &strip), x, 0..n);
                        strip.clone().zip(sums).for_each(|(i, sum)| *y.add(i) = *y.add(i) + sum);
                    } else {
                        let mut factors = [T::zero(); STRIP];
                        strip.clone().zip(&mut factors).for_each(|(j, factor)| *factor = *x.add(j));
                        axpys(simd, rows_of(a.transposed(), &strip), factors, y, 0..m);
                    }
                }
            }
        },
    );
}

/// trsv: replaces each row x of `xs` by T⁻¹·x. T has contiguous rows or columns.
pub(super) fn trsv<S: Isa, T: Float + Vectors<S>>(t: Triangular<T>, xs: ArrayViewMut2<T>) {
    let (simd, (count, n)) = (S::detected(), xs.dim());
    let by_rows = has_contiguous_rows(&t.matrix);
    assert!(t.matrix.dim() == (n, n) && has_unit_stride(t.matrix));
    assert!(has_contiguous_rows(&xs));
    let (a, xs, is_lower) = (Raw::of(t.matrix), Raw::of_mut(xs), t.triangle == Triangle::Lower);
    // The unknown that is found at a step.
    let at = |step: usize| if is_lower { step } else { n - 1 - step };
    // SAFETY: the shapes and strides have just been checked, and only the triangle is read.
    simd.run(
        #[inline(always)]
        || unsafe {
            for block in steps(n, STRIP) {
                let (first, last) = (at(block.start), at(block.end - 1));
                let strip = first.min(last)..first.max(last) + 1;
                // The dot form reads the unknowns already solved; the axpy form updates the rest.
                let off_diagonal = if is_lower == by_rows { 0..strip.start } else { strip.end..n };
                // The unknowns of the strip in the order of their steps. A short strip repeats its last one.
                let unknowns: [usize; STRIP] =
                    from_fn(|s| at((block.start + s).min(block.end - 1)));
                let lines =
                    unknowns.map(|i| if by_rows { a.at(i, 0) } else { a.at(0, i) }.cast_const());
                // These do not depend on x, so no step waits for a division.
                let reciprocals = unknowns.map(|i| match t.diagonal {
                    Diagonal::NonUnit => (*a.at(i, i)).reciprocal().unwrap_or(*a.at(i, i)),
                    Diagonal::Unit => T::one(),
                });
                for k in 0..count {
                    let (x, mut negated) = (xs.at(k, 0), [T::zero(); STRIP]);
                    let sums =
                        if by_rows { dots(simd, lines, x, off_diagonal.clone()) } else { negated };
                    for s in 0..STRIP {
                        if s < block.len() {
                            let i = unknowns[s];
                            let mut value = *x.add(i) - sums[s];
                            for earlier in 0..s {
                                value = value + *a.at(i, unknowns[earlier]) * negated[earlier];
                            }
                            if t.diagonal == Diagonal::NonUnit {
                                value = value * reciprocals[s];
                            }
                            (*x.add(i), negated[s]) = (value, -value);
                        }
                    }
                    if !by_rows {
                        axpys(simd, lines, negated, x, off_diagonal.clone());
                    }
                }
            }
        },
    );
}
