//! The block triangular form (Duff and Reid, 1978): an order of the rows and one of the columns that
//! leave only zeros on one side of square diagonal blocks, none of which can be split again.
//!
//! An elimination whose pivots stay inside those blocks keeps every zero that the pattern forces. The order inside
//! a block is free, and is chosen to show a band. So an irreducible band matrix has a form too, with one block.

use std::ops::Range;
use std::sync::Arc;

use factor::engine::blocks::Block;
use matcore::{Result, Ring};
use ndarray::ArrayView2;

use super::band::Band;
use super::ordering::Ordering;
use super::small_form::SmallForm;
use crate::Bandwidth;
use crate::pattern::{Pattern, Sparsity};
use crate::tuning::{BAND_ORDER, JOINED_ORDER, SPARSE_SHARE};

/// Entry (i, j) of the block triangle is entry (`rows[i]`, `cols[j]`) of the matrix.
#[derive(Clone, Debug)]
pub(crate) struct BlockForm {
    pub rows: Vec<usize>,
    pub cols: Vec<usize>,
    /// Where each irreducible block ends.
    ends: Vec<usize>,
    /// The blocks that are worked on, in which small irreducible ones are joined.
    pub blocks: Vec<Block>,
    /// The largest widths of those blocks that are band matrices.
    pub bandwidth: Option<Bandwidth>,
    /// The pattern of the matrix, if it is sparse.
    pub sparsity: Option<Arc<Sparsity>>,
}

/// Whether the three middle diagonals are full, as they are in a dense or a band matrix. The diagonal is
/// then a matching, and each column leads to both its neighbours.
#[inline(always)]
pub(crate) fn has_full_tridiagonal<T: Ring>(a: ArrayView2<T>) -> bool {
    let n = a.nrows().min(a.ncols());
    // The last row comes first, since that of an affine matrix decides.
    for i in (1..n).rev() {
        if a[[i, i - 1]].is_zero() | a[[i - 1, i]].is_zero() | a[[i, i]].is_zero() {
            return false;
        }
    }
    n == 0 || !a[[0, 0]].is_zero()
}

fn ranges(ends: &[usize]) -> impl Iterator<Item = Range<usize>> + '_ {
    ends.iter().scan(0, |start, &end| Some(std::mem::replace(start, end)..end))
}

impl BlockForm {
    /// The lower form, unless `a` is irreducible. A matrix in that form keeps its order. It is
    /// [`Error::Singular`] if no matching fills the diagonal.
    #[inline(always)]
    pub(crate) fn of<T: Ring>(a: ArrayView2<T>) -> Result<Option<Self>> {
        if has_full_tridiagonal(a) { Ok(None) } else { Self::of_pattern(&Pattern::of(a)?) }
    }

    fn of_pattern(pattern: &Pattern) -> Result<Option<Self>> {
        let matched_rows = pattern.matching()?;
        let (mut cols, ends) = pattern.components(&matched_rows)?;
        if ends.len() == 1 {
            return Ok(None);
        }
        let mut rows: Vec<usize> = cols.iter().map(|&j| matched_rows[j]).collect();
        for range in ranges(&ends) {
            rows[range.clone()].sort_unstable();
            cols[range].sort_unstable();
        }
        let form = Self::joined(rows, cols, ends);
        Ok(Some(if form.rows.len() > JOINED_ORDER { form.planned(pattern) } else { form }))
    }

    /// The form with all its irreducible blocks worked on as one.
    fn joined(rows: Vec<usize>, cols: Vec<usize>, ends: Vec<usize>) -> Self {
        let blocks = vec![Block { parts: ends.len(), ..Block::whole(rows.len()) }];
        Self { rows, cols, ends, blocks, bandwidth: None, sparsity: None }
    }

    /// Looks for a band in each large block, and puts the block's rows and columns in the order that shows it.
    pub(super) fn find_bands(&mut self, ordering: Ordering) {
        let Some(sparsity) = &self.sparsity else { return };
        for block in self.blocks.iter_mut().filter(|block| block.range.len() >= BAND_ORDER) {
            let lines =
                [&mut self.rows, &mut self.cols].map(|lines| &mut lines[block.range.clone()]);
            if let Some(Band { panels, width }) = Band::find(sparsity, ordering, lines) {
                let Bandwidth { lower, upper } = self.bandwidth.unwrap_or(width);
                self.bandwidth = Some(Bandwidth {
                    lower: lower.max(width.lower),
                    upper: upper.max(width.upper),
                });
                block.panels = panels;
            }
        }
    }

    /// Whether a method has anything to gain from this form.
    pub(super) fn is_useful(&self) -> bool {
        self.count() > 1 || self.bandwidth.is_some()
    }

