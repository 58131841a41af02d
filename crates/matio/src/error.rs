//! What went wrong, where, and which option resolves it.

use std::{
    fmt, io,
    path::{Path, PathBuf},
};

use crate::range::address;
use crate::{Blank, Decimal, Delimiter, Format, Half, Integers, Parentheses, Scalar, Setting};

/// The result of reading or writing.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure, with its cause and its place.
///
/// ```
/// let error = matio::read_from("1,234;2\n3;4\n".as_bytes()).unwrap_err();
/// assert_eq!((error.line(), error.setting()), (Some(1), Some(matio::Setting::Decimal)));
/// let message = error.describe(|setting| format!("--{setting}"));
/// assert!(message.ends_with("set --decimal to point or comma"));
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    path: Option<PathBuf>,
    sheet: Option<String>,
    line: Option<u64>,
    column: Option<usize>,
    setting: Option<Setting>,
}

/// The cause of an [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system failed. A closed pipe has the kind [`io::ErrorKind::BrokenPipe`].
    #[error("{0}")]
    Io(io::Error),
    /// The extension of the output names no format.
    #[error("the extension names no known format")]
    UnknownFormat,
    /// A string is not the name of an option's value.
    #[error("{name:?} is not one of {}", known.join(", "))]
    #[non_exhaustive]
    UnknownName {
        /// The string.
        name: String,
        /// The names there are.
        known: &'static [&'static str],
    },
    /// The file, or the array to write, is of a sort that is not supported.
    #[error("{0}")]
    Unsupported(String),
    /// The file breaks a rule of its format.
    #[error("{0}")]
    Malformed(String),
    /// The file holds no row of numbers.
    #[error("found no row of numbers")]
    NoData,
    /// A cell holds this text, which is not a number.
    #[error("{0:?} is not a number")]
    NotANumber(String),
    /// This finite number is beyond the range of `f64`.
    #[error("{0} is too large for a 64-bit float")]
    Overflow(String),
    /// This integer is not an `f64`.
    #[error("a 64-bit float cannot hold the integer {0} exactly")]
    InexactInteger(String),
    /// A cell of a table is empty.
    #[error("the cell is empty")]
    EmptyCell,
    /// A line has too few or too many values.
    #[error("expected {expected} value{} on this line, found {found}", plural(*expected as u64))]
    #[non_exhaustive]
    Ragged {
        /// As in the other rows, or as the format requires.
        expected: usize,
        /// On this line.
        found: usize,
    },
    /// Only this half of a square table is filled.
    #[error("only the {0} half of the table is filled")]
    Half(Half),
    /// A Matrix Market entry lies outside the matrix.
    #[error("index {index} is out of the range 1 to {bound}")]
    #[non_exhaustive]
    IndexOutOfRange {
        /// The index as written.
        index: i128,
        /// The number of rows or columns.
        bound: usize,
    },
    /// The file ends early.
    #[error("the file ends after {found} of the {expected} entries that its header promises")]
    #[non_exhaustive]
    TooFewEntries {
        /// What the header promises.
        expected: u64,
        /// What the file holds.
        found: u64,
    },
    /// The file goes on after its last entry.
    #[error("the file holds more entries than the {expected} that its header promises")]
    #[non_exhaustive]
    TooManyEntries {
        /// What the header promises.
        expected: u64,
    },
    /// The file has two readings. [`Error::setting`] names the option that settles it.
    #[error("{value:?} is ambiguous: {cause}")]
    #[non_exhaustive]
    Ambiguous {
        /// The text in question.
        value: String,
        /// The two readings.
        cause: &'static str,
    },
    /// The array is above the limit of [`Options::max_bytes`](crate::Options::max_bytes).
    #[error("the data need at least {} of memory, above the limit of {}", size(*bytes), size(*limit))]
    #[non_exhaustive]
    TooLarge {
        /// What is needed, or `u64::MAX` if it is more than that.
        bytes: u64,
        /// The limit in force.
        limit: u64,
    },
    /// The system refused an allocation of this many bytes.
    #[error("out of memory: cannot allocate {}", size(*.0))]
    OutOfMemory(u64),
    /// The array has the wrong number of dimensions.
    #[error("expected {expected}, found an array of shape {}", excerpt(&format!("{found:?}")))]
    #[non_exhaustive]
    Dimensions {
        /// What would do.
        expected: &'static str,
        /// The shape of the array.
        found: Vec<usize>,
    },
    /// A conversion to this scalar type would change an entry.
    #[error("the entries cannot all be held exactly as {0}")]
    Lossy(Scalar),
}

