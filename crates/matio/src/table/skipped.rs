//! The rules for titles and comments that have as many numbers as a row.
//!
//! Such a line may be a row that someone has taken out, or a row whose label starts like a comment. The labels of the
//! columns or the shape of the table decide. Where they say that a row is missing, the table is refused.

use super::cells::{Cell, SEPARATORS, run_together};
use super::source::Line;
use crate::error::excerpt;
use crate::{Error, Result};

/// The numbers with which `text` ends.
fn last_numbers(text: &str) -> Vec<&str> {
    let text = text.trim_start_matches(['#', '%', '!', '/']);
    let words =
        text.split(|c: char| c.is_whitespace() || SEPARATORS.contains(&c) || "\"[]:=".contains(c));
    let pieces = Vec::from_iter(words.filter(|word| !word.is_empty()).flat_map(run_together));
    let count =
        pieces.iter().rev().take_while(|&&text| Cell { text, quoted: false }.is_number()).count();
    pieces[pieces.len() - count..].to_vec()
}

/// A comment that has been read as a row, since it has the cells of one.
pub(super) struct MarkedRow {
    pub(super) line: Line,
    /// Its index among the rows.
    pub(super) index: usize,
    /// Whether a column has the same label.
    pub(super) is_in_header: bool,
    /// Whether it stands where a header would, above all other rows of a table that has none.
    pub(super) may_be_header: bool,
}

/// Those of `marked` that are comments after all, in a table of this `shape` with all of them.
pub(super) fn comments_among(marked: &[MarkedRow], [rows, columns]: [usize; 2]) -> Vec<&MarkedRow> {
    let unnamed = Vec::from_iter(marked.iter().filter(|row| !row.is_in_header));
    let is_square_without = rows - unnamed.len() == columns && columns > 1;
    unnamed
        .into_iter()
        .filter(|row| is_square_without || (row.may_be_header && rows != columns))
        .collect()
}

/// The lines that were skipped although they end in as many numbers as a row has.
#[derive(Default)]
pub(super) struct Suspects {
    count: usize,
    /// The first of them.
    first: Option<Line>,
    /// The titles, with their numbers if those are counts.
    titles: Vec<(Line, Vec<Option<usize>>)>,
}

impl Suspects {
    /// Looks at a comment, in a table of so many `columns`.
    pub(super) fn add_comment(&mut self, line: &Line, columns: usize) {
        if last_numbers(&line.text).len() == columns {
            self.count += 1;
            self.first.get_or_insert_with(|| line.clone());
        }
    }

    pub(super) fn add_title(&mut self, line: &Line, columns: usize) {
        self.add_comment(line, columns);
        let numbers = last_numbers(&line.text);
        // Many titles end in one number.
        if numbers.len() == columns && columns > 1 {
            self.titles
                .push((line.clone(), numbers.iter().map(|text| text.parse().ok()).collect()));
        }
    }

    /// Refuses a table of this `shape` that these lines would make square. A title is refused above any table that is
    /// not square, unless it gives that shape.
    pub(super) fn refuse(&self, [rows, columns]: [usize; 2]) -> Result<()> {
        let lacks_them = rows < columns && rows + self.count >= columns;
        let title = self
            .titles
            .iter()
            .find(|(_, sizes)| rows != columns && *sizes != [Some(rows), Some(columns)]);
        let Some(line) = self.first.as_ref().filter(|_| lacks_them).or(title.map(|(line, _)| line))
        else {
            return Ok(());
        };
        let cause = format!(
            "{:?} has as many numbers as a row, but is not written like one; mend or remove it",
            excerpt(&line.text)
        );
        Err(Error::malformed(cause).on_line(line.number))
    }
}
