//! The block triangular form of a matrix whose rows each fit one word of bits.
//!
//! It is the form of `form.rs`, found without an allocation. At these orders the transitive closure is cheaper
//! than a search for the strongly connected components.

use matcore::Ring;
use ndarray::ArrayView2;

/// A set of columns.
type Set = u32;

/// The largest order.
pub(crate) const MAX_ORDER: usize = Set::BITS as usize;

/// The lower form. Entry (i, j) of the block triangle is entry (`rows[i]`, `cols[j]`) of the matrix.
#[derive(Clone, Copy, Debug)]
pub(super) struct SmallForm {
    rows: [u8; MAX_ORDER],
    cols: [u8; MAX_ORDER],
    /// The last place of each irreducible block.
    lasts: Set,
}

fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize % MAX_ORDER)?;
        set &= set - 1;
        Some(member)
    })
}

/// A matching of rows to the columns in which they are not zero.
struct Matching<'a> {
    pattern: &'a [Set; MAX_ORDER],
    /// For each column that is not free, its row.
    rows: [u8; MAX_ORDER],
    free: Set,
}

impl Matching<'_> {
    /// Matches `row` by an augmenting path through the `unseen` columns, if there is one.
    #[inline(always)]
    fn add(&mut self, row: usize, unseen: &mut Set) -> bool {
        let column = members(self.pattern[row] & self.free).next();
        let Some(column) = column.or_else(|| self.vacate(row, unseen)) else { return false };
        (self.rows[column], self.free) = (row as u8, self.free & !(1 << column));
        true
    }

    /// A column of `row` whose present row has been matched elsewhere.
    fn vacate(&mut self, row: usize, unseen: &mut Set) -> Option<usize> {
        let candidates = self.pattern[row] & *unseen;
        *unseen ^= candidates;
        members(candidates).find(|&column| self.add(self.rows[column].into(), unseen))
    }
}

impl SmallForm {
    /// The form of a matrix of order 1 to [`MAX_ORDER`], unless it is structurally singular. A matrix in that form
    /// keeps its order.
    pub(super) fn of<T: Ring>(a: ArrayView2<T>) -> Option<Self> {
        let (n, mut pattern) = (a.nrows().clamp(1, MAX_ORDER), [0; MAX_ORDER]);
        for (i, set) in pattern[..n].iter_mut().enumerate() {
            *set = (0..a.ncols()).rev().fold(0, |set, j| 2 * set + Set::from(!a[[i, j]].is_zero()));
        }
        let all = Set::MAX >> (MAX_ORDER - n);
        let mut matching = Matching { pattern: &pattern, rows: [0; MAX_ORDER], free: all };
        if !(0..n).all(|row| matching.add(row, &mut { all })) {
            return None;
        }
        let mut reach = [0; MAX_ORDER];
        (0..n).for_each(|j| reach[j] = pattern[usize::from(matching.rows[j]) % MAX_ORDER]);
        close(&mut reach[..n]);

        let mut form = Self { rows: [0; MAX_ORDER], cols: [0; MAX_ORDER], lasts: 0 };
        let (mut left, mut start) = (all, 0);
        while let Some(first) = members(left).next() {
            // The next block is a least set of the columns left that leads to no others.
            let block = members(reach[first] & left)
                .fold(left, |block, j| if block >> j & 1 == 1 { reach[j] & left } else { block });
            let rows = members(block).fold(0, |rows, j| rows | 1 << matching.rows[j]);
            for (i, j) in members(rows).zip(members(block)) {
                (form.rows[start], form.cols[start]) = (i as u8, j as u8);
                start += 1;
            }
            (form.lasts, left) = (form.lasts | 1 << (start - 1), left ^ block);
        }
        Some(form)
    }

    /// The number of irreducible blocks.
    pub(super) fn count(&self) -> usize {
        self.lasts.count_ones() as usize
    }

    /// Whether rows and columns have the same order.
    pub(super) fn is_symmetric(&self) -> bool {
        self.rows == self.cols
    }

    /// Where each irreducible block ends.
    pub(super) fn ends(&self) -> impl Iterator<Item = usize> {
        members(self.lasts).map(|last| last + 1)
    }

    /// The rows and the columns in their order.
    #[inline(always)]
    pub(super) fn lines(&self) -> [impl DoubleEndedIterator<Item = usize>; 2] {
        let n = MAX_ORDER - self.lasts.leading_zeros() as usize;
        [&self.rows, &self.cols].map(|lines| lines[..n].iter().map(|&line| line.into()))
    }
}

/// Warshall's transitive closure: each set gains the members of the sets that it names.
#[inline(always)]
fn close(reach: &mut [Set]) {
    for k in 0..reach.len() {
        let through = reach[k];
        reach.iter_mut().for_each(|set| *set |= through & (*set >> k & 1).wrapping_neg());
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use ndarray::Array2;

    use super::super::BlockForm;
    use super::*;

    #[test]
    fn it_finds_the_blocks_of_the_general_search() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut reducible = 0;
        for _ in 0..3000 {
            let n = rng.usize(1..=MAX_ORDER);
            let density = 5.0 * rng.f64() / n as f64;
            let a = Array2::from_shape_simple_fn((n, n), || {
                matcore::Fp::<3>::new((rng.f64() < density).into())
            });
            let (Some(small), Ok(general)) = (SmallForm::of(a.view()), BlockForm::of(a.view()))
            else {
                assert!(SmallForm::of(a.view()).is_none() && BlockForm::of(a.view()).is_err());
                continue;
            };
            let Some(general) = general else {
                assert_eq!(small.count(), 1);
                continue;
            };
            reducible += 1;
            let form = BlockForm::from(&small);
            assert_eq!(BTreeSet::from_iter(form.lines()), BTreeSet::from_iter(general.lines()));
            for (end, (rows, _)) in small.ends().zip(form.lines()) {
                assert!(
                    rows.iter().all(|&i| form.cols[end..].iter().all(|&j| a[[i, j]].value() == 0))
                );
            }
        }
        assert!(reducible > 300, "{reducible}");
    }
}
