//! `matinv det`.

use std::f64::consts::LN_10;
use std::path::PathBuf;

use serde_json::{Value, json};
use splitinv::Det;

use crate::input::{Input, Reader};
use crate::report::{Report, correct_digits, timed};
use crate::scalar::{Scalar, dispatch};
use crate::settings::Settings;
use crate::structure::Structure;
use crate::{Failure, Result};

/// Print the determinant, its sign, and the logarithm of its absolute value
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The matrix file, or - for standard input
    input: PathBuf,
    /// What is known about the matrix
    #[arg(long, value_enum, default_value_t)]
    structure: Structure,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    reader: Reader,
}

pub(crate) fn run(args: &Args) -> Result<Report> {
    let input = args.reader.read(&args.input)?;
    dispatch!(input.scalar(), report(args, input))
}

fn report<T: Scalar>(args: &Args, input: Input) -> Result<Report> {
    let (name, mut a) = input.into_matrix::<T>()?;
    args.structure.impose(&name, [a.view_mut()]);
    let options = args.settings.options().structure(args.structure.into());
    let (outcome, _) = timed("factoring", || options.det_with_report(&a));
    let (Det { value, sign, ln, .. }, report) =
        outcome.map_err(|error| Failure::from(error).at(name))?;
    args.settings.warn::<T>(&[&report]);

    let is_singular = sign.is_zero();
    let (sign_text, sign) = number(sign);
    let (text, value) = value.map_or_else(
        || {
            let size = format!("its absolute value is about {}", power_of_ten(ln));
            (format!("out of the range of {}; {size}", T::SCALAR), Value::Null)
        },
        number,
    );
    let mut result = Report::default()
        .field("sign", sign_text, sign)
        .field("ln_abs_det", format!("{ln:?}"), ln)
        .field("det", text, value);
    if is_singular {
        return Ok(result);
    }
    // The text on standard output is the result itself, so this goes beside it.
    let digits = correct_digits::<T>(report.relative_error);
    result.note = Some(format!("the determinant has about {digits} correct digits"));
    Ok(result
        .json_only("correct_digits", digits)
        .json_only("relative_error", report.relative_error))
}

/// A number as text and as JSON.
fn number<T: Scalar>(x: T) -> (String, Value) {
    // Adding zero turns −0 into 0.
    let (re, im) = (x.wide().re + 0.0, x.wide().im + 0.0);
    if T::IS_COMPLEX {
        (format!("{re:?}{im:+?}j"), json!({"re": re, "im": im}))
    } else {
        (format!("{re:?}"), re.into())
    }
}

/// e^`ln` to four digits, in decimal notation.
fn power_of_ten(ln: f64) -> String {
    // The offset keeps a mantissa that rounds up from showing as 10.
    let exponent = (ln / LN_10 + 3e-5).floor();
    format!("{:.3}e{exponent}", (ln - exponent * LN_10).exp())
}
