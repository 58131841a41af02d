//! Factors before the verdict: they solve Â·x = Â·v for each probe v.

use factor::engine::cod::Cod;
use factor::engine::{Factors, Orientation, Solver};
use matcore::internal::Scaling;
use matcore::{Error, Float};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Blocks, Engine, Padded, zeros};
use triinv::engine::Plan;

use super::condition::norm_of_inverse;
use super::limits::{ERROR_LIMIT, SAFETY, natural_error, plain_condition};
use super::measure::{self, Measured, largest, probe_columns};
use super::row_sums::PROBES;
use super::{Answer, Baseline, Bound, Detail, Evidence, Inverter, rank, residual, singular, worst};
use crate::scale::{Scaled, weights};

/// How many times too low an estimate of κ may be, beyond reasonable doubt.
const UNDERESTIMATE: f64 = 30.0;

/// What is known of factors that have been examined.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Findings {
    pub evidence: Evidence,
    /// That of a solution, before its scaling is undone.
    pub bound: Bound,
    /// The largest error in the solution for a probe.
    forward: f64,
    /// The relative error that the determinant gains where many pivots err in the same direction.
    drift: f64,
}

impl Findings {
    pub(super) fn of(evidence: Evidence, bound: Bound) -> Self {
        Self { evidence, bound, ..Self::default() }
    }

    /// Whether a result from these factors may need a closer look, and so their matrix, where undoing
    /// the scaling multiplies its error by up to `factor`.
    pub(crate) fn may_need_matrix(&self, factor: f64) -> bool {
        self.bound.magnified(factor).is_in_doubt() || self.bound.natural > ERROR_LIMIT / 8.0
    }
}

/// An inverse that is known through a solver.
pub(crate) struct Implicit<'a, T> {
    solver: &'a dyn Solver<T>,
    /// The same, if it can give the explicit inverse.
    factors: Option<&'a dyn Factors<T>>,
    findings: Findings,
    /// The weights with which the scaling of the result is undone. `None` if it has none.
    scaling: Option<&'a Scaling>,
    /// What the result's error has beyond that of a solve.
    surplus: f64,
}

impl<'a, T: Float> Implicit<'a, T> {
    /// Examines the `factors` of `a`, and estimates its `condition` number unless that is given. From
    /// here on the engine's products are conventional.
    pub(crate) fn of_factors(
        engine: &Engine<T>,
        baseline: &Baseline<T>,
        a: Scaled<T>,
        factors: &'a dyn Factors<T>,
        condition: Option<f64>,
    ) -> Result<Self, Error> {
        let (mut this, b, x) = Self::solve_probes(engine, baseline, factors, condition)?;
        let residual = residual::rounded(engine, a, b.view(), x.view())?;
        let of_column = |k| largest(residual.column(k)) / largest(x.column(k));
        let backward = worst((0..PROBES).map(of_column)) / (baseline.larger_norm() * T::ROUNDOFF);
        // A row of an inverse is tried against its own 1-norm, in which n errors of either sign
        // largely cancel. Those of a solve stand alone, and are √n times as large.
        let m = b.nrows() as f64;
        let Findings { evidence, bound, .. } = &mut this.findings;
        (evidence.ratio, evidence.backward) = (worst([backward / m]), worst([backward / m.sqrt()]));
        bound.scaled = worst([bound.scaled, bound.natural * evidence.backward]);
        *bound = bound.magnified(1.0);
        Ok(Self { factors: Some(factors), ..this })
    }

    /// Examines a product of inverse factors, whose own identities have this test `ratio`.
    pub(crate) fn of_product(
        engine: &Engine<T>,
        baseline: &'a Baseline<T>,
        product: &'a dyn Solver<T>,
        ratio: f64,
        condition: Option<f64>,
    ) -> Result<Self, Error> {
        let mut this = Self::solve_probes(engine, baseline, product, condition)?.0;
        this.findings.evidence.ratio = ratio;
        Ok(Self { scaling: Some(&baseline.scaling), ..this })
    }

    /// Examines the `factors` of a matrix of any rank. They are to be judged without it, since it has
    /// null vectors, and no residual shows their error.
    pub(crate) fn of_any_rank(
        engine: &Engine<T>,
        a: Scaled<T>,
        factors: &'a Cod<T>,
    ) -> Result<Self, Error> {
        let findings = rank::examine(engine, a, factors)?;
        Ok(Self { solver: factors, factors: None, findings, scaling: None, surplus: 0.0 })
    }

