//! The check and the refinement of an explicit inverse.

use std::cell::OnceCell;

use factor::Lu;
use factor::engine::blocks::Block;
use factor::engine::singular::{
    NullVector, Search, absolute_product, bauer_scaling, well_conditioned_limit,
};
use factor::engine::{Orientation, Solver, matching};
use matcore::internal::{Scaling, worst};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Update, gemv, steps, zeros};

use super::certify::{self, ApproximateInverse, Candidate, Refinable, Target};
use super::limits::{MAX_REFINEMENTS, may_exceed_limit};
use super::measure::{self, Measured};
use super::residual::ScaledMatrix;
use super::symmetrize::symmetrize;
use super::{Detail, Evidence, Failure, Problem, Rules, examine, residual};
use crate::Acceptance;
use crate::scale::{Scaled, Scaler, weights};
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
    problem: &Problem<T>,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
    origin: Origin,
) -> Result<Evidence, Failure> {
    engine.turn_off_strassen();
    let mut inverse = ExplicitInverse {
        x: x.view_mut(),
        problem,
        origin,
        evidence: Evidence::default(),
        precision: if origin.is_hermitian() { Precision::Twice } else { Precision::Working },
        factors: OnceCell::new(),
    };
    inverse.examine(engine)?;
    let evidence = inverse.check(engine, rules, a.map(|a| problem.view(a)))?;
    // A⁻¹ = C·X·R
    Scaler::new(&problem.scaling.cols, &problem.scaling.rows).scale(engine, x)?;
    Ok(evidence)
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
    problem: &'a Problem<T>,
    origin: Origin,
    evidence: Evidence,
    /// The precision of the residual in the next step of refinement.
    precision: Precision,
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
    ) -> Result<Evidence, Failure> {
        let first = certify::inverse(engine, rules, a, self)?;
        if self.origin != Origin::Unsymmetrized {
            return Ok(first);
        }
        let unsymmetrized = engine.to_owned(self.x.view())?;
        let refinable = a.filter(|_| rules.acceptance == Acceptance::Trusted);
        self.precision = Precision::Twice;
        for refine_with in [None].into_iter().chain(refinable.map(Some)) {
            if let Some(a) = refine_with {
                let (limit, steps) = (f64::INFINITY, 2 * MAX_REFINEMENTS);
                certify::refine(engine, a, self, Target::WhileGaining { goal: 0.0, limit, steps })?;
            }
            self.origin = Origin::Hermitian;
            symmetrize(self.x.view_mut(), &self.problem.scaling);
            self.examine(engine)?;
            match certify::inverse(engine, rules.after_symmetrizing(), a, self) {
                Ok(last) => {
                    let refined = first.refined || last.refined || refine_with.is_some();
                    return Ok(Evidence { refined, ..last });
                }
                Err(failure @ Failure { error: Error::OutOfMemory { .. }, .. }) => {
                    return Err(failure);
                }
                Err(_) => engine.copy(self.x.view_mut(), unsymmetrized.view()),
            }
            self.origin = Origin::Unsymmetrized;
        }
        Ok(first)
    }

    /// X ← X + (I − X·Â)·X, a band of rows at a time.
    fn newton(&mut self, engine: &Engine<T>, a: Scaled<T>) -> Result {
        let n = self.x.nrows();
        for band in steps(n, REFINED_ROWS) {
            // (I − X·Â)ᵀ = I − Âᵀ·Xᵀ
            let mut identity = zeros(n, band.len())?;
            identity.view_mut().cut_rows(band.start).1.diag_mut().fill(T::one());
            let (b, x) = (identity.view(), self.x.view().block(band.clone(), 0..n).reversed_axes());
            let left_residual = match self.precision {
                Precision::Working => residual::rounded(engine, a.transposed(), b, x)?,
                Precision::Twice => residual::accurate(engine, a.transposed(), b, x)?.high,
            };
            let mut step = zeros(band.len(), n)?;
            engine.product(step.view_mut(), Update::SetZeroed, left_residual.t(), self.x.view());
            self.x.view_mut().block(band, 0..n).zip_mut_with(&step, |x, &step| *x = *x + step);
        }
        Ok(())
    }

    /// Whether to compare the error with the componentwise condition number, as for an ill-conditioned sparse matrix.
    fn needs_componentwise_check(&self) -> bool {
        matches!(self.origin, Origin::Default | Origin::Unsymmetrized)
            && self.precision == Precision::Working
            && self.problem.is_sparse()
            && self.evidence.condition >= well_conditioned_limit::<T>()
    }

    /// Whether an inverse by QR or a named method may err by more than the limit although its bound does not.
    fn is_near_limit(&self) -> bool {
        self.origin == Origin::Other && may_exceed_limit(self.evidence.error, self.x.nrows())
    }

    fn examine(&mut self, engine: &Engine<T>) -> Result {
        let Problem { images, scaling, .. } = self.problem;
        let sums = examine::sums(engine, self.x.view_mut(), images, &weights(&scaling.rows))?;
        self.evidence = examine::evidence(self.problem, &sums);
        Ok(())
    }

    /// The relative error that a change of ε in each entry of A can make in A⁻¹·v, for a probe v. It is ε times
    /// Skeel's condition number.
    fn componentwise_error(&self, engine: &Engine<T>, a: Scaled<T>) -> Result<f64> {
        let (r, c) = (&weights(a.rows), &weights(a.cols));
        let y = times(engine, self.x.view(), measure::probe_columns(r, 1)?.view())?;
        let sizes: Vec<f64> = y.iter().map(|y| y.modulus()).collect();
        let changes =
            absolute_product(engine, self.x.view(), &residual::absolute(engine, a, &sizes)?);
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
    fn null_vector(
        &self,
        engine: &Engine<T>,
        a: Scaled<T>,
        search: Search<T>,
    ) -> Result<NullVector> {
        let found = search.run()?;
        if found != NullVector::Undecided {
            return Ok(found);
        }
        let mut matrix = engine.to_padded(a.a)?;
        Scaler::new(a.rows, a.cols).scale(engine, matrix.view_mut())?;
        let mut lu = Lu::unfactored(engine, matrix);
        let lu = match lu.eliminate_blocks(engine, &[Block::whole(a.rows.len())]) {
            Ok(()) => self.factors.get_or_init(|| lu),
            Err(error @ Error::OutOfMemory { .. }) => return Err(error),
            Err(_) => return Ok(NullVector::Found),
        };
        Search { probe_residual: 1.0, inverse: &|v| solve(engine, lu, v), ..search }.run()
    }

    fn better_scaling(&self, engine: &Engine<T>, a: Scaled<T>) -> Result<Option<Scaling>> {
        if self.origin.is_hermitian() {
            return Ok(None);
        }
        let inverse = |w: &[f64]| Ok(absolute_product(engine, self.x.view(), w));
        bauer_scaling::<T>(&self.problem.scaling, &|w| residual::absolute(engine, a, w), &inverse)
    }
}

