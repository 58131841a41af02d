//! A matrix in brackets or braces, as people type it and as programs print it.
//!
//! One grammar serves them all. Commas and spaces part the cells. If brackets are nested, each inner pair is
//! a row, and otherwise a row ends at a semicolon or with its line.

use super::advice::{abridged, is_ellipsis};
use super::source::{Line, Source};
use super::statement::{self, Prefix};
use super::{Found, cells::Cell};
use crate::error::excerpt;

use crate::note::Notes;
use crate::{Decimal, Delimiter, Error, ErrorKind, NoteKind, Options, Result, memory};

const OPENERS: [char; 2] = ['[', '{'];
const CLOSERS: [char; 2] = [']', '}'];

/// NumPy breaks a long vector into lines of up to 75 characters.
const WRAPPED_LINE: usize = 56;

/// The place of the first bracket on a line, if numbers follow it.
fn bracket(text: &str) -> Option<usize> {
    let assignment = text.find('=').filter(|&at| !text[..at].contains('('));
    let at = assignment.or_else(|| text.find("]:").map(|at| at + 1)).unwrap_or(0);
    let at = at + text[at..].find(OPENERS)?;
    let first = text[at..].trim_start_matches(|c: char| OPENERS.contains(&c) || c.is_whitespace());
    let has_numbers = first.is_empty()
        || first.starts_with(|c: char| c.is_numeric() || "+-−.(%#/".contains(c))
        || ["nan", "inf"]
            .iter()
            .any(|word| first.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(word)));
    has_numbers.then_some(at)
}

/// The lines of the sample on which such a matrix may start: its titles, and the line after them.
fn candidates(sample: &[Line]) -> impl Iterator<Item = (usize, &Line)> {
    let is_title =
        |line: &&Line| line.text.contains(|c: char| c.is_alphabetic() && !"eEij".contains(c));
    sample.iter().take(sample.iter().take_while(is_title).count() + 1).enumerate()
}

/// The line of the sample, and the place in it, where such a matrix starts.
pub(super) fn opening(sample: &[Line]) -> Option<(usize, usize)> {
    let is_suffix = |text: &str| statement::suffix(text, "").is_some();
    candidates(sample).filter(|(_, line)| line.stored.is_empty()).find_map(|(index, line)| {
        let at = bracket(&line.text)?;
        let (before, literal) = line.text.split_at(at);
        let goes_on = sample.get(index + 1).is_some_and(|next| {
            !next.text.trim_start().starts_with(OPENERS) && !is_suffix(&next.text)
        });
        let stands_alone = match closing(literal)? {
            Some(rest) => {
                is_suffix(rest) && !goes_on
                    || rest.trim_start_matches([' ', ',']).starts_with(OPENERS)
            }
            None => true,
        };
        (statement::prefix(before).is_some() && stands_alone).then_some((index, at))
    })
}

/// Puts a better error in the place of one about a cell with a bracket or beside one, if that is part of an expression.
pub(super) fn name_expression(error: Error, sample: &[Line]) -> Error {
    let has_bracket = |text: &str| text.contains(OPENERS) || text.contains(CLOSERS);
    let line = sample.iter().enumerate().find(|(_, line)| bracket(&line.text).is_some());
    let is_on_joined_line = line.is_some_and(|(_, line)| {
        let is_joined = |at| at > 0 && closing(&line.text[at..]).is_some();
        error.line() == Some(line.number) && bracket(&line.text).is_some_and(is_joined)
    });
    let is_about_bracket = match error.kind() {
        ErrorKind::NotANumber(text) => has_bracket(text) || is_on_joined_line,
        kind => matches!(kind, ErrorKind::Ragged { .. } | ErrorKind::NoData),
    };
    match line.filter(|_| is_about_bracket && error.setting().is_none()) {
        Some((index, line)) if sample.last().is_some_and(|last| has_bracket(&last.text)) => {
            // A line that has only the bracket's own text is joined to the one before.
            let is_plain = |line: &Line| line.text.trim_start().starts_with(OPENERS) && index > 0;
            let line = if is_plain(line) { &sample[index - 1] } else { line };
            statement::expression(&line.text).on_line(line.number)
        }
        _ => error,
    }
}

