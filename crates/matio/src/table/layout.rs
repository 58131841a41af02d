//! Finds where the numbers start: below titles and headers, and right of row labels.

use std::collections::BTreeMap;
use std::iter::{repeat, repeat_n};
use std::ops::Range;

use super::cells::{self, Cell, Class, Spellings, is_position, width};
use super::marks;
use super::source::Line;
use crate::labels::{self, AxisLabels, TableLabels};
use crate::note::Notes;
use crate::{Blank, Delimiter, Error, ErrorKind, Labels, NoteKind, Options, Parentheses, Result};
use crate::{Setting, number};

#[derive(Default)]
pub(super) struct Layout {
    /// The index in the sample of the first row of entries.
    pub(super) start: usize,
    /// Empty columns on the left.
    pub(super) margin: usize,
    /// Cells in a row, after the margin and with any label.
    pub(super) width: usize,
    /// How many labels each row starts with.
    pub(super) depth: usize,
    pub(super) heading: Heading,
    /// The cells of each header row, `width` of them.
    pub(super) header: Vec<Vec<String>>,
    /// How many labels of each row are kept. With no `depth`, one may follow the entries.
    pub(super) levels: usize,
    /// How many lines of the sample are titles. The headers follow them.
    pub(super) titles: usize,
    /// Whether rows of the sample have text after their entries.
    pub(super) has_remarks: bool,
}

impl Layout {
    /// Whether a column has this label.
    pub(super) fn has_label(&self, label: &str) -> bool {
        self.header.iter().any(|row| row[self.depth..].iter().any(|own| own == label))
    }

    /// The labels of the columns, and the levels of those of the rows.
    pub(super) fn labels(&self) -> Result<TableLabels> {
        let (depth, header) = (self.depth, &self.header);
        let is_level = |row: &&Vec<String>| {
            row[depth..].iter().any(|cell| !cell.is_empty() && !is_position(cell))
        };
        let levels = Vec::from_iter(header.iter().filter(is_level));
        // The corner of the last row names the levels of the rows, unless it has just the name of its own.
        let names = header.last().filter(|row| {
            header.len() == 1 || !is_level(row) || (depth > 1 && !row[depth - 1].is_empty())
        });
        let name = |row: Option<&Vec<String>>, at: usize| {
            row.filter(|_| at < depth).map_or(String::new(), |row| labels::read(&row[at]))
        };
        let own_name = |&row: &&Vec<String>| name(Some(row).filter(|&row| Some(row) != names), 0);
        let mut columns =
            AxisLabels { levels: levels.iter().map(own_name).collect(), lines: Vec::new() };
        for at in (depth..self.width).filter(|_| !levels.is_empty()) {
            columns.push(levels.iter().map(|row| &*row[at]))?;
        }
        let levels = (0..self.levels).map(|at| name(names, at)).collect();
        Ok([AxisLabels { levels, lines: Vec::new() }, columns])
    }
}

/// What stands above the first column.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Heading {
    /// There is no header.
    #[default]
    None,
    /// A header that is one cell short, or a title that happens to be.
    Short,
    Name,
    /// A name such as `id`.
    IndexName,
}

/// A row of the sample, without the margin, the remarks and the empty cells at its end.
struct Row<'a> {
    line: &'a Line,
    cells: &'a [Cell<'a>],
    margin: usize,
    /// Cells with those at the end.
    written: usize,
    first: Class,
    numbers: usize,
    words: usize,
}

impl<'a> Row<'a> {
    fn new(line: &'a Line, cells: &'a [Cell<'a>], margin: usize, spellings: Spellings) -> Self {
        let (written, cells) = (cells.len(), &cells[..width(cells)]);
        let mut counts = [0; 4];
        cells.iter().for_each(|cell| counts[cell.class(spellings) as usize] += 1);
        let [numbers, words] = [Class::Number, Class::Word].map(|class| counts[class as usize]);
        let first = cells.first().map_or(Class::Empty, |cell| cell.class(spellings));
        Self { line, cells, margin, written, first, numbers, words }
    }

    fn width(&self) -> usize {
        self.cells.len()
    }

    fn is_labels(&self) -> bool {
        self.numbers == 0 && self.words > 0
    }
}

/// Whether `cells` are the integers from `base` on.
fn counts_from<'a>(base: usize, cells: impl IntoIterator<Item = &'a Cell<'a>>) -> bool {
    cells.into_iter().zip(base..).all(|(cell, n)| cell.text.parse() == Ok(n))
}

fn first_column<'a>(rows: &'a [Row]) -> impl Iterator<Item = &'a Cell<'a>> {
    rows.iter().filter_map(|row| row.cells.first())
}

/// Whether the rows start with words.
fn are_labelled(rows: &[Row]) -> bool {
    rows.iter().any(|row| row.first == Class::Word)
        && rows.iter().all(|row| row.first != Class::Number && row.width() > 1)
}

