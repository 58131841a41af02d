//! The check of a matrix that is distributed over a process grid.
//!
//! Each process has the entries where some rows meet some columns, the same ones of Â and of X. It measures
//! those, and the sums are reduced. Vectors are replicated on every process, so all processes run the same tests
//! and reach the same decision.

use std::ops::Add;

use bytemuck::Pod;
use matcore::internal::{Scaling, column_exponents, from_f64, require_finite, times_power_of_two};
use matcore::{Error, Float, Result, Ring};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{Engine, zeros};

use super::equilibrated::probes;
use super::examine::{self, Examined};
use super::inverse::times;
use super::limits::{RATIO_LIMIT, SPARSE_DENSITY};
use super::measure::{self, Measured};
use super::row_sums::{RowSums, Sums};
use super::{
    Accepted, ApproximateInverse, Detail, Diagnostics, Equilibrated, ErrorBound, Growth, Refinable,
    Rules, ScaledMatrix, absolute, residual, worst,
};
use crate::scale::equilibrate::row_exponents;
use crate::scale::{Scaled, Target, matching, weights};
use crate::{Acceptance, Method};

pub(crate) const ROWS: Axis = Axis(0);
pub(crate) const COLS: Axis = Axis(1);

/// The processes that share a square matrix, as one of them sees them.
///
/// Every call is collective. A process that has failed leaves, and the next call of the others returns its error.
pub trait ProcessGrid {
    /// The order of the whole matrix.
    fn order(&self) -> usize;

    /// The rows, or the columns, of which this process has a part.
    fn local_indices(&self, axis: Axis) -> &[usize];

    /// Takes `width` values for each local row or column, and gives as many for every one of the matrix.
    /// `combine` reduces the values of two processes.
    fn all_reduce<X: Pod>(
        &self,
        axis: Axis,
        width: usize,
        own: Vec<X>,
        combine: fn(X, X) -> X,
    ) -> Result<Vec<X>>;

    /// Gives the error of a process that has failed since the last call.
    fn barrier(&self) -> Result;
}

/// The local entries of a replicated vector.
fn local<X: Copy>(grid: &impl ProcessGrid, axis: Axis, all: &[X]) -> Vec<X> {
    grid.local_indices(axis).iter().map(|&line| all[line]).collect()
}

/// The local rows of a replicated matrix.
fn local_rows<T: Float>(grid: &impl ProcessGrid, axis: Axis, all: ArrayView2<T>) -> Array2<T> {
    let lines = grid.local_indices(axis);
    Array2::from_shape_fn((lines.len(), all.ncols()), |(i, k)| all[[lines[i], k]])
}

/// The exponents for this process's part of 2^rows·A·2^cols.
pub(crate) fn local_scaling(grid: &impl ProcessGrid, rows: &[i32], cols: &[i32]) -> Scaling {
    Scaling { rows: local(grid, ROWS, rows), cols: local(grid, COLS, cols) }
}

/// The largest of the processes' exponents for each row or column.
fn max_exponents(
    grid: &impl ProcessGrid,
    axis: Axis,
    own: Vec<Option<i32>>,
) -> Result<impl Iterator<Item = Option<i32>>> {
    let own = own.into_iter().map(|e| e.unwrap_or(i32::MIN)).collect();
    Ok(grid.all_reduce(axis, 1, own, i32::max)?.into_iter().map(|e| (e != i32::MIN).then_some(e)))
}

/// The exponent of the largest entry in each row of the whole matrix.
fn largest_in_rows<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    a: ArrayView2<T>,
) -> Result<impl Iterator<Item = Option<i32>>> {
    let (rows, cols) = (vec![0; a.nrows()], vec![0; a.ncols()]);
    let own = row_exponents(engine, Scaled::by(a.view(), &rows, &cols))?;
    max_exponents(grid, ROWS, own)
}

fn reduce_sums<T: Float>(grid: &impl ProcessGrid, (by_row, by_col): Sums<T>) -> Result<Sums<T>> {
    let norms = by_row.iter().flat_map(|sums| [sums.norm, sums.weighted_norm]).collect();
    let norms = grid.all_reduce(ROWS, 2, norms, f64::add)?;
    let products = by_row.iter().flat_map(|sums| sums.products).collect();
    let products = grid.all_reduce(ROWS, 2, products, T::add)?;
    let by_row = (norms.as_chunks().0.iter().zip(products.as_chunks().0))
        .map(|(&[norm, weighted_norm], &products)| RowSums { norm, weighted_norm, products });
    Ok((by_row.collect(), grid.all_reduce(COLS, 1, by_col, T::Real::add)?))
}

