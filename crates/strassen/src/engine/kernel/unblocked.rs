//! Gauss-Jordan elimination of a matrix so small that it is a single panel, on the stack.
//!
//! The steps are those of a panel in `gauss_jordan.rs`. Each column is held as a constant number of vectors, so
//! every sum along a row is a sum of vectors, and nothing is packed or allocated.

use matcore::internal::{PROBES, abs1, from_f64, larger, probe_entry};
use matcore::{Float, Zero};

use super::gauss_jordan::{PivotKeys, checked_pivot};
use super::lanes::{Isa, MAX_LANES, Vectors};
use super::outcome::{Eliminated, RowMaxima, Task, row_scale};
use super::raw::Raw;
use crate::engine::tuning::UNBLOCKED_ORDER;
use crate::engine::{Breakdown, ErrorEstimates, Pivots};

const PROBE_ENTRIES: [[f64; PROBES]; UNBLOCKED_ORDER] = {
    let (mut probes, mut index) = ([[0.0; PROBES]; UNBLOCKED_ORDER], 0);
    while index < PROBES * UNBLOCKED_ORDER {
        probes[index / PROBES][index % PROBES] = probe_entry(index);
        index += 1;
    }
    probes
};

/// A column that is padded with zeros to `LEN` entries, which are whole vectors.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Column<T, const LEN: usize>([T; LEN]);

impl<T: Float, const LEN: usize> Column<T, LEN> {
    #[inline(always)]
    fn get<S: Isa>(&self, v: usize) -> T::Vector
    where
        T: Vectors<S>,
    {
        // SAFETY: the slice is a vector long.
        unsafe { T::load(self.0[v * T::WIDTH..][..T::WIDTH].as_ptr()) }
    }

    /// Replaces each vector by `change` of its index and its value.
    #[inline(always)]
    fn update<S: Isa>(&mut self, change: impl Fn(usize, T::Vector) -> T::Vector)
    where
        T: Vectors<S>,
    {
        for v in 0..LEN / T::WIDTH {
            let vector = change(v, self.get(v));
            // SAFETY: the slice is a vector long.
            unsafe { T::store(self.0[v * T::WIDTH..][..T::WIDTH].as_mut_ptr(), vector) };
        }
    }

    /// self ← self + |other|, for the real and the imaginary parts separately.
    #[inline(always)]
    fn add_abs<S: Isa>(&mut self, simd: S, other: &Self)
    where
        T: Vectors<S>,
    {
        let ones = T::splat(simd, T::one(), 0);
        self.update(
            #[inline(always)]
            |v, sum| T::mul_add(simd, ones, T::abs(simd, other.get(v)), sum),
        );
    }

    /// self ← self + factor·other.
    #[inline(always)]
    fn axpy<S: Isa>(&mut self, simd: S, factor: T, other: &Self)
    where
        T: Vectors<S>,
    {
        self.update(
            #[inline(always)]
            |v, sum| T::axpy(simd, factor, other.get(v), sum),
        );
    }
}

/// Whether a column of this length is whole vectors, and whole chunks of the pivot keys.
pub(super) const fn admits<S: Isa, T: Vectors<S>>(len: usize) -> bool {
    len.is_multiple_of(T::WIDTH) && (len * size_of::<T>()).is_multiple_of(PivotKeys::CHUNK_BYTES)
}

