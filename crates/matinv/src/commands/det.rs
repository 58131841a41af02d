//! `matinv det`.

use std::f64::consts::LN_10;
use std::path::PathBuf;

use ndarray::ArrayRef2;
use serde_json::{Value, json};
use splitinv::{Error, Options};

use crate::input::{Input, Reader};
use crate::report::{Report, timed};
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
    let (outcome, _) = timed("factoring", || determinant(&options, &a));
    let Determinant { sign, ln, value, condition } =
        outcome.map_err(|error| Failure::from(error).at(name))?;
    condition.inspect(|&condition| args.settings.warn::<T>(condition, None));

    let (sign_text, sign) = number(sign);
    let (text, value) = value.map_or_else(
        || {
            let size = format!("its absolute value is about {}", power_of_ten(ln));
            (format!("out of the range of {}; {size}", T::SCALAR), Value::Null)
        },
        number,
    );
    Ok(Report::default()
        .field("sign", sign_text, sign)
        .field("ln_abs_det", format!("{ln:?}"), ln)
        .field("det", text, value))
}

struct Determinant<T> {
    sign: T,
    ln: f64,
    /// `None` if it is out of range.
    value: Option<T>,
    /// `None` where it has no bearing.
    condition: Option<f64>,
}

fn determinant<T: Scalar>(
    options: &Options,
    a: &ArrayRef2<T>,
) -> std::result::Result<Determinant<T>, Error> {
    let ((sign, ln), value, condition) = match options.factorize(a) {
        Ok(factors) => (factors.sln_det(), factors.det(), Some(factors.rcond()?.recip())),
        // A triangular matrix has a trustworthy determinant even so. So has a singular one, but only
        // the default acceptance makes sure that it is exactly singular.
        Err(_) => match options.sln_det(a)? {
            (sign, ln) if sign.is_zero() => ((sign, ln), Ok(sign), Some(f64::INFINITY)),
            logarithm => (logarithm, options.det(a), None),
        },
    };
    let value = match value {
        Err(Error::Overflow | Error::Underflow) => None,
        value => Some(value?),
    };
    Ok(Determinant { sign, ln, value, condition })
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
