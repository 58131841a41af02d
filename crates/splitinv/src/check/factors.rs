//! The check of factors: they solve Â·x = Â·v for each probe v.

use factor::engine::condition::{self, UNDERESTIMATE};
use factor::engine::singular::{absolute_product, bauer_scaling};
use factor::engine::{Factors, Orientation, Solver};
use matcore::internal::{PROBES, Scaling, largest, worst};
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, zeros};
use triinv::engine::Plan;

use super::certify::{ApproximateInverse, Candidate, Refinable};
use super::limits::{REPORT_PROBES, SAFETY_FACTOR, inherent_error, may_exceed_limit};
use super::measure::{self, Measured, probe_columns};
use super::residual::ScaledMatrix;
use super::{Detail, Evidence, Problem, residual};
use crate::scale::Scaled;

/// An inverse that is known through a solver.
pub(crate) struct ImplicitInverse<'a, T> {
    solver: &'a dyn Solver<T>,
    /// The solver again, if it can give the explicit inverse.
    factors: Option<&'a dyn Factors<T>>,
    /// Its bound is that for a solution, before the scaling is undone.
    pub evidence: Evidence,
    /// The scaling of the result, if this inverse is itself the result.
    scaling: Option<&'a Scaling>,
}

impl<'a, T: Float> ImplicitInverse<'a, T> {
    /// Examines the `factors` of `a`, and estimates its condition number (gecon). From
    /// here on the engine's products are conventional.
    pub(crate) fn of_factors(
        engine: &Engine<T>,
        problem: &Problem<T>,
        a: Scaled<T>,
        factors: &'a dyn Factors<T>,
    ) -> Result<Self> {
        Ok(Self { factors: Some(factors), ..Self::of_solver(engine, problem, a, factors)? })
    }

    /// [`Self::of_factors`] for factors that can only solve.
    pub(crate) fn of_solver(
        engine: &Engine<T>,
        problem: &Problem<T>,
        a: Scaled<T>,
        solver: &'a dyn Solver<T>,
    ) -> Result<Self> {
        let (this, [b, x]) = Self::solve_probes(engine, problem, solver, None)?;
        let residual = residual::rounded(engine, a, b.view(), x.view())?;
        let of_column = |k| largest(residual.column(k)) / largest(x.column(k));
        let error = worst((0..PROBES).map(of_column)) / (problem.larger_norm() * T::ROUNDOFF);
        // A row of an inverse is tried against its own 1-norm, in which n errors of either sign
        // largely cancel. Those of a solve stand alone, and are √n times as large.
        let (m, known) = (b.nrows() as f64, this.evidence);
        let (ratio, backward) = (worst([error / m]), worst([error / m.sqrt()]));
        let bound = worst([known.scaled_error, known.inherent * backward]);
        let evidence = Evidence { ratio, backward, ..known }.bounded_by(bound);
        Ok(Self { evidence, ..this })
    }

    /// Examines a product of inverse factors, whose own identities have this test `ratio`.
    pub(crate) fn of_product(
        engine: &Engine<T>,
        problem: &'a Problem<T>,
        product: &'a dyn Solver<T>,
        ratio: f64,
        condition: Option<f64>,
    ) -> Result<Self> {
        let this = Self::solve_probes(engine, problem, product, condition)?.0;
        let evidence = Evidence { ratio, ..this.evidence };
        Ok(Self { scaling: Some(&problem.scaling), evidence, ..this })
    }

    /// The inverse of a `solver` of which this `evidence` has been gathered.
    pub(crate) fn new(solver: &'a dyn Solver<T>, evidence: Evidence) -> Self {
        Self { solver, factors: None, evidence, scaling: None }
    }

    /// This inverse as the result itself, which the caller gets without this `scaling`.
    pub(super) fn with_result(self, scaling: &'a Scaling) -> Self {
        Self { scaling: Some(scaling), ..self }
    }

