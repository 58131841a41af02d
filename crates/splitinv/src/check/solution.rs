//! The error bounds and the iterative refinement of solutions, as in gerfs. Each column is checked on its own.

use factor::engine::{Orientation, Solver, matching};
use matcore::internal::{Scaling, exponent, larger, larger_part, largest, top, worst};
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Engine, rows, zeros};

use super::certify::{Candidate, Refinable};
use super::limits::{MEASURED_COLUMNS, SAFETY_FACTOR, least_exponent, may_exceed_limit, underflow};
use super::measure::{Measured, weighted};
use super::residual::ScaledMatrix;
use super::{Detail, Evidence, Problem, residual};
use crate::scale::{Scaled, Scaler, weights};

/// Factors of Â that have passed their check, for systems with Â or Âᵀ.
#[derive(Clone, Copy)]
pub(crate) struct System<'a, T> {
    pub solver: &'a dyn Solver<T>,
    pub trans: Orientation,
    pub problem: &'a Problem<T>,
    pub evidence: &'a Evidence,
}

impl<'a, T: Float> System<'a, T> {
    /// The exponents that scale the equations, and those that scale the unknowns.
    pub(crate) fn exponents(&self) -> (&'a [i32], &'a [i32]) {
        self.trans.of((&self.problem.scaling.rows, &self.problem.scaling.cols))
    }
}

/// A copy of some columns.
pub(crate) fn select<T: Float>(a: ArrayView2<T>, columns: &[usize]) -> Result<Array2<T>> {
    let mut copy = zeros(a.nrows(), columns.len())?;
    for (mut to, from) in copy.outer_iter_mut().zip(a.outer_iter()) {
        to.iter_mut().zip(columns).for_each(|(to, &j)| *to = from[j]);
    }
    Ok(copy)
}

/// The solution X̂ of Â·X̂ = R·B·D, as a driver has computed it. D brings each column near 1, and X = C·X̂·D⁻¹.
pub(crate) struct Solved<'a, T> {
    pub b: ArrayView2<'a, T>,
    /// The exponents of D.
    pub shifts: Vec<i32>,
    /// X̂, with contiguous rows.
    pub x: Array2<T>,
    /// Whether its small entries have been refined.
    pub refined: bool,
}

impl<T: Float> Solved<'_, T> {
    /// Some columns of R·B·D.
    pub(super) fn scaled_rhs(
        &self,
        engine: &Engine<T>,
        a: Scaled<T>,
        columns: &[usize],
    ) -> Result<Array2<T>> {
        let mut b = select(self.b, columns)?;
        let shifts: Vec<i32> = columns.iter().map(|&k| self.shifts[k]).collect();
        Scaler::new(a.rows, &shifts).scale(engine, b.view_mut()).map(|()| b)
    }
}

/// A solution with what is known of each column.
pub(crate) struct Solution<'a, T> {
    system: System<'a, T>,
    pub solved: Solved<'a, T>,
    /// The weights that C gives to the rows.
    c: Vec<f64>,

    /// For each column, the size that its error is relative to, with the weights.
    sizes: Vec<f64>,
    bounds: Vec<f64>,
    /// For each column, the best estimate so far.
    pub errors: Vec<f64>,
    /// The columns whose bound is too large to accept, and a sample of those whose bound is near that.
    to_measure: Vec<usize>,
    /// The rest of the latter. They are measured too if a bound in the sample fails.
    suspects: Vec<usize>,
    /// The corrections of `to_measure`, as last measured.
    steps: Array2<T>,
}

impl<'a, T: Float> Solution<'a, T> {
    /// Bounds the errors of what a driver has `solved`.
    pub(crate) fn new(system: System<'a, T>, solved: Solved<'a, T>) -> Self {
        let n = system.solver.dim().0;
        let mut solution = Self {
            system,
            solved,
            c: weights(system.exponents().1),
            sizes: Vec::new(),
            bounds: Vec::new(),
            errors: Vec::new(),
            to_measure: Vec::new(),
            suspects: Vec::new(),
            steps: Array2::zeros((0, 0)),
        };
        solution.examine();
        solution.errors = solution.bounds.clone();
        let is_due = |&k: &usize| {
            let bound = solution.bounds[k];
            bound > 0.0 && system.evidence.needs_measurement(bound)
        };
        let (due, others): (Vec<_>, Vec<_>) = solution.by_error().into_iter().partition(is_due);
        let is_suspect = |&k: &usize| may_exceed_limit(solution.errors[k], n);
        let mut suspects = others.into_iter().filter(is_suspect);
        solution.to_measure =
            due.into_iter().chain(suspects.by_ref().take(MEASURED_COLUMNS)).collect();
        solution.suspects = suspects.collect();
        solution
    }

