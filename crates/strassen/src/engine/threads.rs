//! Sharing work between the threads of the current pool.

use std::cell::Cell;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use matcore::{Result, Ring};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::pool::Job;
use super::tuning::{PARALLEL_WORK, PASS_ROWS, WORK_PER_ENTRY};
use super::{Blocks, Engine, current_pool, steps};

/// The estimated cost of a step in multiply-adds. A cheap step stays on the calling thread.
///
/// A product of dimensions passes 2³² from order 1626, so estimates are made here and not in `usize`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Work(u64);

impl Work {
    /// The product of `factors`.
    #[inline(always)]
    pub fn of<const N: usize>(factors: [usize; N]) -> Self {
        Self(factors.into_iter().fold(1, |work, factor| work.saturating_mul(factor as u64)))
    }

    /// The cost of reading and writing each entry of a matrix.
    #[inline(always)]
    pub fn of_pass((rows, cols): (usize, usize)) -> Self {
        Self::of([rows, cols, WORK_PER_ENTRY])
    }

    #[inline(always)]
    pub fn times(self, factor: usize) -> Self {
        Self(self.0.saturating_mul(factor as u64))
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    /// How many of `threads` this much work can keep busy.
    #[inline(always)]
    pub fn threads(self, threads: usize) -> usize {
        (self.0 / (PARALLEL_WORK as u64 / 2)).min(threads as u64).max(1) as usize
    }
}

thread_local! {
    static THREAD_LIMIT: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Runs `job`, whose engines then use no more than `threads` of the pool. With a limit of 1 it stays on the calling
/// thread, and does not start the global pool.
pub fn limit_threads<R>(threads: usize, job: impl FnOnce() -> R) -> R {
    struct Restore(usize);
    impl Drop for Restore {
        fn drop(&mut self) {
            THREAD_LIMIT.set(self.0);
        }
    }
    let _outer = Restore(THREAD_LIMIT.replace(threads.clamp(1, THREAD_LIMIT.get())));
    job()
}

/// The number of threads in the current pool, within [`limit_threads`], or 1 if the system cannot start the global pool.
pub fn pool_threads() -> usize {
    match THREAD_LIMIT.get() {
        1 => 1,
        limit => current_pool::threads().min(limit),
    }
}

/// `job` in a form that a trait object can hold. Only its first call does anything.
fn once(job: impl FnOnce() + Send) -> impl FnMut() + Send {
    let mut job = Some(job);
    move || job.take().map_or((), |job| job())
}

/// Runs `job` on every task. Each of `threads` takes the next task when it is free, so no more are in progress at once.
pub(super) fn parallel_for<I: Iterator + Send>(
    threads: usize,
    mut tasks: I,
    job: impl Fn(I::Item) + Sync,
) {
    drain(threads, &mut || tasks.next(), &job);
}

/// The body of [`parallel_for`], which is compiled once for each type of task.
#[inline(never)]
fn drain<X>(
    threads: usize,
    next: &mut (dyn FnMut() -> Option<X> + Send),
    job: &(dyn Fn(X) + Sync),
) {
    if threads == 1 {
        while let Some(task) = next() {
            job(task);
        }
        return;
    }
    let next = Mutex::new(next);
    let run_next = |(): &mut ()| next.lock().ok().and_then(|mut next| next()).map(job).is_some();
    current_pool::share(threads, &no_state, &run_next);
}

fn no_state() -> Option<()> {
    Some(())
}

/// The error of the earliest task that has failed so far, with the index of that task.
struct FirstError(Mutex<(usize, Result)>);

impl FirstError {
    fn note(&self, index: usize, outcome: Result) {
        if outcome.is_err()
            && let Ok(mut first) = self.0.lock()
            && index < first.0
        {
            *first = (index, outcome);
        }
    }
}

impl<T: Ring> Engine<T> {
    /// How many threads `work` is worth.
    pub fn threads_for(&self, work: Work) -> usize {
        work.threads(self.threads)
    }

    /// Runs both jobs, in parallel if `work` is large enough.
    pub fn join(&self, work: Work, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
        fn join(threads: usize, first: Job, second: Job) {
            if threads > 1 {
                current_pool::join(first, second);
            } else {
                first();
                second();
            }
        }
        join(self.threads_for(work), &mut once(first), &mut once(second));
    }

    /// Runs `job` on every task, on as many threads as `work` is worth.
    pub fn for_each<I: Iterator + Send>(&self, work: Work, tasks: I, job: impl Fn(I::Item) + Sync) {
        parallel_for(self.threads_for(work), tasks, job);
    }

    /// [`Self::for_each`] for a job that can fail. All tasks run, and the first one's error is returned.
    pub fn try_for_each<I: Iterator + Send>(
        &self,
        work: Work,
        tasks: I,
        job: impl Fn(I::Item) -> Result + Sync,
    ) -> Result {
        let first = FirstError(Mutex::new((usize::MAX, Ok(()))));
        self.for_each(work, tasks.enumerate(), |(index, task)| first.note(index, job(task)));
        first.0.into_inner().unwrap_or_else(PoisonError::into_inner).1
    }

    /// Runs `job` on each band of rows of `a`, with the band's row range.
    pub fn for_bands(&self, a: ArrayView2<T>, job: impl Fn(Range<usize>, ArrayView2<T>) + Sync) {
        self.for_each(Work::of_pass(a.dim()), steps(a.nrows(), PASS_ROWS), |rows| {
            job(rows.clone(), a.block(rows, 0..a.ncols()));
        });
    }

    /// Runs `job` on each mutable band of rows of `a`, with the band's row range.
    pub fn for_bands_mut(
        &self,
        a: ArrayViewMut2<T>,
        job: impl Fn(Range<usize>, ArrayViewMut2<T>) + Sync,
    ) {
        self.for_bands_dyn(a, &job);
    }

    #[inline(never)]
    fn for_bands_dyn(
        &self,
        mut a: ArrayViewMut2<T>,
        job: &(dyn Fn(Range<usize>, ArrayViewMut2<T>) + Sync),
    ) {
        let (work, ranges) = (Work::of_pass(a.dim()), steps(a.nrows(), PASS_ROWS));
        let bands = ranges.zip(a.axis_chunks_iter_mut(Axis(0), PASS_ROWS));
        self.for_each(work, bands, |(rows, band)| job(rows, band));
    }
}

#[cfg(test)]
mod tests {
    use super::{Work, limit_threads, pool_threads};

    #[test]
    fn a_limit_on_threads_nests_and_ends() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
        let within = |limit| limit_threads(limit, pool_threads);
        let found =
            pool.install(|| [within(9), limit_threads(2, || within(3)), within(0), pool_threads()]);
        assert_eq!(found, [4, 2, 1, 4]);
    }

    #[test]
    fn no_estimate_wraps() {
        assert_eq!(Work::of([2048, 2048, 1024]).threads(8), 8);
        assert_eq!(Work::of([usize::MAX; 3]).times(2).plus(Work::of([1])), Work(u64::MAX));
        assert_eq!([Work::of([0, 5]), Work::of_pass((50, 50))].map(|work| work.threads(8)), [1, 1]);
    }
}
