//! Matrix norms.

use ndarray::ArrayRef2;

use crate::Float;

/// ‖A‖₁, the largest sum of absolute values in a column, as LAPACK `lange` with norm `'1'`. NaN if
/// an entry is NaN. Costs O(rows·cols).
///
/// ```
/// assert_eq!(matcore::norm1(&matcore::ndarray::array![[1.0, -2.0], [3.0, 4.0]]), 6.0);
/// ```
#[doc(alias("lange"))]
pub fn norm1<T: Float>(a: &ArrayRef2<T>) -> f64 {
    if a.is_empty() {
        return 0.0;
    }
    let mut sums = vec![0.0; a.ncols()];
    for row in a.rows() {
        sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += x.modulus());
    }
    sums.into_iter().fold(0.0, |norm, sum| if sum > norm || sum.is_nan() { sum } else { norm })
}
