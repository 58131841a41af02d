//! Arithmetic modulo a number below 2⁶³, which may be a constant or be chosen at run time.

use std::cell::Cell;

/// A modulus with its Barrett reciprocal, to reduce without dividing. Residues are below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modulus {
    value: u64,
    /// 2⁶⁴ over a modulus of up to 32 bits, and otherwise 4^`bits` over it, rounded down.
    reciprocal: u64,
    bits: u32,
}

thread_local! {
    static AMBIENT: Cell<Modulus> = const { Cell::new(Modulus::new(2)) };
}

impl Modulus {
    /// For a `value` from 2 to below 2⁶³.
    pub const fn new(value: u64) -> Self {
        assert!(value >= 2 && value < 1 << 63);
        let bits = u64::BITS - value.leading_zeros();
        let scale = if bits <= 32 { 1 << 64 } else { (1u128 << (2 * bits)) - 1 };
        Self { value, reciprocal: (scale / value as u128) as u64, bits }
    }

    /// The modulus of the innermost [`Self::enter`] on this thread, since a scalar is too small to
    /// store its own. The engine passes it to the threads that share its work.
    #[inline(always)]
    pub fn ambient() -> Self {
        AMBIENT.get()
    }

    /// Runs `job` with this as the ambient modulus.
    #[inline]
    pub fn enter<R>(self, job: impl FnOnce() -> R) -> R {
        struct Restore(Modulus);
        impl Drop for Restore {
            fn drop(&mut self) {
                AMBIENT.set(self.0);
            }
        }
        // A thread that waits may meanwhile run the job of another modulus.
        let _outer = Restore(AMBIENT.replace(self));
        job()
    }

    #[inline(always)]
    pub const fn get(self) -> u64 {
        self.value
    }

    /// Reduces a number below twice the modulus.
    #[inline(always)]
    fn reduce_once(self, x: u64) -> u64 {
        x.min(x.wrapping_sub(self.value))
    }

    #[inline(always)]
    pub fn reduce(self, x: u64) -> u64 {
        match self.bits {
            // The estimated quotient falls short by at most 1.
            ..=32 => self.reduce_once(x - high_half(x, self.reciprocal) * self.value),
            _ if x < self.value => x,
            _ => x % self.value,
        }
    }

    #[inline(always)]
    pub fn add(self, x: u64, y: u64) -> u64 {
        self.reduce_once(x + y)
    }

    #[inline(always)]
    pub fn subtract(self, x: u64, y: u64) -> u64 {
        self.reduce_once(x + (self.value - y))
    }

    /// The product of two residues, by Barrett reduction.
    #[inline(always)]
    pub fn multiply(self, x: u64, y: u64) -> u64 {
        let Self { value, reciprocal, bits } = self;
        if bits <= 32 {
            return self.reduce(x * y);
        }
        // The estimated quotient falls short by at most 2.
        let product = u128::from(x) * u128::from(y);
        let top = (product >> ((bits - 1) & 63)) as u64;
        let quotient = ((u128::from(top) * u128::from(reciprocal)) >> 1 >> (bits & 63)) as u64;
        let rest = product - u128::from(quotient) * u128::from(value);
        self.reduce_once(if rest >= value.into() { rest - u128::from(value) } else { rest } as u64)
    }

    /// `x` to the power `exponent`, by repeated squaring. Costs O(log exponent).
    pub fn power(self, x: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.multiply(power, power);
            if exponent >> bit & 1 == 1 { self.multiply(square, x) } else { square }
        })
    }

    /// The greatest common divisor g of `x` and the modulus, and a y with x·y = g.
    pub fn bezout(self, x: u64) -> (u64, u64) {
        // The multipliers alternate in sign, and stay within the modulus.
        let (mut earlier, mut later) = ((self.value, 0i64), (x, 1i64));
        while let Some(quotient) = earlier.0.checked_div(later.0) {
            let next = (earlier.0 - quotient * later.0, earlier.1 - quotient as i64 * later.1);
            (earlier, later) = (later, next);
        }
        (earlier.0, earlier.1.rem_euclid(self.value as i64) as u64)
    }

    pub fn reciprocal(self, x: u64) -> Option<u64> {
        let (divisor, y) = self.bezout(x);
        (divisor == 1).then_some(y)
    }

    /// Prepares a residue by which many numbers are to be multiplied.
    pub fn multiplier(self, factor: u64) -> Multiplier {
        let quotient = ((u128::from(factor) << 64) / u128::from(self.value)) as u64;
        Multiplier { factor, quotient }
    }

    /// The residue of the product with any `x`, by Shoup's method.
    #[inline(always)]
    pub fn times(self, Multiplier { factor, quotient }: Multiplier, x: u64) -> u64 {
        let multiple = high_half(x, quotient).wrapping_mul(self.value);
        self.reduce_once(x.wrapping_mul(factor).wrapping_sub(multiple))
    }
}

