//! An explicit inverse before the verdict: its left residual X·(Â·v) − v, and its refinement.

use std::ops::Add;

use matcore::internal::{Scaling, size};
use matcore::{Error, Float, Real};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::tuning::REFINED_ROWS;
use strassen::engine::{Blocks, Engine, Update, add_products, rows, steps, vectorized, zeros};

use super::baseline::probes;
use super::limits::{REFINEMENTS, natural_error, plain_condition};
use super::measure::{self, Measured};
use super::row_sums::{PROBES, RowSums};
use super::{
    Answer, Baseline, Bound, Detail, Evidence, Failure, Inverter, Rules, Verdict, absolute,
    hermitian, judge, residual, singular, underflow, worst,
};
use crate::scale::{Scaled, matching, sweep, top, weights};
use crate::structure::Found;
use crate::{Acceptance, Method, Options};

/// Where an inverse comes from, as far as its refinement must know.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// Cholesky's method, whose scaling is nearly the best. It is exactly Hermitian, and must stay so.
    Definite,
    /// Any other that is exactly Hermitian.
    Hermitian,
    /// A general method, on a Hermitian matrix.
    Unmirrored,
    /// The default elimination. That errs relative to whole rows, and so treats the zeros and small
    /// entries of a sparse matrix as uncertain. One step of refinement errs relative to each entry
    /// (Skeel, 1980).
    Default,
    Other,
}

impl Origin {
    pub(crate) fn of(options: &Options, found: &Found) -> Self {
        match (options.method, found.method) {
            (_, Method::Cholesky) => Self::Definite,
            (_, Method::Ldl) => Self::Hermitian,
            _ if found.is_hermitian() => Self::Unmirrored,
            (Method::Auto, Method::Brsi | Method::Lu | Method::GaussJordan) => Self::Default,
            _ => Self::Other,
        }
    }

    fn is_hermitian(self) -> bool {
        matches!(self, Self::Definite | Self::Hermitian)
    }
}

/// Of a residual.
#[derive(Clone, Copy, PartialEq)]
enum Precision {
    Working,
    Twice,
}

pub(crate) struct Explicit<'a, T> {
    /// It has contiguous rows.
    x: ArrayViewMut2<'a, T>,
    baseline: &'a Baseline<T>,
    origin: Origin,
    evidence: Evidence,
    bound: Bound,
    /// The binary logarithm of ‖C·X·R‖∞.
    log_size: f64,
    refinements: usize,
}

impl<'a, T: Float> Explicit<'a, T> {
    /// Measures `x` in one pass. From here on the engine's products are conventional.
    pub(crate) fn new(
        engine: &Engine<T>,
        baseline: &'a Baseline<T>,
        x: ArrayViewMut2<'a, T>,
        origin: Origin,
    ) -> Result<Self, Error> {
        engine.turn_off_strassen();
        let (evidence, bound) = Default::default();
        let mut inverse =
            Self { x, baseline, origin, evidence, bound, log_size: 0.0, refinements: 0 };
        inverse.examine(engine).map(|()| inverse)
    }

    /// The verdict on X. That of a Hermitian matrix is then made Hermitian, if it is not.
    ///
    /// Its errors no longer cancel in X·Â then, so that can multiply the residual by κ. If it does, X is
    /// first refined until those errors are gone. Where even that fails, it stays as it was.
    pub(crate) fn judge(
        &mut self,
        engine: &Engine<T>,
        rules: Rules,
        a: Option<Scaled<T>>,
    ) -> Result<Verdict, Failure> {
        let verdict = judge(engine, rules, a, self)?;
        if self.origin != Origin::Unmirrored {
            return Ok(verdict);
        }
        let accepted = engine.to_owned(self.x.view())?;
        let refinable = a.filter(|_| rules.acceptance == Acceptance::Trusted);
        self.origin = Origin::Hermitian;
        for refine_with in [None].into_iter().chain(refinable.map(Some)) {
            if let Some(a) = refine_with {
                self.converge(engine, a)?;
            }
            hermitian::mirror(self.x.view_mut(), &self.baseline.scaling);
            self.examine(engine)?;
            match judge(engine, rules.once_more(), a, self) {
                Ok(last) => {
                    let refined = verdict.refined || last.refined || refine_with.is_some();
                    return Ok(Verdict { refined, ..last });
                }
                Err(failure @ Failure { error: Error::OutOfMemory { .. }, .. }) => {
                    return Err(failure);
                }
                Err(_) => engine.copy(self.x.view_mut(), accepted.view()),
            }
        }
        Ok(self.examine(engine).map(|()| verdict)?)
    }

