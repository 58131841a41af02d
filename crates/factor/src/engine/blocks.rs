//! The LU factors and the inverse of a lower block triangular matrix, in place.
//!
//! Pivots stay inside the diagonal blocks, so U is block diagonal and no block changes another. Every
//! product that could meet a zero of the pattern is conventional, and so those zeros stay exact.

use std::borrow::Cow;
use std::ops::Range;

use matcore::{Error, Field, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::tuning::NC;
use strassen::engine::{Blocks, Engine, Update, steps};
use triinv::engine::Plan;

use super::band::{Kind, Panel, Step};
use super::crout::Crout;
use super::lu_inverse::{self, Workspace};
use super::{Orientation, is_zero};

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
    /// The panels of a block that is a band matrix, with indices inside the block. A dense block has none.
    pub panels: Vec<Panel>,
}

impl Block {
    /// The single block of a matrix of order `n` whose zeros need not be preserved.
    pub fn whole(n: usize) -> Self {
        Self { range: 0..n, start: 0, reach: 0, parts: 1, panels: Vec::new() }
    }

    pub fn is_band(&self) -> bool {
        !self.panels.is_empty()
    }

    /// The steps of a solve with the factors of this block, which are in `a`. Their indices are those of the block.
    pub(crate) fn steps<'a, T: Field>(
        &'a self,
        a: ArrayView2<'a, T>,
        kind: Kind<'a>,
        trans: Orientation,
    ) -> impl DoubleEndedIterator<Item = Step<'a, T>> + Clone {
        let (n, a) = (self.range.len(), a.block(self.range.clone(), self.range.clone()));
        let kind = if let Kind::Lu(all) = kind { Kind::Lu(&all[self.range.clone()]) } else { kind };
        let whole = (!self.is_band()).then_some(Panel { range: 0..n, right: n, bottom: n });
        self.panels.iter().cloned().chain(whole).map(move |panel| Step::new(a, &panel, kind, trans))
    }

    /// Runs `job` on this block of `a`. The pivot index in an error is made relative to all of `a`.
    pub fn run<T: Field, R>(
        &self,
        engine: &Engine<T>,
        a: ArrayViewMut2<T>,
        job: impl FnOnce(ArrayViewMut2<T>) -> Result<R>,
    ) -> Result<R> {
        let (first, a) = (self.range.start, a.block(self.range.clone(), self.range.clone()));
        let has_zeros = self.parts > 1 || self.is_band();
        let outcome = if has_zeros { engine.conventionally(|| job(a)) } else { job(a) };
        outcome.map_err(|error| match error {
            Error::Singular { index } => Error::Singular { index: first + index },
            Error::NotPositiveDefinite { index } => {
                Error::NotPositiveDefinite { index: first + index }
            }
            error => error,
        })
    }

    /// The rest of the block from row and column `first` on, if there is any. Only a merged block is ever cut.
    fn from(&self, first: usize) -> Option<Cow<'_, Self>> {
        (first < self.range.end).then(|| match first <= self.range.start {
            true => Cow::Borrowed(self),
            false => Cow::Owned(Self { range: first..self.range.end, ..self.clone() }),
        })
    }
}

/// Factors A·P = L·U, in the form that [`Crout`] gives. The panels of a band are trimmed to its factors.
pub fn factor<T: Field>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    blocks: &mut [Block],
    swaps: &mut [usize],
) -> Result {
    let crout = Crout::default();
    for index in 0..blocks.len() {
        // Aᵢᵢ·Pᵢ = Lᵢᵢ·Uᵢᵢ (getrf or gbtrf)
        let (block, mut panels) = (&blocks[index], blocks[index].panels.clone());
        block.run(engine, a.view_mut(), |a| {
            let swaps = &mut swaps[block.range.clone()];
            let outcome = match block.is_band() {
                true => crout.factor_band(engine, a, &mut panels, swaps),
                false => crout.factor(engine, a, swaps),
            };
            outcome.map_err(|pivot| pivot.error(crout.pivoting))
        })?;
        // Lᵢⱼ = Aᵢⱼ·Pⱼ·Uⱼⱼ⁻¹ (laswp, trsm)
        let (above, mut block_row) = a.view_mut().cut_rows(block.range.start);
        for earlier in blocks[..index].iter().rev().map_while(|other| other.from(block.start)) {
            let part = block_row.view_mut().block(0..block.range.len(), earlier.range.clone());
            let steps = earlier.steps(above.view(), Kind::Lu(swaps), Orientation::Transposed);
            let mut part = part.reversed_axes();
            engine.conventionally(|| steps.for_each(|step| step.forward(engine, part.view_mut())));
        }
        blocks[index].panels = panels;
    }
    Ok(())
}

