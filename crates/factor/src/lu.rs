//! The LU factorization, without inverse factors.

use matcore::internal::{Scaling, dot, order};
use matcore::{Diagonal, Error, Field, Float, Permutation, Result, Triangle, for_floats};
use ndarray::{Array2, ArrayRef2, ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, Triangular, rows};
use triinv::engine::Plan;

use crate::engine::band::Kind;
use crate::engine::blocks::{self, Block};
use crate::engine::crout::{Crout, update_trailing};
use crate::engine::lu_inverse::{self, Workspace};
use crate::engine::swaps::{pairs, swap_rows};
use crate::engine::{Factors, Orientation, Solver, diagonal_of_inverse, full, or_abort};
use crate::judge::{Refusal, Sketch};
use crate::verdict::{Appeal, Case, Verdict};
use crate::{Options, Pivoting};

/// A·P = L·U in Crout's form: L is lower triangular, and U is upper triangular with a unit diagonal.
#[derive(Clone, Debug)]
pub struct Lu<T> {
    /// The first `done` rows hold L and U. The rows below them still hold the original rows of A.
    pub(crate) factors: Padded<T>,
    pub(crate) swaps: Vec<usize>,
    pub(crate) done: usize,
    /// The diagonal blocks that a solve goes by. In a band, `factors` has U in the form of `engine::band`.
    pub(crate) blocks: Vec<Block>,
    pub(crate) strassen: Strassen,
    pub(crate) verdict: Verdict<T>,
}

/// Factors a square matrix as A·P = L·U. Costs 2n³/3 operations before Strassen. Unlike LAPACK's `getrf`,
/// it interchanges columns and gives U the unit diagonal: it is `getrf` of Aᵀ, transposed.
///
/// ```
/// let f = factor::lu(&factor::ndarray::array![[1.0, 2.0], [4.0, 2.0]])?;
/// assert_eq!(f.permutation().as_slice(), [1, 0]);
/// assert_eq!(f.l(), factor::ndarray::array![[2.0, 0.0], [2.0, 3.0]]);
/// assert_eq!(f.solve(&factor::ndarray::array![5.0, 8.0])?, factor::ndarray::array![1.0, 2.0]);
/// assert_eq!(f.det()?, -6.0);
/// # Ok::<(), factor::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`], [`Error::NotFinite`], [`Error::Singular`] for a zero pivot or
/// [`Error::UnsafePivot`] if pivoting is off, [`Error::Overflow`] if a factor does not fit or
/// a pivot is too small to divide by, [`Error::OutOfMemory`].
#[doc(alias("getrf"))]
pub fn lu<T: Field>(a: &ArrayRef2<T>) -> Result<Lu<T>, Error> {
    Options::new().lu(a)
}

impl Options {
    /// [`lu`] with these settings.
    pub fn lu<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Lu<T>, Error> {
        Engine::run(self.strassen, order(a)?, |engine| self.lu_on(engine, a.view()))
    }

    pub(crate) fn lu_on<T: Field>(&self, engine: &Engine<T>, a: ArrayView2<T>) -> Result<Lu<T>> {
        type Judged<T> = fn(&Options, &Engine<T>, ArrayView2<T>) -> Result<Lu<T>>;
        match for_floats!(Never: judged as Judged<T>) {
            Some(judged) => judged(self, engine, a),
            None => Lu::unjudged(engine, self.pivoting, a),
        }
    }
}

fn judged<T: Float>(options: &Options, engine: &Engine<T>, a: ArrayView2<T>) -> Result<Lu<T>> {
    let mut lu = Lu::start(engine, a)?;
    let sketch = Sketch::of(engine, lu.work());
    let outcome = lu.advance(engine, options.pivoting, a.nrows());
    let case = Case {
        is_checked: options.is_checked(),
        sketch,
        factors: &lu,
        triangle: None,
        appeal: match options.pivoting {
            Pivoting::Columns => Appeal::OwnOrSubstitute(Some(Scaling::of_rows)),
            Pivoting::Off => Appeal::Stable(refusal_by_lu),
        },
        breakdown: outcome.clone().err(),
    };
    let mut verdict = case.verdict(engine, &|job| job(a))?;
    match verdict.substitute.take() {
        Some(better) => Ok(Lu { verdict, strassen: lu.strassen, ..*better }),
        None => outcome.map(|()| Lu { verdict, ..lu }),
    }
}

