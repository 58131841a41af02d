//! The cache-blocking loops of gemm around the macro-kernel, and their division among threads.
//!
//! ```text
//! for each KC of the inner dimension, each part, and each MC rows of A        (A in L3)
//!     pack the block of A, unless the micro-kernel can read it in place       (all threads)
//!     for each NC columns of B                                                (one thread each)
//!         pack the block of B                                                 (B in L2)
//!         for each MR rows of A, for each NR columns of B: micro-kernel       (MR×KC in L1)
//! ```

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use matcore::Ring;

use super::Tuned;
use super::encoding::Part;
use super::fused::Product;
use super::lanes::Vectors;
use super::microkernel::{Block, Output, add_to};
use super::pack::{Panels, pack};
use super::raw::Raw;
use super::workspace::Operand;
use crate::engine::current_pool::share;
use crate::engine::memory::CACHE_LINE;
use crate::engine::tuning::{KC, KC_FUSED, MC, NC, PASS_ROWS, b_block_bytes};
use crate::engine::{Engine, Region, Work, steps};

/// The length of the fewest equal pieces of `total` that are multiples of `unit` and at most `limit`.
#[inline(always)]
fn even_step(total: usize, limit: usize, unit: usize) -> usize {
    if total <= limit {
        return total;
    }
    let unit = unit.min(limit);
    total.div_ceil(total.div_ceil(limit / unit * unit)).next_multiple_of(unit)
}

/// The tasks of one rank-k update: whole blocks of columns first, then the last blocks cut into bands of rows, so
/// that the threads finish together. A thread stays with the block of B that it has packed while that has bands left.
struct Tasks {
    rows: usize,
    cols: usize,
    width: usize,
    /// The number of blocks that are not cut.
    whole: usize,
    band: usize,
    /// How often a thread has asked for a new block.
    started: AtomicUsize,
    /// For each block that is cut, how many bands have been asked for.
    taken: Vec<AtomicUsize>,
}

impl Tasks {
    #[inline(always)]
    fn new(rows: usize, cols: usize, width: usize, threads: usize) -> Self {
        /// A band must be long enough to pay for packing its block of B.
        const MIN_BAND: usize = 48;
        let (blocks, started) = (cols.div_ceil(width), AtomicUsize::new(0));
        if threads == 1 {
            return Self {
                rows,
                cols,
                width,
                whole: blocks,
                band: rows,
                started,
                taken: Vec::new(),
            };
        }
        let cut = blocks.min(threads);
        let band = rows.div_ceil((8 * threads).div_ceil(cut)).max(MIN_BAND).next_multiple_of(12);
        let taken = (0..cut).map(|_| AtomicUsize::new(0)).collect();
        Self { rows, cols, width, whole: blocks - cut, band, started, taken }
    }

    /// The block and the rows of the next task, for a thread whose last task was in the block `packed`.
    fn next(&self, packed: Option<usize>) -> Option<(usize, Range<usize>)> {
        let take = |cut: usize| {
            let first = self.taken[cut].fetch_add(1, Relaxed) * self.band;
            (first < self.rows).then(|| (self.whole + cut, first..self.rows.min(first + self.band)))
        };
        if let Some(task) = packed.and_then(|block| block.checked_sub(self.whole)).and_then(take) {
            return Some(task);
        }
        let index = self.started.fetch_add(1, Relaxed);
        let Some(turn) = index.checked_sub(self.whole) else { return Some((index, 0..self.rows)) };
        (turn..turn + self.taken.len()).find_map(|cut| take(cut % self.taken.len()))
    }

    fn columns(&self, block: usize) -> Range<usize> {
        block * self.width..self.cols.min((block + 1) * self.width)
    }
}

