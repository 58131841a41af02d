//! A report: a few named fields, printed as aligned lines or as JSON.

use std::collections::BTreeSet;
use std::fmt;
use std::time::{Duration, Instant};

use serde_json::{Map, Value, json};
use splitinv::{Cause, Method, RATIO_LIMIT, Retry};

use crate::console::{self, Stream};
use crate::failure::{Result, Status};
use crate::scalar::Scalar;

/// The digits that a relative `error` leaves of those that the scalar type has.
pub fn correct_digits<T: Scalar>(error: f64) -> usize {
    -error.max(T::ROUNDOFF).log10() as usize
}

/// The name of a method that the library has chosen.
pub fn name_of(ran: Method) -> String {
    ran.name().into()
}

/// The largest `figure` of some reports.
pub fn worst(all: &[&splitinv::Report], figure: fn(&splitinv::Report) -> f64) -> f64 {
    all.iter().map(|report| figure(report)).fold(0.0, f64::max)
}

/// So many items, of which each is made only as it is printed.
type List<X> = (usize, Box<dyn Fn(usize) -> X>);

#[derive(Default)]
pub struct Report {
    /// Not `Done` when part of a batch failed.
    pub status: Status,
    /// What standard error gets beside the text, and JSON has in its own keys.
    pub note: Option<String>,
    /// Lines that are the text, in place of the fields.
    pub table: Option<List<String>>,
    lines: Vec<(&'static str, String)>,
    object: Map<String, Value>,
    arrays: Vec<(&'static str, List<Value>)>,
}

impl Report {
    /// The report on some inverses, with the worst of each figure. `name` is that of a method.
    pub fn of_inverses<T: Scalar>(
        order: usize,
        all: &[&splitinv::Report],
        name: impl Fn(Method) -> String,
        time: Duration,
    ) -> Self {
        let report = Self::default()
            .count("order", order)
            .word("scalar", T::SCALAR)
            .structures(all)
            .methods(all, name)
            .time(time);
        if all.is_empty() {
            return report;
        }
        report
            .figure("condition", worst(all, |r| r.condition), "1-norm, as given")
            .figure(
                "scaled_condition",
                worst(all, |r| r.scaled_condition),
                "1-norm, after equilibration",
            )
            .residual(worst(all, |r| r.residual))
            .accuracy::<T>(worst(all, |r| r.relative_error))
    }

    /// Adds a field that reads as `text`, and is `value` in JSON.
    pub fn field(
        mut self,
        name: &'static str,
        text: impl ToString,
        value: impl Into<Value>,
    ) -> Self {
        self.lines.push((name, text.to_string()));
        self.object.insert(name.into(), value.into());
        self
    }

    pub fn count(self, name: &'static str, count: usize) -> Self {
        self.field(name, count, count)
    }

    pub fn word(self, name: &'static str, word: impl ToString) -> Self {
        self.field(name, word.to_string(), word.to_string())
    }

    /// Adds a measured number and what it means. JSON has `null` for one that is not finite.
    pub fn figure(self, name: &'static str, figure: f64, meaning: &str) -> Self {
        self.field(name, format!("{figure:<9.2e} ({meaning})"), figure)
    }

    pub fn residual(self, residual: f64) -> Self {
        self.figure(
            "residual",
            residual,
            &format!("estimated test ratio, passes below {RATIO_LIMIT}"),
        )
    }

    /// Adds every structure that was recognized, the most blocks of a block triangular form, and the widest band.
    pub fn structures(self, reports: &[&splitinv::Report]) -> Self {
        let (mut text, blocks, band) = structures(reports);
        if blocks > 1 {
            text += &format!(", {blocks} diagonal blocks");
        }
        if let Some((lower, upper)) = band {
            text += &format!(", band of {lower} lower and {upper} upper diagonals");
        }
        self.word("structure", text).structures_in_json(reports)
    }

    /// The same in JSON alone.
    pub fn structures_in_json(self, reports: &[&splitinv::Report]) -> Self {
        let (names, blocks, band) = structures(reports);
        let band = band.map(|(lower, upper)| json!({"lower": lower, "upper": upper}));
        self.json_only("structure", names).json_only("blocks", blocks).json_only("bandwidth", band)
    }

    /// Adds how some results were obtained: every method, under its `name`, and every kind of retry.
    pub fn methods(self, reports: &[&splitinv::Report], name: impl Fn(Method) -> String) -> Self {
        let mut retries: Vec<Retry> = Vec::new();
        for report in reports {
            let new: Vec<_> =
                report.retries.iter().filter(|retry| !retries.contains(retry)).collect();
            retries.extend(new);
        }
        let methods: BTreeSet<_> = reports.iter().map(|report| name(report.method)).collect();
        let (lines, objects): (Vec<_>, Vec<_>) =
            retries.iter().map(|retry| describe(name(retry.method), retry)).unzip();
        let strassen = reports.iter().any(|report| report.used_strassen);
        let refined = reports.iter().any(|report| report.refined);
        self.word("method", listed(methods.into_iter().collect()))
            .field("strassen", if strassen { "used" } else { "not used" }, strassen)
            .field("retries", listed(lines), objects)
            .field("refined", if refined { "yes" } else { "no" }, refined)
    }

    /// Adds the estimated relative error of the result, which reads as a number of digits.
    pub fn accuracy<T: Scalar>(self, error: f64) -> Self {
        let digits = correct_digits::<T>(error);
        let text =
            format!("{digits:<9} (of the largest entries; relative error about {error:.0e})");
        self.field("correct_digits", text, digits).json_only("relative_error", error)
    }

    /// Adds a field that the text leaves out.
    pub fn json_only(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.object.insert(name.into(), value.into());
        self
    }

    pub fn time(self, time: Duration) -> Self {
        self.field("seconds", format!("{:.6}", time.as_secs_f64()), time.as_secs_f64())
    }

    /// Adds an array of `len` items to the JSON, in the place of any value with that name.
    pub fn array(
        mut self,
        name: &'static str,
        len: usize,
        item: impl Fn(usize) -> Value + 'static,
    ) -> Self {
        self.object.remove(name);
        self.arrays.push((name, (len, Box::new(item))));
        self
    }
}

/// The text, or with `{:#}` the JSON.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let after = |at, separator| if at == 0 { "" } else { separator };
        if f.alternate() {
            let object = Value::from(self.object.clone()).to_string();
            f.write_str(&object[..object.len() - 1])?;
            for (name, (len, item)) in &self.arrays {
                write!(f, ",\"{name}\":[")?;
                (0..*len).try_for_each(|at| write!(f, "{}{}", after(at, ","), item(at)))?;
                f.write_str("]")?;
            }
            return f.write_str("}");
        }
        if let Some((len, line)) = &self.table {
            return (0..*len).try_for_each(|at| write!(f, "{}{}", after(at, "\n"), line(at)));
        }
        let width = self.lines.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        let mut lines = self.lines.iter().enumerate();
        lines.try_for_each(|(at, (name, text))| {
            write!(f, "{}{name:width$}  {text}", after(at, "\n"))
        })
    }
}

