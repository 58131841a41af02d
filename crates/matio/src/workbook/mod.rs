//! Reads a sheet of a workbook: .xlsx, .xls or .ods.
//!
//! calamine gives the cells. They are written out as a table with tabs, in which each has the line and column of its
//! address, and the reader of tables does the rest. So labels, titles and options work alike in both.

mod size;
mod text;

use std::io::{Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Ods, Reader, SheetType, Sheets, Xls, Xlsx};

use crate::archive::{Seekable, Workbook, listed};
use crate::error::excerpt;
use crate::memory::{self, Limit};
use crate::{Error, ErrorKind, Options, Result, Setting};

/// A cell that is not empty, or that has a formula.
struct Cell {
    /// Its row and column, counted from 0.
    position: [usize; 2],
    value: Data,
    has_formula: bool,
}

/// A sheet as a table with tabs.
pub(crate) struct Sheet {
    pub(crate) name: String,
    pub(crate) text: String,
    /// The options with which to read the text.
    pub(crate) options: Options,
}

/// Whether the formulas of a workbook have their values.
#[derive(Clone, Copy, PartialEq)]
enum Formulas {
    Stored,
    /// The workbook asks to be calculated when it is opened. A program that cannot do that itself stores zeros.
    ToBeCalculated,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::malformed(format!("cannot read the workbook: {:?}", excerpt(&cause.to_string())))
}

/// Reads the sheet that the options name, or the only one with cells.
pub(crate) fn read(
    kind: Workbook,
    input: &mut dyn Seekable,
    options: &Options,
    limit: Limit,
) -> Result<Sheet> {
    let formulas =
        if kind == Workbook::Xls { Formulas::Stored } else { size::examine(input, kind, limit)? };
    input.rewind()?;
    let read = AssertUnwindSafe(|| {
        let mut sheets = match kind {
            Workbook::Xlsx => Sheets::Xlsx(Xlsx::new(input).map_err(damaged)?),
            Workbook::Xls => Sheets::Xls(Xls::new(input).map_err(damaged)?),
            Workbook::Ods => Sheets::Ods(Ods::new(input).map_err(damaged)?),
        };
        choose(&mut sheets, options.sheet.as_deref(), limit)
    });
    // calamine does not promise to survive every damaged file.
    let (name, cells) = catch_unwind(read).unwrap_or_else(|_| Err(damaged("it is damaged")))?;
    let (text, options) =
        text::render(cells, formulas, options, limit).map_err(|error| error.in_sheet(&name))?;
    Ok(Sheet { name, text, options })
}

fn choose<R: Read + Seek>(
    sheets: &mut Sheets<R>,
    wanted: Option<&str>,
    limit: Limit,
) -> Result<(String, Vec<Cell>)> {
    let all = sheets.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names = Vec::from_iter(all.map(|sheet| sheet.name.clone()));
    let refusal = |cause: &str| {
        Error::from(ErrorKind::Unsupported(format!("{cause} {}", listed(&names))))
            .see(Setting::Sheet)
    };
    if let Some(wanted) = wanted {
        let name = (names.iter().find(|&name| name == wanted))
            .or_else(|| names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase()))
            .or_else(|| names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?))
            .ok_or_else(|| {
                refusal(&format!("the workbook has no sheet {:?}, only", excerpt(wanted)))
            })?;
        return Ok((name.clone(), cells(sheets, name, limit)?));
    }
    let mut found = None;
    for name in &names {
        let cells = cells(sheets, name, limit)?;
        if !cells.is_empty() && found.replace((name.clone(), cells)).is_some() {
            return Err(refusal("the workbook has several sheets:"));
        }
    }
    Ok(found.ok_or(ErrorKind::NoData)?)
}

fn cells<R: Read + Seek>(sheets: &mut Sheets<R>, name: &str, limit: Limit) -> Result<Vec<Cell>> {
    let (mut cells, mut bytes) = (Vec::new(), 0usize);
    let mut add = |(row, column): (u32, u32), value: Data, has_formula: bool| {
        if value == Data::Empty && !has_formula {
            return Ok(());
        }
        // Any number of cells may share one long text.
        bytes += size_of::<Cell>() + if let Data::String(text) = &value { text.len() } else { 0 };
        limit.admit::<u8>(&[bytes])?;
        memory::push(
            &mut cells,
            Cell { position: [row as usize, column as usize], value, has_formula },
        )
    };
    if let Sheets::Xlsx(workbook) = sheets {
        // Reading the cells one by one takes no memory for the empty ones between them.
        let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            add(cell.pos, cell.value.into(), cell.formula.is_some())?;
        }
        return Ok(cells);
    }
    let (values, formulas) = (sheets.worksheet_range(name), sheets.worksheet_formula(name));
    let (values, formulas) = (values.map_err(damaged)?, formulas.map_err(damaged)?);
    let absolute = |start: Option<(u32, u32)>, row: usize, column: usize| {
        start.map_or((0, 0), |(top, left)| (top + row as u32, left + column as u32))
    };
    for (row, column, value) in values.used_cells() {
        add(absolute(values.start(), row, column), value.clone(), false)?;
    }
    for (row, column, _) in formulas.used_cells() {
        let position = absolute(formulas.start(), row, column);
        if values.get_value(position).is_none_or(|value| *value == Data::Empty) {
            add(position, Data::Empty, true)?;
        }
    }
    Ok(cells)
}
