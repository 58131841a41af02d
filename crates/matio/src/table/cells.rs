//! Splits a line into cells, and tells what a cell is.
//!
//! The `csv` crate is not used here: one line is tried with several delimiters, runs of spaces
//! count as one, and whether a cell was quoted is evidence about labels.

use super::source::Line;
use crate::number::{self, Notation};
use crate::{Decimal, Delimiter, Result, memory};

/// The delimiters other than spaces.
pub(crate) const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

/// Each delimiter, with its character.
pub(super) const DELIMITERS: [(Delimiter, u8); 5] = [
    (Delimiter::Comma, b','),
    (Delimiter::Semicolon, b';'),
    (Delimiter::Tab, b'\t'),
    (Delimiter::Bar, b'|'),
    (Delimiter::Whitespace, b' '),
];

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub(super) text: &'a str,
    /// What the text is worth if it is a number as C spells it, or else NaN.
    pub(super) value: f64,
    /// Whether a sheet holds `value` as a number, so that no decimal mark applies.
    pub(super) is_stored: bool,
    pub(super) quoted: bool,
}

/// A row of the grid.
#[derive(Clone)]
pub(super) struct Row<'a> {
    pub(super) line: &'a Line,
    pub(super) cells: Vec<Cell<'a>>,
    /// The comment after its last number, or nothing.
    pub(super) comment: &'a str,
}

impl<'a> Row<'a> {
    pub(super) fn empty(line: &'a Line) -> Self {
        Self { line, cells: Vec::new(), comment: "" }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Empty,
    Number,
    /// A missing value or a damaged number, which must not pass for a label.
    Suspect,
    Word,
}

/// What counts as a number while the layout is found.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Spellings {
    /// Not `1/2`, `5%` and `(1,2)`, which labels look like too.
    Plain,
    All,
}

impl<'a> Cell<'a> {
    #[inline]
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, value: text.parse().unwrap_or(f64::NAN), is_stored: false, quoted: false }
    }

    pub(super) fn class(&self, spellings: Spellings) -> Class {
        let text = self.text;
        let reads = |decimal| {
            let number = number::cell(text, Notation::of(decimal));
            number.is_ok_and(|number| spellings == Spellings::All || number.form.is_plain())
        };
        if text.is_empty() {
            Class::Empty
        } else if !self.value.is_nan() || reads(Decimal::Point) || reads(Decimal::Comma) {
            Class::Number
        } else if is_position(text) {
            Class::Word
        } else if text.chars().find(|c| c.is_alphanumeric()).is_none_or(char::is_numeric)
            || self.is_placeholder()
        {
            Class::Suspect
        } else {
            Class::Word
        }
    }

    pub(super) fn is_number(&self) -> bool {
        self.class(Spellings::All) == Class::Number
    }

    pub(super) fn is_word(&self) -> bool {
        self.class(Spellings::All) == Class::Word
    }

    /// Whether it may follow the entries of a row. After a space, some words would multiply the last of them.
    pub(super) fn is_remark(&self, is_spaced: bool) -> bool {
        const FACTORS: &str =
            "i j im k m g mn bn pi π thousand million millions mio billion percent";
        let multiplies = || FACTORS.split(' ').any(|word| self.text.eq_ignore_ascii_case(word));
        self.text.is_empty() || (self.is_word() && !(is_spaced && multiplies()))
    }

    /// Whether it says that there is no value.
    pub(super) fn is_missing(&self) -> bool {
        const MARKERS: &str = " - -- – — . na n/a n.a. #n/a null none missing <na>";
        MARKERS.split(' ').any(|marker| self.text.eq_ignore_ascii_case(marker))
    }

    /// Whether a program has put it where a number belongs.
    fn is_placeholder(&self) -> bool {
        self.is_missing()
            || ["true", "false"].iter().any(|word| self.text.eq_ignore_ascii_case(word))
            || is_error(self.text)
    }

    /// Whether it could be a label: neither a number, nor one with a sign like `$` around it, nor in place of one.
    pub(super) fn may_be_label(&self) -> bool {
        let core = Cell::new(self.text.trim_matches(|c: char| !c.is_alphanumeric()));
        is_position(self.text)
            || !(core.text.is_empty()
                || core.is_number()
                || self.is_number()
                || self.is_placeholder())
    }
}

/// `[2,]` and `[,3]`, by which R counts rows and columns that have no names.
pub(super) fn is_position(text: &str) -> bool {
    let inner = text.strip_prefix('[').and_then(|text| text.strip_suffix(']'));
    let count = inner.and_then(|text| text.strip_prefix(',').or(text.strip_suffix(',')));
    count.is_some_and(number::is_integer)
}

/// Whether `text` starts with `#N/A`, `#DIV/0!`, their translations, or the `####` of a narrow column.
pub(super) fn is_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return false };
    let (name, after) =
        rest.split_at(rest.find(|c| c == ' ' || SEPARATORS.contains(&c)).unwrap_or(rest.len()));
    if name.bytes().all(|byte| byte == b'#') {
        return name.len() >= 2 && after.starts_with(SEPARATORS);
    }
    let marked = name.ends_with(['!', '?']) || name.starts_with("N/") || name == "NV";
    marked && !name.chars().any(char::is_lowercase)
}

