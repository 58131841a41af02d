//! `matinv pinv` and `matinv lstsq`.

use std::path::PathBuf;
use std::time::Duration;

use ndarray::Array2;
use splitinv::{Acceptance, Error, Options, Ranked, Real};

use super::system::{self, System};
use crate::input::{Input, Purpose, Reader};
use crate::labels::{self, Matching};
use crate::output::{Output, Target};
use crate::report::{Report, timed};
use crate::scalar::{Scalar, dispatch};
use crate::settings::Accepted;
use crate::{Failure, Result, console};

/// Give the pseudo-inverse of a matrix of any shape and rank
#[derive(clap::Args)]
pub(crate) struct PinvArgs {
    /// The matrix file, or - for standard input
    input: PathBuf,
    #[command(flatten)]
    pub common: Common,
}

/// Give the shortest X that minimizes the length of A·X − B, for an A of any shape and rank
#[derive(clap::Args)]
pub(crate) struct LstsqArgs {
    /// The matrix, or - for standard input
    a: PathBuf,
    /// A vector, or a matrix with a right-hand side in each column, or - for standard input
    b: PathBuf,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    matching: Matching,
}

#[derive(clap::Args)]
pub(crate) struct Common {
    #[command(flatten)]
    pub output: Output,
    /// Singular values up to this share of the largest count as zero [default: the size of rounding errors,
    /// after the columns are scaled to like sizes]
    #[arg(long, value_name = "T", value_parser = tolerance, help_heading = "Accuracy")]
    tolerance: Option<f64>,
    #[command(flatten)]
    accepted: Accepted,
    #[command(flatten)]
    pub reader: Reader,
}

fn tolerance(text: &str) -> std::result::Result<f64, &'static str> {
    let tolerance = text.parse().ok().filter(|tolerance| (0.0..1.0).contains(tolerance));
    tolerance.ok_or("expected a number from 0 to below 1")
}

/// The factors on both sides, the result, and what checks it.
const PURPOSE: Purpose = Purpose::taking(5.5);

/// Whether a row or a column is not zero, but is so small that it may count as rounding noise.
fn has_tiny_line<T: Scalar>(a: &Array2<T>) -> bool {
    let tiny = f64::MIN_POSITIVE..T::ROUNDOFF.sqrt();
    a.rows()
        .into_iter()
        .chain(a.columns())
        .any(|line| tiny.contains(&line.fold(0.0, |size, x| x.modulus().max(size))))
}

pub(crate) fn pinv(PinvArgs { input, common }: &PinvArgs) -> Result<Report> {
    common.output.check(&[input])?;
    let input = common.reader.read(input, PURPOSE)?;
    labels::require_paired(&input)?;
    let target = common.output.target(&input.contents, labels::of_inverse(&input))?;
    dispatch!(input.scalar(), invert(common, input, &target))
}

pub(crate) fn lstsq(LstsqArgs { a, b, common, matching }: &LstsqArgs) -> Result<Report> {
    let (a, b) = system::read(&common.reader, matching, &common.output, [a, b], PURPOSE)?;
    let target = common.output.target(&b.contents, labels::of_solution(&a, &b))?;
    dispatch!(a.scalar().common(b.scalar()), solve(common, a, b, &target))
}

fn invert<T: Scalar>(args: &Common, input: Input, target: &Target) -> Result<Report> {
    let (name, a) = input.into_matrix::<T>()?;
    let (outcome, time) = timed("inverting", || args.options().pinv_any_rank(&a));
    let mut found = outcome.map_err(|error| {
        args.explain::<T>(error, |options| options.pinv_any_rank(&a).is_ok()).at(name)
    })?;
    args.note_rank(&a, found.rank);
    args.output.write(target, found.x.view_mut().into_dyn())?;
    Ok(args.summary(
        Report::default().count("rows", a.nrows()).count("columns", a.ncols()),
        &found,
        time,
    ))
}

fn solve<T: Scalar>(args: &Common, a: Input, b: Input, target: &Target) -> Result<Report> {
    let system = System::<T>::new(a, b)?;
    let System { a, b, .. } = &system;
    let (outcome, time) = timed("solving", || args.options().lstsq_any_rank(a, b));
    let mut found = outcome.map_err(|error| {
        system.at_fault(error, |error| {
            args.explain::<T>(error, |options| options.lstsq_any_rank(a, b).is_ok())
        })
    })?;
    args.note_rank(a, found.rank);
    system.write(&args.output, target, &mut found.x)?;
    let shape = Report::default().count("rows", a.nrows()).count("columns", a.ncols());
    Ok(args.summary(shape.count("right_hand_sides", b.ncols()), &found, time))
}

impl Common {
    /// `succeeds` runs the command under other options, so that a tolerance of 0 is advised only if it works.
    fn explain<T: Scalar>(&self, error: Error, succeeds: impl Fn(Options) -> bool) -> Failure {
        let Error::IllConditioned { condition, .. } = error else { return error.into() };
        let failure =
            Failure::no_answer("at this tolerance, rounding errors would leave no correct digit");
        let failure = if self.tolerance != Some(0.0) && succeeds(self.options().rank_tolerance(0.0))
        {
            failure.advise("--tolerance 0 keeps the full rank, and gives a result")
        } else if condition * T::ROUNDOFF.sqrt() >= 1.0 {
            failure.advise("a larger --tolerance drops more singular values")
        } else {
            // The matrix is far from any of lower rank, so a larger tolerance would only spoil the fit.
            failure
        };
        failure.advise("--accept ill-conditioned gives the result anyway")
    }

    fn options(&self) -> Options {
        let options = self.accepted.options();
        self.tolerance.map_or(options.clone(), |tolerance| options.rank_tolerance(tolerance))
    }

    /// Tells that the rank was cut, and what would keep more of it.
    fn note_rank<T: Scalar>(&self, a: &Array2<T>, rank: usize) {
        let full = a.nrows().min(a.ncols());
        if rank == full {
            return;
        }
        let units = match self.tolerance {
            None if has_tiny_line(a) => {
                "; entries far below 1 count as rounding noise beside much larger ones, unless you pass --tolerance 0".into()
            }
            None => String::new(),
            Some(_) => match splitinv::lstsq_any_rank(a, &Array2::zeros((a.nrows(), 0))) {
                Ok(Ranked { rank: other, .. }) if other > rank => format!(
                    "; --tolerance applies in the given units, and without it the rank would be {other}"
                ),
                _ => String::new(),
            },
        };
        console::tell(
            "note",
            format_args!("the rank is {rank}, below the full rank of {full}{units}"),
        );
    }

    fn summary<T: Scalar>(&self, shape: Report, found: &Ranked<T>, time: Duration) -> Report {
        let Ranked { x, rank, report, .. } = found;
        let least_normal = f64::from(2 - T::Real::MAX_EXPONENT).exp2();
        let underflows =
            x.columns().into_iter().any(|x| x.iter().all(|x| x.modulus() < least_normal));
        if report.relative_error >= 1.0
            && self.accepted.acceptance() == Acceptance::Trusted
            && !underflows
        {
            console::tell(
                "warning",
                "the singular values decay to rounding errors with no gap: the result fits as well as any, but has no correct digit",
            );
        } else {
            self.accepted.warn::<T>(&[report]);
        }
        shape
            .count("rank", *rank)
            .word("scalar", T::SCALAR)
            .methods(&[report], crate::report::name_of)
            .time(time)
            .figure(
                "condition",
                report.condition,
                "largest singular value over the least that was kept",
            )
            .residual(report.residual)
            .accuracy::<T>(report.relative_error)
    }
}
