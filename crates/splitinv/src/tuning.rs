//! The block sizes of this crate, each with its reason. `driver/route.rs` has the orders that choose an algorithm.

/// Smaller diagonal blocks of a block triangular matrix are joined up to this order, and worked on as
/// one. That wastes some arithmetic on zeros, and keeps the products deep.
pub(crate) const JOINED_ORDER: usize = 128;

/// Rows that a refinement takes together: enough for full-speed products.
pub(crate) const REFINED_ROWS: usize = 240;

/// Members of a stack in one task of the lane kernel. They take some microseconds, and stay in cache if
/// they must be copied.
pub(crate) const LANES_CHUNK: usize = 16 * strassen::engine::MAX_LANES;

/// Up to this order the fast paths keep their work on the stack. Beyond it, an allocation costs little beside them.
pub(crate) const STACK_ORDER: usize = 8;
