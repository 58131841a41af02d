//! What the names of files stand for.

use std::path::Path;

use crate::failure::{Failure, Result};

/// Whether `path` stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether two outputs are one file, which need not exist yet.
pub fn is_same_place(first: &Path, second: &Path) -> bool {
    let place = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        let path =
            path.read_link().map_or(path.clone(), |target| path.with_file_name("").join(target));
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    require_other_file(first, &[second]).is_err()
        || place(first).is_some_and(|it| Some(it) == place(second))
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
