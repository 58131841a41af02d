//! `matinv solve`.

use std::path::PathBuf;

use matio::{Format, Kind};
use splitinv::Error;

use crate::input::{Input, Reader, is_dash};
use crate::output::Output;
use crate::probe::{RATIO_LIMIT, norm_product, ratio, times};
use crate::report::{Report, timed};
use crate::scalar::{Scalar, dispatch};
use crate::settings::{Accept, Settings};
use crate::structure::Structure;
use crate::{Failure, Result};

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
    let (outcome, time) = timed("solving", || {
        let factors = options.factorize(&a)?;
        Ok((factors.solve(&b)?, factors.rcond()?.recip()))
    });
    let (mut x, condition) = outcome.map_err(|error: Error| Failure::from(error).at(a_name))?;
    let residual = ratio::<T>(sides, norm_product(&a, &x), |v| {
        [times(a.view(), &times(x.view(), v)), times(b.view(), v)]
    });
    // The factors have passed their check, but X may have underflowed. NaN shows only that the
    // probe overflowed.
    if residual >= RATIO_LIMIT && args.settings.accept != Accept::Unchecked {
        return Err(Failure::from(Error::Inaccurate { residual }).advise(
            "the solution may be too small for the scalar type; --accept unchecked gives it",
        ));
    }
    let answer =
        if kind == Kind::Vector { x.column_mut(0).into_dyn() } else { x.view_mut().into_dyn() };
    args.output.write(format, answer)?;
    args.settings.warn::<T>(condition, Some(residual));
    Ok(Report::default()
        .count("order", n)
        .count("right_hand_sides", sides)
        .word("scalar", T::SCALAR)
        .time(time)
        .figure("condition", condition, "1-norm, as given, estimated")
        .residual(residual))
}