impl<T: Float> Candidate<T, Scaled<'_, T>> for ExplicitInverse<'_, T> {
    fn evidence(&self) -> Evidence {
        self.evidence
    }

    fn must_be_measured(&self) -> bool {
        self.needs_componentwise_check() || self.is_near_limit() || self.factors.get().is_some()
    }

    fn fitted_scaling(&self, a: Scaled<T>) -> Option<Scaling> {
        (self.origin != Origin::PositiveDefinite)
            .then(|| matching::for_inverse(a.a, &self.problem.scaling))?
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for ExplicitInverse<'_, T> {
    fn measure(&mut self, engine: &Engine<T>, a: Scaled<T>, detail: Detail) -> Result<Measured> {
        let probes = if self.is_near_limit() { Detail::Report } else { detail };
        let mut measured = measure::of_inverse(engine, a, self, &self.problem.scaling, probes)?;
        if detail == Detail::Check && self.needs_componentwise_check() {
            measured.explained = Some(self.componentwise_error(engine, a)?);
        }
        Ok(measured)
    }

    /// One of Newton's steps.
    ///
    /// The first takes 4n³ operations, and mends all that is due to the method. The others take the
    /// residual in twice the precision, at about ten times the cost, and mend what is due to
    /// cancellation. Only those leave an X so near the truth that it can be made Hermitian again.
    fn correct(&mut self, engine: &Engine<T>, a: Scaled<T>) -> Result<bool> {
        self.newton(engine, a)?;
        if self.origin.is_hermitian() {
            symmetrize(self.x.view_mut(), &self.problem.scaling);
        }
        self.precision = Precision::Twice;
        self.examine(engine).map(|()| true)
    }
}
