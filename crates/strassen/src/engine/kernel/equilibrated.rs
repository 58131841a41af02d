//! The first step of the kernels that work in cache: a padded copy Â of A with its rows scaled, and its products with the probes.

use matcore::internal::{PROBES, abs1, from_f64, larger, probe_entry};
use matcore::{Float, One, Zero};

use super::lanes::{Dot, Isa, Vectors};
use super::outcome::{ColumnOrder, row_scale};
use super::raw::{Raw, copy};
use crate::engine::steps;

/// The rows of the matrix are padded to a multiple of this, which is a side of the squares that are transposed.
pub(super) const ROW_UNIT: usize = 4;

/// The places of Â and of what is measured while it is made. Each of their rows has `padded` entries.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Equilibrated<T> {
    pub(super) n: usize,
    /// At least `n`, and a multiple of a vector.
    pub(super) padded: usize,
    /// `n` rows, and more up to a multiple of [`ROW_UNIT`].
    pub(super) matrix: Raw<T>,
    /// The probes v, in the order of the columns of Â.
    pub(super) probes: Raw<T>,
    /// Â·v for each probe.
    pub(super) images: Raw<T>,
    /// The factor of each row, in its real part.
    pub scales: *mut T,
}

/// Sets the vectors of a `row` to zero, from the one that has the entry `from` up to the entry `end`.
///
/// # Safety
/// They must be writable.
#[inline(always)]
pub(super) unsafe fn clear<S: Isa, T: Vectors<S>>(simd: S, row: *mut T, from: usize, end: usize) {
    let mut at = from / T::WIDTH * T::WIDTH;
    while at < end {
        // SAFETY: guaranteed by the caller.
        unsafe { T::store(row.add(at), T::zeros(simd)) };
        // The compiler would call memset, which takes longer than the few stores.
        at = std::hint::black_box(at) + T::WIDTH;
    }
}

impl<T: Float> Equilibrated<T> {
    /// Returns the asum of a row (Σ |re| + |im|), and its dot products with the two rows `others`.
    ///
    /// # Safety
    /// All three rows must be padded with zeros to whole vectors.
    #[inline(always)]
    pub(super) unsafe fn norm_and_dots<S: Isa>(
        &self,
        simd: S,
        row: *const T,
        others: Raw<T>,
    ) -> (T::Real, [T; PROBES])
    where
        T: Vectors<S>,
    {
        let (mut minus_asum, mut dots) = (T::zeros(simd), [Dot::new::<S, T>(simd); PROBES]);
        for v in 0..self.n.div_ceil(T::WIDTH) {
            // SAFETY: guaranteed by the caller.
            unsafe {
                let entries = T::load(row.add(v * T::WIDTH));
                minus_asum = T::sub_vectors(simd, minus_asum, T::abs(simd, entries));
                for (k, dot) in dots.iter_mut().enumerate() {
                    dot.add::<S, T>(simd, entries, T::load(others.at(k, 0).add(v * T::WIDTH)));
                }
            }
        }
        (abs1(T::horizontal_sum(simd, minus_asum)), [dots[0].total(simd), dots[1].total(simd)])
    }

    /// Copies A and, if it `is_scaled`, brings each row to a 1-norm near 1. Returns ‖Â‖∞, or `None` if a row is zero,
    /// not finite, or close to overflow or underflow.
    ///
    /// # Safety
    /// The places must be as their fields say, and exclusive. `a` must be valid for the order.
    #[inline(always)]
    pub(super) unsafe fn load<S: Isa, const IS_INLINED: bool>(
        &self,
        simd: S,
        is_scaled: bool,
        cols: ColumnOrder,
        a: Raw<T>,
    ) -> Option<T::Real>
    where
        T: Vectors<S>,
    {
        let this @ Self { n, padded, matrix, probes, .. } = *self;
        // SAFETY: guaranteed by the caller.
        simd.stage::<IS_INLINED, _>(
            #[inline(always)]
            move || unsafe {
                for i in 0..n.next_multiple_of(ROW_UNIT) {
                    clear(simd, matrix.at(i, 0), if i < n { n } else { 0 }, padded);
                }
                for k in 0..PROBES {
                    clear(simd, probes.at(k, 0), n, padded);
                    (0..n).for_each(|j| *probes.at(k, 0).add(j) = from_f64(probe_entry(k * n + j)));
                }
                let (mut norm, mut in_range) = (T::Real::zero(), true);
                for band in steps(n, 16) {
                    let (to, from) = (matrix.from(band.start, 0), a.from(band.start, 0));
                    match cols.0 {
                        None => copy(simd, to, from, band.len(), n),
                        Some(cols) => {
                            for i in 0..band.len() {
                                let row = to.at(i, 0);
                                (0..n).for_each(|k| *row.add(k) = *from.at(i, cols[k]));
                            }
                        }
                    }
                    for i in band {
                        let row = matrix.at(i, 0);
                        let (size, images) = this.norm_and_dots(simd, row, probes);
                        let scale = row_scale(size);
                        in_range &= scale.is_some();
                        let scale = scale.filter(|_| is_scaled).unwrap_or(T::Real::one());
                        *this.scales.add(i) = T::one().times(scale);
                        norm = larger(norm, size * scale);
                        (0..PROBES)
                            .for_each(|k| *this.images.at(k, 0).add(i) = images[k].times(scale));
                        for v in 0..if is_scaled { n.div_ceil(T::WIDTH) } else { 0 } {
                            let (place, scale) =
                                (row.add(v * T::WIDTH), T::splat(simd, T::one().times(scale), 0));
                            T::store(
                                place,
                                T::mul_add(simd, scale, T::load(place), T::zeros(simd)),
                            );
                        }
                    }
                }
                in_range.then_some(norm)
            },
        )
    }
}
