//! The verdict on a matrix whose entries are shared out between several holders.
//!
//! Each holder has the entries where some rows meet some columns, the same ones of Â and of X. It
//! measures those, and the sums are joined. Vectors are whole on every holder, so all of them ask the
//! same questions and get the same answers.

use std::ops::Add;

use bytemuck::Pod;
use matcore::internal::{Scaling, column_exponents, from_f64, require_finite, times_power_of_two};
use matcore::{Error, Float, Ring};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{Engine, zeros};

use super::baseline::probes;
use super::examine::{self, Examined};
use super::inverse::times;
use super::limits::{RATIO_LIMIT, SPARSE};
use super::measure::{self, Measured};
use super::row_sums::{RowSums, Sums};
use super::{
    Answer, Baseline, Bound, Detail, Evidence, Growth, Inverter, Original, Rules, Verdict,
    absolute, residual, worst,
};
use crate::scale::equilibrate::row_exponents;
use crate::scale::{Scaled, weights};
use crate::{Acceptance, Method};

pub(crate) const ROWS: Axis = Axis(0);
pub(crate) const COLS: Axis = Axis(1);

/// Those who share a square matrix, as one of them sees them.
///
/// All of them make the same calls. One that has failed leaves, and the next call of the others then
/// gives them its error.
pub trait Holders {
    /// The order of the whole matrix.
    fn order(&self) -> usize;

    /// The rows, or the columns, of which this holder has a part.
    fn lines(&self, axis: Axis) -> &[usize];

    /// Takes `width` values for each of those lines, and gives as many for every line of the matrix.
    /// `combine` makes one of the values of two holders.
    fn join<X: Pod>(
        &self,
        axis: Axis,
        width: usize,
        mine: Vec<X>,
        combine: fn(X, X) -> X,
    ) -> Result<Vec<X>, Error>;

    /// Gives the error of a holder that has failed since the last call.
    fn check_in(&self) -> Result<(), Error>;
}

/// Of a vector with an entry for every line, those of this holder.
fn own<X: Copy>(holders: &impl Holders, axis: Axis, all: &[X]) -> Vec<X> {
    holders.lines(axis).iter().map(|&line| all[line]).collect()
}

/// The same for vectors that are the columns of a matrix.
fn own_rows<T: Float>(holders: &impl Holders, axis: Axis, all: ArrayView2<T>) -> Array2<T> {
    let lines = holders.lines(axis);
    Array2::from_shape_fn((lines.len(), all.ncols()), |(i, k)| all[[lines[i], k]])
}

/// The exponents for this holder's part of 2^rows·A·2^cols.
pub(crate) fn own_scaling(holders: &impl Holders, rows: &[i32], cols: &[i32]) -> Scaling {
    Scaling { rows: own(holders, ROWS, rows), cols: own(holders, COLS, cols) }
}

/// The largest of the holders' exponents for each line.
fn join_exponents(
    holders: &impl Holders,
    axis: Axis,
    mine: Vec<Option<i32>>,
) -> Result<impl Iterator<Item = Option<i32>>, Error> {
    let mine = mine.into_iter().map(|e| e.unwrap_or(i32::MIN)).collect();
    Ok(holders.join(axis, 1, mine, i32::max)?.into_iter().map(|e| (e != i32::MIN).then_some(e)))
}

/// The exponent of the largest entry in each row of the whole matrix.
fn largest_in_rows<T: Float>(
    engine: &Engine<T>,
    holders: &impl Holders,
    a: ArrayView2<T>,
) -> Result<impl Iterator<Item = Option<i32>>, Error> {
    let (rows, cols) = (vec![0; a.nrows()], vec![0; a.ncols()]);
    let mine = row_exponents(engine, Scaled { a: a.view(), rows: &rows, cols: &cols })?;
    join_exponents(holders, ROWS, mine)
}

