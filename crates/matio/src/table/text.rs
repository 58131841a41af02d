//! The lines of a text file as a spreadsheet would count them.

use super::cells::{self, SEPARATORS};
use super::source::{Grid, Line};
use crate::lines::Lines;
use crate::note::Notes;
use crate::number::{self, Range};
use crate::{Delimiter, Error, NoteKind, Result, memory};

/// The most lines that one quoted cell may span.
const TALLEST_CELL: usize = 16;

pub(crate) struct Records<'a> {
    lines: Lines<'a>,
    /// What Excel's first line `sep=;` says.
    declared: Option<Delimiter>,
    /// The lines so far that start no row of a spreadsheet.
    uncounted: u64,
}

impl<'a> Records<'a> {
    pub(crate) fn new(lines: Lines<'a>) -> Self {
        Self { lines, declared: None, uncounted: 0 }
    }
}

impl Grid for Records<'_> {
    fn delimiter(&self) -> Option<Delimiter> {
        self.declared
    }

    fn next(&mut self, notes: &mut Notes) -> Result<Option<Line>> {
        let Some((number, text)) = self.lines.next(notes)? else { return Ok(None) };
        let sign = text.trim_matches('"').strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        let declared = cells::DELIMITERS.into_iter().find(|&(_, byte)| Some(byte) == sign);
        if let Some((delimiter, _)) = declared.filter(|_| self.declared.is_none()) {
            notes.add(NoteKind::Comment, number, text);
            (self.declared, self.uncounted) = (Some(delimiter), self.uncounted + 1);
            return self.next(notes);
        }
        let row = usize::try_from(number - 1 - self.uncounted).unwrap_or(usize::MAX);
        let mut line = Line { number, row, is_comment: is_comment(text), ..Line::default() };
        memory::append(&mut line.text, separated(text).as_deref().unwrap_or(text))?;
        for _ in 0..TALLEST_CELL {
            if line.is_comment || !ends_within_quotes(&line.text) {
                return Ok(Some(line));
            }
            let Some((_, more)) = self.lines.next(notes)? else { break };
            self.uncounted += 1;
            ["\n", more].into_iter().try_for_each(|text| memory::append(&mut line.text, text))?;
        }
        Err(Error::malformed("a quote is opened and not closed").on_line(number))
    }
}

/// Whether a line starts like a comment. Code fences and ruled lines count too, but not `#` as the name of a column.
fn is_comment(line: &str) -> bool {
    let text = line.trim_start();
    let marked = ["#", "%", "!", "//", "```"].iter().any(|mark| text.starts_with(mark));
    let ruled = text.chars().all(|c| "-=+|: \t".contains(c));
    let is_cell = ["#,", "#;"].iter().any(|name| text.starts_with(name)) || cells::is_error(text);
    (marked && !is_cell) || (ruled && (text.contains("---") || text.contains("===")))
}

fn ends_within_quotes(line: &str) -> bool {
    let mut rest = line;
    while let Some((before, after)) = rest.split_once('"') {
        rest = after;
        if before.chars().next_back().is_none_or(|c| c == ' ' || SEPARATORS.contains(&c)) {
            let Some(end) = cells::closing_quote(rest) else { return true };
            rest = &rest[end + 1..];
        }
    }
    false
}

/// The numbers in `0.4E+01-0.2E+01`, as Fortran prints them where a minus sign fills its field. Any other word is one piece.
pub(super) fn run_together(word: &str) -> Vec<&str> {
    let bytes = word.as_bytes();
    let cuts = (1..bytes.len()).filter(|&at| bytes[at] == b'-' && bytes[at - 1].is_ascii_digit());
    let ends = Vec::from_iter(std::iter::once(0).chain(cuts).chain([word.len()]));
    let pieces = Vec::from_iter(ends.windows(2).map(|ends| &word[ends[0]..ends[1]]));
    let is_real = |piece: &&str| piece.contains('.') && number::real(piece, Range::Exact).is_ok();
    if pieces.iter().all(is_real) { pieces } else { vec![word] }
}

/// `line` with spaces in the place of a frame, or between numbers that have run together. Those must have an exponent
/// or four decimals, since `0.5-1.0` is a label.
fn separated(line: &str) -> Option<String> {
    let is_frame = |c| matches!(c, '\u{2500}'..='\u{257F}');
    if !line.is_ascii() && line.contains(is_frame) && !line.contains([';', '\t', '"']) {
        return Some(line.replace(is_frame, " "));
    }
    let bytes = line.as_bytes();
    memchr::memchr_iter(b'-', bytes).find(|&at| at > 0 && bytes[at - 1].is_ascii_digit())?;
    let is_field = |piece: &&str| piece.split_once('.').is_some_and(|(_, part)| part.len() >= 4);
    let numbers = line.split_ascii_whitespace().map(|word| {
        let pieces = run_together(word);
        let is_whole = number::real(pieces[0], Range::Exact).is_ok() && pieces.len() == 1;
        (is_whole || (pieces.len() > 1 && pieces.iter().all(is_field))).then(|| pieces.join(" "))
    });
    Some(numbers.collect::<Option<Vec<_>>>()?.join(" ")).filter(|_| !line.contains('\t'))
}
