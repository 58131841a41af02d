//! Settings of the products.

use matcore::Diagonal;

/// When a product trades multiplications for additions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strassen {
    /// Wherever it was measured to be faster. Complex products also take three real products in
    /// place of four.
    #[default]
    Auto,
    /// Never: conventional arithmetic, whose error in each entry is small relative to |A|·|B|.
    Off,
    /// While all three dimensions exceed this size. The SIMD kernels apply two levels at most.
    Cutoff(usize),
}

/// Settings for the products. Each free function of this crate is a method here too.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) strassen: Strassen,
    pub(crate) diagonal: Diagonal,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// When to use Strassen's scheme. The default is [`Strassen::Auto`].
    #[must_use]
    pub fn strassen(self, strassen: Strassen) -> Self {
        Self { strassen, ..self }
    }

    /// Whether the diagonals of triangular operands are read. By default they are.
    #[must_use]
    pub fn diagonal(self, diagonal: Diagonal) -> Self {
        Self { diagonal, ..self }
    }
}