/// Why LU with the default settings refuses a square matrix.
pub(crate) fn refusal_by_lu<T: Float>(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Refusal> {
    match judged(&Options::new(), engine, a) {
        Ok(lu) => Ok(lu.verdict.refusal),
        Err(error @ Error::OutOfMemory { .. }) => Err(error),
        Err(error) => Ok(Some(error)),
    }
}

impl<T: Field> Lu<T> {
    /// The factors of a square matrix, with no test of its condition.
    pub(crate) fn unjudged(
        engine: &Engine<T>,
        pivoting: Pivoting,
        a: ArrayView2<T>,
    ) -> Result<Self> {
        let mut lu = Self::start(engine, a)?;
        lu.advance(engine, pivoting, a.nrows()).map(|()| lu)
    }

    pub(crate) fn start(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Self> {
        let matrix = engine.to_padded(a)?;
        engine.require_finite("a", matrix.view())?;
        Ok(Self::unfactored(engine, matrix))
    }

    /// Takes ownership of a square matrix, which is then factored in place.
    #[doc(hidden)]
    pub fn unfactored(engine: &Engine<T>, matrix: Padded<T>) -> Self {
        let swaps = vec![0; matrix.view().nrows()];
        let blocks = vec![Block::whole(swaps.len())];
        let (strassen, verdict) = (engine.strassen(), Verdict::default());
        Self { factors: matrix, swaps, done: 0, blocks, strassen, verdict }
    }

    /// Eliminates the rows up to `stop`. Those after it are not touched.
    #[doc(hidden)]
    pub fn eliminate(&mut self, engine: &Engine<T>, pivoting: Pivoting, stop: usize) -> Result {
        let mut a = self.factors.view_mut().cut_rows(stop).0;
        let (finished, new) = a.view_mut().cut_rows(self.done);
        update_trailing(engine, finished.view(), new, &self.swaps[..self.done]);
        let crout = Crout { pivoting, ..Crout::default() };
        let outcome = crout.advance(engine, a, &mut self.swaps, self.done..stop);
        outcome.map(|()| self.done = stop).map_err(|pivot| pivot.error(pivoting))
    }

    /// Eliminates all rows of a lower block triangular matrix with these diagonal `blocks`.
    #[doc(hidden)]
    pub fn eliminate_blocks(&mut self, engine: &Engine<T>, blocks: &[Block]) -> Result {
        let mut blocks = blocks.to_vec();
        blocks::factor(engine, self.factors.view_mut(), &mut blocks, &mut self.swaps)?;
        self.done = self.swaps.len();
        self.blocks = blocks::for_solves(blocks, self.done);
        Ok(())
    }

    /// Overwrites the factors with A⁻¹ (`getri`).
    #[doc(hidden)]
    pub fn into_inverse(mut self, engine: &Engine<T>) -> Result<Padded<T>> {
        let x = self.factors.view_mut();
        lu_inverse::invert(engine, &Plan::default(), Workspace::Half, x, &self.swaps)?;
        Ok(self.factors)
    }

    /// L and U packed in one matrix, or the partial result of a failed elimination.
    #[doc(hidden)]
    pub fn work(&self) -> ArrayView2<'_, T> {
        self.factors.view()
    }

    /// Calls [`Self::eliminate`], and reports an overflow if the new rows are not finite.
    pub(crate) fn advance(
        &mut self,
        engine: &Engine<T>,
        pivoting: Pivoting,
        stop: usize,
    ) -> Result {
        let (new, all) = (self.done..stop, 0..self.swaps.len());
        let outcome = self.eliminate(engine, pivoting, stop);
        engine.require_no_overflow(self.factors.view().block(new, all)).and(outcome)
    }

    /// Restores the state with `done` rows factored. `original` holds the rows of A modified since then.
    pub(crate) fn roll_back(&mut self, engine: &Engine<T>, done: usize, original: ArrayView2<T>) {
        let (finished, rest) = self.factors.view_mut().cut_rows(done);
        let exchanged = finished.cut_cols(done).1.reversed_axes();
        swap_rows(engine, exchanged, pairs(&self.swaps[done..self.done]).rev());
        engine.copy(rest.cut_rows(original.nrows()).0, original);
        self.swaps[done..].fill(0);
        self.done = done;
    }

    /// The leading principal submatrix that has been factored.
    pub(crate) fn leading(&self) -> ArrayView2<'_, T> {
        self.factors.view().block(0..self.done, 0..self.done)
    }

    /// A copy of L.
    pub fn l(&self) -> Array2<T> {
        or_abort(full(Triangular::lower(self.leading())))
    }

    /// A copy of U.
    pub fn u(&self) -> Array2<T> {
        or_abort(full(Triangular::unit_upper(self.leading())))
    }

    /// The column permutation P.
    pub fn permutation(&self) -> Permutation {
        Permutation::from_swaps(self.swaps.len(), &self.swaps)
    }
}

impl<T: Field> Solver<T> for Lu<T> {
    fn dim(&self) -> (usize, usize) {
        self.work().dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        // B ← P·U⁻¹·L⁻¹·B, or B ← L⁻ᵀ·U⁻ᵀ·Pᵀ·B
        blocks::solve(engine, self.work(), Kind::Lu(&self.swaps), &self.blocks, trans, b);
        Ok(())
    }
}

impl<T: Field> Factors<T> for Lu<T> {
    fn det_terms(&self) -> Result<Vec<T>> {
        let is_odd = self.swaps.iter().filter(|&&distance| distance > 0).count() % 2 == 1;
        Ok(self.work().diag().iter().copied().chain(is_odd.then(|| -T::one())).collect())
    }

    fn write_inverse(&self, engine: &Engine<T>, plan: &Plan, mut x: ArrayViewMut2<T>) -> Result {
        engine.copy(x.view_mut(), self.work());
        blocks::invert(engine, plan, Workspace::Half, x, &self.blocks, &self.swaps)
    }

    /// A⁻¹ = P·S·K, so if P moves column p to position i, entry (p, p) is row i of S times column p of K.
    fn inverse_diagonal(&self, engine: &Engine<T>) -> Result<Vec<T>> {
        if self.blocks.iter().any(Block::is_band) {
            return diagonal_of_inverse(engine, self);
        }
        let invert = |upper: ArrayView2<T>, diagonal: Diagonal| {
            let mut inverse = engine.to_full(Triangular::new(upper, Triangle::Upper, diagonal))?;
            Plan::default().invert(engine, inverse.view_mut(), Triangle::Upper, diagonal)?;
            Ok::<_, Error>(inverse)
        };
        let s = invert(self.work(), Diagonal::Unit)?;
        let k_transposed = invert(self.work().t(), Diagonal::NonUnit)?;
        let k_columns: Vec<&[T]> = rows(&k_transposed).collect();
        let mut diagonal = vec![T::zero(); k_columns.len()];
        for (i, (s, &p)) in rows(&s).zip(self.permutation().as_slice()).enumerate() {
            diagonal[p] = dot(&s[i.max(p)..], &k_columns[p][i.max(p)..]);
        }
        Ok(diagonal)
    }
}
