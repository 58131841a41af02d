//! Scaling by powers of two, which is exact.

use ndarray::{ArrayView2, ArrayViewMut2};

use super::larger_part;
use crate::{Float, Real};

/// 2 to the power `e`, for e in −1022..=1023.
#[inline(always)]
pub fn power_of_two(e: i32) -> f64 {
    f64::from_bits(((e + 1023) as u64) << 52)
}

/// ⌊log₂⌋ of the larger part of a finite `x`, subnormal or not; `None` for zero.
#[inline(always)]
pub fn exponent<T: Float>(x: T) -> Option<i32> {
    let bits = Into::<f64>::into(larger_part(x)).to_bits();
    match (bits >> 52) as i32 {
        0 => bits.checked_ilog2().map(|top| top as i32 - 1074),
        biased => Some(biased - 1023),
    }
}

/// x·2ᵉ for any e. It overflows or underflows only if the result does.
#[inline]
pub fn times_power_of_two<T: Float>(x: T, e: i32) -> T {
    let scale = |part: T::Real| {
        // Three equal steps span the whole range of f64, subnormals included.
        let e = e.clamp(-3000, 3000);
        let step = power_of_two(e / 3);
        T::Real::from_f64(part.into() * step * step * power_of_two(e - 2 * (e / 3)))
    };
    T::from_parts(scale(x.real()), scale(x.imag()))
}

/// x/|x|, or 1 where that is not defined.
pub fn sign<T: Float>(x: T) -> T {
    if !T::IS_COMPLEX {
        return if x.finite() && x.real() < T::Real::from_f64(0.0) { -T::one() } else { T::one() };
    }
    let Some(e) = exponent(x).filter(|_| x.finite()) else { return T::one() };
    let x = times_power_of_two(x, -e);
    let modulus = T::Real::from_f64(x.modulus());
    T::from_parts(x.real() / modulus, x.imag() / modulus)
}

/// Whether 2ᵉ is so far inside the range of `T` that a product of three such factors is too.
#[inline(always)]
pub fn is_moderate<T: Float>(e: i32) -> bool {
    e.abs() <= T::Real::MAX_EXPONENT / 4
}

/// Diagonal scalings R = 2^rows and C = 2^cols. If Â = R·A·C, then A⁻¹ = C·Â⁻¹·R.
#[derive(Clone, Debug, PartialEq)]
pub struct Scaling {
    pub rows: Vec<i32>,
    pub cols: Vec<i32>,
}

impl Scaling {
    /// Leaves a matrix of this shape as it is.
    pub fn none((rows, cols): (usize, usize)) -> Self {
        Self { rows: vec![0; rows], cols: vec![0; cols] }
    }

    /// The symmetric scaling that brings a positive diagonal into [1, 4), as poequb does.
    pub fn of_diagonal<T: Float>(a: ArrayView2<T>) -> Self {
        let rows: Vec<i32> =
            a.diag().iter().map(|&d| -exponent(d).unwrap_or(0).div_euclid(2)).collect();
        Self { cols: rows.clone(), rows }
    }

    /// Brings the largest entry of each column of a finite matrix into [1, 2), and leaves the rows alone.
    pub fn of_columns<T: Float>(a: ArrayView2<T>) -> Self {
        let rows = vec![0; a.nrows()];
        Self { cols: column_shifts(a, &rows), rows }
    }

    /// Brings the largest entry of each row of a finite matrix into [1, 2), and leaves the columns alone.
    pub fn of_rows<T: Float>(a: ArrayView2<T>) -> Self {
        let Self { rows, cols } = Self::of_columns(a.t());
        Self { rows: cols, cols: rows }
    }

    /// Whether every exponent [`is_moderate`].
    pub fn is_moderate<T: Float>(&self) -> bool {
        self.rows.iter().chain(&self.cols).all(|&e| is_moderate::<T>(e))
    }

