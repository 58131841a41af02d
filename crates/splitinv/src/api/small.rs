//! The short way of a small matrix, through the Gauss-Jordan kernel.
//!
//! The kernel measures its own result, and one that is plainly good is taken at once. Any other gets the
//! full verdict. If that says no, the matrix takes the general way, which alone refuses.
//!
//! It is one of two kernels for orders where recursion and packing would cost more than the arithmetic.
//!
//! | for | kernel | called from |
//! |---|---|---|
//! | an inverse up to order 384, or 256 in `Complex<f64>`, that about fits the L2 cache; a triangle up to order 48; a solve up to order 80 with at most four right-hand sides | Gauss-Jordan elimination, eight columns at a time, in `strassen`'s `kernel/gauss_jordan.rs`. `kernel/small.rs` has its one pass in and one pass out. A positive definite matrix is pivoted on its diagonal, and reported as Cholesky. | `api/small.rs` |
//! | a stack up to order 8 | one matrix in each SIMD lane, with masks for pivoting and for the check, in `methods/lanes/` | `api/batch/` |
//!
//! A member with a block triangular form runs in that order. A single Hermitian matrix that is not definite skips the first kernel,
//! which cannot keep it Hermitian. Both kernels are written once for all four floats and all vector widths.

use matcore::internal::{Scaling, exponent, is_moderate, largest_by, negated, parts};
use matcore::{Error, Float, Real};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, aview_mut1};
use strassen::Strassen;
use strassen::engine::tuning::FEW_VECTORS;
use strassen::engine::{
    Blocks, Pivots, Stop, Survey, add_products, gauss_jordan, has_contiguous_lines, rows_mut, zeros,
};

use super::inversion::conclude;
use super::solve::Solved;
use crate::check::limits::small_kernel_accepts;
use crate::check::{
    Attempt, Detail, Equilibrated, Origin, RetryScope, Rules, Task, condition, error_of_solution,
};
use crate::scale::Scaler;
use crate::structure::{BlockForm, Found};
use crate::tuning::{SMALL_SOLVE_ORDER, SMALL_TRIANGLE_ORDER, is_small_order};
use crate::{Cause, Method, Options, Report, Retry};

/// What the kernel has done.
pub(super) enum Small {
    /// It has written a good inverse, by this method.
    Plain(Method),
    /// It has written one that the verdict has passed.
    Judged(Report),
    /// Nothing that counts, but perhaps an attempt to report.
    Declined(Option<Retry>),
}

/// What the kernel does in place of the method that `Auto` starts with. It cannot keep an indefinite
/// matrix Hermitian.
#[inline(always)]
fn variant(found: &Found) -> Option<(Method, Pivots)> {
    match found.method {
        Method::Cholesky => Some((found.method, Pivots::Positive)),
        Method::Triangular | Method::Diagonal => Some((found.method, Pivots::Diagonal)),
        _ if found.is_hermitian() => None,
        _ => Some((Method::GaussJordan, Pivots::Largest)),
    }
}

