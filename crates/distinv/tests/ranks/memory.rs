//! A rank that runs out of memory, at each of its large allocations in turn.

use std::alloc::{GlobalAlloc, Layout as Request, System};
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use distinv::mpi::topology::SimpleCommunicator;
use distinv::mpi::traits::Communicator;
use distinv::{Error, Layout};

use crate::support::Random;
use crate::{assert_common, grids, part_of};

crate::launch::on_ranks!(a_lack_of_memory_on_one_rank_is_an_error_on_all);

const ORDER: usize = 300;

/// The size of a large allocation. It exceeds every list of vectors of length `ORDER`, which is allocated infallibly.
const LARGE: usize = 40 << 10;

/// The large allocations that are still granted.
static GRANTS: AtomicIsize = AtomicIsize::new(isize::MAX);

struct FailingAllocator;

// SAFETY: every block is the system allocator's.
unsafe impl GlobalAlloc for FailingAllocator {
    unsafe fn alloc(&self, request: Request) -> *mut u8 {
        if request.size() >= LARGE && GRANTS.fetch_sub(1, Relaxed) <= 0 {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's promise.
        unsafe { System.alloc(request) }
    }

    unsafe fn dealloc(&self, block: *mut u8, request: Request) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, request) }
    }
}

#[global_allocator]
static HEAP: FailingAllocator = FailingAllocator;

fn a_lack_of_memory_on_one_rank_is_an_error_on_all(world: &SimpleCommunicator) {
    let grids = grids(world);
    let layout = Layout::new(ORDER, grids[(grids.len() - 1) / 2], 10).unwrap();
    let part = part_of(&Random::new(1).matrix::<f64>(ORDER, ORDER), &layout, world);
    let expected = distinv::inv_with_report(world, &layout, &part).unwrap();
    for grants in 0.. {
        if world.rank() + 1 == world.size() {
            GRANTS.store(grants, Relaxed);
        }
        let outcome = distinv::inv_with_report(world, &layout, &part);
        GRANTS.store(isize::MAX, Relaxed);
        assert_common(&outcome.as_ref().err(), world);
        match outcome {
            Ok(found) => return assert!(found == expected && grants >= 4, "{grants}"),
            Err(error) => assert!(matches!(error, Error::OutOfMemory { .. }), "{error}"),
        }
    }
}
