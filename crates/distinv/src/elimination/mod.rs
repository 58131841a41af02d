//! Gauss-Jordan elimination in place, with the largest pivot of each column, a panel of columns at a time.
//!
//! Let K be the panel, and A₁₁ its pivot rows. A step makes N = −A[:, K]·A₁₁⁻¹, with A₁₁⁻¹ itself in the
//! pivot rows, and N takes the place of the panel. The pivot rows B are taken out of the other columns,
//! which then gain N·B. So N goes along the rows of the grid, and B along its columns.
//!
//! Every step changes every entry, so the order of the columns is free. A panel is therefore a run of one
//! rank's own columns, whatever the block size. No row changes its rank for a pivot: each rank moves
//! its own pivot rows to the front, and `reorder` puts all entries in their places at the end.

mod panel;
mod pivot_rows;
mod reorder;

use std::ops::Range;

use matcore::internal::{larger, larger_part};
use matcore::{Error, Float};
use ndarray::{ArrayView2, ArrayViewMut2};
use splitinv::distributed::ProcessGrid;
use strassen::engine::{Blocks, Engine, Update, pool_threads, steps};

use crate::grid::Grid;
use crate::layout::Deal;
use crate::tuning::{DISTRIBUTED_PANEL, NUDGE_COLS};
use panel::{Factorer, Panel};
use pivot_rows::PivotRows;

pub(crate) const WIDEST_PANEL: usize = DISTRIBUTED_PANEL;

/// A panel: some of the columns that one column of the grid has.
struct Turn {
    owner: usize,
    places: Range<usize>,
}

/// The columns of the grid take turns. A small matrix gets narrower panels, so that each has several.
fn turns(cols: Deal) -> Vec<Turn> {
    let most = cols.count(0);
    let width = most.div_ceil(4).next_multiple_of(16).clamp(16, WIDEST_PANEL);
    let round = |places: Range<usize>| {
        let of =
            move |owner| Turn { owner, places: places.start..places.end.min(cols.count(owner)) };
        (0..cols.hands).map(of).filter(|turn| !turn.places.is_empty())
    };
    steps(most, width).flat_map(round).collect()
}

/// Replaces this rank's part of a matrix that is not empty by its part of the inverse.
pub(crate) fn invert<T: Float>(
    engine: &Engine<T>,
    grid: &Grid,
    mut a: ArrayViewMut2<T>,
    progress: &dyn Fn(usize, usize),
) -> Result<(), Error> {
    let pivots = eliminate(engine, grid, a.view_mut(), progress)?;
    reorder::reorder(grid, a, &pivots)
}

