//! A matrix in a `.npy` file that several processes read, each its own entries, or write, each its own stripes. It
//! serves the program, and may change in any release.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::marker::PhantomData;
use std::ops::Range;
use std::path::{Path, PathBuf};

use matio::npy::{Header, MAGIC};
use matio::output::{self, Replacement};
use matio::{Contents, Element, Error, ErrorKind, Options, Result};
use ndarray::Order;

/// The entries where some rows meet some columns. Both lists ascend, and lie within the matrix.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub rows: &'a [usize],
    pub cols: &'a [usize],
}

/// The shape of a matrix, and the order of its entries in a file.
#[derive(Clone, Copy)]
pub struct Frame {
    pub shape: (usize, usize),
    is_column_major: bool,
}

impl Frame {
    pub fn order(self) -> Order {
        Order::column_major(self.is_column_major)
    }

    /// Rows and columns as lines of the file and places within a line.
    fn as_stored<X>(self, rows: X, cols: X) -> (X, X) {
        if self.is_column_major { (cols, rows) } else { (rows, cols) }
    }

    /// The runs of entries of the file that make up `part`, in order.
    fn runs(self, part: Part) -> impl Iterator<Item = Range<u64>> {
        let (lines, places) = self.as_stored(part.rows, part.cols);
        let length = self.as_stored(self.shape.0, self.shape.1).1 as u64;
        lines.iter().flat_map(move |&line| {
            places.chunk_by(|a, b| a + 1 == *b).map(move |run| {
                let start = line as u64 * length + run[0] as u64;
                start..start + run.len() as u64
            })
        })
    }

    fn header<T: Element>(self) -> Vec<u8> {
        Header::of::<T>(&[self.shape.0, self.shape.1], self.is_column_major).to_bytes()
    }
}

/// A file whose header has been read, and whose length fits it.
pub struct Source {
    path: PathBuf,
    file: File,
    header: Header,
    /// Where the entries start, and the bytes of each.
    start: u64,
    size: u64,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        Self::examine(path).map_err(|error| error.in_file(path))
    }

    fn examine(path: &Path) -> Result<Self> {
        let only = |what: &str| Err(ErrorKind::Unsupported(format!("only {what} in parts")).into());
        if !path.metadata()?.is_file() {
            return only("a regular file can be read");
        }
        let (mut file, mut magic) = (File::open(path)?, Vec::new());
        (&file).take(MAGIC.len() as u64).read_to_end(&mut magic)?;
        if magic != MAGIC {
            return only("a .npy file can be read");
        }
        file.rewind()?;
        let header = Header::read(&mut file)?;
        let start = file.stream_position()?;
        let size = header.require_matrix(file.metadata()?.len().saturating_sub(start))?;
        Ok(Self { path: path.into(), file, header, start, size })
    }

    pub fn frame(&self) -> Frame {
        let Header { ref shape, is_column_major, .. } = self.header;
        Frame { shape: (shape[0], shape[1]), is_column_major }
    }

    /// Reads the entries of `part` and no others, as [`Options::read`] would give them.
    pub fn read(&self, options: &Options, part: Part) -> Result<Contents> {
        let header =
            Header { shape: vec![part.rows.len(), part.cols.len()], ..self.header.clone() };
        let bytes = |entry| self.start + entry * self.size;
        let runs = self.frame().runs(part).map(|run| bytes(run.start)..bytes(run.end));
        let mut input = Runs { file: &self.file, runs, left: 0 };
        header.read_entries(&mut input, options).map_err(|error| error.in_file(&self.path))
    }
}

/// Some ranges of a file as one stream.
struct Runs<'a, I> {
    file: &'a File,
    runs: I,
    /// Bytes left of the present range.
    left: u64,
}

impl<I: Iterator<Item = Range<u64>>> Read for Runs<'_, I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.left == 0 {
            let Some(run) = self.runs.next() else { return Ok(0) };
            self.left = run.end - self.file.seek(SeekFrom::Start(run.start))?;
        }
        let len = self.file.take(self.left).read(buffer)?;
        self.left -= len as u64;
        Ok(len)
    }
}

/// The file that will replace the one at a path, held by the process that made it. Dropping it removes it.
pub struct Draft {
    path: PathBuf,
    replacement: Replacement,
}

/// The file that `path` leads to.
fn regular_file(path: &Path) -> Result<PathBuf> {
    let cause = "only a regular file can be written in parts";
    output::regular_file(path)?.ok_or_else(|| ErrorKind::Unsupported(cause.into()).into())
}

impl Draft {
    /// A file with no entries yet. Its name can be seen, since a process that is killed leaves it behind.
    pub fn new<T: Element>(path: &Path, frame: Frame) -> Result<Self> {
        let begin = || {
            let mut replacement = Replacement::begin(regular_file(path)?, "unfinished-")?;
            let file = replacement.temporary.as_file_mut();
            file.write_all(&frame.header::<T>())?;
            output::sync(file)?;
            Ok(Self { path: path.into(), replacement })
        };
        begin().map_err(|error: Error| error.in_file(path))
    }