/// Whether only the first cell of each row is quoted, as R writes row names.
fn have_quoted_names(rows: &[Row]) -> bool {
    let named = |row: &Row| matches!(row.cells, [a, b, ..] if a.quoted && !b.quoted);
    rows.iter().all(named)
}

/// Whether `top`, though made of numbers, is certain to be the header of rows that have labels.
fn is_numeric_header(top: &Row, below: &[Row], width: usize) -> bool {
    let short = top.width() + 1 == width && top.first != Class::Empty;
    let cornered = top.width() == width && matches!(top.first, Class::Empty | Class::Word);
    if below.is_empty() || width < 2 || !(short || cornered) {
        return false;
    }
    let labels = &top.cells[usize::from(cornered)..];
    let from_zero = counts_from(0, labels);
    let repeated = first_column(below).zip(labels).all(|(a, b)| a.text == b.text);
    if top.first == Class::Empty {
        from_zero && first_column(below).all(|cell| number::is_integer(cell.text))
            || repeated && below.len() >= 2
            || top.cells[0].quoted && have_quoted_names(below)
            || are_labelled(below)
    } else {
        from_zero && below.len() >= 2 && counts_from(0, first_column(below))
            || cornered && repeated && below.len().min(labels.len()) >= 2
            || short
                && top.first == Class::Number
                && (have_quoted_names(below) || are_labelled(below))
    }
}

/// Whether `top` could as well be a row like those `below`, with an empty label.
fn may_lack_its_label(top: &Row, below: &[Row]) -> bool {
    top.first == Class::Empty && are_labelled(below) && !counts_from(0, &top.cells[1..])
}

/// The commonest width among rows of numbers; of equals, the widest.
fn usual_width(rows: &[Row]) -> Option<usize> {
    // Lines like `Rows,3` above a table may outnumber its rows, but the last line is a row.
    let last = rows.iter().rev().find(|row| row.numbers > 0)?;
    let mut counts = BTreeMap::new();
    for row in rows.iter().filter(|row| row.numbers > 0) {
        let (plain, labelled) = counts.entry(row.width()).or_insert((0, 0));
        *plain += usize::from(row.words == 0);
        *labelled += usize::from(row.words <= last.words.max(1));
    }
    let rank = |&(_, (plain, labelled)): &(usize, (usize, usize))| {
        if last.words == 0 { (plain, labelled) } else { (labelled, plain) }
    };
    counts.into_iter().max_by_key(rank).map(|(width, _)| width)
}

/// What stands above the entries. The rows above the headers are titles.
struct Head {
    headers: Range<usize>,
    width: usize,
    /// How many columns of labels the headers show that there must be.
    depth: usize,
}

/// The headers above an empty corner that is wider than one cell, or above a row that names the columns of
/// labels. pandas writes several levels so, and their labels may be numbers.
fn cornered_head(rows: &[Row], width: usize) -> Option<Head> {
    let corner = |row: &Row| {
        row.cells.iter().skip(1).position(|cell| !cell.text.is_empty()).map(|at| at + 1)
    };
    let top = rows.iter().position(|row| row.written >= width && corner(row).is_some())?;
    let depth = corner(&rows[top])?;
    let is_level = |row: &&Row| {
        row.written >= width
            && row.width() <= width
            && corner(row) == Some(depth)
            && (depth > 1 || row.is_labels())
    };
    let levels = rows[top..].iter().take_while(is_level).count();
    let last = rows.get(top + levels).filter(|row| row.is_labels() && row.written >= width);
    let is_named = levels > 1 && last.is_some_and(|row| row.width() == depth);
    let headers =
        top..top + levels + usize::from(is_named || last.is_some_and(|row| row.width() == width));
    let body = &rows[headers.end..];
    // The first columns of entries may just have no names. Labels are no decimals, and do not make a table square.
    let is_label = |cell: &Cell| number::is_integer(cell.text) || !cell.is_number();
    let has_words = body.iter().any(|row| row.first == Class::Word)
        && body.iter().all(|row| row.cells.iter().take(depth).all(is_label))
        && body.len() != width - 1;
    let is_plain = rows[top].first == Class::Empty || (levels > 1 && rows[top].is_labels());
    let is_certain = is_named || (depth > 1 && levels > 0 && has_words && is_plain);
    let is_first = rows[..top].iter().all(|row| row.numbers <= row.words);
    (is_certain && is_first).then_some(Head { headers, width, depth })
}

