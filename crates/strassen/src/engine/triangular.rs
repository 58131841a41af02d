//! A view with a triangular structure.

use matcore::internal::{order, require_fit};
use matcore::{Diagonal, Error, Result, Ring, Side, Triangle};
use ndarray::ArrayView2;

use super::{Blocks, middle, reversed};

/// One triangle of a square matrix.
#[derive(Clone, Copy)]
pub struct Triangular<'a, T> {
    pub matrix: ArrayView2<'a, T>,
    pub triangle: Triangle,
    pub diagonal: Diagonal,
}

impl<'a, T: Ring> Triangular<'a, T> {
    pub fn new(matrix: ArrayView2<'a, T>, triangle: Triangle, diagonal: Diagonal) -> Self {
        Self { matrix, triangle, diagonal }
    }

    pub fn upper(matrix: ArrayView2<'a, T>) -> Self {
        Self::new(matrix, Triangle::Upper, Diagonal::NonUnit)
    }

    pub fn unit_upper(matrix: ArrayView2<'a, T>) -> Self {
        Self::new(matrix, Triangle::Upper, Diagonal::Unit)
    }

    pub fn lower(matrix: ArrayView2<'a, T>) -> Self {
        Self::new(matrix, Triangle::Lower, Diagonal::NonUnit)
    }

    pub fn order(&self) -> usize {
        self.matrix.nrows()
    }

    pub fn transposed(self) -> Self {
        Self::new(self.matrix.reversed_axes(), self.triangle.opposite(), self.diagonal)
    }

    /// The triangle with its rows and columns in reverse order.
    pub fn reversed(self) -> Self {
        Self::new(reversed(self.matrix), self.triangle.opposite(), self.diagonal)
    }

    /// Where to split the triangle. A reversed view is split where the underlying matrix would be.
    pub fn middle(&self) -> usize {
        let k = middle::<T>(self.order());
        if self.matrix.strides()[0] < 0 { self.order() - k } else { k }
    }

    /// The leading triangle of order `k`, the full block off the diagonal, and the trailing triangle.
    pub fn cut(self, k: usize) -> (Self, ArrayView2<'a, T>, Self) {
        let [t11, t12, t21, t22] = self.matrix.quarters(k, k);
        let full = if self.triangle == Triangle::Upper { t12 } else { t21 };
        (Self { matrix: t11, ..self }, full, Self { matrix: t22, ..self })
    }

    /// Entry (i, j) of the matrix that this view stands for.
    pub fn entry(&self, i: usize, j: usize) -> T {
        if i == j && self.diagonal == Diagonal::Unit {
            T::one()
        } else if i == j || (i < j) == (self.triangle == Triangle::Upper) {
            self.matrix[[i, j]]
        } else {
            T::zero()
        }
    }

    /// Requires a square matrix that can stand on `side` of a matrix of shape `other`.
    pub fn require_fit(&self, side: Side, other: (usize, usize)) -> Result {
        let n = order(&self.matrix)?;
        match side {
            Side::Left => require_fit(n == other.0, (n, n), other),
            Side::Right => require_fit(n == other.1, other, (n, n)),
        }
    }

    /// Returns an error for the first entry of the triangle that is not finite.
    #[inline(never)]
    pub fn require_finite(&self, argument: &'static str) -> Result {
        let mut indices = ndarray::indices(self.matrix.dim()).into_iter();
        match indices.find(|&(i, j)| !self.entry(i, j).finite()) {
            Some((row, col)) => Err(Error::NotFinite { argument, row, col }),
            None => Ok(()),
        }
    }

    /// Returns an error for the first diagonal entry that has no reciprocal.
    #[inline(never)]
    pub fn require_invertible(&self) -> Result {
        if self.diagonal == Diagonal::Unit {
            return Ok(());
        }
        match self.matrix.diag().iter().position(|x| x.reciprocal().is_none()) {
            Some(index) => Err(Error::Singular { index }),
            None => Ok(()),
        }
    }
}
