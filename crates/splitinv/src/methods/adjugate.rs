//! The inverse of order 2 to 4 as the adjugate over the determinant.
//!
//! The formula is not stable, so the whole residual X·A − I decides, and a matrix that fails is declined. Every
//! term of a cofactor that the pattern forces to be zero has a zero factor, so no structure is searched for.
//!
//! The adjugate of a positive definite matrix comes from Cholesky's method instead, whose pivots prove it so.

#![allow(clippy::needless_range_loop)]

use matcore::internal::{abs1, divided, exponent, power_of_two, square};
use matcore::{Float, One, Real, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::Goal;
use crate::Structure;
use crate::check::limits::adjugate as limits;
use crate::structure::{is_near, rules_out_structure};

/// The largest order.
pub(crate) const MAX_ORDER: usize = 4;
pub(crate) const MAX_ENTRIES: usize = MAX_ORDER * MAX_ORDER;

type Matrix<T, const N: usize> = [[T; N]; N];

/// Whether a Hermitian matrix has turned out to be positive definite.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Definiteness {
    Positive,
    /// It is indefinite or negative definite, or it is not Hermitian.
    Other,
}

/// Writes the inverse of `a` to `x`, both in row-major order, and gives the determinant. It gives `None` if the order
/// is not its own, the result fails its check, or `a` lacks a stated structure. The determinant is checked only if
/// it is the goal.
#[inline(always)]
pub(crate) fn invert<T: Float>(
    structure: Structure,
    goal: Goal,
    a: &[T],
    x: &mut [T],
) -> Option<(T, Definiteness)> {
    match a.len() {
        4 => of_order::<T, 2>(structure, goal, a, x),
        9 => of_order::<T, 3>(structure, goal, a, x),
        16 => of_order::<T, 4>(structure, goal, a, x),
        _ => None,
    }
}

/// Writes x = X·b for each column, after one step of refinement x ← x + X·(b − A·x), which makes the residual small. `a` and
/// its accepted `inverse` are in row-major order.
#[inline(always)]
pub(crate) fn solve<T: Float>(a: &[T], inverse: &[T], b: ArrayView2<T>, x: ArrayViewMut2<T>) {
    #[inline(always)]
    fn refined<T: Float, const N: usize>(
        a: &[T],
        inverse: &[T],
        b: ArrayView2<T>,
        mut x: ArrayViewMut2<T>,
    ) {
        assert!(b.nrows() == N && x.dim() == b.dim());
        let [a, inverse] = [a, inverse].map(|m| matrix::<T, N>(|i, j| m[..N * N][i * N + j]));
        for k in 0..b.ncols() {
            let [mut y, mut r] = [[T::zero(); N]; 2];
            (0..N).for_each(|i| y[i] = sum::<T, N>(|j| inverse[i][j] * b[[j, k]]));
            (0..N).for_each(|i| r[i] = b[[i, k]] - sum::<T, N>(|j| a[i][j] * y[j]));
            (0..N)
                .for_each(|i| x[[i, k]] = y[i] + sum::<T, N>(|j| inverse[i][j] * r[j]) + T::zero());
        }
    }
    match b.nrows() {
        2 => refined::<T, 2>(a, inverse, b, x),
        3 => refined::<T, 3>(a, inverse, b, x),
        _ => refined::<T, 4>(a, inverse, b, x),
    }
}

#[inline(always)]
fn of_order<T: Float, const N: usize>(
    structure: Structure,
    goal: Goal,
    a: &[T],
    x: &mut [T],
) -> Option<(T, Definiteness)> {
    let (a, x) = (a.as_chunks().0.first_chunk()?, x.as_chunks_mut().0.first_chunk_mut()?);
    // The first entries beside the diagonal show that most matrices have no structure to keep.
    let (det, definiteness) = match structure {
        Structure::General => checked::<T, N, false>(structure, a, x),
        Structure::Auto if rules_out_structure(a[0][1], a[1][0]) => {
            checked::<T, N, false>(structure, a, x)
        }
        _ => checked::<T, N, true>(structure, a, x),
    }?;
    (goal != Goal::Determinant || is_accurate(det, a, x)).then_some((det, definiteness))
}

