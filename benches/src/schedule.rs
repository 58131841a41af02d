//! A model of a call on more cores than the machine has.
//!
//! The call runs on one thread, but cuts its work into the tasks that it would make for a given number of threads. Each
//! task is timed. A parallel step is then charged the time in which those threads would finish its tasks, each taking
//! the next when it is free, and [`FORK_SECONDS`]. Steps inside a task may use all threads too, but no step is charged
//! less than its work over their number. Memory bandwidth and the traffic between caches are left out.

use std::cell::Cell;
use std::time::Instant;

use strassen::engine::modelled_pool::{MODEL, Model};

/// What it is taken to cost to start the threads of one step and to wait for them.
pub const FORK_SECONDS: f64 = 5e-6;

/// The times of one call, in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Schedule {
    /// The sum over all tasks.
    pub work: f64,
    /// The longest chain of tasks that wait for each other.
    pub critical_path: f64,
    /// The time on the given number of threads.
    pub time: f64,
}

/// The number of threads, and the seconds that parallel steps have so far taken off the critical path and the time.
#[derive(Clone, Copy)]
struct Recording {
    threads: usize,
    saved: [f64; 2],
}

thread_local! {
    static RECORDING: Cell<Option<Recording>> = const { Cell::new(None) };
}

/// Runs `job` on this thread, and gives its times on this many `threads`.
pub fn record<R>(threads: usize, job: impl FnOnce() -> R) -> (R, Schedule) {
    /// Ends the recording, also after a panic.
    struct Restore(Option<Recording>, Option<Model>);
    impl Drop for Restore {
        fn drop(&mut self) {
            RECORDING.set(self.0);
            MODEL.set(self.1);
        }
    }
    let threads = threads.max(1);
    let _outer = Restore(
        RECORDING.replace(Some(Recording { threads, saved: [0.0; 2] })),
        MODEL.replace(Some(Model { threads, step })),
    );
    timed(job)
}

fn timed<R>(job: impl FnOnce() -> R) -> (R, Schedule) {
    let saved = || RECORDING.get().map_or([0.0; 2], |recording| recording.saved);
    let (before, start) = (saved(), Instant::now());
    let result = job();
    let (work, after) = (start.elapsed().as_secs_f64(), saved());
    let [critical_path, time] = [0, 1].map(|k| work - (after[k] - before[k]));
    (result, Schedule { work, critical_path, time })
}

/// Runs and records one parallel step. `next_task` gets the index of the worker that is free first, and says whether
/// it found a task for it.
fn step(workers: usize, next_task: &mut dyn FnMut(usize) -> bool) {
    let (mut clocks, mut sum, mut longest) = (vec![0.0f64; workers], Schedule::default(), 0.0f64);
    loop {
        let free = (0..workers).min_by(|&p, &q| clocks[p].total_cmp(&clocks[q])).unwrap_or(0);
        let (true, task) = timed(|| next_task(free)) else { break };
        (clocks[free], longest) = (clocks[free] + task.time, longest.max(task.critical_path));
        sum.work += task.work;
        sum.critical_path += task.critical_path;
        sum.time += task.time;
    }
    RECORDING.set(RECORDING.get().map(|Recording { threads, saved: [path, time] }| {
        let last = clocks.iter().copied().fold(sum.work / threads as f64, f64::max);
        let saved = [path + sum.critical_path - longest, time + sum.time - last];
        Recording { threads, saved: saved.map(|seconds| seconds - FORK_SECONDS) }
    }));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Tasks that take no real time, but charge these seconds to both clocks.
    fn charged(threads: usize, seconds: &[f64]) -> Schedule {
        let mut tasks = seconds.iter();
        let charge = |&seconds: &f64| {
            let spend = |old: Recording| Recording { saved: old.saved.map(|x| x - seconds), ..old };
            RECORDING.set(RECORDING.get().map(spend));
        };
        record(threads, || step(threads, &mut |_| tasks.next().map(charge).is_some())).1
    }

    #[test]
    fn the_model_of_many_cores_runs_every_task() {
        let a = testkit::inputs::general::<f64>(700);
        for threads in [1, 8, 64] {
            assert!(record(threads, || splitinv::inv(&a)).0 == splitinv::inv(&a));
        }
    }

    #[test]
    fn a_free_worker_takes_the_next_task() {
        for (threads, time) in [(1, 10e3), (2, 6e3), (3, 5e3), (8, 4e3)] {
            let schedule = charged(threads, &[1e3, 2e3, 3e3, 4e3]);
            assert!((schedule.time - time).abs() < 100.0, "{schedule:?}");
            assert!((schedule.critical_path - 4e3).abs() < 100.0);
        }
    }
}
