//! Writes arrays in every format.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use ndarray::{ArrayRef, ArrayView2, ArrayViewD, Axis, Dimension};

use crate::labels::{self, TableLabels};
use crate::options::{Progress, is_gzip_name};
use crate::{Element, Error, ErrorKind, Format, Options, Result, npy, number, output, table};

/// Writes a vector, a matrix or a stack of any layout to `path`, in the format of its extension.
/// A name like `a.csv.gz` gives a gzip file.
///
/// Every number reads back bit for bit, except that text keeps no sign or payload of a NaN.
/// In text a vector is one column. It takes one pass and no copy of the array.
///
/// The data go to a temporary file, which is synced and renamed, so a failure leaves an existing
/// file whole. Its permissions are kept, on Linux with any access control list, and symbolic links are
/// followed. Devices, pipes and names
/// like `/dev/stdout` are written directly.
///
/// # Errors
/// [`ErrorKind::UnknownFormat`] for another extension; [`ErrorKind::Dimensions`] for more than
/// three dimensions, or for a stack in any format but `.npy`; [`ErrorKind::Io`].
pub fn write<T: Element, D: Dimension>(
    path: impl AsRef<Path>,
    array: &ArrayRef<T, D>,
) -> Result<()> {
    Options::new().write(path, array)
}

/// As [`write()`], to a stream such as standard output, which is flushed and needs no buffer.
///
/// # Errors
/// [`ErrorKind::Dimensions`] as for [`write()`], and [`ErrorKind::Io`], as for a closed pipe.
pub fn write_to<T: Element, D: Dimension>(
    writer: impl Write,
    format: Format,
    array: &ArrayRef<T, D>,
) -> Result<()> {
    Options::new().write_to(writer, format, array)
}

impl Options {
    /// [`write()`] with these options.
    ///
    /// # Errors
    /// As for that function.
    pub fn write<T: Element, D: Dimension>(
        &self,
        path: impl AsRef<Path>,
        array: &ArrayRef<T, D>,
    ) -> Result<()> {
        self.to_file(path.as_ref(), &|writer, format| self.write_to(writer, format, array))
    }

    fn to_file(
        &self,
        path: &Path,
        write: &dyn Fn(&mut dyn Write, Format) -> Result<()>,
    ) -> Result<()> {
        let format = self.format.or(Format::from_path(path));
        let written = format.ok_or(Error::from(ErrorKind::UnknownFormat)).and_then(|format| {
            output::replace(path, &mut |writer| {
                if !is_gzip_name(path) {
                    return write(writer, format);
                }
                let mut packer = flate2::write::GzEncoder::new(writer, flate2::Compression::fast());
                write(&mut packer, format)?;
                Ok(packer.finish()?.flush()?)
            })
        });
        written.map_err(|error| error.in_file(path))
    }

    /// [`write_to`] with these options. The argument `format` overrides the option.
    ///
    /// # Errors
    /// As for that function.
    pub fn write_to<T: Element, D: Dimension>(
        &self,
        mut writer: impl Write,
        format: Format,
        array: &ArrayRef<T, D>,
    ) -> Result<()> {
        let array = array.view().into_dyn();
        match format {
            Format::Npy => write_npy(Sink::new(&mut writer, self, array.len()), array),
            _ => Text::of_floats(matrix(array)?, &TableLabels::default()).write_to(
                self,
                &mut writer,
                format,
            ),
        }
    }
}

/// A matrix for a text format, with any labels. It serves `matinv`, and may change in any release.
#[doc(hidden)]
pub struct Text<'a, X> {
    matrix: ArrayView2<'a, X>,
    labels: &'a TableLabels,
    /// For the banner of a Matrix Market file, which is otherwise a table of one column, and has no labels.
    field: &'static str,
    print: fn(&mut Vec<u8>, Format, &X),
}

impl<'a, X> Text<'a, X> {
    pub fn of_floats(matrix: ArrayView2<'a, X>, labels: &'a TableLabels) -> Self
    where
        X: Element,
    {
        Self {
            matrix,
            labels,
            field: if X::SCALAR.is_complex() { "complex" } else { "real" },
            print,
        }
    }

    /// Each entry as it displays. Those of a Matrix Market file must be integers.
    pub fn exact(matrix: ArrayView2<'a, X>, labels: &'a TableLabels) -> Self
    where
        X: Display,
    {
        Self {
            matrix,
            labels,
            field: "integer",
            print: |block, _, x| block.extend(x.to_string().bytes()),
        }
    }