    /// Newton's steps in twice the precision, until X has stopped changing.
    fn converge(&mut self, engine: &Engine<T>, a: Scaled<T>) -> Result<(), Error> {
        for _ in 0..2 * REFINEMENTS {
            // The next step would be the square of this one.
            if self.newton(engine, a, Precision::Twice)? <= T::ROUNDOFF.sqrt() / 4.0 {
                break;
            }
        }
        Ok(())
    }

    /// X ← X + (I − X·Â)·X, a band of rows at a time. Gives the size of the step over that of X.
    fn newton(
        &mut self,
        engine: &Engine<T>,
        a: Scaled<T>,
        precision: Precision,
    ) -> Result<f64, Error> {
        let (n, mut change) = (self.x.nrows(), 0.0);
        for band in steps(n, REFINED_ROWS) {
            // (I − X·Â)ᵀ = I − Âᵀ·Xᵀ
            let mut identity = zeros(n, band.len())?;
            identity.view_mut().cut_rows(band.start).1.diag_mut().fill(T::one());
            let (b, x) = (identity.view(), self.x.view().block(band.clone(), 0..n).reversed_axes());
            let defect = match precision {
                Precision::Working => residual::rounded(engine, a.transposed(), b, x)?,
                Precision::Twice => residual::accurate(engine, a.transposed(), b, x)?.high,
            };
            let mut step = zeros(band.len(), n)?;
            engine.product(step.view_mut(), Update::Fresh, defect.t(), self.x.view());
            let mut rows = self.x.view_mut().block(band, 0..n);
            rows.zip_mut_with(&step, |x, &step| *x = *x + step);
            if precision == Precision::Twice {
                change = worst([change, measure::largest(&step) / measure::largest(&rows)]);
            }
        }
        Ok(change)
    }

    /// What underflow will add to the error when the scaling is undone.
    pub(crate) fn underflow(&self) -> f64 {
        underflow::<T>(self.log_size) * self.x.nrows() as f64
    }

    fn examine(&mut self, engine: &Engine<T>) -> Result<(), Error> {
        let (n, baseline) = (self.x.nrows(), self.baseline);
        let Scaling { rows: r, cols: c } = &baseline.scaling;
        let log_scale = f64::from(top(r) + top(c));
        let (r, c): (Vec<_>, _) =
            (weights(r).into_iter().map(T::Real::from_f64).collect(), weights(c));
        let measure =
            |_, x: ArrayViewMut2<T>, by_row: &mut [RowSums<T>], by_col: &mut [T::Real]| {
                vectorized(
                    #[inline(always)]
                    || {
                        for (row, sums) in rows(&x).zip(by_row) {
                            *sums = RowSums::of(row, &baseline.images, |x, y| x * y, &r, by_col);
                        }
                    },
                );
            };
        let (by_row, by_col) = sweep(engine, None, self.x.view_mut(), T::Real::add, measure)?;
        let condition = baseline.norm * worst(by_col.into_iter().map(Into::into));
        let (probes, unit) = (probes::<T>(n), baseline.larger_norm() * T::ROUNDOFF);
        let (mut defects, mut squares, mut backward) = ([0.0; PROBES], [0.0; PROBES], 0.0);
        // With E = X·Â − I, the error of X is E·X. So row i of C·X·R errs by cᵢ·‖Eᵢ‖·‖X·R‖.
        let [mut scaled, mut unscaled, mut widest, mut result, mut longest] = [0.0; 5];
        for (i, (sums, yardstick)) in by_row.iter().zip(self.yardsticks(&by_row, &c)).enumerate() {
            // The probes may have been lucky, so no row is taken to be better than is usual.
            let mut row_error = (unit * sums.norm).min(condition * T::ROUNDOFF);
            for k in 0..PROBES {
                let error: f64 = size(sums.products[k] - T::one().times(probes[k][i])).into();
                (defects[k], squares[k]) = (defects[k] + error, squares[k] + error * error);
                (backward, row_error) =
                    (worst([backward, error / yardstick]), worst([row_error, error]));
            }
            (scaled, unscaled) = (worst([scaled, row_error]), worst([unscaled, c[i] * row_error]));
            widest = worst([widest, sums.weighted_norm]);
            (result, longest) =
                (worst([result, c[i] * sums.weighted_norm]), worst([longest, sums.norm]));
        }
        let defect = worst(defects);
        self.evidence = Evidence {
            condition,
            ratio: worst([defect / (n as f64 * condition * T::ROUNDOFF)]),
            backward: backward / unit,
            doubt: defect.max(condition * T::ROUNDOFF),
            stray: worst(squares).sqrt(),
        };
        let natural = natural_error::<T>(condition.max(baseline.row_norm * longest), n);
        self.bound = Bound { natural, scaled, error: worst([unscaled * (widest / result)]) };
        self.log_size = result.log2() + log_scale;
        Ok(())
    }

