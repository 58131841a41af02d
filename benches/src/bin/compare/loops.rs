//! The jobs `kept` and `gain`: what the loops of Newton's method and of a Kalman filter solve, against nalgebra's `DMatrix`.

use benches::race::Contestant;
use benches::{Result, probe};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Array2, ArrayRef2, aview1};
use testkit::inputs;

use crate::jobs::Job;
use crate::ratios::judged_row;
use crate::setup::{Peer, Setup};
use crate::small::{on_each, refused};

/// The matrices that a timed call goes through, so that no side runs on the pivots of a single one.
const COUNT: usize = 32;

/// The solves with one set of factors, and the right-hand sides of a Kalman gain.
const SOLVES: usize = 6;
const COLUMNS: usize = 9;

const OURS: &str = "ours";
const PEER: &str = "nalgebra";

fn for_nalgebra(a: &ArrayRef2<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(a.nrows(), a.ncols(), |i, j| a[[i, j]])
}

/// Races the two `contestants`, and prints the time of one matrix.
fn row(
    setup: &Setup,
    (job, n): (Job, usize),
    label: &str,
    [ours, peer]: [Contestant; 2],
) -> Result {
    let peer = Peer::Nalgebra.is_wanted(&setup.args).then_some(peer);
    let times = setup.race([ours].into_iter().chain(peer).collect())?;
    let times = [PEER, OURS].map(|name| Some(times.on(name, 1)? / COUNT as f64));
    judged_row((job, n, 1), label, times, job.target(n, 1));
    Ok(())
}

/// The factors of a general matrix, and several solves with them. nalgebra consumes its matrix, so cloning it is timed.
pub(crate) fn kept(setup: &Setup, n: usize) -> Result {
    let (pool, b): (_, &Array1<f64>) = (setup.pool(1), &inputs::uniform(n, 2));
    let set =
        &Vec::from_iter((0..COUNT).map(|seed| inputs::uniform::<f64, _>((n, n), 3 + seed as u64)));
    let rhs = &DVector::from_column_slice(&b.to_vec());
    let ours = |a: &Array2<f64>| splitinv::factorize(a).map(|f| [(); SOLVES].map(|()| f.solve(b)));
    let peer = |a: &DMatrix<f64>| {
        let lu = a.clone().lu();
        [(); SOLVES].map(|()| lu.solve(rhs))
    };
    let contestants = [
        on_each((OURS, pool), set.clone(), ours, |i, all| {
            all?.into_iter().try_for_each(|x| probe::solution(&set[i], &x?, b))
        }),
        on_each((PEER, pool), set.iter().map(|a| for_nalgebra(a)).collect(), peer, |i, all| {
            all.into_iter().try_for_each(|x| {
                probe::solution(&set[i], &aview1(x.ok_or_else(refused)?.as_slice()), b)
            })
        }),
    ];
    row(setup, (Job::Kept, n), &format!("nalgebra / factorize, {SOLVES} solves"), contestants)
}

/// A positive definite system with several right-hand sides, against nalgebra's Cholesky.
pub(crate) fn gain(setup: &Setup, n: usize) -> Result {
    let (pool, b): (_, &Array2<f64>) = (setup.pool(1), &inputs::uniform((n, COLUMNS), 2));
    let covariance = |seed| {
        let root: Array2<f64> = inputs::uniform((n, 2 * n), 3 + seed as u64);
        inputs::mirror_upper(&root.dot(&root.t()))
    };
    let (set, rhs) = (&Vec::from_iter((0..COUNT).map(covariance)), &for_nalgebra(b));
    let check = move |i: usize, x: Array2<f64>| {
        (0..COLUMNS).try_for_each(|k| probe::solution(&set[i], &x.column(k), &b.column(k)))
    };
    let peer = |a: &DMatrix<f64>| a.clone().cholesky().map(|factor| factor.solve(rhs));
    let contestants = [
        on_each((OURS, pool), set.clone(), |a| splitinv::solve(a, b), move |i, x| check(i, x?)),
        on_each((PEER, pool), set.iter().map(|a| for_nalgebra(a)).collect(), peer, move |i, x| {
            let x = x.ok_or_else(refused)?;
            check(i, Array2::from_shape_fn(x.shape(), |place| x[place]))
        }),
    ];
    row(
        setup,
        (Job::Gain, n),
        &format!("nalgebra Cholesky / solve, {COLUMNS} columns"),
        contestants,
    )
}