/// The headers of any other table.
fn plain_head(
    rows: &[Row],
    mut width: usize,
    delimiter: Delimiter,
    options: &Options,
) -> Result<Head> {
    // Above the first row of entries there may be text, but nothing that could be a damaged row.
    let is_header = |row: &Row, width| row.is_labels() && row.width() == width;
    let mut below_header = false;
    let starts_entries = |row: &Row| {
        let starts = match row.numbers {
            0 if row.width() == width => row.words == 0 || options.header == Labels::Absent,
            0 => below_header && (row.words == 0 || (row.width() == 1 && row.written >= width)),
            numbers => row.width() == width || numbers > row.words || below_header,
        };
        below_header |= width > 1 && delimiter != Delimiter::Whitespace && is_header(row, width);
        starts
    };
    let start = rows.iter().position(starts_entries).ok_or_else(|| no_numbers(rows))?;
    let (above, top) = (&rows[..start], &rows[start]);

    // A header may name a last column whose cells are all empty.
    if let Some(last) = above.last().filter(|row| row.is_labels() && row.width() <= top.written) {
        width = width.max(last.width());
    }
    let short = options.label_columns.unwrap_or(1);
    let fits =
        |row: &Row| is_header(row, width) || (width > short && is_header(row, width - short));
    let headers = if options.header == Labels::Absent {
        0
    } else {
        above.iter().rev().take_while(|row| fits(row)).count()
    };
    let headers = &above[start - headers..];
    let mut numeric =
        options.header != Labels::Absent && is_numeric_header(top, &rows[start + 1..], width);
    let under_header = headers.iter().any(|row| row.width() == width);
    if numeric && under_header && may_lack_its_label(top, &rows[start + 1..]) {
        if options.header == Labels::Auto {
            let cause = "this row may hold entries with an empty label, or column labels \
                         under a title that is to be skipped";
            return Err(
                Error::ambiguous(&top.line.text, cause, Setting::Header).on_line(top.line.number)
            );
        }
        numeric = false;
    }
    let named = under_header
        || (!headers.is_empty()
            && (are_labelled(&rows[start..]) || have_quoted_names(&rows[start..])))
        || (!headers.is_empty() && options.index_column == Labels::Present);
    let is_header = numeric || (options.header == Labels::Present && !named);
    let headers = if is_header { start..start + 1 } else { start - headers.len()..start };
    Ok(Head { headers, width, depth: numeric.into() })
}

/// How many of the first columns have words and no number.
fn worded_columns(body: &[Row], width: usize) -> usize {
    let is_worded = |&at: &usize| {
        let classes = || {
            body.iter().filter_map(|row| row.cells.get(at)).map(|cell| cell.class(Spellings::All))
        };
        classes().any(|class| class == Class::Word) && classes().all(|class| class != Class::Number)
    };
    // One row cannot tell a second label from a damaged entry.
    let further = (1..width - 1).take_while(|at| body.len() > 1 && is_worded(at));
    if are_labelled(body) { 1 + further.count() } else { 0 }
}

/// Finds the block of numbers. Cells like `1/2` count as numbers only if the table cannot be read without them, so that
/// they can be labels too.
pub(super) fn detect(
    grid: &[cells::Row],
    delimiter: Delimiter,
    options: &Options,
    notes: &mut Notes,
) -> Result<Layout> {
    let indents =
        grid.iter().filter_map(|row| row.cells.iter().position(|cell| !cell.text.is_empty()));
    let margin = if grid.len() > 1 { indents.min().unwrap_or(0) } else { 0 };
    let margin = grid.iter().map(|row| row.cells.len()).fold(margin, usize::min);
    let cut = super::remarks::find(grid, delimiter == Delimiter::Whitespace);
    let end = |index| cut.filter(|&(_, start)| index >= start).map_or(usize::MAX, |(end, _)| end);
    let mut filled = std::borrow::Cow::from(grid);
    if cut.is_some() || options.blank != Blank::Refuse || options.parentheses != Parentheses::Refuse
    {
        filled.to_mut().iter_mut().enumerate().for_each(|(at, row)| row.cells.truncate(end(at)));
        marks::fill(filled.to_mut(), margin, options);
    }
    let rows = |spellings| {
        Vec::from_iter(
            filled.iter().map(|row| Row::new(row.line, &row.cells[margin..], margin, spellings)),
        )
    };
    let plain = rows(Spellings::Plain);
    let is_enough = |layout: Layout| {
        let mut entries =
            plain[layout.start..].iter().flat_map(|row| row.cells.iter().skip(layout.depth));
        entries.all(|cell| matches!(cell.class(Spellings::Plain), Class::Number | Class::Empty))
    };
    let is_plain = plain.iter().all(|row| row.numbers == row.width())
        || block(&plain, delimiter, options, &mut Notes::default()).is_ok_and(is_enough);
    let mut layout =
        block(&if is_plain { plain } else { rows(Spellings::All) }, delimiter, options, notes)?;
    let is_labelled =
        |row: &cells::Row| row.cells.get(margin + layout.width).is_some_and(Cell::is_word);
    layout.levels += usize::from(layout.depth == 0 && grid[layout.start..].iter().all(is_labelled));
    Ok(Layout { has_remarks: cut.is_some(), ..layout })
}

