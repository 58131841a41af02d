//! The size of this CPU's cache.

use std::sync::OnceLock;

/// The L2 size that is assumed where the CPU does not report one.
const DEFAULT_L2_BYTES: usize = 512 << 10;

/// The bytes in a core's second-level cache, within the range that the kernels have been tuned for.
pub fn l2_bytes() -> usize {
    static BYTES: OnceLock<usize> = OnceLock::new();
    *BYTES.get_or_init(|| reported().unwrap_or(0).clamp(DEFAULT_L2_BYTES, 2 * DEFAULT_L2_BYTES))
}

#[cfg(all(target_arch = "x86_64", not(miri)))]
fn reported() -> Option<usize> {
    /// AMD and Intel both give the size in KiB in the upper half of ECX.
    const CACHE_LEAF: u32 = 0x8000_0006;
    #[allow(unused_unsafe, reason = "the intrinsic is safe in later versions of Rust")]
    // SAFETY: every x86-64 CPU has this instruction.
    let cpuid = |leaf| unsafe { std::arch::x86_64::__cpuid(leaf) };
    (cpuid(0x8000_0000).eax >= CACHE_LEAF).then(|| (cpuid(CACHE_LEAF).ecx as usize >> 16) << 10)
}

#[cfg(not(all(target_arch = "x86_64", not(miri))))]
fn reported() -> Option<usize> {
    None
}