/// What follows the bracket that closes the first, if that is on this line. `None` for an interval like `[0,5)`.
fn closing(literal: &str) -> Option<Option<&str>> {
    let (mut brackets, mut parentheses) = (0usize, 0usize);
    for (at, c) in literal.char_indices() {
        match c {
            '(' => parentheses += 1,
            ')' => parentheses = parentheses.checked_sub(1)?,
            '[' | '{' => brackets += 1,
            ']' | '}' if brackets == 1 => return Some(Some(&literal[at + 1..])),
            ']' | '}' => brackets -= 1,
            _ => {}
        }
    }
    Some(None)
}

/// Reads the matrix that starts at this line of the sample, and at this place in it.
pub(super) fn read(
    sample: &[Line],
    (first, at): (usize, usize),
    source: &mut Source,
    options: &Options,
) -> Result<Found> {
    let (start, is_long) = (sample[first].number, sample[first].text.len() >= WRAPPED_LINE);
    let before = &sample[first].text[..at];
    let (titles, Prefix { name, factors }) = statement::before_brackets(&sample[..first], before)?;
    sample[..titles]
        .iter()
        .for_each(|line| source.notes.add(NoteKind::Title, line.number, &line.text));
    let mut has_factor = !factors.is_empty();
    source.multiply(factors, sample[titles].number, &sample[titles].text)?;
    let name = if name.is_empty() { source.name.clone() } else { name };
    let options = &options.clone().decimal(Decimal::Point);
    let mut values = source.values(&sample[first], Delimiter::Whitespace, options)?;

    let mut literal = Literal::default();
    source.for_each(&sample[first..], &mut |line, source| {
        let text = statement::uncommented(&line.text[if line.number == start { at } else { 0 }..]);
        literal.line = line.number;
        let mut push =
            |cell: &str, at| values.push(&Cell::new(cell), (line.number, at), source.notes);
        let rest = literal.take(text, &mut push)?;
        let refusal =
            || Error::malformed(format!("{:?} follows the closing bracket", excerpt(rest)));
        let factors = statement::suffix(rest, &name).ok_or_else(refusal)?;
        has_factor |= !factors.is_empty();
        source.multiply(factors, line.number, rest)
    })?;
    if has_factor && literal.groups > 1 {
        let cause =
            "the rows have no brackets around them all, so their factor may apply to one alone";
        return Err(Error::malformed(cause).on_line(start));
    }
    values.finish(shape(literal, (start, is_long), source.notes)?, source.notes)
}

/// The shape of a matrix that has been read. It started on this line, which may be long enough to have been wrapped.
fn shape(literal: Literal, (start, is_long): (u64, bool), notes: &mut Notes) -> Result<[usize; 2]> {
    let Literal { depth, cell_depth, rows, groups, has_semicolon, continued, .. } = literal;
    if depth > 0 {
        return Err(Error::malformed("a bracket is opened and not closed").on_line(start));
    }
    if let Some(line) = continued.filter(|_| !has_semicolon) {
        return Err(abridged().on_line(line));
    }
    let (&(_, expected), &(_, last)) = rows.first().zip(rows.last()).ok_or(ErrorKind::NoData)?;
    let ragged = rows.iter().position(|row| row.1 != expected);
    let is_wrapped = is_long && ragged == Some(rows.len() - 1) && last < expected;
    if cell_depth == 1 && groups == 1 && !has_semicolon && (rows.len() == 1 || is_wrapped) {
        notes.add_many(NoteKind::List, start, "", (expected > 1).into());
        return Ok([rows.iter().map(|row| row.1).sum(), 1]);
    }
    match ragged.map(|at| rows[at]) {
        Some((line, found)) => {
            Err(Error::from(ErrorKind::Ragged { expected, found }).on_line(line))
        }
        None => Ok([rows.len(), expected]),
    }
}

#[derive(Default)]
struct Literal {
    line: u64,
    /// The brackets that are open, and those that were at the first cell.
    depth: usize,
    cell_depth: usize,
    /// The line and the length of each finished row, and the length of the present one.
    rows: Vec<(u64, usize)>,
    len: usize,
    /// The outermost pairs of brackets so far.
    groups: usize,
    has_semicolon: bool,
    /// A line that ends in `...`, which continues it in MATLAB and abridges it in NumPy.
    continued: Option<u64>,
}

