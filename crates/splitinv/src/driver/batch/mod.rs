//! Stacks of matrices. Each job says what is done for a member that the lane kernel has declined, and how
//! a report is made on one that it has accepted.

mod members;

use factor::engine::determinant::Product;
use matcore::{Field, Float};
use ndarray::{ArrayView3, ArrayViewMut3};

use super::small::{self, report::on_lanes};
use super::{determinant, inverse, solve};
use crate::check::Detail;
use crate::check::small::Subject;
use crate::methods::Goal;
use crate::{Det, Options};
pub(crate) use members::Notes;
use members::{Members, Source};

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
    Members::new(options, Goal::Inverse, a, None).each(Detail::Report, x, &|source, a, _, x| {
        match source {
            Source::Lanes(inverse) => on_lanes(options, a, inverse, Subject::Inverse),
            Source::Single => inverse::with_report(options, a, x),
        }
        .map(Some)
    })
}

pub(crate) fn solutions<T: Field>(
    options: &Options,
    a: ArrayView3<T>,
    b: ArrayView3<T>,
    x: ArrayViewMut3<T>,
) -> Notes {
    let members = Members::new(options, Goal::Solution, a.view(), Some(b.view()));
    members.each(Detail::Check, x, &|_, a, b, x| solve::solve_to(options, a, b, x).map(|()| None))
}

pub(crate) fn solutions_with_reports<T: Float>(
    options: &Options,
    a: ArrayView3<T>,
    b: ArrayView3<T>,
    x: ArrayViewMut3<T>,
) -> Notes {
    let members = Members::new(options, Goal::Solution, a.view(), Some(b.view()));
    members.each(Detail::Report, x, &|source, a, b, mut x| match source {
        Source::Lanes(inverse) => {
            on_lanes(options, a, inverse, Subject::Solution(&b.view(), &x.view())).map(Some)
        }
        Source::Single => {
            let (solution, report) = solve::solve(options, Detail::Report, a, b)?;
            x.assign(&solution);
            Ok(Some(report))
        }
    })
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
    members.each(Detail::Report, x, &|source, a, _, mut x| match (source, x[[0, 0]].value) {
        (Source::Lanes(inverse), Some(mantissa)) => {
            let det = small::determinant::subject(a, Product { mantissa, power: 0 })?;
            on_lanes(options, a, inverse, det).map(Some)
        }
        _ => {
            let (det, report) = determinant::with_report(options, a)?;
            x.fill(det);
            Ok(Some(report))
        }
    })
}

pub(crate) fn dets_in_both_forms<T: Float>(
    options: &Options,
    a: ArrayView3<T>,
    x: ArrayViewMut3<Det<T>>,
) -> Notes {
    Members::new(options, Goal::Determinant, a, None).each(Detail::Check, x, &|_, a, _, mut x| {
        x.fill(determinant::both_forms(options, a)?);
        Ok(None)
    })
}
