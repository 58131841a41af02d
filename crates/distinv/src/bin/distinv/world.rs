//! The ranks of the program, and how they agree on the outcome of each step.

use std::hash::{DefaultHasher, Hash, Hasher};

use distinv::Error;
use distinv::mpi::topology::SimpleCommunicator;
use distinv::mpi::traits::{Communicator, CommunicatorCollectives, Root};
use matinv::failure::{Failure, Result, Status};

pub(crate) struct World {
    pub comm: SimpleCommunicator,
    pub rank: usize,
    pub size: usize,
}

impl World {
    pub(crate) fn new(comm: SimpleCommunicator) -> Self {
        Self { rank: comm.rank() as usize, size: comm.size() as usize, comm }
    }

    pub(crate) fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// Returns this rank's result if no rank has failed, and otherwise the failure of the lowest rank. The message
    /// names that rank unless all ranks have failed.
    pub(crate) fn agree<R>(&self, local: std::result::Result<R, impl Into<Failure>>) -> Result<R> {
        let local = local.map_err(Into::into);
        let (status, message) = match &local {
            Ok(_) => (Status::Done, ""),
            Err(failure) => (failure.status, failure.message.as_str()),
        };
        let mut statuses = vec![0; self.size];
        self.comm.all_gather_into(&(status as u8), &mut statuses[..]);
        let Some(rank) = statuses.iter().position(|&status| status != Status::Done as u8) else {
            return local;
        };
        let message = self.broadcast_text(rank, message);
        let failure = if statuses[rank] == Status::NoAnswer as u8 {
            Failure::no_answer(message)
        } else {
            Failure::usage(message)
        };
        let is_common = !statuses.contains(&(Status::Done as u8));
        Err(if is_common { failure } else { failure.at(format_args!("rank {rank}")) })
    }

    /// Refuses, on every rank, a `value` that is not the same on all. The message says what it is `about`.
    pub(crate) fn require_same(&self, about: &'static str, value: usize) -> Result {
        let mut all = vec![0u64; self.size];
        self.comm.all_gather_into(&(value as u64), &mut all[..]);
        let odd = all.iter().position(|&theirs| theirs != all[0]);
        odd.map_or(Ok(()), |rank| Err(Error::Disagreement { rank, about }.into()))
    }

    /// Broadcasts the `text` of `rank` to all ranks.
    pub(crate) fn broadcast_text(&self, rank: usize, text: &str) -> String {
        let root = self.comm.process_at_rank(rank as i32);
        let (mut bytes, mut len) = (text.as_bytes().to_vec(), text.len() as u64);
        root.broadcast_into(&mut len);
        bytes.resize(len as usize, 0);
        if len > 0 {
            root.broadcast_into(&mut bytes[..]);
        }
        String::from_utf8_lossy(&bytes).into()
    }

    /// The number of ranks that share this rank's memory. The call is collective.
    pub(crate) fn ranks_on_node(&self) -> usize {
        self.comm.split_shared(0).size() as usize
    }

    /// The cores that this rank may run on, divided among the ranks that have the same ones.
    pub(crate) fn share_of_cores(&self) -> usize {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mut hasher = DefaultHasher::new();
        status.lines().find(|line| line.starts_with("Cpus_allowed:")).hash(&mut hasher);
        let (local, machine) = (hasher.finish(), self.comm.split_shared(0));
        let mut all = vec![0; machine.size() as usize];
        machine.all_gather_into(&local, &mut all[..]);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        (cores / all.iter().filter(|&&theirs| theirs == local).count()).max(1)
    }
}
