//! Finds the labels or remarks that follow the entries of a table.

use super::cells::{Cell, Row, width};

/// The column at which labels or remarks follow the entries, and the first row that is cut there.
pub(super) fn find(grid: &[Row], is_spaced: bool) -> Option<(usize, usize)> {
    let end_of = |row: &Row| row.cells.iter().rposition(Cell::is_number).map(|at| at + 1);
    let words = |row: &Row, end| row.cells.iter().take(end).filter(|cell| cell.is_word()).count();
    let (last, end) = (grid.last()?, grid.iter().filter_map(end_of).max()?);
    let remark = |row: &Row| row.cells.iter().skip(end).position(Cell::is_word).map(|at| end + at);
    let has_remark = |row: &Row| remark(row).is_some();
    grid.iter().any(has_remark).then_some(())?;
    let is_row = |row: &&Row| end_of(row).is_some() && words(row, end) <= words(last, end);
    let start = grid.len() - grid.iter().rev().take_while(is_row).count();
    let [first, others @ ..] = &grid[start..] else { return None };
    // A first row that alone has a remark may be a title. Between spaces, a header may lack its corner or the remark.
    let is_title = is_spaced || (words(first, end) > 0 && words(first, end) + 1 >= end);
    let is_shifted =
        is_spaced && words(last, end) > 0 && start > 0 && grid[start - 1].cells.len() == end;
    let is_cut =
        others.iter().any(has_remark) || (has_remark(first) && !others.is_empty() && !is_title);
    let is_header = |row: &&Row| !is_spaced || row.cells.len() == last.cells.len();
    let headers = grid[..start].iter().rev().take_while(is_header).count();
    // A column that is empty, and has no name, may part the entries from the remarks.
    let first = grid[start..].iter().filter_map(remark).min().filter(|_| is_cut && !is_shifted)?;
    let widths = grid[start - headers.min(1)..]
        .iter()
        .map(|row| width(&row.cells[..first.min(row.cells.len())]));
    Some((widths.max()?, start - headers))
}
