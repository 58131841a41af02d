//! Norms, and O(n²) tests of matrix identities on fixed random vectors.

use ndarray::{ArrayRef2, ArrayView2};
use splitinv::{Complex, norm1};

use crate::scalar::Scalar;

/// LAPACK's tests pass below this ratio.
pub(crate) const RATIO_LIMIT: f64 = 30.0;

/// Probes are in double precision, whatever the matrices are.
pub(crate) type Vector = Vec<Complex<f64>>;

/// The largest value, and NaN if there is one.
pub(crate) fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |worst, x| if x > worst || x.is_nan() { x } else { worst })
}

/// ‖A‖₁·‖X‖₁, also where one of the norms alone is out of range. It is 1 for empty matrices.
pub(crate) fn norm_product<T: Scalar>(a: &ArrayRef2<T>, x: &ArrayRef2<T>) -> f64 {
    const SHIFT: i32 = 64;
    let split = |m: &ArrayRef2<T>| match norm1(m) {
        f64::INFINITY => (norm1(&m.mapv(|x| x.shifted(-SHIFT))), SHIFT),
        norm => (norm, 0),
    };
    let ((a_norm, a_shift), (x_norm, x_shift)) = (split(a), split(x));
    if a.is_empty() { 1.0 } else { (a_norm * x_norm).shifted(a_shift + x_shift) }
}

/// M·v.
pub(crate) fn times<T: Scalar>(m: ArrayView2<T>, v: &[Complex<f64>]) -> Vector {
    m.outer_iter().map(|row| row.iter().zip(v).map(|(m, v)| m.wide() * v).sum()).collect()
}

/// Mᴴ·v.
pub(crate) fn adjoint_times<T: Scalar>(m: ArrayView2<T>, v: &[Complex<f64>]) -> Vector {
    let mut product = vec![Complex::default(); m.ncols()];
    for (row, v) in m.outer_iter().zip(v) {
        product.iter_mut().zip(row).for_each(|(sum, m)| *sum += m.wide().conj() * v);
    }
    product
}

/// Estimates the test ratio ‖F − G‖₁ / (rows·`norm`·ε) of two matrices with this many `columns`,
/// from `sides`, which maps v to F·v and G·v.
pub(crate) fn ratio<T: Scalar>(
    columns: usize,
    norm: f64,
    sides: impl Fn(&[Complex<f64>]) -> [Vector; 2],
) -> f64 {
    let mut random = fastrand::Rng::with_seed(1);
    worst((0..2).map(|_| {
        // No entry is small, so that no column is overlooked.
        let entry = |_| (1.0 + random.f64()) * if random.bool() { 0.5 } else { -0.5 };
        let v: Vector = (0..columns).map(entry).map(Complex::from).collect();
        let [f, g] = sides(&v);
        let difference: f64 = f.iter().zip(&g).map(|(f, g)| (f - g).norm()).sum();
        // With random signs, the errors of the columns add up as a 2-norm does.
        let length = v.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
        let unit = length * f.len() as f64 * T::ROUNDOFF;
        if difference == 0.0 { 0.0 } else { difference / norm / unit }
    }))
}
