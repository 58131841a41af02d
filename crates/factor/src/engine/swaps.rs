//! Pivot interchanges (`laswp`). Unlike `ipiv`, `swaps` holds offsets: step j swaps j and j + `swaps[j]`.

use matcore::Ring;
use ndarray::ArrayViewMut2;
use strassen::engine::tuning::MAX_GEMV_VECTORS;
use strassen::engine::{Engine, Work, has_contiguous_rows, prefetch_row, rows_mut, vectorized};

use super::tuning::PREFETCHED_SWAP_BYTES;

/// Applies `swaps` to the columns of `a`, one row at a time.
pub(crate) fn swap_columns<T: Ring>(engine: &Engine<T>, mut a: ArrayViewMut2<T>, swaps: &[usize]) {
    /// Rows swapped together, so that their cache misses overlap.
    const GROUP: usize = 4;
    if a.is_empty() {
        return;
    }
    let touches_most_lines =
        16 * swaps.len() >= a.ncols() && a.len() * size_of::<T>() > PREFETCHED_SWAP_BYTES;
    let work = Work::of_pass((a.nrows(), swaps.len())).times(2);
    engine.for_each(work, a.axis_chunks_iter_mut(ndarray::Axis(0), 4 * GROUP), |mut band| {
        let mut rows = rows_mut(&mut band);
        loop {
            match [rows.next(), rows.next(), rows.next(), rows.next()] {
                [Some(a), Some(b), Some(c), Some(d)] => {
                    if touches_most_lines {
                        [&a, &b, &c, &d].into_iter().for_each(|row| prefetch_row(row));
                    }
                    swap_each([a, b, c, d], swaps);
                }
                rest => return rest.into_iter().flatten().for_each(|row| swap_each([row], swaps)),
            }
        }
    });
}

#[inline(always)]
fn swap_each<T, const N: usize>(mut rows: [&mut [T]; N], swaps: &[usize]) {
    let n = rows[0].len();
    rows.iter_mut().for_each(|row| *row = &mut std::mem::take(row)[..n]);
    for (j, &distance) in swaps.iter().enumerate() {
        rows.iter_mut().for_each(|row| row.swap(j, j + distance));
    }
}

/// The index pairs to swap, in order. Applied to rows they give Pᵀ·A, and in reverse order P·A.
pub(crate) fn pairs(swaps: &[usize]) -> impl DoubleEndedIterator<Item = [usize; 2]> + Clone + Sync {
    swaps.iter().enumerate().map(|(j, distance)| [j, j + distance])
}

/// Exchanges each pair of rows in turn.
pub(crate) fn swap_rows<T: Ring>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    pairs: impl Iterator<Item = [usize; 2]> + Clone + Sync,
) {
    if a.ncols() <= MAX_GEMV_VECTORS || !has_contiguous_rows(&a) {
        for mut column in a.columns_mut() {
            match column.as_slice_mut() {
                Some(column) => pairs.clone().for_each(|[i, j]| column.swap(i, j)),
                None => pairs.clone().for_each(|[i, j]| column.swap(i, j)),
            }
        }
        return;
    }
    let work = Work::of_pass(a.dim());
    let width = a.ncols().div_ceil(engine.threads_for(work)).next_multiple_of(16);
    engine.for_each(work, a.axis_chunks_iter_mut(ndarray::Axis(1), width), |mut strip| {
        let mut rows: Vec<&mut [T]> = rows_mut(&mut strip).collect();
        for pair in pairs.clone() {
            if let Ok([first, second]) = rows.get_disjoint_mut(pair) {
                vectorized(
                    #[inline(always)]
                    || first.swap_with_slice(second),
                );
            }
        }
    });
}
