//! The check of a matrix that is distributed over a process grid.
//!
//! Each process has the entries where some rows meet some columns, the same ones of Â and of X. It measures
//! those, and the sums are reduced. Vectors are replicated on every process, so all processes run the same tests
//! and reach the same decision.

use std::ops::Add;

use factor::engine::singular::bauer_scaling;
use matcore::internal::{DoubleWord, Scaling, times_power_of_two, worst};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, zeros};

use super::certify::{self, ApproximateInverse, Candidate, Refinable};
use super::inverse::times;
use super::limits::RATIO_LIMIT;
use super::measure::{self, Measured};
use super::problem::probes;
use super::residual::ScaledMatrix;
use super::row_sums::{RowSums, Sums};
use super::{
    Demands, Detail, Evidence, Failure, Growth, Problem, Rescaling, Rules, examine, residual,
};
use crate::scale::grid::{
    COLS, ProcessGrid, ROWS, largest_in_rows, local, local_rows, local_scaling,
};
use crate::scale::{Scaled, Target, weights};
use crate::{Acceptance, Method};

fn reduce_sums<T: Float>(grid: &impl ProcessGrid, (by_row, by_col): Sums<T>) -> Result<Sums<T>> {
    let norms = by_row.iter().flat_map(|sums| [sums.norm, sums.weighted_norm]).collect();
    let norms = grid.all_reduce(ROWS, 2, norms, f64::add)?;
    let products = by_row.iter().flat_map(|sums| sums.products).collect();
    let products = grid.all_reduce(ROWS, 2, products, T::add)?;
    let by_row = (norms.as_chunks().0.iter().zip(products.as_chunks().0))
        .map(|(&[norm, weighted_norm], &products)| RowSums { norm, weighted_norm, products });
    Ok((by_row.collect(), grid.all_reduce(COLS, 1, by_col, T::Real::add)?))
}

/// Writes this process's part of Â under a given `scaling` to `work`, and measures all of Â.
pub(crate) fn scale<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    a: ArrayView2<T>,
    work: ArrayViewMut2<T>,
    scaling: Scaling,
) -> Result<Problem<T>> {
    let probes = probes::<T>(grid.order()).map(|probe| local(grid, COLS, &probe));
    let own = local_scaling(grid, &scaling.rows, &scaling.cols);
    let sums = Problem::scaled_sums(engine, Some(a), Target::Full(work), &own, &probes)?;
    let (by_row, by_col) = reduce_sums(grid, sums)?;
    Ok(Problem::of_sums(scaling, by_row.iter(), &by_col))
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
        let sums = residual::absolute(engine, columns, &vec![1.0; a.nrows()])?;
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
    Demands { acceptance, detail }: Demands,
    problem: &Problem<T>,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Evidence, Failure> {
    let Problem { scaling, images, .. } = problem;
    let images = images.each_ref().map(|image| local(grid, COLS, image));
    let r = local(grid, COLS, &weights(&scaling.rows));
    let sums = reduce_sums(grid, examine::sums(engine, x.view_mut(), &images, &r)?)?;
    let evidence = examine::evidence(problem, &sums);
    let (growth, rescaling) = match acceptance {
        Acceptance::Trusted => (Growth::Avoidable, Rescaling::OnRefusal),
        _ => (Growth::Possible, Rescaling::Never),
    };
    let rules = Rules {
        method: Method::GaussJordan,
        acceptance,
        detail,
        growth,
        rescaling,
        ..Rules::MEASURE
    };
    let own = local_scaling(grid, &scaling.rows, &scaling.cols);
    let a = Matrix { grid, scaling, part: Scaled::new(a.view(), &own) };
    let mut inverse = Inverse { grid, part: x.view(), evidence };
    certify::inverse(engine, rules, Some(&a), &mut inverse).map_err(|failure| match failure.error {
        // It is the residual of a single row that is too large, and its limit is the same.
        Error::Inaccurate { residual } if residual < RATIO_LIMIT => {
            Error::Inaccurate { residual: evidence.backward }.into()
        }
        _ => failure,
    })
}

struct Matrix<'a, T, G> {
    grid: &'a G,
    scaling: &'a Scaling,
    part: Scaled<'a, T>,
}

