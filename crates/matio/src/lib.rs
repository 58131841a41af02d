#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod access;
mod archive;
mod available;
mod data;
mod error;
#[doc(hidden)]
pub mod exact;
#[doc(hidden)]
pub mod labels;
mod lines;
mod market;
mod memory;
mod note;
#[doc(hidden)]
pub mod npy;
mod number;
mod options;
#[doc(hidden)]
pub mod output;
mod range;
mod read;
mod shape;
mod table;
#[cfg(feature = "workbooks")]
mod workbook;
mod write;

#[doc(hidden)]
pub use available::available;
pub use data::{Contents, Data, Element, Kind, Scalar};
pub use error::{Error, ErrorKind, Result};
pub use ndarray;
pub use note::{Note, NoteKind};
pub use num_complex::Complex;
pub use options::{
    Blank, Decimal, Delimiter, Format, Half, Integers, Labels, Options, Parentheses, Setting,
};
pub use range::CellRange;
pub use read::{read, read_from};
#[doc(hidden)]
pub use shape::leading_sizes;
#[doc(hidden)]
pub use write::Text;
pub use write::{write, write_to};
