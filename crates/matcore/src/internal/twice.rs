//! Arithmetic in twice the working precision, by error-free transformations (Ogita, Rump and Oishi, 2005).

use crate::{Float, Real};

/// An unevaluated sum of two floats, of which `low` holds the rounding errors of `high`.
#[derive(Clone, Copy, Debug)]
pub struct DoubleWord<T> {
    pub high: T,
    pub low: T,
}

impl<T: Float> DoubleWord<T> {
    #[inline(always)]
    pub fn of(high: T) -> Self {
        Self { high, low: T::zero() }
    }

    /// a + b, exactly (TwoSum).
    #[inline(always)]
    pub fn sum(a: T, b: T) -> Self {
        let high = a + b;
        let moved = high - a;
        Self { high, low: (a - (high - moved)) + (b - moved) }
    }

    /// a·b (TwoProduct). It is exact for real numbers.
    #[inline(always)]
    pub fn product(a: T, b: T) -> Self {
        let real = |a: T::Real, b: T::Real| DoubleWord { high: a * b, low: a.fused(b, -(a * b)) };
        let (mut re, mut im) = (real(a.real(), b.real()), real(a.real(), b.imag()));
        if T::IS_COMPLEX {
            (re, im) = (re.plus(real(-a.imag(), b.imag())), im.plus(real(a.imag(), b.real())));
        }
        Self { high: T::from_parts(re.high, im.high), low: T::from_parts(re.low, im.low) }
    }

    /// The sum. After cancellation, its low word may be the larger.
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let Self { high, low } = Self::sum(self.high, other.high);
        Self { high, low: self.low + (other.low + low) }
    }

    /// The product, for factors whose low words are the lesser.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let Self { high, low } = Self::product(self.high, other.high);
        Self { high, low: low + (self.low * other.high + self.high * other.low) }
    }

    /// The same number, with the nearest float as its high word.
    #[inline(always)]
    pub fn normalized(self) -> Self {
        Self::sum(self.high, self.low)
    }

    /// The nearest float.
    #[inline(always)]
    pub fn rounded(self) -> T {
        self.high + self.low
    }

    /// Applies a function that is linear and exact, such as a scaling by a power of two.
    #[inline(always)]
    pub fn map(self, exact: impl Fn(T) -> T) -> Self {
        Self { high: exact(self.high), low: exact(self.low) }
    }
}
