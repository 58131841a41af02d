//! One step of Newton's iteration, for an inverse that is less accurate than its matrix allows.
//!
//! Elimination errs relative to whole rows, and so treats the zeros and small entries of a sparse
//! matrix as uncertain. One step of refinement errs relative to each entry (Skeel, 1980).

use matcore::internal::probe;
use matcore::{Error, Float, Real};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::tuning::REFINED_ROWS;
use strassen::engine::{Blocks, Engine, Update, steps, zeros};

use super::doubt::DOUBT;
use super::equilibrate::{Scaled, Scaler};
use super::vectors::{absolute_times, times, weights};

/// Below this condition number, too few digits are at stake to look.
const WORTH_A_LOOK: f64 = 1e8;

impl<T: Float> Scaled<'_, T> {
    /// Whether the error of A⁻¹·v, for a probe v, is more than rounding each entry of A explains.
    pub(crate) fn needs_refining(
        &self,
        engine: &Engine<T>,
        x: ArrayView2<T>,
        condition: f64,
    ) -> bool {
        if condition < WORTH_A_LOOK.min(DOUBT / T::ROUNDOFF) || !self.scaling.is_moderate::<T>() {
            return false;
        }
        let (r, c) = (weights(&self.scaling.rows), weights(&self.scaling.cols));
        let mut v = probe::<T>(0, x.nrows());
        v.iter_mut().zip(r).for_each(|(v, r)| *v = v.times(T::Real::from_f64(r)));
        let y = times(engine, x, &v);
        let sizes: Vec<f64> = y.iter().map(|y| y.modulus()).collect();
        v.iter_mut().zip(self.times(engine, &y)).for_each(|(v, image)| *v = *v - image);
        let error: f64 = times(engine, x, &v).iter().zip(&c).map(|(e, c)| e.modulus() * c).sum();
        let bounds = absolute_times(engine, x, &self.absolute_times(engine, &sizes));
        let bound: f64 = bounds.iter().zip(&c).map(|(bound, c)| bound * c).sum();
        error > T::ROUNDOFF * bound
    }

    /// X ← X + (I − X·Â)·X, a band of rows at a time. Costs 4n³ operations.
    pub(crate) fn refine(&self, mut x: ArrayViewMut2<T>) -> Result<(), Error> {
        let n = x.nrows();
        let (engine, unscaled) = (Engine::new(Strassen::Off, n), [0; REFINED_ROWS]);
        for band in steps(n, REFINED_ROWS) {
            let mut work = engine.to_owned(x.view().block(band.clone(), 0..n))?;
            let mut defect = zeros(band.len(), n)?;
            // X·Â − I = (X·R)·A·C − I
            Scaler::new(&unscaled, &self.scaling.rows).scale(&engine, work.view_mut())?;
            engine.product(defect.view_mut(), Update::Fresh, work.view(), self.a);
            Scaler::new(&unscaled, &self.scaling.cols).scale(&engine, defect.view_mut())?;
            defect.view_mut().cut_cols(band.start).1.diag_mut().mapv_inplace(|d| d - T::one());
            engine.product(work.view_mut(), Update::Set, defect.view(), x.view());
            x.view_mut().block(band, 0..n).zip_mut_with(&work, |x, &step| *x = *x - step);
        }
        Ok(())
    }
}
