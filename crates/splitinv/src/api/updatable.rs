//! An inverse that can be updated.

use matcore::internal::{as_matrix, order, require_finite, require_fit, with_two_axes};
use matcore::{Error, Float, VectorOrMatrix};
use ndarray::{Array, ArrayRef, ArrayRef1, ArrayRef2, ArrayView2, Axis, aview2};

use crate::driver::updated::Updated;

/// A matrix with its inverse and its determinant, which follow it through changes of low rank.
///
/// A step takes O(n²) operations for each rank. Its result gets the check of a fresh [`inv`](crate::inv), and if it has drifted
/// or lost digits, the matrix is inverted afresh. A step that is refused changes nothing. An updated inverse does not keep
/// the exact zeros or the exact symmetry that a fresh one has. Three matrices are kept.
///
/// ```
/// use splitinv::{UpdatableInverse, ndarray::array};
///
/// let mut f = UpdatableInverse::new(&array![[4.0, 2.0], [1.0, 1.0]])?;
/// f.replace_row(1, &array![0.0, 2.0])?;
/// assert_eq!(f.inverse(), array![[0.25, -0.25], [0.0, 0.5]]);
/// assert!(f.replace_row(1, &array![2.0, 1.0]).is_err());
/// assert_eq!(f.det()?, 8.0);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// Each step gives [`Error::ShapeMismatch`], [`Error::OutOfBounds`] or [`Error::NotFinite`] for its arguments, and the errors of
/// [`inv`](crate::inv) for the new matrix. Finding that it is singular costs O(n³).
#[derive(Clone, Debug)]
#[doc(alias("sherman-morrison", "woodbury"))]
pub struct UpdatableInverse<T: Float>(pub(super) Updated<T>);

impl<T: Float> UpdatableInverse<T> {
    /// Copies and inverts `a`.
    ///
    /// # Errors
    /// As [`inv`](crate::inv).
    pub fn new(a: &ArrayRef2<T>) -> Result<Self, Error> {
        order(a).and_then(|_| Updated::new(a.view())).map(Self)
    }

    /// The order of the matrix.
    pub fn order(&self) -> usize {
        self.0.a.nrows()
    }

