//! How a result was obtained, and how good it is.

use crate::Method;

/// What [`inv_with_report`](crate::inv_with_report), or another function with a report, did and measured.
///
/// The *scaled* matrix is A with its rows and columns multiplied by powers of two, and X is the inverse.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The method that gave the result. Never [`Method::Auto`].
    ///
    /// It depends on the order as well as on the [`structure`](Self::structure). `Cholesky` shows that the matrix is
    /// positive definite, and a retry for [`Cause::NotPositiveDefinite`] that it is not.
    pub method: Method,
    /// The structure that was recognized or stated.
    pub structure: Recognized,
    /// The number of diagonal blocks in the block triangular form that was used. It is 1 for a matrix
    /// that has no such form, for a triangle, and where none was looked for.
    pub blocks: usize,
    /// The band within which the matrix was factored, or `None` if it was factored as a dense one. If several
    /// diagonal blocks are band matrices, these are their largest widths.
    pub bandwidth: Option<Bandwidth>,
    /// Whether the method used Strassen's scheme or three-product complex arithmetic.
    pub used_strassen: bool,
    /// Whether the solution was refined from factors in single precision; see [`Precision`](crate::Precision). That
    /// refinement is part of the method, and does not set `refined`. Giving it up does not count as a retry.
    pub mixed_precision: bool,
    /// The attempts that were given up, in order.
    pub retries: Vec<Retry>,
    /// Whether the result was then improved from its residual, because it, or a small entry of a solution, was measured
    /// to be less accurate than its matrix allows. For an inverse a step of that costs at least 4n³ operations, or 2n³ if
    /// the matrix is sparse. A solution of least squares is refined as a rule.
    pub refined: bool,
    /// An estimate of the error of the result, relative to the size of the result. 1e-12 means that
    /// its largest entries have about twelve correct digits; smaller entries have fewer. For a solve
    /// it is that of the worst column.
    pub relative_error: f64,
    /// The condition number ‖A‖₁·‖X‖₁ of the matrix as given. It is an estimate unless X is the result.
    pub condition: f64,
    /// The condition number of the scaled matrix, which decides whether A counts as singular.
    pub scaled_condition: f64,
    /// LAPACK's test ratio ‖I − XA‖₁ / (n·‖A‖₁·‖X‖₁·ε) of the scaled matrix, which passes below 30. It is
    /// estimated from probe vectors, and tends to overstate by up to √n. Where only factors are
    /// made, it is ‖b − Ax‖ / (n·‖A‖·‖x‖·ε) for a probe b. For least squares it bounds, in those units, what a better
    /// solution could take off the residual, and for a pseudo-inverse it is the error in units of n·κ·ε.
    pub residual: f64,
    #[doc(hidden)]
    pub path: Path,
}

/// The code path that gave a result, so that tests can show that they reach each. It may change in any release.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Path {
    Adjugate,
    /// The small kernel, accepted on its own measurements.
    SmallKernel,
    /// The small kernel, accepted by the general check.
    SmallKernelChecked,
    /// LU in cache.
    SmallLu,
    Lanes,
    /// A determinant by elimination in twice the precision.
    TwicePrecision,
    /// Least squares or SQR from Cholesky's factor of the Gram matrix.
    Gram,
    General,
}

impl Report {
    /// A report without measurements. As it is, it is that on a result which has no entries or is known exactly.
    #[inline(always)]
    pub(crate) fn unmeasured(method: Method) -> Self {
        Self {
            method,
            structure: Recognized::General,
            blocks: 1,
            bandwidth: None,
            used_strassen: false,
            mixed_precision: false,
            retries: Vec::new(),
            refined: false,
            relative_error: 0.0,
            condition: 1.0,
            scaled_condition: 1.0,
            residual: 0.0,
            path: Path::General,
        }
    }
}

/// How far the nonzero entries of a matrix lie from its diagonal, once its rows and columns are in the order that
/// was used. Both widths of a tridiagonal matrix are 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bandwidth {
    /// The number of diagonals below the main one.
    pub lower: usize,
    /// The number of diagonals above the main one.
    pub upper: usize,
}

/// What kind of matrix a result was computed for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recognized {
    /// None of the others, or no structure was looked for.
    General,
    /// Diagonal.
    Diagonal,
    /// Upper or lower triangular.
    Triangular,
    /// Hermitian, which for real entries is symmetric.
    Hermitian,
    /// Each real and each imaginary part differs from that of the conjugate mirror image by at most 8ε of its own size. The matrix
    /// was treated as Hermitian, and the result was checked against it as it was given.
    NearlyHermitian,
}

impl Recognized {
    /// The name by which `matinv` and the Python package report it, such as `nearly-hermitian`.
    pub fn name(self) -> &'static str {
        match self {
            Self::General => "general",
            Self::Diagonal => "diagonal",
            Self::Triangular => "triangular",
            Self::Hermitian => "hermitian",
            Self::NearlyHermitian => "nearly-hermitian",
        }
    }
}

/// An attempt that was given up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Retry {
    /// Its method.
    pub method: Method,
    /// Whether it used Strassen's scheme or three-product complex arithmetic.
    pub used_strassen: bool,
    /// What was wrong with it.
    pub cause: Cause,
}

/// Why an attempt was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The matrix is Hermitian, but not positive definite.
    NotPositiveDefinite,
    /// The residual was too large, or the elimination grew out of bounds.
    Residual,
    /// The matrix looked singular, or undoing the scaling left the result in doubt, but conventional
    /// arithmetic or a better scaling might do better.
    Condition,
}
