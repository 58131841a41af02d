#![doc = include_str!("../README.md")]

pub mod allocator;
pub mod count;
mod error;
pub mod flint;
mod gauss_jordan;
pub mod inputs;
pub mod mpirun;
pub mod openblas;
pub mod probe;
pub mod race;
#[cfg(feature = "mpi")]
pub mod ranks;
#[cfg(doctest)]
mod readme;
pub mod survey;
pub mod sweep;
mod wheel;

pub use error::{Error, Result};
pub use gauss_jordan::gauss_jordan;
