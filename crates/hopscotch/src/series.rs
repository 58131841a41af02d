//! The series H(a, b) and its lazy iterator.

use std::iter::FusedIterator;

use crate::{Error, Sequence};

/// The Hopscotch series H(a, b): every increasing path from a to b. H(a, a) is empty.
///
/// A series is only its two ends. Its sequences are made one at a time by [`iter`](Self::iter).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Series {
    start: usize,
    end: usize,
}

impl Series {
    /// H(`start`, `end`), in O(1).
    ///
    /// # Errors
    /// [`Error::Endpoints`] unless 1 ≤ `start` ≤ `end`.
    pub fn new(start: usize, end: usize) -> Result<Self, Error> {
        if start == 0 || start > end {
            return Err(Error::Endpoints { start, end });
        }
        Ok(Self { start, end })
    }

    /// The index a at which every sequence starts.
    pub fn start(self) -> usize {
        self.start
    }

    /// The index b at which every sequence ends.
    pub fn end(self) -> usize {
        self.end
    }

    /// The number of sequences, 2^(b−a−1), in O(1), or `None` when it does not fit in a `u128`.
    pub fn count(self) -> Option<u128> {
        (self.end - self.start).checked_sub(1).map_or(Some(0), power_of_two)
    }

    /// H(a + `shift`, b + `shift`), in O(1): the same sequences in the same order, with `shift` added to each index.
    ///
    /// # Errors
    /// [`Error::Shift`] when b + `shift` does not fit in a `usize`.
    pub fn translate(self, shift: usize) -> Result<Self, Error> {
        let end = self.end.checked_add(shift).ok_or(Error::Shift { end: self.end, shift })?;
        Ok(Self { start: self.start + shift, end })
    }

    /// The sequences, fewest indices removed first, ties in lexicographic order of the removed indices.
    ///
    /// Each costs time and memory in proportion to the number of indices that it leaves out.
    pub fn iter(self) -> Sequences {
        let Self { start, end } = self;
        Sequences { next: (start < end).then(|| Sequence { start, end, removed: Vec::new() }) }
    }

    /// The sequences of the card for `beta`, in order.
    pub(crate) fn of_card(beta: usize) -> impl Iterator<Item = Sequence> {
        (2..=beta).flat_map(|end| Self { start: 1, end })
    }
}

pub(crate) fn power_of_two(exponent: usize) -> Option<u128> {
    1u128.checked_shl(exponent.try_into().ok()?)
}

impl IntoIterator for Series {
    type Item = Sequence;
    type IntoIter = Sequences;

    fn into_iter(self) -> Sequences {
        self.iter()
    }
}

/// The lazy iterator made by [`Series::iter`].
#[derive(Clone, Debug)]
pub struct Sequences {
    next: Option<Sequence>,
}

impl Iterator for Sequences {
    type Item = Sequence;

    fn next(&mut self) -> Option<Sequence> {
        let next = self.next.as_mut()?;
        let current = next.clone();
        if !next.advance() {
            self.next = None;
        }
        Some(current)
    }
}

impl FusedIterator for Sequences {}