    /// The one rule of equilibration, from the exponents that bring the largest entry of each row into [1, 2), and those of
    /// the largest entry that each column then has. The columns are brought there too if one of them is small, as by
    /// geequb and laqge.
    pub fn equilibrated(rows: Vec<i32>, columns: &[Option<i32>]) -> Self {
        let is_needed = columns.iter().copied().any(Self::is_small_column);
        let shift = |e: &Option<i32>| if is_needed { -e.unwrap_or(0) } else { 0 };
        Self { rows, cols: columns.iter().map(shift).collect() }
    }

    /// Whether a column whose largest entry has this exponent is below 1/8.
    #[inline(always)]
    pub fn is_small_column(exponent: Option<i32>) -> bool {
        exponent < Some(-3)
    }

    /// [`Self::equilibrated`] for a finite `a`. It works on exponents, so no entry is too large or too small for it.
    #[inline(never)]
    pub fn equilibrating<T: Float>(a: ArrayView2<T>) -> Self {
        let rows: Vec<i32> = (a.rows().into_iter())
            .map(|row| -row.iter().filter_map(|&x| exponent(x)).max().unwrap_or(0))
            .collect();
        let columns = column_exponents(a, &rows);
        Self::equilibrated(rows, &columns)
    }
}

/// For each column of 2^rows·a, the exponent that brings its largest entry into [1, 2).
pub fn column_shifts<T: Float>(a: ArrayView2<T>, rows: &[i32]) -> Vec<i32> {
    column_exponents(a, rows).into_iter().map(|e| -e.unwrap_or(0)).collect()
}

/// For each column of 2^rows·a, the [`exponent`] of its largest entry.
#[inline(never)]
pub fn column_exponents<T: Float>(a: ArrayView2<T>, rows: &[i32]) -> Vec<Option<i32>> {
    let mut largest = vec![None; a.ncols()];
    for (row, shift) in a.outer_iter().zip(rows) {
        for (largest, &x) in largest.iter_mut().zip(row) {
            *largest = exponent(x).map(|e| e + shift).max(*largest);
        }
    }
    largest
}

/// The largest exponent.
pub fn top(exponents: &[i32]) -> i32 {
    exponents.iter().copied().max().unwrap_or(0)
}

/// The largest exponent less the least.
pub fn spread(exponents: &[i32]) -> i32 {
    top(exponents) - exponents.iter().copied().min().unwrap_or(0)
}

/// The exponents of the inverse scaling.
pub fn negated(exponents: &[i32]) -> Vec<i32> {
    exponents.iter().map(|e| -e).collect()
}

/// Applies a scaling, as laqge does: a ← 2^rows·a·2^cols, for exponents of any size.
#[inline(never)]
pub fn scale_exactly<T: Float>(mut a: ArrayViewMut2<T>, rows: &[i32], cols: &[i32]) {
    for (row, r) in a.rows_mut().into_iter().zip(rows) {
        row.into_iter().zip(cols).for_each(|(x, c)| *x = times_power_of_two(*x, r + c));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Complex, Ring};

    #[test]
    fn powers_of_two_span_the_whole_range() {
        let least = f64::from_bits(1);
        assert_eq!(
            [least, 0.0, 1.5, f64::MAX].map(exponent),
            [Some(-1074), None, Some(0), Some(1023)]
        );
        assert_eq!(times_power_of_two(least, 2097), 2f64.powi(1023));
        assert_eq!(times_power_of_two(2f64.powi(1023), -2097), least);
        assert_eq!(times_power_of_two(1f32, 128), f32::INFINITY);
        assert_eq!(times_power_of_two(0.0, i32::MAX), 0.0);
    }

    #[test]
    fn complex_reciprocals_survive_extreme_moduli() {
        for e in [-1020, -600, 0, 600, 1010] {
            let z = times_power_of_two(Complex::new(3.0, 4.0), e);
            let back = times_power_of_two(z.reciprocal().unwrap(), e);
            assert!((back - Complex::new(0.12, -0.16)).norm() < 1e-16, "{e}");
        }
    }
}
