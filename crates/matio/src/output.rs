//! Replaces a file whole, or not at all. What is public here serves `distinv`, and may change in any release.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{Result, access};

enum Target {
    /// A regular file, which may not exist yet.
    File(PathBuf),
    /// A device, a pipe or an open descriptor, which must not be replaced.
    Stream(Box<dyn Write>),
}

pub(crate) fn replace(
    path: &Path,
    write: &mut dyn FnMut(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let path = match target(path)? {
        Target::File(path) => path,
        Target::Stream(mut stream) => return write(&mut stream),
    };
    let mut replacement = Replacement::begin(path, ".tmp")?;
    write(replacement.temporary.as_file_mut())?;
    replacement.finish()
}

/// The regular file that `path` leads to, or `None` if it leads to a stream.
pub fn regular_file(path: &Path) -> Result<Option<PathBuf>> {
    // Opening a pipe would wait for its reader.
    if fs::metadata(path).is_ok_and(|meta| !meta.is_file()) {
        return Ok(None);
    }
    Ok(match target(path)? {
        Target::File(path) => Some(path),
        Target::Stream(_) => None,
    })
}

/// A new file beside the one whose place it is to take. Dropping it removes it.
pub struct Replacement {
    pub temporary: NamedTempFile,
    path: PathBuf,
}

impl Replacement {
    /// An empty file whose name starts with `prefix`, with the owner and the access rights of the one at `path`.
    pub fn begin(path: PathBuf, prefix: &str) -> Result<Self> {
        // Renaming would get around a file's write protection, so ask for it first.
        let old = match File::options().write(true).open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            old => Some(old?),
        };
        // Without an old file it is made like any other, so that the umask applies. Errors do not name it.
        let mut options = File::options();
        let options = if old.is_some() { access::private(&mut options) } else { &mut options };
        let create = |path: &Path| options.write(true).create_new(true).open(path);
        let temporary = tempfile::Builder::new().prefix(prefix).make_in(folder(&path), create)?;
        old.map_or(Ok(()), |old| access::copy(&old, temporary.as_file()))?;
        Ok(Self { temporary, path })
    }

    pub fn finish(self) -> Result<()> {
        sync(self.temporary.as_file())?;
        self.temporary.persist(&self.path).map_err(|failure| failure.error)?;
        Ok(())
    }
}

/// Waits until `file` is on its storage, as far as its file system can tell. One that has no such request, such as an SMB
/// share on macOS, is no error: the data have been handed to it all the same.
pub fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

fn is_unsupported(error: &io::Error) -> bool {
    // macOS's `ENOTTY` and `ENOTSUP`, with which it refuses `F_FULLFSYNC`, have no `ErrorKind`.
    let is_apples = cfg!(target_vendor = "apple") && matches!(error.raw_os_error(), Some(25 | 45));
    // POSIX has `fsync` fail with `EINVAL` on a file that cannot be synchronized.
    is_apples || matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput)
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Follows links one at a time: the last may dangle, and one on the way may be a descriptor.
fn target(path: &Path) -> io::Result<Target> {
    let stream = |path: &Path| -> io::Result<Target> {
        Ok(Target::Stream(Box::new(File::options().append(true).open(path)?)))
    };
    let descriptors = fs::canonicalize("/dev/fd").ok();
    let mut path = path.to_owned();
    for _ in 0..40 {
        if descriptors.is_some() && fs::canonicalize(folder(&path)).ok() == descriptors {
            return match path.file_name().and_then(|name| name.to_str()) {
                Some("1") => Ok(Target::Stream(Box::new(io::stdout().lock()))),
                Some("2") => Ok(Target::Stream(Box::new(io::stderr().lock()))),
                _ => stream(&path),
            };
        }
        match fs::symlink_metadata(&path) {
            Ok(meta) if meta.is_symlink() => path = folder(&path).join(fs::read_link(&path)?),
            Ok(meta) if !meta.is_file() => return stream(&path),
            _ => return Ok(Target::File(path)),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use rustix::io::Errno;

    use super::*;

    #[test]
    fn a_file_that_cannot_be_synchronized_is_no_error_but_a_failed_write_is() {
        let device = File::options().write(true).open("/dev/null").unwrap();
        assert!(device.sync_all().is_err() && sync(&device).is_ok());
        let errors = [Errno::NOTSUP, Errno::NOSYS, Errno::IO, Errno::NOSPC, Errno::DQUOT];
        assert_eq!(
            errors.map(|errno| is_unsupported(&errno.into())),
            [true, true, false, false, false]
        );
    }
}