    /// Bounds the error of each column. Any entry may err by as much as the largest one does, and then gets its
    /// own weight.
    fn examine(&mut self) {
        let (evidence, x) = (self.system.evidence, &self.solved.x);
        let mut peaks = vec![0.0; x.ncols()];
        self.sizes = peaks.clone();
        for (row, c) in rows(x).zip(&self.c) {
            for ((&x, peak), size) in row.iter().zip(&mut peaks).zip(&mut self.sizes) {
                let x: f64 = larger_part(x).into();
                (*peak, *size) = (larger(*peak, x), larger(*size, x * c));
            }
        }
        let of_column = |k: usize| match peaks[k] {
            0.0 => 0.0,
            peak => evidence.magnified(peak / self.sizes[k]),
        };
        self.bounds = (0..x.ncols()).map(of_column).collect();
    }

    fn is_exactly_zero(&self, k: usize) -> bool {
        self.sizes[k] == 0.0 && self.bounds[k] == 0.0
    }

    /// All columns, from the largest error down.
    fn by_error(&self) -> Vec<usize> {
        let mut columns: Vec<usize> = (0..self.errors.len()).collect();
        columns.sort_by(|&p, &q| self.errors[q].total_cmp(&self.errors[p]));
        columns
    }

    /// The relative error that underflow adds to column `k` of X. It is 1 where that column becomes zero.
    pub(crate) fn underflow(&self, k: usize) -> f64 {
        let power = top(self.system.exponents().1) - self.solved.shifts[k];
        let loss = underflow::<T>(self.sizes[k].log2() + f64::from(power));
        if self.sizes[k] > 0.0 { loss.min(1.0) } else { 0.0 }
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for Solution<'_, T> {
    fn measure(&mut self, engine: &Engine<T>, a: Scaled<T>, detail: Detail) -> Result<Measured> {
        let columns = match detail {
            Detail::Report => self.by_error().into_iter().take(MEASURED_COLUMNS).collect(),
            Detail::Check => self.to_measure.clone(),
        };
        let b = self.solved.scaled_rhs(engine, a, &columns)?;
        let x = select(self.solved.x.view(), &columns)?;
        let System { solver, trans, evidence, .. } = self.system;
        let residual::Residual { high: mut steps, rounding, .. } =
            residual::accurate(engine, a, b.view(), x.view())?;
        solver.solve_in_place(engine, trans, steps.view_mut())?;
        let mut all = Measured::default();
        for ((&k, step), rounding) in columns.iter().zip(steps.columns()).zip(rounding) {
            // The step errs as any solution does, and so does what the residual has lost to rounding and underflow.
            let sources = largest(step) + rounding + least_exponent::<T>().exp2() / T::ROUNDOFF;
            let uncertainty = evidence.scaled_error.max(evidence.probe_error) * sources;
            let error = weighted(step, &self.c);
            // A solution of zero is exact if nothing would be added to it.
            let measured = match self.sizes[k].max(error) {
                _ if self.is_exactly_zero(k) => continue,
                0.0 => Measured::new::<T>(0.0, 0.0),
                size => Measured::new::<T>(error / size, uncertainty / size),
            };
            (self.errors[k], all) = (measured.estimate, all.max(measured));
        }
        self.steps = steps;
        let has_failed = |&k: &usize| self.errors[k] > SAFETY_FACTOR * self.bounds[k];
        if detail == Detail::Check && !self.suspects.is_empty() && columns.iter().any(has_failed) {
            self.to_measure.append(&mut self.suspects);
            return self.measure(engine, a, detail);
        }
        Ok(all.max(Measured::bounded(worst(self.errors.iter().copied()))))
    }

    fn correct(&mut self, engine: &Engine<T>, _: Scaled<T>) -> Result<bool> {
        if !engine.is_finite(self.steps.view()) {
            return Ok(false);
        }
        for (&k, step) in self.to_measure.iter().zip(self.steps.columns()) {
            if !self.is_exactly_zero(k) {
                self.solved.x.column_mut(k).zip_mut_with(&step, |x, &step| *x = *x + step);
            }
        }
        self.examine();
        Ok(true)
    }
}

impl<T: Float> Candidate<T, Scaled<'_, T>> for Solution<'_, T> {
    fn evidence(&self) -> Evidence {
        let error = worst(self.bounds.iter().copied());
        Evidence { error, refined: self.solved.refined, ..*self.system.evidence }
    }

    fn must_be_measured(&self) -> bool {
        !self.to_measure.is_empty()
    }

    /// The scaling is that for the worst column. Those that it does not suit will get their own.
    fn fitted_scaling(&self, a: Scaled<T>) -> Option<Scaling> {
        let k =
            (0..self.errors.len()).max_by(|&p, &q| self.errors[p].total_cmp(&self.errors[q]))?;
        let sizes: Vec<_> = self.solved.b.column(k).iter().map(|&b| exponent(b)).collect();
        matching::for_solution(a.a, &sizes, &a.scaling())
    }
}
