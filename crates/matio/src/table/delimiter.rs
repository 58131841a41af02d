//! Tells the delimiter from the first lines of a table, and makes a grid with it.

use super::cells::{self, Cell, Class, Row, Spellings, width};
use super::marks;
use super::source::{Line, Source};
use crate::{Decimal, Delimiter, Error, Options, Result, Setting, number};

pub(super) const COMMA_DOUBT: &str = "its commas may separate cells or be part of a number";

/// The bytes of a line that are enough to tell its delimiter.
const TELLING_BYTES: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub(super) delimiter: Delimiter,
    /// The delimiter is the comma, but the lines read as well with commas inside numbers.
    pub(super) contested: bool,
}

impl Choice {
    /// The delimiter that is stated, or else the one that makes the most lines rows of numbers.
    pub(super) fn new(lines: &[Line], source: &Source, options: &Options) -> Result<Self> {
        if let Some(delimiter) = options.delimiter.or(source.grid.delimiter()) {
            return Ok(Self { delimiter, contested: false });
        }
        let start = |line, delimiter| start(line, delimiter, options);
        let grid = |delimiter| lines.iter().map(move |line| start(line, delimiter));
        let score = |delimiter, is_strict| score(grid(delimiter), delimiter, is_strict);
        let spaces = score(Delimiter::Whitespace, true).unwrap_or(0);
        let (mut delimiter, mut best) = (Delimiter::Whitespace, spaces);
        // In a tie the later one wins, being less likely to occur within a cell.
        for next in [Delimiter::Comma, Delimiter::Bar, Delimiter::Semicolon, Delimiter::Tab] {
            let wins_ties = next != Delimiter::Comma || options.decimal != Some(Decimal::Comma);
            if let Some(rows) = score(next, true).filter(|&n| n + usize::from(wins_ties) > best) {
                (delimiter, best) = (next, rows);
            }
        }
        let doubt = match delimiter {
            Delimiter::Comma => grid(delimiter).find_map(|row| Some((split_number(&row)?, row))),
            Delimiter::Whitespace if score(Delimiter::Tab, false) == Some(best) => {
                let cause = "its spaces may separate cells or thousands";
                let spaced = |row: &Row| {
                    row.cells
                        .iter()
                        .copied()
                        .find(has_spaced_digits)
                        .map(|cell| Error::ambiguous(cell.text, cause, Setting::Delimiter))
                };
                grid(Delimiter::Tab).find_map(|row| Some((spaced(&row)?, row)))
            }
            _ => None,
        };
        if let Some((error, row)) = doubt {
            return Err(error.on_line(row.line.number));
        }
        let has_comma = |row: Row| row.cells.iter().any(|cell| cell.text.contains(','));
        let is_tied = delimiter == Delimiter::Comma && best == spaces && best > 0;
        // `New York 63,70` is no row between spaces, but its comma is in as much doubt.
        let ends_in_integer =
            |cell: &Cell| cell.text.rsplit(' ').next().is_some_and(number::is_integer);
        let is_cut = |Row { cells, .. }: Row| match &cells[..] {
            [label, last] if last.is_number() => {
                !label.quoted && ends_in_integer(label) && ends_in_integer(last)
            }
            cells => !cells.iter().any(Cell::is_number),
        };
        let are_cut = delimiter == Delimiter::Comma && best > spaces && grid(delimiter).all(is_cut);
        Ok(Self {
            delimiter,
            contested: are_cut || (is_tied && grid(Delimiter::Whitespace).any(has_comma)),
        })
    }

    pub(super) fn split(self, line: &Line) -> Result<Row<'_>> {
        cells::split(line, &line.text, self.delimiter)
    }

    pub(super) fn split_all<'a>(
        self,
        lines: impl IntoIterator<Item = &'a Line>,
    ) -> Result<Vec<Row<'a>>> {
        lines.into_iter().map(|line| self.split(line)).collect()
    }
}

