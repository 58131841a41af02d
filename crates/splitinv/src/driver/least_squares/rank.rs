//! The one rule for the rank of a tall matrix, and the decomposition that applies it.
//!
//! A positive tolerance applies to the matrix as it is given. Otherwise the columns are scaled to like sizes first, and so are
//! the rows if a few heavy ones hide the others. Scaling must not turn rounding errors into data, so by default it has limits.

use std::cmp::Ordering;

use factor::engine::cod::{Cod, default_rank_tolerance};
use factor::engine::{Orientation, tall};
use matcore::internal::{column_shifts, exponent, largest, times_power_of_two, worst};
use matcore::{Error, Float, Real, Result};
use ndarray::{Array2, ArrayView1, ArrayView2, CowArray, Ix2};
use strassen::engine::Engine;

use crate::check::least_squares::{Gap, Seminormal, Source};
use crate::check::limits::least_squares as limits;
use crate::methods::dependence::Revealed;
use crate::scale::rescale;

const BAD_TOLERANCE: Error =
    Error::Unsupported { reason: "the rank tolerance must be from 0 to below 1" };

/// Which tolerance the caller has asked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Default,
    Zero,
    Positive,
}

/// The rule for one matrix. It knows the precision of the data, which may be lower than that of the computation.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub kind: Kind,
    pub tolerance: f64,
    /// The default tolerance.
    pub rounding: f64,
    /// The unit roundoff of the data.
    pub roundoff: f64,
    /// The square root of the longer side.
    pub root: f64,
    /// At this weight, errors of √(2n·ε) in a column are within the tolerance.
    pub least_weight: f64,
}

impl Rule {
    /// The data have the precision of `T`, or the lower one that `roundoff` states.
    pub(super) fn new<T: Float>(
        given: Option<f64>,
        roundoff: f64,
        (m, n): (usize, usize),
    ) -> Result<Self> {
        let roundoff = roundoff.max(T::ROUNDOFF);
        let (long, short) = (m.max(n).max(4), m.min(n) as f64);
        // Long sums add errors only in the precision of the computation.
        let of_data = 2.0 * roundoff * (4.0 * short.sqrt()).min(long as f64);
        let rounding = default_rank_tolerance::<f64>(long).max(of_data);
        let kind = match given {
            None => Kind::Default,
            Some(0.0) => Kind::Zero,
            Some(0.0..1.0) => Kind::Positive,
            _ => return Err(BAD_TOLERANCE),
        };
        let (tolerance, root) = (given.unwrap_or(rounding), (long as f64).sqrt());
        let least_weight = tolerance / (2.0 * short * roundoff).sqrt();
        Ok(Self { kind, tolerance, rounding, roundoff, root, least_weight })
    }

    /// Whether a row or column is rounding noise: negligible beside the `largest`, and also far below `one`. The first
    /// alone would drop an intercept beside nanoseconds, and the second alone a matrix in small units.
    pub(super) fn is_noise(&self, size: f64, largest: f64, one: f64) -> bool {
        let far_below = one * limits::NOISE_SIZE.max(8.0 * self.roundoff);
        self.kind == Kind::Default && size <= self.tolerance * largest && size <= far_below
    }

    /// The norm that a column which is not zero is scaled to, where the `largest` gets 1. `one` is 1 in the units of the norms.
    ///
    /// A small column may have come from larger numbers by cancellation, as in I − P for a projector or a Markov chain. So it is not
    /// scaled up beyond a quarter, nor beyond its size beside 1, except to the least weight.
    pub(super) fn weight(&self, norm: f64, largest: f64, one: f64) -> f64 {
        match self.kind {
            Kind::Zero => 1.0,
            Kind::Positive => norm / largest,
            Kind::Default if self.is_noise(norm, largest, one * self.root) => 0.0,
            Kind::Default => (norm / largest).max((norm / one).max(self.least_weight).min(0.25)),
        }
    }

    /// The weight of each column that has these `norms` once it is multiplied by 2^`shifts`.
    fn weights(&self, norms: &[f64], shifts: &[i32]) -> Vec<f64> {
        let used = || norms.iter().zip(shifts).filter(|(norm, _)| **norm > 0.0);
        let least = used().map(|(_, &shift)| shift).min().unwrap_or(0);
        let given = |(&norm, shift): (&f64, &i32)| times_power_of_two(norm, least - shift);
        let (largest, one) = (worst(used().map(given)), times_power_of_two(1.0, least));
        let weight = |column @ (&norm, _): (&f64, &i32)| {
            if norm > 0.0 { self.weight(given(column), largest, one) } else { 0.0 }
        };
        norms.iter().zip(shifts).map(weight).collect()
    }

