//! The program `distinv`. Every rank runs the same steps, and rank 0 prints the report.

#![forbid(unsafe_code)]

mod inv;
mod output;
mod progress;
mod world;

use std::process::ExitCode;

use clap::Parser;
use distinv::mpi::{self, Threading, traits::CommunicatorCollectives};
use matinv::console::{self, Stream};
use matinv::failure::{Failure, Result, Status};
use matinv::report::{Report, Style, conclude};

use world::World;

/// Inverts a dense matrix in a .npy file across MPI ranks. Start it with mpirun.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 done; 1 no trustworthy answer; 2 bad usage or input."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the report as one line of JSON
    #[arg(long, global = true, help_heading = "General")]
    json: bool,
    /// The threads of each rank [default: RAYON_NUM_THREADS, or the rank's share of the cores]
    #[arg(long, global = true, help_heading = "General", value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(clap::Subcommand)]
enum Command {
    Inv(inv::Args),
}

impl Cli {
    fn run(&self, world: &World) -> Result<Report> {
        let (stated, share) = (std::env::var("RAYON_NUM_THREADS").ok(), world.share_of_cores());
        let stated = stated.and_then(|count| count.parse().ok()).filter(|&count| count > 0);
        let mut threads = self.threads.map(usize::from).or(stated).unwrap_or(share);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let started = if mpi::environment::threading_support() >= Threading::Funneled {
            pool.build_global()
        } else {
            if std::mem::replace(&mut threads, 1) > 1 && world.is_root() {
                console::tell("note", "this MPI does not support threads, so each rank uses one");
            }
            Ok(())
        };
        let failure = |error| Failure::usage(format!("cannot start the threads: {error}"));
        world.agree(started.map_err(failure))?;
        let Command::Inv(args) = &self.command;
        Ok(inv::run(world, args)?.count("threads", threads))
    }
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Err(help) if !help.use_stderr() => help.exit(),
        parsed => parsed.map_err(|error| Failure::usage(error.to_string().trim_end())),
    };
    // A panic aborts, because a rank that unwinds would wait in `MPI_Finalize` while the others wait for it.
    let default_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        default_hook(panic);
        std::process::abort();
    }));
    let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
        console::tell("error", "cannot start MPI");
        return ExitCode::from(Status::BadInput as u8);
    };
    let world = World::new(universe.world());
    let status = match world.agree(cli) {
        Ok(cli) => match cli.run(&world) {
            outcome if world.is_root() => {
                let stream = if cli.json { Stream::Stdout } else { Stream::Stderr };
                conclude(outcome, stream, Style::of_flag(cli.json))
            }
            outcome => outcome.map_or_else(|failure| failure.status, |report| report.status),
        },
        Err(failure) => {
            if world.is_root() {
                let _ = Stream::Stderr.print(failure.message);
            }
            failure.status
        }
    };
    // mpirun ends all ranks as soon as one has left with an error.
    world.comm.barrier();
    ExitCode::from(status as u8)
}
