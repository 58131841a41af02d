//! Where a call runs: with or without the global interpreter lock, and on which threads.
//!
//! rayon's global pool is never used. A forked child has that pool's queues but none of its threads, so it would wait
//! for ever. Our own pools are known by the process that made them, and a child makes new ones.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use strassen::engine::{limit_threads, pool_threads};

/// Below this order, a call takes some microseconds, and keeps the lock. Taking it back from a busy thread takes 5 ms.
const DETACHED_ORDER: usize = 48;

/// Below this order, a call would not use a second thread, so it is not worth waking one.
const POOLED_ORDER: usize = 160;

/// The size of a call, as the cube of the order of one inverse that takes about as long.
#[derive(Clone, Copy)]
pub(crate) struct Size(f64);

impl Size {
    /// A call whose time cannot be told from its shape.
    pub(crate) const UNKNOWN: Self = Self(f64::INFINITY);

    /// The size of factoring `count` matrices of this shape, and of solving for `nrhs` right-hand sides with each.
    pub(crate) fn of((count, rows, cols): (usize, usize, usize), nrhs: usize) -> Self {
        // The 4 stands for the fixed cost of a member.
        let [rows, cols] = [rows, cols].map(|side| side as f64 + 4.0);
        Self(count as f64 * rows * cols * (rows.min(cols) + nrhs as f64))
    }

    /// The size of `nrhs` solves with kept factors of this `order`.
    pub(crate) fn of_solves(order: usize, nrhs: usize) -> Self {
        Self((order as f64).powi(2) * (nrhs as f64 + 4.0))
    }

    /// Whether the call is so short that it stays on the caller's thread.
    pub(crate) fn is_small(self) -> bool {
        self.is_below(POOLED_ORDER)
    }

    fn is_below(self, order: usize) -> bool {
        self.0 < (order as f64).powi(3)
    }
}

struct Pool {
    process: u32,
    /// The number that was asked for. `None` leaves it to rayon.
    threads: Option<usize>,
    pool: Arc<ThreadPool>,
}

/// The default pool, and that of the last call which named its threads. This is locked only by a thread that has the
/// interpreter lock, which a thread that forks has too. So a child never finds it locked.
static POOLS: Mutex<[Option<Pool>; 2]> = Mutex::new([None, None]);

/// The number of threads that the environment asks for. joblib and batch systems limit their workers by OpenMP's variable,
/// which may be a list with a number for each level of nesting.
fn stated_threads() -> Option<usize> {
    let count = |name| std::env::var(name).ok()?.split(',').next()?.trim().parse().ok();
    ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"].into_iter().filter_map(count).find(|&count| count > 0)
}

/// Gives `None` if the caller's thread is to work alone, or no other can be started.
fn pool(_: Python, named: Option<usize>) -> Option<Arc<ThreadPool>> {
    let threads = named.or_else(stated_threads);
    if threads == Some(1) {
        return None;
    }
    let (mut pools, process) =
        (POOLS.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    let slot = &mut pools[usize::from(named.is_some())];
    // Dropping the parent's pool would take locks that its threads may have held at the fork.
    std::mem::forget(slot.take_if(|pool| pool.process != process));
    if slot.as_ref().is_none_or(|pool| pool.threads != threads) {
        let pool = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build().ok()?;
        *slot = Some(Pool { process, threads, pool: pool.into() });
    }
    slot.as_ref().map(|pool| pool.pool.clone())
}

/// Runs `job` as its size deserves. A panic would be a bug of ours, and becomes a `RuntimeError`.
pub(crate) fn run<R: Send>(
    py: Python,
    threads: Option<usize>,
    size: Size,
    job: impl FnOnce() -> R + Send,
) -> PyResult<R> {
    let pool = if size.is_small() { None } else { pool(py, threads) };
    let (mut job, mut result) = (Some(job), None);
    let job: &mut (dyn FnMut() + Send) = &mut || result = job.take().map(|job| job());
    let guarded = || {
        catch_unwind(AssertUnwindSafe(|| match pool {
            Some(pool) => pool.install(job),
            None => limit_threads(1, job),
        }))
    };
    let outcome = if size.is_below(DETACHED_ORDER) { guarded() } else { py.detach(guarded) };
    outcome
        .ok()
        .and(result)
        .ok_or_else(|| PyRuntimeError::new_err("a bug in splitinv ended the call"))
}

/// The results of `job` for each index below `count`, on all threads of the call.
pub(crate) fn map<R: Send>(count: usize, job: &(dyn Fn(usize) -> R + Sync)) -> Vec<R> {
    use rayon::prelude::*;
    if count > 1 && pool_threads() > 1 {
        (0..count).into_par_iter().map(job).collect()
    } else {
        (0..count).map(job).collect()
    }
}
