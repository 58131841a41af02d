//! Singular values by one-sided Jacobi rotations (Hestenes, 1958), as in `gesvj` but on rows. The method
//! is slow, and runs only where the triangular factors leave the rank undecided.

use matcore::internal::{from_f64, sign};
use matcore::{Error, Float, Real, Result};
use ndarray::ArrayViewMut2;
use strassen::engine::{rows_mut, vectorized};

use super::householder::dotc;
use super::norm2;

/// The limit on sweeps. A triangular factor from pivoted QR takes about eight.
const MAX_SWEEPS: usize = 40;

/// Rotates the rows of `a` until they are orthogonal, and returns their norms: the singular values. Rows
/// of norm at most `threshold` are left alone. The entries must be of moderate size.
pub(super) fn orthogonalize<T: Float>(mut a: ArrayViewMut2<T>, threshold: f64) -> Result<Vec<f64>> {
    let tolerance = 4.0 * (a.ncols() as f64).sqrt() * T::ROUNDOFF;
    let mut rows: Vec<&mut [T]> = rows_mut(&mut a).collect();
    for _ in 0..MAX_SWEEPS {
        let mut norms: Vec<f64> = rows.iter().map(|row| norm2(row).modulus()).collect();
        let mut is_orthogonal = true;
        for i in 0..rows.len() {
            let (x, others) = rows[i..].split_first_mut().expect("row i is among them");
            for (j, y) in (i + 1..).zip(others) {
                let both = [norms[i], norms[j]];
                if both[0].min(both[1]) > threshold
                    && let Some(rotated) = rotate(x, y, both, tolerance)
                {
                    ([norms[i], norms[j]], is_orthogonal) = (rotated, false);
                }
            }
        }
        if is_orthogonal {
            return Ok(norms);
        }
    }
    Err(Error::Inaccurate { residual: f64::INFINITY })
}

/// Makes `x` and `y` orthogonal, unless their cosine is within `tolerance`, and returns their new norms.
fn rotate<T: Float>(x: &mut [T], y: &mut [T], norms: [f64; 2], tolerance: f64) -> Option<[f64; 2]> {
    vectorized(
        #[inline(always)]
        || {
            let (dot, [a, b]) = (dotc(x, y), norms);
            let size = dot.modulus();
            if size <= tolerance * a * b {
                return None;
            }
            let cotangent = (b - a) * (b + a) / (2.0 * size);
            let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
            let cosine = 1.0 / tangent.hypot(1.0);
            let (c, s) = (T::Real::from_f64(cosine), sign(dot) * from_f64(cosine * tangent));
            for (x, y) in x.iter_mut().zip(y.iter_mut()) {
                (*x, *y) = (x.times(c) - s.conjugate() * *y, y.times(c) + s * *x);
            }
            // A norm that shrinks by half or more has lost digits to cancellation, and is recomputed.
            let updated_norm = |row: &[T], old: f64, by: f64| match old * old + by {
                square if square > old * old / 4.0 => square.sqrt(),
                _ => norm2(row).modulus(),
            };
            Some([updated_norm(x, a, -tangent * size), updated_norm(y, b, tangent * size)])
        },
    )
}
