//! Gauss-Jordan elimination in place, for a matrix that stays in cache.
//!
//! It uses column operations, and takes each pivot as the largest entry of its column. That makes
//! the left residual X·A − I as small as LAPACK's (Dekker and Hoffmann, 1989). No rows are
//! interchanged: the pivot rows are recorded, and the caller permutes once.
//!
//! It takes [`NB`] columns at a time, so that nearly all its work is one product:
//!
//! ```text
//! panel ← those columns, transposed; they are reduced among themselves
//! pivot rows ← minus the rows that gave their pivots, with I in those columns
//! W ← W + panelᵀ·pivot rows, where those columns and rows of W were first set to zero
//! ```

use std::ops::Range;

use matcore::{Float, Zero};
use pulp::bytemuck::{cast, cast_slice};

use super::lanes::{Isa, MAX_LANES, Vectors};
use super::microkernel::MAX_NR_VECTORS;
use super::raw::{Raw, transpose_square};
use crate::engine::{Pivots, steps};

/// The block size: columns in a panel. The pivot block is inverted explicitly, so more would cost
/// accuracy, and with fewer the rank-NB update is limited by its stores.
pub(super) const NB: usize = 8;

/// Rows of a register tile in the rank-NB update.
pub(super) const MR: usize = super::equilibrated::ROW_UNIT;

/// A square matrix, padded with zeros, and the buffers of its elimination.
pub(super) struct Elimination<T> {
    pub n: usize,
    /// The length of every row here: at least `n`, and a multiple of a vector and of [`NB`].
    pub padded: usize,
    /// `n` rows, and more up to a multiple of [`MR`].
    pub matrix: Raw<T>,
    /// [`NB`] rows. They hold zeros past those of `matrix`.
    pub panel: Raw<T>,
    /// [`NB`] rows.
    pub pivot_rows: Raw<T>,
    /// Two rows for the pivot search: a mask for each entry of a column, and its encoded index.
    pub keys: Raw<T>,
    /// The `n` pivot indices: for each column, the row of its pivot.
    pub order: *mut usize,
}

// SAFETY: threads share it only in `update_band`, where each writes its own part of the matrix and the panel.
unsafe impl<T: Sync> Sync for Elimination<T> {}

/// The pivot search, as a maximum over 32-bit keys: the leading bits of each part of an entry, without the sign,
/// and with its index in the lowest bits. A row that has given a pivot has a zero mask.
#[derive(Clone, Copy)]
pub(super) struct PivotKeys {
    /// The bits that hold the index.
    last: u32,
}

impl PivotKeys {
    /// The keys are written in chunks of this size.
    pub(super) const CHUNK_BYTES: usize = 32;

    #[inline(always)]
    pub(super) fn new(n: usize) -> Self {
        Self { last: n.next_power_of_two() as u32 - 1 }
    }

    /// Writes the mask and the encoded index of each of `n` entries, and zeros up to `padded`.
    ///
    /// # Safety
    /// Both `rows` must be writable for `padded` entries, which are whole chunks.
    #[inline(always)]
    pub(super) unsafe fn write<T: Float>(self, n: usize, padded: usize, rows: [*mut T; 2]) {
        const CHUNK: usize = PivotKeys::CHUNK_BYTES / 4;
        let (words, part_words) = (size_of::<T>() / 4, size_of::<T::Real>() / 4);
        let leading = if cfg!(target_endian = "little") { part_words - 1 } else { 0 };
        for chunk in 0..padded * words / CHUNK {
            let entry = |l: usize| (chunk * CHUNK / words) as u32 + (l / words) as u32;
            let only_keys = |word: u32, l: usize| {
                word * u32::from((entry(l) < n as u32) & (l % part_words == leading))
            };
            let (mut masks, mut places) = ([0; CHUNK], [0; CHUNK]);
            for l in 0..CHUNK {
                masks[l] = only_keys(i32::MAX as u32 & !self.last, l);
                places[l] = only_keys(self.last.wrapping_sub(entry(l)), l);
            }
            // SAFETY: the chunk lies in both rows.
            unsafe {
                rows[0].cast::<[u32; CHUNK]>().add(chunk).write(masks);
                rows[1].cast::<[u32; CHUNK]>().add(chunk).write(places);
            }
        }
    }

