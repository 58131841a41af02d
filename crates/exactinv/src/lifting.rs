//! Dixon's p-adic lifting (1982), like FLINT's `fmpz_mat_solve_dixon`.
//!
//! With C = A⁻¹ modulo one prime p and R = B at first, each step finds the next digit of X in base p:
//!
//! D = C·R mod p, and then R ← (R − A·D) / p.
//!
//! A is expanded in base p too, and all digits are balanced, so that they lie within ±p/2. Both products are then
//! exact in `f64`, and a step handles no big integer. After k steps A·X ≡ B modulo pᵏ, and rational reconstruction
//! gives Y and d with A·Y ≡ d·B. Where neither side can be as large as pᵏ/2 they are equal, which proves X = Y/d.

use matcore::internal::Modulus;
use matcore::{Error, Result};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, Zip};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, ToPrimitive, Zero};
use strassen::Strassen;
use strassen::engine::tuning::MAX_GEMV_VECTORS;
use strassen::engine::{Blocks, Engine, Update, filled, zeros};

use crate::budget::Budget;
use crate::entry::{Named, shaped};
use crate::image::{ModularImage, Problem};
use crate::primes::{self, NARROW_BITS};
use crate::progress::Advance;
use crate::reconstruct::over_one_denominator;

/// The most digits in an entry of A. A digit of R sums as many products, each below 2⁵³, and must fit an `i64`.
pub(crate) const MAX_DIGITS: usize = 512;

/// The primes that are tried. A matrix that is singular modulo both is very likely singular.
const PRIMES: usize = 2;

/// The digits that fill one word, and the words that are gathered before they are added to the big integers of X.
const WORD_DIGITS: usize = 3;
const BLOCK_WORDS: usize = 16;

/// The bits of the prime. A sum of `order` products of two balanced digits stays below 2⁵³.
fn prime_bits(order: usize) -> u32 {
    let spare = f64::MANTISSA_DIGITS - order.next_power_of_two().ilog2();
    (spare / 2 + 1).min(NARROW_BITS)
}

fn longest(a: ArrayView2<BigInt>) -> u64 {
    a.iter().map(BigInt::bits).max().unwrap_or(0)
}

/// The balanced digits that the longest entry of `a` needs. The prime is within 1% of a power of two.
pub(crate) fn digits_of(a: ArrayView2<BigInt>) -> usize {
    ((longest(a) + 1) as f64 / (f64::from(prime_bits(a.nrows())) - 0.02)).ceil() as usize
}

/// Gives a positive d and d·X in row-major order, or `None` if A may be singular. det(A) and each entry of det(A)·X are
/// below 2^`bound`, but the lifting stops earlier if the answer is much shorter.
pub(crate) fn solve(
    a: ArrayView2<BigInt>,
    b: ArrayView2<BigInt>,
    bound: f64,
    budget: Budget,
    advance: Advance,
) -> Result<Option<(BigInt, Vec<BigInt>)>> {
    budget.run(usize::MAX, || {
        let Some(mut lifting) = Lifting::start(a, b)? else { return Ok(None) };
        // ‖A‖∞ + max |B| is below 2 to this power.
        let norm_bits = longest(a).max(longest(b)) + u64::from((a.nrows() + 1).ilog2()) + 1;
        // A modulus of this length makes an answer of so many `bits` unique, and proves it.
        let modulus_bits = |bits: u64| bits + bits.max(norm_bits) + 2;
        let bound = bound.ceil() as u64;
        let share = (lifting.prime as f64).log2() * WORD_DIGITS as f64 / modulus_bits(bound) as f64;
        Engine::run(Strassen::Off, lifting.a.nrows().max(b.ncols()), |engine| {
            for bits in (0..=(bound / 64).max(1).ilog2()).rev().map(|halvings| bound >> halvings) {
                while let lacking @ 1.. = modulus_bits(bits).saturating_sub(lifting.modulus.bits())
                {
                    let words = lacking.div_ceil(63).min(BLOCK_WORDS as u64);
                    lifting.lift(engine, words as usize)?;
                    advance(0.9 * share * words as f64);
                }
                if let Some(answer) = over_one_denominator(&lifting.x, &lifting.modulus, bits) {
                    return Ok(Some(answer));
                }
            }
            Ok(None)
        })
    })
}

