//! What the library does about MPI's threading level, and about a panic. These tests start MPI themselves.

use distinv::mpi::traits::Communicator;
use distinv::mpi::{self, Threading};
use distinv::{Layout, Options};

use crate::inverses::check;
use crate::part_of;
use testkit::Random;
use testkit::launch::{is_rank, relaunch};

#[test]
fn no_thread_is_started_where_mpi_supports_none() {
    if !is_rank() {
        let output = relaunch("threads::no_thread_is_started_where_mpi_supports_none", 2);
        let passed = String::from_utf8_lossy(&output.stdout).matches("1 passed").count();
        return assert!(output.status.success() && passed == 2, "{output:?}");
    }
    let (universe, provided) = mpi::initialize_with_threading(Threading::Single).unwrap();
    assert_eq!(provided, Threading::Single);
    let (world, layout) = (universe.world(), Layout::new(900, (1, 2), 32).unwrap());
    let a = Random::new(1).dominant::<f64>(900, 900);
    distinv::inv_with_report(&world, &layout, &part_of(&a, &layout, &world)).unwrap();
    // The global pool can be started only once.
    rayon::ThreadPoolBuilder::new().build_global().unwrap();
    check(&world, &layout, &a);
}

#[test]
fn a_panic_on_one_rank_ends_the_job() {
    if !is_rank() {
        let output = relaunch("threads::a_panic_on_one_rank_ends_the_job", 4);
        let has_panicked = String::from_utf8_lossy(&output.stderr).contains("the callback fails");
        // A job that hangs is ended by mpirun, with another status.
        return assert!(has_panicked && output.status.code() == Some(101), "{output:?}");
    }
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).unwrap();
    let (world, layout) = (universe.world(), Layout::new(200, (2, 2), 8).unwrap());
    let (rank, a) = (world.rank(), Random::new(2).matrix::<f64>(200, 200));
    let options = Options::new().progress(move |_, _| assert!(rank != 2, "the callback fails"));
    options.inv(&world, &layout, &part_of(&a, &layout, &world)).unwrap();
}
