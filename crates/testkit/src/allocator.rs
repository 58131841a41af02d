//! A global allocator that gives every caller the same kind of pages, can count what one call allocates, and can
//! refuse it memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;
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
    largest: AtomicUsize,
    /// Blocks of this many bytes or more are rationed, unless it is 0.
    rationed_bytes: AtomicUsize,
    /// How many more of those are granted.
    grants: AtomicIsize,
}

thread_local! {
    /// The allocations of this thread during all watches.
    static ON_THIS_THREAD: Cell<usize> = const { Cell::new(0) };
}

/// What all threads allocated since a [`Counting::watch`] began.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    /// The number of allocations and reallocations.
    pub allocations: usize,
    /// How many of those the calling thread made. The threads of a test harness cannot add to this.
    pub own_allocations: usize,
    /// The bytes allocated, less those freed.
    pub live: isize,
    /// The largest value that `live` had.
    pub peak: isize,
    /// The bytes of the largest block.
    pub largest: usize,
}

impl Counting {
    /// An allocator that is not yet counting.
    pub const fn new() -> Self {
        Self {
            watching: AtomicBool::new(false),
            allocations: AtomicUsize::new(0),
            live: AtomicIsize::new(0),
            peak: AtomicIsize::new(0),
            largest: AtomicUsize::new(0),
            rationed_bytes: AtomicUsize::new(0),
            grants: AtomicIsize::new(0),
        }
    }

    /// Runs `call` and counts what the process allocates meanwhile. Watches must not overlap.
    pub fn watch<R>(&self, call: impl FnOnce() -> R) -> (R, Usage) {
        [&self.allocations, &self.largest].iter().for_each(|count| count.store(0, Relaxed));
        [&self.live, &self.peak].iter().for_each(|bytes| bytes.store(0, Relaxed));
        let before = ON_THIS_THREAD.get();
        self.watching.store(true, Relaxed);
        let result = call();
        self.watching.store(false, Relaxed);
        let usage = Usage {
            allocations: self.allocations.load(Relaxed),
            own_allocations: ON_THIS_THREAD.get() - before,
            live: self.live.load(Relaxed),
            peak: self.peak.load(Relaxed),
            largest: self.largest.load(Relaxed),
        };
        (result, usage)
    }

    /// Runs `call` while only `grants` blocks of `bytes` or more can be had. It is a watch, so it must overlap no other.
    pub fn ration<R>(&self, bytes: usize, grants: isize, call: impl FnOnce() -> R) -> R {
        self.rationed_bytes.store(bytes, Relaxed);
        self.grants.store(grants, Relaxed);
        let result = self.watch(call).0;
        self.rationed_bytes.store(0, Relaxed);
        result
    }

    /// Notes that a block of `freed` bytes becomes one of `allocated` bytes, unless that is refused.
    #[inline]
    fn grant(&self, freed: usize, allocated: usize) -> bool {
        if !self.watching.load(Relaxed) {
            return true;
        }
        let is_rationed = (1..=allocated).contains(&self.rationed_bytes.load(Relaxed));
        if is_rationed && self.grants.fetch_sub(1, Relaxed) <= 0 {
            return false;
        }
        let (change, count) = (allocated as isize - freed as isize, usize::from(allocated > 0));
        ON_THIS_THREAD.set(ON_THIS_THREAD.get() + count);
        self.allocations.fetch_add(count, Relaxed);
        self.largest.fetch_max(allocated, Relaxed);
        self.peak.fetch_max(self.live.fetch_add(change, Relaxed) + change, Relaxed);
        true
    }
}

// SAFETY: each request is refused, or goes to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !self.grant(0, layout.size()) {
            return null_mut();
        }
        // SAFETY: the caller's contract is `System`'s.
        prefer_huge_pages(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if !self.grant(0, layout.size()) {
            return null_mut();
        }
        // SAFETY: the caller's contract is `System`'s.
        prefer_huge_pages(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if !self.grant(layout.size(), size) {
            return null_mut();
        }
        // SAFETY: the caller's contract is `System`'s.
        prefer_huge_pages(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.grant(layout.size(), 0);
        // SAFETY: the caller's contract is `System`'s.
        unsafe { System.dealloc(block, layout) }
    }
}
