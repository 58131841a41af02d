//! A rational result, over one denominator or as reduced fractions.

use ndarray::{Array, Dimension};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use strassen::engine::Work;

use crate::threads;

/// A matrix or a vector of integers, over one denominator.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quotient<D: Dimension> {
    /// The numerator of each entry.
    pub numerators: Array<BigInt, D>,
    /// The least positive common denominator.
    pub denominator: BigInt,
}

impl<D: Dimension> Quotient<D> {
    /// Each entry as a fraction in lowest terms.
    ///
    /// # Panics
    /// If the denominator has been set to zero.
    pub fn into_fractions(self) -> Array<BigRational, D> {
        let Self { numerators, denominator } = self;
        let shape = numerators.raw_dim();
        let mut fractions = Vec::from_iter(numerators.into_iter().map(BigRational::from));
        divide(&mut fractions, &denominator);
        Array::from_shape_vec(shape, fractions).expect("there is an entry for every place")
    }
}

/// Divides `integers` by `denominator`, and reduces each.
///
/// Every factor that an entry shares with the denominator also divides the product of the entries. For most matrices
/// that product's gcd with the denominator is short, so one long gcd serves many entries.
fn divide(integers: &mut [BigRational], denominator: &BigInt) {
    const CHUNK: usize = 256;
    let words = denominator.iter_u64_digits().len() + 8;
    let work = Work::of([integers.len(), words, words, 32]);
    threads().for_each(work, integers.chunks_mut(CHUNK), |chunk| {
        let factors = chunk.iter().map(BigRational::numer).filter(|x| !x.is_zero());
        let product = factors.fold(BigInt::one(), |product, x| product * x % denominator);
        let common = gcd(&product, denominator) * denominator.signum();
        let rest = denominator / &common;
        for x in chunk.iter_mut().filter(|x| !x.is_zero()) {
            let (numerator, _) = std::mem::take(x).into_raw();
            let divisor = gcd(&numerator, &common) * common.signum();
            *x = BigRational::new_raw(numerator / &divisor, &common / divisor * &rest);
        }
    });
}

/// Divides `numerators` and `denominator` by their gcd, and makes the denominator positive.
pub(crate) fn cancel(numerators: &mut [BigInt], denominator: &mut BigInt) {
    let mut common = denominator.abs();
    for x in &*numerators {
        if common.is_one() {
            break;
        }
        common = gcd(x, &common);
    }
    common *= denominator.signum();
    if !common.is_one() {
        numerators.iter_mut().chain([denominator]).for_each(|x| *x /= &common);
    }
}

/// The greatest common divisor. `BigInt` uses the binary algorithm, so Euclidean steps first even out the sizes.
pub(crate) fn gcd(x: &BigInt, y: &BigInt) -> BigInt {
    let (x, y) = (x.magnitude(), y.magnitude());
    let (long, short) = if x > y { (x, y) } else { (y, x) };
    if short.is_zero() {
        return long.clone().into();
    }
    let (mut long, mut short) = (short.clone(), long % short);
    while !short.is_zero() && (long.bits() <= 64 || short.bits() + 32 < long.bits()) {
        long %= &short;
        std::mem::swap(&mut long, &mut short);
    }
    long.gcd(&short).into()
}
