//! Stacks of matrices.

use matcore::internal::require_fit;
use matcore::{Error, Field, Float, VectorOrMatrix, precompiled};
use ndarray::{
    Array, Array1, ArrayBase, ArrayRef, ArrayRef3, ArrayView, Axis, Dimension, Ix1, Ix3, RawData,
    RemoveAxis,
};
use strassen::engine::{filled, require_allocatable, zeros};

use crate::driver::batch::{
    Job, Notes, SolveJob, dets, dets_in_both_forms, dets_with_reports, inverses,
    inverses_with_reports, solutions, solutions_with_reports,
};
use crate::{Det, Options, Report};

/// One result for each matrix of a stack, along the first of the dimensions `D`. A result is a
/// matrix, or a vector for `Ix2`, or a single value for `Ix1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Batch<T, D: Dimension = Ix3> {
    results: Array<T, D>,
    notes: Notes,
}

impl<T, D: RemoveAxis> Batch<T, D> {
    /// The number of matrices.
    pub fn len(&self) -> usize {
        self.results.len_of(Axis(0))
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The result for matrix `index`, or why it has none. `None` past the end.
    pub fn get(&self, index: usize) -> Option<Result<ArrayView<'_, T, D::Smaller>, &Error>> {
        (index < self.len()).then(|| {
            find(&self.notes.errors, index).map_or(Ok(self.results.index_axis(Axis(0), index)), Err)
        })
    }

    /// The report on result `index`. There is none for a member that failed or has no entries, nor
    /// unless the batch is from a function with reports, such as [`inv_batch_with_reports`](crate::inv_batch_with_reports).
    pub fn report(&self, index: usize) -> Option<&Report> {
        find(&self.notes.reports, index)
    }

    /// The results in order.
    pub fn iter(&self) -> impl Iterator<Item = Result<ArrayView<'_, T, D::Smaller>, &Error>> {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// The stack of results, with zeros for the members that failed, and those members' indices and errors.
    pub fn into_parts(self) -> (Array<T, D>, Vec<(usize, Error)>) {
        (self.results, self.notes.errors)
    }
}

/// Inverts each matrix `a[[i, .., ..]]` with the checks of [`inv`](crate::inv), in parallel. A member that
/// fails does not affect the others.
///
/// Floats up to order 12 are worked on several at a time, so the last bits may differ from those of
/// `inv`. They do not depend on the other members, the layout or the number of threads.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let batch = splitinv::inv_batch(&array![[[2.0, 0.0], [0.0, 4.0]], [[1.0, 2.0], [2.0, 4.0]]])?;
/// assert_eq!(batch.get(0).unwrap().unwrap(), array![[0.5, 0.0], [0.0, 0.25]]);
/// assert!(batch.get(1).unwrap().is_err());
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`] and [`Error::OutOfMemory`]. All others belong to members.
pub fn inv_batch<T: Field>(a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
    Options::new().inv_batch(a)
}

/// [`inv_batch`], with a [`Batch::report`] on each inverse as from [`inv_with_report`](crate::inv_with_report).
///
/// # Errors
/// As [`inv_batch`].
pub fn inv_batch_with_reports<T: Float>(a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
    Options::new().inv_batch_with_reports(a)
}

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

/// [`det_batch`] with the sign and the logarithm of each determinant, as from [`sln_det`](crate::sln_det). So no member fails
/// for being out of range.
///
/// ```
/// let batch = splitinv::sln_det_batch(&splitinv::ndarray::array![[[0.0, 1e300], [1e300, 0.0]]])?;
/// let det = batch.into_parts().0[0];
/// assert_eq!((det.sign, det.ln.round(), det.value), (-1.0, 1382.0, None));
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`det_batch`].
pub fn sln_det_batch<T: Float>(a: &ArrayRef3<T>) -> Result<Batch<Det<T>, Ix1>, Error> {
    Options::new().sln_det_batch(a)
}

/// [`sln_det_batch`], with a [`Batch::report`] on each determinant as from [`det_with_report`](crate::det_with_report).
///
/// # Errors
/// As [`det_batch`].
pub fn det_batch_with_reports<T: Float>(a: &ArrayRef3<T>) -> Result<Batch<Det<T>, Ix1>, Error> {
    Options::new().det_batch_with_reports(a)
}

impl Options {
    /// [`inv_batch`] with these settings.
    pub fn inv_batch<T: Field>(&self, a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
        self.invert_by(precompiled!(OnRequest: inverses as Job<T, T>), a)
    }

