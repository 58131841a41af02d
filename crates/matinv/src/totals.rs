//! Tells a table whose last row or column holds the totals of the others.

use matio::{Contents, Data, Format};
use ndarray::{ArrayView2, Axis, Ix2};

use crate::{Failure, console};

/// The most that rounding can have moved a total, as a share of the sizes of its terms.
const ROUNDING: f64 = 0.05;

/// The last decimal place that any of `values` uses.
fn unit<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    let places = |&x: &f64| (0..15).find(|&k| (x * 10f64.powi(k)).round() / 10f64.powi(k) == x);
    0.1f64.powi(values.into_iter().map(|x| places(x).unwrap_or(15)).max().unwrap_or(0))
}

/// If the last row holds the sums of the others, whether it does so exactly.
fn sums_up(a: ArrayView2<f64>) -> Option<bool> {
    let (terms, totals) = a.split_at(Axis(0), a.nrows().checked_sub(1).filter(|&rows| rows > 1)?);
    let (mut largest, mut is_exact) = (0.0f64, true);
    for (terms, total) in terms.columns().into_iter().zip(totals) {
        let (error, size) = ((terms.sum() - total).abs(), terms.fold(0.0, |sum, x| sum + x.abs()));
        (error <= ROUNDING * size).then_some(())?;
        (largest, is_exact) = (largest.max(error), is_exact && error <= 1e-12 * size);
    }
    let (of_totals, count) = (unit(totals), terms.nrows() as f64);
    let is_rounded = || 2.0 * largest <= of_totals + count * unit(terms).min(of_totals);
    (totals.iter().any(|&total| total != 0.0) && (is_exact || is_rounded())).then_some(is_exact)
}

/// Refuses a table with totals. A matrix that must be square and whose diagonal stays as it is may go on where the sums
/// are exact, since it is then refused as singular.
pub(crate) fn refuse(
    name: &str,
    contents: &Contents,
    is_square: bool,
    is_shifted: bool,
) -> Option<Failure> {
    let (Data::F64(a), Format::Csv | Format::Tsv | Format::Text) =
        (&contents.data, contents.format)
    else {
        return None;
    };
    let a = a.view().into_dimensionality::<Ix2>().ok().filter(|a| a.ncols() > 1)?;
    let is_named = contents.labels.each_ref().map(|labels| {
        let mut last = labels.lines.last().into_iter().flatten().map(|label| label.to_lowercase());
        last.any(|label| ["total", "totals", "sum", "grand total", "all"].contains(&&*label))
    });
    let sums = [sums_up(a), sums_up(a.t())];
    let (are_both, is_exact) = (!sums.contains(&None), !sums.contains(&Some(false)));
    let is_labelled = contents.labels.iter().any(|labels| !labels.lines.is_empty());
    let is_total = match () {
        () if sums == [None; 2] => false,
        // A covariance matrix may have a variable that is the sum of the others.
        () if is_exact && !is_shifted && a == a.t() => false,
        () if (0..2).any(|axis| is_named[axis] && sums[axis].is_some()) => true,
        () if is_labelled && are_both => true,
        () => (is_labelled || are_both) && (is_shifted || (is_square && !is_exact)),
    };
    if !is_total {
        if is_named[0] {
            console::tell(
                "note",
                format_args!(
                    "{name}: read a row of totals as entries; --range can leave totals out"
                ),
            );
        }
        return None;
    }
    let [rows, columns] = sums.map(|sum| usize::from(sum.is_some()));
    let lines = [["", "column holds"], ["row holds", "row and column hold"]][rows][columns];
    let (rows, columns) = (a.nrows() - rows, a.ncols() - columns);
    let range = contents.range.and_then(|range| range.part([0, 0], [rows, columns]));
    let range = range.map_or("the cells of the matrix".into(), |range| range.to_string());
    let failure = Failure::usage(format!("the last {lines} the totals of the others"));
    Some(failure.advise(&format!(
        "set --range to {range} to leave the totals out, or to all if they are entries"
    )))
}
