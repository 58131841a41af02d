//! What a factorization keeps about the condition of its matrix.

use std::sync::OnceLock;

use matcore::internal::Scaling;
use matcore::{Error, Field, Float, Result, Side};
use ndarray::{ArrayView2, Axis, aview_mut1};
use strassen::Strassen;
use strassen::engine::{Engine, Triangular};

use crate::Lu;
use crate::engine::condition::{self, ColumnSums};
use crate::engine::{Factors, Orientation, norm2};
use crate::judge::{Blindness, Judge, Refusal, Sketch, with_scaled_pivots};

/// A pivot is lost in rounding unless it is this many times the estimate of its error.
const PIVOT_MARGIN: f64 = 8.0;

/// The default is that of factors which nobody has judged, and refuses nothing.
#[derive(Clone, Debug)]
pub(crate) struct Verdict<T> {
    /// Whether the condition is tested at all.
    pub is_checked: bool,
    pub sums: ColumnSums,
    /// Why solves and the inverse are refused.
    pub refusal: Refusal,
    /// Factors that serve in place of those that bad scaling has spoiled.
    pub substitute: Option<Box<Lu<T>>>,
    rcond: OnceLock<f64>,
}

impl<T> Default for Verdict<T> {
    fn default() -> Self {
        Self::new(false, ColumnSums::default())
    }
}

impl<T> Verdict<T> {
    /// A verdict that refuses nothing, on a matrix with these column `sums`.
    pub(crate) fn new(is_checked: bool, sums: ColumnSums) -> Self {
        Self { is_checked, sums, refusal: None, substitute: None, rcond: OnceLock::new() }
    }

    pub(crate) fn require_nonsingular(&self) -> Result {
        self.refusal.clone().map_or(Ok(()), Err)
    }

    /// The substitute, or else the factorization's `own` factors.
    pub(crate) fn factors<'a>(&'a self, own: &'a dyn Factors<T>) -> &'a dyn Factors<T>
    where
        T: Field,
    {
        self.substitute.as_deref().map_or(own, |lu| lu)
    }
}

/// Factors with a verdict.
pub(crate) trait Judged<T: Field>: Factors<T> + Sized {
    fn verdict(&self) -> &Verdict<T>;

    fn require_nonsingular(&self) -> Result {
        self.verdict().require_nonsingular()
    }

    fn estimate_rcond(&self) -> Result<f64>
    where
        T: Float,
    {
        self.verdict().rcond(self)
    }

    /// The factors that solves and the inverse go by, unless the matrix is refused.
    fn usable(&self) -> Result<&dyn Factors<T>> {
        self.require_nonsingular().map(|()| self.verdict().factors(self))
    }
}

/// What decides on a matrix whose factors fail the cheap test.
#[derive(Clone, Copy)]
pub(crate) enum Appeal<T: 'static> {
    /// The full tests of these factors, also under the scaling that their method is blind to.
    Own(Blindness<T>),
    /// Those tests, and then the ones of LU factors with other pivots, which then serve in place of these.
    OwnOrSubstitute(Option<Blindness<T>>),
    /// The verdict of a stable method, since the caller has asked for one that is not.
    Stable(fn(&Engine<T>, ArrayView2<T>) -> Result<Refusal>),
}

/// New factors, and what is needed to judge them.
pub(crate) struct Case<'a, T: Float> {
    pub is_checked: bool,
    pub sketch: Sketch<T>,
    pub factors: &'a dyn Factors<T>,
    /// The factor R, if the matrix is tall.
    pub triangle: Option<Triangular<'a, T>>,
    /// The zero pivot or the overflow that has left the factors unusable.
    pub breakdown: Refusal,
    pub appeal: Appeal<T>,
}

/// Passes the whole matrix to a job. Only a matrix that fails the cheap test is asked for.
pub(crate) type Matrix<'a, T> = &'a dyn Fn(&mut dyn FnMut(ArrayView2<T>) -> Result) -> Result;

