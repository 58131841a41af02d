//! The checker of every floating-point result. A driver computes a result, and `certify.rs` gives the verdict on it.
//!
//! Â = R·A·C is the equilibrated matrix, and X its computed inverse, explicit or as factors. ε is the unit
//! roundoff, 2⁻⁵³ for `f64` and 2⁻²⁴ for `f32`. κ is the 1-norm condition number of Â. The *ratio* is LAPACK's
//! test ratio ‖I − XA‖₁ / (n·‖A‖₁·‖X‖₁·ε).
//!
//! | file | its job |
//! |---|---|
//! | `problem.rs` | Â: its scaling, its norms and its pattern |
//! | `residual.rs` | B − Â·X, in the working precision or in twice that |
//! | `certify.rs` | the tests, the one loop of iterative refinement, and the verdict |
//! | `evidence.rs` | what was measured, which is the only source of the figures in a report |
//! | `limits.rs` | the limits on errors and residuals. Those of the test for singularity are in `factor`. |
//! | `inverse.rs`, `factors.rs`, `solution.rs`, `determinant.rs`, `least_squares/` | how each kind of result is measured |
//!
//! For SQR of a tall matrix, κ is that of the triangular factor, and must be below 1/(2ε). Where `inv_into` has
//! overwritten its matrix nothing is measured. It refuses from κ = 1/(16ε) at the latest, and on a bound above 0.1.
//!
//! The kernels for small matrices measure their own results. `limits.rs` says why what they accept would pass this check,
//! and `small.rs` gathers the evidence for their reports. `mixed.rs` checks a solution from factors in single precision,
//! and `updated.rs` an inverse after a step of low rank.

mod backward;
pub(crate) mod certify;
pub(crate) mod columns;
mod determinant;
pub(crate) mod distributed;
mod evidence;
mod examine;
mod factors;
pub(crate) mod identities;
mod inverse;
pub(crate) mod least_squares;
pub(crate) mod limits;
mod measure;
pub(crate) mod mixed;
mod modular;
mod problem;
pub(crate) mod residual;
mod row_sums;
mod rules;
pub(crate) mod small;
mod solution;
mod symmetrize;
pub(crate) mod updated;

pub(crate) use certify::{Failure, diagnose};
pub(crate) use determinant::Determinant;
pub use evidence::Evidence;
pub(crate) use factors::ImplicitInverse;
pub(crate) use inverse::{Origin, finish_inverse};
pub(crate) use measure::{length, probe_columns};
pub(crate) use modular::is_exactly_singular;
pub(crate) use problem::Problem;
pub use rules::{Demands, Detail};
pub(crate) use rules::{Growth, Margin, Rescaling, Rules};
pub(crate) use solution::{Solution, Solved, System, select};