/// The state between two steps. B, R and D are transposed, so that each right-hand side is a contiguous row.
struct Lifting {
    prime: i64,
    /// C.
    inverse: Array2<f64>,
    /// One square matrix for each digit of A, the least significant at the top.
    a: Array2<f64>,
    /// The digits of B that have not yet entered R.
    b: Array2<BigInt>,
    /// R as a polynomial in p, with its coefficients side by side in the order of `a`. They are not reduced.
    residual: Array2<i64>,
    /// X in row-major order, modulo `modulus`.
    x: Vec<BigInt>,
    modulus: BigInt,
}

/// The residue of `x` that is nearest to zero, modulo an odd prime.
#[inline(always)]
fn balanced(x: i64, prime: i64) -> i64 {
    (x + prime / 2).rem_euclid(prime) - prime / 2
}

/// Removes the last balanced digit from `x`, and returns it.
fn take_digit(x: &mut BigInt, prime: i64) -> i64 {
    if let Some(digit) = x.to_i64().filter(|x| x.unsigned_abs() <= prime as u64 / 2) {
        x.set_zero();
        return digit;
    }
    let (rest, digit) = (&*x + prime / 2).div_mod_floor(&prime.into());
    *x = rest;
    digit.to_i64().expect("it is below the prime") - prime / 2
}

impl Lifting {
    /// Gives `None` if A is singular modulo each of the first primes.
    fn start(a: ArrayView2<BigInt>, b: ArrayView2<BigInt>) -> Result<Option<Self>> {
        for prime in primes::descending(prime_bits(a.nrows())).take(PRIMES) {
            match ModularImage::new(Modulus::new(prime), &Named("a", a), Problem::Inverse) {
                Err(Error::Singular { .. }) => {}
                image => return Self::new(a, b, image?).map(Some),
            }
        }
        Ok(None)
    }

    fn new(a: ArrayView2<BigInt>, b: ArrayView2<BigInt>, inverse: ModularImage) -> Result<Self> {
        let (n, prime, count) = (a.nrows(), inverse.modulus.get() as i64, digits_of(a));
        let inverse = inverse.x.into_iter().map(|x| balanced(x as i64, prime) as f64).collect();
        let mut digits = zeros(count * n, n)?;
        for ((i, j), x) in a.indexed_iter() {
            let mut rest = x.clone();
            (0..count).for_each(|k| digits[[k * n + i, j]] = take_digit(&mut rest, prime) as f64);
            assert!(rest.is_zero(), "`digits_of` counts enough digits");
        }
        Ok(Self {
            prime,
            inverse: shaped((n, n), inverse),
            a: digits,
            b: b.t().as_standard_layout().into_owned(),
            residual: shaped((b.ncols(), count * n), filled(b.len() * count, 0)?),
            x: filled(b.len(), BigInt::ZERO)?,
            modulus: BigInt::one(),
        })
    }

    /// Extends X by so many `words` of digits.
    fn lift(&mut self, engine: &Engine<f64>, words: usize) -> Result {
        let ((width, n), prime) = (self.b.dim(), self.prime);
        let (mut digit, mut products) = (zeros(width, n)?, zeros(width, self.a.nrows())?);
        let mut block = shaped((n * width, words), filled(n * width * words, 0i64)?);
        for mut word in block.columns_mut() {
            for place in (0..WORD_DIGITS as u32).map(|k| prime.pow(k)) {
                self.step(engine, digit.view_mut(), products.view_mut());
                word.iter_mut().zip(digit.t()).for_each(|(word, &d)| *word += d as i64 * place);
            }
        }
        let base = prime.pow(WORD_DIGITS as u32) as u64;
        for (x, words) in self.x.iter_mut().zip(block.rows()) {
            *x += words.iter().rev().fold(BigInt::ZERO, |sum, &word| sum * base + word)
                * &self.modulus;
        }
        self.modulus *= BigInt::from(base).pow(words as u32);
        Ok(())
    }

