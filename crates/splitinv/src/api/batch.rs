//! Stacks of matrices.

use matcore::{Error, Field, Float, precompiled};
use ndarray::{Array3, ArrayRef3, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis};
use rayon::prelude::*;
use strassen::engine::tuning::PARALLEL_WORK;
use strassen::engine::{pool_threads, zeros};

use super::inverse::invert_and_report;
use crate::{Options, Report};

/// One result for each matrix of a stack.
#[derive(Clone, Debug, PartialEq)]
pub struct Batch<T> {
    inverses: Array3<T>,
    notes: Notes,
}

/// What is known of members beside their inverses, in order of index.
#[derive(Clone, Debug, Default, PartialEq)]
struct Notes {
    errors: Vec<(usize, Error)>,
    reports: Vec<(usize, Report)>,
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

/// [`inv_batch`], with a [`Batch::report`] on each inverse as from [`inv_with_report`](crate::inv_with_report).
///
/// # Errors
/// As [`inv_batch`].
pub fn inv_batch_with_reports<T: Float>(a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
    Options::new().inv_batch_with_reports(a)
}

impl Options {
    /// [`inv_batch`] with these settings.
    pub fn inv_batch<T: Field>(&self, a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
        let invert =
            precompiled!(invert_all as fn(&Options, ArrayView3<T>, ArrayViewMut3<T>) -> Notes);
        Batch::new(a, |x| invert(self, a.view(), x))
    }

    /// [`inv_batch_with_reports`] with these settings.
    pub fn inv_batch_with_reports<T: Float>(&self, a: &ArrayRef3<T>) -> Result<Batch<T>, Error> {
        let invert =
            precompiled!(report_on_all as fn(&Options, ArrayView3<T>, ArrayViewMut3<T>) -> Notes);
        Batch::new(a, |x| invert(self, a.view(), x))
    }
}

fn invert_all<T: Field>(options: &Options, a: ArrayView3<T>, x: ArrayViewMut3<T>) -> Notes {
    each_member(a, x, |a, x| options.write_inverse(a, x).map(|()| None))
}

fn report_on_all<T: Float>(options: &Options, a: ArrayView3<T>, x: ArrayViewMut3<T>) -> Notes {
    each_member(a, x, |a, x| invert_and_report(options, a, x).map(Some))
}

fn each_member<T: Field>(
    a: ArrayView3<T>,
    mut x: ArrayViewMut3<T>,
    job: impl Fn(ArrayView2<T>, ArrayViewMut2<T>) -> Result<Option<Report>, Error> + Sync,
) -> Notes {
    let members = (PARALLEL_WORK / (a.dim().1 + 8).saturating_pow(3)).max(1);
    let chunks: Vec<_> = a
        .axis_chunks_iter(Axis(0), members)
        .zip(x.axis_chunks_iter_mut(Axis(0), members))
        .collect();
    let run_chunk = |(chunk, (a, mut x)): (usize, (ArrayView3<T>, ArrayViewMut3<T>))| {
        let mut notes = Notes::default();
        for (index, (a, mut x)) in (chunk * members..).zip(a.outer_iter().zip(x.outer_iter_mut())) {
            match job(a, x.view_mut()) {
                Ok(None) => {}
                Ok(Some(report)) => notes.reports.push((index, report)),
                Err(error) => {
                    x.fill(T::zero());
                    notes.errors.push((index, error));
                }
            }
        }
        notes
    };
    let join = |mut first: Notes, second: Notes| {
        first.errors.extend(second.errors);
        first.reports.extend(second.reports);
        first
    };
    if chunks.len() == 1 || pool_threads() == 1 {
        return chunks.into_iter().enumerate().map(run_chunk).fold(Notes::default(), join);
    }
    chunks.into_par_iter().enumerate().map(run_chunk).reduce(Notes::default, join)
}

impl<T: Field> Batch<T> {
    fn new(a: &ArrayRef3<T>, fill: impl FnOnce(ArrayViewMut3<T>) -> Notes) -> Result<Self, Error> {
        let (count, rows, cols) = a.dim();
        if rows != cols {
            return Err(Error::NotSquare { rows, cols });
        }
        let mut inverses =
            zeros(count * rows, cols)?.into_shape_with_order(a.dim()).expect("the sizes agree");
        let notes = if a.is_empty() { Notes::default() } else { fill(inverses.view_mut()) };
        Ok(Self { inverses, notes })
    }
}

/// The note on member `index`.
fn find<X>(notes: &[(usize, X)], index: usize) -> Option<&X> {
    notes.binary_search_by_key(&index, |(index, _)| *index).ok().map(|found| &notes[found].1)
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
            find(&self.notes.errors, index)
                .map_or(Ok(self.inverses.index_axis(Axis(0), index)), Err)
        })
    }

    /// The report on inverse `index`. There is none for a member that failed or has no entries, nor
    /// unless the batch is from [`inv_batch_with_reports`].
    pub fn report(&self, index: usize) -> Option<&Report> {
        find(&self.notes.reports, index)
    }

    /// The results in order.
    pub fn iter(&self) -> impl Iterator<Item = Result<ArrayView2<'_, T>, &Error>> {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// The stack of inverses, with zeros for the members that failed, and those members' indices and errors.
    pub fn into_parts(self) -> (Array3<T>, Vec<(usize, Error)>) {
        (self.inverses, self.notes.errors)
    }
}
