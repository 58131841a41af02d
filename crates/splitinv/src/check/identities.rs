//! The identities that explicit factors must satisfy, on probe vectors.

use factor::engine::tall;
use matcore::internal::{PROBES, worst};
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::Engine;

use super::measure::probe_columns;

/// The product of `matrices`, times V. An empty product is I.
pub(crate) fn times<T: Float>(
    engine: &Engine<T>,
    matrices: &[ArrayView2<T>],
    v: ArrayView2<T>,
) -> Result<Array2<T>> {
    matrices.iter().rev().try_fold(engine.to_owned(v)?, |v, &a| tall::product(engine, a, v.view()))
}

/// Estimates LAPACK's test ratio ‖F − G‖₁ / (rows·`norm`·ε) of two products. F is not empty.
pub(crate) fn ratio<T: Float>(
    engine: &Engine<T>,
    f: &[ArrayView2<T>],
    g: &[ArrayView2<T>],
    norm: f64,
) -> Result<f64> {
    let v = probe_columns::<T>(&vec![1.0; f[f.len() - 1].ncols()], PROBES)?;
    let (f, g) = (times(engine, f, v.view())?, times(engine, g, v.view())?);
    Ok(worst((0..PROBES).map(|k| {
        let difference: f64 =
            f.column(k).iter().zip(g.column(k)).map(|(&f, &g)| (f - g).modulus()).sum();
        // With random signs, the errors of the columns add up as a 2-norm does.
        let length = v.column(k).iter().map(|v| v.modulus().powi(2)).sum::<f64>().sqrt();
        difference / (norm * length * f.nrows() as f64 * T::ROUNDOFF)
    })))
}
