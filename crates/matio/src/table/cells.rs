//! Splits a line into cells, and tells what a cell is.
//!
//! The `csv` crate is not used here: one line is tried with several delimiters, runs of spaces
//! count as one, and whether a cell was quoted is evidence about labels.

use crate::number::{self, Notation, Range};
use crate::{Decimal, Delimiter, Result, memory};

/// The delimiters other than spaces.
pub(crate) const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub(super) text: &'a str,
    pub(super) quoted: bool,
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

/// A cell that is a number only by [`Spellings::All`] has one of these.
pub(super) const SIGNS: [char; 6] = ['/', '\u{2044}', '\u{2215}', '%', '\u{FF05}', '('];

impl Cell<'_> {
    pub(super) fn class(&self, spellings: Spellings) -> Class {
        let text = self.text;
        let reads = |decimal| {
            let number = number::cell(text, Notation::of(decimal));
            number.is_ok_and(|number| spellings == Spellings::All || number.form.is_plain())
        };
        if text.is_empty() {
            Class::Empty
        } else if reads(Decimal::Point) || reads(Decimal::Comma) {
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

    /// Whether it says that there is no value.
    pub(super) fn is_missing(&self) -> bool {
        [
            "", "-", "--", "–", "—", ".", "na", "n/a", "n.a.", "#n/a", "null", "none", "missing",
            "<na>",
        ]
        .iter()
        .any(|marker| self.text.eq_ignore_ascii_case(marker))
    }

    /// Whether a program has put it where a number belongs.
    fn is_placeholder(&self) -> bool {
        self.is_missing()
            || ["true", "false"].iter().any(|word| self.text.eq_ignore_ascii_case(word))
            || starts_with_spreadsheet_error(self.text)
    }

    /// Whether it could be a label: neither a number, nor one with a sign like `$` around it, nor in place of one.
    pub(super) fn may_be_label(&self) -> bool {
        let core = Cell { text: self.text.trim_matches(|c: char| !c.is_alphanumeric()), ..*self };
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

/// `#N/A`, `#DIV/0!`, their translations, and the `####` of a narrow column.
fn starts_with_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return false };
    let (name, after) =
        rest.split_at(rest.find(|c| c == ' ' || SEPARATORS.contains(&c)).unwrap_or(rest.len()));
    if name.bytes().all(|byte| byte == b'#') {
        return name.len() >= 2 && after.starts_with(SEPARATORS);
    }
    let marked = name.ends_with(['!', '?']) || name.starts_with("N/") || name == "NV";
    marked && !name.chars().any(char::is_lowercase)
}

/// Splits a line into its content and its comment. Code fences and ruled lines are comments.
pub(super) fn uncomment(line: &str) -> (&str, Option<&str>) {
    let text = line.trim_start();
    let marked = ["#", "%", "!", "//", "```"].iter().any(|mark| text.starts_with(mark));
    let ruled = || text.chars().all(|c| "-=+|: \t".contains(c)) && text.contains(['-', '=']);
    let long = || text.contains("---") || text.contains("===");
    if (marked && !starts_with_spreadsheet_error(text)) || (ruled() && long()) {
        return ("", Some(text));
    }
    // After a row, a comment must follow a number: `Trial # 1` is a label.
    let follows_number = |at: usize| {
        let before = line[..at].trim_end();
        before.len() < at && before.ends_with(|c: char| c.is_ascii_digit() || ".)".contains(c))
    };
    match line.find('#') {
        Some(at)
            if follows_number(at)
                && line[at + 1..].starts_with(' ')
                && !ends_within_quotes(&line[..at]) =>
        {
            (&line[..at], Some(&line[at..]))
        }
        _ => (line, None),
    }
}

/// Whether a quoted cell is still open at the end of `line`.
pub(super) fn ends_within_quotes(line: &str) -> bool {
    let mut rest = line;
    while let Some(at) = rest.find('"') {
        let opens =
            rest[..at].chars().next_back().is_none_or(|c| c == ' ' || SEPARATORS.contains(&c));
        rest = &rest[at + 1..];
        if opens {
            let Some(end) = closing_quote(rest) else { return true };
            rest = &rest[end + 1..];
        }
    }
    false
}

fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}