/// The first cells of a line, with numbers in the place of marked entries.
fn start<'a>(line: &'a Line, delimiter: Delimiter, options: &Options) -> Row<'a> {
    let end = (TELLING_BYTES..).find(|&at| at >= line.text.len() || line.text.is_char_boundary(at));
    let text = line.text.get(..end.unwrap_or(0)).unwrap_or(&line.text);
    let mut row = cells::split(line, text, delimiter).unwrap_or(Row::empty(line));
    row.cells.truncate(row.cells.len().saturating_sub(usize::from(text.len() < line.text.len())));
    row.cells.iter_mut().for_each(|cell| *cell = marks::stand_in(*cell, options));
    row
}

/// How many of `rows` are rows of numbers, or `None` if the delimiter stands beside no number. Unless it `is_strict`,
/// spaces may separate thousands.
fn score<'a>(
    rows: impl DoubleEndedIterator<Item = Row<'a>>,
    delimiter: Delimiter,
    is_strict: bool,
) -> Option<usize> {
    let (mut count, mut occurs, mut has_labels) = (0, false, None);
    for Row { line, cells, comment } in rows.rev() {
        let Some(last) = cells.iter().rposition(Cell::is_number) else { continue };
        // `1 234;` is a row that ends in a semicolon, not a cell that holds a thousand.
        let is_strict = is_strict && (delimiter != Delimiter::Semicolon || width(&cells) < 2);
        let first = cells.iter().position(|cell| !cell.text.is_empty()).unwrap_or(0);
        // Above rows without labels, a line like `Matrix 1` is a title.
        let has_labels = *has_labels.get_or_insert(!cells[first].is_number());
        let fits = |(at, cell): (usize, &Cell)| match cell.class(Spellings::All) {
            Class::Empty => true,
            Class::Number => !(is_strict && has_spaced_digits(cell)),
            _ => {
                let is_text = cell.is_word()
                    || (delimiter != Delimiter::Whitespace
                        && cell.text.contains(char::is_alphabetic));
                let is_whole = cell.quoted
                    || !cell.text.contains([';', '\t'])
                        && (delimiter != Delimiter::Whitespace || !cell.text.contains(','));
                is_text && is_whole && (at > last || (at == first && has_labels))
            }
        };
        // Spaces must not make a remark or a comment of what another delimiter parts into cells.
        let has_cells = comment.replace(", ", " ").contains(cells::SEPARATORS)
            || (width(&cells) > last + 1 && line.text.contains('\t'));
        let is_row = cells.iter().enumerate().all(fits)
            && !(has_cells && delimiter == Delimiter::Whitespace);
        occurs |= width(&cells) >= 2 || (is_row && cells.len() >= 2) || cells.len() > 2;
        count += usize::from(is_row);
    }
    (occurs || delimiter == Delimiter::Whitespace).then_some(count)
}

/// Whether a plain space stands between two digits outside quotes.
pub(super) fn has_spaced_digits(cell: &Cell) -> bool {
    let spaced = |w: &[u8]| w[1] == b' ' && w[0].is_ascii_digit() && w[2].is_ascii_digit();
    !cell.quoted && cell.text.as_bytes().windows(3).any(spaced)
}

/// The error for `1,000` and `3,05`: no program writes the cell `000` or `05` after the cell `1`.
fn split_number(Row { cells, .. }: &Row) -> Option<Error> {
    let padded = |text: &str| matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let pair = cells.windows(2).find(|pair| {
        number::is_integer(pair[0].text) && !padded(pair[0].text) && padded(pair[1].text)
    })?;
    let value = format!("{:.48},{:.48}", pair[0].text, pair[1].text);
    let is_plain = cells.iter().all(|cell| !cell.quoted && cell.is_number());
    is_plain.then(|| Error::ambiguous(&value, COMMA_DOUBT, Setting::Delimiter))
}
