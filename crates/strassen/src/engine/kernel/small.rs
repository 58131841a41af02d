//! The inverse of a matrix that stays in cache: copy in, Gauss-Jordan elimination, and copy out.
//!
//! The two copies also apply the row scaling, and compute the condition and residual estimates.

use std::slice::from_raw_parts;

use matcore::internal::PROBES;
use matcore::{Float, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::equilibrated::Equilibrated;
use super::gauss_jordan::{Elimination, MR, NB};
use super::lanes::{Isa, Vectors};
use super::outcome::{ColumnOrder, Eliminated, RowMaxima, Task};
use super::raw::{Raw, copy};
use super::unblocked;
use crate::engine::memory::CACHE_LINE;
use crate::engine::scratch::Scratch;
use crate::engine::team;
use crate::engine::tuning::{SMALL_KERNEL_THREAD_BYTES, UNBLOCKED_ORDER};
use crate::engine::{Breakdown, ErrorEstimates, Pivots, pool_threads, steps};

/// Workspace rows other than the matrix: the panel, the pivot rows, the pivot keys, the probes v,
/// the products Â·v, the scale factors, and two for each of the two permutations.
const OTHER_ROWS: usize = 2 * NB + 2 + 2 * PROBES + 1 + 4;

/// The workspace of one inversion.
struct Inversion<'a, T> {
    elimination: Elimination<T>,
    cols: ColumnOrder<'a>,
    given: Equilibrated<T>,
    /// For each row, the step whose pivot it holds.
    steps: *mut usize,
}

/// [`crate::engine::gauss_jordan`] on one instruction set.
pub(super) fn invert<S: Isa, T: Float + Vectors<S>>(
    pivots: Pivots,
    cols: Option<&[usize]>,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<ErrorEstimates, Breakdown> {
    let (simd, n) = (S::detected(), a.nrows());
    assert!(a.dim() == (n, n) && x.dim() == (n, n) && n > 0 && (n == 1 || x.strides()[1] == 1));
    assert!(cols.is_none_or(|cols| cols.len() == n && cols.iter().all(|&j| j < n)));
    let cols = cols.filter(|_| pivots.searches());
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
                            unblocked::invert::<S, T, { $len }>(simd, task)
                        },
                    );
                }
            }
        )*};
    }
    unblocked!(8, 12, 16, UNBLOCKED_ORDER);
    // SAFETY: the shapes have just been checked.
    unsafe { by_panels(simd, task) }
}

/// The blocked elimination, in the work space of its thread.
///
/// # Safety
/// `a` and `x`, which has contiguous rows, must be valid for order `n`.
#[inline(never)]
unsafe fn by_panels<S: Isa, T: Float + Vectors<S>>(
    simd: S,
    Task { pivots, cols, n, a, x }: Task<T>,
) -> Result<ErrorEstimates, Breakdown> {
    // Rows are an odd number of cache lines apart, so that no order makes them share cache sets.
    let (padded, line) = (n.next_multiple_of(T::WIDTH.max(NB)), CACHE_LINE / size_of::<T>());
    let (stride, rows) = ((padded.div_ceil(line) | 1) * line, n.next_multiple_of(MR));
    let len = (rows + OTHER_ROWS).checked_mul(stride).ok_or(Breakdown::Memory)?;
    let mut buffer = Scratch::new(len / line).ok_or(Breakdown::Memory)?;
    let all = Raw::row_major(buffer.0.as_mut_ptr().cast::<T>(), stride);
    let mut used = 0;
    let mut take = |rows| {
        used += rows;
        all.from(used - rows, 0)
    };
    let (panel, pivot_rows, keys) = (take(NB), take(NB), take(2));
    let (probes, images, scales) = (take(PROBES), take(PROBES), take(1).start);
    let (order, steps, matrix) = (take(2).start.cast(), take(2).start.cast(), take(rows));
    let elimination = Elimination { n, padded, matrix, panel, pivot_rows, keys, order };
    let given = Equilibrated { n, padded, matrix, probes, images, scales };
    let inversion = Inversion { elimination, cols, given, steps };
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
        // Only one triangle of a positive definite matrix is worked on, so its rows cannot be scaled.
        let Some(norm) = given.load::<S, false>(simd, pivots != Pivots::Positive, cols, a) else {
            return;
        };
        panel.start.write_bytes(0, NB * stride);
        let eliminated = simd.run(
            #[inline(always)]
            || elimination.eliminate(simd, pivots, update),
        );
        // The helpers spin until this closure ends. Asleep, they would be late for the caller's next inverse.
        outcome = eliminated.map_err(Breakdown::Pivot).map(|()| {
            if pivots == Pivots::Positive {
                inversion.symmetrize(simd);
            }
            simd.run(
                #[inline(always)]
                || inversion.store(simd, pivots, norm, x),
            )
        });
    });
    outcome
}

impl<T: Float> Inversion<'_, T> {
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
    ) -> ErrorEstimates
    where
        T: Vectors<S>,
    {
        let Elimination { n, padded, matrix, order, pivot_rows: images, .. } = self.elimination;
        let mut maxima = RowMaxima::new();
        // SAFETY: `order` is a permutation of 0..n, and so is `steps`.
        unsafe {
            let (order, scales) = (from_raw_parts(order, n), from_raw_parts(self.given.scales, n));
            for k in 0..PROBES {
                (0..n).for_each(|j| *images.at(k, j) = *self.given.images.at(k, order[j]));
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
            for (i, &row) in order.iter().enumerate() {
                let (size, recovered) = self.given.norm_and_dots(simd, matrix.at(row, 0), images);
                let residual = |k: usize| recovered[k] - *self.given.probes.at(k, i);
                maxima.add(size, [residual(0), residual(1)]);
            }
        }
        maxima.estimates(norm)
    }
}
