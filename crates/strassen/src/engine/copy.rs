//! Passes over whole matrices: copies between layouts, and the search for overflow.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use matcore::internal::all_finite;
use matcore::{Error, Result, Ring, Triangle, precompiled};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::{
    Blocks, Engine, Padded, Triangular, has_contiguous_rows, is_column_major, rows, steps,
    vectorized, zeros,
};

impl<T: Ring> Engine<T> {
    /// lacpy: copies `from` to `to`, for any two layouts.
    #[inline(never)]
    pub fn copy(&self, to: ArrayViewMut2<T>, from: ArrayView2<T>) {
        if to.is_empty() {
            return;
        }
        if is_column_major(&to) && to.ncols() > 1 {
            return self.copy(to.reversed_axes(), from.t());
        }
        self.for_bands_mut(to, |band, to| self.copy_block(to, from.block(band, 0..from.ncols())));
    }

    /// [`Self::copy`] on this thread.
    pub fn copy_block(&self, to: ArrayViewMut2<T>, from: ArrayView2<T>) {
        assert_eq!(to.dim(), from.dim());
        (self.kernels.copy)(to, from);
    }

    /// A row-major copy of `a`.
    #[inline(never)]
    pub fn to_owned(&self, a: ArrayView2<T>) -> Result<Array2<T>> {
        let mut copy = zeros(a.nrows(), a.ncols())?;
        self.copy(copy.view_mut(), a);
        Ok(copy)
    }

    /// lacpy on a triangle: copies `from`, with ones for a unit diagonal. The other triangle of
    /// `to` is unchanged.
    pub fn copy_triangle(&self, to: ArrayViewMut2<T>, from: Triangular<T>) {
        precompiled!(copy_triangle as fn(&Engine<T>, ArrayViewMut2<T>, Triangular<T>))(
            self, to, from,
        );
    }

    /// `t` as a full matrix.
    #[inline(never)]
    pub fn to_full(&self, t: Triangular<T>) -> Result<Array2<T>> {
        let mut full = zeros(t.order(), t.order())?;
        self.copy_triangle(full.view_mut(), t);
        Ok(full)
    }

    /// A work matrix that holds `a`.
    #[inline(never)]
    pub fn to_padded(&self, a: ArrayView2<T>) -> Result<Padded<T>> {
        Padded::by_bands(self, a.dim(), &|band, to| {
            self.copy_block(to, a.block(band, 0..a.ncols()))
        })
    }

    /// A work matrix that holds `t`, and zeros in the other triangle.
    #[inline(never)]
    pub fn triangle_to_padded(&self, t: Triangular<T>) -> Result<Padded<T>> {
        Padded::by_bands(self, t.matrix.dim(), &|band, to| copy_band(self, band, to, t))
    }

    /// Whether every entry is finite.
    pub fn is_finite(&self, a: ArrayView2<T>) -> bool {
        precompiled!(is_finite as fn(&Engine<T>, ArrayView2<T>) -> bool)(self, a)
    }

    /// Refuses a result that is not finite.
    pub fn require_no_overflow(&self, result: ArrayView2<T>) -> Result {
        if self.is_finite(result) { Ok(()) } else { Err(Error::Overflow) }
    }

    /// Returns an error for the first entry of an argument that is not finite.
    #[inline(never)]
    pub fn require_finite(&self, argument: &'static str, a: ArrayView2<T>) -> Result {
        if self.is_finite(a) { Ok(()) } else { matcore::internal::require_finite(argument, a) }
    }
}

fn copy_triangle<T: Ring>(engine: &Engine<T>, to: ArrayViewMut2<T>, from: Triangular<T>) {
    engine.for_bands_mut(to, |band, to| copy_band(engine, band, to, from));
}

/// Copies the rows `band` of a triangle to `to`, which holds only those rows.
fn copy_band<T: Ring>(
    engine: &Engine<T>,
    band: Range<usize>,
    mut to: ArrayViewMut2<T>,
    from: Triangular<T>,
) {
    /// Rows whose part off the diagonal is copied as one block.
    const STRIP: usize = 16;
    let (n, t, is_upper) = (from.order(), from.matrix, from.triangle == Triangle::Upper);
    for local in steps(band.len(), STRIP) {
        let strip = band.start + local.start..band.start + local.end;
        let cols = if is_upper { strip.end..n } else { 0..strip.start };
        engine.copy_block(to.view_mut().block(local, cols.clone()), t.block(strip.clone(), cols));
        for i in strip.clone() {
            let cols = if is_upper { i + 1..strip.end } else { strip.start..i };
            cols.for_each(|j| to[[i - band.start, j]] = t[[i, j]]);
            to[[i - band.start, i]] = from.entry(i, i);
        }
    }
}

fn is_finite<T: Ring>(engine: &Engine<T>, a: ArrayView2<T>) -> bool {
    if a.is_empty() {
        return true;
    }
    let finite = AtomicBool::new(true);
    engine.for_bands(if is_column_major(&a) { a.reversed_axes() } else { a }, |_, band| {
        let all = if has_contiguous_rows(&band) {
            rows(&band).all(|row| {
                vectorized(
                    #[inline(always)]
                    || all_finite(row),
                )
            })
        } else {
            band.iter().all(|x| x.finite())
        };
        finite.fetch_and(all, Relaxed);
    });
    finite.into_inner()
}
