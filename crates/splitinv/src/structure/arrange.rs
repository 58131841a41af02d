//! Moving a matrix into its block triangular form, and the inverse back.
//!
//! Only the entries that may not be zero are touched, so a matrix with small blocks costs little.

use std::ops::Range;

use matcore::Ring;
use ndarray::ArrayViewMut2;
use strassen::engine::rows_mut;

use super::BlockForm;

/// The places of the rows and of the columns of a block triangle, in a matrix that holds it.
#[derive(Clone, Copy)]
struct Places<'a> {
    rows: &'a [usize],
    cols: &'a [usize],
}

impl BlockForm {
    /// Replaces a matrix with contiguous rows by the block triangle.
    pub(crate) fn arrange<T: Ring>(&self, a: ArrayViewMut2<T>) {
        let plain: Vec<usize> = (0..self.rows.len()).collect();
        let spans = self.blocks.iter().flat_map(|b| b.range.clone().map(|_| b.start..b.range.end));
        let given = Places { rows: &self.rows, cols: &self.cols };
        relocate(a, given, Places { rows: &plain, cols: &plain }, spans.collect());
    }

    /// Replaces the inverse of the block triangle by that of the matrix. No zero is left negative.
    pub(crate) fn restore_inverse<T: Ring>(&self, x: ArrayViewMut2<T>) {
        let plain: Vec<usize> = (0..self.rows.len()).collect();
        let spans = self.blocks.iter().flat_map(|b| b.range.clone().map(|_| b.reach..b.range.end));
        let wanted = Places { rows: &self.cols, cols: &self.rows };
        relocate(x, Places { rows: &plain, cols: &plain }, wanted, spans.collect());
    }
}

/// Moves each row of a block triangle, which is zero outside its span, along the cycles of the permutation.
fn relocate<T: Ring>(mut a: ArrayViewMut2<T>, from: Places, to: Places, spans: Vec<Range<usize>>) {
    let mut rows: Vec<&mut [T]> = rows_mut(&mut a).collect();
    // For each row of `a`, the row of the triangle that it still holds.
    let mut holds = vec![None; rows.len()];
    from.rows.iter().enumerate().for_each(|(i, &place)| holds[place] = Some(i));
    let mut take = |rows: &mut [&mut [T]], place: usize, entries: &mut Vec<T>| {
        let (i, row) = (holds[place].take()?, &mut *rows[place]);
        let cols = from.cols[spans[i].clone()].iter();
        entries.clear();
        entries.extend(cols.map(|&j| std::mem::replace(&mut row[j], T::zero())));
        Some(i)
    };
    let (mut moving, mut displaced) = (Vec::new(), Vec::new());
    for first in 0..rows.len() {
        let mut next = take(&mut rows, first, &mut moving);
        while let Some(i) = next {
            next = take(&mut rows, to.rows[i], &mut displaced);
            let (row, cols) = (&mut *rows[to.rows[i]], &to.cols[spans[i].clone()]);
            cols.iter().zip(&moving).for_each(|(&j, &x)| row[j] = x + T::zero());
            std::mem::swap(&mut moving, &mut displaced);
        }
    }
}