    /// Makes the determinant the result that is judged.
    pub(crate) fn for_determinant(self) -> Self {
        Self { surplus: self.findings.drift + self.solver.dim().0 as f64 * T::ROUNDOFF, ..self }
    }

    pub(crate) fn findings(&self) -> Findings {
        self.findings
    }

    /// Gives also the right-hand sides and their solutions.
    fn solve_probes(
        engine: &Engine<T>,
        baseline: &Baseline<T>,
        solver: &'a dyn Solver<T>,
        condition: Option<f64>,
    ) -> Result<(Self, Array2<T>, Array2<T>), Error> {
        engine.turn_off_strassen();
        let (m, n) = solver.dim();
        let mut this = Self {
            solver,
            factors: None,
            findings: Findings::default(),
            scaling: None,
            surplus: 0.0,
        };
        let (v, mut b) = (probe_columns::<T>(&vec![1.0; n], PROBES)?, zeros(m, PROBES)?);
        b.indexed_iter_mut().for_each(|((i, k), b)| *b = baseline.images[k][i]);
        let x = this.apply(engine, b.view())?;
        let condition = match condition {
            Some(condition) => condition,
            None => {
                let harmless = plain_condition::<T>() / UNDERESTIMATE / baseline.norm;
                worst([baseline.norm * norm_of_inverse(engine, solver, None, harmless)?])
            }
        };
        // Each error is E·v, with E = X·Â − I. The determinant errs by the trace of E, which vᵀ·E·v
        // estimates, give or take ‖E·v‖₂.
        let (mut forward, mut defect, mut trace, mut squares) = (0.0, 0.0, T::zero(), 0.0);
        for (&x, &v) in x.iter().zip(&v) {
            let error = (x - v).modulus();
            (forward, defect) = (worst([forward, error]), defect + error / PROBES as f64);
            (trace, squares) = (trace + v * (x - v), squares + error * error);
        }
        let natural = natural_error::<T>(condition, m);
        let scaled = worst([natural, SAFETY * forward]);
        this.findings = Findings {
            evidence: Evidence {
                condition,
                doubt: worst([defect, UNDERESTIMATE * condition * T::ROUNDOFF]),
                stray: worst([squares.sqrt()]),
                ..Evidence::default()
            },
            bound: Bound { natural, scaled, error: scaled },
            forward,
            drift: (trace.modulus() - 3.0 * squares.sqrt()).max(0.0),
        };
        Ok((this, b, x))
    }
}

impl<T: Float> Inverter<T, Scaled<'_, T>> for Implicit<'_, T> {
    fn evidence(&self) -> Evidence {
        self.findings.evidence
    }

    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>, Error> {
        let (mut x, (m, n)) = (engine.to_owned(v)?, self.solver.dim());
        self.solver.solve_in_place(engine, Orientation::Plain, x.view_mut())?;
        if m == n { Ok(x) } else { engine.to_owned(x.view().cut_rows(n).0) }
    }

    /// Only the explicit inverse can show one.
    fn better_scaling(&self, engine: &Engine<T>, a: Scaled<T>) -> Result<Option<Scaling>, Error> {
        let Some(factors) = self.factors else { return Ok(None) };
        let mut x = Padded::zeros(a.cols.len(), a.rows.len())?;
        factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
        singular::bauer_scaling(engine, a, x.view())
    }
}

impl<T: Float> Answer<T, Scaled<'_, T>> for Implicit<'_, T> {
    fn bound(&self) -> Bound {
        Bound { error: self.findings.bound.error + self.surplus, ..self.findings.bound }
    }

    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: Scaled<T>,
        detail: Detail,
    ) -> Result<Option<Measured>, Error> {
        let (m, n) = self.solver.dim();
        if m != n {
            return Ok(None);
        }
        let (r, c) = match self.scaling {
            Some(scaling) => (weights(&scaling.rows), weights(&scaling.cols)),
            None => (vec![1.0; n], vec![1.0; n]),
        };
        let mut measured =
            measure::of_inverse(engine, a, self, self.findings.bound, (&r, &c), detail)?;
        if self.scaling.is_none() {
            // The factors stand for every result that will come from them, and one may be worse than
            // all that were tried.
            measured.estimate = measured.estimate.max(SAFETY * self.findings.forward);
            if detail == Detail::Verdict {
                let bound = &mut self.findings.bound;
                bound.scaled = bound.scaled.min(SAFETY * measured.estimate);
                *bound = bound.magnified(1.0);
            }
        }
        measured.estimate += self.surplus;
        Ok(Some(measured))
    }
}