/// Runs the kernel. It looks for its pivots down a column, so in an upper block triangular form they stay
/// inside their blocks. On the diagonal they do in any order.
#[inline(always)]
fn eliminate<T: Float>(
    found: &Found,
    pivots: Pivots,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<Survey, Stop> {
    match found.form() {
        Some(form) if pivots == Pivots::Largest => in_upper_form(form, a, x),
        _ => gauss_jordan(pivots, a, x),
    }
}

fn in_upper_form<T: Float>(
    lower: &BlockForm,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Survey, Stop> {
    let (n, BlockForm { rows, cols, .. }) = (a.nrows(), lower);
    let mut inverse = zeros(n, n).map_err(|_| Stop::Memory)?;
    for (to, &i) in rows_mut(&mut x).zip(rows.iter().rev()) {
        let from = a.row(i);
        to.iter_mut().zip(cols.iter().rev()).for_each(|(to, &j)| *to = from[j]);
    }
    let survey = gauss_jordan(Pivots::Largest, x.view(), inverse.view_mut())?;
    for (from, &j) in strassen::engine::rows(&inverse).zip(cols.iter().rev()) {
        let mut to = x.row_mut(j);
        from.iter().zip(rows.iter().rev()).for_each(|(&from, &i)| to[i] = from + T::zero());
    }
    Ok(survey)
}

/// Tries to write the inverse of `a`, which is not empty.
#[inline(always)]
pub(super) fn invert<T: Float>(
    options: &Options,
    detail: Detail,
    found: &Found,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Small, Error> {
    let (Some((method, pivots)), n) = (variant(found), a.nrows()) else {
        return Ok(Small::Declined(None));
    };
    let is_small =
        is_small_order::<T>(n) && (pivots != Pivots::Diagonal || n <= SMALL_TRIANGLE_ORDER);
    if !(is_small && options.allow_small()) {
        return Ok(Small::Declined(None));
    }
    match eliminate(found, pivots, a, x.view_mut()) {
        Ok(survey) if small_kernel_accepts::<T>(survey, n) => Ok(Small::Plain(method)),
        Ok(_) => {
            let rules = Rules::for_small_kernel(method, options.acceptance, detail);
            match judged(rules, found.clone().by(method), a, x) {
                Ok(report) => Ok(Small::Judged(report)),
                Err(error @ Error::OutOfMemory { .. }) => Err(error),
                Err(Error::Inaccurate { .. }) => Ok(Small::Declined(Some(Retry {
                    method,
                    used_strassen: false,
                    cause: Cause::Residual,
                }))),
                // The fault lies with the matrix, so the general way will meet it too, and say so.
                Err(_) => Ok(Small::Declined(None)),
            }
        }
        Err(Stop::Memory) => Err(Error::OutOfMemory { rows: n, cols: n }),
        Err(Stop::Range | Stop::Pivot(_)) => Ok(Small::Declined(None)),
    }
}

/// The verdict on `x` as the inverse of `a`, by way of the scaled matrix.
fn judged<T: Float>(
    rules: Rules,
    found: Found,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Report, Error> {
    let options = Options::new().strassen(Strassen::Off);
    let task =
        Task { scope: RetryScope::None, ..Task::new(&options, Detail::Check, found, a.view()) };
    let ((), report) = task.run(|engine, Attempt { found, .. }| {
        let equilibrated = Equilibrated::scale_into(
            engine,
            Some(a),
            zeros(a.nrows(), a.ncols())?.view_mut(),
            found.method,
            None,
        )?;
        let Scaling { rows, cols } = &equilibrated.scaling;
        Scaler::new(&negated(cols), &negated(rows)).scale(engine, x.view_mut())?;
        let origin = Origin::of(&options, found);
        // Another scaling is for the general way to try.
        Ok((
            (),
            conclude(engine, rules, &equilibrated, Some(a), x.view_mut(), origin)
                .map_err(Error::from)?,
        ))
    })?;
    Ok(report)
}

/// The report on an inverse `x` that was plainly good, with the method and structure in `found`.
pub(super) fn measured<T: Float>(
    found: Found,
    a: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Report, Error> {
    let mut copy = zeros(a.nrows(), a.ncols())?;
    copy.assign(&x);
    let report = judged(Rules::MEASURE, found, a, copy.view_mut())?;
    Ok(Report { condition: condition::of_pair(a, x)?, ..report })
}

/// The solution for a few right-hand sides, if the inverse is plainly good: x = X·b, and one step
/// x ← x + X·(b − A·x) that makes its residual small.
pub(super) fn solve<T: Float>(
    options: &Options,
    detail: Detail,
    found: &Found,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Option<Solved<T>> {
    let ((method, pivots), (n, count)) = (variant(found)?, b.dim());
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
    if !small_kernel_accepts::<T>(eliminate(found, pivots, a, inverse.view_mut()).ok()?, n) {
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
        Detail::Check => Ok(Report::exact(method)),
        Detail::Report => {
            measured(found.clone().by(method), a, inverse.view()).and_then(|report| {
                let relative_error = error_of_solution(a, inverse.view(), b, x.view())?;
                Ok(Report { relative_error, ..report })
            })
        }
    };
    Some(report.map(|report| (x, report)))
}
