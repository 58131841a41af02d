//! Markdown tables, printed a row at a time as the measurements arrive.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

/// The cell of something that was not measured or has no target.
pub(crate) const BLANK: &str = "–";

/// The columns that hold our own targets, which are left out unless they are asked for.
const TARGET_COLUMNS: [&str; 4] = ["target", "limit", "limit, MiB", "verdict"];

static SHOWS_TARGETS: AtomicBool = AtomicBool::new(false);

/// Makes every later table show its targets.
pub(crate) fn show_targets() {
    SHOWS_TARGETS.store(true, Ordering::Relaxed);
}

/// Prints a line. When nobody reads any more, the run ends.
pub(crate) fn say(line: &str) {
    if let Err(error) = writeln!(std::io::stdout(), "{line}") {
        eprintln!("error: cannot print: {error}");
        std::process::exit(1);
    }
}

pub(crate) struct Table<'a> {
    pub(crate) caption: &'a str,
    /// Heading and least width.
    pub(crate) columns: &'a [(&'a str, usize)],
}

impl Table<'_> {
    pub(crate) fn start(&self) {
        say(&format!("\n{}\n", self.caption));
        self.row(self.columns.iter().map(|(heading, _)| heading.to_string()));
        self.row(self.widths().map(|width| "-".repeat(width - 1) + ":"));
    }

    pub(crate) fn row(&self, cells: impl IntoIterator<Item = String>) {
        say(&self.line(cells));
    }

    fn line(&self, cells: impl IntoIterator<Item = String>) -> String {
        let shows_targets = SHOWS_TARGETS.load(Ordering::Relaxed);
        let padded = (cells.into_iter().zip(self.widths()).zip(self.columns))
            .filter(|(_, (heading, _))| shows_targets || !TARGET_COLUMNS.contains(heading))
            .map(|((cell, width), _)| format!("{cell:>width$}"));
        format!("| {} |", padded.collect::<Vec<_>>().join(" | "))
    }

    fn widths(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().map(|&(heading, width)| width.max(heading.chars().count()))
    }
}

/// A time to three digits.
pub(crate) fn time(seconds: Option<f64>) -> String {
    let (value, unit) = match seconds {
        None => return BLANK.into(),
        Some(seconds @ 1.0..) => (seconds, "s"),
        Some(seconds @ 1e-3..) => (seconds * 1e3, "ms"),
        Some(seconds @ 1e-6..) => (seconds * 1e6, "µs"),
        Some(seconds) => (seconds * 1e9, "ns"),
    };
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$} {unit}")
}

pub(crate) fn quotient(numerator: Option<f64>, denominator: Option<f64>) -> Option<f64> {
    Some(numerator? / denominator?)
}

#[derive(Clone, Copy)]
pub(crate) enum Target {
    AtLeast(f64),
    AtMost(f64),
}

pub(crate) fn verdict(met: bool) -> String {
    if met { "met" } else { "short" }.into()
}

/// The cells ratio, target and verdict. The ratio is rounded up against an upper bound and down
/// otherwise, so that a miss never looks met.
pub(crate) fn judge(ratio: Option<f64>, target: Option<Target>) -> [String; 3] {
    let (round, bound, met): (fn(f64) -> f64, _, _) = match target {
        Some(Target::AtLeast(least)) => {
            (f64::floor, format!("≥ {least}"), ratio.map(|r| r >= least))
        }
        Some(Target::AtMost(most)) => (f64::ceil, format!("≤ {most}"), ratio.map(|r| r <= most)),
        None => (f64::floor, BLANK.into(), None),
    };
    let ratio = ratio.map_or(BLANK.into(), |ratio| format!("{:.2}", round(ratio * 100.0) / 100.0));
    [ratio, bound, met.map_or(BLANK.into(), verdict)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_are_shown_only_when_asked_for() {
        let table = Table { caption: "", columns: &[("ratio", 0), ("target", 0), ("verdict", 0)] };
        let cells = || judge(Some(1.5), Some(Target::AtLeast(2.0)));
        assert_eq!(table.line(cells()), "|  1.50 |");
        show_targets();
        assert_eq!(table.line(cells()), "|  1.50 |    ≥ 2 |   short |");
    }

    #[test]
    fn a_near_miss_is_never_rounded_into_its_target() {
        assert_eq!(judge(Some(1.1999), Some(Target::AtLeast(1.2))), ["1.19", "≥ 1.2", "short"]);
        assert_eq!(judge(Some(1.0501), Some(Target::AtMost(1.05))), ["1.06", "≤ 1.05", "short"]);
        assert_eq!(judge(Some(1.5), Some(Target::AtLeast(1.5))), ["1.50", "≥ 1.5", "met"]);
        assert_eq!(judge(None, Some(Target::AtLeast(2.0))), [BLANK, "≥ 2", BLANK]);
    }
}
