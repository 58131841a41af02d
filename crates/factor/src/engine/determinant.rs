//! Products of pivots, with no intermediate overflow or underflow.

use matcore::internal::{DoubleWord, exponent, is_moderate, sign, times_power_of_two};
use matcore::{Error, Field, Float, Result, for_floats};
use strassen::engine::DefaultFloatMode;

/// The product of `terms`, which for floats is also multiplied by 2^`power`.
pub fn product<T: Field>(terms: &[T], power: i64) -> Result<T> {
    let det = match for_floats!(product_of_floats as fn(&[T], i64) -> Result<T>) {
        Some(product) => product(terms, power)?,
        None => terms.iter().fold(T::one(), |det, &x| det * x),
    };
    if det.finite() { Ok(det) } else { Err(Error::Overflow) }
}

/// The sign of 2^`power`·∏`terms`, which is 1 for a zero product, and the logarithm of its modulus.
pub fn sign_and_logarithm<T: Float>(terms: &[T], power: i64) -> (T, f64) {
    let _mode = DefaultFloatMode::enter();
    Product::of(terms.iter().copied(), power).sign_and_logarithm()
}

fn product_of_floats<T: Float>(terms: &[T], power: i64) -> Result<T> {
    let _mode = DefaultFloatMode::enter();
    Product::of(terms.iter().copied(), power).value()
}

/// `mantissa`·2^`power`, where the mantissa is far from overflow and underflow.
#[derive(Clone, Copy, Debug)]
pub struct Product<T> {
    pub mantissa: T,
    pub power: i64,
}

impl<T: Float> Product<T> {
    /// 2^`power`·∏`terms`.
    ///
    /// The product is compensated (Graillat, 2009), since the rounding errors of equal pivots can have one sign.
    #[inline(always)]
    pub fn of(terms: impl IntoIterator<Item = T>, mut power: i64) -> Self {
        let mut moderate = |x: DoubleWord<T>| match exponent(x.high) {
            Some(e) if !is_moderate::<T>(e) => {
                power += i64::from(e);
                x.map(|x| times_power_of_two(x, -e))
            }
            _ => x,
        };
        let mut product = DoubleWord::of(T::one());
        for term in terms {
            let term = moderate(DoubleWord::of(term));
            product = moderate(product.times(term));
        }
        Self { mantissa: product.rounded(), power }
    }

    /// The number itself, unless it is out of range.
    #[inline(always)]
    pub fn value(self) -> Result<T> {
        let det = if self.power == 0 { self.mantissa } else { self.scaled()? };
        if det.finite() { Ok(det) } else { Err(Error::Overflow) }
    }

    fn scaled(self) -> Result<T> {
        let _mode = DefaultFloatMode::enter();
        let det = times_power_of_two(self.mantissa, self.clamped_power());
        // A result so deep in the subnormal range that rounding leaves no correct digit is an underflow.
        if det.finite() && self.underflow_in(det) > 1.0 / 16.0 {
            Err(Error::Underflow)
        } else {
            Ok(det)
        }
    }

    fn clamped_power(self) -> i32 {
        self.power.clamp(-9999, 9999) as i32
    }

    /// The relative error of this number's `value`, which is 0 unless that is subnormal.
    pub fn underflow_in(self, value: T) -> f64 {
        match (times_power_of_two(value, -self.clamped_power()) - self.mantissa).modulus() {
            0.0 => 0.0,
            loss => loss / self.mantissa.modulus(),
        }
    }

    /// The sign, which is 1 for zero, and the logarithm of the modulus.
    pub fn sign_and_logarithm(self) -> (T, f64) {
        // A mantissa near 1 keeps the first term of the logarithm small, and so the error of any cancellation.
        let shift = exponent(self.mantissa).filter(|_| self.power != 0).unwrap_or(0);
        let (mantissa, power) =
            (times_power_of_two(self.mantissa, -shift), self.power + i64::from(shift));
        (sign(mantissa), mantissa.modulus().ln() + power as f64 * std::f64::consts::LN_2)
    }
}
