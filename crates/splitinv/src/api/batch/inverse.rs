//! The inverses of a stack.

use matcore::{Error, Field, Float, precompiled};
use ndarray::{ArrayRef3, ArrayView2, ArrayView3, ArrayViewMut3, Axis};
use strassen::engine::zeros;

use super::members::{Members, Route};
use super::{Batch, Notes, require_square, zeros_like};
use crate::api::inverse::invert_and_report;
use crate::api::small::measured;
use crate::check::Detail;
use crate::methods::lanes::Goal;
use crate::{Method, Options, Report};

/// Inverts each matrix `a[[i, .., ..]]` with the checks of [`inv`](crate::inv), in parallel. A member that
/// fails does not affect the others.
///
/// Floats up to order 8 are worked on several at a time, so the last bits may differ from those of
/// `inv`. They do not depend on the other members, the layout or the number of threads.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let batch = splitinv::inv_batch(&array![[[2.0, 0.0], [0.0, 4.0]], [[1.0, 2.0], [2.0, 4.0]]])?;
/// assert_eq!(batch.get(0).unwrap().unwrap(), array![[0.5, 0.0], [0.0, 0.25]]);
/// assert!(batch.get(1).unwrap().is_err());
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`] and [`Error::OutOfMemory`]. All others belong to members.
pub fn inv_batch<T: Field>(a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
    Options::new().inv_batch(a)
}

/// [`inv_batch`], with a [`Batch::report`] on each inverse as from [`inv_with_report`](crate::inv_with_report).
///
/// # Errors
/// As [`inv_batch`].
pub fn inv_batch_with_reports<T: Float>(a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
    Options::new().inv_batch_with_reports(a)
}

impl Options {
    /// [`inv_batch`] with these settings.
    pub fn inv_batch<T: Field>(&self, a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
        self.invert_by(precompiled!(invert_all as Job<T>), a)
    }

    /// [`inv_batch_with_reports`] with these settings.
    pub fn inv_batch_with_reports<T: Float>(&self, a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
        self.invert_by(precompiled!(report_on_all as Job<T>), a)
    }

    fn invert_by<T: Field>(&self, job: Job<T>, a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
        require_square(a)?;
        let mut results = zeros_like(a)?;
        let notes =
            if a.is_empty() { Notes::default() } else { job(self, a.view(), results.view_mut()) };
        Ok(Batch { results, notes })
    }
}

type Job<T> = fn(&Options, ArrayView3<T>, ArrayViewMut3<T>) -> Notes;

fn invert_all<T: Field>(options: &Options, a: ArrayView3<T>, x: ArrayViewMut3<T>) -> Notes {
    Members::new(options, Goal::Inverse, a, None)
        .each(Detail::Check, x, &|_, a, _, x| options.write_inverse(a, x).map(|()| None))
}

fn report_on_all<T: Float>(options: &Options, a: ArrayView3<T>, x: ArrayViewMut3<T>) -> Notes {
    Members::new(options, Goal::Inverse, a, None).each(Detail::Report, x, &|route, a, _, x| {
        match route {
            Route::Lanes => report_on_lanes(options, a, x.view()).map(Some),
            Route::Ordinary => invert_and_report(options, a, x).map(Some),
        }
    })
}

fn report_on_lanes<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Report, Error> {
    measured(options.recognize(a)?.by(Method::GaussJordan), a, x)
}

/// The report on a solution or a determinant that the lanes have made while inverting `a`. Without a
/// measured `error`, that is bounded by the condition number.
pub(super) fn report_on_byproduct<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    error: Option<f64>,
) -> Result<Report, Error> {
    let mut x = zeros(a.nrows(), a.ncols())?;
    let stack = a.insert_axis(Axis(0));
    Members::new(options, Goal::Inverse, stack, None).by_lanes(x.view_mut().insert_axis(Axis(0)));
    let report = report_on_lanes(options, a, x.view())?;
    let bound = a.nrows() as f64 * report.condition * T::ROUNDOFF;
    Ok(Report { relative_error: error.unwrap_or(bound), ..report })
}