    /// Writes the next digit D of X to `digit`, and updates R. `products` is workspace of the shape of R.
    fn step(
        &mut self,
        engine: &Engine<f64>,
        mut digit: ArrayViewMut2<f64>,
        mut products: ArrayViewMut2<f64>,
    ) {
        let (n, prime) = (self.inverse.nrows(), self.prime);
        // D = C·R mod p
        let mut last = products.view_mut().cut_cols(n).0;
        Zip::from(&mut last).and(self.residual.view_mut().cut_cols(n).0).and(&mut self.b).for_each(
            |last, r, b| {
                *r += take_digit(b, prime);
                *last = balanced(*r, prime) as f64;
            },
        );
        multiply(engine, digit.view_mut(), self.inverse.view(), last.view());
        digit.mapv_inplace(|x| balanced(x as i64, prime) as f64);
        // R ← (R − A·D) / p
        multiply(engine, products.view_mut(), self.a.view(), digit.view());
        self.residual.zip_mut_with(&products, |r, &product| *r -= product as i64);
        for r in self.residual.axis_iter_mut(Axis(0)) {
            let r = r.into_slice().expect("the rows are contiguous");
            let len = r.len();
            for i in 0..n {
                assert!(r[i] % prime == 0, "the digit solves the system modulo p");
                let carry = std::mem::take(&mut r[i]) / prime;
                r[(i + n) % len] += carry;
            }
            r.rotate_left(n);
        }
    }
}

/// Sets each row of `ys` to the product of `a` and that row of `xs`.
fn multiply(
    engine: &Engine<f64>,
    mut ys: ArrayViewMut2<f64>,
    a: ArrayView2<f64>,
    xs: ArrayView2<f64>,
) {
    if xs.nrows() > MAX_GEMV_VECTORS {
        return engine.product(ys, Update::Set, xs, a.t());
    }
    ys.fill(0.0);
    engine.gemv(ys, a, xs);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The caller would hide a failure here, by turning to the multimodular algorithm.
    #[test]
    fn entries_at_the_ends_of_their_digits_are_lifted() {
        let mut rng = fastrand::Rng::with_seed(1);
        for bits in 1..90 {
            let (n, width, largest) =
                (rng.usize(2..9), rng.usize(1..7), (BigInt::one() << bits) - 1);
            let mut entry = |(i, j)| if i == j { &largest } else { &BigInt::ONE } * rng.i32(0..2) * 2 - &largest;
            let mut a = Array2::<BigInt>::from_shape_fn((n, n), &mut entry);
            a.indexed_iter_mut().filter(|((i, j), _)| i > j).for_each(|(_, x)| x.set_zero());
            let b = Array2::from_shape_fn((n, width), &mut entry);
            let (bound, budget) =
                (crate::cleared::hadamard_bound(a.view(), b.view()), Budget::new(0, b.dim()));
            let (d, y) = solve(a.view(), b.view(), bound, budget, &|_| ()).unwrap().unwrap();
            for ((i, k), b) in b.indexed_iter() {
                assert_eq!((0..n).map(|j| &a[[i, j]] * &y[j * width + k]).sum::<BigInt>(), b * &d);
            }
        }
    }

    #[test]
    fn the_primes_keep_every_sum_exact_and_every_entry_within_its_digits() {
        for order in (0..20).flat_map(|k| [1usize << k, (1 << k) + 1]) {
            let bits = prime_bits(order);
            for prime in primes::descending(bits).take(PRIMES) {
                assert!(order as u128 * u128::from(prime / 2).pow(2) < 1 << 53);
                assert!((prime as f64).log2() > f64::from(bits) - 0.02);
            }
        }
    }
}