#[inline(never)]
fn checked<T: Float, const N: usize, const MAY_HAVE_STRUCTURE: bool>(
    structure: Structure,
    a: &Matrix<T, N>,
    result: &mut Matrix<T, N>,
) -> Option<(T, Definiteness)> {
    let is_hermitian = MAY_HAVE_STRUCTURE && is_hermitian(a);
    let may_be_definite =
        (0..N).fold(is_hermitian, |all, i| all & (a[i][i].real() > T::Real::zero()));
    let by_cholesky = if may_be_definite { cholesky(a) } else { None };
    let definiteness = by_cholesky.map_or(Definiteness::Other, |_| Definiteness::Positive);
    // The rows of `x` are the columns of the inverse.
    let (mut x, det) = by_cholesky.unwrap_or_else(
        #[inline(always)]
        || by_cofactors(a, is_hermitian),
    );
    if MAY_HAVE_STRUCTURE {
        if is_triangular(a) {
            for i in 0..N {
                let entry = if is_hermitian { T::one().times(a[i][i].real()) } else { a[i][i] };
                x[i][i] = entry.reciprocal()?;
            }
        }
        match structure {
            Structure::PositiveDefinite(_) if definiteness != Definiteness::Positive => {
                return None;
            }
            Structure::Hermitian(_) if !is_hermitian => return None,
            _ => {}
        }
    }
    // Adding zero leaves no zero negative.
    *result = matrix(|i, j| x[j][i] + T::zero());
    has_small_residual(a, &x).then_some((det, definiteness))
}

/// The transposed inverse and the determinant, from the cofactors.
#[inline(always)]
fn by_cofactors<T: Float, const N: usize>(
    a: &Matrix<T, N>,
    is_hermitian: bool,
) -> (Matrix<T, N>, T) {
    let (cofactors, mut det) = expansion(a, |p, q| p - q);
    if is_hermitian {
        det = T::from_parts(det.real(), T::Real::zero());
    }
    let x = matrix(|i, j| quotient(cofactors[i][j], det));
    (if is_hermitian { mean_with_adjoint(&x) } else { x }, det)
}

/// The transposed inverse and the determinant of a Hermitian matrix with a positive diagonal, if it is positive definite.
///
/// This is Cholesky's method and its inverse in one sweep, in Bareiss's fraction-free form. Each pivot is then a leading
/// minor, the sweep ends in minus the adjugate, and small integers are not rounded on the way. The terms have up to
/// seven factors, so the diagonal is first scaled to near 1.
#[inline(always)]
fn cholesky<T: Float, const N: usize>(a: &Matrix<T, N>) -> Option<(Matrix<T, N>, T)> {
    let (zero, mut scales) = (T::Real::zero(), [T::Real::one(); N]);
    for i in 0..N {
        let power = exponent(a[i][i].real())?;
        scales[i] = T::Real::from_f64(power_of_two(-(power >> 1)));
    }
    let (mean, mut minor) = (mean_with_adjoint(a), T::Real::one());
    let mut m: Matrix<T, N> = matrix(|i, j| mean[i][j].times(scales[i] * scales[j]));
    for k in 0..N {
        let pivot = Some(m[k][k].real()).filter(|&pivot| pivot > zero)?;
        m = hermitian(
            #[inline(always)]
            |i, j| match (i == k, j == k) {
                (true, true) => T::from_parts(-minor, zero),
                (false, false) => divided(m[i][j].times(pivot) - m[i][k] * m[k][j], minor),
                _ => m[i][j],
            },
        );
        minor = pivot;
    }
    let x = hermitian(|i, j| divided(m[j][i], -minor).times(scales[i] * scales[j]));
    let scale = (0..N).fold(T::Real::one(), |product, i| product * scales[i]);
    Some((x, T::from_parts(minor / scale / scale, zero)))
}

/// Whether the expansion has given an accurate determinant, given the accepted inverse `x`.
#[inline(never)]
fn is_accurate<T: Float, const N: usize>(det: T, a: &Matrix<T, N>, x: &Matrix<T, N>) -> bool {
    let sizes: Matrix<T::Real, N> = matrix(|i, j| abs1(a[i][j]));
    let condition = sum::<_, N>(|j| sum::<_, N>(|i| sizes[i][j] * abs1(x[j][i])));
    limits::accepts_det(abs1(det), expansion(&sizes, |p, q| p + q).1, condition)
}

#[inline(always)]
fn matrix<T: Copy + Zero, const N: usize>(entry: impl Fn(usize, usize) -> T) -> Matrix<T, N> {
    let mut matrix = [[T::zero(); N]; N];
    for i in 0..N {
        for j in 0..N {
            matrix[i][j] = entry(i, j);
        }
    }
    matrix
}

