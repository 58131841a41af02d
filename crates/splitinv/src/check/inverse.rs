//! The check and the refinement of an explicit inverse.

use std::cell::OnceCell;

use factor::Lu;
use factor::engine::{Orientation, Solver};
use matcore::internal::Scaling;
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Update, gemv, steps, zeros};

use super::examine::{self, Examined};
use super::limits::{MAX_REFINEMENTS, may_exceed_limit, well_conditioned_limit};
use super::measure::{self, Measured};
use super::singular::NullVector;
use super::symmetrize::symmetrize;
use super::{
    Accepted, ApproximateInverse, Detail, Diagnostics, Equilibrated, ErrorBound, Failure,
    Refinable, Rules, ScaledMatrix, absolute, check, residual, singular, worst,
};
use crate::Acceptance;
use crate::scale::{Scaled, Scaler, matching, weights};
use crate::tuning::REFINED_ROWS;

/// Where an inverse comes from, as far as its refinement must know.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// Cholesky's method, whose scaling is nearly the best. It is exactly Hermitian, and must stay so.
    PositiveDefinite,
    /// Any other method whose result is exactly Hermitian.
    Hermitian,
    /// A general method, on a Hermitian matrix.
    Unsymmetrized,
    /// The default elimination. Its backward error is row-wise, so it treats the zeros and small entries of a
    /// sparse matrix as uncertain. One step of refinement makes that error componentwise (Skeel, 1980).
    Default,
    Other,
}

impl Origin {
    fn is_hermitian(self) -> bool {
        matches!(self, Self::PositiveDefinite | Self::Hermitian)
    }
}

/// Checks and refines `x`, the inverse of Â, and turns it into that of A. From here on the engine's products
/// are conventional. `a` is `None` if the matrix has been overwritten.
pub(crate) fn finish_inverse<T: Float>(
    engine: &Engine<T>,
    rules: Rules,
    equilibrated: &Equilibrated<T>,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
    origin: Origin,
) -> Result<Accepted, Failure> {
    engine.turn_off_strassen();
    let (scaling, examined) = (&equilibrated.scaling, Examined::default());
    let mut inverse = ExplicitInverse {
        x: x.view_mut(),
        equilibrated,
        origin,
        examined,
        refinements: 0,
        factors: OnceCell::new(),
    };
    inverse.examine(engine)?;
    let accepted = inverse.check(engine, rules, a.map(|a| equilibrated.view(a)))?;
    let error = accepted.error + inverse.examined.underflow;
    // A⁻¹ = C·X·R
    Scaler::new(&scaling.cols, &scaling.rows).scale(engine, x)?;
    Ok(Accepted { error, ..accepted })
}

/// The precision in which a residual is computed.
#[derive(Clone, Copy, PartialEq)]
enum Precision {
    Working,
    Twice,
}

struct ExplicitInverse<'a, T> {
    /// It has contiguous rows.
    x: ArrayViewMut2<'a, T>,
    equilibrated: &'a Equilibrated<T>,
    origin: Origin,
    examined: Examined,
    refinements: usize,
    /// The LU factors of Â, where X is too poor an inverse to check itself.
    factors: OnceCell<Lu<T>>,
}

impl<'a, T: Float> ExplicitInverse<'a, T> {
    /// Checks X, and then symmetrizes it if a general method has inverted a Hermitian matrix.
    ///
    /// The errors of a symmetrized X no longer cancel in X·Â, which can multiply the residual by κ. If it does,
    /// X is first refined until those errors are gone. Where even that fails, X stays unsymmetrized.
    fn check(
        &mut self,
        engine: &Engine<T>,
        rules: Rules,
        a: Option<Scaled<T>>,
    ) -> Result<Accepted, Failure> {
        let accepted = check(engine, rules, a, self)?;
        if self.origin != Origin::Unsymmetrized {
            return Ok(accepted);
        }
        let unsymmetrized = engine.to_owned(self.x.view())?;
        let refinable = a.filter(|_| rules.acceptance == Acceptance::Trusted);
        self.origin = Origin::Hermitian;
        for refine_with in [None].into_iter().chain(refinable.map(Some)) {
            if let Some(a) = refine_with {
                self.converge(engine, a)?;
            }
            symmetrize(self.x.view_mut(), &self.equilibrated.scaling);
            self.examine(engine)?;
            match check(engine, rules.after_symmetrizing(), a, self) {
                Ok(last) => {
                    let refined = accepted.refined || last.refined || refine_with.is_some();
                    return Ok(Accepted { refined, ..last });
                }
                Err(failure @ Failure { error: Error::OutOfMemory { .. }, .. }) => {
                    return Err(failure);
                }
                Err(_) => engine.copy(self.x.view_mut(), unsymmetrized.view()),
            }
        }
        Ok(self.examine(engine).map(|()| accepted)?)
    }

