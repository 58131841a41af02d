//! A pass over a matrix that measures its rows and columns.

use matcore::{Float, Result, Zero};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::tuning::{COPY_ROWS, PASS_ROWS};
use strassen::engine::{Blocks, Engine, Work, filled, steps};

/// One pass that gives a value for each row and one for each column.
///
/// If there is a `source`, each strip of rows is first copied from it to `a`. `job` gets the index of
/// the strip's first row, the strip, the places for its rows' values, and a vector for the columns
/// that no other thread has. Those vectors are combined in a fixed order, so the result is the same
/// on any pool.
pub(crate) fn sweep<T: Float, R: Default + Clone + Send>(
    engine: &Engine<T>,
    source: Option<ArrayView2<T>>,
    mut a: ArrayViewMut2<T>,
    combine: impl Fn(T::Real, T::Real) -> T::Real,
    job: impl Fn(usize, ArrayViewMut2<T>, &mut [R], &mut [T::Real]) + Sync,
) -> Result<(Vec<R>, Vec<T::Real>)> {
    let (m, n) = a.dim();
    let mut by_row = filled(m, R::default())?;
    let mut by_col = filled(m.div_ceil(PASS_ROWS).max(1) * n, T::Real::zero())?;
    let bands = a
        .axis_chunks_iter_mut(Axis(0), PASS_ROWS)
        .zip(by_row.chunks_mut(PASS_ROWS))
        .zip(by_col.chunks_mut(n.max(1)));
    engine.for_each(
        Work::of_pass((m, n)),
        bands.enumerate(),
        |(index, ((mut band, by_row), by_col))| {
            for local in steps(by_row.len(), COPY_ROWS) {
                let first = index * PASS_ROWS + local.start;
                let mut strip = band.view_mut().block(local.clone(), 0..n);
                if let Some(source) = source {
                    engine.copy_block(
                        strip.view_mut(),
                        source.block(first..first + local.len(), 0..n),
                    );
                }
                job(first, strip, &mut by_row[local], by_col);
            }
        },
    );
    let (total, others) = by_col.split_at_mut(n);
    for other in others.chunks(n.max(1)) {
        total.iter_mut().zip(other).for_each(|(total, &x)| *total = combine(*total, x));
    }
    by_col.truncate(n);
    Ok((by_row, by_col))
}
