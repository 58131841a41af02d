//! Blank cells that stand for zero, and parentheses that stand for a minus sign.

use std::borrow::Cow;

use super::cells::{Cell, Row, width};
use crate::number::{self, Form, Notation};
use crate::{Blank, Decimal, Error, ErrorKind, Labels, Options, Parentheses, Setting};

const ZERO: Cell = Cell { text: "0", value: 0.0, is_stored: false, quoted: false };

fn is_dash(text: &str) -> bool {
    ["-", "--", "–", "—", "−", "."].contains(&text)
}

/// The real number without a sign in `(0.2)`.
pub(super) fn enclosed(text: &str) -> Option<&str> {
    let inner = text.strip_prefix('(')?.strip_suffix(')')?.trim();
    let is_real = |decimal| {
        number::cell(inner, Notation::of(decimal))
            .is_ok_and(|x| !matches!(x.form, Form::Complex | Form::Pair))
    };
    let has_no_sign = inner.starts_with(|c: char| c.is_ascii_digit() || ".,".contains(c));
    (has_no_sign && (is_real(Decimal::Point) || is_real(Decimal::Comma))).then_some(inner)
}

/// The number in parentheses, if the options make those a minus sign.
#[inline]
fn negated<'a>(text: &'a str, options: &Options) -> Option<&'a str> {
    (options.parentheses == Parentheses::Negative).then(|| enclosed(text))?
}

/// The text of the number that an entry stands for under these options.
#[inline]
pub(super) fn respelled<'a>(text: &'a str, options: &Options) -> Cow<'a, str> {
    if options.blank == Blank::Zero && (text.is_empty() || is_dash(text)) {
        return ZERO.text.into();
    }
    negated(text, options).map_or(text.into(), |inner| format!("-{inner}").into())
}

/// A cell that counts as a number if the options make this one an entry. It serves to find the layout.
pub(super) fn stand_in<'a>(cell: Cell<'a>, options: &Options) -> Cell<'a> {
    match negated(cell.text, options) {
        Some(text) => Cell::new(text),
        None if options.blank == Blank::Zero && is_dash(cell.text) => ZERO,
        None => cell,
    }
}

/// Puts numbers in the place of the marked entries of a sample, so that its layout is found as that of a plain table.
/// The entries lie below the last row that has words beyond its first cell, and right of the columns that have words.
pub(super) fn fill(rows: &mut [Row], margin: usize, options: &Options) {
    let (mut rows, is_word) =
        (Vec::from_iter(rows.iter_mut().map(|row| &mut row.cells)), Cell::is_word);
    let has_entries = |row: &&mut Vec<Cell>| {
        let first = row.iter().position(|&cell| stand_in(cell, options).is_number());
        first.is_some_and(|first| !row[first..].iter().any(Cell::is_word))
    };
    let Some(first) = rows.iter().position(has_entries) else { return };
    let header = rows[..first].iter().rposition(|row| row.iter().skip(margin + 1).any(is_word));
    let end = rows[header.unwrap_or(first)..].iter().map(|row| width(row)).max().unwrap_or(0);
    let body = &mut rows[header.map_or(first, |header| header + 1)..];
    let has_words = |&at: &usize| body.iter().any(|row| row.get(at).is_some_and(is_word));
    let start = margin + (margin..end).take_while(has_words).count();
    // An empty corner may mark a header of numbers, so that doubt must not be filled in. A marked entry is no label.
    let mut edges = body
        .iter()
        .take(1)
        .flat_map(|row| row.iter())
        .chain(body.iter().filter_map(|row| row.get(margin)));
    let may_be_labels = edges.all(|&cell| stand_in(cell, options).text == cell.text);
    let is_doubtful = header.is_none() && options.header != Labels::Absent && may_be_labels;
    let corner = is_doubtful.then_some((0, margin));
    for (i, row) in body.iter_mut().enumerate() {
        for (j, cell) in row.iter_mut().enumerate().take(end).skip(start) {
            let is_zero =
                cell.text.is_empty() && options.blank == Blank::Zero && corner != Some((i, j));
            *cell = if is_zero { ZERO } else { stand_in(*cell, options) };
        }
    }
}

/// Gives an error about such a cell the option that reads it, unless it names another already.
pub(super) fn advise(error: Error, options: &Options) -> Error {
    let setting = match error.kind() {
        ErrorKind::EmptyCell => Some(Setting::Blank),
        ErrorKind::NotANumber(text) if is_dash(text) => Some(Setting::Blank),
        ErrorKind::NotANumber(text) if enclosed(text).is_some() => Some(Setting::Parentheses),
        _ => None,
    };
    error.see(setting.filter(|&setting| match setting {
        Setting::Blank => options.blank == Blank::Refuse,
        _ => options.parentheses == Parentheses::Refuse,
    }))
}
