//! The stable block recursion.

use matcore::{Diagonal, Ring, Side, Triangle};
use ndarray::ArrayViewMut2;
use strassen::engine::{Blocks, Engine, Sign, Triangular, even_ranges};

use super::{Plan, crit};

/// Inverts the upper triangle, one block column after the other, as a recursive `trtri`.
pub(super) fn invert<T: Ring>(
    engine: &Engine<T>,
    plan: &Plan,
    mut a: ArrayViewMut2<T>,
    diagonal: Diagonal,
) {
    let n = a.nrows();
    if n <= plan.base {
        return crit::invert(a, diagonal);
    }
    if plan.is_default() && engine.try_trtri(a.view_mut(), diagonal) {
        return;
    }
    let middle = Triangular::upper(a.view()).middle();
    for (index, even) in even_ranges(n, plan.beta).enumerate() {
        let columns = if plan.beta == 2 { [0..middle, middle..n][index].clone() } else { even };
        let leading = a.view_mut().block(0..columns.end, 0..columns.end);
        let [s11, a12, _, a22] = leading.quarters(columns.start, columns.start);
        // S12 = −S11·T12·T22⁻¹ (trmm, trsm)
        let upper = |block| Triangular::new(block, Triangle::Upper, diagonal);
        off_diagonal(engine, upper(s11.view()), a12, upper(a22.view()));
        // S22 = T22⁻¹ (trtri)
        invert(engine, plan, a22, diagonal);
    }
}

/// block ← −inverted·block·divisor⁻¹.
///
/// A product and then a solve leave S·T − I small relative to |S|·|T|. Two products with inverted
/// blocks, as the paper has it, would not.
pub(super) fn off_diagonal<T: Ring>(
    engine: &Engine<T>,
    inverted: Triangular<T>,
    mut block: ArrayViewMut2<T>,
    divisor: Triangular<T>,
) {
    if !block.is_empty() {
        engine.multiply(Side::Left, Sign::Minus, inverted, block.view_mut());
        engine.solve(Side::Right, divisor, block);
    }
}
