//! Fast, checked dense matrix inversion for ndarray, in pure Rust.
