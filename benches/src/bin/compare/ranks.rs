//! The jobs on MPI ranks. They need Open MPI, so the program that runs there is built when it is wanted.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{env, fs};

use benches::{Error, Result};
use testkit::mpirun;

use crate::jobs::Job;
use crate::setup::Setup;
use crate::table::{Table, judge, say, time, verdict};

const MIB: f64 = (1 << 20) as f64;

pub(crate) const RACE: Table = Table {
    caption: "The f64 inverse on two ranks of one thread, beside pdgetrf + pdgetri at its best grid and \
              block size. The ratio is its time over ours.",
    columns: &[
        ("n", 5),
        ("our grid", 0),
        ("ours", 8),
        ("their grid", 0),
        ("their block", 0),
        ("ScaLAPACK", 0),
        ("ratio", 0),
        ("target", 0),
        ("verdict", 0),
    ],
};

pub(crate) const MEMORY: Table = Table {
    caption: "One f64 inverse on a P×Q grid of four ranks, in MiB for each rank. The peak is that of \
              its resident memory. Open MPI counts what it sends, and the formula is \
              P + Q − 1/P − 1/Q shares.",
    columns: &[
        ("n", 5),
        ("grid", 0),
        ("share", 0),
        ("peak", 5),
        ("limit", 0),
        ("verdict", 0),
        ("least sent", 0),
        ("most sent", 0),
        ("formula", 0),
    ],
};

/// Builds the program. `None`, with a word on why, if there is no MPI.
fn program() -> Result<Option<PathBuf>> {
    if Command::new("mpirun").arg("--version").output().is_err() {
        say("- The job is left out: it needs Open MPI, libclang and ScaLAPACK");
        return Ok(None);
    }
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args(["build", "--quiet", "--profile=inlined", "--features=mpi", "--bin=ranks"]);
    output(cargo.arg("--manifest-path").arg(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml")))?;
    Ok(Some(env::current_exe()?.with_file_name("ranks")))
}

fn output(command: &mut Command) -> Result<String> {
    command.envs([("RAYON_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")]);
    let ran = command.stderr(Stdio::inherit()).output()?;
    if !ran.status.success() {
        return Err(Error::Wrong(format!("{:?} ended with {}", command.get_program(), ran.status)));
    }
    Ok(String::from_utf8_lossy(&ran.stdout).into())
}

/// The system's OpenBLAS may be older than the CPU, and would then fall back to a slow kernel.
fn best_kernel() -> Option<&'static str> {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512vl") {
        return Some("SkylakeX");
    } else if is_x86_feature_detected!("avx2") {
        return Some("Haswell");
    }
    None
}

pub(crate) fn race(setup: &Setup, job: Job, n: usize) -> Result {
    let Some(program) = program()? else { return Ok(()) };
    let mut command = mpirun(2);
    command.envs(best_kernel().map(|kernel| ("OPENBLAS_CORETYPE", kernel)));
    let statistic = format!("{:?}", setup.args.statistic).to_lowercase();
    let rounds = setup.args.rounds.unwrap_or(5).to_string();
    let printed = output(command.arg(program).args(["race", &n.to_string(), &statistic, &rounds]))?;
    let results = |side| {
        printed.lines().filter_map(move |line| match line.split(' ').collect::<Vec<_>>()[..] {
            [name, grid, block, time] if name == side => {
                Some((grid, block, time.parse::<f64>().ok()?))
            }
            _ => None,
        })
    };
    let best = results("ScaLAPACK").min_by(|a, b| a.2.total_cmp(&b.2));
    let (their_grid, block, theirs) = best.ok_or(Error::Wrong("ScaLAPACK has no time".into()))?;
    for (grid, _, ours) in results("distinv") {
        let cells =
            [&n.to_string(), grid, &time(Some(ours)), their_grid, block, &time(Some(theirs))];
        RACE.row(
            cells.map(String::from).into_iter().chain(judge(Some(theirs / ours), job.target(n, 1))),
        );
    }
    eprintln!("ScaLAPACK ran on {}", printed.lines().next().unwrap_or_default());
    Ok(())
}

pub(crate) fn memory(_: &Setup, _: Job, n: usize) -> Result {
    const RANKS: usize = 4;
    let Some(program) = program()? else { return Ok(()) };
    for (p, q) in [(2, 2), (1, 4)] {
        let (mut command, counts) = (mpirun(RANKS), program.with_file_name("ranks-sent"));
        command.envs([("OMPI_MCA_pml", "ob1,monitoring"), ("OMPI_MCA_pml_monitoring_enable", "1")]);
        command.env("OMPI_MCA_pml_monitoring_enable_output", "3");
        command.env("OMPI_MCA_pml_monitoring_filename", &counts);
        command.arg(&program).arg("memory").args([n, p, q].map(|x| x.to_string()));
        let peak = output(&mut command)?.trim().parse::<f64>();
        let peak = peak.map_err(|_| Error::Wrong("the ranks gave no peak".into()))? / MIB;
        let sent = |rank| -> Result<f64> {
            let path = counts.with_extension(format!("{rank}.prof"));
            let profile = fs::read_to_string(&path)?;
            // Such a line has a sender, a receiver and the bytes of all messages between them.
            let bytes =
                |line: &str| line.strip_prefix("E")?.split_whitespace().nth(2)?.parse::<f64>().ok();
            Ok(fs::remove_file(path)
                .map(|()| profile.lines().filter_map(bytes).sum::<f64>() / MIB)?)
        };
        let mut sent = (0..RANKS).map(sent).collect::<Result<Vec<_>>>()?;
        sent.sort_by(f64::total_cmp);
        let share = (n * n * size_of::<f64>() / RANKS) as f64 / MIB;
        let limit = 2.5 * share + 100.0;
        let formula =
            share * [p, q].iter().map(|&side| side as f64 - 1.0 / side as f64).sum::<f64>();
        let whole = |mib: f64| format!("{mib:.0}");
        let cells = [n.to_string(), format!("{p}×{q}"), whole(share), whole(peak), whole(limit)];
        let traffic = [sent[0], sent[RANKS - 1], formula].map(whole);
        MEMORY.row(cells.into_iter().chain([verdict(peak < limit)]).chain(traffic));
    }
    Ok(())
}
