//! The coefficients W with which the columns N of a rank-deficient matrix depend on a basis B: N ≈ B·W.
//!
//! A minimum-norm solution multiplies the errors of W by its largest entries. So W is refined until only its
//! rounding is left. That suffices if the dependence is exact. Often it holds only up to the rounding of the
//! data, as between seconds and minutes. A basis column in small units then gets a large coefficient that is all noise,
//! which would spoil the fit. Such coefficients are set to zero, and the others are fitted again.

use matcore::internal::{column_exponents, largest, negated, worst};
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Engine, Update, zeros};

use super::least_squares;
use crate::Options;
use crate::check::limits::NOISE_MARGIN;
use crate::check::{Detail, Refinement, length, residual, select};
use crate::scale::{Scaled, Scaler};

pub(super) struct Dependence<T> {
    pub w: Array2<T>,
    /// An estimate of the largest absolute error in W.
    pub error: f64,
    /// For each column of N, its distance from the span of the columns of B that it depends on.
    pub residuals: Vec<f64>,
}

impl<T: Float> Dependence<T> {
    pub(super) fn of(
        options: &Options,
        basis: ArrayView2<T>,
        others: ArrayView2<T>,
    ) -> Result<Self> {
        let (mut w, relative_error) = coefficients(options, basis, others)?;
        let (inverse, _) = least_squares::invert(options, Detail::Check, basis)?;
        let mut residuals = distances(basis, inverse.view(), others, w.view())?;
        // A change of N by its distance from the span of B changes row i of W by up to `gains[i]` times that.
        let (gains, mut error): (Vec<f64>, _) = (inverse.outer_iter().map(length).collect(), 0.0);
        for (j, mut w) in w.columns_mut().into_iter().enumerate() {
            let distance = residuals[j];
            let mut own_error =
                relative_error * largest(&w) + worst(gains.iter().map(|gain| gain * distance));
            let is_real = |&i: &usize| w[i].modulus() > NOISE_MARGIN * gains[i] * distance;
            let real: Vec<usize> = (0..w.len()).filter(is_real).collect();
            if own_error > T::ROUNDOFF.sqrt() && (1..w.len()).contains(&real.len()) {
                let column = others.column(j).insert_axis(Axis(1));
                let fewer = Self::of(options, select(basis, &real)?.view(), column)?;
                // Coefficients that are each in doubt may still be needed together.
                if fewer.residuals[0] <= NOISE_MARGIN * distance {
                    w.fill(T::zero());
                    real.iter().zip(&fewer.w).for_each(|(&i, &x)| w[i] = x);
                    (own_error, residuals[j]) = (fewer.error, fewer.residuals[0]);
                }
            }
            error = worst([error, own_error]);
        }
        Ok(Self { w, error, residuals })
    }
}

/// W, and the relative error of its worst column.
fn coefficients<T: Float>(
    options: &Options,
    basis: ArrayView2<T>,
    others: ArrayView2<T>,
) -> Result<(Array2<T>, f64)> {
    // A column far below all of the basis is scaled up for the solve, since its coefficients may underflow.
    let (passes, none) = (Engine::for_passes(basis.nrows()), vec![0; basis.nrows()]);
    let least = column_exponents(basis, &none).into_iter().flatten().min().unwrap_or(0);
    let shift = |e: Option<i32>| e.map_or(0, |e| (least - e).max(0));
    let shifts: Vec<i32> = column_exponents(others, &none).into_iter().map(shift).collect();
    let mut scaled = passes.to_owned(others)?;
    Scaler::new(&none, &shifts).scale(&passes, scaled.view_mut())?;
    let (mut w, report) =
        least_squares::solve(options, Detail::Report, Refinement::Full, basis, scaled.view())?;
    Scaler::new(&none[..w.nrows()], &negated(&shifts)).scale(&passes, w.view_mut())?;
    Ok((w, report.relative_error))
}

/// The norm of each column of (I − B·B⁺)·(N − B·W). The projection removes what the rounding of W has added.
fn distances<T: Float>(
    basis: ArrayView2<T>,
    inverse: ArrayView2<T>,
    others: ArrayView2<T>,
    w: ArrayView2<T>,
) -> Result<Vec<f64>> {
    let ((m, rank), count) = (basis.dim(), others.ncols());
    if m == rank {
        return Ok(vec![0.0; count]);
    }
    Engine::run(Strassen::Off, m.max(count), |engine| {
        let none = vec![0; m];
        let unscaled = Scaled::by(basis.view(), &none, &none[..rank]);
        let (mut r, mut rest) =
            (residual::accurate(engine, unscaled, others, w)?.high, zeros(rank, count)?);
        engine.product(rest.view_mut(), Update::SetZeroed, inverse, r.view());
        engine.product(r.view_mut(), Update::Subtract, basis, rest.view());
        Ok(r.columns().into_iter().map(length).collect())
    })
}
