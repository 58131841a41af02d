//! A global allocator that gives every caller the same kind of pages, and can count what one call
//! allocates.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize};

const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Asks Linux for huge pages inside a new block, as `strassen` does for its own. Returns the block.
#[inline]
fn prefer_huge_pages(block: *mut u8, bytes: usize) -> *mut u8 {
    let skip = block.align_offset(HUGE_PAGE_BYTES);
    let whole = bytes.saturating_sub(skip) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
    if whole > 0 && !block.is_null() {
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no contents, and a refusal is harmless.
        unsafe {
            libc::madvise(block.wrapping_add(skip).cast(), whole, libc::MADV_HUGEPAGE);
        }
    }
    block
}

/// Puts glibc's allocator in the state that a long run reaches, so that no timing depends on the
/// jobs before it: it reuses blocks up to the largest size that was freed, but none of 32 MiB.
pub fn age_heap() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20)));
}

/// The system allocator, with huge pages for every large block, and with counters. Outside
/// [`watch`](Self::watch) they cost one load a call.
#[derive(Default)]
pub struct Counting {
    watching: AtomicBool,
    allocations: AtomicUsize,
    live: AtomicIsize,
    peak: AtomicIsize,
}

/// What all threads allocated since a [`Counting::watch`] began.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The number of allocations and reallocations.
    pub allocations: usize,
    /// The bytes allocated, less those freed.
    pub live: isize,
    /// The largest value that `live` had.
    pub peak: isize,
}

impl Counting {
    /// An allocator that is not yet counting.
    pub const fn new() -> Self {
        Self {
            watching: AtomicBool::new(false),
            allocations: AtomicUsize::new(0),
            live: AtomicIsize::new(0),
            peak: AtomicIsize::new(0),
        }
    }

    /// Runs `call` and counts what the process allocates meanwhile. Watches must not overlap.
    pub fn watch<R>(&self, call: impl FnOnce() -> R) -> (R, Usage) {
        self.allocations.store(0, Relaxed);
        self.live.store(0, Relaxed);
        self.peak.store(0, Relaxed);
        self.watching.store(true, Relaxed);
        let result = call();
        self.watching.store(false, Relaxed);
        let (live, peak) = (self.live.load(Relaxed), self.peak.load(Relaxed));
        (result, Usage { allocations: self.allocations.load(Relaxed), live, peak })
    }

    #[inline]
    fn record(&self, freed: usize, allocated: usize) {
        if self.watching.load(Relaxed) {
            let change = allocated as isize - freed as isize;
            self.allocations.fetch_add(usize::from(allocated > 0), Relaxed);
            self.peak.fetch_max(self.live.fetch_add(change, Relaxed) + change, Relaxed);
        }
    }
}

// SAFETY: every request goes to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.record(0, layout.size());
        // SAFETY: the caller's contract is `System`'s.
        prefer_huge_pages(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.record(0, layout.size());
        // SAFETY: the caller's contract is `System`'s.
        prefer_huge_pages(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.record(layout.size(), size);
        // SAFETY: the caller's contract is `System`'s.
        prefer_huge_pages(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.record(layout.size(), 0);
        // SAFETY: the caller's contract is `System`'s.
        unsafe { System.dealloc(block, layout) }
    }
}
