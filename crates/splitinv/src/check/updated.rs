//! The check of an inverse that a step of low rank has changed. It is that of a fresh inverse, but the pass that measures X
//! also applies the step, and what is known of Â is kept from step to step.

#![allow(clippy::needless_range_loop)]

use std::ops::Add;

use factor::engine::Solver;
use matcore::internal::{exponent, times_power_of_two};
use matcore::{Float, One, Real, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, rows, rows_mut, vectorized};

use super::problem::probes;
use super::row_sums::{RowSums, Sums};
use super::{Evidence, ImplicitInverse, Problem, Rules, certify, examine};
use crate::scale::equilibrate::{copy_and_equilibrate, equilibrate_row};
use crate::scale::{Scaler, Target, sweep, weights};

/// Â, with the sums from which it can be measured again when one row changes.
#[derive(Clone, Debug)]
pub(crate) struct Tracked<T: Float> {
    pub problem: Problem<T>,
    sums: Sums<T>,
}

impl<T: Float> Tracked<T> {
    /// Equilibrates and measures a finite `a` in the `work` matrix.
    pub(crate) fn new(
        engine: &Engine<T>,
        a: ArrayView2<T>,
        mut work: ArrayViewMut2<T>,
    ) -> Result<Self> {
        if a.is_empty() {
            return Ok(Self { problem: Problem::blank(0), sums: Sums::<T>::default() });
        }
        let scaling = copy_and_equilibrate(engine, Some(a), Target::Full(work.view_mut()))?;
        let sums = Problem::scaled_sums(
            engine,
            None,
            Target::Full(work),
            &scaling,
            &probes::<T>(a.ncols()),
        )?;
        Ok(Self { problem: Problem::of_sums(scaling, sums.0.iter(), &sums.1), sums })
    }

    /// Â with its row `i` changed from `old` to `new`, in O(n) operations, unless the columns must be scaled anew.
    pub(crate) fn with_row(&self, i: usize, old: &[T], new: &[T]) -> Option<Self> {
        let (mut scaling, (mut by_row, mut by_col)) =
            (self.problem.scaling.clone(), self.sums.clone());
        let (scaler, probes) = (Scaler::new(&scaling.rows, &scaling.cols), probes::<T>(new.len()));
        let [old, mut new] = [old, new].map(|row| {
            let mut row = row.to_vec();
            scaler.scale_row(i, &mut row);
            row
        });
        scaling.rows[i] += equilibrate_row(&mut new)?;
        by_col.iter_mut().zip(old).for_each(|(sum, x)| *sum = *sum - matcore::internal::size(x));
        by_row[i] = RowSums::of(&new, &probes, T::times, &probes[0], &mut by_col);
        let is_small = |&sum: &T::Real| matcore::internal::Scaling::is_small_column(exponent(sum));
        let problem = (!by_col.iter().any(is_small))
            .then(|| Problem::of_sums(scaling, by_row.iter(), &by_col))?;
        Some(Self { problem, sums: (by_row, by_col) })
    }

    /// Writes `source` − y·wᵀ to `x`, and examines that as the inverse of A. Both matrices have contiguous rows.
    pub(crate) fn examine(
        &self,
        engine: &Engine<T>,
        source: ArrayView2<T>,
        [y, w]: [&[T]; 2],
        x: ArrayViewMut2<T>,
    ) -> Result<Evidence> {
        let (Problem { scaling, images, .. }, n) = (&self.problem, w.len());
        // The inverse of Â is C⁻¹·X·R⁻¹. A factor that is out of range leaves a residual that fails.
        let reciprocals = |exponents: &[i32]| {
            Vec::from_iter(exponents.iter().map(|&e| times_power_of_two(T::Real::one(), -e)))
        };
        let (of_cols, of_rows) = (reciprocals(&scaling.rows), reciprocals(&scaling.cols));
        let r = Vec::from_iter(weights(&scaling.rows).into_iter().map(T::Real::from_f64));
        let sums =
            sweep(engine, None, Target::Full(x), T::Real::add, |first, mut x, by_row, by_col| {
                let (source, mut scaled) =
                    (source.split_at(ndarray::Axis(0), first).1, vec![T::zero(); n]);
                vectorized(
                    #[inline(always)]
                    || {
                        let mut source = rows(&source);
                        for (k, to) in rows_mut(&mut x).enumerate() {
                            let (from, y, factor) = (
                                source.next().unwrap_or_default(),
                                y[first + k],
                                of_rows[first + k],
                            );
                            step_row(
                                &mut to[..n],
                                &mut scaled[..n],
                                &from[..n],
                                (y, w),
                                (factor, &of_cols[..n]),
                            );
                            by_row[k] = RowSums::of(&scaled, images, |x, y| x * y, &r, by_col);
                        }
                    },
                );
            })?;
        Ok(examine::evidence(&self.problem, &sums))
    }

    /// The verdict on the inverse of `a` that has this `evidence`, and for which `x` is the solver of Â. One that has lost more
    /// digits than a fresh inverse would is declined, since refining it costs more than starting afresh.
    pub(crate) fn judge(
        &self,
        engine: &Engine<T>,
        a: ArrayView2<T>,
        x: &dyn Solver<T>,
        evidence: Evidence,
    ) -> Option<Evidence> {
        (!evidence.is_unstable()).then_some(())?;
        let mut x = ImplicitInverse::new(x, evidence).with_result(&self.problem.scaling);
        let verdict = certify::inverse(
            engine,
            Rules::ONLY_ATTEMPT,
            Some(self.problem.view(a.view())),
            &mut x,
        );
        verdict.ok().filter(|verdict| verdict.error <= evidence.usual_error())
    }
}

/// to ← from − y·w, and scaled ← to·factor·factors. As arguments of a function, the slices are known not to overlap.
#[inline(always)]
fn step_row<T: Float>(
    to: &mut [T],
    scaled: &mut [T],
    from: &[T],
    (y, w): (T, &[T]),
    (factor, factors): (T::Real, &[T::Real]),
) {
    for j in 0..w.len() {
        to[j] = from[j] - y * w[j];
        scaled[j] = to[j].times(factor * factors[j]);
    }
}
