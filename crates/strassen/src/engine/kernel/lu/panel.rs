//! The elimination, one panel at a time.

use matcore::internal::{larger, larger_part};
use matcore::{Float, One};
use pulp::bytemuck::cast;

use super::super::equilibrated::{ROW_UNIT, clear};
use super::super::gauss_jordan::{PivotKeys, checked_pivot};
use super::super::lanes::{Isa, MAX_LANES, Vectors};
use super::super::outcome::ColumnOrder;
use super::super::raw::transpose_square;
use super::update::{Diagonal, Update};
use super::{COLS, Factors, KEYS, PANEL, PEAKS, RECIPROCALS, ROWS, SCALES, USED, WEIGHTS};
use crate::engine::Pivots;

impl<T: Float, const IS_TINY: bool> Factors<T, IS_TINY> {
    /// Replaces Â by L and U, and gives the most that pivoting has let a column grow. No norm of Â shows growth in a small
    /// column, which a system with Aᵀ has as an equation. The error is the step that found no pivot.
    ///
    /// # Safety
    /// The memory must be exclusive, and Â must have been loaded.
    #[inline(always)]
    pub(super) unsafe fn eliminate<S: Isa>(
        self,
        simd: S,
        pivots: Pivots,
        cols: ColumnOrder,
    ) -> Result<f64, usize>
    where
        T: Vectors<S>,
    {
        let (n, w, panel) = (self.n(), self.matrix(), self.rows(PANEL));
        let (height, width) = (n.next_multiple_of(ROW_UNIT), n.next_multiple_of(T::WIDTH));
        // SAFETY: all rows are padded with zeros to whole panels, and the matrix has `height` of them.
        unsafe {
            let mut is_odd = step!(simd, self.prepare(simd, pivots, cols));
            if pivots.searches() {
                step!(simd, self.column_peaks(simd, false, self.row(PEAKS)));
            }
            let mut k = 0;
            while k < n {
                let (depth, next) = (Self::NB.min(n - k), k + Self::NB);
                let left = Update {
                    c: w.from(k, k),
                    rows: height - k,
                    vectors: depth.div_ceil(T::WIDTH),
                    left: w.from(k, 0),
                    last_row: height - k - 1,
                    right: w.from(0, k),
                    depth: k,
                    diagonal: Diagonal::None,
                };
                // In a triangle, L or U is diagonal, and their product changes nothing.
                let is_full = pivots != Pivots::Diagonal;
                if k > 0 && is_full {
                    left.run::<S, IS_TINY>(simd);
                }
                macro_rules! squares {
                    (|$i:ident, $j:ident| $to:expr, $from:expr) => {
                        for square in k / ROW_UNIT..height / ROW_UNIT {
                            for group in 0..Self::NB / ROW_UNIT {
                                let ($i, $j) = (square * ROW_UNIT, group * ROW_UNIT);
                                if $j < depth {
                                    step!(simd, transpose_square::<S, T>($to, $from));
                                }
                            }
                        }
                    };
                }
                squares!(|i, j| panel.from(j, i), w.from(i, k + j));
                let mut chosen = [0; MAX_LANES];
                step!(simd, self.reduce_panel(simd, pivots, k, &mut chosen[..depth]))?;
                squares!(|i, j| w.from(i, k + j), panel.from(j, i));
                if pivots.searches() {
                    is_odd ^= step!(simd, self.exchange_rows(simd, k, &mut chosen[..depth]));
                }
                if next < n && pivots == Pivots::Positive {
                    step!(simd, self.mirror_panel(simd, k));
                } else if next < n && is_full {
                    let (c, right, vectors) =
                        (w.from(k, next), w.from(0, next), (width - next) / T::WIDTH);
                    Update { c, rows: Self::NB, vectors, right, diagonal: Diagonal::Unit, ..left }
                        .run::<S, IS_TINY>(simd);
                }
                k = next;
            }
            if is_odd {
                *self.pivots() = -*self.pivots();
            }
            let mut growth = T::Real::one();
            if pivots.searches() {
                step!(simd, self.column_peaks(simd, true, panel.start));
                for j in 0..n {
                    growth = larger(
                        growth,
                        larger_part(*panel.at(0, j)) / larger_part(*self.row(PEAKS).add(j)),
                    );
                }
            }
            Ok(growth.into())
        }
    }

