//! Collective operations on a communicator. Each message is split into pieces that MPI's 32-bit counts can hold.

use std::ops::Range;

use bytemuck::{Pod, bytes_of, cast_slice, cast_slice_mut};
use mpi::datatype::PartitionMut;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

/// The largest piece, unless a test asks for less.
pub(crate) const PIECE_BYTES: usize = 1 << 30;

/// An MPI communicator. Every method that communicates is collective: all ranks must make the same calls.
pub(crate) struct Comm {
    raw: SimpleCommunicator,
    pub rank: usize,
    pub size: usize,
    piece_bytes: usize,
    /// Whether this was made while the thread was unwinding already, as in a destructor.
    was_panicking: bool,
}

/// The status with which a panic ends the job. It is that of a Rust program that panics.
const PANIC_STATUS: i32 = 101;

/// A rank that panics leaves the others waiting in their next collective for ever, so it ends them all.
impl Drop for Comm {
    fn drop(&mut self) {
        if std::thread::panicking() && !self.was_panicking && self.size > 1 {
            self.raw.abort(PANIC_STATUS);
        }
    }
}

/// The index ranges of consecutive parts of these lengths.
fn ranges(counts: &[usize]) -> Vec<Range<usize>> {
    let next = |end: &mut usize, &count| Some(std::mem::replace(end, *end + count)..*end);
    counts.iter().scan(0, next).collect()
}

impl Comm {
    pub(crate) fn new(raw: SimpleCommunicator, piece_bytes: usize) -> Self {
        let (rank, size) = (raw.rank() as usize, raw.size() as usize);
        Self { rank, size, raw, piece_bytes, was_panicking: std::thread::panicking() }
    }

    /// `MPI_Comm_split`: the communicator of the ranks that give the same `color`, in their present order.
    pub(crate) fn split(&self, color: usize) -> Self {
        let raw = self.raw.split_by_color(Color::with_value(color as i32));
        Self::new(raw.expect("every rank has a colour"), self.piece_bytes)
    }

    /// `MPI_Allgather`: returns one short record from each rank.
    pub(crate) fn all_gather<X: Pod>(&self, local: X) -> Vec<X> {
        let mut all = vec![local; self.size];
        if self.size > 1 {
            self.raw.all_gather_into(bytes_of(&local), cast_slice_mut::<X, u8>(&mut all));
        }
        all
    }

    /// `MPI_Allgatherv`: fills `all` with the parts of all ranks, which have `counts` entries.
    pub(crate) fn all_gatherv<X: Pod>(&self, local: &[X], counts: &[usize], all: &mut [X]) {
        let parts = ranges(counts);
        if size_of_val(all) <= self.piece_bytes {
            let bytes = |entries: usize| (entries * size_of::<X>()) as i32;
            let (counts, starts): (Vec<_>, Vec<_>) =
                parts.iter().map(|part| (bytes(part.len()), bytes(part.start))).unzip();
            let mut all = PartitionMut::new(cast_slice_mut::<X, u8>(all), counts, starts);
            return self.raw.all_gather_varcount_into(cast_slice::<X, u8>(local), &mut all);
        }
        all[parts[self.rank].clone()].copy_from_slice(local);
        for (root, part) in parts.into_iter().enumerate() {
            self.broadcast(root, [cast_slice_mut(&mut all[part])], |_| ());
        }
    }

    /// Like `MPI_Alltoallv`, sends each rank its part of `out`, and fills `into` with a part from each rank. The lists
    /// `sent` and `received` give the lengths of the parts.
    pub(crate) fn all_to_allv<X: Pod>(
        &self,
        out: &[X],
        sent: &[usize],
        into: &mut [X],
        received: &[usize],
    ) {
        let (sent, received) = (ranges(sent), ranges(received));
        into[received[self.rank].clone()].copy_from_slice(&out[sent[self.rank].clone()]);
        for shift in 1..self.size {
            let [to, from] = [shift, self.size - shift].map(|step| (self.rank + step) % self.size);
            let out: &[u8] = cast_slice(&out[sent[to].clone()]);
            let into: &mut [u8] = cast_slice_mut(&mut into[received[from].clone()]);
            let [to, from] = [to, from].map(|rank| self.raw.process_at_rank(rank as i32));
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

    /// `MPI_Ibcast`: broadcasts `buffers` from `root` while `overlap` runs. MPI makes progress only inside its own
    /// calls, so `overlap` gets a function that polls the requests, and should call it now and then.
    pub(crate) fn broadcast<const N: usize>(
        &self,
        root: usize,
        buffers: [&mut [u8]; N],
        overlap: impl FnOnce(&mut dyn FnMut()),
    ) {
        let root = self.raw.process_at_rank(root as i32);
        mpi::request::scope(|scope| {
            let pieces = buffers.into_iter().flat_map(|buffer| buffer.chunks_mut(self.piece_bytes));
            let mut pending: Vec<_> =
                pieces.map(|piece| root.immediate_broadcast_into(scope, piece)).collect();
            let mut poll = || {
                let requests = std::mem::take(&mut pending).into_iter();
                pending = requests.filter_map(|request| request.test().err()).collect();
            };
            poll();
            overlap(&mut poll);
            pending.into_iter().for_each(|request| request.wait_without_status());
        });
    }
}