impl Literal {
    fn end_row(&mut self) -> Result<()> {
        match std::mem::take(&mut self.len) {
            0 => Ok(()),
            len => memory::push(&mut self.rows, (self.line, len)),
        }
    }

    /// Takes a line, and hands each cell to `push`, with its place in its row. Gives what follows the matrix.
    fn take<'a>(
        &mut self,
        mut text: &'a str,
        push: &mut dyn FnMut(&str, usize) -> Result<()>,
    ) -> Result<&'a str> {
        let refuse = |cause: &str| Err(Error::malformed(cause));
        let mut goes_on = false;
        text = text.trim_start();
        while let Some(c) = text.chars().next() {
            let mut len = 1;
            if self.depth == 0 && !OPENERS.contains(&c) {
                text = text.trim_start_matches([',', ' ']);
                if text.starts_with(OPENERS) {
                    continue;
                }
                return Ok(text);
            }
            match c {
                // Rows may each have brackets with none around them all.
                '[' | '{'
                    if self.depth == 0
                        && (self.cell_depth > 1 || self.rows.len() > self.groups) =>
                {
                    return refuse("a second matrix starts here");
                }
                '[' | '{' => self.depth += 1,
                ']' | '}' => {
                    (self.depth, self.groups) =
                        (self.depth - 1, self.groups + usize::from(self.depth == 1));
                    self.end_row()?;
                }
                ';' if self.depth > 1 => {
                    return refuse("blocks or columns in inner brackets are not read");
                }
                ';' => {
                    self.has_semicolon = true;
                    self.end_row()?;
                }
                ',' if goes_on => return refuse("the cell is empty"),
                ',' => {}
                _ => {
                    len = cell_length(text, self.depth);
                    let cell = &text[..len];
                    if cell == "..." && self.cell_depth == 1 && text.trim_end() == cell {
                        self.continued = self.continued.or(Some(self.line).filter(|_| !goes_on));
                        return Ok("");
                    }
                    self.admit(cell)?;
                    push(cell, self.len)?;
                    self.len += 1;
                }
            }
            (text, goes_on) = (text[len..].trim_start(), c == ',');
        }
        if self.cell_depth == 1 && !goes_on {
            self.end_row()?;
        }
        Ok("")
    }

    fn admit(&mut self, cell: &str) -> Result<()> {
        if self.cell_depth == 0 {
            self.cell_depth = self.depth;
        }
        let cause = match self.depth {
            _ if is_ellipsis(cell) => return Err(abridged()),
            3.. => "the brackets are nested three deep; save a stack of matrices as .npy",
            depth if depth != self.cell_depth => "the cells do not all stand in as many brackets",
            1 if cell.contains(',') => {
                "a pair in parentheses may be a row or a complex number; put each row in brackets"
            }
            _ => return Ok(()),
        };
        Err(Error::malformed(cause))
    }
}

/// The length of the cell that `text` starts with, inside so many brackets.
fn cell_length(text: &str, depth: usize) -> usize {
    let word = |text: &str| {
        let ends = |c: char| {
            c.is_whitespace() || ",;".contains(c) || OPENERS.contains(&c) || CLOSERS.contains(&c)
        };
        text.find(ends).unwrap_or(text.len())
    };
    let whole = if text.starts_with('(') { text.find(')').unwrap_or(0) } else { 0 };
    let len = whole + word(&text[whole..]);
    // `1 + 2i` is one cell, and so is NumPy's `1. +2.j`. MATLAB's `[1 +2i]` has two.
    let rest = text[len..].trim_start();
    let Some(part) =
        rest.strip_prefix(['+', '-']).filter(|_| !text[..len].ends_with(['i', 'j', 'm', ')']))
    else {
        return len;
    };
    let (is_spaced, part) = (part.starts_with(' '), part.trim_start());
    let (imaginary, after) = part.split_at(word(part));
    let is_padded = imaginary.ends_with('j') && (depth > 1 || imaginary.contains('.'));
    if is_padded || (is_spaced && imaginary.ends_with(['i', 'j', 'm'])) {
        text.len() - after.len()
    } else {
        len
    }
}
