//! The public inverses.

use matcore::internal::{order, require_fit};
use matcore::{Error, Field, Float};
use ndarray::{Array2, ArrayRef2};
use strassen::engine::has_contiguous_rows;

use crate::driver::in_place;
use crate::driver::inverse::{self, with_result};
use crate::{Options, Report};

/// The inverse of a square matrix. Costs 2n³ operations before Strassen, half of that for a Hermitian
/// matrix, less for a block triangular one, and as a rule O(n²·b) for one that some order makes a band of width b. It takes
/// half a matrix of memory beside the result (a whole one below order 400). A retry by SQR takes three matrices, and other [`Options`] may take copies too.
///
/// A floating-point matrix is equilibrated, and its inverse is checked in O(n²). A result that
/// fails is computed again without Strassen, by Householder SQR or under a better scaling, and one
/// that has lost digits is refined. What you get has an estimated relative error of at most 0.1, and
/// [`inv_with_report`] tells how much less. Other scalars are taken to be exact.
///
/// An entry that the pattern of the matrix forces to be zero is exactly zero. The inverse of a matrix that is
/// Hermitian, or [nearly so](crate::Recognized::NearlyHermitian), is exactly Hermitian.
///
/// # Errors
/// - [`Error::NotSquare`] or [`Error::NotFinite`] for bad input.
/// - [`Error::Singular`] for a zero pivot or a pattern that forces one, and [`Error::IllConditioned`]
///   for a matrix that is singular to working precision, or whose inverse would have no correct digit.
/// - [`Error::Overflow`] if the inverse does not fit the scalar type.
/// - [`Error::Inaccurate`] if no attempt passed the check.
/// - [`Error::OutOfMemory`].
/// - With [`Options`]: [`Error::OutOfRange`], [`Error::Unsupported`], [`Error::WrongStructure`],
///   [`Error::NotPositiveDefinite`] and [`Error::UnsafePivot`].
#[doc(alias("inverse", "invert", "getri", "potri", "hetri"))]
#[inline]
pub fn inv<T: Field>(a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    order(a)?;
    inverse::inverse(Options::new, a)
}

/// The same inverse as [`inv`], with an estimate of its error, the method, retries, condition numbers
/// and residual. Measuring costs a further O(n²).
///
/// ```
/// let a = splitinv::ndarray::array![[2.0, 1.0], [1.0, 2.0]];
/// let (_inverse, report) = splitinv::inv_with_report(&a)?;
/// assert_eq!(report.method, splitinv::Method::Cholesky);
/// assert!(report.retries.is_empty() && report.scaled_condition < 4.0 && report.relative_error < 1e-14);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`].
pub fn inv_with_report<T: Float>(a: &ArrayRef2<T>) -> Result<(Array2<T>, Report), Error> {
    Options::new().inv_with_report(a)
}

/// [`inv`] into the caller's buffer. Up to order 8 it allocates nothing if a fast path accepts the matrix, as
/// in [`fixed`](crate::fixed). Beyond that order, a buffer whose rows are not contiguous costs a further matrix.
///
/// ```
/// use splitinv::ndarray::{Array2, array};
///
/// let mut x = Array2::zeros((2, 2));
/// splitinv::inv_to(&array![[1.0, 2.0], [0.0, 4.0]], &mut x)?;
/// assert_eq!(x, array![[1.0, -0.5], [0.0, 0.25]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], and as [`inv`]. The buffer is work space: after an error its contents mean nothing.
pub fn inv_to<T: Field>(a: &ArrayRef2<T>, x: &mut ArrayRef2<T>) -> Result<(), Error> {
    Options::new().inv_to(a, x)
}

/// [`inv`] in the matrix's own memory, by default with an eighth of a matrix beside it.
///
/// The result is checked as in [`inv`], but with the matrix gone there is no second attempt. So, for floats
/// above order 64, this form uses Strassen and Cholesky only if the options name them, takes dense LDLᴴ for any
/// other Hermitian matrix, and refuses what `inv` would have measured or refined: condition numbers from
/// 1/(16ε), and a result that it cannot vouch for by a bound.
///
/// Three kinds of matrix take a second matrix of memory and go through [`inv`]: one that is neither
/// row-major nor column-major, a Hermitian one whose block triangular form is not block diagonal, and one
/// so badly scaled that its inverse can only be checked against the matrix itself. That is where both its
/// rows and its columns differ in size by more than 2¹⁰, or either by more than 2²⁶ (in single precision 2⁴
/// and 2¹²).
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::inv_into(array![[0.0, 2.0], [4.0, 0.0]])?, array![[0.0, 0.25], [0.5, 0.0]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`], which may still invert a matrix that this form refuses.
pub fn inv_into<T: Field>(a: Array2<T>) -> Result<Array2<T>, Error> {
    Options::new().inv_into(a)
}

impl Options {
    /// [`inv`] with these settings.
    #[inline]
    pub fn inv<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
        order(a)?;
        inverse::inverse(|| self, a)
    }

    /// [`inv_with_report`] with these settings.
    pub fn inv_with_report<T: Float>(
        &self,
        a: &ArrayRef2<T>,
    ) -> Result<(Array2<T>, Report), Error> {
        with_result(order(a)?, |x| inverse::with_report(self, a.view(), x))
    }

    /// [`inv_to`] with these settings.
    pub fn inv_to<T: Field>(&self, a: &ArrayRef2<T>, x: &mut ArrayRef2<T>) -> Result<(), Error> {
        order(a)?;
        require_fit(x.dim() == a.dim(), a.dim(), x.dim())?;
        if has_contiguous_rows(x) {
            return inverse::invert(self, a.view(), x.view_mut());
        }
        inverse::through_copy(self, a.view(), x.view_mut())
    }

    /// [`inv_into`] with these settings.
    pub fn inv_into<T: Field>(&self, a: Array2<T>) -> Result<Array2<T>, Error> {
        order(&a)?;
        in_place::invert(self, a, |a| Ok((self.inv(a)?, 0.0))).map(|(x, _)| x)
    }
}
