//! The inverse, solution and determinant of a matrix in a plain array `[[T; N]; N]`.
//!
//! Each function gives the result and the errors of its namesake on an ndarray, to the last bit. Up to order 8 it
//! allocates nothing if a fast path accepts the matrix, as it does nearly every well-scaled and well-conditioned one.
//!
//! `a[i][j]` is the entry in row i and column j. nalgebra and glam hand out arrays of columns, which stand for the
//! transpose here. [`inv`] and [`det`] can take them as they are, since the inverse comes back as columns too. Its
//! small residual is then A·X − I, and not X·A − I. For [`solve`] and [`solve_matrix`], transpose such a matrix first.
//!
//! ```
//! use splitinv::fixed;
//!
//! let a = [[1.0, 2.0], [3.0, 4.0]];
//! assert_eq!(fixed::inv(&a)?, [[-2.0, 1.0], [1.5, -0.5]]);
//! assert_eq!(fixed::solve(&a, &[5.0, 11.0])?, [1.0, 2.0]);
//! assert_eq!(fixed::det(&a)?, -2.0);
//! assert!(fixed::inv(&[[1.0, 2.0], [2.0, 4.0]]).is_err());
//! # Ok::<(), splitinv::Error>(())
//! ```

use matcore::{Error, Field};
use ndarray::{Axis, aview_mut1, aview_mut2, aview1, aview2};

use crate::{Options, driver};

/// The inverse of `a`, with the checks and promises of [`inv`](crate::inv).
///
/// # Errors
/// As [`inv`](crate::inv).
#[inline]
pub fn inv<T: Field, const N: usize>(a: &[[T; N]; N]) -> Result<[[T; N]; N], Error> {
    let mut x = [[T::zero(); N]; N];
    driver::inverse::invert(&Options::new(), aview2(a), aview_mut2(&mut x))?;
    Ok(x)
}

/// The vector x such that A·x = b, with the checks of [`solve`](crate::solve).
///
/// # Errors
/// As [`solve`](crate::solve).
#[inline]
pub fn solve<T: Field, const N: usize>(a: &[[T; N]; N], b: &[T; N]) -> Result<[T; N], Error> {
    let mut x = [T::zero(); N];
    let (b, column) = (aview1(b).insert_axis(Axis(1)), aview_mut1(&mut x).insert_axis(Axis(1)));
    driver::solve::solve_to(&Options::new(), aview2(a), b, column)?;
    Ok(x)
}

/// The matrix X such that A·X = B, for `K` right-hand sides. `b[i][k]` is the entry in row i of the k-th.
///
/// ```
/// assert_eq!(splitinv::fixed::solve_matrix(&[[1.0, 2.0], [3.0, 4.0]], &[[5.0, 1.0], [11.0, 3.0]])?, [[1.0, 1.0], [2.0, 0.0]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`solve`](crate::solve).
#[inline]
pub fn solve_matrix<T: Field, const N: usize, const K: usize>(
    a: &[[T; N]; N],
    b: &[[T; K]; N],
) -> Result<[[T; K]; N], Error> {
    let mut x = [[T::zero(); K]; N];
    driver::solve::solve_to(&Options::new(), aview2(a), aview2(b), aview_mut2(&mut x))?;
    Ok(x)
}

/// The determinant of `a`, with the checks of [`det`](crate::det). It is 0 for a singular matrix.
///
/// # Errors
/// As [`det`](crate::det).
#[inline]
pub fn det<T: Field, const N: usize>(a: &[[T; N]; N]) -> Result<T, Error> {
    driver::determinant::det(&Options::new(), aview2(a))
}
