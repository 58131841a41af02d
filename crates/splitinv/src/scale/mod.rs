//! Scaling rows and columns by powers of two, which is exact.
//!
//! Â = R·A·C is the scaled matrix. If X is its inverse, then A⁻¹ = C·X·R.

pub(crate) mod equilibrate;
pub(crate) mod grid;
mod scaler;
mod sweep;
mod view;

use matcore::Float;
use matcore::internal::{Scaling, power_of_two, spread, times_power_of_two, top};
use ndarray::ArrayViewMut2;

pub(crate) use scaler::Scaler;
pub(crate) use sweep::{Target, round_to_single, sweep};
pub(crate) use view::{Row, Scaled};

/// The power of two by which undoing a scaling can at most magnify the relative error of an inverse.
/// Scaling one side alone magnifies nothing.
pub(crate) fn lesser_spread(scaling: &Scaling) -> i32 {
    spread(&scaling.rows).min(spread(&scaling.cols))
}

/// 2 to each power, over the largest of them, and no less than the least normal number.
pub(crate) fn weights(exponents: &[i32]) -> Vec<f64> {
    let top = top(exponents);
    exponents.iter().map(|&e| power_of_two((e - top).max(-1022))).collect()
}

/// a ← 2^rows·a·2^cols, for exponents of any size. No exponents stand for zeros, which cost nothing.
pub(crate) fn rescale<T: Float>(mut a: ArrayViewMut2<T>, rows: &[i32], cols: &[i32]) {
    if rows.iter().chain(cols).any(|&e| e != 0) {
        let at = |exponents: &[i32], i: usize| exponents.get(i).copied().unwrap_or(0);
        a.indexed_iter_mut()
            .for_each(|((i, j), x)| *x = times_power_of_two(*x, at(rows, i) + at(cols, j)));
    }
}
