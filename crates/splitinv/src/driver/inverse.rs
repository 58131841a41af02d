//! The inverse: equilibrate, factor and invert (getrf, getri), check and refine, and undo the scaling.

use matcore::internal::Scaling;
use matcore::{Field, Float, Result, precompiled};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, Padded, zeros};

use super::retry::{Attempt, RetryPolicy};
use super::route::{self, Route};
use super::{Reported, small};
use crate::check::{self, Accepted, Detail, Failure, condition};
use crate::methods::{Algorithm, Keep, SplitFactors};
use crate::structure::completed;
use crate::{Options, Report, Structure};

/// A new matrix of order `n`, filled by `fill`.
#[inline(always)]
pub(crate) fn with_result<T: Field, R>(
    n: usize,
    fill: impl FnOnce(ArrayViewMut2<T>) -> Result<R>,
) -> Result<(Array2<T>, R)> {
    if !route::pads_inverse::<T>(n) {
        let mut x = zeros(n, n)?;
        return fill(x.view_mut()).map(|result| (x, result));
    }
    let mut x = Padded::zeros(n, n)?;
    fill(x.view_mut()).map(|result| (x.into_array(), result))
}

type Invert<T, R> = fn(&Options, ArrayView2<T>, ArrayViewMut2<T>) -> Result<R>;

/// Writes the inverse of `a` to `x`, which has contiguous rows.
#[inline(always)]
pub(crate) fn invert<T: Field>(options: &Options, a: ArrayView2<T>, x: ArrayViewMut2<T>) -> Result {
    precompiled!(of_floats else of_exact as Invert<T, ()>)(options, a, x)
}

/// [`invert`], with a report.
pub(crate) fn with_report<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<Report> {
    precompiled!(reported as Invert<T, Report>)(options, a, x)
}

fn of_floats<T: Float>(options: &Options, a: ArrayView2<T>, x: ArrayViewMut2<T>) -> Result {
    if options.structure == Structure::Auto {
        return drive(options, Detail::Check, a, x).map(drop);
    }
    drive(options, Detail::Check, completed(options.structure, a)?.view(), x).map(drop)
}

fn reported<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Report> {
    let a = completed(options.structure, a)?;
    let mut report = drive(options, Detail::Report, a.view(), x.view_mut())?;
    if !a.is_empty() {
        report.condition = condition::of_pair(a.view(), x.view())?;
    }
    Ok(report)
}

#[inline(always)]
fn drive<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Report> {
    let route = route::for_inverse(options, a)?;
    if a.is_empty() {
        return Algorithm::new(options, route.method).map(|_| route.report());
    }
    let mut failed = None;
    if let Some(pivots) = route::small_inverse::<T>(options, &route, a.nrows()) {
        match small::invert(options, detail, &route, pivots, a, x.view_mut())? {
            small::Outcome::Accepted(report) => return Ok(report),
            small::Outcome::Declined(retry) => failed = retry,
        }
    }
    let mut report = general(options, detail, &route, Keep::Inverse, a, x)?.1;
    report.retries.splice(..0, failed);
    Ok(report)
}

/// The scaling of Â, and its factors if they were asked for.
type Factors<T> = (Scaling, Option<SplitFactors<T>>);

/// The general path, for a matrix that is not empty.
pub(super) fn general<T: Float>(
    options: &Options,
    detail: Detail,
    route: &Route,
    keep: Keep,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Reported<Factors<T>> {
    RetryPolicy::for_inverse(a).run(options, detail, route, |engine, this| {
        attempt(engine, this, keep, Some(a), x.view_mut())
    })
}

/// One attempt. Without `a`, the matrix is in `x` and is overwritten.
pub(super) fn attempt<T: Float>(
    engine: &Engine<T>,
    attempt: &Attempt,
    keep: Keep,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
) -> Result<(Factors<T>, Accepted), Failure> {
    let Attempt { options, route, rules, .. } = attempt;
    let algorithm = Algorithm::new(options, route.method)?.keeping(keep, a);
    // Equilibrate: Â = R·A·C.
    let equilibrated = attempt.equilibrate(engine, a, x.view_mut())?;
    // Factor and invert: X = Â⁻¹.
    let factors = algorithm.invert(engine, route.analysis.form(), x.view_mut());
    let factors = factors.map_err(|error| check::diagnose(error, x.view()))?;
    // Estimate the condition number and the error, refine, and undo the scaling: A⁻¹ = C·X·R.
    let origin = route::origin(options, route);
    let accepted = check::finish_inverse(engine, *rules, &equilibrated, a, x, origin)?;
    Ok(((equilibrated.scaling, factors), accepted))
}

fn of_exact<T: Field>(options: &Options, a: ArrayView2<T>, x: ArrayViewMut2<T>) -> Result {
    exact(options, Keep::Inverse, Some(completed(options.structure, a)?.view()), x).map(drop)
}

/// Inverts `a`, or `x` in place, in exact arithmetic.
pub(super) fn exact<T: Field>(
    options: &Options,
    keep: Keep,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>> {
    Engine::run(options.strassen, x.nrows(), |engine| {
        if let Some(a) = a {
            engine.copy(x.view_mut(), a);
        }
        let algorithm = Algorithm::new(options, route::method(options, x.view())?)?;
        engine.require_finite("a", x.view())?;
        let factors = algorithm.keeping(keep, a).invert_in_field(engine, x.view_mut())?;
        engine.require_no_overflow(x.view()).map(|()| factors)
    })
}
