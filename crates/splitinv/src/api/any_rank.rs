//! The pseudo-inverse and least squares of a matrix of any rank.

use matcore::{Error, Float, VectorOrMatrix};
use ndarray::{ArrayRef, ArrayRef2};

use super::solve::with_report;
use crate::driver::any_rank;
use crate::{Options, Ranked};

/// The pseudo-inverse of a matrix of any shape and rank, and that rank.
///
/// Singular values of at most [`Options::rank_tolerance`] times the largest count as zero. The columns
/// are not equilibrated for this, so one in very small units is dropped: [`pinv`](crate::pinv) keeps it.
/// Where the default tolerance would leave no correct digit and `pinv` succeeds, you get its result at full rank.
///
/// It costs about twice as much as `pinv` where a wide gap parts the singular values from rounding noise.
/// Otherwise they are computed, which takes some tens of times as long.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let found = splitinv::pinv_any_rank(&array![[1.0, 2.0], [2.0, 4.0]])?;
/// assert_eq!(found.rank, 1);
/// assert!((found.x - array![[0.04, 0.08], [0.08, 0.16]]).iter().all(|e: &f64| e.abs() < 1e-16));
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::IllConditioned`] if the result would have no correct digit, because the least singular value
/// that is kept lies too near the next, or too near zero. A larger tolerance may help.
/// [`Error::Inaccurate`] if the factors fail their check. [`Error::Unsupported`] for a tolerance outside
/// 0 to 1. [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
pub fn pinv_any_rank<T: Float>(a: &ArrayRef2<T>) -> Result<Ranked<T>, Error> {
    Options::new().pinv_any_rank(a)
}

/// The shortest X that minimizes ‖A·X − B‖₂, for an A of any shape and rank, and that rank. `b` is a
/// matrix or a vector. The error is as in [`lstsq_with_report`](crate::lstsq_with_report).
///
/// By default the rank is judged with the columns equilibrated, so that it does not depend on their units. Only
/// a column whose norm is itself at most the tolerance times the largest is dropped first. A tolerance of 0 drops
/// no column that is not zero. A positive [`Options::rank_tolerance`] applies to the matrix as it is given, as in
/// [`pinv_any_rank`]. The solution is always the shortest in the caller's units.
///
/// It costs one QR factorization, and up to three where the columns differ widely in size. If such columns
/// are also linearly dependent, those outside a basis are refined as right-hand sides are. Where that dependence
/// holds only up to the rounding of the data, a coefficient of it that this rounding explains is taken to be zero.
///
/// ```
/// use splitinv::ndarray::array;
///
/// // Two equal columns share the work.
/// let found = splitinv::lstsq_any_rank(&array![[1.0, 1.0], [1.0, 1.0]], &array![1.0, 3.0])?;
/// assert!(found.rank == 1 && found.x.iter().all(|x: &f64| (x - 1.0).abs() < 1e-15));
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], and as [`pinv_any_rank`].
#[doc(alias("gelsy", "gelsd", "gelss"))]
pub fn lstsq_any_rank<T: Float, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<Ranked<T, D>, Error> {
    Options::new().lstsq_any_rank(a, b)
}

impl Options {
    /// [`pinv_any_rank`] with this tolerance and acceptance. Strassen is never used.
    pub fn pinv_any_rank<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Ranked<T>, Error> {
        any_rank::solve(self, a.view(), None)
    }

    /// [`lstsq_any_rank`] with this tolerance and acceptance. Strassen is never used.
    pub fn lstsq_any_rank<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Ranked<T, D>, Error> {
        let mut rank = 0;
        let (x, report) = with_report(b, |b| {
            let found = any_rank::solve(self, a.view(), Some(b.view()))?;
            rank = found.rank;
            Ok((found.x, found.report))
        })?;
        Ok(Ranked { x, rank, report })
    }

    /// The rank at this tolerance once all columns are scaled to like sizes, for the notes of `matinv`.
    #[doc(hidden)]
    pub fn equilibrated_rank<T: Float>(&self, a: &ArrayRef2<T>) -> Result<usize, Error> {
        any_rank::equilibrated_rank(self, a.view())
    }
}
