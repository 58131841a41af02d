//! The two searches in a pattern that give its block triangular form.
//!
//! Both take a word of 64 columns at a time. The matching reads at worst n³/64 words, and the
//! components n²/16, so no pattern makes them more expensive than an elimination.

use matcore::{Error, Result};
use strassen::engine::filled;

use crate::pattern::{Pattern, WORD, first_common, flip, take_new};

impl Pattern {
    /// A maximum matching, as by MC21: for each column, a distinct row in which it is not zero. If the matrix
    /// is structurally singular, the error names a row that is left unmatched.
    pub(super) fn matching(&self) -> Result<Vec<usize>> {
        let mut matched_rows = vec![0; self.order()];
        let mut sets = vec![!0; 2 * self.words()];
        let (free, unseen) = sets.split_at_mut(self.words());
        // The columns that the search has met, each with the place in this list of the one that led to it.
        let mut met: Vec<(usize, Option<usize>)> = Vec::new();
        // Short rows choose first, so that a shuffled triangle needs no search.
        let mut turns: Vec<(usize, usize)> =
            (0..self.order()).map(|i| (self.row_count(i), i)).collect();
        turns.sort_unstable();
        for (_, start) in turns {
            unseen.fill(!0);
            met.clear();
            // Breadth first, until a row has a free column.
            let (mut row, mut place) = (start, None);
            let mut column = loop {
                if let Some(column) = first_common(self.row(row), free) {
                    break column;
                }
                met.extend(take_new(self.row(row), unseen).map(|column| (column, place)));
                let next = place.map_or(0, |place| place + 1);
                let &(column, _) = met.get(next).ok_or(Error::Singular { index: start })?;
                (row, place) = (matched_rows[column], Some(next));
            };
            flip(free, column);
            // Each row on the augmenting path moves to the next column.
            while let Some(here) = place {
                matched_rows[column] = matched_rows[met[here].0];
                (column, place) = met[here];
            }
            matched_rows[column] = start;
        }
        Ok(matched_rows)
    }

    /// The strongly connected components, where a column leads to all the nonzeros in its matched row, by
    /// Gabow's search. Gives the columns of one after another, and where each ends. None leads to a later one.
    pub(super) fn components(&self, matched_rows: &[usize]) -> Result<(Vec<usize>, Vec<usize>)> {
        let (n, words) = (self.order(), self.words());
        let list = || Vec::with_capacity(n);
        // `open` has the columns that are in no component yet, and `starts` cuts it into runs that are
        // known to be strongly connected.
        let [mut columns, mut ends, mut path, mut open, mut starts] = [(); 5].map(|()| list());
        let mut sets = filled((n + 2) * words, 0)?;
        let (unseen, sets) = sets.split_at_mut(words);
        // The open columns as a set, and for each run those before it.
        let (opened, before) = sets.split_at_mut(words);
        unseen.fill(!0);
        let mut root = 0;
        while columns.len() < n {
            let next = match path.last() {
                Some(&column) => first_common(self.row(matched_rows[column]), unseen),
                None => (root..n).find(|j| unseen[j / WORD] >> (j % WORD) & 1 == 1),
            };
            if let Some(column) = next {
                root = if path.is_empty() { column } else { root };
                before[starts.len() * words..][..words].copy_from_slice(opened);
                starts.push(open.len());
                [&mut path, &mut open].into_iter().for_each(|list| list.push(column));
                [&mut *unseen, &mut *opened].into_iter().for_each(|set| flip(set, column));
                continue;
            }
            let column = path.pop().expect("there is a column left");
            let earlier = |runs: usize| &before[(runs - 1) * words..][..words];
            while first_common(self.row(matched_rows[column]), earlier(starts.len())).is_some() {
                starts.pop();
            }
            if let Some(&start) = starts.last().filter(|&&start| open[start] == column) {
                opened.copy_from_slice(earlier(starts.len()));
                columns.extend(open.drain(start..));
                ends.push(columns.len());
                starts.pop();
            }
        }
        Ok((columns, ends))
    }
}
