//! Seeded inputs in ndarray's default layout, each made in O(n²).

use matcore::{Float, Fp, Real};
use ndarray::{Array, Array2, ArrayRef2, Dimension, ShapeBuilder};

/// An array of any shape whose real and imaginary parts are uniform on (−1, 1).
pub fn uniform<T: Float, D: Dimension>(
    shape: impl ShapeBuilder<Dim = D>,
    seed: u64,
) -> Array<T, D> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut part = || T::Real::from_f64(2.0 * rng.f64() - 1.0);
    Array::from_shape_simple_fn(shape, || T::from_parts(part(), part()))
}

/// A matrix of standard normal entries, by Box and Muller's transform.
pub fn gaussian(shape: (usize, usize)) -> Array2<f64> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut normal =
        || (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    Array2::from_shape_simple_fn(shape, &mut normal)
}

/// A uniform square matrix: it has no structure, and needs pivoting at nearly every step.
pub fn general<T: Float>(n: usize) -> Array2<T> {
    uniform((n, n), 1)
}

/// A matrix with a dominant diagonal, on which even methods that do not pivot are accurate.
pub fn dominant(n: usize) -> Array2<f64> {
    let mut a = general::<f64>(n);
    a.diag_mut().fill(n as f64);
    a
}

/// A well-conditioned upper triangular matrix, with zeros below the diagonal.
pub fn upper(n: usize) -> Array2<f64> {
    let a = dominant(n);
    Array2::from_shape_fn((n, n), |(i, j)| if i <= j { a[[i, j]] } else { 0.0 })
}

/// A symmetric positive definite matrix.
pub fn positive_definite(n: usize) -> Array2<f64> {
    mirror_upper(&dominant(n))
}

/// `a` with the entries below its diagonal moved by a rounding, up or down.
pub fn last_bits_off(mut a: Array2<f64>) -> Array2<f64> {
    let mut rng = fastrand::Rng::with_seed(3);
    for (_, x) in a.indexed_iter_mut().filter(|((i, j), x)| i > j && **x != 0.0) {
        *x = [x.next_down(), *x, x.next_up()][rng.usize(..3)];
    }
    a
}

/// `a` with its rows in one random order, and its columns in another.
pub fn shuffled<T: Clone>(a: &ArrayRef2<T>) -> Array2<T> {
    let mut rng = fastrand::Rng::with_seed(4);
    let [rows, cols] = [a.nrows(), a.ncols()].map(|len| {
        let mut order: Vec<usize> = (0..len).collect();
        rng.shuffle(&mut order);
        order
    });
    Array2::from_shape_fn(a.dim(), |(i, j)| a[[rows[i], cols[j]]].clone())
}

/// `a` with its rows and its columns in the same random order.
pub fn shuffled_alike<T: Clone>(a: &ArrayRef2<T>) -> Array2<T> {
    let mut order: Vec<usize> = (0..a.nrows()).collect();
    fastrand::Rng::with_seed(4).shuffle(&mut order);
    Array2::from_shape_fn(a.dim(), |(i, j)| a[[order[i], order[j]]].clone())
}

/// `a` with zeros beyond `lower` diagonals below the main one and `upper` above it.
pub fn band<T: Float>(mut a: Array2<T>, lower: usize, upper: usize) -> Array2<T> {
    a.indexed_iter_mut()
        .filter(|((i, j), _)| *i > j + lower || *j > i + upper)
        .for_each(|(_, x)| *x = T::zero());
    a
}

/// A tridiagonal matrix whose inverse decays by a factor of about 0.6 for each step from the diagonal. That is
/// subnormal after 1400 steps, and too slow for rounding ever to reach zero.
pub fn decaying(n: usize) -> Array2<f64> {
    Array2::from_shape_fn((n, n), |(i, j)| match (i.abs_diff(j), i < j) {
        (0, _) => 2.25,
        (1, true) => -1.0,
        (1, false) => -0.98,
        _ => 0.0,
    })
}

/// The Gaussian kernel of uniform points in a cube, with 1e-8 added to its diagonal. Each row is divided by its sum,
/// as in a smoother, so that it is not symmetric.
pub fn smoothing_kernel(n: usize) -> Array2<f64> {
    let points: Array2<f64> = uniform((n, 3), 8);
    let mut a = Array2::from_shape_fn((n, n), |(i, j)| {
        let square: f64 = (0..3).map(|k| (points[[i, k]] - points[[j, k]]).powi(2)).sum();
        (-2.0 * square).exp() + if i == j { 1e-8 } else { 0.0 }
    });
    for mut row in a.rows_mut() {
        row /= row.sum();
    }
    a
}

/// A uniform matrix whose last row is within `distance` of its first. Only the last pivot shows that.
pub fn nearly_repeated_row(n: usize, distance: f64) -> Array2<f64> {
    let mut a = general::<f64>(n);
    let last = &a.row(0) + &a.row(n - 1) * distance;
    a.row_mut(n - 1).assign(&last);
    a
}

/// A shuffled block diagonal matrix with uniform blocks of order `block`.
pub fn shuffled_blocks<T: Float>(n: usize, block: usize) -> Array2<T> {
    let mut a = general::<T>(n);
    a.indexed_iter_mut()
        .filter(|((i, j), _)| i / block != j / block)
        .for_each(|(_, x)| *x = T::zero());
    shuffled(&a)
}

/// The rounded product of two uniform matrices with `rank` columns and rows. It alone takes O(n³).
pub fn of_rank((m, n): (usize, usize), rank: usize) -> Array2<f64> {
    uniform::<f64, _>((m, rank), 5).dot(&uniform::<f64, _>((rank, n), 6))
}

/// The transpose of Wilkinson's matrix. It is well conditioned, but each step of elimination with column pivoting
/// doubles its last row. That row is random, so the growth costs digits.
pub fn growth<T: Float>(n: usize) -> Array2<T> {
    let last = uniform::<f64, _>(n, 13);
    Array2::from_shape_fn((n, n), |(i, j)| match () {
        () if i == n - 1 => crate::float(0.75 + last[j] / 4.0, 0.0),
        () if i == j => T::one(),
        () if i < j => -T::one(),
        () => T::zero(),
    })
}

/// The Hermitian matrix that has the upper triangle of the square matrix `a`.
pub fn mirror_upper<T: Float>(a: &ArrayRef2<T>) -> Array2<T> {
    Array2::from_shape_fn(a.dim(), |(i, j)| if i <= j { a[[i, j]] } else { a[[j, i]].conjugate() })
}

/// A matrix of uniform residues modulo `P`.
pub fn residues<const P: u64>(n: usize) -> Array2<Fp<P>> {
    let mut rng = fastrand::Rng::with_seed(1);
    Array2::from_shape_simple_fn((n, n), || Fp::new(rng.u64(..P)))
}

/// A matrix of uniform integers from −99 to 99.
pub fn integers(n: usize) -> Array2<i64> {
    let mut rng = fastrand::Rng::with_seed(1);
    Array2::from_shape_simple_fn((n, n), || rng.i64(-99..=99))
}

/// The entries of `a`, column after column, as LAPACK stores them.
pub fn by_columns<T: Copy>(a: &ArrayRef2<T>) -> Vec<T> {
    a.t().iter().copied().collect()
}
