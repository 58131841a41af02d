//! Exact tests for zero, on the binary fractions that floats are, modulo a large prime.
//!
//! A result that is not zero is certain. A zero is wrong only if the prime happens to divide the true value.

use std::sync::LazyLock;

use matcore::internal::{exponent, times_power_of_two};
use matcore::{Error, Float, Fp, One, Result, Zero};
use ndarray::{ArrayView1, ArrayView2};
use strassen::engine::zeros;

/// It is 1 modulo 4, so −1 has a square root.
const PRIME: u64 = (1 << 62) + 169;
type Residue = Fp<PRIME>;

/// Up to this order, elimination without divisions is quicker than LU, whose reciprocals each take a power.
const DIVISION_FREE_ORDER: usize = 16;

/// A square root of −1, and the powers of two.
static CONSTANTS: LazyLock<(Residue, Vec<Residue>)> = LazyLock::new(|| {
    let mut roots = (2..).map(|base| Residue::new(base).pow((PRIME - 1) / 4));
    let i = roots.find(|&root| root * root == -Residue::one()).expect("half of all bases give one");
    let powers = std::iter::successors(Some(Residue::one()), |&power| Some(power + power));
    (i, powers.take(2100).collect())
});

/// The residue of x·2¹¹²⁶, which is a Gaussian integer for every float x.
fn residue<T: Float>(x: T) -> Residue {
    let (i, powers) = &*CONSTANTS;
    let of_part = |x: f64| {
        exponent(x).map_or(Residue::zero(), |e| {
            Residue::from(times_power_of_two(x, 52 - e) as i64) * powers[(e + 1074) as usize]
        })
    };
    let re = of_part(x.real().into());
    if T::IS_COMPLEX { re + *i * of_part(x.imag().into()) } else { re }
}

/// Whether elimination meets a column of zeros in the matrix of order `n` that has these rows.
fn has_zero_pivot(n: usize, a: &mut [Residue]) -> bool {
    (0..n).any(|k| {
        let Some(found) = (k..n).find(|i| !a[i * n + k].is_zero()) else { return true };
        (k..n).for_each(|j| a.swap(k * n + j, found * n + j));
        for (i, j) in (k + 1..n).flat_map(|i| (k + 1..n).map(move |j| (i, j))) {
            a[i * n + j] = a[i * n + j] * a[k * n + k] - a[i * n + k] * a[k * n + j];
        }
        false
    })
}

/// Whether the determinant of a finite `a` is exactly zero. It costs one LU factorization.
pub(crate) fn is_exactly_singular<T: Float>(a: ArrayView2<T>) -> Result<bool> {
    let n = a.nrows();
    if n <= DIVISION_FREE_ORDER {
        let mut image: Vec<_> = (0..n * n).map(|k| residue(a[[k / n, k % n]])).collect();
        return Ok(has_zero_pivot(n, &mut image));
    }
    let mut image = zeros(n, n)?;
    image.zip_mut_with(&a, |image, &x| *image = residue(x));
    match factor::lu(&image) {
        Err(Error::Singular { .. }) => Ok(true),
        outcome => outcome.map(|_| false),
    }
}

/// Whether Aᴴ·b is exactly zero, and with it the least-squares solution.
pub(super) fn is_orthogonal<T: Float>(a: ArrayView2<T>, b: ArrayView1<T>) -> bool {
    a.columns().into_iter().all(|column| {
        let terms = column.iter().zip(b).map(|(&a, &b)| residue(a.conjugate()) * residue(b));
        terms.fold(Residue::zero(), |sum, term| sum + term).is_zero()
    })
}
