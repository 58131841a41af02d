//! The check of factors: they solve Â·x = Â·v for each probe v.

use factor::engine::cod::Cod;
use factor::engine::{Factors, Orientation, Solver};
use matcore::internal::{PROBES, Scaling};
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, zeros};
use triinv::engine::Plan;

use super::condition::norm_of_inverse;
use super::correction::Correction;
use super::limits::{
    CONDITION_UNDERESTIMATE, ERROR_LIMIT, REPORT_PROBES, SAFETY_FACTOR, STABILITY_LIMIT,
    inherent_error, may_exceed_limit, well_conditioned_limit,
};
use super::measure::{self, Measured, largest, probe_columns};
use super::{
    ApproximateInverse, Detail, Diagnostics, Equilibrated, ErrorBound, Refinable, rank, residual,
    singular, worst,
};
use crate::scale::{Scaled, weights};

/// What is known of factors that have been examined.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FactorQuality {
    pub diagnostics: Diagnostics,
    /// The bound for a solution, before its scaling is undone.
    pub bound: ErrorBound,
    /// The largest error in the solution for a probe.
    pub(super) forward: f64,
    /// The error in the solution for a right-hand side of ones, or 0 if that was not measured.
    pub(super) one_signed: f64,
    /// A bound on the trace of X·Â − I, by which the determinant errs.
    pub(super) trace: f64,
    /// The largest singular value that was dropped, over the least that was kept.
    pub(super) truncation: f64,
}

impl FactorQuality {
    /// Whether a result from these factors may have to be measured against the matrix, if undoing the scaling
    /// multiplies its error by up to `factor`.
    pub(crate) fn may_need_matrix(&self, factor: f64) -> bool {
        self.bound.magnified(factor).needs_measurement()
            || self.bound.inherent.max(self.one_signed) > ERROR_LIMIT / STABILITY_LIMIT
    }

    /// Measures the solution for a right-hand side of ones, if errors of one sign could take it past the limit.
    /// That is for kept factors, whose later solutions cannot be measured unless the matrix is kept too.
    pub(crate) fn probe_with_ones<T: Float>(
        &mut self,
        a: Scaled<T>,
        solver: &dyn Solver<T>,
    ) -> Result {
        let n = a.rows.len();
        if !may_exceed_limit(self.bound.error, n) {
            return Ok(());
        }
        self.one_signed = Engine::run_thin(Strassen::Off, n.max(REPORT_PROBES), 1, |engine| {
            let (inverse, mut ones) = (ImplicitInverse::of(solver, *self), zeros(n, 1)?);
            ones.fill(T::one());
            let y = inverse.apply(engine, ones.view())?;
            Ok(worst([
                largest(&inverse.correction(engine, a, ones.view(), y.view())?) / largest(&y)
            ]))
        })?;
        Ok(())
    }
}

/// An inverse that is known through a solver.
pub(crate) struct ImplicitInverse<'a, T> {
    solver: &'a dyn Solver<T>,
    /// The solver again, if it can give the explicit inverse.
    factors: Option<&'a dyn Factors<T>>,
    pub quality: FactorQuality,
    /// The weights with which the scaling of the result is undone. `None` if it has none.
    scaling: Option<&'a Scaling>,
}

impl<'a, T: Float> ImplicitInverse<'a, T> {
    /// Examines the `factors` of `a`, and estimates its `condition` number unless that is given. From
    /// here on the engine's products are conventional.
    pub(crate) fn of_factors(
        engine: &Engine<T>,
        equilibrated: &Equilibrated<T>,
        a: Scaled<T>,
        factors: &'a dyn Factors<T>,
        condition: Option<f64>,
    ) -> Result<Self> {
        let (mut this, b, x) = Self::solve_probes(engine, equilibrated, factors, condition)?;
        let residual = residual::rounded(engine, a, b.view(), x.view())?;
        let of_column = |k| largest(residual.column(k)) / largest(x.column(k));
        let backward =
            worst((0..PROBES).map(of_column)) / (equilibrated.larger_norm() * T::ROUNDOFF);
        // A row of an inverse is tried against its own 1-norm, in which n errors of either sign
        // largely cancel. Those of a solve stand alone, and are √n times as large.
        let m = b.nrows() as f64;
        let FactorQuality { diagnostics, bound, .. } = &mut this.quality;
        (diagnostics.ratio, diagnostics.backward) =
            (worst([backward / m]), worst([backward / m.sqrt()]));
        bound.scaled = worst([bound.scaled, bound.inherent * diagnostics.backward]);
        *bound = bound.magnified(1.0);
        Ok(Self { factors: Some(factors), ..this })
    }

    /// Examines a product of inverse factors, whose own identities have this test `ratio`.
    pub(crate) fn of_product(
        engine: &Engine<T>,
        equilibrated: &'a Equilibrated<T>,
        product: &'a dyn Solver<T>,
        ratio: f64,
        condition: Option<f64>,
    ) -> Result<Self> {
        let mut this = Self::solve_probes(engine, equilibrated, product, condition)?.0;
        this.quality.diagnostics.ratio = ratio;
        Ok(Self { scaling: Some(&equilibrated.scaling), ..this })
    }

