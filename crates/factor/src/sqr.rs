//! SQR: the QR factorization with its inverse factor.

use matcore::internal::{require_finite, require_fit};
use matcore::{Error, Float};
use ndarray::{Array2, ArrayRef1, ArrayRef2, ArrayView1, Axis};
use strassen::engine::{Blocks, Engine, Padded, Triangular};
use triinv::engine::Plan;

use crate::engine::{full, grown};
use crate::options::{UNFINISHED, require_stop};
use crate::qr::TOO_WIDE;
use crate::{Options, Qr};

/// A = Q·R as in [`Qr`], with S = R⁻¹, so that S·Qᴴ is the inverse or pseudo-inverse of A.
///
/// After k columns, the three factors are those of the first k columns of A.
#[derive(Clone, Debug)]
pub struct Sqr<T> {
    qr: Qr<T>,
    s: Padded<T>,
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
/// [`Error::RankDeficient`] if a column lies in the span of those before it, to working precision.
/// Otherwise as [`qr`](crate::qr); with [`Options`], also [`Error::OutOfRange`] and
/// [`Error::WrongStructure`].
pub fn sqr<T: Float>(a: &ArrayRef2<T>) -> Result<Sqr<T>, Error> {
    Options::new().sqr(a)
}

impl Options {
    /// [`sqr`] with these settings.
    pub fn sqr<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Sqr<T>, Error> {
        let (stop, plan) = (self.first_stop(a.ncols())?, Plan::new(&self.inversion)?);
        let engine = Engine::new(self.strassen, a.nrows());
        engine.enter(|| {
            let qr = Qr::start(&engine, self, a.view())?;
            Sqr { qr, s: Padded::zeros(a.ncols(), a.ncols())?, plan }.advanced(&engine, stop)
        })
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
        full(Triangular::upper(self.s.view().block(0..self.columns(), 0..self.columns())))
    }

    /// Goes on until `columns` columns are done. Each call costs O(mn) beyond its share of the arithmetic.
    ///
    /// # Errors
    /// As [`sqr`]. The factorization is then as it was.
    pub fn advance(&mut self, columns: usize) -> Result<(), Error> {
        require_stop(columns, self.columns(), self.dim().1)?;
        self.replace(None, columns)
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
        if m == n { Err(TOO_WIDE) } else { self.replace(Some(column.view()), n + 1) }
    }

    /// Advances a copy, which may have one more column, and keeps it if all goes well.
    fn replace(&mut self, column: Option<ArrayView1<T>>, stop: usize) -> Result<(), Error> {
        let (engine, extra) =
            (Engine::new(self.qr.strassen, self.dim().0), usize::from(column.is_some()));
        *self = engine.enter(|| {
            let (qr, s) = (self.qr.grown(&engine, column)?, grown(&engine, &self.s, extra, extra)?);
            Self { qr, s, plan: self.plan.clone() }.advanced(&engine, stop)
        })?;
        Ok(())
    }

    fn advanced(mut self, engine: &Engine<T>, stop: usize) -> Result<Self, Error> {
        let known = self.columns();
        self.qr.advance(engine, stop)?;
        self.qr.require_independent(known)?;
        let mut s = self.s.view_mut().block(0..stop, 0..stop);
        self.plan.extend(engine, s.view_mut(), self.qr.triangle(), known)?;
        engine.require_no_overflow(s.view()).map(|()| self)
    }
}
