//! The SIMD kernels, and the choice among them at run time. All raw pointers live below here.
//!
//! | layer | file | what it does |
//! |---|---|---|
//! | encoding | `encoding.rs` | makes any product a sum of float products: one, three for complex numbers, one for each pair of limbs of a residue |
//! | Strassen | `fused.rs` | up to two levels with no temporaries: sums form while packing, and a tile goes to several blocks of C |
//! | blocking | `blocking.rs`, `pack.rs` | the cache loops, cut into tasks for the threads; A is not packed if its rows are contiguous |
//! | micro-kernel | `microkernel.rs`, `lanes.rs` | a tile of MR = 6 rows by NR = 2 vectors (AVX2), 3 (NEON) or 4 (AVX-512), once for each float |
//! | triangles | `leaf.rs` | trmm, trsm and trtri up to order 128, on the same micro-kernel |
//! | vectors | `vectors.rs` | gemv and trsv on up to four vectors, which would leave a tile mostly empty |
//! | small inverses | `small.rs`, `gauss_jordan.rs`, `unblocked.rs`, `outcome.rs` | Gauss-Jordan elimination in cache with its error estimates: by panels, or up to order 24 on the stack |
//! | small systems | `lu/` | LU in cache and its solves, with probes as further right-hand sides. It shares `equilibrated.rs` with the small inverses. |
//!
//! A kernel must be one function, whatever the profile of the build. Without LTO, a function that lacks `#[inline]` may land
//! in another codegen unit, and is then called, and compiled without the instruction set. So the inner loops of kernels use
//! indices, and none of `Iterator::zip`, `array::map`, `array::from_fn`, `copy_from_slice`, `as_flattened` and pulp's `abs`.
//!
//! To add an instruction set:
//!
//! 1. In `lanes.rs`, implement `Isa` for the pulp instruction set: NR in vectors, and how to detect it.
//! 2. Here, add a line of `tuned!`, and its place in `Kernels::best`.
//! 3. Add it to `Kernels::native`, and `tests/kernels.rs` compares it with plain loops.
//!
//! The kernel for batches of matrices needs no entry: it uses the instruction set that pulp picks.
//!
//! The kernels are checked for out-of-bounds reads and writes with valgrind, on the tests' ragged sizes and negative strides.
//! Valgrind lacks AVX-512, so it runs the AVX2 instances of the same generic code:
//!
//! ```text
//! CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER="valgrind -q --error-exitcode=1" cargo test -p strassen --test kernels _kernels
//! ```

// Other architectures use only a part of this module.
#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]
#![allow(clippy::needless_range_loop)]

mod blocking;
mod encoding;
mod equilibrated;
mod fallback;
mod fused;
mod gauss_jordan;
mod lanes;
mod leaf;
pub(super) mod lu;
mod microkernel;
mod outcome;
mod pack;
mod raw;
mod small;
mod unblocked;
mod vectors;
mod workspace;

use matcore::{Diagonal, Float, Ring, precompiled};
use ndarray::{ArrayView2, ArrayViewMut2};
#[cfg(target_arch = "aarch64")]
use pulp::aarch64::Neon;
#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};

pub use lanes::MAX_LANES;
pub use raw::prefetch;
pub(super) use workspace::Workspace;

use super::direct::Direct;
use super::pff::{Region, Update, recurse, schoolbook};
use super::ptf::{TriangularOp, scalar_leaf};
use super::tuning::{SCALAR_LEAF, TRIANGLE_LEAF};
use super::{Engine, Triangular};
use lanes::{Isa, Vectors};

type ProductFn<T> = fn(&Engine<T>, Region, ArrayViewMut2<T>, Update, ArrayView2<T>, ArrayView2<T>);

/// The operations that each instruction set implements for a scalar.
#[derive(Clone, Copy)]
pub struct Kernels<T: 'static> {
    /// gemm, for matrices that are not empty.
    pub(super) product: ProductFn<T>,
    /// Whether `product` packs its operands. It then only accumulates, and needs a workspace.
    pub(super) packs: bool,
    /// trmm or trsm with a lower triangle on the left.
    pub(super) leaf: fn(TriangularOp, Triangular<T>, ArrayViewMut2<T>),
    /// The largest triangle that `leaf` takes.
    pub(super) leaf_order: usize,
    /// trtri, for a lower triangle of order up to `leaf_order`.
    pub(super) invert: Option<fn(ArrayViewMut2<T>, Diagonal)>,
    pub(super) copy: fn(ArrayViewMut2<T>, ArrayView2<T>),
    /// The kernels without packing, which only floats have.
    pub direct: Option<&'static Direct<T>>,
}

