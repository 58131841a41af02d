//! Replaces a file whole, or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Result;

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
    // Renaming would get around a file's write protection, so ask for it first.
    let old = match File::options().write(true).open(&path) {
        Ok(file) => Some(file.metadata()?),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error.into()),
    };
    // Made like any new file, so that the umask applies and errors do not name it.
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let mut temporary = tempfile::Builder::new().make_in(folder(&path), create)?;
    if let Some(old) = old {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Each is kept where the user has the right to give it.
            let _ = fchown(temporary.as_file(), None, Some(old.gid()));
            let _ = fchown(temporary.as_file(), Some(old.uid()), None);
        }
        if temporary.as_file().metadata()?.permissions() != old.permissions() {
            temporary.as_file().set_permissions(old.permissions())?;
        }
    }
    write(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path).map_err(|failure| failure.error)?;
    Ok(())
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
