//! The algebraic layers: ring and field.

use std::fmt::Debug;
use std::ops::{Neg, Sub};

use num_traits::{One, Zero};

use crate::internal::{Kind, Residues};

/// An element of a commutative ring: enough for products and for triangular inverses.
///
/// Implement it to run the algorithms on your own type. Such a type is taken to be exact: its
/// results are neither equilibrated nor checked. Primitive integers do not implement it, because
/// their arithmetic can wrap; `triinv::inv_integer` serves them.
///
/// ```
/// use matcore::{Field, One, Ring, Zero};
/// use std::ops::{Add, Mul, Neg, Sub};
///
/// /// The field of two elements.
/// #[derive(Clone, Copy, Debug, PartialEq)]
/// struct Bit(bool);
///
/// impl Add for Bit { type Output = Bit; fn add(self, b: Bit) -> Bit { Bit(self.0 ^ b.0) } }
/// impl Sub for Bit { type Output = Bit; fn sub(self, b: Bit) -> Bit { self + b } }
/// impl Mul for Bit { type Output = Bit; fn mul(self, b: Bit) -> Bit { Bit(self.0 & b.0) } }
/// impl Neg for Bit { type Output = Bit; fn neg(self) -> Bit { self } }
/// impl Zero for Bit { fn zero() -> Bit { Bit(false) } fn is_zero(&self) -> bool { !self.0 } }
/// impl One for Bit { fn one() -> Bit { Bit(true) } }
/// impl Ring for Bit { fn reciprocal(self) -> Option<Bit> { self.0.then_some(self) } }
/// impl Field for Bit {}
///
/// assert_eq!(Bit::pivot(&[Bit(false), Bit(true)]), 1);
/// ```
pub trait Ring:
    Copy
    + Debug
    + PartialEq
    + Send
    + Sync
    + 'static
    + Zero
    + One
    + Sub<Output = Self>
    + Neg<Output = Self>
{
    /// The multiplicative inverse, if there is one.
    fn reciprocal(self) -> Option<Self>;

    /// False for a value that marks a failure, such as NaN or an overflow.
    #[inline(always)]
    fn finite(self) -> bool {
        true
    }

    /// Which of the four [`Float`](crate::Float) types this is.
    #[doc(hidden)]
    const KIND: Kind = Kind::Other;

    /// Whether this is one of the four [`Float`](crate::Float) types.
    #[doc(hidden)]
    const IS_FLOAT: bool = !matches!(Self::KIND, Kind::Other);

    /// Present for residues of integers, whose products can run on floating-point kernels.
    #[doc(hidden)]
    const RESIDUES: Option<Residues<Self>> = None;
}

/// A [`Ring`] in which every element but zero has a reciprocal: enough for general inverses.
pub trait Field: Ring {
    /// The index of the best pivot in `row`, or 0 if there is none.
    ///
    /// The default takes the first nonzero entry, which suits exact types. A type that rounds
    /// should take the largest, as the floats do in the manner of BLAS `iamax`.
    #[doc(alias("iamax"))]
    #[inline(always)]
    fn pivot(row: &[Self]) -> usize {
        row.iter().position(|x| !x.is_zero()).unwrap_or(0)
    }

    /// A function that divides the other entries of a row by this pivot, or `None` if there is
    /// none. Modulo a prime power, the best pivot divides its row even when it has no reciprocal.
    #[doc(hidden)]
    #[inline(always)]
    fn divider(self) -> Option<impl Fn(Self) -> Self> {
        self.reciprocal().map(|reciprocal| move |x| x * reciprocal)
    }
}
