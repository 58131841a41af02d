//! `cargo xtask`: the tasks of the workspace, one module each.

#![forbid(unsafe_code)]

mod bench;
mod check_install;
mod count;
mod gen_card;
mod workspace;

use std::process::ExitCode;

use clap::Parser;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Tasks of the workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    Bench(bench::Args),
    CheckInstall(check_install::Args),
    Count(count::Args),
    GenCard(gen_card::Args),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Bench(args) => bench::run(&args),
        Task::CheckInstall(args) => check_install::run(&args),
        Task::Count(args) => count::run(&args),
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
