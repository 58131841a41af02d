//! Reads a sheet of a workbook, as a grid whose cells keep their types.

mod excel;
mod ods;
mod sheet;

use std::io::{self, BufReader, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

pub(crate) use self::sheet::Sheet;
use crate::archive::{Seekable, Workbook, listed};
use crate::error::excerpt;
use crate::memory::{self, Limit};
use crate::{Error, ErrorKind, Options, Result, Setting};

/// A cell that is not empty.
struct Cell {
    /// Its row and column, counted from 0.
    position: [usize; 2],
    /// How many rows and columns it fills.
    repeats: [usize; 2],
    value: Value,
}

enum Value {
    Number(f64),
    /// Also a date, which must not pass for the number of days that stands for it.
    Text(String),
    Error(String),
    /// A formula whose value the workbook does not hold.
    Uncalculated,
}

/// The memory that cells have taken. Any number of them may share one long text in the file, so each counts with its own.
struct Budget {
    bytes: usize,
    limit: Limit,
}

impl Budget {
    fn new(limit: Limit) -> Self {
        Self { bytes: 0, limit }
    }

    fn push(&mut self, cells: &mut Vec<Cell>, cell: Cell) -> Result<()> {
        let text = if let Value::Text(text) = &cell.value { text.len() } else { 0 };
        self.bytes += size_of::<Cell>() + text;
        self.limit.admit::<u8>(&[self.bytes])?;
        memory::push(cells, cell)
    }
}

/// The name of a sheet, and whether it is shown.
type Tab = (String, bool);

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::malformed(format!("cannot read the workbook: {:?}", excerpt(&cause.to_string())))
}

/// The name and the rows of the sheet that the options choose, or of the only one with cells.
pub(crate) fn read(
    kind: Workbook,
    input: &mut dyn Seekable,
    options: &Options,
    limit: Limit,
) -> Result<(String, Sheet)> {
    let wanted = options.sheet.as_deref();
    let read = AssertUnwindSafe(|| match kind {
        Workbook::Xlsx => excel::xlsx(input, wanted, limit),
        Workbook::Xls => excel::xls(input, wanted, limit),
        Workbook::Ods => ods::read(input, wanted, limit),
    });
    // calamine does not promise to survive every damaged file.
    let (name, cells) = catch_unwind(read).unwrap_or_else(|_| Err(damaged("it is damaged")))?;
    let sheet = Sheet::new(cells, options, limit).map_err(|error| error.in_sheet(&name))?;
    Ok((name, sheet))
}

/// Reads the `wanted` sheet by `cells`, which takes its index. A number counts only the sheets that are shown.
fn choose(
    tabs: &[Tab],
    wanted: Option<&str>,
    cells: &mut dyn FnMut(usize) -> Result<Vec<Cell>>,
) -> Result<(String, Vec<Cell>)> {
    let names = Vec::from_iter(tabs.iter().map(|tab| tab.0.clone()));
    let refusal = |cause: &str| {
        Error::from(ErrorKind::Unsupported(format!("{cause} {}", listed(&names))))
            .see(Setting::Sheet)
    };
    if let Some(wanted) = wanted {
        let mut shown = (0..tabs.len()).filter(|&at| tabs[at].1);
        let at = (names.iter().position(|name| name == wanted))
            .or_else(|| names.iter().position(|name| name.to_lowercase() == wanted.to_lowercase()))
            .or_else(|| shown.nth(wanted.parse::<usize>().ok()?.checked_sub(1)?));
        let lacking = || refusal(&format!("the workbook has no sheet {:?}, only", excerpt(wanted)));
        return at.ok_or_else(lacking).and_then(|at| Ok((names[at].clone(), cells(at)?)));
    }
    let mut found = None;
    for (at, name) in names.iter().enumerate() {
        let cells = cells(at)?;
        if !cells.is_empty() && found.replace((name.clone(), cells)).is_some() {
            return Err(refusal("the workbook has several sheets:"));
        }
    }
    Ok(found.ok_or(ErrorKind::NoData)?)
}

/// Hands `visit` the XML of each part of a zipped workbook whose name `is_wanted`. It refuses one that unpacks to more
/// than `limit`. The sizes that an archive declares may be false, so its parts are unpacked and counted.
fn scan(
    input: &mut dyn Seekable,
    limit: Limit,
    is_wanted: fn(&str) -> bool,
    visit: &mut dyn FnMut(Event) -> Result<()>,
) -> Result<()> {
    let (mut archive, mut room) = (ZipArchive::new(&mut *input).map_err(damaged)?, limit.0 + 1);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let is_wanted = part.name().is_ok_and(|name| is_wanted(&name.to_ascii_lowercase()));
        let mut part = part.take(room);
        let (mut xml, mut buffer) =
            (quick_xml::Reader::from_reader(BufReader::new(&mut part)), Vec::new());
        xml.config_mut().expand_empty_elements = true;
        let outcome = loop {
            buffer.clear();
            match is_wanted.then(|| xml.read_event_into(&mut buffer)) {
                None | Some(Ok(Event::Eof)) => break Ok(()),
                Some(Ok(event)) => visit(event)?,
                Some(Err(error)) => break Err(damaged(error)),
            }
        };
        io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        room = part.limit();
        limit.admit::<u8>(&[(limit.0 + 1 - room) as usize]).and(outcome)?;
    }
    Ok(input.rewind()?)
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let attribute = tag.try_get_attribute(name).ok()??;
    Some(attribute.normalized_value(quick_xml::XmlVersion::Explicit1_0).ok()?.into_owned())
}
