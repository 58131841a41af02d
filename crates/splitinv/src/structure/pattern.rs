//! Where a square matrix is not zero, as one bit for each entry, and the two searches in that graph.
//!
//! Both take a word of 64 columns at a time. The matching reads at worst n³/64 words, and the
//! components n²/16, so no pattern makes them more expensive than an elimination.

use matcore::{Error, Result, Ring};
use ndarray::ArrayView2;
use strassen::engine::tuning::COPY_ROWS;
use strassen::engine::{
    Blocks, Engine, Work, filled, has_contiguous_rows, rows, steps, vectorized, zeros,
};

const WORD: usize = 64;

pub(super) struct Pattern {
    order: usize,
    /// The words of each row.
    words: usize,
    bits: Vec<u64>,
}

/// A bit for each of up to 64 entries, set unless it is zero.
#[inline(always)]
pub(crate) fn pattern_word<T: Ring>(entries: &[T]) -> u64 {
    entries.iter().enumerate().fold(0, |word, (j, x)| word | u64::from(!x.is_zero()) << j)
}

/// The members of a set, in order.
pub(super) fn members(set: impl IntoIterator<Item = u64>) -> impl Iterator<Item = usize> {
    set.into_iter().enumerate().flat_map(|(index, mut word)| {
        std::iter::from_fn(move || {
            let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
            word &= word - 1;
            Some(index * WORD + bit)
        })
    })
}

fn first_common(a: &[u64], b: &[u64]) -> Option<usize> {
    let (index, word) = a.iter().zip(b).map(|(a, b)| a & b).enumerate().find(|&(_, w)| w != 0)?;
    Some(index * WORD + word.trailing_zeros() as usize)
}

fn flip(set: &mut [u64], j: usize) {
    set[j / WORD] ^= 1 << (j % WORD);
}

impl Pattern {
    /// The pattern of a matrix that is not empty.
    pub(super) fn of<T: Ring>(a: ArrayView2<T>) -> Result<Self> {
        let (order, words) = (a.nrows(), a.ncols().div_ceil(WORD));
        let (engine, mut bits) = (Engine::<T>::for_passes(order), filled(order * words, 0)?);
        let note = |band: ArrayView2<T>, bits: &mut [u64]| {
            vectorized(
                #[inline(always)]
                || {
                    for (row, bits) in rows(&band).zip(bits.chunks_exact_mut(words)) {
                        row.chunks(WORD)
                            .zip(bits)
                            .for_each(|(row, word)| *word = pattern_word(row));
                    }
                },
            );
        };
        let bands = steps(order, COPY_ROWS).zip(bits.chunks_mut(COPY_ROWS * words));
        engine.try_for_each(Work::of_pass(a.dim()), bands, |(band, bits)| {
            let band = a.block(band, 0..order);
            if has_contiguous_rows(&band) {
                note(band, bits);
                return Ok(());
            }
            let mut copy = zeros(band.nrows(), order)?;
            engine.copy_block(copy.view_mut(), band);
            note(copy.view(), bits);
            Ok(())
        })?;
        Ok(Self { order, words, bits })
    }

    fn row(&self, i: usize) -> &[u64] {
        &self.bits[i * self.words..][..self.words]
    }

    /// The columns in which one of `rows` is not zero.
    pub(super) fn union<'a>(&'a self, rows: &'a [usize]) -> impl Iterator<Item = usize> + 'a {
        members((0..self.words).map(|w| rows.iter().fold(0, |word, &i| word | self.row(i)[w])))
    }

    /// A maximum matching, as by MC21: for each column, a distinct row in which it is not zero. If the matrix
    /// is structurally singular, the error names a row that is left unmatched.
    pub(super) fn matching(&self) -> Result<Vec<usize>> {
        let mut matched_rows = vec![0; self.order];
        let mut sets = vec![!0; 2 * self.words];
        let (free, unseen) = sets.split_at_mut(self.words);
        // The columns that the search has met, each with the place in this list of the one that led to it.
        let mut met: Vec<(usize, Option<usize>)> = Vec::new();
        // Short rows choose first, so that a shuffled triangle needs no search.
        let length = |i: usize| self.row(i).iter().map(|word| word.count_ones()).sum::<u32>();
        let mut turns: Vec<(u32, usize)> = (0..self.order).map(|i| (length(i), i)).collect();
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
                let new = self.row(row).iter().zip(&mut *unseen).map(|(&bits, unseen)| {
                    let new = bits & *unseen;
                    *unseen ^= new;
                    new
                });
                met.extend(members(new).map(|column| (column, place)));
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
        let (n, words) = (self.order, self.words);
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
