//! The job `small`: single calls on small matrices, against nalgebra and against our own general inverse.
//!
//! A timed call goes once through a set of matrices, so that no side runs on the pivots of a single one.

use std::hint::black_box;
use std::time::Duration;

use benches::race::{Contestant, repeat};
use benches::{Error, Result, probe};
use nalgebra::{DMatrix, DVector, SMatrix};
use ndarray::{Array1, Array2, Array3, ArrayRef2, s};
use rayon::ThreadPool;
use testkit::inputs;

use crate::jobs::Job;
use crate::ratios::judged_row;
use crate::setup::{Peer, Setup};
use crate::table::Target::{self, AtLeast};

/// The matrices of a set, and the members of a stack.
const COUNT: usize = 256;

const INV: &str = "inv";
const SOLVE: &str = "solve";
const DET: &str = "det";
const INDEFINITE: &str = "indefinite inv";
const AFFINE: &str = "affine inv";
const REPORT: &str = "inv_with_report";
const BATCH_REPORT: &str = "batch member with report";
const INV_BATCH: &str = "inv_batch";
const DET_BATCH: &str = "det_batch";
const FIXED: &str = "fixed::inv";
const PEER_INV: &str = "nalgebra DMatrix";
const PEER_SOLVE: &str = "nalgebra lu().solve";
const PEER_FIXED: &str = "nalgebra SMatrix";

/// Each row at order `n`: the contestant whose time is divided, the one that it is divided by, and the target.
fn ratios(n: usize) -> [(&'static str, &'static str, Option<Target>); 9] {
    let of_inverse = match n {
        2 | 3 => Some(0.6),
        4 => Some(0.8),
        6 => Some(1.3),
        8 => Some(1.8),
        _ => None,
    };
    let from = |least: usize, ratio| (least..=32).contains(&n).then_some(AtLeast(ratio));
    [
        (PEER_INV, INV, of_inverse.map(AtLeast)),
        (PEER_SOLVE, SOLVE, from(2, 0.5)),
        (PEER_FIXED, FIXED, None),
        (INV, DET, from(2, 0.65)),
        (INV, INDEFINITE, from(2, 0.65)),
        (INV, AFFINE, from(2, 0.65)),
        (INV, REPORT, from(2, 0.25)),
        (INV, BATCH_REPORT, from(2, 0.33)),
        (INV_BATCH, DET_BATCH, from(9, 0.65)),
    ]
}

/// Races all contestants at order `n`, and prints the time of one matrix for each pair that ran.
pub(crate) fn rows(setup: &Setup, n: usize) -> Result {
    let (pool, inputs) = (setup.pool(1), Inputs::new(n));
    let mut contestants = inputs.ours(pool)?;
    if Peer::Nalgebra.is_wanted(&setup.args) {
        contestants.extend(inputs.by_nalgebra(pool));
        let orders =
            [fixed::<2>, fixed::<3>, fixed::<4>, fixed::<5>, fixed::<6>, fixed::<7>, fixed::<8>];
        contestants
            .extend(orders.get(n - 2).into_iter().flat_map(|both| both(pool, &inputs.general)));
    }
    let times = setup.race(contestants)?;
    for (first, second, target) in ratios(n) {
        let times = [first, second].map(|name| Some(times.on(name, 1)? / COUNT as f64));
        if times[1].is_some() {
            judged_row((Job::Small, n, 1), &format!("{first} / {second}"), times, target);
        }
    }
    Ok(())
}

/// A contestant that makes `call` on each of `inputs`. Outside the timing, `check` gets each result with its index.
pub(crate) fn on_each<'a, I: Sync + 'a, R>(
    (name, pool): (&str, &'a ThreadPool),
    inputs: Vec<I>,
    call: impl Fn(&I) -> R + Sync + 'a,
    check: impl Fn(usize, R) -> Result + 'a,
) -> Contestant<'a> {
    Contestant::new(name, 1, move |turn| -> Result<Duration> {
        let all = || {
            for input in &inputs {
                black_box(&call(black_box(input)));
            }
            Ok(())
        };
        let (time, ()) = pool.install(|| repeat(turn, all))?;
        inputs.iter().enumerate().try_for_each(|(index, input)| check(index, call(input)))?;
        Ok(time)
    })
}

pub(crate) fn refused() -> Error {
    Error::Wrong("a matrix was refused".into())
}

/// Checks the inverse of `a` that has these entries.
fn check_inverse(a: &ArrayRef2<f64>, entry: impl Fn(usize, usize) -> f64) -> Result {
    probe::inverse_on_either_side(a, &Array2::from_shape_fn(a.dim(), |(i, j)| entry(i, j)))
}

