//! Takes the rows of a table whose layout is known.

use super::cells::{self, Cell};
use super::counting::{Edge, Verdict};
use super::delimiter::{self, Choice};
use super::layout::{self, Heading, Layout};
use super::skipped::{self, MarkedRow, Suspects};
use super::source::Line;
use super::values::Values;
use super::{Found, format_of, marks, statement};
use crate::error::excerpt;
use crate::exact::Terms;
use crate::labels::TableLabels;
use crate::note::Notes;
use crate::{
    Blank, CellRange, Delimiter, Error, ErrorKind, Format, Labels, NoteKind, Options, Result,
    Setting, memory, number,
};

pub(super) struct Table<'a> {
    options: &'a Options,
    choice: Choice,
    layout: &'a Layout,
    values: Values,
    labels: TableLabels,
    rows: usize,
    top: Edge,
    left: Edge,
    /// The number of the last title or header, or 0.
    last_above: u64,
    /// The rows of a spreadsheet that the first row and the last would be in.
    span: Option<[usize; 2]>,
    /// Whether the first row has an empty cell beyond the entries.
    has_spare_cell: bool,
    marked: Vec<MarkedRow>,
    suspects: Suspects,
}

/// Appends the entry in `cell`, which stands at this `place`: a line, and a cell of it.
#[inline]
pub(super) fn push_entry(
    values: &mut Values,
    (options, delimiter): (&Options, Delimiter),
    cell: &Cell,
    place: (u64, usize),
    notes: &mut Notes,
) -> Result<()> {
    let text = marks::respelled(cell.text, options);
    if text.is_empty() {
        return Err(ErrorKind::EmptyCell.into());
    }
    // Elsewhere `1 234` is more likely two cells that lack their delimiter.
    if delimiter != Delimiter::Semicolon
        && delimiter != Delimiter::Whitespace
        && cell.text.contains(' ')
        && delimiter::has_spaced_digits(cell)
    {
        return Err(number::Fault::Syntax.error(cell.text));
    }
    values.push(&text, place.0, place.1, notes)
}

impl<'a> Table<'a> {
    pub(super) fn new(
        options: &'a Options,
        choice: Choice,
        layout: &'a Layout,
        values: Values,
    ) -> Result<Self> {
        let labels = if options.wants_labels { layout.labels()? } else { TableLabels::default() };
        Ok(Self {
            options,
            choice,
            layout,
            values,
            labels,
            rows: 0,
            top: Edge::new(),
            left: Edge::new(),
            last_above: 0,
            span: None,
            has_spare_cell: false,
            marked: Vec::new(),
            suspects: Suspects::default(),
        })
    }

    fn columns(&self) -> usize {
        self.layout.width - self.layout.depth
    }

    /// Refuses a line `above` the entries that could change them, unless the caller has counted it among the headers.
    pub(super) fn examine(&mut self, above: &[Line]) -> Result<()> {
        self.last_above = above.last().map_or(0, |line| line.number);
        let (titles, headers) = above.split_at(self.layout.titles);
        let statements = headers
            .iter()
            .filter(|line| self.options.header_rows.is_none() && line.text.contains('='));
        titles.iter().chain(statements).try_for_each(statement::refuse_joined)?;
        let columns = self.columns();
        titles.iter().for_each(|line| self.suspects.add_title(line, columns));
        Ok(())
    }

