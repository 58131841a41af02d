//! Reading files.

use std::cell::Cell;
use std::io;
use std::path::Path;

use matio::{
    Blank, CellRange, Contents, Decimal, Delimiter, ErrorKind, Format, Integers, Labels,
    Parentheses,
};
use ndarray::{Array2, Axis};

use crate::paths::is_dash;
use crate::scalar::{Scalar, dispatch};
use crate::settings::{named, sides};
use crate::shift::Shift;
use crate::structure::Structure;
use crate::{Failure, Result, console, hints, totals};

/// The options of `matio`, under the names that its errors use.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub(crate) struct Reader {
    /// The format of the input, whatever its extension
    #[arg(long, value_parser = named::<Format>(Format::NAMES))]
    format: Option<Format>,
    /// What separates the cells of a table
    #[arg(long, value_parser = named::<Delimiter>(Delimiter::NAMES))]
    delimiter: Option<Delimiter>,
    /// The decimal mark of a table
    #[arg(long, value_parser = named::<Decimal>(Decimal::NAMES))]
    decimal: Option<Decimal>,
    /// Whether the first row of a table holds labels
    #[arg(long, default_value = "auto", value_parser = named::<Labels>(Labels::NAMES))]
    header: Labels,
    /// Whether the first column of a table holds labels
    #[arg(long, default_value = "auto", value_parser = named::<Labels>(Labels::NAMES))]
    index_column: Labels,
    /// The number of rows above the entries of a table
    #[arg(long, value_name = "N", conflicts_with = "header")]
    header_rows: Option<usize>,
    /// The number of columns of a table that hold labels
    #[arg(long, value_name = "N", conflicts_with = "index_column")]
    label_columns: Option<usize>,
    /// The array to take from a .npz file. Give it twice for A and B
    #[arg(long, value_name = "NAME")]
    array: Vec<String>,
    /// The sheet to take from a workbook, by its name or its number. Give it twice for A and B
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// Take only this block of cells, like B3:M14, of a sheet or a table. A second one is for B, and `all` takes a whole file
    #[arg(long, value_name = "CELLS", value_parser = range)]
    range: Vec<Stated<CellRange>>,
    /// Lay out a flat list by rows, like 3x3. It may start with its size. A second one is for B, and `any` keeps a file's own
    #[arg(long, value_name = "RxC", value_parser = shape)]
    shape: Vec<Stated<(usize, usize)>>,
    /// What an empty cell, a dash or a lone point stands for
    #[arg(long, default_value = "refuse", value_parser = named::<Blank>(Blank::NAMES))]
    blank: Blank,
    /// What a number in parentheses, like (0.2), stands for
    #[arg(long, default_value = "refuse", value_parser = named::<Parentheses>(Parentheses::NAMES))]
    parentheses: Parentheses,
    /// Skip the first N lines
    #[arg(long, default_value_t = 0, value_name = "N")]
    skip_lines: u64,
    /// What to do with integers that a 64-bit float cannot hold
    #[arg(long, default_value = "exact", value_parser = named::<Integers>(Integers::NAMES))]
    integers: Integers,
    /// Refuse an input that takes more memory than this [default: what leaves room for the work]
    #[arg(long, value_name = "N")]
    max_bytes: Option<u64>,
    #[command(flatten)]
    pub shift: Shift,
    /// How many inputs have been read, and the bytes that the work on them will take.
    #[arg(skip)]
    earlier: Cell<(usize, u64)>,
    /// The rows of A, and the decimal mark that it shows.
    #[arg(skip)]
    first: Cell<Option<(usize, Option<Decimal>)>>,
}

/// The value of a flag for one input, or `None` for the word that leaves that input as it is.
#[derive(Clone, Copy)]
struct Stated<X>(Option<X>);

fn range(text: &str) -> std::result::Result<Stated<CellRange>, matio::Error> {
    (text != "all").then(|| text.parse()).transpose().map(Stated)
}

fn shape(text: &str) -> std::result::Result<Stated<(usize, usize)>, &'static str> {
    let shape = || sides(text).ok_or("expected rows and columns, such as 3x3");
    (text != "any").then(shape).transpose().map(Stated)
}

