//! The flags that the commands share.

use std::str::FromStr;

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use splitinv::{Acceptance, Cause, Method, RATIO_LIMIT, Strassen};

use crate::console;
use crate::report::correct_digits;
use crate::scalar::Scalar;

#[derive(clap::Args)]
#[command(next_help_heading = "Accuracy")]
pub struct Settings {
    /// Strassen's scheme: auto, off, or the order down to which products are split [default: auto]
    #[arg(long, value_name = "auto|off|N", value_parser = strassen)]
    pub strassen: Option<Strassen>,
    #[command(flatten)]
    pub accepted: Accepted,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Accuracy")]
pub struct Accepted {
    /// Which results to give
    #[arg(long, value_enum, default_value_t)]
    accept: Accept,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum Accept {
    /// Those with a small residual and a correct digit, of a matrix that is not singular to working precision
    #[default]
    Trusted,
    /// Those with a small residual, though they may have no correct digit
    IllConditioned,
    /// The first result computed, however wrong
    Unchecked,
}

/// Parses one of `matio`'s choices, and lists them in the help.
pub fn named<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = matio::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names.iter().copied()).try_map(|name| name.parse())
}

fn strassen(text: &str) -> Result<Strassen, &'static str> {
    match text {
        "auto" => Ok(Strassen::Auto),
        "off" => Ok(Strassen::Off),
        _ => match text.parse() {
            Ok(cutoff @ 1..) => Ok(Strassen::Cutoff(cutoff)),
            _ => Err("expected auto, off or a positive integer"),
        },
    }
}

impl Settings {
    pub fn options(&self) -> splitinv::Options {
        self.accepted.options().strassen(self.strassen.unwrap_or_default())
    }

    /// Notes a matrix that looked positive definite and is not, and warns as [`Accepted::warn`] does.
    pub fn warn<T: Scalar>(&self, reports: &[&splitinv::Report]) {
        let indefinite = reports.iter().filter(|report| is_indefinite::<T>(report)).count();
        self.warn_of_many::<T>(reports, (indefinite, reports.len()));
    }

    /// The same for `reports` that stand for many matrices, with the `counts` of those that are indefinite and of all.
    pub fn warn_of_many<T: Scalar>(&self, reports: &[&splitinv::Report], counts: (usize, usize)) {
        let subject = match counts {
            (0, _) => None,
            (_, 1) => Some("the matrix is".into()),
            (1, _) => Some("one of the matrices is".into()),
            (count, _) => Some(format!("{count} of the matrices are")),
        };
        if let Some(subject) = subject {
            let note = "symmetric with a positive diagonal, but not positive definite; no covariance \
                        or correlation matrix is like that";
            console::tell("note", format_args!("{subject} {note}"));
        }
        self.accepted.warn::<T>(reports);
    }
}

impl Accepted {
    pub fn acceptance(&self) -> Acceptance {
        match self.accept {
            Accept::Trusted => Acceptance::Trusted,
            Accept::IllConditioned => Acceptance::IllConditioned,
            Accept::Unchecked => Acceptance::Unchecked,
        }
    }

    pub fn options(&self) -> splitinv::Options {
        splitinv::Options::new().acceptance(self.acceptance())
    }

    /// Warns of results that only `--accept` let through.
    pub fn warn<T: Scalar>(&self, reports: &[&splitinv::Report]) {
        if self.accept == Accept::Trusted {
            if reports.iter().any(|report| report.relative_error > 0.125) {
                console::tell(
                    "warning",
                    "the result is too small for its type, and may have no correct digit",
                );
            }
            return;
        }
        let is_in_doubt = |report: &&splitinv::Report| {
            report.scaled_condition * T::ROUNDOFF >= 1.0 / 16.0
                || correct_digits::<T>(report.relative_error) == 0
        };
        if reports.iter().any(|report| report.residual >= RATIO_LIMIT) {
            console::tell("warning", "the result failed its residual check");
        } else if reports.iter().any(is_in_doubt) {
            console::tell("warning", "the result may have no correct digit");
        }
    }
}

/// The two positive numbers in `2x3`.
pub fn sides(text: &str) -> Option<(usize, usize)> {
    let side = |side: &str| side.trim().parse().ok().filter(|&side| side > 0);
    text.split_once(['x', 'X', '×', ',']).and_then(|(first, second)| side(first).zip(side(second)))
}

/// Whether a matrix looked like a covariance matrix, and is not positive definite.
pub fn is_indefinite<T: Scalar>(report: &splitinv::Report) -> bool {
    // Rounding alone can stop Cholesky's method on a matrix that is nearly singular.
    report.scaled_condition * T::ROUNDOFF < 1.0 / 16.0
        && report.method != Method::Cholesky
        && report.retries.iter().any(|retry| retry.cause == Cause::NotPositiveDefinite)
}
