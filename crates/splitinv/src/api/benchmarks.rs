//! What only the benchmarks and the accuracy survey call. This module may change in any release.
//!
//! Most of it gives a result that has no report together with the error estimate of its check.

pub use factor::engine::Orientation;
use matcore::internal::order;
use matcore::{Error, Float};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2};
use strassen::engine::{Engine, Padded};

use crate::driver::{Estimated, in_place};
use crate::methods::Algorithm;
use crate::{Factorization, Method, Options};

/// BRSI with no equilibration and no checks, so that the benchmarks can price those.
pub fn unchecked_inv<T: Float>(a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    let (options, mut x) = (Options::new(), Padded::zeros(order(a)?, a.ncols())?);
    Engine::run(options.strassen, a.nrows(), |engine| {
        engine.copy(x.view_mut(), a.view());
        Algorithm::new(&options, Method::Brsi)?.invert_in_field(engine, x.view_mut())
    })?;
    Ok(x.into_array())
}

/// [`crate::inv_into`] of a square matrix.
pub fn inv_into<T: Float>(a: Array2<T>) -> Estimated<Array2<T>> {
    in_place::invert(&Options::new(), a, |a| {
        crate::inv_with_report(a).map(|(x, report)| (x, report.relative_error))
    })
}

/// [`Factorization::solve`] or [`Factorization::solve_t`].
pub fn solve<T: Float>(
    f: &Factorization<T>,
    trans: Orientation,
    b: ArrayView2<T>,
) -> Estimated<Array2<T>> {
    f.0.solve(trans, b)
}

/// Whether the general path has factored the matrix. Until then, every result has come from LU in cache.
pub fn has_general_factors<T: Float>(f: &Factorization<T>) -> bool {
    f.0.general.get().is_some()
}

/// [`Factorization::inv`].
pub fn inv<T: Float>(f: &Factorization<T>) -> Estimated<Array2<T>> {
    f.0.general()?.inv()
}

/// [`Factorization::inv_entries`].
pub fn inv_entries<T: Float>(
    f: &Factorization<T>,
    places: &[(usize, usize)],
) -> Estimated<Array1<T>> {
    f.0.general()?.entries(places)
}

/// [`Factorization::inv_diagonal`].
pub fn inv_diagonal<T: Float>(f: &Factorization<T>) -> Estimated<Array1<T>> {
    f.0.general()?.diagonal()
}

/// [`UpdatableInverse::solve`](crate::UpdatableInverse::solve) for a finite `b` that fits, with the estimate of its error.
pub fn solve_by_inverse<T: Float>(
    f: &crate::UpdatableInverse<T>,
    b: ArrayView2<T>,
) -> Result<(Array2<T>, f64), Error> {
    f.0.solve(b)
}
