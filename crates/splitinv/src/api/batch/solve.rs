//! The solutions of a stack of systems.

use matcore::internal::require_fit;
use matcore::{Error, Field, Float, VectorOrMatrix, precompiled};
use ndarray::{
    ArrayBase, ArrayRef, ArrayRef3, ArrayView1, ArrayView3, ArrayViewMut3, Axis, Dimension, Ix3,
    RawData, RemoveAxis,
};
use strassen::engine::require_room;

use super::inverse::report_on_byproduct;
use super::members::{Members, Route};
use super::{Batch, Notes, require_square, zeros_like};
use crate::Options;
use crate::check::{Detail, worst};
use crate::methods::lanes::Goal;

/// Solves Aᵢ·Xᵢ = Bᵢ for each matrix `a[[i, .., ..]]` with the checks of [`solve`](crate::solve), in
/// parallel. `b` has a vector for each member, as its rows, or with three dimensions a matrix for each.
/// The results have its shape. A member that fails does not affect the others.
///
/// As in [`inv_batch`](crate::inv_batch), the last bits may differ from those of a single call.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let a = array![[[0.0, 2.0], [4.0, 0.0]], [[1.0, 2.0], [2.0, 4.0]]];
/// let batch = splitinv::solve_batch(&a, &array![[2.0, 8.0], [1.0, 1.0]])?;
/// assert_eq!(batch.get(0).unwrap().unwrap(), array![2.0, 1.0]);
/// assert!(batch.get(1).unwrap().is_err());
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`], [`Error::OutOfMemory`], and [`Error::ShapeMismatch`] with the first two
/// dimensions of `a` and `b` if those differ. All others belong to members.
pub fn solve_batch<T: Field, D: RemoveAxis<Smaller: VectorOrMatrix>>(
    a: &ArrayRef3<T>,
    b: &ArrayRef<T, D>,
) -> Result<Batch<T, D>, Error> {
    Options::new().solve_batch(a, b)
}

/// [`solve_batch`], with a [`Batch::report`] on each solution as from [`solve_with_report`](crate::solve_with_report).
///
/// # Errors
/// As [`solve_batch`].
pub fn solve_batch_with_reports<T: Float, D: RemoveAxis<Smaller: VectorOrMatrix>>(
    a: &ArrayRef3<T>,
    b: &ArrayRef<T, D>,
) -> Result<Batch<T, D>, Error> {
    Options::new().solve_batch_with_reports(a, b)
}

impl Options {
    /// [`solve_batch`] with the settings of [`Options::factorize`].
    pub fn solve_batch<T: Field, D: RemoveAxis<Smaller: VectorOrMatrix>>(
        &self,
        a: &ArrayRef3<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Batch<T, D>, Error> {
        self.solve_by(precompiled!(solve_all as Job<T>), a, b)
    }

    /// [`solve_batch_with_reports`] with the settings of [`Options::factorize`].
    pub fn solve_batch_with_reports<T: Float, D: RemoveAxis<Smaller: VectorOrMatrix>>(
        &self,
        a: &ArrayRef3<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Batch<T, D>, Error> {
        self.solve_by(precompiled!(report_on_all as Job<T>), a, b)
    }

    fn solve_by<T: Field, D: Dimension>(
        &self,
        job: Job<T>,
        a: &ArrayRef3<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Batch<T, D>, Error> {
        require_square(a)?;
        let nrhs = as_matrices(b.view());
        let ((count, n, _), (members, rows, _)) = (a.dim(), nrhs.dim());
        require_fit((count, n) == (members, rows), (count, n), (members, rows))?;
        if b.is_empty() {
            // No allocation of the result bounds the number of members.
            require_room::<T>(count * n, n)?;
        }
        let (mut results, mut notes) = (zeros_like(b)?, Notes::default());
        if !a.is_empty() {
            notes = job(&self.for_solves(), a.view(), nrhs, as_matrices(results.view_mut()));
        }
        Ok(Batch { results, notes })
    }
}

/// A stack of matrices as it is, or one of vectors as single columns.
fn as_matrices<S: RawData, D: Dimension>(stack: ArrayBase<S, D>) -> ArrayBase<S, Ix3> {
    let stack = stack.into_dyn();
    let stack = if stack.ndim() == 2 { stack.insert_axis(Axis(2)) } else { stack };
    stack.into_dimensionality().expect("a member has one dimension or two")
}

type Job<T> = fn(&Options, ArrayView3<T>, ArrayView3<T>, ArrayViewMut3<T>) -> Notes;

fn solve_all<T: Field>(
    options: &Options,
    a: ArrayView3<T>,
    b: ArrayView3<T>,
    x: ArrayViewMut3<T>,
) -> Notes {
    let members = Members::new(options, Goal::Solution, a.view(), Some(b.view()));
    members.each(Detail::Check, x, &|_, a, b, mut x| {
        x.assign(&options.solve(&a, &b)?);
        Ok(None)
    })
}

fn report_on_all<T: Float>(
    options: &Options,
    a: ArrayView3<T>,
    b: ArrayView3<T>,
    x: ArrayViewMut3<T>,
) -> Notes {
    let members = Members::new(options, Goal::Solution, a.view(), Some(b.view()));
    members.each(Detail::Report, x, &|route, a, b, mut x| {
        let ordinary = options.solve_with_report(&a, &b);
        if route == Route::Ordinary {
            let (solution, report) = ordinary?;
            x.assign(&solution);
            return Ok(Some(report));
        }
        // The error is at most that of the ordinary solution, and the distance from it.
        let error = ordinary.ok().map(|(y, report)| {
            let columns = x.columns().into_iter().zip(y.columns());
            report.relative_error + worst(columns.map(|(x, y)| distance(x, y)))
        });
        report_on_byproduct(options, a, error).map(Some)
    })
}

/// The largest entry of x − y, over that of y.
fn distance<T: Float>(x: ArrayView1<T>, y: ArrayView1<T>) -> f64 {
    match worst(x.iter().zip(&y).map(|(&x, &y)| (x - y).modulus())) {
        0.0 => 0.0,
        difference => difference / worst(y.iter().map(|y| y.modulus())),
    }
}
