//! A structure that the user states.

use clap::ValueEnum;
use matio::Half;
use ndarray::ArrayViewMut2;
use splitinv::Triangle;

use crate::console;
use crate::scalar::Scalar;

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(crate) enum Structure {
    /// Recognize diagonal, triangular, block triangular and Hermitian matrices
    #[default]
    Auto,
    /// Look for no structure
    General,
    /// Use the diagonal alone
    Diagonal,
    /// Use the upper triangle alone
    Upper,
    /// Use the lower triangle alone
    Lower,
    /// Hermitian positive definite, given by its upper triangle
    PositiveDefiniteUpper,
    /// Hermitian positive definite, given by its lower triangle
    PositiveDefiniteLower,
    /// Hermitian or real symmetric, given by its upper triangle
    HermitianUpper,
    /// Hermitian or real symmetric, given by its lower triangle
    HermitianLower,
}

impl From<Structure> for splitinv::Structure {
    fn from(structure: Structure) -> Self {
        match structure {
            Structure::Auto => Self::Auto,
            Structure::General => Self::General,
            Structure::Diagonal => Self::Diagonal,
            Structure::Upper => Self::Triangular(Triangle::Upper),
            Structure::Lower => Self::Triangular(Triangle::Lower),
            Structure::PositiveDefiniteUpper => Self::PositiveDefinite(Triangle::Upper),
            Structure::PositiveDefiniteLower => Self::PositiveDefinite(Triangle::Lower),
            Structure::HermitianUpper => Self::Hermitian(Triangle::Upper),
            Structure::HermitianLower => Self::Hermitian(Triangle::Lower),
        }
    }
}

impl Structure {
    /// The half of the matrix that is all it needs.
    pub(crate) fn half(self) -> Option<Half> {
        match self {
            Self::Upper | Self::PositiveDefiniteUpper | Self::HermitianUpper => Some(Half::Upper),
            Self::Lower | Self::PositiveDefiniteLower | Self::HermitianLower => Some(Half::Lower),
            _ => None,
        }
    }

    pub(crate) fn is_hermitian(self) -> bool {
        self.half().is_some() && !matches!(self, Self::Upper | Self::Lower)
    }

    /// Refuses the statement that a matrix is positive definite, which this `mode` would not test.
    pub(crate) fn refuse_definite(self, mode: &str) -> crate::Result {
        if !matches!(self, Self::PositiveDefiniteUpper | Self::PositiveDefiniteLower) {
            return Ok(());
        }
        Err(crate::Failure::usage(format!(
            "{mode} does not check that a matrix is positive definite"
        ))
        .advise("set --structure to hermitian-upper or hermitian-lower"))
    }

    /// Overwrites the entries that the structure fixes, so that reports measure the matrix that is
    /// used, and tells how many of the file's entries that changes.
    pub(crate) fn impose<'a, T: Scalar>(
        self,
        name: &str,
        matrices: impl IntoIterator<Item = ArrayViewMut2<'a, T>>,
    ) {
        self.impose_with(name, matrices, T::zero(), |x| x.conjugate());
    }

    /// The same for any entries.
    pub(crate) fn impose_with<'a, T: Clone + PartialEq + 'a>(
        self,
        name: &str,
        matrices: impl IntoIterator<Item = ArrayViewMut2<'a, T>>,
        zero: T,
        conjugate: impl Fn(&T) -> T,
    ) {
        if matches!(self, Self::Auto | Self::General) {
            return;
        }
        let mut changed = 0;
        for mut a in matrices.into_iter().filter(|a| a.is_square()) {
            for (i, j) in ndarray::indices(a.dim()) {
                let is_fixed = self
                    .half()
                    .map_or(i != j, |half| if half == Half::Upper { i > j } else { i < j });
                if is_fixed {
                    let fixed =
                        if self.is_hermitian() { conjugate(&a[[j, i]]) } else { zero.clone() };
                    changed += usize::from(a[[i, j]] != fixed);
                    a[[i, j]] = fixed;
                }
            }
        }
        if changed > 0 {
            let entries = if changed == 1 { "entry" } else { "entries" };
            console::tell("note", format_args!("{name}: --structure replaced {changed} {entries}"));
        }
    }
}
