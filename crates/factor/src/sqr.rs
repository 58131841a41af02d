//! SQR: the QR factorization with its inverse factor.

use matcore::internal::{require_finite, require_fit, worst};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayRef1, ArrayRef2, ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{Blocks, Engine, Padded, Triangular, rows};
use triinv::engine::{Plan, next_column};

use crate::engine::cod::default_rank_tolerance;
use crate::engine::{Solver, full, grown, norm2, or_abort};
use crate::options::{NO_CONDITION_YET, UNFINISHED, require_stop};
use crate::qr::{TOO_WIDE, about_rank};
use crate::verdict::Verdict;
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
/// [`Error::RankDeficient`] if the columns are linearly dependent to working precision, whatever their units.
/// Otherwise as [`qr`](crate::qr); with [`Options`], also [`Error::OutOfRange`] and
/// [`Error::WrongStructure`].
pub fn sqr<T: Float>(a: &ArrayRef2<T>) -> Result<Sqr<T>, Error> {
    Options::new().sqr(a)
}

impl Options {
    /// [`sqr`] with these settings.
    pub fn sqr<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Sqr<T>, Error> {
        Engine::run(self.strassen, a.nrows(), |engine| {
            let (mut sqr, stop) = self.start_sqr(engine, a.view())?;
            let sketch = sqr.qr.sketch(engine);
            if stop < a.ncols() {
                sqr.qr.verdict = Verdict::new(self.is_checked(), sketch.sums);
                return sqr.run(engine, stop).map(|()| sqr).map_err(about_rank);
            }
            sqr.run(engine, stop).map_err(about_rank)?;
            let case = sqr.qr.case(self.is_checked(), sketch);
            sqr.qr.verdict = case.verdict(engine, &|job| job(a.view()))?;
            match sqr.qr.verdict.require_nonsingular() {
                Err(Error::Singular { .. }) => {
                    Err(Error::RankDeficient { condition: f64::INFINITY })
                }
                outcome => outcome.map(|()| sqr).map_err(about_rank),
            }
        })
    }

    /// [`Self::sqr`] on the caller's engine. It refuses only exactly dependent columns.
    #[doc(hidden)]
    pub fn sqr_on<T: Float>(&self, engine: &Engine<T>, a: ArrayView2<T>) -> Result<Sqr<T>> {
        let (mut sqr, stop) = self.start_sqr(engine, a)?;
        sqr.run(engine, stop).map(|()| sqr)
    }

    /// The state before the first column, and the number of columns to stop after.
    fn start_sqr<T: Float>(&self, engine: &Engine<T>, a: ArrayView2<T>) -> Result<(Sqr<T>, usize)> {
        let (stop, plan) = (self.first_stop(a.ncols())?, Plan::new(&self.inversion)?);
        let qr = Qr::start(engine, self.form, a)?;
        Ok((Sqr { qr, s: Padded::zeros(a.ncols(), a.ncols())?, form: self.form, plan }, stop))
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

    /// As [`Qr::rcond`].
    ///
    /// # Errors
    /// [`Error::Unsupported`] before the last column is done, [`Error::OutOfMemory`].
    pub fn rcond(&self) -> Result<f64, Error> {
        if self.columns() < self.dim().1 { Err(NO_CONDITION_YET) } else { self.qr.rcond() }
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
            .map_err(about_rank)
    }

    /// Appends a column to A, and one to each factor. Costs O(mn).
    ///
    /// Only the factors are kept, so the column must stand further from the span of the others than [`sqr`] asks: by
    /// min(m, 32·√m) times the machine epsilon, for m rows and with each column scaled to length 1. So must those of [`advance`](Self::advance).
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
            next.run(engine, n + 1).map(|()| next).map_err(about_rank)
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
                require_nonzero_diagonal(self.qr.triangle(), known)?;
                self.plan.extend(engine, s.view_mut(), self.qr.triangle(), known)?;
            }
            Form::Printed => {
                for j in known..stop {
                    // Column j of Q and of R, by Gram-Schmidt
                    self.qr.advance(engine, j + 1)?;
                    require_nonzero_diagonal(self.qr.triangle(), j)?;
                    // S[i, j] = −S[i, i..j]·R[i..j, j] / R[j, j]
                    next_column(s.view_mut(), self.qr.triangle(), j);
                }
            }
        }
        engine.require_no_overflow(s.view().cut_cols(known).1)?;
        if self.qr.verdict.is_checked { self.require_independent(known) } else { Ok(()) }
    }

    /// Refuses a column from `first` on that lies within rounding errors of the span of the earlier ones.
    ///
    /// A·S has orthonormal columns. If a column of S is long once each entry is weighted by the length of its column of A,
    /// those columns nearly cancel.
    fn require_independent(&self, first: usize) -> Result {
        let (r, s) = (self.qr.triangle().matrix, self.inverse_factor().matrix);
        let lengths: Vec<_> = rows(&r.t()).enumerate().map(|(j, r)| norm2(&r[..=j])).collect();
        for j in first..lengths.len() {
            let weighted: Vec<T> = (0..=j).map(|i| s[[i, j]].times(lengths[i])).collect();
            let condition = worst([norm2(&weighted).modulus()]);
            if condition * default_rank_tolerance::<T>(self.dim().0.max(LEAST_ROWS)) >= 1.0 {
                return Err(Error::ill_conditioned::<T>(condition));
            }
        }
        Ok(())
    }
}

/// The tolerance of a matrix with fewer rows would not cover the rounding errors of its reflectors.
const LEAST_ROWS: usize = 8;

fn require_nonzero_diagonal<T: Float>(r: Triangular<T>, first: usize) -> Result {
    r.cut(first).2.require_invertible().map_err(|_| Error::ill_conditioned::<T>(f64::INFINITY))
}
