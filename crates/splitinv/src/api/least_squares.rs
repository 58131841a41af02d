//! The pseudo-inverse and least squares of a matrix of full rank.

use matcore::internal::as_matrix;
use matcore::{Error, Float, VectorOrMatrix};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, ArrayView2, Axis};

use super::solve::with_report;
use crate::check::Detail;
use crate::driver::Reported;
use crate::driver::least_squares::{self, Request};
use crate::{Options, Report};

/// The pseudo-inverse of an m×n matrix of full rank, as from [`pinv_any_rank`](crate::pinv_any_rank), which takes the
/// others too. For m ≥ n it costs about 5mn² operations.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::pinv(&array![[0.0], [4.0]])?, array![[0.0, 0.25]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::RankDeficient`] if the rank is not full at the [`Options::rank_tolerance`], or if the result would have no correct
/// digit. [`Error::Unsupported`] for a tolerance outside 0 to 1. [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
#[doc(alias("pseudoinverse"))]
pub fn pinv<T: Float>(a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    Options::new().pinv(a)
}

/// The X that minimizes ‖A·X − B‖₂ for a tall A, or the shortest solution for a wide one. A must
/// have full rank, and `b` is a matrix or a vector. The result is that of [`lstsq_any_rank`](crate::lstsq_any_rank), which takes
/// any rank. For m ≥ n it costs about mn² operations, or 3mn² if the columns are nearly dependent.
///
/// The solution is refined in twice the precision, so that neither the condition number nor a large residual costs it digits.
/// Of more than 16 right-hand sides, only those are refined that would otherwise lose more than 1000·κ·ε. A solution is exactly
/// zero if B is orthogonal to the columns of A.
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

/// [`pinv`], with a report. Its condition numbers are as for [`Ranked`](crate::Ranked).
///
/// # Errors
/// As [`pinv`].
pub fn pinv_with_report<T: Float>(a: &ArrayRef2<T>) -> Result<(Array2<T>, Report), Error> {
    Options::new().pinv_with_report(a)
}

/// [`lstsq`], with a report. The error is relative to the largest entry of each column of X, however large the
/// residual is.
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
    /// [`pinv`] with this tolerance and acceptance. Strassen is never used.
    pub fn pinv<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
        self.full_rank(Detail::Check, a.view(), None).map(|(x, _)| x)
    }

    /// [`pinv_with_report`] with this tolerance and acceptance.
    pub fn pinv_with_report<T: Float>(
        &self,
        a: &ArrayRef2<T>,
    ) -> Result<(Array2<T>, Report), Error> {
        self.full_rank(Detail::Report, a.view(), None)
    }

    /// [`lstsq`] with this tolerance and acceptance. Strassen is never used.
    pub fn lstsq<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| self.full_rank(Detail::Check, a.view(), Some(b)).map(|(x, _)| x))
    }

    /// [`lstsq_with_report`] with this tolerance and acceptance.
    pub fn lstsq_with_report<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<(Array<T, D>, Report), Error> {
        with_report(b, |b| self.full_rank(Detail::Report, a.view(), Some(b)))
    }

    fn full_rank<T: Float>(
        &self,
        detail: Detail,
        a: ArrayView2<T>,
        b: Option<ArrayView2<T>>,
    ) -> Reported<Array2<T>> {
        let request = Request { options: self, detail, needs_full_rank: true };
        least_squares::solve(request, a, b).map(|found| (found.x, found.report))
    }
}