    /// The form of a large matrix, with its pattern if it is sparse. It may be a single dense block.
    pub(super) fn with_pattern<T: Ring>(a: ArrayView2<T>) -> Result<Self> {
        let (n, by_rows) = (a.nrows(), Pattern::of(a)?);
        let form = if has_full_tridiagonal(a) { None } else { Self::of_pattern(&by_rows)? };
        let mut form =
            form.unwrap_or_else(|| Self::joined((0..n).collect(), (0..n).collect(), vec![n]));
        if n >= BAND_ORDER && by_rows.count() <= n * n / SPARSE_SHARE {
            form.sparsity = Some(Sparsity { by_cols: by_rows.transposed()?, by_rows }.into());
        }
        Ok(form)
    }

    /// This form with every block worked on as a dense one.
    pub(super) fn without_bands(&self) -> Self {
        let mut form = Self { bandwidth: None, ..self.clone() };
        form.blocks.iter_mut().for_each(|block| block.panels.clear());
        form
    }

    /// The number of irreducible blocks.
    pub(crate) fn count(&self) -> usize {
        self.ends.len()
    }

    /// Whether rows and columns have the same order. A Hermitian matrix is then block diagonal.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.rows == self.cols
    }

    /// The upper form, to be worked on as one block.
    pub(crate) fn reversed(&self) -> Self {
        let (n, reverse) =
            (self.rows.len(), |order: &[usize]| order.iter().rev().copied().collect());
        let mut ends: Vec<usize> = ranges(&self.ends).map(|range| n - range.start).collect();
        ends.reverse();
        Self {
            sparsity: self.sparsity.clone(),
            ..Self::joined(reverse(&self.rows), reverse(&self.cols), ends)
        }
    }

    /// The rows and the columns of each irreducible block.
    pub(crate) fn lines(&self) -> impl Iterator<Item = (&[usize], &[usize])> {
        ranges(&self.ends).map(|range| (&self.rows[range.clone()], &self.cols[range]))
    }

    /// Whether the determinant of the block triangle is minus that of the matrix.
    pub(crate) fn is_odd(&self) -> bool {
        let mut image = vec![0; self.rows.len()];
        self.rows.iter().zip(&self.cols).for_each(|(&i, &j)| image[i] = j);
        let mut is_odd = false;
        for i in 0..image.len() {
            while image[i] != i {
                let j = image[i];
                image.swap(i, j);
                is_odd = !is_odd;
            }
        }
        is_odd
    }

    /// For each column, the index of its irreducible block.
    fn block_of(&self) -> Vec<usize> {
        let mut block_of = vec![0; self.cols.len()];
        for (block, (_, cols)) in self.lines().enumerate() {
            cols.iter().for_each(|&j| block_of[j] = block);
        }
        block_of
    }

    /// Moves the blocks that are linked next to each other, which brings the zeros of the inverse
    /// together. Then notes how far each block goes to the left, and joins the small ones.
    fn planned(self, pattern: &Pattern) -> Self {
        let (block_of, mut sets) = (self.block_of(), DisjointSets((0..self.count()).collect()));
        for (block, (rows, _)) in self.lines().enumerate() {
            pattern.union(rows).for_each(|j| sets.union(block, block_of[j]));
        }
        let mut lines: Vec<_> =
            (0..).map(|block| sets.find(block)).take(self.count()).zip(self.lines()).collect();
        lines.sort_by_key(|&(family, _)| family);

        let mut form = Self {
            rows: vec![],
            cols: vec![],
            ends: vec![],
            blocks: vec![],
            bandwidth: None,
            sparsity: None,
        };
        // For each column, where its block starts.
        let mut starts = block_of;
        for family in lines.chunk_by(|a, b| a.0 == b.0) {
            let reach = form.rows.len();
            for (_, (rows, cols)) in family {
                let range = form.rows.len()..form.rows.len() + rows.len();
                cols.iter().for_each(|&j| starts[j] = range.start);
                let start = pattern.union(rows).map(|j| starts[j]).fold(range.start, usize::min);
                form.rows.extend(*rows);
                form.cols.extend(*cols);
                form.ends.push(range.end);
                match form.blocks.last_mut() {
                    Some(last) if range.end - last.range.start <= JOINED_ORDER => {
                        (last.range.end, last.start) = (range.end, last.start.min(start));
                        last.parts += 1;
                    }
                    _ => form.blocks.push(Block { range, start, reach, parts: 1, panels: vec![] }),
                }
            }
        }
        form
    }
}

impl From<&SmallForm> for BlockForm {
    fn from(form: &SmallForm) -> Self {
        let [rows, cols] = form.lines();
        Self::joined(rows.collect(), cols.collect(), form.ends().collect())
    }
}

/// Disjoint sets. Each entry leads towards the least member of its set.
struct DisjointSets(Vec<usize>);

impl DisjointSets {
    fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn union(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }
}
