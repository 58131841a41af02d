//! Operation counts: the library's generic code on a counting scalar, beside the paper's formulas.
//!
//! An addition, a subtraction, a multiplication and a reciprocal each count one. A change of sign
//! and a move count nothing. Recursions end at order m = 16, as in the paper.

mod formulas;
mod measure;
mod scalar;
mod subjects;

use std::fmt;

pub use subjects::tables;

/// A count, or why the library refused its input or gave a wrong result.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The order at which recursions end.
const BASE: usize = 16;

/// n to the power log₂ 7.
pub fn strassen_power(n: usize) -> f64 {
    (n as f64).powf(7f64.log2())
}

/// Where a row of numbers comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// A run of the library.
    Measured,
    /// A formula that must equal the measurement in the row above.
    Exact,
    /// Any other formula.
    Formula,
    /// A recurrence of the paper whose terms are measured.
    MeasuredTerms,
}

/// Counts of one kind, by order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// What is counted.
    pub label: String,
    /// How.
    pub source: Source,
    /// Pairs of order and count, for the first orders of the table.
    pub counts: Vec<(usize, f64)>,
}

impl Row {
    /// The least-squares slope of log count against log order, over the last three orders.
    pub fn exponent(&self) -> f64 {
        let last = &self.counts[self.counts.len().saturating_sub(3)..];
        let mean = last.iter().map(|&(n, _)| (n as f64).ln()).sum::<f64>() / last.len() as f64;
        let points = || last.iter().map(|&(n, count)| ((n as f64).ln() - mean, count.ln()));
        points().map(|(x, y)| x * y).sum::<f64>() / points().map(|(x, _)| x * x).sum::<f64>()
    }
}

/// The measurements and formulas of one algorithm. It prints as Markdown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// The algorithm.
    pub title: &'static str,
    /// Why the measurements differ from the paper.
    pub note: String,
    /// Its rows.
    pub rows: Vec<Row>,
    orders: Vec<usize>,
    /// The next rows skip the orders above this.
    reach: usize,
}

impl Table {
    /// A sentence for each [`Source::Exact`] row that differs from its measurement.
    pub fn mismatches(&self) -> impl Iterator<Item = String> {
        let pairs = self.rows.iter().zip(&self.rows[1..]);
        pairs.filter(|(above, row)| row.source == Source::Exact && row.counts != above.counts).map(
            |(above, row)| {
                let (title, label) = (self.title, &row.label);
                format!("{title}: measured {:?}, but {label} gives {:?}", above.counts, row.counts)
            },
        )
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "### {}\n\n| {:33} | {:14} |", self.title, "", "source")?;
        self.orders.iter().try_for_each(|n| write!(f, " {:>10} |", format!("n = {n}")))?;
        write!(f, " exponent |\n| {:-<33} | {:-<14} |", "", "")?;
        writeln!(f, "{} -------: |", " ---------: |".repeat(self.orders.len()))?;
        for row in &self.rows {
            let source = match row.source {
                Source::Measured => "measured",
                Source::Exact | Source::Formula => "formula",
                Source::MeasuredTerms => "measured terms",
            };
            write!(f, "| {:33} | {source:14} |", row.label)?;
            for place in 0..self.orders.len() {
                match row.counts.get(place) {
                    Some((_, count)) => write!(f, " {count:10.0} |")?,
                    None => write!(f, " {:>10} |", "skipped")?,
                }
            }
            writeln!(f, " {:8.2} |", row.exponent())?;
        }
        writeln!(f, "\n{}", self.note)
    }
}
