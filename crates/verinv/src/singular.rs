//! The test that spares a singular matrix the steps which could never end.

use matcore::{Fp, Result};
use ndarray::ArrayView2;
use strassen::engine::zeros;

use crate::floats::{LEAST, parts};

/// A prime of 61 bits with no pattern that a determinant would share.
type Residue = Fp<0x1d4e_5f3a_8b27_c989>;

/// Refuses the finite `a` if it is singular modulo a prime, as every singular matrix is. Any other is so only if the
/// prime divides the numerator of its determinant.
pub(crate) fn require_nonsingular(a: ArrayView2<f64>) -> Result {
    let powers =
        Vec::from_iter(std::iter::successors(Some(Residue::new(1)), |&x| Some(x + x)).take(2046));
    let mut residues = zeros(a.nrows(), a.ncols())?;
    residues.zip_mut_with(&a, |residue, &x| {
        let (integer, e) = parts(x);
        let size = Residue::new(integer) * powers[(e - LEAST) as usize];
        *residue = if x.is_sign_negative() { -size } else { size };
    });
    factor::lu(&residues).map(drop)
}
