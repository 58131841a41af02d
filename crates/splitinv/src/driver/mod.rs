//! One driver for each job. Like LAPACK's gesvx, each equilibrates, factors, estimates the condition
//! number, solves and refines, in that order.
//!
//! `route.rs` chooses the algorithm, and `retry.rs` says what follows an attempt that fails its check. Â = R·A·C is
//! the equilibrated matrix. Scalars that are not floats are exact, and are neither equilibrated nor checked.

pub(crate) mod batch;
pub(crate) mod brsi;
mod columns;
pub(crate) mod determinant;
pub(crate) mod distributed;
mod factor;
pub(crate) mod in_place;
pub(crate) mod inverse;
pub(crate) mod inverse_factors;
pub(crate) mod kept;
pub(crate) mod least_squares;
mod mixed;
mod retry;
pub(crate) mod route;
mod small;
pub(crate) mod solve;
pub(crate) mod updated;

use matcore::Result;

use crate::Report;

/// A result with its report.
pub(crate) type Reported<R> = Result<(R, Report)>;

/// A result with the estimate of its relative error.
pub(crate) type Estimated<R> = Result<(R, f64)>;
