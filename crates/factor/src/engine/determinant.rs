//! Products of pivots, with no intermediate overflow or underflow.

use matcore::internal::{exponent, sign, times_power_of_two};
use matcore::{Error, Field, Float, Result, for_floats};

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
    let (mantissa, power) = normalized_product(terms, power);
    (sign(mantissa), mantissa.modulus().ln() + power as f64 * std::f64::consts::LN_2)
}

fn product_of_floats<T: Float>(terms: &[T], power: i64) -> Result<T> {
    let (mantissa, power) = normalized_product(terms, power);
    let det = times_power_of_two(mantissa, power.clamp(-9999, 9999) as i32);
    // A result so deep in the subnormal range that rounding leaves no correct digit is an underflow.
    let rescaled = times_power_of_two(det, -power.clamp(-9999, 9999) as i32);
    let underflows = det.finite() && (rescaled - mantissa).modulus() > mantissa.modulus() / 16.0;
    if underflows { Err(Error::Underflow) } else { Ok(det) }
}

/// 2^`power`·∏`terms` as a mantissa of modulus near 1 and a binary exponent.
fn normalized_product<T: Float>(terms: &[T], mut power: i64) -> (T, i64) {
    let mut normalized = |x: T| {
        let e = exponent(x).unwrap_or(0);
        power += i64::from(e);
        times_power_of_two(x, -e)
    };
    let mantissa = terms.iter().fold(T::one(), |product, &x| {
        let x = normalized(x);
        normalized(product * x)
    });
    (mantissa, power)
}
