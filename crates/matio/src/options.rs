//! The settings for reading and writing.

use std::{fmt, path::Path, str::FromStr, sync::Arc};

use crate::number::Range;
use crate::{CellRange, Error, ErrorKind};

/// Defines an enum whose variants have names, for command lines and messages.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$vdoc:meta])* $variant:ident = $text:literal,)+ }) => {
        $(#[$doc])*
        ///
        /// [`FromStr`] and [`Display`](fmt::Display) use the names in [`Self::NAMES`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$vdoc])* #[doc = concat!("\n\nNamed `", $text, "`.")] $variant,)+
        }

        impl $name {
            /// The name of every variant.
            pub const NAMES: &'static [&'static str] = &[$($text),+];
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $text),+ })
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                match name.to_ascii_lowercase().as_str() {
                    $($text => Ok(Self::$variant),)+
                    _ => Err(ErrorKind::UnknownName { name: name.into(), known: Self::NAMES }.into()),
                }
            }
        }
    };
}

choice! {
    /// A file format. Its name is its extension.
    Format {
        /// Matrix Market, written as `array general`.
        MatrixMarket = "mtx",
        /// NumPy's binary format, the only one that keeps `f32` and holds stacks.
        Npy = "npy",
        /// A table, written with commas.
        Csv = "csv",
        /// A table, written with tabs.
        Tsv = "tsv",
        /// A table, written with spaces.
        Text = "txt",
    }
}

impl Format {
    /// The format that the extension of `path` names, in any letter case, and before any `.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let path = path.as_ref();
        let name = if is_gzip_name(path) { Path::new(path.file_stem()?) } else { path };
        name.extension()?.to_str()?.parse().ok()
    }

    /// What is written between the cells of a row.
    pub(crate) fn delimiter(self) -> u8 {
        match self {
            Self::Csv => b',',
            Self::Tsv => b'\t',
            _ => b' ',
        }
    }
}

pub(crate) fn is_gzip_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

choice! {
    /// The half of a square table that is filled, with its diagonal.
    Half {
        /// On and above the diagonal.
        Upper = "upper",
        /// On and below it.
        Lower = "lower",
    }
}

choice! {
    /// What separates the cells of a table.
    Delimiter {
        /// `,`
        Comma = "comma",
        /// `;`
        Semicolon = "semicolon",
        /// One tab, so that two in a row enclose an empty cell.
        Tab = "tab",
        /// `|`
        Bar = "bar",
        /// Any run of spaces and tabs.
        Whitespace = "whitespace",
    }
}

choice! {
    /// The decimal mark of a table. The other mark may separate thousands.
    Decimal {
        /// `1,234.5`
        Point = "point",
        /// `1.234,5`
        Comma = "comma",
    }
}

choice! {
    /// Whether the first row, or the first column, of a table holds labels.
    Labels {
        /// Tell from the file, and fail where it is ambiguous.
        Auto = "auto",
        /// It holds labels, even if they are numbers.
        Present = "yes",
        /// It holds entries.
        Absent = "no",
    }
}

choice! {
    /// What to do with an integer that `f64` cannot hold, in a file that declares integers.
    Integers {
        /// Fail.
        Exact = "exact",
        /// Take the nearest `f64`, and say so in a note.
        Round = "round",
    }
}

choice! {
    /// What an empty cell of a table stands for, and one with only a dash or a point.
    Blank {
        /// A value that is missing, which is an error.
        Refuse = "refuse",
        /// Zero.
        Zero = "zero",
    }
}

choice! {
    /// What a real number in parentheses stands for. Statistical tables put standard errors there.
    Parentheses {
        /// No entry, which is an error.
        Refuse = "refuse",
        /// A negative number, as in accounting.
        Negative = "negative",
    }
}

