//! Every tuning constant of this crate, with its reason. They were measured on a Zen 3 with AVX2,
//! and those that depend on the cache size on a Zen 4 with AVX-512. Block sizes have their BLIS
//! names, but storage is row-major, so A and B exchange cache levels: A is in L3 and B in L2. The
//! register block sizes MR and NR are in `kernel/microkernel.rs` and `kernel/lanes.rs`.

pub use super::cache::l2_bytes;

/// The block size along k of a conventional product. An MR×KC micro-panel of A in `f64` stays in
/// the 32 KiB L1 cache while the micro-panels of B stream past it. Other depths and tile shapes,
/// prefetching B, and unrolling the micro-kernel further gain nothing.
pub(super) const KC: usize = 256;

/// KC for a fused Strassen product. Each rank-k update writes up to four blocks of C, so fewer and
/// deeper updates are faster. The exactness of prime-field products is proved for this depth.
pub(super) const KC_FUSED: usize = 512;

/// Bytes of one packed block of B: half of the L2 cache.
pub(super) fn b_block_bytes() -> usize {
    l2_bytes() / 2
}

/// The largest order of the unblocked Gauss-Jordan kernel, measured on a Zen 1. It stores every entry in every
/// step, so beyond this the rank-8 updates of the blocked kernel repay their packing.
pub const UNBLOCKED_ORDER: usize = 24;

/// The most columns in a block of B, so that products with small k still make several tasks.
pub const NC: usize = 512;

/// The prefetch distance in packing, where rows are too short for the hardware prefetcher. At a
/// greater distance, the cache lines of four blocks leave L1 before they are read.
pub(super) const PREFETCH_ROWS: usize = 2;

/// The most rows in a block of A. The block, 8 MiB at most, stays in L3 while all threads read it.
pub(super) const MC: usize = 2112;

/// The harmonic mean of m, k and n from which one, and two, fused Strassen levels are faster. Other
/// thresholds change the time by a few percent at most.
pub(super) const STRASSEN_THRESHOLDS: [usize; 2] = [500, 2300];

/// The harmonic mean of m, k and n from which the 3M method beats the complex micro-kernel.
pub(super) const GEMM3M_THRESHOLD: usize = 80;

/// Strassen cutoff for scalars without a kernel, where a multiplication is seldom cheap.
pub(super) const GENERIC_CUTOFF: usize = 32;

/// Largest triangle that a SIMD leaf takes. Its strips and one panel of right-hand sides stay in L1.
/// A smaller one spends more on copying panels, and a larger one waits for L2. Packing or prefetching
/// the triangle gains nothing.
pub const TRIANGLE_LEAF: usize = 128;

/// Largest triangle that the scalar leaf takes.
pub(super) const SCALAR_LEAF: usize = 8;

/// Up to this order, trmm and trsm give each thread its own right-hand sides and need no
/// synchronization. Larger triangles run their gemm updates in parallel instead. By default,
/// products inside a triangle of this order take no Strassen level.
pub(super) const RHS_SPLIT_ORDER: usize = 256;

/// Bytes in one block of right-hand sides of trmm or trsm, so that the block stays in L2.
pub(super) const RHS_BLOCK_BYTES: usize = 512 << 10;

/// The fewest right-hand sides in a block, to amortize reading the triangle.
pub(super) const MIN_RHS_BLOCK: usize = 96;

/// Where the rounding of a product depends on its shape, the right-hand sides are partitioned for
/// this many threads on any pool, so that the result is reproducible.
pub(super) const NOMINAL_THREADS: usize = 2;

/// Blocks of right-hand sides are multiples of this, a multiple of MR and, with AVX2, of NR. Many threads take multiples
/// of half of it, so that each gets a block.
pub(super) const RHS_BLOCK_UNIT: usize = 48;

/// Below this order an engine stays on its own thread. Where cores share no cache, moving a smaller
/// matrix between them costs more than the second core saves. Costlier scalars gain sooner.
pub const fn parallel_order<T: matcore::Ring>() -> usize {
    match size_of::<T>() {
        _ if !T::IS_FLOAT => 128,
        ..=8 => 400,
        _ => 240,
    }
}

/// The small kernel takes a thread for each of this many bytes of its matrix, and so a second from order 238 in `f64`.
/// With less, moving each panel between the cores takes as long as sharing its update saves.
pub(super) const SMALL_KERNEL_THREAD_BYTES: usize = 220 << 10;

/// Multiply-adds, about 6 µs of them, below which a step is not shared between threads.
pub const PARALLEL_WORK: usize = 120_000;

/// Multiply-adds that take as long as reading and writing one entry in a pass over a matrix.
pub(super) const WORK_PER_ENTRY: usize = 12;

/// Rows in one task of a pass over a matrix. It is fixed, so that sums are the same on any pool.
pub const PASS_ROWS: usize = 64;

/// Rows that are copied and then read while they are still in cache. A transposed copy needs this
/// many to use its cache lines whole.
pub const COPY_ROWS: usize = 16;

/// Allocations from this size ask for huge pages, which take 512 times fewer faults.
pub(super) const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Bytes that must remain free after an allocation of twice as many: some dozens of vectors of order 4000. After a smaller one,
/// trying them would make glibc hand its heap back to the system in every call.
pub(super) const HEADROOM_BYTES: usize = 2 << 20;

/// The most work space that a thread keeps between calls. It holds that of an inverse up to about order 1024, beyond
/// which their page faults are a small part of a call.
pub const CACHED_BYTES: usize = 16 << 20;

/// The buffers that a thread keeps. A call has at most this many in use at once.
pub(super) const CACHED_BUFFERS: usize = 4;

/// Work space up to this size is on the stack. It holds the factors of order 8, or one right-hand side of order 128.
pub(super) const STACK_BYTES: usize = 8 << 10;

/// Work matrices from this order get a padded row stride, so that rows fall in different cache sets.
pub(super) const PADDED_ORDER: usize = 100;

/// Up to this many right-hand sides use the gemv and trsv kernels, and more use the micro-kernel.
pub const MAX_GEMV_VECTORS: usize = 4;

/// Multiply-adds of a product that take as long as gemv takes for one entry of its matrix.
pub(super) const GEMV_WORK_PER_ENTRY: usize = 3;

/// The largest triangle that trsv takes on one thread. The block between two smaller ones is not worth sharing.
pub(super) const TRSV_ORDER: usize = 400;
