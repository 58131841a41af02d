//! The process grid, and how its ranks stay synchronized when one of them fails.
//!
//! Every communication phase starts with a synchronization of all ranks, and nothing can fail on one rank alone between
//! that point and the messages. A rank that has failed goes straight to its final synchronization. The others receive
//! its error at whichever synchronization is their next, and return too.

use std::cell::OnceCell;

use bytemuck::Pod;
use matcore::{Error, Result};
use ndarray::Axis;
use splitinv::distributed::ProcessGrid;
use strassen::engine::filled;

use crate::Layout;
use crate::comm::Comm;
use crate::layout::BlockCyclic;
use crate::outcome::{Outcome, SUCCESS, Status, decode, divergence, encode};

/// One rank's view of the distribution of the rows, or of the columns.
pub(crate) struct GridDim {
    pub dist: BlockCyclic,
    /// The ranks that these indices are distributed over: for the rows, this rank's process column.
    pub comm: Comm,
    /// The global indices of this rank's rows or columns.
    pub indices: Vec<usize>,
}

impl GridDim {
    /// The number of entries on each rank of `comm`, with `width` entries for each index.
    pub(crate) fn counts(&self, width: usize) -> Vec<usize> {
        (0..self.comm.size).map(|proc| self.dist.local_len(proc) * width).collect()
    }
}

pub(crate) struct Grid {
    all: Comm,
    pub rows: GridDim,
    pub cols: GridDim,
    /// The error on which all ranks have agreed. No synchronization follows it.
    failure: OnceCell<Error>,
}

/// The point at which a rank synchronizes. Ranks that arrive from different points have diverged.
#[derive(Clone, Copy)]
enum SyncPoint {
    Reduce { axis: Axis, bytes: usize },
    Continue,
    Finish,
}

impl Grid {
    /// Makes a grid of the first ranks of `world`, like `blacs_gridinit`. All ranks must call, and the rest get `None`.
    pub(crate) fn new(world: &Comm, layout: &Layout) -> Option<Self> {
        let coords = layout.coords(world.rank);
        let all = world.split(usize::from(coords.is_none()));
        let (row, col) = coords?;
        let (rows, cols) = (layout.rows(all.rank).collect(), layout.cols(all.rank).collect());
        let rows = GridDim { dist: layout.rows, comm: all.split(col), indices: rows };
        let cols = GridDim { dist: layout.cols, comm: all.split(row), indices: cols };
        Some(Self { all, rows, cols, failure: OnceCell::new() })
    }

    /// The final synchronization. Returns this rank's outcome if no rank has failed.
    pub(crate) fn finish(&self, outcome: Outcome) -> Outcome {
        let local = if outcome.is_ok() { status(SyncPoint::Finish) } else { encode(&outcome) };
        self.sync(local).and(outcome)
    }

    fn sync(&self, local: Status) -> Result {
        if let Some(error) = self.failure.get() {
            return Err(error.clone());
        }
        let statuses = self.all.all_gather(local);
        let failed = statuses.iter().min().and_then(|&least| decode(least).err());
        let diverged = || statuses.iter().position(|status| *status != statuses[0]).map(divergence);
        let error = failed.or_else(diverged);
        error.map_or(Ok(()), |error| Err(self.failure.get_or_init(|| error).clone()))
    }

    fn along(&self, axis: Axis) -> (&GridDim, &GridDim) {
        if axis == Axis(0) { (&self.rows, &self.cols) } else { (&self.cols, &self.rows) }
    }

    /// Gives the error of a rank that has failed since the last collective.
    pub(crate) fn barrier(&self) -> Result {
        self.sync(status(SyncPoint::Continue))
    }
}

fn status(point: SyncPoint) -> Status {
    match point {
        SyncPoint::Reduce { axis, bytes } => [SUCCESS, 0, axis.0 as u64, bytes as u64, 0, 0],
        SyncPoint::Continue => [SUCCESS, 1, 0, 0, 0, 0],
        SyncPoint::Finish => [SUCCESS, 2, 0, 0, 0, 0],
    }
}

impl ProcessGrid for Grid {
    fn order(&self) -> usize {
        self.rows.dist.order
    }

    fn local_indices(&self, axis: Axis) -> &[usize] {
        &self.along(axis).0.indices
    }

    /// Each value is combined on one rank alone, so all get the same bits.
    fn all_reduce<X: Pod>(
        &self,
        axis: Axis,
        width: usize,
        mut local: Vec<X>,
        combine: fn(X, X) -> X,
    ) -> Result<Vec<X>> {
        // The ranks of `peers` have the same indices. Each reduces one slice of their values, as in a reduce-scatter.
        let (dim, GridDim { comm: peers, .. }) = self.along(axis);
        let slice =
            |rank: usize| local.len() / peers.size + usize::from(rank < local.len() % peers.size);
        let (slices, len) = (Vec::from_iter((0..peers.size).map(slice)), slice(peers.rank));
        let buffer = |len| filled(len, X::zeroed());
        let whole = self.order() * width;
        let (mut terms, mut by_rank, mut all) =
            (buffer(len * peers.size)?, buffer(whole)?, buffer(whole)?);
        self.sync(status(SyncPoint::Reduce { axis, bytes: width * size_of::<X>() }))?;

        peers.all_to_allv(&local, &slices, &mut terms, &vec![len; peers.size]);
        let (sums, others) = terms.split_at_mut(len);
        for other in others.chunks(len.max(1)) {
            sums.iter_mut().zip(other).for_each(|(sum, &term)| *sum = combine(*sum, term));
        }
        peers.all_gatherv(sums, &slices, &mut local);
        dim.comm.all_gatherv(&local, &dim.counts(width), &mut by_rank);
        let indices = (0..dim.comm.size).flat_map(|proc| dim.dist.indices(Some(proc)));
        for (index, values) in indices.zip(by_rank.chunks(width)) {
            all[index * width..][..width].copy_from_slice(values);
        }
        Ok(all)
    }
}
