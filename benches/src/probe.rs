//! O(n²) checks of results, by plain loops that share no code with any contestant.

use matcore::{Float, Fp};
use ndarray::{Array1, ArrayRef1, ArrayRef2, ArrayView1, ArrayView2, Zip};
use num_complex::Complex64;
use splitinv::RATIO_LIMIT;

use crate::{Error, Result};
use testkit::inputs;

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
    agree_within(left, right, RELATIVE_LIMIT)
}

fn agree_within<T: Float>(
    left: &[ArrayView2<T>],
    right: &[ArrayView2<T>],
    relative_limit: f64,
) -> Result {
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
    all_within(&found, &expected, f64::min(RATIO_LIMIT * rounding, relative_limit * size))
}

fn all_within(found: &[Complex64], expected: &[Complex64], limit: f64) -> Result {
    let mut residuals = found.iter().zip(expected).map(|(x, y)| (x - y).l1_norm());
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

/// Checks that `x`·`a` = I or `a`·`x` = I. A stable method promises only one of them.
///
/// # Errors
/// Those of [`products_agree`].
pub fn inverse_on_either_side<T: Float>(a: &ArrayRef2<T>, x: &ArrayRef2<T>) -> Result {
    inverse(a, x).or_else(|_| inverse(x, a))
}

/// Checks an inverse of a matrix of any scaling and condition. Its residual on one side must be of
/// the size of rounding errors. That size can exceed 1, so `x` must also be near `reference`.
///
/// # Errors
/// [`Error::Wrong`] when both residuals exceed 30·n·ε times the product of the norms, or an entry
/// differs from `reference` by a tenth of its largest.
pub fn inverse_near<T: Float>(
    a: &ArrayRef2<T>,
    x: &ArrayRef2<T>,
    reference: &ArrayRef2<T>,
) -> Result {
    agree_within(&[x.view(), a.view()], &[], f64::INFINITY)
        .or_else(|_| agree_within(&[a.view(), x.view()], &[], f64::INFINITY))?;
    let limit = RELATIVE_LIMIT * reference.fold(0.0, |largest, &y| widen(y).l1_norm().max(largest));
    let near = Zip::from(x).and(reference).all(|&x, &y| (widen(x) - widen(y)).l1_norm() <= limit);
    near.then_some(()).ok_or_else(|| Error::Wrong("the inverses differ".into()))
}

/// Checks a solution and its rank against those that are expected.
///
/// # Errors
/// [`Error::Wrong`] when the ranks differ, or an entry is off by 1e-8 of the largest.
pub fn same_solution(
    (found, rank): (ArrayView1<f64>, usize),
    (expected, expected_rank): (ArrayView1<f64>, usize),
) -> Result {
    if (found.len(), rank) != (expected.len(), expected_rank) {
        return Err(Error::Wrong(format!("the rank is {rank}, not {expected_rank}")));
    }
    let size = expected.fold(0.0, |size, x| x.abs().max(size));
    all_within(&found.mapv(widen).to_vec(), &expected.mapv(widen).to_vec(), 1e-8 * size)
}

/// Checks that `a`·`x` = `b`.
///
/// # Errors
/// [`Error::Wrong`] when the shapes differ, or the residual is not finite, or it exceeds 30·n·ε
/// times the norms of `a` and `x`.
pub fn solution(a: &ArrayRef2<f64>, x: &ArrayRef1<f64>, b: &ArrayRef1<f64>) -> Result {
    if a.dim() != (b.len(), x.len()) {
        return Err(Error::Wrong(format!("the solution has {} entries", x.len())));
    }
    let [x, b] = [x, b].map(|v| v.iter().copied().map(widen).collect::<Vec<_>>());
    let (found, norm) = apply(&a.view(), &x);
    let size = x.iter().map(|x| x.l1_norm()).fold(0.0, f64::max);
    all_within(&found, &b, RATIO_LIMIT * x.len() as f64 * f64::ROUNDOFF * norm * size)
}

/// Checks that two determinants, each a sign and the logarithm of a modulus, agree to six digits.
///
/// # Errors
/// [`Error::Wrong`] when they do not.
pub fn same_determinant(found: (f64, f64), expected: (f64, f64)) -> Result {
    let same = found.0 == expected.0 && (found.1 - expected.1).abs() <= 1e-6;
    same.then_some(()).ok_or_else(|| Error::Wrong(format!("{found:?} is not {expected:?}")))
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
