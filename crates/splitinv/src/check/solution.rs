//! The error bounds and the iterative refinement of solutions, as in gerfs. Each column is checked on its own.

use factor::engine::{Orientation, Solver};
use matcore::internal::{Scaling, column_shifts, exponent, larger, larger_part, negated};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Blocks, Engine, rows, zeros};

use super::correction::Correction;
use super::limits::{ERROR_LIMIT, MEASURED_COLUMNS, SAFETY_FACTOR, may_exceed_limit};
use super::measure::{Measured, weighted};
use super::modular::is_orthogonal;
use super::{
    Accepted, Detail, Equilibrated, ErrorBound, FactorQuality, Failure, Refinable, Refinement,
    Rules, check_accuracy, underflow, worst,
};
use crate::scale::{Scaled, Scaler, matching, top, weights};
use crate::{Acceptance, Report};

/// Factors of Â that have passed their check, for systems with Â or Âᵀ.
#[derive(Clone, Copy)]
pub(crate) struct System<'a, T> {
    pub solver: &'a dyn Solver<T>,
    pub trans: Orientation,
    pub equilibrated: &'a Equilibrated<T>,
    pub quality: FactorQuality,
}

impl<T: Float> System<'_, T> {
    /// About the 2-norm of the longest column of Â.
    pub(super) fn norm(&self) -> f64 {
        self.equilibrated.norm / (self.solver.dim().0 as f64).sqrt()
    }
}

/// The solution of all right-hand sides, over one attempt or several.
pub(crate) struct Columns<'a, T> {
    b: ArrayView2<'a, T>,
    /// It may hold infinities.
    pub x: Array2<T>,
    /// The binary logarithm of the size of its smallest column that is not zero, had nothing underflowed.
    log_size: Option<f64>,
    /// The columns that have not passed.
    pending: Vec<usize>,
    /// The largest error of the others.
    error: f64,
}

impl<'a, T: Float> Columns<'a, T> {
    /// Starts on a `b` that is finite and not empty.
    pub(crate) fn new(b: ArrayView2<'a, T>) -> Self {
        let pending = (0..b.ncols()).collect();
        Self { b, x: Array2::zeros((0, 0)), log_size: None, pending, error: 0.0 }
    }

    /// Solves for the columns that have not passed, and checks them. `matrix` is A, if that has been kept.
    pub(crate) fn solve(
        &mut self,
        engine: &Engine<T>,
        rules: Rules,
        system: System<T>,
        matrix: Option<ArrayView2<T>>,
    ) -> Result<Accepted, Failure> {
        engine.turn_off_strassen();
        let is_all = self.pending.len() == self.b.ncols();
        let some = if is_all { None } else { Some(select(self.b, &self.pending)?) };
        let a = matrix.as_ref().map(|a| system.equilibrated.view(a.view()).oriented(system.trans));
        let b = some.as_ref().map_or(self.b.view(), |b| b.view());
        let mut solution = Solution::new(engine, rules.refinement, system, a, b)?;
        let outcome = check_accuracy(engine, rules, a, &mut solution, system.quality.diagnostics);

        let limit = if outcome.is_ok() {
            f64::INFINITY
        } else {
            rules.rescale_threshold(system.quality.bound, a)
        };
        let mut failed = Vec::new();
        for (k, &column) in self.pending.iter().enumerate() {
            if solution.errors[k] > limit {
                failed.push(column);
                continue;
            }
            self.error =
                if outcome.is_ok() { self.error } else { self.error.max(solution.errors[k]) };
            self.log_size =
                [self.log_size, solution.log_size(k)].into_iter().flatten().reduce(f64::min);
        }
        let x = solution.unscaled(engine);
        if is_all {
            self.x = x;
        } else {
            self.pending
                .iter()
                .zip(x.columns())
                .for_each(|(&j, x)| self.x.column_mut(j).assign(&x));
        }
        if !failed.is_empty() {
            self.pending = failed;
        }
        outcome.map(|accepted| Accepted { error: accepted.error.max(self.error), ..accepted })
    }

    /// Gives the solution with its `report`, unless it has overflowed or underflow has left it no digit.
    pub(crate) fn finish(
        self,
        acceptance: Acceptance,
        mut report: Report,
    ) -> Result<(Array2<T>, Report)> {
        Engine::for_passes(self.x.nrows()).require_no_overflow(self.x.view())?;
        let loss = self.log_size.map_or(0.0, underflow::<T>);
        if loss > ERROR_LIMIT && acceptance != Acceptance::Unchecked {
            return Err(Error::Underflow);
        }
        report.relative_error += loss.min(1.0);
        Ok((self.x, report))
    }
}

