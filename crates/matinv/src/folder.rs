//! The folder that `matinv factor` writes. It never holds factors of two matrices, and loses no other file.

use std::fs;
use std::path::{Path, PathBuf};

use matio::Format;
use matio::output::Replacement;
use ndarray::Array2;

use crate::output::write_file;
use crate::paths::require_other_file;
use crate::scalar::Scalar;
use crate::{Failure, Result};

/// The letters that name the files of SKUL and of SQR, in the order in which they are written.
pub(crate) const SKUL: &str = "LUSKP";
pub(crate) const SQR: &str = "QRS";

pub(crate) struct Folder<'a> {
    path: &'a Path,
    format: Format,
    /// The files that are to be written, and those of the earlier set that they replace.
    files: Vec<PathBuf>,
    earlier: Vec<PathBuf>,
}

impl<'a> Folder<'a> {
    /// Refuses to replace `input`, or any file but those of an earlier set that the folder holds alone.
    pub(crate) fn new(path: &'a Path, letters: &str, format: Format, input: &Path) -> Result<Self> {
        let set = |letters: &str, format: &str| {
            Vec::from_iter(letters.chars().map(|letter| path.join(format!("{letter}.{format}"))))
        };
        let entries = fs::read_dir(path).into_iter().flatten().flatten();
        let shown = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        let held = Vec::from_iter(shown.map(|entry| entry.path()));
        let is_held = |file: &PathBuf| held.contains(file) && file.is_file() && !file.is_symlink();
        let mut sets =
            Format::NAMES.iter().flat_map(|format| [set(SKUL, format), set(SQR, format)]);
        let earlier =
            sets.find(|set| set.len() == held.len() && set.iter().all(is_held)).unwrap_or_default();
        let files = set(letters, &format.to_string());
        files.iter().chain(&earlier).try_for_each(|file| require_other_file(file, &[input]))?;
        match files.iter().find(|file| earlier.is_empty() && file.symlink_metadata().is_ok()) {
            Some(file) => {
                let cause = "the file exists, and the folder holds more or less than an earlier set of factors";
                Err(Failure::usage(cause).at(file.display()).advise("name another folder with -o"))
            }
            None => Ok(Self { path, format, files, earlier }),
        }
    }

    /// Writes all `matrices` beside the earlier set. Only then is that removed, and are they given their names.
    pub(crate) fn write<T: Scalar>(self, matrices: Vec<Array2<T>>) -> Result<Vec<String>> {
        let fault = |path: &Path, error: matio::Error| Failure::from(error.in_file(path));
        fs::create_dir_all(self.path).map_err(|error| fault(self.path, error.into()))?;
        let mut staged = Vec::new();
        for (file, mut matrix) in self.files.iter().zip(matrices) {
            let mut new =
                Replacement::begin(file.clone(), ".tmp").map_err(|error| fault(file, error))?;
            let written =
                write_file(new.temporary.as_file_mut(), self.format, matrix.view_mut().into_dyn());
            written.map_err(|failure| failure.at(file.display()))?;
            // A full disk may show only here, and must do so while the earlier set is whole.
            matio::output::sync(new.temporary.as_file())
                .map_err(|error| fault(file, error.into()))?;
            staged.push(new);
        }
        // Removing a file would get around its write protection.
        for file in &self.earlier {
            fs::File::options()
                .write(true)
                .open(file)
                .map_err(|error| fault(file, error.into()))?;
        }
        for file in &self.earlier {
            fs::remove_file(file).map_err(|error| fault(file, error.into()))?;
        }
        for (file, new) in self.files.iter().zip(staged) {
            new.finish().map_err(|error| fault(file, error))?;
        }
        Ok(self.files.iter().map(|file| file.display().to_string()).collect())
    }
}
