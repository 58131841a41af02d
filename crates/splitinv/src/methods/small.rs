//! The default method for small orders, on fixed-size arrays.
//!
//! It only ever says yes. A matrix that is not plainly well scaled and well conditioned, or whose
//! result fails the probe, goes on to the general path, which alone gives verdicts.
//!
//! The arrays hold transposes, so that every step combines whole rows, which are vectors.

#![allow(clippy::needless_range_loop)]

use matcore::internal::{larger, larger_part, probe_entry, size};
use matcore::{Float, Real, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::tuning::SMALL_ORDER;
use strassen::engine::{rows_mut, vectorized};

use crate::Method;
use crate::verdict::limits::{BACKWARD_LIMIT, DOUBT, plain_condition};

/// Writes the inverse by `method`, which is LU, Cholesky, triangular or diagonal, and says whether it did.
#[inline(always)]
pub(crate) fn invert<T: Float>(method: Method, a: ArrayView2<T>, x: ArrayViewMut2<T>) -> bool {
    const { assert!(SMALL_ORDER == 32) };
    match a.nrows() {
        // Unrolled complex arithmetic gains little, and crashes the scheduler of LLVM 22.
        4 if const { !T::IS_COMPLEX } => of_order::<T, 4, true>(method, a, x),
        8 if const { !T::IS_COMPLEX } => of_order::<T, 8, true>(method, a, x),
        1..=4 => of_order::<T, 4, false>(method, a, x),
        5..=8 => of_order::<T, 8, false>(method, a, x),
        9..=16 => of_order::<T, 16, false>(method, a, x),
        17..=SMALL_ORDER if const { !T::IS_COMPLEX } => {
            of_order::<T, SMALL_ORDER, false>(method, a, x)
        }
        _ => false,
    }
}

/// For an order up to `N`; with `EXACT` it is `N`, and the loops unroll.
fn of_order<T: Float, const N: usize, const EXACT: bool>(
    method: Method,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> bool {
    vectorized(
        #[inline(always)]
        || {
            let n = if EXACT { N } else { a.nrows().min(N) };
            assert!(a.dim() == (n, n) && x.dim() == (n, n));
            let mut w = [[T::zero(); N]; N];
            for i in 0..n {
                for j in 0..n {
                    w[j][i] = a[[i, j]];
                }
            }
            let probe: [T; N] = std::array::from_fn(|j| {
                matcore::internal::from_f64(if j < n { probe_entry(j) } else { 0.0 })
            });
            let (image, a_sums) = times_vector(&w, &probe, n);

            let mut y = [[T::zero(); N]; N];
            if !eliminate::<T, N, EXACT>(method, &mut w, &mut y, n) {
                return false;
            }
            if method == Method::Cholesky {
                for i in 0..n {
                    y[i][i] = T::from_parts(y[i][i].real(), T::Real::zero());
                    for j in 0..i {
                        y[i][j] = y[j][i].conjugate();
                    }
                }
            }

            // The limits of the verdict, in the ∞-norm and with a wide margin.
            let (back, x_sums) = times_vector(&y, &image, n);
            let (a_norm, x_norm) = (
                a_sums.into_iter().fold(T::Real::zero(), larger),
                x_sums.into_iter().fold(T::Real::zero(), larger),
            );
            let (limit, allowed) = (
                T::Real::from_f64(DOUBT),
                a_norm * T::Real::from_f64(BACKWARD_LIMIT / 4.0 * T::ROUNDOFF),
            );
            let range =
                T::Real::from_f64(matcore::internal::power_of_two(T::Real::MAX_EXPONENT / 4));
            let mut good = (a_norm < range)
                & (x_norm < range)
                & (a_norm * x_norm < T::Real::from_f64(plain_condition::<T>()));
            for i in 0..N {
                let error = back[i] - probe[i];
                good &= error.finite()
                    & (larger_part(error) <= allowed * x_sums[i])
                    & (larger_part(error) < limit);
            }
            if good {
                for (i, row) in (0..n).zip(rows_mut(&mut x)) {
                    row[..n].iter_mut().zip(&y).for_each(|(x, column)| *x = column[i]);
                }
            }
            good
        },
    )
}

/// M·v and the row sums of |M|, from the transpose of M.
#[inline(always)]
fn times_vector<T: Float, const N: usize>(
    transpose: &[[T; N]; N],
    v: &[T; N],
    n: usize,
) -> ([T; N], [T::Real; N]) {
    let (mut product, mut sums) = ([T::zero(); N], [T::Real::zero(); N]);
    for j in 0..n {
        for i in 0..N {
            product[i] = product[i] + transpose[j][i] * v[j];
            sums[i] = sums[i] + size(transpose[j][i]);
        }
    }
    (product, sums)
}

/// Runs `step` for 0..n while it succeeds. For an exact order the steps are written out, which
/// makes the bounds of their own loops constants.
#[inline(always)]
fn each_step<const N: usize, const EXACT: bool>(
    n: usize,
    mut step: impl FnMut(usize) -> bool,
) -> bool {
    if const { EXACT } {
        const { assert!(!EXACT || N == 4 || N == 8) };
        return step(0)
            && step(1)
            && step(2)
            && step(3)
            && (N == 4 || step(4) && step(5) && step(6) && step(7));
    }
    let mut k = 0;
    while k < n && step(k) {
        k += 1;
    }
    k == n
}

/// row − factor·other.
#[inline(always)]
fn minus<T: Float, const N: usize>(mut row: [T; N], factor: T, other: &[T; N]) -> [T; N] {
    for j in 0..N {
        row[j] = row[j] - factor * other[j];
    }
    row
}

/// Solves W·Y = I by elimination. Only LU pivots: without pivoting, a triangle keeps its zeros,
/// and a positive definite matrix gets Cholesky's factors without their square roots.
#[inline(always)]
fn eliminate<T: Float, const N: usize, const EXACT: bool>(
    method: Method,
    w: &mut [[T; N]; N],
    y: &mut [[T; N]; N],
    n: usize,
) -> bool {
    // Rows stay in place; `order` lists them as they become pivot rows.
    let mut order: [usize; N] = std::array::from_fn(|i| i);
    let (mut multipliers, mut reciprocals) = ([[T::zero(); N]; N], [T::zero(); N]);
    let factored = each_step::<N, EXACT>(
        n,
        #[inline(always)]
        |k| {
            if method == Method::Lu {
                let (mut best, mut largest) = (k, larger_part(w[order[k] % N][k]));
                for i in k + 1..n {
                    let candidate = larger_part(w[order[i] % N][k]);
                    best = std::hint::select_unpredictable(candidate > largest, i, best);
                    largest = larger(largest, candidate);
                }
                order.swap(k, best);
            }
            let pivot_row = w[order[k] % N];
            let pivot = w[order[k] % N][k];
            match pivot.reciprocal() {
                Some(reciprocal)
                    if method != Method::Cholesky || pivot.real() > T::Real::zero() =>
                {
                    reciprocals[k] = reciprocal
                }
                _ => return false,
            }
            for i in k + 1..n {
                let row = order[i] % N;
                multipliers[row][k] = w[row][k] * reciprocals[k];
                w[row] = minus(w[row], multipliers[row][k], &pivot_row);
            }
            true
        },
    );
    if !factored {
        return false;
    }
    for k in 0..n {
        y[k][order[k] % N] = T::one();
    }
    each_step::<N, EXACT>(
        n,
        #[inline(always)]
        |i| {
            let mut row = y[i];
            for k in 0..i {
                row = minus(row, multipliers[order[i] % N][k], &y[k]);
            }
            y[i] = row;
            true
        },
    );
    each_step::<N, EXACT>(
        n,
        #[inline(always)]
        |step| {
            let i = n - 1 - step;
            let mut row = y[i];
            for k in (i + 1..n).rev() {
                row = minus(row, w[order[i] % N][k], &y[k]);
            }
            for j in 0..N {
                y[i][j] = row[j] * reciprocals[i];
            }
            true
        },
    )
}
