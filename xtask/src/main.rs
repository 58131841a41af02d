//! `cargo xtask`: the tasks of the workspace, which this file only dispatches.

#![forbid(unsafe_code)]

mod check;
mod check_install;
mod cross;
mod gen_card;
mod programs;
mod wasm;
mod workspace;

use std::process::ExitCode;

use clap::Parser;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Tasks of the workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Measure residuals and forward errors beside LAPACK's (`accuracy --help` lists the options)
    Accuracy(programs::Forwarded),
    /// Time our crates beside OpenBLAS, faer, nalgebra and FLINT (`bench --help` lists the options)
    Bench(programs::Forwarded),
    Check(check::Args),
    CheckInstall(check_install::Args),
    /// Count the operations of each algorithm, beside the paper's formulas
    Count(programs::CountArgs),
    Cross(cross::Args),
    GenCard(gen_card::Args),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Accuracy(args) => programs::accuracy(&args),
        Task::Bench(args) => programs::bench(&args),
        Task::Check(args) => check::run(&args),
        Task::CheckInstall(args) => check_install::run(&args),
        Task::Count(args) => programs::count(&args),
        Task::Cross(args) => cross::run(&args),
        Task::GenCard(args) => gen_card::run(&args),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
