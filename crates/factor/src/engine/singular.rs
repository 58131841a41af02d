//! The tests of whether a matrix is singular to working precision, with their limits. `splitinv` runs them too.
//!
//! Â is the equilibrated matrix, X its computed inverse, κ its condition number in the 1-norm, and ε the unit roundoff.

use matcore::internal::{
    MAX_SINGULAR_MARGIN, Scaling, absolute_dot, exponent, largest, probe, worst,
};
use matcore::{Float, Real, Result};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{Blocks, Engine, Work, rows, vectorized};

/// LAPACK's limit on its test ratio ‖I − XÂ‖₁ / (n·‖Â‖₁·‖X‖₁·ε).
pub const RATIO_LIMIT: f64 = 30.0;

/// From this value of κ·ε the matrix may be exactly singular, and a null vector is searched for.
pub const NEAR_SINGULAR: f64 = 1.0 / 1024.0;

/// A matrix is rank-deficient from κ·ε times this = 1. The rounding errors of long columns can hide a linear
/// dependence at a far smaller κ, but the search for a null vector finds that.
pub const RANK_MARGIN: f64 = 2.0;

/// The rounding errors of computed entries may change a column of Â by this many times ε.
const COLUMN_NOISE: f64 = 256.0;

/// A vector that I − X·Â shrinks by this factor is not a null vector.
const CONTRACTION: f64 = 1.0 / 16.0;

/// z is a null vector if ‖Â·z‖ is at most this many times ε·‖Â‖·‖z‖.
const NULL_RESIDUAL: f64 = 2.0;

/// Whether a square matrix of this `order`, whose largest entries are near 1, is singular but for the rounding errors that
/// its entries may carry. It has this `condition` number and this 1-`norm`, and `inverse` multiplies by X.
///
/// A computed entry, such as a covariance, carries several rounding errors, so κ·ε must be below 1 by a margin. That
/// shrinks to nothing where many entries take part, since their errors mostly cancel: where the columns have many large
/// entries, or the vector that X stretches most has.
pub fn is_within_rounding<T: Float>(
    condition: f64,
    norm: f64,
    order: usize,
    inverse: Product<T>,
) -> Result<bool> {
    let nearness = worst([condition * T::ROUNDOFF]);
    let is_within = |count: f64| nearness * (COLUMN_NOISE / count).min(MAX_SINGULAR_MARGIN) >= 1.0;
    if nearness >= 1.0 || !is_within(norm) {
        return Ok(nearness >= 1.0);
    }
    let z = inverse(probe_column::<T>(order).view())?;
    let peak = largest(&z);
    let support: f64 = z.iter().map(|z| (z.modulus() / peak).powi(2)).sum();
    Ok(!peak.is_finite() || is_within(support / 4.0))
}

fn probe_column<T: Float>(len: usize) -> Array2<T> {
    Array1::from(probe(0, len)).insert_axis(Axis(1))
}

/// Below this condition number, 1e8 or in single precision 16,384, a matrix is clearly nonsingular.
#[inline(always)]
pub fn well_conditioned_limit<T: Float>() -> f64 {
    (NEAR_SINGULAR / T::ROUNDOFF).min(1e8)
}

/// The outcome of a search for a null vector.
#[derive(Clone, Copy, PartialEq)]
pub enum NullVector {
    None,
    /// Â maps some vector to no more than rounding its entries would explain.
    Found,
    /// X is too poor an inverse to tell.
    Undecided,
}

/// The product of a matrix with a column.
pub type Product<'a, T> = &'a dyn Fn(ArrayView2<T>) -> Result<Array2<T>>;

/// A search for a null vector of Â.
pub struct Search<'a, T> {
    /// The number of rows of Â.
    pub equations: usize,
    /// ‖Â‖∞.
    pub row_norm: f64,
    /// The 2-norm of X·Â·v − v for a probe v. If Â is singular, it is about 1 or more.
    pub probe_residual: f64,
    /// Multiplies by −Â, as if in twice the precision.
    pub negated: Product<'a, T>,
    /// Multiplies by X.
    pub inverse: Product<'a, T>,
}

