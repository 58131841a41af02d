//! The determinants of a stack.

use matcore::internal::sign;
use matcore::{Error, Field, Float, precompiled};
use ndarray::{Array1, ArrayRef3, ArrayView3, ArrayViewMut3, Axis, Ix1};
use strassen::engine::filled;

use super::inverse::report_on_byproduct;
use super::members::{Entry, Members, Route};
use super::{Batch, Notes, require_square};
use crate::check::Detail;
use crate::methods::lanes::Goal;
use crate::{Det, Options};

/// The determinant of each matrix `a[[i, .., ..]]` with the checks of [`det`](crate::det), in parallel.
/// A member that fails does not affect the others, and a singular one has the determinant 0.
///
/// As in [`inv_batch`](crate::inv_batch), the last bits may differ from those of a single call.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let batch = splitinv::det_batch(&array![[[0.0, 2.0], [4.0, 0.0]], [[1.0, 2.0], [2.0, 4.0]]])?;
/// assert_eq!(batch.into_parts(), (array![-8.0, 0.0], vec![]));
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`] and [`Error::OutOfMemory`]. All others belong to members.
pub fn det_batch<T: Field>(a: &ArrayRef3<T>) -> Result<Batch<T, Ix1>, Error> {
    Options::new().det_batch(a)
}

/// [`det_batch`] in both forms and with a [`Batch::report`] on each, as from
/// [`det_with_report`](crate::det_with_report). So no member fails for being out of range.
///
/// # Errors
/// As [`det_batch`].
pub fn det_batch_with_reports<T: Float>(a: &ArrayRef3<T>) -> Result<Batch<Det<T>, Ix1>, Error> {
    Options::new().det_batch_with_reports(a)
}

impl Options {
    /// [`det_batch`] with the settings of [`Options::factorize`].
    pub fn det_batch<T: Field>(&self, a: &ArrayRef3<T>) -> Result<Batch<T, Ix1>, Error> {
        self.dets_by(precompiled!(find_all as Job<T, T>), a, T::one())
    }

    /// [`det_batch_with_reports`] with the settings of [`Options::factorize`].
    pub fn det_batch_with_reports<T: Float>(
        &self,
        a: &ArrayRef3<T>,
    ) -> Result<Batch<Det<T>, Ix1>, Error> {
        self.dets_by(precompiled!(report_on_all as Job<T, Det<T>>), a, both_forms(T::one()))
    }

    /// `one` is the determinant of a matrix without entries.
    fn dets_by<T, X: Clone>(
        &self,
        job: Job<T, X>,
        a: &ArrayRef3<T>,
        one: X,
    ) -> Result<Batch<X, Ix1>, Error> {
        require_square(a)?;
        let (mut results, mut notes) = (Array1::from(filled(a.dim().0, one)?), Notes::default());
        if !a.is_empty() {
            let x = results.view_mut().insert_axis(Axis(1)).insert_axis(Axis(2));
            notes = job(&self.for_solves(), a.view(), x);
        }
        Ok(Batch { results, notes })
    }
}

type Job<T, X> = fn(&Options, ArrayView3<T>, ArrayViewMut3<X>) -> Notes;

fn find_all<T: Field>(options: &Options, a: ArrayView3<T>, x: ArrayViewMut3<T>) -> Notes {
    Members::new(options, Goal::Determinant, a, None).each(Detail::Check, x, &|_, a, _, mut x| {
        x.fill(options.det(&a)?);
        Ok(None)
    })
}

fn report_on_all<T: Float>(options: &Options, a: ArrayView3<T>, x: ArrayViewMut3<Det<T>>) -> Notes {
    let members = Members::new(options, Goal::Determinant, a, None);
    members.each(Detail::Report, x, &|route, a, _, mut x| {
        let ordinary = options.det_with_report(&a);
        if route == Route::Ordinary {
            let (det, report) = ordinary?;
            x.fill(det);
            return Ok(Some(report));
        }
        // The error is at most that of the ordinary determinant, and the distance from it.
        let error = ordinary.ok().and_then(|(y, report)| {
            let (x, y) = x[[0, 0]].value.zip(y.value)?;
            Some(report.relative_error + (x - y).modulus() / y.modulus())
        });
        report_on_byproduct(options, a, error).map(Some)
    })
}

/// For a determinant that is not zero.
fn both_forms<T: Float>(det: T) -> Det<T> {
    Det { value: Some(det), sign: sign(det), ln: det.modulus().ln() }
}

impl<T: Float> Entry<T> for Det<T> {
    fn blank() -> Self {
        Det { value: Some(T::zero()), sign: T::zero(), ln: f64::NEG_INFINITY }
    }

    fn fill(x: &mut [Self], run: impl FnOnce(&mut [T])) {
        let mut values = vec![T::zero(); x.len()];
        run(&mut values);
        x.iter_mut().zip(values).for_each(|(x, value)| *x = both_forms(value));
    }
}
