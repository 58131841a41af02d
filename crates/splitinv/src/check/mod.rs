//! The check of every floating-point result: estimates, refinement, and in `limits.rs` every limit.
//!
//! Â = R·A·C is the equilibrated matrix, and X its computed inverse, explicit or as factors. ε is the unit
//! roundoff, 2⁻⁵³ for `f64` and 2⁻²⁴ for `f32`. κ is the 1-norm condition number of Â. The *ratio* is LAPACK's
//! test ratio ‖I − XA‖₁ / (n·‖A‖₁·‖X‖₁·ε). The general check, in `accept.rs`, has three tests of O(n²) each.
//!
//! | property | test |
//! |---|---|
//! | backward stability | The ratio, on two probe vectors, is below 30. While a more robust attempt is left, the backward error must also be within 30 times what is usual at this order. |
//! | nonsingularity | κ·ε is below 1. From 2⁻¹⁰ up, a search for a null vector in twice the precision must also fail. That refuses an exactly singular matrix whose last pivot rounds to something tiny. |
//! | forward error | The probes bound the error of the unscaled result. If that bound is above 0.1, 8·κ·ε before unscaling, or 1024·κ·ε after, the error is measured: with r = w − Â·y in twice the precision, X·r is the error of y. It must end up below 0.1. |
//!
//! A measured error above 8·κ·ε, or for a sparse matrix above what its componentwise condition number explains, gets up to
//! four steps of iterative refinement. A failed test is a [`Failure`], and `driver/route.rs` says what is tried next. Where the
//! matrix looks singular or the scaling has cost digits, that is another scaling: Bauer's, which is computed from X, or one by
//! weighted matching, which needs no X.
//!
//! For a matrix that is not square, κ is that of the triangular factor, and must be below 1/(2ε).
//! `correction.rs` measures its solutions, and `pseudo_inverse.rs` its pseudo-inverse. Where `inv_into` has
//! overwritten its matrix it measures nothing. It refuses from κ = 1/(16ε), and on a bound above 0.1.
//!
//! For a matrix of any rank, the result is compared with the pseudo-inverse that has the singular values within the tolerance set
//! to zero. The probes try Penrose's conditions. The error is bounded by the rounding errors and the dropped noise, over the
//! gap between the last singular value that is kept and the next. That must be below 0.1, and the error is then measured.
//!
//! The kernels for small matrices measure their own results. `limits.rs` says why what they accept would pass this check,
//! and `small/` makes their reports. `mixed.rs` checks a solution from factors in single precision.

mod absolute;
mod accept;
pub(crate) mod condition;
mod correction;
mod determinant;
pub(crate) mod distributed;
mod equilibrated;
mod examine;
mod factors;
pub(crate) mod identities;
mod inverse;
pub(crate) mod limits;
mod measure;
mod mixed;
mod modular;
mod pseudo_inverse;
mod rank;
pub(crate) mod residual;
mod row_sums;
mod rules;
mod singular;
pub(crate) mod small;
mod solution;
mod symmetrize;

use matcore::internal::{Scaling, larger};
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::Engine;

pub(crate) use accept::{Accepted, Failure, check, check_accuracy, check_stability, diagnose};
pub(crate) use determinant::Determinant;
pub(crate) use equilibrated::Equilibrated;
pub(crate) use factors::{FactorQuality, ImplicitInverse};
pub(crate) use inverse::{Origin, finish_inverse};
use limits::{ERROR_LIMIT, MAGNIFICATION_LIMIT, STABILITY_LIMIT};
use measure::Measured;
pub(crate) use measure::{largest, length};
pub(crate) use mixed::RefinedSolver;
pub(crate) use modular::is_exactly_singular;
pub(crate) use pseudo_inverse::check_pseudo_inverse;
pub use rules::Detail;
pub(crate) use rules::{Growth, Refinement, Rescaling, Rules};
use singular::NullVector;
pub(crate) use solution::{Columns, System, select};

use crate::scale::Scaled;

/// What the probe vectors v show of X.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Diagnostics {
    /// κ = ‖Â‖₁·‖X‖₁.
    pub condition: f64,
    /// ‖Â‖∞.
    row_norm: f64,
    /// The estimate of LAPACK's ratio.
    pub ratio: f64,
    /// The backward error, in units of what a stable method leaves at this order.
    backward: f64,
    /// How near to singular Â may be: about κ·ε, or more if X·Â·v is far from v.
    singularity_indicator: f64,
    /// The largest 2-norm of X·Â·v − v. If Â is singular, it is about 1 or more.
    probe_residual: f64,
}

