//! Running a test on MPI ranks: it starts its own executable again, under `mpirun`.

use std::process::{Command, Output};
use std::sync::{Mutex, PoisonError};

/// The numbers of ranks on which each test runs.
pub const RANK_COUNTS: [usize; 5] = [1, 2, 3, 4, 6];

const IS_RANK: &str = "DISTINV_TEST_RANK";

/// Runs `mpirun` with the arguments that `finish` adds. A hang becomes a failure.
pub fn launch(ranks: usize, finish: impl FnOnce(&mut Command) -> &mut Command) -> Output {
    // Ranks that wait keep their cores busy, so two jobs at once would slow each other down.
    static ONE_JOB: Mutex<()> = Mutex::new(());
    let _guard = ONE_JOB.lock().unwrap_or_else(PoisonError::into_inner);
    let mut command = crate::mpirun(ranks);
    command.args(["--timeout", "600", "--bind-to", "none"]);
    command.envs([("RAYON_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")]);
    command.env("OMPI_MCA_odls_base_sigkill_timeout", "0");
    finish(&mut command).output().expect("Open MPI's mpirun is on the path")
}

/// Whether this process is one of the ranks that a test has started.
pub fn is_rank() -> bool {
    std::env::var_os(IS_RANK).is_some()
}

/// Starts the test with this `name` on `ranks`.
pub fn relaunch(name: &str, ranks: usize) -> Output {
    launch(ranks, |mpirun| {
        let test = mpirun.env(IS_RANK, "1").arg(std::env::current_exe().unwrap());
        test.args(["--exact", name, "--nocapture"])
    })
}

/// Runs `body`, which gives the rank and the number of ranks, if this process is a rank, and otherwise starts the test with this module `path` on ranks.
pub fn run(path: &str, body: fn() -> (i32, i32)) {
    if is_rank() {
        let default_hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            default_hook(panic);
            std::process::exit(101);
        }));
        if let (0, ranks) = body() {
            println!("{ranks} ranks have passed");
        }
        return;
    }
    let name = path.split_once("::").expect("the path starts with the crate").1;
    for ranks in RANK_COUNTS {
        let Output { status, stdout, stderr } = relaunch(name, ranks);
        let [stdout, stderr] = [&stdout, &stderr].map(|text| String::from_utf8_lossy(text));
        let has_passed = status.success() && stdout.contains(&format!("{ranks} ranks have passed"));
        assert!(has_passed, "on {ranks} ranks: {status}\n{stdout}\n{stderr}");
        print!("{stdout}");
    }
}

/// Tests that run on each of [`RANK_COUNTS`], and get the world. The calling crate must depend on `distinv`.
#[macro_export]
macro_rules! on_ranks {
    ($($name:ident),* $(,)?) => {
        mod on_ranks {$(
            #[test]
            fn $name() {
                use distinv::mpi::traits::{Communicator, CommunicatorCollectives};
                use distinv::mpi::{Threading, initialize_with_threading};
                $crate::launch::run(concat!(module_path!(), "::", stringify!($name)), || {
                    let (universe, _) = initialize_with_threading(Threading::Funneled).unwrap();
                    let world = universe.world();
                    super::$name(&world);
                    world.barrier();
                    (world.rank(), world.size())
                });
            }
        )*}
    };
}
