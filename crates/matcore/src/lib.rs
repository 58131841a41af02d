//! Scalar traits, prime fields and the error type shared by the splitinv crates.