/// A copy of some columns.
pub(crate) fn select<T: Float>(a: ArrayView2<T>, columns: &[usize]) -> Result<Array2<T>> {
    let mut copy = zeros(a.nrows(), columns.len())?;
    copy.columns_mut().into_iter().zip(columns).for_each(|(mut to, &j)| to.assign(&a.column(j)));
    Ok(copy)
}

/// The solution X̂ of Â·X̂ = R·B·D, where D brings each column near 1. Then X = C·X̂·D⁻¹.
struct Solution<'a, T> {
    system: System<'a, T>,
    b: ArrayView2<'a, T>,
    /// The exponents of R, of C and of D.
    exponents: (&'a [i32], &'a [i32], Vec<i32>),
    /// The weights that C gives to the rows.
    c: Vec<f64>,
    x: Array2<T>,
    /// For each column of least squares, the length of its residual over the norm of Â.
    residual_norms: Vec<f64>,
    /// For each column, the size that its error is relative to, with the weights.
    sizes: Vec<f64>,
    bounds: Vec<ErrorBound>,
    /// For each column, the best estimate so far.
    errors: Vec<f64>,
    /// The columns whose bound is too large to accept, and a sample of those whose bound is near that.
    to_measure: Vec<usize>,
    /// The rest of the latter. They are measured too if a bound in the sample fails.
    suspects: Vec<usize>,
    /// The corrections of `to_measure`, as last measured.
    steps: Array2<T>,
}

impl<'a, T: Float> Solution<'a, T> {
    fn new(
        engine: &Engine<T>,
        refinement: Refinement,
        system: System<'a, T>,
        a: Option<Scaled<T>>,
        b: ArrayView2<'a, T>,
    ) -> Result<Self> {
        let scaling = &system.equilibrated.scaling;
        let (r, c) = system.trans.of((&scaling.rows[..], &scaling.cols[..]));
        let (m, n, shifts) = (r.len(), c.len(), column_shifts(b, r));
        let mut x = zeros(m.max(n), b.ncols())?;
        engine.copy(x.view_mut().cut_rows(m).0, b);
        Scaler::new(r, &shifts).scale(engine, x.view_mut().cut_rows(m).0)?;
        let mut residual_norms =
            system.solver.solve_with_residuals(engine, system.trans, x.view_mut())?;
        residual_norms.iter_mut().for_each(|square| *square = square.sqrt() / system.norm());
        if m > n {
            x = engine.to_owned(x.view().cut_rows(n).0)?;
        }
        engine.require_no_overflow(x.view())?;
        let mut solution = Self {
            system,
            b,
            exponents: (r, c, shifts),
            c: weights(c),
            x,
            residual_norms,
            sizes: Vec::new(),
            bounds: Vec::new(),
            errors: Vec::new(),
            to_measure: Vec::new(),
            suspects: Vec::new(),
            steps: Array2::zeros((0, 0)),
        };
        solution.examine();
        a.inspect(|a| solution.find_zeros(a.a));
        solution.errors = solution.bounds.iter().map(|bound| bound.error).collect();
        let is_due =
            |&k: &usize| refinement == Refinement::Full || solution.bounds[k].needs_measurement();
        let (due, others): (Vec<_>, Vec<_>) = solution.by_error().into_iter().partition(is_due);
        let is_suspect = |&k: &usize| {
            refinement == Refinement::Measured || may_exceed_limit(solution.errors[k], m.max(n))
        };
        let mut suspects = others.into_iter().filter(is_suspect);
        solution.to_measure =
            due.into_iter().chain(suspects.by_ref().take(MEASURED_COLUMNS)).collect();
        solution.suspects = suspects.collect();
        Ok(solution)
    }

    /// Bounds the error of each column. Any entry may err by as much as the largest one does, and then gets its
    /// own weight. A residual r of least squares adds κ²·ε·‖r‖/‖Â‖ to that (Wedin, 1973).
    fn examine(&mut self) {
        let (FactorQuality { diagnostics, bound, .. }, width) =
            (self.system.quality, self.x.ncols());
        let mut peaks = vec![0.0; width];
        self.sizes = vec![0.0; width];
        for (row, c) in rows(&self.x).zip(&self.c) {
            for ((&x, peak), size) in row.iter().zip(&mut peaks).zip(&mut self.sizes) {
                let x: f64 = larger_part(x).into();
                (*peak, *size) = (larger(*peak, x), larger(*size, x * c));
            }
        }
        let of_column = |k: usize| match peaks[k] + diagnostics.condition * self.residual_norms[k] {
            0.0 => ErrorBound::default(),
            extent => bound.magnified(extent / self.sizes[k]),
        };
        self.bounds = (0..width).map(of_column).collect();
    }

    fn is_exactly_zero(&self, k: usize) -> bool {
        self.sizes[k] == 0.0 && self.bounds[k].error == 0.0
    }

