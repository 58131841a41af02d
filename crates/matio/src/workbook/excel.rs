//! The cells of .xlsx and .xls files, which calamine reads.

use std::collections::{HashMap, HashSet};

use calamine::{Data, Reader, SheetType, SheetVisible, Xls, Xlsx};
use quick_xml::events::Event;

use super::{Budget, Cell, Tab, Value, attribute, choose, damaged, scan};
use crate::archive::Seekable;
use crate::memory::Limit;
use crate::{CellRange, Result};

fn tabs(sheets: &[calamine::Sheet]) -> Vec<Tab> {
    let sheets = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
}

/// Adds a cell. No `data` stands for a formula without its value.
fn add(
    cells: &mut Vec<Cell>,
    budget: &mut Budget,
    (row, column): (u32, u32),
    data: Option<Data>,
) -> Result<()> {
    let value = match data {
        None => Value::Uncalculated,
        Some(Data::Empty) => return Ok(()),
        Some(Data::Float(x)) => Value::Number(x),
        Some(Data::Int(x)) => Value::Number(x as f64),
        Some(Data::Error(error)) => Value::Error(error.to_string()),
        Some(Data::DateTime(time)) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            Value::Text(super::sheet::date(&format!(
                "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}"
            )))
        }
        Some(other) => Value::Text(other.to_string()),
    };
    budget.push(cells, Cell { position: [row as usize, column as usize], repeats: [1, 1], value })
}

/// Whether a format shows digits of a number. calamine takes `0.0 kg` for a date, by its letters.
fn shows_number(format: &str) -> bool {
    let code = String::from_iter(format.split(['"', '[', ']']).step_by(2)).to_ascii_lowercase();
    code.contains("general")
        || code.split("s.0").next().is_some_and(|code| code.contains(['0', '#', '?']))
}

pub(super) fn xlsx(
    input: &mut dyn Seekable,
    wanted: Option<&str>,
    limit: Limit,
) -> Result<(String, Vec<Cell>)> {
    // A program that cannot calculate stores zeros, and says that the workbook is still to be calculated.
    let (mut is_stale, mut arrays) = (false, Vec::new());
    scan(
        input,
        limit,
        |name| name.ends_with(".xml") && !name.starts_with("customxml"),
        &mut |event| {
            let Event::Start(tag) = event else { return Ok(()) };
            let is = |name, values: [&str; 2]| {
                attribute(&tag, name).is_some_and(|value| values.contains(&&*value))
            };
            match tag.local_name().as_ref() {
                "calcPr" => {
                    is_stale =
                        is("fullCalcOnLoad", ["1", "true"]) || is("calcOnSave", ["0", "false"])
                }
                "f" if is("t", ["array", "dataTable"]) => arrays
                    .extend(attribute(&tag, "ref").and_then(|text| text.parse::<CellRange>().ok())),
                _ => {}
            }
            Ok(())
        },
    )?;
    let arrays = HashMap::<_, _>::from_iter(arrays.iter().map(|range| (range.start, range.last)));
    let mut book = Xlsx::new(input).map_err(damaged)?;
    let tabs = tabs(book.sheets_metadata());
    choose(&tabs, wanted, &mut |at| {
        let (mut cells, mut budget, mut dated) = (Vec::new(), Budget::new(limit), HashMap::new());
        // Only the first cell of an array holds its formula. This has the last row that one fills in each column.
        let mut filled = HashMap::new();
        let mut reader = book.worksheet_cells_reader(&tabs[at].0).map_err(damaged)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let (data, [row, column]) =
                (Data::from(cell.value), [cell.pos.0, cell.pos.1].map(|at| at as usize));
            if let Some(&[bottom, right]) = cell.formula.as_ref().and(arrays.get(&[row, column])) {
                filled.extend((column..=right.min(1 << 14)).map(|column| (column, bottom)));
            }
            let is_formula = cell.formula.is_some() || filled.get(&column) >= Some(&row);
            let is_placeholder = match &data {
                Data::DateTime(time) => is_stale && time.as_f64() == 0.0,
                Data::String(text) => is_stale && text.is_empty(),
                data => *data == Data::Empty || (is_stale && *data == Data::Float(0.0)),
            };
            let data = Some(data).filter(|_| !(is_formula && is_placeholder));
            if let Some(Data::DateTime(time)) = &data {
                dated.insert(cell.pos, (cells.len(), time.as_f64()));
            }
            add(&mut cells, &mut budget, cell.pos, data)?;
        }
        if dated.is_empty() {
            return Ok(cells);
        }
        // Only a second pass gives the styles, which tell the dates from numbers with letters in their format.
        drop(reader);
        let mut reader = book.worksheet_cells_reader(&tabs[at].0).map_err(damaged)?;
        let formats = reader.styles().iter().map(|style| style.number_format.as_ref()).enumerate();
        let numeric = formats
            .filter(|(_, format)| format.is_some_and(|format| shows_number(&format.format_code)));
        let numeric = HashSet::<_>::from_iter(numeric.map(|(style, _)| style));
        while let Some((row, column, style)) = reader.next_style_id().map_err(damaged)? {
            if let Some((at, x)) =
                dated.remove(&(row, column)).filter(|_| style > 0 && numeric.contains(&style))
            {
                cells[at].value = Value::Number(x);
            }
        }
        Ok(cells)
    })
}

pub(super) fn xls(
    input: &mut dyn Seekable,
    wanted: Option<&str>,
    limit: Limit,
) -> Result<(String, Vec<Cell>)> {
    let mut book = Xls::new(input).map_err(damaged)?;
    let tabs = tabs(book.sheets_metadata());
    choose(&tabs, wanted, &mut |at| {
        let values = book.worksheet_range(&tabs[at].0).map_err(damaged)?;
        let formulas = book.worksheet_formula(&tabs[at].0).map_err(damaged)?;
        let place = |start: Option<(u32, u32)>, row: usize, column: usize| {
            start.map_or((0, 0), |(top, left)| (top + row as u32, left + column as u32))
        };
        let formulas =
            Vec::from_iter(formulas.used_cells().map(|(i, j, _)| place(formulas.start(), i, j)));
        // A program that cannot calculate stores the empty text for every formula.
        let is_stale = formulas
            .iter()
            .all(|&at| values.get_value(at).is_none_or(|data| data.to_string().is_empty()));
        let (mut cells, mut budget) = (Vec::new(), Budget::new(limit));
        for (row, column, data) in values.used_cells() {
            add(&mut cells, &mut budget, place(values.start(), row, column), Some(data.clone()))?;
        }
        formulas
            .iter()
            .filter(|_| is_stale)
            .try_for_each(|&at| add(&mut cells, &mut budget, at, None))?;
        Ok(cells)
    })
}
