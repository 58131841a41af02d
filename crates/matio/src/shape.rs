//! Laying out a flat list as a matrix.

use crate::error::plural;
use crate::exact::Terms;
use crate::note::Notes;
use crate::{Data, Error, NoteKind, Result};

/// How many of the values at the start of a list only give this `shape`, if its entries follow them. `value` has the
/// real values of the list.
pub fn leading_sizes(
    len: usize,
    value: impl Fn(usize) -> Option<f64>,
    [rows, columns]: [usize; 2],
) -> Option<usize> {
    let entries = rows.checked_mul(columns)?;
    let is = |at, size: usize| value(at) == Some(size as f64);
    Some(len.checked_sub(entries)?).filter(|extra| match extra {
        0 => true,
        1 => (rows == columns && is(0, rows)) || is(0, entries),
        2 => is(0, rows) && is(1, columns),
        _ => false,
    })
}

/// Fills a matrix of this `shape` by rows, from a list that is in the order of its memory.
pub(crate) fn lay_out(
    list: Data,
    shape: [usize; 2],
    terms: &mut Terms,
    notes: &mut Notes,
) -> Result<Data> {
    let (len, [rows, columns]) = (list.shape().iter().product(), shape);
    let Some(sizes) = leading_sizes(len, |at| list.real_at(at), shape) else {
        let s = plural(len as u64);
        return Err(Error::malformed(format!(
            "the file has {len} value{s}, which do not fill {rows}×{columns}"
        )));
    };
    notes.add_many(NoteKind::Size, None, "", sizes as u64);
    terms.renumber(|at| at.checked_sub(sizes));
    list.reshaped(sizes, shape)
}
