//! Names what looks like a dense table and is none, and gives an error the option that would mend it.
//!
//! An option is named only where it leads to the matrix. One that would drop a damaged row is not.

use super::cells::{Cell, Row, width};
use super::layout::{Heading, Layout};
use super::source::Line;
use crate::{Blank, Error, ErrorKind, Labels, Options, Result, Setting, market, number};

pub(crate) const SOURCE_CODE: &str =
    "the source code or markup of another program; export the matrix as a table, such as .csv";

fn unsupported(what: &str) -> Error {
    ErrorKind::Unsupported(what.into()).into()
}

fn triplets() -> Error {
    unsupported(
        "this is a list of rows, columns and values, and no dense table; save it as Matrix Market, \
         whose format `coordinate` has such lines",
    )
}

pub(super) fn abridged() -> Error {
    unsupported(
        "the display is abridged, so entries are missing; print it whole, or save the matrix to a file",
    )
}

pub(super) fn is_ellipsis(word: &str) -> bool {
    ["...", "..", "…", "⋮", "⋯", "⋱"].contains(&word)
}

/// Whether these are the names of a row, a column and a value.
fn names_triplets(names: &[&str]) -> bool {
    const PAIRS: &str = "i,j r,c from,to source,target src,dst var1,var2 origin,destination";
    const VALUES: &str = "x v s w a aij val value weight data freq count";
    let [first, second, third] = names else { return false };
    let [first, second, third] = [first, second, third].map(|name| name.to_ascii_lowercase());
    let are_axes = |row: &str, col: &str| {
        row.starts_with("row") && col.starts_with("col") && !third.starts_with("col")
    };
    are_axes(&first, &second)
        || are_axes(&second, &first)
        || (PAIRS.split(' ').any(|pair| pair == format!("{first},{second}"))
            && VALUES.split(' ').any(|name| name == third))
}

/// Refuses a table whose header says that it lists the entries of a sparse matrix, unless the caller says
/// that it is just a header.
pub(super) fn refuse_triplets(above: &[Row], layout: &Layout, options: &Options) -> Result<()> {
    let is_list = |Row { cells, .. }: &&Row| {
        let names =
            cells[width(cells).saturating_sub(3)..width(cells)].iter().map(|cell| cell.text);
        layout.width <= 4
            && (width(cells) == 3 || layout.depth > 0)
            && names_triplets(&Vec::from_iter(names))
    };
    let header = above.iter().find(is_list).filter(|_| options.header == Labels::Auto);
    header.map_or(Ok(()), |row| Err(triplets().on_line(row.line.number)))
}

/// Refuses a comment by which the lines below are no rows of the matrix. `has_type` tells whether an earlier one has
/// given the type of a variable, as Octave does.
pub(super) fn admit_comment(comment: &str, has_type: &mut bool) -> Result<()> {
    let text = comment.trim_start_matches(['#', '%', '!', '/', ' ']).trim_end();
    let words =
        Vec::from_iter(text.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()).take(4));
    let is_type = text.starts_with("type: ")
        && ["matrix", "scalar", "range"].iter().any(|end| text.ends_with(end));
    let is_list =
        ["sparse", "diagonal", "permutation", "range"].iter().any(|kind| text.contains(kind));
    if market::is_banner(comment) {
        Err(Error::malformed("a Matrix Market file starts here").see(Setting::SkipLines))
    } else if names_triplets(&words) {
        Err(triplets())
    } else if is_type && (is_list || std::mem::replace(has_type, true))
        || (*has_type && text.starts_with("ndims:"))
    {
        Err(unsupported(
            "Octave's text format is read only for one variable, and not if it is sparse, diagonal or of integers; save double(full(A)) alone",
        ))
    } else {
        Ok(())
    }
}

/// Puts one plain error in the place of any other, if `lines` are from LaTeX, R, Eigen, OpenCV, Blender or glam.
pub(super) fn name_code(error: Error, lines: &[Line]) -> Error {
    const SIGNS: [&str; 8] =
        ["\\begin{", "(c(", "<- c(", " << ", "opencv-matrix", "<Matrix ", "Matrix(((", "_axis: "];
    let is_code = |line: &&Line| SIGNS.iter().any(|sign| line.text.contains(sign));
    let line = lines.iter().take(16).find(is_code);
    line.map_or(error, |line| unsupported(&format!("this is {SOURCE_CODE}")).on_line(line.number))
}

