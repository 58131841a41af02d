//! The public methods that LU, QR, Cholesky and LDLᴴ share.

use matcore::internal::{as_matrix, require_fit};
use matcore::{Error, Field, Float, VectorOrMatrix};
use ndarray::{Array, Array2, ArrayRef, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, zeros};
use triinv::engine::Plan;

use crate::engine::{Factors, Orientation, Solver, determinant, solve_adjoint};
use crate::{Cholesky, Ldl, Lu, Qr};

/// The matrix of a system.
#[derive(Clone, Copy, PartialEq)]
enum System {
    Plain,
    Adjoint,
}

/// What the shared methods need beside [`Factors`].
pub(crate) trait Finished<T: Field>: Factors<T> + Sized {
    /// The setting that the factors were made with.
    fn strassen(&self) -> Strassen;

    /// Refuses factors that cannot be divided by.
    fn require_invertible(&self) -> Result<(), Error> {
        Ok(())
    }
}

fn solve<T: Field>(
    f: &impl Finished<T>,
    system: System,
    b: ArrayView2<T>,
) -> Result<Array2<T>, Error> {
    let ((m, n), width) = (f.dim(), b.ncols());
    let (equations, unknowns) = if system == System::Plain { (m, n) } else { (n, m) };
    require_fit(b.nrows() == equations, (equations, unknowns), b.dim())?;
    f.require_invertible()?;
    let mut x = zeros(m, width)?;
    // As in `triinv::solve`, floats stay backward stable unless a cutoff asks otherwise.
    let conventional = T::IS_FLOAT && f.strassen() == Strassen::Auto;
    let strassen = if conventional { Strassen::Off } else { f.strassen() };
    Engine::run_thin(strassen, m.max(width), width, |engine| {
        engine.require_finite("b", b)?;
        engine.copy(x.view_mut().cut_rows(equations).0, b);
        match system {
            System::Plain => f.solve_in_place(engine, Orientation::Plain, x.view_mut())?,
            System::Adjoint => solve_adjoint(engine, f, Orientation::Plain, x.view_mut())?,
        }
        let x = if unknowns < m { engine.to_owned(x.view().cut_rows(unknowns).0)? } else { x };
        engine.require_no_overflow(x.view()).map(|()| x)
    })
}

fn invert<T: Field>(f: &impl Finished<T>) -> Result<Array2<T>, Error> {
    f.require_invertible()?;
    let (m, n) = f.dim();
    let mut x = Padded::zeros(n, m)?;
    Engine::run(f.strassen(), m, |engine| {
        f.write_inverse(engine, &Plan::default(), x.view_mut())?;
        engine.require_no_overflow(x.view())
    })?;
    Ok(x.into_array())
}

macro_rules! methods {
    ($($factorization:ident: $scalar:ident),*) => {$(
        /// These are not checked: a nearly singular matrix gives numbers that mean nothing. `splitinv`
        /// has the checked forms.
        impl<T: $scalar> $factorization<T> {
            /// X such that A·X = B, or for a tall A the least-squares solution. `b` is a matrix or a
            /// vector, and for a square A each right-hand side costs O(n²).
            ///
            /// # Errors
            /// [`Error::ShapeMismatch`], [`Error::NotFinite`], [`Error::Singular`] for a zero on the
            /// diagonal of a factor, [`Error::Overflow`], [`Error::OutOfMemory`].
            pub fn solve<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
                as_matrix(b, Axis(1), |b| solve(self, System::Plain, b))
            }

            /// X such that Aᴴ·X = B, and for a tall A the shortest one. Unless the scalars are complex
            /// floats, Aᴴ is Aᵀ.
            ///
            /// # Errors
            /// As [`solve`](Self::solve).
            pub fn solve_h<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
                as_matrix(b, Axis(1), |b| solve(self, System::Adjoint, b))
            }

            /// The determinant. No step overflows unless the result does.
            ///
            /// # Errors
            /// [`Error::NotSquare`], [`Error::Overflow`], [`Error::Underflow`], [`Error::OutOfMemory`].
            pub fn det(&self) -> Result<T, Error> {
                match Solver::dim(self) {
                    (rows, cols) if rows != cols => Err(Error::NotSquare { rows, cols }),
                    _ => determinant::product(&self.det_terms()?, 0),
                }
            }

            /// The inverse, or for a tall A the pseudo-inverse.
            ///
            /// # Errors
            /// [`Error::Singular`] for a zero on the diagonal of a factor, [`Error::Overflow`],
            /// [`Error::OutOfMemory`].
            pub fn inv(&self) -> Result<Array2<T>, Error> {
                invert(self)
            }
        }
    )*};
}

methods!(Lu: Field, Qr: Float, Cholesky: Float, Ldl: Float);