fn block(
    rows: &[Row],
    delimiter: Delimiter,
    options: &Options,
    notes: &mut Notes,
) -> Result<Layout> {
    let below = rows.get(options.header_rows.unwrap_or(0)..).ok_or(ErrorKind::NoData)?;
    let Some(width) = usual_width(below) else { return Err(no_numbers(below)) };
    let cornered = || cornered_head(rows, width).filter(|_| options.header != Labels::Absent);
    let head = match options.header_rows {
        Some(count) => {
            Head { headers: 0..count, width, depth: cornered().map_or(0, |head| head.depth) }
        }
        None => cornered().map_or_else(|| plain_head(rows, width, delimiter, options), Ok)?,
    };
    let (start, width) = (head.headers.end, head.width);
    let (titles, headers, body) =
        (&rows[..head.headers.start], &rows[head.headers], &rows[start..]);
    let first = body.first().ok_or(ErrorKind::NoData)?;
    let (line, margin) = (first.line, first.margin);
    let is_unnamed = options.header == Labels::Auto && headers.is_empty() && body.len() > 1;
    if is_unnamed && first.first == Class::Empty && first.width() > 1 {
        let cause = "this row may hold column labels, or entries of which the first is empty";
        return Err(Error::ambiguous(&line.text, cause, Setting::Header)
            .on_line(line.number)
            .in_cell(margin));
    }

    let is_full = |row: &Row| {
        row.width() == width
            || ((head.depth > 0 || options.header_rows.is_some())
                && row.written >= width
                && headers.len() > 1)
    };
    let mut full = headers.iter().filter(|row| is_full(row)).peekable();
    let heading = match full.peek() {
        None if headers.is_empty() => Heading::None,
        None => Heading::Short,
        Some(row) if is_index_name(row.cells[0].text) => Heading::IndexName,
        Some(_) => Heading::Name,
    };
    let empty_corner = full.peek().is_some() && full.all(|row| row.first == Class::Empty);
    // Between spaces, the empty corner of pandas is an indent.
    let is_printed_frame = || {
        headers.iter().all(|row| row.line.text.starts_with(' '))
            && body.len() >= 2
            && counts_from(0, first_column(body))
    };
    let has_names = empty_corner
        || (heading == Heading::Short && (have_quoted_names(body) || is_printed_frame()));
    let depth = options.label_columns.unwrap_or_else(|| match options.index_column {
        Labels::Absent => 0,
        stated => head
            .depth
            .max(worded_columns(body, width))
            .max((has_names || stated == Labels::Present).into()),
    });
    if depth >= width {
        let setting = options.label_columns.map_or(Setting::IndexColumn, |_| Setting::LabelColumns);
        return Err(Error::from(ErrorKind::NoData).see(setting));
    }

    for row in titles {
        notes.add(NoteKind::Title, row.line.number, &row.line.text);
    }
    let mut header = Vec::new();
    for row in headers {
        let is_title =
            row.width() < width && depth == 0 && row.is_labels() && options.header_rows.is_none();
        let kind = if is_title { NoteKind::Title } else { NoteKind::Header };
        notes.add(kind, row.line.number, &row.line.text);
        let lacking = if !is_full(row) && row.width() + depth == width { depth } else { 0 };
        if !is_title && row.written + lacking >= width {
            let cells = row.cells.iter().map(|cell| cell.text);
            let cells = repeat_n("", lacking).chain(cells).chain(repeat(""));
            header.push(cells.take(width).map(String::from).collect());
        }
    }
    notes.add_many(NoteKind::EmptyColumn, first.line.number, "", margin as u64);
    let is_counted = first.cells.first().is_some_and(|cell| is_position(cell.text));
    let levels = if is_counted { 0 } else { depth };
    let titles = titles.len();
    Ok(Layout { start, margin, width, depth, heading, header, levels, titles, has_remarks: false })
}

fn is_index_name(text: &str) -> bool {
    ["#", "id", "index", "idx", "row", "Unnamed: 0"]
        .iter()
        .any(|name| text.eq_ignore_ascii_case(name))
}

/// Points at a cell that was probably meant as a number, if there is one.
fn no_numbers(rows: &[Row]) -> Error {
    let suspect = rows.iter().find_map(|row| {
        let at = row.cells.iter().position(|cell| cell.class(Spellings::All) == Class::Suspect)?;
        let error = number::Fault::Syntax.error(row.cells[at].text);
        Some(error.on_line(row.line.number).in_cell(row.margin + at))
    });
    suspect.unwrap_or_else(|| ErrorKind::NoData.into())
}
