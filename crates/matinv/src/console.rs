//! Messages and progress. Nothing here panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::{Failure, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Stream {
    Stdout,
    Stderr,
}

impl Stream {
    /// Prints a line. It is no failure if the reader has left.
    pub fn print(self, text: impl Display) -> Result {
        let mut stream: io::BufWriter<Box<dyn Write>> = io::BufWriter::new(match self {
            Self::Stdout => Box::new(io::stdout()),
            Self::Stderr => Box::new(io::stderr()),
        });
        match writeln!(stream, "{text}").and_then(|()| stream.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Failure::usage(format!("cannot print the report: {error}")))
            }
            _ => Ok(()),
        }
    }
}

/// Prints a note, a warning or an error, if standard error takes it.
pub fn tell(level: &str, message: impl Display) {
    let _ = Stream::Stderr.print(format_args!("{level}: {message}"));
}

/// Runs `work` under a line that shows the time, and the share done if `work` sets a length.
/// The line is drawn only on a terminal, and is gone afterwards.
pub fn with_progress<R>(task: &'static str, work: impl FnOnce(&ProgressBar) -> R) -> R {
    let bar = ProgressBar::no_length().with_message(task);
    if !bar.is_hidden() {
        let style = ProgressStyle::with_template("{spinner} {msg} {elapsed}{share}")
            .expect("the template is valid")
            .with_key("share", |state: &indicatif::ProgressState, to: &mut dyn std::fmt::Write| {
                if state.len().is_some() {
                    let _ = write!(to, " {:.0}%", 100.0 * state.fraction());
                }
            });
        bar.set_style(style);
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    let result = work(&bar);
    bar.finish_and_clear();
    result
}

/// Makes `options` show on `bar` how far a file has got.
pub fn tracked(options: matio::Options, bar: &ProgressBar) -> matio::Options {
    let bar = bar.clone();
    options.progress(move |done, total| {
        total.inspect(|&total| bar.set_length(total));
        bar.set_position(done);
    })
}
