//! The inverse of a matrix on a process grid: equilibrate, invert by the caller's method, check, and unscale.

use matcore::internal::Scaling;
use matcore::{Error, Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::Engine;

use crate::check::distributed::{self, ProcessGrid, local_scaling};
use crate::check::{Detail, Equilibrated};
use crate::scale::Scaler;
use crate::{Acceptance, Cause, Method, Report, Retry};

/// What was measured of an inverse, in a form that can be sent.
#[derive(Clone, Copy, Debug)]
pub struct Measurements {
    /// The error, the condition numbers of A and of Â, and the residual.
    pub figures: [f64; 4],
    /// Why the first attempt was given up, if it was.
    pub retry: Option<Cause>,
}

impl Measurements {
    /// The report on an inverse by Gauss-Jordan elimination.
    pub fn report(self) -> Report {
        let [relative_error, condition, scaled_condition, residual] = self.figures;
        let method = Method::GaussJordan;
        let retries =
            Vec::from_iter(self.retry.map(|cause| Retry { method, used_strassen: false, cause }));
        Report {
            relative_error,
            condition,
            scaled_condition,
            residual,
            retries,
            ..Report::unmeasured(method)
        }
    }
}

/// Writes this process's part of the inverse to `x`, which has the shape of its part `a` and contiguous
/// rows. `method` replaces its part of the scaled matrix by that of the inverse.
///
/// There are at most two attempts. The errors that lead to the second come from replicated numbers, so all processes
/// get them at the same point.
pub fn invert<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    (acceptance, detail): (Acceptance, Detail),
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
    method: impl Fn(ArrayViewMut2<T>) -> Result,
) -> Result<Measurements> {
    if grid.order() == 0 {
        return Ok(Measurements { figures: [0.0, 1.0, 1.0, 0.0], retry: None });
    }
    // X = Â⁻¹
    let attempt = |equilibrated: &Equilibrated<T>, mut x: ArrayViewMut2<T>| {
        method(x.view_mut())?;
        distributed::check(engine, grid, (acceptance, detail), equilibrated, a, x)
    };
    // Â = R·A·C
    let mut equilibrated = distributed::equilibrate(engine, grid, a, x.view_mut())?;
    let (accepted, retry) = match attempt(&equilibrated, x.view_mut()) {
        Ok(accepted) => (accepted, None),
        Err(refusal) => {
            // Only the default acceptance can tell that a new scaling has not just hidden a zero pivot.
            let cause = cause_of(&refusal).filter(|_| acceptance == Acceptance::Trusted);
            let cause = cause.ok_or(refusal.clone())?;
            let scaling = distributed::matching(grid, a, &equilibrated.scaling)?;
            equilibrated =
                distributed::scale(engine, grid, a, x.view_mut(), scaling.ok_or(refusal.clone())?)?;
            match attempt(&equilibrated, x.view_mut()) {
                Err(error) if cause_of(&error).is_some() => return Err(refusal),
                second => (second?, Some(cause)),
            }
        }
    };
    // A⁻¹ = C·X·R
    let Scaling { rows, cols } = &equilibrated.scaling;
    let undo = local_scaling(grid, cols, rows);
    Scaler::new(&undo.rows, &undo.cols).scale(engine, x.view_mut())?;
    let condition = match detail {
        Detail::Report => distributed::condition(engine, grid, [a.view(), x.view()])?,
        Detail::Check => accepted.diagnostics.condition,
    };
    let figures =
        [accepted.error, condition, accepted.diagnostics.condition, accepted.diagnostics.ratio];
    Ok(Measurements { figures, retry })
}

/// The cause of a refusal that another scaling may avoid.
fn cause_of(error: &Error) -> Option<Cause> {
    match error {
        Error::Singular { .. } | Error::IllConditioned { .. } => Some(Cause::Condition),
        Error::Inaccurate { .. } => Some(Cause::Residual),
        _ => None,
    }
}
