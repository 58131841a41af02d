//! The public methods that LU, QR, Cholesky and LDLᴴ share.

use matcore::internal::{as_matrix, require_fit};
use matcore::{Error, Field, Float, Result, VectorOrMatrix};
use ndarray::{Array, Array2, ArrayRef, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, zeros};
use triinv::engine::Plan;

use crate::engine::{Factors, Orientation, determinant, solve_adjoint};
use crate::verdict::{Judged, Verdict};
use crate::{Cholesky, Ldl, Lu, Qr};

/// Whether a system has the matrix A, Aᵀ or Aᴴ, like LAPACK's argument `trans`.
#[derive(Clone, Copy, PartialEq)]
enum Op {
    NoTrans,
    Trans,
    ConjTrans,
}

macro_rules! judged {
    ($($factorization:ident: $scalar:ident),*) => {$(
        impl<T: $scalar> Judged<T> for $factorization<T> {
            fn verdict(&self) -> &Verdict<T> {
                &self.verdict
            }
        }
    )*};
}

judged!(Lu: Field, Qr: Float, Ldl: Float);

fn solve<T: Field>(
    own: &dyn Factors<T>,
    usable: Result<&dyn Factors<T>>,
    strassen: Strassen,
    op: Op,
    b: ArrayView2<T>,
) -> Result<Array2<T>> {
    let ((m, n), width) = (own.dim(), b.ncols());
    let (equations, unknowns) = if op == Op::NoTrans { (m, n) } else { (n, m) };
    require_fit(b.nrows() == equations, (equations, unknowns), b.dim())?;
    let (f, mut x) = (usable?, zeros(m, width)?);
    // As in `triinv::solve`, floats stay backward stable unless a cutoff asks otherwise.
    let conventional = T::IS_FLOAT && strassen == Strassen::Auto;
    let strassen = if conventional { Strassen::Off } else { strassen };
    Engine::run_thin(strassen, m.max(width), width, |engine| {
        engine.require_finite("b", b)?;
        engine.copy(x.view_mut().cut_rows(equations).0, b);
        match op {
            Op::NoTrans => f.solve_in_place(engine, Orientation::Plain, x.view_mut())?,
            Op::Trans => f.solve_in_place(engine, Orientation::Transposed, x.view_mut())?,
            Op::ConjTrans => solve_adjoint(engine, f, Orientation::Plain, x.view_mut())?,
        }
        let x = if unknowns < m { engine.to_owned(x.view().cut_rows(unknowns).0)? } else { x };
        engine.require_no_overflow(x.view()).map(|()| x)
    })
}

fn invert<T: Field>(f: &dyn Factors<T>, strassen: Strassen) -> Result<Array2<T>> {
    let (m, n) = f.dim();
    let mut x = Padded::zeros(n, m)?;
    Engine::run(strassen, m, |engine| {
        f.write_inverse(engine, &Plan::default(), x.view_mut())?;
        engine.require_no_overflow(x.view())
    })?;
    Ok(x.into_array())
}

/// Numbers whose product is the determinant. Refuses a matrix that is not square.
fn square_det_terms<T: Field>(f: &dyn Factors<T>) -> Result<Vec<T>> {
    let (rows, cols) = f.dim();
    if rows == cols { f.det_terms() } else { Err(Error::NotSquare { rows, cols }) }
}

/// Implements the shared methods, given LAPACK's names for the solve and, if it has one, the inverse.
macro_rules! methods {
    ($($factorization:ident: $scalar:ident, $solve:tt $(, $inv:tt)?;)*) => {$(
        /// The solves and the inverse refuse a matrix of floats that is singular to working precision, unless
        /// [`Options::check_condition`](crate::Options::check_condition) is off. That is judged once, with the factorization.
        /// No result is refined or has its error estimated, as those of `splitinv` do.
        impl<T: $scalar> $factorization<T> {
            /// X such that A·X = B, or for a tall A the least-squares solution. `b` is a matrix or a
            /// vector, and for a square A each right-hand side costs O(n²).
            #[doc = concat!("LAPACK solves this by `", $solve, "`.")]
            ///
            /// # Errors
            /// [`Error::ShapeMismatch`], [`Error::NotFinite`], and as [`inv`](Self::inv).
            #[doc(alias($solve))]
            pub fn solve<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
                as_matrix(b, Axis(1), |b| solve(self, self.usable(), self.strassen, Op::NoTrans, b))
            }

            /// X such that Aᵀ·X = B, with no conjugation. For a tall A it is the minimum-norm solution.
            ///
            /// # Errors
            /// As [`solve`](Self::solve).
            pub fn solve_t<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
                as_matrix(b, Axis(1), |b| solve(self, self.usable(), self.strassen, Op::Trans, b))
            }

            /// X such that Aᴴ·X = B. For a tall A it is the minimum-norm solution. Unless the scalars are
            /// complex floats, Aᴴ is Aᵀ.
            ///
            /// # Errors
            /// As [`solve`](Self::solve).
            pub fn solve_h<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
                as_matrix(b, Axis(1), |b| solve(self, self.usable(), self.strassen, Op::ConjTrans, b))
            }

            /// The determinant. No step overflows unless the result does. That of a nearly singular matrix is not refused,
            /// and may have no correct digit.
            ///
            /// # Errors
            /// [`Error::NotSquare`], [`Error::Overflow`], [`Error::Underflow`], [`Error::OutOfMemory`].
            pub fn det(&self) -> Result<T, Error> {
                determinant::product(&square_det_terms(self.verdict.factors(self))?, 0)
            }

            /// The sign of the determinant, of modulus 1, and the natural logarithm of its modulus. They are
            /// in range even where [`det`](Self::det) is not. A zero determinant gives 0 and −∞.
            ///
            /// # Errors
            /// [`Error::NotSquare`], [`Error::OutOfMemory`].
            pub fn sln_det(&self) -> Result<(T, f64), Error> where T: Float {
                let (sign, ln) = determinant::sign_and_logarithm(&square_det_terms(self.verdict.factors(self))?, 0);
                Ok((if ln == f64::NEG_INFINITY { T::zero() } else { sign }, ln))
            }

            /// The inverse, or for a tall A the pseudo-inverse.
            $(#[doc = concat!("LAPACK computes it by `", $inv, "`.")])?
            ///
            /// # Errors
            /// [`Error::Singular`] for a zero on the diagonal of a factor. [`Error::IllConditioned`] if the matrix is
            /// singular to working precision, or [`Error::RankDeficient`] if it is tall. [`Error::Inaccurate`] if the
            /// entries have grown in spite of pivoting. [`Error::Overflow`], [`Error::OutOfMemory`].
            $(#[doc(alias($inv))])?
            pub fn inv(&self) -> Result<Array2<T>, Error> {
                invert(self.usable()?, self.strassen)
            }

            /// An estimate of 1/(‖A‖₁·‖A⁻¹‖₁) for the matrix as it is given, with the pseudo-inverse if A is tall. It is 0
            /// after a zero pivot. Like LAPACK's, it may be too large, seldom by more than a factor of 3. The first call
            /// costs a few solves.
            ///
            /// # Errors
            /// [`Error::OutOfMemory`].
            pub fn rcond(&self) -> Result<f64, Error> where T: Float {
                self.estimate_rcond()
            }
        }
    )*};
}

methods! {
    Lu: Field, "getrs", "getri";
    Qr: Float, "gels";
    Cholesky: Float, "potrs", "potri";
    Ldl: Float, "hetrs_rook", "hetri_rook";
}