/// The shape that a command needs of an input.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Any,
    /// It must be square. This other command does the job for a matrix that is not.
    Square(Option<&'static str>),
}

/// What a command does with an input.
#[derive(Clone, Copy)]
pub(crate) struct Purpose {
    /// How many times its size the command needs, the input included.
    pub copies: f64,
    /// What `--structure` says, for a matrix that must be square.
    pub structure: Option<Structure>,
    pub shape: Shape,
    pub reading: fn(matio::Options) -> matio::Options,
}

impl Purpose {
    pub(crate) const fn taking(copies: f64) -> Self {
        Self { copies, structure: None, shape: Shape::Any, reading: |options| options }
    }

    pub(crate) fn with(self, structure: Structure) -> Self {
        Self { structure: Some(structure), ..self }
    }

    pub(crate) fn square(self, otherwise: Option<&'static str>) -> Self {
        Self { shape: Shape::Square(otherwise), ..self }
    }
}

/// What the packing buffers and the threads take, whatever the order.
const OVERHEAD_BYTES: u64 = 32 << 20;

/// The largest input for which there is memory, beside `reserved` bytes.
fn room(copies: f64, reserved: u64) -> u64 {
    let available = matio::available().saturating_sub(reserved);
    ((available - OVERHEAD_BYTES.min(available / 2)) as f64 / copies) as u64
}

fn bytes(scalar: matio::Scalar, shape: &[usize]) -> u64 {
    shape
        .iter()
        .fold(dispatch!(scalar, size_of()) as u64, |bytes, &len| bytes.saturating_mul(len as u64))
}

/// A file that has been read.
pub(crate) struct Input {
    pub name: String,
    pub contents: Contents,
    pub arrangement: Arrangement,
    /// What is still to be done to the entries.
    pub shift: Shift,
    /// As in its [`Purpose`], unless a limit was stated.
    copies: Option<f64>,
}

/// The order in which to take the rows, and the columns, if not their own.
#[derive(Default)]
pub(crate) struct Arrangement([Option<Vec<usize>>; 2]);

impl Arrangement {
    pub(crate) fn apply<T: Clone>(&self, mut a: Array2<T>) -> Array2<T> {
        for (axis, order) in self.0.iter().enumerate() {
            a = order.as_ref().map(|order| a.select(Axis(axis), order)).unwrap_or(a);
        }
        a
    }
}

impl Reader {
    /// The options for the input with this `index`, which is 0 for A and 1 for B.
    fn options(&self, index: usize, reserved: u64, purpose: Purpose) -> matio::Options {
        use matio::Options;
        let options = (purpose.reading)(Options::new().with_labels())
            .format(self.format)
            .delimiter(self.delimiter)
            .decimal(self.decimal)
            .header(self.header)
            .index_column(self.index_column)
            .skip_lines(self.skip_lines)
            .range(self.range.get(index).and_then(|range| range.0))
            .blank(self.blank)
            .parentheses(self.parentheses)
            .integers(self.integers)
            .half(purpose.structure.and_then(Structure::half))
            .max_bytes(self.max_bytes.unwrap_or_else(|| room(purpose.copies, reserved)));
        let options = self
            .first
            .get()
            .into_iter()
            .fold(options, |options, (rows, mark)| options.beside(rows, mark));
        let options = self.header_rows.into_iter().fold(options, Options::header_rows);
        let options = self.label_columns.into_iter().fold(options, Options::label_columns);
        let options =
            self.array.get(index).or(self.array.last()).into_iter().fold(options, Options::array);
        let options =
            self.sheet.get(index).or(self.sheet.last()).into_iter().fold(options, Options::sheet);
        let shape = self.shape.get(index).and_then(|shape| shape.0);
        shape.into_iter().fold(options, |options, (rows, columns)| options.shape(rows, columns))
    }

