//! Reads tables and pasted matrices, in four steps of which none looks back:
//!
//! 1. `text` makes lines of the file, and `source` takes out those that are empty or hold a common factor.
//! 2. `delimiter` and `cells` make a grid of the lines. The rows of a sheet come with their cells.
//! 3. `layout` finds the block of numbers in the first rows, and `rows` holds every row to it.
//! 4. `values` reads the entries, by one decimal mark.
//!
//! A cell that holds a number is an entry or a label. Where it could be either, the table is refused.

mod advice;
mod cells;
mod counting;
mod delimiter;
mod half;
mod layout;
mod literal;
mod marks;
mod remarks;
mod rows;
mod source;
mod stated;
mod statement;
mod text;
mod values;

use ndarray::IxDyn;

pub(crate) use self::advice::SOURCE_CODE;
pub(crate) use self::cells::SEPARATORS;
use self::delimiter::Choice;
use self::rows::Table;
use self::source::Source;
pub(crate) use self::source::{EMPTY, Grid, Line};
pub(crate) use self::text::Records;
use crate::data::shaped;
use crate::exact::{Factor, Terms};
use crate::labels::TableLabels;
use crate::memory::{self, Limit};
use crate::note::Notes;
use crate::{Blank, CellRange, Data, Decimal, ErrorKind, Format, Options, Result};

/// The most lines that are held back to tell the delimiter and the layout. The rest are streamed.
const SAMPLE_LINES: usize = 256;

/// The entries of a file, and what goes with them.
pub(crate) struct Found {
    pub(crate) data: Data,
    pub(crate) format: Format,
    pub(crate) terms: Terms,
    pub(crate) labels: TableLabels,
    /// Those that are still to be applied.
    pub(crate) factors: Vec<Factor>,
    /// The range that gives these entries, if there is one.
    pub(crate) range: Option<CellRange>,
    /// The decimal mark, if a cell shows it.
    pub(crate) decimal: Option<Decimal>,
}

impl Found {
    pub(crate) fn bare(data: Data, format: Format, terms: Terms) -> Self {
        let (labels, factors) = Default::default();
        Self { data, format, terms, labels, factors, range: None, decimal: None }
    }
}

/// Reads a table. `format` is the one that was stated, or that the extension names.
pub(crate) fn read(
    grid: &mut dyn Grid,
    format: Option<Format>,
    options: &Options,
    limit: Limit,
    notes: &mut Notes,
) -> Result<Found> {
    let (source, options) = (&mut Source::new(grid, limit, notes), &options.clone().format(format));
    let found = match options.block {
        Some(range) => stated::block(range, source, options),
        None => {
            let sample = source.sample(options)?;
            read_any(&sample, source, options).map_err(|error| advice::name_code(error, &sample.0))
        }
    };
    let found = found.map_err(|error| marks::advise(error, options))?;
    let factors = std::mem::take(&mut source.factors);
    Ok(Found { format: format.unwrap_or(found.format), factors, ..found })
}

/// The first lines, and among them the comments that have digits.
type Sample = (Vec<Line>, Vec<Line>);

fn read_any((lines, comments): &Sample, source: &mut Source, options: &Options) -> Result<Found> {
    // OpenCV's list of entries would pass for a vector.
    if lines.first().is_some_and(|line| line.text.contains("opencv-matrix")) {
        return Err(ErrorKind::NoData.into());
    }
    let opening = literal::opening(lines);
    if !lines.is_empty() && opening.is_none() && options.shape.is_none() {
        return read_table(lines, comments, source, options)
            .map_err(|error| literal::name_expression(error, lines));
    }
    comments.iter().for_each(|line| source.skip(line));
    if lines.is_empty() {
        let shape = source.empty_shape.ok_or(ErrorKind::NoData)?;
        let data = Data::F64(shaped(IxDyn(&shape), Vec::new())?);
        return Ok(Found::bare(data, Format::Text, Terms::default()));
    }
    match opening {
        Some(opening) => literal::read(lines, opening, source, options),
        None => stated::list(lines, source, options),
    }
}

/// Reads a table, or half of one, whose layout is still to be found.
fn read_table(
    lines: &[Line],
    comments: &[Line],
    source: &mut Source,
    options: &Options,
) -> Result<Found> {
    let choice = Choice::new(lines, source, options)?;
    let (mut rest, mut rows) = (Vec::new(), choice.split_all(lines)?);
    let mut doubt = None;
    let may_be_half =
        options.half.is_some() || (options.blank == Blank::Refuse && !choice.contested);
    if may_be_half && half::stairs(&rows).is_some() {
        // The order of a half is known only at the end. What is held is some times the size of the matrix.
        let mut bytes = 0;
        while let Some(line) = source.next()? {
            bytes += line.text.len() + size_of::<Line>();
            source.limit.admit::<u8>(&[bytes / 4])?;
            memory::push(&mut rest, line)?;
        }
        rows.extend(choice.split_all(rest.iter().filter(|line| !line.is_comment))?);
        doubt = half::complete(&mut rows, choice.delimiter, source, options)?;
    }
    let comments = comments.iter().chain(rest.iter().filter(|line| line.is_comment));
    let mut read = || {
        let layout = layout::detect(&rows, choice.delimiter, options, source.notes)
            .map_err(|error| advice::name_display(error, lines))?;
        let (above, body) = rows.split_at(layout.start);
        advice::refuse_triplets(above, &layout, options)?;
        let mut table = Table::new(
            options,
            choice,
            &layout,
            source.values(body[0].line, choice.delimiter, options)?,
        )?;
        table.examine(above)?;
        let mut comments = comments.clone().peekable();
        for row in body {
            while let Some(line) = comments.next_if(|line| line.number < row.line.number) {
                table.add(&choice.split(line)?, source.notes)?;
            }
            table.add(row, source.notes).map_err(|error| {
                advice::for_sample(advice::name_display(error, lines), body, &layout, options)
            })?;
        }
        comments.try_for_each(|line| table.add(&choice.split(line)?, source.notes))?;
        while let Some(line) = source.next()? {
            let added = table.add(&choice.split(&line)?, source.notes);
            added.map_err(|error| advice::name_display(error, [&lines[0], body[0].line, &line]))?;
        }
        table.finish(source)
    };
    read().map_err(|error| doubt.unwrap_or(error))
}
