//! The determinant by Gaussian elimination in twice the precision.
//!
//! It has about every digit even where the matrix is singular to working precision, and it measures the determinants of the
//! kernels for small matrices, which keep no factors whose backward error could be probed.

#![allow(clippy::needless_range_loop)]

use factor::engine::determinant::Product;
use matcore::internal::{
    DoubleWord, abs1, exponent, is_moderate, larger, larger_part, power_of_two, subtract_multiple,
    times_power_of_two, worst,
};
use matcore::{Float, Real, Result, Zero};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{filled, vectorized, zeros};

use crate::check::limits::double_word_error;

/// P·R·A = L·U in double words, where R brings the largest entry of each row near 1.
pub(crate) struct TwiceLu<T> {
    /// L without its unit diagonal, and U, in row-major order.
    entries: Vec<DoubleWord<T>>,
    /// For each row, its place in A and its exponent in R.
    rows: Vec<(usize, i32)>,
    /// The determinant of A is this times 2^`power`.
    mantissa: DoubleWord<T>,
    power: i64,
}

impl<T: Float> TwiceLu<T> {
    /// Factors a square matrix. There are no factors if it is not finite, or if a pivot is zero.
    pub(crate) fn new(a: ArrayView2<T>) -> Result<Option<Self>> {
        let (n, one) = (a.nrows(), DoubleWord::of(T::one()));
        let mut lu = Self {
            entries: filled(n * n, one)?,
            rows: filled(n, (0, 0))?,
            mantissa: one,
            power: 0,
        };
        let is_done = vectorized(
            #[inline(always)]
            || {
                lu.load(a);
                (0..n).all(
                    #[inline(always)]
                    |k| lu.eliminate(k).is_some(),
                )
            },
        );
        Ok((is_done && lu.mantissa.high.finite()).then_some(lu))
    }

    #[inline(always)]
    fn load(&mut self, a: ArrayView2<T>) {
        let n = self.rows.len();
        for i in 0..n {
            let row = &mut self.entries[i * n..][..n];
            let mut peak = T::Real::zero();
            for j in 0..n {
                row[j].high = a[[i, j]];
                peak = larger(peak, larger_part(row[j].high));
            }
            let shift = -exponent(peak).unwrap_or(0);
            (0..n).for_each(|j| row[j].high = scaled(row[j].high, shift));
            self.rows[i] = (i, shift);
            self.power -= i64::from(shift);
        }
    }

    /// Step `k`, unless its pivot is zero.
    #[inline(always)]
    fn eliminate(&mut self, k: usize) -> Option<()> {
        let (n, a) = (self.rows.len(), &mut self.entries[..]);
        let size = |i: usize| larger_part(a[i * n + k].high);
        let best = (k + 1..n).fold(k, |best, i| if size(i) > size(best) { i } else { best });
        if best != k {
            (0..n).for_each(|j| a.swap(k * n + j, best * n + j));
            self.rows.swap(k, best);
            self.mantissa = self.mantissa.map(T::neg);
        }
        let (top, below) = a[k * n..].split_at_mut(n);
        let reciprocal = top[k].reciprocal()?;
        for i in 0..n - k - 1 {
            let row = &mut below[i * n..][..n];
            row[k] = row[k].times(reciprocal).normalized();
            let multiplier = row[k].map(T::neg);
            for j in k + 1..n {
                row[j] = row[j].plus(multiplier.times(top[j])).normalized();
            }
        }
        let shift = exponent(top[k].high)? + exponent(self.mantissa.high)?;
        self.mantissa = self.mantissa.times(top[k].map(|x| scaled(x, -shift))).normalized();
        self.power += i64::from(shift);
        Some(())
    }

    pub(crate) fn det(&self) -> Product<T> {
        Product { mantissa: self.mantissa.high, power: self.power }
    }

    /// The relative error of another determinant of the same matrix.
    pub(crate) fn error_of(&self, det: Product<T>) -> f64 {
        let other =
            times_power_of_two(det.mantissa, (det.power - self.power).clamp(-9999, 9999) as i32);
        let DoubleWord { high, low } = self.mantissa;
        worst([((other - high) - low).modulus() / high.modulus()])
    }

    /// (L·U)⁻¹ in row-major order, from the high words. Its large entries are right, since so are the small pivots.
    #[inline(always)]
    fn inverse(&self) -> Result<Vec<T>> {
        let (n, lu) = (self.rows.len(), &self.entries[..]);
        let mut x = filled(n * n, T::zero())?;
        for i in 0..n {
            let (above, row) = x.split_at_mut(i * n);
            row[i] = T::one();
            for k in 0..i {
                subtract_multiple(&mut row[..=k], lu[i * n + k].high, &above[k * n..]);
            }
        }
        for i in (0..n).rev() {
            let (row, below) = x[i * n..].split_at_mut(n);
            for k in i + 1..n {
                subtract_multiple(row, lu[i * n + k].high, &below[(k - i - 1) * n..]);
            }
            let reciprocal = lu[i * n + i].high.reciprocal().unwrap_or(T::zero());
            (0..n).for_each(|j| row[j] = row[j] * reciprocal);
        }
        Ok(x)
    }

    /// A bound on the relative error of the determinant, beside its last rounding.
    ///
    /// The factors are those of a matrix that differs by up to a multiple of ε²·|L|·|U|. To first order, the determinant
    /// changes by the trace of that difference times the inverse. No scaling of rows or columns changes the bound.
    pub(crate) fn error(&self) -> Result<f64> {
        vectorized(
            #[inline(always)]
            || {
                let (n, lu, x) = (self.rows.len(), &self.entries[..], self.inverse()?);
                let size = |x: T| -> f64 { abs1(x).into() };
                let (mut terms, mut inverse) = (0.0, 0.0);
                for i in 0..n {
                    for k in 0..=i {
                        let row = (k..n).map(|j| size(lu[k * n + j].high) * size(x[j * n + i]));
                        terms +=
                            row.sum::<f64>() * if k == i { 1.0 } else { size(lu[i * n + k].high) };
                    }
                    inverse += (0..n).map(|j| size(x[i * n + j])).sum::<f64>();
                }
                Ok(double_word_error::<T>(terms, inverse, n))
            },
        )
    }

    /// The inverse of R·A, and the exponents of R.
    pub(crate) fn scaled_inverse(&self) -> Result<(Array2<T>, Vec<i32>)> {
        let (n, permuted) = (self.rows.len(), self.inverse()?);
        let (mut x, mut shifts) = (zeros(n, n)?, vec![0; n]);
        for (k, &(j, shift)) in self.rows.iter().enumerate() {
            (0..n).for_each(|i| x[[i, j]] = permuted[i * n + k]);
            shifts[j] = shift;
        }
        Ok((x, shifts))
    }
}

/// x·2ᵉ.
#[inline(always)]
fn scaled<T: Float>(x: T, e: i32) -> T {
    if is_moderate::<T>(e) {
        x.times(T::Real::from_f64(power_of_two(e)))
    } else {
        times_power_of_two(x, e)
    }
}
