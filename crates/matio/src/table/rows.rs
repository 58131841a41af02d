//! Takes the rows of a table whose layout is known, and settles the doubts that need all of them.

use super::cells::{self, Cell, Row, SEPARATORS};
use super::counting::{Edge, Verdict};
use super::delimiter::{COMMA_DOUBT, Choice};
use super::layout::{Heading, Layout};
use super::source::{Line, Source};
use super::values::Values;
use super::{Found, marks, statement, text};
use crate::error::excerpt;
use crate::labels::TableLabels;
use crate::note::Notes;
use crate::{Blank, CellRange, Decimal, Delimiter, Error, ErrorKind, Format, Labels, NoteKind};
use crate::{Options, Result, Setting};

pub(super) struct Table<'a> {
    options: &'a Options,
    choice: Choice,
    layout: &'a Layout,
    values: Values,
    labels: TableLabels,
    seen: Seen,
}

/// What the rows so far have shown.
#[derive(Default)]
struct Seen {
    /// The rows so far, and the columns.
    shape: [usize; 2],
    /// The first row and the first column.
    edges: [Edge; 2],
    /// The number of the last title or header, or 0.
    last_above: u64,
    /// The first row, and the row of a spreadsheet that the last would be in.
    span: (Line, usize),
    /// Whether the first row has an empty cell beyond the entries.
    has_spare_cell: bool,
    /// False while the last entry of every row has three digits, as if a comma had separated thousands.
    is_ungrouped: bool,
    /// The titles that have as many numbers as a row, and the first such comment. Then how many there are in all.
    suspects: (Vec<Line>, usize),
}

/// The longest run of numbers in a title or a comment, and whether the line starts with it and has no others.
fn numbers_in(line: &Line) -> (Vec<&str>, bool) {
    let text = line.text.trim_start().trim_start_matches(['#', '%', '!', '/']);
    let words =
        text.split(|c: char| c.is_whitespace() || SEPARATORS.contains(&c) || "\"[]:=".contains(c));
    let words = Vec::from_iter(words.filter(|word| !word.is_empty()).flat_map(text::run_together));
    let runs = Vec::from_iter(words.split(|word| !Cell::new(word).is_number()));
    let longest = runs.iter().max_by_key(|run| run.len()).map_or(Vec::new(), |run| run.to_vec());
    (longest, runs[1..].iter().all(|run| run.is_empty()))
}

impl<'a> Table<'a> {
    pub(super) fn new(
        options: &'a Options,
        choice: Choice,
        layout: &'a Layout,
        values: Values,
    ) -> Result<Self> {
        let labels = if options.wants_labels { layout.labels()? } else { TableLabels::default() };
        let seen = Seen { shape: [0, layout.width - layout.depth], ..Seen::default() };
        Ok(Self { options, choice, layout, values, labels, seen })
    }

    /// Refuses a line `above` the entries that could change them, unless the caller has counted it among the headers.
    pub(super) fn examine(&mut self, above: &[Row]) -> Result<()> {
        self.seen.last_above = above.last().map_or(0, |row| row.line.number);
        let (titles, headers) = above.split_at(self.layout.titles);
        let is_statement =
            |row: &&Row| self.options.header_rows.is_none() && row.line.text.contains('=');
        for Row { line, cells, .. } in titles {
            // Only between spaces can a title have its numbers where the entries are by chance.
            let Layout { margin, width, depth, .. } = *self.layout;
            let entries = cells.get(margin + depth..margin + width).filter(|_| cells.len() > 1);
            let is_in_line = entries.is_some_and(|cells| cells.iter().all(Cell::is_number));
            if is_in_line && self.choice.delimiter != Delimiter::Whitespace {
                return Err(like_a_row(line));
            }
            self.suspect(line);
        }
        let mut lines = titles.iter().chain(headers.iter().filter(is_statement));
        lines.try_for_each(|row| statement::refuse_joined(row.line))
    }

    fn suspect(&mut self, line: &Line) {
        if numbers_in(line).0.len() == self.seen.shape[1] {
            let (lines, count) = &mut self.seen.suspects;
            lines.extend((!line.is_comment || lines.is_empty()).then(|| line.clone()));
            *count += 1;
        }
    }

    /// Whether a line that starts like a comment has the cells of a row with a label, like `# of rooms,1,5,3`.
    fn is_row(&self, Row { line, cells, .. }: &Row) -> bool {
        let &Layout { margin, width, depth, .. } = self.layout;
        let cells = cells.get(margin..).unwrap_or_default();
        let Some(entries) = cells.get(depth..width) else { return false };
        let mut numbers =
            entries.iter().map(|&cell| marks::stand_in(cell, self.options).is_number());
        let is_spaced = self.choice.delimiter == Delimiter::Whitespace;
        let label = Cell::new(cells[0].text.trim_start_matches(['#', '%', '!', '/', ' ']));
        let has_label = match depth {
            // The other rows lack a label, so this one will be refused, unless a number has only been commented out.
            0 => !is_spaced && !label.is_number() && cells.len() == width,
            _ => !label.text.is_empty() || self.layout.has_label(cells[0].text),
        };
        (line.number > self.seen.last_above && has_label)
            && if is_spaced { numbers.all(|is| is) } else { numbers.any(|is| is) }
    }

