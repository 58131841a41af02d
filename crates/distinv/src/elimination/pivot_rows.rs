//! Gathering the pivot rows of a step from the ranks of one process column.

use matcore::{Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, filled};

use super::panel::Pivot;
use crate::comm::Comm;

/// Views the start of `buffer` as a row-major matrix.
pub(super) fn matrix<T>(buffer: &[T], shape: (usize, usize)) -> ArrayView2<'_, T> {
    ArrayView2::from_shape(shape, buffer).expect("the buffer was made for this shape")
}

pub(super) fn matrix_mut<T>(buffer: &mut [T], shape: (usize, usize)) -> ArrayViewMut2<'_, T> {
    ArrayViewMut2::from_shape(shape, buffer).expect("the buffer was made for this shape")
}

pub(super) struct PivotRows<'a, T: Float> {
    engine: &'a Engine<T>,
    comm: &'a Comm,
    /// This rank's pivot rows before the gather, and all pivot rows in pivot order after it.
    rows: Vec<T>,
    /// The receive buffer: all pivot rows, ordered by rank.
    by_rank: Vec<T>,
}

impl<'a, T: Float> PivotRows<'a, T> {
    /// Allocates buffers for up to `rows` pivot rows of `cols` entries.
    pub(super) fn new(
        engine: &'a Engine<T>,
        comm: &'a Comm,
        rows: usize,
        cols: usize,
    ) -> Result<Self> {
        let by_rank = filled(if comm.size > 1 { rows * cols } else { 0 }, T::zero())?;
        Ok(Self { engine, comm, rows: filled(rows * cols, T::zero())?, by_rank })
    }

    /// Gathers the rows of all `pivots`. `own` holds this rank's pivot rows, and is set to zero.
    pub(super) fn take(
        &mut self,
        mut own: ArrayViewMut2<T>,
        pivots: &[Pivot],
    ) -> ArrayView2<'_, T> {
        let (count, width) = (pivots.len(), own.ncols());
        self.engine.copy(matrix_mut(&mut self.rows, own.dim()), own.view());
        own.fill(T::zero());
        if self.comm.size > 1 && width > 0 {
            let mut counts = vec![0; self.comm.size];
            pivots.iter().for_each(|&[owner, _]| counts[owner] += width);
            let by_rank = &mut self.by_rank[..count * width];
            self.comm.all_gatherv(&self.rows[..own.len()], &counts, by_rank);
            let mut order = Vec::from_iter(0..count);
            order.sort_by_key(|&k| pivots[k][0]);
            for (k, row) in order.into_iter().zip(by_rank.chunks(width)) {
                self.rows[k * width..][..width].copy_from_slice(row);
            }
        }
        matrix(&self.rows, (count, width))
    }
}
