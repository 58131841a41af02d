//! The determinant of a small matrix: a by-product of its inverse.

use factor::engine::determinant::Product;
use matcore::{Float, Result};
use ndarray::ArrayView2;

use super::{Auxiliary, with_inverse};
use crate::check::small::Subject;
use crate::driver::route;
use crate::methods::Goal;
use crate::methods::twice::TwiceLu;
use crate::{Options, Report};

/// Gives the determinant, and writes any `report`, if a kernel accepts the inverse of `a` at once.
#[inline(always)]
pub(in crate::driver) fn det<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    report: Option<&mut Report>,
) -> Option<Product<T>> {
    if !route::is_small_det(a.nrows()) {
        return None;
    }
    with_inverse(options, Goal::Determinant, a, |Auxiliary { inverted, inverse, det, .. }| {
        if let Some(report) = report {
            *report = inverted.report_along(options, a, inverse, subject(a, det).ok()?).ok()?;
        }
        Some(det)
    })
}

/// The determinant `det` of `a` as the subject of a report. At these orders, n³/3 operations on double words cost less than
/// the probes of the general check.
pub(in crate::driver) fn subject<'a, T: Float>(
    a: ArrayView2<T>,
    det: Product<T>,
) -> Result<Subject<'a, T>> {
    Ok(Subject::Determinant(TwiceLu::new(a)?.map_or(f64::INFINITY, |lu| lu.error_of(det))))
}
