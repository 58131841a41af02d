//! Stacks of matrices. Each job says what is done for a member that the lane kernel has declined, and how
//! a report is made on one that it has accepted.

mod members;

use matcore::{Field, Float, Result};
use ndarray::{ArrayView1, ArrayView2, ArrayView3, ArrayViewMut3, Axis};
use strassen::engine::zeros;

use super::{determinant, inverse, route, small, solve};
use crate::check::{Detail, worst};
use crate::methods::lanes::Goal;
use crate::{Det, Method, Options, Report};
pub(crate) use members::Notes;
use members::{Members, Path};

/// Writes a result for each matrix of a stack that is not empty.
pub(crate) type Job<T, X> = fn(&Options, ArrayView3<T>, ArrayViewMut3<X>) -> Notes;

/// Writes a solution for each matrix and its right-hand sides.
pub(crate) type SolveJob<T> = fn(&Options, ArrayView3<T>, ArrayView3<T>, ArrayViewMut3<T>) -> Notes;

pub(crate) fn inverses<T: Field>(
    options: &Options,
    a: ArrayView3<T>,
    x: ArrayViewMut3<T>,
) -> Notes {
    Members::new(options, Goal::Inverse, a, None)
        .each(Detail::Check, x, &|_, a, _, x| inverse::invert(options, a, x).map(|()| None))
}

pub(crate) fn inverses_with_reports<T: Float>(
    options: &Options,
    a: ArrayView3<T>,
    x: ArrayViewMut3<T>,
) -> Notes {
    Members::new(options, Goal::Inverse, a, None).each(Detail::Report, x, &|path, a, _, x| {
        match path {
            Path::Lanes => report_on_lanes(options, a, x.view()).map(Some),
            Path::General => inverse::with_report(options, a, x).map(Some),
        }
    })
}

fn report_on_lanes<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Report> {
    small::report(&route::for_inverse(options, a)?.by(Method::GaussJordan), a, x)
}

/// The report on a solution or a determinant that the lanes have made while inverting `a`. Without a
/// measured `error`, that is bounded by the condition number.
fn report_on_byproduct<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    error: Option<f64>,
) -> Result<Report> {
    let mut x = zeros(a.nrows(), a.ncols())?;
    let stack = a.insert_axis(Axis(0));
    Members::new(options, Goal::Inverse, stack, None).by_lanes(x.view_mut().insert_axis(Axis(0)));
    let report = report_on_lanes(options, a, x.view())?;
    let bound = a.nrows() as f64 * report.condition * T::ROUNDOFF;
    Ok(Report { relative_error: error.unwrap_or(bound), ..report })
}

pub(crate) fn solutions<T: Field>(
    options: &Options,
    a: ArrayView3<T>,
    b: ArrayView3<T>,
    x: ArrayViewMut3<T>,
) -> Notes {
    let members = Members::new(options, Goal::Solution, a.view(), Some(b.view()));
    members.each(Detail::Check, x, &|_, a, b, mut x| {
        x.assign(&solve::solve(options, Detail::Check, a, b)?.0);
        Ok(None)
    })
}

pub(crate) fn solutions_with_reports<T: Float>(
    options: &Options,
    a: ArrayView3<T>,
    b: ArrayView3<T>,
    x: ArrayViewMut3<T>,
) -> Notes {
    let members = Members::new(options, Goal::Solution, a.view(), Some(b.view()));
    members.each(Detail::Report, x, &|path, a, b, mut x| {
        let general = solve::solve(options, Detail::Report, a, b);
        if path == Path::General {
            let (solution, report) = general?;
            x.assign(&solution);
            return Ok(Some(report));
        }
        // The error is at most that of the general solution, and the distance from it.
        let error = general.ok().map(|(y, report)| {
            let columns = x.columns().into_iter().zip(y.columns());
            report.relative_error + worst(columns.map(|(x, y)| distance(x, y)))
        });
        report_on_byproduct(options, a, error).map(Some)
    })
}

/// The largest entry of x − y, over that of y.
fn distance<T: Float>(x: ArrayView1<T>, y: ArrayView1<T>) -> f64 {
    match worst(x.iter().zip(&y).map(|(&x, &y)| (x - y).modulus())) {
        0.0 => 0.0,
        difference => difference / worst(y.iter().map(|y| y.modulus())),
    }
}

pub(crate) fn dets<T: Field>(options: &Options, a: ArrayView3<T>, x: ArrayViewMut3<T>) -> Notes {
    Members::new(options, Goal::Determinant, a, None).each(Detail::Check, x, &|_, a, _, mut x| {
        x.fill(determinant::det(options, a)?);
        Ok(None)
    })
}

pub(crate) fn dets_with_reports<T: Float>(
    options: &Options,
    a: ArrayView3<T>,
    x: ArrayViewMut3<Det<T>>,
) -> Notes {
    let members = Members::new(options, Goal::Determinant, a, None);
    members.each(Detail::Report, x, &|path, a, _, mut x| {
        let general = determinant::with_report(options, a);
        if path == Path::General {
            let (det, report) = general?;
            x.fill(det);
            return Ok(Some(report));
        }
        // The error is at most that of the general determinant, and the distance from it.
        let error = general.ok().and_then(|(y, report)| {
            let (x, y) = x[[0, 0]].value.zip(y.value)?;
            Some(report.relative_error + (x - y).modulus() / y.modulus())
        });
        report_on_byproduct(options, a, error).map(Some)
    })
}
