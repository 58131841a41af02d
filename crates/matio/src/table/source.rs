//! The lines of a table, and what its comments and other stray lines say about it.

use super::cells::{Cell, SEPARATORS};

use super::statement::{self, Prefix};
use super::values::Values;
use super::{SAMPLE_LINES, Sample, advice};
use crate::exact::{Factor, Operation};
use crate::memory::{self, Limit};
use crate::note::Notes;
use crate::{Delimiter, Error, Labels, NoteKind, Options, Result};

/// Starts the comment that is written for a matrix without entries, before `0 x 3`.
pub(crate) const EMPTY: &str = "# empty matrix, ";

/// The most factors of one matrix. Each takes a pass over it.
const MOST_FACTORS: usize = 16;

/// A line of a text file, or a row of a sheet.
#[derive(Clone, Default)]
pub(crate) struct Line {
    pub(crate) number: u64,
    /// Its row in a spreadsheet, counted from 0. That has no row for `sep=`, and one for a cell of several lines.
    pub(crate) row: usize,
    pub(crate) text: String,
    /// For a sheet, the place in `text` of what each cell shows, and the number that it holds.
    pub(crate) stored: Vec<(std::ops::Range<usize>, Option<f64>)>,
    /// Whether it starts like a comment. Its cells may yet show that it is a row.
    pub(crate) is_comment: bool,
    /// How many empty lines come before it, and the number of the first.
    pub(crate) gap: (u64, u64),
}

/// A text file or a sheet.
pub(crate) trait Grid {
    /// The next line, whatever it holds.
    fn next(&mut self, notes: &mut Notes) -> Result<Option<Line>>;
    /// The delimiter, if the file states it.
    fn delimiter(&self) -> Option<Delimiter>;
}

pub(super) struct Source<'a> {
    pub(super) grid: &'a mut dyn Grid,
    pub(super) limit: Limit,
    pub(super) notes: &'a mut Notes,
    /// What an [`EMPTY`] comment says.
    pub(super) empty_shape: Option<[usize; 2]>,
    /// The last line that has cells, all of them empty.
    pub(super) blank_row: Option<u64>,
    /// The variable that a factor's line has assigned the matrix to.
    pub(super) name: String,
    pub(super) factors: Vec<Factor>,
    /// The lines of the factor above the rows, of the first row, and of the first factor below the rows.
    places: [Option<u64>; 3],
    /// Whether a comment has given a type, as Octave does for each variable that it saves.
    has_type: bool,
}

impl<'a> Source<'a> {
    pub(super) fn new(grid: &'a mut dyn Grid, limit: Limit, notes: &'a mut Notes) -> Self {
        let (empty_shape, blank_row, name, factors, places, has_type) = Default::default();
        Self { grid, limit, notes, empty_shape, blank_row, name, factors, places, has_type }
    }

    /// The first lines, from which the layout is told.
    pub(super) fn sample(&mut self, options: &Options) -> Result<Sample> {
        let (mut lines, mut bytes, mut count) = (Vec::new(), [0usize; 2], 0);
        while count < SAMPLE_LINES && (bytes[0] < 1 << 18 || count < 8) {
            let Some(line) = self.next()? else { break };
            bytes[usize::from(line.is_comment)] += line.text.len() + size_of::<Line>();
            self.limit.admit::<u8>(&[bytes[1].saturating_sub(1 << 20) / 4])?;
            count += usize::from(!line.is_comment);
            memory::push(&mut lines, line)?;
        }
        // Every label may start like a comment, and so may a header that the caller has stated.
        let first = lines.iter().position(|line| !line.is_comment);
        let has_numbers = |line: &Line| match line.text.contains(SEPARATORS) {
            true => line.text.split(SEPARATORS).any(|text| Cell::new(text.trim()).is_number()),
            false => line.text.split(' ').any(|text| Cell::new(text).is_number()),
        };
        let has_rows = lines.iter().any(|line| !line.is_comment && has_numbers(line));
        let cells = |line: &Line| line.text.matches(SEPARATORS).count();
        let header = first.filter(|&at| {
            let is_alike = at > 0 && cells(&lines[at - 1]) == cells(&lines[at]);
            options.header == Labels::Present && is_alike && has_numbers(&lines[at])
        });
        for (at, line) in lines.iter_mut().enumerate().filter(|(_, line)| line.is_comment) {
            let is_row = !has_rows && first.is_some_and(|first| first < at);
            line.is_comment = !((is_row || header == Some(at + 1)) && cells(line) > 0);
        }
        Ok(lines.into_iter().partition(|line| !line.is_comment))
    }

