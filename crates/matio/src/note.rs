//! What a reader skipped or interpreted.

use std::fmt;

use crate::error::{excerpt, plural};

/// Something that a reader skipped or interpreted, to be shown to the user.
///
/// A file gives at most one note of each kind. `Display` makes one line of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What happened.
    pub kind: NoteKind,
    /// The line where it first happened, counted from 1. `None` in a binary file, or for the whole file.
    pub line: Option<u64>,
    /// How many lines or entries it concerns.
    pub count: u64,
    /// The start of the first of them.
    pub text: String,
}

/// What a [`Note`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NoteKind {
    /// Lines of text above a table were skipped.
    Title,
    /// Rows of column labels were skipped.
    Header,
    /// Columns of row labels were skipped.
    IndexColumn,
    /// Comments in a table were skipped. Those of Matrix Market belong to the format.
    Comment,
    /// Empty rows between the rows of a table were skipped.
    EmptyRow,
    /// Empty columns to the left of a table were skipped.
    EmptyColumn,
    /// Lines that are not UTF-8 were read as Windows-1252.
    LegacyEncoding,
    /// Commas were read as decimal marks.
    DecimalComma,
    /// Thousands separators were dropped.
    Thousands,
    /// Commas that could be part of numbers were read as delimiters.
    CommaDelimiter,
    /// A first row or column that counts 0, 1, 2, ... was read as entries.
    CountingEntries,
    /// Labels or remarks after the entries of rows were skipped.
    Remark,
    /// Integers were rounded to `f64`, or numbers below its range to zero.
    Rounded,
    /// Matrix Market entries with the same position were added.
    Duplicates,
    /// The content was that of another format than the extension, and was read as such.
    OtherFormat,
    /// The entries were multiplied by a factor that stands before or after them.
    CommonFactor,
    /// Half of a table was not filled, and was read as zeros.
    Half,
    /// A list in one pair of brackets was read as a column.
    List,
    /// Points that could separate thousands were read as decimal marks, since no cell tells.
    DecimalPoint,
    /// The size at the start of a flat list was skipped.
    Size,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        let (n, s) = (self.count, plural(self.count));
        match self.kind {
            NoteKind::Title => write!(f, "skipped {n} line{s} above the table"),
            NoteKind::Header => write!(f, "skipped {n} header row{s}"),
            NoteKind::IndexColumn if n == 1 => write!(f, "skipped the index column"),
            NoteKind::IndexColumn => write!(f, "skipped {n} index columns"),
            NoteKind::CommonFactor => write!(f, "multiplied the entries by their common factor"),
            NoteKind::Half => write!(f, "read half of a table"),
            NoteKind::List => write!(f, "read the list as a column"),
            NoteKind::DecimalPoint => {
                write!(f, "read the point as a decimal mark, not as a thousands separator")
            }
            NoteKind::Size => write!(f, "skipped the size at the start of the list"),
            NoteKind::Comment => write!(f, "skipped {n} comment{s}"),
            NoteKind::EmptyRow => write!(f, "skipped {n} empty row{s}"),
            NoteKind::EmptyColumn => write!(f, "skipped {n} empty column{s} on the left"),
            NoteKind::LegacyEncoding => write!(f, "read {n} non-UTF-8 line{s} as Windows-1252"),
            NoteKind::DecimalComma => write!(f, "read the comma as the decimal mark"),
            NoteKind::Thousands => write!(f, "dropped thousands separators in {n} number{s}"),
            NoteKind::CommaDelimiter => write!(f, "read commas as delimiters, not decimal marks"),
            NoteKind::CountingEntries => write!(f, "read 0, 1, ... as entries, not as labels"),
            NoteKind::Remark => write!(f, "skipped the text after the entries of {n} row{s}"),
            NoteKind::Rounded => write!(f, "rounded {n} number{s} to the nearest 64-bit float"),
            NoteKind::Duplicates => write!(f, "added {n} value{s} to an entry listed earlier"),
            NoteKind::OtherFormat => write!(f, "read by its content, not by its extension"),
        }?;
        if self.text.is_empty() { Ok(()) } else { write!(f, " ({:?})", self.text) }
    }
}

/// The notes on one file.
#[derive(Default)]
pub(crate) struct Notes(Vec<Note>);

impl Notes {
    pub(crate) fn add(&mut self, kind: NoteKind, line: impl Into<Option<u64>>, text: &str) {
        self.add_many(kind, line, text, 1);
    }

    #[inline]
    pub(crate) fn add_many(
        &mut self,
        kind: NoteKind,
        line: impl Into<Option<u64>>,
        text: &str,
        count: u64,
    ) {
        if count == 0 {
            return;
        }
        let line = line.into();
        let note = |count| Note { kind, line, count, text: excerpt(text) };
        match self.0.iter_mut().find(|note| note.kind == kind) {
            // A comment with numbers is noted only once it is known to be no row.
            Some(later) if line < later.line => *later = note(later.count + count),
            Some(earlier) => earlier.count += count,
            None => self.0.push(note(count)),
        }
    }

    pub(crate) fn has(&self, kind: NoteKind) -> bool {
        self.0.iter().any(|note| note.kind == kind)
    }

    pub(crate) fn in_file_order(mut self) -> Vec<Note> {
        self.0.sort_by_key(|note| note.line);
        self.0
    }
}
