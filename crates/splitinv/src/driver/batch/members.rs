//! The loop over the members of a stack: the lane kernel where it applies, and single calls for the rest.

use matcore::{Error, Field, Float, Result, for_floats};
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, Slice};
use rayon::prelude::*;
use strassen::engine::tuning::PARALLEL_WORK;
use strassen::engine::{DefaultFloatMode, pool_threads};

use crate::check::Detail;
use crate::driver::route;
use crate::methods::Goal;
use crate::methods::lanes::Stack;
use crate::tuning::LANES_CHUNK;
use crate::{Det, Options, Report, Structure};

/// The errors and reports of members, in order of index.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Notes {
    pub errors: Vec<(usize, Error)>,
    pub reports: Vec<(usize, Report)>,
}

impl Notes {
    fn followed_by(mut self, later: Self) -> Self {
        if self == Self::default() {
            return later;
        }
        self.errors.extend(later.errors);
        self.reports.extend(later.reports);
        self
    }
}

/// Where the result of a member comes from.
#[derive(Clone, Copy)]
pub(super) enum Source<'a, T> {
    /// The lane kernel has written the result, and only its report is wanted. It hands over the inverse that it has
    /// checked, in row-major order.
    Lanes(&'a [T]),
    /// The call for a single matrix must write the result.
    Single,
}

/// Completes one member from its matrix and its right-hand sides, if it has any.
type Job<'a, T, X> = dyn Fn(Source<T>, ArrayView2<T>, ArrayView2<T>, ArrayViewMut2<X>) -> Result<Option<Report>>
    + Sync
    + 'a;

/// What a stack of results consists of.
pub(super) trait Entry<T>: Copy + Send + Sync {
    /// What a member that failed is filled with.
    fn blank() -> Self;

    /// Fills `x` from the numbers that `run` writes.
    fn fill(x: &mut [Self], run: impl FnOnce(&mut [T]));
}

impl<T: Field> Entry<T> for T {
    fn blank() -> T {
        T::zero()
    }

    fn fill(x: &mut [T], run: impl FnOnce(&mut [T])) {
        run(x);
    }
}

impl<T: Float> Entry<T> for Det<T> {
    fn blank() -> Self {
        Det::zero()
    }

    fn fill(x: &mut [Self], run: impl FnOnce(&mut [T])) {
        let mut values = vec![T::zero(); x.len()];
        run(&mut values);
        x.iter_mut().zip(values).for_each(|(x, value)| *x = Det::of_nonzero(value));
    }
}

/// Square matrices with entries, and what is wanted of them.
#[derive(Clone, Copy)]
pub(super) struct Members<'a, T> {
    goal: Goal,
    structure: Structure,
    a: ArrayView3<'a, T>,
    /// It has no columns unless the goal is a solution.
    b: ArrayView3<'a, T>,
    /// `None` where the lanes do not apply.
    lanes: Option<fn(Stack<T>) -> Vec<usize>>,
}

fn run_lanes<T: Float>(stack: Stack<T>) -> Vec<usize> {
    stack.run()
}

impl<'a, T: Field> Members<'a, T> {
    pub(super) fn new(
        options: &Options,
        goal: Goal,
        a: ArrayView3<'a, T>,
        b: Option<ArrayView3<'a, T>>,
    ) -> Self {
        let applies = route::uses_lanes(options, a.dim().1, b.map(|b| b.dim().2));
        let lanes =
            for_floats!(OnRequest: run_lanes as fn(Stack<T>) -> Vec<usize>).filter(|_| applies);
        let b = b.unwrap_or(a.split_at(Axis(2), 0).0);
        Self { goal, structure: options.structure, a, b, lanes }
    }

    /// Writes the results to `x`, which has the standard layout. `job` is called for the members
    /// that the lanes have not done, and for a report also for the others.
    pub(super) fn each<X: Entry<T>>(
        self,
        detail: Detail,
        mut x: ArrayViewMut3<X>,
        job: &Job<T, X>,
    ) -> Notes {
        let size = match self.lanes {
            Some(_) => LANES_CHUNK,
            None => (PARALLEL_WORK / (self.a.dim().1 + 8).saturating_pow(3)).max(1),
        };
        let chunks: Vec<_> = x.axis_chunks_iter_mut(Axis(0), size).collect();
        let run = |(chunk, x): (usize, ArrayViewMut3<X>)| {
            let (first, mut members) = (chunk * size, self);
            let range = Slice::from(first..first + x.dim().0);
            members.a.slice_axis_inplace(Axis(0), range);
            members.b.slice_axis_inplace(Axis(0), range);
            members.in_turn(detail, first, x, job)
        };
        if chunks.len() == 1 || pool_threads() == 1 {
            return chunks
                .into_iter()
                .enumerate()
                .map(run)
                .fold(Notes::default(), Notes::followed_by);
        }
        chunks.into_par_iter().enumerate().map(run).reduce(Notes::default, Notes::followed_by)
    }

    /// Runs one chunk on this thread. The indices of its members start at `first`.
    fn in_turn<X: Entry<T>>(
        self,
        detail: Detail,
        first: usize,
        mut x: ArrayViewMut3<X>,
        job: &Job<T, X>,
    ) -> Notes {
        let ((count, n, _), mut notes) = (self.a.dim(), Notes::default());
        let (_mode, mut inverses) = (DefaultFloatMode::enter(), Vec::new());
        if detail == Detail::Report {
            notes.reports.reserve(count);
            inverses.resize(self.lanes.map_or(0, |_| count * n * n), T::zero());
        }
        let declined = self.by_lanes(x.view_mut(), &mut inverses);
        let mut complete = |index: usize, source| {
            let (a, b) = (self.a.index_axis(Axis(0), index), self.b.index_axis(Axis(0), index));
            match job(source, a, b, x.index_axis_mut(Axis(0), index)) {
                Ok(None) => {}
                Ok(Some(report)) => notes.reports.push((first + index, report)),
                Err(error) => {
                    x.index_axis_mut(Axis(0), index).fill(X::blank());
                    notes.errors.push((first + index, error));
                }
            }
        };
        match detail {
            Detail::Check => declined.iter().for_each(|&index| complete(index, Source::Single)),
            Detail::Report => (0..count).for_each(|index| match declined.binary_search(&index) {
                Ok(_) => complete(index, Source::Single),
                Err(_) => complete(index, Source::Lanes(&inverses[index * n * n..][..n * n])),
            }),
        }
        notes
    }

    /// Writes the results that the lanes give for a chunk, and lists the other members in order. Unless `inverses` is
    /// empty, it gets the inverses.
    fn by_lanes<X: Entry<T>>(self, x: ArrayViewMut3<X>, inverses: &mut [T]) -> Vec<usize> {
        const STANDARD: &str = "the layout is the standard one";
        let Self { goal, structure, a, b, lanes } = self;
        let (count, order, _) = a.dim();
        let Some(lanes) = lanes else { return (0..count).collect() };
        let (a, b) = (a.as_standard_layout(), b.as_standard_layout());
        let (a, b) = (a.as_slice().expect(STANDARD), b.as_slice().expect(STANDARD));
        let mut declined = Vec::new();
        X::fill(x.into_slice().expect(STANDARD), |x| {
            if goal == Goal::Inverse {
                declined = lanes(Stack { goal, structure, order, a, b, x, inverses: &mut [] });
                inverses.copy_from_slice(&x[..inverses.len()]);
            } else {
                declined = lanes(Stack { goal, structure, order, a, b, x, inverses });
            }
        });
        declined
    }
}
