//! Inputs, and references by plain loops in complex double precision.

use splitinv::ndarray::{Array2, ArrayRef2};
use splitinv::{Complex, Float, Method, Real, norm1};
pub(crate) use testkit::inputs::growth;

pub(crate) type Wide = Complex<f64>;

pub(crate) fn real<T: Float>(x: f64) -> T {
    T::from_parts(T::Real::from_f64(x), T::Real::from_f64(0.0))
}

pub(crate) fn widen<T: Float>(x: T) -> Wide {
    Wide::new(x.real().into(), x.imag().into())
}

pub(crate) fn narrow<T: Float>(z: Wide) -> T {
    T::from_parts(T::Real::from_f64(z.re), T::Real::from_f64(z.im))
}

pub(crate) fn random<T: Float>(rows: usize, cols: usize, seed: u64) -> Array2<T> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut part = || 2.0 * rng.f64() - 1.0;
    Array2::from_shape_simple_fn((rows, cols), || narrow(Wide::new(part(), part())))
}

/// Well conditioned, but in need of pivoting: the large entries lie next to the diagonal.
pub(crate) fn tame<T: Float>(n: usize, seed: u64) -> Array2<T> {
    let mut a = random(n, n, seed);
    (0..n).for_each(|i| a[[i, (i + 1) % n]] = real(2.0 + 2.0 * (n as f64).sqrt()));
    a
}

pub(crate) fn adjoint<T: Float>(a: &ArrayRef2<T>) -> Array2<T> {
    a.t().mapv(T::conjugate)
}

/// A Hermitian matrix with `diagonal` on its diagonal.
pub(crate) fn hermitian<T: Float>(n: usize, diagonal: f64) -> Array2<T> {
    let a = random::<T>(n, n, 5);
    let mut sum = &a + &adjoint(&a);
    sum.diag_mut().fill(real(diagonal));
    sum
}

pub(crate) fn positive_definite<T: Float>(n: usize) -> Array2<T> {
    hermitian(n, 2.0 + 4.0 * (n as f64).sqrt())
}

/// The method that the default options take at order `n`, where a large matrix takes the `usual` one, and the small
/// kernel goes up to order `limit`.
pub(crate) fn method_at(n: usize, limit: usize, usual: Method) -> Method {
    match n {
        _ if usual == Method::Cholesky => usual,
        ..=4 => Method::Adjugate,
        _ if n <= limit => Method::GaussJordan,
        _ => usual,
    }
}

/// The method of a solve or a determinant with a good Hermitian matrix that stays in cache.
pub(crate) fn method_of_solve(n: usize, usual: Method) -> Method {
    method_at(n, 0, if usual == Method::Ldl { Method::Lu } else { usual })
}

pub(crate) fn product<T: Float>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Array2<Wide> {
    if T::IS_COMPLEX {
        return a.mapv(widen).dot(&b.mapv(widen));
    }
    a.mapv(|x| widen(x).re).dot(&b.mapv(|x| widen(x).re)).mapv(Wide::from)
}

/// LAPACK's test ratio.
pub(crate) fn ratio<T: Float>(a: &ArrayRef2<T>, x: &ArrayRef2<T>) -> f64 {
    let n = a.nrows();
    let residual = norm1(&(product(x, a) - Array2::<Wide>::eye(n)));
    if n == 0 { residual } else { residual / (n as f64 * norm1(a) * norm1(x) * T::ROUNDOFF) }
}

/// The inverse and the determinant, by Gauss-Jordan elimination with row pivoting.
pub(crate) fn gauss_jordan<T: Float>(a: &ArrayRef2<T>) -> (Array2<Wide>, Wide) {
    testkit::gauss_jordan(&a.mapv(widen)).expect("the matrix is nonsingular")
}

/// Requires a relative difference in the 1-norm of at most `units`·ε.
#[track_caller]
pub(crate) fn assert_close<T: Float>(found: &ArrayRef2<T>, expected: &ArrayRef2<Wide>, units: f64) {
    assert_eq!(found.dim(), expected.dim());
    let (difference, size) = (norm1(&(found.mapv(widen) - expected)), norm1(expected));
    assert!(difference <= units * T::ROUNDOFF * size, "off by {difference:e} in {size:e}");
}
