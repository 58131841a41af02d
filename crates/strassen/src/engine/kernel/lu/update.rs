//! The one product of the factorization and its solves: C ← C − left·right, and then perhaps a triangular solve.
//!
//! The entries of `left` are read one by one, so it may have any strides. Every entry of C takes its terms in the same order
//! whatever tile it is in, so a column of a solution does not depend on the others.

use matcore::Float;

use super::super::lanes::{Isa, Vectors};
use super::super::microkernel::MAX_NR_VECTORS;
use super::super::raw::Raw;

/// The diagonal of the lower triangle that follows the first `depth` columns of `left`.
#[derive(Clone, Copy)]
pub(super) enum Diagonal<T> {
    /// There is no triangle.
    None,
    Unit,
    /// The reciprocals of its entries, as a column.
    Reciprocals(Raw<T>),
}

#[derive(Clone, Copy)]
pub(super) struct Update<T> {
    /// It has contiguous rows. If there is a triangle, they follow the first `depth` rows of `right`.
    pub c: Raw<T>,
    /// A multiple of four.
    pub rows: usize,
    /// The length of a row of C and of `right`.
    pub vectors: usize,
    pub left: Raw<T>,
    /// This row of `left` stands for all after it.
    pub last_row: usize,
    /// It has contiguous rows.
    pub right: Raw<T>,
    pub depth: usize,
    pub diagonal: Diagonal<T>,
}

impl<T: Float> Update<T> {
    /// # Safety
    /// All that the fields describe must be readable, and C exclusive.
    #[inline(always)]
    pub(super) unsafe fn run<S: Isa, const IS_INLINED: bool>(&self, simd: S)
    where
        T: Vectors<S>,
    {
        // SAFETY: each tile lies within C.
        simd.stage::<IS_INLINED, _>(
            #[inline(always)]
            move || unsafe {
                let mut done = 0;
                while done < self.vectors {
                    let (rest, j, mut i) = (self.vectors - done, done * T::WIDTH, 0);
                    macro_rules! tiles {
                        ($rows:literal, $vectors:expr) => {{
                            while i + $rows <= self.rows {
                                step!(simd, self.tile::<S, $rows>(simd, $vectors, i, j));
                                i += $rows;
                            }
                            $vectors
                        }};
                    }
                    // A narrow tile is taller, so that its sums hide the latency of a multiply-add.
                    done += if const { S::NR_VECTORS > 2 } && rest >= S::NR_VECTORS {
                        tiles!(4, S::NR_VECTORS)
                    } else if rest >= 2 {
                        tiles!(4, 2)
                    } else {
                        tiles!(8, 1);
                        tiles!(4, 1)
                    };
                }
            },
        );
    }

    #[inline(always)]
    unsafe fn tile<S: Isa, const ROWS: usize>(&self, simd: S, vectors: usize, i: usize, j: usize)
    where
        T: Vectors<S>,
    {
        let Self { c, left, right, diagonal, .. } = *self;
        let has_triangle = !matches!(diagonal, Diagonal::None);
        let (depth, zeros) = (self.depth + if has_triangle { i } else { 0 }, T::zeros(simd));
        let (mut sums, mut lines) = ([[zeros; MAX_NR_VECTORS]; ROWS], [left.start; ROWS]);
        let place = |r: usize, v: usize| c.at(i + r, 0).wrapping_add(j + v * T::WIDTH);
        // SAFETY: guaranteed by the caller.
        unsafe {
            for r in 0..ROWS {
                lines[r] = left.at((i + r).min(self.last_row), 0);
                for v in 0..vectors {
                    sums[r][v] = T::load(place(r, v));
                }
            }
            // Takes the multiples of `row` that column `p` of `left` has off the rows from `top` on.
            macro_rules! subtract {
                ($top:expr, $p:expr, $row:expr) => {
                    for part in 0..T::PARTS {
                        let mut row = [zeros; MAX_NR_VECTORS];
                        for v in 0..vectors {
                            row[v] = T::negated(simd, T::times_i_pow(simd, $row[v], part));
                        }
                        for r in $top..ROWS {
                            let factor = T::splat(simd, *lines[r].offset(left.offset(0, $p)), part);
                            for v in 0..vectors {
                                sums[r][v] = T::mul_add(simd, factor, row[v], sums[r][v]);
                            }
                        }
                    }
                };
            }
            for p in 0..depth {
                let mut entries = [zeros; MAX_NR_VECTORS];
                for v in 0..vectors {
                    entries[v] = T::load(right.at(p, 0).add(j + v * T::WIDTH));
                }
                subtract!(0, p, entries);
            }
            // The steps are written out, since the sums stay in registers only if no variable indexes them.
            macro_rules! solve {
                ($($q:literal)*) => {$(
                    if const { $q < ROWS } {
                        let mut solved = sums[$q % ROWS];
                        if let Diagonal::Reciprocals(reciprocals) = diagonal {
                            for v in 0..vectors {
                                solved[v] = T::axpy(simd, *reciprocals.at(i + $q, 0), solved[v], zeros);
                            }
                        }
                        sums[$q % ROWS] = solved;
                        subtract!($q + 1, depth + $q, solved);
                    }
                )*};
            }
            if has_triangle {
                solve!(0 1 2 3 4 5 6 7);
            }
            for r in 0..ROWS {
                for v in 0..vectors {
                    T::store(place(r, v), sums[r][v]);
                }
            }
        }
    }
}
