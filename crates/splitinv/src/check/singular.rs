//! Further tests of a matrix that may be singular. Each costs O(n²).

use matcore::internal::{Scaling, exponent};
use matcore::{Float, Real, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Engine, zeros};

use super::limits::{CONTRACTION, NEAR_SINGULAR};
use super::measure::{largest, probe_columns};
use super::{ApproximateInverse, ScaledMatrix, absolute, worst};
use crate::scale::Scaled;

/// Whether Â has a null vector, as far as X can tell.
///
/// If Â·z = 0, then (I − X·Â)·z = z whatever X is. So this asks whether I − X·Â fails to shrink some
/// vector, by the power method. The computed X nearly always maps a probe onto z, and one step tells.
/// But if the matrix is nearly singular in two directions, X may have missed one. So the start has a share of
/// every direction, and where the probes leave room for that, there are at least two steps.
pub(super) fn has_null_vector<T: Float, A: ScaledMatrix<T>>(
    engine: &Engine<T>,
    a: A,
    x: &dyn ApproximateInverse<T, A>,
) -> Result<bool> {
    let normalize = |z: &mut Array2<T>| {
        let scale = T::Real::from_f64(1.0 / largest(&*z));
        z.mapv_inplace(|x| x.times(scale));
    };
    let n = a.exponents().0.len();
    let (w, zero) = (probe_columns(&vec![1.0; n], 1)?, zeros(n, 1)?);
    let mut z = x.apply(engine, w.view())?;
    normalize(&mut z);
    z.iter_mut().zip(&w).for_each(|(z, w)| *z = *z + w.times(T::Real::from_f64(0.25)));
    let first_conclusive = usize::from(x.diagnostics().probe_residual >= CONTRACTION / 4.0);
    for step in 0..4 {
        normalize(&mut z);
        let image = a.residual(engine, zero.view(), z.view())?;
        z.zip_mut_with(&x.apply(engine, image.view())?, |z, &back| *z = *z + back);
        if largest(&z) < if step < first_conclusive { T::ROUNDOFF } else { CONTRACTION } {
            return Ok(false);
        }
    }
    Ok(largest(&z) >= 0.5)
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
