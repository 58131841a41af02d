//! Results that have no report, each with the estimate of its relative error that the verdict went by,
//! so that the accuracy survey can test those too. This module may change in any release.

pub use factor::engine::Orientation;
use matcore::Float;
use ndarray::{Array1, Array2, ArrayView2};

use super::factorization::Estimated;
use super::in_place;
use super::inverse::can_invert_in_place;
use crate::{Factorization, Options};

/// [`crate::inv_into`].
pub fn inv_into<T: Float>(a: Array2<T>) -> Estimated<Array2<T>> {
    if can_invert_in_place(&a)? {
        return in_place::invert(&Options::new(), a);
    }
    crate::inv_with_report(&a).map(|(x, report)| (x, report.relative_error))
}

/// [`Factorization::solve`] or [`Factorization::solve_t`].
pub fn solve<T: Float>(
    f: &Factorization<T>,
    orientation: Orientation,
    b: ArrayView2<T>,
) -> Estimated<Array2<T>> {
    f.estimated_solve(orientation, b)
}

/// [`Factorization::inv`].
pub fn inv<T: Float>(f: &Factorization<T>) -> Estimated<Array2<T>> {
    f.estimated_inv()
}

/// [`Factorization::inv_entries`].
pub fn inv_entries<T: Float>(
    f: &Factorization<T>,
    places: &[(usize, usize)],
) -> Estimated<Array1<T>> {
    f.estimated_entries(places)
}

/// [`Factorization::inv_diagonal`].
pub fn inv_diagonal<T: Float>(f: &Factorization<T>) -> Estimated<Array1<T>> {
    f.estimated_diagonal()
}
