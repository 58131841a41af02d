//! A field that the library knows nothing about.

use std::ops::{Add, Mul, Neg, Sub};

use splitinv::{Field, One, Ring, Zero};

use testkit::Sample;

/// The field of four elements: a + b·ω over the bits, with ω² = ω + 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Four(bool, bool);

impl Add for Four {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 != other.0, self.1 != other.1)
    }
}

impl Sub for Four {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }
}

impl Neg for Four {
    type Output = Self;

    fn neg(self) -> Self {
        self
    }
}

impl Mul for Four {
    type Output = Self;

    fn mul(self, Self(c, d): Self) -> Self {
        let Self(a, b) = self;
        Self((a && c) != (b && d), ((a && d) != (b && c)) != (b && d))
    }
}

impl Zero for Four {
    fn zero() -> Self {
        Self(false, false)
    }

    fn is_zero(&self) -> bool {
        *self == Self::zero()
    }
}

impl One for Four {
    fn one() -> Self {
        Self(true, false)
    }
}

impl Ring for Four {
    fn reciprocal(self) -> Option<Self> {
        (!self.is_zero()).then(|| self * self)
    }
}

impl Field for Four {}

impl Sample for Four {
    fn sample(rng: &mut fastrand::Rng) -> Self {
        Self(rng.bool(), rng.bool())
    }
}