    pub(super) fn add(&mut self, row: &Row, notes: &mut Notes) -> Result<()> {
        if row.line.is_comment && self.options.block.is_none() && !self.is_row(row) {
            notes.add(NoteKind::Comment, row.line.number, &row.line.text);
            self.suspect(row.line);
            return Ok(());
        }
        self.add_row(row, notes).map_err(|error| error.on_line(row.line.number))
    }

    fn add_row(&mut self, Row { line, cells, comment }: &Row, notes: &mut Notes) -> Result<()> {
        let &Layout { margin, width, depth, .. } = self.layout;
        let (start, end, found) = (margin + depth, margin + width, cells::width(cells));
        let is_spaced = self.choice.delimiter == Delimiter::Whitespace;
        // A first row that alone has a remark may be a title, like `2 2 matrix`.
        let is_title = self.seen.shape[0] == 0 && found > end && !self.layout.has_remarks;
        if cells.len() < end
            || is_title
            || !cells[end..].iter().all(|cell| cell.is_remark(is_spaced))
        {
            let error = Error::from(ErrorKind::Ragged { expected: end, found });
            return Err(error.see(self.choice.contested.then_some(Setting::Delimiter)));
        }
        let is_stated = self.options.block.is_some();
        if let Some(at) =
            cells[..margin].iter().position(|cell| !cell.text.is_empty() && !is_stated)
        {
            return Err(Error::malformed("this column is empty in the rows above").in_cell(at));
        }
        let entries = &cells[start..end];
        for (at, cell) in (start..).zip(entries) {
            self.values.push_entry(cell, self.options, (line.number, at), notes)?;
        }
        if !self.labels[0].levels.is_empty() {
            let after = cells.get(end).map_or("", |cell| cell.text);
            let before = cells[margin..start].iter().map(|cell| cell.text);
            self.labels[0].push(before.chain((depth == 0).then_some(after)))?;
        }
        notes.add_many(NoteKind::Comment, line.number, comment, u64::from(!comment.is_empty()));
        if found > end {
            notes.add(NoteKind::Remark, line.number, cells[found - 1].text);
        }
        let [top, left] = &mut self.seen.edges;
        left.extend(&entries[..1]);
        left.compare_with(&entries[1..]);
        if self.seen.shape[0] == 0 {
            top.extend(entries);
            let (number, row, text) = (line.number, line.row, excerpt(&line.text));
            self.seen.span.0 = Line { number, row, text, ..Line::default() };
            self.seen.has_spare_cell = cells.len() > end && found <= end;
            notes.add_many(NoteKind::IndexColumn, line.number, cells[margin].text, depth as u64);
        } else {
            top.compare_with(entries);
            notes.add_many(NoteKind::EmptyRow, line.gap.1, "", line.gap.0);
            if self.options.blank == Blank::Zero && width == 1 && line.gap.0 > 0 {
                return Err(blank_doubt().on_line(line.gap.1));
            }
        }
        self.seen.is_ungrouped |= cells[end - 1].text.len() != 3;
        (self.seen.span.1, self.seen.shape[0]) = (line.row, self.seen.shape[0] + 1);
        Ok(())
    }

    pub(super) fn finish(self, source: &mut Source) -> Result<Found> {
        self.refuse_suspects()?;
        self.refuse_blank_edges(source.blank_row)?;
        let (first, last) = &self.seen.span;
        self.refuse_doubts(source.notes).map_err(|error| error.on_line(first.number))?;
        // A range reads the cells as they stand, and the options for labels then apply within it.
        let is_reworked =
            [NoteKind::Half, NoteKind::CommonFactor].iter().any(|&kind| source.notes.has(kind));
        let has_stated_labels =
            [self.options.header, self.options.index_column].contains(&Labels::Present);
        let is_block = last - first.row + 1 == self.seen.shape[0]
            && (self.options.block.is_some() || !(is_reworked || has_stated_labels));
        let range =
            CellRange::at([first.row, self.layout.margin + self.layout.depth], self.seen.shape);
        let found = self.values.finish(self.seen.shape, source.notes)?;
        Ok(Found { labels: self.labels, range: range.filter(|_| is_block), ..found })
    }

    /// Whether this is a right-hand side with as many rows as its matrix.
    fn has_all_rows(&self) -> bool {
        self.options.beside.is_some_and(|(rows, _)| self.seen.shape == [rows, 1])
    }

