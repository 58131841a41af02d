//! The evidence for a report on a result that a kernel for small matrices has accepted.
//!
//! The kernel hands over its inverse X, so nothing is factored or checked again. The norms take one pass over A and
//! X. The error of a vector y that is to solve A·y = w is X·(w − A·y), with that residual in twice the precision.

#![allow(clippy::needless_range_loop)]

use matcore::internal::{
    DoubleWord, Scaling, abs1, exponent, from_f64, larger, larger_part, probe_entry, size, worst,
};
use matcore::{Float, One, Real, Zero};
use ndarray::ArrayView2;
use strassen::engine::{filled, steps, vectorized};

use super::Evidence;
use super::limits::REPORT_PROBES;
use super::measure::Measured;
use crate::Method;

/// The vectors whose errors are measured together, one in each SIMD lane.
const BLOCK: usize = 4;

/// The result whose error is wanted.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a, T> {
    Inverse,
    /// The right-hand sides, and the solutions.
    Solution(&'a ArrayView2<'a, T>, &'a ArrayView2<'a, T>),
    /// The error of a determinant, which the driver has found by an elimination in twice the precision.
    Determinant(f64),
}

/// What is known of row i or column i of A. Â = R·A·C is equilibrated by powers of two.
#[derive(Clone, Copy)]
struct Line<T: Float> {
    /// The entries of R and of C.
    row: Scale<T::Real>,
    col: Scale<T::Real>,
    /// The 1-norm of the row of A.
    row_norm: T::Real,
    /// The largest entry in the column of R·A.
    peak: T::Real,
    /// The column sums of |A| and R·|A|.
    a_sums: [T::Real; 2],
    /// The column sums of |X| and C⁻¹·|X|.
    x_sums: [T::Real; 2],
    /// The entries of right-hand sides and of their solutions.
    w: [T; BLOCK],
    y: [T; BLOCK],
}

impl<T: Float> Line<T> {
    #[inline(always)]
    fn blank() -> Self {
        let (zero, zeros) = (T::Real::zero(), [T::zero(); BLOCK]);
        let [row, col] = [Scale { factor: zero, reciprocal: zero }; 2];
        let [a_sums, x_sums] = [[zero; 2]; 2];
        Self { row, col, row_norm: zero, peak: zero, a_sums, x_sums, w: zeros, y: zeros }
    }
}

/// A and X, row by row, with a line for each row.
struct Pair<'a, T: Float> {
    a: &'a [T],
    x: &'a [T],
    lines: &'a mut [Line<T>],
}

/// Measures `subject`, with the scaling that suits `method`. `a` and its inverse `x` are of order `n`, in row-major order.
/// It gives `None` if it runs out of memory.
pub(crate) fn measure<T: Float>(
    method: Method,
    n: usize,
    a: &[T],
    x: &[T],
    subject: Subject<T>,
) -> Option<Evidence> {
    // With a constant order the loops are unrolled, which matters where the inverse took only nanoseconds.
    macro_rules! run {
        ($lines:expr, $subject:expr) => {
            vectorized(
                #[inline(always)]
                || Some(Pair::new(a, x, $lines).measure(method, $subject)),
            )
        };
    }
    match (n, subject) {
        (2, Subject::Inverse) => run!(&mut [Line::blank(); 2], Subject::Inverse),
        (3, Subject::Inverse) => run!(&mut [Line::blank(); 3], Subject::Inverse),
        (4, Subject::Inverse) => run!(&mut [Line::blank(); 4], Subject::Inverse),
        _ => run!(&mut filled(n, Line::blank()).ok()?, subject),
    }
}

/// A power of two.
#[derive(Clone, Copy)]
struct Scale<R> {
    factor: R,
    reciprocal: R,
}

impl<R: Real> Scale<R> {
    /// The one that brings `size` into [1, 2). The kernels accept only matrices whose sizes are far inside the range.
    #[inline(always)]
    fn of(size: R) -> Self {
        let exponent = size.into().to_bits() & f64::INFINITY.to_bits();
        let negated = (2 * 1f64.to_bits()).wrapping_sub(exponent);
        let of_bits = |bits| R::from_f64(f64::from_bits(bits));
        Self { factor: of_bits(negated), reciprocal: of_bits(exponent) }
    }
}

