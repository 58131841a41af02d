//! A report: a few named fields, printed as aligned lines or as JSON.

use std::time::{Duration, Instant};

use serde_json::{Map, Value};

use crate::console;
use crate::failure::Status;
use crate::probe::RATIO_LIMIT;

#[derive(Default)]
pub(crate) struct Report {
    /// Not `Done` when part of a batch failed.
    pub status: Status,
    lines: Vec<(&'static str, String)>,
    object: Map<String, Value>,
}

impl Report {
    /// Adds a field that reads as `text`, and is `value` in JSON.
    pub(crate) fn field(
        mut self,
        name: &'static str,
        text: impl ToString,
        value: impl Into<Value>,
    ) -> Self {
        self.lines.push((name, text.to_string()));
        self.object.insert(name.into(), value.into());
        self
    }

    pub(crate) fn count(self, name: &'static str, count: usize) -> Self {
        self.field(name, count, count)
    }

    pub(crate) fn word(self, name: &'static str, word: impl ToString) -> Self {
        self.field(name, word.to_string(), word.to_string())
    }

    /// Adds a measured number and what it means. JSON has `null` for one that is not finite.
    pub(crate) fn figure(self, name: &'static str, figure: f64, meaning: &str) -> Self {
        self.field(name, format!("{figure:<9.2e} ({meaning})"), figure)
    }

    pub(crate) fn residual(self, residual: f64) -> Self {
        self.figure(
            "residual",
            residual,
            &format!("estimated test ratio, passes below {RATIO_LIMIT}"),
        )
    }

    pub(crate) fn time(self, time: Duration) -> Self {
        self.field("seconds", format!("{:.6}", time.as_secs_f64()), time.as_secs_f64())
    }

    pub(crate) fn text(&self) -> String {
        let width = self.lines.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        let lines = self.lines.iter().map(|(name, text)| format!("{name:width$}  {text}"));
        lines.collect::<Vec<_>>().join("\n")
    }

    pub(crate) fn json(&self) -> String {
        Value::from(self.object.clone()).to_string()
    }
}

/// Does `work` with progress on a terminal, and times it.
pub(crate) fn timed<R>(task: &'static str, work: impl FnOnce() -> R) -> (R, Duration) {
    console::with_progress(task, |_| {
        let start = Instant::now();
        (work(), start.elapsed())
    })
}
