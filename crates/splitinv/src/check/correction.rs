//! One step of iterative refinement for a system of any shape and rank, from residuals in twice the precision.
//!
//! The minimum-norm least-squares solution x of Â·x = b has Âᴴ·(b − Â·x) = 0, and lies in the range of Âᴴ.
//! With X for the computed pseudo-inverse, the correction restores both conditions:
//!
//! | step | needed if | formula |
//! |---|---|---|
//! | move x into the range of Âᴴ | Â has a null space | s = x − Âᴴ·(Xᴴ·x) |
//! | form the residual | always | r = b − Â·(x − s) |
//! | solve for it | Â has full row rank | δ = X·r − s |
//! | solve the seminormal equations (Björck, 1987) | Â does not | δ = X·Xᴴ·(Âᴴ·r) − s |
//!
//! The residual of least squares stays large, so X·r would err as much as x does. Âᴴ·r is small.

use factor::engine::{Orientation, Solver, conjugate, solve_adjoint};
use matcore::internal::largest;
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2, Axis};
use strassen::engine::{Blocks, Engine, zeros};

use super::limits::least_exponent;
use super::measure::length;
use super::{System, residual};
use crate::scale::Scaled;

pub(super) struct Correction<T> {
    /// δ, which to first order is the error of x with its sign changed.
    pub steps: Array2<T>,
    sources: Vec<Sources>,
}

/// The sizes that the rounding errors in one column of δ are proportional to.
#[derive(Clone, Copy, Default)]
struct Sources {
    /// What passes through X once: δ, s and the rounding errors of r.
    linear: f64,
    /// ‖Xᴴ·Âᴴ·r‖₂, which is the part of r in the range of Â.
    projected: f64,
    /// The rounding errors of Âᴴ·r, over ε.
    gradient: f64,
    /// The largest entry of x.
    solution: f64,
    /// ‖r‖₂.
    residual: f64,
}

/// A conjugated copy.
fn conjugated<T: Float>(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Array2<T>> {
    let mut copy = engine.to_owned(a)?;
    conjugate(engine, copy.view_mut());
    Ok(copy)
}

impl<T: Float> Correction<T> {
    /// The correction of the solutions `x`. `a` is the matrix of the system, which `solver` solves under `trans`.
    pub(super) fn of(
        engine: &Engine<T>,
        a: Scaled<T>,
        solver: &dyn Solver<T>,
        trans: Orientation,
        b: ArrayView2<T>,
        x: ArrayView2<T>,
    ) -> Result<Self> {
        let ((m, n), nrhs) = (a.a.dim(), b.ncols());
        let (mut work, mut sources) = (zeros(m.max(n), nrhs)?, vec![Sources::default(); nrhs]);
        let mut r = residual::accurate(engine, a, b, x)?;
        let mut null_part = None;
        if solver.rank() < n {
            work.view_mut().cut_rows(n).0.assign(&x);
            solve_adjoint(engine, solver, trans, work.view_mut())?;
            // The conjugate of s is x̄ − Âᵀ·t̄, for t = Xᴴ·x.
            let (x, t) = (conjugated(engine, x)?, conjugated(engine, work.view().cut_rows(m).0)?);
            let mut s = residual::accurate(engine, a.transposed(), x.view(), t.view())?.high;
            s.mapv_inplace(|s| -s.conjugate());
            let moved = residual::accurate(engine, a, r.high.view(), s.view())?;
            r.low.zip_mut_with(&moved.low, |low, &more| *low = *low + more);
            (r.high, null_part) = (moved.high, Some(s));
        }
        if solver.rank() < m {
            // The conjugate of −Âᴴ·r is −Âᵀ·r̄, for both parts of r.
            let mut g = zeros(n, nrhs)?;
            for part in [&r.high, &r.low] {
                let part = conjugated(engine, part.view())?;
                let sum = residual::accurate(engine, a.transposed(), g.view(), part.view())?;
                for (k, sources) in sources.iter_mut().enumerate() {
                    // The m rounding errors that are summed have either sign.
                    sources.gradient += sum.rounding[k] / (m as f64).sqrt() + largest(g.column(k));
                }
                g = sum.high;
            }
            work.view_mut().cut_rows(n).0.zip_mut_with(&g, |to, g| *to = -g.conjugate());
            solve_adjoint(engine, solver, trans, work.view_mut())?;
            for (k, sources) in sources.iter_mut().enumerate() {
                sources.projected = length(work.view().cut_rows(m).0.column(k));
                sources.residual = length(r.high.column(k));
            }
        } else {
            work.view_mut().cut_rows(m).0.assign(&r.high);
        }
        solver.solve_in_place(engine, trans, work.view_mut())?;
        work.slice_axis_inplace(Axis(0), (0..n).into());
        if let Some(minus_s) = &null_part {
            work.zip_mut_with(minus_s, |step, &minus_s| *step = *step + minus_s);
        }
        for (k, sources) in sources.iter_mut().enumerate() {
            let s = null_part.as_ref().map_or(0.0, |s| largest(s.column(k)));
            sources.linear = largest(work.column(k)) + r.rounding[k] + s;
            sources.solution = largest(x.column(k));
        }
        Ok(Self { steps: work, sources })
    }

    /// A bound on the error in each entry of column `k` of δ.
    pub(super) fn uncertainty(&self, system: &System<T>, k: usize) -> f64 {
        let Sources { linear, projected, gradient, solution, residual } = self.sources[k];
        let (evidence, norm) = (system.evidence, system.norm());
        let inverse_norm = evidence.condition / norm;
        let underflow = least_exponent::<T>().exp2() / T::ROUNDOFF;
        // What passes through X·Xᴴ is magnified by κ once more.
        let quadratic = inverse_norm * (projected + gradient / norm);
        // The singular values that were dropped carry a share of the error of x into δ.
        let truncation = evidence.truncation * (solution + inverse_norm * residual);
        evidence.scaled_error.max(evidence.probe_error)
            * (linear + underflow + quadratic + truncation)
    }
}
