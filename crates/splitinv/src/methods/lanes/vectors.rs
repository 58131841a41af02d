//! Vectors whose lanes belong to different matrices, and the transposes that load and store them.

use matcore::{Real, Zero};
use pulp::bytemuck::{Pod, bytes_of, cast, cast_slice, pod_read_unaligned};
use pulp::{Simd, WithSimd};
use strassen::engine::{CACHE_LINE, MAX_LANES};

/// An instruction set at one precision. A comparison with NaN is false.
pub(super) trait Lanes: Copy {
    type Real: Real;
    type Vector: Pod;
    type Mask: Copy;

    const WIDTH: usize = size_of::<Self::Vector>() / size_of::<Self::Real>();

    /// Runs `job` in a function of its own, which is compiled for the instruction set.
    fn call<R>(self, job: impl FnOnce() -> R) -> R;

    fn splat(self, x: f64) -> Self::Vector;
    fn abs(self, a: Self::Vector) -> Self::Vector;
    fn sqrt(self, a: Self::Vector) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn div(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// c + a·b.
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    /// c − a·b.
    fn mul_sub(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    fn less(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;
    fn at_most(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;
    fn equal(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;
    fn and(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn or(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn not(self, a: Self::Mask) -> Self::Mask;
    fn first_true(self, a: Self::Mask) -> usize;
    fn select(self, mask: Self::Mask, yes: Self::Vector, no: Self::Vector) -> Self::Vector;
    fn deinterleave(self, quads: [Self::Vector; 4]) -> [Self::Vector; 4];
    fn interleave(self, vectors: [Self::Vector; 4]) -> [Self::Vector; 4];

    #[inline(always)]
    fn neg(self, a: Self::Vector) -> Self::Vector {
        self.mul(a, self.splat(-1.0))
    }

    #[inline(always)]
    fn no_lane(self) -> Self::Mask {
        self.less(self.splat(0.0), self.splat(0.0))
    }

    #[inline(always)]
    fn any(self, mask: Self::Mask) -> bool {
        self.first_true(mask) < Self::WIDTH
    }

    /// Four vectors from four numbers of each member. Which member gets which lane is left to the
    /// instruction set.
    #[inline(always)]
    fn gather(self, quad_of: impl Fn(usize) -> [Self::Real; 4]) -> [Self::Vector; 4] {
        const { assert!(MAX_LANES.is_multiple_of(Self::WIDTH)) };
        let mut quads = [[Self::Real::zero(); 4]; MAX_LANES];
        for member in 0..Self::WIDTH {
            quads[member] = quad_of(member);
        }
        self.deinterleave(pod_read_unaligned(cast_slice(&quads[..Self::WIDTH])))
    }

    /// The reverse of [`Self::gather`].
    #[inline(always)]
    fn scatter(self, vectors: [Self::Vector; 4], mut put: impl FnMut(usize, [Self::Real; 4])) {
        let (quads, size) = (self.interleave(vectors), 4 * size_of::<Self::Real>());
        for member in 0..Self::WIDTH {
            put(member, pod_read_unaligned(&bytes_of(&quads)[member * size..][..size]));
        }
    }

    /// Fills `vectors` from members that lie one after another, each with a number for each vector.
    #[inline(always)]
    fn load(self, members: &[Self::Real], vectors: &mut [Self::Vector]) {
        let len = vectors.len();
        let members = &members[..Self::WIDTH * len];
        if len < 4 {
            return self.load_scattered(members, |index| index, vectors);
        }
        for quad in 0..len.div_ceil(4) {
            // The last four overlap the others, which spares a ragged end.
            let start = (4 * quad).min(len - 4);
            *quad_at(vectors, start) = self.gather(
                #[inline(always)]
                |member| pod_read_unaligned(cast_slice(&members[member * len + start..][..4])),
            );
        }
    }

    /// The reverse of [`Self::load`].
    #[inline(always)]
    fn store(self, vectors: &[Self::Vector], members: &mut [Self::Real]) {
        let len = vectors.len();
        let members = &mut members[..Self::WIDTH * len];
        if len < 4 {
            return self.store_scattered(vectors, |index| index, members);
        }
        for quad in 0..len.div_ceil(4) {
            let start = (4 * quad).min(len - 4);
            self.scatter(
                [vectors[start], vectors[start + 1], vectors[start + 2], vectors[start + 3]],
                #[inline(always)]
                |member, quad| *quad_at(members, member * len + start) = quad,
            );
        }
    }

    /// Fills each of `vectors` from its `place` in each member.
    #[inline(always)]
    fn load_scattered(
        self,
        members: &[Self::Real],
        place: impl Fn(usize) -> usize,
        vectors: &mut [Self::Vector],
    ) {
        let len = members.len() / Self::WIDTH;
        for (index, vector) in vectors.iter_mut().enumerate() {
            let place = place(index);
            *vector = self.gather(
                #[inline(always)]
                |member| [members[member * len + place]; 4],
            )[0];
        }
    }

    /// The reverse of [`Self::load_scattered`].
    #[inline(always)]
    fn store_scattered(
        self,
        vectors: &[Self::Vector],
        place: impl Fn(usize) -> usize,
        members: &mut [Self::Real],
    ) {
        let len = members.len() / Self::WIDTH;
        for (index, &vector) in vectors.iter().enumerate() {
            let place = place(index);
            self.scatter(
                [vector; 4],
                #[inline(always)]
                |member, quad| members[member * len + place] = quad[0],
            );
        }
    }
}

/// The four entries from `start`.
#[inline(always)]
fn quad_at<T>(entries: &mut [T], start: usize) -> &mut [T; 4] {
    entries[start..].first_chunk_mut().expect("the last quad starts four entries before the end")
}

struct Job<F>(F);

impl<R, F: FnOnce() -> R> WithSimd for Job<F> {
    type Output = R;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> R {
        (self.0)()
    }
}

/// One stage of the kernel. In a debug build it gets a stack frame of its own: without optimization no two inlined
/// temporaries share a slot, and a single frame would take most of the 1 MiB that Windows gives its main thread.
macro_rules! stage {
    ($lanes:expr, $body:expr) => {{
        #[cfg(debug_assertions)]
        let result = $lanes.call(
            #[inline(always)]
            || $body,
        );
        #[cfg(not(debug_assertions))]
        let result = $body;
        result
    }};
}
pub(super) use stage;

/// Asks the cache for `len` entries from `start`, which may lie past the end of `entries`.
#[inline(always)]
pub(super) fn prefetch<R>(entries: &[R], start: usize, len: usize) {
    let first = entries.as_ptr().wrapping_add(start);
    for line in 0..(len * size_of::<R>()).div_ceil(CACHE_LINE) {
        strassen::engine::prefetch(first.wrapping_byte_add(line * CACHE_LINE));
    }
}

macro_rules! lanes {
    ($name:ident, $real:ty, $vector:ident, $mask:ident, $splat:ident, $and:ident, $not:ident,
     $($method:ident($($argument:ident: $kind:ty),*) -> $result:ty = $pulp:ident;)*) => {
        #[derive(Clone, Copy)]
        pub(super) struct $name<S>(pub S);

        impl<S: Simd> Lanes for $name<S> {
            type Real = $real;
            type Vector = S::$vector;
            type Mask = S::$mask;

            #[inline(always)]
            fn call<R>(self, job: impl FnOnce() -> R) -> R {
                self.0.vectorize(Job(job))
            }

            #[inline(always)]
            fn splat(self, x: f64) -> S::$vector {
                self.0.$splat(Real::from_f64(x))
            }

            // pulp's own is not always inlined, and is then compiled without the instruction set.
            #[inline(always)]
            fn abs(self, a: S::$vector) -> S::$vector {
                cast(self.0.$and(cast(a), self.0.$not(cast(self.splat(-0.0)))))
            }

            $(
                #[inline(always)]
                fn $method(self, $($argument: $kind),*) -> $result {
                    self.0.$pulp($($argument),*)
                }
            )*
        }
    };
}

macro_rules! both_precisions {
    ($($method:ident $arguments:tt -> $result:ty = $single:ident, $double:ident;)*) => {
        lanes!(Single, f32, f32s, m32s, splat_f32s, and_u32s, not_u32s,
            $($method $arguments -> $result = $single;)*);
        lanes!(Double, f64, f64s, m64s, splat_f64s, and_u64s, not_u64s,
            $($method $arguments -> $result = $double;)*);
    };
}

type V<L> = <L as Lanes>::Vector;
type M<L> = <L as Lanes>::Mask;

both_precisions! {
    sqrt(a: V<Self>) -> V<Self> = sqrt_f32s, sqrt_f64s;
    add(a: V<Self>, b: V<Self>) -> V<Self> = add_f32s, add_f64s;
    mul(a: V<Self>, b: V<Self>) -> V<Self> = mul_f32s, mul_f64s;
    div(a: V<Self>, b: V<Self>) -> V<Self> = div_f32s, div_f64s;
    max(a: V<Self>, b: V<Self>) -> V<Self> = max_f32s, max_f64s;
    mul_add(a: V<Self>, b: V<Self>, c: V<Self>) -> V<Self> = mul_add_e_f32s, mul_add_e_f64s;
    mul_sub(a: V<Self>, b: V<Self>, c: V<Self>) -> V<Self> =
        negate_mul_add_e_f32s, negate_mul_add_e_f64s;
    less(a: V<Self>, b: V<Self>) -> M<Self> = less_than_f32s, less_than_f64s;
    at_most(a: V<Self>, b: V<Self>) -> M<Self> = less_than_or_equal_f32s, less_than_or_equal_f64s;
    equal(a: V<Self>, b: V<Self>) -> M<Self> = equal_f32s, equal_f64s;
    and(a: M<Self>, b: M<Self>) -> M<Self> = and_m32s, and_m64s;
    or(a: M<Self>, b: M<Self>) -> M<Self> = or_m32s, or_m64s;
    not(a: M<Self>) -> M<Self> = not_m32s, not_m64s;
    first_true(a: M<Self>) -> usize = first_true_m32s, first_true_m64s;
    select(mask: M<Self>, yes: V<Self>, no: V<Self>) -> V<Self> = select_f32s, select_f64s;
    deinterleave(a: [V<Self>; 4]) -> [V<Self>; 4] = deinterleave_shfl_f32s, deinterleave_shfl_f64s;
    interleave(a: [V<Self>; 4]) -> [V<Self>; 4] = interleave_shfl_f32s, interleave_shfl_f64s;
}