    pub(super) fn add(&mut self, line: &Line, notes: &mut Notes) -> Result<()> {
        let &Layout { margin, width, depth, .. } = self.layout;
        let mut cells = cells::split(&line.text, self.choice.delimiter)?;
        let (start, end) = (margin + depth, margin + width);
        if self.options.block.is_some() {
            // What lies outside a stated block does not count, and the cells that a line lacks are empty.
            let lacking = end.saturating_sub(cells.len());
            memory::reserve(&mut cells, lacking)?;
            cells.resize(end, Cell { text: "", quoted: false });
        } else if cells.len() < end || cells::width(&cells) > end {
            let error = ErrorKind::Ragged { expected: end, found: cells::width(&cells) };
            return Err(Error::from(error).see(self.choice.contested.then_some(Setting::Delimiter)));
        } else if let Some(at) = cells[..margin].iter().position(|cell| !cell.text.is_empty()) {
            return Err(Error::malformed("this column is empty in the rows above").in_cell(at));
        }
        let entries = &cells[start..end];
        for (at, cell) in (start..).zip(entries) {
            push_entry(
                &mut self.values,
                (self.options, self.choice.delimiter),
                cell,
                (line.number, at),
                notes,
            )
            .map_err(|error| error.in_cell(at))?;
        }
        if !self.labels[0].levels.is_empty() {
            self.labels[0].push(cells[margin..start].iter().map(|cell| cell.text))?;
        }
        self.left.extend(&entries[..1]);
        self.left.compare_with(&entries[1..]);
        if self.rows == 0 {
            self.top.extend(entries);
            self.has_spare_cell = cells.len() > end;
            notes.add_many(NoteKind::IndexColumn, line.number, cells[margin].text, depth as u64);
        } else {
            self.top.compare_with(entries);
            notes.add_many(NoteKind::EmptyRow, line.gap.1, "", line.gap.0);
            if self.options.blank == Blank::Zero && width == 1 && line.gap.0 > 0 {
                return Err(blank_doubt().on_line(line.gap.1));
            }
        }
        let label = cells[margin].text;
        if depth > 0 && ["total", "totals", "sum"].iter().any(|sum| label.eq_ignore_ascii_case(sum))
        {
            notes.add(NoteKind::TotalRow, line.number, &line.text);
        }
        self.span = Some([self.span.map_or(line.row, |[first, _]| first), line.row]);
        self.rows += 1;
        Ok(())
    }

    /// Takes a comment that has digits. It is a row for now if it has the cells of one, like `# of rooms,1,5,3`.
    pub(super) fn add_comment(&mut self, line: Line, notes: &mut Notes) -> Result<()> {
        let &Layout { margin, width, depth, heading, .. } = self.layout;
        let cells = cells::split(&line.text, self.choice.delimiter)?;
        let is_entry = |cell: &Cell| {
            Cell { text: &marks::respelled(cell.text, self.options), ..*cell }.is_number()
        };
        let is_row = line.number > self.last_above
            && (margin, depth.min(1)) == (0, 1)
            && cells.len() >= width
            && cells::width(&cells) <= width
            && (cells[0].text.contains(char::is_alphanumeric)
                || self.layout.has_label(cells[0].text))
            && cells[depth..width].iter().all(is_entry);
        if !is_row {
            notes.add(NoteKind::Comment, line.number, &line.text);
            self.suspects.add_comment(&line, self.columns());
            return Ok(());
        }
        let (index, is_in_header) = (self.rows, self.layout.has_label(cells[0].text));
        let may_be_header = heading == Heading::None && index == self.marked.len();
        self.add(&line, notes).map_err(|error| error.on_line(line.number))?;
        let line = Line { text: excerpt(&line.text), ..line };
        memory::push(&mut self.marked, MarkedRow { line, index, is_in_header, may_be_header })
    }

    /// Takes out the rows that are comments after all, and refuses a table that lacks a row which was skipped.
    pub(super) fn settle_comments(&mut self, notes: &mut Notes) -> Result<()> {
        let columns = self.columns();
        let comments = skipped::comments_among(&self.marked, [self.rows, columns]);
        comments
            .iter()
            .for_each(|row| notes.add(NoteKind::Comment, row.line.number, &row.line.text));
        if !comments.is_empty() {
            let dropped = Vec::from_iter(comments.iter().map(|row| row.index));
            self.values.remove_rows(&dropped, columns);
            let mut rows = 0..;
            self.labels[0]
                .lines
                .retain(|_| rows.next().is_some_and(|row| dropped.binary_search(&row).is_err()));
            self.rows -= dropped.len();
        }
        self.suspects.refuse([self.rows, columns])
    }

