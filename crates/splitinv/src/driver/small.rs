//! The fast path of a small matrix: Gauss-Jordan elimination in cache, by `strassen`'s small kernel.
//!
//! The kernel scales the rows and measures its own result. A result that is well within the limits is
//! accepted at once, and any other gets the general check. If it fails that, the kernel declines, and the
//! matrix takes the general path. Only the general path refuses a matrix.

use matcore::internal::{Scaling, exponent, is_moderate, largest_by, negated, parts};
use matcore::{Error, Float, Real, Result};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, aview_mut1};
use strassen::Strassen;
use strassen::engine::{
    Blocks, Breakdown, Engine, ErrorEstimates, Pivots, gauss_jordan, gemv, has_unit_stride,
    rows_mut, zeros,
};

use super::Reported;
use super::route::{self, Route};
use crate::check::limits::{REPORT_PROBES, small_kernel_accepts};
use crate::check::{self, Detail, Equilibrated, Rules, condition, error_of_solution};
use crate::scale::Scaler;
use crate::structure::BlockForm;
use crate::{Cause, Method, Options, Report, Retry};

pub(super) enum Outcome {
    /// The inverse has been written, and has passed.
    Accepted(Report),
    /// The general path must take over, and its report lists this attempt if there is one.
    Declined(Option<Retry>),
}

/// The method that the report names. Pivoting on a positive diagonal is Cholesky's method.
#[inline(always)]
fn method(route: &Route, pivots: Pivots) -> Method {
    if pivots == Pivots::Partial { Method::GaussJordan } else { route.method }
}

