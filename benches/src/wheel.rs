//! Peers that come as wheels from PyPI, installed under `target/peers/`.

use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::{env, fs};

use crate::{Error, Result};

/// The interpreter named by `PYTHON`, or else `python3`.
pub(crate) fn python() -> Command {
    Command::new(env::var_os("PYTHON").unwrap_or_else(|| "python3".into()))
}

/// The folder that holds `package`, which pip installs there on first use.
pub(crate) fn install(package: &str) -> Result<PathBuf> {
    let in_workspace = || Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target");
    let peers =
        env::var_os("CARGO_TARGET_DIR").map_or_else(in_workspace, PathBuf::from).join("peers");
    let folder = peers.join(package);
    if folder.exists() {
        return Ok(folder);
    }
    eprintln!("installing {package} in {}", folder.display());
    // An interrupted download must not look like an installed package.
    let staging = peers.join(format!("{package}.{}", process::id()));
    let output = python()
        .args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"])
        .args(["--only-binary", ":all:", package, "--target"])
        .arg(&staging)
        .output()
        .map_err(|error| Error::Unavailable(format!("cannot run Python: {error}")))?;
    if !output.status.success() {
        let log = String::from_utf8_lossy(&output.stderr);
        let reason = log.trim().lines().last().unwrap_or("no message");
        return Err(Error::Unavailable(format!("pip cannot install {package}: {reason}")));
    }
    fs::rename(staging, &folder)?;
    Ok(folder)
}
