//! The inverse of a matrix that stays in cache: copy in, Gauss-Jordan elimination, and copy out.
//!
//! The two copies also apply the row scaling, and compute the condition and residual estimates.

use std::slice::from_raw_parts;

use matcore::internal::{PROBES, abs1, from_f64, larger, probe_entry};
use matcore::{Float, One, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::gauss_jordan::{Elimination, MR, NB};
use super::lanes::{Dot, Isa, Vectors};
use super::outcome::{ColumnOrder, Eliminated, RowMaxima, Task, row_scale};
use super::raw::{Raw, copy};
use super::unblocked;
use super::workspace::reserve;
use crate::engine::memory::{CACHE_LINE, empty_vector};
use crate::engine::team;
use crate::engine::tuning::{SMALL_KERNEL_THREAD_BYTES, UNBLOCKED_ORDER};
use crate::engine::{Breakdown, ErrorEstimates, Pivots, pool_threads, steps};

/// Workspace rows other than the matrix: the panel, the pivot rows, the pivot keys, the probes v,
/// the products Â·v, one each for the scale factors and the pivots, and two for each of the two permutations.
const OTHER_ROWS: usize = 2 * NB + 2 + 2 * PROBES + 2 + 4;

/// The workspace of one inversion.
struct Inversion<'a, T> {
    elimination: Elimination<T>,
    cols: ColumnOrder<'a>,
    probes: Raw<T>,
    /// Â·v for each probe.
    images: Raw<T>,
    /// The factor of each row, in its real part.
    scales: *mut T,
    /// For each row, the step whose pivot it holds.
    steps: *mut usize,
}

/// [`crate::engine::gauss_jordan`] on one instruction set.
pub(super) fn invert<S: Isa, T: Float + Vectors<S>>(
    pivots: Pivots,
    cols: Option<&[usize]>,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
    det_terms: &mut [T],
) -> Result<ErrorEstimates, Breakdown> {
    let (simd, n) = (S::detected(), a.nrows());
    assert!(a.dim() == (n, n) && x.dim() == (n, n) && n > 0 && (n == 1 || x.strides()[1] == 1));
    assert!(cols.is_none_or(|cols| cols.len() == n && cols.iter().all(|&j| j < n)));
    assert!(det_terms.is_empty() || det_terms.len() == n);
    let cols = cols.filter(|_| matches!(pivots, Pivots::Partial | Pivots::Hermitian));
    let task = Task { pivots, cols: ColumnOrder(cols), n, a: Raw::of(a), x: Raw::of_mut(x) };
    // The unblocked kernel takes the shortest columns that hold the matrix and are whole vectors. Each length is
    // compiled on its own, so the portable kernels have only one.
    // The two conditions stay apart, since only a constant one keeps a length from being compiled.
    macro_rules! unblocked {
        ($($len:expr),*) => {$(
            if const { unblocked::admits::<S, T>($len) && (S::HAS_FMA || $len == 16) } {
                if n <= $len {
                    return simd.run(
                        #[inline(always)]
                        // SAFETY: the shapes and the length have just been checked.
                        || unsafe {
                            unblocked::invert::<S, T, { $len }>(simd, task, det_terms)
                        },
                    );
                }
            }
        )*};
    }
    unblocked!(8, 12, 16, UNBLOCKED_ORDER);
    // SAFETY: the shapes have just been checked.
    unsafe { by_panels(simd, task, det_terms) }
}

