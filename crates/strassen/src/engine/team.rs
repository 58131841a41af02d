//! Threads that share many short steps.
//!
//! An idle thread of rayon's soon goes to sleep, and waking it can take longer than a step of some dozens of
//! microseconds. So the helpers of a team spin between its steps, for the few milliseconds that it lives. The leader
//! takes any part that no helper has claimed, and so never waits for a thread that has not started.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

/// The value of [`Team::released`] once the leader has ended.
const DISBANDED: usize = usize::MAX;

/// Checks of a counter before a waiting thread offers its core to another.
const SPINS: usize = 256;

struct Team<'a> {
    /// Does one part of one step. It gets the index of the step and that of the part.
    task: &'a (dyn Fn(usize, usize) + Sync),
    /// The number of steps that have begun.
    released: AtomicUsize,
    /// For each part, the number of steps in which it has been claimed.
    claimed: Vec<AtomicUsize>,
    /// The parts that are finished, over all steps.
    finished: AtomicUsize,
}

/// The code of a team's leader. The function that it gets runs all parts of a step, given its index, and must be called
/// for the steps 0, 1, 2 and so on.
type Leader<'a> = dyn FnMut(&dyn Fn(usize)) + 'a;

/// Runs `leader` on this thread, with a helper from the pool for each of the `parts` but the first. `task` must not panic.
pub(super) fn lead(parts: usize, task: &(dyn Fn(usize, usize) + Sync), leader: &mut Leader) {
    struct Disband<'a>(&'a AtomicUsize);
    impl Drop for Disband<'_> {
        fn drop(&mut self) {
            self.0.store(DISBANDED, Release);
        }
    }
    if parts == 1 {
        return leader(&|step| task(step, 0));
    }
    let claimed = (0..parts).map(|_| AtomicUsize::new(0)).collect();
    let team = &Team { task, released: 0.into(), claimed, finished: 0.into() };
    rayon::in_place_scope(|scope| {
        let _disband = Disband(&team.released);
        (1..parts).for_each(|part| scope.spawn(move |_| team.help(part)));
        leader(&|step| team.step(step));
    });
}

fn wait_until(is_ready: impl Fn() -> bool) {
    while !(0..SPINS).inspect(|_| std::hint::spin_loop()).any(|_| is_ready()) {
        std::thread::yield_now();
    }
}

impl Team<'_> {
    /// Runs all parts of the next `step`, and returns when they are finished.
    fn step(&self, step: usize) {
        assert_eq!(self.released.fetch_add(1, AcqRel), step);
        let parts = self.claimed.len();
        (0..parts).for_each(|part| self.try_part(step, part));
        wait_until(|| self.finished.load(Acquire) == (step + 1) * parts);
    }

    /// A helper always takes the same part, whose data so stay in its cache.
    fn help(&self, part: usize) {
        let mut seen = 0;
        loop {
            wait_until(|| self.released.load(Relaxed) != seen);
            seen = self.released.load(Acquire);
            if seen == DISBANDED {
                return;
            }
            self.try_part(seen - 1, part);
        }
    }

    fn try_part(&self, step: usize, part: usize) {
        if self.claimed[part].compare_exchange(step, step + 1, AcqRel, Relaxed).is_ok() {
            (self.task)(step, part);
            self.finished.fetch_add(1, Release);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_of_each_step_runs_once_on_any_pool() {
        for threads in [1, 2, 5] {
            let counts = [(); 3].map(|()| AtomicUsize::new(0));
            let task = |step: usize, part: usize| _ = counts[part].fetch_add(step + 1, Relaxed);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                lead(counts.len(), &task, &mut |step| {
                    for steps in 1..=500 {
                        step(steps - 1);
                        assert!(
                            counts
                                .iter()
                                .all(|count| count.load(Relaxed) == steps * (steps + 1) / 2)
                        );
                    }
                });
            });
        }
    }
}
