//! gemv and trsv on a few vectors, for which a tile of the micro-kernel would be mostly empty.
//!
//! Each vector is a contiguous row. The matrix is read once, a strip of rows at a time.

use std::ops::Range;

use matcore::{Diagonal, Float, Triangle};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::lanes::{Dot, Isa, Vectors};
use super::raw::Raw;
use crate::engine::{Triangular, has_contiguous_rows, has_unit_stride, steps};

/// Rows in a strip: enough independent accumulators to hide the latency of a multiply-add.
const STRIP: usize = 4;

/// One value for each row of a strip.
#[inline(always)]
fn each_row<V>(value: impl Fn(usize) -> V) -> [V; STRIP] {
    [value(0), value(1), value(2), value(3)]
}

/// The rows of `strip`, with the last one repeated if they are too few.
#[inline(always)]
fn rows_of<T>(a: Raw<T>, strip: &Range<usize>) -> [*const T; STRIP] {
    each_row(|r| a.at((strip.start + r).min(strip.end - 1), 0).cast_const())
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
            for r in 0..STRIP {
                dots[r].add::<S, T>(simd, T::load(rows[r].add(j)), T::load(x.add(j)));
            }
            j += T::WIDTH;
        }
        let mut sums = [T::zero(); STRIP];
        for r in 0..STRIP {
            sums[r] = dots[r].total(simd);
            for j in j..cols.end {
                sums[r] = sums[r] + *rows[r].add(j) * *x.add(j);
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
            for r in 0..STRIP {
                sum = T::axpy(simd, factors[r], T::load(rows[r].add(j)), sum);
            }
            T::store(x.add(j), sum);
            j += T::WIDTH;
        }
        for j in j..cols.end {
            for r in 0..STRIP {
                *x.add(j) = *x.add(j) + factors[r] * *rows[r].add(j);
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
                        for r in 0..STRIP.min(strip.len()) {
                            *y.add(strip.start + r) = *y.add(strip.start + r) + sums[r];
                        }
                    } else {
                        let factors = each_row(|r| {
                            if r < strip.len() { *x.add(strip.start + r) } else { T::zero() }
                        });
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
                let unknowns = each_row(|s| at((block.start + s).min(block.end - 1)));
                let lines = if by_rows { a } else { a.transposed() };
                let lines = each_row(|s| lines.at(unknowns[s], 0).cast_const());
                // These do not depend on x, so no step waits for a division.
                let mut reciprocals = [T::one(); STRIP];
                if t.diagonal == Diagonal::NonUnit {
                    for s in 0..STRIP {
                        let entry = *a.at(unknowns[s], unknowns[s]);
                        reciprocals[s] = entry.reciprocal().unwrap_or(entry);
                    }
                }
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