/// The blocked elimination, in a workspace on the heap.
///
/// # Safety
/// `a` and `x`, which has contiguous rows, must be valid for order `n`. `det_terms` has at most `n` entries.
#[inline(never)]
unsafe fn by_panels<S: Isa, T: Float + Vectors<S>>(
    simd: S,
    Task { pivots, cols, n, a, x }: Task<T>,
    det_terms: &mut [T],
) -> Result<ErrorEstimates, Breakdown> {
    // Rows are an odd number of cache lines apart, so that no order makes them share cache sets.
    let (padded, line) = (n.next_multiple_of(T::WIDTH.max(NB)), CACHE_LINE / size_of::<T>());
    let (stride, rows) = ((padded.div_ceil(line) | 1) * line, n.next_multiple_of(MR));
    let len = (rows + OTHER_ROWS).checked_mul(stride).ok_or(Breakdown::Memory)?;
    let wanted = len.max(reserve(n * n, size_of::<T>()) / size_of::<T>());
    let mut buffer = empty_vector::<T>(wanted + line)
        .or_else(|| empty_vector(len + line))
        .ok_or(Breakdown::Memory)?;
    let start = buffer.as_mut_ptr().cast::<u8>();
    let aligned = start.wrapping_add(start.addr().wrapping_neg() % CACHE_LINE);
    let all = Raw::row_major(aligned.cast::<T>(), stride);
    let mut used = 0;
    let mut take = |rows| {
        used += rows;
        all.from(used - rows, 0)
    };
    let (panel, pivot_rows, keys) = (take(NB), take(NB), take(2));
    let (probes, images, scales, diagonal) = (take(PROBES), take(PROBES), take(1), take(1));
    let (order, inverse, matrix) = (take(2), take(2), take(rows));
    let (order, diagonal) = (order.start.cast(), diagonal.start);
    let elimination =
        Elimination { n, padded, matrix, panel, pivot_rows, keys, order, pivots: diagonal };
    let inversion = Inversion {
        elimination,
        cols,
        probes,
        images,
        scales: scales.start,
        steps: inverse.start.cast(),
    };
    let threads = match n * n * size_of::<T>() / SMALL_KERNEL_THREAD_BYTES {
        0 | 1 => 1,
        wanted => wanted.min(pool_threads()),
    };
    let elimination = &inversion.elimination;
    let update = |panel: usize, band: usize| {
        simd.run(
            #[inline(always)]
            // SAFETY: each band of a step runs once, and the elimination does nothing else meanwhile.
            || unsafe { elimination.update_band(simd, pivots, panel, (band, threads)) },
        );
    };
    let mut outcome = Err(Breakdown::Range);
    // Each stage is a function of its own, which compiles several times sooner than one function of them all.
    // SAFETY: the buffer has room for all these rows, each on a cache line, and two rows of any scalar
    // hold n indices. `load` writes all that is read later. The caller vouches for `a` and `x`.
    team::lead(threads, &update, &mut |update| unsafe {
        let loaded = simd.run(
            #[inline(always)]
            || inversion.load(simd, pivots, a),
        );
        let Some(norm) = loaded else { return };
        let eliminated = simd.run(
            #[inline(always)]
            || elimination.eliminate(simd, pivots, update),
        );
        // The helpers spin until this closure ends. Asleep, they would be late for the caller's next inverse.
        outcome = eliminated.map_err(Breakdown::Pivot).map(|()| {
            if pivots == Pivots::Positive {
                inversion.symmetrize(simd);
            }
            det_terms.copy_from_slice(from_raw_parts(diagonal, det_terms.len()));
            simd.run(
                #[inline(always)]
                || inversion.store(simd, pivots, norm, x, det_terms),
            )
        });
    });
    outcome
}