    /// The keys of a vector of `entries`.
    #[inline(always)]
    pub(super) fn of<S: Isa, T: Vectors<S>>(
        simd: S,
        [entries, masks, places]: [T::Vector; 3],
    ) -> S::u32s {
        simd.or_u32s(simd.and_u32s(cast(entries), cast(masks)), cast(places))
    }

    /// The index in the largest of these keys, unless its entry is zero.
    #[inline(always)]
    pub(super) fn row<S: Isa>(self, keys: S::u32s) -> Option<usize> {
        let best = cast_slice::<_, u32>(&[keys]).iter().fold(0, |a, &b| a.max(b));
        (best > self.last).then_some((!best & self.last) as usize)
    }
}

/// The pivot that `entry` gives, with its reciprocal.
#[inline(always)]
pub(super) fn checked_pivot<T: Float>(pivots: Pivots, mut entry: T) -> Option<(T, T)> {
    if pivots == Pivots::Positive {
        let real = Some(entry.real()).filter(|&real| real > T::Real::zero())?;
        entry = T::from_parts(real, T::Real::zero());
    }
    Some((entry, entry.reciprocal()?))
}

impl<T: Float> Elimination<T> {
    /// Replaces W by its inverse, whose entry (j, `order[k]`) is stored at (`order[j]`, k). With
    /// [`Pivots::Positive`] only the lower triangle is read and computed. The error is the step
    /// that found no pivot. `update` gets the index of a panel, and must run [`Self::update_band`] for it on every band.
    ///
    /// # Safety
    /// The buffers must be as their fields say, and exclusive.
    #[inline(always)]
    pub(super) unsafe fn eliminate<S: Isa>(
        &self,
        simd: S,
        pivots: Pivots,
        update: &dyn Fn(usize),
    ) -> Result<(), usize>
    where
        T: Vectors<S>,
    {
        // SAFETY: guaranteed by the caller.
        unsafe {
            if pivots.searches() {
                let rows = [self.keys.at(0, 0), self.keys.at(1, 0)];
                PivotKeys::new(self.n).write(self.n, self.padded, rows);
            }
            self.pack_panel::<S>(0, pivots, 0..self.n.div_ceil(MR));
            for columns in steps(self.n, NB) {
                let (first, depth) = (columns.start, columns.len());
                if pivots == Pivots::Positive {
                    self.mirror_panel(first, depth);
                }
                self.reduce_panel(simd, first, depth, pivots)?;
                self.pack_pivot_rows(simd, first, depth, pivots);
                update(first / NB);
            }
        }
        Ok(())
    }

    /// Returns the unused row with the largest entry in `column`, and marks it as used.
    #[inline(always)]
    unsafe fn find_pivot<S: Isa>(&self, simd: S, column: *const T) -> Option<usize>
    where
        T: Vectors<S>,
    {
        let mut best = simd.splat_u32s(0);
        // SAFETY: each of the three rows has `padded` entries, and only an unused row has a key.
        unsafe {
            let (masks, places) = (self.keys.at(0, 0), self.keys.at(1, 0));
            for v in 0..self.n.div_ceil(T::WIDTH) {
                let i = v * T::WIDTH;
                let vectors =
                    [T::load(column.add(i)), T::load(masks.add(i)), T::load(places.add(i))];
                best = simd.max_u32s(best, PivotKeys::of::<S, T>(simd, vectors));
            }
            let row = PivotKeys::new(self.n).row::<S>(best)?;
            (*self.keys.at(0, row), *self.keys.at(1, row)) = (T::zero(), T::zero());
            Some(row)
        }
    }

    /// Moves the columns from `first` on to the panel, in these `strips` of [`MR`] rows, and leaves zeros.
    #[inline(always)]
    unsafe fn pack_panel<S: Isa>(&self, first: usize, pivots: Pivots, strips: Range<usize>)
    where
        T: Vectors<S>,
    {
        let (w, depth, end) = (self.matrix.from(0, first), NB.min(self.n - first), strips.end * MR);
        let top =
            (strips.start * MR).max(if pivots == Pivots::Positive { first } else { 0 }).min(end);
        const { assert!(MR == 4 && NB.is_multiple_of(MR)) };
        // SAFETY: both matrices have contiguous rows, and are padded to whole squares.
        unsafe {
            for strip in top / MR..end / MR {
                for k in 0..depth.div_ceil(4) {
                    transpose_square::<S, T>(
                        self.panel.from(4 * k, strip * MR),
                        w.from(strip * MR, 4 * k),
                    );
                }
            }
            for i in top..end {
                w.at(i, 0).cast::<[T; NB]>().write([T::zero(); NB]);
            }
        }
    }

