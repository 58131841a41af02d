//! Tells the delimiter from the first lines of a table.

use super::cells::{Cell, Class, Spellings, split, width};
use super::marks;
use super::source::Line;
use crate::{Decimal, Delimiter, Error, Options, Result, Setting, number};

pub(super) const COMMA_DOUBT: &str = "its commas may separate cells or be part of a number";

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub(super) delimiter: Delimiter,
    /// The delimiter is the comma, but the lines read as well with commas inside numbers.
    pub(super) contested: bool,
}

/// Excel's first line `sep=;`.
pub(super) fn declared(line: &str) -> Option<Delimiter> {
    match line.trim_matches('"').strip_prefix("sep=")?.chars().next()? {
        ',' => Some(Delimiter::Comma),
        ';' => Some(Delimiter::Semicolon),
        '\t' => Some(Delimiter::Tab),
        '|' => Some(Delimiter::Bar),
        ' ' => Some(Delimiter::Whitespace),
        _ => None,
    }
}

/// The delimiter that makes the most lines rows of numbers.
pub(super) fn detect(sample: &[Line], spellings: Spellings, options: &Options) -> Result<Choice> {
    let spaces = score(sample, spellings, Delimiter::Whitespace, options)?.unwrap_or(0);
    let (mut delimiter, mut best) = (Delimiter::Whitespace, spaces);
    // In a tie the later one wins, being less likely to occur within a cell.
    for candidate in [Delimiter::Comma, Delimiter::Bar, Delimiter::Semicolon, Delimiter::Tab] {
        let loses_ties = candidate == Delimiter::Comma && options.decimal == Some(Decimal::Comma);
        match score(sample, spellings, candidate, options)? {
            Some(rows) if rows > best || (rows == best && !loses_ties) => {
                (delimiter, best) = (candidate, rows);
            }
            _ => {}
        }
    }
    if delimiter == Delimiter::Comma {
        refuse_split_numbers(sample, spellings)?;
    }
    Ok(Choice { delimiter, contested: delimiter == Delimiter::Comma && best == spaces && best > 0 })
}

/// How many lines are rows of numbers, or `None` if the delimiter stands beside no number.
fn score(
    sample: &[Line],
    spellings: Spellings,
    delimiter: Delimiter,
    options: &Options,
) -> Result<Option<usize>> {
    let (mut rows, mut occurs) = (0, false);
    for line in sample {
        let mut cells = split(&line.text, delimiter)?;
        cells.iter_mut().for_each(|cell| *cell = marks::stand_in(*cell, options));
        let classes = || cells.iter().map(|cell| cell.class(spellings));
        if !classes().any(|class| class == Class::Number) {
            continue;
        }
        // `1 234;` is a row that ends in a semicolon, not a cell that holds a thousand.
        let spaced = delimiter != Delimiter::Semicolon || width(&cells) < 2;
        let first = cells.iter().position(|cell| !cell.text.is_empty());
        let fits = |(at, cell): (usize, &Cell)| match cell.class(spellings) {
            Class::Empty => true,
            Class::Number => !(spaced && has_spaced_digits(cell)),
            Class::Word => {
                Some(at) == first && (cell.quoted || !cell.text.contains([',', ';', '\t']))
            }
            Class::Suspect => false,
        };
        let is_row = cells.iter().enumerate().all(fits);
        occurs |= width(&cells) >= 2 || (is_row && cells.len() >= 2) || cells.len() > 2;
        rows += usize::from(is_row);
    }
    Ok((occurs || delimiter == Delimiter::Whitespace).then_some(rows))
}

/// Whether a plain space stands between two digits outside quotes.
pub(super) fn has_spaced_digits(cell: &Cell) -> bool {
    let spaced = |w: &[u8]| w[1] == b' ' && w[0].is_ascii_digit() && w[2].is_ascii_digit();
    !cell.quoted && cell.text.as_bytes().windows(3).any(spaced)
}

/// Refuses `1,000` and `3,05`: no program writes the cell `000` or `05` after the cell `1`.
fn refuse_split_numbers(sample: &[Line], spellings: Spellings) -> Result<()> {
    let padded = |text: &str| matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
    for line in sample {
        let cells = split(&line.text, Delimiter::Comma)?;
        if cells.iter().any(|cell| cell.quoted || cell.class(spellings) != Class::Number) {
            continue;
        }
        let is_split = |pair: &&[Cell]| {
            number::is_integer(pair[0].text) && !padded(pair[0].text) && padded(pair[1].text)
        };
        if let Some(pair) = cells.windows(2).find(is_split) {
            let value = format!("{:.48},{:.48}", pair[0].text, pair[1].text);
            let error = Error::ambiguous(&value, COMMA_DOUBT, Setting::Delimiter);
            return Err(error.on_line(line.number));
        }
    }
    Ok(())
}
