//! `matinv solve`.

use std::path::PathBuf;
use std::time::Duration;

use matio::Kind;
use ndarray::{Array3, Axis, Ix3};
use splitinv::{Error, Options, Precision};

use super::system::{self, System};
use crate::exact::Exact;
use crate::input::{Input, Purpose, Reader};
use crate::labels::{self, Matching};
use crate::output::{Output, Target};
use crate::report::{Report, timed, worst};
use crate::scalar::{Scalar, dispatch};
use crate::settings::Settings;
use crate::structure::Structure;
use crate::verified::Verified;
use crate::{Failure, Result, batch, hints};

/// Solve A·X = B, also for each matrix of a three-dimensional .npy
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The square matrix or a stack of them, or - for standard input
    a: PathBuf,
    /// A vector, or a matrix with a right-hand side in each column, or - for standard input. For a
    /// stack: one vector for all, a row for each member, or a stack
    b: PathBuf,
    #[command(flatten)]
    pub output: Output,
    /// What is known about A
    #[arg(long, value_enum, default_value_t)]
    structure: Structure,
    #[command(flatten)]
    settings: Settings,
    /// Never factor a large system in single precision, from which its solution would be refined
    #[arg(long, help_heading = "Accuracy")]
    full_precision: bool,
    #[command(flatten)]
    exact: Exact,
    #[command(flatten)]
    verified: Verified,
    #[command(flatten)]
    pub reader: Reader,
    #[command(flatten)]
    matching: Matching,
}

impl Args {
    fn options(&self) -> Options {
        let precision = if self.full_precision { Precision::Full } else { Precision::Auto };
        self.settings.options().structure(self.structure.into()).precision(precision)
    }
}

pub(crate) fn run(args: &Args) -> Result<Report> {
    let purpose =
        args.exact.purpose(Purpose::taking(2.0).with(args.structure).square(Some("lstsq")))?;
    let purpose = args.verified.purpose(purpose, &args.output, &[&args.a, &args.b])?;
    let (a, b) =
        system::read(&args.reader, &args.matching, &args.output, [&args.a, &args.b], purpose)?;
    if args.exact.is_wanted() {
        return args.exact.solve(a, b, args.structure, &args.output);
    }
    if args.verified.verified {
        return args.verified.solve(a, b, args.structure, &args.output);
    }
    let (scalar, labels) = (a.scalar().common(b.scalar()), labels::of_solution(&a, &b));
    if a.contents.kind == Kind::Stack {
        let target = args.output.target(&a.contents, labels)?;
        return dispatch!(scalar, solve_batch(args, a, b, &target));
    }
    let target = args.output.target(&b.contents, labels)?;
    dispatch!(scalar, solve(args, a, b, &target))
}

fn solve<T: Scalar>(args: &Args, a: Input, b: Input, target: &Target) -> Result<Report> {
    let mut system = System::<T>::new(a, b)?;
    args.structure.impose(&system.a_name, [system.a.view_mut()]);
    let options = args.options();
    let (outcome, time) = timed("solving", || options.solve_with_report(&system.a, &system.b));
    let (mut x, report) = outcome.map_err(|error| {
        system.at_fault(error, |error| {
            hints::for_matrix(&system.a, &system.labels, error, Failure::from)
        })
    })?;
    hints::refuse_dependence(&system.a, &system.labels, &report, &args.settings)
        .map_err(|failure| failure.at(&system.a_name))?;
    system.write(&args.output, target, &mut x)?;
    args.settings.warn::<T>(&[&report]);
    Ok(summary::<T>(x.dim(), &[&report], time))
}

fn solve_batch<T: Scalar>(args: &Args, a: Input, b: Input, target: &Target) -> Result<Report> {
    let (a_name, a) = batch::stack::<T>(a, args.structure)?;
    let (b_name, b) = (b.name, b.contents.data.into_array::<T>()?);
    let (count, n, columns) = a.dim();
    if n != columns {
        return Err(Failure::from(Error::NotSquare { rows: n, cols: columns }).at(a_name));
    }
    let matrices = match *b.shape() {
        [rows] if rows == n => b.broadcast(&[count, n][..]).map(|b| b.insert_axis(Axis(2))),
        [members, rows] if (members, rows) == (count, n) => Some(b.view().insert_axis(Axis(2))),
        [members, rows, _] if (members, rows) == (count, n) => Some(b.view()),
        _ => None,
    };
    let Some(matrices) = matrices.and_then(|b| b.into_dimensionality::<Ix3>().ok()) else {
        let shape = b.shape().iter().map(usize::to_string).collect::<Vec<_>>().join("×");
        let message = format!(
            "{a_name} has {count} matrices of order {n}, but {b_name} has the shape {shape}"
        );
        let advice = format!("it must be a vector of {n}, {count}×{n}, or {count}×{n}×k");
        return Err(Failure::usage(message).advise(&advice));
    };

    let (options, mut x) = (args.options(), Array3::zeros(matrices.dim()));
    let (tally, time) = batch::in_parts("solving", a.dim(), &mut |part, tally| {
        let members = part.clone().into();
        let batch = options.solve_batch_with_reports(
            &a.slice_axis(Axis(0), members),
            &matrices.slice_axis(Axis(0), members),
        );
        let batch = batch.map_err(|error| Failure::from(error).at(&a_name))?;
        x.slice_axis_mut(Axis(0), members).assign(&tally.take(&part, batch, |index, error| {
            match error {
                Error::NotFinite { argument: "b", .. } => (&b_name, Failure::from(error)),
                _ => (&a_name, batch::refusal(&a, index, error, Failure::from)),
            }
        }));
        Ok(())
    })?;
    tally.warn::<T>(&args.settings);
    let report = summary::<T>((n, matrices.dim().2), &tally.reports(), time);
    let answer = if b.ndim() == 3 {
        x.view_mut().into_dyn()
    } else {
        x.index_axis_mut(Axis(2), 0).into_dyn()
    };
    args.output.write(target, answer)?;
    Ok(tally.conclude(report))
}

/// The report on some solutions of this shape, with the worst of each figure.
fn summary<T: Scalar>(
    (order, sides): (usize, usize),
    all: &[&splitinv::Report],
    time: Duration,
) -> Report {
    let is_mixed = all.iter().any(|report| report.mixed_precision);
    let report = Report::default()
        .count("order", order)
        .count("right_hand_sides", sides)
        .word("scalar", T::SCALAR)
        .structures(all)
        .methods(all, crate::report::name_of)
        .json_only("mixed_precision", is_mixed)
        .time(time);
    if all.is_empty() {
        return report;
    }
    let report = if is_mixed { report.field("mixed_precision", "used", true) } else { report };
    report
        .figure("condition", worst(all, |r| r.condition), "1-norm, as given, estimated")
        .residual(worst(all, |r| r.residual))
        .accuracy::<T>(worst(all, |r| r.relative_error))
}