    /// Completes the panel of a positive definite matrix, and writes its pivot rows, from the lower triangle.
    #[inline(always)]
    unsafe fn mirror_panel(&self, first: usize, depth: usize) {
        // SAFETY: all rows have `padded` entries.
        unsafe {
            // The upper triangle is the adjoint of the lower, negated where exactly one of the row
            // and the column has been eliminated.
            for k in 0..depth {
                let (column, row) = (self.panel.at(k, 0), self.matrix.at(first + k, 0));
                let negated = self.pivot_rows.at(k, 0);
                for i in 0..first {
                    (*column.add(i), *negated.add(i)) = (-(*row.add(i)).conjugate(), -*row.add(i));
                }
                for i in 0..k {
                    *column.add(first + i) = (*self.panel.at(i, first + k)).conjugate();
                }
                for i in first..self.padded {
                    *negated.add(i) = -(*column.add(i)).conjugate();
                }
            }
        }
    }

    /// Gauss-Jordan elimination among the columns of the panel.
    #[inline(always)]
    unsafe fn reduce_panel<S: Isa>(
        &self,
        simd: S,
        first: usize,
        depth: usize,
        pivots: Pivots,
    ) -> Result<(), usize>
    where
        T: Vectors<S>,
    {
        let vectors = self.n.div_ceil(T::WIDTH);
        // SAFETY: the pivot's row is below n, and the vectors end within `padded`.
        unsafe {
            let ones = T::load([T::one(); MAX_LANES].as_ptr());
            for k in 0..depth {
                let column = self.panel.at(k, 0);
                let row = match pivots {
                    Pivots::Partial | Pivots::Hermitian => self.find_pivot(simd, column),
                    Pivots::Diagonal | Pivots::Positive => Some(first + k),
                };
                let row = row.ok_or(first + k)?;
                let (_, reciprocal) = checked_pivot(pivots, *column.add(row)).ok_or(first + k)?;
                *self.order.add(first + k) = row;
                // The panel has all its rows, and those past `depth` are never read again.
                let mut factors = [T::zero(); NB];
                for (j, factor) in factors.iter_mut().enumerate() {
                    if j != k {
                        *factor = -*self.panel.at(j, row);
                    }
                }
                for v in 0..vectors {
                    let i = v * T::WIDTH;
                    // The pivot's row is read as that of I. A store there would stall these loads.
                    let is_pivot = T::lane_mask(simd, row.wrapping_sub(i));
                    let entries = T::select(simd, is_pivot, ones, T::load(column.add(i)));
                    let scaled = T::axpy(simd, reciprocal, entries, T::zeros(simd));
                    for (j, &factor) in factors.iter().enumerate() {
                        let other = self.panel.at(j, 0).add(i);
                        let entries = T::select(simd, is_pivot, T::zeros(simd), T::load(other));
                        T::store(other, T::axpy(simd, factor, scaled, entries));
                    }
                    T::store(column.add(i), scaled);
                }
            }
        }
        Ok(())
    }

    /// Moves the rows of the panel's pivots out, negated, and leaves zeros.
    #[inline(always)]
    unsafe fn pack_pivot_rows<S: Isa>(&self, simd: S, first: usize, depth: usize, pivots: Pivots)
    where
        T: Vectors<S>,
    {
        // SAFETY: each pivot's row is below n, and all rows have `padded` entries.
        unsafe {
            for k in 0..depth {
                let (row, negated) =
                    (self.matrix.at(*self.order.add(first + k), 0), self.pivot_rows.at(k, 0));
                for v in 0..self.padded / T::WIDTH {
                    let (from, to) = (row.add(v * T::WIDTH), negated.add(v * T::WIDTH));
                    if pivots != Pivots::Positive {
                        T::store(to, T::sub_vectors(simd, T::zeros(simd), T::load(from)));
                    }
                    T::store(from, T::zeros(simd));
                }
                negated.add(first).cast::<[T; NB]>().write([T::zero(); NB]);
                *negated.add(first + k) = T::one();
            }
        }
    }

