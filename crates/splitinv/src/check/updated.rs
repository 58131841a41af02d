//! The check of an inverse that a step of low rank has changed. It is that of a fresh inverse, but the pass that measures X
//! also applies the step, and what is known of Â is kept from step to step.

#![allow(clippy::needless_range_loop)]

use std::ops::Add;
use std::sync::Arc;

use factor::engine::Solver;
use matcore::internal::{PROBES, exponent, power_of_two, times_power_of_two, top};
use matcore::{Float, Real, Result, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};
use pulp::{Arch, Simd, WithSimd};
use strassen::engine::{Blocks, Engine, Padded, rows, rows_mut};

use super::problem::probes;
pub(crate) use super::row_sums::LANES;
use super::row_sums::{RowSums, Sums};
use super::{Evidence, ImplicitInverse, Problem, Rules, certify, examine};
use crate::scale::equilibrate::{copy_and_equilibrate, equilibrate_row};
use crate::scale::{Scaler, Target, sweep};

/// Â, with the sums from which it can be measured again when one row changes.
#[derive(Clone, Debug)]
pub(crate) struct Tracked<T: Float> {
    pub problem: Problem<T>,
    sums: Sums<T>,
    probes: Arc<[Vec<T::Real>; PROBES]>,
}

impl<T: Float> Tracked<T> {
    /// Equilibrates and measures a finite `a` in the `work` matrix.
    pub(crate) fn new(
        engine: &Engine<T>,
        a: ArrayView2<T>,
        mut work: ArrayViewMut2<T>,
    ) -> Result<Self> {
        let probes = Arc::new(probes::<T>(a.ncols()));
        if a.is_empty() {
            return Ok(Self { problem: Problem::blank(0), sums: Sums::<T>::default(), probes });
        }
        let scaling = copy_and_equilibrate(engine, Some(a), Target::Full(work.view_mut()))?;
        let sums = Problem::scaled_sums(engine, None, Target::Full(work), &scaling, &probes)?;
        Ok(Self { problem: Problem::of_sums(scaling, sums.0.iter(), &sums.1), sums, probes })
    }

    /// Â with its row `i` changed from `old` to `new`, in O(n) operations, unless the columns must be scaled anew.
    pub(crate) fn with_row(&self, i: usize, old: &[T], new: &[T]) -> Option<Self> {
        let (mut scaling, (mut by_row, mut by_col)) =
            (self.problem.scaling.clone(), self.sums.clone());
        let (scaler, probes) = (Scaler::new(&scaling.rows, &scaling.cols), self.probes.clone());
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
        Some(Self { problem, sums: (by_row, by_col), probes })
    }

    /// Writes `source` − y·wᵀ to `x`, and examines that as the inverse of A. The rows of both matrices are contiguous, and
    /// padded with zeros to a multiple of [`LANES`].
    pub(crate) fn examine(
        &self,
        engine: &Engine<T>,
        source: ArrayView2<T>,
        [y, w]: [&[T]; 2],
        x: ArrayViewMut2<T>,
    ) -> Result<Evidence> {
        let (Problem { scaling, images, .. }, width) = (&self.problem, x.ncols());
        // The inverse of Â is C⁻¹·X·R⁻¹. The pass measures X, with R⁻¹ in its vectors, and its sums are scaled afterwards. A
        // factor that is out of range leaves a residual that fails.
        let (mut of_cols, of_rows) =
            (reciprocals::<T>(&scaling.rows), reciprocals::<T>(&scaling.cols));
        let mut vectors = Padded::zeros(PROBES + 1, width)?;
        for (k, vector) in rows_mut(&mut vectors.view_mut()).enumerate() {
            match images.get(k) {
                Some(image) => (0..w.len()).for_each(|j| vector[j] = image[j].times(of_cols[j])),
                None => vector[..w.len()].copy_from_slice(w),
            }
        }
        of_cols.resize(width, T::Real::zero());
        let (vectors, target) = (vectors.view(), Target::Full(x));
        let (mut by_row, mut by_col) =
            sweep(engine, None, target, T::Real::add, |first, x, by_row, by_col| {
                let (source, y, of_rows) =
                    (source.cut_rows(first).1, &y[first..], &of_rows[first..]);
                let of_cols = &of_cols[..];
                Arch::new().dispatch(Pass {
                    source,
                    x,
                    y,
                    vectors,
                    of_cols,
                    of_rows,
                    by_row,
                    by_col,
                });
            })?;
        let largest = times_power_of_two(1.0, -top(&scaling.rows));
        for (sums, &factor) in by_row.iter_mut().zip(&of_rows) {
            (sums.norm, sums.weighted_norm) =
                (sums.weighted_norm * factor.into(), sums.norm * largest * factor.into());
            sums.products = [sums.products[0].times(factor), sums.products[1].times(factor)];
        }
        by_col.iter_mut().zip(of_cols).for_each(|(sum, factor)| *sum = *sum * factor);
        Ok(examine::evidence_on(&self.problem, &self.probes, &(by_row, by_col)))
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

/// 2⁻ᵉ for each of the `exponents`, or infinity where that is not a normal number.
fn reciprocals<T: Float>(exponents: &[i32]) -> Vec<T::Real> {
    let is_normal = |e: i32| e.abs() < T::Real::MAX_EXPONENT - 1;
    exponents
        .iter()
        .map(|&e| T::Real::from_f64(if is_normal(e) { power_of_two(-e) } else { f64::INFINITY }))
        .collect()
}

/// The pass over a strip of rows, which takes the widest vectors that the CPU has.
struct Pass<'a, 'x, 's, T: Float> {
    source: ArrayView2<'s, T>,
    x: ArrayViewMut2<'x, T>,
    y: &'a [T],
    /// The images of the probes, and w.
    vectors: ArrayView2<'s, T>,
    of_cols: &'a [T::Real],
    of_rows: &'a [T::Real],
    by_row: &'a mut [RowSums<T>],
    by_col: &'a mut [T::Real],
}

impl<T: Float> WithSimd for Pass<'_, '_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) {
        let (mut source, mut vectors) = (rows(&self.source), rows(&self.vectors));
        let [first, second, w] =
            [vectors.next(), vectors.next(), vectors.next()].map(Option::unwrap_or_default);
        let w = w.as_chunks::<LANES>().0;
        for (i, to) in rows_mut(&mut self.x).enumerate() {
            let (from, y) = (source.next().unwrap_or_default(), self.y[i]);
            let (from, to) =
                (&from.as_chunks::<LANES>().0[..w.len()], &mut to.as_chunks_mut().0[..w.len()]);
            let chunk = |k: usize| {
                let (mut x, w) = (from[k], w[k]);
                (0..LANES).for_each(|l| x[l] = x[l] - y * w[l]);
                to[k] = x;
                x
            };
            self.by_row[i] = RowSums::of_chunks(
                w.len(),
                chunk,
                [first, second],
                |x, y| x * y,
                self.of_cols,
                (self.by_col, self.of_rows[i]),
            );
        }
    }
}