impl<T: Ring> Kernels<T> {
    /// The kernels of the widest instruction set that this CPU supports.
    pub(super) fn best() -> &'static Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernels) = V4::kernels().or_else(V3::kernels) {
            return kernels;
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(kernels) = Neon::kernels() {
            return kernels;
        }
        Self::fallback()
    }

    /// The kernels of every instruction set that this CPU supports, for the tests.
    pub fn native() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        return V4::kernels().into_iter().chain(V3::kernels()).copied().collect();
        #[cfg(target_arch = "aarch64")]
        return vec![*Neon::kernels().expect("the tests are to run the NEON kernels")];
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        Vec::new()
    }

    /// The AVX-512 kernels on emulated vectors, so that every CPU can test them.
    pub fn emulated() -> Self {
        *pulp::Scalar512b::kernels().expect("the tests use floats and residues")
    }

    /// matrixmultiply and emulated vectors for floats, plain loops for the rest.
    pub fn portable() -> Self {
        *Self::fallback()
    }

    fn fallback() -> &'static Self {
        fn plain<T: Ring>() -> &'static Kernels<T> {
            const { &generic() }
        }
        precompiled!(portable else plain as fn() -> &'static Kernels<T>)()
    }
}

const fn generic<T: Ring>() -> Kernels<T> {
    Kernels {
        product: |engine, _, c, update, a, b| recurse(engine, schoolbook, c, update, a, b),
        packs: false,
        leaf: scalar_leaf,
        leaf_order: SCALAR_LEAF,
        invert: None,
        copy: |mut to, from| to.assign(&from),
        direct: None,
    }
}

fn portable<T: Float + Vectors<pulp::Scalar128b>>() -> &'static Kernels<T> {
    const {
        &Kernels {
            product: |engine, _, c, update, a, b| {
                recurse(engine, fallback::product, c, update, a, b)
            },
            direct: Some(const { &direct::<pulp::Scalar128b, T>() }),
            ..generic()
        }
    }
}

const fn direct<S: Isa, T: Float + Vectors<S>>() -> Direct<T> {
    Direct {
        invert: small::invert::<S, T>,
        lu: lu::kernels::<S, T>(),
        gemv: vectors::gemv::<S, T>,
        trsv: vectors::trsv::<S, T>,
    }
}

/// An instruction set with kernels for floats and residues.
trait Tuned: Isa {
    /// The kernels for `T`, if it has any and this CPU supports the instruction set.
    fn kernels<T: Ring>() -> Option<&'static Kernels<T>>;

    /// [`microkernel::macro_kernel`] for the float `T`, which the products of several scalars share.
    fn macro_kernel<T: Ring>() -> unsafe fn(Self, &microkernel::Block<T>);
}

const fn simd<S: Tuned, T: Float<Real: Vectors<S>> + Vectors<S>>() -> Kernels<T> {
    Kernels {
        product: encoding::float_product::<S, T>,
        packs: true,
        leaf: leaf::leaf::<S, T>,
        leaf_order: TRIANGLE_LEAF,
        invert: Some(leaf::invert::<S, T>),
        copy: raw::copy_view::<S, T>,
        direct: Some(const { &direct::<S, T>() }),
    }
}

fn residues<S: Tuned, T: Ring>() -> &'static Kernels<T> {
    const { &Kernels { product: encoding::residue_product::<S, T>, packs: true, ..generic() } }
}

macro_rules! tuned {
    ($isa:ty, $ahead:ident) => {
        impl Tuned for $isa {
            #[inline(always)]
            fn kernels<T: Ring>() -> Option<&'static Kernels<T>> {
                fn floats<T: Float<Real: Vectors<$isa>> + Vectors<$isa>>() -> &'static Kernels<T> {
                    const { &simd::<$isa, T>() }
                }
                Self::detect()?;
                if const { T::RESIDUES.is_some() } {
                    return Some(residues::<$isa, T>());
                }
                matcore::for_floats!($ahead: floats as fn() -> &'static Kernels<T>)
                    .map(|floats| floats())
            }

            #[inline(always)]
            fn macro_kernel<T: Ring>() -> unsafe fn(Self, &microkernel::Block<T>) {
                unsafe fn multiply<T: Vectors<$isa>>(simd: $isa, block: &microkernel::Block<T>) {
                    // SAFETY: this function has the contract of `macro_kernel`.
                    unsafe { microkernel::macro_kernel(simd, block) }
                }
                matcore::for_floats!($ahead: multiply as unsafe fn($isa, &microkernel::Block<T>))
                    .expect("lanes are floats")
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
tuned!(V3, Always);
#[cfg(target_arch = "x86_64")]
tuned!(V4, Always);
#[cfg(target_arch = "aarch64")]
tuned!(Neon, Always);
tuned!(pulp::Scalar512b, Never);

/// Prefetches all of `row`, which is about to be accessed out of order.
#[inline(always)]
pub fn prefetch_row<T>(row: &[T]) {
    let step = (super::memory::CACHE_LINE / size_of::<T>().max(1)).max(1);
    row.iter().step_by(step).for_each(|entry| prefetch(entry));
}

/// Runs `job` compiled for AVX2 and FMA where the CPU has them. NEON needs no such step. Only what is inlined into `job`
/// gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(job: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = V3::try_new() {
        return simd.run(job);
    }
    job()
}