/// Writes this process's part of Â to `work`, and gives the sums over all of Â.
fn scaled_sums<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    a: ArrayView2<T>,
    work: ArrayViewMut2<T>,
    scaling: &Scaling,
) -> Result<Sums<T>> {
    let probes = probes::<T>(grid.order()).map(|probe| local(grid, COLS, &probe));
    let own = local_scaling(grid, &scaling.rows, &scaling.cols);
    reduce_sums(
        grid,
        Equilibrated::scaled_sums(engine, Some(a), Target::Full(work), &own, &probes)?,
    )
}

/// Writes this process's part of Â under a given `scaling` to `work`, and measures all of Â.
pub(crate) fn scale<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    a: ArrayView2<T>,
    work: ArrayViewMut2<T>,
    scaling: Scaling,
) -> Result<Equilibrated<T>> {
    let (by_row, by_col) = scaled_sums(engine, grid, a, work, &scaling)?;
    Ok(Equilibrated::of_sums(scaling, by_row.iter(), &by_col))
}

/// The scaling by weighted matching, unless there is none or it is much the same as the `present` one. Every process
/// runs the whole search, and gets each row or column that it reads from the processes that have it.
pub(crate) fn matching<T: Float>(
    grid: &impl ProcessGrid,
    a: ArrayView2<T>,
    present: &Scaling,
) -> Result<Option<Scaling>> {
    let (n, mut failure) = (grid.order(), Ok(()));
    let mut read = |axis: Axis, index: usize, costs: &mut [i16]| {
        let across = if axis == ROWS { COLS } else { ROWS };
        let own = match grid.local_indices(axis).binary_search(&index) {
            Ok(local) => a.index_axis(axis, local).iter().map(|&x| matching::cost(x)).collect(),
            Err(_) => vec![i16::MAX; a.len_of(across)],
        };
        failure = grid.all_reduce(across, 1, own, i16::min).map(|all| costs.copy_from_slice(&all));
        failure.is_ok().then_some(())
    };
    // Each row that is read takes a collective, so far fewer are allowed than in one process.
    let scaling = matching::search(
        &mut read,
        8 * n + 4096,
        &vec![Some(0); n],
        (&present.rows, &present.cols),
    );
    failure.map(|()| scaling)
}

/// Writes this process's part of Â to `work`, and measures all of Â. The columns are scaled only if
/// scaling the rows leaves one of them small.
pub(crate) fn equilibrate<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    a: ArrayView2<T>,
    mut work: ArrayViewMut2<T>,
) -> Result<Equilibrated<T>> {
    let n = grid.order();
    let mut measure = |scaling: &Scaling| scaled_sums(engine, grid, a, work.view_mut(), scaling);
    let shift = |largest: Option<i32>| -largest.unwrap_or(0);
    let rows = largest_in_rows(engine, grid, a)?.map(shift).collect();
    let mut scaling = Scaling { rows, cols: vec![0; n] };
    let mut sums = measure(&scaling)?;
    if sums.1.iter().any(|&sum| !sum.finite()) {
        require_finite("a", a).map_err(|error| match error {
            Error::NotFinite { argument, row, col } => {
                let (row, col) = (grid.local_indices(ROWS)[row], grid.local_indices(COLS)[col]);
                Error::NotFinite { argument, row, col }
            }
            other => other,
        })?;
        grid.barrier()?;
    }
    if sums.1.iter().any(|&sum| sum.into() < SPARSE_DENSITY * n as f64) {
        let own = column_exponents(a, &local(grid, ROWS, &scaling.rows));
        scaling.cols = max_exponents(grid, COLS, own)?.map(shift).collect();
        sums = measure(&scaling)?;
    }
    Ok(Equilibrated::of_sums(scaling, sums.0.iter(), &sums.1))
}

/// ‖A‖₁·‖X‖₁ of the whole matrices.
pub(crate) fn condition<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    pair: [ArrayView2<T>; 2],
) -> Result<f64> {
    let (mut product, mut powers) = (1.0, 0);
    for a in pair {
        // Either norm may be out of range.
        let power = largest_in_rows(engine, grid, a)?.flatten().max().unwrap_or(0);
        let (rows, cols) = (vec![-power; a.ncols()], vec![0; a.nrows()]);
        let columns = Scaled::by(a.t(), &rows, &cols);
        let sums = absolute::of_scaled(engine, columns, &vec![1.0; a.nrows()])?;
        product *= worst(grid.all_reduce(COLS, 1, sums, f64::add)?);
        powers += power;
    }
    Ok(times_power_of_two(product, powers))
}