    /// Newton's steps in twice the precision, until X has stopped changing.
    fn converge(&mut self, engine: &Engine<T>, a: Scaled<T>) -> Result {
        for _ in 0..2 * MAX_REFINEMENTS {
            // The next step would be the square of this one.
            if self.newton(engine, a, Precision::Twice)? <= T::ROUNDOFF.sqrt() / 4.0 {
                break;
            }
        }
        Ok(())
    }

    /// X ← X + (I − X·Â)·X, a band of rows at a time. Gives the size of the step over that of X.
    fn newton(&mut self, engine: &Engine<T>, a: Scaled<T>, precision: Precision) -> Result<f64> {
        let (n, mut change) = (self.x.nrows(), 0.0);
        for band in steps(n, REFINED_ROWS) {
            // (I − X·Â)ᵀ = I − Âᵀ·Xᵀ
            let mut identity = zeros(n, band.len())?;
            identity.view_mut().cut_rows(band.start).1.diag_mut().fill(T::one());
            let (b, x) = (identity.view(), self.x.view().block(band.clone(), 0..n).reversed_axes());
            let left_residual = match precision {
                Precision::Working => residual::rounded(engine, a.transposed(), b, x)?,
                Precision::Twice => residual::accurate(engine, a.transposed(), b, x)?.high,
            };
            let mut step = zeros(band.len(), n)?;
            engine.product(step.view_mut(), Update::SetZeroed, left_residual.t(), self.x.view());
            let mut rows = self.x.view_mut().block(band, 0..n);
            rows.zip_mut_with(&step, |x, &step| *x = *x + step);
            if precision == Precision::Twice {
                change = worst([change, measure::largest(&step) / measure::largest(&rows)]);
            }
        }
        Ok(change)
    }

    /// Whether to compare the error with the componentwise condition number, as for an ill-conditioned sparse matrix.
    fn needs_componentwise_check(&self) -> bool {
        matches!((self.origin, self.refinements), (Origin::Default | Origin::Unsymmetrized, 0))
            && self.equilibrated.is_sparse()
            && self.examined.diagnostics.condition >= well_conditioned_limit::<T>()
    }

    /// Whether an inverse by QR or a named method may err by more than the limit although its bound does not.
    fn is_near_limit(&self) -> bool {
        self.origin == Origin::Other && may_exceed_limit(self.examined.bound.error, self.x.nrows())
    }

    fn examine(&mut self, engine: &Engine<T>) -> Result {
        let Equilibrated { images, scaling, .. } = self.equilibrated;
        let sums = examine::sums(engine, self.x.view_mut(), images, &weights(&scaling.rows))?;
        self.examined = Examined::of(self.equilibrated, &sums);
        Ok(())
    }

    /// The relative error that a change of ε in each entry of A can make in A⁻¹·v, for a probe v. It is ε times
    /// Skeel's condition number.
    fn componentwise_error(
        &self,
        engine: &Engine<T>,
        a: Scaled<T>,
        r: &[f64],
        c: &[f64],
    ) -> Result<f64> {
        let y = times(engine, self.x.view(), measure::probe_columns(r, 1)?.view())?;
        let sizes: Vec<f64> = y.iter().map(|y| y.modulus()).collect();
        let changes =
            absolute::of_matrix(engine, self.x.view(), &absolute::of_scaled(engine, a, &sizes)?);
        let norm = |v: &[f64]| worst(v.iter().zip(c).map(|(x, c)| x * c));
        Ok(T::ROUNDOFF * norm(&changes) / norm(&sizes))
    }
}

/// Â⁻¹·V from the factors `lu`.
fn solve<T: Float>(engine: &Engine<T>, lu: &Lu<T>, v: ArrayView2<T>) -> Result<Array2<T>> {
    let mut x = engine.to_owned(v)?;
    lu.solve_in_place(engine, Orientation::Plain, x.view_mut()).map(|()| x)
}

