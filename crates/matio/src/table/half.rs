//! Half of a square table. Its rows are filled up with zeros, and then read like any others.

use super::cells::{Cell, Spellings, split, width};
use super::delimiter;
use super::source::{Line, Source};
use crate::memory;
use crate::note::Notes;
use crate::{Delimiter, Error, ErrorKind, Half, NoteKind, Options, Result};

/// The last lines, of which each has one number more than the one before, or one fewer.
struct Stairs {
    half: Half,
    /// The index of the first.
    start: usize,
    /// The numbers in the shortest.
    least: usize,
}

fn stairs(lines: &[Line], delimiter: Delimiter) -> Option<Stairs> {
    let count = |line: &Line| {
        Some(split(&line.text, delimiter).ok()?.iter().filter(|cell| cell.is_number()).count())
    };
    let mut counts = lines.iter().rev().map_while(count);
    let (last, second) = (counts.next()?, counts.next()?);
    let half = if second > last { Half::Upper } else { Half::Lower };
    let expected =
        |step: usize| if half == Half::Upper { last + step } else { last.saturating_sub(step) };
    let steps = std::iter::once(second).chain(counts).zip(1..);
    let len = 1 + steps.take_while(|&(count, step)| count > 0 && count == expected(step)).count();
    (len > 1 && last > 0).then(|| Stairs {
        half,
        start: lines.len() - len,
        least: last.min(expected(len - 1)),
    })
}

pub(super) enum Shape {
    Whole,
    /// It was a half, with this delimiter.
    Filled(Delimiter),
    /// If it cannot be read as a whole table, this is why.
    Doubtful(Error),
}

/// If the table is half of one, fills `sample` with all of its rows.
pub(super) fn complete(
    sample: &mut Vec<Line>,
    source: &mut Source,
    stated: Option<Delimiter>,
    options: &Options,
    notes: &mut Notes,
) -> Result<Shape> {
    let detected = || Some(delimiter::detect(sample, Spellings::All, options).ok()?.delimiter);
    let Some(delimiter) =
        stated.or_else(detected).filter(|&delimiter| stairs(sample, delimiter).is_some())
    else {
        return Ok(Shape::Whole);
    };
    // The order is known only at the end. What is held is about the size of the matrix.
    let (mut bytes, limit) = (0, source.limit);
    while let Some(line) = source.next(notes)? {
        bytes += line.text.len() + size_of::<Line>();
        limit.admit::<u8>(&[bytes / 4])?;
        memory::push(sample, line)?;
    }
    let Some(Stairs { half, start, least }) = stairs(sample, delimiter) else {
        return Ok(Shape::Whole);
    };
    let order = sample.len() - start;
    limit.admit::<f64>(&[order, order])?;
    // More numbers than the half has can only be labels, and those go with a header.
    let (above, rows) = sample.split_at_mut(start);
    if least > 1 && (order < 3 || above.is_empty()) {
        return Ok(Shape::Whole);
    }
    let Some((filled, depth)) = fill(rows, half, delimiter) else { return Ok(Shape::Whole) };
    let first = split(&rows[0].text, delimiter)?;
    let lacks_diagonal = |above: &&Line| {
        split(&above.text, delimiter)
            .is_ok_and(|above| lacks_diagonal(&above, &first[..depth], order, delimiter))
    };
    let refusal = match above.last().filter(lacks_diagonal) {
        Some(above) => {
            let cause = "this looks like half of a table without its diagonal; fill that in";
            Some(Error::malformed(cause).on_line(above.number))
        }
        None => (options.half != Some(half))
            .then(|| Error::from(ErrorKind::Half(half)).on_line(rows[0].number)),
    };
    if let Some(refusal) = refusal {
        // Two lines may as well be a title and a row, or have one label that is a number.
        let is_certain =
            order > 2 || options.half.is_some() || (depth > 0 && first.len() >= depth + order);
        return if is_certain { Err(refusal) } else { Ok(Shape::Doubtful(refusal)) };
    }
    notes.add(NoteKind::Half, rows[0].number, "");
    rows.iter_mut().zip(filled).for_each(|(row, text)| row.text = text);
    Ok(Shape::Filled(delimiter))
}

/// The text of each row with its zeros, and the cells before its entries, if each has its entries and its gaps
/// where the half has them.
fn fill(rows: &[Line], half: Half, delimiter: Delimiter) -> Option<(Vec<String>, usize)> {
    let order = rows.len();
    let full =
        split(&rows[if half == Half::Upper { 0 } else { order - 1 }].text, delimiter).ok()?;
    let depth = width(&full).checked_sub(order)?;
    let fill_row = |(i, line): (usize, &Line)| {
        let cells = split(&line.text, delimiter).ok()?;
        let (labels, rest) = cells.split_at_checked(depth)?;
        let (before, count) = if half == Half::Upper { (i, order - i) } else { (0, i + 1) };
        let skipped = rest.iter().take_while(|cell| cell.is_missing()).count();
        let (entries, after) = rest[skipped..].split_at_checked(count)?;
        let fits = [0, before].contains(&skipped)
            && entries.iter().all(Cell::is_number)
            && after.iter().all(Cell::is_missing);
        let (zero, mut text) = (
            &Cell {
                text: if entries[0].text.contains('(') { "(0,0)" } else { "0" },
                quoted: false,
            },
            String::new(),
        );
        let entries =
            std::iter::repeat_n(zero, before).chain(entries).chain(std::iter::repeat(zero));
        for cell in labels.iter().chain(entries.take(order)) {
            let quote = if cell.quoted { "\"" } else { "" };
            text.extend([quote, cell.text, quote, separator(delimiter)]);
        }
        text.pop();
        fits.then_some(text)
    };
    Some((rows.iter().enumerate().map(fill_row).collect::<Option<_>>()?, depth))
}

/// Whether the line above shows a table of distances or correlations without its diagonal, which has the shape of
/// a half of one order less. `labels` are those of the first row.
fn lacks_diagonal(above: &[Cell], labels: &[Cell], order: usize, delimiter: Delimiter) -> bool {
    let (columns, full) =
        (&above[width(above).saturating_sub(order)..width(above)], labels.len() + order);
    let is_shifted = matches!(labels, [label] if columns.iter().position(|cell| cell.text == label.text) > Some(0));
    let is_first_row =
        above.len() == full + 1 && above[labels.len()..].iter().all(Cell::is_missing);
    // Between spaces, a title may have any number of cells.
    is_shifted || is_first_row || (width(above) == full + 1 && delimiter != Delimiter::Whitespace)
}

fn separator(delimiter: Delimiter) -> &'static str {
    match delimiter {
        Delimiter::Comma => ",",
        Delimiter::Semicolon => ";",
        Delimiter::Tab => "\t",
        Delimiter::Bar => "|",
        Delimiter::Whitespace => " ",
    }
}
