//! The inverse of a small matrix. One that the small kernel cannot accept at once still gets the general check,
//! unless it is Hermitian and indefinite.

use factor::engine::condition;
use matcore::internal::{Scaling, negated};
use matcore::{Error, Field, Float, Result, for_floats};
use ndarray::{ArrayRef2, ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::{Breakdown, Engine, Pivots, gauss_jordan, zeros};

use super::{Source, by_adjugate, eliminate, with_entries};
use crate::check::limits::{REPORT_PROBES, small_kernel_accepts};
use crate::check::small::Subject;
use crate::check::{self, Detail, Problem, Rules};
use crate::driver::route::{self, Route};
use crate::methods::{self, Goal};
use crate::scale::Scaler;
use crate::{Cause, Method, Options, Path, Report, Retry, Structure};

pub(in crate::driver) enum Outcome {
    /// The inverse has been written, and has passed. The report is only made for [`Detail::Report`].
    Accepted(Option<Report>),
    /// The next path must take over, and its report lists this attempt if there is one.
    Declined(Option<Retry>),
}

/// A matrix in the standard layout needs no copy and no analysis for its adjugate, if no structure is stated and no
/// report is wanted. This says whether it has written the inverse. [`adjugate`] gives the same result.
#[inline(always)]
pub(in crate::driver) fn shortcut<T: Field>(
    options: &Options,
    a: &ArrayRef2<T>,
    x: &mut [T],
) -> bool {
    fn invert<T: Float>(a: &[T], x: &mut [T]) -> bool {
        methods::adjugate::invert(Structure::Auto, Goal::Inverse, a, x).is_some()
    }
    if route::uses_adjugate(options, a.nrows())
        && options.structure == Structure::Auto
        && let Some(invert) = for_floats!(invert as fn(&[T], &mut [T]) -> bool)
        && let Some(a) = a.as_slice()
    {
        return invert(a, x);
    }
    false
}

/// Tries to write the inverse of `a` by the adjugate.
#[inline(always)]
pub(in crate::driver) fn adjugate<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    x: &mut ArrayViewMut2<T>,
) -> Result<Outcome> {
    let (n, mut room) = (a.nrows(), [T::zero(); methods::adjugate::MAX_ENTRIES]);
    let (inverse, other_layout) = match x.is_standard_layout() {
        true => (x.as_slice_mut().unwrap_or_default(), None),
        false => (&mut room[..], Some(x)),
    };
    let Some((source, _)) = by_adjugate(options, Goal::Inverse, a, inverse) else {
        return Ok(Outcome::Declined(None));
    };
    if let Some(x) = other_layout {
        (0..n).for_each(|i| (0..n).for_each(|j| x[[i, j]] = inverse[i * n + j]));
    }
    if detail == Detail::Check {
        return Ok(Outcome::Accepted(None));
    }
    Ok(Outcome::Accepted(Some(source.report_along(options, a, inverse, Subject::Inverse)?)))
}

/// Tries to write the inverse of `a`, which is not empty, by the small kernel.
#[inline(always)]
pub(in crate::driver) fn kernel<T: Float>(
    options: &Options,
    detail: Detail,
    route: &Route,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Outcome> {
    let n = a.nrows();
    let Some((first, indefinite)) = route::small_inverse::<T>(options, route, n) else {
        return Ok(Outcome::Declined(None));
    };
    match eliminate(route, first, indefinite, |pivots, cols| {
        gauss_jordan(pivots, cols, a, x.view_mut())
    }) {
        Ok((pivots, estimates)) if small_kernel_accepts::<T>(estimates, n) => {
            let source = Source::of_kernel(Path::SmallKernel, pivots);
            let report =
                || with_entries(x.view(), |x| source.report(route, a, x, Subject::Inverse));
            Ok(Outcome::Accepted((detail == Detail::Report).then(report).transpose()?))
        }
        // LDLᴴ keeps the inverse Hermitian without the loss that taking a mean has shown here.
        Ok((Pivots::Hermitian, _)) => Ok(Outcome::Declined(None)),
        Ok((Pivots::Partial, _)) => checked(options, detail, &route.by(Method::GaussJordan), a, x),
        Ok(_) => checked(options, detail, route, a, x),
        Err(Breakdown::Memory) => Err(Error::OutOfMemory { rows: n, cols: n }),
        Err(Breakdown::Range | Breakdown::Pivot(_)) => Ok(Outcome::Declined(None)),
    }
}

/// Gives `x` the check that the general path gives its own inverse.
fn checked<T: Float>(
    options: &Options,
    detail: Detail,
    route: &Route,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Outcome> {
    let (n, method, origin) = (a.nrows(), route.method, route::origin(options, route));
    let rules = Rules::for_fast_path(method, options.acceptance, detail);
    let method_run = if method == Method::Cholesky { method } else { Method::GaussJordan };
    let outcome = Engine::run_thin(Strassen::Off, n.max(REPORT_PROBES), n, |engine| {
        let problem = Problem::new(engine, Some(a), None, zeros(n, n)?.view_mut(), method, None)?;
        // X becomes the inverse of Â.
        let Scaling { rows, cols } = &problem.scaling;
        Scaler::new(&negated(cols), &negated(rows)).scale(engine, x.view_mut())?;
        Ok(check::finish_inverse(engine, rules, &problem, Some(a), x.view_mut(), origin)?)
    });
    match outcome {
        Ok(_) if detail == Detail::Check => Ok(Outcome::Accepted(None)),
        Ok(mut evidence) => {
            evidence.given_condition = Some(condition::of_pair(a, x.view()));
            let report =
                Report { method: method_run, path: Path::SmallKernelChecked, ..route.report() };
            Ok(Outcome::Accepted(Some(evidence.describe(report))))
        }
        Err(error @ Error::OutOfMemory { .. }) => Err(error),
        Err(Error::Inaccurate { .. }) => {
            let retry = Retry { method: method_run, used_strassen: false, cause: Cause::Residual };
            Ok(Outcome::Declined(Some(retry)))
        }
        // The fault lies with the matrix, so the general path will meet it too.
        Err(_) => Ok(Outcome::Declined(None)),
    }
}
