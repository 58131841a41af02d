//! The determinant of a small matrix: by the adjugate, or as the product of the pivots of LU in cache.

use factor::engine::determinant::Product;
use matcore::{Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{DefaultFloatMode, SmallLu};

use super::report::{Measurand, on_factors};
use super::{by_adjugate, lu};
use crate::check::small::Subject;
use crate::driver::route;
use crate::methods::twice::TwiceLu;
use crate::methods::{Goal, adjugate};
use crate::{Options, Report};

/// Gives the determinant, and writes any `report`, if a kernel accepts it at once.
#[inline(always)]
pub(in crate::driver) fn det<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    report: Option<&mut Report>,
) -> Option<Product<T>> {
    let mut inverse = [T::zero(); adjugate::MAX_ENTRIES];
    if let Some((source, mantissa)) = by_adjugate(options, Goal::Determinant, a, &mut inverse) {
        let det = Product { mantissa, power: 0 };
        if let Some(report) = report {
            *report = source.report_along(options, a, &inverse, subject(a, det).ok()?).ok()?;
        }
        return Some(det);
    }
    by_lu(options, a, report)
}

#[inline(never)]
fn by_lu<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    report: Option<&mut Report>,
) -> Option<Product<T>> {
    let n = route::tries_small_lu(options, a).then_some(a.nrows())?;
    let (_mode, none) = (DefaultFloatMode::enter(), a.split_at(Axis(1), 0).0);
    SmallLu::borrow(n, |lu| {
        let x = ArrayViewMut2::from_shape(none.dim(), &mut []).ok()?;
        let accepted = lu::factor(options, lu, a, none, x)?;
        let det = accepted.det(lu)?;
        if let Some(report) = report {
            *report =
                on_factors(options, accepted.source(), lu, a, Measurand::Determinant(det)).ok()?;
        }
        Some(det)
    })?
}

/// The determinant `det` of `a` as the subject of a report. Up to order 64, n³/3 operations on double words cost less than
/// the probes of the general check.
pub(in crate::driver) fn subject<'a, T: Float>(
    a: ArrayView2<T>,
    det: Product<T>,
) -> Result<Subject<'a, T>> {
    Ok(Subject::Determinant(TwiceLu::new(a)?.map_or(f64::INFINITY, |lu| lu.error_of(det))))
}
