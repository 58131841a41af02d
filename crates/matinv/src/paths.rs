//! What the names of files stand for.

use std::path::Path;

use crate::failure::{Failure, Result};

/// Whether `path` stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Refuses an `output` that is one of the `inputs`, under any name.
pub fn require_other_file(output: &Path, inputs: &[&Path]) -> Result {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        path.metadata().ok().map(|file| (file.dev(), file.ino()))
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| path.canonicalize().ok();
    let is_output = |&input: &&Path| {
        identity(if is_dash(input) { "/dev/stdin".as_ref() } else { input }) == identity(output)
    };
    if output.is_file() && inputs.iter().any(is_output) {
        let failure = Failure::usage("this is an input, which the output would replace");
        return Err(failure.at(output.display()).advise("name another place with -o"));
    }
    Ok(())
}