impl<T: Float> Search<'_, T> {
    /// If Â·z = 0, then (I − X·Â)·z = z whatever X is. So this asks whether I − X·Â fails to shrink some
    /// vector, by the power method. The computed X nearly always maps a probe onto z, and one step tells.
    /// But if the matrix is nearly singular in two directions, X may have missed one. So the start has a share of
    /// every direction, and where the probes leave room for that, there are at least two steps.
    pub fn run(&self) -> Result<NullVector> {
        let normalize = |z: &mut Array2<T>| {
            let scale = T::Real::from_f64(1.0 / largest(&*z));
            z.mapv_inplace(|x| x.times(scale));
        };
        let w = probe_column::<T>(self.equations);
        let mut z = (self.inverse)(w.view())?;
        normalize(&mut z);
        z.iter_mut().zip(&w).for_each(|(z, w)| *z = *z + w.times(T::Real::from_f64(0.25)));
        let first_conclusive = usize::from(self.probe_residual >= CONTRACTION / 4.0);
        for step in 0..4 {
            normalize(&mut z);
            let image = (self.negated)(z.view())?;
            z.zip_mut_with(&(self.inverse)(image.view())?, |z, &back| *z = *z + back);
            if largest(&z) < if step < first_conclusive { T::ROUNDOFF } else { CONTRACTION } {
                return Ok(NullVector::None);
            }
        }
        if largest(&z) < 0.5 {
            return Ok(NullVector::None);
        }
        let image = largest(&(self.negated)(z.view())?);
        let is_null = image <= NULL_RESIDUAL * T::ROUNDOFF * self.row_norm * largest(&z);
        Ok(if is_null { NullVector::Found } else { NullVector::Undecided })
    }
}

/// |M|·w, for an M with contiguous rows.
pub fn absolute_product<T: Float>(engine: &Engine<T>, m: ArrayView2<T>, w: &[f64]) -> Vec<f64> {
    let mut results = vec![0.0; m.nrows()];
    let bands = results.chunks_mut(PASS_ROWS).enumerate();
    engine.for_each(Work::of_pass(m.dim()), bands, |(index, results)| {
        for (result, row) in results.iter_mut().zip(rows(&m.cut_rows(index * PASS_ROWS).1)) {
            *result = vectorized(
                #[inline(always)]
                || absolute_dot(row, w),
            );
        }
    });
    results
}

/// A scaling under which the matrix is not singular, if a few steps from the `present` one towards Bauer's
/// optimal one find it. `matrix` multiplies by |Â|, and `inverse` by |X|.
///
/// That scaling is given by the Perron vector w of |X|·|Â|: with the columns scaled by w and the rows by 1/(|Â|·w), the
/// condition number is the largest ratio of |X|·|Â|·w to w.
pub fn bauer_scaling<T: Float>(
    present: &Scaling,
    matrix: &dyn Fn(&[f64]) -> Result<Vec<f64>>,
    inverse: &dyn Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<Option<Scaling>> {
    let mut w = vec![1.0; present.cols.len()];
    for step in 0..6 {
        let sums = matrix(&w)?;
        let next = inverse(&sums)?;
        let condition = worst(next.iter().zip(&w).map(|(next, w)| next / w));
        // The last step settles for a condition number that only clears the margin.
        if condition * T::ROUNDOFF
            < if step < 5 { NEAR_SINGULAR } else { 1.0 / MAX_SINGULAR_MARGIN }
        {
            let shifted = |old: &[i32], by: &[f64], sign: i32| -> Option<Vec<i32>> {
                old.iter().zip(by).map(|(old, &by)| Some(old + sign * exponent(by)?)).collect()
            };
            let both = shifted(&present.rows, &sums, -1).zip(shifted(&present.cols, &w, 1));
            return Ok(both.map(|(rows, cols)| Scaling { rows, cols }));
        }
        let top = worst(next.iter().copied());
        w = next.into_iter().map(|x| x / top).collect();
    }
    Ok(None)
}
