//! Regressions and matrices of one sign, through every function that reports an error.
//!
//! Beside the promises of the sweep, an estimate must be sharp, and no problem of full rank may be refused
//! of which plain QR on the column-scaled matrix gets three digits.

use std::collections::BTreeMap;

use fastrand::Rng;
use matcore::internal::{column_shifts, negated, scale_exactly};
use matcore::{Complex, Float, norm1};
use ndarray::{Array1, Array2, Axis, concatenate};
use num_complex::Complex64;
use rayon::prelude::*;

use super::case::{self, Case};
use super::closed_form::two_valued;
use super::exact::Dyadic;
use super::families::{integers, narrow, widen};
use super::functions::{Outcome, Trial, by_columns, error_of, error_of_logarithm};
use super::{ERROR_FACTOR, ESTIMATE_LIMIT};

/// A problem may be refused only if column-scaled QR errs by more than this.
const THREE_DIGITS: f64 = 1e-3;

/// A kind of problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// All entries are equal, in any shape.
    Constant,
    /// One value on the diagonal and a slightly smaller one elsewhere, in half the cases with the rows rolled.
    Equicorrelation,
    /// Tall matrices of two values, and positive ones whose entries are all close to one value.
    OneSigned,
    /// The powers of x on [0, 1] or [−9, −3], of calendar years, or of Unix timestamps.
    Polynomial,
    /// Columns whose sizes span up to 24 decades, or 10 in single precision.
    Units,
    /// Columns whose sizes span up to 10 decades, or 3, of which some are combinations of others.
    DependentUnits,
    /// A residual of up to 1/ε times the fit, at condition numbers up to ε^(−1/2).
    LargeResidual,
}

impl Family {
    /// All of them.
    pub const ALL: [Self; 7] = [
        Self::Constant,
        Self::Equicorrelation,
        Self::OneSigned,
        Self::Polynomial,
        Self::Units,
        Self::DependentUnits,
        Self::LargeResidual,
    ];

    /// Whether its answers have closed forms, so that it can be tried at any order.
    pub fn has_large_orders(self) -> bool {
        matches!(self, Self::Constant | Self::Equicorrelation | Self::OneSigned)
    }

    /// A problem and its rank. Without an `order`, it is small.
    fn draw<T: Float>(self, order: Option<usize>, rng: &mut Rng) -> (Case<T>, usize) {
        let (is_double, n) = (T::ROUNDOFF < 1e-10, order.unwrap_or_else(|| rng.usize(2..=40)));
        let value = [1.0, 0.1, 0.5 + rng.f64()][rng.usize(..3)];
        // The condition number, about n/δ, goes up to 1/(2ε).
        let diagonal = value * (1.0 + (2.0 * n as f64 * T::ROUNDOFF).powf(rng.f64().sqrt()));
        let (width, extra) = (rng.usize(2..=7), [0, 1, 10, 60][rng.usize(..4)]);
        let uniform = |rng: &mut Rng, m, n| {
            let mut part = || 2.0 * rng.f64() - 1.0;
            Array2::from_shape_simple_fn((m, n), || Complex64::new(part(), part()))
        };
        let a = match self {
            Self::Constant => {
                let shapes = [(n, n), (n, n * 7 / 10), (n / 2, n), (n, 1), (1, n)];
                return (two_valued(shapes[rng.usize(..5)], [value; 2], 0, rng), 1);
            }
            Self::Equicorrelation => {
                return (two_valued((n, n), [diagonal, value], rng.usize(..2), rng), n);
            }
            Self::OneSigned if order.is_some() || rng.bool() => {
                let width = [2, n / 2, n - 1][rng.usize(..3)].clamp(1, n - 1);
                return (two_valued((n, width), [diagonal, value], 0, rng), width);
            }
            Self::OneSigned => {
                let scatter = T::ROUNDOFF.powf(0.8 * rng.f64());
                uniform(rng, width + extra, width).mapv(|x| value + 0.09 * scatter * x)
            }
            Self::Polynomial => {
                let ranges = [(0.0, 1.0, 10), (-9.0, 6.0, 10), (1950.0, 70.0, 4), (1.7e9, 1e7, 2)];
                let (start, span, degree) = ranges[rng.usize(..4)];
                let n = rng.usize(2..=if is_double { degree } else { degree / 2 } + 1);
                let x = |i| start + span * i as f64 / (n + extra) as f64;
                Array2::from_shape_fn((n + extra, n), |(i, j)| x(i).powi(j as i32).into())
            }
            Self::Units => {
                let decades = if is_double { 24.0 } else { 10.0 } * rng.f64();
                let unit = |_| Complex64::from(10f64.powf(decades * (rng.f64() - 0.5)));
                let units = Array1::from_shape_fn(width, unit);
                uniform(rng, width + extra, width) * units
            }
            Self::DependentUnits => return dependent(rng, if is_double { 33 } else { 10 }),
            Self::LargeResidual => {
                let mut a = uniform(rng, width + extra.max(1), width);
                let gap = T::ROUNDOFF.powf(0.5 * rng.f64());
                let near = &a.column(0) + &a.column(1).mapv(|x| gap * x);
                a.column_mut(1).assign(&near);
                a
            }
        };
        let a = a.mapv(narrow::<T>);
        let Some(solved) = case::inverse(&a) else { return self.draw(order, rng) };
        let ((m, n), wide) = (a.dim(), a.mapv(widen));
        // In the fit, every column counts about alike.
        let sizes = wide.map_axis(Axis(0), |column| Complex64::from(column[m - 1].norm()));
        let fit = (&wide / &sizes).dot(&uniform(rng, n, 1));
        let mut noise = uniform(rng, m, 1).mapv(narrow::<T>).mapv(widen);
        let mut size = T::ROUNDOFF.powf(rng.f64());
        if self == Self::LargeResidual {
            noise = &noise - wide.dot(&solved.0.times(&Dyadic::of(&noise)));
            size = size.recip();
        }
        let other = if self == Self::LargeResidual { noise.clone() } else { uniform(rng, m, 1) };
        let b = concatenate![Axis(1), fit + noise.mapv(|x| size * x), other].mapv(narrow);
        (Case::with_rhs(a, b, Some(solved)), n)
    }
}

