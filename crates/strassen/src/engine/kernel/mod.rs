//! The SIMD kernels, and the choice among them at run time. All raw pointers live below here.

mod encoding;
mod fallback;
mod fused;
mod gauss_jordan;
mod lanes;
mod leaf;
mod pack;
mod passes;
mod raw;
mod scratch;
mod small;
mod tile;
mod vectors;

use matcore::{Complex, Diagonal, Float, Ring, for_floats};
use ndarray::{ArrayView2, ArrayViewMut2};

pub(super) use scratch::Scratch;

use super::direct::Direct;
use super::pff::{Region, Update, recurse, schoolbook};
use super::ptf::{Action, scalar_leaf};
use super::tuning::{SCALAR_LEAF, TRIANGLE_LEAF};
use super::{Engine, Triangular};
use lanes::{Isa, Vectors};

type ProductFn<T> = fn(&Engine<T>, Region, ArrayViewMut2<T>, Update, ArrayView2<T>, ArrayView2<T>);

/// The operations that each instruction set implements for a scalar.
#[derive(Clone, Copy)]
pub(super) struct Kernels<T> {
    /// A product of matrices that are not empty.
    pub product: ProductFn<T>,
    /// Whether `product` packs its operands. It then only accumulates, and needs scratch memory.
    pub packs: bool,
    /// A lower triangle acting from the left.
    pub leaf: fn(Action, Triangular<T>, ArrayViewMut2<T>),
    /// The largest triangle that `leaf` takes.
    pub leaf_order: usize,
    /// The inverse of a lower triangle of that order, in place.
    pub invert: Option<fn(ArrayViewMut2<T>, Diagonal)>,
    pub copy: fn(ArrayViewMut2<T>, ArrayView2<T>),
    /// Present for floats.
    pub direct: Option<Direct<T>>,
}

/// A family of kernels.
#[derive(Clone, Copy, Debug)]
pub(super) enum Family {
    Avx512,
    Avx2,
    /// The AVX-512 tile on emulated vectors, so that every CPU can test it.
    #[cfg(test)]
    Emulated512,
    /// matrixmultiply and emulated vectors for floats, plain loops for the rest.
    Portable,
}

impl<T: Ring> Kernels<T> {
    pub(super) fn best() -> Self {
        (Self::of(Family::Avx512).or_else(|| Self::of(Family::Avx2)))
            .or_else(|| Self::of(Family::Portable))
            .unwrap_or_else(Self::generic)
    }

    /// The kernels of a family, if this CPU can run them.
    #[inline(always)]
    pub(super) fn of(family: Family) -> Option<Self> {
        match family {
            #[cfg(target_arch = "x86_64")]
            Family::Avx512 => Self::tuned::<pulp::x86::V4>(),
            #[cfg(target_arch = "x86_64")]
            Family::Avx2 => Self::tuned::<pulp::x86::V3>(),
            #[cfg(not(target_arch = "x86_64"))]
            Family::Avx512 | Family::Avx2 => None,
            #[cfg(test)]
            Family::Emulated512 => Self::tuned::<pulp::Scalar512b>(),
            Family::Portable => Some(
                for_floats!(portable as fn() -> Kernels<T>).map_or_else(Self::generic, |f| f()),
            ),
        }
    }

    fn generic() -> Self {
        Self {
            product: |engine, _, c, update, a, b| recurse(engine, schoolbook, c, update, a, b),
            packs: false,
            leaf: scalar_leaf,
            leaf_order: SCALAR_LEAF,
            invert: None,
            copy: |mut to, from| to.assign(&from),
            direct: None,
        }
    }

    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    fn tuned<S: Compiled>() -> Option<Self> {
        S::detect()?;
        if const { T::RESIDUES.is_some() } {
            return Some(Self {
                product: encoding::residue_product::<S, T>,
                packs: true,
                ..Self::generic()
            });
        }
        let (single, double, complex_single, complex_double) = S::floats();
        matcore::internal::pick([single, double, complex_single, complex_double])
    }
}

fn portable<T: Float + Vectors<pulp::Scalar128b>>() -> Kernels<T> {
    Kernels {
        product: |engine, _, c, update, a, b| recurse(engine, fallback::product, c, update, a, b),
        direct: Some(direct::<pulp::Scalar128b, T>()),
        ..Kernels::generic()
    }
}

const fn direct<S: Isa, T: Float + Vectors<S>>() -> Direct<T> {
    Direct {
        invert: small::invert::<S, T>,
        add_products: vectors::add_products::<S, T>,
        substitute: vectors::substitute::<S, T>,
    }
}

type FloatKernels = (Kernels<f32>, Kernels<f64>, Kernels<Complex<f32>>, Kernels<Complex<f64>>);

/// An instruction set whose float kernels are compiled in this crate.
trait Compiled: Isa {
    fn floats() -> &'static FloatKernels;
}

const fn simd<S: Isa, T: Float<Real: Vectors<S>> + Vectors<S>>() -> Kernels<T> {
    Kernels {
        product: encoding::float_product::<S, T>,
        packs: true,
        leaf: leaf::leaf::<S, T>,
        leaf_order: TRIANGLE_LEAF,
        invert: Some(leaf::invert::<S, T>),
        copy: raw::copy_view::<S, T>,
        direct: Some(direct::<S, T>()),
    }
}

macro_rules! compile {
    ($isa:ty) => {
        impl Compiled for $isa {
            fn floats() -> &'static FloatKernels {
                static KERNELS: FloatKernels =
                    (simd::<$isa, _>(), simd::<$isa, _>(), simd::<$isa, _>(), simd::<$isa, _>());
                &KERNELS
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
compile!(pulp::x86::V3);
#[cfg(target_arch = "x86_64")]
compile!(pulp::x86::V4);
#[cfg(test)]
compile!(pulp::Scalar512b);

/// Asks the cache for all of `row`, which is about to be visited out of order.
#[inline(always)]
pub fn prefetch_row<T>(row: &[T]) {
    let step = (super::memory::LINE / size_of::<T>().max(1)).max(1);
    row.iter().step_by(step).for_each(|entry| raw::prefetch(entry));
}

/// Runs `job` compiled for AVX2 and FMA where the CPU has them. Only what is inlined into `job`
/// gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(job: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.run(job);
    }
    job()
}
