//! The inverse: equilibrate, factor and invert (getrf, getri), check and refine, and undo the scaling.

use std::borrow::Borrow;

use factor::engine::condition;
use matcore::internal::Scaling;
use matcore::{Field, Float, Result, precompiled};
use ndarray::{Array2, ArrayRef2, ArrayView2, ArrayViewMut2, aview_mut2};
use strassen::engine::{Blocks, DefaultFloatMode, Engine, Padded, zeros};

use super::retry::{Attempt, RetryPolicy};
use super::route::{self, Route};
use super::small::inverse::Outcome;
use super::{Reported, small};
use crate::check::{self, Detail, Evidence, Failure};
use crate::methods::{Algorithm, Keep, SplitFactors};
use crate::structure::completed;
use crate::tuning::STACK_ORDER;
use crate::{Method, Options, Report};

/// A new matrix of order `n`, filled by `fill`.
#[inline(always)]
pub(crate) fn with_result<T: Field, R>(
    n: usize,
    fill: impl FnOnce(ArrayViewMut2<T>) -> Result<R>,
) -> Result<(Array2<T>, R)> {
    #[inline(always)]
    fn tiny<T: Field, R, const N: usize>(
        fill: impl FnOnce(ArrayViewMut2<T>) -> Result<R>,
    ) -> Result<(Array2<T>, R)> {
        let mut rows = [[T::zero(); N]; N];
        fill(aview_mut2(&mut rows)).map(|result| (from_rows(rows), result))
    }
    match n {
        2 => tiny::<T, R, 2>(fill),
        3 => tiny::<T, R, 3>(fill),
        4 => tiny::<T, R, 4>(fill),
        _ => with_zeros(n, fill),
    }
}

