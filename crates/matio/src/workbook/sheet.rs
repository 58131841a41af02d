//! The cells of a sheet as the rows of a grid.

use super::{Cell, Value};
use crate::error::excerpt;
use crate::memory::{self, Limit};
use crate::note::Notes;
use crate::range::address;
use crate::table::{Grid, Line};
use crate::{Delimiter, Error, ErrorKind, Options, Result, Setting};

/// The most cells that a sheet may span beyond those that its file spells out, unless a range is stated.
const MOST_IMPLIED_CELLS: usize = 1 << 22;

/// The most rows and columns of any spreadsheet program.
const LARGEST: [usize; 2] = [1 << 24, 1 << 15];

pub(crate) struct Sheet {
    /// In the order of their places, from the last.
    cells: Vec<Cell>,
    rows: std::ops::RangeInclusive<usize>,
    columns: usize,
    limit: Limit,
}

/// A date and a time like `2020-06-18 09:00:00.000`, without the zeros at its end.
pub(super) fn date(text: &str) -> String {
    let text = text.strip_suffix(".000").unwrap_or(text);
    let text = text.strip_suffix(":00").unwrap_or(text);
    text.strip_suffix(" 00:00").unwrap_or(text).into()
}

impl Cell {
    fn last(&self, axis: usize) -> usize {
        self.position[axis].saturating_add(self.repeats[axis] - 1)
    }
}

impl Sheet {
    /// Keeps the `cells` that the options leave. Among them it refuses an error, and a formula without its value.
    pub(super) fn new(mut cells: Vec<Cell>, options: &Options, limit: Limit) -> Result<Self> {
        let (start, last) =
            options.block.map_or(([0; 2], [usize::MAX; 2]), |range| (range.start, range.last));
        let top = start[0].max(usize::try_from(options.skip_lines).unwrap_or(usize::MAX));
        cells.retain(|cell| {
            (0..2).all(|k| cell.position[k] <= last[k] && cell.last(k) >= [top, start[1]][k])
        });
        cells.sort_by_key(|cell| std::cmp::Reverse(cell.position));
        for Cell { position: [row, column], value, .. } in cells.iter().rev() {
            let cause = match value {
                // The half of a table that is not filled may say so.
                Value::Error(error) if !(options.half.is_some() && error.trim() == "#N/A") => format!("the cell holds the error {:?}", excerpt(error)),
                Value::Uncalculated => "the formula has no stored value; open the workbook in a spreadsheet program, and save it".into(),
                _ => continue,
            };
            return Err(Error::malformed(cause)
                .on_line((*row as u64).saturating_add(1))
                .in_cell(*column.min(&LARGEST[1])));
        }
        if options.block.is_some() {
            return Ok(Self { cells, rows: top..=last[0], columns: last[1] + 1, limit });
        }
        let top = cells.last().ok_or(ErrorKind::NoData)?.position[0].max(top);
        let last = [0, 1]
            .map(|k| cells.iter().map(|cell| cell.last(k)).fold(0, usize::max).min(LARGEST[k]));
        let shape = [last[0].saturating_sub(top) + 1, last[1] + 1];
        if shape[0].saturating_mul(shape[1]) > cells.len() + MOST_IMPLIED_CELLS
            || last[0] == LARGEST[0]
            || last[1] == LARGEST[1]
        {
            let cause = format!(
                "the sheet reaches to {}, which is beyond the limit of {MOST_IMPLIED_CELLS} empty or repeated cells",
                address(last)
            );
            return Err(Error::from(ErrorKind::Unsupported(cause)).see(Setting::Range));
        }
        Ok(Self { cells, rows: top..=last[0], columns: last[1] + 1, limit })
    }
}

impl Grid for Sheet {
    fn delimiter(&self) -> Option<Delimiter> {
        Some(Delimiter::Tab)
    }

    fn next(&mut self, _: &mut Notes) -> Result<Option<Line>> {
        let Some(row) = self.rows.next() else { return Ok(None) };
        while self.cells.pop_if(|cell| cell.last(0) < row).is_some() {}
        let mut line = Line { number: row as u64 + 1, row, ..Line::default() };
        memory::reserve(&mut line.stored, self.columns)?;
        line.stored.resize(self.columns, (0..0, None));
        for cell in self.cells.iter().rev().take_while(|cell| cell.position[0] <= row) {
            // A number shows the shortest digits that give it back, which are those that were typed.
            let (text, value) = match &cell.value {
                &Value::Number(x) if x.fract() == 0.0 && x.abs() < 1e15 => {
                    (format!("{x}"), Some(x))
                }
                &Value::Number(x) => (format!("{x:?}"), Some(x)),
                Value::Text(text) | Value::Error(text) => {
                    (text.trim().replace('"', "\"\"").replace(['\n', '\r', '\0'], " "), None)
                }
                Value::Uncalculated => continue,
            };
            let place = line.text.len()..line.text.len() + text.len();
            self.limit.admit::<u8>(&[place.end])?;
            [&*text, "\t"].into_iter().try_for_each(|text| memory::append(&mut line.text, text))?;
            line.stored[cell.position[1]..=cell.last(1).min(self.columns - 1)].fill((place, value));
        }
        // Any sheet has empty cells in its empty rows.
        memory::append(&mut line.text, if self.columns > 1 { "\t" } else { "" })?;
        Ok(Some(line))
    }
}
