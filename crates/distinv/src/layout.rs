//! Which rank has which entry.

use matcore::Error;
use matcore::internal::require_range;

/// ScaLAPACK's two-dimensional block-cyclic layout of a square matrix.
///
/// The matrix is cut into square blocks, and the ranks stand in a grid, row after row. Block rows are dealt
/// to the rows of the grid in turn, and block columns to its columns, starting with rank 0. A rank's *part* is
/// the matrix of its entries, in their order.
///
/// ```
/// let layout = distinv::Layout::new(7, (2, 3), 2)?;
/// assert_eq!(Vec::from_iter(layout.rows(3)), [2, 3, 6]);
/// assert_eq!(Vec::from_iter(layout.cols(3)), [0, 1, 6]);
/// # Ok::<(), distinv::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(crate) rows: Deal,
    pub(crate) cols: Deal,
}

impl Layout {
    /// The layout of a matrix of this `order`, on a `grid` of so many rows and columns of ranks, with blocks
    /// of order `block`. The last blocks may be smaller, and a rank may get none.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] for a block size of 0, and for a grid with no ranks or more than MPI can count.
    pub fn new(order: usize, grid: (usize, usize), block: usize) -> Result<Self, Error> {
        let ranks = grid.0.saturating_mul(grid.1);
        require_range("the number of ranks in the grid", ranks, 1, i32::MAX as usize)?;
        require_range("the block size", block, 1, usize::MAX)?;
        let deal = |hands| Deal { order, block, hands };
        Ok(Self { rows: deal(grid.0), cols: deal(grid.1) })
    }

    /// The rows of the matrix that the rows of this rank's part belong to. A rank beyond the grid has none.
    pub fn rows(&self, rank: usize) -> impl ExactSizeIterator<Item = usize> + use<> {
        self.rows.lines(self.seat(rank).map(|seat| seat.0))
    }

    /// The same for the columns.
    pub fn cols(&self, rank: usize) -> impl ExactSizeIterator<Item = usize> + use<> {
        self.cols.lines(self.seat(rank).map(|seat| seat.1))
    }

    pub(crate) fn ranks(&self) -> usize {
        self.rows.hands * self.cols.hands
    }

    /// The row and the column of the grid in which a rank stands.
    pub(crate) fn seat(&self, rank: usize) -> Option<(usize, usize)> {
        (rank < self.ranks()).then(|| (rank / self.cols.hands, rank % self.cols.hands))
    }
}

/// The rows or the columns of a matrix, dealt in blocks to those of the grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Deal {
    pub order: usize,
    pub block: usize,
    pub hands: usize,
}

impl Deal {
    /// The number of lines that `hand` gets.
    pub(crate) fn count(self, hand: usize) -> usize {
        let (whole, rest) = (self.order / self.block, self.order % self.block);
        let blocks = whole / self.hands + usize::from(hand < whole % self.hands);
        blocks * self.block + if hand == whole % self.hands { rest } else { 0 }
    }

    /// The line of the matrix that `hand` has at `place`.
    pub(crate) fn line(self, hand: usize, place: usize) -> usize {
        (place / self.block * self.hands + hand) * self.block + place % self.block
    }

    /// The hand that has a line, and its place there.
    #[cfg(any(feature = "mpi", test))]
    pub(crate) fn home(self, line: usize) -> (usize, usize) {
        let block = line / self.block;
        (block % self.hands, block / self.hands * self.block + line % self.block)
    }

    fn lines(self, hand: Option<usize>) -> impl ExactSizeIterator<Item = usize> {
        let (hand, count) = hand.map_or((0, 0), |hand| (hand, self.count(hand)));
        (0..count).map(move |place| self.line(hand, place))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_dealt_like_cards() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (order, hands) = (rng.usize(..40), rng.usize(1..7));
            let block = [1, 2, 3, 7, 40, usize::MAX][rng.usize(..6)];
            let mut dealt = vec![Vec::new(); hands];
            let all = Vec::from_iter(0..order);
            all.chunks(block)
                .zip((0..hands).cycle())
                .for_each(|(lines, to)| dealt[to].extend(lines));
            let layout = Layout::new(order, (hands, 2), block).unwrap();
            for (hand, lines) in dealt.into_iter().enumerate() {
                assert_eq!(Vec::from_iter(layout.rows(2 * hand + 1)), lines);
                assert!((0..).zip(lines).all(|(place, i)| layout.rows.home(i) == (hand, place)));
            }
            assert_eq!((layout.rows(2 * hands).len(), layout.cols(2 * hands).len()), (0, 0));
        }
    }

    #[test]
    fn an_impossible_layout_is_refused() {
        for (grid, block) in [((0, 2), 4), ((2, 0), 4), ((2, 2), 0), ((usize::MAX, 2), 4)] {
            assert!(matches!(Layout::new(8, grid, block), Err(Error::OutOfRange { .. })));
        }
    }
}
