//! The floating-point mode of a thread.
//!
//! A library that was built with `-ffast-math`, or an audio host, can leave the processor flushing subnormal numbers to
//! zero, and new threads inherit that. The error bounds need gradual underflow and rounding to nearest.

use std::marker::PhantomData;

/// While this lives, its thread computes in the default mode of IEEE 754. Dropping it restores the mode that it found.
#[must_use]
pub struct DefaultFloatMode {
    /// The control register as it was, if it had to be changed.
    found: Option<register::Word>,
    on_this_thread: PhantomData<*const ()>,
}

impl DefaultFloatMode {
    #[inline(always)]
    pub fn enter() -> Self {
        let word = register::read();
        let default = word & !register::MODES;
        let found = (word != default).then_some(word);
        if found.is_some() {
            register::write(default);
        }
        Self { found, on_this_thread: PhantomData }
    }
}

impl Drop for DefaultFloatMode {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(word) = self.found {
            register::write(word);
        }
    }
}

// No block of assembly here is marked `nomem`, so the compiler moves no load or store of an entry across one.

#[cfg(all(target_feature = "sse2", not(miri)))]
mod register {
    use std::arch::asm;

    pub(super) type Word = u32;

    /// The bits FTZ and DAZ of MXCSR, and those of the rounding direction.
    pub(super) const MODES: Word = 0x8040 | 0x6000;

    #[inline(always)]
    pub(super) fn read() -> Word {
        let mut word = 0;
        // SAFETY: the instruction stores four bytes, and `word` has them.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack, preserves_flags)) };
        word
    }

    #[inline(always)]
    pub(super) fn write(word: Word) {
        // SAFETY: the word was read from the register, and differs from that in no reserved bit and no exception mask.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(all(target_arch = "aarch64", not(miri)))]
mod register {
    use std::arch::asm;

    pub(super) type Word = u64;

    /// The bits FZ and FIZ of FPCR, and those of the rounding direction.
    pub(super) const MODES: Word = 1 << 24 | 1 | 3 << 22;

    #[inline(always)]
    pub(super) fn read() -> Word {
        let word;
        // SAFETY: any program may read this register.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack, preserves_flags)) };
        word
    }

    #[inline(always)]
    pub(super) fn write(word: Word) {
        // SAFETY: the word was read from the register, and differs from that in no reserved bit and no trap.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

/// The mode of any other processor is left as it is. WebAssembly has only the default.
#[cfg(any(miri, not(any(target_feature = "sse2", target_arch = "aarch64"))))]
mod register {
    pub(super) type Word = u32;

    pub(super) const MODES: Word = 0;

    pub(super) fn read() -> Word {
        0
    }

    pub(super) fn write(_: Word) {}
}