/// B ← A⁻¹·B or A⁻ᵀ·B, from the factors of A in `a` (`getrs`, `potrs`, or their forms for a band).
pub(crate) fn solve<T: Field>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    kind: Kind,
    blocks: &[Block],
    trans: Orientation,
    mut b: ArrayViewMut2<T>,
) {
    let all = 0..b.ncols();
    // The block row of L left of the diagonal, with the rows of B for its columns and for its rows.
    let off_diagonal = |block: &Block, b: ArrayViewMut2<T>| {
        let (left, own) = b.cut_rows(block.range.end).0.cut_rows(block.range.start);
        let l = a.block(block.range.clone(), block.start..block.range.start);
        let (to, from) = trans.of((own, left.cut_rows(block.start).1));
        engine.product(to, Update::Subtract, trans.view(l), from.view());
    };
    for block in blocks {
        if trans == Orientation::Plain {
            off_diagonal(block, b.view_mut());
        }
        let mut b = b.view_mut().block(block.range.clone(), all.clone());
        block.steps(a, kind, trans).for_each(|step| step.forward(engine, b.view_mut()));
    }
    for block in blocks.iter().rev() {
        let mut own = b.view_mut().block(block.range.clone(), all.clone());
        block.steps(a, kind, trans).rev().for_each(|step| step.backward(engine, own.view_mut()));
        if trans == Orientation::Transposed {
            off_diagonal(block, b.view_mut());
        }
    }
}

/// The blocks that factors keep for their solves. Without a band among them, the whole is quicker as one.
pub(crate) fn for_solves(blocks: Vec<Block>, n: usize) -> Vec<Block> {
    if blocks.iter().any(Block::is_band) { blocks } else { vec![Block::whole(n)] }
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
            let swaps = &swaps[block.range.clone()];
            match block.is_band() {
                true => lu_inverse::invert_band(engine, a, &block.panels, swaps),
                false => lu_inverse::invert(engine, plan, workspace, a, swaps),
            }
        })?;
        let (above, block_row) =
            a.view_mut().cut_rows(block.range.end).0.cut_rows(block.range.start);
        engine.conventionally(|| {
            invert_off_diagonal(engine, above.view(), block_row, block, &blocks[..index], swaps)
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
    swaps: &[usize],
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
    for other in earlier.iter().rev().map_while(|other| other.from(block.reach)) {
        let cols = other.range.clone();
        let (rest, mut x) = left.view_mut().cut_cols(cols.end).0.cut_cols(cols.start);
        if is_zero(x.view()) {
            continue;
        }
        // Xᵢⱼ = Bᵢⱼ·Lⱼⱼ⁻¹ (trsm)
        for step in other.steps(above, Kind::Lu(swaps), Orientation::Transposed).rev() {
            step.backward(engine, x.view_mut().reversed_axes());
        }
        // Bᵢₖ ← Bᵢₖ − Xᵢⱼ·Lⱼₖ (gemm)
        let before = other.start.max(block.reach).min(cols.start)..cols.start;
        let l = above.block(cols, before.clone());
        engine.product(rest.block(all.clone(), before), Update::Subtract, x.view(), l);
    }
    Ok(())
}