impl<'a, T: Float> Pair<'a, T> {
    #[inline(always)]
    fn new(a: &'a [T], x: &'a [T], lines: &'a mut [Line<T>]) -> Self {
        let len = lines.len() * lines.len();
        Self { a: &a[..len], x: &x[..len], lines }
    }

    #[inline(always)]
    fn measure(mut self, method: Method, subject: Subject<T>) -> Evidence {
        self.equilibrate(method);
        let error = match subject {
            Subject::Inverse => self.error_of_inverse(),
            Subject::Solution(b, y) => self.error_of_solution(b, y),
            Subject::Determinant(error) => error,
        };
        let error = Measured::new::<T>(error, 0.0).estimate;
        let [given, condition] = self.conditions();
        let ratio = self.probe_residual() / (self.lines.len() as f64 * condition * T::ROUNDOFF);
        Evidence { error, condition, given_condition: Some(given), ratio, ..Evidence::default() }
    }

    /// Finds the column sums of A, and R and C by the rules of [`Scaling`].
    #[inline(always)]
    fn equilibrate(&mut self, method: Method) {
        let (n, is_symmetric) = (self.lines.len(), method == Method::Cholesky);
        for i in 0..n {
            let row = &self.a[i * n..][..n];
            let peak = row.iter().fold(T::Real::zero(), |peak, &x| larger(peak, larger_part(x)));
            let scale = Scale::of(if is_symmetric { row[i].real().root() } else { peak });
            let norm = row.iter().fold(T::Real::zero(), |sum, &x| sum + abs1(x));
            (self.lines[i].row, self.lines[i].row_norm) = (scale, norm);
            for j in 0..n {
                let (line, entry) = (&mut self.lines[j], row[j]);
                let sizes = [size(entry), size(entry) * scale.factor];
                line.a_sums = [line.a_sums[0] + sizes[0], line.a_sums[1] + sizes[1]];
                line.peak = larger(line.peak, larger_part(entry) * scale.factor);
            }
        }
        let least = -self.lines.iter().fold(-T::Real::one(), |most, line| larger(most, -line.peak));
        let is_needed = Scaling::is_small_column(exponent(least));
        for line in &mut *self.lines {
            let peak = if is_needed { line.peak } else { T::Real::one() };
            line.col = if is_symmetric { line.row } else { Scale::of(peak) };
        }
    }

    /// The condition numbers of A and of Â in the 1-norm.
    #[inline(always)]
    fn conditions(&mut self) -> [f64; 2] {
        let n = self.lines.len();
        for i in 0..n {
            let (row, weight) = (&self.x[i * n..][..n], self.lines[i].col.reciprocal);
            for j in 0..n {
                let (line, entry) = (&mut self.lines[j], row[j]);
                line.x_sums = [line.x_sums[0] + size(entry), line.x_sums[1] + size(entry) * weight];
            }
        }
        let mut norms = [T::Real::zero(); 4];
        for &Line { a_sums, x_sums, row, col, .. } in &*self.lines {
            let sums = [a_sums[0], x_sums[0], a_sums[1] * col.factor, x_sums[1] * row.reciprocal];
            (0..4).for_each(|k| norms[k] = larger(norms[k], sums[k]));
        }
        [norms[0].into() * norms[1].into(), norms[2].into() * norms[3].into()]
    }

    /// ‖Â⁻¹·Â·v − v‖₁ for a probe v, with C⁻¹·X·R⁻¹ as Â⁻¹.
    #[inline(always)]
    fn probe_residual(&mut self) -> f64 {
        let n = self.lines.len();
        for (j, line) in self.lines.iter_mut().enumerate() {
            line.y[0] = from_f64::<T>(probe_entry(j)).times(line.col.factor);
        }
        for i in 0..n {
            let row = &self.a[i * n..][..n];
            self.lines[i].w[0] = (0..n).fold(T::zero(), |sum, j| sum + row[j] * self.lines[j].y[0]);
        }
        let mut norm = T::Real::zero();
        for (i, own) in self.lines.iter().enumerate() {
            let row = &self.x[i * n..][..n];
            let residual = (0..n).fold(-own.y[0], |sum, j| sum + row[j] * self.lines[j].w[0]);
            norm = norm + size(residual) * own.col.reciprocal;
        }
        norm.into()
    }

