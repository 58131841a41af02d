//! The backward errors of solutions of a square system, which refinement reduces.

use matcore::internal::{larger, larger_part, largest, times_power_of_two, worst};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Engine, rows};

use super::certify::{Refinable, Target, refine};
use super::limits::{
    MAX_COMPONENTWISE_STEPS, MEASURED_COLUMNS, SMALL_ENTRY, componentwise_goal, least_exponent,
};
use super::measure::Measured;
use super::{Detail, Rules, Solved, System, residual, select};
use crate::scale::Scaled;
use crate::{Acceptance, Method};

/// How a residual r = b − Â·x is measured. The error is always ‖r‖ / (‖Â‖·‖x‖·ε) in the ∞-norm.
#[derive(Clone, Copy)]
pub(super) enum Criterion {
    Normwise,
    /// Only the equations count whose |r| is above this many times ε·(|Â|·|x| + |b|) (Oettli and Prager, 1964). If there
    /// is none, each entry of x is as accurate as small relative changes of the data allow.
    ///
    /// The others are left out of the correction too. Their rounding errors would keep it as large as ε·‖x‖, and its own
    /// errors would then swamp any entry below ε²·‖x‖.
    Componentwise(f64),
}

/// Solutions X of Â·X = B.
pub(super) struct Backward<'a, T> {
    system: System<'a, T>,
    criterion: Criterion,
    b: ArrayView2<'a, T>,
    pub x: Array2<T>,
    /// B − Â·X, as last measured.
    residual: Array2<T>,
}

impl<'a, T: Float> Backward<'a, T> {
    pub(super) fn new(
        system: System<'a, T>,
        criterion: Criterion,
        b: ArrayView2<'a, T>,
        x: Array2<T>,
    ) -> Self {
        Self { system, criterion, b, x, residual: Array2::zeros((0, 0)) }
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for Backward<'_, T> {
    fn measure(&mut self, engine: &Engine<T>, a: Scaled<T>, _: Detail) -> Result<Measured> {
        let (b, x) = (self.b.view(), self.x.view());
        self.residual = match self.criterion {
            Criterion::Normwise => residual::rounded(engine, a, b, x)?,
            Criterion::Componentwise(limit) => {
                let mut r = residual::accurate(engine, a, b, x)?.high;
                // Underflow leaves an equation whose terms are all below this no small relative residual.
                let floor = least_exponent::<T>().exp2() / T::ROUNDOFF / T::ROUNDOFF;
                for (k, mut r) in r.columns_mut().into_iter().enumerate() {
                    let sizes: Vec<f64> = x.column(k).iter().map(|x| x.modulus()).collect();
                    let terms = residual::absolute(engine, a, &sizes)?;
                    for ((r, terms), b) in r.iter_mut().zip(terms).zip(b.column(k)) {
                        if r.modulus() <= limit * T::ROUNDOFF * (terms + b.modulus() + floor) {
                            *r = T::zero();
                        }
                    }
                }
                r
            }
        };
        let of_column = |k| match largest(self.residual.column(k)) {
            0.0 => 0.0,
            size => size / largest(x.column(k)),
        };
        let error = worst((0..x.ncols()).map(of_column))
            / (self.system.problem.larger_norm() * T::ROUNDOFF);
        Ok(Measured::estimated(error, error))
    }

    /// x ← x + Â⁻¹·r (getrs)
    fn correct(&mut self, engine: &Engine<T>, _: Scaled<T>) -> Result<bool> {
        self.system.solver.solve_in_place(engine, self.system.trans, self.residual.view_mut())?;
        let is_finite = engine.is_finite(self.residual.view());
        if is_finite {
            self.x.zip_mut_with(&self.residual, |x, &step| *x = *x + step);
        }
        Ok(is_finite)
    }
}

impl<T: Float> Solved<'_, T> {
    /// The columns whose componentwise backward error may be large although the normwise one is small. That takes an
    /// equation whose terms are all small, and three terms of each are looked at.
    fn with_small_entries(&self, a: Scaled<T>) -> Vec<usize> {
        let (size, width) = (|x: T| Into::<f64>::into(larger_part(x)), self.x.ncols());
        let (mut peaks, mut least) = (vec![0.0; width], vec![f64::INFINITY; width]);
        for row in rows(&self.x) {
            for ((&x, peak), least) in row.iter().zip(&mut peaks).zip(&mut least) {
                (*peak, *least) = (larger(*peak, size(x)), least.min(size(x)));
            }
        }
        let is_doubtful = |&k: &usize| {
            let (x, small) = (self.x.column(k), SMALL_ENTRY * peaks[k]);
            let scaled = |x: T, power: i32| times_power_of_two(size(x), power);
            let term = |i: usize, j: usize| scaled(a.a[[i, j]], a.rows[i] + a.cols[j]) * size(x[j]);
            let peak = || x.iter().position(|&x| size(x) == peaks[k]).unwrap_or(0);
            let is_small = |i: usize, peak: usize| {
                scaled(self.b[[i, k]], a.rows[i] + self.shifts[k]) < small
                    && term(i, i) < small
                    && term(i, peak) < small
            };
            least[k] < small && Some(peak()).is_some_and(|p| (0..x.len()).any(|i| is_small(i, p)))
        };
        (0..width).filter(is_doubtful).collect()
    }

    /// Whether each column has a componentwise backward error within what that of its larger entries may be.
    pub(super) fn keeps_small_entries(
        &self,
        engine: &Engine<T>,
        system: System<T>,
        a: Scaled<T>,
    ) -> Result<bool> {
        let columns = self.with_small_entries(a);
        if columns.is_empty() {
            return Ok(true);
        }
        let (b, x) = (self.scaled_rhs(engine, a, &columns)?, select(self.x.view(), &columns)?);
        let mut all =
            Backward::new(system, Criterion::Componentwise(1.0 / SMALL_ENTRY), b.view(), x);
        Ok(all.measure(engine, a, Detail::Check)?.error == 0.0)
    }

    /// Refines the columns whose entries differ widely, until their componentwise backward error is small or stalls. Of many
    /// such columns a sample is tried, and the others follow only if one of those needs it.
    pub(crate) fn refine_small_entries(
        &mut self,
        engine: &Engine<T>,
        rules: Rules,
        system: System<T>,
        a: Scaled<T>,
    ) -> Result {
        // Substitution in a triangle already has a small componentwise backward error.
        let is_triangle = matches!(rules.method, Method::Triangular | Method::Diagonal);
        if rules.acceptance != Acceptance::Trusted || is_triangle {
            return Ok(());
        }
        let all = self.with_small_entries(a);
        let mut mend = |columns: &[usize]| {
            let (b, x) = (self.scaled_rhs(engine, a, columns)?, select(self.x.view(), columns)?);
            let mut some = Backward::new(
                system,
                Criterion::Componentwise(componentwise_goal(b.nrows())),
                b.view(),
                x,
            );
            let target = Target::WhileGaining {
                goal: 0.0,
                limit: f64::INFINITY,
                steps: MAX_COMPONENTWISE_STEPS,
            };
            let refined = refine(engine, a, &mut some, target)?.1;
            columns
                .iter()
                .zip(some.x.columns())
                .for_each(|(&k, x)| self.x.column_mut(k).assign(&x));
            Ok::<_, Error>(refined)
        };
        let stride = all.len().div_ceil(MEASURED_COLUMNS);
        let refined = stride > 0 && mend(&Vec::from_iter(all.iter().copied().step_by(stride)))?;
        if refined && stride > 1 {
            mend(&all)?;
        }
        self.refined = refined;
        Ok(())
    }
}