choice! {
    /// The option that can resolve an [`Error`]. Its name suits a command-line flag.
    Setting {
        /// [`Options::format`]
        Format = "format",
        /// [`Options::delimiter`]
        Delimiter = "delimiter",
        /// [`Options::decimal`]
        Decimal = "decimal",
        /// [`Options::header`]
        Header = "header",
        /// [`Options::index_column`]
        IndexColumn = "index-column",
        /// [`Options::skip_lines`]
        SkipLines = "skip-lines",
        /// [`Options::integers`]
        Integers = "integers",
        /// [`Options::max_bytes`]
        MaxBytes = "max-bytes",
        /// [`Options::header_rows`]
        HeaderRows = "header-rows",
        /// [`Options::label_columns`]
        LabelColumns = "label-columns",
        /// [`Options::half`]
        Half = "half",
        /// [`Options::array`]
        Array = "array",
        /// [`Options::sheet`]
        Sheet = "sheet",
        /// [`Options::range`]
        Range = "range",
        /// [`Options::blank`]
        Blank = "blank",
        /// [`Options::parentheses`]
        Parentheses = "parentheses",
    }
}

/// Settings for [`read`](Self::read), [`read_from`](Self::read_from), [`write`](Self::write)
/// and [`write_to`](Self::write_to). Only `format` and `progress` bear on writing.
///
/// ```
/// use matio::{Decimal, Labels, Options, ndarray::array};
///
/// let options = Options::new().decimal(Decimal::Comma).header(Labels::Present);
/// let file = options.read_from("10;20\n1,234;2\n".as_bytes())?;
/// assert_eq!(file.data.into_matrix::<f64>()?, array![[1.234, 2.0]]);
/// # Ok::<(), matio::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) format: Option<Format>,
    pub(crate) delimiter: Option<Delimiter>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) header: Labels,
    pub(crate) index_column: Labels,
    pub(crate) skip_lines: u64,
    pub(crate) integers: Integers,
    pub(crate) max_bytes: Option<u64>,
    pub(crate) progress: Progress,
    pub(crate) range: Range,
    pub(crate) header_rows: Option<usize>,
    pub(crate) label_columns: Option<usize>,
    pub(crate) half: Option<Half>,
    pub(crate) array: Option<String>,
    #[cfg_attr(not(feature = "workbooks"), allow(dead_code))]
    pub(crate) sheet: Option<String>,
    pub(crate) block: Option<CellRange>,
    pub(crate) shape: Option<[usize; 2]>,
    pub(crate) blank: Blank,
    pub(crate) parentheses: Parentheses,
    pub(crate) wants_labels: bool,
    pub(crate) beside: Option<(usize, Option<Decimal>)>,
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// The defaults, which the free functions use.
    pub fn new() -> Self {
        Self {
            format: None,
            delimiter: None,
            decimal: None,
            header: Labels::Auto,
            index_column: Labels::Auto,
            skip_lines: 0,
            integers: Integers::Exact,
            max_bytes: None,
            progress: Progress(None),
            range: Range::Float,
            header_rows: None,
            label_columns: None,
            half: None,
            array: None,
            sheet: None,
            block: None,
            shape: None,
            blank: Blank::Refuse,
            parentheses: Parentheses::Refuse,
            wants_labels: false,
            beside: None,
        }
    }

    /// Overrides the extension. `None`, the default, does not.
    pub fn format(self, format: impl Into<Option<Format>>) -> Self {
        Self { format: format.into(), ..self }
    }

    /// States what separates a table's cells. `None`, the default, tells from the file.
    pub fn delimiter(self, delimiter: impl Into<Option<Delimiter>>) -> Self {
        Self { delimiter: delimiter.into(), ..self }
    }

    /// States a table's decimal mark. `None`, the default, tells from the file.
    pub fn decimal(self, decimal: impl Into<Option<Decimal>>) -> Self {
        Self { decimal: decimal.into(), ..self }
    }

    /// States whether a table's first row, below any title, holds labels.
    pub fn header(self, header: Labels) -> Self {
        Self { header, header_rows: None, ..self }
    }

    /// States whether a table's first column holds labels.
    pub fn index_column(self, index_column: Labels) -> Self {
        Self { index_column, label_columns: None, ..self }
    }

    /// States how many rows stand above a table's entries, in place of [`header`](Self::header). A title counts too.
    pub fn header_rows(self, count: usize) -> Self {
        let header = if count > 0 { Labels::Present } else { Labels::Absent };
        Self { header, header_rows: Some(count), ..self }
    }

    /// States how many columns of a table hold labels, in place of [`index_column`](Self::index_column).
    pub fn label_columns(self, count: usize) -> Self {
        let index_column = if count > 0 { Labels::Present } else { Labels::Absent };
        Self { index_column, label_columns: Some(count), ..self }
    }

    /// States that only this half of a square table need be filled. The other may be left out, or be blank or `NA`
    /// throughout, and then reads as zeros. `None`, the default, refuses such a table.
    pub fn half(self, half: impl Into<Option<Half>>) -> Self {
        Self { half: half.into(), ..self }
    }

    /// Chooses an array of a `.npz` file, which must otherwise have only one. Other files ignore it.
    pub fn array(self, name: impl Into<String>) -> Self {
        Self { array: Some(name.into()), ..self }
    }

    /// Chooses a sheet of a workbook, by its name or else by its number from 1 among those that are not hidden. Without this, only one sheet may have
    /// cells. Other files ignore it. Workbooks need the feature `workbooks`.
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self { sheet: Some(name.into()), ..self }
    }

    /// Takes only this block of a sheet or a table. Every line of a table counts as a row, as when a spreadsheet opens it.
    ///
    /// The first row and column of the block hold labels if they have only words, unless [`header`](Self::header) and
    /// [`index_column`](Self::index_column) say otherwise. Every other cell is an entry.
    ///
    /// ```
    /// use matio::{Options, ndarray::array};
    ///
    /// let file = Options::new().range("B2:C3".parse::<matio::CellRange>()?).read_from(",a,b,sum\nx,1,2,3\ny,4,5,9\n".as_bytes())?;
    /// assert_eq!(file.data.into_matrix::<f64>()?, array![[1.0, 2.0], [4.0, 5.0]]);
    /// # Ok::<(), matio::Error>(())
    /// ```
    pub fn range(self, range: impl Into<Option<CellRange>>) -> Self {
        Self { block: range.into(), ..self }
    }

    /// Takes the file as a flat list, with any number of values on each line, and lays it out by rows. The list may start
    /// with its size: the order, the rows and the columns, or the number of entries.
    pub fn shape(self, rows: usize, columns: usize) -> Self {
        Self { shape: Some([rows, columns]), ..self }
    }

    /// States what an empty cell, a dash and a lone point stand for. The default is to fail.
    pub fn blank(self, blank: Blank) -> Self {
        Self { blank, ..self }
    }

    /// States what `(0.2)` stands for. The default is to fail.
    pub fn parentheses(self, parentheses: Parentheses) -> Self {
        Self { parentheses, ..self }
    }

    /// Also gathers [`Contents::labels`](crate::Contents::labels).
    #[doc(hidden)]
    pub fn with_labels(self) -> Self {
        Self { wants_labels: true, ..self }
    }

    /// Reads right-hand sides for a matrix with so many `rows`, whose file shows this decimal `mark`.
    #[doc(hidden)]
    pub fn beside(self, rows: usize, mark: Option<Decimal>) -> Self {
        Self { beside: Some((rows, mark)), ..self }
    }

    /// Skips the first lines of a table or a Matrix Market file, whatever they hold.
    pub fn skip_lines(self, skip_lines: u64) -> Self {
        Self { skip_lines, ..self }
    }

    /// States what to do with integers that `f64` cannot hold. The default is to fail.
    pub fn integers(self, integers: Integers) -> Self {
        Self { integers, ..self }
    }

    /// Limits the memory that the dense array may take. `None`, the default, allows what is
    /// available at the time of reading, within the limits of the process and of its control groups.
    pub fn max_bytes(self, max_bytes: impl Into<Option<u64>>) -> Self {
        Self { max_bytes: max_bytes.into(), ..self }
    }

    /// Also gathers [`Contents::terms`](crate::Contents::terms), and lets numbers of any size through.
    #[doc(hidden)]
    pub fn exactly(self) -> Self {
        Self { range: Range::Exact, ..self }
    }

    /// Calls `callback(bytes_done, bytes_total)` after each block read or written.
    ///
    /// The total is `None` when reading a stream. When writing text it is an estimate, which is
    /// exact in the last call.
    pub fn progress(self, callback: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        Self { progress: Progress(Some(Arc::new(callback))), ..self }
    }
}

type Callback = dyn Fn(u64, Option<u64>) + Send + Sync;

#[derive(Clone)]
pub(crate) struct Progress(Option<Arc<Callback>>);

impl Progress {
    pub(crate) fn report(&self, done: u64, total: Option<u64>) {
        if let Some(callback) = &self.0 {
            callback(done, total);
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "Some(..)" } else { "None" })
    }
}
