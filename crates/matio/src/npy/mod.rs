//! NumPy's `.npy` format. The size of the entries is checked first, and any type is converted block by block.
//!
//! What is public here serves `distinv`, and may change in any release.

mod header;

use std::io::{self, Read};

use ndarray::{IxDyn, ShapeBuilder};
use num_complex::{Complex32, Complex64};

pub use header::Header;

use crate::data::shaped;
use crate::error::excerpt;
use crate::exact::Terms;
use crate::memory::{self, Limit};
use crate::note::Notes;
use crate::number::Range;
use crate::table::Found;
use crate::{Contents, Data, Element, ErrorKind, Format, Integers, NoteKind, Options, Result};

/// The first bytes of every file.
pub const MAGIC: &[u8] = b"\x93NUMPY";

/// Entries read at a time.
const BLOCK: usize = 1 << 16;

const NATIVE: char = if cfg!(target_endian = "big") { '>' } else { '<' };

/// Fills `buffer` as far as the input goes.
pub(crate) fn fill(input: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut done = 0;
    while done < buffer.len() {
        match input.read(&mut buffer[done..]) {
            Ok(0) => break,
            Ok(len) => done += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(done)
}

impl Header {
    /// Reads the entries that this header describes, which must be all of `input`.
    pub fn read_entries(&self, input: &mut dyn Read, options: &Options) -> Result<Contents> {
        read(input, self, options, Limit::new(options.max_bytes), Notes::default())
    }

    /// Requires a matrix of a supported type whose entries take exactly `bytes`, and gives the bytes of each.
    pub fn require_matrix(&self, bytes: u64) -> Result<u64> {
        let &[rows, cols] = &self.shape[..] else {
            return Err(
                ErrorKind::Dimensions { expected: "a matrix", found: self.shape.clone() }.into()
            );
        };
        // Reading no entries refuses a type that is not supported. The names of the others end in their size.
        Self { shape: vec![0], ..self.clone() }.read_entries(&mut io::empty(), &Options::new())?;
        let size =
            self.descriptor.trim_start_matches(|c: char| !c.is_ascii_digit()).parse().unwrap_or(1);
        let (expected, found) = ((rows as u64).saturating_mul(cols as u64), bytes / size);
        if found < expected {
            return Err(ErrorKind::TooFewEntries { expected, found }.into());
        }
        if bytes > expected * size {
            return Err(ErrorKind::TooManyEntries { expected }.into());
        }
        Ok(size)
    }
}

/// [`Header::read_entries`], for a reader that has already found its `limit` and made some `notes`.
pub(crate) fn read(
    input: &mut dyn Read,
    header: &Header,
    options: &Options,
    limit: Limit,
    mut notes: Notes,
) -> Result<Contents> {
    require_rank(&header.shape)?;
    let mut terms = Terms::default();
    let data = entries(input, header, options, limit, &mut notes, &mut terms)?;
    options.conclude(Found::bare(data, Format::Npy, terms), limit, notes)
}

fn entries(
    input: &mut dyn Read,
    header: &Header,
    options: &Options,
    limit: Limit,
    notes: &mut Notes,
    terms: &mut Terms,
) -> Result<Data> {
    let descriptor = header.descriptor.as_str();
    let swapped = descriptor.starts_with(['<', '>']) && !descriptor.starts_with(NATIVE);
    let mut body = Body { input, header, swapped, limit };
    let mut index = 0;
    let mut integer = |value: i128| {
        let nearest = value as f64;
        if nearest as i128 != value {
            match (options.range, options.integers, value.to_string()) {
                (Range::Exact, _, text) => terms.add(index, &text)?,
                (_, Integers::Exact, text) => return Err(ErrorKind::InexactInteger(text).into()),
                (_, _, text) => notes.add(NoteKind::Rounded, None, &text),
            }
        }
        index += 1;
        Ok(nearest)
    };
    match descriptor.strip_prefix(['<', '>', '|', '=']).unwrap_or(descriptor) {
        "f2" => body.read(1, |bits: u16| Ok(half_precision(bits))),
        "f4" => body.read(1, |x: f32| Ok(x)),
        "f8" => body.read(1, |x: f64| Ok(x)),
        "c8" => body.read(2, |z: Complex32| Ok(z)),
        "c16" => body.read(2, |z: Complex64| Ok(z)),
        "b1" | "?" => body.read(1, |x: u8| Ok(f64::from(x != 0))),
        "i1" => body.read(1, |x: i8| Ok(f64::from(x))),
        "u1" => body.read(1, |x: u8| Ok(f64::from(x))),
        "i2" => body.read(1, |x: i16| Ok(f64::from(x))),
        "u2" => body.read(1, |x: u16| Ok(f64::from(x))),
        "i4" => body.read(1, |x: i32| Ok(f64::from(x))),
        "u4" => body.read(1, |x: u32| Ok(f64::from(x))),
        "i8" => body.read(1, |x: i64| integer(x.into())),
        "u8" => body.read(1, |x: u64| integer(x.into())),
        _ => Err(ErrorKind::Unsupported(format!(
            "the NumPy type {:?} is not supported; save the array as float64 or complex128",
            excerpt(descriptor)
        ))
        .into()),
    }
}

/// The value of an IEEE 754 binary16 number: a sign, 5 bits of exponent and 10 of fraction.
fn half_precision(bits: u16) -> f32 {
    let (exponent, fraction) = (u32::from(bits >> 10 & 31), u32::from(bits & 1023));
    let size = match exponent {
        0 => fraction as f32 / (1 << 24) as f32,
        31 => f32::from_bits(255 << 23 | fraction << 13),
        _ => f32::from_bits((exponent + 127 - 15) << 23 | fraction << 13),
    };
    if bits >> 15 == 1 { -size } else { size }
}

struct Body<'a> {
    input: &'a mut dyn Read,
    header: &'a Header,
    swapped: bool,
    limit: Limit,
}

impl Body<'_> {
    /// Reads entries that are stored as `S`, each made of `parts` numbers.
    fn read<S: bytemuck::Pod, T: Element>(
        &mut self,
        parts: usize,
        mut convert: impl FnMut(S) -> Result<T>,
    ) -> Result<Data> {
        let len = self.limit.admit::<T>(&self.header.shape)?;
        let (mut values, mut stored) = (memory::zeros(len)?, memory::zeros::<S>(len.min(BLOCK))?);
        let (expected, mut found) = (len as u64, 0);
        for block in values.chunks_mut(BLOCK) {
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut stored[..block.len()]);
            let filled = fill(self.input, bytes)?;
            found += (filled / size_of::<S>()) as u64;
            if filled < bytes.len() {
                return Err(ErrorKind::TooFewEntries { expected, found }.into());
            }
            if self.swapped {
                bytes.chunks_exact_mut(size_of::<S>() / parts).for_each(<[u8]>::reverse);
            }
            for (value, &stored) in block.iter_mut().zip(&stored) {
                *value = convert(stored)?;
            }
        }
        if fill(self.input, &mut [0])? > 0 {
            return Err(ErrorKind::TooManyEntries { expected }.into());
        }
        let shape = IxDyn(&self.header.shape).set_f(self.header.is_column_major);
        shaped(shape, values).map(T::into_data)
    }
}

/// Requires a vector, a matrix or a stack.
pub(crate) fn require_rank(shape: &[usize]) -> Result<()> {
    if (1..=3).contains(&shape.len()) {
        return Ok(());
    }
    Err(ErrorKind::Dimensions { expected: "one to three dimensions", found: shape.into() }.into())
}
