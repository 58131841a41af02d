//! Products of pivots, with no intermediate overflow or underflow.

use matcore::internal::{exponent, sign, times_power_of_two};
use matcore::{Error, Field, Float, Real, Result, for_floats};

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
///
/// The product is compensated (Graillat, 2009), since the rounding errors of equal pivots can have one sign.
fn normalized_product<T: Float>(terms: &[T], mut power: i64) -> (T, i64) {
    let mut shift_of = |x: T| {
        let e = exponent(x).unwrap_or(0);
        power += i64::from(e);
        -e
    };
    let (high, low) = terms.iter().fold((T::one(), T::zero()), |(high, low), &x| {
        let x = times_power_of_two(x, shift_of(x));
        let (re, re_error) = dot2([high.real(), -high.imag()], [x.real(), x.imag()]);
        let (im, im_error) = dot2([high.real(), high.imag()], [x.imag(), x.real()]);
        let (high, low) = (T::from_parts(re, im), low * x + T::from_parts(re_error, im_error));
        let shift = shift_of(high);
        (times_power_of_two(high, shift), times_power_of_two(low, shift))
    });
    (high + low, power)
}

/// a₀·b₀ + a₁·b₁ as it is rounded, and its rounding error.
fn dot2<R: Real>(a: [R; 2], b: [R; 2]) -> (R, R) {
    let (p, q) = (a[0] * b[0], a[1] * b[1]);
    let (sum, of_products) = (p + q, a[0].fused(b[0], -p) + a[1].fused(b[1], -q));
    let moved = sum - p;
    (sum, (p - (sum - moved)) + (q - moved) + of_products)
}
