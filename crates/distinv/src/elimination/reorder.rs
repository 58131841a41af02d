//! The final permutation of the rows and columns of the inverse, which undoes the pivoting.
//!
//! If a pivot stood in row i and column j, then row i has become row j of the inverse, and column j its column i. Rows
//! move within the process columns, and then columns within the process rows. Both move one strip at a time, so that no
//! second matrix is needed.

use matcore::{Float, Result};
use ndarray::{ArrayViewMut2, aview1};
use splitinv::distributed::ProcessGrid;
use strassen::engine::{Blocks, filled, steps};

use super::pivot_rows::matrix_mut;
use crate::grid::{Grid, GridDim};
use crate::tuning::{MOVED_COLS, MOVED_ROWS};

/// Permutes `a` into this rank's part of the inverse. `pivots` has the global position of the pivot of each row.
pub(super) fn reorder<T: Float>(
    grid: &Grid,
    mut a: ArrayViewMut2<T>,
    pivots: &[[usize; 2]],
) -> Result {
    let len = (a.nrows() * MOVED_COLS).max(a.ncols() * MOVED_ROWS);
    let mut buffers = [filled(len, T::zero())?, filled(len, T::zero())?];
    let mut all = filled(grid.order(), [0; 2])?;
    grid.barrier()?;

    grid.rows.comm.all_gatherv(pivots, &grid.rows.counts(1), &mut all);
    all.sort_unstable_by_key(|&[_, col]| col);
    let new_rows = pivots.iter().map(|&[_, col]| col);
    permute_rows(&grid.rows, a.view_mut(), new_rows, MOVED_COLS, &mut buffers);
    let new_cols = grid.cols.indices.iter().map(|&col| all[col][0]);
    permute_rows(&grid.cols, a.reversed_axes(), new_cols, MOVED_ROWS, &mut buffers);
    Ok(())
}

/// Sends each row of `a` to the global index that `targets` gives for it, `strip_width` entries at a time.
fn permute_rows<T: Float>(
    GridDim { dist, comm, .. }: &GridDim,
    mut a: ArrayViewMut2<T>,
    targets: impl Iterator<Item = usize>,
    strip_width: usize,
    [out, into]: &mut [Vec<T>; 2],
) {
    let mut moves: Vec<_> = targets.map(|global| dist.to_local(global)).zip(0..).collect();
    moves.sort_unstable();
    let (mut sent, mut received) = (vec![0; comm.size], vec![0; comm.size]);
    moves.iter().for_each(|&((proc, _), _)| sent[proc] += 1);
    let ones = vec![1; comm.size];
    comm.all_to_allv(&sent, &ones, &mut received, &ones);
    let (locals, sources): (Vec<usize>, Vec<usize>) =
        moves.into_iter().map(|((_, local), source)| (local, source)).unzip();
    let mut arrivals = vec![0; locals.len()];
    comm.all_to_allv(&locals, &sent, &mut arrivals, &received);

    for cols in steps(a.ncols(), strip_width) {
        let (width, mut strip) = (cols.len(), a.view_mut().block(0..locals.len(), cols));
        let mut packed = matrix_mut(out, strip.dim());
        for (mut to, &source) in packed.outer_iter_mut().zip(&sources) {
            to.assign(&strip.row(source));
        }
        let [sent, received] =
            [&sent, &received].map(|counts| Vec::from_iter(counts.iter().map(|n| n * width)));
        comm.all_to_allv(out, &sent, into, &received);
        for (row, &local) in into.chunks(width).zip(&arrivals) {
            strip.row_mut(local).assign(&aview1(row));
        }
    }
}
