//! CRIT and CRIT*: S[i, j] = −S[i, i..j]·T[i..j, j] / T[j, j], on entries and on blocks.

use matcore::{Diagonal, Ring, Side, Triangle};
use ndarray::{ArrayView2, ArrayViewMut1, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Sign, Triangular, Update, even_ranges};

use super::Plan;

/// The reciprocal of a diagonal entry that is known to have one.
pub(crate) fn reciprocal<T: Ring>(x: T) -> T {
    x.reciprocal().unwrap_or(x)
}

/// Overwrites the leading entries of row i of T, right of the diagonal, with those of S = T⁻¹.
///
/// `below` is the trailing triangle of T under that row. `reciprocal(d)` is 1/T[i + d, i + d], or
/// `None` for a unit diagonal.
#[inline(always)]
pub(crate) fn invert_row<T: Ring>(
    mut row: ArrayViewMut1<T>,
    below: ArrayView2<T>,
    reciprocal: impl Fn(usize) -> Option<T>,
) {
    let n = row.len();
    if let Some(first) = reciprocal(0) {
        (0..n).for_each(|j| row[j] = first * row[j]);
    }
    // The entries right of p hold partial sums.
    for p in 0..n {
        let entry = -reciprocal(p + 1).map_or(row[p], |factor| row[p] * factor);
        row[p] = entry;
        (p + 1..n).for_each(|j| row[j] = row[j] + entry * below[[p, j]]);
    }
}

/// Inverts the upper triangle entry by entry. It is the counterpart of `trti2`, but goes by rows.
pub(super) fn invert<T: Ring>(mut a: ArrayViewMut2<T>, diagonal: Diagonal) {
    let non_unit = diagonal == Diagonal::NonUnit;
    if non_unit {
        a.diag_mut().mapv_inplace(reciprocal);
    }
    while a.nrows() > 1 {
        let [first, row, _, below] = a.quarters(1, 1);
        let reciprocal =
            |d: usize| non_unit.then(|| if d == 0 { first[[0, 0]] } else { below[[d - 1, d - 1]] });
        invert_row(row.index_axis_move(ndarray::Axis(0), 0), below.view(), reciprocal);
        a = below;
    }
}

/// Computes column `j` of S from its earlier columns and column `j` of the upper triangular T. A unit
/// diagonal is neither read nor written.
pub fn next_column<T: Ring>(mut s: ArrayViewMut2<T>, t: Triangular<T>, j: usize) {
    let (column, non_unit) = (t.matrix.column(j), t.diagonal == Diagonal::NonUnit);
    if non_unit {
        s[[j, j]] = reciprocal(column[j]);
    }
    for i in 0..j {
        let first = if non_unit { s[[i, i]] * column[i] } else { column[i] };
        let sum = (i + 1..j).fold(first, |sum, p| sum + s[[i, p]] * column[p]);
        s[[i, j]] = if non_unit { -sum * s[[j, j]] } else { -sum };
    }
}

/// Inverts the upper triangle recursively, partitioned into β×β blocks.
pub(super) fn invert_blocks<T: Ring>(
    engine: &Engine<T>,
    plan: &Plan,
    mut a: ArrayViewMut2<T>,
    diagonal: Diagonal,
) {
    if a.nrows() <= plan.base {
        return invert(a, diagonal);
    }
    let blocks = even_ranges(a.nrows(), plan.beta);
    for (count, j) in blocks.clone().enumerate() {
        let [s, mut column, _, mut s_jj] =
            a.view_mut().block(0..j.end, 0..j.end).quarters(j.start, j.start);
        invert_blocks(engine, plan, s_jj.view_mut(), diagonal);
        let upper = |block| Triangular::new(block, Triangle::Upper, diagonal);
        for (index, i) in blocks.clone().take(count).enumerate() {
            let (above, t_below) = column.view_mut().cut_rows(i.end);
            let mut s_ij = above.cut_rows(i.start).1;
            // S_ij = −(S_ii·T_ij + Σ S_ip·T_pj)·S_jj, over i < p < j (trmm, gemm, trmm)
            let s_ii = upper(s.view().block(i.clone(), i.clone()));
            engine.multiply(Side::Left, Sign::Plus, s_ii, s_ij.view_mut());
            for p in blocks.clone().take(count).skip(index + 1) {
                let t_pj = t_below.view().block(p.start - i.end..p.end - i.end, 0..j.len());
                engine.product(s_ij.view_mut(), Update::Add, s.view().block(i.clone(), p), t_pj);
            }
            engine.multiply(Side::Right, Sign::Minus, upper(s_jj.view()), s_ij);
        }
    }
}
