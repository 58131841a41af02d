//! The verdict on a solution or a pseudo-inverse of any rank.

use factor::engine::cod::Spectrum;
use factor::engine::gradient::peak;
use factor::engine::tall::{conjugated, product};
use matcore::internal::{largest, worst};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Engine, Update};

use super::Estimate;
use crate::check::limits::{ERROR_LIMIT, RATIO_LIMIT, SAFETY_FACTOR, least_squares as limits};
use crate::check::measure::{length, probe_columns};
use crate::check::modular::is_orthogonal;
use crate::{Acceptance, Report};

/// What parts the singular values that were kept from rounding errors.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gap {
    /// A result must have a correct digit.
    Wide,
    /// The least of them is near the size of rounding errors, so a result without a correct digit is taken for its fit.
    Narrow,
    /// They run on into those that were dropped, so a result is always taken for its fit alone.
    None,
}

/// What a result is held to.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    pub acceptance: Acceptance,
    pub gap: Gap,
    /// The unit roundoff of the caller's precision.
    pub roundoff: f64,
    /// The relative size of the rounding errors in the matrix.
    pub rounding: f64,
}

impl<T: Float> Estimate<T> {
    /// The verdict on this solution for `b`, or on this pseudo-inverse if `b` has no columns. It completes the `report`.
    pub(crate) fn judge(
        mut self,
        engine: &Engine<T>,
        terms: Terms,
        [a, b]: [ArrayView2<T>; 2],
        report: Report,
    ) -> Result<(Array2<T>, Report)> {
        // No refinement can give a solution of zero a small relative error, so that is tested exactly.
        for (k, b) in b.columns().into_iter().enumerate() {
            if self.errors[k] > ERROR_LIMIT && is_orthogonal(a, b) {
                self.x.column_mut(k).fill(T::zero());
                self.errors[k] = 0.0;
            }
        }
        let mut error = worst(self.errors.iter().copied());
        if error > ERROR_LIMIT || terms.gap == Gap::None && error > 0.0 {
            let is_fit = terms.gap != Gap::Wide
                && self.ratio < RATIO_LIMIT
                && self.has_least_residual(engine, terms, a, b)?;
            if !is_fit && terms.acceptance == Acceptance::Trusted {
                return Err(Error::ill_conditioned::<T>(report.scaled_condition));
            }
            error = error.max(f64::from(terms.gap != Gap::Wide));
        }
        engine.require_no_overflow(self.x.view())?;
        let size = |k| match self.x.as_slice_memory_order() {
            Some(all) if self.errors.len() == 1 => peak(all),
            _ => largest(self.x.column(k)),
        };
        let inexact = (0..self.errors.len()).filter(|&k| self.errors[k] > 0.0);
        let relative_error =
            error + worst(inexact.map(|k| limits::final_rounding(size(k), terms.roundoff)));
        Ok((self.x, Report { relative_error, residual: self.ratio, ..report }))
    }

    /// Whether the normal equations hold to within rounding errors, and those leave the fit a correct digit. A pseudo-inverse is
    /// tried on a probe.
    fn has_least_residual(
        &self,
        engine: &Engine<T>,
        terms: Terms,
        a: ArrayView2<T>,
        b: ArrayView2<T>,
    ) -> Result<bool> {
        let probe = probe_columns::<T>(&vec![1.0; a.nrows()], usize::from(b.is_empty()))?;
        let image =
            b.is_empty().then(|| product(engine, self.x.view(), probe.view())).transpose()?;
        let (b, x) = image.as_ref().map_or((b.view(), self.x.view()), |x| (probe.view(), x.view()));
        let r = residual(engine, a, b, x)?;
        let gradient = product(engine, a.t(), conjugated(engine, r.view())?.view())?;
        let norms: Vec<f64> = a.columns().into_iter().map(length).collect();
        Ok((0..b.ncols()).all(|k| {
            let sizes = x.column(k).into_iter().zip(&norms).map(|(x, norm)| x.modulus() * norm);
            let (fitted, size) = (length(&Vec::from_iter(sizes)), length(b.column(k)));
            let slope = largest(gradient.column(k)) / worst(norms.iter().copied());
            terms.roundoff * fitted <= ERROR_LIMIT * size
                && length(r.column(k)) <= (1.0 + ERROR_LIMIT) * size
                && slope <= RATIO_LIMIT * terms.rounding * (size + fitted)
        }))
    }

    /// Adds the error from cutting off singular values at a positive tolerance. A change of A turns the singular vectors that
    /// are kept by its size over the gap, and a residual r adds ‖r‖/σ to the ‖x‖ that this multiplies (Wedin, 1973).
    /// The `spectrum` is that of `a` over `unit`, and `b` has no columns for a pseudo-inverse.
    pub(crate) fn add_truncation(
        &mut self,
        engine: &Engine<T>,
        spectrum: Spectrum,
        unit: f64,
        [a, b]: [ArrayView2<T>; 2],
    ) -> Result {
        let Spectrum { largest, least, next, noise } = spectrum;
        let change = limits::rounding(a.nrows().max(a.ncols())) * largest + noise;
        let angle = worst([SAFETY_FACTOR * change / (least - next)]);
        if b.is_empty() {
            self.errors[0] += angle;
            return Ok(());
        }
        let r = residual(engine, a, b, self.x.view())?;
        for ((error, x), r) in self.errors.iter_mut().zip(self.x.columns()).zip(r.columns()) {
            *error = match length(x) {
                // A right-hand side may meet only singular vectors that are dropped.
                0.0 if *error > ERROR_LIMIT => 0.0,
                0.0 => *error,
                size => worst([*error + angle * (1.0 + length(r) / (least * unit) / size)]),
            };
        }
        Ok(())
    }
}

fn residual<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Array2<T>> {
    let mut r = engine.to_owned(b)?;
    engine.product(r.view_mut(), Update::Subtract, a, x);
    Ok(r)
}
