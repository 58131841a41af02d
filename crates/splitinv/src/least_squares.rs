//! The pseudo-inverse and least squares of a matrix of full rank, from Householder SQR.
//!
//! A wide matrix is the adjoint of a tall one. Only the columns of the tall one are equilibrated,
//! since scaling its rows would change the problem.

use factor::engine::copy_adjoint;
use matcore::internal::{as_matrix, column_shifts, negated, require_fit};
use matcore::{Error, Float, VectorOrMatrix, norm1, precompiled};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, zeros};
use triinv::engine::Plan;

use crate::checks::equilibrate::Scaler;
use crate::methods::householder::Householder;
use crate::{Acceptance, Options};

/// The pseudo-inverse of an m×n matrix of full rank. For m ≥ n it costs 5mn² − n³ operations.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::pinv(&array![[0.0], [4.0]])?, array![[0.0, 0.25]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::RankDeficient`] if the triangular factor's condition number reaches 1/(4ε·√max(m, n)).
/// [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
pub fn pinv<T: Float>(a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    Options::new().pinv(a)
}

/// The X that minimizes ‖A·X − B‖₂ for a tall A, or the shortest solution for a wide one. A must
/// have full rank, and `b` is a matrix or a vector. For m ≥ n it costs about 2mn² operations.
///
/// ```
/// use splitinv::ndarray::array;
///
/// // The line through three points.
/// let x = splitinv::lstsq(&array![[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]], &array![1.0, 3.0, 5.0])?;
/// assert!((x - array![1.0, 2.0]).iter().all(|error: &f64| error.abs() < 1e-14));
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], and as [`pinv`].
pub fn lstsq<T: Float, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<Array<T, D>, Error> {
    Options::new().lstsq(a, b)
}

impl Options {
    /// [`pinv`] with this acceptance. Strassen is never used.
    pub fn pinv<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
        precompiled!(pseudo_inverse as fn(Acceptance, ArrayView2<T>) -> Result<Array2<T>, Error>)(
            self.acceptance,
            a.view(),
        )
    }

    /// [`lstsq`] with this acceptance. Strassen is never used.
    pub fn lstsq<T: Float, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Array<T, D>, Error> {
        let solve = precompiled!(
            least_squares
                as fn(Acceptance, ArrayView2<T>, ArrayView2<T>) -> Result<Array2<T>, Error>
        );
        as_matrix(b, Axis(1), |b| solve(self.acceptance, a.view(), b))
    }
}

/// The SQR of A·C, or of Aᴴ·C if A is wide.
struct Tall<T> {
    qr: Householder<T>,
    s: Array2<T>,
    /// The exponents of C.
    shifts: Vec<i32>,
    /// A zero exponent for each row.
    unscaled: Vec<i32>,
}

impl<T: Float> Tall<T> {
    fn new(engine: &Engine<T>, acceptance: Acceptance, a: ArrayView2<T>) -> Result<Self, Error> {
        let (m, n) = (a.nrows().max(a.ncols()), a.nrows().min(a.ncols()));
        let mut tall = zeros(m, n)?;
        engine.require_finite("a", a)?;
        if a.nrows() == m {
            engine.copy(tall.view_mut(), a)
        } else {
            copy_adjoint(engine, tall.view_mut(), a)
        }
        let unscaled = vec![0; m];
        let shifts = column_shifts(tall.view(), &unscaled);
        Scaler::new(&unscaled, &shifts).scale(engine, tall.view_mut())?;
        let qr = Householder::new(engine, tall.view()).map_err(|error| match error {
            Error::Singular { .. } => Error::RankDeficient { condition: f64::INFINITY },
            error => error,
        })?;
        let s = qr.s(engine, &Plan::default())?;
        let condition = (norm1(&engine.to_full(qr.r())?) * norm1(&s)).min(f64::INFINITY);
        if acceptance == Acceptance::Trusted
            && condition * 4.0 * T::ROUNDOFF * (m as f64).sqrt() >= 1.0
        {
            return Err(Error::RankDeficient { condition });
        }
        Ok(Self { qr, s, shifts, unscaled })
    }
}

fn pseudo_inverse<T: Float>(acceptance: Acceptance, a: ArrayView2<T>) -> Result<Array2<T>, Error> {
    let (m, n) = a.dim();
    if a.is_empty() {
        return zeros(n, m);
    }
    let engine = Engine::new(Strassen::Off, m.max(n));
    engine.enter(|| {
        // C·S·Qᴴ
        let (tall, mut x) = (Tall::new(&engine, acceptance, a)?, zeros(m.min(n), m.max(n))?);
        tall.qr.pseudo_inverse(&engine, tall.s.view(), x.view_mut())?;
        Scaler::new(&tall.shifts, &tall.unscaled).scale(&engine, x.view_mut())?;
        if m >= n {
            return Ok(x);
        }
        let mut adjoint = zeros(n, m)?;
        copy_adjoint(&engine, adjoint.view_mut(), x.view());
        Ok(adjoint)
    })
}

fn least_squares<T: Float>(
    acceptance: Acceptance,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Result<Array2<T>, Error> {
    let (m, n) = a.dim();
    require_fit(b.nrows() == m, a.dim(), b.dim())?;
    if a.is_empty() || b.is_empty() {
        return zeros(n, b.ncols());
    }
    let engine = Engine::new(Strassen::Off, m.max(n).max(b.ncols()));
    engine.enter(|| {
        let (tall, mut x) = (Tall::new(&engine, acceptance, a)?, zeros(m.max(n), b.ncols())?);
        engine.require_finite("b", b)?;
        // X = C·R⁻¹·Qᴴ·B for a tall A, and X = Q·R⁻ᴴ·C·B for a wide one.
        let (before, after) =
            if m >= n { (&tall.unscaled, &tall.shifts) } else { (&tall.shifts, &tall.unscaled) };
        let shifts = column_shifts(b, before);
        engine.copy(x.view_mut().cut_rows(m).0, b);
        Scaler::new(before, &shifts).scale(&engine, x.view_mut().cut_rows(m).0)?;
        if m >= n {
            tall.qr.solve(&engine, x.view_mut())?
        } else {
            tall.qr.solve_adjoint(&engine, x.view_mut())?
        }
        let mut x = engine.to_owned(x.view().cut_rows(n).0)?;
        Scaler::new(after, &negated(&shifts)).scale(&engine, x.view_mut()).map(|()| x)
    })
}
