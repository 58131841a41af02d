//! The Cholesky factorization with its inverse factor.

mod modify;
mod pivoted;
mod triangle;

use std::sync::OnceLock;

use matcore::internal::{
    Scaling, exponent, from_f64, is_nearly_real, order, probe, require_finite, require_fit, square,
};
use matcore::{Error, Float, Real, Result, Side, Zero};
use ndarray::{Array2, ArrayRef1, ArrayRef2, ArrayView2, ArrayViewMut2, Axis, aview_mut1};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, Triangular, rows, rows_mut, zeros};
use triinv::engine::Plan;

use crate::Options;
use crate::engine::band::Kind;
use crate::engine::blocks::{self, Block};
use crate::engine::tuning::ONE_PANEL_ORDER;
use crate::engine::{
    Factors, Orientation, Solver, cholesky, cholesky_band, copy_adjoint, full, grown, or_abort,
};
use crate::judge::{Refusal, Sketch};
use crate::verdict::{Appeal, Case, Judged, Verdict, is_last_pivot_lost};
pub use pivoted::{PivotedCholesky, cholesky_pivoted};
use triangle::Op;

/// A = Rᴴ·R with R upper triangular. With S = R⁻¹, A⁻¹ = S·Sᴴ.
#[derive(Clone, Debug)]
pub struct Cholesky<T> {
    /// R in the upper triangle, and Rᴴ below the diagonal unless `later` is set.
    factors: Padded<T>,
    /// S = R⁻¹, computed on first use.
    s: OnceLock<Padded<T>>,
    plan: Plan,
    /// The diagonal blocks that a solve goes by.
    blocks: Vec<Block>,
    pub(crate) strassen: Strassen,
    pub(crate) verdict: Verdict<T>,
    /// It is set if only R is known of the matrix. Its verdict is then made when it is needed, and stands for the other.
    later: Option<OnceLock<Refusal>>,
}

/// Factors the Hermitian positive definite matrix that has the upper triangle of `a`, as LAPACK's `potrf`
/// does. Costs n³/3 operations before Strassen. R is inverted only for [`Cholesky::s`], or at once if
/// [`Options::inversion`] names a method for that.
///
/// ```
/// let f = factor::cholesky(&factor::ndarray::array![[4.0, 2.0], [2.0, 2.0]])?;
/// assert_eq!(f.s().dot(&f.s().t()), factor::ndarray::array![[0.5, -0.5], [-0.5, 1.0]]);
/// # Ok::<(), factor::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`], [`Error::NotFinite`], [`Error::WrongStructure`] for a diagonal entry whose
/// imaginary part is above √ε times its real part (a smaller one is dropped),
/// [`Error::NotPositiveDefinite`], [`Error::Overflow`] if R or S does not fit, [`Error::OutOfMemory`]; with
/// [`Options`], also [`Error::OutOfRange`].
#[doc(alias("potrf"))]
pub fn cholesky<T: Float>(a: &ArrayRef2<T>) -> Result<Cholesky<T>, Error> {
    Options::new().cholesky(a)
}

impl Options {
    /// [`cholesky`](fn@cholesky) with these settings.
    pub fn cholesky<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Cholesky<T>, Error> {
        let (n, plan) = (order(a)?, Plan::new(&self.inversion)?);
        Engine::run(self.strassen, n, |engine| {
            let upper = copy_upper(engine, a)?;
            let sketch = Sketch::of_hermitian(engine, upper.view());
            let f = Cholesky::in_place(engine, upper, &[Block::whole(n)])?;
            let case = Case {
                is_checked: self.is_checked(),
                sketch,
                factors: &f,
                triangle: None,
                appeal: Appeal::Own(Scaling::of_diagonal),
                breakdown: None,
            };
            let verdict = case.verdict(engine, &|job| job(mirrored(engine, a)?.view()))?;
            Cholesky { plan, verdict, ..f }.invert_if_fallible(engine)
        })
    }
}

