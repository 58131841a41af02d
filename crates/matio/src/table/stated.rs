//! Tables whose place or shape the caller has stated, so that their layout need not be found.

use super::cells::{self, Cell, Row};
use super::delimiter::{COMMA_DOUBT, Choice};
use super::layout::{Heading, Layout};
use super::rows::Table;
use super::source::{Line, Source};
use super::{Found, SAMPLE_LINES, statement};
use crate::{
    CellRange, Delimiter, Error, ErrorKind, Labels, NoteKind, Options, Result, Setting, memory,
};

/// The layout of a block with these first `rows`. Unless the options say otherwise, its first row and its first column
/// hold labels exactly if they have text and nothing that could be an entry.
fn block_layout(range: CellRange, rows: &[Row], options: &Options) -> Result<Layout> {
    let ([height, width], margin) = (range.shape(), range.start[1]);
    let count = |stated: Option<usize>, labels, is_text: bool| {
        stated.unwrap_or(usize::from(
            labels == Labels::Present || (labels == Labels::Auto && is_text),
        ))
    };
    let is_text =
        height > 1 && rows[0].cells[margin + usize::from(width > 1)..].iter().all(Cell::is_word);
    let start = count(options.header_rows, options.header, is_text);
    let is_text = width > 1 && rows.iter().skip(start).all(|row| row.cells[margin].is_word());
    let depth = count(options.label_columns, options.index_column, is_text);
    if start >= rows.len() || depth >= width {
        return Err(ErrorKind::NoData.into());
    }
    let texts = |row: &Row| row.cells[margin..].iter().map(|cell| cell.text.into()).collect();
    let header = rows[..start].iter().map(texts).collect();
    let heading = if start == 0 { Heading::None } else { Heading::Name };
    Ok(Layout { start, margin, width, depth, heading, header, levels: depth, ..Layout::default() })
}

/// The cells of a line up to the last column of `range`. Those that it lacks are empty.
fn crop(line: &Line, choice: Choice, range: CellRange) -> Result<Row<'_>> {
    let mut row = choice.split(line)?;
    let lacking = (range.last[1] + 1).saturating_sub(row.cells.len());
    memory::reserve(&mut row.cells, lacking)?;
    row.cells.resize(range.last[1] + 1, Cell::new(""));
    Ok(row)
}

/// Reads the cells in `range`, and looks at no others. Every line of the file counts as a row, as in a spreadsheet.
pub(super) fn block(range: CellRange, source: &mut Source, options: &Options) -> Result<Found> {
    source.limit.admit::<f64>(&range.shape())?;
    let next = |row: usize, source: &mut Source| loop {
        match source.grid.next(source.notes)? {
            Some(line) if line.row < row => {}
            Some(line) if line.row == row => return Ok(line),
            _ => {
                return Err(Error::malformed(format!(
                    "row {} of the range {range} is not in the table",
                    row + 1
                )));
            }
        }
    };
    let mut wanted = range.start[0]..=range.last[0];
    let lines = wanted.by_ref().take(SAMPLE_LINES).map(|row| next(row, source));
    let lines = lines.collect::<Result<Vec<_>>>()?;
    let choice = Choice::new(&lines, source, options)?;
    source.limit.admit::<Cell>(&[lines.len(), range.last[1].saturating_sub(1 << 10)])?;
    let rows = lines.iter().map(|line| crop(line, choice, range)).collect::<Result<Vec<_>>>()?;
    let (layout, expected) =
        (block_layout(range, &rows, options)?, choice.split(&lines[0])?.cells.len());
    let (headers, body) = lines.split_at(layout.start);
    headers.iter().for_each(|line| source.notes.add(NoteKind::Header, line.number, &line.text));

    let options = &options.clone().header_rows(layout.start).label_columns(layout.depth);
    let mut table =
        Table::new(options, choice, &layout, source.values(&body[0], choice.delimiter, options)?)?;
    let mut add = |line: &Line, source: &mut Source| {
        // Between spaces a missing cell, or a label of two words, would move the other cells of its row.
        let is_spaced = choice.delimiter == Delimiter::Whitespace;
        let found = if is_spaced { choice.split(line)?.cells.len() } else { expected };
        if found != expected {
            return Err(Error::from(ErrorKind::Ragged { expected, found }).on_line(line.number));
        }
        table.add(&crop(line, choice, range)?, source.notes)
    };
    body.iter().try_for_each(|line| add(line, source))?;
    wanted.try_for_each(|row| add(&next(row, source)?, source))?;
    table.finish(source)
}

/// Reads all cells below the titles as one column, however many each line has.
pub(super) fn list(lines: &[Line], source: &mut Source, options: &Options) -> Result<Found> {
    let choice = Choice::new(lines, source, options)?;
    let has_words =
        |line: &&Line| choice.split(line).is_ok_and(|row| row.cells.iter().any(Cell::is_word));
    let (titles, body) = lines.split_at(lines.iter().take_while(has_words).count());
    for line in titles {
        statement::refuse_joined(line)?;
        source.notes.add(NoteKind::Title, line.number, &line.text);
    }
    let mut values =
        source.values(body.first().ok_or(ErrorKind::NoData)?, choice.delimiter, options)?;
    let (mut len, mut margin) = (0usize, usize::MAX);
    source.for_each(body, &mut |line, source| {
        // Every line may have the margin of the first, and may end in a delimiter.
        let cells = choice.split(line)?.cells;
        let start = cells.iter().take(margin).take_while(|cell| cell.text.is_empty()).count();
        margin = if len == 0 { start } else { margin };
        len += cells::width(&cells).saturating_sub(start);
        let mut entries = cells.iter().enumerate().take(cells::width(&cells)).skip(start);
        entries.try_for_each(|(at, cell)| {
            values.push_entry(cell, options, (line.number, at), source.notes)
        })
    })?;
    let expected = options.shape.map_or(len, |[rows, columns]| rows.saturating_mul(columns));
    if choice.contested && len.saturating_sub(2) > expected {
        return Err(Error::ambiguous(",", COMMA_DOUBT, Setting::Delimiter));
    }
    values.finish([len, 1], source.notes)
}
