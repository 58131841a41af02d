//! The O(n²) work around a floating-point method: equilibration before it, and the verdict after.
//!
//! Â = R·A·C is the equilibrated matrix, and X its computed inverse.

pub(crate) mod doubt;
pub(crate) mod equilibrate;
pub(crate) mod probe;
pub(crate) mod refine;
pub(crate) mod vectors;

/// LAPACK's limit on ‖I − XÂ‖₁ / (n·‖Â‖₁·‖X‖₁·ε).
pub(crate) const RATIO_LIMIT: f64 = 30.0;

/// The limit on the residual of any row i of X, in units of ‖Â‖·‖Xᵢ‖₁·ε. It is much the stricter,
/// and unlike the ratio it still bounds the residual once the scaling is undone. Conventional
/// elimination of a random matrix stays below 1, and each nested Strassen level about doubles that.
pub(crate) const ROWWISE_LIMIT: f64 = 30.0;
