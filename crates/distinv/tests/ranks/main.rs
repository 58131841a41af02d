//! The library and the program on 1 to 6 ranks of this machine. They need Open MPI's `mpirun`.

mod failures;
mod inverses;
mod memory;
mod program;
mod threads;

use std::fmt::Debug;

use distinv::Layout;
use distinv::mpi::topology::SimpleCommunicator;
use distinv::mpi::traits::{Communicator, Root};
use ndarray::{Array2, ArrayRef2};

/// Every grid of all the ranks, and one that leaves a rank out.
fn grids(comm: &SimpleCommunicator) -> Vec<(usize, usize)> {
    let ranks = comm.size() as usize;
    let full =
        (1..=ranks).filter(|&rows| ranks.is_multiple_of(rows)).map(|rows| (rows, ranks / rows));
    full.chain((ranks > 1).then(|| (ranks - 1, 1))).collect()
}

fn part_of<T: Copy>(a: &ArrayRef2<T>, layout: &Layout, comm: &SimpleCommunicator) -> Array2<T> {
    let rank = comm.rank() as usize;
    let (rows, cols) = (Vec::from_iter(layout.rows(rank)), Vec::from_iter(layout.cols(rank)));
    Array2::from_shape_fn((rows.len(), cols.len()), |(i, j)| a[[rows[i], cols[j]]])
}

/// The matrix of order `n` of which each rank has a `part`.
fn whole<T: distinv::Float>(
    part: &ArrayRef2<T>,
    n: usize,
    layout: &Layout,
    comm: &SimpleCommunicator,
) -> Array2<T> {
    let mut whole = Array2::zeros((n, n));
    for rank in 0..comm.size() as usize {
        let places = layout.rows(rank).flat_map(|i| layout.cols(rank).map(move |j| [i, j]));
        let places: Vec<_> = places.collect();
        let mut entries = vec![T::zero(); places.len()];
        if rank == comm.rank() as usize {
            entries = part.iter().copied().collect();
        }
        comm.process_at_rank(rank as i32)
            .broadcast_into(bytemuck::cast_slice_mut::<T, u32>(&mut entries));
        places.into_iter().zip(entries).for_each(|(place, x)| whole[place] = x);
    }
    whole
}

/// Requires that all ranks have the same value.
#[track_caller]
fn assert_common(value: &impl Debug, comm: &SimpleCommunicator) {
    let mine = format!("{value:?}");
    let mut first = format!("{mine:1000}").into_bytes();
    comm.process_at_rank(0).broadcast_into(&mut first[..]);
    assert_eq!(String::from_utf8_lossy(&first).trim_end(), mine);
}
