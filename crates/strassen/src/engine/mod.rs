//! Unchecked, in-place operations on views, on which the crates above this one are built.
//! This module may change in any release.
//!
//! Shapes must fit: a mismatch here is a bug of the caller, and panics.

mod blocks;
mod cache;
mod copy;
mod direct;
mod float_mode;
mod kernel;
mod memory;
#[cfg(feature = "_benchmarks")]
pub mod modelled_pool;
mod pff;
mod pool;
mod ptf;
mod pul;
mod scheme;
mod scratch;
mod small_lu;
mod team;
mod threads;
mod triangular;
pub mod tuning;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use matcore::{Error, Result, Ring};

pub use blocks::*;
pub use direct::{Breakdown, Direct, ErrorEstimates, Pivots, gauss_jordan, gemv, has_unit_stride};
pub use float_mode::DefaultFloatMode;
pub use kernel::{Kernels, MAX_LANES, prefetch, prefetch_row, vectorized};
pub use memory::{CACHE_LINE, Padded, filled, require_allocatable, zeros};
pub use pff::{Region, Update};
pub use scratch::{Line, with_scratch};
pub use small_lu::SmallLu;
pub use threads::{Work, limit_threads, pool_threads};
pub use triangular::Triangular;

use crate::Strassen;
use kernel::Workspace;
#[cfg(feature = "_benchmarks")]
use modelled_pool as current_pool;
#[cfg(not(feature = "_benchmarks"))]
use pool as current_pool;

/// The sign with which a product is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Plus,
    Minus,
}

impl Sign {
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        if self == other { Self::Plus } else { Self::Minus }
    }

    #[inline(always)]
    fn apply<T: Ring>(self, x: T) -> T {
        if self == Self::Plus { x } else { -x }
    }

    /// x ± y.
    #[inline(always)]
    fn add<T: Ring>(self, x: T, y: T) -> T {
        if self == Self::Plus { x + y } else { x - y }
    }
}

/// The context of one call into the library: the kernels for this CPU and scalar, their packing
/// workspace, and the number of threads. Dropping it returns the workspace to the cache of its thread.
pub struct Engine<T: 'static> {
    kernels: Kernels<T>,
    setting: Strassen,
    /// Whether `setting` is overridden by [`Strassen::Off`].
    is_conventional: AtomicBool,
    threads: usize,
    workspace: Workspace,
    used_strassen: AtomicBool,
    /// Whether a product was skipped because an allocation failed.
    out_of_memory: AtomicBool,
}

impl<T: Ring> Engine<T> {
    /// Runs `job` with an engine for matrices that have no dimension above `size`. It runs on a
    /// thread of the pool, so that its parallel steps need not each enter the pool.
    pub fn run<R: Send>(
        strassen: Strassen,
        size: usize,
        job: impl FnOnce(&Self) -> Result<R> + Send,
    ) -> Result<R> {
        Self::run_thin(strassen, size, size, job)
    }

    /// [`Self::run`] with smaller buffers, for a job that changes only `width` rows or columns.
    pub fn run_thin<R: Send>(
        strassen: Strassen,
        size: usize,
        width: usize,
        job: impl FnOnce(&Self) -> Result<R> + Send,
    ) -> Result<R> {
        let (mut job, mut result) = (Some(job), None);
        Self::run_in_pool(strassen, size, width, &mut |engine| {
            job.take().map_or(Ok(()), |job| job(engine).map(|value| result = Some(value)))
        })?;
        Ok(result.expect("the job has run"))
    }

    /// The body of [`Self::run_thin`], which is compiled once for all jobs.
    #[inline(never)]
    fn run_in_pool(
        strassen: Strassen,
        size: usize,
        width: usize,
        job: &mut (dyn FnMut(&Self) -> Result + Send),
    ) -> Result {
        Self::run_here(strassen, size, width, |engine| {
            if engine.threads == 1 {
                return job(engine);
            }
            let mut outcome = Ok(());
            current_pool::enter(&mut || outcome = job(engine));
            outcome
        })
    }

    /// [`Self::run_thin`] for a job that must stay on the calling thread. Each of its parallel steps
    /// enters the pool anew.
    pub fn run_here<R>(
        strassen: Strassen,
        size: usize,
        width: usize,
        job: impl FnOnce(&Self) -> Result<R>,
    ) -> Result<R> {
        let (_mode, error) =
            (DefaultFloatMode::enter(), Error::OutOfMemory { rows: size, cols: width });
        let Some(engine) = Self::with_kernels(*Kernels::best(), strassen, size, width) else {
            return Err(error);
        };
        let outcome = job(&engine);
        if engine.out_of_memory.load(Relaxed) { Err(error) } else { outcome }
    }

    /// An engine without workspace, for copies and other O(n²) passes. It cannot multiply.
    #[inline(never)]
    pub fn for_passes(size: usize) -> Self {
        Self::without_workspace(*Kernels::best(), Strassen::Off, size)
    }

    fn without_workspace(kernels: Kernels<T>, strassen: Strassen, size: usize) -> Self {
        Self {
            kernels,
            setting: strassen,
            is_conventional: false.into(),
            threads: if size < tuning::parallel_order::<T>() { 1 } else { pool_threads() },
            workspace: Workspace::default(),
            used_strassen: false.into(),
            out_of_memory: false.into(),
        }
    }

    /// An engine on these kernels, with workspace as for [`Self::run_thin`], unless there is no memory for that.
    pub fn with_kernels(
        kernels: Kernels<T>,
        strassen: Strassen,
        size: usize,
        width: usize,
    ) -> Option<Self> {
        let mut engine = Self::without_workspace(kernels, strassen, size);
        if kernels.packs {
            engine.workspace = Workspace::new(size, width, size_of::<T>(), engine.threads)?;
        }
        Some(engine)
    }

    /// The Strassen setting now in effect.
    pub fn strassen(&self) -> Strassen {
        if self.is_conventional.load(Relaxed) { Strassen::Off } else { self.setting }
    }

    /// Makes all later products conventional.
    pub fn turn_off_strassen(&self) {
        self.is_conventional.store(true, Relaxed);
    }

    /// Runs `job` with conventional products, which keep every zero that the pattern of their operands
    /// forces. No other job may run on this engine meanwhile.
    pub fn conventionally<R>(&self, job: impl FnOnce() -> R) -> R {
        let before = self.is_conventional.swap(true, Relaxed);
        let result = job();
        self.is_conventional.store(before, Relaxed);
        result
    }

    /// Whether any product so far has used Strassen's scheme or three-product complex arithmetic.
    pub fn used_strassen(&self) -> bool {
        self.used_strassen.load(Relaxed)
    }

    fn note_strassen(&self) {
        self.used_strassen.store(true, Relaxed);
    }

    /// Returns `memory`. If it is `None`, the job will end in [`Error::OutOfMemory`].
    fn check_alloc<M>(&self, memory: Option<M>) -> Option<M> {
        if memory.is_none() {
            self.out_of_memory.store(true, Relaxed);
        }
        memory
    }
}
