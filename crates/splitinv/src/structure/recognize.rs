//! Recognizing exact structure.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use matcore::internal::probe_entry;
use matcore::{Error, Float, Ring, Triangle};
use ndarray::ArrayView2;
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{
    Blocks, Engine, has_contiguous_rows, is_column_major, rows, steps, vectorized, zeros,
};

/// The first entry strictly inside `triangle` that is not zero.
pub(super) fn first_nonzero<T: Ring>(
    a: ArrayView2<T>,
    triangle: Triangle,
) -> Option<(usize, usize)> {
    if is_column_major(&a) && a.ncols() > 1 {
        return first_nonzero(a.t(), triangle.opposite()).map(|(j, i)| (i, j));
    }
    a.outer_iter().enumerate().find_map(|(i, row)| {
        let mut range = if triangle == Triangle::Upper { i + 1..a.ncols() } else { 0..i };
        let empty = row
            .as_slice()
            .is_some_and(|row| row[range.clone()].iter().fold(true, |all, x| all & x.is_zero()));
        if empty { None } else { range.find(|&j| !row[j].is_zero()).map(|j| (i, j)) }
    })
}

/// The triangle that holds all of `a`, the upper if both do.
pub(crate) fn triangle_of<T: Ring>(a: ArrayView2<T>) -> Result<Triangle, Error> {
    match first_nonzero(a, Triangle::Lower) {
        None => Ok(Triangle::Upper),
        Some(_) if first_nonzero(a, Triangle::Upper).is_none() => Ok(Triangle::Lower),
        Some((row, col)) => Err(Error::WrongStructure { expected: "triangular", row, col }),
    }
}

pub(super) fn require_diagonal<T: Ring>(a: ArrayView2<T>) -> Result<(), Error> {
    match first_nonzero(a, Triangle::Upper).or_else(|| first_nonzero(a, Triangle::Lower)) {
        Some((row, col)) => Err(Error::WrongStructure { expected: "diagonal", row, col }),
        None => Ok(()),
    }
}

pub(super) fn first_unhermitian<T: Float>(a: ArrayView2<T>) -> Option<(usize, usize)> {
    (0..a.nrows())
        .find_map(|i| (0..=i).find(|&j| a[[i, j]] != a[[j, i]].conjugate()).map(|j| (i, j)))
}

/// Compares square tiles with their transposed copies, and stops soon after a difference.
pub(super) fn is_hermitian<T: Float>(a: ArrayView2<T>) -> bool {
    let a = if is_column_major(&a) { a.reversed_axes() } else { a };
    let n = a.nrows();
    let corner = 0..n.min(PASS_ROWS / 2);
    if first_unhermitian(a.block(corner.clone(), corner.clone())).is_some() {
        return false;
    }
    if corner.end == n || !has_contiguous_rows(&a) {
        return corner.end == n || first_unhermitian(a).is_none();
    }
    let (engine, hermitian) = (Engine::for_passes(n), AtomicBool::new(true));
    engine.for_bands(a, |band, strip| {
        let Ok(mut tile) = zeros(band.len(), PASS_ROWS) else {
            hermitian.fetch_and(first_unhermitian(a).is_none(), Relaxed);
            return;
        };
        for cols in steps(band.end, PASS_ROWS).take_while(|_| hermitian.load(Relaxed)) {
            engine.copy_block(
                tile.view_mut().cut_cols(cols.len()).0,
                a.block(cols.clone(), band.clone()).t(),
            );
            let same = vectorized(
                #[inline(always)]
                || {
                    let mut same = true;
                    for (row, mirrored) in rows(&strip).zip(rows(&tile)) {
                        same = row[cols.clone()]
                            .iter()
                            .zip(mirrored)
                            .fold(same, |all, (&x, &y)| all & (x == y.conjugate()));
                    }
                    same
                },
            );
            hermitian.fetch_and(same, Relaxed);
        }
    });
    hermitian.into_inner()
}

/// Whether the corners alone show that `a` has no structure, as they do for most matrices.
#[inline(always)]
pub(super) fn is_plainly_general<T: Float>(a: ArrayView2<T>) -> bool {
    let Some(last) = a.nrows().checked_sub(1) else { return false };
    let (upper, lower) = (a[[0, last]], a[[last, 0]]);
    last > 0 && !upper.is_zero() && !lower.is_zero() && upper != lower.conjugate()
}

/// Whether at least seven in eight entries of a scattered sample are zero.
pub(crate) fn is_mostly_zero<T: Ring>(a: ArrayView2<T>) -> bool {
    const SAMPLE: usize = 128;
    let place = |k: usize, len: usize| ((2.0 * probe_entry(k).abs() - 1.0) * len as f64) as usize;
    let entries =
        (0..SAMPLE).filter_map(|k| a.get([place(2 * k, a.nrows()), place(2 * k + 1, a.ncols())]));
    entries.filter(|x| !x.is_zero()).nth(SAMPLE / 8).is_none()
}
