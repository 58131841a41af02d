//! `matinv solve`.

use std::path::PathBuf;

use matio::{Format, Kind};
use splitinv::Error;

use crate::input::{Input, Reader, is_dash};
use crate::output::Output;
use crate::report::{Report, timed};
use crate::scalar::{Scalar, dispatch};
use crate::settings::Settings;
use crate::structure::Structure;
use crate::{Failure, Result, method};

/// Solve A·X = B from the factors of A
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The square matrix, or - for standard input
    a: PathBuf,
    /// A vector, or a matrix with a right-hand side in each column, or - for standard input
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
    let format = args.output.format(&b.contents)?;
    dispatch!(a.scalar().common(b.scalar()), solve(args, a, b, format))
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
        Error::Underflow => Failure::from(error).advise("--accept unchecked gives it as it rounds"),
        _ => Failure::from(error).at(a_name),
    })?;
    let answer =
        if kind == Kind::Vector { x.column_mut(0).into_dyn() } else { x.view_mut().into_dyn() };
    args.output.write(format, answer)?;
    args.settings.warn::<T>(&[&report]);
    Ok(Report::default()
        .count("order", n)
        .count("right_hand_sides", sides)
        .word("scalar", T::SCALAR)
        .methods(&[&report], method::name_of)
        .time(time)
        .figure("condition", report.condition, "1-norm, as given, estimated")
        .residual(report.residual)
        .accuracy::<T>(report.relative_error))
}
