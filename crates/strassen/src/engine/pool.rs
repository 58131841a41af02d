//! The four ways in which the engine uses the current rayon pool.
//!
//! Jobs are passed to rayon as trait objects, or its generic functions would be compiled for each
//! job. Every job inherits the thread-local modulus of its caller, and computes in the default floating-point mode.

use std::sync::OnceLock;

use matcore::internal::Modulus;

use super::DefaultFloatMode;

/// A job that is called once.
pub(super) type Job<'a> = &'a mut (dyn FnMut() + Send);

/// The number of threads in the pool, or 1 if the system cannot start the global pool.
pub(super) fn threads() -> usize {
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

fn run(modulus: Modulus, job: Job) {
    let _mode = DefaultFloatMode::enter();
    modulus.enter(job);
}

/// Runs `job` on a thread of the pool.
pub(super) fn enter(job: Job) {
    let modulus = Modulus::ambient();
    rayon::scope(|_| run(modulus, job));
}

/// Runs both jobs, at once if a thread is free.
pub(super) fn join(first: Job, second: Job) {
    let modulus = Modulus::ambient();
    rayon::join(|| run(modulus, first), || run(modulus, second));
}

/// Lets up to `count` threads each `start` with a state of its own, and call `next_task` on it until that finds none.
#[inline(never)]
pub(super) fn share<S>(
    count: usize,
    start: &(dyn Fn() -> Option<S> + Sync),
    next_task: &(dyn Fn(&mut S) -> bool + Sync),
) {
    if count > 1 {
        let part = |count| move || share(count, start, next_task);
        join(&mut part(count / 2), &mut part(count - count / 2));
    } else if let Some(mut state) = start() {
        while next_task(&mut state) {}
    }
}