impl<T: Ring> Product<'_, T> {
    /// Computes the product with no further Strassen level.
    pub(super) fn gemm_blocked<S: Tuned, P: Part<T, Lane: Vectors<S>>>(
        &self,
        simd: S,
        engine: &Engine<T>,
        parts: &[P],
    ) {
        let lane_bytes = size_of::<P::Lane>();
        let single = P::IS_IDENTITY && self.c.terms().len() == 1;
        let max_depth = if single {
            (KC * 8 / lane_bytes).min(KC_FUSED)
        } else {
            KC_FUSED * 8 / lane_bytes.max(8)
        };
        let depth = even_step(self.k, max_depth, 16);
        let in_place = P::IS_IDENTITY
            && self.a.terms().len() == 1
            && (self.a.raw.col_stride == 1 || self.k == 1);
        let stride = depth.next_multiple_of(P::Lane::NR) + CACHE_LINE / lane_bytes;
        let max_rows = if in_place {
            MC
        } else {
            engine.workspace.capacity(Operand::A) / (stride * lane_bytes)
        };
        let height = even_step(self.m, max_rows.min(MC), 12);
        let mut buffer = None;
        if !in_place {
            buffer = engine
                .check_alloc(engine.workspace.acquire(Operand::A, height * stride * lane_bytes));
            if buffer.is_none() {
                return;
            }
        }
        for inner in steps(self.k, depth) {
            for &part in parts {
                for rows in steps(self.m, height) {
                    let blocks = self.a.from(rows.start, inner.start);
                    let a = match &buffer {
                        // `P::IS_IDENTITY` makes the lanes the scalars themselves.
                        None => Raw {
                            start: blocks.raw.start.wrapping_offset(blocks.terms()[0].0).cast(),
                            row_stride: blocks.raw.row_stride,
                            col_stride: 1,
                        },
                        Some(buffer) => {
                            let a = Raw::row_major(buffer.start(), stride);
                            let work = Work::of_pass((rows.len(), depth));
                            let height =
                                rows.len().div_ceil(2 * engine.threads_for(work)).min(PASS_ROWS);
                            engine.for_each(work, steps(rows.len(), height), |band| {
                                let (first, from) =
                                    (a.from(band.start, 0), blocks.from(band.start, 0));
                                let to = Panels { first, step: P::Lane::NR };
                                let (rows, cols) = (band.len(), inner.len());
                                // SAFETY: the band lies in A, and in the buffer, whose rows have
                                // room for whole panels. No two bands overlap.
                                unsafe { pack(simd, part, Operand::A, to, from, rows, cols) }
                            });
                            a
                        }
                    };
                    self.pass(simd, engine, part, a, rows, inner.clone());
                }
            }
        }
    }

    /// Adds `a`, which stands for A[rows, inner], times B[inner, ..] to C[rows, ..].
    #[inline(always)]
    fn pass<S: Tuned, P: Part<T, Lane: Vectors<S>>>(
        &self,
        simd: S,
        engine: &Engine<T>,
        part: P,
        a: Raw<P::Lane>,
        rows: Range<usize>,
        inner: Range<usize>,
    ) {
        let (depth, nr, lane_bytes) = (inner.len(), P::Lane::NR, size_of::<P::Lane>());
        let threads = engine.threads_for(Work::of([rows.len() * depth * lane_bytes / 8, self.n]));
        let mut max_cols = NC.min(b_block_bytes() / (depth * lane_bytes)) / nr * nr;
        if threads > 1 && rows.len() < self.n {
            max_cols = max_cols.min(self.n.div_ceil(2 * threads)).max(nr);
        }
        let tasks = Tasks::new(rows.len(), self.n, even_step(self.n, max_cols, nr), threads);
        // One cache line of padding between the panels avoids cache-set conflicts.
        let step = depth * nr + CACHE_LINE / lane_bytes;
        // Each thread has a buffer for B, and knows which block is packed in it.
        let bytes = tasks.width.div_ceil(nr) * step * lane_bytes;
        let start =
            || Some((engine.check_alloc(engine.workspace.acquire(Operand::B, bytes))?, None));
        share(threads, &start, &|(buffer, packed)| {
            let b = Panels { first: Raw::row_major(buffer.start(), nr), step };
            let Some((block, band)) = tasks.next(*packed) else { return false };
            let cols = tasks.columns(block);
            let first_row = rows.start + band.start;
            let diagonal =
                (self.region == Region::Upper).then(|| first_row as isize - cols.start as isize);
            let c = self.c.from(first_row, cols.start);
            // SAFETY: the task lies inside the product, no other task writes to its part of C,
            // and the buffer has room for its panels.
            unsafe {
                if packed.replace(block) != Some(block) {
                    let from = self.b.from(inner.start, cols.start);
                    pack(simd, part, Operand::B, b, from, depth, cols.len());
                }
                let (a, rows, cols) = (a.from(band.start, 0), band.len(), cols.len());
                let c = Output {
                    blocks: c.cast(),
                    width: size_of::<T>() / lane_bytes,
                    is_vectorizable: P::IS_IDENTITY && c.raw.col_stride == 1,
                    add_to: &|lanes, place, shape| add_to(simd, part, &c, lanes, (place, shape)),
                };
                S::macro_kernel()(simd, &Block { a, b, c, rows, depth, cols, diagonal });
            }
            true
        });
    }
}
