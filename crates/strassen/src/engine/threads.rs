//! Sharing work between the threads of the current rayon pool.
//!
//! Jobs are passed to rayon as trait objects, or its generic functions would be compiled for each
//! job. Every job inherits the thread-local modulus of its caller.

use std::cell::Cell;
use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

use matcore::internal::Modulus;
use matcore::{Result, Ring};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::tuning::{PARALLEL_WORK, PASS_ROWS, WORK_PER_ENTRY};
use super::{Blocks, Engine, schedule, steps};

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
        limit => schedule::modelled_threads().unwrap_or_else(real_threads).min(limit),
    }
}

fn real_threads() -> usize {
    static STARTED: OnceLock<bool> = OnceLock::new();
    // The global pool can be started only once. Where the target has no threads, rayon's own start falls back to the
    // calling thread, but an explicit one fails for good, and the caller's next parallel iterator would panic.
    if cfg!(target_family = "wasm") {
        return rayon::current_num_threads();
    }
    // Only an OS error has a source. The other error means that the pool is already running.
    let start = || {
        let outcome = rayon::ThreadPoolBuilder::new().build_global();
        !outcome.is_err_and(|error| std::error::Error::source(&error).is_some())
    };
    let has_pool = rayon::current_thread_index().is_some() || *STARTED.get_or_init(start);
    if has_pool { rayon::current_num_threads() } else { 1 }
}

/// Lets up to `count` threads each `start` with a state of its own, and call `next_task` on it until that finds none.
pub(super) fn share<S>(
    count: usize,
    start: &(dyn Fn() -> Option<S> + Sync),
    next_task: &(dyn Fn(&mut S) -> bool + Sync),
) {
    if count > 1 && schedule::modelled_threads().is_some() {
        let mut states: Vec<Option<S>> = (0..count).map(|_| start()).collect();
        return schedule::step(count, &mut |worker| states[worker].as_mut().is_some_and(next_task));
    }
    on_threads(count, &|| {
        if let Some(mut state) = start() {
            while next_task(&mut state) {}
        }
    });
}

/// Runs `worker` on up to `count` threads at once.
fn on_threads(count: usize, worker: &(dyn Fn() + Sync)) {
    if count <= 1 {
        worker();
    } else {
        let (first, second) = (count / 2, count - count / 2);
        join_in_pool(&mut || on_threads(first, worker), &mut || on_threads(second, worker));
    }
}

/// Runs `job` on a thread of the pool, unless it is to use no more than one of `threads`.
pub(super) fn in_pool<R: Send>(threads: usize, job: impl FnOnce() -> R + Send) -> R {
    let mut outcome = None;
    enter_pool(threads, &mut once(|| outcome = Some(job())));
    outcome.expect("the job has run")
}

fn enter_pool(threads: usize, job: &mut (dyn FnMut() + Send)) {
    if threads == 1 || schedule::modelled_threads().is_some() {
        return job();
    }
    let modulus = Modulus::ambient();
    rayon::scope(|_| modulus.enter(job));
}

fn join_in_pool(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    if schedule::modelled_threads().is_some() {
        let mut jobs = [first as &mut dyn FnMut(), second].into_iter();
        return schedule::step(2, &mut |_| jobs.next().map(|job| job()).is_some());
    }
    let modulus = Modulus::ambient();
    rayon::join(|| modulus.enter(first), || modulus.enter(second));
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
    fn drain<X>(next: &mut dyn FnMut() -> Option<X>, job: &dyn Fn(X)) {
        std::iter::from_fn(next).for_each(job);
    }
    if threads == 1 {
        return drain(&mut || tasks.next(), &job);
    }
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().ok()?.next();
    share(threads, &|| Some(()), &|()| next().map(&job).is_some());
}

impl<T: Ring> Engine<T> {
    /// How many threads `work` is worth.
    pub fn threads_for(&self, work: Work) -> usize {
        work.threads(self.threads)
    }

    /// Runs both jobs, in parallel if `work` is large enough.
    pub fn join(&self, work: Work, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
        let (mut first, mut second) = (once(first), once(second));
        if self.threads_for(work) > 1 {
            join_in_pool(&mut first, &mut second);
        } else {
            first();
            second();
        }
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
        let first = Mutex::new((usize::MAX, Ok(())));
        self.for_each(work, tasks.enumerate(), |(index, task)| {
            if let (Err(error), Ok(mut first)) = (job(task), first.lock())
                && index < first.0
            {
                *first = (index, Err(error));
            }
        });
        first.into_inner().unwrap_or_else(PoisonError::into_inner).1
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
