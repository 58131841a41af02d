//! Cholesky's method with pivoting, for a matrix that may be only semidefinite.

use matcore::internal::{divided, from_f64, larger_part, largest_by, order, square, worst};
use matcore::{Error, Float, Permutation, Real, Result};
use ndarray::{Array2, ArrayRef2, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Update, rows, zeros};

use super::copy_upper;
use crate::engine::tuning::SYMMETRIC_PANEL;
use crate::engine::{add_product, cholesky::mirror, copy_adjoint, row_slice};

/// A = Fᴴ·F, for an F with as many rows as A has rank.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PivotedCholesky<T> {
    /// F. With z of independent standard normal entries, Fᴴ·z has the covariance A.
    pub factor: Array2<T>,
    /// The number of rows of F.
    pub rank: usize,
    /// The P with which F·P is upper triangular, and has a positive diagonal that does not grow.
    pub permutation: Permutation,
}

/// Factors the Hermitian positive semidefinite matrix that has the upper triangle of `a`, as LAPACK's `pstrf` does.
///
/// It stops when no diagonal entry is left above n times the machine epsilon times the largest of A. So a variable whose variance
/// is that small beside another's counts as constant. Scale the variables alike to keep it.
///
/// ```
/// use factor::ndarray::array;
///
/// let f = factor::cholesky_pivoted(&array![[1.0, 2.0], [2.0, 4.0]])?;
/// assert_eq!((f.rank, f.factor), (1, array![[1.0, 2.0]]));
/// # Ok::<(), factor::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotPositiveDefinite`], with the rank so far, if an entry of A − Fᴴ·F is above √ε times that largest entry, and above
/// what the stop allows. Otherwise as [`cholesky`](fn@crate::cholesky).
#[doc(alias("pstrf"))]
pub fn cholesky_pivoted<T: Float>(a: &ArrayRef2<T>) -> Result<PivotedCholesky<T>, Error> {
    let n = order(a)?;
    Engine::run(Strassen::Off, n, |engine| {
        let mut work = copy_upper(engine, a)?;
        let (mut w, mut columns, mut rank) = (work.view_mut(), Vec::from_iter(0..n), 0);
        mirror(engine, w.view_mut());
        let largest = worst(w.diag().iter().map(|x| x.real().into()));
        let tolerance = 2.0 * n as f64 * T::ROUNDOFF * largest;
        // The rows of a panel are updated one by one, and those after it by one product.
        loop {
            let (first, mut left) = (rank, Vec::from_iter(w.diag().iter().map(|x| x.real())));
            while rank < n.min(first + SYMMETRIC_PANEL) {
                let best =
                    (rank..n).fold(rank, |best, j| if left[j] > left[best] { j } else { best });
                let Some(pivot) = Some(left[best]).filter(|&pivot| pivot.into() > tolerance) else {
                    break;
                };
                (0..n).for_each(|j| w.swap([rank, j], [best, j]));
                (0..n).for_each(|i| w.swap([i, rank], [i, best]));
                (left[best], _) = (left[rank], columns.swap(rank, best));
                let (done, rest) = w.view_mut().cut_rows(rank);
                let (panel, row) = (done.view().block(first..rank, rank..n), row_slice(rest, 0));
                add_product(
                    &mut row[rank..],
                    panel.t(),
                    &Vec::from_iter(panel.column(0).iter().map(|x| -x.conjugate())),
                );
                for j in rank + 1..n {
                    row[j] = divided(row[j], pivot.root());
                    left[j] = left[j] - square(row[j]);
                }
                (row[rank], rank) = (from_f64(pivot.root().into()), rank + 1);
            }
            let [_, above, _, rest] = w.view_mut().quarters(rank, rank);
            let (panel, mut adjoint) =
                (above.view().cut_rows(first).1, zeros(n - rank, rank - first)?);
            copy_adjoint(engine, adjoint.view_mut(), panel);
            engine.product(rest, Update::Subtract, adjoint.view(), panel);
            if rank < first + SYMMETRIC_PANEL {
                break;
            }
        }
        let rest = w.view().block(rank..n, rank..n);
        let residual = worst(rows(&rest).map(|row| largest_by(row, larger_part).into()));
        if !engine.is_finite(rest) || residual > (T::ROUNDOFF.sqrt() * largest).max(2.0 * tolerance)
        {
            return Err(Error::NotPositiveDefinite { index: rank });
        }
        let mut factor = zeros(rank, n)?;
        for (k, mut row) in factor.axis_iter_mut(Axis(0)).enumerate() {
            (k..n).for_each(|j| row[columns[j]] = w[[k, j]]);
        }
        Ok(PivotedCholesky { factor, rank, permutation: Permutation::from_columns(columns) })
    })
}
