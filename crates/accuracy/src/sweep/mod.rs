//! Seeded small matrices through every function that inverts or solves, against exact rational arithmetic.

mod case;
mod closed_form;
mod exact;
mod factorizations;
mod families;
mod functions;
pub mod paths;
pub mod regressions;
mod structure;
mod updates;

use std::collections::BTreeMap;

use matcore::{Complex, Error, Float};
use ndarray::Array2;
use rayon::prelude::*;
use splitinv::Report;

use case::Case;
pub use families::Family;
use functions::{Outcome, Reach, Trial, estimated};
use paths::Paths;
pub use structure::Promises;

/// How many times its own estimate the error of a result may be.
pub const ERROR_FACTOR: f64 = 10.0;

/// The largest estimate that a result may have.
const ESTIMATE_LIMIT: f64 = 0.125;

/// The orders in which half of the matrices are embedded: the last of the lanes of a batch, past one tile, past the order from
/// which `inv_into` gives up its matrix, the last of one panel, one at which the blocked kernel gets its block triangular form
/// from single words, and one between the lanes and that kernel.
const ORDERS: [usize; 7] = [12, 40, 70, 70, 8, 28, 16];

/// One matrix in this many is also made into a band matrix of this order. The share is coprime to the four scalars.
const BAND_SHARE: u64 = 61;
const BAND_ORDER: usize = 264;

/// What became of the matrices of one family.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// The results that were compared with exact ones.
    pub results: usize,
    /// The largest error.
    pub largest_error: f64,
    /// The largest quotient of an error and its estimate.
    pub largest_factor: f64,
    /// For each function that is meant for the family, how many nonsingular matrices it refused, and how many it got.
    pub refusals: BTreeMap<&'static str, (usize, usize)>,
    /// The code paths that gave the results.
    pub paths: Paths,
    /// Each broken promise, with the seed that shows it.
    pub faults: Vec<String>,
}

impl Tally {
    /// The function that refused the largest share, and that share.
    pub fn most_refused(&self) -> Option<(&'static str, f64)> {
        let shares = self
            .refusals
            .iter()
            .map(|(&function, &(refused, all))| (function, refused as f64 / all as f64));
        shares.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn merged(mut self, other: Self) -> Self {
        self.results += other.results;
        self.largest_error = self.largest_error.max(other.largest_error);
        self.largest_factor = self.largest_factor.max(other.largest_factor);
        for (function, (refused, all)) in other.refusals {
            let counts = self.refusals.entry(function).or_default();
            *counts = (counts.0 + refused, counts.1 + all);
        }
        self.paths.merge(&other.paths);
        self.faults.extend(other.faults);
        self
    }

    fn add<T: Float>(
        &mut self,
        family: Family,
        seed: u64,
        case: &Case<T>,
        run: impl FnOnce(&mut Trial<T>),
    ) {
        let mut trial = Trial::new(case);
        run(&mut trial);
        self.paths.merge(&trial.paths);
        for (function, reach, outcome) in trial.outcomes {
            let is_meant = match reach {
                Reach::All => true,
                Reach::Unscaled(axis) => !family.is_scaled_along(axis),
                Reach::Some => false,
            };
            if is_meant && case.exact.is_some() {
                let counts = self.refusals.entry(function).or_default();
                *counts =
                    (counts.0 + usize::from(matches!(outcome, Outcome::Refused)), counts.1 + 1);
            }
            let fault = match outcome {
                Outcome::Refused => continue,
                Outcome::Unfounded => "it accepted a singular matrix".into(),
                Outcome::Broken(fault) => fault,
                Outcome::Result { error, estimate } => {
                    self.results += 1;
                    self.largest_error = self.largest_error.max(error);
                    self.largest_factor = self.largest_factor.max(error / estimate);
                    if error <= ERROR_FACTOR * estimate && estimate <= ESTIMATE_LIMIT {
                        continue;
                    }
                    format!("error {error:.1e}, estimate {estimate:.1e}")
                }
            };
            let (scalar, shape) = (std::any::type_name::<T>(), case.a.dim());
            self.faults
                .push(format!("{family:?}, seed {seed}, {scalar}, {shape:?}, {function}: {fault}"));
        }
    }
}

fn source(family: Family, seed: u64) -> fastrand::Rng {
    fastrand::Rng::with_seed((seed << 4) + family as u64)
}

fn one<T: Float>(family: Family, seed: u64) -> Tally {
    let (mut rng, mut tally) = (source(family, seed), Tally::default());
    if family == Family::AnyRank {
        let (case, rank, dependent) = Case::<T>::of_any_rank(&mut rng);
        tally.add(family, seed, &case, |trial| {
            trial.any_rank(Some(rank));
            trial.dependent_columns(&dependent);
        });
        return tally;
    }
    if seed.is_multiple_of(BAND_SHARE) {
        let mut rng = source(family, seed);
        let case = Case::<T>::draw(family, &mut rng).in_band(BAND_ORDER, &mut rng);
        tally.add(family, seed, &case, |trial| trial.by_structure());
    }
    let mut case = Case::<T>::draw(family, &mut rng);
    if rng.bool() {
        case = case.embedded(ORDERS[rng.usize(..ORDERS.len())], &mut rng);
    } else {
        tally.add(family, seed, &case.tall(&mut rng), |trial| trial.tall());
    }
    tally.add(family, seed, &case, |trial| trial.square());
    tally
}

/// Tries a matrix of `family` for each seed. The four float types take turns.
pub fn run(family: Family, seeds: std::ops::Range<u64>) -> Tally {
    let scalars = [one::<f64>, one::<f32>, one::<Complex<f64>>, one::<Complex<f32>>];
    let tallies = seeds.into_par_iter().map(|seed| scalars[seed as usize % 4](family, seed));
    tallies.reduce(Tally::default, Tally::merged)
}

/// Tries only `invert`, on a square matrix of `family` for each seed, in order and on this thread.
pub fn run_with<T: Float>(
    family: Family,
    seeds: std::ops::Range<u64>,
    invert: impl Fn(&Array2<T>) -> Result<(Array2<T>, Report), Error>,
) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        let mut rng = source(family, seed);
        let mut case = Case::<T>::draw(family, &mut rng);
        if rng.bool() {
            case = case.embedded(ORDERS[rng.usize(..2)], &mut rng);
        }
        let inverse = estimated(invert(&case.a));
        tally.add(family, seed, &case, |trial| trial.inverse(("inv", Reach::All), &inverse));
    }
    tally
}