    /// Solves for the probes, and also gives the right-hand sides and their solutions.
    fn solve_probes(
        engine: &Engine<T>,
        problem: &Problem<T>,
        solver: &'a dyn Solver<T>,
        condition: Option<f64>,
    ) -> Result<(Self, [Array2<T>; 2])> {
        engine.turn_off_strassen();
        let ((m, n), this) = (solver.dim(), Self::new(solver, problem.evidence()));
        let (v, mut b) = (probe_columns::<T>(&vec![1.0; n], PROBES)?, zeros(m, PROBES)?);
        b.indexed_iter_mut().for_each(|((i, k), b)| *b = problem.images[k][i]);
        let x = this.apply(engine, b.view())?;
        let condition =
            condition.map_or_else(|| condition::of_scaled(engine, solver, problem.norm), Ok)?;
        // Each error is E·v, with E = X·Â − I. The determinant errs by the trace of E, which vᵀ·E·v
        // estimates, give or take ‖E·v‖₂.
        let (mut probe_error, mut sum, mut trace, mut squares) = (0.0, 0.0, T::zero(), 0.0);
        for (&x, &v) in x.iter().zip(&v) {
            let error = (x - v).modulus();
            (probe_error, sum) = (worst([probe_error, error]), sum + error / PROBES as f64);
            (trace, squares) = (trace + v * (x - v), squares + error * error);
        }
        let inherent = inherent_error::<T>(condition, m);
        let evidence = Evidence {
            condition,
            singularity_indicator: worst([sum, UNDERESTIMATE * condition * T::ROUNDOFF]),
            probe_residual: worst([squares.sqrt()]),
            inherent,
            probe_error,
            trace: worst([trace.modulus() + 3.0 * squares.sqrt()]),
            ..this.evidence
        };
        let evidence = evidence.bounded_by(worst([inherent, SAFETY_FACTOR * probe_error]));
        Ok((Self { evidence, ..this }, [b, x]))
    }

    /// The evidence with the error of the solution for a right-hand side of ones, if errors of one sign could take that past
    /// the limit. That is for kept factors, whose later solutions cannot be measured unless the matrix is kept too.
    pub(crate) fn probed_with_ones(&self, a: Scaled<T>) -> Result<Evidence> {
        let n = a.rows.len();
        if !may_exceed_limit(self.evidence.error, n) {
            return Ok(self.evidence);
        }
        Engine::run_thin(Strassen::Off, n.max(REPORT_PROBES), 1, |engine| {
            let ones = Array2::from_elem((n, 1), T::one());
            let y = self.apply(engine, ones.view())?;
            let error = largest(&self.correction(engine, a, ones.view(), y.view())?) / largest(&y);
            Ok(Evidence { one_signed_error: worst([error]), ..self.evidence })
        })
    }
}

impl<T: Float> ApproximateInverse<T, Scaled<'_, T>> for ImplicitInverse<'_, T> {
    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>> {
        let (mut x, (m, n)) = (engine.to_owned(v)?, self.solver.dim());
        self.solver.solve_in_place(engine, Orientation::Plain, x.view_mut())?;
        if m == n { Ok(x) } else { engine.to_owned(x.view().cut_rows(n).0) }
    }

    /// Bauer's scaling needs the explicit inverse, which is formed for it.
    fn better_scaling(&self, engine: &Engine<T>, a: Scaled<T>) -> Result<Option<Scaling>> {
        let Some(factors) = self.factors else { return Ok(None) };
        let mut x = Padded::zeros(a.cols.len(), a.rows.len())?;
        factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
        let inverse = |w: &[f64]| Ok(absolute_product(engine, x.view(), w));
        bauer_scaling::<T>(&a.scaling(), &|w| residual::absolute(engine, a, w), &inverse)
    }
}

impl<T: Float> Candidate<T, Scaled<'_, T>> for ImplicitInverse<'_, T> {
    fn evidence(&self) -> Evidence {
        self.evidence
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for ImplicitInverse<'_, T> {
    fn measure(&mut self, engine: &Engine<T>, a: Scaled<T>, detail: Detail) -> Result<Measured> {
        if let Some(scaling) = self.scaling {
            return measure::of_inverse(engine, a, self, scaling, detail);
        }
        let none = Scaling::none(self.solver.dim());
        let mut measured = measure::of_inverse(engine, a, self, &none, detail)?;
        // The factors stand for every result that will come from them, and one may be worse than all that were tried.
        measured.estimate = measured.estimate.max(SAFETY_FACTOR * self.evidence.probe_error);
        if detail == Detail::Check {
            let bound = self.evidence.scaled_error.min(SAFETY_FACTOR * measured.estimate);
            self.evidence = self.evidence.bounded_by(bound);
        }
        Ok(measured)
    }
}
