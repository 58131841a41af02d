//! Scaling rows and columns by powers of two, which is exact.
//!
//! Â = R·A·C is the scaled matrix. If X is its inverse, then A⁻¹ = C·X·R.

pub(crate) mod equilibrate;
pub(crate) mod grid;
mod scaler;
mod sweep;
mod view;

use matcore::internal::{Scaling, power_of_two, spread, top};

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
