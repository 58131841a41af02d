//! The tasks that hand over to a program of the workspace, so that xtask itself stays quick to compile.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use crate::{Result, workspace};

/// Arguments that the program reads itself.
#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub(crate) struct Forwarded {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

#[derive(clap::Args)]
pub(crate) struct CountArgs {
    /// Where the SVG plot goes [default: counts.svg in the target folder]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

pub(crate) fn bench(args: &Forwarded) -> Result {
    run(
        "compare",
        &["--package", "benches", "--features", "peers", "--profile", "inlined"],
        &args.arguments,
    )
}

/// Accuracy does not depend on the profile, so this takes that of the tests, which compiles sooner.
pub(crate) fn accuracy(args: &Forwarded) -> Result {
    run("accuracy", &["--package", "accuracy", "--features", "program"], &args.arguments)
}

/// Nor do counts.
pub(crate) fn count(args: &CountArgs) -> Result {
    let plot = args.plot.clone().unwrap_or_else(|| workspace::target().join("counts.svg"));
    run("count", &["--package", "counts", "--features", "plots"], &[plot])
}

fn run(program: &str, build_flags: &[&str], arguments: &[impl AsRef<OsStr>]) -> Result {
    let status = workspace::cargo("run")
        .args(build_flags)
        .args(["--bin", program, "--"])
        .args(arguments)
        // OpenBLAS must pick its own kernel and block sizes, as it does for its users.
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE")
        .status()?;
    if status.success() { Ok(()) } else { Err(format!("`{program}` ended with {status}").into()) }
}
