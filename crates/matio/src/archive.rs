//! The wrappers around a file: gzip, and the zip archives that NumPy's `.npz` and most workbooks are.

use std::io::{self, Read, Seek};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;
use zip::result::ZipError;

use crate::error::excerpt;
use crate::memory::{self, Limit};
use crate::{Error, ErrorKind, Result, Setting, npy};

pub(crate) const GZIP: &[u8] = b"\x1F\x8B";
pub(crate) const ZIP: &[u8] = b"PK\x03\x04";

/// The compound file of Microsoft's older formats.
pub(crate) const COMPOUND: &[u8] = b"\xD0\xCF\x11\xE0";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Workbook {
    Xlsx,
    Xls,
    Ods,
}

/// A file or a buffer. As a trait object, it has the readers of archives and workbooks compiled only once.
pub(crate) trait Seekable: Read + Seek {}

impl<R: Read + Seek> Seekable for R {}

/// Hands what a gzip stream unpacks to on to `read`.
pub(crate) fn gunzip<R>(
    input: &mut dyn Read,
    limit: Limit,
    read: &mut dyn FnMut(&mut dyn Read) -> Result<R>,
) -> Result<R> {
    // The array has its own limit. This one stops a stream of comments or blanks, and is far above what
    // the text of an array takes.
    let most = limit.0.saturating_mul(16).max(1 << 20);
    let mut unpacked = MultiGzDecoder::new(input).take(most);
    let outcome = read(&mut unpacked);
    if unpacked.limit() == 0 {
        return Err(ErrorKind::TooLarge { bytes: most, limit: limit.0 }.into());
    }
    outcome.map_err(|error| damaged("gzip", error))
}

/// A decoder tells of bad data as of a failure of the system, but with no code.
fn damaged(wrapper: &str, error: Error) -> Error {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    match error.kind() {
        ErrorKind::Io(cause)
            if cause.raw_os_error().is_none()
                && matches!(cause.kind(), InvalidData | InvalidInput | UnexpectedEof) =>
        {
            Error::malformed(format!("the {wrapper} file is damaged or cut short: {cause}"))
        }
        _ => error,
    }
}

/// All of a stream, since the index of a zip archive stands at its end.
pub(crate) fn buffered(input: &mut dyn Read, limit: Limit) -> Result<io::Cursor<Vec<u8>>> {
    let (mut bytes, mut block) = (Vec::new(), [0; 1 << 14]);
    loop {
        let len = npy::fill(input, &mut block)?;
        Limit(limit.0.saturating_add(1 << 20)).admit::<u8>(&[bytes.len() + len])?;
        memory::reserve(&mut bytes, len)?;
        bytes.extend_from_slice(&block[..len]);
        if len < block.len() {
            return Ok(io::Cursor::new(bytes));
        }
    }
}

fn broken(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => damaged("zip", error.into()),
        error => Error::malformed(format!(
            "cannot unpack the .npz file or workbook: {:?}",
            excerpt(&error.to_string())
        )),
    }
}

/// The kind of workbook that a zip archive is, if it is one.
pub(crate) fn workbook(input: &mut dyn Seekable) -> Result<Option<Workbook>> {
    let archive = ZipArchive::new(input).map_err(broken)?;
    // The parts of an .xlsx file may have any names, which calamine finds from this one.
    let has = |end: &str| {
        archive.file_names().flatten().any(|name| name.to_ascii_lowercase().ends_with(end))
    };
    let is_xlsx = has("_rels/.rels") && !has("workbook.bin");
    Ok(is_xlsx.then_some(Workbook::Xlsx).or(has("content.xml").then_some(Workbook::Ods)))
}

/// Hands the array of this name, or the only one, on to `read`, with its length in bytes.
pub(crate) fn unzip<R>(
    input: &mut dyn Seekable,
    wanted: Option<&str>,
    read: impl FnOnce(&mut dyn Read, u64) -> Result<R>,
) -> Result<R> {
    let mut archive = ZipArchive::new(input).map_err(broken)?;
    let names = archive
        .file_names()
        .flatten()
        // The Finder of macOS adds a file there for each one that it packs.
        .filter(|name| !name.starts_with("__MACOSX/"))
        .filter_map(|name| name.strip_suffix(".npy").map(String::from));
    let name = choose(&Vec::from_iter(names), wanted)? + ".npy";
    let mut member = archive.by_name(&name).map_err(broken)?;
    let len = member.size();
    read(&mut member, len).map_err(|error| damaged("zip", error))
}

fn choose(names: &[String], wanted: Option<&str>) -> Result<String> {
    let has = |name: &str| names.iter().any(|own| own == name);
    let refuse = |cause: &str| Err(ErrorKind::Unsupported(cause.into()).into());
    let cause = match (names, wanted) {
        ([], _) => {
            return refuse(
                "the file is a zip archive without arrays or sheets, such as .xlsb; save the matrix as .npy, .xlsx or .csv",
            );
        }
        (_, Some(name)) if has(name) => return Ok(name.into()),
        _ if ["format", "shape", "data"].into_iter().all(has) => {
            return refuse(
                "the file is a sparse matrix of SciPy; save it with mmwrite, or as a dense array",
            );
        }
        ([only], None) => return Ok(only.clone()),
        (_, None) => "the file has several arrays:".into(),
        (_, Some(name)) => format!("the file has no array {:?}, only", excerpt(name)),
    };
    Err(Error::from(ErrorKind::Unsupported(format!("{cause} {}", listed(names))))
        .see(Setting::Array))
}

/// The first of some names, for a message.
pub(crate) fn listed(names: &[String]) -> String {
    const LISTED: usize = 12;
    let listed =
        Vec::from_iter(names.iter().take(LISTED).map(|name| format!("{:?}", excerpt(name))));
    listed.join(", ") + if names.len() > LISTED { " and more" } else { "" }
}
