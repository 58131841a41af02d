//! Tables whose place or shape the caller has stated, so that their layout need not be found.

use super::cells::{self, Cell, Class, Spellings};
use super::delimiter::{self, Choice};
use super::layout::Layout;
use super::rows::{Table, push_entry};
use super::source::{Line, Source};
use super::values::Values;
use super::{Found, SAMPLE_LINES, format_of, statement};
use crate::exact::Terms;
use crate::note::Notes;
use crate::{
    CellRange, Delimiter, Error, ErrorKind, Format, Labels, NoteKind, Options, Result, Setting,
};

fn choose(sample: &[Line], source: &Source, options: &Options) -> Result<Choice> {
    match options.delimiter.or(source.declared) {
        Some(delimiter) => Ok(Choice { delimiter, contested: false }),
        None => delimiter::detect(sample, Spellings::All, options),
    }
}

/// The layout of a block whose first `rows` have these cells. Unless the options say otherwise, its first row and its
/// first column hold labels exactly if they have text and nothing that could be an entry.
fn block_layout(range: CellRange, rows: &[Vec<Cell>], options: &Options) -> Result<Layout> {
    let ([height, width], margin) = (range.shape(), range.start[1]);
    let within = |row: usize| rows[row].iter().skip(margin).take(width);
    let is_label = |cell: &Cell| cell.class(Spellings::All) == Class::Word;
    let count = |stated: Option<usize>, labels, is_text: bool| {
        stated.unwrap_or(usize::from(
            labels == Labels::Present || (labels == Labels::Auto && is_text),
        ))
    };
    let mut names = within(0).skip(usize::from(width > 1));
    let is_text = height > 1 && within(0).count() == width && names.all(is_label);
    let headers = count(options.header_rows, options.header, is_text);
    let is_text =
        width > 1 && (headers..rows.len()).all(|row| within(row).next().is_some_and(is_label));
    let depth = count(options.label_columns, options.index_column, is_text);
    if headers >= rows.len() || depth >= width {
        return Err(ErrorKind::NoData.into());
    }
    let texts = |row| {
        within(row).map(|cell| cell.text).chain(std::iter::repeat("")).take(width).map(String::from)
    };
    Ok(Layout::of_block(
        margin,
        width,
        depth,
        (0..headers).map(|row| texts(row).collect()).collect(),
    ))
}

/// Reads the cells in `range`, and looks at no others. Every line of the file counts as a row, as in a spreadsheet.
pub(super) fn block(
    range: CellRange,
    mut source: Source,
    format: Option<Format>,
    options: &Options,
    notes: &mut Notes,
    terms: &mut Terms,
) -> Result<Found> {
    source.limit.admit::<f64>(&range.shape())?;
    let mut wanted = range.start[0]..=range.last[0];
    let mut next = |source: &mut Source, notes: &mut Notes| -> Result<Option<Line>> {
        let Some(row) = wanted.next() else { return Ok(None) };
        loop {
            match source.record(notes)? {
                Some(line) if line.row < row => {}
                Some(line) if line.row == row => return Ok(Some(line)),
                _ => {
                    return Err(Error::malformed(format!(
                        "row {} of the range {range} is not in the table",
                        row + 1
                    )));
                }
            }
        }
    };
    let mut sample = Vec::new();
    while sample.len() < SAMPLE_LINES
        && let Some(line) = next(&mut source, notes)?
    {
        sample.push(line);
    }
    let choice = choose(&sample, &source, options)?;
    let rows = sample
        .iter()
        .map(|line| cells::split(&line.text, choice.delimiter))
        .collect::<Result<Vec<_>>>()?;
    let (layout, first_width) = (block_layout(range, &rows, options)?, rows[0].len());
    sample[..layout.start]
        .iter()
        .for_each(|line| notes.add(NoteKind::Header, line.number, &line.text));

    let options = &options.clone().header_rows(layout.start).label_columns(layout.depth);
    let mut table = Table::new(
        options,
        choice,
        &layout,
        Values::new(options, choice.delimiter, 0, source.limit),
    )?;
    let mut add = |line: &Line, notes: &mut Notes| {
        // Between spaces a missing cell, or a label of two words, would move the other cells of its row.
        if choice.delimiter == Delimiter::Whitespace {
            let found = cells::split(&line.text, choice.delimiter)?.len();
            if found != first_width {
                return Err(Error::from(ErrorKind::Ragged { expected: first_width, found })
                    .on_line(line.number));
            }
        }
        table.add(line, notes).map_err(|error| error.on_line(line.number))
    };
    sample[layout.start..].iter().try_for_each(|line| add(line, notes))?;
    while let Some(line) = next(&mut source, notes)? {
        add(&line, notes)?;
    }
    let first = &sample[layout.start];
    table.refuse_doubts(first, format, notes).map_err(|error| error.on_line(first.number))?;
    table.finish(format, notes, terms)
}

/// Reads all cells below the titles as one column, however many each line has.
pub(super) fn list(
    sample: Vec<Line>,
    source: &mut Source,
    format: Option<Format>,
    options: &Options,
    notes: &mut Notes,
    terms: &mut Terms,
) -> Result<Found> {
    let Choice { delimiter, contested } = choose(&sample, source, options)?;
    let has_words = |line: &&Line| {
        let cells = cells::split(&line.text, delimiter).unwrap_or_default();
        cells.iter().any(|cell| cell.class(Spellings::All) == Class::Word)
    };
    let titles = sample.iter().take_while(has_words).count();
    for line in &sample[..titles] {
        statement::refuse_joined(line)?;
        notes.add(NoteKind::Title, line.number, &line.text);
    }
    let first = sample.get(titles).ok_or(ErrorKind::NoData)?;
    let mut values = Values::new(options, delimiter, source.power(first)?, source.limit);
    let (mut held, mut len, mut margin) = (sample.into_iter().skip(titles), 0, None);
    while let Some(line) = held.next().map_or_else(|| source.next(notes), |line| Ok(Some(line)))? {
        let cells = cells::split(&line.text, delimiter)?;
        let margin =
            *margin.get_or_insert(cells.iter().take_while(|cell| cell.text.is_empty()).count());
        // Every line may have the margin of the first, and may end in a delimiter.
        let start = cells.iter().take(margin).take_while(|cell| cell.text.is_empty()).count();
        for (at, cell) in cells.iter().enumerate().take(cells::width(&cells)).skip(start) {
            push_entry(&mut values, (options, delimiter), cell, (line.number, at), notes)
                .map_err(|error| error.in_cell(at).on_line(line.number))?;
            len += 1;
        }
    }
    let expected = options.shape.map_or(len, |[rows, columns]| rows.saturating_mul(columns));
    if contested && len.saturating_sub(2) > expected {
        return Err(Error::ambiguous(",", delimiter::COMMA_DOUBT, Setting::Delimiter));
    }
    Ok(Found::bare(values.finish([len, 1], notes, terms)?, format_of(format, delimiter)))
}
