//! Plumbing between the crates of this workspace. It may change in any release.

mod precompiled;
mod rows;
mod scaling;

use ndarray::{ArrayRef2, ArrayView2};

pub use precompiled::pick;
pub use rows::*;
pub use scaling::*;

use crate::{Error, Ring};

/// How a scalar maps to and from the integers below its modulus.
#[derive(Clone, Copy)]
pub struct Residues<T> {
    pub modulus: u64,
    pub value: fn(T) -> u64,
    pub reduce: fn(u64) -> T,
}

/// The order of a square matrix.
pub fn order<T>(a: &ArrayRef2<T>) -> Result<usize, Error> {
    let (rows, cols) = a.dim();
    if rows == cols { Ok(rows) } else { Err(Error::NotSquare { rows, cols }) }
}

/// Names the first entry of `a` that is not finite.
pub fn require_finite<T: Ring>(argument: &'static str, a: ArrayView2<T>) -> Result<(), Error> {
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