/// A product F·G of integers in any shape, whose columns are scaled by powers of two up to 2^`digits`.
fn dependent<T: Float>(rng: &mut Rng, digits: i32) -> (Case<T>, usize) {
    let n = rng.usize(2..=7);
    let rank = rng.usize(1..n);
    let m = rank + [0, 1, 10][rng.usize(..3)];
    let units = Array1::from_shape_fn(n, |_| Complex64::from(2f64.powi(rng.i32(0..=digits))));
    let (f, g) = (integers::<T>(rng, m, rank), integers::<T>(rng, rank, n) * units);
    let Some(solved) = case::pseudo_inverse(&f, &g) else { return dependent(rng, digits) };
    let b = integers::<T>(rng, m, 2).mapv(narrow);
    (Case::with_rhs(f.dot(&g).mapv(narrow), b, Some(solved)), rank)
}

/// The error with which plain QR on the column-scaled matrix does the job of `function`.
fn error_of_qr<T: Float>(function: &str, Case { a, b, exact }: &Case<T>) -> Option<f64> {
    let (exact, none) = (exact.as_ref()?, vec![0; a.nrows().max(b.ncols())]);
    let (mut scaled, shifts) = (a.clone(), column_shifts(a.view(), &none));
    scale_exactly(scaled.view_mut(), &none[..a.nrows()], &shifts);
    let qr = factor::Options::new().check_condition(false).qr(&scaled).ok()?;
    // If rounding the entries could change the answer entirely, QR is right only by the accident of exact steps.
    // The functions for square matrices allow for several rounding errors in each entry.
    let is_fit = function.contains("lstsq") || function.contains("pinv") || !a.is_square();
    if norm1(&scaled) * norm1(&qr.inv().ok()?) * T::ROUNDOFF
        >= if is_fit { 0.5 } else { 1.0 / 32.0 }
    {
        return None;
    }
    let unscaled = |mut x: Array2<T>| {
        let width = x.ncols();
        scale_exactly(x.view_mut(), &shifts, &none[..width]);
        x
    };
    Some(if function.contains("det") {
        let ((sign, ln), power) = (qr.sln_det().ok()?, negated(&shifts).iter().sum::<i32>());
        error_of_logarithm((sign, ln + f64::from(power) * std::f64::consts::LN_2), exact.det)
    } else if function.contains("solve") || function.contains("lstsq") {
        by_columns(&unscaled(qr.solve(b).ok()?), &exact.solution)
    } else {
        error_of(&unscaled(qr.inv().ok()?), &exact.inverse, 0.0)
    })
}

