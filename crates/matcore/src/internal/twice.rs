//! Arithmetic in twice the working precision, by error-free transformations (Ogita, Rump and Oishi, 2005).

use ndarray::ArrayView1;
use num_traits::{One, Zero};

use super::parts;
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

    /// The sum with a·b, if the high word is larger than all terms that it ever gets together (Rump, Ogita and Oishi's
    /// extraction). The difference of two partial sums is then exact, and one more fused multiply-add gives the rounding
    /// error of a step. That takes half the operations of [`Self::product`] and [`Self::plus`].
    #[inline(always)]
    pub fn plus_small_product(self, a: T, b: T) -> Self {
        let step = |Self { high, low }, a: T::Real, b: T| {
            let fused =
                |c: T| T::from_parts(a.fused(b.real(), c.real()), a.fused(b.imag(), c.imag()));
            Self { high: fused(high), low: low + fused(high - fused(high)) }
        };
        // a·b = re(a)·b + im(a)·(i·b)
        let sum = step(self, a.real(), b);
        if T::IS_COMPLEX { step(sum, a.imag(), T::from_parts(-b.imag(), b.real())) } else { sum }
    }

    /// The product, for factors whose low words are the lesser.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let Self { high, low } = Self::product(self.high, other.high);
        Self { high, low: low + (self.low * other.high + self.high * other.low) }
    }

    /// 1/x, by one of Newton's steps from the reciprocal of its high word.
    #[inline(always)]
    pub fn reciprocal(self) -> Option<Self> {
        let first = self.high.reciprocal()?;
        let residual = Self::of(T::one()).plus(self.times(Self::of(-first)));
        Some(Self { high: first, low: first * residual.rounded() })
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

/// A sum of products, as if in twice the precision (Dot2).
#[derive(Clone, Copy)]
pub struct Dot2<T: Float> {
    /// The sum in the working precision.
    pub high: T,
    /// The sum of its rounding errors.
    pub low: T,
    /// The sum of their sizes, of which the error of `low` is about ε times.
    pub rounding: T::Real,
}

impl<T: Float> Default for Dot2<T> {
    fn default() -> Self {
        Self::of(T::zero())
    }
}

impl<T: Float> Dot2<T> {
    #[inline(always)]
    fn of(high: T) -> Self {
        Self { high, low: T::zero(), rounding: T::Real::zero() }
    }

    /// The form of a vector x that [`Self::residual`] takes. Each part of a complex dot product is a real one, with x̄ or
    /// with i·x̄.
    pub fn negated_parts(x: ArrayView1<T>) -> [Vec<T>; 2] {
        let turned = x.iter().filter(|_| T::IS_COMPLEX).map(|x| -T::from_parts(x.imag(), x.real()));
        [x.iter().map(|x| -x.conjugate()).collect(), turned.collect()]
    }

    /// b − Σ aⱼ·xⱼ, given the [`Self::negated_parts`] of x. `high` is the nearest float.
    #[inline(always)]
    pub fn residual(b: T, a: &[T], [for_real, for_imag]: [&[T]; 2]) -> Self {
        let re = Dot2::of(b.real()).plus_dot(parts(a), parts(for_real));
        let mut im = Dot2::of(b.imag());
        if T::IS_COMPLEX {
            im = im.plus_dot(parts(a), parts(for_imag));
        }
        let (high, low) = (T::from_parts(re.high, im.high), T::from_parts(re.low, im.low));
        Self { high, low, rounding: re.rounding + im.rounding }
    }
}

impl<R: Real> Dot2<R> {
    /// Adds a·b, and keeps the errors of both the product and the sum.
    #[inline(always)]
    fn plus_product(self, a: R, b: R) -> Self {
        let product = DoubleWord::product(a, b);
        let sum = DoubleWord::sum(self.high, product.high);
        let rounding = self.rounding + (product.low.magnitude() + sum.low.magnitude());
        Self { high: sum.high, low: self.low + (product.low + sum.low), rounding }
    }

    /// Adds Σ aⱼ·bⱼ, and leaves `high` nearest to the total.
    #[inline(always)]
    fn plus_dot(mut self, a: &[R], b: &[R]) -> Self {
        const LANES: usize = 16;
        let ((a_chunks, a_rest), (b_chunks, b_rest)) =
            (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
        if !a_chunks.is_empty() {
            let [mut high, mut low, mut rounding] = [[R::zero(); LANES]; 3];
            for (a, b) in a_chunks.iter().zip(b_chunks) {
                for l in 0..LANES {
                    let sum = Self { high: high[l], low: low[l], rounding: rounding[l] };
                    Self { high: high[l], low: low[l], rounding: rounding[l] } =
                        sum.plus_product(a[l], b[l]);
                }
            }
            let [mut high, mut low, mut rounding] = std::hint::black_box([high, low, rounding]);
            for half in [8, 4, 2, 1] {
                for l in 0..half {
                    let both = Self {
                        high: high[l],
                        low: low[l] + low[l + half],
                        rounding: rounding[l] + rounding[l + half],
                    };
                    Self { high: high[l], low: low[l], rounding: rounding[l] } =
                        both.plus_product(high[l + half], One::one());
                }
            }
            self = Self { low: self.low + low[0], rounding: self.rounding + rounding[0], ..self };
            self = self.plus_product(high[0], One::one());
        }
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            self = self.plus_product(a, b);
        }
        Self { rounding: self.rounding, ..Self::of(self.high).plus_product(self.low, One::one()) }
    }
}
