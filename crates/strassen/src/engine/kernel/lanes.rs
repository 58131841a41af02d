//! Instruction sets, and vectors of each scalar in them.

use matcore::{Complex, Float, Ring};
use pulp::Simd;
use pulp::bytemuck::{Pod, cast};

/// The 32-bit lanes of the widest vector. The lane count of every other vector divides it.
pub const MAX_LANES: usize = 16;

/// An instruction set with a tuned micro-kernel. A value of the type proves that the CPU has it.
pub(super) trait Isa: Simd {
    /// The types in which vectors are held between operations.
    type F32s: Pod;
    type F64s: Pod;

    /// NR in vectors. With MR = 6 that makes 12 accumulators of 16 registers, or 24 of 32. NEON has
    /// 18 of 32, since it also holds a vector from each row of A.
    const NR_VECTORS: usize;

    /// Whether it has a fused multiply-add, which is slow to emulate.
    const HAS_FMA: bool;

    /// Whether its vectors are the CPU's own, and so the CPU's shuffles may be used.
    const IS_NATIVE: bool;

    /// Whether a multiply-add can take one factor from any lane of a vector.
    const MULTIPLIES_BY_LANE: bool = Self::IS_NATIVE && cfg!(target_arch = "aarch64");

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

    /// [`Self::run`] as a function of its own, unless the stage `IS_INLINED` into a caller that [`Self::run`] has compiled.
    /// A debug build inlines no stage, since without optimization their stack frames would add up to a megabyte.
    #[inline(always)]
    fn stage<const IS_INLINED: bool, R>(self, job: impl FnOnce() -> R) -> R {
        #[inline(never)]
        fn apart<S: Isa, R>(simd: S, job: impl FnOnce() -> R) -> R {
            simd.run(job)
        }
        if const { IS_INLINED && !cfg!(debug_assertions) } { job() } else { apart(self, job) }
    }
}

