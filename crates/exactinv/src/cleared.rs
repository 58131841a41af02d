//! Clearing the denominators of a rational system, and the Hadamard bound on its answer.

use matcore::Result;
use ndarray::{Array2, ArrayView2, indices};
use num_bigint::BigInt;
use num_traits::{One, ToPrimitive};
use strassen::engine::filled;

use crate::entry::{Matrix, shaped};
use crate::image::Problem;
use crate::quotient::gcd;

/// The integer system Â = R·A·C and B̂ = β·R·B, for diagonal R and C of which one is the identity.
pub(crate) struct IntegerSystem {
    /// Â and B̂ side by side.
    pub integers: Array2<BigInt>,
    pub rows: Vec<BigInt>,
    pub cols: Vec<BigInt>,
    pub beta: BigInt,
}

impl IntegerSystem {
    /// Clears the denominators. Before large numbers are allocated, `check_size` gets the bits of each entry of the
    /// answer and the total bits that Â and B̂ gain, and may refuse them.
    pub(crate) fn new(
        a: &dyn Matrix,
        problem: Problem<&dyn Matrix>,
        check_size: impl Fn(f64, f64) -> Result,
    ) -> Result<Self> {
        let (n, b) = (a.dim().0, problem.rhs());
        let width = b.map_or(0, |b| b.dim().1);
        let expansion = a.expansion_bits() + b.map_or(0.0, |b| b.expansion_bits());
        check_size(expansion, (n + width) as f64 * expansion)?;

        let ones = || vec![BigInt::one(); n];
        let (mut rows, mut cols) = (ones(), ones());
        for (i, j) in indices((n, n)) {
            let x = a.fraction((i, j))?;
            [&mut rows[i], &mut cols[j]].into_iter().for_each(|lcm| lcm_assign(lcm, x.denom()));
        }
        // A matrix whose columns were divided by their sums has short factors for the columns only.
        let bits = |factors: &[BigInt]| factors.iter().map(log2).sum::<f64>();
        (rows, cols) = if bits(&cols) < bits(&rows) { (ones(), cols) } else { (rows, ones()) };
        let mut beta = BigInt::one();
        if let Some(b) = b {
            for (i, k) in indices(b.dim()) {
                let denominator = b.fraction((i, k))?.into_raw().1;
                lcm_assign(&mut beta, &(&denominator / gcd(&denominator, &rows[i])));
            }
        }
        let gain = bits(&rows) + bits(&cols);
        check_size(0.0, (n + width) as f64 * gain + (n * width) as f64 * log2(&beta))?;

        let mut integers = shaped((n, n + width), filled(n * (n + width), BigInt::ZERO)?);
        for ((i, j), integer) in integers.indexed_iter_mut() {
            let (x, factor) = match b {
                Some(b) if j >= n => (b.fraction((i, j - n))?, &beta),
                _ => (a.fraction((i, j))?, &cols[j]),
            };
            let is_cleared = rows[i].is_one() && factor.is_one();
            *integer =
                if is_cleared { x.into_raw().0 } else { &rows[i] * factor / x.denom() * x.numer() };
        }
        Ok(Self { integers, rows, cols, beta })
    }
}

/// The binary logarithm of the Hadamard bound: the product of the 2-norms of the rows, or of the columns. It bounds
/// every minor of `a`, and its determinant with one column replaced by a column of `b`.
pub(crate) fn hadamard_bound(a: ArrayView2<BigInt>, b: ArrayView2<BigInt>) -> f64 {
    let by_rows = a
        .outer_iter()
        .zip(b.outer_iter())
        .map(|(a, b)| log_norm(a.iter().chain(b.iter().max_by_key(|&x| x.magnitude()))));
    let [of_a, of_b] = [a.t(), b.t()].map(|m| Vec::from_iter(m.outer_iter().map(log_norm)));
    let shortest = of_a.iter().copied().fold(f64::MAX, f64::min);
    let excess = of_b.into_iter().fold(shortest, f64::max) - shortest;
    let by_cols = of_a.iter().sum::<f64>() + excess;
    // The margin is far above the rounding errors of these sums.
    by_rows.sum::<f64>().min(by_cols) * (1.0 + 1e-6) + 1.0
}

/// The binary logarithm of the 2-norm, or 0 for a zero vector.
fn log_norm<'a>(entries: impl IntoIterator<Item = &'a BigInt>) -> f64 {
    let (mut short, mut long) = (0u128, BigInt::ZERO);
    for x in entries {
        match x.to_i32() {
            Some(x) => short += u128::from(x.unsigned_abs()).pow(2),
            None => long += x * x,
        }
    }
    log2(&(long + short).max(BigInt::one())) / 2.0
}

/// Makes `multiple` the least common multiple of itself and a positive `x`.
fn lcm_assign(multiple: &mut BigInt, x: &BigInt) {
    if !x.is_one() {
        *multiple *= x / gcd(multiple, x);
    }
}

/// The binary logarithm of a positive integer.
pub(crate) fn log2(x: &BigInt) -> f64 {
    let dropped = x.bits().saturating_sub(64);
    (x >> dropped).to_f64().map_or(0.0, f64::log2) + dropped as f64
}
