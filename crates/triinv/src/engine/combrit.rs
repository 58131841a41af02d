//! COMBRIT: the path formula on blocks. With T = D·B, where D is block diagonal, T⁻¹ = B⁻¹·D⁻¹.

use std::ops::Range;

use hopscotch::Card;
use matcore::{Diagonal, Result, Ring, Side, Triangle};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Sign, Triangular, Update, Work, even_ranges, zeros};

use super::crit;

/// Inverts the upper triangle.
pub(super) fn invert<T: Ring>(
    engine: &Engine<T>,
    card: &Card,
    base: usize,
    mut a: ArrayViewMut2<T>,
    diagonal: Diagonal,
) -> Result {
    let n = a.nrows();
    if n <= base {
        crit::invert(a, diagonal);
        return Ok(());
    }
    let blocks: Vec<_> = even_ranges(n, card.beta()).collect();
    let work = Work::of([n, n, n / 6]).plus(Work::of([n, 1 << blocks.len()]));

    // Invert each D_i, then B_ij = D_i⁻¹·T_ij (trmm)
    engine.try_for_each(work, block_rows(a.view_mut(), &blocks), |(i, row)| {
        let (left, mut right) = row.cut_cols(blocks[i].end);
        let mut d = left.cut_cols(blocks[i].start).1;
        invert(engine, card, base, d.view_mut(), diagonal)?;
        let (d_inverse, end) =
            (Triangular::new(d.view(), Triangle::Upper, diagonal), blocks[i].end);
        for j in &blocks[i + 1..] {
            let t_ij = right.view_mut().block(0..d.nrows(), j.start - end..j.end - end);
            engine.multiply(Side::Left, Sign::Plus, d_inverse, t_ij);
        }
        Ok(())
    })?;

    // S_ij = B⁻¹_ij·D_j⁻¹ (trmm)
    let mut s = zeros(n, n)?;
    engine.try_for_each(work, block_rows(s.view_mut(), &blocks), |(i, mut row)| {
        sum_paths(engine, card, &blocks[i..], a.view(), row.view_mut())?;
        for j in &blocks[i + 1..] {
            let d =
                Triangular::new(a.view().block(j.clone(), j.clone()), Triangle::Upper, diagonal);
            let s_ij = row.view_mut().block(0..blocks[i].len(), j.clone());
            engine.multiply(Side::Right, Sign::Minus, d, s_ij);
        }
        Ok(())
    })?;
    for i in blocks {
        engine.copy(a.view_mut().block(i.clone(), i.end..n), s.view().block(i.clone(), i.end..n));
    }
    Ok(())
}

fn block_rows<'a, T: Ring>(
    a: ArrayViewMut2<'a, T>,
    blocks: &[Range<usize>],
) -> impl Iterator<Item = (usize, ArrayViewMut2<'a, T>)> {
    let mut rest = Some(a);
    let rows = blocks.iter().map_while(move |block| {
        let (row, below) = rest.take()?.cut_rows(block.len());
        rest = Some(below);
        Some(row)
    });
    rows.enumerate()
}

/// Fills the block row of −B⁻¹ that belongs to `blocks[0]`: the sum over the paths from there, with
/// the sign + for an odd number of hops.
///
/// The card's sequences start at 1, and are translated for the other rows. They come in depth-first
/// order, so each costs one `gemm`: its prefix, which is still on the stack, times its last hop.
fn sum_paths<T: Ring>(
    engine: &Engine<T>,
    card: &Card,
    blocks: &[Range<usize>],
    b: ArrayView2<T>,
    mut row: ArrayViewMut2<T>,
) -> Result {
    let height = row.nrows();
    // Block widths differ by one at most. The prefix of d hops is band d − 1 of the stack.
    let mut stack = zeros((blocks.len() - 1) * height, height + 1)?;
    let mut started = vec![false; blocks.len()];
    for step in card.walk().filter(|step| step.to <= blocks.len()) {
        let (from, to) = (&blocks[step.from - 1], &blocks[step.to - 1]);
        let (prefixes, free) = stack.view_mut().cut_rows((step.depth - 1) * height);
        let (mut path, hop) =
            (free.block(0..height, 0..to.len()), b.block(from.clone(), to.clone()));
        if step.depth == 1 {
            engine.copy(path.view_mut(), hop);
        } else {
            let prefix =
                prefixes.view().block(prefixes.nrows() - height..prefixes.nrows(), 0..from.len());
            engine.product(path.view_mut(), Update::Set, prefix, hop);
        }
        let mut sum = row.view_mut().block(0..height, to.clone());
        match (std::mem::replace(&mut started[step.to - 1], true), step.depth % 2 == 1) {
            (false, true) => sum.assign(&path),
            (false, false) => sum.zip_mut_with(&path, |sum, &x| *sum = -x),
            (true, true) => sum.zip_mut_with(&path, |sum, &x| *sum = *sum + x),
            (true, false) => sum.zip_mut_with(&path, |sum, &x| *sum = *sum - x),
        }
    }
    Ok(())
}
