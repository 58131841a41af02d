//! References by plain loops.

use matcore::{Field, Ring};
use ndarray::{Array2, ArrayRef2};

/// A·B by three loops.
pub fn product<T: Ring>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Array2<T> {
    assert_eq!(a.ncols(), b.nrows());
    let rows_of_b = Vec::from_iter(b.outer_iter().map(|row| row.to_vec()));
    let mut c = Array2::zeros((a.nrows(), b.ncols()));
    for (mut sums, row) in c.outer_iter_mut().zip(a.outer_iter()) {
        let sums = sums.as_slice_mut().expect("a new array has contiguous rows");
        for (&x, row_of_b) in row.iter().zip(&rows_of_b) {
            sums.iter_mut().zip(row_of_b).for_each(|(sum, &y)| *sum = *sum + x * y);
        }
    }
    c
}

/// The inverse and the determinant of a square matrix, by unblocked Gauss-Jordan elimination on [A | I] with row
/// pivoting. It gives `None` if a pivot is zero.
pub fn gauss_jordan<T: Field>(a: &ArrayRef2<T>) -> Option<(Array2<T>, T)> {
    let (n, mut det) = (a.nrows(), T::one());
    let augmented = |i: usize| {
        let unit = (0..n).map(move |j| if i == j { T::one() } else { T::zero() });
        Vec::from_iter(a.row(i).into_iter().copied().chain(unit))
    };
    let mut rows = Vec::from_iter((0..n).map(augmented));
    for k in 0..n {
        let distance = T::pivot(&Vec::from_iter(rows[k..].iter().map(|row| row[k])));
        rows.swap(k, k + distance);
        let mut pivot_row = std::mem::take(&mut rows[k]);
        det = if distance == 0 { det } else { -det } * pivot_row[k];
        let reciprocal = pivot_row[k].reciprocal()?;
        pivot_row[k..].iter_mut().for_each(|x| *x = *x * reciprocal);
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            let multiplier = row[k];
            row[k..].iter_mut().zip(&pivot_row[k..]).for_each(|(x, &p)| *x = *x - multiplier * p);
        }
        rows[k] = pivot_row;
    }
    Some((Array2::from_shape_fn((n, n), |(i, j)| rows[i][n + j]), det))
}
