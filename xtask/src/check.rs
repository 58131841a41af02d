//! `cargo xtask check`: the everyday loop of a contributor.

use std::fs;

use crate::{Result, workspace};

/// Format, lint and test some crates, or the whole workspace. It needs only Rust
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The crates to check [default: all]
    #[arg(value_name = "CRATE")]
    crates: Vec<String>,
}

/// Each cargo subcommand with its flags, the quickest first.
const STEPS: [(&str, &[&str]); 3] =
    [("fmt", &[]), ("clippy", &["--all-targets", "--", "--deny", "warnings"]), ("test", &[])];

pub(crate) fn run(args: &Args) -> Result {
    let members = members()?;
    if let Some(name) = args.crates.iter().find(|name| !members.contains(name)) {
        return Err(
            format!("no crate is named `{name}`: choose from {}", members.join(", ")).into()
        );
    }
    let crates = if args.crates.is_empty() { &members } else { &args.crates };
    for (subcommand, flags) in STEPS {
        eprintln!("== cargo {subcommand}");
        let packages = crates.iter().flat_map(|name| ["--package", name]);
        let status = workspace::cargo(subcommand).args(packages).args(flags).status()?;
        if !status.success() {
            return Err(format!("`cargo {subcommand}` ended with {status}").into());
        }
    }
    Ok(())
}

/// The names of the workspace's crates, which under `crates/` are those of their folders.
fn members() -> Result<Vec<String>> {
    let mut names = vec!["benches".into(), "microbenchmarks".into(), "xtask".into()];
    for entry in fs::read_dir(workspace::root().join("crates"))? {
        let entry = entry?;
        if entry.path().join("Cargo.toml").is_file() {
            names.push(entry.file_name().to_string_lossy().into_owned());
        }
    }
    names.sort();
    Ok(names)
}
