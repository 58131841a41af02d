//! Blocked Gauss-Jordan elimination in place, with partial pivoting and a look-ahead of one panel.
//!
//! Let K be the panel, and A₁₁ its pivot rows. A step makes N = −A[:, K]·A₁₁⁻¹, with A₁₁⁻¹ itself in the
//! pivot rows, and N takes the place of the panel. The pivot rows B are taken out of the other columns,
//! which then gain N·B. So N is broadcast along the process rows, and B gathered along the process columns.
//!
//! Every step changes every entry, so the order of the columns is free. A panel is therefore a run of one
//! rank's own columns, whatever the block size. No row changes its rank for a pivot: each rank moves
//! its own pivot rows to the front, and `reorder` puts all entries in their places at the end.

mod panel;
mod pivot_rows;
mod reorder;

use std::ops::Range;

use matcore::internal::{larger, larger_part};
use matcore::{Error, Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use splitinv::distributed::ProcessGrid;
use strassen::engine::{Blocks, Engine, Update, pool_threads, steps};

use crate::grid::Grid;
use crate::layout::BlockCyclic;
use crate::tuning::{MAX_PANEL, POLL_COLS};
use panel::{Panel, PanelFactorizer};
use pivot_rows::PivotRows;

/// The columns of one panel: a range of local columns of the process column `owner`.
struct PanelSpan {
    owner: usize,
    cols: Range<usize>,
}

/// Assigns panels to the process columns in turn. A small matrix gets narrower panels, so that each has several.
fn schedule(dist: BlockCyclic) -> Vec<PanelSpan> {
    let most = dist.local_len(0);
    let width = most.div_ceil(4).next_multiple_of(16).clamp(16, MAX_PANEL);
    let round = |cols: Range<usize>| {
        let owned = move |owner| cols.start..cols.end.min(dist.local_len(owner));
        (0..dist.procs).map(move |owner| PanelSpan { owner, cols: owned(owner) })
    };
    steps(most, width).flat_map(round).filter(|span| !span.cols.is_empty()).collect()
}

/// Replaces this rank's part of a nonempty matrix by its part of the inverse.
pub(crate) fn invert<T: Float>(
    engine: &Engine<T>,
    grid: &Grid,
    mut a: ArrayViewMut2<T>,
    progress: &dyn Fn(usize, usize),
) -> Result {
    let pivots = eliminate(engine, grid, a.view_mut(), progress)?;
    reorder::reorder(grid, a, &pivots)
}

/// Eliminates every column. For each row of `a` as it then lies, returns the global row and column of its pivot.
fn eliminate<T: Float>(
    engine: &Engine<T>,
    grid: &Grid,
    mut a: ArrayViewMut2<T>,
    progress: &dyn Fn(usize, usize),
) -> Result<Vec<[usize; 2]>> {
    let (col_comm, row_comm) = (&grid.rows.comm, &grid.cols.comm);
    let spans = schedule(grid.cols.dist);
    let ((m, n), width) = (a.dim(), spans[0].cols.len());
    let (mut panel, mut next) = (Panel::new(m, width)?, Panel::new(m, width)?);
    let mut factorizer = PanelFactorizer::new(engine, col_comm, m, width)?;
    let mut pivot_rows = PivotRows::new(engine, col_comm, width, n)?;
    let mut pivots: Vec<_> = grid.rows.indices.iter().map(|&row| [row, 0]).collect();
    grid.barrier()?;

    let own = |span: &PanelSpan| if span.owner == row_comm.rank { span.cols.clone() } else { 0..0 };
    // This rank's first `done` rows have been pivot rows.
    let (mut done, mut monitor) = (0, PivotMonitor { order: grid.order(), steps: 0, largest: 0.0 });
    panel.resize(width);
    if spans[0].owner == row_comm.rank {
        factorizer.factor(a.view().block(0..m, own(&spans[0])), done, &mut panel);
    }
    row_comm.broadcast(spans[0].owner, panel.buffers(), |_| ());
    for (index, span) in spans.iter().enumerate() {
        monitor.check(&panel.values)?;
        let first = done;
        for (col, &[owner, row]) in span.cols.clone().zip(&panel.pivots) {
            if owner == col_comm.rank {
                swap_rows(a.view_mut(), done, row);
                pivots.swap(done, row);
                pivots[done][1] = grid.cols.dist.to_global(span.owner, col);
                done += 1;
            }
        }
        let b = pivot_rows.take(a.view_mut().block(first..done, 0..n), &panel.pivots);
        let (factors, skipped) = (panel.factors(), own(span));
        if !skipped.is_empty() {
            engine.copy(a.view_mut().block(0..m, skipped.clone()), factors);
        }
        let step = Step { engine, factors, b };
        let Some(ahead) = spans.get(index + 1) else {
            step.update_all_but(a.view_mut(), [skipped, 0..0], &mut || ());
            break;
        };
        // Look-ahead: the next panel is factored first, and is broadcast while the other columns are updated.
        next.resize(ahead.cols.len());
        if ahead.owner == row_comm.rank {
            step.update(a.view_mut(), own(ahead));
            factorizer.factor(a.view().block(0..m, own(ahead)), done, &mut next);
        }
        row_comm.broadcast(ahead.owner, next.buffers(), |poll| {
            step.update_all_but(a.view_mut(), [skipped, own(ahead)], poll);
        });
        std::mem::swap(&mut panel, &mut next);
        progress(monitor.steps, monitor.order);
    }
    progress(monitor.steps, monitor.order);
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

/// The update of one step, A ← A + N·B, where N is `factors`.
struct Step<'a, T: Float> {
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
        poll: &mut dyn FnMut(),
    ) {
        skipped.sort_by_key(|cols| (cols.start, cols.end));
        let [first, second] = skipped;
        for gap in [0..first.start, first.end..second.start, second.end..a.ncols()] {
            for cols in steps(gap.len(), POLL_COLS * pool_threads()) {
                self.update(a.view_mut(), gap.start + cols.start..gap.start + cols.end);
                poll();
            }
        }
    }
}

/// Checks the pivots. Every rank receives all of them, so all ranks stop at the same one.
struct PivotMonitor {
    order: usize,
    steps: usize,
    largest: f64,
}

impl PivotMonitor {
    /// A pivot without a finite reciprocal is blamed on the matrix only if element growth has been small.
    fn check<T: Float>(&mut self, pivots: &[T]) -> Result {
        for &pivot in pivots {
            let has_grown = !pivot.finite() || self.largest > 64.0 * self.order as f64;
            match pivot.reciprocal() {
                Some(reciprocal) if pivot.finite() && reciprocal.finite() => {}
                _ if has_grown => return Err(Error::Inaccurate { residual: f64::INFINITY }),
                Some(_) => return Err(Error::ill_conditioned::<T>(f64::INFINITY)),
                None => return Err(Error::Singular { index: self.steps }),
            }
            self.largest = larger(self.largest, larger_part(pivot).into());
            self.steps += 1;
        }
        Ok(())
    }
}
