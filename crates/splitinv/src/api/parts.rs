//! The way to the inverse of a matrix that several holders share. The method is theirs.

use matcore::{Error, Float};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::Engine;

use crate::scale::Scaler;
use crate::verdict::Detail;
use crate::verdict::parts::{self, Holders, own_scaling};
use crate::{Acceptance, Method, Report};

/// What was measured of an inverse, in a form that can be sent.
#[derive(Clone, Copy, Debug)]
pub struct Figures(pub [f64; 4]);

impl Figures {
    /// The report on an inverse by Gauss-Jordan elimination.
    pub fn report(self) -> Report {
        let [relative_error, condition, scaled_condition, residual] = self.0;
        let exact = Report::exact(Method::GaussJordan);
        Report { relative_error, condition, scaled_condition, residual, ..exact }
    }
}

/// Writes this holder's part of the inverse to `x`, which has the shape of its part `a` and contiguous
/// rows. `method` replaces its part of the scaled matrix by that of the inverse.
pub fn invert<T: Float>(
    engine: &Engine<T>,
    holders: &impl Holders,
    (acceptance, detail): (Acceptance, Detail),
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
    method: impl FnOnce(ArrayViewMut2<T>) -> Result<(), Error>,
) -> Result<Figures, Error> {
    if holders.order() == 0 {
        return Ok(Figures([0.0, 1.0, 1.0, 0.0]));
    }
    // Â = R·A·C
    let baseline = parts::scale_into(engine, holders, a, x.view_mut())?;
    // X = Â⁻¹
    method(x.view_mut())?;
    let verdict = parts::judge(engine, holders, (acceptance, detail), &baseline, a, x.view_mut())?;
    // A⁻¹ = C·X·R
    let undo = own_scaling(holders, &baseline.scaling.cols, &baseline.scaling.rows);
    Scaler::new(&undo.rows, &undo.cols).scale(engine, x.view_mut())?;
    let condition = match detail {
        Detail::Report => parts::condition(engine, holders, [a.view(), x.view()])?,
        Detail::Verdict => verdict.evidence.condition,
    };
    Ok(Figures([verdict.error, condition, verdict.evidence.condition, verdict.evidence.ratio]))
}
