//! Names for the parts and places of a triangular operand.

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
