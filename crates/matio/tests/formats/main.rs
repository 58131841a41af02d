//! Every format, read and written through the public interface.

mod archives;
mod dialects;
mod files;
mod market;
mod npy;
mod pasted;
mod properties;
mod stated;
mod tables;
#[cfg(feature = "workbooks")]
mod workbooks;
