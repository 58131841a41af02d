//! Counts the code paths that gave the results of the sweep, so that none goes untested.

use std::collections::BTreeMap;

use splitinv::{Path, Report};
use strassen::engine::tuning::UNBLOCKED_ORDER;

/// The names of the paths, in the order in which they are tried.
pub const PATHS: [&str; 11] =
    [LANES, ADJUGATE, UNBLOCKED, BLOCKED, CHECKED, TWICE, MIXED, BAND, SMALL_PINV, GRAM, GENERAL];

const LANES: &str = "lanes";
const ADJUGATE: &str = "adjugate";
const UNBLOCKED: &str = "unblocked kernel";
const BLOCKED: &str = "blocked kernel";
const CHECKED: &str = "kernel, then the general check";
const TWICE: &str = "twice the precision";
const MIXED: &str = "mixed precision";
const BAND: &str = "band";
const SMALL_PINV: &str = "small pseudo-inverse";
const GRAM: &str = "Gram matrix";
const GENERAL: &str = "general";

/// The functions that have fast paths, each with the paths that it must reach. A member that the lanes decline
/// takes the paths of a single call.
pub const REQUIRED: [(&str, &[&str]); 15] = [
    ("inv", &[ADJUGATE, UNBLOCKED, BLOCKED, CHECKED, BAND, GENERAL]),
    ("solve", &[ADJUGATE, UNBLOCKED, BLOCKED, MIXED, BAND, GENERAL]),
    ("det", &[ADJUGATE, UNBLOCKED, BLOCKED, TWICE, BAND, GENERAL]),
    ("inv_batch", &[LANES, ADJUGATE, UNBLOCKED, BLOCKED, CHECKED, GENERAL]),
    ("solve_batch", &[LANES, ADJUGATE, UNBLOCKED, BLOCKED, GENERAL]),
    ("det_batch", &[LANES, ADJUGATE, UNBLOCKED, BLOCKED, TWICE, GENERAL]),
    ("pinv, tall", &[SMALL_PINV, GRAM, GENERAL]),
    ("pinv, wide", &[SMALL_PINV, GRAM, GENERAL]),
    ("pinv, tall and deficient", &[SMALL_PINV, GENERAL]),
    ("pinv, wide and deficient", &[SMALL_PINV, GENERAL]),
    ("lstsq, tall", &[GRAM, GENERAL]),
    ("lstsq, wide", &[GRAM, GENERAL]),
    ("lstsq, tall and deficient", &[GENERAL]),
    ("lstsq, wide and deficient", &[GENERAL]),
    ("sqr, tall", &[GRAM, GENERAL]),
];

/// How many results each function has had from each path.
#[derive(Clone, Debug, Default)]
pub struct Paths(BTreeMap<(&'static str, &'static str), usize>);

impl Paths {
    /// Counts a result of `function` for a matrix of order `n`.
    pub(super) fn add(&mut self, function: &'static str, n: usize, report: &Report) {
        let path = match report.path {
            Path::Lanes => LANES,
            Path::Gram => GRAM,
            Path::SmallKernel if function.starts_with("pinv") => SMALL_PINV,
            Path::Adjugate => ADJUGATE,
            Path::SmallKernel if n <= UNBLOCKED_ORDER => UNBLOCKED,
            Path::SmallKernel => BLOCKED,
            Path::SmallKernelChecked => CHECKED,
            Path::TwicePrecision => TWICE,
            Path::General if report.mixed_precision => MIXED,
            Path::General if report.bandwidth.is_some() => BAND,
            Path::General => GENERAL,
        };
        *self.0.entry((function, path)).or_default() += 1;
    }

    /// Adds the counts of `other`.
    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(&key, count)| *self.0.entry(key).or_default() += count);
    }

    /// The results of `function` from `path`.
    pub fn count(&self, function: &'static str, path: &'static str) -> usize {
        self.0.get(&(function, path)).copied().unwrap_or(0)
    }

    /// A fault for each required path that was never reached.
    pub fn faults(&self) -> Vec<String> {
        let all = REQUIRED
            .iter()
            .flat_map(|&(function, paths)| paths.iter().map(move |&path| (function, path)));
        all.filter(|&(function, path)| self.count(function, path) == 0)
            .map(|(function, path)| format!("{function}: no result took the path \"{path}\""))
            .collect()
    }
}
