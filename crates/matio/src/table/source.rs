//! The lines of a table, and what its comments and other stray lines say about it.

use std::collections::VecDeque;

use super::cells::{self, SEPARATORS};
use super::statement::{self, Prefix};
use super::{Found, SAMPLE_LINES, advice, delimiter};
use crate::error::excerpt;
use crate::exact::{Factor, Operation};
use crate::lines::Lines;
use crate::memory::Limit;
use crate::note::Notes;
use crate::{Delimiter, Error, NoteKind, Result, Setting, market, memory};

/// Starts the comment that is written for a matrix without entries, before `0 x 3`.
pub(crate) const EMPTY: &str = "# empty matrix, ";

/// The most lines that one quoted cell may span.
const TALLEST_CELL: usize = 16;

/// The most factors of one matrix. Each takes a pass over it.
const MOST_FACTORS: usize = 16;

/// A line that is neither empty nor a comment.
#[derive(Clone, Default)]
pub(super) struct Line {
    pub(super) number: u64,
    /// Its row in a spreadsheet, counted from 0. That has no row for `sep=`, and one for a cell of several lines.
    pub(super) row: usize,
    pub(super) text: String,
    /// How many empty lines come before it, and the number of the first.
    pub(super) gap: (u64, u64),
}

pub(super) struct Source<'a, 'b> {
    lines: &'a mut Lines<'b>,
    /// What a `sep=` line says.
    pub(super) declared: Option<Delimiter>,
    /// What an [`EMPTY`] comment says.
    pub(super) empty_shape: Option<[usize; 2]>,
    pub(super) limit: Limit,
    /// The last line that has cells, all of them empty.
    pub(super) blank_row: Option<u64>,
    /// The variable that a factor's line has assigned the matrix to.
    pub(super) name: String,
    factors: Vec<Factor>,
    /// The lines of the factor above the rows, of the first row, and of the first factor below the rows.
    factor_above: Option<u64>,
    first_row: Option<u64>,
    factor_below: Option<u64>,
    comments: advice::Comments,
    /// The comments that have digits, and so may be rows, with their bytes. They have not been noted yet.
    doubtful: (VecDeque<Line>, usize),
    /// The lines so far that start no row of a spreadsheet.
    uncounted: u64,
}

impl<'a, 'b> Source<'a, 'b> {
    pub(super) fn new(lines: &'a mut Lines<'b>, limit: Limit) -> Self {
        Self {
            lines,
            declared: None,
            empty_shape: None,
            limit,
            blank_row: None,
            name: String::new(),
            factors: Vec::new(),
            factor_above: None,
            first_row: None,
            factor_below: None,
            comments: advice::Comments::default(),
            doubtful: Default::default(),
            uncounted: 0,
        }
    }

    /// The first lines, from which the layout is told.
    pub(super) fn sample(&mut self, notes: &mut Notes) -> Result<Vec<Line>> {
        let (mut sample, mut bytes) = (Vec::new(), 0);
        while sample.len() < SAMPLE_LINES && (bytes < 1 << 18 || sample.len() < 8) {
            let Some(line) = self.next(notes)? else { break };
            bytes += line.text.len();
            sample.push(line);
        }
        Ok(sample)
    }

    /// Takes the `factors` that stand in this `text` of a line.
    pub(super) fn multiply(
        &mut self,
        factors: Vec<Factor>,
        (line, text): (u64, &str),
        notes: &mut Notes,
    ) -> Result<()> {
        notes.add_many(NoteKind::CommonFactor, line, text, factors.len().min(1) as u64);
        self.factors.extend(factors);
        if self.factors.len() > MOST_FACTORS { Err(misplaced_factor(line)) } else { Ok(()) }
    }

    /// Given the first row of entries, takes out a factor that is a power of ten. It is applied as they are read, which
    /// spares them a second rounding.
    pub(super) fn power(&mut self, first: &Line) -> Result<i32> {
        self.first_row = Some(first.number);
        if let Some(line) = self.factor_above.filter(|&line| line > first.number) {
            return Err(misplaced_factor(line));
        }
        let found = self
            .factors
            .iter()
            .enumerate()
            .find_map(|(at, factor)| Some((at, power_of_ten(factor)?)));
        Ok(found.inspect(|&(at, _)| drop(self.factors.remove(at))).map_or(0, |(_, power)| power))
    }

    /// The next comment above this line that has digits. The caller must note it, unless it is a row.
    pub(super) fn comment_before(&mut self, line: u64) -> Option<Line> {
        let (comments, bytes) = &mut self.doubtful;
        comments.front().filter(|comment| comment.number < line)?;
        comments.pop_front().inspect(|comment| *bytes -= comment.text.len() + size_of::<Line>())
    }

    /// Gives `found` the factors that are left, once all lines have been read.
    pub(super) fn finish(mut self, found: Found, notes: &mut Notes) -> Result<Found> {
        while let Some(comment) = self.comment_before(u64::MAX) {
            notes.add(NoteKind::Comment, comment.number, &comment.text);
        }
        Ok(Found { factors: self.factors, ..found })
    }

