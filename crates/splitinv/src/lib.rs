#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod api;
mod check;
mod methods;
mod scale;
mod structure;

mod options;
mod report;
mod tuning;

/// The kernel for stacks, so that a test can choose its instruction set. It may change in any release.
#[doc(hidden)]
pub mod lanes {
    pub use crate::methods::lanes::{Goal, MAX_ORDER, Stack};
}

/// The way of a matrix that several holders share, for `distinv`. It may change in any release.
#[doc(hidden)]
pub mod distributed {
    pub use crate::api::distributed::{Measurements, invert};
    pub use crate::check::Detail;
    pub use crate::check::distributed::ProcessGrid;
}

pub use api::any_rank::{Ranked, lstsq_any_rank, pinv_any_rank};
pub use api::batch::Batch;
pub use api::batch::determinant::{det_batch, det_batch_with_reports};
pub use api::batch::inverse::{inv_batch, inv_batch_with_reports};
pub use api::batch::solve::{solve_batch, solve_batch_with_reports};
pub use api::determinant::{Det, det, det_with_report, sln_det};
#[doc(hidden)]
pub use api::estimates;
pub use api::factorization::{Factorization, factorize, rcond};
pub use api::inverse::{inv, inv_into, inv_to, inv_with_report, unchecked_inv};
pub use api::inverse_factors::{SkulFactors, SqrFactors, skul, sqr};
pub use api::least_squares::{lstsq, lstsq_with_report, pinv, pinv_with_report};
pub use api::solve::{solve, solve_with_report};
pub use api::split::{Split, brsi, rsi};
pub use api::traits::{Determinant, Inverse, Solve};
#[doc(hidden)]
pub use check::limits::RATIO_LIMIT;
pub use factor::{Form, Pivoting};
pub use matcore::{
    Complex, Error, Field, Float, Fp, One, Permutation, Real, Ring, Triangle, VectorOrMatrix, Zero,
    norm1,
};
pub use ndarray;
pub use options::{Acceptance, Method, Options, Structure};
pub use report::{Cause, Recognized, Report, Retry};
pub use strassen::Strassen;
pub use triinv;
