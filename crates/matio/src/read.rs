//! Opens the input, tells its format and hands it to that format's reader.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use crate::archive::{self, COMPOUND, GZIP, Seekable, Workbook, ZIP};
use crate::exact::{Footprint, Terms};
use crate::lines::Lines;
use crate::memory::Limit;
use crate::note::Notes;
use crate::number::Range;
use crate::options::Progress;
use crate::table::{self, Found, Records, SOURCE_CODE};
use crate::{Contents, Error, ErrorKind, Format, Kind, NoteKind, Options, Result, Setting};
use crate::{market, npy, shape};

/// Reads the file at `path`, in one pass and in little more memory than the array takes. Until a
/// table shows its decimal mark, each cell like `1.234` takes 16 bytes more.
///
/// A `.npy` or Matrix Market file is known by its first bytes. Any other file is read as its
/// extension says, and as a table if the extension is unknown. gzip and `.npz` files are unpacked.
/// With the feature `workbooks`, so are .xlsx, .xls and .ods, which take some dozens of bytes for each cell.
///
/// # Errors
/// The file cannot be read, breaks its format, is ambiguous or is too large: see [`ErrorKind`].
/// NaN, infinity and a shape that is not square are not errors.
pub fn read(path: impl AsRef<Path>) -> Result<Contents> {
    Options::new().read(path)
}

/// Reads a stream, such as standard input, to its end. The content tells the format.
/// The stream needs no buffer of its own.
///
/// # Errors
/// As for [`read`].
pub fn read_from(reader: impl Read) -> Result<Contents> {
    Options::new().read_from(reader)
}

impl Options {
    /// [`read`](crate::read()) with these options.
    ///
    /// # Errors
    /// As for that function.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Contents> {
        self.read_path(path.as_ref())
    }

    fn read_path(&self, path: &Path) -> Result<Contents> {
        let contents = File::open(path).map_err(Error::from).and_then(|mut file| {
            let total = file.metadata().ok().filter(|meta| meta.is_file()).map(|meta| meta.len());
            if total.is_some() && is_zip(&mut file)? {
                if let Some(kind) = archive::workbook(&mut file)? {
                    return self.read_workbook(kind, &mut io::BufReader::new(file));
                }
                return archive::unzip(&mut file, self.array.as_deref(), |array, len| {
                    self.unpack(&mut self.counted(array, Some(len)), None, Wrappers::None)
                });
            }
            self.unpack(&mut self.counted(&mut file, total), Format::from_path(path), Wrappers::Any)
        });
        contents.map_err(|error| error.in_file(path))
    }

    /// [`read_from`] with these options.
    ///
    /// # Errors
    /// As for [`read`](crate::read()).
    pub fn read_from(&self, mut reader: impl Read) -> Result<Contents> {
        self.unpack(&mut self.counted(&mut reader, None), None, Wrappers::Any)
    }

    fn counted<'a>(&'a self, input: &'a mut dyn Read, total: Option<u64>) -> Counted<'a> {
        Counted { input, done: 0, total, progress: &self.progress }
    }

    fn unpack(
        &self,
        input: &mut dyn Read,
        extension: Option<Format>,
        wrappers: Wrappers,
    ) -> Result<Contents> {
        let mut start = [0; 4096];
        let len = npy::fill(input, &mut start)?;
        // A terminal signals the end of its input only once.
        let rest = input.take(if len < start.len() { 0 } else { u64::MAX });
        let (start, limit) = (&start[..len], Limit::new(self.max_bytes));
        let mut input = start.chain(rest);
        if start.starts_with(GZIP) && wrappers == Wrappers::Any {
            archive::gunzip(&mut input, limit, &mut |input| {
                self.unpack(input, extension, Wrappers::Zip)
            })
        } else if start.starts_with(ZIP) && wrappers != Wrappers::None {
            let mut archive = archive::buffered(&mut input, limit)?;
            if let Some(kind) = archive::workbook(&mut archive)? {
                return self.read_workbook(kind, &mut archive);
            }
            archive::unzip(&mut archive, self.array.as_deref(), |array, _| {
                self.unpack(array, None, Wrappers::None)
            })
        } else if start.starts_with(COMPOUND) {
            self.read_workbook(Workbook::Xls, &mut archive::buffered(&mut input, limit)?)
        } else {
            self.read_bare(&mut input, start, extension, limit)
        }
    }

    #[cfg(feature = "workbooks")]
    fn read_workbook(&self, kind: Workbook, input: &mut dyn Seekable) -> Result<Contents> {
        if let Some(stated @ (Format::Npy | Format::MatrixMarket)) = self.format {
            return Err(Error::malformed(format!(
                "the file is a workbook, and not in the format {stated}"
            )));
        }
        let limit = Limit::new(self.max_bytes);
        let (name, mut sheet) = crate::workbook::read(kind, input, self, limit)?;
        let mut notes = Notes::default();
        let found = table::read(&mut sheet, Some(Format::Csv), self, limit, &mut notes);
        found
            .and_then(|found| self.conclude(found, limit, notes))
            .map_err(|error| error.in_sheet(&name))
    }

    #[cfg(not(feature = "workbooks"))]
    fn read_workbook(&self, _: Workbook, _: &mut dyn Seekable) -> Result<Contents> {
        let cause = "the file is a workbook, which needs matio's feature `workbooks`; or save the sheet as .csv";
        Err(ErrorKind::Unsupported(cause.into()).into())
    }

    /// `start` has the first bytes of `input`.
    fn read_bare(
        &self,
        mut input: &mut dyn Read,
        start: &[u8],
        extension: Option<Format>,
        limit: Limit,
    ) -> Result<Contents> {
        let mut notes = Notes::default();
        let format = match (self.format, marked_format(start)?) {
            (Some(stated), Some(marked)) if stated != marked => {
                let cause = format!("the content is in the format {marked}, not {stated}");
                return Err(Error::malformed(cause).see(Setting::Format));
            }
            (None, Some(marked)) if extension.is_some_and(|named| named != marked) => {
                notes.add(NoteKind::OtherFormat, None, &marked.to_string());
                Some(marked)
            }
            (stated, marked) => stated.or(marked).or(extension),
        };

        if self.block.is_some() && matches!(format, Some(Format::Npy | Format::MatrixMarket)) {
            let cause = "a range of cells applies only to a table or a workbook";
            return Err(ErrorKind::Unsupported(cause.into()).into());
        }
        if format == Some(Format::Npy) {
            let header = npy::Header::read(&mut input)?;
            return npy::read(&mut input, &header, self, limit, notes);
        }
        let (mut lines, mut terms) = (Lines::new(input, limit), Terms::default());
        while lines.number < self.skip_lines && lines.next(&mut Notes::default())?.is_some() {}
        let found = if format == Some(Format::MatrixMarket) {
            let data = market::read(&mut lines, self, limit, &mut notes, &mut terms)?;
            Found::bare(data, Format::MatrixMarket, terms)
        } else {
            table::read(&mut Records::new(lines), format, self, limit, &mut notes)?
        };
        self.conclude(found, limit, notes)
    }

    /// Gives the entries the shape that was stated, and applies their factors.
    pub(crate) fn conclude(
        &self,
        found: Found,
        limit: Limit,
        mut notes: Notes,
    ) -> Result<Contents> {
        let Found { mut data, format, mut terms, mut labels, mut factors, mut range, decimal } =
            found;
        if let Some(shape) = self.shape.filter(|shape| data.shape() != shape) {
            let is_table = !matches!(format, Format::Npy | Format::MatrixMarket);
            if !is_table && !matches!(data.shape(), [_] | [1, _] | [_, 1]) {
                let (expected, found) = ("a flat list", data.shape().into());
                return Err(ErrorKind::Dimensions { expected, found }.into());
            }
            (data, labels, range) =
                (shape::lay_out(data, shape, &mut terms, &mut notes)?, Default::default(), None);
        }
        if self.range == Range::Exact {
            limit.admit::<Footprint>(data.shape())?;
        } else {
            factors.drain(..).try_for_each(|factor| data.scale(&factor))?;
        }
        let kind = match data.shape() {
            [_] => Kind::Vector,
            [_, 1] if format != Format::Npy => Kind::Vector,
            [_, _] => Kind::Matrix,
            _ => Kind::Stack,
        };
        let (notes, terms) = (notes.in_file_order(), terms.placed(&data));
        Ok(Contents { data, kind, format, notes, terms, labels, factors, range, decimal })
    }
}