/// Copies the upper triangle of `a` to a work matrix. It must be finite, with a nearly real diagonal.
pub(crate) fn copy_upper<T: Float>(engine: &Engine<T>, a: &ArrayRef2<T>) -> Result<Padded<T>> {
    let mut matrix = Padded::zeros(a.nrows(), a.ncols())?;
    write_upper(engine, a.view(), matrix.view_mut()).map(|()| matrix)
}

fn write_upper<T: Float>(engine: &Engine<T>, a: ArrayView2<T>, mut to: ArrayViewMut2<T>) -> Result {
    if a.nrows() <= ONE_PANEL_ORDER {
        rows_mut(&mut to)
            .enumerate()
            .for_each(|(i, row)| (i..row.len()).for_each(|j| row[j] = a[[i, j]]));
    } else {
        engine.copy_triangle(to.view_mut(), Triangular::upper(a));
    }
    engine.require_finite("a", to.view())?;
    a.diag().iter().enumerate().try_for_each(|(i, &x)| require_real(i, x))
}

/// Writes the R of a square `a` over the zeros of `r`, which has contiguous rows. Its condition is not judged.
#[doc(hidden)]
pub fn write_cholesky<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    mut r: ArrayViewMut2<T>,
) -> Result {
    write_upper(engine, a, r.view_mut()).and_then(|()| cholesky::factor(engine, r.view_mut()))?;
    rows_mut(&mut r).enumerate().for_each(|(i, row)| row[..i].fill(T::zero()));
    Ok(())
}

/// The Hermitian matrix that has the upper triangle of `a`.
pub(crate) fn mirrored<T: Float>(engine: &Engine<T>, a: &ArrayRef2<T>) -> Result<Array2<T>> {
    let mut full = zeros(a.nrows(), a.ncols())?;
    copy_adjoint(engine, full.view_mut(), a.view());
    engine.copy_triangle(full.view_mut(), Triangular::upper(a.view()));
    full.diag_mut().mapv_inplace(|x| T::from_parts(x.real(), T::Real::zero()));
    Ok(full)
}

fn require_real<T: Float>(i: usize, x: T) -> Result {
    if is_nearly_real(x) {
        Ok(())
    } else {
        Err(Error::WrongStructure { expected: "Hermitian", row: i, col: i })
    }
}

impl<T: Float> Cholesky<T> {
    /// The order of A.
    pub fn order(&self) -> usize {
        self.factors.view().nrows()
    }

    /// A copy of R, which has a positive diagonal.
    pub fn r(&self) -> Array2<T> {
        or_abort(full(self.upper()))
    }

    /// A copy of S = R⁻¹. The first call inverts R, in n³/3 operations, and S is then kept.
    pub fn s(&self) -> Array2<T> {
        // S is computed outside `get_or_init`, which could deadlock: a thread that waits inside it may
        // steal another caller's work.
        let s = self.s.get().unwrap_or_else(|| {
            let s = Engine::run(self.strassen, self.order(), |engine| self.inverse(engine, None));
            self.s.get_or_init(|| or_abort(s))
        });
        or_abort(full(Triangular::upper(s.view())))
    }

    /// Grows A to `[[A, column], [columnᴴ, corner]]`, and its factors with it. Costs O(n²).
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
    /// [`Error::UnsafePivot`] if the new pivot is lost in rounding, so that the new matrix is singular to working precision.
    /// [`Error::IllConditioned`] if the old one already is. [`Error::ShapeMismatch`], and as [`cholesky`](fn@cholesky). The
    /// factorization is then as it was.
    pub fn push(&mut self, column: &ArrayRef1<T>, corner: T) -> Result<(), Error> {
        let n = self.order();
        require_fit(column.len() == n, (n, n), (column.len(), 1))?;
        require_finite("column", column.view().insert_axis(Axis(1)))?;
        require_finite("corner", ndarray::aview2(&[[corner]]))?;
        require_real(n, corner)?;
        self.require_nonsingular()?;
        *self = Engine::run_thin(Strassen::Off, n + 1, 1, |engine| {
            let mut next = self.with_factors(self.bordered(engine, column, corner)?);
            next.verdict = self.verdict.grown(column, column.iter().chain([&corner]));
            let Some(known) = self.s.get() else { return next.invert_if_fallible(engine) };
            next.s = next.inverse(engine, Some(known))?.into();
            Ok(next)
        })?;
        Ok(())
    }

