//! Exact numbers parsed from text. They serve `matinv`, and may change in any release.

use std::f64::consts::LOG2_10;

use matcore::internal::Modulus;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Pow, ToPrimitive, Zero};

use crate::entry::sealed::Sealed;

/// A fraction times a power of ten. A large power is not expanded until its size has been checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Numeral {
    /// The fraction is in lowest terms, or has a denominator of zero if the number is not finite.
    fraction: BigRational,
    /// The exponent of ten. If it is negative, the value has both 2 and 5 in its denominator.
    exp10: i64,
}

impl Numeral {
    /// Reads `-12`, `1.5e-3` or `1/3`.
    pub fn parse(text: &str) -> Option<Self> {
        if let Some((numerator, denominator)) = text.split_once('/') {
            let denominator = integer(denominator).filter(|x| !x.is_zero())?;
            let fraction = BigRational::new(integer(numerator)?, denominator);
            return Some(Self { fraction, exp10: 0 });
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, part) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = BigRational::from(integer(&[whole, part].concat())?);
        if digits.is_zero() {
            return Some(Self { fraction: digits, exp10: 0 });
        }
        let exp10 = exponent.parse::<i64>().ok()?.checked_sub(part.len() as i64)?;
        let numeral = Self { fraction: digits, exp10 };
        let is_short = exp10.unsigned_abs() <= 4 * text.len() as u64 + 400;
        Some(if is_short { numeral.expanded() } else { numeral })
    }

    /// The binary fraction that `x` holds.
    pub fn of_float(x: f64) -> Self {
        let none = || BigRational::new_raw(BigInt::ZERO, BigInt::ZERO);
        Self { fraction: x.fraction().unwrap_or_else(none), exp10: 0 }
    }

    /// The sum of numbers that [`Self::parse`] reads, and of words like `nan`, which make it not finite. `None` if an
    /// exponent is too large to read, or to add its number to another.
    pub fn sum_of<'a>(texts: impl Iterator<Item = &'a str> + Clone) -> Option<Self> {
        if texts.clone().any(|text| !text.contains(|c: char| c.is_ascii_digit())) {
            return Some(Self::of_float(f64::NAN));
        }
        texts.map(Self::parse).reduce(|sum, term| sum?.plus(&term?))?
    }

    /// The sum, or `None` if an exponent is too large to expand.
    pub fn plus(&self, other: &Self) -> Option<Self> {
        self.combine(other, |x, y| Some(x + y))
    }

    /// The product, or `None` if an exponent is too large to expand.
    pub fn times(&self, other: &Self) -> Option<Self> {
        self.combine(other, |x, y| Some(x * y))
    }

    /// The quotient, or `None` if an exponent is too large to expand or `other` is zero.
    pub fn over(&self, other: &Self) -> Option<Self> {
        self.combine(other, |x, y| (!y.is_zero()).then(|| x / y))
    }

    fn combine(
        &self,
        other: &Self,
        operation: fn(&BigRational, &BigRational) -> Option<BigRational>,
    ) -> Option<Self> {
        if self.fraction.denom().is_zero() || other.fraction.denom().is_zero() {
            return Some(Self::of_float(f64::NAN));
        }
        (self.exp10 == 0 && other.exp10 == 0).then_some(())?;
        Some(Self { fraction: operation(&self.fraction, &other.fraction)?, exp10: 0 })
    }

    /// Changes the sign.
    pub fn negate(&mut self) {
        self.fraction = -&self.fraction;
    }

    /// The nearest float, unless the number is not finite or its exponent is too large to expand.
    pub fn to_f64(&self) -> Option<f64> {
        Some(&self.fraction).filter(|x| self.exp10 == 0 && !x.denom().is_zero())?.to_f64()
    }

    fn expanded(self) -> Self {
        if self.exp10 == 0 {
            return self;
        }
        let (digits, power) =
            (self.fraction.into_raw().0, BigInt::from(10).pow(self.exp10.unsigned_abs()));
        let fraction = if self.exp10 > 0 {
            (digits * power).into()
        } else {
            let divisor = crate::quotient::gcd(&digits, &power);
            BigRational::new_raw(digits / &divisor, power / divisor)
        };
        Self { fraction, exp10: 0 }
    }
}

/// Parses an integer by divide and conquer, since `BigInt` parses digits in quadratic time.
fn integer(text: &str) -> Option<BigInt> {
    if text.len() <= 4000 {
        return text.parse().ok();
    }
    let (high, low) = text.split_at_checked(text.len() / 2)?;
    let (shift, low) = (BigInt::from(10).pow(low.len()), integer(low)?);
    Some(integer(high)? * shift + if text.starts_with('-') { -low } else { low })
}

impl Sealed for Numeral {
    fn fraction(&self) -> Option<BigRational> {
        Some(self.clone().expanded().fraction).filter(|x| !x.denom().is_zero())
    }

    fn expansion_bits(&self) -> f64 {
        self.exp10.unsigned_abs() as f64 * LOG2_10
    }

    fn residue(&self, modulus: Modulus) -> Option<u64> {
        let ten = 10 % modulus.get();
        let base = if self.exp10 < 0 { modulus.reciprocal(ten)? } else { ten };
        let power = modulus.power(base, self.exp10.unsigned_abs());
        Some(modulus.multiply(self.fraction.residue(modulus)?, power))
    }
}
