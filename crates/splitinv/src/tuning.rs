//! The block sizes of this crate, each with its reason. `driver/route.rs` has the orders that choose an algorithm.

/// Smaller diagonal blocks of a block triangular matrix are joined up to this order, and worked on as
/// one. That wastes some arithmetic on zeros, and keeps the products deep.
pub(crate) const JOINED_ORDER: usize = 128;

/// Rows that a refinement takes together: enough for full-speed products.
pub(crate) const REFINED_ROWS: usize = 240;

/// Members of a stack in one task of the lane kernel. They take some microseconds, and stay in cache if
/// they must be copied.
pub(crate) const LANES_CHUNK: usize = 16 * strassen::engine::MAX_LANES;

/// The right-hand sides in one task of LU in cache. They stay in L2 until they have been tested.
pub(crate) const SOLVED_COLUMNS: usize = 256;

/// Up to this order an inverse for a buffer of any layout is made on the stack. Beyond it, an allocation costs little beside them.
pub(crate) const STACK_ORDER: usize = 8;

/// From this order a sparse matrix or diagonal block is searched for a band. Below it, a search in vain could take more
/// than a tenth of the time of the inverse, and a band gains little.
pub(crate) const BAND_ORDER: usize = 256;
const _: () = assert!(BAND_ORDER > JOINED_ORDER);

/// A matrix is sparse if at most one in this many entries is not zero. With more, gathering them takes longer than
/// a dense product, and no band is narrow enough.
pub(crate) const SPARSE_SHARE: usize = 4;

/// The most breadth-first searches for one ordering. Two or three nearly always find an end of the graph, and the
/// limit keeps any pattern from making the search slow.
pub(crate) const ORDERING_SEARCHES: usize = 4;

/// Up to this order kept factors always keep their matrix too, by which the small entries of a solution are refined. The
/// copy takes at most 256 KiB.
pub(crate) const KEPT_MATRIX_ORDER: usize = 128;
