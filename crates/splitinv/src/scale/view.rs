//! Â, read from the caller's matrix after the work matrix has been overwritten.

use std::ops::Range;

use factor::engine::Orientation;
use matcore::internal::Scaling;
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2, Axis};
use strassen::engine::tuning::COPY_ROWS;
use strassen::engine::{Blocks, Engine, Work, filled, rows, rows_mut, steps, vectorized, zeros};

use super::Scaler;

#[derive(Clone, Copy)]
pub(crate) struct Scaled<'a, T> {
    pub a: ArrayView2<'a, T>,
    /// The exponents of R.
    pub rows: &'a [i32],
    /// The exponents of C.
    pub cols: &'a [i32],
}

impl<'a, T: Float> Scaled<'a, T> {
    pub(crate) fn new(a: ArrayView2<'a, T>, scaling: &'a Scaling) -> Self {
        Self { a, rows: &scaling.rows, cols: &scaling.cols }
    }

    pub(crate) fn transposed(self) -> Self {
        Self { a: self.a.reversed_axes(), rows: self.cols, cols: self.rows }
    }

    /// Â or Âᵀ.
    pub(crate) fn oriented(self, trans: Orientation) -> Self {
        if trans == Orientation::Plain { self } else { self.transposed() }
    }

    /// A copy of some rows.
    pub(crate) fn band(&self, engine: &Engine<T>, band: Range<usize>) -> Result<Array2<T>> {
        let mut copy = engine.to_owned(self.a.block(band.clone(), 0..self.a.ncols()))?;
        Scaler::new(&self.rows[band], self.cols).scale(engine, copy.view_mut()).map(|()| copy)
    }

    /// For each row i of Â and each k below `width`, `job` of i, k and that row.
    pub(crate) fn map_rows<R: Default + Clone + Send>(
        &self,
        engine: &Engine<T>,
        width: usize,
        job: impl Fn(usize, usize, &[T]) -> R + Sync,
    ) -> Result<Array2<R>> {
        let ((m, n), scaler) = (self.a.dim(), Scaler::<T>::new(self.rows, self.cols));
        let mut results = Array2::from_shape_vec((m, width), filled(m * width, R::default())?)
            .expect("the vector has this many entries");
        let bands = steps(m, COPY_ROWS).zip(results.axis_chunks_iter_mut(Axis(0), COPY_ROWS));
        let work = Work::of_pass((m, n)).times(width);
        engine.try_for_each(work, bands, |(band, mut results)| {
            let mut copy = zeros(band.len(), n)?;
            engine.copy_block(copy.view_mut(), self.a.block(band.clone(), 0..n));
            vectorized(
                #[inline(always)]
                || {
                    for (i, row) in band.clone().zip(rows_mut(&mut copy)) {
                        scaler.scale_row(i, row);
                    }
                },
            );
            for (k, results) in results.columns_mut().into_iter().enumerate() {
                for ((i, row), result) in band.clone().zip(rows(&copy)).zip(results) {
                    *result = job(i, k, row);
                }
            }
            Ok(())
        })?;
        Ok(results)
    }
}
