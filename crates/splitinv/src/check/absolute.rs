//! Products of |Â| and |X| with a vector of sizes.

use matcore::internal::{reduce, size};
use matcore::{Float, Result};
use ndarray::ArrayView2;
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{Blocks, Engine, Work, rows, vectorized};

use crate::scale::Scaled;

/// |Â|·w.
pub(super) fn of_scaled<T: Float>(engine: &Engine<T>, a: Scaled<T>, w: &[f64]) -> Result<Vec<f64>> {
    Ok(a.map_rows(engine, 1, |_, _, row| absolute_dot(row.entries, &row.select(w)))?
        .into_raw_vec_and_offset()
        .0)
}

/// |X|·w, for an X with contiguous rows.
pub(super) fn of_matrix<T: Float>(engine: &Engine<T>, x: ArrayView2<T>, w: &[f64]) -> Vec<f64> {
    let mut results = vec![0.0; x.nrows()];
    let bands = results.chunks_mut(PASS_ROWS).enumerate();
    engine.for_each(Work::of_pass(x.dim()), bands, |(index, results)| {
        let band = x.cut_rows(index * PASS_ROWS).1;
        results
            .iter_mut()
            .zip(rows(&band))
            .for_each(|(result, row)| *result = absolute_dot(row, w));
    });
    results
}

fn absolute_dot<T: Float>(row: &[T], w: &[f64]) -> f64 {
    let fast = vectorized(
        #[inline(always)]
        || reduce(row, w, |x, w| size(x).into() * w, |a, b| a + b),
    );
    // The squares of complex entries may be out of range.
    if T::IS_COMPLEX && !fast.is_normal() {
        row.iter().zip(w).map(|(x, w)| x.modulus() * w).sum()
    } else {
        fast
    }
}