/// What became of the problems of one family.
#[derive(Debug, Default)]
pub struct Tally {
    /// The results that were compared with exact ones.
    pub results: usize,
    /// The refusals.
    pub refused: usize,
    /// The largest quotient of an error and its estimate, and the function that gave it.
    pub largest_factor: (f64, &'static str),
    /// For each function, each estimate of a full-rank result over its error, or over ε if that is more.
    pub overestimates: BTreeMap<&'static str, Vec<f64>>,
    /// Each broken promise, with the seed that shows it.
    pub faults: Vec<String>,
}

impl Tally {
    /// The tally of both.
    #[must_use]
    pub fn merged(mut self, other: Self) -> Self {
        (self.results, self.refused) = (self.results + other.results, self.refused + other.refused);
        if other.largest_factor > self.largest_factor {
            self.largest_factor = other.largest_factor;
        }
        for (function, more) in other.overestimates {
            self.overestimates.entry(function).or_default().extend(more);
        }
        self.faults.extend(other.faults);
        self
    }

    /// The median overestimate of each function.
    pub fn medians(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.overestimates.iter().map(|(&function, all)| (function, median(all.clone())))
    }

    /// The median overestimate of all functions together.
    pub fn median(&self) -> f64 {
        median(self.overestimates.values().flatten().copied().collect())
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

fn one<T: Float>(family: Family, order: Option<usize>, seed: u64) -> Tally {
    let (case, rank) = family.draw::<T>(order, &mut Rng::with_seed(seed << 4 | family as u64));
    let mut trial = Trial::new(&case);
    trial.with_reports(rank);
    let (mut tally, (m, n)) = (Tally::default(), case.a.dim());
    for (function, _, outcome) in trial.outcomes {
        let fault = match outcome {
            // Kept factors report no error, and so promise only a correct digit.
            Outcome::Result { error, .. } if function == "Factorization::solve" => {
                (error > ESTIMATE_LIMIT).then(|| format!("error {error:.1e}"))
            }
            Outcome::Result { error, estimate } => {
                tally.results += 1;
                if error / estimate > tally.largest_factor.0 {
                    tally.largest_factor = (error / estimate, function);
                }
                if rank == m.min(n) {
                    let all = tally.overestimates.entry(function).or_default();
                    all.push(estimate / error.max(T::ROUNDOFF));
                }
                (!(error <= ERROR_FACTOR * estimate && estimate <= ESTIMATE_LIMIT))
                    .then(|| format!("error {error:.1e}, estimate {estimate:.1e}"))
            }
            Outcome::Refused => {
                tally.refused += 1;
                match function {
                    // SKUL scales only the rows.
                    "skul" if family == Family::Units || family == Family::Polynomial => None,
                    _ if rank < n => Some("it refused a matrix of clear rank".into()),
                    _ => error_of_qr(function, &case)
                        .filter(|&error| error <= THREE_DIGITS)
                        .map(|error| format!("it refused where QR errs by {error:.1e}")),
                }
            }
            Outcome::Unfounded => Some("it accepted a singular matrix".into()),
            Outcome::Broken(fault) => Some(fault),
        };
        let scalar = std::any::type_name::<T>();
        let place = format!("{family:?}, seed {seed}, {scalar}, {m}×{n}, {function}");
        tally.faults.extend(fault.map(|fault| format!("{place}: {fault}")));
    }
    tally
}

/// Tries a problem of `family` for each seed, of this `order` if one is given. The four float types take
/// turns, or above order 300 the two real ones.
pub fn run(family: Family, order: Option<usize>, seeds: std::ops::Range<u64>) -> Tally {
    let scalars = [one::<f64>, one::<f32>, one::<Complex<f64>>, one::<Complex<f32>>];
    let count = if order.is_some_and(|n| n > 300) { 2 } else { 4 };
    let tallies =
        seeds.into_par_iter().map(|seed| scalars[seed as usize % count](family, order, seed));
    tallies.reduce(Tally::default, Tally::merged)
}