    /// What the residual of each row of X is measured against: the row's norm. If Â is dense, a row
    /// below the mean gets the mean, unless its weight in `c` will magnify it. A sparse matrix may
    /// determine its small rows far better.
    fn yardsticks(&self, by_row: &[RowSums<T>], c: &[f64]) -> Vec<f64> {
        let mut norms: Vec<f64> = by_row.iter().map(|sums| sums.norm).collect();
        if !self.baseline.is_sparse() {
            let n = norms.len() as f64;
            let mean = norms.iter().sum::<f64>() / n;
            let unscaled_mean = norms.iter().zip(c).map(|(norm, c)| norm * c).sum::<f64>() / n;
            norms
                .iter_mut()
                .zip(c)
                .for_each(|(norm, c)| *norm = norm.max(mean.min(unscaled_mean / c)));
        }
        norms
    }

    /// The relative error that a change of ε in each entry of A can make in A⁻¹·v, for a probe v.
    fn sensitivity(
        &self,
        engine: &Engine<T>,
        a: Scaled<T>,
        r: &[f64],
        c: &[f64],
    ) -> Result<f64, Error> {
        let y = self.apply(engine, measure::probe_columns(r, 1)?.view())?;
        let sizes: Vec<f64> = y.iter().map(|y| y.modulus()).collect();
        let changes =
            absolute::of_matrix(engine, self.x.view(), &absolute::of_scaled(engine, a, &sizes)?);
        let norm = |v: &[f64]| worst(v.iter().zip(c).map(|(x, c)| x * c));
        Ok(T::ROUNDOFF * norm(&changes) / norm(&sizes))
    }
}

impl<T: Float> Inverter<T> for Explicit<'_, T> {
    fn evidence(&self) -> Evidence {
        self.evidence
    }

    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>, Error> {
        let mut products = zeros(v.ncols(), v.nrows())?;
        add_products(products.view_mut(), self.x.view(), engine.to_owned(v.t())?.view());
        Ok(products.reversed_axes())
    }

    fn better_scaling(&self, engine: &Engine<T>, a: Scaled<T>) -> Result<Option<Scaling>, Error> {
        if self.origin.is_hermitian() {
            return Ok(None);
        }
        singular::bauer_scaling(engine, a, self.x.view())
    }
}

impl<T: Float> Answer<T> for Explicit<'_, T> {
    fn bound(&self) -> Bound {
        self.bound
    }

    fn wants_a_look(&self) -> bool {
        matches!((self.origin, self.refinements), (Origin::Default | Origin::Unmirrored, 0))
            && self.baseline.is_sparse()
            && self.evidence.condition >= plain_condition::<T>()
    }

    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: Scaled<T>,
        detail: Detail,
    ) -> Result<Option<Measured>, Error> {
        let (r, c) = (weights(a.rows), weights(a.cols));
        let mut measured = measure::of_inverse(engine, a, self, self.bound, (&r, &c), detail)?;
        if detail == Detail::Verdict && self.wants_a_look() {
            measured.explained = Some(self.sensitivity(engine, a, &r, &c)?);
        }
        Ok(Some(measured))
    }

    /// One of Newton's steps.
    ///
    /// The first takes 4n³ operations, and mends all that is due to the method. The others take the
    /// residual in twice the precision, at about ten times the cost, and mend what is due to
    /// cancellation. Only those leave an X so near the truth that it can be made Hermitian again.
    fn refine(&mut self, engine: &Engine<T>, a: Scaled<T>) -> Result<bool, Error> {
        let is_first = self.refinements == 0 && !self.origin.is_hermitian();
        self.newton(engine, a, if is_first { Precision::Working } else { Precision::Twice })?;
        if self.origin.is_hermitian() {
            hermitian::mirror(self.x.view_mut(), &self.baseline.scaling);
        }
        self.refinements += 1;
        self.examine(engine).map(|()| true)
    }

    fn fitted_scaling(&self, a: Scaled<T>) -> Option<Scaling> {
        let ones = vec![Some(0); a.rows.len()];
        (self.origin != Origin::Definite)
            .then(|| matching::scaling_for(a.a, &ones, (a.rows, a.cols)))?
    }
}