/// Runs the kernel. It searches for pivots down a column, so they stay inside their blocks only in the upper
/// block triangular form. Pivots on the diagonal do so in any order.
#[inline(always)]
fn eliminate<T: Float>(
    route: &Route,
    pivots: Pivots,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<ErrorEstimates, Breakdown> {
    match route.analysis.form() {
        Some(form) if pivots == Pivots::Partial => in_upper_form(form, a, x),
        _ => gauss_jordan(pivots, a, x),
    }
}

fn in_upper_form<T: Float>(
    lower: &BlockForm,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<ErrorEstimates, Breakdown> {
    let (n, BlockForm { rows, cols, .. }) = (a.nrows(), lower);
    let mut inverse = zeros(n, n).map_err(|_| Breakdown::Memory)?;
    for (to, &i) in rows_mut(&mut x).zip(rows.iter().rev()) {
        let from = a.row(i);
        to.iter_mut().zip(cols.iter().rev()).for_each(|(to, &j)| *to = from[j]);
    }
    let estimates = gauss_jordan(Pivots::Partial, x.view(), inverse.view_mut())?;
    for (from, &j) in strassen::engine::rows(&inverse).zip(cols.iter().rev()) {
        let mut to = x.row_mut(j);
        from.iter().zip(rows.iter().rev()).for_each(|(&from, &i)| to[i] = from + T::zero());
    }
    Ok(estimates)
}

/// Tries to write the inverse of `a`, which is not empty.
#[inline(always)]
pub(super) fn invert<T: Float>(
    options: &Options,
    detail: Detail,
    route: &Route,
    pivots: Pivots,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Outcome> {
    let (method, n) = (method(route, pivots), a.nrows());
    match eliminate(route, pivots, a, x.view_mut()) {
        Ok(estimates) if small_kernel_accepts::<T>(estimates, n) => {
            Ok(Outcome::Accepted(match detail {
                Detail::Check => Report::exact(method),
                Detail::Report => measure(&route.by(method), a, x.view())?,
            }))
        }
        Ok(_) => {
            let rules = Rules::for_small_kernel(method, options.acceptance, detail);
            match general_check(rules, &route.by(method), a, x) {
                Ok(report) => Ok(Outcome::Accepted(report)),
                Err(error @ Error::OutOfMemory { .. }) => Err(error),
                Err(Error::Inaccurate { .. }) => {
                    let retry = Retry { method, used_strassen: false, cause: Cause::Residual };
                    Ok(Outcome::Declined(Some(retry)))
                }
                // The fault lies with the matrix, so the general path will meet it too.
                Err(_) => Ok(Outcome::Declined(None)),
            }
        }
        Err(Breakdown::Memory) => Err(Error::OutOfMemory { rows: n, cols: n }),
        Err(Breakdown::Range | Breakdown::Pivot(_)) => Ok(Outcome::Declined(None)),
    }
}

/// Scales `x` into the inverse of Â, and checks it as the general path checks its own.
fn general_check<T: Float>(
    rules: Rules,
    route: &Route,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Report> {
    let (n, origin) = (a.nrows(), route::origin(&Options::new(), route));
    let accepted = Engine::run_thin(Strassen::Off, n.max(REPORT_PROBES), n, |engine| {
        let equilibrated =
            Equilibrated::new(engine, Some(a), zeros(n, n)?.view_mut(), route.method, None)?;
        let Scaling { rows, cols } = &equilibrated.scaling;
        Scaler::new(&negated(cols), &negated(rows)).scale(engine, x.view_mut())?;
        Ok(check::finish_inverse(engine, rules, &equilibrated, Some(a), x, origin)?)
    })?;
    Ok(accepted.describe(route.report()))
}

/// Measures an inverse `x` that a kernel has accepted. The report's `condition` is that of Â.
fn measure<T: Float>(route: &Route, a: ArrayView2<T>, x: ArrayView2<T>) -> Result<Report> {
    let mut copy = zeros(a.nrows(), a.ncols())?;
    copy.assign(&x);
    general_check(Rules::MEASURE, route, a, copy.view_mut())
}

/// The whole report on an inverse `x` that a kernel has accepted.
pub(super) fn report<T: Float>(
    route: &Route,
    a: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Report> {
    Ok(Report { condition: condition::of_pair(a, x)?, ..measure(route, a, x)? })
}

/// Solves as x = X·b, with one step of refinement x ← x + X·(b − A·x) that makes the residual small.
/// It declines unless the kernel accepts X at once.
pub(super) fn solve<T: Float>(
    detail: Detail,
    route: &Route,
    pivots: Pivots,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Option<Reported<Array2<T>>> {
    let (method, (n, nrhs)) = (method(route, pivots), b.dim());
    // The rows of the workspace hold the inverse, the right-hand sides and the solutions.
    let mut work = vec![T::zero(); (n + 2 * nrhs) * n];
    let (mut inverse, rest) =
        aview_mut1(&mut work).into_shape_with_order((n + 2 * nrhs, n)).ok()?.cut_rows(n);
    let (mut residual, mut x) = rest.cut_rows(nrhs);
    if !small_kernel_accepts::<T>(eliminate(route, pivots, a, inverse.view_mut()).ok()?, n) {
        return None;
    }
    let copy = (!has_unit_stride(a)).then(|| a.as_standard_layout());
    // −x = X·(−b), then r = b + A·(−x), and x = −(−x) + X·r
    residual.zip_mut_with(&b.t(), |r, &b| *r = -b);
    gemv(x.view_mut(), inverse.view(), residual.view());
    residual.mapv_inplace(|r| -r);
    gemv(residual.view_mut(), copy.as_ref().map_or(a.view(), |a| a.view()), x.view());
    x.mapv_inplace(|x| -x);
    gemv(x.view_mut(), inverse.view(), residual.view());
    // With the rows of A also of moderate size, no step has left the range.
    let is_in_range = |x: &[T]| {
        matcore::internal::all_finite(x)
            && exponent(largest_by(parts(x), Real::magnitude)).is_some_and(is_moderate::<T>)
    };
    if !strassen::engine::rows(&x).all(is_in_range) {
        return None;
    }
    let x = Array2::from_shape_vec((n, nrhs), x.t().iter().copied().collect()).ok()?;
    let report = match detail {
        Detail::Check => Ok(Report::exact(method)),
        Detail::Report => report(&route.by(method), a, inverse.view()).and_then(|report| {
            let relative_error = error_of_solution(a, inverse.view(), b, x.view())?;
            Ok(Report { relative_error, ..report })
        }),
    };
    Some(report.map(|report| (x, report)))
}
