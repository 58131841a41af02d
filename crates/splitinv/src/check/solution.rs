//! The error bounds and the iterative refinement of solutions, as in gerfs. Each column is checked on its own.

use factor::engine::{Orientation, Solver, conjugate, solve_adjoint};
use matcore::internal::{Scaling, column_shifts, exponent, larger, larger_part, negated};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2, Axis};
use strassen::engine::{Blocks, Engine, rows, zeros};

use super::limits::{ERROR_LIMIT, MEASURED_COLUMNS, least_exponent};
use super::measure::{Measured, largest, weighted};
use super::{
    Accepted, Detail, Equilibrated, ErrorBound, FactorQuality, Failure, Refinable, Rules,
    check_accuracy, residual, underflow, worst,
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
        let mut solution =
            Solution::new(engine, system, some.as_ref().map_or(self.b.view(), |b| b.view()))?;
        let scaling = &system.equilibrated.scaling;
        let a = matrix.as_ref().map(|a| Scaled::new(a.view(), scaling).oriented(system.trans));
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
fn select<T: Float>(a: ArrayView2<T>, columns: &[usize]) -> Result<Array2<T>> {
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
    /// The columns whose bound is too large to accept.
    to_measure: Vec<usize>,
    /// Their errors, as last measured.
    steps: Array2<T>,
}

impl<'a, T: Float> Solution<'a, T> {
    fn new(engine: &Engine<T>, system: System<'a, T>, b: ArrayView2<'a, T>) -> Result<Self> {
        let scaling = &system.equilibrated.scaling;
        let (r, c) = system.trans.of((&scaling.rows[..], &scaling.cols[..]));
        let (m, n, shifts) = (r.len(), c.len(), column_shifts(b, r));
        let mut x = zeros(m.max(n), b.ncols())?;
        engine.copy(x.view_mut().cut_rows(m).0, b);
        Scaler::new(r, &shifts).scale(engine, x.view_mut().cut_rows(m).0)?;
        let mut residual_norms =
            system.solver.solve_with_residuals(engine, system.trans, x.view_mut())?;
        let norm = system.equilibrated.norm / (m.max(n) as f64).sqrt();
        residual_norms
            .iter_mut()
            .for_each(|residual_norm| *residual_norm = residual_norm.sqrt() / norm);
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
            steps: Array2::zeros((0, 0)),
        };
        solution.examine();
        solution.errors = solution.bounds.iter().map(|bound| bound.error).collect();
        solution.to_measure =
            (0..b.ncols()).filter(|&k| solution.bounds[k].needs_measurement()).collect();
        Ok(solution)
    }

    /// Any entry of a column may err by as much as its largest one does, and then gets its own weight.
    fn examine(&mut self) {
        let (FactorQuality { diagnostics, bound, .. }, width) =
            (self.system.quality, self.x.ncols());
        let least_weight = self.c.iter().copied().fold(1.0, f64::min);
        let mut peaks = vec![0.0; width];
        // A solution of least squares can be zero. Its error then counts against the residual.
        self.sizes =
            self.residual_norms.iter().map(|residual_norm| residual_norm * least_weight).collect();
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

    /// The errors of some columns of X̂, and for each how much of its residual was rounded.
    fn errors_of(
        &self,
        engine: &Engine<T>,
        a: Scaled<T>,
        columns: &[usize],
    ) -> Result<(Array2<T>, Vec<f64>)> {
        let (System { solver, trans, .. }, (m, n)) = (self.system, a.a.dim());
        let mut b = select(self.b, columns)?;
        let shifts: Vec<i32> = columns.iter().map(|&k| self.exponents.2[k]).collect();
        Scaler::new(a.rows, &shifts).scale(engine, b.view_mut())?;
        let mut r =
            residual::accurate(engine, a, b.view(), select(self.x.view(), columns)?.view())?;
        if m > n {
            // That residual is large. What must vanish is g = Âᴴ·r, and the error is Â⁺·Â⁺ᴴ·g.
            let mut g = zeros(n, columns.len())?;
            for part in [&mut r.high, &mut r.low] {
                conjugate(engine, part.view_mut());
                g = residual::accurate(engine, a.transposed(), g.view(), part.view())?.high;
            }
            r.high.view_mut().cut_rows(n).0.zip_mut_with(&g, |to, g| *to = -g.conjugate());
            solve_adjoint(engine, solver, trans, r.high.view_mut())?;
        }
        solver.solve_in_place(engine, trans, r.high.view_mut())?;
        r.high.slice_axis_inplace(Axis(0), (0..n).into());
        Ok((r.high, r.rounding))
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for Solution<'_, T> {
    fn bound(&self) -> ErrorBound {
        ErrorBound {
            error: worst(self.bounds.iter().map(|bound| bound.error)),
            ..self.system.quality.bound
        }
    }

    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: Scaled<T>,
        detail: Detail,
    ) -> Result<Option<Measured>> {
        let ((m, n), width) = (a.a.dim(), self.x.ncols());
        let columns = match detail {
            // The scaling of a wide system magnifies nothing, so its bound will do.
            _ if m < n => return Ok(None),
            Detail::Report if width > MEASURED_COLUMNS => return Ok(None),
            Detail::Report => (0..width).collect(),
            Detail::Check => self.to_measure.clone(),
        };
        let (steps, roundings) = self.errors_of(engine, a, &columns)?;
        let FactorQuality { diagnostics, bound: ErrorBound { scaled, .. }, .. } =
            self.system.quality;
        let mut all = Measured::default();
        for ((&k, step), rounding) in columns.iter().zip(steps.columns()).zip(roundings) {
            if self.sizes[k] == 0.0 && self.bounds[k].error == 0.0 {
                continue;
            }
            let noise = largest(step) + rounding + least_exponent::<T>().exp2() / T::ROUNDOFF;
            let mut relative_noise = noise / self.sizes[k];
            if m > n {
                // Through Âᴴ·r, errors of the step grow by κ once more, but never past the first-order bound.
                let grown = diagnostics.condition * (noise + scaled * self.residual_norms[k])
                    / self.sizes[k];
                relative_noise += grown.min(self.bounds[k].error);
            }
            let uncertainty = scaled * relative_noise;
            let measured = Measured::new::<T>(weighted(step, &self.c) / self.sizes[k], uncertainty);
            (self.errors[k], all) = (measured.estimate, all.max(measured));
        }
        self.steps = steps;
        Ok(Some(all.max(Measured::bounded(worst(self.errors.iter().copied())))))
    }

    fn refine(&mut self, engine: &Engine<T>, _: Scaled<T>) -> Result<bool> {
        if !engine.is_finite(self.steps.view()) {
            return Ok(false);
        }
        for (&k, step) in self.to_measure.iter().zip(self.steps.columns()) {
            self.x.column_mut(k).zip_mut_with(&step, |x, &step| *x = *x + step);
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