pub(super) fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}

/// The cells in `text`, which is that of `line` or its start.
pub(super) fn split<'a>(line: &'a Line, text: &'a str, delimiter: Delimiter) -> Result<Row<'a>> {
    let mut row = Row::empty(line);
    if !line.stored.is_empty() {
        memory::reserve(&mut row.cells, line.stored.len())?;
        row.cells.extend(line.stored.iter().map(|(place, value)| {
            match (&text[place.clone()], *value) {
                (text, Some(value)) => Cell { text, value, is_stored: true, quoted: false },
                (text, None) => Cell { quoted: !text.is_empty(), ..Cell::new(text) },
            }
        }));
        return Ok(row);
    }
    let byte = DELIMITERS[..4].iter().find(|pair| pair.0 == delimiter).map(|pair| pair.1);
    let (ascii, mut rest) = (text.is_ascii(), text);
    let may_have_comment = !line.is_comment && text.contains('#');
    let end_of_cell = |text: &str| {
        let end = match byte {
            Some(byte) => memchr::memchr(byte, text.as_bytes()),
            None if ascii => memchr::memchr2(b' ', b'\t', text.as_bytes()),
            None => text.find(is_gap),
        };
        end.unwrap_or(text.len())
    };
    loop {
        rest =
            rest.trim_start_matches(|c: char| c.is_whitespace() && byte.map(char::from) != Some(c));
        let follows_number = may_have_comment && row.cells.last().is_some_and(Cell::is_number);
        if (byte.is_none() && rest.is_empty()) || (follows_number && rest.starts_with("# ")) {
            return Ok(Row { comment: rest, ..row });
        }
        let closing = rest.strip_prefix('"').and_then(closing_quote).map_or(0, |at| at + 2);
        let whole = if rest.starts_with('(') { pair_length(rest) } else { closing };
        let mut end = whole + end_of_cell(&rest[whole..]);
        if byte.is_none() {
            end += spaced_imaginary_part(&rest[..end], &rest[end..]);
        }
        // A comment must follow a number, and a first cell like `5 # north` before another is a label.
        if may_have_comment
            && closing == 0
            && (!row.cells.is_empty() || !rest[end..].contains(char::is_numeric))
        {
            let at =
                rest[..end].find(" # ").filter(|&at| Cell::new(rest[..at].trim_end()).is_number());
            (rest, row.comment) = rest.split_at(at.unwrap_or(rest.len()));
            end = end.min(rest.len());
        }
        let text = rest[..end].trim_end();
        let quoted = closing > 0 && closing == text.len();
        // Julia shows the zeros of a structured matrix as dots.
        let text = if quoted {
            text[1..closing - 1].trim()
        } else if text == "⋅" {
            "0"
        } else {
            text
        };
        memory::push(&mut row.cells, Cell { quoted, ..Cell::new(text) })?;
        if end == rest.len() {
            return Ok(row);
        }
        rest = &rest[end + usize::from(byte.is_some())..];
    }
}

/// The length of the `(1, 2)` that `text` starts with, as C++ prints a complex number, or 0.
fn pair_length(text: &str) -> usize {
    let end = text.bytes().take(128).position(|byte| byte == b')').map_or(0, |at| at + 1);
    if number::pair(&text[..end]).is_some() { end } else { 0 }
}

/// Spaces that do not break stay within a cell, where they separate thousands.
fn is_gap(c: char) -> bool {
    c.is_whitespace() && !matches!(c, '\u{A0}' | '\u{2009}' | '\u{202F}')
}

/// The length of the ` + 2i` that `text` starts with, as MATLAB and Julia print it after this `real` part, or 0. From
/// `10.0000i` on, MATLAB leaves no space after the sign.
fn spaced_imaginary_part(real: &str, text: &str) -> usize {
    let signed = text.trim_start_matches(' ');
    let Some(rest) = signed.strip_prefix(['+', '-', '\u{2212}']) else { return 0 };
    let part = rest.trim_start();
    let (part, after) = part.split_at(part.find(is_gap).unwrap_or(part.len()));
    let decimals = |text: &str| text.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let is_joined = || {
        let is_alike = decimals(real) >= 4 && decimals(part) == decimals(real) + 1;
        part.ends_with('i') && (is_alike || signed.starts_with('+')) && real.parse::<f64>().is_ok()
    };
    let is_imaginary =
        part.ends_with(['i', 'j', ')']) && !part.starts_with('(') || part.ends_with("im");
    if is_imaginary && (rest.starts_with(' ') || is_joined()) {
        text.len() - after.len()
    } else {
        0
    }
}

/// The number of cells up to the last one that is not empty.
pub(super) fn width(cells: &[Cell]) -> usize {
    cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
}
