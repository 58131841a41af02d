//! The SIMD base case of the recursive trmm, trsm and trtri.
//!
//! B is packed NR columns at a time into a buffer with contiguous rows, whatever its layout. Each
//! strip of rows then needs one micro-kernel call, and a small triangle held in registers.

use std::mem::MaybeUninit;

use matcore::{Diagonal, Ring, Triangle};
use ndarray::ArrayViewMut2;

use super::lanes::{Isa, Vectors};
use super::microkernel::{MAX_NR_VECTORS, MR, Tile, micro_kernel};
use super::raw::{Raw, copy, prefetch};
use crate::engine::memory::CACHE_LINE;
use crate::engine::ptf::TriangularOp;
use crate::engine::tuning::TRIANGLE_LEAF;
use crate::engine::{Sign, Triangular, steps};

/// A packed micro-panel of B, NR columns wide.
#[repr(align(64))]
struct Buffer<V>(#[allow(dead_code)] [[V; MAX_NR_VECTORS]; TRIANGLE_LEAF]);

/// A lower triangle and its packed right-hand sides. The choice of trsm or trmm is a constant,
/// since a branch between the rows of a strip would spill the accumulators.
#[derive(Clone, Copy)]
struct Leaf<'a, T, const IS_SOLVE: bool> {
    /// The sign of a product.
    sign: Sign,
    l: Raw<T>,
    /// The diagonal, or for a solve its reciprocals.
    diagonal: &'a [T],
    x: Raw<T>,
}

/// trmm or trsm from the left, with a lower triangle of order up to [`TRIANGLE_LEAF`].
pub(super) fn leaf<S: Isa, T: Vectors<S>>(op: TriangularOp, l: Triangular<T>, b: ArrayViewMut2<T>) {
    match op {
        TriangularOp::Multiply(sign) => by_panels::<S, T, false>(sign, l, b),
        TriangularOp::Solve => by_panels::<S, T, true>(Sign::Plus, l, b),
    }
}

fn by_panels<S: Isa, T: Vectors<S>, const IS_SOLVE: bool>(
    sign: Sign,
    l: Triangular<T>,
    b: ArrayViewMut2<T>,
) {
    let (simd, (n, width)) = (S::detected(), b.dim());
    assert!(l.matrix.dim() == (n, n) && (1..=TRIANGLE_LEAF).contains(&n));
    let diagonal = diagonal_for::<T, IS_SOLVE>(l);
    let (l, b) = (Raw::of(l.matrix), Raw::of_mut(b));
    // SAFETY: the buffer has room for n rows of a tile, all written before they are read, and the
    // copies stay inside B.
    simd.run(
        #[inline(always)]
        || unsafe {
            let mut buffer = MaybeUninit::<Buffer<T::Vector>>::uninit();
            let x = Raw::row_major(buffer.as_mut_ptr().cast::<T>(), T::NR);
            let leaf = Leaf::<T, IS_SOLVE> { sign, l, diagonal: &diagonal, x };
            for cols in steps(width, T::NR) {
                let b = b.from(0, cols.start);
                let whole_rows = b.col_stride == 1 && cols.len() == T::NR;
                if whole_rows {
                    for i in 0..n {
                        x.at(i, 0).copy_from_nonoverlapping(b.at(i, 0), T::NR);
                        for line in 0..T::NR * size_of::<T>() / CACHE_LINE {
                            prefetch(b.at(i, 2 * T::NR - 1).wrapping_byte_sub(line * CACHE_LINE));
                        }
                    }
                } else {
                    if cols.len() < T::NR {
                        x.start.write_bytes(0, n * T::NR);
                    }
                    copy(simd, x, b, n, cols.len());
                    for j in T::NR..(2 * T::NR).min(width - cols.start) {
                        (0..n)
                            .step_by(CACHE_LINE / size_of::<T>())
                            .for_each(|i| prefetch(b.at(i, j)));
                    }
                }
                leaf.all_strips(simd, n);
                if whole_rows {
                    (0..n).for_each(|i| b.at(i, 0).copy_from_nonoverlapping(x.at(i, 0), T::NR));
                } else {
                    copy(simd, b, x, n, cols.len());
                }
            }
        },
    );
}

/// trtri: replaces a lower triangle L of order up to [`TRIANGLE_LEAF`] by the solution of L·X = I.
pub(super) fn invert<S: Isa, T: Vectors<S>>(l: ArrayViewMut2<T>, kind: Diagonal) {
    let (simd, n) = (S::detected(), l.nrows());
    assert!(l.ncols() == n && (1..=TRIANGLE_LEAF).contains(&n));
    let diagonal = diagonal_for::<T, true>(Triangular::new(l.view(), Triangle::Lower, kind));
    let l = Raw::of_mut(l);
    // SAFETY: the buffer has room for n rows of a tile, and only entries of the triangle are touched.
    simd.run(
        #[inline(always)]
        || unsafe {
            let mut buffer = MaybeUninit::<Buffer<T::Vector>>::uninit();
            let x = Raw::row_major(buffer.as_mut_ptr().cast::<T>(), T::NR);
            // Columns of X start at the diagonal, and need only the trailing triangle from there.
            for cols in steps(n, T::NR) {
                let (l, rows, width) = (l.from(cols.start, cols.start), n - cols.start, cols.len());
                x.start.write_bytes(0, rows * T::NR);
                (0..width).for_each(|i| *x.at(i, i) = T::one());
                let diagonal = &diagonal[cols.start..];
                Leaf::<T, true> { sign: Sign::Plus, l, diagonal, x }.all_strips(simd, rows);
                for i in 0..width {
                    let written = i + usize::from(kind == Diagonal::NonUnit);
                    (0..written).for_each(|j| *l.at(i, j) = *x.at(i, j));
                }
                if rows > width {
                    copy(simd, l.from(width, 0), x.from(width, 0), rows - width, T::NR);
                }
            }
        },
    );
}