    /// Factors a matrix in place, from its upper triangle. It is zero outside these diagonal `blocks`.
    #[doc(hidden)]
    pub fn in_place(engine: &Engine<T>, mut factors: Padded<T>, blocks: &[Block]) -> Result<Self> {
        let mut blocks = blocks.to_vec();
        cholesky::factor_blocks(engine, factors.view_mut(), &mut blocks)?;
        let blocks = blocks::for_solves(blocks, factors.view().nrows());
        let (s, plan) = (OnceLock::new(), Plan::default());
        Ok(Self {
            factors,
            s,
            plan,
            blocks,
            strassen: engine.strassen(),
            verdict: Verdict::default(),
            later: None,
        })
    }

    /// The factorization whose R is the upper triangle of `r`, which has a positive diagonal.
    #[doc(hidden)]
    pub fn of_factor(r: Padded<T>) -> Self {
        let (s, plan, verdict) =
            (OnceLock::new(), Plan::default(), Verdict::new(true, Default::default()));
        let mut this = Self {
            factors: r,
            s,
            plan,
            blocks: Vec::new(),
            strassen: Strassen::Auto,
            verdict,
            later: None,
        };
        this.forget();
        this
    }

    /// Other `factors` with these settings, of a matrix that has passed its own test.
    fn with_factors(&self, factors: Padded<T>) -> Self {
        let (plan, blocks) = (self.plan.clone(), vec![Block::whole(factors.view().nrows())]);
        let (verdict, later) = (
            Verdict::new(self.verdict.is_checked, Default::default()),
            self.later.as_ref().map(|_| None.into()),
        );
        Self { factors, s: OnceLock::new(), plan, blocks, verdict, later, ..*self }
    }

    /// Runs a `job` that works on a few vectors.
    fn on_engine<R: Send>(&self, job: impl FnOnce(&Engine<T>) -> Result<R> + Send) -> Result<R> {
        Engine::run_thin(Strassen::Off, self.order().max(2), 2, job)
    }

    fn upper(&self) -> Triangular<'_, T> {
        Triangular::upper(self.factors.view())
    }

    /// R and Rᴴ of the matrix with one more row and column.
    fn bordered(&self, engine: &Engine<T>, column: &ArrayRef1<T>, corner: T) -> Result<Padded<T>> {
        let n = self.order();
        let mut factors = grown(engine, &self.factors, 1, 1)?;
        let [_, mut r, r_adjoint, mut last] = factors.view_mut().quarters(n, n);
        // r = R⁻ᴴ·column (trsv), pivot = corner − rᴴ·r
        r.column_mut(0).assign(column);
        self.by_triangle(engine, Op::Solve, true, r.view_mut());
        copy_adjoint(engine, r_adjoint, r.view());
        let pivot = corner.real().into() - r.iter().map(|x| x.modulus().powi(2)).sum::<f64>();
        let is_checked = self.verdict.is_checked;
        if is_checked && pivot.abs() <= 4.0 * (n + 1) as f64 * T::ROUNDOFF * corner.modulus() {
            return Err(Error::UnsafePivot { index: n });
        }
        if pivot.is_nan() || pivot <= 0.0 {
            return Err(Error::NotPositiveDefinite { index: n });
        }
        last.fill(from_f64(pivot.sqrt()));
        let r = Triangular::upper(factors.view());
        if is_checked && is_last_pivot_lost(engine, r.transposed(), r) {
            return Err(Error::UnsafePivot { index: n });
        }
        Ok(factors)
    }

    /// Computes S = R⁻¹ (`trtri`), extending the inverse of a leading block of R if one is `known`.
    fn inverse(&self, engine: &Engine<T>, known: Option<&Padded<T>>) -> Result<Padded<T>> {
        let (n, order) = (self.order(), known.map_or(0, |s| s.view().nrows()));
        let mut s = match known {
            Some(s) => grown(engine, s, n - order, n - order)?,
            None => Padded::zeros(n, n)?,
        };
        self.plan.extend(engine, s.view_mut(), self.upper(), order)?;
        engine.require_no_overflow(s.view()).map(|()| s)
    }

    /// Computes S now if that might fail, since [`Self::s`] cannot return an error. It might if the
    /// caller chose the method, or if S·v, for a probe vector v, is so large that its product with R
    /// could overflow.
    fn invert_if_fallible(mut self, engine: &Engine<T>) -> Result<Self> {
        let mut v = probe::<T>(0, self.order());
        engine.solve(Side::Left, self.upper(), aview_mut1(&mut v).insert_axis(Axis(1)));
        let is_huge = |&x: &T| !x.finite() || exponent(x) > Some(T::Real::MAX_EXPONENT / 4);
        if self.plan.method() != triinv::Method::Recursive || v.iter().any(is_huge) {
            self.s = self.inverse(engine, None)?.into();
        }
        Ok(self)
    }
}