/// Bounds on relative forward errors, from the probes alone.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ErrorBound {
    /// About κ·ε, which is the error that rounding the entries of Â would cause.
    inherent: f64,
    /// The bound before the scaling is undone.
    scaled: f64,
    /// The bound for the result as the caller gets it.
    pub error: f64,
}

impl ErrorBound {
    /// The bound where undoing the scaling multiplies the error by `factor`.
    pub(crate) fn magnified(self, factor: f64) -> Self {
        Self { error: worst([self.scaled * factor]), ..self }
    }

    fn is_unstable(self) -> bool {
        self.scaled > STABILITY_LIMIT * self.inherent
    }

    /// Whether the result cannot be accepted on this bound alone.
    pub(crate) fn needs_measurement(self) -> bool {
        self.is_unstable() || self.error > ERROR_LIMIT.min(MAGNIFICATION_LIMIT * self.inherent)
    }
}

/// Â, while the caller's matrix is still available.
pub(crate) trait ScaledMatrix<T: Float>: Copy {
    /// The exponents of R and of C.
    fn exponents(&self) -> (&[i32], &[i32]);

    /// B − Â·Y, as if in twice the precision.
    fn residual(self, engine: &Engine<T>, b: ArrayView2<T>, y: ArrayView2<T>) -> Result<Array2<T>>;
}

impl<T: Float> ScaledMatrix<T> for Scaled<'_, T> {
    fn exponents(&self) -> (&[i32], &[i32]) {
        (self.rows, self.cols)
    }

    fn residual(self, engine: &Engine<T>, b: ArrayView2<T>, y: ArrayView2<T>) -> Result<Array2<T>> {
        Ok(residual::accurate(engine, self, b, y)?.high)
    }
}

/// An approximate inverse X of a [`ScaledMatrix`] `A`, explicit or as factors.
pub(crate) trait ApproximateInverse<T: Float, A: ScaledMatrix<T>> {
    fn diagnostics(&self) -> Diagnostics;

    /// X·V.
    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>>;

    /// The errors of the solutions Y = X·W, with their signs changed.
    fn correction(
        &self,
        engine: &Engine<T>,
        a: A,
        w: ArrayView2<T>,
        y: ArrayView2<T>,
    ) -> Result<Array2<T>> {
        self.apply(engine, a.residual(engine, w, y)?.view())
    }

    /// Searches for a null vector of Â.
    fn null_vector(&self, engine: &Engine<T>, a: A) -> Result<NullVector> {
        singular::search(engine, a, self.diagnostics(), &|v| self.apply(engine, v))
    }

    /// A scaling under which X shows the matrix to be clearly nonsingular.
    fn better_scaling(&self, engine: &Engine<T>, a: A) -> Result<Option<Scaling>>;
}

/// A result whose forward error can be measured, and perhaps reduced by iterative refinement.
pub(crate) trait Refinable<T: Float, A> {
    fn bound(&self) -> ErrorBound;

    /// Whether to measure the error even if the bound is small enough.
    fn must_be_measured(&self) -> bool {
        false
    }

    /// Measures the error from a residual in twice the precision. `None` means that only the bound is known.
    fn measure(&mut self, engine: &Engine<T>, a: A, detail: Detail) -> Result<Option<Measured>>;

    /// Takes one step of refinement after a measurement, and says whether it could.
    fn refine(&mut self, _: &Engine<T>, _: A) -> Result<bool> {
        Ok(false)
    }

    /// A scaling that would not magnify the error of this result.
    fn fitted_scaling(&self, _: A) -> Option<Scaling> {
        None
    }
}

/// The largest value, or infinity if one is NaN.
pub(crate) fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |worst, x| if x.is_nan() { f64::INFINITY } else { larger(worst, x) })
}

/// The relative error that underflow adds to a result whose largest entry is 2 to this power.
fn underflow<T: Float>(log_size: f64) -> f64 {
    (limits::least_exponent::<T>() - log_size).exp2() * T::ROUNDOFF
}
