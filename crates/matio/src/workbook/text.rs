//! The cells of a sheet as a table with tabs.

use std::fmt::Write;

use calamine::{CellErrorType, Data};

use super::{Cell, Formulas};
use crate::memory::{self, Limit};
use crate::number::{self, Notation};
use crate::{Decimal, Delimiter, Error, ErrorKind, Options, Result};

/// Gives the table, and the options that read it.
pub(super) fn render(
    mut cells: Vec<Cell>,
    formulas: Formulas,
    options: &Options,
    limit: Limit,
) -> Result<(String, Options)> {
    cells.retain(|Cell { position, .. }| {
        let is_within = |range: crate::CellRange| {
            (0..2).all(|k| (range.start[k]..=range.last[k]).contains(&position[k]))
        };
        position[0] as u64 >= options.skip_lines && options.block.is_none_or(is_within)
    });
    cells.sort_by_key(|cell| cell.position);
    require_values(&cells, formulas, options)?;
    let last = |axis: usize| cells.iter().map(|cell| cell.position[axis]).max();
    let [last_row, last_column] = match options.block {
        Some(range) => range.last,
        None => [last(0).ok_or(ErrorKind::NoData)?, last(1).unwrap_or(0)],
    };
    let first_row = options.block.map_or_else(|| cells[0].position[0], |range| range.start[0]);
    limit.admit::<u8>(&[last_row - first_row + 1, last_column + 1])?;
    limit.admit::<u8>(&[first_row])?;

    // A number has no decimal mark. If some are stored as text, those decide the mark, and the others must not show one.
    let has_mark = |text: &str| {
        text.contains(['.', ','])
            && [Decimal::Point, Decimal::Comma]
                .into_iter()
                .any(|mark| number::cell(text.trim(), Notation::of(mark)).is_ok())
    };
    let is_marked =
        cells.iter().any(|cell| matches!(&cell.value, Data::String(text) if has_mark(text)));
    let options = options.clone().delimiter(Delimiter::Tab);
    let options = if is_marked { options } else { options.decimal(Decimal::Point) };

    let (mut text, mut rest) = (String::new(), &cells[..]);
    memory::reserve_text(&mut text, first_row)?;
    text.extend(std::iter::repeat_n('\n', first_row));
    for row in first_row..=last_row {
        for column in 0..=last_column {
            let here = rest.iter().take_while(|cell| cell.position == [row, column]).count();
            let spelled =
                rest[..here].last().map(|cell| spell(&cell.value, is_marked)).unwrap_or_default();
            rest = &rest[here..];
            memory::reserve_text(&mut text, spelled.len() + 1)?;
            let _ = write!(text, "{spelled}{}", if column == last_column { '\n' } else { '\t' });
        }
    }
    Ok((text, options))
}

/// Refuses an error, and a formula whose value the workbook does not hold.
fn require_values(cells: &[Cell], formulas: Formulas, options: &Options) -> Result<()> {
    let mut with_formulas = cells.iter().filter(|cell| cell.has_formula);
    let are_placeholders = formulas == Formulas::ToBeCalculated
        && with_formulas.all(|cell| cell.value == Data::Float(0.0));
    for Cell { position: [row, column], value, has_formula } in cells {
        let cause = match value {
            // The half of a table that is not filled may say so.
            Data::Error(CellErrorType::NA) if options.half.is_some() => continue,
            Data::Error(error) => format!("the cell holds the error {:?}", crate::error::excerpt(&error.to_string())),
            _ if *has_formula && (are_placeholders || *value == Data::Empty) => {
                "the formula has no stored value; open the workbook in a spreadsheet program, and save it".into()
            }
            _ => continue,
        };
        return Err(Error::malformed(cause).on_line(*row as u64 + 1).in_cell(*column));
    }
    Ok(())
}

/// The text of a cell. A number gets the shortest digits that give it back, which are those that were typed.
fn spell(value: &Data, is_marked: bool) -> String {
    match value {
        Data::Float(x) if x.fract() == 0.0 && x.abs() < 1e15 => format!("{x}"),
        Data::Float(x) if is_marked && x.is_finite() => {
            let text = format!("{x:e}");
            let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
            let (whole, part) = mantissa.split_once('.').unwrap_or((mantissa, ""));
            format!("{whole}{part}e{}", exponent.parse::<i32>().unwrap_or(0) - part.len() as i32)
        }
        Data::Float(x) => format!("{x:?}"),
        Data::Int(x) => x.to_string(),
        Data::Empty => String::new(),
        Data::String(text) if text.trim().is_empty() => String::new(),
        // A date must not pass for the number of days that stands for it.
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, ..) = time.to_ymd_hms_milli();
            let clock = if (hour, minute) == (0, 0) {
                String::new()
            } else {
                format!(" {hour:02}:{minute:02}")
            };
            format!("{year:04}-{month:02}-{day:02}{clock}")
        }
        other => format!(
            "\"{}\"",
            other.to_string().replace('"', "\"\"").replace(['\n', '\r', '\0'], " ")
        ),
    }
}
