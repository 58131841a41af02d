//! The floating-point layer: `f32`, `f64` and their complex forms.

use std::ops::Div;

use num_complex::Complex;
use num_traits::Zero;

use crate::internal::{Kind, exponent, larger, largest_by, times_power_of_two};
use crate::{Field, Ring};

mod sealed {
    pub trait Sealed: bytemuck::Pod {}
}

/// `f32`, `f64`, `Complex<f32>` or `Complex<f64>`. No other type can implement it.
pub trait Float: Field + sealed::Sealed {
    /// The type of the real and imaginary parts.
    type Real: Real;

    /// The float of the same kind in single precision.
    #[doc(hidden)]
    type SinglePrecision: Float;

    /// The float of the same kind in double precision.
    #[doc(hidden)]
    type DoublePrecision: Float;

    /// Whether the type has an imaginary part.
    const IS_COMPLEX: bool;

    /// The unit roundoff ε: 2⁻²⁴ or 2⁻⁵³.
    const ROUNDOFF: f64;

    /// The number re + i·im. A real type drops `im`.
    fn from_parts(re: Self::Real, im: Self::Real) -> Self;

    /// The real part.
    fn real(self) -> Self::Real;

    /// The imaginary part.
    fn imag(self) -> Self::Real;

    /// The absolute value, with no intermediate overflow or underflow.
    fn modulus(self) -> f64;

    /// The complex conjugate.
    #[inline(always)]
    fn conjugate(self) -> Self {
        Self::from_parts(self.real(), -self.imag())
    }

    /// The product with a real number.
    #[inline(always)]
    fn times(self, factor: Self::Real) -> Self {
        Self::from_parts(self.real() * factor, self.imag() * factor)
    }
}

/// `f32` or `f64`.
pub trait Real: Float<Real = Self> + PartialOrd + Div<Output = Self> + Into<f64> {
    /// The nearest value of this type.
    fn from_f64(x: f64) -> Self;

    /// The absolute value.
    #[doc(hidden)]
    fn magnitude(self) -> Self;

    /// The square root.
    #[doc(hidden)]
    fn root(self) -> Self;

    /// `self·b + c` with one rounding.
    #[doc(hidden)]
    fn fused(self, b: Self, c: Self) -> Self;

    /// Every finite value is below 2 to this power.
    #[doc(hidden)]
    const MAX_EXPONENT: i32;
}

/// iamax: the first index at which `size` is largest. Two passes, because each of them vectorizes.
#[inline(always)]
fn first_largest<T: Float>(row: &[T], size: impl Fn(T) -> T::Real + Copy) -> usize {
    const CHUNK: usize = 8;
    let Some(last) = row.last_chunk::<CHUNK>() else {
        let largest = largest_by(row, size);
        return row.iter().position(|&x| size(x) == largest).unwrap_or(0);
    };
    // The last chunk overlaps the others, so that neither pass needs a remainder loop.
    let mut lanes = [T::Real::zero(); CHUNK];
    (0..CHUNK).for_each(|l| lanes[l] = size(last[l]));
    for chunk in row.as_chunks::<CHUNK>().0 {
        (0..CHUNK).for_each(|l| lanes[l] = larger(lanes[l], size(chunk[l])));
    }
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(lanes);
    let largest = larger(larger(larger(a, e), larger(c, g)), larger(larger(b, f), larger(d, h)));
    let hits = |chunk: &[T; CHUNK]| {
        (0..CHUNK).fold(0u8, |hits, l| hits | u8::from(size(chunk[l]) == largest) << l)
    };
    for (index, chunk) in row.as_chunks::<CHUNK>().0.iter().enumerate() {
        if hits(chunk) != 0 {
            return index * CHUNK + hits(chunk).trailing_zeros() as usize;
        }
    }
    row.len() - CHUNK + hits(last).trailing_zeros() as usize % CHUNK
}

macro_rules! floats {
    ($($real:ident: $kind:ident, $complex:ident);*) => {$(
        impl sealed::Sealed for $real {}
        impl sealed::Sealed for Complex<$real> {}

        impl Ring for $real {
            const KIND: Kind = Kind::$kind;

            #[inline(always)]
            fn reciprocal(self) -> Option<Self> {
                (self != 0.0).then(|| 1.0 / self)
            }

            #[inline(always)]
            fn finite(self) -> bool {
                self.is_finite()
            }
        }

        impl Ring for Complex<$real> {
            const KIND: Kind = Kind::$complex;

            #[inline]
            fn reciprocal(self) -> Option<Self> {
                let square = self.norm_sqr();
                if (1e-30..1e30).contains(&square) {
                    return Some(self.conj() / square);
                }
                // The squared modulus may be out of range: bring the number near 1 first.
                let shift = -exponent(self)?;
                let near_one = times_power_of_two(self, shift);
                Some(times_power_of_two(near_one.conj() / near_one.norm_sqr(), shift))
            }

            #[inline(always)]
            fn finite(self) -> bool {
                self.re.is_finite() & self.im.is_finite()
            }
        }

        impl Field for $real {
            #[inline(always)]
            fn pivot(row: &[Self]) -> usize {
                first_largest(row, $real::abs)
            }
        }

        impl Field for Complex<$real> {
            #[inline(always)]
            fn pivot(row: &[Self]) -> usize {
                first_largest(row, |z| z.re.abs() + z.im.abs())
            }
        }

        impl Float for $real {
            type Real = $real;
            type SinglePrecision = f32;
            type DoublePrecision = f64;
            const IS_COMPLEX: bool = false;
            const ROUNDOFF: f64 = $real::EPSILON as f64 / 2.0;

            #[inline(always)]
            fn from_parts(re: $real, _: $real) -> Self {
                re
            }

            #[inline(always)]
            fn real(self) -> $real {
                self
            }

            #[inline(always)]
            fn imag(self) -> $real {
                0.0
            }

            #[inline(always)]
            fn modulus(self) -> f64 {
                self.abs().into()
            }
        }

        impl Float for Complex<$real> {
            type Real = $real;
            type SinglePrecision = Complex<f32>;
            type DoublePrecision = Complex<f64>;
            const IS_COMPLEX: bool = true;
            const ROUNDOFF: f64 = <$real as Float>::ROUNDOFF;

            #[inline(always)]
            fn from_parts(re: $real, im: $real) -> Self {
                Complex::new(re, im)
            }

            #[inline(always)]
            fn real(self) -> $real {
                self.re
            }

            #[inline(always)]
            fn imag(self) -> $real {
                self.im
            }

            #[inline]
            fn modulus(self) -> f64 {
                f64::hypot(self.re.into(), self.im.into())
            }
        }

        impl Real for $real {
            const MAX_EXPONENT: i32 = $real::MAX_EXP;

            #[inline(always)]
            fn from_f64(x: f64) -> Self {
                x as $real
            }

            #[inline(always)]
            fn magnitude(self) -> Self {
                self.abs()
            }

            #[inline(always)]
            fn root(self) -> Self {
                self.sqrt()
            }

            #[inline(always)]
            fn fused(self, b: Self, c: Self) -> Self {
                self.mul_add(b, c)
            }
        }
    )*};
}

floats!(f32: F32, Complex32; f64: F64, Complex64);