#[inline(always)]
fn with_zeros<T: Field, R>(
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

/// A matrix that is made from its rows needs neither zeros from the allocator nor a check of its shape.
#[inline(always)]
fn from_rows<T, const N: usize>(rows: [[T; N]; N]) -> Array2<T> {
    <[_]>::into_vec(Box::new(rows)).into()
}

/// The inverse of a square matrix as a new one. At the smallest orders, moving a view or a result through one more
/// call would cost as much as the arithmetic, so each order that has a shortcut returns on its own. So that the
/// defaults need not even be stored, `options` makes the settings where they are needed.
#[inline(always)]
pub(crate) fn inverse<T: Field, O: Borrow<Options>>(
    options: impl Fn() -> O,
    a: &ArrayRef2<T>,
) -> Result<Array2<T>> {
    #[inline(always)]
    fn tiny<T: Field, O: Borrow<Options>, const N: usize>(
        options: impl Fn() -> O,
        a: &ArrayRef2<T>,
    ) -> Result<Array2<T>> {
        let mut rows = [[T::zero(); N]; N];
        if small::inverse::shortcut(options().borrow(), a, rows.as_flattened_mut()) {
            return Ok(from_rows(rows));
        }
        any(options().borrow(), a)
    }
    #[inline(never)]
    fn any<T: Field>(options: &Options, a: &ArrayRef2<T>) -> Result<Array2<T>> {
        with_result(a.nrows(), |x| without_shortcut(options, a.view(), x)).map(|(x, ())| x)
    }
    match a.nrows() {
        2 => tiny::<T, O, 2>(options, a),
        3 => tiny::<T, O, 3>(options, a),
        4 => tiny::<T, O, 4>(options, a),
        _ => any(options().borrow(), a),
    }
}

type Invert<T, R> = fn(&Options, ArrayView2<T>, ArrayViewMut2<T>) -> Result<R>;

/// Writes the inverse of `a` to `x`, which has contiguous rows.
#[inline(always)]
pub(crate) fn invert<T: Field>(
    options: &Options,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result {
    if x.as_slice_mut().is_some_and(|x| small::inverse::shortcut(options, &a, x)) {
        return Ok(());
    }
    without_shortcut(options, a, x)
}

#[inline(always)]
fn without_shortcut<T: Field>(options: &Options, a: ArrayView2<T>, x: ArrayViewMut2<T>) -> Result {
    precompiled!(of_floats else of_exact as Invert<T, ()>)(options, a, x)
}

/// [`invert`] for an `x` of any layout.
pub(crate) fn through_copy<T: Field>(
    options: &Options,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result {
    let n = a.nrows();
    if n <= STACK_ORDER {
        let mut buffer = [[T::zero(); STACK_ORDER]; STACK_ORDER];
        let mut copy = aview_mut2(&mut buffer).block(0..n, 0..n);
        return invert(options, a, copy.view_mut()).map(|()| x.assign(&copy));
    }
    Engine::for_passes(n).copy(x, inverse(|| options, &a)?.view());
    Ok(())
}

/// [`invert`], with a report.
pub(crate) fn with_report<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<Report> {
    precompiled!(OnRequest: reported as Invert<T, Report>)(options, a, x)
}

fn of_floats<T: Float>(options: &Options, a: ArrayView2<T>, x: ArrayViewMut2<T>) -> Result {
    drive(options, Detail::Check, a, x).map(drop)
}

fn reported<T: Float>(options: &Options, a: ArrayView2<T>, x: ArrayViewMut2<T>) -> Result<Report> {
    Ok(drive(options, Detail::Report, a, x)?.expect("a report was asked for"))
}

/// Takes the first path that accepts its result. For [`Detail::Report`] there is a report.
#[inline(always)]
fn drive<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Option<Report>> {
    let a = completed(options.structure, a)?;
    let a = a.view();
    if let Outcome::Accepted(report) = small::inverse::adjugate(options, detail, a, &mut x)? {
        return Ok(report);
    }
    // The adjugate accepts only matrices beside whose norms a flushed number is negligible, so it needs no such mode.
    let _mode = DefaultFloatMode::enter();
    route::along(
        options,
        a,
        #[inline(always)]
        |route| {
            if a.is_empty() {
                return Algorithm::new(options, route.method).map(|_| Some(route.report()));
            }
            let failed = match small::inverse::kernel(options, detail, route, a, x.view_mut())? {
                Outcome::Accepted(report) => return Ok(report),
                Outcome::Declined(retry) => retry,
            };
            let mut report = general(options, detail, route, Keep::Inverse, a, x.view_mut())?.1;
            report.retries.splice(..0, failed);
            Ok(Some(report))
        },
    )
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
    let mut attempts = RetryPolicy::for_inverse(a.view()).start(options, detail, route.clone());
    let (factors, mut evidence) = loop {
        match attempts.on_engine(|engine, this| attempt(engine, this, keep, Some(a), x.view_mut()))
        {
            Ok(accepted) => break accepted,
            Err(failure) => attempts.retry(failure)?,
        }
    };
    evidence.given_condition = (detail == Detail::Report).then(|| condition::of_pair(a, x.view()));
    Ok((factors, attempts.report(&evidence)))
}

/// One attempt. Without `a`, the matrix is in `x` and is overwritten.
pub(super) fn attempt<T: Float>(
    engine: &Engine<T>,
    attempt: &Attempt,
    keep: Keep,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
) -> Result<(Factors<T>, Evidence), Failure> {
    let Attempt { options, route, rules, .. } = attempt;
    let algorithm = Algorithm::new(options, route.method)?.keeping(keep, a);
    // Equilibrate: Â = R·A·C.
    let problem = attempt.equilibrate(engine, a, x.view_mut())?;
    // Factor and invert: X = Â⁻¹.
    let factors = algorithm.invert(engine, route.analysis.form().as_ref(), x.view_mut());
    let factors = factors.map_err(|error| check::diagnose(error, x.view()))?;
    // Estimate the condition number and the error, refine, and undo the scaling: A⁻¹ = C·X·R.
    let origin = route::origin(options, route);
    let evidence = check::finish_inverse(engine, *rules, &problem, a, x, origin)?;
    Ok(((problem.scaling, factors), evidence))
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
        let algorithm = Algorithm::new(options, route::method(options, Method::Brsi, x.view())?)?;
        engine.require_finite("a", x.view())?;
        let factors = algorithm.keeping(keep, a).invert_in_field(engine, x.view_mut())?;
        engine.require_no_overflow(x.view()).map(|()| factors)
    })
}
