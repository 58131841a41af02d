#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

#[cfg(feature = "mpi")]
mod arguments;
#[cfg(feature = "mpi")]
mod comm;
#[cfg(feature = "mpi")]
mod elimination;
#[cfg(feature = "mpi")]
mod grid;
#[cfg(feature = "mpi")]
mod inverse;
mod layout;
#[cfg(feature = "mpi")]
mod outcome;
#[cfg(feature = "program")]
#[doc(hidden)]
pub mod parts;
#[cfg(feature = "mpi")]
#[doc(hidden)]
pub mod redistribute;
#[cfg(feature = "mpi")]
mod tuning;

#[cfg(feature = "mpi")]
pub use inverse::{Options, inv, inv_with_report};
pub use layout::Layout;
#[cfg(feature = "mpi")]
pub use mpi;
pub use ndarray;
pub use splitinv::{Acceptance, Complex, Error, Float, Report};