impl Error {
    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.kind
    }

    /// The file, unless it was a stream.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line of a text file or the row of a sheet, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The cell within that line, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.column
    }

    /// The option that can resolve this error, if there is one.
    pub fn setting(&self) -> Option<Setting> {
        self.0.setting
    }

    /// The message, with the option spelled by `name`, so that a program can name its own flag.
    pub fn describe(&self, name: impl FnOnce(Setting) -> String) -> String {
        let [first, second] = match (&self.0.sheet, self.line(), self.column()) {
            (None, line, column) => [
                line.map(|line| format!("line {line}")),
                column.map(|column| format!("column {column}")),
            ],
            (Some(sheet), row, column) => {
                let cell = row.zip(column).map(|(row, column)| {
                    format!("cell {}", address([row as usize - 1, column - 1]))
                });
                [
                    Some(format!("sheet {:?}", excerpt(sheet))),
                    cell.or(row.map(|row| format!("row {row}"))),
                ]
            }
        };
        let place = [self.path().map(|path| path.display().to_string()), first, second];
        let place = place.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let colon = if place.is_empty() { "" } else { ": " };
        let advice = self.setting().map(|setting| advice(setting, &name(setting)));
        format!("{place}{colon}{}{}", self.kind(), advice.unwrap_or_default())
    }

    pub(crate) fn malformed(cause: impl Into<String>) -> Self {
        ErrorKind::Malformed(cause.into()).into()
    }

    pub(crate) fn ambiguous(value: &str, cause: &'static str, setting: Setting) -> Self {
        Self::from(ErrorKind::Ambiguous { value: excerpt(value), cause }).see(setting)
    }

    #[doc(hidden)]
    pub fn in_file(mut self, path: &Path) -> Self {
        self.0.path = Some(path.into());
        self
    }

    #[cfg(feature = "workbooks")]
    pub(crate) fn in_sheet(mut self, name: &str) -> Self {
        self.0.sheet = Some(name.into());
        self
    }

    pub(crate) fn on_line(mut self, line: u64) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// Places the error in the cell of index `index`, counted from 0.
    pub(crate) fn in_cell(mut self, index: usize) -> Self {
        self.0.column = Some(index + 1);
        self
    }

    pub(crate) fn see(mut self, setting: impl Into<Option<Setting>>) -> Self {
        self.0.setting = self.0.setting.or(setting.into());
        self
    }
}

fn advice(setting: Setting, name: &str) -> String {
    let choose = |names: &[&str]| {
        let (most, last) = names.split_at(names.len() - 1);
        format!("; set {name} to {} or {}", most.join(", "), last[0])
    };
    match setting {
        Setting::Format => choose(Format::NAMES),
        Setting::Delimiter => choose(Delimiter::NAMES),
        Setting::Decimal => choose(Decimal::NAMES),
        Setting::Header => format!("; set {name} to say whether the first row holds labels"),
        Setting::IndexColumn => {
            format!("; set {name} to say whether the first column holds labels")
        }
        Setting::SkipLines => format!("; {name} skips lines above the matrix"),
        Setting::Integers => format!("; set {name} to {} to accept the nearest", Integers::Round),
        Setting::HeaderRows => format!("; set {name} to the number of rows above the entries"),
        Setting::LabelColumns => format!("; set {name} to the number of columns that hold labels"),
        Setting::Half => format!("; set {name} to read it"),
        Setting::Array | Setting::Sheet => format!("; {name} chooses one"),
        Setting::Range => format!("; set {name} to the cells of the matrix, like B3:M14"),
        Setting::Blank => format!("; set {name} to {} if such cells stand for 0", Blank::Zero),
        Setting::Parentheses => {
            format!("; set {name} to {} if they stand for a minus sign", Parentheses::Negative)
        }
        Setting::MaxBytes => format!("; {name} sets the limit"),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(|setting| format!("Options::{setting}").replace('-', "_")))
    }
}

impl std::error::Error for Error {}

impl From<ErrorKind> for Error {
    #[cold]
    fn from(kind: ErrorKind) -> Self {
        let setting = match kind {
            ErrorKind::UnknownFormat => Some(Setting::Format),
            ErrorKind::InexactInteger(_) => Some(Setting::Integers),
            ErrorKind::Half(_) => Some(Setting::Half),
            ErrorKind::TooLarge { .. } => Some(Setting::MaxBytes),
            _ => None,
        };
        Self(Box::new(Details { kind, path: None, sheet: None, line: None, column: None, setting }))
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        ErrorKind::Io(error).into()
    }
}

/// The start of `text`, short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    let text = text.trim();
    match text.char_indices().nth(48) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

pub(crate) fn plural(count: u64) -> &'static str {
    if count == 1 { "" } else { "s" }
}

fn size(bytes: u64) -> String {
    match bytes.max(1).ilog10() / 3 {
        0 | 1 => format!("{bytes} bytes"),
        power => {
            let prefix = ["M", "G", "T", "P", "E"][power as usize - 2];
            format!("{:.2} {prefix}B", bytes as f64 / 1000u64.pow(power) as f64)
        }
    }
}
