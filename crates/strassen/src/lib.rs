#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub mod engine;
mod options;
mod products;

pub use matcore::{Complex, Diagonal, Error, Fp, One, Ring, Side, Triangle, Zero};
pub use ndarray;
pub use options::{Options, Strassen};
pub use products::{pff, pff_add, ptf, ptt, pul};
