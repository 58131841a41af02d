//! The messages between some ranks. Each is cut into pieces that MPI's 32-bit counts can hold.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpi::datatype::PartitionMut;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

/// The largest piece, unless a test asks for less.
pub(crate) const PIECE_BYTES: usize = 1 << 30;

/// Ranks with a communicator of their own. All of them must make the same calls.
pub(crate) struct Team {
    comm: SimpleCommunicator,
    pub me: usize,
    pub size: usize,
    piece_bytes: usize,
}

/// The places of parts of these lengths, one after the other.
fn ranges(counts: &[usize]) -> Vec<Range<usize>> {
    let next = |end: &mut usize, &count| Some(std::mem::replace(end, *end + count)..*end);
    counts.iter().scan(0, next).collect()
}

impl Team {
    pub(crate) fn new(comm: SimpleCommunicator, piece_bytes: usize) -> Self {
        Self { me: comm.rank() as usize, size: comm.size() as usize, comm, piece_bytes }
    }

    /// The team of those who name the same `group`, in their order.
    pub(crate) fn split(&self, group: usize) -> Self {
        let comm = self.comm.split_by_color(Color::with_value(group as i32));
        Self::new(comm.expect("every rank has a colour"), self.piece_bytes)
    }

    /// One short record from each rank.
    pub(crate) fn records<X: Pod>(&self, mine: X) -> Vec<X> {
        let mut all = vec![mine; self.size];
        if self.size > 1 {
            self.comm.all_gather_into(bytemuck::bytes_of(&mine), cast_slice_mut::<X, u8>(&mut all));
        }
        all
    }

    /// Fills `all` with the parts of all ranks, which have `counts` entries.
    pub(crate) fn all_gather<X: Pod>(&self, mine: &[X], counts: &[usize], all: &mut [X]) {
        let parts = ranges(counts);
        if size_of_val(all) <= self.piece_bytes {
            let bytes = |entries: usize| (entries * size_of::<X>()) as i32;
            let (counts, starts): (Vec<_>, Vec<_>) =
                parts.iter().map(|part| (bytes(part.len()), bytes(part.start))).unzip();
            let mut all = PartitionMut::new(cast_slice_mut::<X, u8>(all), counts, starts);
            return self.comm.all_gather_varcount_into(cast_slice::<X, u8>(mine), &mut all);
        }
        all[parts[self.me].clone()].copy_from_slice(mine);
        for (root, part) in parts.into_iter().enumerate() {
            self.broadcast(root, [cast_slice_mut(&mut all[part])], |_| ());
        }
    }

    /// Sends each rank its part of `out`, and fills `into` with a part from each. Each list of counts
    /// gives the lengths of the parts.
    pub(crate) fn exchange<X: Pod>(
        &self,
        (out, sent): (&[X], &[usize]),
        (into, received): (&mut [X], &[usize]),
    ) {
        let (sent, received) = (ranges(sent), ranges(received));
        into[received[self.me].clone()].copy_from_slice(&out[sent[self.me].clone()]);
        for shift in 1..self.size {
            let (to, from) =
                ((self.me + shift) % self.size, (self.me + self.size - shift) % self.size);
            let out: &[u8] = cast_slice(&out[sent[to].clone()]);
            let into: &mut [u8] = cast_slice_mut(&mut into[received[from].clone()]);
            let [to, from] = [to, from].map(|rank| self.comm.process_at_rank(rank as i32));
            mpi::request::scope(|scope| {
                let send = |piece| to.immediate_send(scope, piece);
                let sends: Vec<_> = out.chunks(self.piece_bytes).map(send).collect();
                for piece in into.chunks_mut(self.piece_bytes) {
                    from.receive_into(piece);
                }
                sends.into_iter().for_each(|send| send.wait_without_status());
            });
        }
    }

    /// Sends `buffers` from `root` to the others while `meanwhile` runs. MPI moves data only while it is
    /// called, so that job gets a function to call now and then.
    pub(crate) fn broadcast<const N: usize>(
        &self,
        root: usize,
        buffers: [&mut [u8]; N],
        meanwhile: impl FnOnce(&mut dyn FnMut()),
    ) {
        let root = self.comm.process_at_rank(root as i32);
        mpi::request::scope(|scope| {
            let pieces = buffers.into_iter().flat_map(|buffer| buffer.chunks_mut(self.piece_bytes));
            let mut pending: Vec<_> =
                pieces.map(|piece| root.immediate_broadcast_into(scope, piece)).collect();
            let mut nudge = || {
                let requests = std::mem::take(&mut pending).into_iter();
                pending = requests.filter_map(|request| request.test().err()).collect();
            };
            nudge();
            meanwhile(&mut nudge);
            pending.into_iter().for_each(|request| request.wait_without_status());
        });
    }
}