impl<T: Float> Case<'_, T> {
    pub(crate) fn verdict(self, engine: &Engine<T>, matrix: Matrix<T>) -> Result<Verdict<T>> {
        engine.conventionally(|| self.judged(engine, matrix))
    }

    fn judged(self, engine: &Engine<T>, matrix: Matrix<T>) -> Result<Verdict<T>> {
        let Self { is_checked, sketch, factors, triangle, breakdown, appeal } = self;
        let passes = !is_checked || breakdown.is_none() && sketch.accepts(engine, factors)?;
        let mut verdict = Verdict { refusal: breakdown, ..Verdict::new(is_checked, sketch.sums) };
        if passes {
            return Ok(verdict);
        }
        matrix(&mut |a| {
            let triangle = triangle.as_ref().map(|r| Triangular::upper(r.matrix.view()));
            let judge = Judge { engine, a: a.view(), factors, triangle: triangle.as_ref() };
            verdict.refusal = match (verdict.refusal.take(), appeal) {
                (Some(breakdown), _) => Some(breakdown),
                (None, Appeal::Own(blind)) => judge.refusal(Some(blind))?,
                (None, Appeal::OwnOrSubstitute(blind)) => judge.refusal(blind)?,
                (None, Appeal::Stable(refusal)) => refusal(engine, a)?,
            };
            if let (Some(_), Appeal::OwnOrSubstitute(_)) = (&verdict.refusal, appeal) {
                verdict.substitute = with_scaled_pivots(engine, a)?.map(Box::new);
                verdict.refusal.take_if(|_| verdict.substitute.is_some());
            }
            Ok(())
        })?;
        // A pivot that is too small to divide by says nothing of the condition.
        if let Some(Error::IllConditioned { condition: f64::INFINITY, .. }) = verdict.refusal
            && triangle.is_none()
            && factors.det_terms()?.iter().any(|x| x.reciprocal().is_some_and(|x| !x.finite()))
        {
            verdict.refusal = Some(Error::Overflow);
        }
        Ok(verdict)
    }
}

impl<T: Float> Verdict<T> {
    /// The verdict on the matrix with one more `row`, and then one more `column`, if that has passed its own test.
    pub(crate) fn grown<'a>(
        &self,
        row: impl IntoIterator<Item = &'a T>,
        column: impl IntoIterator<Item = &'a T>,
    ) -> Self {
        let (mut sums, last) = (self.sums.clone(), self.sums.sums.len());
        row.into_iter().enumerate().for_each(|(j, &x)| sums.add(j, x));
        column.into_iter().for_each(|&x| sums.add(last, x));
        Self::new(self.is_checked, sums)
    }

    /// An estimate of 1/(‖A‖₁·‖A⁻¹‖₁) from the factors, which is made once.
    pub(crate) fn rcond(&self, own: &dyn Factors<T>) -> Result<f64> {
        let (factors, (m, n)) = (self.factors(own), own.dim());
        match self.rcond.get() {
            Some(&rcond) => Ok(rcond),
            None if n == 0 => Ok(1.0),
            None if matches!(self.refusal, Some(Error::Singular { .. })) => Ok(0.0),
            None => {
                // The estimate is made outside `get_or_init`, in which a thread that steals work could deadlock.
                let condition = Engine::run_thin(Strassen::Off, m.max(2), 2, |engine| {
                    let (plain, none) = (Orientation::Plain, Scaling::none((m, n)));
                    condition::estimate(engine, factors, plain, &none, &self.sums)
                })?;
                Ok(*self.rcond.get_or_init(|| 1.0 / condition))
            }
        }
    }
}

/// Whether the rounding errors in the factors L·U could account for their last pivot. That tests a matrix which has grown
/// by a row and a column, and of which nothing but the factors is kept.
///
/// With yᵀ for the last row of L⁻¹ and z for the last column of U⁻¹, a change ΔA changes the pivot by the share yᵀ·ΔA·z.
/// Step k of the elimination adds errors in proportion to column k of L times row k of U, with signs that are taken
/// to be random. No scaling of rows or columns changes that share.
pub(crate) fn is_last_pivot_lost<T: Float>(
    engine: &Engine<T>,
    lower: Triangular<T>,
    upper: Triangular<T>,
) -> bool {
    let lengths = |upper: Triangular<T>| {
        let (n, mut terms) = (upper.order(), Vec::new());
        let mut z = vec![T::zero(); n];
        z[n - 1] = T::one();
        engine.solve(Side::Left, upper, aview_mut1(&mut z).insert_axis(Axis(1)));
        let length = |k: usize| {
            terms.clear();
            terms.extend((k..n).map(|j| upper.entry(k, j) * z[j]));
            norm2(&terms).modulus()
        };
        (0..n).map(length).collect::<Vec<_>>()
    };
    let steps = lengths(lower.transposed()).into_iter().zip(lengths(upper));
    let share = PIVOT_MARGIN * T::ROUNDOFF * steps.map(|(l, u)| l * u).sum::<f64>();
    share.is_nan() || share >= 1.0
}