    pub fn write(&self, options: &Options, path: &Path) -> Result<()> {
        options.to_file(path, &|writer, format| self.write_to(options, writer, format))
    }

    pub fn write_to(
        &self,
        options: &Options,
        writer: &mut dyn Write,
        format: Format,
    ) -> Result<()> {
        let Self { mut matrix, labels, field, print } = *self;
        let ((rows, mut columns), mut row_labels) = (matrix.dim(), labels[0].lines.iter());
        let mut header = labels::header(labels, format);
        if format == Format::MatrixMarket {
            header =
                format!("%%MatrixMarket matrix array {field} general\n{rows} {columns}\n").into();
            (matrix, columns, row_labels) = (matrix.reversed_axes(), 1, [].iter());
        } else if matrix.is_empty() {
            header = format!("{}{rows} x {columns}\n", table::EMPTY).into();
        }
        let (delimiter, mut column) = (format.delimiter(), 0);
        Sink::new(writer, options, matrix.len()).send(&header, matrix, |block, value| {
            if column == 0 {
                row_labels
                    .next()
                    .into_iter()
                    .flatten()
                    .for_each(|label| labels::write(block, label, format));
            }
            print(block, format, value);
            column = if column + 1 < columns { column + 1 } else { 0 };
            block.push(if column == 0 { b'\n' } else { delimiter });
        })
    }
}

fn matrix<T>(array: ArrayViewD<'_, T>) -> Result<ArrayView2<'_, T>> {
    let (expected, found) =
        ("a vector or a matrix (only .npy holds a stack)", array.shape().into());
    let array = if array.ndim() == 1 { array.insert_axis(Axis(1)) } else { array };
    array.into_dimensionality().map_err(|_| ErrorKind::Dimensions { expected, found }.into())
}

fn write_npy<T: Element>(sink: Sink, array: ArrayViewD<T>) -> Result<()> {
    npy::require_rank(array.shape())?;
    let by_columns = !array.is_standard_layout() && array.t().is_standard_layout();
    let ordered = if by_columns { array.t() } else { array.view() };
    let header = npy::Header::of::<T>(array.shape(), by_columns).to_bytes();
    let put = |block: &mut Vec<u8>, value: &T| block.extend_from_slice(bytemuck::bytes_of(value));
    match ordered.as_slice() {
        Some(values) => sink.send(&header, values, put),
        None => sink.send(&header, &ordered, put),
    }
}

#[inline]
fn print<T: Element>(block: &mut Vec<u8>, format: Format, value: &T) {
    let value = value.widen();
    number::print(block, value.re);
    if T::SCALAR.is_complex() && format == Format::MatrixMarket {
        block.push(b' ');
        number::print(block, value.im);
    } else if T::SCALAR.is_complex() {
        block.push(if value.im.is_sign_negative() { b'-' } else { b'+' });
        number::print(block, value.im.abs());
        block.push(b'j');
    }
}

/// Gathers output into blocks and reports progress.
struct Sink<'a> {
    writer: &'a mut dyn Write,
    progress: &'a Progress,
    block: Vec<u8>,
    /// Bytes written, and how many of them are the header.
    bytes: u64,
    header: u64,
    /// Entries written, of `len`.
    entries: u64,
    len: u64,
}

impl<'a> Sink<'a> {
    fn new(writer: &'a mut dyn Write, options: &'a Options, len: usize) -> Self {
        let (progress, block) = (&options.progress, Vec::new());
        Self { writer, progress, block, bytes: 0, header: 0, entries: 0, len: len as u64 }
    }

    fn send<'v, T: 'v>(
        mut self,
        header: &[u8],
        values: impl IntoIterator<Item = &'v T>,
        mut put: impl FnMut(&mut Vec<u8>, &T),
    ) -> Result<()> {
        self.block.extend_from_slice(header);
        self.header = header.len() as u64;
        for value in values {
            put(&mut self.block, value);
            self.entries += 1;
            if self.block.len() >= 1 << 18 {
                self.drain()?;
            }
        }
        self.drain()?;
        Ok(self.writer.flush()?)
    }

    fn drain(&mut self) -> Result<()> {
        self.writer.write_all(&self.block)?;
        self.bytes += self.block.len() as u64;
        self.block.clear();
        let body = u128::from(self.bytes - self.header) * u128::from(self.len);
        let body = u64::try_from(body / u128::from(self.entries.max(1))).ok();
        self.progress.report(self.bytes, body.and_then(|body| body.checked_add(self.header)));
        Ok(())
    }
}
