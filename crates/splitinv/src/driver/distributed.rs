//! The inverse of a matrix on a process grid: equilibrate, invert by the caller's method, check, and unscale.

use matcore::{Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::Engine;

use crate::check::Detail;
use crate::check::distributed::{self, ProcessGrid, local_scaling};
use crate::scale::Scaler;
use crate::{Acceptance, Method, Report};

/// What was measured of an inverse, in a form that can be sent.
#[derive(Clone, Copy, Debug)]
pub struct Measurements(pub [f64; 4]);

impl Measurements {
    /// The report on an inverse by Gauss-Jordan elimination.
    pub fn report(self) -> Report {
        let [relative_error, condition, scaled_condition, residual] = self.0;
        let exact = Report::exact(Method::GaussJordan);
        Report { relative_error, condition, scaled_condition, residual, ..exact }
    }
}

/// Writes this process's part of the inverse to `x`, which has the shape of its part `a` and contiguous
/// rows. `method` replaces its part of the scaled matrix by that of the inverse.
pub fn invert<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    (acceptance, detail): (Acceptance, Detail),
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
    method: impl FnOnce(ArrayViewMut2<T>) -> Result,
) -> Result<Measurements> {
    if grid.order() == 0 {
        return Ok(Measurements([0.0, 1.0, 1.0, 0.0]));
    }
    // Â = R·A·C
    let equilibrated = distributed::equilibrate(engine, grid, a, x.view_mut())?;
    // X = Â⁻¹
    method(x.view_mut())?;
    let accepted =
        distributed::check(engine, grid, (acceptance, detail), &equilibrated, a, x.view_mut())?;
    // A⁻¹ = C·X·R
    let undo = local_scaling(grid, &equilibrated.scaling.cols, &equilibrated.scaling.rows);
    Scaler::new(&undo.rows, &undo.cols).scale(engine, x.view_mut())?;
    let condition = match detail {
        Detail::Report => distributed::condition(engine, grid, [a.view(), x.view()])?,
        Detail::Check => accepted.diagnostics.condition,
    };
    Ok(Measurements([
        accepted.error,
        condition,
        accepted.diagnostics.condition,
        accepted.diagnostics.ratio,
    ]))
}