/// Gives for each row of `a`, as they lie afterwards, the row and the column of the matrix at which it
/// had its pivot.
fn eliminate<T: Float>(
    engine: &Engine<T>,
    grid: &Grid,
    mut a: ArrayViewMut2<T>,
    progress: &dyn Fn(usize, usize),
) -> Result<Vec<[usize; 2]>, Error> {
    let (down, across, turns) = (&grid.rows.team, &grid.cols.team, turns(grid.cols.deal));
    let ((m, n), width) = (a.dim(), turns[0].places.len());
    let (mut panel, mut next) = (Panel::new(m, width)?, Panel::new(m, width)?);
    let mut factorer = Factorer::new(engine, down, m, width)?;
    let mut pivot_rows = PivotRows::new(engine, down, width, n)?;
    let mut pivots: Vec<_> = grid.rows.mine.iter().map(|&row| [row, 0]).collect();
    grid.barrier()?;

    let own = |turn: &Turn| if turn.owner == across.me { turn.places.clone() } else { 0..0 };
    // This rank's first `done` rows have had their pivots.
    let (mut done, mut watch) = (0, Watch { order: grid.order(), steps: 0, largest: 0.0 });
    panel.resize(width);
    if turns[0].owner == across.me {
        factorer.factor(a.view().block(0..m, own(&turns[0])), done, &mut panel);
    }
    across.broadcast(turns[0].owner, panel.buffers(), |_| ());
    for (index, turn) in turns.iter().enumerate() {
        watch.admit(&panel.values)?;
        let first = done;
        for (place, &[owner, row]) in turn.places.clone().zip(&panel.pivots) {
            if owner == down.me {
                swap_rows(a.view_mut(), done, row);
                pivots.swap(done, row);
                pivots[done][1] = grid.cols.deal.line(turn.owner, place);
                done += 1;
            }
        }
        let b = pivot_rows.take(a.view_mut().block(first..done, 0..n), &panel.pivots);
        let (factors, skipped) = (panel.factors(), own(turn));
        if !skipped.is_empty() {
            engine.copy(a.view_mut().block(0..m, skipped.clone()), factors);
        }
        let step = Step { engine, factors, b };
        let Some(coming) = turns.get(index + 1) else {
            step.update_all_but(a.view_mut(), [skipped, 0..0], &mut || ());
            break;
        };
        // The next panel is made first, and travels while the rest is updated.
        next.resize(coming.places.len());
        if coming.owner == across.me {
            step.update(a.view_mut(), own(coming));
            factorer.factor(a.view().block(0..m, own(coming)), done, &mut next);
        }
        across.broadcast(coming.owner, next.buffers(), |nudge| {
            step.update_all_but(a.view_mut(), [skipped, own(coming)], nudge);
        });
        std::mem::swap(&mut panel, &mut next);
        progress(watch.steps, watch.order);
    }
    progress(watch.steps, watch.order);
    Ok(pivots)
}

fn swap_rows<T>(a: ArrayViewMut2<T>, first: usize, second: usize) {
    if first != second {
        let (mut above, mut below) = a.cut_rows(second);
        let rows = above.row_mut(first).into_slice().zip(below.row_mut(0).into_slice());
        let (first, second) = rows.expect("work matrices have contiguous rows");
        first.swap_with_slice(second);
    }
}

/// A ← A + N·B.
struct Step<'a, T> {
    engine: &'a Engine<T>,
    factors: ArrayView2<'a, T>,
    b: ArrayView2<'a, T>,
}

impl<T: Float> Step<'_, T> {
    fn update(&self, a: ArrayViewMut2<T>, cols: Range<usize>) {
        let b = self.b.block(0..self.b.nrows(), cols.clone());
        self.engine.product(a.block(0..self.factors.nrows(), cols), Update::Add, self.factors, b);
    }

    fn update_all_but(
        &self,
        mut a: ArrayViewMut2<T>,
        mut skipped: [Range<usize>; 2],
        nudge: &mut dyn FnMut(),
    ) {
        skipped.sort_by_key(|cols| (cols.start, cols.end));
        let [first, second] = skipped;
        for gap in [0..first.start, first.end..second.start, second.end..a.ncols()] {
            for cols in steps(gap.len(), NUDGE_COLS * pool_threads()) {
                self.update(a.view_mut(), gap.start + cols.start..gap.start + cols.end);
                nudge();
            }
        }
    }
}

/// Follows the pivots, which every rank is told, so that all stop at the same one.
struct Watch {
    order: usize,
    steps: usize,
    largest: f64,
}

impl Watch {
    /// A pivot without a reciprocal says something of the matrix only if the elimination has not grown.
    fn admit<T: Float>(&mut self, pivots: &[T]) -> Result<(), Error> {
        for &pivot in pivots {
            let has_grown = !pivot.finite() || self.largest > 64.0 * self.order as f64;
            match pivot.reciprocal() {
                Some(reciprocal) if pivot.finite() && reciprocal.finite() => {}
                _ if has_grown => return Err(Error::Inaccurate { residual: f64::INFINITY }),
                Some(_) => return Err(Error::IllConditioned { condition: f64::INFINITY }),
                None => return Err(Error::Singular { index: self.steps }),
            }
            self.largest = larger(self.largest, larger_part(pivot).into());
            self.steps += 1;
        }
        Ok(())
    }
}
