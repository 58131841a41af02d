//! The inverse of a matrix on a process grid: equilibrate, invert by the caller's method, check, and unscale.

use matcore::internal::Scaling;
use matcore::{Error, Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::Engine;

use crate::check::{Demands, Detail, Evidence, Failure, Problem, distributed};
use crate::scale::Scaler;
use crate::scale::grid::{ProcessGrid, equilibrating, local_scaling, matching};
use crate::{Acceptance, Cause, Method, Report, Retry};

/// An inverse that has passed.
#[derive(Clone, Copy, Debug)]
pub struct Accepted {
    /// What was measured of it.
    pub evidence: Evidence,
    /// Why the first attempt was given up, if it was.
    pub retry: Option<Cause>,
}

impl Accepted {
    /// The report on an inverse by Gauss-Jordan elimination.
    pub fn report(self) -> Report {
        let method = Method::GaussJordan;
        let retry = self.retry.map(|cause| Retry { method, used_strassen: false, cause });
        self.evidence
            .describe(Report { retries: Vec::from_iter(retry), ..Report::unmeasured(method) })
    }
}

/// Writes this process's part of the inverse to `x`, which has the shape of its part `a` and contiguous
/// rows. `method` replaces its part of the scaled matrix by that of the inverse.
///
/// There are at most three attempts. The errors that lead to another come from replicated numbers, so all processes
/// get them at the same point.
pub fn invert<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    demands: Demands,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
    method: impl Fn(ArrayViewMut2<T>) -> Result,
) -> Result<Accepted> {
    if grid.order() == 0 {
        return Ok(Accepted { evidence: Evidence::of_figures([0.0, 1.0, 1.0, 0.0]), retry: None });
    }
    // X = Â⁻¹
    let attempt = |problem: &Problem<T>, mut x: ArrayViewMut2<T>| {
        method(x.view_mut())?;
        distributed::check(engine, grid, demands, problem, a, x)
    };
    // Â = R·A·C
    let scaling = equilibrating(engine, grid, a)?;
    let mut problem = distributed::scale(engine, grid, a, x.view_mut(), scaling)?;
    let (mut evidence, retry) = match attempt(&problem, x.view_mut()) {
        Ok(evidence) => (evidence, None),
        Err(Failure { error: refusal, better, .. }) => {
            // Only the default acceptance can tell that a new scaling has not just hidden a zero pivot.
            let cause = cause_of(&refusal).filter(|_| demands.acceptance == Acceptance::Trusted);
            let cause = cause.ok_or(refusal.clone())?;
            let mut others = matching(grid, a, &problem.scaling)?.into_iter().chain(better);
            loop {
                let scaling = others.next().ok_or(refusal.clone())?;
                problem = distributed::scale(engine, grid, a, x.view_mut(), scaling)?;
                match attempt(&problem, x.view_mut()).map_err(Error::from) {
                    Err(error) if cause_of(&error).is_some() => {}
                    outcome => break (outcome?, Some(cause)),
                }
            }
        }
    };
    // A⁻¹ = C·X·R
    let Scaling { rows, cols } = &problem.scaling;
    let undo = local_scaling(grid, cols, rows);
    Scaler::new(&undo.rows, &undo.cols).scale(engine, x.view_mut())?;
    if demands.detail == Detail::Report {
        evidence.given_condition =
            Some(distributed::condition(engine, grid, [a.view(), x.view()])?);
    }
    Ok(Accepted { evidence, retry })
}

/// The cause of a refusal that another scaling may avoid.
fn cause_of(error: &Error) -> Option<Cause> {
    match error {
        Error::Singular { .. } | Error::IllConditioned { .. } => Some(Cause::Condition),
        Error::Inaccurate { .. } => Some(Cause::Residual),
        _ => None,
    }
}
