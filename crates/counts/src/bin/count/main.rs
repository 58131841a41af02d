//! `cargo xtask count`: prints the operation counts, and draws them in the file it is given.

mod plot;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, fs};

use counts::{Result, Table};

const LARGEST_ORDER: usize = 512;

const LEGEND: &str = "\
Each +, −, × and reciprocal counts one. n = m·2ᵏ with m = 16, and c = (5 + 2m)m².
measured: the library on a counting scalar. measured terms: a formula whose terms are measured.
The exponent is fitted to the last three orders of a row; Strassen's is 2.807.";

fn run(plot: Option<PathBuf>) -> Result {
    writeln!(io::stdout(), "{LEGEND}")?;
    let mut tables = Vec::new();
    for table in counts::tables(LARGEST_ORDER) {
        let table = table?;
        write!(io::stdout(), "\n{table}")?;
        tables.push(table);
    }
    let mismatches: Vec<_> = tables.iter().flat_map(Table::mismatches).collect();
    if !mismatches.is_empty() {
        return Err(mismatches.join("\n").into());
    }
    if let Some(path) = plot {
        fs::write(&path, plot::draw(&tables).map_err(io::Error::other)?).map_err(|error| {
            io::Error::other(format!("cannot write {}: {error}", path.display()))
        })?;
        eprintln!("wrote {}", path.display());
    }
    Ok(())
}

fn main() -> ExitCode {
    let outcome = run(env::args_os().nth(1).map(PathBuf::from));
    outcome
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
