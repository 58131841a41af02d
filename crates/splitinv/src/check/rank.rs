//! The check of a complete orthogonal decomposition.
//!
//! Its factors stand for X, the pseudo-inverse of Â without its small singular values. Probes try
//! Âᴴ·(w − Â·X·w) = 0 for Â and for its transpose, which is three of Penrose's four conditions. The
//! other, X·Â·X = X, holds because X has the rank of what was kept.

use factor::engine::cod::{Cod, Spectrum};
use factor::engine::{Orientation, Solver, conjugate};
use matcore::internal::worst;
use matcore::{Float, Result};
use ndarray::Array2;
use strassen::engine::{Blocks, Engine, zeros};

use super::limits::{SAFETY_FACTOR, inherent_error};
use super::measure::{length, probe_columns};
use super::{Evidence, residual};
use crate::scale::Scaled;

pub(super) fn examine<T: Float>(
    engine: &Engine<T>,
    a: Scaled<T>,
    factors: &Cod<T>,
) -> Result<Evidence> {
    let Spectrum { largest, least, next, noise } = factors.spectrum;
    let sides = [Orientation::Plain, Orientation::Transposed];
    let [left, right] = sides.map(|side| backward_error(engine, a.oriented(side), factors, side));
    let (backward, m) = (worst([left?, right?]) / T::ROUNDOFF, a.rows.len());
    // A change of Â turns the kept singular vectors by its size over the gap to the next value.
    let gap = least - next;
    let inherent = inherent_error::<T>(worst([largest / gap]), m) + worst([noise / gap]);
    let (ratio, backward) = (backward / m as f64, backward / (m as f64).sqrt());
    // No other method would do better, so a large backward error only counts against the digits.
    let inherent = SAFETY_FACTOR * inherent * (SAFETY_FACTOR * backward).max(1.0);
    let (condition, truncation) = (worst([largest / least]), worst([(next + noise) / least]));
    let evidence =
        Evidence { condition, ratio, backward, inherent, truncation, ..Evidence::default() };
    Ok(evidence.bounded_by(inherent))
}

/// The relative change of `a` that explains what the probes find, beyond what was dropped on purpose.
fn backward_error<T: Float>(
    engine: &Engine<T>,
    a: Scaled<T>,
    factors: &Cod<T>,
    trans: Orientation,
) -> Result<f64> {
    let ((m, n), Spectrum { largest, next, noise, .. }) = (a.a.dim(), factors.spectrum);
    // One probe has a large residual, and one lies in the range of the matrix.
    let (mut w, v) = (probe_columns::<T>(&vec![1.0; m], 2)?, probe_columns(&vec![1.0; n], 1)?);
    let image = residual::rounded(engine, a, zeros(m, 1)?.view(), v.view())?;
    w.column_mut(1).assign(&image.column(0));
    let mut work = zeros(m.max(n), 2)?;
    work.view_mut().cut_rows(m).0.assign(&w);
    factors.solve_in_place(engine, trans, work.view_mut())?;
    let x = work.view().cut_rows(n).0;
    let mut r = engine.to_owned(residual::rounded(engine, a, w.view(), x)?.view())?;
    conjugate(engine, r.view_mut());
    let slope: Array2<T> =
        residual::rounded(engine, a.transposed(), zeros(n, 2)?.view(), r.view())?;
    Ok(worst((0..2).map(|k| {
        let scale = length(w.column(k)) + largest * length(x.column(k));
        let found = worst([length(slope.column(k)) / scale]);
        (found - SAFETY_FACTOR * (next + noise)).max(0.0) / largest
    })))
}