fn join_sums<T: Float>(
    holders: &impl Holders,
    (by_row, by_col): Sums<T>,
) -> Result<Sums<T>, Error> {
    let norms = by_row.iter().flat_map(|sums| [sums.norm, sums.weighted_norm]).collect();
    let norms = holders.join(ROWS, 2, norms, f64::add)?;
    let products = by_row.iter().flat_map(|sums| sums.products).collect();
    let products = holders.join(ROWS, 2, products, T::add)?;
    let by_row = (norms.as_chunks().0.iter().zip(products.as_chunks().0))
        .map(|(&[norm, weighted_norm], &products)| RowSums { norm, weighted_norm, products });
    Ok((by_row.collect(), holders.join(COLS, 1, by_col, T::Real::add)?))
}

/// Writes this holder's part of Â to `work`, and measures all of Â. The columns are scaled only if
/// scaling the rows leaves one of them small.
pub(crate) fn scale_into<T: Float>(
    engine: &Engine<T>,
    holders: &impl Holders,
    a: ArrayView2<T>,
    mut work: ArrayViewMut2<T>,
) -> Result<Baseline<T>, Error> {
    let n = holders.order();
    let probes = probes::<T>(n).map(|probe| own(holders, COLS, &probe));
    let mut measure = |scaling: &Scaling| {
        let mine = own_scaling(holders, &scaling.rows, &scaling.cols);
        join_sums(holders, Baseline::scaled_sums(engine, Some(a), work.view_mut(), &mine, &probes)?)
    };
    let shift = |largest: Option<i32>| -largest.unwrap_or(0);
    let rows = largest_in_rows(engine, holders, a)?.map(shift).collect();
    let mut scaling = Scaling { rows, cols: vec![0; n] };
    let mut sums = measure(&scaling)?;
    if sums.1.iter().any(|&sum| !sum.finite()) {
        require_finite("a", a).map_err(|error| match error {
            Error::NotFinite { argument, row, col } => {
                let (row, col) = (holders.lines(ROWS)[row], holders.lines(COLS)[col]);
                Error::NotFinite { argument, row, col }
            }
            other => other,
        })?;
        holders.check_in()?;
    }
    if sums.1.iter().any(|&sum| sum.into() < SPARSE * n as f64) {
        let mine = column_exponents(a, &own(holders, ROWS, &scaling.rows));
        scaling.cols = join_exponents(holders, COLS, mine)?.map(shift).collect();
        sums = measure(&scaling)?;
    }
    Ok(Baseline::of_sums(scaling, sums.0.iter(), &sums.1))
}

/// ‖A‖₁·‖X‖₁ of the whole matrices.
pub(crate) fn condition<T: Float>(
    engine: &Engine<T>,
    holders: &impl Holders,
    pair: [ArrayView2<T>; 2],
) -> Result<f64, Error> {
    let (mut product, mut powers) = (1.0, 0);
    for a in pair {
        // Either norm may be out of range.
        let power = largest_in_rows(engine, holders, a)?.flatten().max().unwrap_or(0);
        let (rows, cols) = (vec![-power; a.ncols()], vec![0; a.nrows()]);
        let columns = Scaled { a: a.t(), rows: &rows, cols: &cols };
        let sums = absolute::of_scaled(engine, columns, &vec![1.0; a.nrows()])?;
        product *= worst(holders.join(COLS, 1, sums, f64::add)?);
        powers += power;
    }
    Ok(times_power_of_two(product, powers))
}

