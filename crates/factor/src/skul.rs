//! SKUL: the LU factorization with its inverse factors.

use matcore::internal::{Scaling, largest, order, require_finite, require_fit};
use matcore::{Error, Field, Float, Permutation, Result, Side, for_floats};
use ndarray::{Array2, ArrayRef1, ArrayRef2, ArrayView1, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, Triangular, Update};
use triinv::engine::{Plan, next_column};

use crate::engine::blocks::Block;
use crate::engine::{full, grown, or_abort};
use crate::judge::Sketch;
use crate::lu::refusal_by_lu;
use crate::options::{NO_CONDITION_YET, UNFINISHED, require_stop};
use crate::verdict::{Appeal, Case, Verdict, is_last_pivot_lost};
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
    /// A copy of A until the last column is done, by which the finished factors are judged.
    pending: Option<Pending<T>>,
}

#[derive(Clone, Debug)]
struct Pending<T> {
    matrix: Array2<T>,
    is_checked: bool,
    is_stable: bool,
}

/// Factors a square matrix and inverts both factors. Costs 4n³/3 operations before Strassen.
///
/// # Errors
/// [`Error::IllConditioned`] if a matrix of floats is singular to working precision, which is judged when the last column
/// is done. [`Error::Inaccurate`] if the entries grow in spite of pivoting. Otherwise as [`lu`](crate::lu); with [`Options`], also [`Error::OutOfRange`] and [`Error::WrongStructure`].
pub fn skul<T: Field>(a: &ArrayRef2<T>) -> Result<Skul<T>, Error> {
    Options::new().skul(a)
}

impl Options {
    /// [`skul`] with these settings.
    pub fn skul<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Skul<T>, Error> {
        let n = order(a)?;
        Engine::run(self.strassen, n, |engine| {
            let plan = Plan::new(&self.inversion)?;
            if self.form == Form::Stable && self.first_stop(n)? == n {
                let mut skul = self.with_factors(self.lu_on(engine, a.view())?, plan)?;
                skul.lu.verdict.require_nonsingular()?;
                return skul.extend_inverses(engine, 0).map(|()| skul);
            }
            let (mut skul, is_checked) = (self.skul_on(engine, a.view())?, self.is_checked());
            if T::IS_FLOAT {
                let is_stable = (self.form, self.pivoting) == (Form::Stable, Pivoting::Columns);
                skul.pending =
                    Some(Pending { matrix: engine.to_owned(a.view())?, is_checked, is_stable });
            }
            skul.judge_if_finished(engine).map(|()| skul)
        })
    }

    /// [`Self::skul`] of a square matrix, on the caller's engine and with no test of its condition.
    #[doc(hidden)]
    pub fn skul_on<T: Field>(&self, engine: &Engine<T>, a: ArrayView2<T>) -> Result<Skul<T>> {
        let (stop, plan) = (self.first_stop(a.nrows())?, Plan::new(&self.inversion)?);
        let mut skul = self.with_factors(Lu::start(engine, a)?, plan)?;
        skul.run(engine, stop).map(|()| skul)
    }

