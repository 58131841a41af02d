//! SKUL: the LU factorization with its inverse factors.

use matcore::internal::{order, require_finite, require_fit};
use matcore::{Error, Field, Float, Permutation, Result, Side, for_floats};
use ndarray::{Array2, ArrayRef1, ArrayRef2, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, Triangular, Update};
use triinv::engine::{Plan, next_column};

use crate::engine::blocks::Block;
use crate::engine::{full, grown, or_abort};
use crate::options::{UNFINISHED, require_stop};
use crate::{Form, Lu, Options, Pivoting};

/// A·P = L·U as in [`Lu`], with S = U⁻¹ and K = L⁻¹, so that A⁻¹ = P·S·K.
///
/// After k columns, the four factors are those of the leading k×k block of A·P.
#[derive(Clone, Debug)]
pub struct Skul<T> {
    pub(crate) lu: Lu<T>,
    /// K in the lower triangle, and S above the diagonal.
    pub(crate) inverses: Padded<T>,
    pivoting: Pivoting,
    form: Form,
    plan: Plan,
}

/// Factors a square matrix and inverts both factors. Costs 4n³/3 operations before Strassen.
///
/// # Errors
/// As [`lu`](crate::lu); with [`Options`], also [`Error::OutOfRange`] and [`Error::WrongStructure`].
pub fn skul<T: Field>(a: &ArrayRef2<T>) -> Result<Skul<T>, Error> {
    Options::new().skul(a)
}

impl Options {
    /// [`skul`] with these settings.
    pub fn skul<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Skul<T>, Error> {
        Engine::run(self.strassen, order(a)?, |engine| self.skul_on(engine, a.view()))
    }

    /// [`Self::skul`] of a square matrix, on the caller's engine.
    #[doc(hidden)]
    pub fn skul_on<T: Field>(&self, engine: &Engine<T>, a: ArrayView2<T>) -> Result<Skul<T>> {
        let n = a.nrows();
        let (stop, plan) = (self.first_stop(n)?, Plan::new(&self.inversion)?);
        let (lu, inverses) = (Lu::start(engine, a)?, Padded::zeros(n, n)?);
        let mut skul = Skul { lu, inverses, pivoting: self.pivoting, form: self.form, plan };
        skul.run(engine, stop).map(|()| skul)
    }
}

impl<T: Field> Skul<T> {
    /// The order of A.
    pub fn order(&self) -> usize {
        self.lu.swaps.len()
    }

    /// How many columns are done.
    pub fn columns(&self) -> usize {
        self.lu.done
    }

    /// A copy of L.
    pub fn l(&self) -> Array2<T> {
        self.lu.l()
    }

    /// A copy of U, which has a unit diagonal.
    pub fn u(&self) -> Array2<T> {
        self.lu.u()
    }

    /// A copy of S = U⁻¹.
    pub fn s(&self) -> Array2<T> {
        or_abort(full(Triangular::unit_upper(self.leading_inverses())))
    }

    /// A copy of K = L⁻¹.
    pub fn k(&self) -> Array2<T> {
        or_abort(full(Triangular::lower(self.leading_inverses())))
    }

    /// The column permutation P. Its first [`columns`](Self::columns) entries are final.
    pub fn permutation(&self) -> Permutation {
        self.lu.permutation()
    }

    /// Continues until `columns` columns are factored. It works in place, and keeps a backup only of the
    /// rows that it eliminates.
    ///
    /// ```
    /// let a = factor::ndarray::array![[4.0, 2.0], [2.0, 3.0]];
    /// let mut f = factor::Options::new().stop_after(1).skul(&a)?;
    /// assert_eq!(f.k(), factor::ndarray::array![[0.25]]);
    /// f.advance(2)?;
    /// assert_eq!(f.k(), factor::skul(&a)?.k());
    /// # Ok::<(), factor::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`skul`]. The factorization is then as it was.
    pub fn advance(&mut self, columns: usize) -> Result<(), Error> {
        require_stop(columns, self.columns(), self.order())?;
        let (known, n, strassen) = (self.columns(), self.order(), self.lu.strassen);
        let passes = Engine::for_passes(n);
        let original = passes.to_owned(self.lu.work().block(known..columns, 0..n))?;
        let outcome =
            Engine::run_thin(strassen, n, columns - known, |engine| self.run(engine, columns));
        outcome.inspect_err(|_| {
            self.lu.roll_back(&passes, known, original.view());
            let touched = self.inverses.view_mut().block(0..columns, 0..columns);
            let [_, s12, k21, corner] = touched.quarters(known, known);
            [s12, k21, corner].into_iter().for_each(|mut block| block.fill(T::zero()));
        })
    }

    /// Grows A to `[[A, column], [row, corner]]`, and all four factors with it. Costs O(n²).
    ///
    /// ```
    /// use factor::ndarray::array;
    ///
    /// let mut f = factor::skul(&array![[4.0]])?;
    /// f.push(&array![2.0], &array![1.0], 3.0)?;
    /// assert_eq!(f.l(), array![[4.0, 0.0], [1.0, 2.5]]);
    /// # Ok::<(), factor::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::UnsafePivot`] if the new pivot is zero or, for floats, is lost in rounding or comes
    /// from terms that average over ε^(−1/4) times the largest new entry: the old pivots cannot be chosen again.
    /// [`Error::Unsupported`] before the last column is done. [`Error::ShapeMismatch`],
    /// [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`]. The factorization is then
    /// as it was.
    pub fn push(
        &mut self,
        column: &ArrayRef1<T>,
        row: &ArrayRef1<T>,
        corner: T,
    ) -> Result<(), Error> {
        let n = self.order();
        if self.columns() < n {
            return Err(UNFINISHED);
        }
        require_fit(row.len() == n, (n, n), (1, row.len()))?;
        require_fit(column.len() == n, (n, n), (column.len(), 1))?;
        require_finite("row", row.view().insert_axis(Axis(0)))?;
        require_finite("column", column.view().insert_axis(Axis(1)))?;
        require_finite("corner", ndarray::aview2(&[[corner]]))?;

        *self = Engine::run_thin(Strassen::Off, n + 1, 1, |engine| {
            self.bordered(engine, column, row, corner)
        })?;
        Ok(())
    }

