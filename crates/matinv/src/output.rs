//! Writing files. What can be checked is checked before the work starts.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use matio::labels::TableLabels;
use matio::{Contents, ErrorKind, Format, Kind, Text};
use ndarray::{ArrayView2, ArrayViewMutD, Axis};

use crate::paths::{is_dash, is_same_place, require_other_file};
use crate::scalar::Scalar;
use crate::settings::named;
use crate::{Failure, Result, console};

#[derive(clap::Args)]
pub(crate) struct Output {
    /// The file to write, in the format of its extension [default: standard output]
    #[arg(short, long)]
    output: Option<PathBuf>,
    /// The format to write [default: by the extension, or the text format of the input]
    #[arg(long, value_name = "FORMAT", value_parser = named::<Format>(Format::NAMES))]
    output_format: Option<Format>,
    /// Write the labels of the input's rows and columns on those of the result that belong to them
    #[arg(long)]
    keep_labels: bool,
}

/// How a result is to be written.
pub(crate) struct Target {
    format: Format,
    labels: TableLabels,
}

pub(crate) const TABLES: [Format; 3] = [Format::Csv, Format::Tsv, Format::Text];

impl Output {
    /// `None` for standard output.
    pub(crate) fn file(&self) -> Option<&Path> {
        let is_stdout = |path: &Path| {
            is_dash(path) || ["/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&path)
        };
        self.output.as_deref().filter(|path| !is_stdout(path))
    }

    fn stated_format(&self) -> Option<Format> {
        self.output_format.or_else(|| Format::from_path(self.file()?))
    }

    /// Refuses a file that is one of the `inputs`, has no format or cannot be made.
    pub(crate) fn check(&self, inputs: &[&Path]) -> Result {
        let Some(path) = self.file() else { return Ok(()) };
        require_other_file(path, inputs)?;
        let refuse = |cause: &str| Err(Failure::usage(cause).at(path.display()));
        if path.is_dir() {
            return refuse("this is a folder, and the output must be a file");
        }
        let is_device = path.exists() && !path.is_file();
        if self.stated_format().is_none() && !is_device {
            let names = Format::NAMES.join(", ");
            return refuse(&format!("the extension is none of {names}; set --output-format"));
        }
        if path.is_file()
            && let Err(error) = File::options().write(true).open(path)
        {
            return refuse(&format!("cannot write the file: {}", error.kind()));
        }
        if is_device || path.is_symlink() {
            return Ok(());
        }
        require_writable(path.parent().unwrap_or(path))
    }

    /// The output of a second matrix of the same shape, in a file at `path`.
    pub(crate) fn beside(&self, path: &Path) -> Self {
        let output_format = Format::from_path(path).or(self.output_format);
        Self { output: Some(path.into()), output_format, keep_labels: self.keep_labels }
    }

    /// [`Self::check`] for the output [`Self::beside`] this one, which must be another file.
    pub(crate) fn check_beside(&self, path: &Path, inputs: &[&Path]) -> Result {
        let other = self.beside(path);
        if other.file().is_none() || self.file().is_some_and(|own| is_same_place(own, path)) {
            return Err(Failure::usage("the result and its radii each need their own place")
                .at(path.display()));
        }
        other.check(inputs)
    }

    /// The target of an answer to `input`, which has these `labels` if they are kept.
    pub(crate) fn target(&self, input: &Contents, labels: TableLabels) -> Result<Target> {
        let format = self.stated_format().unwrap_or(match input.format {
            Format::Npy if input.kind != Kind::Stack => Format::Text,
            Format::MatrixMarket if self.keep_labels => Format::Text,
            format => format,
        });
        if input.kind == Kind::Stack && format != Format::Npy {
            return Err(Failure::usage(format!("a batch needs the format npy, not {format}")));
        }
        if format == Format::Npy && self.file().is_none() && io::stdout().is_terminal() {
            return Err(Failure::usage("npy is a binary format").advise("name a file with -o"));
        }
        self.labelled(format, labels)
    }

    /// The same for an exact answer, which only `formats` can hold.
    pub(crate) fn exact_target(
        &self,
        input: &Contents,
        labels: TableLabels,
        formats: &[Format],
    ) -> Result<Target> {
        let formats = if self.keep_labels { &TABLES } else { formats };
        let own = Some(input.format).filter(|format| formats.contains(format));
        match self.stated_format().or(own).unwrap_or(Format::Text) {
            format if formats.contains(&format) => self.labelled(format, labels),
            format => Err(cannot_hold("this exact answer", format, formats)),
        }
    }

    fn labelled(&self, format: Format, labels: TableLabels) -> Result<Target> {
        if !self.keep_labels {
            return Ok(Target { format, labels: TableLabels::default() });
        }
        if !TABLES.contains(&format) {
            return Err(cannot_hold("labels", format, &TABLES));
        }
        if labels.iter().all(|axis| axis.lines.is_empty()) {
            console::tell("note", "the input has no labels that belong to the result");
        }
        Ok(Target { format, labels })
    }

    pub(crate) fn write<T: Scalar>(&self, target: &Target, array: ArrayViewMutD<T>) -> Result {
        let array = tidy(array);
        // Only a vector or a matrix has labels, or is written as text.
        let column =
            if array.ndim() == 1 { array.view().insert_axis(Axis(1)) } else { array.view() };
        match column.into_dimensionality().ok().filter(|_| target.format != Format::Npy) {
            Some(matrix) => self.write_text(target, Text::of_floats(matrix, &target.labels)),
            None => self.send(
                target.format,
                |options, path| options.write(path, &array),
                |options, stream| options.write_to(stream, target.format, &array),
            ),
        }
    }

    pub(crate) fn write_exactly(&self, target: &Target, x: ArrayView2<impl Display>) -> Result {
        self.write_text(target, Text::exact(x, &target.labels))
    }

    fn write_text<X>(&self, &Target { format, .. }: &Target, text: Text<X>) -> Result {
        self.send(
            format,
            |options, path| text.write(options, path),
            |options, stream| text.write_to(options, stream, format),
        )
    }

    fn send(
        &self,
        format: Format,
        to_file: impl FnOnce(&matio::Options, &Path) -> matio::Result<()>,
        to_stream: impl FnOnce(&matio::Options, &mut dyn io::Write) -> matio::Result<()>,
    ) -> Result {
        match self.file() {
            Some(path) => tracked(format, |options| to_file(options, path)),
            None => unless_closed(to_stream(&matio::Options::new(), &mut io::stdout().lock()))
                .map_err(|failure| failure.at("standard output")),
        }
    }
}

fn cannot_hold(what: &str, format: Format, formats: &[Format]) -> Failure {
    let names = Vec::from_iter(formats.iter().map(Format::to_string)).join(", ");
    Failure::usage(format!("{what} cannot be written as {format}"))
        .advise(&format!("write one of {names}"))
}

/// Refuses a folder in which no file can be made.
pub(crate) fn require_writable(folder: &Path) -> Result {
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    tempfile::tempfile_in(folder).map(drop).map_err(|error| {
        Failure::usage(format!("cannot write in the folder {}: {}", folder.display(), error.kind()))
    })
}

pub(crate) fn write_file<T: Scalar>(
    file: &mut File,
    format: Format,
    array: ArrayViewMutD<T>,
) -> Result {
    tracked(format, |options| options.write_to(file as &mut dyn io::Write, format, &tidy(array)))
}

/// Writes a file, with progress on a terminal.
fn tracked(format: Format, write: impl FnOnce(&matio::Options) -> matio::Result<()>) -> Result {
    unless_closed(console::with_progress("writing", |bar| {
        write(&console::tracked(matio::Options::new().format(format), bar))
    }))
}

/// Turns −0 into 0: the sign of a computed zero means nothing.
fn tidy<T: Scalar>(mut array: ArrayViewMutD<T>) -> ArrayViewMutD<T> {
    array.mapv_inplace(|x| x + T::zero());
    array
}

/// A reader that leaves early, as `head` does, has all that it wants.
fn unless_closed(written: matio::Result<()>) -> Result {
    written.or_else(|error| match error.kind() {
        ErrorKind::Io(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        _ => Err(error.into()),
    })
}
