//! Upper bounds as powers of two, whose arithmetic is that of integers and so has no rounding to account for.

use std::ops::{Add, Mul};

/// The number 2ᵉ, or zero. The derived order is that of the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bound(pub Option<i32>);

impl Bound {
    pub(crate) const ZERO: Self = Self(None);

    pub(crate) const fn power(exponent: i32) -> Self {
        Self(Some(exponent))
    }

    /// The least bound on an integer.
    pub(crate) fn of(integer: u64) -> Self {
        Self((integer > 0).then(|| integer.next_power_of_two().ilog2() as i32))
    }

    /// The exponent, where zero may count as 1.
    pub(crate) fn exponent(self) -> i32 {
        self.0.unwrap_or(0)
    }

    /// A bound on the sum. Each term is rounded up to a multiple of 2⁻²⁰ of the largest, and those integers are added.
    pub(crate) fn sum(terms: impl Iterator<Item = Self> + Clone) -> Self {
        let exponents = terms.filter_map(|term| term.0);
        let unit = exponents.clone().max().unwrap_or(0) - 20;
        Self::of(exponents.map(|e| 1 << (e - unit).max(0)).sum()) * Self::power(unit)
    }
}

impl Mul for Bound {
    type Output = Self;

    #[allow(clippy::suspicious_arithmetic_impl)]
    fn mul(self, other: Self) -> Self {
        Self(self.0.zip(other.0).map(|(p, q)| p + q))
    }
}

impl Add for Bound {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::sum([self, other].into_iter())
    }
}