    /// The factors without their inverses.
    #[doc(hidden)]
    pub fn lu(&self) -> &Lu<T> {
        &self.lu
    }

    /// The computed leading block of K, in the lower triangle, and of S, above the diagonal.
    #[doc(hidden)]
    pub fn leading_inverses(&self) -> ArrayView2<'_, T> {
        self.inverses.view().block(0..self.columns(), 0..self.columns())
    }

    /// The factorization of the matrix with one more row and column.
    fn bordered(
        &self,
        engine: &Engine<T>,
        column: &ArrayRef1<T>,
        row: &ArrayRef1<T>,
        corner: T,
    ) -> Result<Self> {
        let (n, swaps) = (self.order(), [&self.lu.swaps[..], &[0]].concat());
        let blocks = vec![Block::whole(swaps.len())];
        let lu = Lu { factors: grown(engine, &self.lu.factors, 1, 1)?, swaps, blocks, ..self.lu };
        let inverses = grown(engine, &self.inverses, 1, 1)?;
        let mut next = Self { lu, inverses, plan: self.plan.clone(), ..*self };
        let [lu, mut u, mut l, mut pivot] = next.lu.factors.view_mut().quarters(n, n);
        // l = row·P·U⁻¹ (trsv), u = L⁻¹·column (trsv), pivot = corner − l·u (dot)
        l.iter_mut().zip(self.permutation().as_slice()).for_each(|(x, &j)| *x = row[j]);
        engine.solve(Side::Right, Triangular::unit_upper(lu.view()), l.view_mut());
        u.column_mut(0).assign(column);
        engine.solve(Side::Left, Triangular::lower(lu.view()), u.view_mut());
        pivot.fill(corner);
        engine.product(pivot.view_mut(), Update::Subtract, l.view(), u.view());

        let is_safe = for_floats!(OnRequest: is_safe_pivot as fn(ArrayView2<T>, [&ArrayRef1<T>; 2], T) -> bool);
        if pivot[[0, 0]].is_zero()
            || is_safe.is_some_and(|test| !test(next.lu.factors.view(), [row, column], corner))
        {
            return Err(Error::UnsafePivot { index: n });
        }
        next.lu.done = n + 1;
        next.extend_inverses(engine, n).map(|()| next)
    }

    /// Brings all four factors up to `stop` columns. The printed form takes them one at a time.
    fn run(&mut self, engine: &Engine<T>, stop: usize) -> Result {
        while self.columns() < stop {
            let known = self.columns();
            let next = if self.form == Form::Printed { known + 1 } else { stop };
            // Crout's method computes the rows of L and U up to `next`.
            self.lu.advance(engine, self.pivoting, next)?;
            self.extend_inverses(engine, known)?;
        }
        Ok(())
    }

    /// Extends S and K from order `known` to the current order of U and L.
    fn extend_inverses(&mut self, engine: &Engine<T>, known: usize) -> Result {
        let factors = self.lu.leading();
        let (l, u) = (Triangular::lower(factors), Triangular::unit_upper(factors));
        let mut inverses = self.inverses.view_mut().block(0..self.lu.done, 0..self.lu.done);
        match self.form {
            Form::Stable => {
                self.plan.extend(engine, inverses.view_mut(), u, known)?;
                self.plan.extend(engine, inverses.view_mut(), l, known)?;
            }
            Form::Printed => {
                // K[i, j] = −L[i, j..i]·K[j..i, j] / L[i, i], by CRIT
                next_column(inverses.view_mut().reversed_axes(), l.transposed(), known);
                // S[j, i] = −S[j, j..i]·U[j..i, i], by CRIT*
                next_column(inverses.view_mut(), u, known);
            }
        }
        let (old, new_rows) = inverses.view().cut_rows(known);
        engine.require_no_overflow(old.cut_cols(known).1).and(engine.require_no_overflow(new_rows))
    }
}

/// Whether the last pivot of `factors` exceeds its rounding error, and element growth is moderate.
fn is_safe_pivot<T: Float>(factors: ArrayView2<T>, border: [&ArrayRef1<T>; 2], corner: T) -> bool {
    let n = factors.nrows() - 1;
    let terms: f64 = (0..n).map(|p| factors[[n, p]].modulus() * factors[[p, n]].modulus()).sum();
    let largest_entry =
        border.into_iter().flatten().fold(corner.modulus(), |largest, x| largest.max(x.modulus()));
    let rounding = 4.0 * (n + 1) as f64 * T::ROUNDOFF * (terms + corner.modulus());
    factors[[n, n]].modulus() > rounding
        && terms <= largest_entry * (n + 1) as f64 * T::ROUNDOFF.powf(-0.25)
}