    /// Refuses a table that the skipped lines would make square. A title with the numbers of a row is refused above any
    /// table that is not square, unless it gives its shape, and right above rows with labels in a square one too.
    /// Above one column, prose of three words is no doubt, and neither
    /// is anything above right-hand sides that have all their rows.
    fn refuse_suspects(&self) -> Result<()> {
        let ([rows, columns], (lines, count)) = (self.seen.shape, &self.seen.suspects);
        let may_be_row = |line: &&Line| {
            let (numbers, is_first) = numbers_in(line);
            let is_shape = numbers.iter().map(|text| text.parse()).eq(self.seen.shape.map(Ok));
            let is_prose = !is_first && line.text.split_whitespace().nth(2).is_some();
            let is_next = self.layout.depth > 0 && line.number + 1 == self.seen.span.0.number;
            let is_apart = !is_next && if columns > 1 { rows == columns } else { is_prose };
            let is_title = is_apart || is_shape || self.has_all_rows();
            (rows < columns && rows + count >= columns) || !(line.is_comment || is_title)
        };
        lines.iter().find(may_be_row).map_or(Ok(()), |line| Err(like_a_row(line)))
    }

    /// Where blank cells are zeros, refuses a table that may have whole rows or columns of them without labels. `blank_row`
    /// is the last line with only empty cells. A square table stands, unless it could gain both a row and a column.
    fn refuse_blank_edges(&self, blank_row: Option<u64>) -> Result<()> {
        let Layout { margin, depth, heading, .. } = *self.layout;
        let row = blank_row.filter(|&line| depth == 0 && line > self.seen.last_above);
        // The rows of a table with bars start and end with one.
        let has_column = (heading == Heading::None && self.options.block.is_none())
            && self.choice.delimiter != Delimiter::Bar
            && (self.seen.has_spare_cell || (margin > 0 && depth == 0));
        let doubts = usize::from(row.is_some()) + usize::from(has_column);
        if self.options.blank == Blank::Zero
            && doubts > usize::from(self.seen.shape[0] == self.seen.shape[1])
        {
            return Err(row.into_iter().fold(blank_doubt(), Error::on_line));
        }
        Ok(())
    }

    /// Settles whether commas part cells, and whether the first row and column hold entries.
    fn refuse_doubts(&self, notes: &mut Notes) -> Result<()> {
        let Seen { shape: [rows, columns], edges: [top, left], span: (first, _), .. } = &self.seen;
        let options = self.options;
        let (heading, indexed, square) =
            (self.layout.heading, self.layout.depth > 0, rows == columns);
        let headed = matches!(heading, Heading::Name | Heading::IndexName);
        let mut judge = |verdict, note, cause, setting| match verdict {
            Verdict::Ambiguous => Err(Error::ambiguous(&first.text, cause, setting)),
            Verdict::Noteworthy => {
                notes.add(note, first.number, &first.text);
                Ok(())
            }
            Verdict::Entries => Ok(()),
        };
        if self.choice.contested && !headed {
            // One word above two columns may be the name of one.
            let is_one =
                heading == Heading::Short && (!self.seen.is_ungrouped || options.beside.is_some());
            let verdict = match (options.format == Some(Format::Csv), square) {
                _ if is_one || matches!(options.beside, Some((_, Some(Decimal::Comma)))) => {
                    Verdict::Ambiguous
                }
                (true, true) => Verdict::Entries,
                (false, true) => Verdict::Noteworthy,
                // Two columns may be one with decimal commas, which is saved as `.csv` too.
                (true, false) if self.layout.width > 2 => Verdict::Noteworthy,
                (_, false) => Verdict::Ambiguous,
            };
            judge(verdict, NoteKind::CommaDelimiter, COMMA_DOUBT, Setting::Delimiter)?;
        }
        let is_settled = headed || (indexed && heading == Heading::Short) || self.has_all_rows();
        if options.header == Labels::Auto && !is_settled {
            let cause = "this row may hold column labels or entries";
            judge(top.verdict(*rows), NoteKind::CountingEntries, cause, Setting::Header)?;
        }
        if options.index_column == Labels::Auto && !indexed && *columns > 1 {
            let named = heading == Heading::IndexName || (heading != Heading::None && !square);
            let is_apart = heading != Heading::None && *rows > 1 && left.is_spelled_apart();
            let is_index = is_apart || (named && left.counts());
            let verdict = if is_index { Verdict::Ambiguous } else { left.verdict(*columns) };
            let cause = "the first column may hold row labels or entries";
            judge(verdict, NoteKind::CountingEntries, cause, Setting::IndexColumn)?;
        }
        Ok(())
    }
}

fn blank_doubt() -> Error {
    Error::malformed("a row or column that is all blank may hold zeros, or lie outside the matrix")
        .see(Setting::Range)
}

fn like_a_row(line: &Line) -> Error {
    let cause = "has as many numbers as a row, but is not written like one; mend or remove it";
    let error = Error::malformed(format!("{:?} {cause}", excerpt(&line.text)));
    error.on_line(line.number).see((!line.is_comment).then_some(Setting::SkipLines))
}
