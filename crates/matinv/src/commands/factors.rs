//! `matinv factor`.

use std::path::PathBuf;

use clap::ValueEnum;
use matio::Format;
use ndarray::Array2;
use splitinv::{Error, Options, SkulFactors, SqrFactors};

use crate::folder::{Folder, SKUL, SQR};
use crate::input::{Input, Purpose, Reader};
use crate::method::{Method, Variant};
use crate::output::require_writable;
use crate::report::{Report, timed};
use crate::scalar::{Scalar, dispatch};
use crate::settings::{Settings, named};
use crate::{Failure, Result, hints, labels};

/// Write the factors of a matrix and their inverses to a folder
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The matrix file, or - for standard input
    input: PathBuf,
    /// The folder for the factors, which is made if need be
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The format of the factors [default: that of the input]
    #[arg(long, value_name = "FORMAT", value_parser = named::<Format>(Format::NAMES))]
    output_format: Option<Format>,
    /// The factorization
    #[arg(long, value_enum, help_heading = "Method")]
    method: Factorization,
    #[command(flatten)]
    variant: Variant,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    pub reader: Reader,
}

#[derive(Clone, Copy, ValueEnum)]
enum Factorization {
    /// A·P = L·U, S = U⁻¹ and K = L⁻¹, for a square matrix
    Skul,
    /// A = Q·R and S = R⁻¹, for a square or tall matrix
    Sqr,
}

pub(crate) fn run(args: &Args) -> Result<Report> {
    let inversion = args.variant.resolve(match args.method {
        Factorization::Skul => Method::Skul,
        Factorization::Sqr => Method::Sqr,
    })?;
    let options = (args.settings.options())
        .inversion(inversion.unwrap_or_default())
        .pivoting(args.variant.pivoting())
        .form(args.variant.form());
    require_writable(args.output.ancestors().find(|path| path.exists()).unwrap_or(".".as_ref()))?;
    let purpose = match args.method {
        Factorization::Skul => Purpose::taking(8.5).square(None),
        Factorization::Sqr => Purpose::taking(8.5),
    };
    let input = args.reader.read(&args.input, purpose)?;
    labels::require_paired(&input)?;
    dispatch!(input.scalar(), write_factors(args, &options, input))
}

fn write_factors<T: Scalar>(args: &Args, options: &Options, input: Input) -> Result<Report> {
    let format = args.output_format.unwrap_or(input.contents.format);
    let letters = if let Factorization::Skul = args.method { SKUL } else { SQR };
    let folder = Folder::new(&args.output, letters, format, &args.input)?;
    let labels = input.contents.labels.clone();
    let (name, a) = input.into_matrix::<T>()?;
    let (rows, columns) = a.dim();
    let (outcome, time) = timed("factoring", || factor(args.method, options, &a));
    let (matrices, report) =
        outcome.map_err(|error| hints::for_floats(a.view(), &labels, error, explain).at(name))?;

    let files = folder.write(matrices)?;
    args.settings.warn::<T>(&[&report]);
    Ok(Report::default()
        .count("rows", rows)
        .count("columns", columns)
        .word("scalar", T::SCALAR)
        .methods(&[&report], crate::report::name_of)
        .time(time)
        .figure("scaled_condition", report.scaled_condition, "1-norm, after scaling, estimated")
        .residual(report.residual)
        .accuracy::<T>(report.relative_error)
        .field("files", files.join(" "), files))
}

/// The factors, in the order of the letters that name their files.
fn factor<T: Scalar>(
    method: Factorization,
    options: &Options,
    a: &Array2<T>,
) -> std::result::Result<(Vec<Array2<T>>, splitinv::Report), Error> {
    Ok(match method {
        Factorization::Skul => {
            let (SkulFactors { s, k, u, l, permutation, .. }, report) = options.skul(a)?;
            (vec![l, u, s, k, permutation.to_matrix()], report)
        }
        Factorization::Sqr => {
            let (SqrFactors { s, q, r, .. }, report) = options.sqr(a)?;
            (vec![q, r, s], report)
        }
    })
}

fn explain(error: Error) -> Failure {
    match error {
        Error::Inaccurate { .. } => Failure::from(error).advise(
            "plain --method sqr is the most robust, and --accept unchecked gives this result",
        ),
        Error::IllConditioned { .. } => Failure::no_answer(error.without_advice())
            .advise("the inverse factors may have no correct digit")
            .advise("--accept ill-conditioned gives them anyway"),
        _ => error.into(),
    }
}
