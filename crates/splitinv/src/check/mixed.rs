//! Iterative refinement from factors in single precision, as in dsgesv, and the check that it needs.
//!
//! A small residual does not show that the matrix is nonsingular, since a singular system may be consistent. So the
//! estimate of the condition number must be moderate, and a probe v is refined beside the right-hand sides, from Â·v.

use std::sync::OnceLock;

use factor::engine::{Orientation, Solver};
use matcore::internal::probe;
use matcore::{Error, Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2, Axis, aview1};
use strassen::engine::{Blocks, Engine, zeros};

use super::condition::norm_of_inverse;
use super::limits::mixed::{
    BACKWARD_GOAL, MAX_STEPS, SMALL_ENTRY, accepts_condition, accepts_probe, backward_limit,
    forward_bound,
};
use super::limits::{CONDITION_UNDERESTIMATE, inherent_error, well_conditioned_limit};
use super::measure::largest;
use super::{
    Diagnostics, Equilibrated, ErrorBound, FactorQuality, System, absolute, residual, worst,
};
use crate::scale::Scaled;

/// A solver for Â that refines the solutions of a rougher one.
pub(crate) struct RefinedSolver<'a, T> {
    rough: &'a dyn Solver<T>,
    a: Scaled<'a, T>,
    equilibrated: &'a Equilibrated<T>,
    condition: f64,
    /// The backward error of the solution that was checked.
    backward: OnceLock<f64>,
}

impl<'a, T: Float> RefinedSolver<'a, T> {
    /// Estimates the condition number (gecon), and refuses a matrix that is not clearly nonsingular.
    pub(crate) fn new(
        engine: &Engine<T>,
        rough: &'a dyn Solver<T>,
        equilibrated: &'a Equilibrated<T>,
        a: ArrayView2<'a, T>,
    ) -> Result<Self> {
        let early_exit =
            well_conditioned_limit::<T>() / CONDITION_UNDERESTIMATE / equilibrated.norm;
        let condition =
            worst([equilibrated.norm * norm_of_inverse(engine, rough, None, early_exit)?]);
        if !accepts_condition::<T>(condition) {
            return Err(Error::ill_conditioned::<T>(condition));
        }
        Ok(Self {
            rough,
            a: equilibrated.view(a),
            equilibrated,
            condition,
            backward: OnceLock::new(),
        })
    }

    /// This solver with the quality that [`Solver::solve_with_residuals`] vouches for: that of a stable method.
    pub(crate) fn system(&self) -> System<'_, T> {
        let (condition, equilibrated) = (self.condition, self.equilibrated);
        let inherent = inherent_error::<T>(condition, self.dim().0);
        let error = forward_bound(inherent);
        let quality = FactorQuality {
            diagnostics: Diagnostics {
                condition,
                row_norm: equilibrated.row_norm,
                ..Diagnostics::default()
            },
            bound: ErrorBound { inherent, scaled: error, error },
            ..FactorQuality::default()
        };
        System { solver: self, trans: Orientation::Plain, equilibrated, quality }
    }

    /// LAPACK's test ratio of the solution that was checked.
    pub(crate) fn ratio(&self) -> f64 {
        self.backward.get().map_or(0.0, |backward| backward / self.dim().0 as f64)
    }

    /// Replaces B by the solution, and gives its backward error. It stops early if the steps gain too little to
    /// reach the limit.
    fn refine(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut x: ArrayViewMut2<T>,
    ) -> Result<f64> {
        let (b, limit) = (engine.to_owned(x.view())?, backward_limit(x.nrows()));
        let unit = self.equilibrated.larger_norm() * T::ROUNDOFF;
        self.rough.solve_in_place(engine, trans, x.view_mut())?;
        let (mut previous, mut steps_left) = (f64::INFINITY, MAX_STEPS as i32);
        loop {
            // r = b − Â·x (gemv)
            let mut r = residual::rounded(engine, self.a.oriented(trans), b.view(), x.view())?;
            let of_column = |k| match largest(r.column(k)) {
                0.0 => 0.0,
                size => size / largest(x.column(k)),
            };
            let backward = worst((0..x.ncols()).map(of_column)) / unit;
            let rate = backward / previous;
            let can_gain = rate < 0.5 && backward * rate.powi(steps_left) <= limit;
            if backward <= BACKWARD_GOAL || steps_left == 0 || !can_gain {
                return Ok(backward);
            }
            // x ← x + Â⁻¹·r (sgetrs)
            self.rough.solve_in_place(engine, trans, r.view_mut())?;
            x.zip_mut_with(&r, |x, &step| *x = *x + step);
            (previous, steps_left) = (backward, steps_left - 1);
        }
    }

    /// Whether the solutions `x` are accurate enough in small entries, which a sparse matrix may determine well.
    fn keeps_small_entries(
        &self,
        engine: &Engine<T>,
        b: ArrayView2<T>,
        x: ArrayView2<T>,
    ) -> Result<bool> {
        for k in (0..x.ncols()).filter(|_| self.equilibrated.is_sparse()) {
            let sizes: Vec<f64> = x.column(k).iter().map(|x| x.modulus()).collect();
            let small = SMALL_ENTRY * worst(sizes.iter().copied());
            if sizes.iter().all(|&size| size >= small) {
                continue;
            }
            // |b − Â·x| ≤ ω·(|Â|·|x| + |b|) (Oettli and Prager, 1964)
            let (b, x) = (b.column(k).insert_axis(Axis(1)), x.column(k).insert_axis(Axis(1)));
            let (r, terms) = (
                residual::rounded(engine, self.a, b, x)?,
                absolute::of_scaled(engine, self.a, &sizes)?,
            );
            let is_within = |((r, b), terms): ((&T, &T), f64)| {
                SMALL_ENTRY * r.modulus() <= T::ROUNDOFF * (terms + b.modulus())
            };
            if !r.iter().zip(b).zip(terms).all(is_within) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl<T: Float> Solver<T> for RefinedSolver<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.rough.dim()
    }

    /// This serves only to measure a solution that has passed, so it refuses nothing.
    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        self.refine(engine, trans, b).map(drop)
    }

    /// Solves with Â, and refuses the solution unless it and the probe have converged.
    fn solve_with_residuals(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result<Vec<f64>> {
        assert_eq!(trans, Orientation::Plain, "the image of the probe is that under Â");
        let (n, nrhs) = b.dim();
        let mut x = zeros(nrhs + 1, n)?.reversed_axes();
        x.view_mut().cut_cols(nrhs).0.assign(&b);
        x.column_mut(nrhs).assign(&aview1(&self.equilibrated.images[0]));
        let backward = self.refine(engine, trans, x.view_mut())?;
        let error =
            worst(x.column(nrhs).iter().zip(probe::<T>(0, n)).map(|(&x, v)| (x - v).modulus()));
        let x = x.view().cut_cols(nrhs).0;
        if backward > backward_limit(n)
            || !accepts_probe::<T>(error, self.condition, n)
            || !self.keeps_small_entries(engine, b.view(), x)?
        {
            return Err(Error::Inaccurate { residual: backward / n as f64 });
        }
        self.backward.get_or_init(|| backward);
        b.assign(&x);
        Ok(vec![0.0; nrhs])
    }
}
