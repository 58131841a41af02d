//! Instruction sets, and vectors of each scalar in them.

use matcore::{Complex, Ring};
use pulp::Simd;

/// An instruction set with a tuned tile. A value of it proves that the CPU has it.
pub(super) trait Isa: Simd {
    /// Vectors across a tile. With 6 rows that makes 12 accumulators of 16 registers, or 24 of 32.
    const TILE_VECTORS: usize;

    /// Whether 256-bit x86 shuffles may be used.
    const HAS_AVX: bool;

    fn detect() -> Option<Self>;

    /// The instruction set, for a kernel that was chosen after [`Self::detect`].
    #[inline(always)]
    fn detected() -> Self {
        Self::detect().expect("kernels are chosen only where the CPU has their instructions")
    }

    /// Runs `job` compiled for this instruction set.
    #[inline(always)]
    fn run<R>(self, job: impl FnOnce() -> R) -> R {
        struct Job<F>(F);
        impl<R, F: FnOnce() -> R> pulp::WithSimd for Job<F> {
            type Output = R;

            #[inline(always)]
            fn with_simd<S: Simd>(self, _: S) -> R {
                (self.0)()
            }
        }
        Simd::vectorize(self, Job(job))
    }
}

macro_rules! isa {
    ($isa:ty, vectors: $vectors:literal, avx: $avx:literal, $detect:expr) => {
        impl Isa for $isa {
            const TILE_VECTORS: usize = $vectors;
            const HAS_AVX: bool = $avx;

            #[inline(always)]
            fn detect() -> Option<Self> {
                $detect
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
isa!(pulp::x86::V3, vectors: 2, avx: true, Self::try_new());
#[cfg(target_arch = "x86_64")]
isa!(pulp::x86::V4, vectors: 4, avx: true, Self::try_new());
#[cfg(test)]
isa!(pulp::Scalar512b, vectors: 4, avx: false, Some(Self));

/// A float with vectors in the instruction set `S`.
pub(super) trait Vectors<S: Isa>: Ring {
    /// A plain array of [`Self::WIDTH`] scalars.
    type Vector: Copy;

    const WIDTH: usize = size_of::<Self::Vector>() / size_of::<Self>();

    /// Columns of a full tile.
    const TILE_COLS: usize = S::TILE_VECTORS * Self::WIDTH;

    /// Rows of a full tile. A complex product needs more registers beside its accumulators.
    const TILE_ROWS: usize;

    fn splat(simd: S, x: Self) -> Self::Vector;
    fn sub_vectors(simd: S, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul_vectors(simd: S, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// a·b + c.
    fn mul_add(simd: S, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;

    /// # Safety
    /// `from` must be readable for [`Self::WIDTH`] scalars.
    #[inline(always)]
    unsafe fn load(from: *const Self) -> Self::Vector {
        // SAFETY: the caller's promise; any bits are a valid vector.
        unsafe { from.cast::<Self::Vector>().read_unaligned() }
    }

    /// # Safety
    /// `to` must be writable for [`Self::WIDTH`] scalars.
    #[inline(always)]
    unsafe fn store(to: *mut Self, vector: Self::Vector) {
        // SAFETY: the caller's promise.
        unsafe { to.cast::<Self::Vector>().write_unaligned(vector) }
    }
}

macro_rules! vectors {
    ($scalar:ty, $vector:ident, rows: $rows:literal, $splat:ident, $sub:ident, $mul:ident, $fma:ident) => {
        impl<S: Isa> Vectors<S> for $scalar {
            type Vector = S::$vector;
            const TILE_ROWS: usize = $rows;

            #[inline(always)]
            fn splat(simd: S, x: Self) -> S::$vector {
                simd.$splat(x)
            }

            #[inline(always)]
            fn sub_vectors(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$sub(a, b)
            }

            #[inline(always)]
            fn mul_vectors(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$mul(a, b)
            }

            #[inline(always)]
            fn mul_add(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$fma(a, b, c)
            }
        }
    };
}

vectors!(f32, f32s, rows: 6, splat_f32s, sub_f32s, mul_f32s, mul_add_e_f32s);
vectors!(f64, f64s, rows: 6, splat_f64s, sub_f64s, mul_f64s, mul_add_e_f64s);
vectors!(Complex<f32>, c32s, rows: 4, splat_c32s, sub_c32s, mul_c32s, mul_add_c32s);
vectors!(Complex<f64>, c64s, rows: 4, splat_c64s, sub_c64s, mul_c64s, mul_add_c64s);
