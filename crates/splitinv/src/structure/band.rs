//! The band of an irreducible block, and whether it is narrow enough to use.

use std::ops::Range;

use factor::engine::band::Panel;
use factor::engine::lu_inverse::Workspace;
use factor::engine::tuning::BAND_PANEL;
use strassen::engine::steps;

use super::ordering::{Ordering, reverse_cuthill_mckee};
use crate::Bandwidth;
use crate::pattern::{Pattern, Sparsity, take_new};

pub(super) struct Band {
    /// They hold the LU factors for any choice of pivots, and so those of Cholesky too.
    pub panels: Vec<Panel>,
    pub width: Bandwidth,
}

impl Band {
    /// The band of the block with these `rows` and `cols`, which are reordered if that makes it narrower.
    ///
    /// A band is used if its factors fit in the workspace of a dense inverse, half a matrix. Its inverse then takes
    /// less than half the operations.
    pub(super) fn find(
        sparsity: &Sparsity,
        ordering: Ordering,
        [rows, cols]: [&mut [usize]; 2],
    ) -> Option<Self> {
        let limit = rows.len() * rows.len() / Workspace::Half as usize;
        let given = Self::of(&sparsity.by_rows, rows, cols);
        let [new_rows, new_cols] = reverse_cuthill_mckee(sparsity, ordering, [rows, cols]);
        let reordered = Self::of(&sparsity.by_rows, &new_rows, &new_cols);
        // A small gain does not repay moving the matrix and its inverse.
        if given.area() <= limit.min(reordered.area() + reordered.area() / 8) {
            return Some(given);
        }
        (reordered.area() <= limit).then(|| {
            rows.copy_from_slice(&new_rows);
            cols.copy_from_slice(&new_cols);
            reordered
        })
    }

    fn of(pattern: &Pattern, rows: &[usize], cols: &[usize]) -> Self {
        let envelope = envelope(pattern, rows, cols);
        let panel = |range: Range<usize>| {
            // A pivot may come from any column up to `right`, and brings that column's entries along.
            let right = envelope[range.end - 1].end;
            Panel { range, right, bottom: envelope.partition_point(|row| row.start < right) }
        };
        let widest = |width: fn((usize, &Range<usize>)) -> usize| {
            envelope.iter().enumerate().map(width).max().unwrap_or(0)
        };
        let (lower, upper) = (widest(|(i, row)| i - row.start), widest(|(i, row)| row.end - 1 - i));
        Self {
            panels: steps(rows.len(), BAND_PANEL).map(panel).collect(),
            width: Bandwidth { lower, upper },
        }
    }

    fn area(&self) -> usize {
        self.panels.iter().map(Panel::area).sum()
    }
}

/// For each row of the block, columns that take in its diagonal and its nonzero entries. Neither their start nor
/// their end ever moves left from one row to the next.
fn envelope(pattern: &Pattern, rows: &[usize], cols: &[usize]) -> Vec<Range<usize>> {
    let mut places = vec![0; pattern.order()];
    cols.iter().enumerate().for_each(|(place, &j)| places[j] = place);
    let mut envelope = vec![0..0; rows.len()];
    // A column can move an edge only in the first row that meets it.
    let (mut unseen, mut last) = (pattern.set_of(cols), 0);
    for (i, &row) in rows.iter().enumerate() {
        last = take_new(pattern.row(row), &mut unseen)
            .map(|j| places[j])
            .fold(last.max(i), usize::max);
        envelope[i].end = last + 1;
    }
    let (mut unseen, mut first) = (pattern.set_of(cols), rows.len());
    for (i, &row) in rows.iter().enumerate().rev() {
        first = take_new(pattern.row(row), &mut unseen)
            .map(|j| places[j])
            .fold(first.min(i), usize::min);
        envelope[i].start = first;
    }
    envelope
}
