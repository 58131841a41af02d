//! How an inverse was obtained, and how good it is.

use crate::Method;

/// What [`inv_with_report`](crate::inv_with_report) did and measured.
///
/// Both figures are those of the equilibrated matrix, whose rows and columns are scaled by powers
/// of two. For the matrix as given, the condition number is `norm1(&a) * norm1(&inverse)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The method that gave the result. Never [`Method::Auto`].
    pub method: Method,
    /// Whether that method used Strassen's scheme or three-product complex arithmetic.
    pub used_strassen: bool,
    /// The attempts that were given up, in order.
    pub retries: Vec<Retry>,
    /// Whether a step of Newton's iteration followed. [`Method::Auto`] takes one, for 4n³ operations,
    /// when an ill-conditioned matrix determines its inverse better than elimination found it.
    pub refined: bool,
    /// The condition number ‖A‖₁·‖X‖₁.
    pub scaled_condition: f64,
    /// LAPACK's test ratio ‖I − XA‖₁ / (n·‖A‖₁·‖X‖₁·ε), which passes below 30. It is estimated
    /// from probe vectors, and tends to overstate by up to √n.
    pub residual: f64,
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
    /// The matrix looked singular, but conventional arithmetic or a better scaling might disagree.
    Condition,
}
