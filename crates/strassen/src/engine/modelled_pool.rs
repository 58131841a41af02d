//! `pool.rs` with a switch, by which the benchmarks take over the tasks of a call to model many cores.
//!
//! It is compiled only with the feature `_benchmarks`. The model itself is in `benches/src/schedule.rs`.

use std::cell::Cell;

use super::pool::{self, Job};

/// What stands in for the pool.
#[derive(Clone, Copy)]
pub struct Model {
    pub threads: usize,
    /// Runs a parallel step of so many workers on this thread. The closure gets the index of a worker, and says
    /// whether it found a task for it.
    pub step: fn(usize, &mut dyn FnMut(usize) -> bool),
}

thread_local! {
    /// The model for the calls on this thread.
    pub static MODEL: Cell<Option<Model>> = const { Cell::new(None) };
}

pub(super) fn threads() -> usize {
    MODEL.get().map_or_else(pool::threads, |model| model.threads)
}

pub(super) fn enter(job: Job) {
    if MODEL.get().is_some() { job() } else { pool::enter(job) }
}

pub(super) fn join(first: Job, second: Job) {
    let Some(model) = MODEL.get() else { return pool::join(first, second) };
    let mut jobs = [first as &mut dyn FnMut(), second].into_iter();
    (model.step)(2, &mut |_| jobs.next().map(|job| job()).is_some());
}

pub(super) fn share<S>(
    count: usize,
    start: &(dyn Fn() -> Option<S> + Sync),
    next_task: &(dyn Fn(&mut S) -> bool + Sync),
) {
    let Some(model) = MODEL.get().filter(|_| count > 1) else {
        return pool::share(count, start, next_task);
    };
    let mut states: Vec<Option<S>> = (0..count).map(|_| start()).collect();
    (model.step)(count, &mut |worker| states[worker].as_mut().is_some_and(next_task));
}