/// The sum of two double words, in a form that can be sent.
fn add_words<T: Float>([high, low]: [T; 2], other: [T; 2]) -> [T; 2] {
    let sum = DoubleWord { high, low }.plus(DoubleWord { high: other[0], low: other[1] });
    [sum.high, sum.low]
}

impl<T: Float, G: ProcessGrid> ScaledMatrix<T> for &Matrix<'_, T, G> {
    fn scaling(&self) -> Scaling {
        self.scaling.clone()
    }

    fn residual(self, engine: &Engine<T>, b: ArrayView2<T>, y: ArrayView2<T>) -> Result<Array2<T>> {
        let (width, y) = (b.ncols(), local_rows(self.grid, COLS, y));
        let zero = zeros(self.part.a.nrows(), width)?;
        let own = residual::accurate(engine, self.part, zero.view(), y.view())?;
        let own = own.high.iter().zip(&own.low).map(|(&high, &low)| [high, low]).collect();
        let all = self.grid.all_reduce(ROWS, width, own, add_words)?;
        let entry = |(i, k): (usize, usize)| {
            let [high, low] = add_words([b[[i, k]], T::zero()], all[i * width + k]);
            high + low
        };
        Ok(Array2::from_shape_fn(b.dim(), entry))
    }
}

struct Inverse<'a, T, G> {
    grid: &'a G,
    part: ArrayView2<'a, T>,
    evidence: Evidence,
}

impl<T: Float, G: ProcessGrid> ApproximateInverse<T, &Matrix<'_, T, G>> for Inverse<'_, T, G> {
    fn apply(&self, engine: &Engine<T>, v: ArrayView2<T>) -> Result<Array2<T>> {
        let own = times(engine, self.part, local_rows(self.grid, COLS, v).view())?;
        let all = self.grid.all_reduce(ROWS, v.ncols(), own.iter().copied().collect(), T::add)?;
        Ok(Array2::from_shape_fn(v.dim(), |(i, k)| all[i * v.ncols() + k]))
    }

    /// Bauer's scaling of the transposes, which is the best one for the 1-norm in which the condition is judged.
    fn better_scaling(&self, engine: &Engine<T>, a: &Matrix<T, G>) -> Result<Option<Scaling>> {
        let times = |part: Scaled<T>, w: &[f64]| {
            let columns = Scaled::by(part.a.t(), part.cols, part.rows);
            let own = residual::absolute(engine, columns, &local(self.grid, ROWS, w))?;
            self.grid.all_reduce(COLS, 1, own, f64::add)
        };
        let transposed = |Scaling { rows, cols }| Scaling { rows: cols, cols: rows };
        let (present, none) = (transposed(a.scaling()), Scaling::none(self.part.dim()));
        let x = Scaled::new(self.part.view(), &none);
        Ok(bauer_scaling::<T>(&present, &|w| times(a.part, w), &|w| times(x, w))?.map(transposed))
    }
}

impl<T: Float, G: ProcessGrid> Candidate<T, &Matrix<'_, T, G>> for Inverse<'_, T, G> {
    fn evidence(&self) -> Evidence {
        self.evidence
    }
}

impl<T: Float, G: ProcessGrid> Refinable<T, &Matrix<'_, T, G>> for Inverse<'_, T, G> {
    fn measure(
        &mut self,
        engine: &Engine<T>,
        a: &Matrix<T, G>,
        detail: Detail,
    ) -> Result<Measured> {
        measure::of_inverse(engine, a, self, a.scaling, detail)
    }

    /// The result has lost digits, and cannot be given them back.
    fn correct(&mut self, _: &Engine<T>, _: &Matrix<T, G>) -> Result<bool> {
        Err(Error::ill_conditioned::<T>(self.evidence.condition))
    }
}
