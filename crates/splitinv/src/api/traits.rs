//! The commonest functions as methods of arrays and views, under ndarray-linalg's names.

use matcore::internal::as_matrix;
use matcore::{Error, Field, Float, VectorOrMatrix};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, Axis};

use super::factorization::conjugated;

mod sealed {
    pub trait Sealed {}
    impl<T> Sealed for ndarray::ArrayRef2<T> {}
}

/// [`inv`](crate::inv) as a method of arrays and views.
pub trait Inverse<T>: sealed::Sealed {
    /// See [`inv`](crate::inv).
    fn inv(&self) -> Result<Array2<T>, Error>;
}

impl<T: Field> Inverse<T> for ArrayRef2<T> {
    fn inv(&self) -> Result<Array2<T>, Error> {
        crate::inv(self)
    }
}

/// [`solve`](crate::solve) as a method of arrays and views.
///
/// ```
/// use splitinv::{Solve, ndarray::array};
///
/// let a = array![[4.0, 2.0], [1.0, 1.0]];
/// assert_eq!(a.solve(&array![8.0, 3.0])?, array![1.0, 2.0]);
/// assert_eq!(a.solve_t(&array![6.0, 4.0])?, array![1.0, 2.0]);
/// # Ok::<(), splitinv::Error>(())
/// ```
pub trait Solve<T>: sealed::Sealed {
    /// X such that A·X = B. See [`solve`](crate::solve).
    fn solve<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error>;

    /// X such that Aᵀ·X = B.
    fn solve_t<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error>;

    /// X such that Aᴴ·X = B. Unless the scalars are complex floats, Aᴴ is Aᵀ.
    fn solve_h<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error>;
}

impl<T: Field> Solve<T> for ArrayRef2<T> {
    fn solve<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        crate::solve(self, b)
    }

    fn solve_t<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        // The errors name shapes and entries as the caller has them.
        crate::solve(&self.t(), b).map_err(|error| match error {
            Error::NotSquare { rows, cols } => Error::NotSquare { rows: cols, cols: rows },
            Error::NotFinite { argument: argument @ "a", row, col } => {
                Error::NotFinite { argument, row: col, col: row }
            }
            error => error,
        })
    }

    fn solve_h<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| conjugated(b, |b| self.solve_t(&b)))
    }
}

/// [`det`](crate::det) and [`sln_det`](crate::sln_det) as methods of arrays and views.
///
/// ```
/// use splitinv::{Determinant, ndarray::array};
///
/// assert_eq!(array![[4.0, 2.0], [1.0, 1.0]].det()?, 2.0);
/// # Ok::<(), splitinv::Error>(())
/// ```
pub trait Determinant<T>: sealed::Sealed {
    /// See [`det`](crate::det).
    fn det(&self) -> Result<T, Error>;

    /// See [`sln_det`](crate::sln_det).
    fn sln_det(&self) -> Result<(T, f64), Error>
    where
        T: Float;
}

impl<T: Field> Determinant<T> for ArrayRef2<T> {
    fn det(&self) -> Result<T, Error> {
        crate::det(self)
    }

    fn sln_det(&self) -> Result<(T, f64), Error>
    where
        T: Float,
    {
        crate::sln_det(self)
    }
}
