//! Progress reports from many threads, without a lock.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

/// A function that is told each further part of a job that is done. The parts add up to at most about 1.
pub(crate) type Advance<'a> = &'a (dyn Fn(f64) + Sync);

/// The whole job, in the units of [`Progress::done`].
const WHOLE: f64 = (1u64 << 48) as f64;

/// Calls a callback with the share of a job that is done, one call at a time.
///
/// No thread ever waits for the callback. One that uses rayon may run other tasks of the job before it returns, and
/// those would wait for a lock that their own thread holds.
pub(crate) struct Progress<'a> {
    done: AtomicU64,
    is_calling: AtomicBool,
    callback: &'a (dyn Fn(f64) + Sync),
}

impl<'a> Progress<'a> {
    pub(crate) fn new(callback: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { done: 0.into(), is_calling: false.into(), callback }
    }

    /// Adds a `part` of the job. If the callback is running, the thread that called it reports this part afterwards.
    pub(crate) fn advance(&self, part: f64) {
        self.done.fetch_add((part * WHOLE) as u64, SeqCst);
        while !self.is_calling.swap(true, SeqCst) {
            let done = self.done.load(SeqCst);
            (self.callback)((done as f64 / WHOLE).min(1.0));
            self.is_calling.store(false, SeqCst);
            if self.done.load(SeqCst) == done {
                break;
            }
        }
    }
}