    /// For rows with these largest entries, the least that is not noise, if the rows differ enough to hide each other.
    pub(super) fn lightest_row(&self, peaks: &[f64]) -> Option<f64> {
        let largest = worst(peaks.iter().copied());
        let real = peaks.iter().filter(|&&peak| peak > 0.0 && !self.is_noise(peak, largest, 1.0));
        let least = real.fold(largest, |least, &peak| least.min(peak));
        (self.kind != Kind::Positive && largest > self.row_spread() * least).then_some(least)
    }

    fn row_spread(&self) -> f64 {
        if self.roundoff > f64::EPSILON { limits::ROW_SPREAD.sqrt() } else { limits::ROW_SPREAD }
    }
}

/// R·A·C, whose columns have moderate norms. No exponents stand for no scaling of the rows.
pub(super) struct Equilibrated<'a, T> {
    pub a: CowArray<'a, T, Ix2>,
    pub rows: Vec<i32>,
    pub cols: Vec<i32>,
}

impl<'a, T: Float> Equilibrated<'a, T> {
    /// The tall form of `a` with its Gram matrix. It is copied only if it must be scaled, and refused if it is not finite.
    pub(super) fn with_gram(
        engine: &Engine<T>,
        a: ArrayView2<'a, T>,
        trans: Orientation,
    ) -> Result<(Self, Array2<T>)> {
        let (tall, gram) = (trans.view(a), tall::gram(engine, trans.view(a))?);
        let is_moderate = |e: i32| e.abs() <= 2 * limits::MODERATE_EXPONENT;
        if gram.diag().iter().all(|&square| exponent(square.real()).is_some_and(is_moderate)) {
            return Ok((Self { a: tall.into(), rows: vec![], cols: vec![0; tall.ncols()] }, gram));
        }
        let scaled =
            engine.require_finite("a", a).and_then(|()| Self::new(engine, tall, vec![]))?;
        tall::gram(engine, scaled.a.view()).map(|gram| (scaled, gram))
    }

    /// A copy of a finite `a` with these exponents for its rows, and the largest entry of each column near 1.
    fn new(engine: &Engine<T>, a: ArrayView2<T>, rows: Vec<i32>) -> Result<Self> {
        let all = if rows.is_empty() { &vec![0; a.nrows()] } else { &rows };
        let (cols, mut copy) = (column_shifts(a, all), engine.to_owned(a)?);
        rescale(copy.view_mut(), &rows, &cols);
        Ok(Self { a: copy.into(), rows, cols })
    }

    /// The solver from the `gram` matrix, if refinement with it converges quickly and the rank is clearly full.
    pub(super) fn by_gram(
        &self,
        engine: &Engine<T>,
        rule: Rule,
        gram: Array2<T>,
    ) -> Result<Option<Seminormal<'_, T>>> {
        let Some(r) = tall::cholesky(engine, gram) else { return Ok(None) };
        let solver = Seminormal::new(engine, self.a.view(), &self.cols, r, Source::Gram)?;
        let weights = rule.weights(&solver.norms, &self.cols);
        Ok(solver.accepts_gram(&weights, rule.tolerance).then_some(solver))
    }

    /// The number of entries that are far below the largest of their column, but not zero.
    fn hidden_entries(&self) -> usize {
        let of_column = |column: ArrayView1<T>| {
            let hidden = f64::MIN_POSITIVE..largest(column) / limits::ROW_SPREAD;
            column.iter().filter(|x| hidden.contains(&x.modulus())).count()
        };
        self.a.columns().into_iter().map(of_column).sum()
    }
}

/// The triangular factor of an equilibrated matrix, and its rank.
pub(super) struct Decomposition<'a, T> {
    pub scaled: Equilibrated<'a, T>,
    /// It has zeros in place of the columns of noise.
    pub r: Array2<T>,
    /// What each column of `r` was multiplied by for `cod`.
    pub factors: Vec<f64>,
    pub cod: Cod<T>,
}