/// Writes the inverse of `a` to `x`, which has contiguous rows.
///
/// # Safety
/// `a` and `x` must be valid for order `n`, which is at most `LEN`. [`admits`] must hold of `LEN`.
#[inline(always)]
pub(super) unsafe fn invert<S: Isa, T: Float + Vectors<S>, const LEN: usize>(
    simd: S,
    Task { pivots, cols, n, a, x }: Task<T>,
) -> Result<ErrorEstimates, Breakdown> {
    let zeros = Column([T::zero(); LEN]);
    let (mut sums, mut scales) = (zeros, zeros);
    let mut buffer = [Column([T::zero(); LEN]); LEN];
    let columns = &mut buffer[..n];
    for (step, column) in columns.iter_mut().enumerate() {
        let from = a.from(0, cols.at(step));
        for i in 0..n {
            // SAFETY: the entry lies in A.
            column.0[i] = unsafe { *from.at(i, 0) };
        }
    }

    // Â = R·A, and Â·v for each probe.
    for column in &*columns {
        sums.add_abs(simd, column);
    }
    let (mut norm, mut images) = (T::Real::zero(), [zeros; PROBES]);
    for i in 0..n {
        let scale = row_scale(abs1(sums.0[i])).ok_or(Breakdown::Range)?;
        (scales.0[i], norm) = (T::from_parts(scale, scale), larger(norm, abs1(sums.0[i]) * scale));
    }
    for j in 0..n {
        let (column, probes) = (&mut columns[j], PROBE_ENTRIES[j]);
        column.update(
            #[inline(always)]
            |v, entries| T::mul_add(simd, scales.get(v), entries, T::zeros(simd)),
        );
        for k in 0..PROBES {
            images[k].axpy(simd, from_f64(probes[k]), column);
        }
    }

    let (mut order, mut steps) = ([0; LEN], [0; LEN]);
    eliminate(simd, pivots, columns, &mut order).map_err(Breakdown::Pivot)?;
    (0..n).for_each(|step| steps[order[step]] = step);
    let matrix = Raw::row_major(columns.as_mut_ptr().cast::<T>(), LEN).transposed();
    let (order, steps, scales) = (&order[..n], &steps[..n], &scales.0[..n]);
    let eliminated = Eliminated { matrix, cols, order, steps, scales };
    assert!(size_of::<Column<T, LEN>>() == LEN * size_of::<T>());
    // SAFETY: the columns are `LEN` entries apart, and the caller vouches for `x`.
    unsafe {
        match pivots {
            Pivots::Hermitian | Pivots::Positive => eliminated.write_hermitian(x),
            Pivots::Partial | Pivots::Diagonal => eliminated.write(x),
        }
    }

    // The row sums of |X|, and X·(Â·v).
    let (mut sums, mut recovered, mut maxima) = (zeros, [zeros; PROBES], RowMaxima::new());
    for j in 0..n {
        let (column, row) = (&columns[j], order[j]);
        sums.add_abs(simd, column);
        for k in 0..PROBES {
            recovered[k].axpy(simd, images[k].0[row], column);
        }
    }
    for j in 0..n {
        let (row, probes) = (order[j], PROBE_ENTRIES[j]);
        let residual = |k: usize| recovered[k].0[row] - from_f64(probes[k]);
        maxima.add(abs1(sums.0[row]), [residual(0), residual(1)]);
    }
    Ok(maxima.estimates(norm))
}

/// Replaces the columns by those of the permuted inverse. The error is the step that found no pivot.
#[inline(always)]
fn eliminate<S: Isa, T: Float + Vectors<S>, const LEN: usize>(
    simd: S,
    pivots: Pivots,
    columns: &mut [Column<T, LEN>],
    order: &mut [usize; LEN],
) -> Result<(), usize> {
    let (n, keys, zeros) = (columns.len(), PivotKeys::new(LEN), T::zeros(simd));
    let ones = Column([T::one(); MAX_LANES]).get(0);
    // These are bit patterns. The mask of a row that has given a pivot is zero. So is that of the padding, which an
    // infinite reciprocal can fill with NaN.
    let [mut masks, mut places] = [Column([T::zero(); LEN]); 2];
    // SAFETY: both have `LEN` entries, which are whole chunks.
    unsafe { keys.write(n, LEN, [masks.0.as_mut_ptr(), places.0.as_mut_ptr()]) };
    for k in 0..n {
        let mut scaled = columns[k];
        let row = match pivots {
            Pivots::Partial | Pivots::Hermitian => {
                let mut best = simd.splat_u32s(0);
                for v in 0..LEN / T::WIDTH {
                    let vectors = [scaled.get(v), masks.get(v), places.get(v)];
                    best = simd.max_u32s(best, PivotKeys::of::<S, T>(simd, vectors));
                }
                keys.row::<S>(best).ok_or(k)? % LEN
            }
            Pivots::Diagonal | Pivots::Positive => k,
        };
        let (_, reciprocal) = checked_pivot(pivots, columns[k].0[row]).ok_or(k)?;
        order[k] = row;
        // The pivot's row is read as that of I. A store there would stall the next loads.
        let with_pivot_row = {
            #[inline(always)]
            move |v: usize, entry: T::Vector, others: T::Vector| {
                T::select(simd, T::lane_mask(simd, row.wrapping_sub(v * T::WIDTH)), entry, others)
            }
        };
        masks.update(
            #[inline(always)]
            |v, mask| with_pivot_row(v, zeros, mask),
        );
        scaled.update(
            #[inline(always)]
            |v, entries| T::axpy(simd, -reciprocal, with_pivot_row(v, ones, entries), zeros),
        );
        // The next column comes first, since the next step waits for it.
        for j in k + 1..k + n {
            let j = if j < n { j } else { j - n };
            let factor = columns[j].0[row];
            columns[j].update(
                #[inline(always)]
                |v, other| T::axpy(simd, factor, scaled.get(v), with_pivot_row(v, zeros, other)),
            );
        }
        columns[k].update(
            #[inline(always)]
            |v, _| T::sub_vectors(simd, zeros, scaled.get(v)),
        );
    }
    Ok(())
}
