//! The solution of a small system: x = X·b, and one step of refinement x ← x + X·(b − A·x), which makes the
//! residual small.

use matcore::internal::{all_finite, exponent, is_moderate, larger, larger_part};
use matcore::{Float, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::vectorized;

use super::{Auxiliary, with_entries, with_inverse};
use crate::check::small::Subject;
use crate::methods::Goal;
use crate::structure::completed;
use crate::{Options, Report};

/// Writes the solution to `x`, and any `report`, if a kernel accepts the inverse of `a` at once and no step leaves
/// the range. The system must be one that `route::is_small_system` admits. A `b` that is not finite is declined.
pub(in crate::driver) fn solve<T: Float>(
    options: &Options,
    (a, b): (ArrayView2<T>, ArrayView2<T>),
    mut x: ArrayViewMut2<T>,
    report: Option<&mut Report>,
) -> Option<()> {
    let (options, a) = (&options.for_solves(), completed(options.structure, a).ok()?);
    let (a, n) = (a.view(), a.nrows());
    with_inverse(options, Goal::Solution, a, |Auxiliary { inverted, inverse, work, .. }| {
        with_entries(a, |a| {
            // The commonest orders get unrolled loops.
            macro_rules! of_order {
                ($n:expr) => {
                    refined(($n, a, inverse), work, &b, &mut x)
                };
            }
            match n {
                2 => of_order!(2),
                3 => of_order!(3),
                4 => of_order!(4),
                5 => of_order!(5),
                6 => of_order!(6),
                _ => vectorized(
                    #[inline(always)]
                    || of_order!(n),
                ),
            }
        })?;
        if let Some(report) = report {
            let subject = Subject::Solution(&b.view(), &x.view());
            *report = inverted.report_along(options, (a, inverse), subject).ok()?;
        }
        Some(())
    })
}

/// Writes the solutions, from A and its inverse of order `n` in row-major order.
#[inline(always)]
fn refined<T: Float>(
    (n, a, inverse): (usize, &[T], &[T]),
    work: &mut [T],
    b: &ArrayView2<T>,
    x: &mut ArrayViewMut2<T>,
) -> Option<()> {
    let (w, y) = work[..2 * n].split_at_mut(n);
    // On so few entries, gemv would spend more on its dispatch than it saves.
    let row = |i: usize| i * n..(i + 1) * n;
    for k in 0..b.ncols() {
        (0..n).for_each(|i| w[i] = b[[i, k]]);
        let is_zero = w.iter().all(T::is_zero);
        for i in 0..n {
            y[i] = dot(&inverse[row(i)], w);
        }
        for i in 0..n {
            w[i] = w[i] - dot(&a[row(i)], y);
        }
        for i in 0..n {
            y[i] = y[i] + dot(&inverse[row(i)], w);
            x[[i, k]] = y[i];
        }
        if !(is_zero || is_in_range(y)) {
            return None;
        }
    }
    Some(())
}

/// Σ aⱼ·bⱼ. On such short rows, more than four partial sums would cost more to add up than they save.
#[inline(always)]
fn dot<T: Float>(a: &[T], b: &[T]) -> T {
    let (whole, mut sums) = (a.len() / 4, [T::zero(); 4]);
    for chunk in 0..whole {
        let (a, b) = (&a[4 * chunk..][..4], &b[4 * chunk..][..4]);
        (0..4).for_each(|k| sums[k] = sums[k] + a[k] * b[k]);
    }
    let rest = (4 * whole..a.len()).fold(T::zero(), |sum, j| sum + a[j] * b[j]);
    if whole == 0 { rest } else { (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest }
}

/// With the rows of A also of moderate size, no step towards such a solution has left the range.
#[inline(always)]
fn is_in_range<T: Float>(y: &[T]) -> bool {
    let largest = y.iter().fold(T::Real::zero(), |largest, &y| larger(largest, larger_part(y)));
    all_finite(y) && exponent(largest).is_some_and(is_moderate::<T>)
}