    /// Where blank cells are zeros, refuses a table that may have whole rows or columns of them without labels. `blank_row`
    /// is the last line with only empty cells. A square table stands, unless it could gain both a row and a column.
    pub(super) fn refuse_blank_edges(&self, blank_row: Option<u64>) -> Result<()> {
        let Layout { margin, depth, heading, .. } = *self.layout;
        let row = blank_row.filter(|&line| depth == 0 && line > self.last_above);
        // The rows of a table with bars start and end with one.
        let has_column = heading == Heading::None
            && self.choice.delimiter != Delimiter::Bar
            && (self.has_spare_cell || (margin > 0 && depth == 0));
        let doubts = usize::from(row.is_some()) + usize::from(has_column);
        if self.options.blank == Blank::Zero && doubts > usize::from(self.rows == self.columns()) {
            return Err(row.into_iter().fold(blank_doubt(), Error::on_line));
        }
        Ok(())
    }

    pub(super) fn finish(
        self,
        format: Option<Format>,
        notes: &mut Notes,
        terms: &mut Terms,
    ) -> Result<Found> {
        let (shape, left) = ([self.rows, self.columns()], self.layout.margin + self.layout.depth);
        let span = self.span.filter(|[first, last]| last - first + 1 == self.rows);
        let range = span.and_then(|[first, _]| CellRange::at([first, left], shape));
        let found = Found::bare(
            self.values.finish(shape, notes, terms)?,
            format_of(format, self.choice.delimiter),
        );
        Ok(Found { labels: self.labels, range, ..found })
    }

    /// Settles the doubts that depend on the shape of the whole table.
    pub(super) fn refuse_doubts(
        &self,
        first: &Line,
        format: Option<Format>,
        notes: &mut Notes,
    ) -> Result<()> {
        let (heading, indexed) = (self.layout.heading, self.layout.depth > 0);
        let square = self.rows == self.columns();
        let headed = matches!(heading, Heading::Name | Heading::IndexName);
        let mut judge = |verdict, note, value: &str, cause, setting| match verdict {
            Verdict::Entries => Ok(()),
            Verdict::Noteworthy => {
                notes.add(note, first.number, value);
                Ok(())
            }
            Verdict::Ambiguous => Err(Error::ambiguous(value, cause, setting)),
        };
        if self.choice.contested && !headed {
            let verdict = match (format == Some(Format::Csv), square) {
                (true, true) => Verdict::Entries,
                (false, true) => Verdict::Noteworthy,
                // Two columns may be one with decimal commas, which is saved as `.csv` too.
                (true, false) if self.layout.width > 2 => Verdict::Noteworthy,
                (_, false) => Verdict::Ambiguous,
            };
            let cause = delimiter::COMMA_DOUBT;
            judge(verdict, NoteKind::CommaDelimiter, &first.text, cause, Setting::Delimiter)?;
        }
        if self.options.header == Labels::Auto && !headed && !(indexed && heading == Heading::Short)
        {
            let (verdict, cause) = (self.top.verdict(self.rows), layout::HEADER_DOUBT);
            judge(verdict, NoteKind::CountingEntries, &first.text, cause, Setting::Header)?;
        }
        if self.options.index_column == Labels::Auto && !indexed && self.columns() > 1 {
            let named = heading == Heading::IndexName || (heading != Heading::None && !square);
            let is_apart =
                heading != Heading::None && self.rows > 1 && self.left.is_spelled_apart();
            let verdict = if is_apart || (named && self.left.counts()) {
                Verdict::Ambiguous
            } else {
                self.left.verdict(self.columns())
            };
            let cause = "the first column may hold row labels or entries";
            judge(verdict, NoteKind::CountingEntries, &first.text, cause, Setting::IndexColumn)?;
        }
        Ok(())
    }
}

fn blank_doubt() -> Error {
    Error::malformed("a row or column that is all blank may hold zeros, or lie outside the matrix")
        .see(Setting::Range)
}
