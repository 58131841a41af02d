//! The determinant of a small matrix: a by-product of its inverse.

use factor::engine::determinant::Product;
use matcore::Float;
use ndarray::ArrayView2;

use super::{Auxiliary, with_inverse};
use crate::check::small::Subject;
use crate::driver::route;
use crate::methods::Goal;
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
            *report =
                inverted.report_along(options, (a, inverse), Subject::Determinant(det)).ok()?;
        }
        Some(det)
    })
}
