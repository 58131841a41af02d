//! The primes of the multimodular algorithm and of lifting, and the factorization of a given modulus.

use std::iter::{from_fn, successors};

use matcore::internal::{Modulus, is_prime};
use num_integer::Integer;

/// One floating-point matrix product multiplies residues of up to 22 bits, and no wider prime gives as many bits for
/// its work. Three primes of this length fill a word.
pub(crate) const NARROW_BITS: u32 = 21;

/// The primes with so many `bits`, from the largest down.
pub(crate) fn descending(bits: u32) -> impl Iterator<Item = u64> {
    (1 << (bits - 1)..1 << bits).rev().step_by(2).filter(|&n| is_candidate(n) && is_prime(n))
}

/// Distinct primes, in groups whose product is below 2⁶³. The first groups are three narrow primes, and those suffice
/// for a bound of 1.5 million bits.
pub(crate) fn groups() -> impl Iterator<Item = Vec<u64>> {
    let mut narrow = descending(NARROW_BITS);
    let triples = from_fn(move || Some(vec![narrow.next()?, narrow.next()?, narrow.next()?]));
    triples.chain(descending(63).map(|prime| vec![prime]))
}

const SMALL_PRIMES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

fn is_candidate(n: u64) -> bool {
    SMALL_PRIMES.iter().all(|&prime| !n.is_multiple_of(prime))
}

/// The coprime powers of primes whose product is `n`.
pub(crate) fn prime_powers(mut n: u64) -> Vec<u64> {
    let mut powers = Vec::new();
    while n > 1 {
        let (prime, mut power) = (prime_factor(n), 1);
        while n.is_multiple_of(prime) {
            (n, power) = (n / prime, power * prime);
        }
        powers.push(power);
    }
    powers
}

/// Finds one prime factor of `n` by Pollard's rho method, in about ⁴√n steps.
fn prime_factor(n: u64) -> u64 {
    if let Some(prime) = SMALL_PRIMES.into_iter().find(|&prime| n.is_multiple_of(prime)) {
        return prime;
    }
    if is_prime(n) {
        return n;
    }
    let modulus = Modulus::new(n);
    let divisor = |shift| {
        let step = |x| modulus.add(modulus.multiply(x, x), shift);
        let walk = successors(Some((2, 2)), |&(slow, fast)| Some((step(slow), step(step(fast)))));
        let mut divisors = walk.skip(1).map(|(slow, fast)| n.gcd(&modulus.subtract(slow, fast)));
        divisors.find(|&divisor| divisor > 1).filter(|&divisor| divisor < n)
    };
    prime_factor((1..n).find_map(divisor).expect("some walk closes modulo one factor first"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_modulus_is_split_into_prime_powers() {
        let least_prime = |n: u64| (2..=n.isqrt()).find(|&d| n.is_multiple_of(d)).unwrap_or(n);
        for n in 2..100_000 {
            let powers = prime_powers(n);
            assert_eq!(powers.iter().product::<u64>(), n);
            for power in powers {
                let prime = least_prime(power);
                assert!(
                    prime.pow(power.ilog(prime)) == power && !(n / power).is_multiple_of(prime)
                );
            }
        }
        let (p, q) = (2_147_483_647, 4_294_967_291);
        assert!([[p, q], [q, p]].iter().any(|pair| prime_powers(p * q) == pair));
        assert_eq!(prime_powers(2 * p * p), [2, p * p]);
    }

    #[test]
    fn wide_primes_follow_the_narrow_ones() {
        let mut wide = groups().skip_while(|group| group.len() == 3);
        assert_eq!(wide.next(), Some(vec![(1 << 63) - 25]));
        assert_eq!(groups().next(), Some(vec![(1 << 21) - 9, (1 << 21) - 19, (1 << 21) - 21]));
    }
}
