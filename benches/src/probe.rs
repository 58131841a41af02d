//! O(n²) checks of results, by plain loops that share no code with any contestant.

use matcore::{Float, Fp};
use ndarray::{Array1, ArrayRef2, ArrayView2};
use num_complex::Complex64;

use crate::{Error, Result, inputs};

/// LAPACK's limit on a residual, in units of n·ε and the norms of the factors.
const RATIO_LIMIT: f64 = 30.0;
/// The limit on the relative residual. In `f32` the bound above can exceed 1, and would pass anything.
const RELATIVE_LIMIT: f64 = 0.1;

fn widen<T: Float>(x: T) -> Complex64 {
    Complex64::new(x.real().into(), x.imag().into())
}

/// `a`·`v` and the Frobenius norm of `a`, in one pass in memory order.
fn apply<T: Float>(a: &ArrayView2<T>, v: &[Complex64]) -> (Vec<Complex64>, f64) {
    let mut product = vec![Complex64::ZERO; a.nrows()];
    let mut squares = 0.0;
    let mut add = |i: usize, j: usize, entry: T| {
        product[i] += widen(entry) * v[j];
        squares += widen(entry).norm_sqr();
    };
    if a.is_standard_layout() {
        a.indexed_iter().for_each(|((i, j), &entry)| add(i, j, entry));
    } else {
        a.t().indexed_iter().for_each(|((j, i), &entry)| add(i, j, entry));
    }
    (product, squares.sqrt())
}

/// Checks that two products of n × n matrices agree on a random vector. An empty product is I.
///
/// # Errors
/// [`Error::Wrong`] when the shapes differ, or the difference is not finite, or it exceeds
/// 30·n·ε times the product of the norms, or a tenth of the result.
pub fn products_agree<T: Float>(left: &[ArrayView2<T>], right: &[ArrayView2<T>]) -> Result {
    let n = left.first().or(right.first()).map_or(0, |factor| factor.nrows());
    if left.iter().any(|a| a.dim() != (n, n)) || right.iter().any(|a| a.dim() != (n, n)) {
        return Err(Error::Wrong(format!("the result is not {n}×{n}")));
    }
    let probe: Array1<Complex64> = inputs::uniform(n, 7);
    let through = |factors: &[ArrayView2<T>]| {
        factors.iter().rev().fold((probe.to_vec(), 1.0), |(v, norms), factor| {
            let (product, norm) = apply(factor, &v);
            (product, norms * norm)
        })
    };
    let ((found, left_norms), (expected, right_norms)) = (through(left), through(right));
    let size = expected.iter().map(|x| x.l1_norm()).fold(0.0, f64::max);
    let rounding = n as f64 * T::ROUNDOFF * f64::max(left_norms, right_norms);
    let limit = f64::min(RATIO_LIMIT * rounding, RELATIVE_LIMIT * size);
    let mut residuals = found.iter().zip(&expected).map(|(x, y)| (x - y).l1_norm());
    match residuals.find(|residual| !residual.is_finite() || *residual > limit) {
        Some(residual) => {
            Err(Error::Wrong(format!("probe residual {residual:.1e}, limit {limit:.1e}")))
        }
        None => Ok(()),
    }
}

/// Checks that `x`·`a` = I.
///
/// # Errors
/// Those of [`products_agree`].
pub fn inverse<T: Float>(a: &ArrayRef2<T>, x: &ArrayRef2<T>) -> Result {
    products_agree(&[x.view(), a.view()], &[])
}

/// Checks that `a`·`b` = `c`.
///
/// # Errors
/// Those of [`products_agree`].
pub fn product<T: Float>(a: &ArrayRef2<T>, b: &ArrayRef2<T>, c: &ArrayRef2<T>) -> Result {
    products_agree(&[a.view(), b.view()], &[c.view()])
}

/// Checks that `q`·`r` = `a` and that `q` is orthogonal.
///
/// # Errors
/// Those of [`products_agree`].
pub fn qr(a: &ArrayRef2<f64>, q: &ArrayRef2<f64>, r: &ArrayRef2<f64>) -> Result {
    product(q, r, a).and_then(|()| inverse(q, &q.t()))
}

/// Checks that `x`·`a` = I modulo `P`, exactly, on three random vectors.
///
/// # Errors
/// [`Error::Wrong`] when it is not. A wrong `x` passes with probability at most P⁻³.
pub fn modular_inverse<const P: u64>(a: &ArrayRef2<Fp<P>>, x: &ArrayRef2<Fp<P>>) -> Result {
    let times = |matrix: &ArrayRef2<Fp<P>>, v: &[u128]| -> Vec<u128> {
        let step = |sum, (x, y): (&Fp<P>, &u128)| (sum + u128::from(x.value()) * y) % u128::from(P);
        matrix.outer_iter().map(|row| row.iter().zip(v).fold(0, step)).collect()
    };
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..3 {
        let v: Vec<u128> = (0..a.nrows()).map(|_| rng.u64(..P).into()).collect();
        if times(x, &times(a, &v)) != v {
            return Err(Error::Wrong(format!("the result is not the inverse modulo {P}")));
        }
    }
    Ok(())
}
