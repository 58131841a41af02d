//! `matinv solve`.

use std::path::PathBuf;
use std::time::Duration;

use matio::{Format, Kind};
use ndarray::{Axis, Ix3};
use splitinv::Error;

use crate::input::{Input, Reader, is_dash};
use crate::output::Output;
use crate::report::{Report, timed, worst};
use crate::scalar::{Scalar, dispatch};
use crate::settings::Settings;
use crate::structure::Structure;
use crate::{Failure, Result, batch, method};

/// Solve A·X = B from the factors of A, or for each matrix of a three-dimensional .npy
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
    #[command(flatten)]
    reader: Reader,
}

pub(crate) fn run(args: &Args) -> Result<Report> {
    if is_dash(&args.a) && is_dash(&args.b) {
        return Err(Failure::usage("A and B cannot both come from standard input"));
    }
    args.output.check()?;
    let (a, b) = (args.reader.read(&args.a)?, args.reader.read(&args.b)?);
    let scalar = a.scalar().common(b.scalar());
    if a.contents.kind == Kind::Stack {
        let format = args.output.format(&a.contents)?;
        return dispatch!(scalar, solve_batch(args, a, b, format));
    }
    let format = args.output.format(&b.contents)?;
    dispatch!(scalar, solve(args, a, b, format))
}

fn solve<T: Scalar>(args: &Args, a: Input, b: Input, format: Format) -> Result<Report> {
    let kind = b.contents.kind;
    let ((a_name, mut a), (b_name, b)) = (a.into_matrix::<T>()?, b.into_matrix::<T>()?);
    let (n, (rows, sides)) = (a.nrows(), b.dim());
    if a.is_square() && rows != n {
        let message = format!("{a_name} has order {n}, but {b_name} is {rows}×{sides}");
        return Err(Failure::usage(message).advise("each right-hand side must be a column"));
    }
    if let Some(((row, col), _)) = b.indexed_iter().find(|(_, x)| !x.finite()) {
        return Err(Failure::from(Error::NotFinite { argument: "b", row, col }).at(b_name));
    }
    args.structure.impose(&a_name, [a.view_mut()]);

    let options = args.settings.options().structure(args.structure.into());
    let (outcome, time) = timed("solving", || options.solve_with_report(&a, &b));
    let (mut x, report) = outcome.map_err(|error| match error {
        Error::Underflow => explain(error),
        _ => Failure::from(error).at(a_name),
    })?;
    let answer =
        if kind == Kind::Vector { x.column_mut(0).into_dyn() } else { x.view_mut().into_dyn() };
    args.output.write(format, answer)?;
    Ok(summary::<T>(args, (n, sides), &[&report], time))
}

fn solve_batch<T: Scalar>(args: &Args, a: Input, b: Input, format: Format) -> Result<Report> {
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

    let options = args.settings.options().structure(args.structure.into());
    let (outcome, time) = timed("solving", || options.solve_batch_with_reports(&a, &matrices));
    let batch = outcome.map_err(|error| Failure::from(error).at(&a_name))?;
    let report = summary::<T>(args, (n, matrices.dim().2), &batch::reports(&a, &batch), time);
    let (mut x, errors) = batch::with_nan(batch);
    let answer = if b.ndim() == 3 {
        x.view_mut().into_dyn()
    } else {
        x.index_axis_mut(Axis(2), 0).into_dyn()
    };
    args.output.write(format, answer)?;
    Ok(report.count("matrices", count).failed(count, errors, |error| match error {
        Error::NotFinite { argument: "b", .. } => (&b_name, explain(error)),
        _ => (&a_name, explain(error)),
    }))
}

fn explain(error: Error) -> Failure {
    match error {
        Error::Underflow => Failure::from(error).advise("--accept unchecked gives it as it rounds"),
        _ => error.into(),
    }
}

/// The report on some solutions of this shape, with the worst of each figure.
fn summary<T: Scalar>(
    args: &Args,
    (order, sides): (usize, usize),
    all: &[&splitinv::Report],
    time: Duration,
) -> Report {
    args.settings.warn::<T>(all);
    let report = Report::default()
        .count("order", order)
        .count("right_hand_sides", sides)
        .word("scalar", T::SCALAR)
        .methods(all, method::name_of)
        .time(time);
    if all.is_empty() {
        return report;
    }
    report
        .figure("condition", worst(all, |r| r.condition), "1-norm, as given, estimated")
        .residual(worst(all, |r| r.residual))
        .accuracy::<T>(worst(all, |r| r.relative_error))
}