/// The verdict on X, of which this holder has `x`, with contiguous rows. There is no other method, no
/// other scaling and no refinement, so what would have needed one of them is refused.
pub(crate) fn judge<T: Float, H: Holders>(
    engine: &Engine<T>,
    holders: &H,
    (acceptance, detail): (Acceptance, Detail),
    baseline: &Baseline<T>,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Verdict, Error> {
    let Baseline { scaling, images, .. } = baseline;
    let images = images.each_ref().map(|image| own(holders, COLS, image));
    let r = own(holders, COLS, &weights(&scaling.rows));
    let sums = join_sums(holders, examine::sums(engine, x.view_mut(), &images, &r)?)?;
    let examined = Examined::of(baseline, &sums);
    let growth =
        if acceptance == Acceptance::Trusted { Growth::Avoidable } else { Growth::Possible };
    let rules = Rules { method: Method::GaussJordan, acceptance, detail, growth, ..Rules::MEASURE };
    let mine = own_scaling(holders, &scaling.rows, &scaling.cols);
    let a = Matrix { holders, scaling, part: Scaled::new(a.view(), &mine) };
    let mut inverse = Inverse { holders, part: x.view(), examined };
    match super::judge(engine, rules, Some(a), &mut inverse).map_err(Error::from) {
        Ok(verdict) => Ok(Verdict { error: verdict.error + examined.underflow, ..verdict }),
        // It is the residual of a single row that is too large, and its limit is the same.
        Err(Error::Inaccurate { residual }) if residual < RATIO_LIMIT => {
            Err(Error::Inaccurate { residual: examined.evidence.backward })
        }
        Err(error) => Err(error),
    }
}

struct Matrix<'a, T, H> {
    holders: &'a H,
    scaling: &'a Scaling,
    part: Scaled<'a, T>,
}

impl<T: Float, H> Clone for Matrix<'_, T, H> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Float, H> Copy for Matrix<'_, T, H> {}

/// The sum of two numbers that each have a high and a low part (Knuth's two-sum).
fn two_sum<T: Float>([a, a_low]: [T; 2], [b, b_low]: [T; 2]) -> [T; 2] {
    let high = a + b;
    let moved = high - a;
    [high, ((a - (high - moved)) + (b - moved)) + (a_low + b_low)]
}

impl<T: Float, H: Holders> Original<T> for Matrix<'_, T, H> {
    fn exponents(&self) -> (&[i32], &[i32]) {
        (&self.scaling.rows, &self.scaling.cols)
    }

    fn residual(
        self,
        engine: &Engine<T>,
        b: ArrayView2<T>,
        y: ArrayView2<T>,
    ) -> Result<Array2<T>, Error> {
        let (width, y) = (b.ncols(), own_rows(self.holders, COLS, y));
        let zero = zeros(self.part.a.nrows(), width)?;
        let mine = residual::accurate(engine, self.part, zero.view(), y.view())?;
        let mine = mine.high.iter().zip(&mine.low).map(|(&high, &low)| [high, low]).collect();
        let all = self.holders.join(ROWS, width, mine, two_sum)?;
        Ok(Array2::from_shape_fn(b.dim(), |(i, k)| {
            let [high, low] = two_sum([b[[i, k]], from_f64(0.0)], all[i * width + k]);
            high + low
        }))
    }
}

struct Inverse<'a, T, H> {
    holders: &'a H,
    part: ArrayView2<'a, T>,
    examined: Examined,
}

impl<T: Float, H: Holders> Inverter<T, Matrix<'_, T, H>> for Inverse<'_, T, H> {
    fn evidence(&self) -> Evidence {
        self.examined.evidence
    }

    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>, Error> {
        let mine = times(engine, self.part, own_rows(self.holders, COLS, v).view())?;
        let all = self.holders.join(ROWS, v.ncols(), mine.iter().copied().collect(), T::add)?;
        Ok(Array2::from_shape_fn(v.dim(), |(i, k)| all[i * v.ncols() + k]))
    }

    fn better_scaling(&self, _: &Engine<T>, _: Matrix<T, H>) -> Result<Option<Scaling>, Error> {
        Ok(None)
    }
}

impl<T: Float, H: Holders> Answer<T, Matrix<'_, T, H>> for Inverse<'_, T, H> {
    fn bound(&self) -> Bound {
        self.examined.bound
    }

    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: Matrix<T, H>,
        detail: Detail,
    ) -> Result<Option<Measured>, Error> {
        let (r, c) = (weights(&a.scaling.rows), weights(&a.scaling.cols));
        measure::of_inverse(engine, a, self, self.examined.bound, (&r, &c), detail).map(Some)
    }

    /// The result has lost digits, and cannot be given them back.
    fn refine(&mut self, _: &Engine<T>, _: Matrix<T, H>) -> Result<bool, Error> {
        Err(Error::IllConditioned { condition: self.examined.bound.condition::<T>() })
    }
}
