//! Half of a square table. Its rows are filled up with zeros, and then read like any others.

use std::iter::{repeat, repeat_n};
use std::ops::Range;

use super::cells::{Cell, Row, width};
use super::source::Source;
use crate::{Delimiter, Error, ErrorKind, Half, NoteKind, Options, Result};

/// The last rows, if each has one number more than the one before, or one fewer: the half that they make, the index of
/// the first, and the numbers in the shortest.
pub(super) fn stairs(rows: &[Row]) -> Option<(Half, usize, usize)> {
    let count = |row: &Row| row.cells.iter().filter(|cell| cell.is_number()).count();
    let mut counts = rows.iter().rev().map(count).peekable();
    let last = counts.next()?;
    let half = if *counts.peek()? > last { Half::Upper } else { Half::Lower };
    let expected =
        |step: usize| if half == Half::Upper { last + step } else { last.saturating_sub(step) };
    let steps =
        counts.zip(1..).take_while(|&(count, step)| count > 0 && count == expected(step)).count();
    (steps > 0 && last > 0).then(|| (half, rows.len() - 1 - steps, last.min(expected(steps))))
}

/// If the table is half of one, fills its `rows`. If it may be, gives the error for the case that it is no whole table.
pub(super) fn complete(
    rows: &mut [Row],
    delimiter: Delimiter,
    source: &mut Source,
    options: &Options,
) -> Result<Option<Error>> {
    let Some((half, start, least)) = stairs(rows) else { return Ok(None) };
    let (above, rows) = rows.split_at_mut(start);
    let order = rows.len();
    source.limit.admit::<f64>(&[order, order])?;
    let full = width(&rows[if half == Half::Upper { 0 } else { order - 1 }].cells);
    // More numbers than the half has can only be labels, and those go with a header.
    let depth = full.checked_sub(order).filter(|_| least == 1 || (order >= 3 && start > 0));
    let Some(depth) = depth else { return Ok(None) };
    let kept = |i| if half == Half::Upper { i..order } else { 0..i + 1 };
    let places = rows.iter().enumerate().map(|(i, row)| entries(&row.cells, depth, kept(i)));
    let Some(places) = places.collect::<Option<Vec<_>>>() else { return Ok(None) };

    let first = &rows[0];
    let lacks_diagonal =
        |above: &&Row| lacks_diagonal(&above.cells, &first.cells[..depth], order, delimiter);
    let cause = "this looks like half of a table without its diagonal; fill that in";
    let refusal = match above.last().filter(lacks_diagonal) {
        Some(above) => Error::malformed(cause).on_line(above.line.number),
        None if options.half != Some(half) => {
            Error::from(ErrorKind::Half(half)).on_line(first.line.number)
        }
        None => {
            source.notes.add(NoteKind::Half, first.line.number, "");
            for (i, (Row { cells, .. }, place)) in rows.iter_mut().zip(places).enumerate() {
                let zero =
                    Cell::new(if cells[place.start].text.contains('(') { "(0,0)" } else { "0" });
                let row = repeat_n(&zero, kept(i).start).chain(&cells[place]).chain(repeat(&zero));
                *cells = cells[..depth].iter().chain(row.take(order)).copied().collect();
            }
            return Ok(None);
        }
    };
    // Two lines may as well be a title and a row, or have one label that is a number.
    let is_certain =
        order > 2 || options.half.is_some() || (depth > 0 && first.cells.len() >= full);
    if is_certain { Err(refusal) } else { Ok(Some(refusal)) }
}

/// The place of the entries after `depth` labels, if they and the gaps are where a row with the `kept` columns has them.
fn entries(cells: &[Cell], depth: usize, kept: Range<usize>) -> Option<Range<usize>> {
    let skipped = cells.get(depth..)?.iter().take_while(|cell| cell.is_missing()).count();
    let place = depth + skipped..depth + skipped + kept.len();
    let fits = [0, kept.start].contains(&skipped)
        && cells.get(place.clone())?.iter().all(Cell::is_number)
        && cells[place.end..].iter().all(Cell::is_missing);
    fits.then_some(place)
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
