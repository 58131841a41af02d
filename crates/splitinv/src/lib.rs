#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

// Each module imports only those that are listed after it.
mod api;

mod driver;

mod methods;

mod structure;

mod check;

mod scale;

mod options;
mod pattern;
mod report;
mod results;
mod tuning;

/// The lane kernel, so that a test can choose its instruction set. It may change in any release.
#[doc(hidden)]
pub mod lanes {
    pub use crate::methods::Goal;
    pub use crate::methods::lanes::{MAX_ORDER, Stack};
}

/// The driver for a matrix on a process grid, for `distinv`. It may change in any release.
#[doc(hidden)]
pub mod distributed {
    pub use crate::check::{Demands, Detail, Evidence};
    pub use crate::driver::distributed::{Accepted, invert};
    pub use crate::scale::grid::ProcessGrid;
}

pub use api::any_rank::{dependent_columns, lstsq_any_rank, pinv_any_rank};
pub use api::batch::{
    Batch, det_batch, det_batch_with_reports, inv_batch, inv_batch_with_reports, sln_det_batch,
    solve_batch, solve_batch_with_reports,
};
#[cfg(feature = "_benchmarks")]
#[doc(hidden)]
pub use api::benchmarks;
pub use api::brsi::brsi;
pub use api::determinant::{det, det_with_report, sln_det};
pub use api::factorization::{Factorization, factorize, rcond};
pub use api::fixed;
pub use api::inverse::{inv, inv_into, inv_to, inv_with_report};
pub use api::inverse_factors::{skul, sqr};
pub use api::least_squares::{lstsq, lstsq_with_report, pinv, pinv_with_report};
pub use api::rsi::rsi;
pub use api::solve::{solve, solve_with_report};
pub use api::traits::{Determinant, Inverse, Solve};
pub use api::updatable::UpdatableInverse;
#[doc(hidden)]
pub use check::{Detail, limits::RATIO_LIMIT};
pub use factor::{Cholesky, Form, Pivoting};
pub use matcore::{
    Complex, Error, Field, Float, Fp, One, Permutation, Real, Ring, Triangle, VectorOrMatrix, Zero,
    norm1,
};
pub use ndarray;
pub use options::{Acceptance, Method, Options, Precision, Structure};
#[doc(hidden)]
pub use report::Path;
pub use report::{Bandwidth, Cause, Recognized, Report, Retry};
pub use results::{Det, Ranked, SkulFactors, Split, SqrFactors};
pub use strassen::Strassen;
pub use triinv;