/// Checks X, of which this process has `x`, with contiguous rows. There is no other method and no
/// refinement, so what would have needed one of them fails.
pub(crate) fn check<T: Float, G: ProcessGrid>(
    engine: &Engine<T>,
    grid: &G,
    (acceptance, detail): (Acceptance, Detail),
    equilibrated: &Equilibrated<T>,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Accepted> {
    let Equilibrated { scaling, images, .. } = equilibrated;
    let images = images.each_ref().map(|image| local(grid, COLS, image));
    let r = local(grid, COLS, &weights(&scaling.rows));
    let sums = reduce_sums(grid, examine::sums(engine, x.view_mut(), &images, &r)?)?;
    let examined = Examined::of(equilibrated, &sums);
    let growth =
        if acceptance == Acceptance::Trusted { Growth::Avoidable } else { Growth::Possible };
    let rules = Rules { method: Method::GaussJordan, acceptance, detail, growth, ..Rules::MEASURE };
    let own = local_scaling(grid, &scaling.rows, &scaling.cols);
    let a = Matrix { grid, scaling, part: Scaled::new(a.view(), &own) };
    let mut inverse = Inverse { grid, part: x.view(), examined };
    match super::check(engine, rules, Some(&a), &mut inverse).map_err(Error::from) {
        Ok(accepted) => Ok(Accepted { error: accepted.error + examined.underflow, ..accepted }),
        // It is the residual of a single row that is too large, and its limit is the same.
        Err(Error::Inaccurate { residual }) if residual < RATIO_LIMIT => {
            Err(Error::Inaccurate { residual: examined.diagnostics.backward })
        }
        Err(error) => Err(error),
    }
}

struct Matrix<'a, T, G> {
    grid: &'a G,
    scaling: &'a Scaling,
    part: Scaled<'a, T>,
}

/// The sum of two numbers that each have a high and a low part (Knuth's two-sum).
fn two_sum<T: Float>([a, a_low]: [T; 2], [b, b_low]: [T; 2]) -> [T; 2] {
    let high = a + b;
    let moved = high - a;
    [high, ((a - (high - moved)) + (b - moved)) + (a_low + b_low)]
}

impl<T: Float, G: ProcessGrid> ScaledMatrix<T> for &Matrix<'_, T, G> {
    fn exponents(&self) -> (&[i32], &[i32]) {
        (&self.scaling.rows, &self.scaling.cols)
    }

    fn residual(self, engine: &Engine<T>, b: ArrayView2<T>, y: ArrayView2<T>) -> Result<Array2<T>> {
        let (width, y) = (b.ncols(), local_rows(self.grid, COLS, y));
        let zero = zeros(self.part.a.nrows(), width)?;
        let own = residual::accurate(engine, self.part, zero.view(), y.view())?;
        let own = own.high.iter().zip(&own.low).map(|(&high, &low)| [high, low]).collect();
        let all = self.grid.all_reduce(ROWS, width, own, two_sum)?;
        Ok(Array2::from_shape_fn(b.dim(), |(i, k)| {
            let [high, low] = two_sum([b[[i, k]], from_f64(0.0)], all[i * width + k]);
            high + low
        }))
    }
}

struct Inverse<'a, T, G> {
    grid: &'a G,
    part: ArrayView2<'a, T>,
    examined: Examined,
}

impl<T: Float, G: ProcessGrid> ApproximateInverse<T, &Matrix<'_, T, G>> for Inverse<'_, T, G> {
    fn diagnostics(&self) -> Diagnostics {
        self.examined.diagnostics
    }

    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>> {
        let own = times(engine, self.part, local_rows(self.grid, COLS, v).view())?;
        let all = self.grid.all_reduce(ROWS, v.ncols(), own.iter().copied().collect(), T::add)?;
        Ok(Array2::from_shape_fn(v.dim(), |(i, k)| all[i * v.ncols() + k]))
    }

    fn better_scaling(&self, _: &Engine<T>, _: &Matrix<T, G>) -> Result<Option<Scaling>> {
        Ok(None)
    }
}

impl<T: Float, G: ProcessGrid> Refinable<T, &Matrix<'_, T, G>> for Inverse<'_, T, G> {
    fn bound(&self) -> ErrorBound {
        self.examined.bound
    }

    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: &Matrix<T, G>,
        detail: Detail,
    ) -> Result<Option<Measured>> {
        let (r, c) = (weights(&a.scaling.rows), weights(&a.scaling.cols));
        measure::of_inverse(engine, a, self, self.examined.bound, (&r, &c), detail).map(Some)
    }

    /// The result has lost digits, and cannot be given them back.
    fn refine(&mut self, _: &Engine<T>, _: &Matrix<T, G>) -> Result<bool> {
        Err(Error::ill_conditioned::<T>(self.examined.diagnostics.condition))
    }
}
