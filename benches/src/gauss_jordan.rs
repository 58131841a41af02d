//! The textbook baseline of the paper's third timing table.

use ndarray::{Array2, ArrayRef2};

/// The inverse of `a` by unblocked Gauss-Jordan elimination on [A | I], with row pivoting, in O(n³).
///
/// # Errors
/// `NotSquare`, or `Singular` when a pivot is zero.
pub fn gauss_jordan(a: &ArrayRef2<f64>) -> Result<Array2<f64>, matcore::Error> {
    let (n, cols) = a.dim();
    if n != cols {
        return Err(matcore::Error::NotSquare { rows: n, cols });
    }
    let augmented =
        |i: usize| a.row(i).into_iter().copied().chain((0..n).map(move |j| f64::from(i == j)));
    let mut rows: Vec<Vec<f64>> = (0..n).map(|i| augmented(i).collect()).collect();
    for k in 0..n {
        let largest = (k..n).max_by(|&i, &j| rows[i][k].abs().total_cmp(&rows[j][k].abs()));
        rows.swap(k, largest.unwrap_or(k));
        let mut pivot_row = std::mem::take(&mut rows[k]);
        let pivot = pivot_row[k];
        if pivot == 0.0 {
            return Err(matcore::Error::Singular { index: k });
        }
        pivot_row[k..].iter_mut().for_each(|x| *x /= pivot);
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            let multiplier = row[k];
            row[k..].iter_mut().zip(&pivot_row[k..]).for_each(|(x, p)| *x -= multiplier * p);
        }
        rows[k] = pivot_row;
    }
    Ok(Array2::from_shape_fn((n, n), |(i, j)| rows[i][n + j]))
}