/// The Hermitian matrix with these entries on and below its diagonal.
#[inline(always)]
fn hermitian<T: Float, const N: usize>(entry: impl Fn(usize, usize) -> T) -> Matrix<T, N> {
    let mut matrix = [[T::zero(); N]; N];
    for i in 0..N {
        for j in 0..N {
            if j <= i {
                let entry = entry(i, j);
                (matrix[j][i], matrix[i][j]) = (entry.conjugate(), entry);
            }
        }
    }
    matrix
}

#[inline(always)]
fn mean_with_adjoint<T: Float, const N: usize>(a: &Matrix<T, N>) -> Matrix<T, N> {
    matrix(|i, j| (a[i][j] + a[j][i].conjugate()).times(T::Real::from_f64(0.5)))
}

#[inline(always)]
fn sum<T: Float, const N: usize>(term: impl Fn(usize) -> T) -> T {
    (1..N).fold(term(0), |sum, k| sum + term(k))
}

#[inline(always)]
fn is_hermitian<T: Float, const N: usize>(a: &Matrix<T, N>) -> bool {
    (0..N).all(|i| (0..i + usize::from(T::IS_COMPLEX)).all(|j| is_near(a[i][j], a[j][i])))
}

#[inline(always)]
fn is_triangular<T: Float, const N: usize>(a: &Matrix<T, N>) -> bool {
    (1..N).all(|i| (0..i).all(|j| a[i][j].is_zero()))
        || (1..N).all(|i| (0..i).all(|j| a[j][i].is_zero()))
}

/// The cofactors, and the determinant by Laplace's expansion. With a sum in place of `minus`, they are permanents.
///
/// The expansion is along the last row. So the determinant of an affine matrix, or of its transpose, is exactly its
/// last cofactor, and their quotient is exactly 1.
#[inline(always)]
fn expansion<T: Float, const N: usize>(
    a: &Matrix<T, N>,
    minus: impl Fn(T, T) -> T,
) -> (Matrix<T, N>, T) {
    let minor =
        |[i, k]: [usize; 2], [j, l]: [usize; 2]| minus(a[i][j] * a[k][l], a[i][l] * a[k][j]);
    let signed = |i: usize, j: usize, even: T, odd: T| {
        if (i + j).is_multiple_of(2) { minus(even, odd) } else { minus(odd, even) }
    };
    let cofactors: Matrix<T, N> = matrix(
        #[inline(always)]
        |i, j| match N {
            2 => signed(i, j, a[1 - i][1 - j], T::zero()),
            3 => minor([(i + 1) % 3, (i + 2) % 3], [(j + 1) % 3, (j + 2) % 3]),
            // The minors of rows 0 and 1 serve the cofactors of rows 2 and 3, and the other way round.
            _ => {
                let (row, pair) = (&a[i ^ 1], if i < 2 { [2, 3] } else { [0, 1] });
                let [p, q, r] =
                    [usize::from(j == 0), 1 + usize::from(j <= 1), 2 + usize::from(j <= 2)];
                let even = row[p] * minor(pair, [q, r]) + row[r] * minor(pair, [p, q]);
                signed(i, j, even, row[q] * minor(pair, [p, r]))
            }
        },
    );
    (cofactors, sum::<T, N>(|j| a[N - 1][j] * cofactors[N - 1][j]))
}

/// x/y. A product with the reciprocal would be rounded twice, and would not always make y/y exactly 1.
#[inline(always)]
fn quotient<T: Float>(x: T, y: T) -> T {
    if T::IS_COMPLEX { divided(x * y.conjugate(), square(y)) } else { divided(x, y.real()) }
}

/// Tests each row of X·A − I against its row of |X|·|A|, given the `columns` of X. A NaN or an infinity fails.
#[inline(always)]
fn has_small_residual<T: Float, const N: usize>(a: &Matrix<T, N>, columns: &Matrix<T, N>) -> bool {
    let residual: Matrix<T::Real, N> = matrix(
        #[inline(always)]
        |j, i| {
            let identity = if i == j { T::one() } else { T::zero() };
            abs1(sum::<T, N>(|k| columns[k][i] * a[k][j]) - identity)
        },
    );
    let (mut norms, mut passes) = ([T::Real::zero(); N], true);
    (0..N).for_each(|i| norms[i] = sum::<_, N>(|j| abs1(a[i][j])));
    for i in 0..N {
        let condition = sum::<_, N>(|k| abs1(columns[k][i]) * norms[k]);
        passes &= limits::accepts_row(norms[i], sum::<_, N>(|j| residual[j][i]), condition);
    }
    passes
}