/// A factor with its precomputed quotient for Shoup's method; see [`Modulus::multiplier`].
#[derive(Clone, Copy, Debug)]
pub struct Multiplier {
    factor: u64,
    /// ⌊2⁶⁴·factor / modulus⌋.
    quotient: u64,
}

#[inline(always)]
fn high_half(x: u64, y: u64) -> u64 {
    ((u128::from(x) * u128::from(y)) >> 64) as u64
}

/// The Miller–Rabin test. These twelve bases decide every 64-bit number.
pub const fn is_prime(n: u64) -> bool {
    const BASES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
    if n < 2 {
        return false;
    }
    let mut i = 0;
    while i < BASES.len() {
        if n != BASES[i] && is_witness(BASES[i] as u128, n as u128) {
            return false;
        }
        i += 1;
    }
    true
}

/// Whether `base` proves `n` composite.
const fn is_witness(mut base: u128, n: u128) -> bool {
    let mut twos = (n - 1).trailing_zeros();
    let (mut odd, mut x) = ((n - 1) >> twos, 1);
    while odd > 0 {
        if odd & 1 == 1 {
            x = x * base % n;
        }
        (base, odd) = (base * base % n, odd >> 1);
    }
    if x == 1 {
        return false;
    }
    while twos > 0 && x != n - 1 {
        (x, twos) = (x * x % n, twos - 1);
    }
    twos == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn primality_agrees_with_trial_division() {
        for n in 0..20_000u64 {
            let prime = n >= 2 && (2..n).take_while(|d| d * d <= n).all(|d| n % d != 0);
            assert_eq!(is_prime(n), prime, "{n}");
        }
        // A strong pseudoprime to every base up to 23.
        assert!(!is_prime(149_491 * 747_451 * 34_233_211));
        assert!(is_prime((1 << 63) - 25));
    }

    #[test]
    fn every_width_agrees_with_wide_integers() {
        let mut rng = fastrand::Rng::with_seed(1);
        for bit in 1..63 {
            for m in [1 << bit, (1 << bit) + 1, rng.u64(1 << bit..2 << bit), (2 << bit) - 1] {
                let modulus = Modulus::new(m);
                let product = |x, y| (u128::from(x) * u128::from(y) % u128::from(m)) as u64;
                let values = [0, 1, m / 2, m - 2, m - 1].into_iter();
                let values = Vec::from_iter(values.chain((0..30).map(|_| rng.u64(..m))));
                for &x in &values {
                    let (divisor, y) = modulus.bezout(x);
                    assert_eq!([m % divisor, x % divisor, product(x, y)], [0, 0, divisor % m]);
                    assert_eq!([x, !x].map(|x| modulus.reduce(x)), [x, !x % m]);
                    assert_eq!(modulus.power(x, 3), product(x, product(x, x)));
                    for &y in &values {
                        assert_eq!(modulus.multiply(x, y), product(x, y), "{x}·{y} mod {m}");
                        assert_eq!(modulus.times(modulus.multiplier(x), !y), product(x, !y));
                    }
                }
            }
        }
    }

    #[test]
    fn the_ambient_modulus_is_restored() {
        let ambient = || Modulus::ambient().get();
        assert_eq!(Modulus::new(7).enter(|| [Modulus::new(9).enter(ambient), ambient()]), [9, 7]);
    }
}
