//! Blocks of cells, as spreadsheets name them.

use std::fmt;
use std::str::FromStr;

use crate::error::excerpt;
use crate::{Error, ErrorKind};

/// A block of cells, like `B3:M14`: the columns B to M of the rows 3 to 14.
///
/// ```
/// let range: matio::CellRange = "b3:$M$14".parse()?;
/// assert_eq!(range.to_string(), "B3:M14");
/// # Ok::<(), matio::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CellRange {
    /// The first row and column, counted from 0.
    pub(crate) start: [usize; 2],
    /// The last row and column.
    pub(crate) last: [usize; 2],
}

impl CellRange {
    /// The block with these corners, unless it would have no cells.
    pub(crate) fn at(start: [usize; 2], [rows, columns]: [usize; 2]) -> Option<Self> {
        Some(Self {
            start,
            last: [start[0] + rows.checked_sub(1)?, start[1] + columns.checked_sub(1)?],
        })
    }

    pub(crate) fn shape(self) -> [usize; 2] {
        [0, 1].map(|axis| self.last[axis] - self.start[axis] + 1)
    }

    /// The part of this block that starts at `offset` within it and has this `shape`, for the hints of `matinv`.
    #[doc(hidden)]
    pub fn part(self, offset: [usize; 2], shape: [usize; 2]) -> Option<Self> {
        Self::at([0, 1].map(|axis| self.start[axis] + offset[axis]), shape)
    }
}

/// The name of the cell in this row and column, which count from 0.
pub(crate) fn address([row, column]: [usize; 2]) -> String {
    let places = std::iter::successors(Some(column), |column| (column / 26).checked_sub(1));
    let letters = Vec::from_iter(places.map(|place| char::from(b'A' + (place % 26) as u8)));
    format!("{}{}", String::from_iter(letters.iter().rev()), row + 1)
}

/// The row and column of a cell like `B3` or `$b$3`. Five letters are more than any table needs.
fn position(text: &str) -> Option<[usize; 2]> {
    let text = text.trim().strip_prefix('$').unwrap_or(text.trim());
    let (letters, row) = text.split_at(
        text.find(|c: char| !c.is_ascii_alphabetic()).filter(|len| (1..=5).contains(len))?,
    );
    let row = Some(row.strip_prefix('$').unwrap_or(row))
        .filter(|row| !row.starts_with('+'))?
        .parse::<u32>()
        .ok()?;
    let column = letters
        .bytes()
        .fold(0, |column, letter| 26 * column + usize::from(letter.to_ascii_uppercase() - b'@'));
    Some([row.checked_sub(1)? as usize, column - 1])
}

impl FromStr for CellRange {
    type Err = Error;

    /// Takes two opposite corners, or a single cell.
    fn from_str(text: &str) -> Result<Self, Error> {
        let (first, second) = text.split_once(':').unwrap_or((text, text));
        let Some((first, second)) = position(first).zip(position(second)) else {
            return Err(ErrorKind::Unsupported(format!(
                "{:?} is no range of cells like B3:M14",
                excerpt(text)
            ))
            .into());
        };
        let corner =
            |pick: fn(usize, usize) -> usize| [0, 1].map(|axis| pick(first[axis], second[axis]));
        Ok(Self { start: corner(usize::min), last: corner(usize::max) })
    }
}

impl fmt::Display for CellRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}:{}", address(self.start), address(self.last)))
    }
}
