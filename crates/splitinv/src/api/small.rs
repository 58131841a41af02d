//! The short way of a small matrix, through the Gauss-Jordan kernel.
//!
//! The kernel measures its own result, and one that is plainly good is taken at once. Any other gets the
//! full verdict. If that says no, the matrix takes the general way, which alone refuses.

use matcore::internal::{Scaling, exponent, is_moderate, largest_by, negated, parts};
use matcore::{Error, Float, Real};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, aview_mut1};
use strassen::Strassen;
use strassen::engine::tuning::{
    FEW_VECTORS, SMALL_SOLVE_ORDER, SMALL_TRIANGLE_ORDER, is_small_order,
};
use strassen::engine::{
    Blocks, Pivots, Stop, add_products, gauss_jordan, has_contiguous_lines, zeros,
};

use super::inversion::conclude;
use super::solve::Solved;
use crate::scale::Scaler;
use crate::verdict::limits::is_plainly_good;
use crate::verdict::{Baseline, Detail, Leeway, Origin, Rules, Task, condition, error_of_solution};
use crate::{Cause, Method, Options, Report, Retry};

/// What the kernel has done.
pub(super) enum Small {
    /// It has written a good inverse, by this method.
    Plain(Method),
    /// It has written one that the verdict has passed.
    Judged(Report),
    /// Nothing that counts, but perhaps an attempt to report.
    Passed(Option<Retry>),
}

/// What the kernel does in place of `method`, one of those that `Auto` starts with.
fn variant(method: Method) -> (Method, Pivots) {
    match method {
        Method::Cholesky => (method, Pivots::Positive),
        Method::Triangular | Method::Diagonal => (method, Pivots::Diagonal),
        _ => (Method::GaussJordan, Pivots::Largest),
    }
}

/// Tries to write the inverse of `a`, which is not empty.
#[inline(always)]
pub(super) fn invert<T: Float>(
    options: &Options,
    detail: Detail,
    method: Method,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Small, Error> {
    let ((method, pivots), n) = (variant(method), a.nrows());
    let is_small =
        is_small_order::<T>(n) && (pivots != Pivots::Diagonal || n <= SMALL_TRIANGLE_ORDER);
    if !(is_small && options.allow_small()) {
        return Ok(Small::Passed(None));
    }
    match gauss_jordan(pivots, a, x.view_mut()) {
        Ok(survey) if is_plainly_good::<T>(survey, n) => Ok(Small::Plain(method)),
        Ok(_) => {
            let rules = Rules::of_shortcut(options.acceptance, detail);
            match judged(rules, method, a, x) {
                Ok(report) => Ok(Small::Judged(report)),
                Err(error @ Error::OutOfMemory { .. }) => Err(error),
                Err(Error::Inaccurate { .. }) => Ok(Small::Passed(Some(Retry {
                    method,
                    used_strassen: false,
                    cause: Cause::Residual,
                }))),
                // The fault lies with the matrix, so the general way will meet it too, and say so.
                Err(_) => Ok(Small::Passed(None)),
            }
        }
        Err(Stop::Memory) => Err(Error::OutOfMemory { rows: n, cols: n }),
        Err(Stop::Range | Stop::Pivot(_)) => Ok(Small::Passed(None)),
    }
}

/// The verdict on `x` as the inverse of `a`, by way of the scaled matrix.
fn judged<T: Float>(
    rules: Rules,
    method: Method,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Report, Error> {
    let options = Options::new().strassen(Strassen::Off);
    let task =
        Task { leeway: Leeway::None, ..Task::new(&options, Detail::Verdict, method, a.view()) };
    let ((), report) = task.run(|engine, _| {
        let baseline = Baseline::scale_into(
            engine,
            Some(a),
            zeros(a.nrows(), a.ncols())?.view_mut(),
            method,
            None,
        )?;
        let Scaling { rows, cols } = &baseline.scaling;
        Scaler::new(&negated(cols), &negated(rows)).scale(engine, x.view_mut())?;
        let origin = Origin::of(&options, method);
        // Another scaling is for the general way to try.
        Ok((
            (),
            conclude(engine, rules, &baseline, Some(a), x.view_mut(), origin)
                .map_err(Error::from)?,
        ))
    })?;
    Ok(report)
}

/// The report on an inverse `x` that was plainly good, and made by `method`.
pub(super) fn measured<T: Float>(
    method: Method,
    a: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Report, Error> {
    let mut copy = zeros(a.nrows(), a.ncols())?;
    copy.assign(&x);
    let report = judged(Rules::MEASURE, method, a, copy.view_mut())?;
    Ok(Report { condition: condition::of_pair(a, x)?, ..report })
}

/// The solution for a few right-hand sides, if the inverse is plainly good: x = X·b, and one step
/// x ← x + X·(b − A·x) that makes its residual small.
pub(super) fn solve<T: Float>(
    options: &Options,
    detail: Detail,
    method: Method,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Option<Solved<T>> {
    let ((method, pivots), (n, count)) = (variant(method), b.dim());
    if n > SMALL_SOLVE_ORDER
        || count > FEW_VECTORS
        || pivots == Pivots::Diagonal
        || !options.allow_small()
    {
        return None;
    }
    // The inverse, the right-hand sides and the solutions, as rows.
    let mut room = vec![T::zero(); (n + 2 * count) * n];
    let (mut inverse, rest) =
        aview_mut1(&mut room).into_shape_with_order((n + 2 * count, n)).ok()?.cut_rows(n);
    let (mut residual, mut x) = rest.cut_rows(count);
    if !is_plainly_good::<T>(gauss_jordan(pivots, a, inverse.view_mut()).ok()?, n) {
        return None;
    }
    let copy = (!has_contiguous_lines(a)).then(|| a.as_standard_layout());
    // −x = X·(−b), then r = b + A·(−x), and x = −(−x) + X·r
    residual.zip_mut_with(&b.t(), |r, &b| *r = -b);
    add_products(x.view_mut(), inverse.view(), residual.view());
    residual.mapv_inplace(|r| -r);
    add_products(residual.view_mut(), copy.as_ref().map_or(a.view(), |a| a.view()), x.view());
    x.mapv_inplace(|x| -x);
    add_products(x.view_mut(), inverse.view(), residual.view());
    // With the rows of A also of moderate size, no step has left the range.
    let is_in_range = |x: &[T]| {
        matcore::internal::all_finite(x)
            && exponent(largest_by(parts(x), Real::magnitude)).is_some_and(is_moderate::<T>)
    };
    if !strassen::engine::rows(&x).all(is_in_range) {
        return None;
    }
    let x = Array2::from_shape_vec((n, count), x.t().iter().copied().collect()).ok()?;
    let report = match detail {
        Detail::Verdict => Ok(Report::exact(method)),
        Detail::Report => measured(method, a, inverse.view()).and_then(|report| {
            let relative_error = error_of_solution(a, inverse.view(), b, x.view())?;
            Ok(Report { relative_error, ..report })
        }),
    };
    Some(report.map(|report| (x, report)))
}
