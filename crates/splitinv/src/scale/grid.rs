//! A matrix that is distributed over a process grid, and its scalings. The exponents are replicated on every process.

use bytemuck::Pod;
use factor::engine::matching;
use matcore::internal::{Scaling, column_exponents};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2, Axis};
use strassen::engine::Engine;

use super::Scaled;
use super::equilibrate::row_exponents;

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
}

/// The local entries of a replicated vector.
pub(crate) fn local<X: Copy>(grid: &impl ProcessGrid, axis: Axis, all: &[X]) -> Vec<X> {
    grid.local_indices(axis).iter().map(|&line| all[line]).collect()
}

/// The local rows of a replicated matrix.
pub(crate) fn local_rows<T: Float>(
    grid: &impl ProcessGrid,
    axis: Axis,
    all: ArrayView2<T>,
) -> Array2<T> {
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
pub(crate) fn largest_in_rows<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    a: ArrayView2<T>,
) -> Result<impl Iterator<Item = Option<i32>>> {
    let (rows, cols) = (vec![0; a.nrows()], vec![0; a.ncols()]);
    let own = row_exponents(engine, Scaled::by(a.view(), &rows, &cols))?;
    max_exponents(grid, ROWS, own)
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
    let scaling = matching::search(&mut read, 8 * n + 4096, &vec![Some(0); n], &present.cols);
    failure.map(|()| scaling.filter(|scaling| matching::differs(scaling, present)))
}

/// The scaling of [`Scaling::equilibrated`] for the whole matrix, which must be finite.
pub(crate) fn equilibrating<T: Float>(
    engine: &Engine<T>,
    grid: &impl ProcessGrid,
    a: ArrayView2<T>,
) -> Result<Scaling> {
    if let Err(Error::NotFinite { argument, row, col }) = engine.require_finite("a", a) {
        let (row, col) = (grid.local_indices(ROWS)[row], grid.local_indices(COLS)[col]);
        return Err(Error::NotFinite { argument, row, col });
    }
    let rows: Vec<i32> = largest_in_rows(engine, grid, a)?.map(|e| -e.unwrap_or(0)).collect();
    let own = column_exponents(a, &local(grid, ROWS, &rows));
    Ok(Scaling::equilibrated(rows, &Vec::from_iter(max_exponents(grid, COLS, own)?)))
}
