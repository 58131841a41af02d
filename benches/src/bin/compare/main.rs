//! `cargo xtask bench`: our speed beside OpenBLAS, faer, nalgebra and FLINT, as Markdown tables.

mod by_faer;
mod by_nalgebra;
mod by_openblas;
mod cores;
mod determinant;
mod exact;
mod files;
mod jobs;
mod loops;
mod memory;
mod mixed;
mod modify;
mod ours;
mod paper;
mod plot;
mod ranks;
mod ratios;
mod setup;
mod small;
mod table;
mod thin;
mod versus;

use std::path::PathBuf;
use std::process::ExitCode;

use benches::Result;
use benches::race::Statistic;
use clap::builder::RangedU64ValueParser;
use clap::{Parser, ValueEnum};
use testkit::allocator::Counting;

use crate::jobs::{Job, Kind};
use crate::setup::{Peer, Setup};

#[global_allocator]
static HEAP: Counting = Counting::new();

/// The largest order of a job that is named without `--full`.
const QUICK_ORDER: usize = 1024;

/// Time our crates beside OpenBLAS, faer, nalgebra and FLINT, checking every result
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Args {
    /// Run these jobs [default: inv, solve, sln-det, kept, gain and the algorithms of the paper]
    #[arg(long, value_delimiter = ',', value_name = "NAME")]
    job: Vec<Job>,
    /// Use these orders in place of each job's own
    #[arg(long, value_delimiter = ',', value_name = "N", value_parser = up_to(16384))]
    sizes: Vec<usize>,
    /// Use these thread counts in place of each job's own
    #[arg(long, value_delimiter = ',', value_name = "T", value_parser = up_to(1024))]
    threads: Vec<usize>,
    /// Rounds of each race [default: 3 to 9, as time allows]
    #[arg(long, value_name = "R", value_parser = up_to(10_000))]
    rounds: Option<usize>,
    /// How a contestant's rounds become one time
    #[arg(long, value_enum, default_value_t)]
    statistic: Statistic,
    /// Leave these peers out; no target is judged without its peers
    #[arg(long, value_delimiter = ',', value_name = "PEER")]
    without: Vec<Peer>,
    /// Show the project's own target for each row, and whether it is met
    #[arg(long)]
    targets: bool,
    /// Run every job, or those of --job, at all their orders; with --plot, add 4096; with --paper, allow slower cells
    #[arg(long)]
    full: bool,
    /// Print the three timing tables of the paper instead
    #[arg(long, conflicts_with_all = ["job", "plot"])]
    paper: bool,
    /// Time the f64 inverse from order 3 to 2048 instead, and draw its speed
    #[arg(long, value_name = "FILE.svg", conflicts_with = "job")]
    plot: Option<PathBuf>,
    /// Time the inverse of each .mtx file in this folder against OpenBLAS instead
    #[arg(long, value_name = "DIR", conflicts_with_all = ["job", "sizes", "full", "paper", "plot"])]
    matrices: Option<PathBuf>,
}

impl Args {
    fn includes(&self, job: Job) -> bool {
        match (&*self.job, self.full) {
            ([], false) => !job.short_sizes().is_empty(),
            ([], true) => !job.needs_mpi() && job != Job::Cores,
            (named, _) => named.contains(&job),
        }
    }

    /// Those of the job's own orders that this run takes. A job that was named is never left empty.
    fn own_sizes(&self, job: Job) -> &'static [usize] {
        let all = job.sizes();
        match &all[..all.partition_point(|&n| n <= QUICK_ORDER)] {
            _ if self.full => all,
            _ if self.job.is_empty() => job.short_sizes(),
            [] => all,
            quick => quick,
        }
    }
}

fn up_to(largest: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=largest)
}

fn run(args: Args) -> Result {
    if args.targets {
        table::show_targets();
    }
    let setup = Setup::new(args)?;
    if setup.args.paper {
        return paper::run(&setup);
    }
    if let Some(path) = &setup.args.plot {
        return plot::run(&setup, path);
    }
    if let Some(folder) = &setup.args.matrices {
        return files::run(&setup, folder);
    }
    let mut previous = None;
    for &job in Job::value_variants() {
        let sizes = setup.sizes(setup.args.own_sizes(job));
        if !setup.args.includes(job) || sizes.is_empty() {
            continue;
        }
        let (table, rows): (_, fn(&Setup, Job, usize) -> Result) = match job.kind() {
            Kind::Memory => (&memory::TABLE, memory::rows),
            Kind::Versus => (&versus::TABLE, |setup, job, n| versus::rows(setup, job, n).map(drop)),
            Kind::Ratio => (&ratios::TABLE, ratios::rows),
            Kind::Model => (&cores::TABLE, cores::rows),
            Kind::Ranks => (&ranks::RACE, ranks::race),
            Kind::RanksMemory => (&ranks::MEMORY, ranks::memory),
        };
        if previous.replace(job.kind()) != Some(job.kind()) {
            table.start();
        }
        for n in sizes {
            if !job.admits(n) {
                eprintln!("{job} does not run at n = {n}");
                continue;
            }
            rows(&setup, job, n).inspect_err(|_| eprintln!("{job} failed at n = {n}"))?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    // OpenBLAS's idle threads spin for 2^24 cycles, some milliseconds: long enough to bridge the
    // steps of one routine, and shorter than the pause between two contestants.
    // SAFETY: no other thread exists yet.
    unsafe { std::env::set_var("OPENBLAS_THREAD_TIMEOUT", "24") };
    if let Err(error) = run(Args::parse()) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
