//! Determinants.

use matcore::internal::order;
use matcore::{Error, Field, Float};
use ndarray::ArrayRef2;

use crate::driver::determinant;
use crate::{Det, Options, Report};

/// The determinant, which is 0 for a singular matrix. Costs [`factorize`](crate::factorize), or up to order 64 about
/// as much as [`inv`](crate::inv), of which it is then a by-product.
///
/// Up to order 64, a matrix that is not plainly well conditioned is eliminated in twice the precision. So a nearly singular
/// one gets the determinant of its entries as they are given.
///
/// No step overflows unless the result does. When a float matrix looks singular, a factorization
/// modulo a 62-bit prime decides whether it is exactly so.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::det(&array![[4.0, 2.0], [1.0, 1.0]])?, 2.0);
/// assert_eq!(splitinv::det(&array![[3.0, 7.0, 2.0], [11.0, 5.0, 13.0], [14.0, 12.0, 15.0]])?, 0.0);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::Overflow`] or [`Error::Underflow`] for a determinant out of range: use [`sln_det`].
/// [`Error::IllConditioned`] for a matrix that is not exactly singular, but whose computed determinant
/// would have no correct digit. Otherwise as [`inv`](crate::inv).
#[doc(alias("determinant"))]
pub fn det<T: Field>(a: &ArrayRef2<T>) -> Result<T, Error> {
    Options::new().det(a)
}

/// The sign of the determinant, of modulus 1, and the natural logarithm of its absolute value.
/// For a singular matrix they are 0 and −∞. Costs [`det`].
///
/// ```
/// let (sign, ln) = splitinv::sln_det(&splitinv::ndarray::array![[0.0, 1e300], [1e300, 0.0]])?;
/// assert!(sign == -1.0 && (ln - 2.0 * f64::ln(1e300)).abs() < 1e-12);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`det`], but the result is never out of range.
#[doc(alias("slogdet", "logdet"))]
pub fn sln_det<T: Float>(a: &ArrayRef2<T>) -> Result<(T, f64), Error> {
    Options::new().sln_det(a)
}

/// [`det`] and [`sln_det`] at once, with a report. Its relative error is that of the determinant, and
/// so the absolute error of the logarithm, beside the rounding of that number itself. The condition
/// numbers of a triangle are those of its diagonal. Up to order 64, measuring the error takes O(n³) operations.
///
/// # Errors
/// As [`sln_det`].
pub fn det_with_report<T: Float>(a: &ArrayRef2<T>) -> Result<(Det<T>, Report), Error> {
    Options::new().det_with_report(a)
}

impl Options {
    /// [`det`] with the settings of [`Options::factorize`].
    pub fn det<T: Field>(&self, a: &ArrayRef2<T>) -> Result<T, Error> {
        order(a).and_then(|_| determinant::det(self, a.view()))
    }

    /// [`sln_det`] with the settings of [`Options::factorize`].
    pub fn sln_det<T: Float>(&self, a: &ArrayRef2<T>) -> Result<(T, f64), Error> {
        order(a).and_then(|_| determinant::sln_det(self, a.view()))
    }

    /// [`det_with_report`] with the settings of [`Options::factorize`].
    pub fn det_with_report<T: Float>(&self, a: &ArrayRef2<T>) -> Result<(Det<T>, Report), Error> {
        order(a).and_then(|_| determinant::with_report(self, a.view()))
    }
}