    /// [`inv_batch_with_reports`] with these settings.
    pub fn inv_batch_with_reports<T: Float>(&self, a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
        self.invert_by(precompiled!(OnRequest: inverses_with_reports as Job<T, T>), a)
    }

    fn invert_by<T: Field>(&self, job: Job<T, T>, a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
        require_square(a)?;
        let mut results = zeros_like(a)?;
        let notes =
            if a.is_empty() { Notes::default() } else { job(self, a.view(), results.view_mut()) };
        Ok(Batch { results, notes })
    }

    /// [`solve_batch`] with the settings of [`Options::solve`].
    pub fn solve_batch<T: Field, D: RemoveAxis<Smaller: VectorOrMatrix>>(
        &self,
        a: &ArrayRef3<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Batch<T, D>, Error> {
        self.solve_by(precompiled!(OnRequest: solutions as SolveJob<T>), a, b)
    }

    /// [`solve_batch_with_reports`] with the settings of [`Options::solve`].
    pub fn solve_batch_with_reports<T: Float, D: RemoveAxis<Smaller: VectorOrMatrix>>(
        &self,
        a: &ArrayRef3<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Batch<T, D>, Error> {
        self.solve_by(precompiled!(OnRequest: solutions_with_reports as SolveJob<T>), a, b)
    }

    fn solve_by<T: Field, D: Dimension>(
        &self,
        job: SolveJob<T>,
        a: &ArrayRef3<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Batch<T, D>, Error> {
        require_square(a)?;
        let rhs = as_matrices(b.view());
        let ((count, n, _), (members, rows, _)) = (a.dim(), rhs.dim());
        require_fit((count, n) == (members, rows), (count, n), (members, rows))?;
        if b.is_empty() {
            // No allocation of the result bounds the number of members.
            require_allocatable::<T>(count * n, n)?;
        }
        let (mut results, mut notes) = (zeros_like(b)?, Notes::default());
        if !a.is_empty() {
            notes = job(&self.for_solves(), a.view(), rhs, as_matrices(results.view_mut()));
        }
        Ok(Batch { results, notes })
    }

    /// [`det_batch`] with the settings of [`Options::factorize`].
    pub fn det_batch<T: Field>(&self, a: &ArrayRef3<T>) -> Result<Batch<T, Ix1>, Error> {
        self.dets_by(precompiled!(OnRequest: dets as Job<T, T>), a, T::one())
    }

    /// [`sln_det_batch`] with the settings of [`Options::factorize`].
    pub fn sln_det_batch<T: Float>(&self, a: &ArrayRef3<T>) -> Result<Batch<Det<T>, Ix1>, Error> {
        self.dets_by(
            precompiled!(OnRequest: dets_in_both_forms as Job<T, Det<T>>),
            a,
            Det::of_nonzero(T::one()),
        )
    }

    /// [`det_batch_with_reports`] with the settings of [`Options::factorize`].
    pub fn det_batch_with_reports<T: Float>(
        &self,
        a: &ArrayRef3<T>,
    ) -> Result<Batch<Det<T>, Ix1>, Error> {
        self.dets_by(
            precompiled!(OnRequest: dets_with_reports as Job<T, Det<T>>),
            a,
            Det::of_nonzero(T::one()),
        )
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

/// The note on member `index`.
fn find<X>(notes: &[(usize, X)], index: usize) -> Option<&X> {
    notes.binary_search_by_key(&index, |(index, _)| *index).ok().map(|found| &notes[found].1)
}

fn require_square<T>(a: &ArrayRef3<T>) -> Result<(), Error> {
    let (_, rows, cols) = a.dim();
    if rows == cols { Ok(()) } else { Err(Error::NotSquare { rows, cols }) }
}

/// Zeros in the shape of a stack of vectors or matrices, in the standard layout.
fn zeros_like<T: Field, D: Dimension>(stack: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
    let (outer, last) = stack.shape().split_at(stack.ndim() - 1);
    let flat = zeros(outer.iter().product(), last[0])?;
    Ok(flat.into_shape_with_order(stack.raw_dim()).expect("the sizes agree"))
}

/// A stack of matrices as it is, or one of vectors as single columns.
fn as_matrices<S: RawData, D: Dimension>(stack: ArrayBase<S, D>) -> ArrayBase<S, Ix3> {
    let stack = stack.into_dyn();
    let stack = if stack.ndim() == 2 { stack.insert_axis(Axis(2)) } else { stack };
    stack.into_dimensionality().expect("a member has one dimension or two")
}
