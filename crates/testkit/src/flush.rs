//! A thread that flushes subnormal numbers to zero, as one does after a library built with `-ffast-math` has been loaded.

use std::hint::black_box;

/// Whether this thread flushes a subnormal result to zero.
pub fn is_flushing() -> bool {
    (black_box(f32::MIN_POSITIVE) * black_box(0.5)).to_bits() == 0
}

/// Makes this thread flush subnormal inputs and results to zero from now on, on x86-64 and on aarch64.
pub fn start_flushing() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: this is the default value of MXCSR, with its bits FTZ and DAZ.
    unsafe {
        std::arch::asm!("ldmxcsr [{}]", in(reg) &(0x1F80u32 | 0x8040));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: this is the default value of FPCR, with its bit FZ.
    unsafe {
        std::arch::asm!("msr fpcr, {}", in(reg) 1u64 << 24);
    }
}
