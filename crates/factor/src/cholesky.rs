//! The Cholesky factorization with its inverse factor.

use matcore::internal::{from_f64, order, require_finite, require_fit};
use matcore::{Error, Float, Side};
use ndarray::{Array2, ArrayRef1, ArrayRef2, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, Triangular};
use triinv::engine::Plan;

use crate::Options;
use crate::engine::{cholesky, copy_adjoint, full, grown};

/// A = Rᴴ·R with R upper triangular, and S = R⁻¹, so that A⁻¹ = S·Sᴴ.
#[derive(Clone, Debug)]
pub struct Cholesky<T> {
    /// R, and below the diagonal Rᴴ.
    factors: Padded<T>,
    s: Padded<T>,
    plan: Plan,
}

/// Factors the Hermitian positive definite matrix that has the upper triangle of `a`, and inverts
/// R. Costs 2n³/3 operations before Strassen.
///
/// ```
/// let f = factor::cholesky(&factor::ndarray::array![[4.0, 2.0], [2.0, 2.0]])?;
/// assert_eq!(f.s().dot(&f.s().t()), factor::ndarray::array![[0.5, -0.5], [-0.5, 1.0]]);
/// # Ok::<(), factor::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`], [`Error::NotFinite`], [`Error::WrongStructure`] for a diagonal that is not
/// real, [`Error::NotPositiveDefinite`], [`Error::Overflow`], [`Error::OutOfMemory`]; with
/// [`Options`], also [`Error::OutOfRange`].
pub fn cholesky<T: Float>(a: &ArrayRef2<T>) -> Result<Cholesky<T>, Error> {
    Options::new().cholesky(a)
}

impl Options {
    /// [`cholesky`](fn@cholesky) with these settings.
    pub fn cholesky<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Cholesky<T>, Error> {
        let (n, plan) = (order(a)?, Plan::new(&self.inversion)?);
        let (mut factors, s) = (Padded::zeros(n, n)?, Padded::zeros(n, n)?);
        let engine = Engine::new(self.strassen, n);
        engine.enter(|| {
            engine.copy_triangle(factors.view_mut(), Triangular::upper(a.view()));
            engine.require_finite("a", factors.view())?;
            a.diag().iter().enumerate().try_for_each(|(i, &x)| require_real(i, x))?;
            cholesky::factor(&engine, factors.view_mut())?;
            Cholesky { factors, s, plan }.with_inverse(&engine, 0)
        })
    }
}

fn require_real<T: Float>(i: usize, x: T) -> Result<(), Error> {
    if x == x.conjugate() {
        Ok(())
    } else {
        Err(Error::WrongStructure { expected: "Hermitian", row: i, col: i })
    }
}

impl<T: Float> Cholesky<T> {
    /// The order of A.
    pub fn order(&self) -> usize {
        self.s.view().nrows()
    }

    /// A copy of R, which has a positive diagonal.
    pub fn r(&self) -> Array2<T> {
        full(Triangular::upper(self.factors.view()))
    }

    /// A copy of S = R⁻¹.
    pub fn s(&self) -> Array2<T> {
        full(Triangular::upper(self.s.view()))
    }

    /// Grows A to `[[A, column], [columnᴴ, corner]]`, and both factors with it. Costs O(n²).
    ///
    /// ```
    /// use factor::ndarray::array;
    ///
    /// let mut f = factor::cholesky(&array![[4.0]])?;
    /// f.push(&array![2.0], 10.0)?;
    /// assert_eq!(f.r(), array![[2.0, 1.0], [0.0, 3.0]]);
    /// # Ok::<(), factor::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::UnsafePivot`] if the new pivot is lost in rounding, [`Error::ShapeMismatch`], and as
    /// [`cholesky`](fn@cholesky). The factorization is then as it was.
    pub fn push(&mut self, column: &ArrayRef1<T>, corner: T) -> Result<(), Error> {
        let n = self.order();
        require_fit(column.len() == n, (n, n), (column.len(), 1))?;
        require_finite("column", column.view().insert_axis(Axis(1)))?;
        require_finite("corner", ndarray::aview2(&[[corner]]))?;
        require_real(n, corner)?;

        let engine = Engine::new(Strassen::Off, n + 1);
        let mut factors = grown(&engine, &self.factors, 1, 1)?;
        let [old, mut r, r_adjoint, mut last] = factors.view_mut().quarters(n, n);
        // r = R⁻ᴴ·column, pivot = corner − rᴴ·r
        r.column_mut(0).assign(column);
        engine.solve(Side::Left, Triangular::lower(old.view()), r.view_mut());
        copy_adjoint(&engine, r_adjoint, r.view());
        let pivot = corner.real().into() - r.iter().map(|x| x.modulus().powi(2)).sum::<f64>();
        if pivot.abs() <= 4.0 * (n + 1) as f64 * T::ROUNDOFF * corner.modulus() {
            return Err(Error::UnsafePivot { index: n });
        }
        if pivot.is_nan() || pivot < 0.0 {
            return Err(Error::NotPositiveDefinite { index: n });
        }
        last.fill(from_f64(pivot.sqrt()));
        *self = Self { factors, s: grown(&engine, &self.s, 1, 1)?, plan: self.plan.clone() }
            .with_inverse(&engine, n)?;
        Ok(())
    }

    /// Brings S from order `known` up to that of R.
    fn with_inverse(mut self, engine: &Engine<T>, known: usize) -> Result<Self, Error> {
        self.plan.extend(
            engine,
            self.s.view_mut(),
            Triangular::upper(self.factors.view()),
            known,
        )?;
        engine.require_no_overflow(self.s.view()).map(|()| self)
    }
}
