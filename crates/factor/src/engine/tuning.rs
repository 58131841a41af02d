//! The block sizes and thresholds of the factorizations, each with its reason.

/// The most rows that unblocked LU takes. With 8 rows of order 8192 the panel still fits in L2.
pub const ELIMINATION_LEAF: usize = 8;

/// A block above this size has probably left L2, so its rows are prefetched before their columns are exchanged.
pub const PREFETCHED_SWAP_BYTES: usize = 512 << 10;

/// Columns in one block of Householder reflectors: deep enough for full-speed products, while
/// the extra work for the block's triangular factor stays small.
pub const REFLECTOR_BLOCK: usize = 96;

/// The most columns that unblocked Householder QR takes.
pub const REFLECTOR_LEAF: usize = 8;

/// Columns in a panel of QR with column pivoting. Half of its work is in `gemv` whatever the width, and
/// the other half, in `gemm`, reaches full speed at this width.
pub const PIVOTED_PANEL: usize = 32;

/// Rows in a panel of LDLᴴ. Each pivot candidate is updated from the whole panel, which must therefore
/// stay in L2. With fewer rows the trailing update would be limited by memory bandwidth.
pub const SYMMETRIC_PANEL: usize = 64;

/// Up to this order, the last step of an inversion from LU copies all of L to the workspace at once.
pub const ONE_PANEL_ORDER: usize = 64;

/// Rows in a panel of a band. The triangles of a wider panel add arithmetic on zeros, and the products of a
/// narrower one are too shallow for full speed.
pub const BAND_PANEL: usize = 48;

/// Rows of the inverse of a band matrix that one thread solves for at a time: enough to repay packing the factors.
pub const BAND_STRIP: usize = 96;

/// The recurrence for the inverse of a positive definite band is used if it magnifies rounding errors by at most this
/// times the square root of the number of panels. Errors that only add up, as for a Laplacian, stay below that.
pub const RECURRENCE_GROWTH: f64 = 4.0;

/// From this many factored rows, LU looks ahead in the rows below them. Fewer leave too small an update to overlap.
pub const LOOK_AHEAD_ROWS: usize = 32;

/// Rows in a block of a tall matrix with `n` columns, for its Gram matrix and its residuals. A thin block stays in L1, and
/// a wider one is deep enough for full-speed products.
pub fn gram_block(n: usize) -> usize {
    (2048 / n).max(256).next_multiple_of(16)
}

/// The same for Householder QR. The block stays in L2, unless the triangle above it would then add over an eighth to the work.
pub fn reflector_block(n: usize) -> usize {
    (32_768 / n).max(8 * n)
}

/// Up to this many columns a Gram matrix is formed by gemv, since the tiles of a product would be mostly empty or below the diagonal.
pub const GEMV_GRAM_COLUMNS: usize = 32;

/// Up to this many rows a product with a block of a tall matrix is formed by gemv, which packs nothing.
pub const GEMV_ROWS: usize = 8;
