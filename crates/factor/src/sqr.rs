//! SQR: the QR factorization with its inverse factor.

use matcore::internal::{require_finite, require_fit};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayRef1, ArrayRef2, ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{Blocks, Engine, Padded, Triangular};
use triinv::engine::{Plan, next_column};

use crate::engine::{Solver, full, grown, or_abort};
use crate::options::{UNFINISHED, require_stop};
use crate::qr::TOO_WIDE;
use crate::{Form, Options, Qr};

/// A = Q·R as in [`Qr`], with S = R⁻¹, so that S·Qᴴ is the inverse or pseudo-inverse of A.
///
/// After k columns, the three factors are those of the first k columns of A.
#[derive(Clone, Debug)]
pub struct Sqr<T> {
    qr: Qr<T>,
    s: Padded<T>,
    form: Form,
    plan: Plan,
    rank_test: RankTest,
}

/// When a column counts as dependent on those before it.
#[derive(Clone, Copy, Debug)]
enum RankTest {
    /// It lies in their span to working precision.
    Numerical,
    /// Its diagonal entry of R is exactly zero. This is for callers that test the rank themselves.
    Exact,
}

impl RankTest {
    /// Applies the test to the columns from `first` on.
    fn apply<T: Float>(self, qr: &Qr<T>, first: usize) -> Result {
        match self {
            Self::Numerical => qr.require_independent(first),
            Self::Exact if qr.triangle().cut(first).2.require_invertible().is_ok() => Ok(()),
            Self::Exact => Err(Error::ill_conditioned::<T>(f64::INFINITY)),
        }
    }
}

/// Factors a square or tall matrix and inverts R. Costs n³/3 operations more than [`qr`](crate::qr).
///
/// ```
/// let f = factor::sqr(&factor::ndarray::array![[0.0], [4.0]])?;
/// assert_eq!(f.s().dot(&f.q().t()), factor::ndarray::array![[0.0, 0.25]]);
/// # Ok::<(), factor::Error>(())
/// ```
///
/// # Errors
/// [`Error::RankDeficient`] if a column lies in the span of those before it, to working precision.
/// Otherwise as [`qr`](crate::qr); with [`Options`], also [`Error::OutOfRange`] and
/// [`Error::WrongStructure`].
pub fn sqr<T: Float>(a: &ArrayRef2<T>) -> Result<Sqr<T>, Error> {
    Options::new().sqr(a)
}

impl Options {
    /// [`sqr`] with these settings.
    pub fn sqr<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Sqr<T>, Error> {
        Engine::run(self.strassen, a.nrows(), |engine| {
            self.start_sqr(engine, RankTest::Numerical, a.view())
        })
    }

    /// [`Self::sqr`] on the caller's engine. It refuses only exactly dependent columns.
    #[doc(hidden)]
    pub fn sqr_on<T: Float>(&self, engine: &Engine<T>, a: ArrayView2<T>) -> Result<Sqr<T>> {
        self.start_sqr(engine, RankTest::Exact, a)
    }

    fn start_sqr<T: Float>(
        &self,
        engine: &Engine<T>,
        rank_test: RankTest,
        a: ArrayView2<T>,
    ) -> Result<Sqr<T>> {
        let (stop, plan) = (self.first_stop(a.ncols())?, Plan::new(&self.inversion)?);
        let qr = Qr::start(engine, self.form, a)?;
        let mut sqr =
            Sqr { qr, s: Padded::zeros(a.ncols(), a.ncols())?, form: self.form, plan, rank_test };
        sqr.run(engine, stop).map(|()| sqr)
    }
}

impl<T: Float> Sqr<T> {
    /// The shape of A.
    pub fn dim(&self) -> (usize, usize) {
        self.qr.dim()
    }

    /// How many columns are done.
    pub fn columns(&self) -> usize {
        self.qr.done
    }

    /// Q, formed anew on each call.
    pub fn q(&self) -> Array2<T> {
        self.qr.q()
    }

    /// A copy of R, which has a positive diagonal.
    pub fn r(&self) -> Array2<T> {
        self.qr.r()
    }

