//! The solution of a small system: by the adjugate and a step of refinement, or by LU in cache.

use matcore::Float;
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{DefaultFloatMode, SmallLu};

use super::report::{Measurand, on_factors};
use super::{by_adjugate, lu, with_entries};
use crate::check::columns::{Equations, are_accepted};
use crate::check::limits::small_lu_error;
use crate::check::small::Subject;
use crate::driver::route;
use crate::methods::{Goal, adjugate};
use crate::structure::completed;
use crate::tuning::SOLVED_COLUMNS;
use crate::{Options, Report};

/// Writes the solution to `x`, which has contiguous rows, and any `report`, if a kernel accepts the matrix at once and
/// each column passes. A `b` that is not finite is declined.
pub(in crate::driver) fn solve<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
    report: Option<&mut Report>,
) -> Option<()> {
    let (options, a) = (&options.for_solves(), completed(options.structure, a).ok()?);
    let (a, mut inverse) = (a.view(), [T::zero(); adjugate::MAX_ENTRIES]);
    let Some((source, _)) = by_adjugate(options, Goal::Solution, a, &mut inverse) else {
        return by_lu(options, a, b, x, report);
    };
    with_entries(a, |a| adjugate::solve(a, &inverse, b, x.view_mut()));
    are_accepted(Equations::Scaled(&[]), &a.view(), &b.view(), &x.view()).then_some(())?;
    if let Some(report) = report {
        let subject = Subject::Solution(&b.view(), &x.view());
        *report = source.report_along(options, a, &inverse, subject).ok()?;
    }
    Some(())
}

#[inline(never)]
fn by_lu<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
    report: Option<&mut Report>,
) -> Option<()> {
    let n = route::tries_small_lu(options, a).then_some(a.nrows())?;
    let _mode = DefaultFloatMode::enter();
    SmallLu::borrow(n, |lu| {
        // One block of columns is solved beside the probes. More are shared between the threads afterwards.
        let count = if b.ncols() <= SOLVED_COLUMNS { b.ncols() } else { 0 };
        let (first, solved) =
            (b.split_at(Axis(1), count).0, x.view_mut().split_at(Axis(1), count).0);
        let accepted = lu::factor(options, lu, a, first, solved)?;
        let passes = match count {
            0 => accepted.solve(lu, false, a, b, x.view_mut()),
            _ => accepted.accepts(lu.scales(), a, b, x.view()),
        };
        passes.then_some(())?;
        if let Some(report) = report {
            *report = on_factors(
                options,
                accepted.source(),
                lu,
                a,
                Measurand::Solution(b.view(), x.view()),
            )
            .ok()?;
            // Only some columns are measured, and another scaling than the kernel's may have magnified the bounds of the rest.
            report.relative_error =
                report.relative_error.min(small_lu_error::<T>(accepted.estimates, n));
        }
        Some(())
    })?
}
