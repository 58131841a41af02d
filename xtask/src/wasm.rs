//! The part of `cargo xtask cross` that builds `splitinv` for wasm32, and runs an inverse there under Node.js.
//!
//! Debian has no standard library for wasm32 in the version of its rustc-web, so cargo builds one from rust-web-src.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::cross::finish;
use crate::{Result, workspace};

const TRIPLE: &str = "wasm32-unknown-unknown";

/// The order is one at which the library asks for the pool. This target has no threads, and the caller's own parallel
/// iterator must still work afterwards. A panic is a trap, which Node.js reports.
const PROGRAM: &str = "
use rayon::prelude::*;
use splitinv::ndarray::Array2;

fn main() {
    let n = 400;
    let a = Array2::from_shape_fn((n, n), |(i, j)| 1.0 / (0.25 + i as f64 - j as f64));
    let x = splitinv::inv(&a).unwrap();
    let error = |i| (x.row(i).dot(&a.column(7)) - f64::from(i == 7)).abs();
    assert!((0..n).into_par_iter().all(|i| error(i) < 1e-10));
}
";

const RUNNER: &str = "
const module = new WebAssembly.Module(fs.readFileSync(process.argv[1]));
process.exitCode = new WebAssembly.Instance(module).exports.main(0, 0);
";

/// Builds and runs the program in `folder`.
pub(crate) fn run(folder: &Path) -> Result {
    let library = workspace::root().join("crates/splitinv");
    let manifest = format!(
        "[package]\nname = \"inverse\"\nedition = \"2024\"\n\n[workspace]\n\n[profile.dev]\ndebug = false\n\
         debug-assertions = false\n\n[dependencies]\nrayon = \"1\"\nsplitinv = {{ path = {library:?} }}\n"
    );
    fs::create_dir_all(folder.join("src"))?;
    fs::write(folder.join("Cargo.toml"), manifest)?;
    fs::write(folder.join("src/main.rs"), PROGRAM)?;
    fs::copy(workspace::root().join("Cargo.lock"), folder.join("Cargo.lock"))?;

    // Debian's compiler comes without a linker for this target, and rustup's has one beside its libraries.
    let libraries = Command::new("rustc").args(["--print", "target-libdir"]).output()?.stdout;
    let linker = Path::new(String::from_utf8(libraries)?.trim()).with_file_name("bin/rust-lld");
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args([
        "build",
        "--target",
        TRIPLE,
        "--target-dir",
        "target",
        "-Zbuild-std=std,panic_abort",
    ]);
    cargo.envs([("RUSTC", "/usr/bin/rustc"), ("RUSTC_BOOTSTRAP", "1")]);
    finish(cargo.env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker).current_dir(folder))?;
    let program = folder.join("target").join(TRIPLE).join("debug/inverse.wasm");
    finish(Command::new("node").args(["--eval", RUNNER]).arg(program))?;
    println!("ok: splitinv inverts a matrix on wasm32");
    Ok(())
}
