//! The block sizes of this crate, each with its reason.

use strassen::engine::tuning::{l2_bytes, parallel_order};

/// Smaller diagonal blocks of a block triangular matrix are joined up to this order, and worked on as
/// one. That wastes some arithmetic on zeros, and keeps the products deep.
pub(crate) const JOINED_ORDER: usize = 128;

/// Whether Gauss-Jordan elimination beats the recursion at this order. It reads the whole matrix for
/// every eight columns, so that must about fit in L2, and it takes one thread.
pub(crate) fn is_small_order<T: matcore::Ring>(n: usize) -> bool {
    n <= parallel_order::<T>().clamp(256, 384) && n * n * size_of::<T>() <= l2_bytes() * 5 / 4
}

/// The same for a triangle, on which it does six times the work that is needed.
pub(crate) const SMALL_TRIANGLE_ORDER: usize = 48;

/// The same for a solve, on which it does three times the work, but spares the estimate of the condition.
pub(crate) const SMALL_SOLVE_ORDER: usize = 80;

/// Rows that a refinement takes together: enough for full-speed products.
pub(crate) const REFINED_ROWS: usize = 240;
