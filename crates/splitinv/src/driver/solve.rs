//! A linear system, as by gesvx: equilibrate, factor, estimate the condition number, solve and refine.

use factor::engine::Orientation;
use matcore::{Field, Float, Result, for_floats, precompiled};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, require_allocatable, zeros};

use super::factor::{Factored, Purpose};
use super::kept::KeptFactors;
use super::retry::RetryPolicy;
use super::route::{self, Route};
use super::{Reported, mixed, small};
use crate::check::{Columns, Detail};
use crate::structure::completed;
use crate::{Method, Options, Precision, Report};

/// X such that A·X = B, for shapes that fit.
#[inline(always)]
pub(crate) fn solve<T: Field>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    if let Some(solve) = small_path(options, b) {
        let (mut x, mut report) =
            (zeros(b.nrows(), b.ncols())?, Report::unmeasured(Method::GaussJordan));
        let wanted = (detail == Detail::Report).then_some(&mut report);
        if solve(options, (a.view(), b.view()), x.view_mut(), wanted).is_some() {
            return Ok((x, report));
        }
    }
    by_factors(options, detail, a, b)
}

/// [`solve`] into `x`, which has the shape of `b`.
#[inline(always)]
pub(crate) fn solve_to<T: Field>(
    options: &Options,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result {
    if small_path(options, b)
        .and_then(|solve| solve(options, (a.view(), b.view()), x.view_mut(), None))
        .is_some()
    {
        return Ok(());
    }
    by_factors(options, Detail::Check, a, b).map(|(solution, _)| x.assign(&solution))
}

type Small<T> = fn(
    &Options,
    (ArrayView2<T>, ArrayView2<T>),
    ArrayViewMut2<T>,
    Option<&mut Report>,
) -> Option<()>;

/// The fast path, if the system is small and has floats.
#[inline(always)]
fn small_path<T: Field>(options: &Options, b: ArrayView2<T>) -> Option<Small<T>> {
    use small::solve::solve;
    for_floats!(OnRequest: solve as Small<T>)
        .filter(|_| route::is_small_system(b.dim()) && options.precision != Precision::Mixed)
}

fn by_factors<T: Field>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let n = a.nrows();
    require_allocatable::<T>(n, b.ncols())?;
    Engine::for_passes(n).require_finite("b", b)?;
    require_allocatable::<T>(n, n)?;
    precompiled!(
        OnRequest: of_floats else of_exact
            as fn(&Options, Detail, ArrayView2<T>, ArrayView2<T>) -> Reported<Array2<T>>
    )(&options.for_solves(), detail, a, b)
}

fn of_exact<T: Field>(
    options: &Options,
    _: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    Ok((
        KeptFactors::new(options, a)?.solve(Orientation::Plain, b)?.0,
        Report::unmeasured(Method::Lu),
    ))
}

fn of_floats<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let a = completed(options.structure, a)?;
    let a = a.view();
    if b.is_empty() {
        let report = Factored::checked(options, detail, Purpose::Solves, a)?.1;
        return Ok((zeros(b.nrows(), b.ncols())?, report));
    }
    let route = route::for_factors(options, a)?;
    if let Some(solved) = mixed::solve(options, detail, &route, a, b) {
        return Ok(solved);
    }
    let policy = RetryPolicy::for_factors(a).with_rhs(b.ncols());
    general(options, detail, (&policy, &route), Purpose::Solves, (a, Orientation::Plain), b)
}

/// The general path, for a system with `a` or its transpose, and a `b` that is finite and not empty.
pub(super) fn general<T: Float>(
    options: &Options,
    detail: Detail,
    (policy, route): (&RetryPolicy<T>, &Route),
    purpose: Purpose,
    (a, trans): (ArrayView2<T>, Orientation),
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let mut columns = Columns::new(b);
    let (f, mut report) = policy.run(options, detail, route, |engine, attempt| {
        // Equilibrate, factor, and estimate the condition number.
        let f = Factored::attempt(engine, attempt, purpose, a)?.0;
        // Solve for the columns that have not passed yet, bound their errors, and refine them.
        let accepted = columns.solve(engine, attempt.rules, f.system(trans), Some(a))?;
        Ok((f, accepted))
    })?;
    if detail == Detail::Report {
        report.condition = f.condition_of(trans.view(a), trans)?;
    }
    columns.finish(options.acceptance, report.without_inverse_factor())
}
