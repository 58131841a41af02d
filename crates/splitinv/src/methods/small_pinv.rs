//! The pseudo-inverse of a small matrix of any rank, on the stack.
//!
//! Gram-Schmidt with column pivoting gives A = Q·N, and stops where only rounding errors are left. A second run gives
//! Nᴴ = Z·L, so that A⁺ = Z·L⁻ᴴ·Qᴴ. Each vector is orthogonalized twice. L is that of Stewart's QLP decomposition, whose
//! diagonal follows the singular values.

#![allow(clippy::needless_range_loop)]

use matcore::internal::{converted, from_f64, square};
use matcore::{Float, Real};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::vectorized;

/// The most rows and columns.
pub(crate) const MAX_SIDE: usize = 8;

type Vector<T> = [T; MAX_SIDE];

/// What the kernel has measured.
pub(crate) struct Measurements {
    pub rank: usize,
    /// ‖A‖·‖X‖ in the Frobenius norm.
    pub condition: f64,
    /// An estimate of the largest singular value over the least that was kept.
    pub spread: f64,
    /// The norm of what was dropped, over that of A.
    pub dropped: f64,
}

#[inline(always)]
fn sum<T: Float>(v: Vector<T>) -> T {
    ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}

#[inline(always)]
fn dotc<T: Float>(a: &Vector<T>, b: &Vector<T>) -> T {
    let mut terms = *b;
    (0..MAX_SIDE).for_each(|i| terms[i] = a[i].conjugate() * b[i]);
    sum(terms)
}

#[inline(always)]
fn squared_norm<T: Float>(v: &Vector<T>) -> f64 {
    dotc(v, v).real().into()
}

#[inline(always)]
fn add_multiple<T: Float>(v: &mut Vector<T>, factor: T, other: &Vector<T>) {
    (0..MAX_SIDE).for_each(|i| v[i] = v[i] + factor * other[i]);
}

#[inline(always)]
fn divided<T: Float>(mut v: Vector<T>, norm: f64) -> Vector<T> {
    let norm = T::Real::from_f64(norm);
    (0..MAX_SIDE).for_each(|i| v[i] = matcore::internal::divided(v[i], norm));
    v
}

#[inline(always)]
fn conjugated<T: Float>(mut v: Vector<T>) -> Vector<T> {
    (0..MAX_SIDE).for_each(|i| v[i] = v[i].conjugate());
    v
}

/// Takes from `v` its part along `unit`, and gives the coefficient.
#[inline(always)]
fn project_out<T: Float>(v: &mut Vector<T>, unit: &Vector<T>) -> T {
    let coefficient = dotc(unit, v);
    add_multiple(v, -coefficient, unit);
    coefficient
}

/// Writes the pseudo-inverse of a tall `a` to `x`, computed in double precision, unless a column is out of a moderate range.
///
/// `weight` gives the norm that a column counts with, from its own and the largest. The rest of the columns is dropped once
/// its weighted norm is at most `tolerance`.
pub(crate) fn invert<T: Float>(
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
    weight: &dyn Fn(f64, f64) -> f64,
    tolerance: f64,
) -> Option<Measurements> {
    let (m, n) = a.dim();
    let mut columns = [[from_f64::<T::DoublePrecision>(0.0); MAX_SIDE]; MAX_SIDE];
    let range = f64::from(T::Real::MAX_EXPONENT / 4).exp2();
    let (mut norms, mut factors) = ([0.0; MAX_SIDE], [0.0; MAX_SIDE]);
    for j in 0..n {
        (0..m).for_each(|i| columns[j][i] = converted(a[[i, j]]));
        norms[j] = squared_norm(&columns[j]).sqrt();
        if !(range.recip() < norms[j] && norms[j] < range)
            && columns[j] != [from_f64(0.0); MAX_SIDE]
        {
            return None;
        }
    }
    let largest = norms.into_iter().fold(0.0, f64::max);
    for j in (0..n).filter(|&j| norms[j] > 0.0) {
        factors[j] = square(weight(norms[j], largest) / norms[j]);
        if factors[j] == 0.0 {
            columns[j] = [from_f64(0.0); MAX_SIDE];
        }
    }
    let found = vectorized(
        #[inline(always)]
        || of_columns(&mut columns, &factors[..n], tolerance),
    );
    for j in 0..n {
        (0..m).for_each(|i| x[[j, i]] = converted(columns[j][i]));
    }
    Some(found)
}

/// Replaces the columns of A by the rows of A⁺. `factors` multiply the squares of what is left of each column.
#[inline(always)]
fn of_columns<T: Float>(
    columns: &mut [Vector<T>; MAX_SIDE],
    factors: &[f64],
    tolerance: f64,
) -> Measurements {
    let (n, zero) = (factors.len().min(MAX_SIDE), [T::zero(); MAX_SIDE]);
    let (mut q, mut rows) = ([zero; MAX_SIDE], [zero; MAX_SIDE]);
    let (mut rank, mut whole) = (0, 0.0);
    let rest = loop {
        let (mut pivot, mut largest, mut rest, mut weighted) = (0, 0.0, 0.0, 0.0);
        for j in 0..n {
            let square = squared_norm(&columns[j]);
            (rest, weighted) = (rest + square, weighted + square * factors[j]);
            if square > largest {
                (pivot, largest) = (j, square);
            }
        }
        whole = f64::max(whole, rest);
        if rank == n || weighted <= tolerance * tolerance {
            break rest;
        }
        let mut v = std::mem::replace(&mut columns[pivot], zero);
        for i in 0..rank {
            rows[i][pivot] = rows[i][pivot] + project_out(&mut v, &q[i]);
        }
        let norm = squared_norm(&v).sqrt();
        q[rank] = divided(v, norm);
        for j in 0..n {
            rows[rank][j] = project_out(&mut columns[j], &q[rank]);
        }
        rows[rank][pivot] = from_f64(norm);
        rank += 1;
    };

    // Each row of N becomes a column of Z, and each column of Q a row of L⁻ᴴ·Qᴴ.
    *columns = [zero; MAX_SIDE];
    let (mut inverse, mut least, mut largest) = (0.0, f64::INFINITY, 0.0);
    for k in 0..rank {
        let (mut z, mut y) = (conjugated(rows[k]), conjugated(q[k]));
        for _ in 0..2 {
            for i in 0..k {
                add_multiple(&mut y, -project_out(&mut z, &rows[i]).conjugate(), &q[i]);
            }
        }
        let norm = squared_norm(&z).sqrt();
        (rows[k], q[k]) = (divided(z, norm), divided(y, norm));
        (least, largest) = (least.min(norm), f64::max(largest, norm));
        inverse += squared_norm(&q[k]);
        for j in 0..n {
            add_multiple(&mut columns[j], rows[k][j], &q[k]);
        }
    }
    let (condition, dropped) = ((whole * inverse).sqrt(), (rest / whole).sqrt());
    Measurements { rank, condition, spread: largest / least, dropped }
}
