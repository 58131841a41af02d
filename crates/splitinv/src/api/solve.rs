//! Solving with a matrix that is factored for the occasion.

use matcore::internal::{as_matrix, order, require_fit};
use matcore::{Error, Field, Float, VectorOrMatrix};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, ArrayView2, Axis};

use crate::check::Detail;
use crate::driver::{self, Reported};
use crate::{Method, Options, Report};

/// X such that A·X = B, from the factors of A. `b` is a matrix or a vector. Costs [`factorize`](crate::factorize),
/// and 2n² operations for each right-hand side. Each column of X is checked on its own, and one
/// that must be measured and refined costs some dozens of times as much. A system that stays in
/// cache has a kernel of its own, and a large one is solved in [mixed precision](crate::Precision).
///
/// A column whose entries differ widely in size is refined until its componentwise backward error is small or stalls. One that
/// underflows is rounded like any other number, perhaps to zero, and a report counts the digits that this costs.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::solve(&array![[0.0, 2.0], [4.0, 0.0]], &array![2.0, 8.0])?, array![2.0, 1.0]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], and as [`inv`](crate::inv). For a matrix that is singular or not square,
/// [`lstsq_any_rank`](crate::lstsq_any_rank) gives a least-squares solution.
#[doc(alias("gesv", "dsgesv", "posv", "hesv", "sysv"))]
pub fn solve<T: Field, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<Array<T, D>, Error> {
    Options::new().solve(a, b)
}

/// The same solution as [`solve`], with an estimate of its error and how it was obtained. The error
/// is measured for up to 16 right-hand sides, and bounded for more.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let (_x, report) = splitinv::solve_with_report(&array![[3.0, 1.0], [2.0, 7.0]], &array![1.0, 1.0])?;
/// assert!(report.relative_error < 1e-14);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`solve`].
#[doc(alias("gesvx", "gerfs"))]
pub fn solve_with_report<T: Float, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<(Array<T, D>, Report), Error> {
    Options::new().solve_with_report(a, b)
}

impl Options {
    /// [`solve`] with the settings of [`Options::factorize`], and [`Options::precision`].
    pub fn solve<T: Field, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| self.solve_matrix(Detail::Check, a, b).map(|(x, _)| x))
    }

    /// [`solve_with_report`] with the settings of [`Options::solve`].
    pub fn solve_with_report<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<(Array<T, D>, Report), Error> {
        with_report(b, |b| self.solve_matrix(Detail::Report, a, b))
    }

    #[inline(always)]
    fn solve_matrix<T: Field>(
        &self,
        detail: Detail,
        a: &ArrayRef2<T>,
        b: ArrayView2<T>,
    ) -> Reported<Array2<T>> {
        require_fit(order(a)? == b.nrows(), a.dim(), b.dim())?;
        driver::solve::solve(self, detail, a.view(), b)
    }
}

/// Runs `solve` on a matrix, or on a vector as one column.
pub(super) fn with_report<T, D: VectorOrMatrix>(
    b: &ArrayRef<T, D>,
    solve: impl FnOnce(ArrayView2<T>) -> Reported<Array2<T>>,
) -> Result<(Array<T, D>, Report), Error> {
    let mut kept = Report::unmeasured(Method::Lu);
    let x = as_matrix(b, Axis(1), |b| {
        let x;
        (x, kept) = solve(b)?;
        Ok(x)
    })?;
    Ok((x, kept))
}
