//! Internals shared by the crates of this workspace. They may change in any release.

mod modulus;
mod precompiled;
mod rows;
mod scaling;
mod twice;

use ndarray::{Array, Array2, ArrayBase, ArrayRef, ArrayRef2, ArrayView2, Axis, Ix1, Ix2, RawData};

pub use modulus::{Modulus, Multiplier, is_prime};
pub use precompiled::{Ahead, Kind, pick};
pub use rows::*;
pub use scaling::*;
pub use twice::{Dot2, DoubleWord};

use crate::{Error, Float, Real, Ring, VectorOrMatrix};

/// How a scalar maps to and from the integers below its modulus.
#[derive(Clone, Copy)]
pub struct Residues<T> {
    pub modulus: fn() -> Modulus,
    pub value: fn(T) -> u64,
    pub of: fn(u64) -> T,
}

/// The order of a square matrix.
pub fn order<T>(a: &ArrayRef2<T>) -> Result<usize, Error> {
    let (rows, cols) = a.dim();
    if rows == cols { Ok(rows) } else { Err(Error::NotSquare { rows, cols }) }
}

/// Returns an error for the first entry of `a` that is not finite.
#[inline(never)]
pub fn require_finite<T: Ring>(argument: &'static str, a: ArrayView2<T>) -> Result<(), Error> {
    if a.is_empty() {
        return Ok(());
    }
    match a.indexed_iter().find(|(_, x)| !x.finite()) {
        Some(((row, col), _)) => Err(Error::NotFinite { argument, row, col }),
        None => Ok(()),
    }
}

/// Refuses a value outside `min..=max`.
pub fn require_range(
    name: &'static str,
    value: usize,
    min: usize,
    max: usize,
) -> Result<(), Error> {
    if (min..=max).contains(&value) {
        Ok(())
    } else {
        Err(Error::OutOfRange { name, value, min, max })
    }
}

/// Refuses a pair of shapes unless they `fit`.
pub fn require_fit(fit: bool, left: (usize, usize), right: (usize, usize)) -> Result<(), Error> {
    if fit { Ok(()) } else { Err(Error::ShapeMismatch { left, right }) }
}

const DIMENSIONS: &str = "a right-hand side has one dimension or two";

/// A matrix as it is, or a vector with the further `axis`.
#[inline(always)]
pub fn with_two_axes<S: RawData, D: VectorOrMatrix>(
    b: ArrayBase<S, D>,
    axis: Axis,
) -> ArrayBase<S, Ix2> {
    let b = if D::NDIM == Some(1) {
        b.into_dimensionality::<Ix1>().map(|vector| vector.insert_axis(axis))
    } else {
        b.into_dimensionality()
    };
    b.expect(DIMENSIONS)
}

/// Runs `job` on `b` as a matrix. A vector gains the axis `axis`, which the result loses again.
#[inline(always)]
pub fn as_matrix<T, X, D: VectorOrMatrix>(
    b: &ArrayRef<T, D>,
    axis: Axis,
    job: impl FnOnce(ArrayView2<T>) -> Result<Array2<X>, Error>,
) -> Result<Array<X, D>, Error> {
    let (is_vector, x) = (D::NDIM == Some(1), job(with_two_axes(b.view(), axis))?);
    let x =
        if is_vector { x.remove_axis(axis).into_dimensionality() } else { x.into_dimensionality() };
    Ok(x.expect(DIMENSIONS))
}

/// No matrix is singular to working precision while its condition number is below 1/ε over this.
pub const MAX_SINGULAR_MARGIN: f64 = 32.0;

/// The number of probe vectors on which every result is checked.
pub const PROBES: usize = 2;

/// A fixed stream of probe entries, of either sign and of size 1/2 to 1.
///
/// The magnitudes vary so that a matrix of small integers cannot cancel them exactly.
#[inline(always)]
pub const fn probe_entry(index: usize) -> f64 {
    let mut x = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    x = (x ^ (x >> 32)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    x = (x ^ (x >> 32)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    f64::from_bits(x & (1 << 63) | 0.5f64.to_bits() | (x << 1) >> 12)
}

/// Probe vector number `which`, of length `n`.
pub fn probe<T: Float>(which: usize, n: usize) -> Vec<T> {
    (which * n..(which + 1) * n).map(|i| from_f64(probe_entry(i))).collect()
}

/// Whether `x` can be a diagonal entry of a Hermitian matrix that was computed with rounding: its
/// imaginary part is at most √ε times its real part. That allows for intermediate cancellation.
pub fn is_nearly_real<T: Float>(x: T) -> bool {
    x.imag().modulus() <= T::ROUNDOFF.sqrt() * x.real().modulus()
}

/// The float nearest to a real `x`.
#[inline(always)]
pub fn from_f64<T: Float>(x: f64) -> T {
    T::from_parts(T::Real::from_f64(x), T::Real::from_f64(0.0))
}

/// `x` in another precision.
#[inline(always)]
pub fn converted<S: Float, T: Float>(x: S) -> T {
    T::from_parts(T::Real::from_f64(x.real().into()), T::Real::from_f64(x.imag().into()))
}
