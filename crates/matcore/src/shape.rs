//! Names for the shapes, parts and places of operands.

use ndarray::{Dimension, Ix1, Ix2};

/// Which half of a square matrix is meant. The other half is never read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Triangle {
    /// On and above the diagonal.
    Upper,
    /// On and below the diagonal.
    Lower,
}

impl Triangle {
    /// The other half.
    pub fn opposite(self) -> Self {
        match self {
            Self::Upper => Self::Lower,
            Self::Lower => Self::Upper,
        }
    }
}

/// Whether the diagonal of a triangular matrix is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Diagonal {
    /// It is read from the matrix.
    #[default]
    NonUnit,
    /// It is taken to be all ones, and never read.
    Unit,
}

/// On which side of a full matrix B a triangular matrix T stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// T·B, or T·X = B in a solve.
    Left,
    /// B·T, or X·T = B in a solve.
    Right,
}

/// The dimensions that a right-hand side can have: a vector or a matrix.
pub trait VectorOrMatrix: Dimension + sealed::Sealed {}

impl VectorOrMatrix for Ix1 {}
impl VectorOrMatrix for Ix2 {}

mod sealed {
    pub trait Sealed {}
    impl Sealed for ndarray::Ix1 {}
    impl Sealed for ndarray::Ix2 {}
}
