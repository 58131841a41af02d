//! The plain LU factorization.

use matcore::internal::order;
use matcore::{Error, Field, Permutation};
use ndarray::{Array2, ArrayRef2, ArrayView2};
use strassen::engine::{Blocks, Engine, Padded, Triangular};

use crate::engine::crout::{Crout, ZeroPivot};
use crate::engine::full;
use crate::{Options, Pivoting};

/// A·P = L·U in Crout's form: L is lower triangular, and U is upper triangular with a unit diagonal.
#[derive(Clone, Debug)]
pub struct Lu<T> {
    /// L and U, and past `done` rows and columns the Schur complement.
    pub(crate) factors: Padded<T>,
    pub(crate) swaps: Vec<usize>,
    pub(crate) done: usize,
}

/// Factors a square matrix as A·P = L·U. Costs 2n³/3 operations before Strassen.
///
/// ```
/// let f = factor::lu(&factor::ndarray::array![[1.0, 2.0], [4.0, 2.0]])?;
/// assert_eq!(f.permutation().as_slice(), [1, 0]);
/// assert_eq!(f.l(), factor::ndarray::array![[2.0, 0.0], [2.0, 3.0]]);
/// # Ok::<(), factor::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`], [`Error::NotFinite`], [`Error::Singular`] for a zero pivot or
/// [`Error::UnsafePivot`] if pivoting is off, [`Error::Overflow`] if a factor does not fit or
/// a pivot is too small to divide by, [`Error::OutOfMemory`].
pub fn lu<T: Field>(a: &ArrayRef2<T>) -> Result<Lu<T>, Error> {
    Options::new().lu(a)
}

impl Options {
    /// [`lu`] with these settings.
    pub fn lu<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Lu<T>, Error> {
        let n = order(a)?;
        let engine = Engine::new(self.strassen, n);
        engine.enter(|| {
            let mut lu = Lu::start(&engine, a.view())?;
            lu.advance(&engine, self.pivoting, n).map(|()| lu)
        })
    }
}

impl<T: Field> Lu<T> {
    pub(crate) fn start(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Self, Error> {
        let factors = engine.to_padded(a)?;
        engine.require_finite("a", factors.view())?;
        Ok(Self { factors, swaps: vec![0; a.nrows()], done: 0 })
    }

    pub(crate) fn advance(
        &mut self,
        engine: &Engine<T>,
        pivoting: Pivoting,
        stop: usize,
    ) -> Result<(), Error> {
        let rows = self.done..stop;
        let outcome = Crout { pivoting, ..Crout::default() }.advance(
            engine,
            self.factors.view_mut(),
            &mut self.swaps,
            rows,
        );
        engine.require_no_overflow(self.factors.view())?;
        self.done = stop;
        outcome.map_err(|ZeroPivot(index)| match pivoting {
            Pivoting::Columns => Error::Singular { index },
            Pivoting::Off => Error::UnsafePivot { index },
        })
    }

    /// The rows and columns that are done.
    pub(crate) fn leading(&self) -> ArrayView2<'_, T> {
        self.factors.view().block(0..self.done, 0..self.done)
    }

    /// A copy of L.
    pub fn l(&self) -> Array2<T> {
        full(Triangular::lower(self.leading()))
    }

    /// A copy of U.
    pub fn u(&self) -> Array2<T> {
        full(Triangular::unit_upper(self.leading()))
    }

    /// P.
    pub fn permutation(&self) -> Permutation {
        Permutation::from_swaps(self.swaps.len(), &self.swaps)
    }
}
