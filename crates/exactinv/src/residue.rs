//! The scalar on which the elimination runs.

use std::ops::{Add, Mul, Neg, Sub};

use matcore::internal::{Modulus, Residues};
use matcore::{Field, One, Ring, Zero};

/// An integer modulo [`Modulus::ambient`], which must be a power of a prime.
///
/// These integers form a field only if the modulus is prime. But of any two of them one divides the other, which is all
/// that Crout's elimination asks of a pivot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Residue(pub u64);

macro_rules! operator {
    ($trait:ident, $method:ident, $operation:ident) => {
        impl $trait for Residue {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(Modulus::ambient().$operation(self.0, other.0))
            }
        }
    };
}

operator!(Add, add, add);
operator!(Sub, sub, subtract);
operator!(Mul, mul, multiply);

impl Neg for Residue {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(0) - self
    }
}

impl Zero for Residue {
    fn zero() -> Self {
        Self(0)
    }

    fn is_zero(&self) -> bool {
        self.0 == 0
    }
}

impl One for Residue {
    fn one() -> Self {
        Self(1)
    }
}

impl Ring for Residue {
    const RESIDUES: Option<Residues<Self>> =
        Some(Residues { modulus: Modulus::ambient, value: |x| x.0, of: Self });

    fn reciprocal(self) -> Option<Self> {
        Modulus::ambient().reciprocal(self.0).map(Self)
    }
}

impl Field for Residue {
    /// Chooses the first entry of least p-adic valuation: that with the fewest factors of the prime p.
    fn pivot(row: &[Self]) -> usize {
        let modulus = Modulus::ambient();
        let (mut best, mut divisor) = (0, modulus.get());
        for (at, x) in row.iter().enumerate() {
            if divisor == 1 {
                break;
            }
            if !x.0.is_multiple_of(divisor) {
                (best, divisor) = (at, modulus.bezout(x.0).0);
            }
        }
        best
    }

    #[inline(always)]
    fn divider(self) -> Option<impl Fn(Self) -> Self> {
        let modulus = Modulus::ambient();
        let (divisor, cofactor) = modulus.bezout(self.0);
        let cofactor = modulus.multiplier(cofactor);
        let part = move |x: Self| if divisor > 1 { x.0 / divisor } else { x.0 };
        (self.0 != 0).then_some(move |x| Self(modulus.times(cofactor, part(x))))
    }
}
