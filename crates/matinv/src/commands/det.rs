//! `matinv det`.

use std::f64::consts::LN_10;
use std::path::PathBuf;

use matio::Kind;
use serde_json::{Value, json};
use splitinv::Det;

use crate::exact::Exact;
use crate::input::{Input, Purpose, Reader};
use crate::labels::Matching;
use crate::report::{Report, correct_digits, timed, worst};
use crate::scalar::{Scalar, dispatch};
use crate::settings::Settings;
use crate::structure::Structure;
use crate::{Failure, Result, batch, hints};

/// Print the determinant, its sign, and the logarithm of its absolute value, also for each matrix of a three-dimensional .npy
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
    exact: Exact,
    #[command(flatten)]
    pub reader: Reader,
    #[command(flatten)]
    matching: Matching,
}

pub(crate) fn run(args: &Args) -> Result<Report> {
    let purpose = args.exact.purpose(Purpose::taking(2.0).with(args.structure).square(None))?;
    let mut input = args.reader.read(&args.input, purpose)?;
    args.matching.within(&mut input, args.structure)?;
    if args.exact.is_wanted() {
        return args.exact.det(input, args.structure);
    }
    match input.contents.kind {
        Kind::Stack => dispatch!(input.scalar(), report_on_batch(args, input)),
        _ => dispatch!(input.scalar(), report(args, input)),
    }
}

fn report<T: Scalar>(args: &Args, input: Input) -> Result<Report> {
    let (name, mut a) = input.into_matrix::<T>()?;
    args.structure.impose(&name, [a.view_mut()]);
    let options = args.settings.options().structure(args.structure.into());
    let (outcome, _) = timed("factoring", || options.det_with_report(&a));
    let (Det { value, sign, ln, .. }, report) = outcome.map_err(|error| {
        hints::for_matrix(&a, &Default::default(), error, Failure::from).at(name)
    })?;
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
    let result = Report::default()
        .field("sign", sign_text, sign)
        .field("ln_abs_det", format!("{ln:?}"), ln)
        .field("det", text, value);
    if is_singular {
        return Ok(result);
    }
    let result = result.structures_in_json(&[&report]);
    Ok(with_digits::<T>(result, "the determinant has", report.relative_error))
}

fn report_on_batch<T: Scalar>(args: &Args, input: Input) -> Result<Report> {
    let (name, stack) = batch::stack::<T>(input, args.structure)?;
    let (count, rows, columns) = stack.dim();
    // A header may declare any number of such members, and each would get a line.
    if count > 0 && stack.is_empty() {
        let message = format!("the matrices are {rows}×{columns}, so they have no entries");
        return Err(Failure::usage(message).at(name));
    }
    let options = args.settings.options().structure(args.structure.into());
    let (outcome, _) = timed("factoring", || options.det_batch_with_reports(&stack));
    let batch = outcome.map_err(|error| Failure::from(error).at(&name))?;
    args.settings.warn::<T>(&batch::reports(&stack, &batch));

    let (mut table, mut arrays) = (Vec::new(), [const { Vec::new() }; 3]);
    let mut nonsingular = Vec::new();
    let missing = || ("NaN".to_owned(), Value::Null);
    for (index, member) in batch.iter().enumerate() {
        let cells = match member.map(|det| det[()]) {
            Ok(Det { value, sign, ln, .. }) => {
                nonsingular.extend(batch.report(index).filter(|_| !sign.is_zero()));
                [number(sign), number(ln), value.map_or_else(missing, number)]
            }
            Err(_) => [missing(), missing(), missing()],
        };
        table.push(cells.each_ref().map(|(text, _)| text.as_str()).join(" "));
        arrays.iter_mut().zip(cells).for_each(|(array, (_, value))| array.push(value));
    }
    let [signs, logarithms, values] = arrays;
    let mut result = Report::default()
        .count("matrices", count)
        .json_only("sign", signs)
        .json_only("ln_abs_det", logarithms)
        .json_only("det", values);
    result.table = Some(table);
    if !nonsingular.is_empty() {
        let error = worst(&nonsingular, |report| report.relative_error);
        result = with_digits::<T>(
            result.structures_in_json(&nonsingular),
            "the least accurate determinant has",
            error,
        );
    }
    Ok(result.failed(count, batch.into_parts().1, |index, error| {
        (&name, batch::refusal(&stack, index, error, Failure::from))
    }))
}

/// The text on standard output is the result itself, so its accuracy goes beside it.
fn with_digits<T: Scalar>(mut result: Report, subject: &str, relative_error: f64) -> Report {
    let digits = correct_digits::<T>(relative_error);
    result.note = Some(format!("{subject} about {digits} correct digits"));
    result.json_only("correct_digits", digits).json_only("relative_error", relative_error)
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