    /// Reads a file, and tells what was skipped.
    pub(crate) fn read(&self, path: &Path, purpose: Purpose) -> Result<Input> {
        let (index, reserved) = self.earlier.get();
        let options = self.options(index, reserved, purpose);
        let (name, contents) = if is_dash(path) {
            // No progress: it would draw over what is being typed, or over another program's.
            let name = "standard input".to_owned();
            let contents = options.read_from(io::stdin().lock());
            (name.clone(), contents.map_err(|error| self.explain(error, purpose).at(name))?)
        } else {
            let read = |bar: &_| console::tracked(options, bar).read(path);
            (
                path.display().to_string(),
                console::with_progress("reading", read)
                    .map_err(|error| self.explain(error, purpose))?,
            )
        };
        for note in &contents.notes {
            console::tell("note", format_args!("{name}, {note}{}", hints::for_note(note.kind)));
        }
        let shift = if index == 0 { self.shift.clone() } else { Shift::default() };
        let is_square = matches!(purpose.shape, Shape::Square(_));
        let totals = (index == 0 && self.range.is_empty())
            .then(|| totals::refuse(&name, &contents, is_square, shift.is_wanted()));
        let refusal = match purpose.shape {
            Shape::Square(otherwise) => hints::for_shape(&contents, otherwise),
            Shape::Any if shift.is_wanted() => hints::for_shape(&contents, None)
                .map(|failure| failure.at("it has no diagonal to change")),
            Shape::Any => None,
        };
        if let Some(failure) = totals.flatten().or(refusal) {
            return Err(failure.at(name));
        }
        let work =
            (purpose.copies - 1.0) * bytes(contents.data.scalar(), contents.data.shape()) as f64;
        self.earlier.set((index + 1, reserved.saturating_add(work as u64)));
        self.first
            .set(contents.data.shape().iter().rev().nth(1).map(|&rows| (rows, contents.decimal)));
        let copies = self.max_bytes.is_none().then_some(purpose.copies);
        Ok(Input { name, contents, arrangement: Arrangement::default(), shift, copies })
    }

    fn explain(&self, error: matio::Error, Purpose { copies, structure, .. }: Purpose) -> Failure {
        match *error.kind() {
            ErrorKind::Half(half) => {
                let file =
                    error.path().map_or(String::new(), |path| format!("{}: ", path.display()));
                let failure = Failure::usage(format!("{file}{}", error.kind()));
                failure.advise(&match structure {
                    Some(_) => hints::for_half(half),
                    None => {
                        "only inv, solve and det read that, for their matrix and with --structure"
                            .into()
                    }
                })
            }
            ErrorKind::TooLarge { .. } if self.max_bytes.is_none() => Failure::from(error)
                .advise(&format!("by default it leaves room for {copies} times the input")),
            _ => error.into(),
        }
    }
}

impl Input {
    pub(crate) fn scalar(&self) -> matio::Scalar {
        self.contents.data.scalar()
    }

    /// Takes the rows, for axis 0, or the columns in this order, with their labels.
    pub(crate) fn rearrange(&mut self, axis: usize, order: Option<Vec<usize>>) {
        let Some(order) = order else { return };
        let lines = &mut self.contents.labels[axis].lines;
        *lines = order.iter().map(|&at| std::mem::take(&mut lines[at])).collect();
        self.arrangement.0[axis] = Some(order);
    }

    /// The name and the matrix. A vector is one column.
    pub(crate) fn into_matrix<T: Scalar>(self) -> Result<(String, Array2<T>)> {
        let is_widened = T::SCALAR != self.scalar();
        if self.copies.is_some_and(|copies| {
            is_widened && bytes(T::SCALAR, self.contents.data.shape()) > room(copies, 0)
        }) {
            let cause = format!("as {} it would leave too little memory for the work", T::SCALAR);
            return Err(Failure::usage(cause).at(self.name).advise("--max-bytes sets the limit"));
        }
        let format = self.contents.format;
        match self.contents.data.into_matrix() {
            // Its other side may have any length, since it takes no memory.
            Ok(matrix) if matrix.is_empty() && !matrix.is_square() => {
                let (rows, columns) = matrix.dim();
                let message = format!("the matrix is {rows}×{columns}, so it has no entries");
                Err(Failure::usage(message).at(self.name))
            }
            Ok(matrix) => {
                let mut matrix = self.arrangement.apply(matrix);
                self.shift.apply(matrix.view_mut().into_dyn(), format);
                Ok((self.name, matrix))
            }
            Err(error) => Err(Failure::from(error).at(self.name)),
        }
    }
}
