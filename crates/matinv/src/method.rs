//! The methods, their flags, and which flag suits which method.

use std::fs::File;
use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::RangedU64ValueParser;
use splitinv::triinv::{self, hopscotch::Card};

use crate::{Failure, Result};

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(crate) enum Method {
    /// By the structure of the matrix, with a more robust method if the check fails
    #[default]
    Auto,
    /// The recursive split on γ blocks a side
    Brsi,
    /// The split on single entries
    Rsi,
    /// The product S·K of the inverse LU factors
    Skul,
    /// The product S·Qᴴ of the inverse QR factors
    Sqr,
    /// For a triangular matrix: entry by entry
    Crit,
    /// For a triangular matrix: the path formula on β blocks a side
    Combrit,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Inversion {
    Recursive,
    Crit,
    Combrit,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Form {
    Stable,
    Printed,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Pivoting {
    Columns,
    Off,
}

/// The name of a value on the command line.
pub(crate) fn name(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

pub(crate) fn at_least(min: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(min..)
}

impl Method {
    /// Refuses `flag`, if it has a value, unless this method is among those it `suits`.
    pub(crate) fn allow<V>(self, flag: &str, value: Option<V>, suits: &[Method]) -> Result {
        if value.is_none() || suits.contains(&self) {
            return Ok(());
        }
        let names: Vec<_> = suits.iter().copied().map(name).collect();
        Err(Failure::usage(format!("{flag} does not apply to --method {}", name(self)))
            .advise(&format!("it needs --method {}", names.join("|"))))
    }
}

/// The flags that `inv` and `factor` share.
#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub(crate) struct Variant {
    /// The stable form of a method, or the slower and often less accurate one that the paper prints [default: stable]
    #[arg(long, value_enum)]
    form: Option<Form>,
    /// How pivots are chosen [default: columns]
    #[arg(long, value_enum)]
    pivoting: Option<Pivoting>,
    /// How the triangular factors are inverted [default: recursive]
    #[arg(long, value_enum)]
    inversion: Option<Inversion>,
    /// β, the number of blocks a side in triangular inverses; at most 16 for combrit [default: 2]
    #[arg(long, value_name = "N", value_parser = at_least(2))]
    beta: Option<usize>,
    /// The Hopscotch card that drives combrit, which sets β
    #[arg(long, value_name = "FILE", conflicts_with = "beta")]
    card: Option<PathBuf>,
    /// The order at or below which a triangular block is inverted by crit [default: 8]
    #[arg(long, value_name = "M", value_parser = at_least(1))]
    base: Option<usize>,
}

impl Variant {
    pub(crate) fn form(&self) -> splitinv::Form {
        match self.form {
            Some(Form::Printed) => splitinv::Form::Printed,
            _ => splitinv::Form::Stable,
        }
    }

    pub(crate) fn pivoting(&self) -> splitinv::Pivoting {
        match self.pivoting {
            Some(Pivoting::Off) => splitinv::Pivoting::Off,
            _ => splitinv::Pivoting::Columns,
        }
    }

    /// Checks the flags against `method`, and gives the settings of its triangular inverses unless
    /// they are the defaults.
    pub(crate) fn resolve(&self, method: Method) -> Result<Option<triinv::Options>> {
        use Method::*;
        method.allow("--form", self.form, &[Brsi, Rsi, Skul, Sqr])?;
        method.allow("--pivoting", self.pivoting, &[Brsi, Rsi, Skul])?;
        method.allow("--inversion", self.inversion, &[Auto, Brsi, Rsi, Skul, Sqr])?;

        let fixed = match method {
            Crit => Some(Inversion::Crit),
            Combrit => Some(Inversion::Combrit),
            Brsi | Rsi if self.form == Some(Form::Printed) => Some(Inversion::Combrit),
            _ => None,
        };
        if fixed.zip(self.inversion).is_some_and(|(fixed, asked)| fixed != asked) {
            return Err(Failure::usage("the printed brsi and rsi always use --inversion combrit"));
        }
        let inversion = fixed.or(self.inversion);
        if self.card.is_some() && inversion != Some(Inversion::Combrit) {
            return Err(Failure::usage("--card needs --method combrit or --inversion combrit"));
        }
        let block_flag = self.beta.map(|_| "--beta").or(self.base.map(|_| "--base"));
        let mut options = triinv::Options::new().method(match (inversion, block_flag) {
            (None, None) => return Ok(None),
            (Some(Inversion::Crit), Some(flag)) => {
                let message = format!("{flag} does not apply to crit, which has no blocks");
                return Err(Failure::usage(message));
            }
            (Some(Inversion::Crit), None) => triinv::Method::Crit,
            (Some(Inversion::Combrit), _) => triinv::Method::Combrit,
            _ => triinv::Method::Recursive,
        });
        if let Some(beta) = self.beta {
            options = options.beta(beta);
        }
        if let Some(base) = self.base {
            options = options.base(base);
        }
        if let Some(path) = &self.card {
            let refuse = |cause: String| Failure::usage(cause).at(path.display());
            let file = File::open(path).map_err(|error| refuse(error.to_string()))?;
            options = options.card(Card::read(file).map_err(|error| refuse(error.to_string()))?);
        }
        // The library knows the limits, and a trial applies them before a large file is read.
        options.inv(&ndarray::array![[1.0]], triinv::Triangle::Upper)?;
        Ok(Some(options))
    }
}
