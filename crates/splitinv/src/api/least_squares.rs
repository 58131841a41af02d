//! The pseudo-inverse and least squares of a matrix of full rank, from Householder SQR.

use matcore::internal::as_matrix;
use matcore::{Error, Float, VectorOrMatrix};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, ArrayView2, Axis};

use super::solve::with_report;
use crate::check::{Detail, Refinement};
use crate::driver::Reported;
use crate::driver::least_squares::{invert, is_swamped, solve};
use crate::{Options, Report};

/// The pseudo-inverse of an m×n matrix of full rank. For m ≥ n it costs 5mn² − n³ operations.
/// [`pinv_any_rank`](crate::pinv_any_rank) takes the others.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::pinv(&array![[0.0], [4.0]])?, array![[0.0, 0.25]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::RankDeficient`] if the triangular factor's condition number reaches 1/(2ε),
/// if a null vector is found, or if the result would have no correct digit. [`Error::Inaccurate`] if
/// the factors fail their check. [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
#[doc(alias("pseudoinverse"))]
pub fn pinv<T: Float>(a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    Options::new().pinv(a)
}

/// The X that minimizes ‖A·X − B‖₂ for a tall A, or the shortest solution for a wide one. A must
/// have full rank, and `b` is a matrix or a vector. For m ≥ n it costs about 2mn² operations.
/// [`lstsq_any_rank`](crate::lstsq_any_rank) takes any rank.
///
/// A large residual costs QR digits in proportion to the square of the condition number. Such a solution is
/// refined in twice the precision, and it is exactly zero if B is orthogonal to the columns of A.
///
/// ```
/// use splitinv::ndarray::array;
///
/// // The line through three points.
/// let x = splitinv::lstsq(&array![[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]], &array![1.0, 3.0, 5.0])?;
/// assert!((x - array![1.0, 2.0]).iter().all(|error: &f64| error.abs() < 1e-14));
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::IllConditioned`] if the residual is so large that even refinement leaves no correct digit.
/// [`Error::ShapeMismatch`], and as [`pinv`].
#[doc(alias("gels"))]
pub fn lstsq<T: Float, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<Array<T, D>, Error> {
    Options::new().lstsq(a, b)
}

/// [`pinv`], with a report. The scaled condition number is that of the triangular factor.
///
/// # Errors
/// As [`pinv`].
pub fn pinv_with_report<T: Float>(a: &ArrayRef2<T>) -> Result<(Array2<T>, Report), Error> {
    Options::new().pinv_with_report(a)
}

/// [`lstsq`], with a report. The error is relative to the largest entry of each column of X, however large the
/// residual is. It is measured for up to 16 right-hand sides, and bounded for more.
///
/// # Errors
/// As [`lstsq`].
pub fn lstsq_with_report<T: Float, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<(Array<T, D>, Report), Error> {
    Options::new().lstsq_with_report(a, b)
}

impl Options {
    /// [`pinv`] with this acceptance. Strassen is never used.
    pub fn pinv<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
        invert(self, Detail::Check, a.view()).map(|(x, _)| x).map_err(about_rank)
    }

    /// [`pinv_with_report`] with this acceptance.
    pub fn pinv_with_report<T: Float>(
        &self,
        a: &ArrayRef2<T>,
    ) -> Result<(Array2<T>, Report), Error> {
        invert(self, Detail::Report, a.view()).map_err(about_rank)
    }

    /// [`lstsq`] with this acceptance. Strassen is never used.
    pub fn lstsq<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| self.fit(Detail::Check, a.view(), b).map(|(x, _)| x))
    }

    /// [`lstsq_with_report`] with this acceptance.
    pub fn lstsq_with_report<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<(Array<T, D>, Report), Error> {
        with_report(b, |b| self.fit(Detail::Report, a.view(), b))
    }

    fn fit<T: Float>(
        &self,
        detail: Detail,
        a: ArrayView2<T>,
        b: ArrayView2<T>,
    ) -> Reported<Array2<T>> {
        solve(self, detail, Refinement::AsNeeded, a, b)
            .map_err(|error| if is_swamped(&error, a) { error } else { about_rank(error) })
    }
}

/// The drivers refuse a matrix of any shape as singular. The functions that need full rank say that it lacks that.
pub(super) fn about_rank(error: Error) -> Error {
    match error {
        Error::Singular { .. } => Error::RankDeficient { condition: f64::INFINITY },
        Error::IllConditioned { condition, .. } => Error::RankDeficient { condition },
        error => error,
    }
}