pub(super) fn split(line: &str, delimiter: Delimiter) -> Result<Vec<Cell<'_>>> {
    let byte = match delimiter {
        Delimiter::Comma => Some(b','),
        Delimiter::Semicolon => Some(b';'),
        Delimiter::Tab => Some(b'\t'),
        Delimiter::Bar => Some(b'|'),
        Delimiter::Whitespace => None,
    };
    let ascii = line.is_ascii();
    let end_of_cell = |text: &str| {
        let end = match byte {
            Some(byte) => memchr::memchr(byte, text.as_bytes()),
            None if ascii => memchr::memchr2(b' ', b'\t', text.as_bytes()),
            None => text.find(is_gap),
        };
        end.unwrap_or(text.len())
    };
    let mut cells = Vec::new();
    let mut rest = line;
    loop {
        rest =
            rest.trim_start_matches(|c: char| c.is_whitespace() && byte.map(char::from) != Some(c));
        if byte.is_none() && rest.is_empty() {
            return Ok(cells);
        }
        let closing = rest.strip_prefix('"').and_then(closing_quote).map_or(0, |at| at + 2);
        let whole = if rest.starts_with('(') { pair_length(rest) } else { closing };
        let mut end = whole + end_of_cell(&rest[whole..]);
        if byte.is_none() {
            end += spaced_imaginary_part(&rest[end..]);
        }
        let text = rest[..end].trim_end();
        let quoted = closing > 0 && closing == text.len();
        let text = if quoted { text[1..closing - 1].trim() } else { text };
        memory::push(&mut cells, Cell { text, quoted })?;
        if end == rest.len() {
            return Ok(cells);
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

/// The length of the ` + 2i` that `text` starts with, as MATLAB and Julia print it, or 0.
fn spaced_imaginary_part(text: &str) -> usize {
    let Some(rest) = text.trim_start_matches(' ').strip_prefix(['+', '-', '\u{2212}']) else {
        return 0;
    };
    if !rest.starts_with(' ') {
        return 0;
    }
    let rest = rest.trim_start();
    let (part, after) = rest.split_at(rest.find(is_gap).unwrap_or(rest.len()));
    let imaginary =
        part.ends_with(['i', 'j', ')']) && !part.starts_with('(') || part.ends_with("im");
    if imaginary { text.len() - after.len() } else { 0 }
}

/// The numbers in `0.4E+01-0.2E+01`, as Fortran prints them where a minus sign fills its field. Any other word is one piece.
pub(super) fn run_together(word: &str) -> Vec<&str> {
    let bytes = word.as_bytes();
    let cuts = (1..bytes.len()).filter(|&at| bytes[at] == b'-' && bytes[at - 1].is_ascii_digit());
    let ends = Vec::from_iter(std::iter::once(0).chain(cuts).chain([word.len()]));
    let pieces = Vec::from_iter(ends.windows(2).map(|ends| &word[ends[0]..ends[1]]));
    let is_real = |piece: &&str| piece.contains('.') && number::real(piece, Range::Exact).is_ok();
    if pieces.iter().all(is_real) { pieces } else { vec![word] }
}

/// `line` with spaces between its numbers, if it has only numbers and some of them have run together. They must have an
/// exponent or four decimals, since `0.5-1.0` is a label.
pub(super) fn separated(line: &str) -> Option<String> {
    let bytes = line.as_bytes();
    memchr::memchr_iter(b'-', bytes).find(|&at| at > 0 && bytes[at - 1].is_ascii_digit())?;
    let is_field = |piece: &&str| piece.split_once('.').is_some_and(|(_, part)| part.len() >= 4);
    let mut numbers = Vec::new();
    for word in line.split_ascii_whitespace() {
        let pieces = run_together(word);
        let is_number = if pieces.len() > 1 {
            pieces.iter().all(is_field)
        } else {
            number::real(word, Range::Exact).is_ok()
        };
        numbers.extend(is_number.then_some(pieces)?);
    }
    (numbers.len() > line.split_ascii_whitespace().count()).then(|| numbers.join(" "))
}

/// The number of cells up to the last one that is not empty.
pub(super) fn width(cells: &[Cell]) -> usize {
    cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
}
