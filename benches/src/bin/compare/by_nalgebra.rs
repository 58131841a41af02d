//! nalgebra as a contestant: a loop over its fixed-size inverse. Allocating the results is timed.

use benches::race::Contestant;
use benches::{Result, probe};
use nalgebra::SMatrix;
use ndarray::{Array2, Array3};
use rayon::ThreadPool;

use crate::setup::Peer;

/// What `Cargo.toml` asks for.
pub(crate) const BUILD: &str = "nalgebra 0.35 with the features alloc and libm alone";

/// The loop is compiled for the orders 2 to 8, and there is no contestant at others.
pub(crate) fn batch<'a>(pool: &'a ThreadPool, stack: &'a Array3<f64>) -> Option<Contestant<'a>> {
    let orders =
        [fixed::<2>, fixed::<3>, fixed::<4>, fixed::<5>, fixed::<6>, fixed::<7>, fixed::<8>];
    Some(orders.get(stack.dim().1.checked_sub(2)?)?(pool, stack))
}

fn fixed<'a, const N: usize>(pool: &'a ThreadPool, stack: &'a Array3<f64>) -> Contestant<'a> {
    let input: Vec<SMatrix<f64, N, N>> =
        stack.outer_iter().map(|a| SMatrix::from_fn(|i, j| a[[i, j]])).collect();
    // The zeros that stand for a refusal fail the check.
    let call = move || -> Result<Vec<_>> {
        Ok(input.iter().map(|a| a.try_inverse().unwrap_or_else(SMatrix::zeros)).collect())
    };
    Contestant::in_pool(Peer::Nalgebra.name(), pool, call, |inverses| {
        stack.outer_iter().zip(inverses).try_for_each(|(a, x)| {
            probe::inverse_on_either_side(&a, &Array2::from_shape_fn((N, N), |place| x[place]))
        })
    })
}
