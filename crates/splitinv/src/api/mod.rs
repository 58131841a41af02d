//! The public functions: arguments in, results out.
//!
//! `inversion`, `factored` and `small` hold the steps that they share.

pub(crate) mod any_rank;
pub(crate) mod batch;
pub(crate) mod determinant;
pub(crate) mod distributed;
mod entries;
pub mod estimates;
mod factored;
pub(crate) mod factorization;
mod in_place;
pub(crate) mod inverse;
pub(crate) mod inverse_factors;
mod inversion;
pub(crate) mod least_squares;
mod small;
pub(crate) mod solve;
pub(crate) mod split;
pub(crate) mod traits;