impl<T: Float> Judged<T> for Cholesky<T> {
    fn verdict(&self) -> &Verdict<T> {
        &self.verdict
    }

    fn require_nonsingular(&self) -> Result {
        let Some(later) = &self.later else { return self.verdict.require_nonsingular() };
        // The test runs outside `get_or_init`, in which a thread that steals work could deadlock.
        if later.get().is_none() && self.verdict.is_checked {
            let _ = later.set(self.on_engine(|engine| self.refusal(engine))?);
        }
        later.get().cloned().flatten().map_or(Ok(()), Err)
    }

    fn estimate_rcond(&self) -> Result<f64> {
        if self.later.is_none() || self.order() == 0 {
            return self.verdict.rcond(self);
        }
        self.on_engine(|engine| Ok(1.0 / self.condition(engine, &Scaling::none(self.dim()))?[0]))
    }
}

impl<T: Float> Solver<T> for Cholesky<T> {
    fn dim(&self) -> (usize, usize) {
        self.factors.view().dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        // B ← R⁻¹·R⁻ᴴ·B. The transpose of the work matrix holds the factors of Aᵀ.
        match self.later {
            None => {
                blocks::solve(engine, self.factors.view(), Kind::Cholesky, &self.blocks, trans, b)
            }
            Some(_) => self.by_both(engine, Op::Solve, trans, b),
        }
        Ok(())
    }
}

impl<T: Float> Factors<T> for Cholesky<T> {
    fn det_terms(&self) -> Result<Vec<T>> {
        Ok(self.upper().det_terms()?.repeat(2))
    }

    fn write_inverse(&self, engine: &Engine<T>, plan: &Plan, mut x: ArrayViewMut2<T>) -> Result {
        engine.copy(x.view_mut(), self.factors.view());
        self.later.iter().for_each(|_| cholesky::mirror(engine, x.view_mut()));
        cholesky::invert_blocks(engine, plan, x, &self.blocks)
    }

    fn cholesky_factor(&self, engine: &Engine<T>) -> Option<Result<Padded<T>>> {
        Some(engine.triangle_to_padded(self.upper()))
    }

    /// Entry i is the squared 2-norm of row i of S.
    fn inverse_diagonal(&self, engine: &Engine<T>) -> Result<Vec<T>> {
        let s = match self.blocks.iter().any(Block::is_band) {
            true => cholesky_band::inverse_factor(engine, self.factors.view(), &self.blocks)?,
            false => self.inverse(engine, None)?,
        };
        let squared = |row: &[T]| row.iter().fold(T::Real::zero(), |sum, &x| sum + square(x));
        Ok(rows(&s.view()).map(|row| T::from_parts(squared(row), T::Real::zero())).collect())
    }
}
