//! A global allocator that can count what one call allocates.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize};

/// The system allocator, with counters. Outside [`watch`](Self::watch) they cost one load a call.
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
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.record(0, layout.size());
        // SAFETY: the caller's contract is `System`'s.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.record(layout.size(), size);
        // SAFETY: the caller's contract is `System`'s.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.record(layout.size(), 0);
        // SAFETY: the caller's contract is `System`'s.
        unsafe { System.dealloc(block, layout) }
    }
}
