//! How a product of each scalar becomes products of floats.
//!
//! A scalar's product is a weighted sum of *parts*. For each part, packing maps the entries to
//! floats, the tile multiplies those, and the write-back adds the weighted tile to C.

use matcore::internal::Residues;
use matcore::{Float, One, Ring, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::Tuned;
use super::fused::Product;
use super::lanes::Vectors;
use super::scratch::Operand;
use crate::Strassen;
use crate::engine::tuning::{FUSED_DEPTH, THREE_PRODUCTS_FROM};
use crate::engine::{Engine, Region, Sign, Update};

/// One part of a product of matrices of `T`.
pub(super) trait Part<T>: Copy + Send + Sync {
    /// The float that the tile multiplies.
    type Lane;

    /// Whether `Lane` is `T` and the mapping is the identity.
    const WHOLE: bool = false;

    /// x ± y, for Strassen's sums.
    fn add(x: T, sign: Sign, y: T) -> T;

    /// The float that stands for an entry of `operand`.
    fn encode(self, operand: Operand, x: T) -> Self::Lane;

    /// c ± weight·tile.
    fn absorb(self, c: T, sign: Sign, tile: Self::Lane) -> T;
}

/// x ± y with no branch, so that loops of it vectorize.
#[inline(always)]
fn add_floats<T: Float>(x: T, sign: Sign, y: T) -> T {
    x + y.times(sign.apply(T::Real::one()))
}

/// A float that the tile multiplies as it is.
#[derive(Clone, Copy)]
struct Whole;

impl<T: Float> Part<T> for Whole {
    type Lane = T;
    const WHOLE: bool = true;

    #[inline(always)]
    fn add(x: T, sign: Sign, y: T) -> T {
        add_floats(x, sign, y)
    }

    #[inline(always)]
    fn encode(self, _: Operand, x: T) -> T {
        x
    }

    #[inline(always)]
    fn absorb(self, c: T, sign: Sign, tile: T) -> T {
        add_floats(c, sign, tile)
    }
}

/// One of the three real products in
/// (a + ib)(c + id) = (1 − i)·ac − (1 + i)·bd + i·(a + b)(c + d).
#[derive(Clone, Copy)]
struct Third<T> {
    /// Its parts are the multiples of the real and of the imaginary part that are added.
    mix: T,
    weight: T,
}

impl<T: Float> Part<T> for Third<T> {
    type Lane = T::Real;

    #[inline(always)]
    fn add(x: T, sign: Sign, y: T) -> T {
        add_floats(x, sign, y)
    }

    #[inline(always)]
    fn encode(self, _: Operand, x: T) -> T::Real {
        self.mix.real() * x.real() + self.mix.imag() * x.imag()
    }

    #[inline(always)]
    fn absorb(self, c: T, sign: Sign, tile: T::Real) -> T {
        c + sign.apply(self.weight).times(tile)
    }
}

pub(super) fn float_product<S: Tuned, T: Float<Real: Vectors<S>> + Vectors<S>>(
    engine: &Engine<T>,
    region: Region,
    c: ArrayViewMut2<T>,
    update: Update,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) {
    let product = Product::new(region, c, update.sign(), a, b);
    if const { T::IS_COMPLEX }
        && engine.strassen() != Strassen::Off
        && product.mean_size() >= THREE_PRODUCTS_FROM
    {
        engine.note_strassen();
        let (o, l) = (T::Real::zero(), T::Real::one());
        let third =
            |(re, im), (x, y)| Third { mix: T::from_parts(re, im), weight: T::from_parts(x, y) };
        let thirds = [third((l, o), (l, -l)), third((o, l), (-l, -l)), third((l, l), (o, l))];
        product.run(S::detected(), engine, &thirds);
    } else {
        product.run(S::detected(), engine, &[Whole]);
    }
}

/// The product of one limb of A's residues and one limb of B's.
///
/// It is exact. Limbs of u and v bits are below 2ᵘ and 2ᵛ, and a tile adds at most
/// `FUSED_DEPTH` = 2⁹ of their products before it is written back. With u + v ≤ 44, every partial
/// sum is an integer below 2⁵³, which `f64` holds exactly. Strassen's sums are reduced before they
/// are cut into limbs, so they add nothing to the bound.
#[derive(Clone, Copy)]
struct Limbs<T> {
    /// By operand, the place of the limb.
    shift: [u32; 2],
    weight: T,
}

const LIMB_PAIR_BITS: u32 = f64::MANTISSA_DIGITS - FUSED_DEPTH.next_power_of_two().ilog2();

/// The fewest limbs, for A and for B, that keep the product of residues of `bits` bits exact.
const fn limb_counts(bits: u32) -> [u32; 2] {
    let choices = [[1, 1], [1, 2], [1, 3], [2, 2], [2, 3], [3, 3]];
    let mut i = 0;
    while bits.div_ceil(choices[i][0]) + bits.div_ceil(choices[i][1]) > LIMB_PAIR_BITS {
        i += 1;
    }
    choices[i]
}

impl<T: Ring> Limbs<T> {
    const RESIDUES: Residues<T> = match T::RESIDUES {
        Some(residues) => residues,
        // Never run, but the compiler evaluates these constants for every scalar.
        None => Residues { modulus: 2, value: |_| 0, reduce: |_| T::zero() },
    };
    const BITS: u32 = u64::BITS - (Self::RESIDUES.modulus - 1).leading_zeros();
    const COUNTS: [u32; 2] = limb_counts(Self::BITS);
    const WIDTHS: [u32; 2] =
        [Self::BITS.div_ceil(Self::COUNTS[0]), Self::BITS.div_ceil(Self::COUNTS[1])];
}

impl<T: Ring> Part<T> for Limbs<T> {
    type Lane = f64;

    #[inline(always)]
    fn add(x: T, sign: Sign, y: T) -> T {
        sign.add(x, y)
    }

    #[inline(always)]
    fn encode(self, operand: Operand, x: T) -> f64 {
        const TWO_52: f64 = (1u64 << 52) as f64;
        let side = operand as usize;
        let limb = (Self::RESIDUES.value)(x) >> self.shift[side] & ((1 << Self::WIDTHS[side]) - 1);
        // The conversion of a small integer, in a form that AVX2 can vectorize.
        f64::from_bits(TWO_52.to_bits() | limb) - TWO_52
    }

    #[inline(always)]
    fn absorb(self, c: T, sign: Sign, tile: f64) -> T {
        // SAFETY: the tile is an integer below 2⁵³, as shown above.
        let tile = (Self::RESIDUES.reduce)(unsafe { tile.to_int_unchecked::<i64>() } as u64);
        sign.add(c, if Self::COUNTS == [1, 1] { tile } else { self.weight * tile })
    }
}

pub(super) fn residue_product<S: Tuned, T: Ring>(
    engine: &Engine<T>,
    region: Region,
    c: ArrayViewMut2<T>,
    update: Update,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) {
    let ([left, right], widths) = (Limbs::<T>::COUNTS, Limbs::<T>::WIDTHS);
    let power = |bits: u32| (Limbs::<T>::RESIDUES.reduce)(1 << bits);
    let parts: [Limbs<T>; 9] = std::array::from_fn(|part| {
        let shift = [part as u32 % left * widths[0], part as u32 / left % right * widths[1]];
        Limbs { shift, weight: power(shift[0]) * power(shift[1]) }
    });
    Product::new(region, c, update.sign(), a, b).run(
        S::detected(),
        engine,
        &parts[..(left * right) as usize],
    );
}