/// `splitinv::fixed` and nalgebra's fixed-size inverse.
fn fixed<'a, const N: usize>(pool: &'a ThreadPool, set: &'a [Array2<f64>]) -> [Contestant<'a>; 2] {
    let arrays = set.iter().map(|a| std::array::from_fn(|i| std::array::from_fn(|j| a[[i, j]])));
    let matrices = set.iter().map(|a| SMatrix::<f64, N, N>::from_fn(|i, j| a[[i, j]]));
    [
        on_each((FIXED, pool), arrays.collect(), splitinv::fixed::inv::<f64, N>, |index, x| {
            let x = x?;
            check_inverse(&set[index], |i, j| x[i][j])
        }),
        on_each(
            (PEER_FIXED, pool),
            matrices.collect(),
            |a| a.try_inverse(),
            |index, x| {
                let x = x.ok_or_else(refused)?;
                check_inverse(&set[index], |i, j| x[(i, j)])
            },
        ),
    ]
}

struct Inputs {
    stack: Array3<f64>,
    general: Vec<Array2<f64>>,
    indefinite: Vec<Array2<f64>>,
    affine: Vec<Array2<f64>>,
    b: Array1<f64>,
}

impl Inputs {
    fn new(n: usize) -> Self {
        let stack: Array3<f64> = inputs::uniform((COUNT, n, n), 1);
        let general: Vec<_> = stack.outer_iter().map(|a| a.to_owned()).collect();
        let indefinite = general.iter().map(|a| {
            let mut a = inputs::mirror_upper(a);
            // Diagonal entries of both signs make it indefinite.
            a[[1, 1]] = a[[1, 1]].copysign(-a[[0, 0]]);
            a
        });
        let affine = general.iter().cloned().map(|mut a| {
            a.slice_mut(s![n - 1, ..]).fill(0.0);
            a[[n - 1, n - 1]] = 1.0;
            a
        });
        let (indefinite, affine) = (indefinite.collect(), affine.collect());
        Self { stack, general, indefinite, affine, b: inputs::uniform(n, 2) }
    }

    fn ours<'a>(&'a self, pool: &'a ThreadPool) -> Result<Vec<Contestant<'a>>> {
        let Self { stack, general, b, .. } = self;
        let inverses = |name, set: &'a [Array2<f64>]| {
            on_each(
                (name, pool),
                set.to_vec(),
                |a| splitinv::inv(a),
                |i, x| probe::inverse(&set[i], &x?),
            )
        };
        let dets = general.iter().map(|a| factor::lu(a)?.sln_det());
        let dets: Vec<_> = dets.collect::<std::result::Result<_, _>>()?;
        let check_det = move |i: usize, det: f64| {
            probe::same_determinant((det.signum(), det.abs().ln()), dets[i])
        };
        let check_dets = check_det.clone();
        let check_inverses = move |batch: &splitinv::Batch<f64>| {
            batch
                .iter()
                .zip(general)
                .try_for_each(|(x, a)| probe::inverse(a, &x.map_err(Clone::clone)?))
        };
        Ok(vec![
            inverses(INV, general),
            inverses(INDEFINITE, &self.indefinite),
            inverses(AFFINE, &self.affine),
            on_each(
                (SOLVE, pool),
                general.clone(),
                |a| splitinv::solve(a, b),
                |i, x| probe::solution(&general[i], &x?, b),
            ),
            on_each(
                (DET, pool),
                general.clone(),
                |a| splitinv::det(a),
                move |i, det| check_det(i, det?),
            ),
            on_each(
                (REPORT, pool),
                general.clone(),
                |a| splitinv::inv_with_report(a),
                |i, x| probe::inverse(&general[i], &x?.0),
            ),
            Contestant::in_pool(INV_BATCH, pool, || splitinv::inv_batch(stack), check_inverses),
            Contestant::in_pool(
                BATCH_REPORT,
                pool,
                || splitinv::inv_batch_with_reports(stack),
                check_inverses,
            ),
            Contestant::in_pool(
                DET_BATCH,
                pool,
                || splitinv::det_batch(stack),
                move |batch| {
                    (0..)
                        .zip(batch.iter())
                        .try_for_each(|(i, det)| check_dets(i, det.map_err(Clone::clone)?[()]))
                },
            ),
        ])
    }

    /// nalgebra's matrices on the heap. Both of its calls consume the matrix, so cloning it is timed.
    fn by_nalgebra<'a>(&'a self, pool: &'a ThreadPool) -> [Contestant<'a>; 2] {
        let (Self { general, b, .. }, n) = (self, self.b.len());
        let set: Vec<_> =
            general.iter().map(|a| DMatrix::from_fn(n, n, |i, j| a[[i, j]])).collect();
        let rhs = DVector::from_fn(n, |i, _| b[i]);
        [
            on_each(
                (PEER_INV, pool),
                set.clone(),
                |a| a.clone().try_inverse(),
                |index, x| {
                    let x = x.ok_or_else(refused)?;
                    check_inverse(&general[index], |i, j| x[(i, j)])
                },
            ),
            on_each(
                (PEER_SOLVE, pool),
                set,
                move |a| a.clone().lu().solve(&rhs),
                |index, x| {
                    probe::solution(
                        &general[index],
                        &ndarray::aview1(x.ok_or_else(refused)?.as_slice()),
                        b,
                    )
                },
            ),
        ]
    }
}
