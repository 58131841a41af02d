//! The one loop that measures a row of Â or of X.

#![allow(clippy::needless_range_loop)]

use matcore::internal::{PROBES, size};
use matcore::{Float, One, Zero};

/// The entries that are measured at a time.
pub(crate) const LANES: usize = 8;

/// A value for each row, and the sum of the absolute values in each column.
pub(super) type Sums<T, R = RowSums<T>> = (Vec<R>, Vec<<T as Float>::Real>);

#[derive(Clone, Copy, Debug)]
pub(super) struct RowSums<T> {
    /// The sum of the absolute values.
    pub norm: f64,
    /// That sum with a weight for each column.
    pub weighted_norm: f64,
    /// The products with two vectors.
    pub products: [T; PROBES],
}

impl<T: Float> Default for RowSums<T> {
    fn default() -> Self {
        Self { norm: 0.0, weighted_norm: 0.0, products: [T::zero(); PROBES] }
    }
}

impl<T: Float> RowSums<T> {
    /// Measures `row`, and adds its absolute values to `column_sums`.
    #[inline(always)]
    pub(super) fn of<V: Copy>(
        row: &[T],
        [first, second]: &[Vec<V>; PROBES],
        times: impl Fn(T, V) -> T,
        weights: &[T::Real],
        column_sums: &mut [T::Real],
    ) -> Self {
        let (chunks, vectors) = (row.as_chunks::<LANES>().0, [&first[..], second]);
        let mut sums = Self::of_chunks(
            chunks.len(),
            #[inline(always)]
            |k| chunks[k],
            vectors,
            &times,
            weights,
            (column_sums, T::Real::one()),
        );
        for j in chunks.len() * LANES..row.len() {
            column_sums[j] = column_sums[j] + size(row[j]);
            sums.norm += size(row[j]).into();
            sums.weighted_norm += (size(row[j]) * weights[j]).into();
            let [u, v] = sums.products;
            sums.products = [u + times(row[j], first[j]), v + times(row[j], second[j])];
        }
        sums
    }

    /// Measures a row that is made a `chunk` at a time, and adds `factor` times its absolute values to `column_sums`.
    #[inline(always)]
    pub(super) fn of_chunks<V: Copy>(
        count: usize,
        mut chunk: impl FnMut(usize) -> [T; LANES],
        [first, second]: [&[V]; PROBES],
        times: impl Fn(T, V) -> T,
        weights: &[T::Real],
        (column_sums, factor): (&mut [T::Real], T::Real),
    ) -> Self {
        let [mut sizes, mut weighted] = [[T::Real::zero(); LANES]; 2];
        let [mut u, mut v] = [[T::zero(); LANES]; 2];
        let (first, second) =
            (&first.as_chunks::<LANES>().0[..count], &second.as_chunks::<LANES>().0[..count]);
        let weights = &weights.as_chunks::<LANES>().0[..count];
        let totals = &mut column_sums.as_chunks_mut::<LANES>().0[..count];
        for k in 0..count {
            let (x, first, second, weights, mut next) =
                (chunk(k), first[k], second[k], weights[k], totals[k]);
            for l in 0..LANES {
                next[l] = next[l] + size(x[l]) * factor;
                sizes[l] = sizes[l] + size(x[l]);
                weighted[l] = weighted[l] + size(x[l]) * weights[l];
                u[l] = u[l] + times(x[l], first[l]);
                v[l] = v[l] + times(x[l], second[l]);
            }
            totals[k] = next;
        }
        let (sizes, weighted, u, v) = std::hint::black_box((sizes, weighted, u, v));
        Self {
            norm: sum_of(sizes).into(),
            weighted_norm: sum_of(weighted).into(),
            products: [sum_of(u), sum_of(v)],
        }
    }
}

#[inline(always)]
fn sum_of<T: Float>(x: [T; 8]) -> T {
    ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
}
