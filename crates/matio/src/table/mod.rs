//! Reads CSV, TSV, whitespace text and matrices in brackets. The first lines are held back to tell the
//! delimiter and the layout, and the rest is streamed.

mod advice;
mod cells;
mod counting;
mod delimiter;
mod half;
mod layout;
mod literal;
mod marks;
mod rows;
mod skipped;
mod source;
mod stated;
mod statement;
mod values;

use ndarray::IxDyn;

pub(crate) use self::cells::SEPARATORS;
use self::cells::{Class, SIGNS, Spellings};
use self::delimiter::Choice;
use self::half::Shape;
use self::layout::Layout;
use self::rows::Table;
pub(crate) use self::source::EMPTY;
use self::source::{Line, Source};
use self::values::Values;
use crate::data::shaped;
use crate::exact::{Factor, Terms};
use crate::labels::TableLabels;
use crate::lines::Lines;
use crate::memory::Limit;
use crate::note::Notes;
use crate::{
    Blank, CellRange, Data, Delimiter, ErrorKind, Format, Labels, NoteKind, Options, Result,
};

/// The most lines that are held back.
const SAMPLE_LINES: usize = 256;

/// The entries of a file, and what goes with them.
pub(crate) struct Found {
    pub(crate) data: Data,
    pub(crate) format: Format,
    pub(crate) labels: TableLabels,
    /// Those that are still to be applied.
    pub(crate) factors: Vec<Factor>,
    /// The range that gives these entries, if there is one.
    pub(crate) range: Option<CellRange>,
}

impl Found {
    pub(crate) fn bare(data: Data, format: Format) -> Self {
        Self { data, format, labels: TableLabels::default(), factors: Vec::new(), range: None }
    }
}

/// The format of a table whose extension may name one.
fn format_of(format: Option<Format>, delimiter: Delimiter) -> Format {
    format.unwrap_or(match delimiter {
        Delimiter::Tab => Format::Tsv,
        Delimiter::Whitespace | Delimiter::Bar => Format::Text,
        Delimiter::Comma | Delimiter::Semicolon => Format::Csv,
    })
}

pub(crate) fn read(
    lines: &mut Lines,
    format: Option<Format>,
    options: &Options,
    limit: Limit,
    notes: &mut Notes,
    terms: &mut Terms,
) -> Result<Found> {
    let (mut source, advise) = (Source::new(lines, limit), |error| marks::advise(error, options));
    if let Some(range) = options.block {
        return stated::block(range, source, format, options, notes, terms).map_err(advise);
    }
    let sample = source.sample(notes)?;
    let bare = |data| Found::bare(data, format.unwrap_or(Format::Text));
    let found = if sample.is_empty() {
        let shape = source.empty_shape.ok_or(ErrorKind::NoData)?;
        bare(Data::F64(shaped(IxDyn(&shape), Vec::new())?))
    } else if let Some(opening) = literal::opening(&sample) {
        bare(literal::read(sample, opening, &mut source, options, notes, terms)?)
    } else if options.shape.is_some() {
        stated::list(sample, &mut source, format, options, notes, terms).map_err(advise)?
    } else {
        read_table(sample, &mut source, format, options, notes, terms).map_err(advise)?
    };
    source.finish(found, notes)
}

/// Reads a table, or half of one, whose layout is still to be found.
fn read_table(
    mut sample: Vec<Line>,
    source: &mut Source,
    format: Option<Format>,
    options: &Options,
    notes: &mut Notes,
    terms: &mut Terms,
) -> Result<Found> {
    let stated = options.delimiter.or(source.declared);
    let shape = match (options.blank, options.half) {
        (Blank::Zero, None) => Shape::Whole,
        _ => half::complete(&mut sample, source, stated, options, notes)?,
    };
    let (delimiter, doubt) = match shape {
        Shape::Whole => (stated, None),
        Shape::Filled(delimiter) => (Some(delimiter), None),
        Shape::Doubtful(error) => (stated, Some(error)),
    };
    let options = options.clone().delimiter(delimiter);
    read_rows(&sample, source, format, &options, notes, terms)
        .map_err(|error| literal::name_expression(doubt.unwrap_or(error), &sample))
}

fn read_rows(
    sample: &[Line],
    source: &mut Source,
    format: Option<Format>,
    options: &Options,
    notes: &mut Notes,
    terms: &mut Terms,
) -> Result<Found> {
    let (choice, layout) =
        survey(sample, options, notes).map_err(|error| advice::name_display(error, sample))?;
    advice::refuse_triplets(sample, choice.delimiter, &layout, options)?;

    let (above, body) = sample.split_at(layout.start);
    let values = Values::new(options, choice.delimiter, source.power(&body[0])?, source.limit);
    let mut table = Table::new(options, choice, &layout, values)?;
    table.examine(above)?;
    let mut add = |line: &Line, source: &mut Source, notes: &mut Notes| {
        while let Some(comment) = source.comment_before(line.number) {
            table.add_comment(comment, notes)?;
        }
        table.add(line, notes).map_err(|error| error.on_line(line.number))
    };
    for line in body {
        add(line, source, notes).map_err(|error| {
            advice::for_sample(error, sample, choice.delimiter, &layout, options)
        })?;
    }
    while let Some(line) = source.next(notes)? {
        add(&line, source, notes)
            .map_err(|error| advice::name_display(error, [&sample[0], &body[0], &line]))?;
    }
    while let Some(comment) = source.comment_before(u64::MAX) {
        table.add_comment(comment, notes)?;
    }
    table.settle_comments(notes)?;
    table.refuse_blank_edges(source.blank_row)?;
    table.refuse_doubts(&body[0], format, notes).map_err(|error| error.on_line(body[0].number))?;
    let mut found = table.finish(format, notes, terms)?;
    // A range reads the cells as they stand, and the options for labels then apply within it.
    let is_reworked = notes.has(NoteKind::Half) || notes.has(NoteKind::CommonFactor);
    let has_stated_labels = [options.header, options.index_column].contains(&Labels::Present);
    found.range = found.range.filter(|_| !is_reworked && !has_stated_labels);
    Ok(found)
}

/// The delimiter and the layout. Cells like `1/2` count as numbers only if the table cannot be read without
/// them, so that they can be labels too.
fn survey(sample: &[Line], options: &Options, notes: &mut Notes) -> Result<(Choice, Layout)> {
    let survey = |spellings, notes: &mut Notes| {
        let choice = match options.delimiter {
            Some(delimiter) => Choice { delimiter, contested: false },
            None => delimiter::detect(sample, spellings, options)?,
        };
        layout::detect(sample, spellings, choice.delimiter, options, notes)
            .map(|layout| (choice, layout))
    };
    if !sample.iter().any(|line| line.text.contains(SIGNS)) {
        return survey(Spellings::Plain, notes);
    }
    let is_enough = |(choice, layout): (Choice, Layout)| {
        sample[layout.start..].iter().all(|line| {
            let cells = cells::split(&line.text, choice.delimiter).unwrap_or_default();
            let mut entries = cells.iter().skip(layout.margin + layout.depth);
            entries.all(|cell| matches!(cell.class(Spellings::Plain), Class::Number | Class::Empty))
        })
    };
    let is_plain = survey(Spellings::Plain, &mut Notes::default()).is_ok_and(is_enough);
    survey(if is_plain { Spellings::Plain } else { Spellings::All }, notes)
}