/// X·V for a few vectors V, and an X with contiguous rows.
pub(super) fn times<T: Float>(
    engine: &Engine<T>,
    x: ArrayView2<T>,
    v: ArrayView2<T>,
) -> Result<Array2<T>> {
    let mut products = zeros(v.ncols(), x.nrows())?;
    gemv(products.view_mut(), x, engine.to_owned(v.t())?.view());
    Ok(products.reversed_axes())
}

impl<T: Float> ApproximateInverse<T, Scaled<'_, T>> for ExplicitInverse<'_, T> {
    fn diagnostics(&self) -> Diagnostics {
        self.examined.diagnostics
    }

    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>> {
        times(engine, self.x.view(), v)
    }

    fn correction(
        &self,
        engine: &Engine<T>,
        a: Scaled<T>,
        w: ArrayView2<T>,
        y: ArrayView2<T>,
    ) -> Result<Array2<T>> {
        let r = a.residual(engine, w, y)?;
        self.factors
            .get()
            .map_or_else(|| self.apply(engine, r.view()), |lu| solve(engine, lu, r.view()))
    }

    /// A product with an explicit inverse is not backward stable. Where its n rounding errors have one sign,
    /// they keep I − X·Â from shrinking even the vector that Â stretches most. A solve has no such fault, so LU
    /// factors then take the place of X, both in this search and in measuring the error of X.
    fn null_vector(&self, engine: &Engine<T>, a: Scaled<T>) -> Result<NullVector> {
        let found = singular::search(engine, a, self.diagnostics(), &|v| self.apply(engine, v))?;
        if found != NullVector::Undecided {
            return Ok(found);
        }
        let Some(lu) = singular::lu_factors(engine, a)? else { return Ok(NullVector::Found) };
        let lu = self.factors.get_or_init(|| lu);
        let diagnostics = Diagnostics { probe_residual: 1.0, ..self.diagnostics() };
        singular::search(engine, a, diagnostics, &|v| solve(engine, lu, v))
    }

    fn better_scaling(&self, engine: &Engine<T>, a: Scaled<T>) -> Result<Option<Scaling>> {
        if self.origin.is_hermitian() {
            return Ok(None);
        }
        singular::bauer_scaling(engine, a, self.x.view())
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for ExplicitInverse<'_, T> {
    fn bound(&self) -> ErrorBound {
        self.examined.bound
    }

    fn must_be_measured(&self) -> bool {
        self.needs_componentwise_check() || self.is_near_limit() || self.factors.get().is_some()
    }

    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: Scaled<T>,
        detail: Detail,
    ) -> Result<Option<Measured>> {
        let (r, c) = (weights(a.rows), weights(a.cols));
        let probes = if self.is_near_limit() { Detail::Report } else { detail };
        let mut measured =
            measure::of_inverse(engine, a, self, self.examined.bound, (&r, &c), probes)?;
        if detail == Detail::Check && self.needs_componentwise_check() {
            measured.explained = Some(self.componentwise_error(engine, a, &r, &c)?);
        }
        Ok(Some(measured))
    }

    /// One of Newton's steps.
    ///
    /// The first takes 4n³ operations, and mends all that is due to the method. The others take the
    /// residual in twice the precision, at about ten times the cost, and mend what is due to
    /// cancellation. Only those leave an X so near the truth that it can be made Hermitian again.
    fn refine(&mut self, engine: &Engine<T>, a: Scaled<T>) -> Result<bool> {
        let is_first = self.refinements == 0 && !self.origin.is_hermitian();
        self.newton(engine, a, if is_first { Precision::Working } else { Precision::Twice })?;
        if self.origin.is_hermitian() {
            symmetrize(self.x.view_mut(), &self.equilibrated.scaling);
        }
        self.refinements += 1;
        self.examine(engine).map(|()| true)
    }

    fn fitted_scaling(&self, a: Scaled<T>) -> Option<Scaling> {
        let ones = vec![Some(0); a.rows.len()];
        (self.origin != Origin::PositiveDefinite)
            .then(|| matching::scaling_for(a.a, &ones, (a.rows, a.cols)))?
    }
}
