//! The block-cyclic distribution: which rank owns which entry.

use matcore::Error;
use matcore::internal::require_range;

/// ScaLAPACK's two-dimensional block-cyclic layout of a square matrix.
///
/// The matrix is cut into square blocks, and the ranks form a process grid in row-major order. Block rows are assigned
/// cyclically to the process rows, and block columns to the process columns, starting with rank 0. A rank's *part* is
/// its local matrix: its entries, in their global order.
///
/// ```
/// let layout = distinv::Layout::new(7, (2, 3), 2)?;
/// assert_eq!(Vec::from_iter(layout.rows(3)), [2, 3, 6]);
/// assert_eq!(Vec::from_iter(layout.cols(3)), [0, 1, 6]);
/// # Ok::<(), distinv::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(crate) rows: BlockCyclic,
    pub(crate) cols: BlockCyclic,
}

impl Layout {
    /// The layout of a matrix of this `order`, on a process `grid` of (rows, columns), with blocks of order `block`, as
    /// in ScaLAPACK's `descinit`. The last blocks may be smaller, and a rank may get none.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] for a block size of 0, and for a grid with no ranks or more than MPI can count.
    #[doc(alias("descinit"))]
    pub fn new(order: usize, grid: (usize, usize), block: usize) -> Result<Self, Error> {
        let ranks = grid.0.saturating_mul(grid.1);
        require_range("the number of ranks in the grid", ranks, 1, i32::MAX as usize)?;
        require_range("the block size", block, 1, usize::MAX)?;
        let dist = |procs| BlockCyclic { order, block, procs };
        Ok(Self { rows: dist(grid.0), cols: dist(grid.1) })
    }

    /// The global index of each local row of `rank`, as ScaLAPACK's `indxl2g` gives it. Their number is `numroc`, or
    /// zero for a rank outside the grid.
    #[doc(alias("indxl2g", "numroc"))]
    pub fn rows(&self, rank: usize) -> impl ExactSizeIterator<Item = usize> + use<> {
        self.rows.indices(self.coords(rank).map(|(row, _)| row))
    }

    /// The global index of each local column of `rank`, as ScaLAPACK's `indxl2g` gives it. Their number is `numroc`, or
    /// zero for a rank outside the grid.
    #[doc(alias("indxl2g", "numroc"))]
    pub fn cols(&self, rank: usize) -> impl ExactSizeIterator<Item = usize> + use<> {
        self.cols.indices(self.coords(rank).map(|(_, col)| col))
    }

    pub(crate) fn ranks(&self) -> usize {
        self.rows.procs * self.cols.procs
    }

    /// The process row and process column of a rank, like `blacs_pcoord`.
    pub(crate) fn coords(&self, rank: usize) -> Option<(usize, usize)> {
        (rank < self.ranks()).then(|| (rank / self.cols.procs, rank % self.cols.procs))
    }
}

/// The block-cyclic distribution of the rows, or of the columns, over `procs` processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockCyclic {
    pub order: usize,
    pub block: usize,
    pub procs: usize,
}

impl BlockCyclic {
    /// The number of indices that process `proc` owns: ScaLAPACK's `numroc`.
    pub(crate) fn local_len(self, proc: usize) -> usize {
        let (whole, rest) = (self.order / self.block, self.order % self.block);
        let blocks = whole / self.procs + usize::from(proc < whole % self.procs);
        blocks * self.block + if proc == whole % self.procs { rest } else { 0 }
    }

    /// The global index of the index `local` of process `proc`: ScaLAPACK's `indxl2g`.
    pub(crate) fn to_global(self, proc: usize, local: usize) -> usize {
        (local / self.block * self.procs + proc) * self.block + local % self.block
    }

    /// The process that owns a global index, and its local index there: ScaLAPACK's `indxg2p` and `indxg2l`.
    #[cfg(any(feature = "mpi", test))]
    pub(crate) fn to_local(self, global: usize) -> (usize, usize) {
        let block = global / self.block;
        (block % self.procs, block / self.procs * self.block + global % self.block)
    }

    pub(crate) fn indices(self, proc: Option<usize>) -> impl ExactSizeIterator<Item = usize> {
        let (proc, count) = proc.map_or((0, 0), |proc| (proc, self.local_len(proc)));
        (0..count).map(move |local| self.to_global(proc, local))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_assigned_cyclically() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (order, procs) = (rng.usize(..40), rng.usize(1..7));
            let block = [1, 2, 3, 7, 40, usize::MAX][rng.usize(..6)];
            let mut expected = vec![Vec::new(); procs];
            let all = Vec::from_iter(0..order);
            all.chunks(block)
                .zip((0..procs).cycle())
                .for_each(|(indices, to)| expected[to].extend(indices));
            let layout = Layout::new(order, (procs, 2), block).unwrap();
            for (proc, indices) in expected.into_iter().enumerate() {
                assert_eq!(Vec::from_iter(layout.rows(2 * proc + 1)), indices);
                assert!(
                    (0..).zip(indices).all(|(local, i)| layout.rows.to_local(i) == (proc, local))
                );
            }
            assert_eq!((layout.rows(2 * procs).len(), layout.cols(2 * procs).len()), (0, 0));
        }
    }

    #[test]
    fn an_impossible_layout_is_refused() {
        for (grid, block) in [((0, 2), 4), ((2, 0), 4), ((2, 2), 0), ((usize::MAX, 2), 4)] {
            assert!(matches!(Layout::new(8, grid, block), Err(Error::OutOfRange { .. })));
        }
    }
}
