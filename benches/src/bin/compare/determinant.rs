//! What a peer adds to its LU factors to match `sln_det`.

/// The sign of the determinant and the logarithm of its modulus, from the diagonal of U and the
/// number of row exchanges.
pub(crate) fn sln_det_of_lu(diagonal: impl Iterator<Item = f64>, exchanges: usize) -> (f64, f64) {
    let sign = if exchanges.is_multiple_of(2) { 1.0 } else { -1.0 };
    diagonal.fold((sign, 0.0), |(sign, ln), pivot| (sign * pivot.signum(), ln + pivot.abs().ln()))
}
