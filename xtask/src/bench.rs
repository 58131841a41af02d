//! `cargo xtask bench`, which hands over to the `compare` program of `benches`.

use std::ffi::OsString;

use crate::{Result, workspace};

/// Time our crates beside OpenBLAS, faer and FLINT (`bench --help` lists the options)
#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub(crate) struct Args {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

pub(crate) fn run(args: &Args) -> Result {
    let status = workspace::cargo("run")
        .args([
            "--release",
            "--package",
            "benches",
            "--features",
            "peers",
            "--bin",
            "compare",
            "--",
        ])
        .args(&args.arguments)
        // OpenBLAS must pick its own kernel and block sizes, as it does for its users.
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE")
        .status()?;
    if !status.success() {
        return Err(format!("the benchmark ended with {status}").into());
    }
    Ok(())
}
