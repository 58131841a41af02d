//! `matinv det`.

use std::f64::consts::LN_10;
use std::path::PathBuf;
use std::rc::Rc;

use matio::Kind;
use ndarray::Axis;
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
    let labels = input.contents.labels.clone();
    let (name, mut a) = input.into_matrix::<T>()?;
    args.structure.impose(&name, [a.view_mut()]);
    let options = args.settings.options().structure(args.structure.into());
    let (outcome, _) = timed("factoring", || options.det_with_report(&a));
    let (Det { value, sign, ln, .. }, report) =
        outcome.map_err(|error| hints::for_matrix(&a, &labels, error, Failure::from).at(name))?;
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
    // The sign, the logarithm and the value of each, or NaN.
    let mut results = Vec::with_capacity(count);
    let (tally, _) = batch::in_parts("factoring", stack.dim(), &mut |part, tally| {
        let batch = options.det_batch_with_reports(&stack.slice_axis(Axis(0), part.clone().into()));
        let batch = batch.map_err(|error| Failure::from(error).at(&name))?;
        for (at, member) in batch.iter().enumerate() {
            let det = member.ok().map(|det| det[()]);
            let report = batch.report(at).filter(|_| det.is_some_and(|det| !det.sign.is_zero()));
            report.into_iter().for_each(|report| tally.add::<T>(report));
            let parts = |Det { value, sign, ln, .. }: Det<T>| (sign, ln, value.unwrap_or(T::nan()));
            results.push(det.map_or((T::nan(), f64::NAN, T::nan()), parts));
        }
        for (at, error) in batch.into_parts().1 {
            let index = part.start + at;
            tally.fail(index, (&name, batch::refusal(&stack, index, error, Failure::from)));
        }
        Ok(())
    })?;
    let nonsingular = tally.reports();
    tally.warn::<T>(&args.settings);

    let cell = Rc::new(move |index: usize, column: usize| match (column, results[index]) {
        (1, (_, ln, _)) => number(ln),
        (0, (x, ..)) | (2, (.., x)) if x.finite() => number(x),
        _ => ("NaN".to_owned(), Value::Null),
    });
    let mut result = Report::default();
    for (column, key) in ["sign", "ln_abs_det", "det"].into_iter().enumerate() {
        let cell = cell.clone();
        result = result.array(key, count, move |index| cell(index, column).1);
    }
    let line = move |index| [0, 1, 2].map(|column| cell(index, column).0).join(" ");
    result.table = Some((count, Box::new(line)));
    if !nonsingular.is_empty() {
        let error = worst(&nonsingular, |report| report.relative_error);
        let subject = "the least accurate determinant has";
        result = with_digits::<T>(result.structures_in_json(&nonsingular), subject, error);
    }
    Ok(tally.conclude(result))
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
