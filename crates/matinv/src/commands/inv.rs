//! `matinv inv`.

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use matio::Kind;
use ndarray::Axis;
use splitinv::{Error, Options, Triangle};

use crate::exact::Exact;
use crate::input::{Input, Purpose, Reader};
use crate::labels::{self, Matching};
use crate::method::{self, Method, Variant, at_least};
use crate::output::{Output, Target};
use crate::report::{Report, timed};
use crate::scalar::{Scalar, dispatch};
use crate::settings::Settings;
use crate::structure::Structure;
use crate::verified::Verified;
use crate::{Failure, Result, batch, hints};

/// Invert a matrix, or each matrix of a three-dimensional .npy
#[derive(clap::Args)]
#[command(mut_group("arithmetic", |group| group.conflicts_with_all(["method", "gamma", "split", "Variant"])))]
pub(crate) struct Args {
    /// The matrix file, or - for standard input
    input: PathBuf,
    #[command(flatten)]
    pub output: Output,
    /// How to invert. A method other than auto is never exchanged for another
    #[arg(long, value_enum, default_value_t, help_heading = "Method")]
    method: Method,
    /// What is known about the matrix [default: auto]
    #[arg(long, value_enum, help_heading = "Method")]
    structure: Option<Structure>,
    /// γ, the number of blocks a side in brsi [default: 2]
    #[arg(long, value_name = "N", value_parser = at_least(2), help_heading = "Method")]
    gamma: Option<usize>,
    /// The triangle that brsi and rsi split off [default: lower]
    #[arg(long, value_enum, help_heading = "Method")]
    split: Option<Split>,
    #[command(flatten)]
    variant: Variant,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    exact: Exact,
    #[command(flatten)]
    verified: Verified,
    #[command(flatten)]
    pub reader: Reader,
    #[command(flatten)]
    matching: Matching,
}

#[derive(Clone, Copy, ValueEnum)]
enum Split {
    Lower,
    Upper,
}

pub(crate) fn run(args: &Args) -> Result<Report> {
    let (options, structure) = (args.options()?, args.structure.unwrap_or_default());
    // The named methods keep their factors beside the inverse.
    let purpose = Purpose::taking(if args.method == Method::Auto { 2.5 } else { 5.5 });
    args.output.check(&[&args.input])?;
    let purpose = args.exact.purpose(purpose.with(structure).square(Some("pinv")))?;
    let purpose = args.verified.purpose(purpose, &args.output, &[&args.input])?;
    let mut input = args.reader.read(&args.input, purpose)?;
    args.matching.within(&mut input, structure)?;
    if args.exact.is_wanted() {
        return args.exact.inv(input, structure, &args.output);
    }
    if args.verified.verified {
        return args.verified.inv(input, structure, &args.output);
    }
    let job = Job {
        args,
        options,
        target: &args.output.target(&input.contents, labels::of_inverse(&input))?,
    };
    match input.contents.kind {
        Kind::Stack => dispatch!(input.scalar(), invert_batch(&job, input)),
        _ => dispatch!(input.scalar(), invert_matrix(&job, input)),
    }
}

impl Args {
    fn options(&self) -> Result<Options> {
        use Method::*;
        let (method, structure) = (self.method, self.structure.unwrap_or_default());
        method.allow("--gamma", self.gamma, &[Brsi])?;
        method.allow("--split", self.split, &[Brsi, Rsi])?;
        if self.settings.strassen != Some(splitinv::Strassen::Off) {
            let with_products = [Auto, Brsi, Rsi, Skul, Sqr, Combrit];
            method.allow("--strassen", self.settings.strassen, &with_products)?;
        }
        let suited: &[Method] = match structure {
            Structure::Upper | Structure::Lower => &[Auto, Crit, Combrit],
            _ => &[Auto],
        };
        method.allow(
            &format!("--structure {}", method::name(structure)),
            self.structure,
            suited,
        )?;

        let mut options = self
            .settings
            .options()
            .structure(structure.into())
            .pivoting(self.variant.pivoting())
            .form(self.variant.form())
            .method(match method {
                Auto => splitinv::Method::Auto,
                Brsi => splitinv::Method::Brsi,
                Rsi => splitinv::Method::Rsi,
                Skul => splitinv::Method::Skul,
                Sqr => splitinv::Method::Sqr,
                Crit | Combrit => splitinv::Method::Triangular,
            });
        if let Some(gamma) = self.gamma {
            options = options.gamma(gamma);
        }
        if let Some(Split::Upper) = self.split {
            options = options.split(Triangle::Upper);
        }
        if let Some(inversion) = self.variant.resolve(method)? {
            options = options.inversion(inversion);
        }
        Ok(options)
    }

    /// The name of a method that ran.
    fn name(&self, ran: splitinv::Method) -> String {
        match self.method {
            Method::Auto => crate::report::name_of(ran),
            chosen => method::name(chosen),
        }
    }

    fn explain(&self, error: Error) -> Failure {
        let advice = match error {
            Error::WrongStructure { expected: "triangular", .. } => {
                let method = method::name(self.method);
                format!(
                    "{method} inverts triangles only: use --method skul --inversion {method} for \
                     a full matrix, or --structure upper|lower for one triangle of it"
                )
            }
            Error::Inaccurate { .. } if self.method != Method::Auto => {
                "--method auto tries more robust methods, and --accept unchecked gives this result"
                    .into()
            }
            _ => return error.into(),
        };
        Failure::from(error).advise(&advice)
    }
}

struct Job<'a> {
    args: &'a Args,
    options: Options,
    target: &'a Target,
}

fn invert_matrix<T: Scalar>(job: &Job, input: Input) -> Result<Report> {
    let Job { args, options, target } = job;
    let labels = input.contents.labels.clone();
    let (name, mut a) = input.into_matrix::<T>()?;
    args.structure.unwrap_or_default().impose(&name, [a.view_mut()]);
    let (outcome, time) = timed("inverting", || options.inv_with_report(&a));
    let (mut x, report) = outcome.map_err(|error| {
        hints::for_matrix(&a, &labels, error, |error| args.explain(error)).at(&name)
    })?;
    hints::refuse_dependence(&a, &labels, &report, &args.settings)
        .map_err(|failure| failure.at(name))?;
    args.output.write(target, x.view_mut().into_dyn())?;
    args.settings.warn::<T>(&[&report]);
    Ok(summary::<T>(args, a.nrows(), &[&report], time))
}

fn invert_batch<T: Scalar>(job: &Job, input: Input) -> Result<Report> {
    let Job { args, options, target } = job;
    let (name, mut stack) = batch::stack::<T>(input, args.structure.unwrap_or_default())?;
    let (tally, time) = batch::in_parts("inverting", stack.dim(), &mut |part, tally| {
        let members = part.clone().into();
        let batch = options.inv_batch_with_reports(&stack.slice_axis(Axis(0), members));
        let batch = batch.map_err(|error| Failure::from(error).at(&name))?;
        let inverses = tally.take(&part, batch, |index, error| {
            (&name, batch::refusal(&stack, index, error, |error| args.explain(error)))
        });
        stack.slice_axis_mut(Axis(0), members).assign(&inverses);
        Ok(())
    })?;
    tally.warn::<T>(&args.settings);
    let report = summary::<T>(args, stack.dim().1, &tally.reports(), time);
    args.output.write(target, stack.view_mut().into_dyn())?;
    Ok(tally.conclude(report))
}

fn summary<T: Scalar>(
    args: &Args,
    order: usize,
    all: &[&splitinv::Report],
    time: Duration,
) -> Report {
    Report::of_inverses::<T>(order, all, |ran| args.name(ran), time)
}
