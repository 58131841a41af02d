#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod card;
mod error;
mod sequence;
mod series;
mod text;

pub use card::{Card, Step};
pub use error::{Error, Fault, ReadError};
pub use sequence::Sequence;
pub use series::{Sequences, Series};