    /// The matrix after all steps so far.
    pub fn matrix(&self) -> ArrayView2<'_, T> {
        self.0.a.view()
    }

    /// Its inverse.
    pub fn inverse(&self) -> ArrayView2<'_, T> {
        self.0.x.view()
    }

    /// An estimate of the error of the inverse, as in [`Report::relative_error`](crate::Report::relative_error). After a step
    /// it is mostly a bound.
    pub fn relative_error(&self) -> f64 {
        self.0.evidence.figures()[0]
    }

    /// How many steps have had to invert the matrix afresh.
    pub fn refreshes(&self) -> usize {
        self.0.refreshes
    }

    /// The determinant. The first call factors the matrix, and then each step multiplies the result by its ratio. It is
    /// computed afresh once the errors of those ratios have added up, and after a fresh inverse.
    ///
    /// # Errors
    /// As [`det`](crate::det).
    pub fn det(&self) -> Result<T, Error> {
        self.0.det()?.value()
    }

    /// The sign and the logarithm of [`det`](Self::det), which are never out of range.
    ///
    /// # Errors
    /// As [`sln_det`](crate::sln_det).
    pub fn sln_det(&self) -> Result<(T, f64), Error> {
        self.0.det().map(|det| det.sign_and_logarithm())
    }

    /// X such that A·X = B, from the inverse and a step of refinement, with the checks of [`solve`](crate::solve).
    ///
    /// # Errors
    /// As [`solve`](crate::solve).
    pub fn solve<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| {
            self.require_columns("b", b)?;
            if b.is_empty() { Ok(b.to_owned()) } else { self.0.solve(b).map(|(x, _)| x) }
        })
    }

    /// Adds U·Vᴴ, for two vectors or two matrices with as many columns. An entry that cancels to within four rounding errors
    /// becomes zero.
    pub fn update<D: VectorOrMatrix>(
        &mut self,
        u: &ArrayRef<T, D>,
        v: &ArrayRef<T, D>,
    ) -> Result<(), Error> {
        self.terms(u, v)?.map_or(Ok(()), |[u, v]| self.0.update(u, v))
    }

    /// Replaces row `i`.
    pub fn replace_row(&mut self, i: usize, row: &ArrayRef1<T>) -> Result<(), Error> {
        self.require_inside(i, 0)?;
        self.0.replace_row(i, &self.line("row", row)?)
    }

    /// Replaces column `j`.
    pub fn replace_column(&mut self, j: usize, column: &ArrayRef1<T>) -> Result<(), Error> {
        self.require_inside(0, j)?;
        self.0.replace_column(j, &self.line("column", column)?)
    }

    /// Grows A to `[[A, column], [row, corner]]`.
    pub fn push(
        &mut self,
        column: &ArrayRef1<T>,
        row: &ArrayRef1<T>,
        corner: T,
    ) -> Result<(), Error> {
        require_finite("corner", aview2(&[[corner]]))?;
        self.0.push(&self.line("column", column)?, &self.line("row", row)?, corner)
    }

    /// Removes row `i` and column `i`.
    pub fn delete(&mut self, i: usize) -> Result<(), Error> {
        self.require_inside(i, i).and_then(|()| self.0.delete(i))
    }

    /// What [`solve`](Self::solve) would give after [`update`](Self::update). It costs both, and changes nothing.
    pub fn solve_updated<D: VectorOrMatrix, E: VectorOrMatrix>(
        &self,
        u: &ArrayRef<T, D>,
        v: &ArrayRef<T, D>,
        b: &ArrayRef<T, E>,
    ) -> Result<Array<T, E>, Error> {
        let mut copy = Self(self.0.try_clone()?);
        copy.update(u, v).and_then(|()| copy.solve(b))
    }

    /// det(A + U·Vᴴ)/det(A), from one product with the inverse. It changes nothing. Where that could leave the ratio no correct
    /// digit, the new matrix is factored, and the ratio is 0 if [`det`](crate::det) finds it singular or too nearly so.
    pub fn det_ratio<D: VectorOrMatrix>(
        &self,
        u: &ArrayRef<T, D>,
        v: &ArrayRef<T, D>,
    ) -> Result<T, Error> {
        self.terms(u, v)?.map_or(Ok(T::one()), |[u, v]| self.0.det_ratio(u, v))
    }

    fn require_inside(&self, row: usize, col: usize) -> Result<(), Error> {
        let order = self.order();
        if row.max(col) < order { Ok(()) } else { Err(Error::OutOfBounds { row, col, order }) }
    }

    fn require_columns(&self, name: &'static str, columns: ArrayView2<T>) -> Result<(), Error> {
        require_fit(columns.nrows() == self.order(), self.0.a.dim(), columns.dim())?;
        strassen::engine::require_allocatable::<T>(columns.nrows(), columns.ncols())?;
        strassen::engine::Engine::for_passes(0).require_finite(name, columns)
    }

    fn line(&self, name: &'static str, line: &ArrayRef1<T>) -> Result<Vec<T>, Error> {
        self.require_columns(name, line.view().insert_axis(Axis(1))).map(|()| line.to_vec())
    }

    /// U and V as matrices, unless they are empty.
    fn terms<'a, D: VectorOrMatrix>(
        &self,
        u: &'a ArrayRef<T, D>,
        v: &'a ArrayRef<T, D>,
    ) -> Result<Option<[ArrayView2<'a, T>; 2]>, Error> {
        let [u, v] = [u, v].map(|term| with_two_axes(term.view(), Axis(1)));
        self.require_columns("u", u).and_then(|()| self.require_columns("v", v))?;
        require_fit(u.dim() == v.dim(), u.dim(), v.dim())
            .map(|()| (!u.is_empty()).then_some([u, v]))
    }
}