    /// The next row as a spreadsheet would show it, whatever it holds.
    pub(super) fn record(&mut self, notes: &mut Notes) -> Result<Option<Line>> {
        while let Some((number, text)) = self.lines.next(notes)? {
            if let Some(delimiter) = delimiter::declared(text) {
                (self.declared, self.uncounted) = (Some(delimiter), self.uncounted + 1);
                continue;
            }
            let line = Line::new(number, self.uncounted, text)?;
            return self.close_quotes(line, notes).map(Some);
        }
        Ok(None)
    }

    pub(super) fn next(&mut self, notes: &mut Notes) -> Result<Option<Line>> {
        let mut gap = (0, 0);
        while let Some((number, text)) = self.lines.next(notes)? {
            let (text, comment) = cells::uncomment(text);
            if let Some(comment) = comment {
                if market::is_banner(comment) {
                    let error = Error::malformed("a Matrix Market file starts here");
                    return Err(error.on_line(number).see(Setting::SkipLines));
                }
                self.comments.admit(comment).map_err(|error| error.on_line(number))?;
                self.empty_shape = self.empty_shape.or_else(|| empty_shape(comment));
                if text.is_empty() && comment.contains(|c: char| c.is_ascii_digit()) {
                    let (comments, bytes) = &mut self.doubtful;
                    *bytes += comment.len() + size_of::<Line>();
                    self.limit.admit::<u8>(&[bytes.saturating_sub(1 << 20) / 4])?;
                    comments.push_back(Line::new(number, self.uncounted, comment)?);
                } else {
                    notes.add(NoteKind::Comment, number, comment);
                }
            }
            if let Some(delimiter) = delimiter::declared(text) {
                (self.declared, self.uncounted) = (Some(delimiter), self.uncounted + 1);
                notes.add(NoteKind::Comment, number, text);
            } else if let Some(Prefix { name, factors }) = statement::leading_factor(text) {
                if self.factor_above.replace(number).or(self.first_row).is_some() {
                    return Err(misplaced_factor(number));
                }
                let text = excerpt(text);
                self.name = name;
                self.multiply(factors, (number, &text), notes)?;
            } else if let Some(factors) = statement::trailing_factor(text) {
                let text = excerpt(text);
                self.factor_below.get_or_insert(number);
                self.multiply(factors, (number, &text), notes)?;
            } else if !is_empty_row(text) {
                if let Some(line) = self.factor_below {
                    return Err(misplaced_factor(line));
                }
                let line = Line { gap, ..Line::new(number, self.uncounted, text)? };
                return self.close_quotes(line, notes).map(Some);
            } else if comment.is_none() {
                gap = (gap.0 + 1, if gap.0 == 0 { number } else { gap.1 });
                self.blank_row = text.contains(SEPARATORS).then_some(number).or(self.blank_row);
            }
        }
        Ok(None)
    }

    /// Joins the lines of a quoted cell that has line breaks.
    fn close_quotes(&mut self, mut line: Line, notes: &mut Notes) -> Result<Line> {
        for _ in 0..TALLEST_CELL {
            if !cells::ends_within_quotes(&line.text) {
                return Ok(line);
            }
            let Some((_, more)) = self.lines.next(notes)? else { break };
            self.uncounted += 1;
            append(&mut line.text, "\n")?;
            append(&mut line.text, more)?;
        }
        Err(Error::malformed("a quote is opened and not closed").on_line(line.number))
    }
}

impl Line {
    fn new(number: u64, uncounted: u64, text: &str) -> Result<Self> {
        let row = usize::try_from(number - 1 - uncounted).unwrap_or(usize::MAX);
        let mut line = Self { number, row, ..Self::default() };
        match cells::separated(text) {
            Some(separated) => line.text = separated,
            None => append(&mut line.text, text)?,
        }
        Ok(line)
    }
}

fn append(text: &mut String, more: &str) -> Result<()> {
    memory::reserve_text(text, more.len())?;
    text.push_str(more);
    Ok(())
}

/// A lone `""` is not an empty row: it is how pandas writes an empty cell of a single column.
fn is_empty_row(text: &str) -> bool {
    text.chars().all(|c| c.is_whitespace() || c == '"' || SEPARATORS.contains(&c))
        && text.trim() != "\"\""
}

fn empty_shape(comment: &str) -> Option<[usize; 2]> {
    let (rows, columns) = comment.strip_prefix(EMPTY)?.trim_end().split_once(" x ")?;
    Some([rows.parse().ok()?, columns.parse().ok()?]).filter(|shape| shape.contains(&0))
}

fn misplaced_factor(line: u64) -> Error {
    Error::malformed("a common factor must stand once, above or below all rows").on_line(line)
}

fn power_of_ten(factor: &Factor) -> Option<i32> {
    let power: i32 = format!("{:e}", factor.value()).strip_prefix("1e")?.parse().ok()?;
    // With more digits, a number may be a power of ten only once it is rounded.
    (factor.operation == Operation::Multiply && factor.text.len() < 16).then_some(power)
}