/// How a report is printed.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Text,
    Json,
}

impl Style {
    pub fn of_flag(json: bool) -> Self {
        if json { Self::Json } else { Self::Text }
    }
}

/// Prints the report to `stream`, or tells of the failure, and gives the exit status.
pub fn conclude(outcome: Result<Report>, stream: Stream, style: Style) -> Status {
    let outcome = outcome.and_then(|report| {
        if style == Style::Json {
            stream.print(format_args!("{report:#}"))?;
        } else {
            stream.print(&report)?;
            report.note.iter().for_each(|note| console::tell("note", note));
        }
        Ok(report.status)
    });
    outcome.unwrap_or_else(|failure| {
        console::tell("error", &failure.message);
        if style == Style::Json {
            // The failure has been told, and there is nowhere left to tell of another.
            let _ = stream.print(json!({"error": failure.message, "status": failure.status as u8}));
        }
        failure.status
    })
}

fn structures(reports: &[&splitinv::Report]) -> (String, usize, Option<(usize, usize)>) {
    let names: BTreeSet<String> =
        reports.iter().map(|report| report.structure.name().into()).collect();
    (
        listed(names.into_iter().collect()),
        reports.iter().map(|report| report.blocks).fold(1, usize::max),
        (reports.iter().filter_map(|report| report.bandwidth))
            .map(|band| (band.lower, band.upper))
            .reduce(|a, b| (a.0.max(b.0), a.1.max(b.1))),
    )
}

fn listed(items: Vec<String>) -> String {
    if items.is_empty() { "none".into() } else { items.join(", ") }
}

fn describe(method: String, retry: &Retry) -> (String, Value) {
    let (cause, words) = match retry.cause {
        Cause::NotPositiveDefinite => ("not-positive-definite", "not positive definite"),
        Cause::Residual => ("residual", "large residual"),
        Cause::Condition => ("condition", "looked singular"),
        _ => ("other", "failed"),
    };
    let with = if retry.used_strassen { " with Strassen" } else { "" };
    let object = json!({"method": method, "strassen": retry.used_strassen, "cause": cause});
    (format!("{method}{with} ({words})"), object)
}

/// Does `work` with progress on a terminal, and times it.
pub fn timed<R>(task: &'static str, work: impl FnOnce() -> R) -> (R, Duration) {
    console::with_progress(task, |_| {
        let start = Instant::now();
        (work(), start.elapsed())
    })
}
