//! The program. The library beside it holds what `distinv` shares.

#![forbid(unsafe_code)]

mod batch;
mod commands;
mod exact;
mod folder;
mod hints;
mod input;
mod labels;
mod method;
mod output;
mod shift;
mod structure;
mod totals;
mod verified;

use std::process::ExitCode;

use clap::Parser;
use matinv::{console, failure, paths, report, scalar, settings};

use commands::{any_rank, det, factors, inv, solve};
use console::Stream;
use failure::{Failure, Result};
use report::{Report, Style, conclude};

/// Inverts, solves and factors dense matrices in .mtx, .npy, .npz, .csv, .tsv and .txt files, and in .xlsx, .xls and .ods workbooks.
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
    /// The number of threads [default: RAYON_NUM_THREADS, or one for each core]
    #[arg(long, global = true, help_heading = "General", value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(clap::Subcommand)]
enum Command {
    Inv(inv::Args),
    Solve(solve::Args),
    Det(det::Args),
    Pinv(any_rank::PinvArgs),
    Lstsq(any_rank::LstsqArgs),
    Factor(factors::Args),
}

impl Cli {
    fn run(&self) -> Result<Report> {
        if let Some(threads) = self.threads {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads.into())
                .build_global()
                .map_err(|error| Failure::usage(format!("cannot start the threads: {error}")))?;
        }
        let (outcome, reader) = match &self.command {
            Command::Inv(args) => (inv::run(args), &args.reader),
            Command::Solve(args) => (solve::run(args), &args.reader),
            Command::Det(args) => (det::run(args), &args.reader),
            Command::Pinv(args) => (any_rank::pinv(args), &args.common.reader),
            Command::Lstsq(args) => (any_rank::lstsq(args), &args.common.reader),
            Command::Factor(args) => (factors::run(args), &args.reader),
        };
        outcome.map(|report| reader.shift.describe(report))
    }

    /// Standard output carries a matrix if there is one, and otherwise JSON or a determinant.
    fn report_stream(&self) -> Stream {
        let output = match &self.command {
            Command::Det(_) => return Stream::Stdout,
            Command::Factor(_) => None,
            Command::Inv(args) => Some(&args.output),
            Command::Solve(args) => Some(&args.output),
            Command::Pinv(args) => Some(&args.common.output),
            Command::Lstsq(args) => Some(&args.common.output),
        };
        let is_free = output.is_none_or(|output| output.file().is_some());
        if self.json && is_free { Stream::Stdout } else { Stream::Stderr }
    }
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    ExitCode::from(conclude(cli.run(), cli.report_stream(), Style::of_flag(cli.json)) as u8)
}
