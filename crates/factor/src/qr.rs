//! The plain QR factorization.

use matcore::{Error, Float};
use ndarray::{Array2, ArrayRef2, ArrayView1, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, Triangular, rows};

use crate::engine::householder::Reflectors;
use crate::engine::{full, gram_schmidt, grown, norm2};
use crate::{Options, Orthogonalization};

/// A = Q·R for an m×n matrix with m ≥ n: Q has orthonormal columns, and R is upper triangular with
/// a diagonal that is real and not negative.
#[derive(Clone, Debug)]
pub struct Qr<T> {
    /// Its rows are the columns of A, as far as they have been worked on.
    columns: Padded<T>,
    basis: Basis<T>,
    pub(crate) done: usize,
    pub(crate) strassen: Strassen,
}

#[derive(Clone, Debug)]
enum Basis<T> {
    /// `columns` holds R.
    Householder(Reflectors<T>),
    /// `columns` holds Q, and this holds Rᵀ.
    GramSchmidt(Padded<T>),
}

/// Factors a square or tall matrix as A = Q·R. Costs 2mn² − 2n³/3 operations, and [`Qr::q`] as much again.
///
/// ```
/// let f = factor::qr(&factor::ndarray::array![[3.0], [4.0]])?;
/// assert_eq!(f.r(), factor::ndarray::array![[5.0]]);
/// # Ok::<(), factor::Error>(())
/// ```
///
/// # Errors
/// [`Error::Unsupported`] for a wide matrix, [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
pub fn qr<T: Float>(a: &ArrayRef2<T>) -> Result<Qr<T>, Error> {
    Options::new().qr(a)
}

impl Options {
    /// [`qr`] with these settings.
    pub fn qr<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Qr<T>, Error> {
        let engine = Engine::new(self.strassen, a.nrows());
        engine.enter(|| {
            let mut qr = Qr::start(&engine, self, a.view())?;
            qr.advance(&engine, a.ncols()).map(|()| qr)
        })
    }
}

pub(crate) const TOO_WIDE: Error =
    Error::Unsupported { reason: "QR needs at least as many rows as columns" };

impl<T: Float> Qr<T> {
    /// Q, formed anew on each call.
    pub fn q(&self) -> Array2<T> {
        let m = self.dim().0;
        let engine = Engine::new(self.strassen, m);
        let (mut q, mut formed) = (Array2::zeros((m, self.done)), None);
        engine.enter(|| {
            let columns = match &self.basis {
                Basis::GramSchmidt(_) => self.columns.view().cut_rows(self.done).0,
                Basis::Householder(reflectors) => {
                    let columns = formed.insert(Array2::zeros((self.done, m)));
                    reflectors.form(&engine, columns.view_mut().reversed_axes());
                    columns.view()
                }
            };
            engine.copy(q.view_mut(), columns.t());
        });
        q
    }

    /// A copy of R.
    pub fn r(&self) -> Array2<T> {
        full(self.triangle())
    }

    pub(crate) fn dim(&self) -> (usize, usize) {
        self.columns.view().t().dim()
    }

    /// R, as far as it is done.
    pub(crate) fn triangle(&self) -> Triangular<'_, T> {
        let store = match &self.basis {
            Basis::Householder(_) => &self.columns,
            Basis::GramSchmidt(r) => r,
        };
        Triangular::lower(store.view().block(0..self.done, 0..self.done)).transposed()
    }

    pub(crate) fn start(
        engine: &Engine<T>,
        options: &Options,
        a: ArrayView2<T>,
    ) -> Result<Self, Error> {
        if a.nrows() < a.ncols() {
            return Err(TOO_WIDE);
        }
        let columns = engine.to_padded(a.t())?;
        engine.require_finite("a", columns.view().t())?;
        let basis = match options.orthogonalization {
            Orthogonalization::Householder => Basis::Householder(Reflectors::identity()),
            Orthogonalization::GramSchmidt => {
                Basis::GramSchmidt(Padded::zeros(a.ncols(), a.ncols())?)
            }
        };
        Ok(Self { columns, basis, done: 0, strassen: options.strassen })
    }

    pub(crate) fn advance(&mut self, engine: &Engine<T>, stop: usize) -> Result<(), Error> {
        let (mut columns, range) = (self.columns.view_mut(), self.done..stop);
        match &mut self.basis {
            Basis::Householder(reflectors) => {
                reflectors.advance(engine, columns.reversed_axes(), range)?
            }
            Basis::GramSchmidt(r) => {
                range.for_each(|j| gram_schmidt::next_column(columns.view_mut(), r.view_mut(), j));
                engine.require_no_overflow(r.view())?;
            }
        }
        self.done = stop;
        engine.require_no_overflow(self.columns.view())
    }

    /// A copy, with `column` after the others if there is one.
    pub(crate) fn grown(
        &self,
        engine: &Engine<T>,
        column: Option<ArrayView1<T>>,
    ) -> Result<Self, Error> {
        let extra = usize::from(column.is_some());
        let mut columns = grown(engine, &self.columns, extra, 0)?;
        let mut last = columns.view_mut().cut_rows(self.dim().1).1;
        if let Some(column) = column {
            last.assign(&column.insert_axis(Axis(0)));
        }
        let basis = match &self.basis {
            Basis::GramSchmidt(r) => Basis::GramSchmidt(grown(engine, r, extra, extra)?),
            Basis::Householder(reflectors) => {
                reflectors.apply_adjoint(engine, last.reversed_axes())?;
                Basis::Householder(reflectors.clone())
            }
        };
        Ok(Self { columns, basis, ..*self })
    }

    /// Refuses a column from `first` on whose distance from those before it is lost in rounding.
    pub(crate) fn require_independent(&self, first: usize) -> Result<(), Error> {
        let limit = 1.0 / (4.0 * T::ROUNDOFF * (self.dim().0 as f64).sqrt());
        for (j, column) in rows(&self.triangle().matrix.t()).enumerate().skip(first) {
            let condition = norm2(&column[..=j]).modulus() / column[j].modulus();
            if condition.is_nan() || condition >= limit {
                return Err(Error::RankDeficient { condition: condition.min(f64::INFINITY) });
            }
        }
        Ok(())
    }
}
