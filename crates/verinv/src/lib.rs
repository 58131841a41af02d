#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod bound;
mod enclose;
mod fixed;
mod floats;
mod guess;
mod singular;

use matcore::internal::{order, require_fit, with_two_axes};
pub use matcore::{Error, VectorOrMatrix};
pub use ndarray;
use ndarray::{Array, ArrayRef, ArrayRef2, Axis, Dimension, Ix2};

/// A result, with a radius for each entry. The exact answer lies between x − radius and x + radius, taken as real numbers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verified<D: Dimension = Ix2> {
    /// The result.
    pub x: Array<f64, D>,
    /// Each is at most one unit in the last place of its entry, or else 2⁻⁶⁰ of the largest entry of an inverse, or of its
    /// column of a solution.
    pub radius: Array<f64, D>,
}

/// The inverse, with a proof. A well-conditioned matrix costs about ten plain inverses, and each further 10 to 15 digits of the
/// condition number take one more step, which costs more than the last.
///
/// # Errors
/// [`Error::NotSquare`], [`Error::NotFinite`], [`Error::Overflow`] and [`Error::OutOfMemory`]. [`Error::Singular`] if a plain
/// inverse proves nothing and the matrix is singular modulo a prime of 61 bits. [`Error::IllConditioned`] if 64 steps or 16,384 bits
/// are not enough, which can happen from a condition number of about 1e600.
pub fn inv(a: &ArrayRef2<f64>) -> Result<Verified, Error> {
    order(a).and_then(|_| enclose::enclose(a.view(), None))
}

/// X such that A·X = B, with a proof. `b` is a matrix or a vector. It costs about as much as [`inv`].
///
/// ```
/// use verinv::ndarray::array;
///
/// let found = verinv::solve(&array![[3.0]], &array![1.0])?;
/// assert!(found.x[0] == 1.0 / 3.0 && 0.0 < found.radius[0] && found.radius[0] < 2e-17);
/// # Ok::<(), verinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], and as [`inv`].
pub fn solve<D: VectorOrMatrix>(
    a: &ArrayRef2<f64>,
    b: &ArrayRef<f64, D>,
) -> Result<Verified<D>, Error> {
    let columns = with_two_axes(b.view(), Axis(1));
    require_fit(order(a)? == columns.nrows(), a.dim(), columns.dim())?;
    let Verified { x, radius } = enclose::enclose(a.view(), Some(columns.view()))?;
    let [x, radius] = [x, radius].map(|all| {
        all.into_shape_with_order(b.raw_dim()).expect("a new matrix has contiguous rows")
    });
    Ok(Verified { x, radius })
}