    /// Writes the largest parts in each column of the matrix, or of its upper triangle, to the row `peaks`. Only their
    /// leading bits are right.
    #[inline(always)]
    unsafe fn column_peaks<S: Isa>(self, simd: S, is_upper: bool, peaks: *mut T)
    where
        T: Vectors<S>,
    {
        let (n, w, zeros) = (self.n(), self.matrix(), T::zeros(simd));
        for v in 0..n.div_ceil(T::WIDTH) {
            let (j, mut peak): (_, S::u32s) = (v * T::WIDTH, cast(zeros));
            let (whole, end) = if is_upper { (j, n.min(j + T::WIDTH)) } else { (n, n) };
            let mut is_lower = T::lane_mask(simd, T::WIDTH);
            // SAFETY: the vectors end within the padding.
            unsafe {
                for i in 0..whole {
                    peak = simd.max_u32s(peak, cast(T::abs(simd, T::load(w.at(i, j)))));
                }
                for i in whole..end {
                    let entries = T::select(simd, is_lower, zeros, T::load(w.at(i, j)));
                    peak = simd.max_u32s(peak, cast(T::abs(simd, entries)));
                    is_lower = simd.or_m32s(is_lower, T::lane_mask(simd, i - j));
                }
                T::store(peaks.add(j), cast(peak));
            }
        }
    }

    /// Writes the rows that the elimination starts from, and says whether the order of the columns is odd.
    #[inline(always)]
    unsafe fn prepare<S: Isa>(self, simd: S, pivots: Pivots, cols: ColumnOrder) -> bool
    where
        T: Vectors<S>,
    {
        let (n, padded) = (self.n(), self.equilibrated().padded);
        // SAFETY: each row has `padded` entries of at least four bytes.
        unsafe {
            PivotKeys::new(n).write(n, padded, [self.row(KEYS), self.row(KEYS + 1)]);
            for row in [RECIPROCALS, WEIGHTS] {
                clear(simd, self.row(row), n, padded);
            }
            // The squares that are transposed may end before the last vector does.
            if const { T::WIDTH > ROW_UNIT } {
                for j in 0..Self::NB {
                    clear(simd, self.row(PANEL + j), n, padded);
                }
            }
            let (rows, columns) = (self.row(ROWS).cast::<u32>(), self.row(COLS).cast::<u32>());
            for i in 0..n {
                (*rows.add(i), *columns.add(i)) = (i as u32, cols.at(i) as u32);
            }
            for i in 0..if pivots == Pivots::Positive { n } else { 0 } {
                let weight = T::Real::one() / (*self.row(SCALES).add(i)).real();
                *self.row(WEIGHTS).add(i) = T::from_parts(weight, -weight);
            }
        }
        cols.is_odd()
    }