    /// Takes the `factors` that stand in this `text` of a line.
    pub(super) fn multiply(&mut self, factors: Vec<Factor>, line: u64, text: &str) -> Result<()> {
        self.notes.add_many(NoteKind::CommonFactor, line, text, factors.len().min(1) as u64);
        self.factors.extend(factors);
        if self.factors.len() > MOST_FACTORS { Err(misplaced_factor(line)) } else { Ok(()) }
    }

    /// What gathers the entries that start on this `first` line. It applies a factor that is a power of ten as they are
    /// read, which spares them a second rounding.
    pub(super) fn values(
        &mut self,
        first: &Line,
        delimiter: Delimiter,
        options: &Options,
    ) -> Result<Values> {
        self.places[1] = Some(first.number);
        if let Some(line) = self.places[0].filter(|&line| line > first.number) {
            return Err(misplaced_factor(line));
        }
        let at = self.factors.iter().position(|factor| power_of_ten(factor).is_some());
        let power = at.and_then(|at| power_of_ten(&self.factors.remove(at)));
        Ok(Values::new(options, delimiter, power.unwrap_or(0), self.limit))
    }

    pub(super) fn skip(&mut self, comment: &Line) {
        self.notes.add(NoteKind::Comment, comment.number, &comment.text);
    }

    /// The next line that is neither empty nor a factor. Of comments it gives those with digits, which may be rows.
    pub(super) fn next(&mut self) -> Result<Option<Line>> {
        let mut gap = (0, 0);
        while let Some(line) = self.grid.next(self.notes)? {
            let (number, text) = (line.number, &*line.text);
            if line.is_comment {
                advice::admit_comment(text, &mut self.has_type).map_err(|e| e.on_line(number))?;
                self.empty_shape = self.empty_shape.or_else(|| empty_shape(text));
                if text.contains(|c: char| c.is_ascii_digit()) {
                    return Ok(Some(Line { gap, ..line }));
                }
                self.skip(&line);
            } else if let Some(Prefix { name, factors }) = statement::leading_factor(text) {
                if self.places[0].replace(number).or(self.places[1]).is_some() {
                    return Err(misplaced_factor(number));
                }
                self.name = name;
                self.multiply(factors, number, text)?;
            } else if let Some(factors) = statement::trailing_factor(text) {
                self.places[2].get_or_insert(number);
                self.multiply(factors, number, text)?;
            } else if is_empty_row(text) {
                gap = (gap.0 + 1, if gap.0 == 0 { number } else { gap.1 });
                self.blank_row = text.contains(SEPARATORS).then_some(number).or(self.blank_row);
            } else {
                let below = self.places[2].map(misplaced_factor);
                return below.map_or(Ok(Some(Line { gap, ..line })), Err);
            }
        }
        Ok(None)
    }

    /// Hands `take` the lines that are `held`, and then all others but the comments.
    pub(super) fn for_each(
        &mut self,
        held: &[Line],
        take: &mut dyn FnMut(&Line, &mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut take = |line: &Line, source: &mut Self| {
            take(line, source).map_err(|error| error.on_line(line.number))
        };
        held.iter().try_for_each(|line| take(line, self))?;
        while let Some(line) = self.next()? {
            if line.is_comment { self.skip(&line) } else { take(&line, self)? }
        }
        Ok(())
    }
}

/// A lone `""` is not an empty row: it is how pandas writes an empty cell of a single column.
fn is_empty_row(text: &str) -> bool {
    text.chars().all(|c| c.is_whitespace() || c == '"' || SEPARATORS.contains(&c))
        && text.trim() != "\"\""
}

fn empty_shape(comment: &str) -> Option<[usize; 2]> {
    let (rows, columns) = comment.trim().strip_prefix(EMPTY)?.split_once(" x ")?;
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
