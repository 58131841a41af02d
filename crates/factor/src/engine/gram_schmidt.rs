//! Modified Gram-Schmidt, as the paper prints it.

use matcore::internal::{subtract_multiple, times_power_of_two};
use matcore::{Float, Ring, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, rows, rows_mut, vectorized};

use super::householder::dotc;
use super::rescaled_norm;

/// Computes column `j` of Q and of R, which are stored transposed in `q` and `r`. On entry `q` holds the
/// columns of Q before `j`, and those of A from `j` on.
pub(crate) fn next_column<T: Float>(q: ArrayViewMut2<T>, mut r: ArrayViewMut2<T>, j: usize) {
    let (done, mut rest) = q.cut_rows(j);
    let done: ArrayView2<T> = done.view();
    let Some(column) = rows_mut(&mut rest).next() else { return };
    for (i, q_i) in rows(&done).enumerate() {
        vectorized(
            #[inline(always)]
            || {
                r[[j, i]] = dotc(q_i, column);
                subtract_multiple(column, r[[j, i]], q_i);
            },
        );
    }
    let (norm, shift) = rescaled_norm(column);
    r[[j, j]] = T::from_parts(times_power_of_two(norm, shift), T::Real::zero());
    if let Some(reciprocal) = norm.reciprocal() {
        column.iter_mut().for_each(|x| *x = x.times(reciprocal));
    }
}
