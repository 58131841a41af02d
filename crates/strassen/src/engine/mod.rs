//! Unchecked, in-place operations on views, on which the crates above this one are built.
//! This module may change in any release.
//!
//! Shapes must fit: a mismatch here is a bug of the caller, and panics.

mod blocks;
mod copy;
mod kernel;
mod memory;
mod pff;
mod ptf;
mod pul;
mod scheme;
mod threads;
mod triangular;
pub mod tuning;

#[cfg(test)]
mod tests;

use matcore::Ring;

pub use blocks::*;
pub use kernel::vectorized;
pub use memory::{Padded, require_room, zeros};
pub use pff::{Region, Update};
pub use triangular::Triangular;

use crate::Strassen;
use kernel::{Kernels, Scratch};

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

/// What one call into the library works with: the kernels for this CPU and scalar, their packing
/// buffers, and the number of threads. Dropping it frees the buffers.
pub struct Engine<T> {
    kernels: Kernels<T>,
    strassen: Strassen,
    threads: usize,
    scratch: Scratch,
    used_strassen: std::sync::atomic::AtomicBool,
}

impl<T: Ring> Engine<T> {
    /// An engine for matrices with no dimension above `size`.
    pub fn new(strassen: Strassen, size: usize) -> Self {
        Self::with_kernels(Kernels::best(), strassen, size)
    }

    fn with_kernels(kernels: Kernels<T>, strassen: Strassen, size: usize) -> Self {
        let threads =
            if size < tuning::parallel_order::<T>() { 1 } else { rayon::current_num_threads() };
        let scratch = if kernels.packs {
            Scratch::new(size, size_of::<T>(), threads)
        } else {
            Scratch::default()
        };
        Self { kernels, strassen, threads, scratch, used_strassen: false.into() }
    }

    /// The setting that it was made with.
    pub fn strassen(&self) -> Strassen {
        self.strassen
    }

    /// Whether any product so far has used Strassen's scheme or three-product complex arithmetic.
    pub fn used_strassen(&self) -> bool {
        self.used_strassen.load(std::sync::atomic::Ordering::Relaxed)
    }

    fn note_strassen(&self) {
        self.used_strassen.store(true, std::sync::atomic::Ordering::Relaxed);
    }
}
