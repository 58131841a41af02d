//! Stacks of matrices.

use matcore::{Error, Field, precompiled};
use ndarray::{Array3, ArrayRef3, ArrayView2, ArrayView3, ArrayViewMut3, Axis};
use rayon::prelude::*;
use strassen::engine::tuning::PARALLEL_WORK;
use strassen::engine::zeros;

use crate::Options;

/// One result for each matrix of a stack.
#[derive(Clone, Debug, PartialEq)]
pub struct Batch<T> {
    inverses: Array3<T>,
    /// In order of index.
    errors: Vec<(usize, Error)>,
}

/// Inverts each matrix `a[[i, .., ..]]` as [`inv`](crate::inv) does, in parallel. A member that
/// fails does not affect the others.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let batch = splitinv::inv_batch(&array![[[2.0, 0.0], [0.0, 4.0]], [[1.0, 2.0], [2.0, 4.0]]])?;
/// assert_eq!(batch.get(0).unwrap().unwrap(), array![[0.5, 0.0], [0.0, 0.25]]);
/// assert!(batch.get(1).unwrap().is_err());
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`] and [`Error::OutOfMemory`]. All others belong to members.
pub fn inv_batch<T: Field>(a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
    Options::new().inv_batch(a)
}

impl Options {
    /// [`inv_batch`] with these settings.
    pub fn inv_batch<T: Field>(&self, a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
        let (count, rows, cols) = a.dim();
        if rows != cols {
            return Err(Error::NotSquare { rows, cols });
        }
        let mut inverses =
            zeros(count * rows, cols)?.into_shape_with_order(a.dim()).expect("the sizes agree");
        let invert = precompiled!(
            invert_all as fn(&Options, ArrayView3<T>, ArrayViewMut3<T>) -> Vec<(usize, Error)>
        );
        let errors =
            if a.is_empty() { Vec::new() } else { invert(self, a.view(), inverses.view_mut()) };
        Ok(Batch { inverses, errors })
    }
}

fn invert_all<T: Field>(
    options: &Options,
    a: ArrayView3<T>,
    mut x: ArrayViewMut3<T>,
) -> Vec<(usize, Error)> {
    let members = (PARALLEL_WORK / (a.dim().1 + 8).saturating_pow(3)).max(1);
    let chunks: Vec<_> = a
        .axis_chunks_iter(Axis(0), members)
        .zip(x.axis_chunks_iter_mut(Axis(0), members))
        .collect();
    let invert_chunk = |(chunk, (a, mut x)): (usize, (ArrayView3<T>, ArrayViewMut3<T>))| {
        let mut errors = Vec::new();
        for (i, (a, mut x)) in a.outer_iter().zip(x.outer_iter_mut()).enumerate() {
            if let Err(error) = options.write_inverse(a, x.view_mut()) {
                x.fill(T::zero());
                errors.push((chunk * members + i, error));
            }
        }
        errors
    };
    if chunks.len() == 1 {
        return chunks.into_iter().enumerate().flat_map(invert_chunk).collect();
    }
    chunks.into_par_iter().enumerate().flat_map_iter(invert_chunk).collect()
}

impl<T> Batch<T> {
    /// The number of matrices.
    pub fn len(&self) -> usize {
        self.inverses.dim().0
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The inverse of matrix `index`, or why it has none. `None` past the end.
    pub fn get(&self, index: usize) -> Option<Result<ArrayView2<'_, T>, &Error>> {
        (index < self.len()).then(|| {
            match self.errors.binary_search_by_key(&index, |(index, _)| *index) {
                Ok(found) => Err(&self.errors[found].1),
                Err(_) => Ok(self.inverses.index_axis(Axis(0), index)),
            }
        })
    }

    /// The results in order.
    pub fn iter(&self) -> impl Iterator<Item = Result<ArrayView2<'_, T>, &Error>> {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// The stack of inverses, with zeros for the members that failed, and those members' indices and errors.
    pub fn into_parts(self) -> (Array3<T>, Vec<(usize, Error)>) {
        (self.inverses, self.errors)
    }
}
