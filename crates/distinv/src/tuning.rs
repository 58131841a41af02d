//! The block sizes of the distributed elimination, each with its reason.

/// Most columns in a panel of the elimination across ranks: one pass of a plain product.
pub(crate) const DISTRIBUTED_PANEL: usize = 256;

/// Columns that each thread updates between two calls that let MPI move the next panel.
pub(crate) const NUDGE_COLS: usize = 512;

/// Entries of each row that move between ranks together: enough to read memory at full speed.
pub(crate) const MOVED_COLS: usize = 128;

/// Entries of each column that move together. Their rows stay in L2 meanwhile.
pub(crate) const MOVED_ROWS: usize = 16;

/// Most columns of a panel that are eliminated one by one. Wider panels are halved recursively.
pub(crate) const PANEL_LEAF: usize = 8;