    /// A copy of S = R⁻¹.
    pub fn s(&self) -> Array2<T> {
        or_abort(full(self.inverse_factor()))
    }

    /// Continues until `columns` columns are factored. It works in place, and keeps a backup only of the
    /// columns that it factors.
    ///
    /// # Errors
    /// As [`sqr`]. The factorization is then as it was.
    pub fn advance(&mut self, columns: usize) -> Result<(), Error> {
        require_stop(columns, self.columns(), self.dim().1)?;
        let (known, m) = (self.columns(), self.dim().0);
        let (passes, strassen) = (Engine::for_passes(m), self.qr.strassen);
        let original = passes.to_owned(self.qr.columns.view().block(known..columns, 0..m))?;
        Engine::run_thin(strassen, m, columns - known, |engine| self.run(engine, columns))
            .inspect_err(|_| self.qr.roll_back(&passes, known, original.view()))
    }

    /// Appends a column to A, and one to each factor. Costs O(mn).
    ///
    /// ```
    /// use factor::ndarray::array;
    ///
    /// let mut f = factor::sqr(&array![[2.0], [0.0]])?;
    /// assert!(f.push(&array![6.0, 0.0]).is_err());
    /// f.push(&array![6.0, 4.0])?;
    /// assert_eq!(f.r(), array![[2.0, 6.0], [0.0, 4.0]]);
    /// # Ok::<(), factor::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Unsupported`] before the last column is done, [`Error::ShapeMismatch`], and as
    /// [`sqr`]. The factorization is then as it was.
    pub fn push(&mut self, column: &ArrayRef1<T>) -> Result<(), Error> {
        let (m, n) = self.dim();
        if self.columns() < n {
            return Err(UNFINISHED);
        }
        require_fit(column.len() == m, (m, n), (column.len(), 1))?;
        require_finite("column", column.view().insert_axis(Axis(1)))?;
        if m == n {
            return Err(TOO_WIDE);
        }
        *self = Engine::run_thin(self.qr.strassen, m, 1, |engine| {
            let (qr, s) = (self.qr.grown(engine, column.view())?, grown(engine, &self.s, 1, 1)?);
            let mut next = Self { qr, s, plan: self.plan.clone(), ..*self };
            next.run(engine, n + 1).map(|()| next)
        })?;
        Ok(())
    }

    /// The factors without S.
    #[doc(hidden)]
    pub fn qr(&self) -> &Qr<T> {
        &self.qr
    }

    /// [`Self::q`] on the caller's engine.
    #[doc(hidden)]
    pub fn form_q(&self, engine: &Engine<T>) -> Result<Array2<T>> {
        self.qr.form_q(engine)
    }

    /// A view of the computed leading block of S.
    #[doc(hidden)]
    pub fn inverse_factor(&self) -> Triangular<'_, T> {
        Triangular::upper(self.s.view().block(0..self.columns(), 0..self.columns()))
    }

    /// x ← S·Qᴴ, for an `x` with contiguous rows.
    #[doc(hidden)]
    pub fn write_inverse(&self, engine: &Engine<T>, x: ArrayViewMut2<T>) -> Result {
        self.qr.write_times_adjoint(engine, self.inverse_factor().matrix, x)
    }

    /// Brings all three factors up to `stop` columns.
    fn run(&mut self, engine: &Engine<T>, stop: usize) -> Result {
        let known = self.columns();
        let mut s = self.s.view_mut().block(0..stop, 0..stop);
        match self.form {
            Form::Stable => {
                self.qr.advance(engine, stop)?;
                self.rank_test.apply(&self.qr, known)?;
                self.plan.extend(engine, s.view_mut(), self.qr.triangle(), known)?;
            }
            Form::Printed => {
                for j in known..stop {
                    // Column j of Q and of R, by Gram-Schmidt
                    self.qr.advance(engine, j + 1)?;
                    self.rank_test.apply(&self.qr, j)?;
                    // S[i, j] = −S[i, i..j]·R[i..j, j] / R[j, j]
                    next_column(s.view_mut(), self.qr.triangle(), j);
                }
            }
        }
        engine.require_no_overflow(s.view().cut_cols(known).1)
    }
}
