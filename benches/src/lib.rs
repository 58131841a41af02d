#![doc = include_str!("../README.md")]

mod error;
pub mod flint;
pub mod openblas;
pub mod probe;
pub mod race;
#[cfg(feature = "mpi")]
pub mod ranks;
#[cfg(doctest)]
mod readme;
pub mod schedule;
mod wheel;

pub use error::{Error, Result};