#[inline(always)]
fn diagonal_for<T: Ring, const IS_SOLVE: bool>(l: Triangular<T>) -> [T; TRIANGLE_LEAF] {
    let mut diagonal = [T::one(); TRIANGLE_LEAF];
    if l.diagonal == Diagonal::NonUnit {
        for (entry, &d) in diagonal.iter_mut().zip(l.matrix.diag()) {
            *entry = if IS_SOLVE { d.reciprocal().unwrap_or(d) } else { d };
        }
    }
    diagonal
}

impl<T, const IS_SOLVE: bool> Leaf<'_, T, IS_SOLVE> {
    /// A solve runs down the rows and a product up, so each reads the rows that it needs. The
    /// narrow strips stand at the top, where the tiles are shallow.
    ///
    /// # Safety
    /// The triangle and the buffer must be valid for order `n`.
    #[inline(never)]
    unsafe fn all_strips<S: Isa>(&self, simd: S, n: usize)
    where
        T: Vectors<S>,
    {
        simd.run(
            #[inline(always)]
            || {
                // The compiler knows that no write to the buffer changes a local copy.
                let (this, n, mut done) = (*self, n, 0);
                while done < n {
                    // Rows `0..n % MR` go in strips of 4, 2 and 1.
                    let (rest, odd) = (n - done, (n - done) % MR);
                    let narrow = if IS_SOLVE || rest < MR { odd } else { 0 };
                    let rows = if narrow == 0 { MR } else { 1 << narrow.ilog2() };
                    let i = if IS_SOLVE { done } else { rest - rows };
                    // SAFETY: rows `i..i + rows` lie within n.
                    unsafe {
                        match rows {
                            6 => this.strip::<S, 6>(simd, i),
                            4 => this.strip::<S, 4>(simd, i),
                            2 => this.strip::<S, 2>(simd, i),
                            _ => this.strip::<S, 1>(simd, i),
                        }
                    }
                    done += rows;
                }
            },
        );
    }

    /// # Safety
    /// Rows `0..i + R` of the triangle and of the buffer must be valid.
    #[inline(always)]
    unsafe fn strip<S: Isa, const R: usize>(&self, simd: S, i: usize)
    where
        T: Vectors<S>,
    {
        // SAFETY: guaranteed by the caller.
        unsafe {
            // sums = L[strip, ..i]·X[..i]
            let (l, x) = (self.l.from(i, 0), self.x.start);
            let mut sums = micro_kernel::<S, T, R>(simd, S::NR_VECTORS, i, l, x, None);
            // Written out, since the sums stay in registers only if no variable indexes them.
            self.row::<S, R, 0>(simd, i, &mut sums);
            self.row::<S, R, 1>(simd, i, &mut sums);
            self.row::<S, R, 2>(simd, i, &mut sums);
            self.row::<S, R, 3>(simd, i, &mut sums);
            self.row::<S, R, 4>(simd, i, &mut sums);
            self.row::<S, R, 5>(simd, i, &mut sums);
        }
    }

    /// Finishes row `ROW` of the strip at `i`, if the strip has it, and updates the sums below it.
    ///
    /// # Safety
    /// As [`Self::strip`]. Only entries below the diagonal of the triangle are read.
    #[inline(always)]
    unsafe fn row<S: Isa, const R: usize, const ROW: usize>(
        &self,
        simd: S,
        i: usize,
        sums: &mut Tile<T::Vector, R>,
    ) where
        T: Vectors<S>,
    {
        if const { ROW >= R } {
            return;
        }
        let (diagonal, zeros) = (self.diagonal[i + ROW], T::zeros(simd));
        // SAFETY: guaranteed by the caller.
        unsafe {
            for v in 0..S::NR_VECTORS {
                let ptr = self.x.start.add((i + ROW) * T::NR + v * T::WIDTH);
                // The rows below need this row's solution in trsm, and its original value in trmm.
                let mut x_row = T::load(ptr);
                if !IS_SOLVE {
                    let sum = T::axpy(simd, diagonal, x_row, sums[ROW][v]);
                    let sign = T::splat(simd, self.sign.apply(T::one()), 0);
                    T::store(ptr, T::mul_add(simd, sign, sum, zeros));
                } else {
                    let rhs = T::sub_vectors(simd, x_row, sums[ROW][v]);
                    x_row = T::axpy(simd, diagonal, rhs, zeros);
                    T::store(ptr, x_row);
                }
                for below in ROW + 1..R {
                    let factor = *self.l.at(i + below, i + ROW);
                    sums[below][v] = T::axpy(simd, factor, x_row, sums[below][v]);
                }
            }
        }
    }
}
