//! The elimination of one panel by the ranks of one process column.
//!
//! It applies the blocked Gauss-Jordan step recursively to the two halves of the panel. The panel is stored transposed,
//! so that the pivot search reads contiguous memory.

use std::ops::Range;

use bytemuck::cast_slice_mut;
use matcore::internal::subtract_multiple;
use matcore::{Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Padded, Update, filled, rows_mut, vectorized};

use super::pivot_rows::{PivotRows, matrix, matrix_mut};
use crate::comm::Comm;
use crate::tuning::PANEL_LEAF;

/// The position of a pivot: its process row and, on the ranks of that process row, its local row. That row is swapped
/// with the first one that has not yet been a pivot row.
pub(super) type Pivot = [usize; 2];

/// An eliminated panel, as it is broadcast along a process row.
pub(super) struct Panel<T> {
    pub pivots: Vec<Pivot>,
    pub values: Vec<T>,
    /// N, row by row, with the rows in their new order.
    entries: Vec<T>,
    rows: usize,
}

impl<T: Float> Panel<T> {
    /// Allocates a panel of `rows` rows and up to `width` columns.
    pub(super) fn new(rows: usize, width: usize) -> Result<Self> {
        let entries = filled(rows * width, T::zero())?;
        Ok(Self { pivots: Vec::new(), values: Vec::new(), entries, rows })
    }

    pub(super) fn resize(&mut self, width: usize) {
        self.pivots.resize(width, [0; 2]);
        self.values.resize(width, T::zero());
    }

    pub(super) fn factors(&self) -> ArrayView2<'_, T> {
        matrix(&self.entries, (self.rows, self.pivots.len()))
    }

    pub(super) fn buffers(&mut self) -> [&mut [u8]; 3] {
        let entries = cast_slice_mut(&mut self.entries[..self.rows * self.pivots.len()]);
        [cast_slice_mut(&mut self.pivots), cast_slice_mut(&mut self.values), entries]
    }
}

pub(super) struct PanelFactorizer<'a, T: Float> {
    transposed: Padded<T>,
    recursion: Recursion<'a, T>,
}

struct Recursion<'a, T: Float> {
    engine: &'a Engine<T>,
    comm: &'a Comm,
    pivot_rows: PivotRows<'a, T>,
    /// The number of this rank's rows that have been pivot rows.
    done: usize,
}

impl<'a, T: Float> PanelFactorizer<'a, T> {
    pub(super) fn new(
        engine: &'a Engine<T>,
        comm: &'a Comm,
        rows: usize,
        width: usize,
    ) -> Result<Self> {
        let pivot_rows = PivotRows::new(engine, comm, width, width)?;
        let recursion = Recursion { engine, comm, pivot_rows, done: 0 };
        Ok(Self { transposed: Padded::zeros(width, rows)?, recursion })
    }

    /// Eliminates `columns`, whose first `done` rows have been pivot rows. It continues past a zero pivot, which the
    /// caller finds in `panel`.
    pub(super) fn factor(&mut self, columns: ArrayView2<T>, done: usize, panel: &mut Panel<T>) {
        let (engine, width) = (self.recursion.engine, columns.ncols());
        let mut t = self.transposed.view_mut().cut_rows(width).0;
        engine.copy(t.view_mut(), columns.t());
        self.recursion.done = done;
        self.recursion.eliminate(t.view_mut(), 0..width, panel);
        engine.copy(matrix_mut(&mut panel.entries, columns.dim()), t.t());
    }
}

impl<T: Float> Recursion<'_, T> {
    /// Eliminates the columns `cols` among themselves. They are rows of `t`.
    fn eliminate(&mut self, mut t: ArrayViewMut2<T>, cols: Range<usize>, panel: &mut Panel<T>) {
        if cols.len() <= PANEL_LEAF {
            return cols.clone().for_each(|k| self.pivot(t.view_mut(), cols.clone(), k, panel));
        }
        let middle = cols.start + (cols.len() / 2).next_multiple_of(PANEL_LEAF);
        let (left, right) = (cols.start..middle, middle..cols.end);
        for (half, other) in [(left.clone(), right.clone()), (right, left)] {
            let first = self.done;
            self.eliminate(t.view_mut(), half.clone(), panel);
            let m = t.ncols();
            let (above, below) =
                t.view_mut().block(cols.clone(), 0..m).cut_rows(middle - cols.start);
            let (n, mut rest) =
                if half.start < other.start { (above, below) } else { (below, above) };
            let own = rest.view_mut().reversed_axes().block(first..self.done, 0..other.len());
            let b = self.pivot_rows.take(own, &panel.pivots[half]);
            // (A + N·B)ᵀ
            self.engine.product(rest, Update::Add, b.t(), n.view());
        }
    }

    /// Eliminates column `k` from the others of `leaf`.
    fn pivot(
        &mut self,
        mut t: ArrayViewMut2<T>,
        leaf: Range<usize>,
        k: usize,
        panel: &mut Panel<T>,
    ) {
        // Each rank's candidate is its best pivot row within the leaf. The last entry says whether it has one.
        let mut candidate = [T::zero(); PANEL_LEAF + 1];
        let remaining =
            &t.row(k).to_slice().expect("work matrices have contiguous rows")[self.done..];
        let mut row = self.done;
        if !remaining.is_empty() {
            row += vectorized(
                #[inline(always)]
                || T::pivot(remaining),
            );
            leaf.clone().zip(&mut candidate).for_each(|(j, entry)| *entry = t[[j, row]]);
            candidate[PANEL_LEAF] = T::one();
        }
        let candidates = self.comm.all_gather(candidate);
        let (owners, entries): (Vec<usize>, Vec<T>) = (candidates.iter().enumerate())
            .filter(|(_, candidate)| !candidate[PANEL_LEAF].is_zero())
            .map(|(owner, candidate)| (owner, candidate[k - leaf.start]))
            .unzip();
        let best = T::pivot(&entries);
        let (owner, value) = (owners[best], entries[best]);
        (panel.pivots[k], panel.values[k]) = ([owner, row], value);
        if owner == self.comm.rank {
            rows_mut(&mut t).for_each(|line| line.swap(self.done, row));
            leaf.clone().for_each(|j| t[[j, self.done]] = T::zero());
            t[[k, self.done]] = -T::one();
            self.done += 1;
        }

        let factor = -value.reciprocal().unwrap_or(T::zero());
        let m = t.ncols();
        let mut t = t.block(leaf.clone(), 0..m);
        let mut lines: Vec<_> = rows_mut(&mut t).zip(candidates[owner]).collect();
        let (column, _) = lines.remove(k - leaf.start);
        vectorized(
            #[inline(always)]
            || {
                column.iter_mut().for_each(|x| *x = *x * factor);
                for (line, entry) in lines {
                    subtract_multiple(line, -entry, column);
                }
            },
        );
    }
}
