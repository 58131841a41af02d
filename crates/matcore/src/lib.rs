#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod float;
mod norm;
mod permutation;
mod prime_field;
mod scalar;
mod shape;

pub use error::{Error, Result};
pub use float::{Float, Real};
pub use ndarray;
pub use norm::norm1;
pub use num_complex::Complex;
pub use num_traits::{One, Zero};
pub use permutation::Permutation;
pub use prime_field::Fp;
pub use scalar::{Field, Ring};
pub use shape::{Diagonal, Side, Triangle, VectorOrMatrix};

#[doc(hidden)]
pub mod internal;
