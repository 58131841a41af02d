//! Counts the code paths that gave the results of the sweep, so that none goes untested.

use std::any::type_name;
use std::collections::BTreeMap;

use splitinv::{Factorization, Float, Path, Report, UpdatableInverse, benchmarks};
use strassen::engine::tuning::UNBLOCKED_ORDER;

/// The names of the paths, in the order in which they are tried.
pub const PATHS: [&str; 13] = [
    LANES, ADJUGATE, UNBLOCKED, BLOCKED, CHECKED, SMALL_LU, TWICE, MIXED, BAND, SMALL_PINV, GRAM,
    UPDATE, GENERAL,
];

const LANES: &str = "lanes";
const ADJUGATE: &str = "adjugate";
const UNBLOCKED: &str = "unblocked kernel";
const BLOCKED: &str = "blocked kernel";
const CHECKED: &str = "kernel, then the general check";
const SMALL_LU: &str = "LU in cache";
const TWICE: &str = "twice the precision";
const MIXED: &str = "mixed precision";
const BAND: &str = "band";
const SMALL_PINV: &str = "small pseudo-inverse";
const GRAM: &str = "Gram matrix";
const UPDATE: &str = "update";
const GENERAL: &str = "general";

/// The functions that have fast paths, each with the paths that it must reach. A member that the lanes decline
/// takes the paths of a single call.
pub const REQUIRED: [(&str, &[&str]); 23] = [
    ("inv", &[ADJUGATE, UNBLOCKED, BLOCKED, CHECKED, BAND, GENERAL]),
    ("solve", &[ADJUGATE, SMALL_LU, MIXED, BAND, GENERAL]),
    ("det", &[ADJUGATE, SMALL_LU, TWICE, BAND, GENERAL]),
    ("Factorization::solve", &[SMALL_LU, GENERAL]),
    ("Factorization::solve_h", &[SMALL_LU, GENERAL]),
    ("Factorization::det", &[SMALL_LU, GENERAL]),
    ("inv_batch", &[LANES, ADJUGATE, UNBLOCKED, BLOCKED, CHECKED, GENERAL]),
    ("solve_batch", &[LANES, ADJUGATE, SMALL_LU, GENERAL]),
    ("det_batch", &[LANES, ADJUGATE, SMALL_LU, TWICE, GENERAL]),
    ("pinv, tall", &[SMALL_PINV, GRAM, GENERAL]),
    ("pinv, wide", &[SMALL_PINV, GRAM, GENERAL]),
    ("pinv, tall and deficient", &[SMALL_PINV, GENERAL]),
    ("pinv, wide and deficient", &[SMALL_PINV, GENERAL]),
    ("lstsq, tall", &[GRAM, GENERAL]),
    ("lstsq, wide", &[GRAM, GENERAL]),
    ("lstsq, tall and deficient", &[GENERAL]),
    ("lstsq, wide and deficient", &[GENERAL]),
    ("sqr, tall", &[GRAM, GENERAL]),
    ("update", &[UPDATE, GENERAL]),
    ("replace_row", &[UPDATE, GENERAL]),
    ("replace_column", &[UPDATE, GENERAL]),
    ("push", &[UPDATE, GENERAL]),
    ("delete", &[UPDATE, GENERAL]),
];

/// How many results each function has had from each path, for each scalar.
#[derive(Clone, Debug, Default)]
pub struct Paths(BTreeMap<[&'static str; 3], usize>);

impl Paths {
    /// Counts a result of `function` for a matrix of order `n`.
    pub(super) fn add<T>(&mut self, function: &'static str, n: usize, report: &Report) {
        let path = match report.path {
            Path::Lanes => LANES,
            Path::Gram => GRAM,
            Path::SmallKernel if function.starts_with("pinv") => SMALL_PINV,
            Path::Adjugate => ADJUGATE,
            Path::SmallKernel if n <= UNBLOCKED_ORDER => UNBLOCKED,
            Path::SmallKernel => BLOCKED,
            Path::SmallKernelChecked => CHECKED,
            Path::SmallLu => SMALL_LU,
            Path::TwicePrecision => TWICE,
            Path::General if report.mixed_precision => MIXED,
            Path::General if report.bandwidth.is_some() => BAND,
            Path::General => GENERAL,
        };
        *self.0.entry([function, path, type_name::<T>()]).or_default() += 1;
    }

    /// Counts the result of `function` that is the first from these kept `factors`.
    pub(super) fn add_kept<T: Float>(
        &mut self,
        function: &'static str,
        factors: &Factorization<T>,
    ) {
        let path = if benchmarks::has_general_factors(factors) { GENERAL } else { SMALL_LU };
        *self.0.entry([function, path, type_name::<T>()]).or_default() += 1;
    }

    /// Counts the first `step` of an updated inverse.
    pub(super) fn add_step<T: Float>(&mut self, step: &'static str, f: &UpdatableInverse<T>) {
        let path = if f.refreshes() > 0 { GENERAL } else { UPDATE };
        *self.0.entry([step, path, type_name::<T>()]).or_default() += 1;
    }

    /// The results of `function` from `path`, for each scalar that has any.
    fn by_scalar(&self, function: &'static str, path: &'static str) -> impl Iterator<Item = usize> {
        self.0.iter().filter(move |(key, _)| key[..2] == [function, path]).map(|(_, &count)| count)
    }

    /// Adds the counts of `other`.
    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(&key, count)| *self.0.entry(key).or_default() += count);
    }

    /// The results of `function` from `path`.
    pub fn count(&self, function: &'static str, path: &'static str) -> usize {
        self.by_scalar(function, path).sum()
    }

    /// A fault for each required path that was never reached. LU in cache and the updates must be reached in all four floats.
    pub fn faults(&self) -> Vec<String> {
        let all = REQUIRED
            .iter()
            .flat_map(|&(function, paths)| paths.iter().map(move |&path| (function, path)));
        all.filter(|&(function, path)| {
            self.by_scalar(function, path).count()
                < if [SMALL_LU, UPDATE].contains(&path) { 4 } else { 1 }
        })
        .map(|(function, path)| format!("{function}: too few results took the path \"{path}\""))
        .collect()
    }
}
