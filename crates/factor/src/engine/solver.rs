//! The traits that every factorization implements.

use matcore::{Error, Field, Result, Side};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, Padded, Triangular};
use triinv::engine::Plan;

use super::conjugate;

/// Whether a system has the matrix A or Aᵀ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Orientation {
    Plain,
    Transposed,
}

impl Orientation {
    pub fn opposite(self) -> Self {
        if self == Self::Plain { Self::Transposed } else { Self::Plain }
    }

    /// A or Aᵀ.
    pub fn view<T>(self, a: ArrayView2<'_, T>) -> ArrayView2<'_, T> {
        if self == Self::Plain { a } else { a.reversed_axes() }
    }

    /// Swaps a (rows, columns) pair of A if the system has the matrix Aᵀ.
    pub fn of<X>(self, (rows, cols): (X, X)) -> (X, X) {
        if self == Self::Plain { (rows, cols) } else { (cols, rows) }
    }
}

/// Solves systems with a square or tall matrix A. No diagonal entry of a factor may be zero.
pub trait Solver<T: Field>: Sync {
    /// The shape of A.
    fn dim(&self) -> (usize, usize);

    /// B ← A⁻¹·B or A⁻ᵀ·B, with the pseudo-inverse if A is tall. `b` has as many rows as A. As in `gels`,
    /// whichever of B and the result has fewer rows occupies the leading ones.
    fn solve_in_place(&self, engine: &Engine<T>, trans: Orientation, b: ArrayViewMut2<T>)
    -> Result;
}

/// B ← M⁻ᴴ·B, where M is A or Aᵀ according to `trans`.
pub fn solve_adjoint<T: Field>(
    engine: &Engine<T>,
    solver: &dyn Solver<T>,
    trans: Orientation,
    mut b: ArrayViewMut2<T>,
) -> Result {
    conjugate(engine, b.view_mut());
    solver.solve_in_place(engine, trans.opposite(), b.view_mut())?;
    conjugate(engine, b);
    Ok(())
}

/// The finished factors of A.
pub trait Factors<T: Field>: Solver<T> {
    /// Numbers whose product is the determinant of a square A.
    fn det_terms(&self) -> Result<Vec<T>>;

    /// Writes the inverse or pseudo-inverse to `x`, which has contiguous rows.
    fn write_inverse(&self, engine: &Engine<T>, plan: &Plan, x: ArrayViewMut2<T>) -> Result;

    /// An F with A = Fᴴ·F, if these are Cholesky's factors. It is upper triangular unless A was permuted.
    fn cholesky_factor(&self, _: &Engine<T>) -> Option<Result<Padded<T>>> {
        None
    }

    /// The diagonal of the inverse of a square A.
    fn inverse_diagonal(&self, engine: &Engine<T>) -> Result<Vec<T>> {
        diagonal_of_inverse(engine, self)
    }
}

/// The diagonal of the inverse, by way of the whole inverse.
pub fn diagonal_of_inverse<T: Field>(
    engine: &Engine<T>,
    factors: &(impl Factors<T> + ?Sized),
) -> Result<Vec<T>> {
    let mut x = Padded::zeros(factors.dim().1, factors.dim().0)?;
    factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
    Ok(x.view().diag().to_vec())
}

/// A triangular matrix needs no factorization: a solve is one `trsm`.
impl<T: Field> Solver<T> for Triangular<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.matrix.dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        let t = if trans == Orientation::Plain { *self } else { self.transposed() };
        engine.solve(Side::Left, t, b);
        Ok(())
    }
}

impl<T: Field> Factors<T> for Triangular<'_, T> {
    fn det_terms(&self) -> Result<Vec<T>> {
        Ok((0..self.order()).map(|i| self.entry(i, i)).collect())
    }

    fn write_inverse(&self, engine: &Engine<T>, plan: &Plan, mut x: ArrayViewMut2<T>) -> Result {
        engine.for_bands_mut(x.view_mut(), |_, mut band| band.fill(T::zero()));
        engine.copy_triangle(x.view_mut(), *self);
        plan.invert(engine, x, self.triangle, self.diagonal)
    }

    fn inverse_diagonal(&self, _: &Engine<T>) -> Result<Vec<T>> {
        let reciprocal =
            |index| self.entry(index, index).reciprocal().ok_or(Error::Singular { index });
        (0..self.order()).map(reciprocal).collect()
    }
}
