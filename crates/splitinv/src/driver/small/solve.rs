//! The solution of a small system: x = X·b, and one step of refinement x ← x + X·(b − A·x), which makes the
//! residual small.

use matcore::internal::{abs1, all_finite, exponent, is_moderate, larger, larger_part};
use matcore::{Float, Real};
use ndarray::{ArrayView1, ArrayView2, ArrayViewMut2};
use strassen::engine::{DefaultFloatMode, vectorized};

use super::{Auxiliary, with_entries, with_inverse};
use crate::check::limits::SMALL_ENTRY;
use crate::check::small::Subject;
use crate::methods::Goal;
use crate::structure::completed;
use crate::{Options, Report};

/// Writes the solution to `x`, and any `report`, if a kernel accepts the inverse of `a` at once, no step leaves
/// the range, and small entries are accurate too. The system must be one that `route::is_small_system` admits. A `b` that is not finite is declined.
pub(in crate::driver) fn solve<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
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
                    refined($n, a, inverse, work, &b, &mut x)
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
            *report = inverted.report_along(options, a, inverse, subject).ok()?;
        }
        Some(())
    })
}

/// Writes the solutions, from A and its inverse of order `n` in row-major order.
#[inline(always)]
fn refined<T: Float>(
    n: usize,
    a: &[T],
    inverse: &[T],
    work: &mut [T],
    b: &ArrayView2<T>,
    x: &mut ArrayViewMut2<T>,
) -> Option<()> {
    let (w, y) = work[..2 * n].split_at_mut(n);
    // On so few entries, gemv would spend more on its dispatch than it saves.
    let row = |i: usize| i * n..(i + 1) * n;
    for k in 0..b.ncols() {
        (0..n).for_each(|i| w[i] = b[[i, k]]);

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
        let size = |x: T| larger_part(x);
        let (least, peak) = y.iter().fold((size(y[0]), size(y[0])), |(least, peak), &y| {
            (-larger(-least, -size(y)), larger(peak, size(y)))
        });
        // With the rows of A also of moderate size, no step towards a solution of moderate size has left the range.
        let is_in_range = all_finite(y) && exponent(peak).is_some_and(is_moderate::<T>);
        let is_even = least >= peak * T::Real::from_f64(SMALL_ENTRY);
        if !(is_in_range && (is_even || keeps_small_entries(a, b.column(k), y))
            || is_zero(b.column(k)))
        {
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

/// Whether each equation holds to within [`SMALL_ENTRY`] of the rounding of its own terms.
#[cold]
fn keeps_small_entries<T: Float>(a: &[T], b: ArrayView1<T>, y: &[T]) -> bool {
    a.chunks_exact(y.len()).zip(b).all(|(row, &b)| {
        let (residual, share) =
            (abs1(b - dot(row, y)), T::Real::from_f64(T::ROUNDOFF / SMALL_ENTRY));
        let terms = || row.iter().zip(y).fold(abs1(b), |sum, (&a, &y)| sum + abs1(a) * abs1(y));
        residual <= abs1(b) * share || residual <= terms() * share
    })
}

/// Whether all of `b` is zero, and not just subnormal in a mode that takes that for zero.
#[cold]
fn is_zero<T: Float>(b: ArrayView1<T>) -> bool {
    let _mode = DefaultFloatMode::enter();
    b.iter().all(T::is_zero)
}