    /// All columns, from the largest error down.
    fn by_error(&self) -> Vec<usize> {
        let mut columns: Vec<usize> = (0..self.errors.len()).collect();
        columns.sort_by(|&p, &q| self.errors[q].total_cmp(&self.errors[p]));
        columns
    }

    fn log_size(&self, k: usize) -> Option<f64> {
        let (_, c, shifts) = &self.exponents;
        (self.sizes[k] > 0.0).then(|| self.sizes[k].log2() + f64::from(top(c) - shifts[k]))
    }

    /// X. An entry that does not fit is infinite.
    fn unscaled(mut self, engine: &Engine<T>) -> Array2<T> {
        let (_, c, shifts) = &self.exponents;
        let _ = Scaler::new(c, &negated(shifts)).scale(engine, self.x.view_mut());
        self.x
    }

    /// The correction of some columns of X̂.
    fn correction(
        &self,
        engine: &Engine<T>,
        a: Scaled<T>,
        columns: &[usize],
    ) -> Result<Correction<T>> {
        let (mut b, x) = (select(self.b, columns)?, select(self.x.view(), columns)?);
        let shifts: Vec<i32> = columns.iter().map(|&k| self.exponents.2[k]).collect();
        Scaler::new(a.rows, &shifts).scale(engine, b.view_mut())?;
        Correction::of(engine, a, (self.system.solver, self.system.trans), b.view(), x.view())
    }

    /// No refinement can give a solution of zero a small relative error. So a column of least squares that
    /// its residual swamps is tested exactly, and becomes zero if its right-hand side is orthogonal to `a`.
    fn find_zeros(&mut self, a: ArrayView2<T>) {
        for k in 0..self.x.ncols() {
            if self.residual_norms[k] > 0.0
                && self.bounds[k].error > ERROR_LIMIT
                && is_orthogonal(a, self.b.column(k))
            {
                self.x.column_mut(k).fill(T::zero());
                (self.residual_norms[k], self.sizes[k]) = (0.0, 0.0);
                self.bounds[k] = ErrorBound::default();
            }
        }
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for Solution<'_, T> {
    fn bound(&self) -> ErrorBound {
        ErrorBound {
            error: worst(self.bounds.iter().map(|bound| bound.error)),
            ..self.system.quality.bound
        }
    }

    fn must_be_measured(&self) -> bool {
        !self.to_measure.is_empty()
    }

    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: Scaled<T>,
        detail: Detail,
    ) -> Result<Option<Measured>> {
        let columns = match detail {
            Detail::Report => self.by_error().into_iter().take(MEASURED_COLUMNS).collect(),
            Detail::Check => self.to_measure.clone(),
        };
        let (correction, mut all) = (self.correction(engine, a, &columns)?, Measured::default());
        for (place, (&k, step)) in columns.iter().zip(correction.steps.columns()).enumerate() {
            let error = weighted(step, &self.c);
            // A solution of zero is exact if nothing would be added to it.
            let measured = match self.sizes[k].max(error) {
                _ if self.is_exactly_zero(k) => continue,
                0.0 => Measured::new::<T>(0.0, 0.0),
                size => Measured::new::<T>(
                    error / size,
                    correction.uncertainty(&self.system, place) / size,
                ),
            };
            (self.errors[k], all) = (measured.estimate, all.max(measured));
        }
        self.steps = correction.steps;
        let has_failed = |&k: &usize| self.errors[k] > SAFETY_FACTOR * self.bounds[k].error;
        if detail == Detail::Check && !self.suspects.is_empty() && columns.iter().any(has_failed) {
            self.to_measure.append(&mut self.suspects);
            return self.measure(engine, a, detail);
        }
        Ok(Some(all.max(Measured::bounded(worst(self.errors.iter().copied())))))
    }

    fn refine(&mut self, engine: &Engine<T>, _: Scaled<T>) -> Result<bool> {
        if !engine.is_finite(self.steps.view()) {
            return Ok(false);
        }
        for (&k, step) in self.to_measure.iter().zip(self.steps.columns()) {
            if !self.is_exactly_zero(k) {
                self.x.column_mut(k).zip_mut_with(&step, |x, &step| *x = *x + step);
            }
        }
        self.examine();
        Ok(true)
    }

    /// For the worst column. Those that it does not suit will get their own.
    fn fitted_scaling(&self, a: Scaled<T>) -> Option<Scaling> {
        let k =
            (0..self.errors.len()).max_by(|&p, &q| self.errors[p].total_cmp(&self.errors[q]))?;
        let sizes: Vec<_> = self.b.column(k).iter().map(|&b| exponent(b)).collect();
        matching::scaling_for(a.a, &sizes, (a.rows, a.cols))
    }
}
