//! The check of a solution from factors in single precision, which is refined as in dsgesv. It may only accept.
//!
//! A small residual does not show that the matrix is nonsingular, since a singular system may be consistent. So the
//! estimate of the condition number must be moderate, and a probe v is refined beside the right-hand sides, from Â·v.

use factor::engine::{Solver, condition};
use matcore::internal::{probe, worst};
use matcore::{Error, Float, Result};
use ndarray::{ArrayView2, aview1};
use strassen::engine::{Blocks, Engine, zeros};

use super::backward::{Backward, Criterion};
use super::certify::{Target, refine};
use super::limits::inherent_error;
use super::limits::mixed::{
    BACKWARD_GOAL, MAX_STEPS, accepts_condition, accepts_probe, backward_limit, forward_bound,
};
use super::{Evidence, Problem, Solved, System};

/// Estimates the condition number (gecon), and declines a matrix that is not clearly nonsingular. The bound is that of a
/// stable method, which [`converge`] then vouches for.
pub(crate) fn of_factors<T: Float>(
    engine: &Engine<T>,
    problem: &Problem<T>,
    rough: &dyn Solver<T>,
) -> Result<Evidence> {
    let condition = condition::of_scaled(engine, rough, problem.norm)?;
    if !accepts_condition::<T>(condition) {
        return Err(Error::ill_conditioned::<T>(condition));
    }
    let inherent = inherent_error::<T>(condition, rough.dim().0);
    // A measurement is only as good as an unrefined solution.
    let probe_error = (condition * T::SinglePrecision::ROUNDOFF).min(1.0);
    Ok(Evidence { condition, inherent, probe_error, ..problem.evidence() }
        .bounded_by(forward_bound(inherent)))
}

/// Refines the first solutions of A·X = B, and declines them unless they and the probe converge. Gives LAPACK's test ratio.
pub(crate) fn converge<T: Float>(
    engine: &Engine<T>,
    system: System<T>,
    a: ArrayView2<T>,
    solved: &mut Solved<T>,
) -> Result<f64> {
    let ((n, nrhs), a) = (solved.x.dim(), system.problem.view(a.view()));
    let [mut b, mut x] = [zeros(nrhs + 1, n)?, zeros(nrhs + 1, n)?].map(|m| m.reversed_axes());
    let all: Vec<usize> = (0..nrhs).collect();
    b.view_mut().cut_cols(nrhs).0.assign(&solved.scaled_rhs(engine, a, &all)?);
    b.column_mut(nrhs).assign(&aview1(&system.problem.images[0]));
    let (mut solutions, mut of_probe) = x.view_mut().cut_cols(nrhs);
    solutions.assign(&solved.x);
    of_probe.assign(&b.view().cut_cols(nrhs).1);
    system.solver.solve_in_place(engine, system.trans, of_probe)?;

    let limit = backward_limit(n);
    let target = Target::WhileGaining { goal: BACKWARD_GOAL, limit, steps: MAX_STEPS };
    let mut refined = Backward::new(system, Criterion::Normwise, b.view(), x);
    let backward = refine(engine, a, &mut refined, target)?.0.error;
    let errors = refined.x.column(nrhs).into_iter().zip(probe::<T>(0, n));
    let error = worst(errors.map(|(&x, v)| (x - v).modulus()));
    solved.x.assign(&refined.x.view().cut_cols(nrhs).0);
    let ratio = backward / n as f64;
    // Single precision cannot mend entries that are far smaller than the largest, but full factors can.
    let passes = backward <= limit
        && accepts_probe::<T>(error, system.evidence.condition, n)
        && solved.keeps_small_entries(engine, system, a)?;
    if passes { Ok(ratio) } else { Err(Error::Inaccurate { residual: ratio }) }
}
