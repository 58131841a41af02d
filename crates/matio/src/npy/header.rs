//! The header of a `.npy` file: a Python dictionary with the type, the memory order and the shape.

use std::io::Read;

use super::{MAGIC, NATIVE, fill};
use crate::error::excerpt;
use crate::{Element, Error, ErrorKind, Result, Setting};

/// NumPy's own limit on the length of a header.
const LONGEST: usize = 10_000;

/// NumPy pads a header to a multiple of this many bytes.
const ALIGNMENT: usize = 64;

/// What the header says of the entries that follow it.
#[derive(Clone)]
pub struct Header {
    /// NumPy's name for the type of the entries, like `<f8`.
    pub descriptor: String,
    pub is_column_major: bool,
    pub shape: Vec<usize>,
}

impl Header {
    /// The header for entries of type `T`, as they lie in memory.
    pub fn of<T: Element>(shape: &[usize], is_column_major: bool) -> Self {
        let kind = if T::SCALAR.is_complex() { 'c' } else { 'f' };
        let descriptor = format!("{NATIVE}{kind}{}", size_of::<T>());
        Self { descriptor, is_column_major, shape: shape.into() }
    }

    /// The start of a file in version 1 of the format, which has room for any shape of three dimensions.
    pub fn to_bytes(&self) -> Vec<u8> {
        let order = if self.is_column_major { "True" } else { "False" };
        let sides = Vec::from_iter(self.shape.iter().map(usize::to_string)).join(", ");
        let comma = if self.shape.len() == 1 { "," } else { "" };
        let text = format!(
            "{{'descr': '{}', 'fortran_order': {order}, 'shape': ({sides}{comma})}}",
            self.descriptor
        );
        let start = MAGIC.len() + 4;
        let len = (start + text.len() + 1).next_multiple_of(ALIGNMENT) - start;
        let line = format!("{text:0$}\n", len - 1);
        [MAGIC, &[1, 0], &(len as u16).to_le_bytes(), line.as_bytes()].concat()
    }

    /// Reads the start of a file, and leaves `input` at its first entry.
    pub fn read(input: &mut dyn Read) -> Result<Self> {
        let damaged =
            |cause: &str| Error::malformed(format!("the .npy header is damaged: {cause}"));
        let mut start = [0; 12];
        let found = fill(input, &mut start)?;
        if !start.starts_with(MAGIC) {
            return Err(Error::malformed("this is not a .npy file").see(Setting::Format));
        }
        let (offset, len) = match start {
            _ if found < start.len() => return Err(damaged("the file ends within it")),
            [.., 1, 0, a, b, _, _] => (10, [a, b, 0, 0]),
            [.., 2 | 3, 0, a, b, c, d] => (12, [a, b, c, d]),
            _ => return Err(damaged("its version is not known")),
        };
        let len = u32::from_le_bytes(len) as usize;
        if !(2..=LONGEST).contains(&len) {
            return Err(damaged("its length is not plausible"));
        }
        let mut bytes = start.to_vec();
        bytes.resize(offset + len, 0);
        if found + fill(input, &mut bytes[start.len()..])? < bytes.len() {
            return Err(damaged("the file ends within it"));
        }
        let text = String::from_utf8_lossy(&bytes[offset..]);
        // Only the type of a record is a list.
        if text.contains('[') {
            return Err(ErrorKind::Unsupported("arrays of records are not supported".into()).into());
        }
        Self::parse(&text).ok_or_else(|| damaged(&format!("{:?}", excerpt(text.trim()))))
    }

    /// Parses `{'descr': '<f8', 'fortran_order': False, 'shape': (2, 3), }`, with its keys in any order.
    fn parse(text: &str) -> Option<Self> {
        let (mut descriptor, mut is_column_major, mut shape) = (None, None, None);
        let mut rest = text.trim().strip_prefix('{')?.strip_suffix('}')?;
        while !rest.trim().is_empty() {
            let (key, after) = rest.split_once(':')?;
            // The commas of a shape do not end its value.
            let sides = if after.trim_start().starts_with('(') { after.find(')')? } else { 0 };
            let end = after[sides..].find(',').map_or(after.len(), |comma| sides + comma);
            let value = after[..end].trim();
            match (unquoted(key.trim())?, value) {
                ("descr", _) => descriptor = Some(unquoted(value)?.into()),
                ("fortran_order", "True" | "False") => is_column_major = Some(value == "True"),
                ("shape", _) => shape = Some(tuple(value)?),
                _ => return None,
            }
            rest = after.get(end + 1..).unwrap_or_default();
        }
        Some(Self { descriptor: descriptor?, is_column_major: is_column_major?, shape: shape? })
    }
}

fn unquoted(text: &str) -> Option<&str> {
    ['\'', '"'].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote))
}

/// The numbers in `()`, `(3,)` or `(2, 3)`.
fn tuple(text: &str) -> Option<Vec<usize>> {
    let sides = text.strip_prefix('(')?.strip_suffix(')')?.trim().split_terminator(',');
    sides.map(|side| side.trim().parse().ok()).collect()
}
