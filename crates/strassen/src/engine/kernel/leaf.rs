//! The SIMD leaf of triangular products and solves.
//!
//! B is taken one tile's width at a time and copied to a buffer with contiguous rows, whatever its
//! layout. Each strip of rows then needs one tile, and a small triangle held in registers.

use std::mem::MaybeUninit;

use matcore::Diagonal;
use ndarray::ArrayViewMut2;

use super::lanes::{Isa, Vectors};
use super::raw::{Raw, copy, prefetch};
use super::tile::{MAX_VECTORS, accumulate};
use crate::engine::memory::LINE;
use crate::engine::ptf::Action;
use crate::engine::tuning::TRIANGLE_LEAF;
use crate::engine::{Sign, Triangular, steps};

/// A lower triangle, and the buffer that it acts on.
struct Leaf<'a, T> {
    action: Action,
    l: Raw<T>,
    /// The diagonal, or for a solve its reciprocals; `None` if it is all ones.
    diagonal: Option<&'a [T]>,
    x: Raw<T>,
}

/// Lets a lower triangle of order up to [`TRIANGLE_LEAF`] act on B from the left.
pub(super) fn leaf<S: Isa, T: Vectors<S>>(action: Action, l: Triangular<T>, b: ArrayViewMut2<T>) {
    let (simd, (n, width)) = (S::detected(), b.dim());
    assert!(l.matrix.dim() == (n, n) && (1..=TRIANGLE_LEAF).contains(&n));
    let mut entries = [T::zero(); TRIANGLE_LEAF];
    let diagonal = (l.diagonal == Diagonal::NonUnit).then(|| {
        for (entry, &d) in entries.iter_mut().zip(l.matrix.diag()) {
            *entry = if action == Action::Solve { d.reciprocal().unwrap_or(d) } else { d };
        }
        &entries[..n]
    });
    let mut buffer = MaybeUninit::<[[T::Vector; MAX_VECTORS]; TRIANGLE_LEAF]>::uninit();
    let x = Raw::row_major(buffer.as_mut_ptr().cast::<T>(), T::TILE_COLS);
    let (leaf, b) = (Leaf { action, l: Raw::of(l.matrix), diagonal, x }, Raw::of_mut(b));
    // The next columns of B are prefetched as `runs` contiguous runs of length `run`.
    let (along, across, runs, run) = if b.col_stride.abs() == 1 {
        (b.col_stride, b.row_stride, n, T::TILE_COLS)
    } else {
        (b.row_stride, b.col_stride, T::TILE_COLS, n)
    };
    // SAFETY: the buffer has room for n rows of a tile, all written before they are read, and the
    // copies stay inside B.
    simd.run(
        #[inline(always)]
        || unsafe {
            for cols in steps(width, T::TILE_COLS) {
                if cols.len() < T::TILE_COLS {
                    x.start.write_bytes(0, n * T::TILE_COLS);
                }
                copy::<S, T>(x, b.from(0, cols.start), n, cols.len());
                for i in 0..runs {
                    for j in (0..run).step_by(LINE / size_of::<T>()) {
                        prefetch(
                            b.at(0, cols.end)
                                .wrapping_offset(i as isize * across + j as isize * along),
                        );
                    }
                }
                leaf.all_strips(simd, n);
                copy::<S, T>(b.from(0, cols.start), x, n, cols.len());
            }
        },
    );
}

impl<T> Leaf<'_, T> {
    /// A solve runs down the rows and a product up, so each reads the rows that it needs. The
    /// narrow strips stand at the top, where the tiles are shallow.
    ///
    /// # Safety
    /// The triangle and the buffer must be valid for order `n`.
    #[inline(always)]
    unsafe fn all_strips<S: Isa>(&self, simd: S, n: usize)
    where
        T: Vectors<S>,
    {
        let mut done = 0;
        while done < n {
            // Rows `0..n % TILE_ROWS` go in strips of 4, 2 and 1.
            let (rest, odd) = (n - done, (n - done) % T::TILE_ROWS);
            let narrow = if self.action == Action::Solve {
                odd
            } else if rest < T::TILE_ROWS {
                rest
            } else {
                0
            };
            let rows = if narrow == 0 { T::TILE_ROWS } else { 1 << narrow.ilog2() };
            let i = if self.action == Action::Solve { done } else { rest - rows };
            // SAFETY: rows `i..i + rows` lie within n.
            unsafe {
                match rows {
                    6 if const { T::TILE_ROWS == 6 } => self.strip::<S, 6>(simd, i),
                    4 => self.strip::<S, 4>(simd, i),
                    2 => self.strip::<S, 2>(simd, i),
                    _ => self.strip::<S, 1>(simd, i),
                }
            }
            done += rows;
        }
    }

    /// # Safety
    /// Rows `0..i + R` of the triangle and of the buffer must be valid.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    unsafe fn strip<S: Isa, const R: usize>(&self, simd: S, i: usize)
    where
        T: Vectors<S>,
    {
        let (l, x) = (self.l.from(i, i), Raw::row_major(self.x.start, T::TILE_COLS).from(i, 0));
        // SAFETY: the caller's promise. Only entries below the diagonal of `l` are read.
        unsafe {
            // sums = L[strip, ..i]·X[..i]
            let mut sums =
                accumulate::<S, T, R>(simd, S::TILE_VECTORS, i, self.l.from(i, 0), self.x.start);
            for r in 0..R {
                let diagonal = self.diagonal.map(|d| d[i + r]);
                // What row r adds to the rows below it: its solution, or its value before the product.
                let mut row = sums[r];
                for v in 0..S::TILE_VECTORS {
                    let place = x.at(r, v * T::WIDTH);
                    row[v] = T::load(place);
                    let result = match self.action {
                        Action::Solve => {
                            row[v] = T::sub_vectors(simd, row[v], sums[r][v]);
                            if let Some(reciprocal) = diagonal {
                                row[v] = T::mul_vectors(simd, T::splat(simd, reciprocal), row[v]);
                            }
                            row[v]
                        }
                        Action::Multiply(sign) => {
                            let sum = T::mul_add(
                                simd,
                                T::splat(simd, diagonal.unwrap_or(T::one())),
                                row[v],
                                sums[r][v],
                            );
                            if sign == Sign::Plus {
                                sum
                            } else {
                                T::sub_vectors(simd, T::splat(simd, T::zero()), sum)
                            }
                        }
                    };
                    T::store(place, result);
                }
                for below in 0..R {
                    if below > r {
                        let factor = T::splat(simd, *l.at(below, r));
                        for v in 0..S::TILE_VECTORS {
                            sums[below][v] = T::mul_add(simd, factor, row[v], sums[below][v]);
                        }
                    }
                }
            }
        }
    }
}