    /// Examines the `factors` of a matrix of any rank. They are checked without the matrix, since it has
    /// null vectors and no residual shows their error.
    pub(crate) fn of_any_rank(
        engine: &Engine<T>,
        a: Scaled<T>,
        factors: &'a Cod<T>,
    ) -> Result<Self> {
        Ok(Self::of(factors, rank::examine(engine, a, factors)?))
    }

    fn of(solver: &'a dyn Solver<T>, quality: FactorQuality) -> Self {
        Self { solver, factors: None, quality, scaling: None }
    }

    /// Solves for the probes, and also gives the right-hand sides and their solutions.
    fn solve_probes(
        engine: &Engine<T>,
        equilibrated: &Equilibrated<T>,
        solver: &'a dyn Solver<T>,
        condition: Option<f64>,
    ) -> Result<(Self, Array2<T>, Array2<T>)> {
        engine.turn_off_strassen();
        let (m, n) = solver.dim();
        let mut this = Self::of(solver, FactorQuality::default());
        let (v, mut b) = (probe_columns::<T>(&vec![1.0; n], PROBES)?, zeros(m, PROBES)?);
        b.indexed_iter_mut().for_each(|((i, k), b)| *b = equilibrated.images[k][i]);
        let x = this.apply(engine, b.view())?;
        let condition = match condition {
            Some(condition) => condition,
            None => {
                let early_exit =
                    well_conditioned_limit::<T>() / CONDITION_UNDERESTIMATE / equilibrated.norm;
                worst([equilibrated.norm * norm_of_inverse(engine, solver, None, early_exit)?])
            }
        };
        // Each error is E·v, with E = X·Â − I. The determinant errs by the trace of E, which vᵀ·E·v
        // estimates, give or take ‖E·v‖₂.
        let (mut forward, mut residual_sum, mut trace, mut squares) = (0.0, 0.0, T::zero(), 0.0);
        for (&x, &v) in x.iter().zip(&v) {
            let error = (x - v).modulus();
            (forward, residual_sum) =
                (worst([forward, error]), residual_sum + error / PROBES as f64);
            (trace, squares) = (trace + v * (x - v), squares + error * error);
        }
        let inherent = inherent_error::<T>(condition, m);
        let scaled = worst([inherent, SAFETY_FACTOR * forward]);
        this.quality = FactorQuality {
            diagnostics: Diagnostics {
                condition,
                row_norm: equilibrated.row_norm,
                singularity_indicator: worst([
                    residual_sum,
                    CONDITION_UNDERESTIMATE * condition * T::ROUNDOFF,
                ]),
                probe_residual: worst([squares.sqrt()]),
                ..Diagnostics::default()
            },
            bound: ErrorBound { inherent, scaled, error: scaled },
            forward,
            trace: worst([trace.modulus() + 3.0 * squares.sqrt()]),
            ..FactorQuality::default()
        };
        Ok((this, b, x))
    }
}

impl<T: Float> ApproximateInverse<T, Scaled<'_, T>> for ImplicitInverse<'_, T> {
    fn diagnostics(&self) -> Diagnostics {
        self.quality.diagnostics
    }

    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>> {
        let (mut x, (m, n)) = (engine.to_owned(v)?, self.solver.dim());
        self.solver.solve_in_place(engine, Orientation::Plain, x.view_mut())?;
        if m == n { Ok(x) } else { engine.to_owned(x.view().cut_rows(n).0) }
    }

    fn correction(
        &self,
        engine: &Engine<T>,
        a: Scaled<T>,
        w: ArrayView2<T>,
        y: ArrayView2<T>,
    ) -> Result<Array2<T>> {
        Ok(Correction::of(engine, a, (self.solver, Orientation::Plain), w, y)?.steps)
    }

    /// Bauer's scaling needs the explicit inverse, which is formed for it.
    fn better_scaling(&self, engine: &Engine<T>, a: Scaled<T>) -> Result<Option<Scaling>> {
        let Some(factors) = self.factors else { return Ok(None) };
        let mut x = Padded::zeros(a.cols.len(), a.rows.len())?;
        factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
        singular::bauer_scaling(engine, a, x.view())
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for ImplicitInverse<'_, T> {
    fn bound(&self) -> ErrorBound {
        self.quality.bound
    }

    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: Scaled<T>,
        detail: Detail,
    ) -> Result<Option<Measured>> {
        let (m, n) = self.solver.dim();
        let (r, c) = match self.scaling {
            Some(scaling) => (weights(&scaling.rows), weights(&scaling.cols)),
            None => (vec![1.0; m], vec![1.0; n]),
        };
        let mut measured =
            measure::of_inverse(engine, a, self, self.quality.bound, (&r, &c), detail)?;
        if self.scaling.is_none() {
            // The factors stand for every result that will come from them, and one may be worse than
            // all that were tried.
            measured.estimate = measured.estimate.max(SAFETY_FACTOR * self.quality.forward);
            if detail == Detail::Check {
                let bound = &mut self.quality.bound;
                bound.scaled = bound.scaled.min(SAFETY_FACTOR * measured.estimate);
                *bound = bound.magnified(1.0);
            }
        }
        Ok(Some(measured))
    }
}
