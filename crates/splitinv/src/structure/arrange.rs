//! Moving a matrix into its block triangular form, and the inverse back.
//!
//! Only the entries that may not be zero are touched, so a matrix with small blocks costs little.

use std::ops::Range;

use factor::engine::blocks::Block;
use matcore::Ring;
use ndarray::ArrayViewMut2;
use strassen::engine::rows_mut;

use super::BlockForm;
use crate::pattern::Sparsity;

impl BlockForm {
    /// Replaces a matrix with contiguous rows by the block triangle.
    pub(crate) fn arrange<T: Ring>(&self, a: ArrayViewMut2<T>) {
        if self.keeps_order() {
            return;
        }
        let places = places_in(&self.rows);
        if let Some(Sparsity { by_rows: pattern, .. }) = self.sparsity.as_deref() {
            let col_places = places_in(&self.cols);
            let take = |i: usize, row: &mut [T], entries: &mut Vec<T>| {
                entries
                    .extend(pattern.columns(i).map(|j| std::mem::replace(&mut row[j], T::zero())));
            };
            return move_rows(a, &places, take, |i, entries, row| {
                pattern.columns(i).zip(entries).for_each(|(j, &x)| row[col_places[j]] = x);
            });
        }
        let spans = self.spans(|block| block.start);
        let take = |i: usize, row: &mut [T], entries: &mut Vec<T>| {
            let cols = self.cols[spans[places[i]].clone()].iter();
            entries.extend(cols.map(|&j| std::mem::replace(&mut row[j], T::zero())));
        };
        move_rows(a, &places, take, |i, entries, row| {
            row[spans[places[i]].clone()].copy_from_slice(entries);
        });
    }

    /// Replaces the inverse of the block triangle by that of the matrix. No zero that the blocks force is made negative.
    pub(crate) fn restore_inverse<T: Ring>(&self, x: ArrayViewMut2<T>) {
        if self.count() == 1 && self.keeps_order() {
            return;
        }
        let spans = self.spans(|block| block.reach);
        let take = |i: usize, row: &mut [T], entries: &mut Vec<T>| {
            entries.extend_from_slice(&row[spans[i].clone()]);
            row[spans[i].clone()].fill(T::zero());
        };
        move_rows(x, &self.cols, take, |i, entries, row| {
            let cols = self.rows[spans[i].clone()].iter();
            cols.zip(entries).for_each(|(&j, &x)| row[j] = x + T::zero());
        });
    }

    fn keeps_order(&self) -> bool {
        self.rows.is_sorted() && self.cols.is_sorted()
    }

    /// For each row of a block triangle, the columns from the `first` of its block to the diagonal's end.
    fn spans(&self, first: fn(&Block) -> usize) -> Vec<Range<usize>> {
        let of_block = |block: &Block| vec![first(block)..block.range.end; block.range.len()];
        self.blocks.iter().flat_map(of_block).collect()
    }
}

/// For each index, its place in `order`.
fn places_in(order: &[usize]) -> Vec<usize> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &i)| places[i] = place);
    places
}

/// Moves each row i to `places[i]`, along the cycles of that permutation. `take` lists its entries and leaves
/// zeros, and `put` writes them to the new row.
fn move_rows<T>(
    mut a: ArrayViewMut2<T>,
    places: &[usize],
    take: impl Fn(usize, &mut [T], &mut Vec<T>),
    put: impl Fn(usize, &[T], &mut [T]),
) {
    let mut rows: Vec<&mut [T]> = rows_mut(&mut a).collect();
    let mut is_taken = vec![false; rows.len()];
    let mut lift = |i: usize, row: &mut [T], entries: &mut Vec<T>| {
        entries.clear();
        (!std::mem::replace(&mut is_taken[i], true)).then(|| take(i, row, entries)).map(|()| i)
    };
    let (mut moving, mut displaced) = (Vec::new(), Vec::new());
    for first in 0..rows.len() {
        let mut next = lift(first, rows[first], &mut moving);
        while let Some(i) = next {
            next = lift(places[i], rows[places[i]], &mut displaced);
            put(i, &moving, rows[places[i]]);
            std::mem::swap(&mut moving, &mut displaced);
        }
    }
}
