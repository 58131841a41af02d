//! Making a computed inverse exactly Hermitian.

use std::cmp::Ordering;

use matcore::internal::{Scaling, times_power_of_two};
use matcore::{Float, Real};
use ndarray::ArrayViewMut2;
use strassen::engine::steps;
use strassen::engine::tuning::COPY_ROWS;

/// Changes X so that C·X·R is Hermitian. Of the entries (i, j) and (j, i), the one whose error the scaling
/// magnifies less replaces the other. If it magnifies both alike, their mean replaces them.
pub(super) fn symmetrize<T: Float>(
    mut x: ArrayViewMut2<T>,
    Scaling { rows: r, cols: c }: &Scaling,
) {
    let half = T::Real::from_f64(0.5);
    for band in steps(x.nrows(), COPY_ROWS) {
        for j in 0..band.end {
            for i in band.start.max(j)..band.end {
                let (own, image) = (x[[i, j]], x[[j, i]].conjugate());
                let excess = (c[i] + r[j]) - (c[j] + r[i]);
                let (own, image) = match excess.cmp(&0) {
                    Ordering::Less => (own, times_power_of_two(own, excess)),
                    Ordering::Equal => [own.times(half) + image.times(half); 2].into(),
                    Ordering::Greater => (times_power_of_two(image, -excess), image),
                };
                x[[j, i]] = image.conjugate();
                x[[i, j]] = own;
            }
        }
    }
}
