//! Putting the entries of the inverse in their places.
//!
//! If a pivot stood in row i and column j, then row i has become row j of the inverse, and column j its column i.
//! Rows move within the columns of the grid, and then columns within its rows. Both go a band at a time, so
//! that no second matrix is needed.

use matcore::{Error, Float};
use ndarray::{ArrayViewMut2, aview1};
use splitinv::distributed::ProcessGrid;
use strassen::engine::{Blocks, filled, steps};

use super::pivot_rows::matrix_mut;
use crate::grid::{Grid, Lines};
use crate::tuning::{MOVED_COLS, MOVED_ROWS};

/// `pivots` has the row and the column of the pivot of each row of `a`.
pub(super) fn reorder<T: Float>(
    grid: &Grid,
    mut a: ArrayViewMut2<T>,
    pivots: &[[usize; 2]],
) -> Result<(), Error> {
    let room = (a.nrows() * MOVED_COLS).max(a.ncols() * MOVED_ROWS);
    let mut rooms = [filled(room, T::zero())?, filled(room, T::zero())?];
    let mut all = filled(grid.order(), [0; 2])?;
    grid.barrier()?;

    grid.rows.team.all_gather(pivots, &grid.rows.counts(1), &mut all);
    all.sort_unstable_by_key(|&[_, col]| col);
    let new_rows = pivots.iter().map(|&[_, col]| col);
    move_lines(&grid.rows, a.view_mut(), new_rows, MOVED_COLS, &mut rooms);
    let new_cols = grid.cols.mine.iter().map(|&col| all[col][0]);
    move_lines(&grid.cols, a.reversed_axes(), new_cols, MOVED_ROWS, &mut rooms);
    Ok(())
}

/// Makes each row of `a` the line of the matrix that `targets` names, `band` entries of it at a time.
fn move_lines<T: Float>(
    Lines { deal, team, .. }: &Lines,
    mut a: ArrayViewMut2<T>,
    targets: impl Iterator<Item = usize>,
    band: usize,
    [out, into]: &mut [Vec<T>; 2],
) {
    let mut moves: Vec<_> = targets.map(|line| deal.home(line)).zip(0..).collect();
    moves.sort_unstable();
    let (mut sent, mut received) = (vec![0; team.size], vec![0; team.size]);
    moves.iter().for_each(|&((hand, _), _)| sent[hand] += 1);
    let ones = vec![1; team.size];
    team.exchange((&sent, &ones), (&mut received, &ones));
    let (places, sources): (Vec<usize>, Vec<usize>) =
        moves.into_iter().map(|((_, place), source)| (place, source)).unzip();
    let mut arrivals = vec![0; places.len()];
    team.exchange((&places, &sent), (&mut arrivals, &received));

    for cols in steps(a.ncols(), band) {
        let (width, mut strip) = (cols.len(), a.view_mut().block(0..places.len(), cols));
        let mut packed = matrix_mut(out, strip.dim());
        for (mut to, &source) in packed.outer_iter_mut().zip(&sources) {
            to.assign(&strip.row(source));
        }
        let [sent, received] =
            [&sent, &received].map(|counts| Vec::from_iter(counts.iter().map(|n| n * width)));
        team.exchange((out, &sent), (into, &received));
        for (line, &place) in into.chunks(width).zip(&arrivals) {
            strip.row_mut(place).assign(&aview1(line));
        }
    }
}
