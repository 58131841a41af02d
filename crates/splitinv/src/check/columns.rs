//! The test of the solutions from a kernel for small matrices, once the matrix has passed. It may only accept.

#![allow(clippy::needless_range_loop)]

use matcore::internal::{abs1, larger, larger_part, power_of_two};
use matcore::{Float, Real, Zero};
use ndarray::{ArrayView1, ArrayView2};
use strassen::engine::{DefaultFloatMode, rows, vectorized};

use super::limits::{SMALL_ENTRY, tested_equations};

/// What is known of the equations.
#[derive(Clone, Copy)]
pub(crate) enum Equations<'a, T> {
    /// They are a triangle, in which substitution has a small componentwise backward error.
    Substituted,
    /// These real parts bring the 1-norms of their rows near 1. They may be missing.
    Scaled(&'a [T]),
}

/// Whether no step towards `x` has left the range, and its small entries are accurate too. `x` has contiguous rows.
#[inline(never)]
pub(crate) fn are_accepted<T: Float>(
    equations: Equations<T>,
    a: &ArrayView2<T>,
    b: &ArrayView2<T>,
    x: &ArrayView2<T>,
) -> bool {
    const WIDTH: usize = 8;
    let (n, count) = x.dim();
    let mut budget = tested_equations(n, count);
    let mut is_doubt_settled = |k: usize, peak: T::Real| {
        settles(equations, a, b.column(k), x.column(k), peak, &mut budget)
    };
    let whole = count / WIDTH * WIDTH;
    let mut passes = true;
    if whole > 0 {
        vectorized(
            #[inline(always)]
            || {
                for first in (0..whole).step_by(WIDTH) {
                    let mut sizes = Sizes::<T, WIDTH>::new();
                    for row in rows(x) {
                        let row = &row[first..][..WIDTH];
                        sizes.add(|k| row[k]);
                    }
                    passes &= (0..WIDTH).fold(true, |all, k| all & sizes.is_plain(k))
                        || (0..WIDTH).all(|k| {
                            sizes.is_plain(k) || is_doubt_settled(first + k, sizes.peak(k))
                        });
                }
            },
        );
    }
    for k in whole..count {
        let mut sizes = Sizes::<T, 1>::new();
        (0..n).for_each(|i| sizes.add(|_| x[[i, k]]));
        passes &= sizes.is_plain(0) || is_doubt_settled(k, sizes.peak(0));
    }
    passes
}

/// The least and the largest entry of each of `W` columns, and a sum that is NaN if one is not finite.
struct Sizes<T: Float, const W: usize> {
    minus_least: [T::Real; W],
    largest: [T::Real; W],
    zero: [T::Real; W],
}

impl<T: Float, const W: usize> Sizes<T, W> {
    #[inline(always)]
    fn new() -> Self {
        let zero = [T::Real::zero(); W];
        Self { minus_least: [T::Real::from_f64(f64::NEG_INFINITY); W], largest: zero, zero }
    }

    #[inline(always)]
    fn add(&mut self, entry: impl Fn(usize) -> T) {
        for k in 0..W {
            let size = larger_part(entry(k));
            self.minus_least[k] = larger(self.minus_least[k], -size);
            self.largest[k] = larger(self.largest[k], size);
            self.zero[k] = self.zero[k] + abs1(entry(k)) * T::Real::zero();
        }
    }

    #[inline(always)]
    fn peak(&self, k: usize) -> T::Real {
        self.largest[k] + self.zero[k]
    }

    #[inline(always)]
    fn is_plain(&self, k: usize) -> bool {
        is_in_range(self.peak(k))
            & (-self.minus_least[k] >= self.peak(k) * T::Real::from_f64(SMALL_ENTRY))
    }
}

/// With the rows of A of moderate size too, no step towards a solution with such a `peak` has left the range.
#[inline(always)]
fn is_in_range<R: Real>(peak: R) -> bool {
    let range = power_of_two(R::MAX_EXPONENT / 4);
    (R::from_f64(1.0 / range) <= peak) & (peak <= R::from_f64(range))
}

/// Whether a column that is not plain passes: `b` is zero, or each equation holds to within [`SMALL_ENTRY`] of the rounding of
/// its own terms. One with a large term does so by the normwise test. Each of the others takes one from the `budget`.
#[cold]
#[inline(never)]
fn settles<T: Float>(
    equations: Equations<T>,
    a: &ArrayView2<T>,
    b: ArrayView1<T>,
    x: ArrayView1<T>,
    peak: T::Real,
    budget: &mut usize,
) -> bool {
    // The caller's mode could take a subnormal number for zero.
    let _mode = DefaultFloatMode::enter();
    if !is_in_range(peak) {
        return b.iter().all(T::is_zero);
    }
    let Equations::Scaled(scales) = equations else { return true };
    let (large, share) =
        (peak * T::Real::from_f64(SMALL_ENTRY), T::Real::from_f64(T::ROUNDOFF / SMALL_ENTRY));
    let top = x.iter().position(|&x| larger_part(x) == peak).unwrap_or(0);
    (0..x.len()).all(|i| {
        let term = |j: usize| abs1(a[[i, j]]) * abs1(x[j]);
        if scales
            .get(i)
            .is_some_and(|scale| (abs1(b[i]) + term(i) + term(top)) * scale.real() >= large)
        {
            return true;
        }
        let Some(rest) = budget.checked_sub(1) else { return false };
        *budget = rest;
        let step = |(residual, terms), j| (residual - a[[i, j]] * x[j], terms + term(j));
        let (residual, terms) = (0..x.len()).fold((b[i], abs1(b[i])), step);
        abs1(residual) <= terms * share
    })
}