    /// The state in which no column of `lu` has been inverted.
    fn with_factors<T: Field>(&self, lu: Lu<T>, plan: Plan) -> Result<Skul<T>> {
        let inverses = Padded::zeros(lu.swaps.len(), lu.swaps.len())?;
        Ok(Skul { lu, inverses, pivoting: self.pivoting, form: self.form, plan, pending: None })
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

    /// As [`Lu::rcond`].
    ///
    /// # Errors
    /// [`Error::Unsupported`] before the last column is done, [`Error::OutOfMemory`].
    pub fn rcond(&self) -> Result<f64, Error>
    where
        T: Float,
    {
        if self.columns() < self.order() { Err(NO_CONDITION_YET) } else { self.lu.rcond() }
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
    /// As [`skul`]. The earlier pivots are final, so columns in very different units can cause a refusal that [`skul`] would
    /// avoid. The factorization is then as it was.
    pub fn advance(&mut self, columns: usize) -> Result<(), Error> {
        require_stop(columns, self.columns(), self.order())?;
        let (known, n, strassen) = (self.columns(), self.order(), self.lu.strassen);
        let passes = Engine::for_passes(n);
        let original = passes.to_owned(self.lu.work().block(known..columns, 0..n))?;
        let outcome = Engine::run_thin(strassen, n, columns - known, |engine| {
            self.run(engine, columns).and_then(|()| self.judge_if_finished(engine))
        });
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
    /// [`Error::UnsafePivot`] if the new pivot is zero or, for floats, is lost in the rounding errors of the factors or comes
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
        let (factors, verdict) = (grown(engine, &self.lu.factors, 1, 1)?, Verdict::default());
        let lu = Lu { factors, swaps, blocks, verdict, ..self.lu };
        let inverses = grown(engine, &self.inverses, 1, 1)?;
        let mut next = Self { lu, inverses, plan: self.plan.clone(), pending: None, ..*self };
        let [lu, mut u, mut l, mut pivot] = next.lu.factors.view_mut().quarters(n, n);
        // l = row·P·U⁻¹ (trsv), u = L⁻¹·column (trsv), pivot = corner − l·u (dot)
        l.iter_mut().zip(self.permutation().as_slice()).for_each(|(x, &j)| *x = row[j]);
        engine.solve(Side::Right, Triangular::unit_upper(lu.view()), l.view_mut());
        u.column_mut(0).assign(column);
        engine.solve(Side::Left, Triangular::lower(lu.view()), u.view_mut());
        pivot.fill(corner);
        engine.product(pivot.view_mut(), Update::Subtract, l.view(), u.view());

        if pivot[[0, 0]].is_zero() {
            return Err(Error::UnsafePivot { index: n });
        }
        type Judge<T> = fn(&Engine<T>, &Verdict<T>, ArrayView2<T>, Border<T>) -> Result<Verdict<T>>;
        if let Some(judge) = for_floats!(Never: judge_border as Judge<T>) {
            let border = Border { row: row.view(), column: column.view(), corner };
            next.lu.verdict = judge(engine, &self.lu.verdict, next.lu.work(), border)?;
        }
        next.lu.done = n + 1;
        next.extend_inverses(engine, n).map(|()| next)
    }

    /// Refuses a singular matrix once the last column is done, and then lets go of its copy.
    fn judge_if_finished(&mut self, engine: &Engine<T>) -> Result {
        type Judge<T> = fn(&Engine<T>, &Lu<T>, &Pending<T>) -> Result<Verdict<T>>;
        if let Some(pending) = self.pending.as_ref().filter(|_| self.columns() == self.order())
            && let Some(judge) = for_floats!(Never: judge_finished as Judge<T>)
        {
            (self.lu.verdict, self.pending) = (judge(engine, &self.lu, pending)?, None);
        }
        Ok(())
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

fn judge_finished<T: Float>(
    engine: &Engine<T>,
    lu: &Lu<T>,
    pending: &Pending<T>,
) -> Result<Verdict<T>> {
    let a = pending.matrix.view();
    let case = Case {
        is_checked: pending.is_checked,
        sketch: Sketch::of(engine, a),
        factors: lu,
        triangle: None,
        appeal: if pending.is_stable {
            Appeal::Own(Scaling::of_rows)
        } else {
            Appeal::Stable(refusal_by_lu)
        },
        breakdown: None,
    };
    let verdict = case.verdict(engine, &|job| job(a))?;
    verdict.require_nonsingular().map(|()| verdict)
}

/// The entries by which a matrix grows.
struct Border<'a, T> {
    row: ArrayView1<'a, T>,
    column: ArrayView1<'a, T>,
    corner: T,
}

/// Refuses the last pivot of the grown `factors` unless it exceeds its rounding error, and element growth is moderate.
fn judge_border<T: Float>(
    engine: &Engine<T>,
    before: &Verdict<T>,
    factors: ArrayView2<T>,
    Border { row, column, corner }: Border<T>,
) -> Result<Verdict<T>> {
    let n = factors.nrows() - 1;
    let terms: f64 = (0..n).map(|p| factors[[n, p]].modulus() * factors[[p, n]].modulus()).sum();
    let largest_entry = largest(row.iter().chain(&column).chain([&corner]));
    let rounding = 4.0 * (n + 1) as f64 * T::ROUNDOFF * (terms + corner.modulus());
    let is_safe = || {
        factors[[n, n]].modulus() > rounding
            && terms <= largest_entry * (n + 1) as f64 * T::ROUNDOFF.powf(-0.25)
            && !is_last_pivot_lost(
                engine,
                Triangular::lower(factors),
                Triangular::unit_upper(factors),
            )
    };
    if before.is_checked && !is_safe() {
        return Err(Error::UnsafePivot { index: n });
    }
    Ok(before.grown(row.iter(), column.iter().chain([&corner])))
}
