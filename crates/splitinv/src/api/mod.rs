//! The public functions: their signatures, their documentation and the checks of their arguments.

pub(crate) mod any_rank;
pub(crate) mod batch;
#[cfg(feature = "_benchmarks")]
pub mod benchmarks;
pub(crate) mod brsi;
pub(crate) mod determinant;
pub(crate) mod factorization;
pub mod fixed;
pub(crate) mod inverse;
pub(crate) mod inverse_factors;
pub(crate) mod least_squares;
pub(crate) mod rsi;
pub(crate) mod solve;
pub(crate) mod traits;
pub(crate) mod updatable;