/// Puts a better error in the place of one about a cell or a row, if `lines` are from a display that is abridged, or
/// wrapped into groups of columns.
pub(super) fn name_display<'a>(error: Error, lines: impl IntoIterator<Item = &'a Line>) -> Error {
    use ErrorKind::{NoData, NotANumber, Ragged};
    if !matches!(error.kind(), NotANumber(_) | Ragged { .. } | NoData) {
        return error;
    }
    // Such a display repeats its row labels, below a line without numbers.
    let (mut first_label, mut is_below_text) = (None, false);
    for line in lines {
        let words = Vec::from_iter(line.text.split_whitespace());
        if line.text.split([' ', '\t', ',']).any(is_ellipsis) || line.text.contains("max.print") {
            return abridged().on_line(line.number);
        }
        let has_numbers = words.iter().skip(1).any(|text| Cell::new(text).is_number());
        let is_caption = matches!(words[..], ["Columns" | "Column", count, ..] if number::is_integer(count.trim_end_matches(':')) && words.len() <= 4 && words.len() != 3);
        if is_caption
            || words.last() == Some(&"\\")
            || (is_below_text && has_numbers && first_label == words.first().copied())
        {
            let what = "the display is wrapped into groups of columns; print it wider, or save the matrix to a file";
            return unsupported(what).on_line(line.number);
        }
        is_below_text = !has_numbers;
        first_label = first_label.or(words.first().copied().filter(|_| has_numbers));
    }
    error
}

/// Explains an error in a row of the sample.
pub(super) fn for_sample(error: Error, body: &[Row], layout: &Layout, options: &Options) -> Error {
    let rows = Vec::from_iter(body.iter().map(|row| &row.cells[..]));
    let at = body.iter().position(|row| Some(row.line.number) == error.line());
    // If every row has all its delimiters, the short ones end in empty cells.
    let is_whole = |row: &&[Cell]| {
        row.len() == rows[0].len()
            && row.last().is_some_and(|cell| cell.text.is_empty() || cell.is_number())
    };
    let has_blanks = options.blank == Blank::Refuse && rows.len() > 1 && rows.iter().all(is_whole);
    let setting = match (error.kind(), at, error.column()) {
        (ErrorKind::Ragged { .. }, ..) if has_blanks => Some(Setting::Blank),
        (ErrorKind::Ragged { .. }, Some(0), _) => {
            is_preamble(&rows, layout).then_some(Setting::SkipLines)
        }
        (ErrorKind::NotANumber(_), Some(0), Some(column)) => {
            labels_setting(&rows, column - 1, layout, options)
        }
        // Only a header has a row of labels and nothing else.
        (ErrorKind::EmptyCell | ErrorKind::NotANumber(_), Some(at @ 1..4), _) => {
            let is_header = layout.heading != Heading::None
                && !rows[at].iter().any(Cell::is_number)
                && rows[at].iter().any(Cell::may_be_label);
            let is_square = rows.len() - at - 1 == layout.width - layout.depth;
            (is_header && is_square).then_some(Setting::HeaderRows)
        }
        _ => None,
    };
    error.see(setting)
}

/// Whether the first row only gives the size of the matrix, or has no number.
fn is_preamble(rows: &[&[Cell]], layout: &Layout) -> bool {
    let (shape, top) = ([rows.len() - 1, layout.width - layout.depth], &rows[0]);
    let sizes = Vec::from_iter(
        top.iter().filter(|cell| cell.is_number()).map(|cell| cell.text.parse().ok()),
    );
    // The sample may lack the last rows.
    let fits = |rows: usize, columns: usize| {
        (rows == shape[0] || (rows > shape[0] && shape[0] >= 7)) && columns == shape[1]
    };
    match sizes[..] {
        [] => top.iter().any(Cell::may_be_label),
        [Some(order)] => fits(order, order),
        [Some(rows), Some(columns)] => fits(rows, columns),
        _ => false,
    }
}

/// The option for text in `column` of the first row, if that text may be a label.
fn labels_setting(
    rows: &[&[Cell]],
    column: usize,
    layout: &Layout,
    options: &Options,
) -> Option<Setting> {
    let (top, first, end) = (&rows[0], layout.margin + layout.depth, layout.margin + layout.width);
    let is_label = |row: &[Cell], at: usize| row.get(at).is_some_and(Cell::may_be_label);
    let is_label_column = rows.iter().all(|row| is_label(row, column));
    if is_label_column && (rows.len() > 1 || column == layout.margin) {
        let is_before_entries = (column + 1..end).any(|at| top[at].is_number());
        let setting =
            if column == layout.margin { Setting::IndexColumn } else { Setting::LabelColumns };
        // The numbers on its left are labels too, if anything says so.
        let has_header = layout.heading != Heading::None;
        let is_square = (column + 1..end).len() == rows.len();
        return (is_before_entries && (column == first || has_header || is_square))
            .then_some(setting);
    }
    let is_text = (first..end).all(|at| is_label(top, at));
    // A named corner over labels that are numbers.
    let is_square_without = rows.len() == end - first + 1;
    let is_corner = column == first && is_label(top, first) && is_square_without;
    let is_unread = layout.heading == Heading::None && options.header == Labels::Auto;
    match () {
        () if is_unread && (is_text || is_corner) => Some(Setting::Header),
        () if is_text => Some(Setting::HeaderRows),
        () => None,
    }
}
