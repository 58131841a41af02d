//! `cargo xtask count`, which hands over to the `count` program of `benches`.

use std::path::PathBuf;

use crate::{Result, workspace};

/// Count the operations of each algorithm, beside the paper's formulas
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where the SVG plot goes [default: counts.svg in the target folder]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

pub(crate) fn run(args: &Args) -> Result {
    // Counts do not depend on the profile, so this shares the build of the tests.
    let status = workspace::cargo("run")
        .args(["--package", "benches", "--features", "plots", "--bin", "count", "--"])
        .arg(args.plot.clone().unwrap_or_else(|| workspace::target().join("counts.svg")))
        .status()?;
    if status.success() { Ok(()) } else { Err(format!("the count ended with {status}").into()) }
}