/// What may still be around the file.
#[derive(Clone, Copy, PartialEq)]
enum Wrappers {
    /// gzip, and zip inside that.
    Any,
    Zip,
    None,
}

/// Leaves the file where it was.
fn is_zip(file: &mut File) -> io::Result<bool> {
    let mut magic = [0; ZIP.len()];
    let len = npy::fill(file, &mut magic)?;
    file.seek_relative(-(len as i64)).map(|()| magic == ZIP)
}

/// The format that the first bytes declare. Files that are not ours are refused by name.
fn marked_format(start: &[u8]) -> Result<Option<Format>> {
    const FOREIGN: [(&[u8], &str); 9] = [
        (GZIP, "packed twice; unpack it first"),
        (
            b"version https://git-lfs",
            "a pointer of Git LFS, and not the data; fetch those with `git lfs pull`",
        ),
        (b"\xFD7zXZ", "compressed with xz; unpack it first"),
        (b"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it first"),
        (ZIP, "packed twice; unpack it first"),
        (b"MATLAB 5.0 MAT", "a MAT-file; save the matrix as .csv"),
        (b"MATLAB 7.3 MAT", "a MAT-file; save the matrix as .csv"),
        (b"\xFF\xFE\0\0", "in UTF-32; save it as UTF-8"),
        (b"\0\0\xFE\xFF", "in UTF-32; save it as UTF-8"),
    ];
    let refuse = |what: &str| Err(ErrorKind::Unsupported(format!("the file is {what}")).into());
    if start.is_empty() {
        return Err(ErrorKind::NoData.into());
    }
    if start.starts_with(npy::MAGIC) {
        return Ok(Some(Format::Npy));
    }
    if let Some(&(_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
        return refuse(what);
    }
    // The digit is the level of compression.
    if let [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] = start {
        return refuse("compressed with bzip2; unpack it first");
    }
    if start.get(257..262) == Some(b"ustar") && start.contains(&0) {
        return refuse("a tar archive; unpack it first");
    }
    let (text, ..) = encoding_rs::UTF_8.decode(start);
    if text.contains('\0') {
        return refuse("neither text nor .npy; text in UTF-16 needs its byte-order mark");
    }
    let head = String::from_iter(text.trim_start().chars().take(9)).to_ascii_lowercase();
    if ["<?xml", "<html", "<!doctype", "<table"].iter().any(|tag| head.starts_with(tag)) {
        return refuse(&format!("HTML or XML, which is {SOURCE_CODE}"));
    }
    Ok(text.split(['\n', '\r']).any(market::is_banner).then_some(Format::MatrixMarket))
}

/// A reader that reports its progress.
struct Counted<'a> {
    input: &'a mut dyn Read,
    done: u64,
    total: Option<u64>,
    progress: &'a Progress,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(buffer)?;
        if len > 0 {
            self.done += len as u64;
            self.progress.report(self.done, self.total.map(|total| total.max(self.done)));
        }
        Ok(len)
    }
}
