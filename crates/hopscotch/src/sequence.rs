//! One increasing path.

use std::fmt;

/// One increasing path ⟨a, …, b⟩ of a [`Series`](crate::Series).
///
/// It stores the indices that it leaves out, so the first sequences of a very long series are small.
/// It prints as its indices separated by spaces.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sequence {
    pub(crate) start: usize,
    pub(crate) end: usize,
    /// Increasing, and strictly between `start` and `end`.
    pub(crate) removed: Vec<usize>,
}

impl Sequence {
    /// The indices that the path visits, both ends included, in O(b − a) in all.
    pub fn indices(&self) -> impl Iterator<Item = usize> + '_ {
        let mut removed = self.removed.iter().peekable();
        (self.start..=self.end).filter(move |index| removed.next_if_eq(&index).is_none())
    }

    /// The hops `(from, to)` between consecutive indices, in O(b − a) in all.
    pub fn hops(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let mut from = self.start;
        self.indices().skip(1).map(move |to| (std::mem::replace(&mut from, to), to))
    }

    /// The number of hops, in O(1). Its parity is the sign of the path in the inverse.
    pub fn depth(&self) -> usize {
        self.end - self.start - self.removed.len()
    }

    /// Moves to the next sequence of the series, or returns `false` after the last.
    pub(crate) fn advance(&mut self) -> bool {
        let count = self.removed.len();
        // The last removed index that can move right and leave room for those after it.
        let movable = (0..count).rfind(|&i| self.removed[i] < self.end - (count - i));
        let (position, first) = match movable {
            Some(i) => (i, self.removed[i] + 1),
            None if self.depth() == 1 => return false,
            None => {
                self.removed.push(0);
                (0, self.start + 1)
            }
        };
        for (offset, index) in self.removed[position..].iter_mut().enumerate() {
            *index = first + offset;
        }
        true
    }
}

impl fmt::Display for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.start)?;
        self.indices().skip(1).try_for_each(|index| write!(f, " {index}"))
    }
}
