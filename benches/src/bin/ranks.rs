//! The ranks of the jobs `distinv` and `distinv-memory` of `cargo xtask bench`, which starts them and
//! reads what the first one prints.

use std::process::ExitCode;
use std::time::Duration;

use benches::race::{Contestant, Rules, Statistic, repeat};
use benches::ranks::{Scalapack, Share, grids};
use benches::{Error, Result};
use clap::Parser;
use distinv::mpi::collective::SystemOperation;
use distinv::mpi::topology::SimpleCommunicator;
use distinv::mpi::traits::{Communicator, CommunicatorCollectives};
use distinv::mpi::{self, Threading};
use ndarray::Array2;

/// The block sizes that ScaLAPACK may choose from.
const BLOCKS: [usize; 5] = [32, 64, 128, 192, 256];

/// How many of its layouts go on from one trial each to the race.
const FINALISTS: usize = 2;

/// The block size of the program `distinv`.
const BLOCK: usize = 128;

#[derive(Parser)]
enum Task {
    /// Prints the BLAS, and then a line for each side and layout: name, grid, block and seconds
    Race {
        order: usize,
        #[arg(value_enum)]
        statistic: Statistic,
        rounds: Option<usize>,
    },
    /// Inverts once, and prints the largest peak of resident memory, in bytes
    Memory { order: usize, rows: usize, cols: usize },
}

/// The largest value of any rank, so that all make the same decisions.
fn largest(mine: f64) -> f64 {
    let mut largest = 0.0;
    SimpleCommunicator::world().all_reduce_into(&mine, &mut largest, SystemOperation::max());
    largest
}

fn say(line: String) {
    if SimpleCommunicator::world().rank() == 0 {
        println!("{line}");
    }
}

/// A grid and a block size.
type Choice = ((usize, usize), usize);

fn label(side: &str, ((rows, cols), block): Choice) -> String {
    format!("{side} {rows}×{cols} {block}")
}

/// Both sides get the same column-major arrays, which are made outside the timing.
fn contestant<'a>(
    side: &str,
    order: usize,
    (grid, block): Choice,
    invert: impl Fn(&Share, &Array2<f64>) -> Result<Array2<f64>> + 'a,
) -> Contestant<'a> {
    Contestant::new(&label(side, (grid, block)), 1, move |turn| {
        let share = Share::new(order, grid, block)?;
        let a = share.uniform();
        SimpleCommunicator::world().barrier();
        let (time, x) = repeat(turn, || invert(&share, &a))?;
        let time = Duration::from_secs_f64(largest(time.as_secs_f64()));
        share.check_inverse(&a, &x).map(|()| time)
    })
}

fn ours(share: &Share, a: &Array2<f64>) -> Result<Array2<f64>> {
    Ok(distinv::inv(&SimpleCommunicator::world(), &share.layout, a)?)
}

fn race(order: usize, rules: Rules) -> Result {
    let (scalapack, ranks) = (Scalapack::load()?, SimpleCommunicator::world().size() as usize);
    say(scalapack.blas());
    let theirs = |choice: Choice| -> Result<Contestant> {
        let grid = scalapack.grid(choice.0)?;
        Ok(contestant("ScaLAPACK", order, choice, move |_, a| grid.inv(order, choice.1, a)))
    };
    let mut choices: Vec<_> =
        grids(ranks).flat_map(|grid| BLOCKS.map(|block| (grid, block))).collect();
    let entrants = choices.iter().copied().map(theirs).collect::<Result<_>>()?;
    let trials = Rules { rounds: Some(1), ..rules }.race(entrants)?;
    let trial = |&choice: &Choice| trials.on(&label("ScaLAPACK", choice), 1).unwrap_or(f64::MAX);
    choices.sort_by(|a, b| trial(a).total_cmp(&trial(b)));
    choices.truncate(FINALISTS);

    let mut entrants = choices.iter().copied().map(theirs).collect::<Result<Vec<_>>>()?;
    entrants.extend(grids(ranks).map(|grid| contestant("distinv", order, (grid, BLOCK), ours)));
    let times = rules.race(entrants)?;
    let theirs = choices.into_iter().map(|choice| label("ScaLAPACK", choice));
    for name in theirs.chain(grids(ranks).map(|grid| label("distinv", (grid, BLOCK)))) {
        times.on(&name, 1).inspect(|seconds| say(format!("{name} {seconds}")));
    }
    Ok(())
}

fn memory(order: usize, grid: (usize, usize)) -> Result {
    let share = Share::new(order, grid, BLOCK)?;
    let a = share.uniform();
    let (x, _) = distinv::inv_with_report(&SimpleCommunicator::world(), &share.layout, &a)?;
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    let peak = peak.and_then(|kib| kib.trim().parse::<f64>().ok());
    let peak = peak.ok_or(Error::Unavailable("the system does not tell the peak memory".into()))?;
    share.check_inverse(&a, &x)?;
    say((largest(peak) * 1024.0).to_string());
    Ok(())
}

fn main() -> ExitCode {
    let task = Task::parse();
    let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return ExitCode::FAILURE;
    };
    let outcome = match task {
        Task::Race { order, statistic, rounds } => {
            let footprint = 3 * order * order * size_of::<f64>() / universe.world().size() as usize;
            race(order, Rules { rounds, statistic, footprint })
        }
        Task::Memory { order, rows, cols } => memory(order, (rows, cols)),
    };
    if let Err(error) = outcome {
        eprintln!("error: {error}");
        universe.world().abort(1);
    }
    ExitCode::SUCCESS
}
