//! Collecting the pivot rows of a step from the ranks of one column of the grid.

use matcore::{Error, Float};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, filled};

use super::panel::Pivot;
use crate::team::Team;

/// The start of `room` as a row-major matrix.
pub(super) fn matrix<T>(room: &[T], shape: (usize, usize)) -> ArrayView2<'_, T> {
    ArrayView2::from_shape(shape, room).expect("the room was made for this shape")
}

pub(super) fn matrix_mut<T>(room: &mut [T], shape: (usize, usize)) -> ArrayViewMut2<'_, T> {
    ArrayViewMut2::from_shape(shape, room).expect("the room was made for this shape")
}

pub(super) struct PivotRows<'a, T> {
    engine: &'a Engine<T>,
    team: &'a Team,
    /// This rank's rows, and then all of them in the order of their pivots.
    rows: Vec<T>,
    /// All of them, rank after rank.
    by_rank: Vec<T>,
}

impl<'a, T: Float> PivotRows<'a, T> {
    /// Room for so many rows and columns.
    pub(super) fn new(
        engine: &'a Engine<T>,
        team: &'a Team,
        rows: usize,
        cols: usize,
    ) -> Result<Self, Error> {
        let by_rank = filled(if team.size > 1 { rows * cols } else { 0 }, T::zero())?;
        Ok(Self { engine, team, rows: filled(rows * cols, T::zero())?, by_rank })
    }

    /// The rows of all `pivots`. Those of this rank are `own`, which is left with zeros.
    pub(super) fn take(
        &mut self,
        mut own: ArrayViewMut2<T>,
        pivots: &[Pivot],
    ) -> ArrayView2<'_, T> {
        let (count, width) = (pivots.len(), own.ncols());
        self.engine.copy(matrix_mut(&mut self.rows, own.dim()), own.view());
        own.fill(T::zero());
        if self.team.size > 1 && width > 0 {
            let mut counts = vec![0; self.team.size];
            pivots.iter().for_each(|&[owner, _]| counts[owner] += width);
            let by_rank = &mut self.by_rank[..count * width];
            self.team.all_gather(&self.rows[..own.len()], &counts, by_rank);
            let mut order = Vec::from_iter(0..count);
            order.sort_by_key(|&k| pivots[k][0]);
            for (k, row) in order.into_iter().zip(by_rank.chunks(width)) {
                self.rows[k * width..][..width].copy_from_slice(row);
            }
        }
        matrix(&self.rows, (count, width))
    }
}