    /// Applies the update of a `panel` to one of several `bands` of rows with equal work, and packs the band's part of the
    /// next panel. No sum is split, so the result is the same for any number of bands.
    ///
    /// # Safety
    /// Nothing but the other bands of this panel may run meanwhile. Each reads and writes only its own rows and its own
    /// part of the panel, and reads the pivot rows.
    #[inline(always)]
    pub(super) unsafe fn update_band<S: Isa>(
        &self,
        simd: S,
        pivots: Pivots,
        panel: usize,
        (band, bands): (usize, usize),
    ) where
        T: Vectors<S>,
    {
        let edge = |band: usize| {
            if band == 0 || band == bands {
                return band.min(1) * self.n.div_ceil(MR);
            }
            let share = band as f64 / bands as f64;
            let of_rows = if pivots == Pivots::Positive { share.sqrt() } else { share };
            (of_rows * self.n.div_ceil(MR) as f64) as usize
        };
        let (first, strips) = (panel * NB, edge(band)..edge(band + 1));
        // SAFETY: guaranteed by the caller.
        unsafe {
            self.update(simd, NB.min(self.n - first), pivots, strips.clone());
            if first + NB < self.n {
                self.pack_panel::<S>(first + NB, pivots, strips);
            }
        }
    }

    /// W ← W + panelᵀ·pivot rows, in these `strips` of [`MR`] rows.
    #[inline(always)]
    unsafe fn update<S: Isa>(&self, simd: S, depth: usize, pivots: Pivots, strips: Range<usize>)
    where
        T: Vectors<S>,
    {
        for strip in strips {
            let (i, mut done) = (strip * MR, 0);
            let cols = if pivots == Pivots::Positive { self.n.min(i + MR) } else { self.n };
            let vectors = cols.div_ceil(T::WIDTH);
            // SAFETY: the tiles end within the padding.
            unsafe {
                while vectors - done >= S::NR_VECTORS {
                    done += self.tile(simd, S::NR_VECTORS, depth, i, done * T::WIDTH);
                }
                if S::NR_VECTORS > 2 && vectors - done >= 2 {
                    done += self.tile(simd, 2, depth, i, done * T::WIDTH);
                }
                if vectors > done {
                    self.tile(simd, 1, depth, i, done * T::WIDTH);
                }
            }
        }
    }

    /// Updates the tile at (i, j), and returns its width in `vectors`.
    #[inline(always)]
    unsafe fn tile<S: Isa>(
        &self,
        simd: S,
        vectors: usize,
        depth: usize,
        i: usize,
        j: usize,
    ) -> usize
    where
        T: Vectors<S>,
    {
        let mut sums = [[T::zeros(simd); MAX_NR_VECTORS]; MR];
        // SAFETY: guaranteed by the caller.
        unsafe {
            let place = |r: usize, v: usize| self.matrix.at(i + r, 0).add(j + v * T::WIDTH);
            for r in 0..MR {
                for v in 0..vectors {
                    sums[r][v] = T::load(place(r, v));
                }
            }
            for k in 0..depth {
                let (factors, from) = (self.panel.at(k, 0).add(i), self.pivot_rows.at(k, 0).add(j));
                for part in 0..T::PARTS {
                    let mut row = [T::zeros(simd); MAX_NR_VECTORS];
                    for v in 0..vectors {
                        row[v] = T::times_i_pow(simd, T::load(from.add(v * T::WIDTH)), part);
                    }
                    for r in 0..MR {
                        let factor = T::splat(simd, *factors.add(r), part);
                        for v in 0..vectors {
                            sums[r][v] = T::mul_add(simd, factor, row[v], sums[r][v]);
                        }
                    }
                }
            }
            for r in 0..MR {
                for v in 0..vectors {
                    T::store(place(r, v), sums[r][v]);
                }
            }
        }
        vectors
    }
}
