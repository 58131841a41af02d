//! A rank that runs out of memory, at each of its large allocations in turn.

use distinv::mpi::topology::SimpleCommunicator;
use distinv::mpi::traits::Communicator;
use distinv::{Error, Layout};

use crate::{assert_common, grids, part_of};
use testkit::Random;
use testkit::allocator::Counting;

testkit::on_ranks!(a_lack_of_memory_on_one_rank_is_an_error_on_all);

const ORDER: usize = 300;

/// The size of a large allocation. It exceeds every list of vectors of length `ORDER`, which is allocated infallibly.
const LARGE: usize = 40 << 10;

#[global_allocator]
static HEAP: Counting = Counting::new();

fn a_lack_of_memory_on_one_rank_is_an_error_on_all(world: &SimpleCommunicator) {
    let grids = grids(world);
    let layout = Layout::new(ORDER, grids[(grids.len() - 1) / 2], 10).unwrap();
    let part = part_of(&Random::new(1).matrix::<f64>(ORDER, ORDER), &layout, world);
    let expected = distinv::inv_with_report(world, &layout, &part).unwrap();
    for grants in 0.. {
        let own = if world.rank() + 1 == world.size() { grants } else { isize::MAX };
        let outcome = HEAP.ration(LARGE, own, || distinv::inv_with_report(world, &layout, &part));
        assert_common(&outcome.as_ref().err(), world);
        match outcome {
            Ok(found) => return assert!(found == expected && grants >= 4, "{grants}"),
            Err(error) => assert!(matches!(error, Error::OutOfMemory { .. }), "{error}"),
        }
    }
}
