//! Entries as a file spells them, for exact arithmetic. It serves `matinv`, and may change in any release.

use crate::memory;
use crate::number::{self, Range};
use crate::{Data, Result};

/// A number that the float at its place only approximates. Several at one place add up.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    /// The row and the column.
    pub place: (usize, usize),
    /// Like `-12`, `1.5e-3`, `1/3` or `nan`.
    pub text: Box<str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Multiply,
    Divide,
}

/// A number that stands before or after a matrix, and applies to every entry.
#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    /// Like `-12` or `1.5e-3`. It is finite, and not zero.
    pub text: Box<str>,
    pub operation: Operation,
}

impl Factor {
    pub(crate) fn new(text: &str, operation: Operation) -> Self {
        Self { text: text.replace(['d', 'D'], "e").into(), operation }
    }

    pub(crate) fn value(&self) -> f64 {
        number::real(&self.text, Range::Float).unwrap_or(f64::NAN)
    }
}

/// About what an entry takes as a term and then as a fraction, without the digits of a long one.
pub(crate) type Footprint = [u8; 128];

/// The terms so far, by their index in the memory of the array.
#[derive(Default)]
pub(crate) struct Terms(pub Vec<(usize, Box<str>)>);

impl Terms {
    pub(crate) fn add(&mut self, index: usize, text: &str) -> Result<()> {
        let mut copy = String::new();
        memory::append(&mut copy, text)?;
        memory::push(&mut self.0, (index, copy.into()))
    }

    /// Gives each term its new index, and drops those that have none.
    pub(crate) fn renumber(&mut self, index: impl Fn(usize) -> Option<usize>) {
        self.0.retain_mut(|(at, _)| index(*at).map(|new| *at = new).is_some());
    }

    /// Sorted by place. Only a vector or a matrix of `f64` has any.
    pub(crate) fn placed(mut self, data: &Data) -> Vec<Term> {
        let Data::F64(array) = data else { return Vec::new() };
        let (rows, cols) = (array.shape()[0], array.shape().get(1).copied().unwrap_or(1));
        let place = |at| {
            if array.is_standard_layout() { (at / cols, at % cols) } else { (at % rows, at / rows) }
        };
        self.0.sort_by_key(|term| term.0);
        self.0.into_iter().map(|(at, text)| Term { place: place(at), text }).collect()
    }
}
