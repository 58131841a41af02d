//! The one loop that measures a row of Â or of X.

use matcore::internal::{PROBES, size};
use matcore::{Float, Zero};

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
        const LANES: usize = 8;
        let [mut sizes, mut weighted] = [[T::Real::zero(); LANES]; 2];
        let [mut u, mut v] = [[T::zero(); LANES]; 2];
        let chunks =
            (row.as_chunks::<LANES>().0.iter().zip(column_sums.as_chunks_mut::<LANES>().0))
                .zip(first.as_chunks::<LANES>().0.iter().zip(second.as_chunks::<LANES>().0))
                .zip(weights.as_chunks::<LANES>().0);
        for (((&x, totals), (&first, &second)), &weights) in chunks {
            let mut next = *totals;
            for l in 0..LANES {
                next[l] = next[l] + size(x[l]);
                sizes[l] = sizes[l] + size(x[l]);
                weighted[l] = weighted[l] + size(x[l]) * weights[l];
                u[l] = u[l] + times(x[l], first[l]);
                v[l] = v[l] + times(x[l], second[l]);
            }
            *totals = next;
        }
        let (sizes, weighted, u, v) = std::hint::black_box((sizes, weighted, u, v));
        let (mut norm, mut weighted, mut u, mut v) =
            (sum_of(sizes), sum_of(weighted), sum_of(u), sum_of(v));
        for j in row.len() / LANES * LANES..row.len() {
            column_sums[j] = column_sums[j] + size(row[j]);
            (norm, weighted) = (norm + size(row[j]), weighted + size(row[j]) * weights[j]);
            (u, v) = (u + times(row[j], first[j]), v + times(row[j], second[j]));
        }
        Self { norm: norm.into(), weighted_norm: weighted.into(), products: [u, v] }
    }
}

#[inline(always)]
fn sum_of<T: Float>(x: [T; 8]) -> T {
    ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
}
