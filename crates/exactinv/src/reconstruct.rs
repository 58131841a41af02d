//! Rational reconstruction: the fractions that have given residues, like FLINT's `fmpq_reconstruct_fmpz`.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

/// A positive d and the integers y ≡ d·`residues` modulo `modulus`, all below 2^`bits` in size.
///
/// If `modulus` exceeds 2^(2·`bits` + 1) and there are such numbers with d coprime to it, they are found. Most entries
/// share the denominator of the first, and then take one modular product each.
pub(crate) fn over_one_denominator(
    residues: &[BigInt],
    modulus: &BigInt,
    bits: u64,
) -> Option<(BigInt, Vec<BigInt>)> {
    let (mut denominator, mut numerators) = (BigInt::one(), Vec::<BigInt>::new());
    for residue in residues {
        let scaled = (residue * &denominator).mod_floor(modulus);
        let (numerator, factor) = fraction(scaled, modulus, bits, bits + 1 - denominator.bits())?;
        if !factor.is_one() {
            numerators.iter_mut().chain([&mut denominator]).for_each(|y| *y *= &factor);
            numerators.iter().chain([&denominator]).all(|y| y.bits() <= bits).then_some(())?;
        }
        // The clone drops the spare capacity that is left from the residue.
        numerators.push(numerator.clone());
    }
    Some((denominator, numerators))
}

/// A y of at most `numerator_bits` and a positive d of at most `denominator_bits`, with y ≡ d·`residue`, by Wang's
/// method: the extended Euclidean algorithm, stopped at the first remainder that is short enough.
fn fraction(
    residue: BigInt,
    modulus: &BigInt,
    numerator_bits: u64,
    denominator_bits: u64,
) -> Option<(BigInt, BigInt)> {
    // In each pair, the remainder is congruent to the multiplier times the residue.
    let (mut earlier, mut later) = ((modulus.clone(), BigInt::zero()), (residue, BigInt::one()));
    while later.0.bits() > numerator_bits {
        let (quotient, remainder) = earlier.0.div_rem(&later.0);
        let next = (remainder, earlier.1 - quotient * &later.1);
        earlier = std::mem::replace(&mut later, next);
        if later.1.bits() > denominator_bits {
            return None;
        }
    }
    let (y, d) = later;
    Some(if d.is_negative() { (-y, -d) } else { (y, d) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_small_pair_of_fractions_is_found_in_lowest_terms() {
        let (modulus, bits) = (3i64.pow(6), 4);
        for (d, y, z) in ndarray::indices((16, 31, 31)) {
            let (d, pair) = (d as i64, [y, z].map(|y| y as i64 - 15));
            let Some(reciprocal) = (0..modulus).find(|x| x * d % modulus == 1) else { continue };
            let residues = pair.map(|y| BigInt::from(y * reciprocal));
            let common = d.gcd(&pair[0]).gcd(&pair[1]);
            let expected = ((d / common).into(), pair.map(|y| (y / common).into()).into());
            assert_eq!(over_one_denominator(&residues, &modulus.into(), bits), Some(expected));
        }
    }
}
