#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod budget;
mod cleared;
mod entry;
mod image;
mod lifting;
mod modular;
mod multimodular;
mod numeral;
mod primes;
mod progress;
mod quotient;
mod rational;
mod reconstruct;
mod residue;
mod route;
mod tree;

pub use entry::Entry;
pub use matcore::{Error, VectorOrMatrix};
pub use modular::Modulus;
pub use ndarray;
pub use num_bigint::BigInt;
pub use num_rational::BigRational;
#[doc(hidden)]
pub use numeral::Numeral;
pub use quotient::Quotient;
pub use rational::{Options, det, inv, solve};

/// An engine that shares work among the current thread pool, or runs it serially if no thread can be started.
fn threads() -> strassen::engine::Engine<residue::Residue> {
    strassen::engine::Engine::for_passes(usize::MAX)
}