    /// The largest error of an entry over the largest entry: of all columns if they are no more than the probes
    /// would be, and otherwise of the products with the probes.
    #[inline(always)]
    fn error_of_inverse(&mut self) -> f64 {
        let (n, mut error, mut largest) = (self.lines.len(), T::Real::zero(), T::Real::zero());
        for block in 0..n.min(REPORT_PROBES).div_ceil(BLOCK) {
            for (i, line) in self.lines.iter_mut().enumerate() {
                for k in 0..BLOCK {
                    let j = block * BLOCK + k;
                    (line.w[k], line.y[k]) = match j {
                        _ if n > REPORT_PROBES => (from_f64(probe_entry(j * n + i)), T::zero()),
                        j if j < n => (from_f64(f64::from(i == j)), self.x[i * n + j]),
                        _ => (T::zero(), T::zero()),
                    };
                }
            }
            if n > REPORT_PROBES {
                (0..n).for_each(
                    #[inline(always)]
                    |i| self.lines[i].y = self.row_times_w(i),
                );
            }
            let [errors, sizes] = self.errors_and_sizes();
            for k in 0..BLOCK {
                (error, largest) = (larger(error, errors[k]), larger(largest, sizes[k]));
            }
        }
        (error / largest).into()
    }

    /// The largest relative error of a column of `y`. A column of zeros is exact, since its right-hand side is zero.
    #[inline(always)]
    fn error_of_solution(&mut self, b: &ArrayView2<T>, y: &ArrayView2<T>) -> f64 {
        let mut error = 0.0;
        for columns in steps(b.ncols(), BLOCK) {
            for (i, line) in self.lines.iter_mut().enumerate() {
                for k in 0..BLOCK {
                    let j = (columns.start + k).min(columns.end - 1);
                    (line.w[k], line.y[k]) = (b[[i, j]], y[[i, j]]);
                }
            }
            let [errors, sizes] = self.errors_and_sizes();
            let nonzero = (0..BLOCK).filter(|&k| !errors[k].is_zero());
            error = worst(nonzero.map(|k| (errors[k] / sizes[k]).into()).chain([error]));
        }
        error
    }

    /// Row i of X·W.
    #[inline(always)]
    fn row_times_w(&self, i: usize) -> [T; BLOCK] {
        let (n, mut sums) = (self.lines.len(), [T::zero(); BLOCK]);
        let row = &self.x[i * n..][..n];
        for j in 0..n {
            (0..BLOCK).for_each(|k| sums[k] = sums[k] + row[j] * self.lines[j].w[k]);
        }
        sums
    }

    /// Replaces row i of W by that of W − A·Y, as if in twice the precision. No entry of Y is above its `sizes`.
    #[inline(always)]
    fn subtract_product(&mut self, i: usize, sizes: [T::Real; BLOCK]) {
        let (n, factor) = (self.lines.len(), T::Real::from_f64(4.0) * self.lines[i].row_norm);
        let mut offsets = [T::zero(); BLOCK];
        (0..BLOCK).for_each(|k| offsets[k] = T::from_parts(factor * sizes[k], factor * sizes[k]));
        let (row, mut high, mut low) = (&self.a[i * n..][..n], offsets, [T::zero(); BLOCK]);
        for j in 0..n {
            for k in 0..BLOCK {
                let sum = DoubleWord { high: high[k], low: low[k] };
                let sum = sum.plus_small_product(row[j], self.lines[j].y[k]);
                (high[k], low[k]) = (sum.high, sum.low);
            }
        }
        let w = &mut self.lines[i].w;
        (0..BLOCK).for_each(|k| w[k] = (w[k] - (high[k] - offsets[k])) - low[k]);
    }

    /// For each column of Y, the largest entry of its error and its own largest entry. W is replaced by W − A·Y.
    #[inline(always)]
    fn errors_and_sizes(&mut self) -> [[T::Real; BLOCK]; 2] {
        let (n, [mut errors, mut sizes]) = (self.lines.len(), [[T::Real::zero(); BLOCK]; 2]);
        for line in &*self.lines {
            (0..BLOCK).for_each(|k| sizes[k] = larger(sizes[k], larger_part(line.y[k])));
        }
        for i in 0..n {
            self.subtract_product(i, sizes);
        }
        for i in 0..n {
            let corrections = self.row_times_w(i);
            (0..BLOCK).for_each(|k| errors[k] = larger(errors[k], larger_part(corrections[k])));
        }
        [errors, sizes]
    }
}
