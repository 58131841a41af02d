#![doc = include_str!("../README.md")]

pub mod allocator;
pub mod count;
mod error;
pub mod flint;
mod gauss_jordan;
pub mod inputs;
pub mod openblas;
pub mod probe;
pub mod race;
#[cfg(doctest)]
mod readme;
pub mod sweep;
mod wheel;

pub use error::{Error, Result};
pub use gauss_jordan::gauss_jordan;
