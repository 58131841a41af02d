//! Where a square matrix is not zero, as one bit for each entry.

use matcore::{Result, Ring};
use ndarray::ArrayView2;
use strassen::engine::tuning::COPY_ROWS;
use strassen::engine::{
    Blocks, Engine, Work, filled, has_contiguous_rows, rows, steps, vectorized, zeros,
};

pub(crate) const WORD: usize = 64;

#[derive(Debug)]
pub(crate) struct Pattern {
    order: usize,
    /// The words of each row.
    words: usize,
    bits: Vec<u64>,
}

/// The patterns of a sparse matrix and of its transpose.
#[derive(Debug)]
pub(crate) struct Sparsity {
    pub by_rows: Pattern,
    pub by_cols: Pattern,
}

/// A bit for each of up to 64 entries, set unless it is zero.
#[inline(always)]
pub(crate) fn pattern_word<T: Ring>(entries: &[T]) -> u64 {
    entries.iter().enumerate().fold(0, |word, (j, x)| word | u64::from(!x.is_zero()) << j)
}

/// The members of a set, in order.
pub(crate) fn members(set: impl IntoIterator<Item = u64>) -> impl Iterator<Item = usize> {
    set.into_iter().enumerate().flat_map(|(index, mut word)| {
        std::iter::from_fn(move || {
            let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
            word &= word - 1;
            Some(index * WORD + bit)
        })
    })
}

pub(crate) fn first_common(a: &[u64], b: &[u64]) -> Option<usize> {
    let (index, word) = a.iter().zip(b).map(|(a, b)| a & b).enumerate().find(|&(_, w)| w != 0)?;
    Some(index * WORD + word.trailing_zeros() as usize)
}

pub(crate) fn flip(set: &mut [u64], j: usize) {
    set[j / WORD] ^= 1 << (j % WORD);
}

/// The members of `set` that are also `unseen`, in order. They are taken out of `unseen` as they come.
pub(crate) fn take_new<'a>(
    set: &'a [u64],
    unseen: &'a mut [u64],
) -> impl Iterator<Item = usize> + 'a {
    members(set.iter().zip(unseen).map(|(&bits, unseen)| {
        let new = bits & *unseen;
        *unseen ^= new;
        new
    }))
}

impl Pattern {
    /// The pattern of a matrix that is not empty.
    pub(crate) fn of<T: Ring>(a: ArrayView2<T>) -> Result<Self> {
        let (order, words) = (a.nrows(), a.ncols().div_ceil(WORD));
        let (engine, mut bits) = (Engine::<T>::for_passes(order), filled(order * words, 0)?);
        let note = |band: ArrayView2<T>, bits: &mut [u64]| {
            vectorized(
                #[inline(always)]
                || {
                    for (row, bits) in rows(&band).zip(bits.chunks_exact_mut(words)) {
                        for (row, word) in row.chunks(WORD).zip(bits) {
                            // Comparing is several times as fast as packing the bits.
                            if !row.iter().fold(true, |all, x| all & x.is_zero()) {
                                *word = pattern_word(row);
                            }
                        }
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

    pub(crate) fn transposed(&self) -> Result<Self> {
        let mut bits = filled(self.bits.len(), 0)?;
        for i in 0..self.order {
            self.columns(i).for_each(|j| flip(&mut bits[j * self.words..], i));
        }
        Ok(Self { bits, ..*self })
    }

    pub(crate) fn order(&self) -> usize {
        self.order
    }

    pub(crate) fn words(&self) -> usize {
        self.words
    }

    /// The set with these `members`, as long as a row.
    pub(crate) fn set_of(&self, members: &[usize]) -> Vec<u64> {
        let mut set = vec![0; self.words];
        members.iter().for_each(|&j| flip(&mut set, j));
        set
    }

    /// The columns in which row `i` is not zero.
    pub(crate) fn columns(&self, i: usize) -> impl Iterator<Item = usize> + '_ {
        members(self.row(i).iter().copied())
    }

    /// The number of entries that are not zero.
    pub(crate) fn count(&self) -> usize {
        (0..self.order).map(|i| self.row_count(i)).sum()
    }

    pub(crate) fn row_count(&self, i: usize) -> usize {
        self.row(i).iter().map(|word| word.count_ones() as usize).sum()
    }

    pub(crate) fn row(&self, i: usize) -> &[u64] {
        &self.bits[i * self.words..][..self.words]
    }

    /// The columns in which one of `rows` is not zero.
    pub(crate) fn union<'a>(&'a self, rows: &'a [usize]) -> impl Iterator<Item = usize> + 'a {
        members((0..self.words).map(|w| rows.iter().fold(0, |word, &i| word | self.row(i)[w])))
    }
}
