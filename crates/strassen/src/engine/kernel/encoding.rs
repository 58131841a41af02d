//! How a product of each scalar becomes products of floats.
//!
//! A product is a weighted sum of *parts*. For each part, packing maps the entries to floats, the
//! micro-kernel multiplies those, and the write-back adds the weighted tile to C.

use matcore::internal::{Modulus, Multiplier, Residues};
use matcore::{Float, One, Ring, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::Tuned;
use super::fused::Product;
use super::lanes::Vectors;
use super::workspace::Operand;
use crate::Strassen;
use crate::engine::tuning::{GEMM3M_THRESHOLD, KC_FUSED};
use crate::engine::{Engine, Region, Sign, Update};

/// One part of a product of matrices of `T`.
pub(super) trait Part<T: Copy>: Copy + Send + Sync {
    /// The float that the micro-kernel multiplies.
    type Lane: Copy;

    /// Whether `Lane` is `T` and the mapping is the identity.
    const IS_IDENTITY: bool = false;

    /// x ± y, for Strassen's sums.
    fn add(self, x: T, sign: Sign, y: T) -> T;

    /// The float that stands for an entry of `operand`.
    fn encode(self, operand: Operand, x: T) -> Self::Lane;

    /// Returns c ± weight·tile.
    fn add_to(self, c: T, sign: Sign, tile: Self::Lane) -> T;

    /// Applies [`Self::add_to`] to each entry of a row of C.
    #[inline(always)]
    fn add_to_row(self, c: &mut [T], sign: Sign, tile: &[Self::Lane]) {
        c.iter_mut().zip(tile).for_each(|(c, &lane)| *c = self.add_to(*c, sign, lane));
    }
}

/// x ± y with no branch, so that loops of it vectorize.
#[inline(always)]
fn add_floats<T: Float>(x: T, sign: Sign, y: T) -> T {
    x + y.times(sign.apply(T::Real::one()))
}

/// The encoding of a float that the micro-kernel multiplies as it is.
#[derive(Clone, Copy)]
struct Identity;

impl<T: Float> Part<T> for Identity {
    type Lane = T;
    const IS_IDENTITY: bool = true;

    #[inline(always)]
    fn add(self, x: T, sign: Sign, y: T) -> T {
        add_floats(x, sign, y)
    }

    #[inline(always)]
    fn encode(self, _: Operand, x: T) -> T {
        x
    }

    #[inline(always)]
    fn add_to(self, c: T, sign: Sign, tile: T) -> T {
        add_floats(c, sign, tile)
    }
}

/// One of the three real products of the 3M method (gemm3m):
/// (a + ib)(c + id) = (1 − i)·ac − (1 + i)·bd + i·(a + b)(c + d).
#[derive(Clone, Copy)]
struct Gemm3mPart<T> {
    /// An entry x is encoded as re(mix)·re(x) + im(mix)·im(x).
    mix: T,
    weight: T,
}

impl<T: Float> Part<T> for Gemm3mPart<T> {
    type Lane = T::Real;

    #[inline(always)]
    fn add(self, x: T, sign: Sign, y: T) -> T {
        add_floats(x, sign, y)
    }

    #[inline(always)]
    fn encode(self, _: Operand, x: T) -> T::Real {
        self.mix.real() * x.real() + self.mix.imag() * x.imag()
    }

    #[inline(always)]
    fn add_to(self, c: T, sign: Sign, tile: T::Real) -> T {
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
        && product.mean_size() >= GEMM3M_THRESHOLD
    {
        engine.note_strassen();
        let (zero, one) = (T::Real::zero(), T::Real::one());
        let part = |(re, im), (x, y)| Gemm3mPart {
            mix: T::from_parts(re, im),
            weight: T::from_parts(x, y),
        };
        let parts = [
            part((one, zero), (one, -one)),
            part((zero, one), (-one, -one)),
            part((one, one), (zero, one)),
        ];
        product.run(S::detected(), engine, &parts);
    } else {
        product.run(S::detected(), engine, &[Identity]);
    }
}

/// The product of one limb of A's residues and one limb of B's.
///
/// It is exact. Limbs of u and v bits are below 2ᵘ and 2ᵛ, and a tile adds at most
/// `KC_FUSED` = 2⁹ of their products before it is written back. With u + v ≤ 44, every partial
/// sum is an integer below 2⁵³, which `f64` holds exactly. Strassen's sums are reduced before they
/// are cut into limbs, so they add nothing to the bound.
#[derive(Clone, Copy)]
struct Limbs {
    modulus: Modulus,
    /// For A and for B, the bit offset of the limb and its mask.
    shift: [u32; 2],
    mask: [u64; 2],
    weight: Weight,
}

/// What a tile is multiplied by, in the form that reduces it fastest.
#[derive(Clone, Copy)]
enum Weight {
    /// The weight is 1, as each residue is one limb. The field is the reciprocal of the modulus.
    One(f64),
    Power(Multiplier),
}

const LIMB_PAIR_BITS: u32 = f64::MANTISSA_DIGITS - KC_FUSED.next_power_of_two().ilog2();

/// The fewest limbs, for A and for B, that keep the product of residues of `bits` bits exact.
fn limb_counts(bits: u32) -> [u32; 2] {
    let is_exact = |[a, b]: &[u32; 2]| bits.div_ceil(*a) + bits.div_ceil(*b) <= LIMB_PAIR_BITS;
    [[1, 1], [1, 2], [1, 3], [2, 2], [2, 3]].into_iter().find(is_exact).unwrap_or([3, 3])
}

/// A float in [2⁵², 2⁵³) has an integer in its last bits. Unlike a cast, that vectorizes with AVX2.
const TWO_52: f64 = (1u64 << 52) as f64;

const fn residues<T: Ring>() -> Residues<T> {
    match T::RESIDUES {
        Some(residues) => residues,
        // Never run, but the compiler evaluates this for every scalar.
        None => Residues { modulus: Modulus::ambient, value: |_| 0, of: |_| T::zero() },
    }
}

impl Limbs {
    /// x ± y. It uses the modulus in `self`, which the compiler can keep in a register.
    #[inline(always)]
    fn sum<T: Ring>(self, x: T, sign: Sign, y: u64) -> T {
        let Residues { value, of, .. } = const { residues::<T>() };
        of(match sign {
            Sign::Plus => self.modulus.add(value(x), y),
            Sign::Minus => self.modulus.subtract(value(x), y),
        })
    }
}

impl<T: Ring> Part<T> for Limbs {
    type Lane = f64;

    #[inline(always)]
    fn add(self, x: T, sign: Sign, y: T) -> T {
        self.sum(x, sign, (const { residues::<T>().value })(y))
    }

    #[inline(always)]
    fn encode(self, operand: Operand, x: T) -> f64 {
        let side = operand as usize;
        let limb = (const { residues::<T>().value })(x) >> self.shift[side] & self.mask[side];
        f64::from_bits(TWO_52.to_bits() | limb) - TWO_52
    }

    #[inline(always)]
    fn add_to(self, c: T, sign: Sign, tile: f64) -> T {
        let term = match self.weight {
            // The tile is at most 2⁹·(m − 1)², so the multiple nearest to it is below 2⁵³ too.
            Weight::One(reciprocal) => {
                let m = self.modulus.get() as i64 as f64;
                let rest = tile - (tile * reciprocal + TWO_52 - TWO_52) * m;
                (if rest < 0.0 { rest + m } else { rest } + TWO_52).to_bits() ^ TWO_52.to_bits()
            }
            Weight::Power(weight) => {
                // SAFETY: the tile is an integer below 2⁵³, as the comment on `Limbs` proves.
                self.modulus.times(weight, unsafe { tile.to_int_unchecked::<i64>() } as u64)
            }
        };
        self.sum(c, sign, term)
    }

    /// Each arm is compiled for its own case, so that the first two vectorize.
    #[inline(always)]
    fn add_to_row(self, c: &mut [T], sign: Sign, tile: &[f64]) {
        let pairs = c.iter_mut().zip(tile);
        match (self.weight, sign) {
            (Weight::One(_), Sign::Plus) => {
                pairs.for_each(|(c, &x)| *c = self.add_to(*c, Sign::Plus, x))
            }
            (Weight::One(_), Sign::Minus) => {
                pairs.for_each(|(c, &x)| *c = self.add_to(*c, Sign::Minus, x))
            }
            _ => pairs.for_each(|(c, &x)| *c = self.add_to(*c, sign, x)),
        }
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
    let modulus = (const { residues::<T>().modulus })();
    let (m, bits) = (modulus.get(), u64::BITS - (modulus.get() - 1).leading_zeros());
    let [left, right] = limb_counts(bits);
    let widths = [bits.div_ceil(left), bits.div_ceil(right)];
    let mask = widths.map(|width| (1 << width) - 1);
    let mut parts =
        [Limbs { modulus, shift: [0; 2], mask, weight: Weight::One(1.0 / m as f64) }; 9];
    let parts = &mut parts[..(left * right) as usize];
    if parts.len() > 1 {
        for (part, index) in parts.iter_mut().zip(0..) {
            part.shift = [index % left * widths[0], index / left * widths[1]];
            let power = modulus.multiply(1 << part.shift[0], 1 << part.shift[1]);
            part.weight = Weight::Power(modulus.multiplier(power));
        }
    }
    Product::new(region, c, update.sign(), a, b).run(S::detected(), engine, parts);
}