impl<T: Float> Inversion<'_, T> {
    /// Returns the asum of a row (Σ |re| + |im|), and its dot products with the two rows `others`.
    #[inline(always)]
    unsafe fn norm_and_dots<S: Isa>(
        &self,
        simd: S,
        row: *const T,
        others: Raw<T>,
    ) -> (T::Real, [T; PROBES])
    where
        T: Vectors<S>,
    {
        let (mut minus_asum, mut dots) = (T::zeros(simd), [Dot::new::<S, T>(simd); PROBES]);
        for v in 0..self.elimination.n.div_ceil(T::WIDTH) {
            // SAFETY: all three rows are padded to whole vectors.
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

    /// Copies A and, unless only one triangle is worked on, scales each row to a 1-norm near 1. Returns
    /// ‖Â‖∞, or `None` if a row is zero, not finite, or close to overflow or underflow.
    #[inline(always)]
    unsafe fn load<S: Isa>(&self, simd: S, pivots: Pivots, a: Raw<T>) -> Option<T::Real>
    where
        T: Vectors<S>,
    {
        let Elimination { n, padded, matrix, panel, .. } = self.elimination;
        // SAFETY: every row that is written lies in the buffer, and A is n×n.
        unsafe {
            let clear = |row: *mut T, from: usize| {
                for v in from / T::WIDTH..padded / T::WIDTH {
                    T::store(row.add(v * T::WIDTH), T::zeros(simd));
                }
            };
            (0..NB).for_each(|k| clear(panel.at(k, 0), 0));
            (0..n.next_multiple_of(MR))
                .for_each(|i| clear(matrix.at(i, 0), if i < n { n } else { 0 }));
            for k in 0..PROBES {
                clear(self.probes.at(k, 0), n);
                (0..n).for_each(|j| *self.probes.at(k, j) = from_f64(probe_entry(k * n + j)));
            }
            let (mut norm, mut in_range) = (T::Real::zero(), true);
            for band in steps(n, 16) {
                let (to, from) = (matrix.from(band.start, 0), a.from(band.start, 0));
                match self.cols.0 {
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
                    let (size, images) = self.norm_and_dots(simd, row, self.probes);
                    let scale = row_scale(size);
                    in_range &= scale.is_some();
                    let scale =
                        scale.filter(|_| pivots != Pivots::Positive).unwrap_or(T::Real::one());
                    *self.scales.add(i) = T::one().times(scale);
                    norm = larger(norm, size * scale);
                    (0..PROBES).for_each(|k| *self.images.at(k, i) = images[k].times(scale));
                    for v in 0..if scale == T::Real::one() { 0 } else { n.div_ceil(T::WIDTH) } {
                        let (place, scale) =
                            (row.add(v * T::WIDTH), T::splat(simd, T::one().times(scale), 0));
                        T::store(place, T::mul_add(simd, scale, T::load(place), T::zeros(simd)));
                    }
                }
            }
            in_range.then_some(norm)
        }
    }

    /// Makes the matrix Hermitian from its lower triangle.
    #[inline(always)]
    unsafe fn symmetrize<S: Isa>(&self, simd: S)
    where
        T: Vectors<S>,
    {
        let (n, w) = (self.elimination.n, self.elimination.matrix);
        // SAFETY: all places are inside n×n, and each block lies in the other triangle from its image.
        unsafe {
            for band in steps(n, NB) {
                let (first, end) = (band.start, band.end);
                if end < n {
                    let below = w.from(end, first).transposed();
                    copy(simd, w.from(first, end), below, NB, n - end);
                }
                for i in band {
                    *w.at(i, i) = T::from_parts((*w.at(i, i)).real(), T::Real::zero());
                    (i + 1..end).for_each(|j| *w.at(i, j) = *w.at(j, i));
                    if T::IS_COMPLEX {
                        let row = w.at(i, 0);
                        (i + 1..n).for_each(|j| *row.add(j) = (*row.add(j)).conjugate());
                    }
                }
            }
        }
    }

    /// Estimates the errors of X = Â⁻¹, given `norm` = ‖Â‖∞. Writes A⁻¹ = X·R, unpermuted, to `x`.
    #[inline(always)]
    unsafe fn store<S: Isa>(
        &self,
        simd: S,
        pivots: Pivots,
        norm: T::Real,
        x: Raw<T>,
        det_terms: &mut [T],
    ) -> ErrorEstimates
    where
        T: Vectors<S>,
    {
        let Elimination { n, padded, matrix, order, pivot_rows: images, .. } = self.elimination;
        let mut maxima = RowMaxima::new();
        // SAFETY: `order` is a permutation of 0..n, and so is `steps`.
        unsafe {
            let (order, scales) = (from_raw_parts(order, n), from_raw_parts(self.scales, n));
            for k in 0..PROBES {
                (0..n).for_each(|j| *images.at(k, j) = *self.images.at(k, order[j]));
                (n..padded).for_each(|j| *images.at(k, j) = T::zero());
            }
            (0..n).for_each(|k| *self.steps.add(order[k]) = k);
            let steps = from_raw_parts(self.steps, n);
            let eliminated = Eliminated { matrix, cols: self.cols, order, steps, scales };
            match pivots {
                Pivots::Positive => copy(simd, x, matrix, n, n),
                Pivots::Hermitian => eliminated.write_hermitian(x),
                Pivots::Partial | Pivots::Diagonal => eliminated.write(x),
            }
            if !det_terms.is_empty() {
                eliminated.unscale_pivots(det_terms);
            }
            for (i, &row) in order.iter().enumerate() {
                let (size, recovered) = self.norm_and_dots(simd, matrix.at(row, 0), images);
                let residual = |k: usize| recovered[k] - *self.probes.at(k, i);
                maxima.add(size, [residual(0), residual(1)]);
            }
        }
        maxima.estimates(norm)
    }
}
