//! Sharing work between the threads of the current rayon pool.
//!
//! `work` counts multiply-adds; a step with little of it stays on the calling thread.

use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

use matcore::{Error, Ring};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::tuning::{PARALLEL_WORK, PASS_ROWS, WORK_PER_ENTRY};
use super::{Blocks, Engine, steps};

/// The threads of the current pool, or 1 if the system has no room to start the global one.
pub fn pool_threads() -> usize {
    static STARTED: OnceLock<bool> = OnceLock::new();
    // Only an error of the system has a source. The other says that the pool runs already.
    let start = || {
        let outcome = rayon::ThreadPoolBuilder::new().build_global();
        !outcome.is_err_and(|error| std::error::Error::source(&error).is_some())
    };
    let has_pool = rayon::current_thread_index().is_some() || *STARTED.get_or_init(start);
    if has_pool { rayon::current_num_threads() } else { 1 }
}

/// Runs `worker` on up to `count` threads at once.
pub(super) fn on_threads(count: usize, worker: &(dyn Fn() + Sync)) {
    if count <= 1 {
        worker();
    } else {
        rayon::join(|| on_threads(count / 2, worker), || on_threads(count - count / 2, worker));
    }
}

impl<T: Ring> Engine<T> {
    /// How many threads `work` is worth.
    pub fn threads_for(&self, work: usize) -> usize {
        self.threads.min(work / (PARALLEL_WORK / 2)).max(1)
    }

    /// Runs both jobs, at the same time if they are worth it.
    pub fn join(&self, work: usize, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
        if self.threads_for(work) > 1 {
            rayon::join(first, second);
        } else {
            first();
            second();
        }
    }

    /// Runs `job` on every task. Each thread takes the next task when it is free.
    pub fn for_each<I: Iterator + Send>(
        &self,
        work: usize,
        tasks: I,
        job: impl Fn(I::Item) + Sync,
    ) {
        let threads = self.threads_for(work);
        if threads == 1 {
            return tasks.for_each(job);
        }
        let tasks = Mutex::new(tasks);
        let next = || tasks.lock().ok()?.next();
        on_threads(threads, &|| std::iter::from_fn(next).for_each(&job));
    }

    /// [`Self::for_each`] for a job that can fail. All tasks run, and the first one's error is returned.
    pub fn try_for_each<I: Iterator + Send>(
        &self,
        work: usize,
        tasks: I,
        job: impl Fn(I::Item) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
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

    /// One pass over `a`: runs `job` on each band of rows, with the band's place in `a`.
    pub fn for_bands(&self, a: ArrayView2<T>, job: impl Fn(Range<usize>, ArrayView2<T>) + Sync) {
        self.for_each(
            a.len().saturating_mul(WORK_PER_ENTRY),
            steps(a.nrows(), PASS_ROWS),
            |rows| {
                job(rows.clone(), a.block(rows, 0..a.ncols()));
            },
        );
    }

    /// [`Self::for_bands`], writing.
    pub fn for_bands_mut(
        &self,
        mut a: ArrayViewMut2<T>,
        job: impl Fn(Range<usize>, ArrayViewMut2<T>) + Sync,
    ) {
        let (work, ranges) = (a.len() * WORK_PER_ENTRY, steps(a.nrows(), PASS_ROWS));
        let bands = ranges.zip(a.axis_chunks_iter_mut(Axis(0), PASS_ROWS));
        self.for_each(work, bands, |(rows, band)| job(rows, band));
    }
}
