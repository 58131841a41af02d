//! The block sizes of the distributed elimination, each with its reason.

/// The most columns in a panel of the elimination: as many as a plain matrix product takes in one pass.
pub(crate) const MAX_PANEL: usize = 256;

/// The columns that each thread updates between two calls that let MPI progress the broadcast of the next panel.
pub(crate) const POLL_COLS: usize = 512;

/// The entries of each row that move between ranks together: enough to read memory at full speed.
pub(crate) const MOVED_COLS: usize = 128;

/// The entries of each column that move between ranks together: few enough that their rows stay in the L2 cache.
pub(crate) const MOVED_ROWS: usize = 16;

/// The most columns of a panel that are eliminated one by one. Wider panels are halved recursively.
pub(crate) const PANEL_LEAF: usize = 8;
