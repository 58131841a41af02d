//! `cargo xtask cross`: tests on aarch64 under emulation, a check for a 32-bit target, and a run on wasm32.
//!
//! It runs on Debian, with that system's own compiler, for which there are standard libraries of other
//! architectures. Those are unpacked under `target/cross`, and nothing is installed.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use crate::{Result, wasm, workspace};

/// Lint for aarch64 and i686, run the kernel tests and some inverse tests on aarch64 under qemu, and one inverse on wasm32
///
/// It needs Debian's rustc-web, rust-web-clippy, rust-web-src, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross,
/// qemu-user and nodejs, and the package lists of the architectures arm64 and i386. `.ci/run` shows how to get them.
#[derive(clap::Args)]
#[command(verbatim_doc_comment)]
pub(crate) struct Args {
    /// Run only this cargo command for aarch64, such as `test -p triinv`
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    cargo: Vec<String>,
}

/// The crates that people call from Rust.
const LIBRARIES: [&str; 10] = [
    "hopscotch",
    "matcore",
    "strassen",
    "triinv",
    "factor",
    "splitinv",
    "exactinv",
    "verinv",
    "matio",
    "distinv",
];

/// What runs under emulation, which is some dozens of times slower than the machine. Both programs are built at once,
/// and each command names both packages, so that they share one build of the kernels.
const TESTED: [&str; 4] = ["--package", "strassen", "--package", "splitinv"];
const TESTS: [&str; 3] =
    ["--test kernels --test smoke --no-run", "--test kernels -- _kernels _fits", "--test smoke"];

struct Target {
    triple: &'static str,
    /// Debian's name for it.
    architecture: &'static str,
}

const ARM: Target = Target { triple: "aarch64-unknown-linux-gnu", architecture: "arm64" };
const NARROW: Target = Target { triple: "i686-unknown-linux-gnu", architecture: "i386" };

pub(crate) fn run(args: &Args) -> Result {
    if let Some((subcommand, rest)) = args.cargo.split_first() {
        return finish(ARM.cargo(subcommand)?.args(rest));
    }
    let packages = LIBRARIES.iter().flat_map(|name| ["--package", name]);
    let strict = ["--", "--deny", "warnings"];
    finish(ARM.cargo("clippy")?.arg("--workspace").args(strict))?;
    finish(NARROW.cargo("clippy")?.args(packages).args(strict))?;
    for tests in TESTS {
        finish(ARM.cargo("test")?.args(TESTED).args(tests.split(' ')))?;
    }
    wasm::run(&folder()?.join("wasm"))
}

impl Target {
    fn cargo(&self, subcommand: &str) -> Result<Command> {
        let mut cargo = workspace::cargo(subcommand);
        if subcommand == "clippy" {
            // It must be that of the same compiler.
            cargo = Command::new("/usr/bin/cargo-clippy");
            cargo.arg("clippy").current_dir(workspace::root());
        }
        let setting =
            |name| format!("CARGO_TARGET_{}_{name}", self.triple.to_uppercase().replace('-', "_"));
        let flags = format!("--sysroot\x1f{}", self.sysroot()?.display());
        cargo.args(["--locked", "--target", self.triple]);
        cargo.env("RUSTC", "/usr/bin/rustc").env("CARGO_TARGET_DIR", folder()?);
        // With --target, these flags do not reach build scripts.
        cargo.env("CARGO_ENCODED_RUSTFLAGS", flags);
        cargo.env(setting("LINKER"), "aarch64-linux-gnu-gcc");
        cargo.env(setting("RUNNER"), "qemu-aarch64 -L /usr/aarch64-linux-gnu");
        Ok(cargo)
    }

    /// The standard library in the version of the installed compiler.
    fn sysroot(&self) -> Result<PathBuf> {
        let query = Command::new("dpkg-query")
            .args(["--show", "--showformat=${Version}", "rustc-web"])
            .output();
        let version = match query {
            Ok(query) if query.status.success() && !query.stdout.is_empty() => {
                String::from_utf8(query.stdout)?
            }
            _ => {
                return Err(
                    "Debian's rustc-web is not installed: see `cargo xtask cross --help`".into()
                );
            }
        };
        let sysroot = folder()?.join(format!("std-{}-{version}", self.architecture));
        if !sysroot.exists() {
            fs::create_dir_all(folder()?)?;
            let download = tempfile::tempdir_in(folder()?)?;
            let package = format!("libstd-rust-web-dev:{}={version}", self.architecture);
            finish(Command::new("apt-get").args(["download", &package]).current_dir(&download))?;
            let archive = fs::read_dir(&download)?.next().ok_or("apt-get left no package")??.path();
            let unpacked = download.path().join("unpacked");
            finish(Command::new("dpkg").arg("--extract").args([&archive, &unpacked]))?;
            fs::rename(unpacked.join("usr"), &sysroot)?;
        }
        Ok(sysroot)
    }
}

/// Apart from the usual build, since the compiler is another.
fn folder() -> Result<PathBuf> {
    Ok(env::current_dir()?.join(workspace::target()).join("cross"))
}

pub(crate) fn finish(command: &mut Command) -> Result {
    let program = command.get_program().to_owned();
    match command.status().map_err(|error| format!("cannot run {program:?}: {error}"))? {
        status if status.success() => Ok(()),
        status => Err(format!("{program:?} ended with {status}").into()),
    }
}
