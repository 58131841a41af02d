#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod band;
#[doc(hidden)]
pub mod engine;
mod guard;
mod integer;
mod inverse;
mod options;
mod solve;

pub use band::inv_band;
pub use hopscotch;
pub use integer::{Integer, inv_integer};
pub use inverse::{inv, inv_entry};
pub use matcore::{Complex, Diagonal, Error, Fp, One, Ring, Side, Triangle, VectorOrMatrix, Zero};
pub use ndarray;
pub use options::{Method, Options};
pub use solve::solve;
pub use strassen::Strassen;