impl<'a, T: Float> Decomposition<'a, T> {
    /// The decomposition of `a` that decides its rank, and at full rank perhaps another to fall back on. Only the columns of `a` are
    /// scaled in `scaled`. A result that `is_refined` suffers less from a large condition number.
    pub(super) fn best(
        engine: &Engine<T>,
        rule: Rule,
        a: ArrayView2<T>,
        scaled: Equilibrated<'a, T>,
        is_refined: bool,
    ) -> Result<(Self, Option<Self>)> {
        let plain = Self::new(engine, rule, scaled, None)?;
        let (is_full, condition) = (plain.cod.rank == a.ncols(), plain.cod.spectrum.condition());
        if is_full
            && condition < if is_refined { limits::REFINED_CONDITION } else { limits::ROW_SPREAD }
        {
            return Ok((plain, None));
        }
        let peaks = tall::row_peaks(engine, a)?;
        let Some(least) = rule.lightest_row(&peaks) else { return Ok((plain, None)) };
        let top = worst(peaks.iter().copied());
        let shift = |&peak: &f64| -exponent(if peak < least { top } else { peak }).unwrap_or(0);
        let scaled = Equilibrated::new(engine, a, peaks.iter().map(shift).collect())?;
        let kept = Vec::from_iter(plain.factors.iter().map(|&factor| f64::from(factor > 0.0)));
        let by_rows = Self::new(engine, rule, scaled, Some(kept))?;

        // Rows below 1 may have come from cancellation, so only heavy rows count as hiding a part of the rank.
        let is_heavy = rule.kind == Kind::Zero || top > rule.row_spread() * least.max(1.0);
        let (gain, margin) =
            (condition / by_rows.cod.spectrum.condition(), limits::ROW_SPREAD.sqrt());
        let [hidden, before] = [&by_rows, &plain].map(|d| || d.scaled.hidden_entries());
        let is_blurred = |d: &Self| {
            d.gap(rule) == Gap::None || d.cod.spectrum.condition() > limits::REFINED_CONDITION
        };
        let is_better = match by_rows.cod.rank.cmp(&plain.cod.rank) {
            // Where the singular values decay to rounding errors under both scalings, the rows have hidden nothing.
            _ if plain.gap(rule) == Gap::None && is_blurred(&by_rows) => false,
            Ordering::Greater => is_heavy,
            Ordering::Equal => {
                gain > margin || !is_full && gain * margin > 1.0 && hidden() < before()
            }
            Ordering::Less => false,
        };
        Ok(if is_better { (by_rows, is_full.then_some(plain)) } else { (plain, None) })
    }

    fn new(
        engine: &Engine<T>,
        rule: Rule,
        scaled: Equilibrated<'a, T>,
        weights: Option<Vec<f64>>,
    ) -> Result<Self> {
        let mut r = tall::householder(engine, scaled.a.view())?;
        let (norms, mut weighted) =
            (tall::column_norms(engine, r.view())?, engine.to_owned(r.view())?);
        let mut factors = weights.unwrap_or_else(|| rule.weights(&norms, &scaled.cols));
        for (j, factor) in factors.iter_mut().enumerate() {
            if *factor == 0.0 {
                r.column_mut(j).fill(T::zero());
            }
            *factor = if norms[j] > 0.0 { *factor / norms[j] } else { 0.0 };
        }
        weighted
            .zip_mut_with(&ArrayView1::from(&factors), |x, &f| *x = x.times(T::Real::from_f64(f)));
        let cod = Cod::new(engine, weighted, rule.tolerance, rule.rounding)?;
        Ok(Self { scaled, r, factors, cod })
    }

    pub(super) fn gap(&self, rule: Rule) -> Gap {
        let (spectrum, is_cut) = (self.cod.spectrum, self.cod.rank < self.factors.len());
        match rule.kind {
            Kind::Default if is_cut && spectrum.blur(T::ROUNDOFF) > limits::GAP => Gap::None,
            Kind::Default | Kind::Positive
                if spectrum.condition() * rule.rounding > limits::GAP =>
            {
                Gap::Narrow
            }
            _ => Gap::Wide,
        }
    }

    pub(super) fn revealed(&self, rule: Rule) -> Revealed<'_, T> {
        let (Self { scaled, r, factors, cod }, tolerance) = (self, rule.rounding);
        Revealed {
            r: r.view(),
            shifts: &scaled.cols,
            cod,
            factors,
            rows: scaled.a.nrows(),
            tolerance,
        }
    }

    /// The factor from the weighted matrix to the caller's, if it is about the same for all entries.
    pub(super) fn common_unit(&self) -> Option<f64> {
        let used = self.factors.iter().zip(&self.scaled.cols).filter(|column| *column.0 > 0.0);
        let mut units = used.map(|(factor, shift)| times_power_of_two(factor.recip(), -shift));
        let first = units.next().filter(|_| self.scaled.rows.is_empty())?;
        units.all(|unit| (0.5..2.0).contains(&(unit / first))).then_some(first)
    }
}
