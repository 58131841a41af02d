//! Tells whether a first row or column of numbers may be labels, which needs the whole table.

use super::cells::Cell;
use crate::number::is_integer;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Entries,
    /// Entries, but the user should hear of it.
    Noteworthy,
    Ambiguous,
}

/// What is known about a first row or a first column.
#[derive(Default)]
pub(super) struct Edge {
    len: usize,
    /// The first and the last integer, while the cells are increasing integers.
    range: Option<(u64, u64)>,
    /// Whether a cell off this edge is written as an integer too.
    integers_elsewhere: bool,
    /// Whether such a cell could be a year.
    years_elsewhere: bool,
    /// Whether such a cell has a decimal mark, which no exact result has.
    marks_elsewhere: bool,
    /// False while every cell on it is like `3/2024`, `5%` or `(1)`, and none off it.
    is_alike: bool,
}

const YEARS: std::ops::RangeInclusive<u64> = 1900..=2100;

fn is_like_label(cell: &Cell) -> bool {
    let is_year =
        |part: &str| part.len() == 4 && (part.starts_with("19") || part.starts_with("20"));
    cell.text.contains('%')
        || super::marks::enclosed(cell.text).is_some()
        || cell.text.split_once('/').is_some_and(|(p, q)| is_year(p) || is_year(q))
}

impl Edge {
    pub(super) fn extend(&mut self, cells: &[Cell]) {
        for cell in cells {
            self.range = match (self.range, cell.text.parse()) {
                (_, Ok(n)) if self.len == 0 => Some((n, n)),
                (Some((first, last)), Ok(n)) if n > last => Some((first, n)),
                _ => None,
            };
            self.len += 1;
            self.is_alike = self.is_alike || !is_like_label(cell);
        }
    }

    pub(super) fn compare_with(&mut self, others: &[Cell]) {
        self.is_alike = self.is_alike || others.iter().any(is_like_label);
        if self.has_years() {
            let is_year = |cell: &Cell| cell.text.parse().is_ok_and(|n| YEARS.contains(&n));
            self.years_elsewhere = others.iter().any(is_year);
            self.marks_elsewhere |= others.iter().any(|cell| cell.text.contains(['.', ',']));
        }
        if self.range.is_some() && !self.integers_elsewhere {
            self.integers_elsewhere = others.iter().any(|cell| is_integer(cell.text));
        }
    }

    /// Whether it alone has cells like `3/2024` or `50%`, which may be dates or quantiles.
    pub(super) fn is_spelled_apart(&self) -> bool {
        !self.is_alike
    }

    /// Whether it alone has years, in their order.
    fn has_years(&self) -> bool {
        let are_years = |(first, last)| YEARS.contains(&first) && YEARS.contains(&last);
        self.range.is_some_and(are_years) && !self.years_elsewhere
    }

    fn counts_from(&self, base: u64) -> bool {
        self.range.is_some_and(|range| range == (base, base + self.len as u64 - 1))
    }

    /// Whether the cells are 0, 1, ... or 1, 2, ...
    pub(super) fn counts(&self) -> bool {
        self.len >= 2 && (self.counts_from(0) || self.counts_from(1))
    }

    /// Judges the edge of a table that is `depth` cells deep, the edge included.
    pub(super) fn verdict(&self, depth: usize) -> Verdict {
        let has_years =
            self.has_years() && self.len >= 2 && (depth != self.len || self.marks_elsewhere);
        if depth >= 2 && ((!self.is_alike && depth != self.len) || has_years) {
            return Verdict::Ambiguous;
        }
        if depth < 2 || self.range.is_none() {
            return Verdict::Entries;
        }
        let from_zero = self.counts_from(0);
        let stands_out = !self.integers_elsewhere;
        let square_without = self.len >= 2 && depth == self.len + 1;
        let square = depth == self.len;
        if square_without && (from_zero || stands_out)
            || !square && stands_out && (from_zero || self.counts())
        {
            Verdict::Ambiguous
        } else if from_zero && (stands_out || !square) {
            Verdict::Noteworthy
        } else {
            Verdict::Entries
        }
    }
}
