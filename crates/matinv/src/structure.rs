//! A structure that the user states.

use clap::ValueEnum;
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
    /// Overwrites the entries that the structure fixes, so that reports measure the matrix that is
    /// used, and tells how many of the file's entries that changes.
    pub(crate) fn impose<'a, T: Scalar>(
        self,
        name: &str,
        matrices: impl IntoIterator<Item = ArrayViewMut2<'a, T>>,
    ) {
        if matches!(self, Self::Auto | Self::General) {
            return;
        }
        let mut changed = 0;
        for mut a in matrices.into_iter().filter(|a| a.is_square()) {
            for (i, j) in ndarray::indices(a.dim()) {
                let fixed = match self {
                    Self::Diagonal if i != j => T::zero(),
                    Self::Upper if i > j => T::zero(),
                    Self::Lower if i < j => T::zero(),
                    Self::PositiveDefiniteUpper | Self::HermitianUpper if i > j => {
                        a[[j, i]].conjugate()
                    }
                    Self::PositiveDefiniteLower | Self::HermitianLower if i < j => {
                        a[[j, i]].conjugate()
                    }
                    _ => continue,
                };
                changed += usize::from(std::mem::replace(&mut a[[i, j]], fixed) != fixed);
            }
        }
        if changed > 0 {
            let entries = if changed == 1 { "entry" } else { "entries" };
            console::tell("note", format_args!("{name}: --structure replaced {changed} {entries}"));
        }
    }
}
