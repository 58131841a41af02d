//! Further tests of a matrix that may be singular.

use factor::Lu;
use factor::engine::blocks::Block;
use matcore::internal::{Scaling, exponent};
use matcore::{Error, Float, Real, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Engine, zeros};

use super::limits::{CONTRACTION, NEAR_SINGULAR, NULL_RESIDUAL};
use super::measure::{largest, probe_columns};
use super::{Diagnostics, ScaledMatrix, absolute, worst};
use crate::scale::{Scaled, Scaler};

/// The outcome of a search for a null vector.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NullVector {
    None,
    /// Â maps some vector to no more than rounding its entries would explain.
    Found,
    /// X is too poor an inverse to tell.
    Undecided,
}

/// Searches for a null vector of Â, by means of `apply`, which multiplies by X.
///
/// If Â·z = 0, then (I − X·Â)·z = z whatever X is. So this asks whether I − X·Â fails to shrink some
/// vector, by the power method. The computed X nearly always maps a probe onto z, and one step tells.
/// But if the matrix is nearly singular in two directions, X may have missed one. So the start has a share of
/// every direction, and where the probes leave room for that, there are at least two steps.
pub(super) fn search<T: Float>(
    engine: &Engine<T>,
    a: impl ScaledMatrix<T>,
    diagnostics: Diagnostics,
    apply: &dyn Fn(ArrayView2<T>) -> Result<Array2<T>>,
) -> Result<NullVector> {
    let normalize = |z: &mut Array2<T>| {
        let scale = T::Real::from_f64(1.0 / largest(&*z));
        z.mapv_inplace(|x| x.times(scale));
    };
    let n = a.exponents().0.len();
    let (w, zero) = (probe_columns(&vec![1.0; n], 1)?, zeros(n, 1)?);
    let mut z = apply(w.view())?;
    normalize(&mut z);
    z.iter_mut().zip(&w).for_each(|(z, w)| *z = *z + w.times(T::Real::from_f64(0.25)));
    let first_conclusive = usize::from(diagnostics.probe_residual >= CONTRACTION / 4.0);
    for step in 0..4 {
        normalize(&mut z);
        let image = a.residual(engine, zero.view(), z.view())?;
        z.zip_mut_with(&apply(image.view())?, |z, &back| *z = *z + back);
        if largest(&z) < if step < first_conclusive { T::ROUNDOFF } else { CONTRACTION } {
            return Ok(NullVector::None);
        }
    }
    if largest(&z) < 0.5 {
        return Ok(NullVector::None);
    }
    let image = largest(&a.residual(engine, zero.view(), z.view())?);
    let is_null = image <= NULL_RESIDUAL * T::ROUNDOFF * diagnostics.row_norm * largest(&z);
    Ok(if is_null { NullVector::Found } else { NullVector::Undecided })
}

/// The LU factors of a square Â, or `None` if a pivot is zero.
pub(super) fn lu_factors<T: Float>(engine: &Engine<T>, a: Scaled<T>) -> Result<Option<Lu<T>>> {
    let mut matrix = engine.to_padded(a.a)?;
    Scaler::new(a.rows, a.cols).scale(engine, matrix.view_mut())?;
    let mut lu = Lu::unfactored(engine, matrix);
    match lu.eliminate_blocks(engine, &[Block::whole(a.rows.len())]) {
        Err(error @ Error::OutOfMemory { .. }) => Err(error),
        outcome => Ok(outcome.ok().map(|()| lu)),
    }
}

/// A scaling under which the matrix is clearly not singular, if a few steps towards Bauer's optimal
/// one find it. That is given by the Perron vector w of |X|·|Â|: with the columns scaled by w and the
/// rows by 1/(|Â|·w), the condition number is the largest ratio of |X|·|Â|·w to w.
pub(super) fn bauer_scaling<T: Float>(
    engine: &Engine<T>,
    a: Scaled<T>,
    x: ArrayView2<T>,
) -> Result<Option<Scaling>> {
    let mut w = vec![1.0; x.nrows()];
    for _ in 0..6 {
        let sums = absolute::of_scaled(engine, a, &w)?;
        let next = absolute::of_matrix(engine, x, &sums);
        if worst(next.iter().zip(&w).map(|(next, w)| next / w)) * T::ROUNDOFF < NEAR_SINGULAR {
            let shifted = |old: &[i32], by: &[f64], sign: i32| -> Option<Vec<i32>> {
                old.iter().zip(by).map(|(old, &by)| Some(old + sign * exponent(by)?)).collect()
            };
            let both = shifted(a.rows, &sums, -1).zip(shifted(a.cols, &w, 1));
            return Ok(both.map(|(rows, cols)| Scaling { rows, cols }));
        }
        let top = worst(next.iter().copied());
        w = next.into_iter().map(|x| x / top).collect();
    }
    Ok(None)
}