macro_rules! isa {
    ($isa:ty, vectors: $($rest:tt)*) => {
        isa!($isa, types: (<$isa as Simd>::f32s, <$isa as Simd>::f64s), vectors: $($rest)*);
    };
    ($isa:ty, types: ($f32s:ty, $f64s:ty), vectors: $vectors:literal, fma: $fma:literal, native: $native:literal, $detect:expr) => {
        impl Isa for $isa {
            type F32s = $f32s;
            type F64s = $f64s;
            const NR_VECTORS: usize = $vectors;
            const HAS_FMA: bool = $fma;
            const IS_NATIVE: bool = $native;

            #[inline(always)]
            fn detect() -> Option<Self> {
                $detect
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
isa!(pulp::x86::V3, vectors: 2, fma: true, native: true, Self::try_new());
#[cfg(target_arch = "x86_64")]
isa!(pulp::x86::V4, vectors: 4, fma: true, native: true, Self::try_new());
// pulp's vectors of 128 bits are structs of scalars. The compiler would take the sums of a tile apart, and
// put them together again, in every round of its loop.
#[cfg(target_arch = "aarch64")]
isa!(pulp::aarch64::Neon, types: (std::arch::aarch64::float32x4_t, std::arch::aarch64::float64x2_t), vectors: 3, fma: true, native: true, Self::try_new());
isa!(pulp::Scalar128b, vectors: 2, fma: false, native: false, Some(Self));
isa!(pulp::Scalar512b, vectors: 4, fma: true, native: false, Some(Self));

/// A float with vectors in the instruction set `S`.
///
/// Complex numbers run on real vectors, as (a + ib)·v = a·v + b·(i·v): two real products, and one
/// shuffle that a whole tile shares.
pub(super) trait Vectors<S: Isa>: Ring {
    /// A plain array of [`Self::WIDTH`] scalars.
    type Vector: Pod;

    const WIDTH: usize = size_of::<Self::Vector>() / size_of::<Self>();

    /// The register block size along n: the columns of a full tile.
    const NR: usize = S::NR_VECTORS * Self::WIDTH;

    /// The real numbers in a scalar.
    const PARTS: usize;

    /// The real part of `x` in every real lane, or for `part` 1 the imaginary part.
    fn splat(simd: S, x: Self, part: usize) -> Self::Vector;

    /// Returns v for `part` 0, and i·v for `part` 1.
    fn times_i_pow(simd: S, v: Self::Vector, part: usize) -> Self::Vector;

    /// a − b.
    fn sub_vectors(simd: S, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// a·b + c in each real lane.
    fn mul_add(simd: S, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;

    /// The absolute value of each real lane.
    fn abs(simd: S, v: Self::Vector) -> Self::Vector;

    /// The sum of the scalars.
    fn horizontal_sum(simd: S, v: Self::Vector) -> Self;

    #[inline(always)]
    fn zeros(simd: S) -> Self::Vector {
        Self::splat(simd, Self::zero(), 0)
    }

    /// −v. The compiler merges this into a multiply-add.
    #[inline(always)]
    fn negated(simd: S, v: Self::Vector) -> Self::Vector {
        Self::sub_vectors(simd, Self::splat(simd, -Self::zero(), 0), v)
    }

    /// [`Self::load`] for a vector that is only stored again. The compiler would move that through the stack, as plain bytes.
    ///
    /// # Safety
    /// As [`Self::load`].
    #[inline(always)]
    unsafe fn load_to_register(simd: S, from: *const Self) -> Self::Vector {
        // SAFETY: guaranteed by the caller.
        Self::sub_vectors(simd, unsafe { Self::load(from) }, Self::zeros(simd))
    }

    /// The mask of the scalar at `index`, which is empty for an index outside the vector.
    #[inline(always)]
    fn lane_mask(simd: S, index: usize) -> S::m32s {
        let indices = const {
            let (mut indices, mut word) = ([0; MAX_LANES], 0);
            while word < MAX_LANES {
                indices[word] = (4 * word / size_of::<Self>()) as u32;
                word += 1;
            }
            indices
        };
        simd.equal_u32s(S::as_simd_u32s(&indices).0[0], simd.splat_u32s(index as u32))
    }

    /// `a` under the mask, and `b` elsewhere.
    #[inline(always)]
    fn select(simd: S, mask: S::m32s, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        cast(simd.select_u32s(mask, cast(a), cast(b)))
    }

    /// The scalar at `index`, which must be below [`Self::WIDTH`].
    #[inline(always)]
    fn scalar_at(v: &Self::Vector, index: usize) -> Self {
        assert!(index < Self::WIDTH);
        // SAFETY: a vector is an array of that many scalars.
        unsafe { std::ptr::from_ref(v).cast::<Self>().add(index).read_unaligned() }
    }

    /// axpy on one vector: x·v + sum.
    #[inline(always)]
    fn axpy(simd: S, x: Self, v: Self::Vector, mut sum: Self::Vector) -> Self::Vector {
        for part in 0..Self::PARTS {
            let factor = Self::splat(simd, x, part);
            sum = Self::mul_add(simd, factor, Self::times_i_pow(simd, v, part), sum);
        }
        sum
    }

    /// # Safety
    /// `from` must be readable for [`Self::WIDTH`] scalars.
    #[inline(always)]
    unsafe fn load(from: *const Self) -> Self::Vector {
        // SAFETY: guaranteed by the caller; any bits are a valid vector.
        unsafe { from.cast::<Self::Vector>().read_unaligned() }
    }

    /// # Safety
    /// `to` must be writable for [`Self::WIDTH`] scalars.
    #[inline(always)]
    unsafe fn store(to: *mut Self, vector: Self::Vector) {
        // SAFETY: guaranteed by the caller.
        unsafe { to.cast::<Self::Vector>().write_unaligned(vector) }
    }
}

macro_rules! vectors {
    ($real:ty, $sum:ident, $complex_sum:ident, $($names:ident),*) => {
        vectors!(@ $real, 1, $sum, $($names),*);
        vectors!(@ Complex<$real>, 2, $complex_sum, $($names),*);
    };
    (@ $scalar:ty, $parts:literal, $sum:ident, $vector:ident, $splat:ident, $sub:ident, $fma:ident, $mul:ident, $add:ident, $conj:ident, $swap:ident) => {
        impl<S: Isa> Vectors<S> for $scalar {
            type Vector = S::$vector;
            const PARTS: usize = $parts;

            #[inline(always)]
            fn splat(simd: S, x: Self, part: usize) -> S::$vector {
                cast(simd.$splat(if part == 0 { x.real() } else { x.imag() }))
            }

            #[inline(always)]
            fn times_i_pow(simd: S, v: S::$vector, part: usize) -> S::$vector {
                if part == 0 { v } else { cast(simd.$swap(simd.$conj(cast(v)))) }
            }

            #[inline(always)]
            fn sub_vectors(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                cast(simd.$sub(cast(a), cast(b)))
            }

            #[inline(always)]
            fn mul_add(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                let (a, b, c) = (cast(a), cast(b), cast(c));
                cast(if S::HAS_FMA { simd.$fma(a, b, c) } else { simd.$add(simd.$mul(a, b), c) })
            }

            #[inline(always)]
            fn abs(simd: S, v: S::$vector) -> S::$vector {
                cast(simd.and_u32s(cast(v), simd.not_u32s(cast(simd.$splat(-0.0)))))
            }

            #[inline(always)]
            fn horizontal_sum(simd: S, v: S::$vector) -> Self {
                simd.$sum(cast(v))
            }
        }
    };
}

#[rustfmt::skip]
vectors!(f32, reduce_sum_f32s, reduce_sum_c32s, F32s, splat_f32s, sub_f32s, mul_add_e_f32s, mul_f32s, add_f32s, conj_c32s, swap_re_im_c32s);
#[rustfmt::skip]
vectors!(f64, reduce_sum_f64s, reduce_sum_c64s, F64s, splat_f64s, sub_f64s, mul_add_e_f64s, mul_f64s, add_f64s, conj_c64s, swap_re_im_c64s);

/// The accumulators of an unconjugated dot product, lane by lane.
#[derive(Clone, Copy)]
pub(super) struct Dot<V>([V; 2]);

impl<V: Copy> Dot<V> {
    #[inline(always)]
    pub(super) fn new<S: Isa, T: Vectors<S, Vector = V>>(simd: S) -> Self {
        Self([T::zeros(simd); 2])
    }

    #[inline(always)]
    pub(super) fn add<S: Isa, T: Vectors<S, Vector = V>>(&mut self, simd: S, a: V, b: V) {
        for part in 0..T::PARTS {
            self.0[part] = T::mul_add(simd, a, T::times_i_pow(simd, b, part), self.0[part]);
        }
    }

    /// For a = p + iq and b = r + is, the lanes hold the sums of (pr, qs) and of (−ps, qr).
    #[inline(always)]
    pub(super) fn total<S: Isa, T: Float + Vectors<S, Vector = V>>(self, simd: S) -> T {
        let direct = T::horizontal_sum(simd, self.0[0]);
        if !T::IS_COMPLEX {
            return direct;
        }
        let cross = T::horizontal_sum(simd, self.0[1]);
        T::from_parts(direct.real() - direct.imag(), cross.imag() - cross.real())
    }
}
