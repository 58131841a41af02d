//! The pseudo-inverse and least squares of a matrix of any rank.

use matcore::{Error, Float, VectorOrMatrix};
use ndarray::{ArrayRef, ArrayRef2, ArrayView2};

use super::solve::with_report;
use crate::check::Detail;
use crate::driver::least_squares::{self, Request};
use crate::{Options, Ranked};

/// The pseudo-inverse of a matrix of any shape and rank, and that rank.
///
/// The rank does not depend on the units of the columns, unless you give a positive [`Options::rank_tolerance`]. It is that of
/// [`lstsq_any_rank`], so the product with `b` is that function's solution.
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
/// [`Error::IllConditioned`] if the result would have no correct digit. Where that is because the singular values decay to the
/// size of rounding errors with no gap, you get the result instead, and its report claims no digit. [`Error::Unsupported`] for a
/// tolerance outside 0 to 1. [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
pub fn pinv_any_rank<T: Float>(a: &ArrayRef2<T>) -> Result<Ranked<T>, Error> {
    Options::new().pinv_any_rank(a)
}

/// The shortest X that minimizes ‖A·X − B‖₂, for an A of any shape and rank, and that rank. `b` is a
/// matrix or a vector. The error is as in [`lstsq_with_report`](crate::lstsq_with_report).
///
/// The rank does not depend on the units of the columns, unless you give a positive [`Options::rank_tolerance`]. The solution
/// is the shortest in your own units.
///
/// Where the singular values decay to the size of rounding errors with no gap, the data determine A·X but not X. You then get
/// an X whose residual is the least to within rounding, and a report with a `relative_error` of at least 1.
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

/// The columns that take part in a linear dependence, in order and counting from 0. It is empty if the rank, as
/// [`lstsq_any_rank`] finds it, is the number of columns. A column of zeros or of rounding noise is dependent by itself.
///
/// ```
/// use splitinv::ndarray::array;
///
/// // The last two columns add up to the first.
/// let a = array![[1.0, 7.0, 1.0, 0.0], [1.0, 2.0, 1.0, 0.0], [1.0, 5.0, 0.0, 1.0], [1.0, 3.0, 0.0, 1.0]];
/// assert_eq!(splitinv::dependent_columns(&a)?, [0, 2, 3]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::Unsupported`] for a tolerance outside 0 to 1, [`Error::NotFinite`], [`Error::OutOfMemory`].
pub fn dependent_columns<T: Float>(a: &ArrayRef2<T>) -> Result<Vec<usize>, Error> {
    Options::new().dependent_columns(a)
}

impl Options {
    /// [`pinv_any_rank`] with this tolerance and acceptance. Strassen is never used.
    pub fn pinv_any_rank<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Ranked<T>, Error> {
        self.any_rank(Detail::Report, a.view(), None)
    }

    /// [`lstsq_any_rank`] with this tolerance and acceptance. Strassen is never used.
    pub fn lstsq_any_rank<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Ranked<T, D>, Error> {
        let mut rank = 0;
        let (x, report) = with_report(b, |b| {
            let found = self.any_rank(Detail::Report, a.view(), Some(b.view()))?;
            rank = found.rank;
            Ok((found.x, found.report))
        })?;
        Ok(Ranked { x, rank, report })
    }

    /// [`dependent_columns`] with this tolerance.
    pub fn dependent_columns<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Vec<usize>, Error> {
        least_squares::dependent::columns(self, a.view())
    }

    /// Either function of any rank, for the Python package. With [`Detail::Check`] the report has only rough bounds.
    #[doc(hidden)]
    pub fn any_rank<T: Float>(
        &self,
        detail: Detail,
        a: ArrayView2<T>,
        b: Option<ArrayView2<T>>,
    ) -> Result<Ranked<T>, Error> {
        least_squares::solve(Request { options: self, detail, needs_full_rank: false }, a, b)
    }
}
