//! The packing workspace: buffers that are taken once for a call, and borrowed by its tasks.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::engine::memory::CACHE_LINE;
use crate::engine::scratch::Scratch;
use crate::engine::tuning::{HUGE_PAGE_BYTES, KC_FUSED, MC, NC, PASS_ROWS, b_block_bytes};

/// The most bytes in one row of a tile.
pub(super) const MAX_NR_BYTES: usize = 256;

/// Which operand a buffer holds.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    A,
    B,
}

#[derive(Default)]
pub(in crate::engine) struct Workspace {
    /// Bytes in a buffer, by operand.
    bytes: [usize; 2],
    pool: Mutex<Pool>,
}

#[derive(Default)]
struct Pool {
    allocations: Vec<Scratch>,
    free: [Vec<*mut u8>; 2],
}

// SAFETY: the pointers lead into `allocations`, which move with them.
unsafe impl Send for Pool {}

impl Pool {
    fn allocate(&mut self, bytes: usize, align: usize) -> Option<*mut u8> {
        self.allocations.push(Scratch::new((bytes + align).div_ceil(CACHE_LINE))?);
        let start = self.allocations.last_mut()?.0.as_mut_ptr().cast::<u8>();
        Some(start.wrapping_add(start.align_offset(align)))
    }
}

impl Workspace {
    /// Buffers for products with no dimension above `size`, in a job on `width` rows or columns:
    /// one of B for each thread, and shared ones of A. Pages that no product touches cost nothing.
    pub(in crate::engine) fn new(
        size: usize,
        width: usize,
        scalar_bytes: usize,
        threads: usize,
    ) -> Option<Self> {
        let depth = size.min(KC_FUSED);
        // A factorization never multiplies more than half of its matrix at once.
        let a = size.div_ceil(2).min(width.max(PASS_ROWS)).min(MC)
            * (depth * scalar_bytes.min(8) + MAX_NR_BYTES + CACHE_LINE);
        let b = (depth * (size.min(NC) * scalar_bytes + MAX_NR_BYTES)).min(b_block_bytes());
        let bytes =
            [a.max(2 * depth * scalar_bytes + 2 * MAX_NR_BYTES), b + NC.min(size + 8) * CACHE_LINE]
                .map(|bytes| bytes.next_multiple_of(CACHE_LINE));
        let counts = [threads.min(2), threads];
        let total = counts[0] * bytes[0] + counts[1] * bytes[1];
        let mut pool = Pool::default();
        // A job on few rows or columns touches too little of the buffers to gain from huge pages.
        let align = if total >= HUGE_PAGE_BYTES && width > PASS_ROWS {
            HUGE_PAGE_BYTES
        } else {
            CACHE_LINE
        };
        let mut next = pool.allocate(total, align).or_else(|| pool.allocate(total, CACHE_LINE))?;
        for operand in [Operand::B as usize, Operand::A as usize] {
            for _ in 0..counts[operand] {
                pool.free[operand].push(next);
                next = next.wrapping_add(bytes[operand]);
            }
        }
        Some(Self { bytes, pool: Mutex::new(pool) })
    }

    /// Bytes in a buffer for `operand`.
    pub(super) fn capacity(&self, operand: Operand) -> usize {
        self.bytes[operand as usize]
    }

    /// Borrows a buffer of at least `bytes`. A new one is allocated, which may fail, only if more
    /// products than expected pack A at once.
    pub(super) fn acquire(&self, operand: Operand, bytes: usize) -> Option<BufferGuard<'_>> {
        assert!(bytes <= self.capacity(operand), "the engine was made for smaller matrices");
        let mut pool = self.lock();
        let free = pool.free[operand as usize].pop();
        let start = free.or_else(|| pool.allocate(self.capacity(operand), CACHE_LINE))?;
        Some(BufferGuard { workspace: self, operand, start })
    }

    fn lock(&self) -> MutexGuard<'_, Pool> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Exclusive use of one buffer, which starts on a cache line.
pub(super) struct BufferGuard<'a> {
    workspace: &'a Workspace,
    operand: Operand,
    start: *mut u8,
}

impl BufferGuard<'_> {
    pub(super) fn start<T>(&self) -> *mut T {
        self.start.cast()
    }
}

impl Drop for BufferGuard<'_> {
    fn drop(&mut self) {
        self.workspace.lock().free[self.operand as usize].push(self.start);
    }
}
