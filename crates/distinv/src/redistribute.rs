//! Moving a matrix from the block-cyclic layout to ranges of its entries as a file stores them.

use std::ops::Range;

use matcore::Float;
use mpi::traits::Communicator;
use ndarray::{ArrayView2, Axis, Order};

use crate::Layout;
use crate::comm::{Comm, PIECE_BYTES};
use crate::layout::BlockCyclic;

/// A distributed matrix as a sequence of lines, which are its rows or its columns. The entries that one rank has of
/// any range of that sequence are consecutive in its own part.
pub struct Redistribution<'a, T> {
    comm: Comm,
    lines: BlockCyclic,
    /// The distribution of the positions within a line.
    positions: BlockCyclic,
    /// What the process of the line, and that of the position, are multiplied by in the rank that owns an entry.
    strides: (usize, usize),
    /// This rank's part, with a row for each of its lines.
    part: ArrayView2<'a, T>,
}

impl<'a, T: Float> Redistribution<'a, T> {
    /// Every rank of `comm` must call this, and be in the grid.
    pub fn new(
        comm: &dyn Communicator,
        layout: &Layout,
        order: Order,
        part: ArrayView2<'a, T>,
    ) -> Self {
        let (comm, &Layout { rows, cols }) = (Comm::new(comm.duplicate(), PIECE_BYTES), layout);
        if order.is_row_major() {
            Self { comm, lines: rows, positions: cols, strides: (cols.procs, 1), part }
        } else {
            Self {
                comm,
                lines: cols,
                positions: rows,
                strides: (1, cols.procs),
                part: part.reversed_axes(),
            }
        }
    }

    /// Gives each rank the entries in its `range`, which may be empty. Every rank must call this, with the same function.
    pub fn gather(&self, range: impl Fn(usize) -> Range<u64>) -> Vec<T> {
        let (mut out, mut sent) = (Vec::new(), Vec::new());
        for Range { start, end } in (0..self.comm.size).map(&range) {
            let (start, len) =
                (self.own_before(start), self.own_before(end) - self.own_before(start));
            let width = self.part.ncols().max(1);
            let lines = self.part.split_at(Axis(0), start / width).1;
            out.extend(lines.rows().into_iter().flatten().skip(start % width).take(len));
            sent.push(len);
        }
        let mut received = vec![0; self.comm.size];
        self.runs(range(self.comm.rank)).for_each(|(owner, len)| received[owner] += len);
        let mut by_owner = vec![T::zero(); received.iter().sum()];
        self.comm.all_to_allv(&out, &sent, &mut by_owner, &received);

        let mut rest = &by_owner[..];
        let mut by_owner = Vec::from_iter(received.iter().filter_map(|&len| rest.split_off(..len)));
        let runs = self.runs(range(self.comm.rank));
        Vec::from_iter(runs.filter_map(|(owner, len)| by_owner[owner].split_off(..len))).concat()
    }

    /// The line of an entry of the sequence, and its position there.
    fn locate(&self, entry: u64) -> (usize, usize) {
        let order = self.lines.order.max(1) as u64;
        ((entry / order) as usize, (entry % order) as usize)
    }

    /// How many of the entries before this one are this rank's.
    fn own_before(&self, entry: u64) -> usize {
        let (line, position) = self.locate(entry);
        let before = |dist: BlockCyclic, stride: usize, order| {
            BlockCyclic { order, ..dist }.local_len(self.comm.rank / stride % dist.procs)
        };
        let [lines, with_this] =
            [line, line + 1].map(|end| before(self.lines, self.strides.0, end));
        lines * self.part.ncols()
            + (with_this - lines) * before(self.positions, self.strides.1, position)
    }

    /// The owner and the length of each run of `entries` that lies within one line of one block.
    fn runs(&self, mut entries: Range<u64>) -> impl Iterator<Item = (usize, usize)> {
        std::iter::from_fn(move || {
            let (line, position) =
                self.locate(Some(entries.start).filter(|_| !entries.is_empty())?);
            let BlockCyclic { order, block, .. } = self.positions;
            let len = ((block - position % block).min(order - position) as u64)
                .min(entries.end - entries.start);
            entries.start += len;
            let (first, second) =
                (self.lines.to_local(line).0, self.positions.to_local(position).0);
            Some((first * self.strides.0 + second * self.strides.1, len as usize))
        })
    }
}