    /// What the other processes must be told.
    pub fn name(&self) -> String {
        self.replacement.temporary.path().file_name().unwrap_or_default().to_string_lossy().into()
    }

    /// Where this process finds the draft with that `name`.
    pub fn locate(path: &Path, name: &str) -> Result<PathBuf> {
        Ok(regular_file(path).map_err(|error| error.in_file(path))?.with_file_name(name))
    }

    /// Gives it its final name, once every part has been written.
    pub fn finish(self) -> Result<()> {
        self.replacement.finish().map_err(|error| error.in_file(&self.path))
    }
}

/// The length of a stripe, and so the alignment of each write. It is a multiple of any page or folio of Linux on x86 and ARM.
///
/// An NFS client that writes part of a page beyond the end of the file, as far as it knows, fills the rest of that page
/// with zeros and sends it whole. That would overwrite what another machine has put there.
pub const STRIPE_BYTES: u64 = 2 << 20;

/// A draft, cut into stripes at the multiples of [`STRIPE_BYTES`]. Each is written by one process, in one piece. The
/// first holds the header, and belongs to the process that made the draft.
pub struct Stripes<T> {
    path: PathBuf,
    file: File,
    /// Where the entries start and end in the file.
    bytes: Range<u64>,
    scalar: PhantomData<T>,
}

impl<T: Element> Stripes<T> {
    const SIZE: u64 = size_of::<T>() as u64;

    pub fn open(draft: &Path, frame: Frame) -> Result<Self> {
        let start = frame.header::<T>().len() as u64;
        let bytes = start..start + frame.shape.0 as u64 * frame.shape.1 as u64 * Self::SIZE;
        let file = File::options().read(true).write(true).open(draft);
        let file = file.map_err(|error| Error::from(error).in_file(draft))?;
        Ok(Self { path: draft.into(), file, bytes, scalar: PhantomData })
    }

    pub fn count(&self) -> u64 {
        self.bytes.end.div_ceil(STRIPE_BYTES)
    }

    fn start(&self, stripe: u64) -> u64 {
        (stripe * STRIPE_BYTES).clamp(self.bytes.start, self.bytes.end)
    }

    /// The entries in a stripe, numbered in the order of the file. Beyond the last stripe there are none.
    pub fn entries(&self, stripe: u64) -> Range<u64> {
        // A header is a multiple of 64 bytes long, so no entry lies across two stripes.
        let first = |stripe| (self.start(stripe) - self.bytes.start) / Self::SIZE;
        first(stripe)..first(stripe + 1)
    }

    fn at<R>(&self, stripe: u64, job: impl FnOnce(&File) -> io::Result<R>) -> Result<R> {
        let outcome =
            (&self.file).seek(SeekFrom::Start(self.start(stripe))).and_then(|_| job(&self.file));
        outcome.map_err(|error| Error::from(error).in_file(&self.path))
    }

    pub fn write(&self, stripe: u64, entries: &[T]) -> Result<()> {
        self.at(stripe, |mut file| file.write_all(bytemuck::cast_slice(entries)))
    }

    /// Whether the file has these `entries` in a stripe, bit for bit.
    pub fn holds(&self, stripe: u64, entries: &[T]) -> Result<bool> {
        let expected: &[u8] = bytemuck::cast_slice(entries);
        let mut found = Vec::with_capacity(expected.len());
        self.at(stripe, |file| file.take(expected.len() as u64).read_to_end(&mut found))?;
        Ok(found == expected)
    }

    /// Syncs and closes the file. NFS shows the writes to those who open it afterwards.
    pub fn close(self) -> Result<()> {
        self.at(0, output::sync)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Complex64 = matio::Complex<f64>;

    #[test]
    fn stripes_end_at_aligned_offsets_and_a_lost_write_is_seen() {
        let (folder, frame) =
            (tempfile::tempdir().unwrap(), Frame { shape: (600, 600), is_column_major: false });
        let path = folder.path().join("a.npy");
        let draft = Draft::new::<Complex64>(&path, frame).unwrap();
        let name = Draft::locate(&path, &draft.name()).unwrap();
        let file = Stripes::open(&name, frame).unwrap();
        let entries =
            |range: Range<u64>| Vec::from_iter(range.map(|k| Complex64::new(k as f64, 1.0)));
        let holds = |stripe| file.holds(stripe, &entries(file.entries(stripe))).unwrap();
        assert_eq!((file.count(), file.entries(3).count()), (3, 0));
        file.write(1, &entries(file.entries(1))).unwrap();
        assert_eq!(name.metadata().unwrap().len(), 2 * STRIPE_BYTES);
        assert_eq!([0, 1, 2].map(holds), [false, true, false]);
        [2, 0]
            .into_iter()
            .for_each(|stripe| file.write(stripe, &entries(file.entries(stripe))).unwrap());
        file.close().and_then(|()| draft.finish()).unwrap();
        let a = matio::read(path).unwrap().data.into_matrix::<Complex64>().unwrap();
        assert!(a.iter().eq(&entries(0..600 * 600)));
    }
}
