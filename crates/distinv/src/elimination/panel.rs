//! One panel, eliminated by the ranks of one column of the grid.
//!
//! It is the same elimination again, by halves. The panel is held transposed, so that the search for a
//! pivot reads contiguous memory.

use std::ops::Range;

use bytemuck::cast_slice_mut;
use matcore::internal::subtract_multiple;
use matcore::{Error, Float};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Padded, Update, filled, rows_mut, vectorized};

use super::pivot_rows::{PivotRows, matrix, matrix_mut};
use crate::team::Team;
use crate::tuning::PANEL_LEAF;

/// Where the pivot of a column was found: the row of the grid and, for the ranks there, the row of their
/// part. That changes places with the first row that is still open.
pub(super) type Pivot = [usize; 2];

/// What a row of the grid is told of an eliminated panel.
pub(super) struct Panel<T> {
    pub pivots: Vec<Pivot>,
    pub values: Vec<T>,
    /// N, row by row, with the rows in their new order.
    entries: Vec<T>,
    rows: usize,
}

impl<T: Float> Panel<T> {
    /// Room for `rows` rows and up to `width` columns.
    pub(super) fn new(rows: usize, width: usize) -> Result<Self, Error> {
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

pub(super) struct Factorer<'a, T> {
    transposed: Padded<T>,
    halves: Halves<'a, T>,
}

struct Halves<'a, T> {
    engine: &'a Engine<T>,
    team: &'a Team,
    pivot_rows: PivotRows<'a, T>,
    /// How many of this rank's rows have had their pivots.
    done: usize,
}

impl<'a, T: Float> Factorer<'a, T> {
    pub(super) fn new(
        engine: &'a Engine<T>,
        team: &'a Team,
        rows: usize,
        width: usize,
    ) -> Result<Self, Error> {
        let pivot_rows = PivotRows::new(engine, team, width, width)?;
        let halves = Halves { engine, team, pivot_rows, done: 0 };
        Ok(Self { transposed: Padded::zeros(width, rows)?, halves })
    }

    /// Eliminates `columns`, whose first `done` rows have had their pivots. It goes on past a zero pivot,
    /// which the caller finds in the panel.
    pub(super) fn factor(&mut self, columns: ArrayView2<T>, done: usize, panel: &mut Panel<T>) {
        let (engine, width) = (self.halves.engine, columns.ncols());
        let mut t = self.transposed.view_mut().cut_rows(width).0;
        engine.copy(t.view_mut(), columns.t());
        self.halves.done = done;
        self.halves.eliminate(t.view_mut(), 0..width, panel);
        engine.copy(matrix_mut(&mut panel.entries, columns.dim()), t.t());
    }
}

impl<T: Float> Halves<'_, T> {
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
        // Each rank offers its best row of the leaf. The last entry says whether it has one.
        let mut offer = [T::zero(); PANEL_LEAF + 1];
        let open = &t.row(k).to_slice().expect("work matrices have contiguous rows")[self.done..];
        let mut row = self.done;
        if !open.is_empty() {
            row += vectorized(
                #[inline(always)]
                || T::pivot(open),
            );
            leaf.clone().zip(&mut offer).for_each(|(j, entry)| *entry = t[[j, row]]);
            offer[PANEL_LEAF] = T::one();
        }
        let offers = self.team.records(offer);
        let (owners, entries): (Vec<usize>, Vec<T>) = (offers.iter().enumerate())
            .filter(|(_, offer)| !offer[PANEL_LEAF].is_zero())
            .map(|(owner, offer)| (owner, offer[k - leaf.start]))
            .unzip();
        let best = T::pivot(&entries);
        let (owner, value) = (owners[best], entries[best]);
        (panel.pivots[k], panel.values[k]) = ([owner, row], value);
        if owner == self.team.me {
            rows_mut(&mut t).for_each(|line| line.swap(self.done, row));
            leaf.clone()
                .for_each(|j| t[[j, self.done]] = if j == k { -T::one() } else { T::zero() });
            self.done += 1;
        }

        let factor = -value.reciprocal().unwrap_or(T::zero());
        let m = t.ncols();
        let mut t = t.block(leaf.clone(), 0..m);
        let mut lines: Vec<_> = rows_mut(&mut t).zip(offers[owner]).collect();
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
