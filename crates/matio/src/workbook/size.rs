//! What a zipped workbook unpacks to, which is measured before calamine holds any of it.

use std::io::{self, BufReader, Read};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{Formulas, damaged};
use crate::Result;
use crate::archive::{Seekable, Workbook};
use crate::memory::Limit;

/// The bytes that calamine takes for each cell of the rectangle around the cells of an .ods sheet.
const ODS_CELL_BYTES: usize = size_of::<calamine::Data>() + size_of::<String>();

/// Refuses a workbook that unpacks to more than `limit`. The sizes that an archive declares may be false, so its
/// members are unpacked and counted. That also tests their checksums.
pub(super) fn examine(input: &mut dyn Seekable, kind: Workbook, limit: Limit) -> Result<Formulas> {
    let (mut archive, mut bytes) = (ZipArchive::new(input).map_err(damaged)?, 0);
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        bytes +=
            io::copy(&mut member.take(limit.0 - bytes + 1), &mut io::sink()).map_err(damaged)?;
        limit.admit::<u8>(&[usize::try_from(bytes).unwrap_or(usize::MAX)])?;
    }
    let main = if kind == Workbook::Ods { "content.xml" } else { "xl/workbook.xml" };
    let mut xml =
        quick_xml::Reader::from_reader(BufReader::new(archive.by_name(main).map_err(damaged)?));
    xml.config_mut().expand_empty_elements = true;
    let (mut buffer, mut formulas, mut extent) = (Vec::new(), Formulas::Stored, Extent::default());
    loop {
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Eof => return Ok(formulas),
            Event::Start(tag)
                if matches!(attribute(&tag, "fullCalcOnLoad").as_deref(), Some("1" | "true")) =>
            {
                formulas = Formulas::ToBeCalculated;
            }
            Event::Start(tag) => extent.open(&tag),
            Event::Text(text) => extent.add_text(text.len()),
            _ => {}
        }
        limit.admit::<u8>(&[extent.bytes()])?;
        buffer.clear();
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    Some(tag.try_get_attribute(name).ok()??.value.into_owned())
}

/// The memory that the sheets of an .ods file take once their repeated rows and cells are written out.
#[derive(Default)]
struct Extent {
    /// The bytes of the earlier sheets, and of all texts.
    fixed: usize,
    /// The rows of this sheet so far, and the cells of this row.
    end: [usize; 2],
    /// How often this row, and this cell, are repeated.
    repeats: [usize; 2],
    /// The rectangle from A1 to the last row and column that have a value.
    used: [usize; 2],
    is_in_value: bool,
}

impl Extent {
    fn open(&mut self, tag: &BytesStart) {
        let count = |name| attribute(tag, name).and_then(|count| count.parse().ok()).unwrap_or(1);
        match tag.name().as_ref() {
            "table:table" => *self = Self { fixed: self.bytes(), ..Self::default() },
            "table:table-row" => {
                self.repeats[0] = count("table:number-rows-repeated");
                self.end = [self.end[0].saturating_add(self.repeats[0]), 0];
            }
            "table:table-cell" | "table:covered-table-cell" => {
                self.repeats[1] = count("table:number-columns-repeated");
                self.end[1] = self.end[1].saturating_add(self.repeats[1]);
                let has_value = |key: &str| key.starts_with("office:") || key == "table:formula";
                self.is_in_value =
                    tag.attributes().flatten().any(|attribute| has_value(attribute.key.as_ref()));
                if self.is_in_value {
                    self.used = [self.end[0], self.end[1].max(self.used[1])];
                    self.add_text(
                        attribute(tag, "office:string-value").map_or(0, |text| text.len()),
                    );
                    self.add_text(attribute(tag, "table:formula").map_or(0, |text| text.len()));
                }
            }
            "text:s" => self.add_text(count("text:c")),
            _ => {}
        }
    }

    fn add_text(&mut self, len: usize) {
        let copies =
            if self.is_in_value { self.repeats[0].saturating_mul(self.repeats[1]) } else { 0 };
        self.fixed = self.fixed.saturating_add(len.saturating_mul(copies));
    }

    fn bytes(&self) -> usize {
        self.used[0]
            .saturating_mul(self.used[1])
            .saturating_mul(ODS_CELL_BYTES)
            .saturating_add(self.fixed)
    }
}