    /// Eliminates among the columns of the panel, which start at column `first`, and notes the rows of their pivots in
    /// `chosen`. A mask keeps those rows as they are. An exchange of entries would stall the next loads.
    #[inline(always)]
    unsafe fn reduce_panel<S: Isa>(
        self,
        simd: S,
        pivots: Pivots,
        first: usize,
        chosen: &mut [usize],
    ) -> Result<(), usize>
    where
        T: Vectors<S>,
    {
        let (panel, keys, zeros) = (self.rows(PANEL), PivotKeys::new(self.n()), T::zeros(simd));
        let (vectors, used) =
            (first / T::WIDTH..self.n().div_ceil(T::WIDTH), self.row(USED).cast::<S::m32s>());
        const { assert!(size_of::<S::m32s>() <= size_of::<T::Vector>()) };
        // SAFETY: the vectors end within the padding. Only a row from `first` to below n that is not yet used has a key.
        unsafe {
            let key = {
                #[inline(always)]
                move |entries: T::Vector, i: usize| {
                    let (masks, places) = (self.row(KEYS).add(i), self.row(KEYS + 1).add(i));
                    PivotKeys::of::<S, T>(simd, [entries, T::load(masks), T::load(places)])
                }
            };
            let mut best: S::u32s = cast(zeros);
            for v in vectors.clone() {
                used.add(v).write(T::lane_mask(simd, T::WIDTH));
                best = simd.max_u32s(best, key(T::load(panel.at(0, v * T::WIDTH)), v * T::WIDTH));
            }
            for j in 0..chosen.len() {
                let step = first + j;
                let row = if pivots.searches() { keys.row::<S>(best).ok_or(step)? } else { step };
                let (pivot, reciprocal) = checked_pivot(pivots, *panel.at(j, row)).ok_or(step)?;
                (*self.pivots().add(step), *self.row(RECIPROCALS).add(step)) = (pivot, reciprocal);
                (chosen[j], best) = (row, cast(zeros));
                let mut top = [T::zero(); MAX_LANES];
                macro_rules! later {
                    ($c:ident => $body:block) => {
                        for offset in 1..Self::NB {
                            if j + offset >= chosen.len() {
                                break;
                            }
                            let $c = offset;
                            $body
                        }
                    };
                }
                let columns = panel.from(j, 0);
                later!(c => { top[c] = *columns.at(c, row) });
                for v in vectors.clone() {
                    let i = v * T::WIDTH;
                    let is_used =
                        simd.or_m32s(used.add(v).read(), T::lane_mask(simd, row.wrapping_sub(i)));
                    used.add(v).write(is_used);
                    let column = T::load(columns.at(0, i));
                    let l = T::axpy(simd, reciprocal, column, zeros);
                    T::store(columns.at(0, i), T::select(simd, is_used, column, l));
                    let minus_l = T::negated(simd, T::select(simd, is_used, zeros, l));
                    later!(c => {
                        let entries = T::load(columns.at(c, i));
                        T::store(columns.at(c, i), T::axpy(simd, top[c], minus_l, entries));
                        // The next search takes the next column times this pivot, and so need not wait for the division.
                        if c == 1 {
                            let next = T::axpy(simd, pivot, entries, T::axpy(simd, -top[c], column, zeros));
                            best = simd.max_u32s(best, key(T::select(simd, is_used, zeros, next), i));
                        }
                    });
                }
            }
        }
        Ok(())
    }

    /// Brings the `chosen` rows to the places from `first` on, and says whether that took an odd number of exchanges.
    #[inline(always)]
    unsafe fn exchange_rows<S: Isa>(self, simd: S, first: usize, chosen: &mut [usize]) -> bool
    where
        T: Vectors<S>,
    {
        let (w, rows, mut is_odd) = (self.matrix(), self.row(ROWS).cast::<u32>(), false);
        for j in 0..chosen.len() {
            // An earlier exchange may have moved this row.
            let (here, mut there) = (first + j, chosen[j]);
            for earlier in 0..j {
                there = std::hint::select_unpredictable(
                    there == first + earlier,
                    chosen[earlier],
                    there,
                );
            }
            chosen[j] = there;
            is_odd ^= here != there;
            // SAFETY: both rows are below n, and their vectors end within the padding.
            unsafe {
                std::ptr::swap(rows.add(here), rows.add(there));
                for v in 0..self.n().div_ceil(T::WIDTH) {
                    let (p, q) = (w.at(here, v * T::WIDTH), w.at(there, v * T::WIDTH));
                    let (x, y) = (T::load_to_register(simd, p), T::load_to_register(simd, q));
                    T::store(p, y);
                    T::store(q, x);
                }
            }
        }
        is_odd
    }

    /// Writes the rows of U beside a whole panel of a Hermitian matrix. With the scales r of the rows, Uⱼᵢ is L̄ᵢⱼ·Uⱼⱼ·rⱼ/rᵢ.
    #[inline(always)]
    unsafe fn mirror_panel<S: Isa>(self, simd: S, first: usize)
    where
        T: Vectors<S>,
    {
        let (w, panel, zeros) = (self.matrix(), self.rows(PANEL), T::zeros(simd));
        for j in 0..Self::NB {
            // SAFETY: the panel ends before n, and the vectors end within the padding.
            unsafe {
                let scale = (*self.row(SCALES).add(first + j)).real();
                let factor = T::splat(simd, (*self.pivots().add(first + j)).times(scale), 0);
                for v in (first + Self::NB) / T::WIDTH..self.n().div_ceil(T::WIDTH) {
                    let i = v * T::WIDTH;
                    let weights =
                        T::mul_add(simd, factor, T::load(self.row(WEIGHTS).add(i)), zeros);
                    T::store(
                        w.at(first + j, i),
                        T::mul_add(simd, weights, T::load(panel.at(j, i)), zeros),
                    );
                }
            }
        }
    }
}
