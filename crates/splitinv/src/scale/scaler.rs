//! Applying a scaling, as laqge does.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use matcore::internal::{
    all_finite, is_moderate, parts, power_of_two, scale_exactly, times_power_of_two,
};
use matcore::{Error, Float, Real, Result};
use ndarray::{ArrayViewMut2, Axis};
use strassen::engine::{Engine, rows_mut, vectorized};

/// The map a ↦ 2^rows·a·2^cols.
pub(crate) struct Scaler<'a, T: Float> {
    rows: &'a [i32],
    cols: &'a [i32],
    /// 2^cols, if every exponent is so moderate that plain products do the job.
    factors: Option<Vec<T::Real>>,
}

impl<'a, T: Float> Scaler<'a, T> {
    pub(crate) fn new(rows: &'a [i32], cols: &'a [i32]) -> Self {
        let moderate = rows.iter().chain(cols).all(|&e| is_moderate::<T>(e));
        Self {
            rows,
            cols,
            factors: moderate
                .then(|| cols.iter().map(|&e| T::Real::from_f64(power_of_two(e))).collect()),
        }
    }

    /// Scales row `i`.
    #[inline(always)]
    pub(crate) fn scale_row(&self, i: usize, row: &mut [T]) {
        match &self.factors {
            Some(factors) => {
                let factor = T::Real::from_f64(power_of_two(self.rows[i]));
                row.iter_mut().zip(factors).for_each(|(x, &c)| *x = x.times(factor * c));
            }
            None => scale_exactly(
                ndarray::aview_mut1(row).insert_axis(Axis(0)),
                &self.rows[i..=i],
                self.cols,
            ),
        }
    }

    /// Entry (i, j), scaled.
    #[inline(always)]
    pub(crate) fn scaled(&self, (i, j): (usize, usize), x: T) -> T {
        match &self.factors {
            Some(factors) => x.times(T::Real::from_f64(power_of_two(self.rows[i])) * factors[j]),
            None => times_power_of_two(x, self.rows[i] + self.cols[j]),
        }
    }

    /// Scales a matrix with contiguous rows, and refuses a result that is not finite.
    pub(crate) fn scale(&self, engine: &Engine<T>, a: ArrayViewMut2<T>) -> Result {
        let finite = AtomicBool::new(true);
        if !a.is_empty() {
            engine.for_bands_mut(a, |band, mut a| {
                vectorized(
                    #[inline(always)]
                    || {
                        let mut all = true;
                        for (i, row) in band.zip(rows_mut(&mut a)) {
                            self.scale_row(i, row);
                            all &= all_finite(parts(row));
                        }
                        finite.fetch_and(all, Relaxed);
                    },
                );
            });
        }
        if finite.into_inner() { Ok(()) } else { Err(Error::Overflow) }
    }
}
