//! Stacks of matrices.

pub(crate) mod determinant;
pub(crate) mod inverse;
mod members;
pub(crate) mod solve;

use matcore::{Error, Field};
use ndarray::{Array, ArrayRef, ArrayRef3, ArrayView, Axis, Dimension, Ix3, RemoveAxis};
use strassen::engine::zeros;

use crate::Report;

/// One result for each matrix of a stack, along the first of the dimensions `D`. A result is a
/// matrix, or a vector for `Ix2`, or a single value for `Ix1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Batch<T, D: Dimension = Ix3> {
    results: Array<T, D>,
    notes: Notes,
}

/// What is known of members beside their results, in order of index.
#[derive(Clone, Debug, Default, PartialEq)]
struct Notes {
    errors: Vec<(usize, Error)>,
    reports: Vec<(usize, Report)>,
}

impl Notes {
    fn followed_by(mut self, later: Self) -> Self {
        self.errors.extend(later.errors);
        self.reports.extend(later.reports);
        self
    }
}

/// The note on member `index`.
fn find<X>(notes: &[(usize, X)], index: usize) -> Option<&X> {
    notes.binary_search_by_key(&index, |(index, _)| *index).ok().map(|found| &notes[found].1)
}

fn require_square<T>(a: &ArrayRef3<T>) -> Result<(), Error> {
    let (_, rows, cols) = a.dim();
    if rows == cols { Ok(()) } else { Err(Error::NotSquare { rows, cols }) }
}

/// Zeros in the shape of a stack of vectors or matrices, in the standard layout.
fn zeros_like<T: Field, D: Dimension>(stack: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
    let (outer, last) = stack.shape().split_at(stack.ndim() - 1);
    let flat = zeros(outer.iter().product(), last[0])?;
    Ok(flat.into_shape_with_order(stack.raw_dim()).expect("the sizes agree"))
}

impl<T, D: RemoveAxis> Batch<T, D> {
    /// The number of matrices.
    pub fn len(&self) -> usize {
        self.results.len_of(Axis(0))
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The result for matrix `index`, or why it has none. `None` past the end.
    pub fn get(&self, index: usize) -> Option<Result<ArrayView<'_, T, D::Smaller>, &Error>> {
        (index < self.len()).then(|| {
            find(&self.notes.errors, index).map_or(Ok(self.results.index_axis(Axis(0), index)), Err)
        })
    }

    /// The report on result `index`. There is none for a member that failed or has no entries, nor
    /// unless the batch is from a function with reports, such as [`inv_batch_with_reports`](crate::inv_batch_with_reports).
    pub fn report(&self, index: usize) -> Option<&Report> {
        find(&self.notes.reports, index)
    }

    /// The results in order.
    pub fn iter(&self) -> impl Iterator<Item = Result<ArrayView<'_, T, D::Smaller>, &Error>> {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// The stack of results, with zeros for the members that failed, and those members' indices and errors.
    pub fn into_parts(self) -> (Array<T, D>, Vec<(usize, Error)>) {
        (self.results, self.notes.errors)
    }
}
