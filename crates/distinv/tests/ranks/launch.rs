//! Running a test on MPI ranks: it starts its own executable again, under `mpirun`.

use std::process::{Command, Output};
use std::sync::{Mutex, PoisonError};

use distinv::mpi::topology::SimpleCommunicator;
use distinv::mpi::traits::{Communicator, CommunicatorCollectives};
use distinv::mpi::{self, Threading};

pub(crate) const RANK_COUNTS: [usize; 5] = [1, 2, 3, 4, 6];

const IS_RANK: &str = "DISTINV_TEST_RANK";

/// Runs `mpirun` with the arguments that `finish` adds. A hang becomes a failure.
pub(crate) fn launch(ranks: usize, finish: impl FnOnce(&mut Command) -> &mut Command) -> Output {
    // Ranks that wait keep their cores busy, so two jobs at once would slow each other down.
    static ONE_JOB: Mutex<()> = Mutex::new(());
    let _guard = ONE_JOB.lock().unwrap_or_else(PoisonError::into_inner);
    let mut command = crate::mpirun::mpirun(ranks);
    command.args(["--timeout", "600", "--bind-to", "none"]);
    command.envs([("RAYON_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")]);
    command.env("OMPI_MCA_odls_base_sigkill_timeout", "0");
    finish(&mut command).output().expect("Open MPI's mpirun is on the path")
}

/// Whether this process is one of the ranks that a test has started.
pub(crate) fn is_rank() -> bool {
    std::env::var_os(IS_RANK).is_some()
}

/// Starts the test with this `name` on `ranks`.
pub(crate) fn relaunch(name: &str, ranks: usize) -> Output {
    launch(ranks, |mpirun| {
        let test = mpirun.env(IS_RANK, "1").arg(std::env::current_exe().unwrap());
        test.args(["--exact", name, "--nocapture"])
    })
}

pub(crate) fn run(path: &str, body: fn(&SimpleCommunicator)) {
    if is_rank() {
        let default_hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            default_hook(panic);
            std::process::exit(101);
        }));
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).unwrap();
        let world = universe.world();
        body(&world);
        world.barrier();
        if world.rank() == 0 {
            println!("{} ranks have passed", world.size());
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

/// Tests that run on each of [`RANK_COUNTS`], and get the world.
macro_rules! on_ranks {
    ($($name:ident),* $(,)?) => {
        mod on_ranks {$(
            #[test]
            fn $name() {
                $crate::launch::run(concat!(module_path!(), "::", stringify!($name)), super::$name);
            }
        )*}
    };
}

pub(crate) use on_ranks;
