//! The LU factors and the inverse of a lower block triangular matrix, in place.
//!
//! Pivots stay inside the diagonal blocks, so U is block diagonal and no block changes another. Every
//! product that could meet a zero of the pattern is conventional, and so those zeros stay exact.

use std::ops::Range;

use matcore::{Error, Field, Result, Side};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::tuning::NC;
use strassen::engine::{Blocks, Engine, Triangular, Update, rows, steps};
use triinv::engine::Plan;

use super::crout::{Crout, solve_for_l21};
use super::lu_inverse::{self, Workspace};

/// A diagonal block, with the envelope of its block row.
#[derive(Clone, Debug)]
pub struct Block {
    /// The rows and columns of the block.
    pub range: Range<usize>,
    /// Left of this column, the block row is zero in A and in L.
    pub start: usize,
    /// Left of this column, the block row is zero in A⁻¹.
    pub reach: usize,
    /// The number of irreducible blocks that were merged into this one.
    pub parts: usize,
}

impl Block {
    /// The single block of a matrix of order `n` whose zeros need not be preserved.
    pub fn whole(n: usize) -> Self {
        Self { range: 0..n, start: 0, reach: 0, parts: 1 }
    }

    /// Runs `job` on this block of `a`. The pivot index in an error is made relative to all of `a`.
    pub fn run<T: Field, R>(
        &self,
        engine: &Engine<T>,
        a: ArrayViewMut2<T>,
        job: impl FnOnce(ArrayViewMut2<T>) -> Result<R>,
    ) -> Result<R> {
        let (first, a) = (self.range.start, a.block(self.range.clone(), self.range.clone()));
        let outcome = if self.parts > 1 { engine.conventionally(|| job(a)) } else { job(a) };
        outcome.map_err(|error| match error {
            Error::Singular { index } => Error::Singular { index: first + index },
            Error::NotPositiveDefinite { index } => {
                Error::NotPositiveDefinite { index: first + index }
            }
            error => error,
        })
    }

    /// The columns of the block from `first` on, if there are any.
    fn columns_from(&self, first: usize) -> Option<Range<usize>> {
        (first < self.range.end).then(|| first.max(self.range.start)..self.range.end)
    }
}

fn is_zero<T: Field>(a: ArrayView2<T>) -> bool {
    rows(&a).all(|row| row.iter().fold(true, |all, x| all & x.is_zero()))
}

/// Factors A·P = L·U, in the form that [`Crout`] gives.
pub fn factor<T: Field>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    blocks: &[Block],
    swaps: &mut [usize],
) -> Result {
    let crout = Crout::default();
    for (index, block) in blocks.iter().enumerate() {
        // Aᵢᵢ·Pᵢ = Lᵢᵢ·Uᵢᵢ (getrf)
        block.run(engine, a.view_mut(), |a| {
            let outcome = crout.factor(engine, a, &mut swaps[block.range.clone()]);
            outcome.map_err(|pivot| pivot.error(crout.pivoting))
        })?;
        // Lᵢⱼ = Aᵢⱼ·Pⱼ·Uⱼⱼ⁻¹ (laswp, trsm)
        let (above, mut block_row) = a.view_mut().cut_rows(block.range.start);
        for earlier in blocks[..index].iter().rev() {
            let Some(cols) = earlier.columns_from(block.start) else { break };
            let part = block_row.view_mut().block(0..block.range.len(), cols.clone());
            if !is_zero(part.view()) {
                let u = above.view().block(cols.clone(), cols.clone());
                engine.conventionally(|| solve_for_l21(engine, u, part, &swaps[cols]));
            }
        }
    }
    Ok(())
}

/// Replaces the LU factors by A⁻¹. Each block row solves X·L = P·U⁻¹ from right to left, and skips the
/// blocks that are structurally zero in the inverse.
pub fn invert<T: Field>(
    engine: &Engine<T>,
    plan: &Plan,
    workspace: Workspace,
    mut a: ArrayViewMut2<T>,
    blocks: &[Block],
    swaps: &[usize],
) -> Result {
    for (index, block) in blocks.iter().enumerate().rev() {
        // Xᵢᵢ = Aᵢᵢ⁻¹ (getri)
        block.run(engine, a.view_mut(), |a| {
            lu_inverse::invert(engine, plan, workspace, a, &swaps[block.range.clone()])
        })?;
        let (above, block_row) =
            a.view_mut().cut_rows(block.range.end).0.cut_rows(block.range.start);
        engine.conventionally(|| {
            invert_off_diagonal(engine, above.view(), block_row, block, &blocks[..index])
        })?;
    }
    Ok(())
}

/// Overwrites L by X in `block_row`, left of the diagonal block. The rows `above` must still hold L.
fn invert_off_diagonal<T: Field>(
    engine: &Engine<T>,
    above: ArrayView2<T>,
    block_row: ArrayViewMut2<T>,
    block: &Block,
    earlier: &[Block],
) -> Result {
    let (all, (mut left, right)) = (0..block.range.len(), block_row.cut_cols(block.range.start));
    let inverse = right.view().cut_cols(all.end).0;
    // Bᵢⱼ = −Xᵢᵢ·Lᵢⱼ (gemm)
    let first = block.start;
    for cols in steps(block.range.start - first, NC) {
        let mut part = left.view_mut().block(all.clone(), first + cols.start..first + cols.end);
        if !is_zero(part.view()) {
            let l = engine.to_owned(part.view())?;
            part.fill(T::zero());
            engine.product(part, Update::Subtract, inverse, l.view());
        }
    }
    for other in earlier.iter().rev() {
        let Some(cols) = other.columns_from(block.reach) else { break };
        let (rest, mut x) = left.view_mut().cut_cols(cols.end).0.cut_cols(cols.start);
        if is_zero(x.view()) {
            continue;
        }
        // Xᵢⱼ = Bᵢⱼ·Lⱼⱼ⁻¹ (trsm)
        let l = above.block(cols.clone(), 0..cols.end);
        engine.solve(Side::Right, Triangular::lower(l.cut_cols(cols.start).1), x.view_mut());
        // Bᵢₖ ← Bᵢₖ − Xᵢⱼ·Lⱼₖ (gemm)
        let before = other.start.max(block.reach).min(cols.start)..cols.start;
        let l = l.block(0..cols.len(), before.clone());
        engine.product(rest.block(all.clone(), before), Update::Subtract, x.view(), l);
    }
    Ok(())
}
