//! The block sizes of the factorizations, each with its reason.

/// Most rows eliminated one by one. With 8 rows of order 8192 the panel still fits in L2.
pub const ELIMINATION_LEAF: usize = 8;

/// A block above this size has probably left L2, so its rows are prefetched before their columns are exchanged.
pub const PREFETCHED_SWAP_BYTES: usize = 512 << 10;

/// Columns in one block of Householder reflectors: deep enough for full-speed products, while
/// the extra work for the block's triangular factor stays small.
pub const REFLECTOR_BLOCK: usize = 96;

/// Most Householder reflectors made one by one.
pub const REFLECTOR_LEAF: usize = 8;

/// Columns in a panel of QR with column pivoting. Half of its work is a product with a vector whatever
/// the width, and the other half is at full speed from here.
pub const PIVOTED_PANEL: usize = 32;

/// Rows in a panel of LDLᴴ. Each candidate for a pivot is brought up to date from the whole panel, which
/// must stay in L2, while a shallower one would leave the products waiting for memory.
pub const SYMMETRIC_PANEL: usize = 64;

/// Up to this order, the last step of an inversion sets all of L aside at once.
pub const ONE_PANEL_ORDER: usize = 64;
