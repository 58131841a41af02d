//! Matrices in fixed point, of any precision, with a bound on their error. The numbers in brackets are those of the
//! inequalities in `docs/verified.md`.
//!
//! A matrix is a sum of digits, as in Ozaki's splitting. Each digit is a matrix of integers that are stored as floats. All
//! arithmetic on them is exact, since no integer exceeds 2⁵³. Exponents are kept apart, so nothing underflows or overflows.

use matcore::Result;
use matcore::internal::{largest_by, power_of_two};
use ndarray::Array2;
use strassen::Strassen;
use strassen::engine::{Engine, Update, vectorized, zeros};

use crate::bound::Bound;

/// The bits w of a digit for products of length `n`. (1): n·2^(2w − 2) ≤ 2⁵².
pub(crate) fn width_for(n: usize) -> i32 {
    ((54 - Bound::of(n as u64).exponent()) / 2).min(25)
}

/// The sum of digit k times 2^(`unit` + k·`width`). No entry is further than `error` from the matrix that this stands for.
pub(crate) struct Fixed {
    pub dim: (usize, usize),
    pub width: i32,
    pub unit: i32,
    /// `None` is zero. Once [`Self::balanced`], no entry is above 2^(`width` − 1) in size.
    pub digits: Vec<Option<Array2<f64>>>,
    /// Bounds on the entries of each digit, with its power of two. [`Self::balanced`] sets them.
    sizes: Vec<Bound>,
    pub error: Bound,
}

fn entries(digit: &Array2<f64>) -> &[f64] {
    digit.as_slice().expect("a new matrix is contiguous")
}

fn largest(digit: &Array2<f64>) -> u64 {
    vectorized(
        #[inline(always)]
        || largest_by(entries(digit), f64::abs),
    ) as u64
}

impl Fixed {
    pub(crate) fn zeros(dim: (usize, usize), width: i32, unit: i32) -> Self {
        Self { dim, width, unit, digits: Vec::new(), sizes: Vec::new(), error: Bound::ZERO }
    }

    pub(crate) fn identity(n: usize) -> Result<Self> {
        let mut identity = Self::zeros((n, n), width_for(n), 0);
        identity.digit(0)?.diag_mut().fill(1.0);
        identity.balanced()
    }

    /// The exponent of digit `k`.
    pub(crate) fn place(&self, k: usize) -> i32 {
        self.unit + k as i32 * self.width
    }

    /// Digit `k`, which is allocated if it was zero.
    #[inline(always)]
    pub(crate) fn digit(&mut self, k: usize) -> Result<&mut Array2<f64>> {
        if !matches!(self.digits.get(k), Some(Some(_))) {
            self.allocate(k)?;
        }
        Ok(self.digits[k].as_mut().expect("the digit is there"))
    }

    #[cold]
    fn allocate(&mut self, k: usize) -> Result {
        self.digits.resize(self.digits.len().max(k + 1), None);
        zeros(self.dim.0, self.dim.1).map(|digit| self.digits[k] = Some(digit))
    }

    /// The digits that are not zero, each with its index and its size.
    fn terms(&self) -> impl Iterator<Item = (usize, &Array2<f64>, Bound)> + Clone {
        self.digits
            .iter()
            .enumerate()
            .filter_map(|(k, digit)| Some((k, digit.as_ref()?, self.sizes[k])))
    }

    /// A bound on the entries of the sum of the digits.
    pub(crate) fn size(&self) -> Bound {
        Bound::sum(self.sizes.iter().copied())
    }

    /// A bound on the entries of the matrix that this stands for.
    pub(crate) fn true_size(&self) -> Bound {
        Bound::sum(self.sizes.iter().copied().chain([self.error]))
    }

    /// The sum of the digits, as a matrix in its own right.
    pub(crate) fn midpoint(self) -> Self {
        Self { error: Bound::ZERO, ..self }
    }

    /// Moves the nearest multiple of 2^`width` in each entry of digit `k` to the next digit. Each operation is exact.
    fn carry(&mut self, k: usize) -> Result {
        let (base, inverse) = (power_of_two(self.width), power_of_two(-self.width));
        self.digit(k + 1)?;
        if let [Some(low), Some(high)] = &mut self.digits[k..k + 2] {
            let both =
                low.as_slice_mut().zip(high.as_slice_mut()).expect("new matrices are contiguous");
            vectorized(
                #[inline(always)]
                || carry(both.0, both.1, base, inverse),
            );
        }
        Ok(())
    }

    /// The same matrix with no entry of a digit above 2^(`width` − 1), and with the sizes of its digits.
    pub(crate) fn balanced(mut self) -> Result<Self> {
        while let Some(digit) = self.digits.get(self.sizes.len()) {
            let (k, size) = (self.sizes.len(), digit.as_ref().map_or(0, largest));
            if size > 1 << (self.width - 1) {
                self.carry(k)?;
                continue;
            }
            self.digits[k].take_if(|_| size == 0);
            self.sizes.push(Bound::of(size) * Bound::power(self.place(k)));
        }
        Ok(self)
    }

    /// This matrix plus `sign` times the `other`, where the sign is ±1. (2): the errors add up.
    pub(crate) fn plus(&self, sign: f64, other: &Self) -> Result<Self> {
        let mut sum = Self::zeros(self.dim, self.width, self.unit.min(other.unit));
        for (matrix, sign) in [(self, 1.0), (other, sign)] {
            for (k, digit, _) in matrix.terms() {
                // A digit that is shifted to the places of the sum stays below 2^(2·width − 2).
                let offset = matrix.place(k) - sum.unit;
                sum.digit((offset / self.width) as usize)?
                    .scaled_add(sign * power_of_two(offset % self.width), digit);
            }
        }
        Self { error: self.error + other.error, ..sum }.balanced()
    }

    /// The product, without the pairs of digits that cannot add more than 2^`precision` to an entry.
    pub(crate) fn times(&self, other: &Self, precision: i32) -> Result<Self> {
        let (n, dim) = (Bound::of(self.dim.1 as u64), (self.dim.0, other.dim.1));
        let (mut product, mut dropped) =
            (Self::zeros(dim, self.width, self.unit + other.unit), Vec::new());
        // This engine is the only one that multiplies digits, and it is never allowed Strassen's scheme, whose sums of blocks
        // would void (1).
        Engine::run_thin(Strassen::Off, dim.0.max(dim.1), dim.1, |engine| {
            for (i, left, left_size) in self.terms() {
                for (j, right, right_size) in other.terms() {
                    if n * left_size * right_size <= Bound::power(precision) {
                        dropped.push(n * left_size * right_size);
                        continue;
                    }
                    // (1): no partial sum exceeds 2⁵², and the carries have left less than that in the digit.
                    engine.product(
                        product.digit(i + j)?.view_mut(),
                        Update::Add,
                        left.view(),
                        right.view(),
                    );
                    product.carry(i + j)?;
                }
            }
            assert!(!engine.used_strassen(), "the proof needs conventional products");
            Ok(())
        })?;
        // (3): what was dropped, and what the errors of the factors contribute.
        dropped.extend([n * self.size() * other.error, n * self.error * other.true_size()]);
        Self { error: Bound::sum(dropped.into_iter()), ..product }.balanced()
    }
}

#[inline(always)]
fn carry(low: &mut [f64], high: &mut [f64], base: f64, inverse: f64) {
    for k in 0..low.len().min(high.len()) {
        let quotient = (low[k] * inverse).round_ties_even();
        (low[k], high[k]) = (low[k] - quotient * base, high[k] + quotient);
    }
}

#[cfg(test)]
mod tests;
