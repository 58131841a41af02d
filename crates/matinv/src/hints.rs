//! Why a matrix was refused, and the flags that would get an answer.

use matio::labels::TableLabels;
use matio::{Contents, Data, Half, NoteKind};
use ndarray::{Array2, ArrayView2, Axis};
use splitinv::{Acceptance, Error};

use crate::Failure;
use crate::labels::shown;
use crate::scalar::Scalar;
use crate::settings::Settings;

/// Up to this order, the exact inverse of entries with 17 digits takes seconds.
const EXACT_ORDER: usize = 200;

/// The most variables that a message names.
const NAMED_VARIABLES: usize = 20;

fn is_singular(error: &Error) -> bool {
    matches!(
        error,
        Error::Singular { .. } | Error::IllConditioned { .. } | Error::RankDeficient { .. }
    )
}

/// For a labelled table, the refusal that names the variables which depend on each other, if any do. They are its columns,
/// or its rows if only those have labels.
pub(crate) fn for_dependence<T: Scalar>(a: ArrayView2<T>, labels: &TableLabels) -> Option<Failure> {
    let axis = [1, 0]
        .into_iter()
        .find(|&axis| !labels[axis].lines.is_empty() && (axis == 1 || a.is_square()))?;
    let found = splitinv::dependent_columns(&if axis == 1 { a } else { a.reversed_axes() }).ok()?;
    let names = found.iter().take(NAMED_VARIABLES).filter_map(|&at| labels[axis].lines.get(at));
    let names = Vec::from_iter(names.map(|label| shown(label))).join(", ");
    let more = match found.len().saturating_sub(NAMED_VARIABLES) {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    let (fault, lines) =
        (if a.is_square() { "singular" } else { "rank deficient" }, ["rows", "columns"][axis]);
    let cause = format!(
        "the matrix is {fault} to working precision: the {lines} {names}{more} depend on each other"
    );
    let advice = "leave one of them out, or use matinv pinv or matinv lstsq, which take any rank";
    (found.len() > 1).then(|| Failure::no_answer(cause).advise(advice))
}

/// Refuses a labelled table that only the rounding of its entries has made nonsingular. The library inverts the floats as
/// they are, and may find correct digits for them.
pub(crate) fn refuse_dependence<T: Scalar>(
    a: &Array2<T>,
    labels: &TableLabels,
    report: &splitinv::Report,
    settings: &Settings,
) -> crate::Result {
    let is_doubtful = report.scaled_condition * T::ROUNDOFF > 0.01
        && settings.accepted.acceptance() == Acceptance::Trusted;
    let failure = is_doubtful.then(|| for_dependence(a.view(), labels)).flatten();
    failure.map_or(Ok(()), |failure| {
        Err(failure.advise("--accept ill-conditioned gives a result anyway"))
    })
}

/// For a matrix that was refused as singular, the refusal that names a row or column of zeros, if it has one.
pub(crate) fn for_zero_line<X>(
    a: ArrayView2<X>,
    labels: &TableLabels,
    error: &Error,
    is_zero: impl Fn(&X) -> bool,
) -> Option<Failure> {
    is_singular(error).then_some(())?;
    let first = |axis| a.axis_iter(Axis(axis)).position(|line| line.iter().all(&is_zero));
    // A row of zeros does not lower the rank of a tall matrix.
    let (lines, verb, at, axes) = match (first(0).filter(|_| a.is_square()), first(1)) {
        (Some(row), Some(column)) if row == column => ("row and column", "are", row, 0..2),
        (Some(row), _) => ("row", "is", row, 0..1),
        (None, column) => ("column", "is", column?, 1..2),
    };
    let label = labels[axes].iter().find_map(|labels| labels.lines.get(at));
    let label = label.map_or(String::new(), |label| format!(" ({})", shown(label)));
    let fault = if a.is_square() { "singular" } else { "rank deficient" };
    let cause = format!("the matrix is {fault}: {lines} {}{label} {verb} zero", at + 1);
    Some(Failure::no_answer(cause).advise("matinv pinv and matinv lstsq take any rank"))
}

/// The refusal of a matrix of floats. `explain` has the words for the error itself.
pub(crate) fn for_floats<T: Scalar>(
    a: ArrayView2<T>,
    labels: &TableLabels,
    error: Error,
    explain: impl Fn(Error) -> Failure,
) -> Failure {
    let dependence = || is_singular(&error).then(|| for_dependence(a, labels))?;
    for_zero_line(a, labels, &error, T::is_zero)
        .or_else(dependence)
        .unwrap_or_else(|| explain(error))
}

/// [`for_floats`] for a single matrix, with the flags that would give an answer.
pub(crate) fn for_matrix<T: Scalar>(
    a: &Array2<T>,
    labels: &TableLabels,
    error: Error,
    explain: impl Fn(Error) -> Failure,
) -> Failure {
    let is_just = |half| {
        let is_outside = |i, j| if half == Half::Lower { i < j } else { i > j };
        a.is_square() && a.indexed_iter().all(|((i, j), x)| x.finite() != is_outside(i, j))
    };
    let advice = match error {
        Error::IllConditioned { .. } if !T::IS_COMPLEX => {
            let exact = if a.nrows() <= EXACT_ORDER {
                ", and --exact gives the exact answer for the entries as written"
            } else {
                ""
            };
            Some(format!(
                "inv and solve with --verified prove every digit for the entries as doubles{exact}"
            ))
        }
        Error::NotFinite { .. } => {
            [Half::Lower, Half::Upper].into_iter().find(|&half| is_just(half)).map(for_half)
        }
        _ => None,
    };
    advice.iter().fold(for_floats(a.view(), labels, error, explain), |failure, advice| {
        failure.advise(advice)
    })
}

pub(crate) fn for_half(half: Half) -> String {
    format!(
        "set --structure to hermitian-{half} if the matrix is symmetric, or to {half} if it is triangular"
    )
}

/// For a labelled table that would be square without its first rows or columns, if only those are integers.
fn for_numbered_labels(Contents { data, labels, .. }: &Contents) -> Option<String> {
    let (Data::F64(a), &[rows, cols]) = (data, data.shape()) else { return None };
    let (axis, excess) = (usize::from(cols > rows), rows.abs_diff(cols));
    let levels = labels[1 - axis].levels.len();
    let are_integers = |at| a.index_axis(Axis(axis), at).iter().all(|x| x.fract() == 0.0);
    if levels == 0
        || !(1..=2).contains(&excess)
        || rows.min(cols) < 2
        || !(0..excess).all(are_integers)
        || are_integers(excess)
    {
        return None;
    }
    Some(match axis {
        0 => "if its first integers are labels too, set --header-rows to the number of rows above the entries".into(),
        _ => format!("if its first integers are labels too, set --label-columns to {}", levels + excess),
    })
}

/// For a row or a column of values that would fill a square, perhaps after its size.
fn for_flat_list(data: &Data, len: usize) -> Option<String> {
    let n = Some(len.isqrt()).filter(|&n| n > 1)?;
    let sizes = matio::leading_sizes(len, |at| data.real_at(at), [n, n])?;
    let list = if sizes == 0 { "its entries" } else { "its size and then its entries" };
    Some(format!("if it lists {list} by rows, set --shape to {n}x{n}"))
}

/// For a table with one row or column too many.
fn for_spare_line(contents: &Contents, [rows, cols]: [usize; 2]) -> Option<String> {
    let n = Some(rows.min(cols)).filter(|&n| n > 1 && rows.abs_diff(cols) == 1)?;
    let (line, second) = if rows > cols { ("row", [1, 0]) } else { ("column", [0, 1]) };
    let without = |offset| contents.range?.part(offset, [n, n]);
    Some(match without(second).zip(without([0, 0])) {
        Some((first, last)) => format!(
            "if its first {line} holds labels, set --range to {first}, and if its last holds totals, to {last}"
        ),
        None => format!("it has one {line} too many, which may hold labels or totals"),
    })
}

/// The refusal of a matrix that is not square, with what its shape suggests. Only a shape that suggests no misreading
/// gets the command that takes any shape, if there is one `otherwise`.
pub(crate) fn for_shape(contents: &Contents, otherwise: Option<&str>) -> Option<Failure> {
    let [rows, cols] = match *contents.data.shape() {
        [rows] => [rows, 1],
        [.., rows, cols] => [rows, cols],
        [] => return None,
    };
    // A matrix without entries has its own refusal.
    let is_single = contents.data.shape().len() < 3;
    if rows == cols || (is_single && rows.min(cols) == 0) {
        return None;
    }
    let advice = || match rows.min(cols) {
        1 => for_flat_list(&contents.data, rows.max(cols)),
        _ => for_numbered_labels(contents)
            .or_else(|| for_spare_line(contents, [rows, cols]))
            .or_else(|| {
                otherwise
                    .map(|command| format!("if that is meant, matinv {command} takes any shape"))
            }),
    };
    let failure = Failure::from(Error::NotSquare { rows, cols });
    Some(
        is_single
            .then(advice)
            .flatten()
            .iter()
            .fold(failure, |failure, advice| failure.advise(advice)),
    )
}

/// What is added to a note: the flag that gives the other reading.
pub(crate) fn for_note(kind: NoteKind) -> &'static str {
    match kind {
        NoteKind::DecimalPoint => {
            "; --decimal comma reads it as that, and --decimal point confirms this"
        }
        _ => "",
    }
}
