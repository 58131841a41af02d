//! Runs of the public functions on the counting scalar. Each result is checked.

use matcore::{Side, Triangle, Zero};
use ndarray::{Array1, Array2};
use splitinv::{Form, Method, Pivoting};
use strassen::Strassen;

use super::BASE;
use super::scalar::{Counted, PRIME, counting};
use crate::Result;
use testkit::inputs;

type Matrix = Array2<Counted>;

const CUTOFF: Strassen = Strassen::Cutoff(BASE);

fn full(n: usize) -> Matrix {
    inputs::residues::<PRIME>(n).mapv(Counted)
}

fn upper(n: usize) -> Matrix {
    let mut a = full(n);
    a.indexed_iter_mut().filter(|((i, j), _)| i > j).for_each(|(_, x)| *x = Counted::zero());
    a
}

/// Requires A·B·v = C·v for a random vector v.
fn require_product(a: &Matrix, b: &Matrix, c: &Matrix) -> Result {
    let times = |m: &Matrix, v: &Array1<Counted>| -> Array1<Counted> {
        m.outer_iter().map(|row| (&row * v).sum()).collect()
    };
    let v = full(a.nrows()).diag().to_owned();
    if times(a, &times(b, &v)) == times(c, &v) {
        Ok(())
    } else {
        Err(format!("a counted result of order {} is wrong", a.nrows()).into())
    }
}

type Outcome = std::result::Result<Matrix, matcore::Error>;

fn product(
    a: Matrix,
    b: Matrix,
    job: fn(strassen::Options, &Matrix, &Matrix) -> Outcome,
) -> Result<f64> {
    let (c, count) = counting(|| job(strassen::Options::new().strassen(CUTOFF), &a, &b))?;
    require_product(&a, &b, &c).map(|()| count)
}

fn inverse(a: Matrix, job: impl Fn(&Matrix) -> Outcome + Sync) -> Result<f64> {
    let (x, count) = counting(|| job(&a))?;
    require_product(&x, &a, &Array2::eye(a.nrows())).map(|()| count)
}

pub(super) fn pff(n: usize) -> Result<f64> {
    product(full(n), full(n), |options, a, b| options.pff(a, b))
}

pub(super) fn ptf(n: usize) -> Result<f64> {
    product(upper(n), full(n), |options, t, b| options.ptf(t, b, Triangle::Upper, Side::Left))
}

pub(super) fn pul(n: usize) -> Result<f64> {
    product(upper(n), upper(n).reversed_axes(), |options, u, l| options.pul(u, l))
}

pub(super) fn ptt(n: usize) -> Result<f64> {
    product(upper(n), upper(n), |options, a, b| options.ptt(a, b, Triangle::Upper))
}

pub(super) fn triangular(method: triinv::Method, beta: usize, n: usize) -> Result<f64> {
    let options = triinv::Options::new().method(method).beta(beta).base(BASE).strassen(CUTOFF);
    inverse(upper(n), |t| options.inv(t, Triangle::Upper))
}

/// BRSI on γ blocks, which is RSI for γ = n.
pub(super) fn split(form: Form, pivoting: Pivoting, gamma: usize, n: usize) -> Result<f64> {
    let method = if gamma == n { Method::Rsi } else { Method::Brsi };
    let options = splitinv::Options::new().method(method).form(form).pivoting(pivoting);
    let options =
        options.gamma(gamma).strassen(CUTOFF).inversion(triinv::Options::new().base(BASE));
    inverse(full(n), |a| options.inv(a))
}

/// The paper's sum over the passes of a split, Σ I(s) + Pul(s) + `shift(s)`, with I by CRIT.
fn passes(gamma: usize, n: usize, shift: impl Fn(usize) -> usize) -> Result<f64> {
    let pass = |s| Ok(triangular(triinv::Method::BlockCrit, 2, s)? + pul(s)? + shift(s) as f64);
    (1..=gamma).map(|blocks| pass(blocks * n / gamma)).sum()
}

/// The paper's recurrence for RSI, on measured terms.
pub(super) fn rsi_terms(n: usize) -> Result<f64> {
    passes(n, n, |s| s)
}

/// The paper's recurrence for BRSI, on measured terms. Its permutations take no arithmetic.
pub(super) fn brsi_terms(gamma: usize, n: usize) -> Result<f64> {
    Ok(passes(gamma, n, |_| n)? + passes(1, n, |_| 0)? + (gamma - 1) as f64 * ptt(n)?)
}
