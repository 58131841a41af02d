//! The job `thin-sqr`: the checked SQR of a tall matrix with few columns, against nalgebra's QR with Q.

use benches::race::Contestant;
use benches::{Error, Result, probe};
use nalgebra::DMatrix;
use ndarray::Array2;
use testkit::inputs;

use crate::jobs::Job;
use crate::ratios::judged_row;
use crate::setup::{Peer, Setup};

const COLUMNS: usize = 8;
const OURS: &str = "splitinv::sqr";
const PEER: &str = "nalgebra QR";

/// Races both on a matrix with `m` rows.
pub(crate) fn rows(setup: &Setup, m: usize) -> Result {
    let (pool, a) = (setup.pool(1), &inputs::gaussian((m.max(COLUMNS), COLUMNS)));
    let given = DMatrix::from_fn(a.nrows(), COLUMNS, |i, j| a[[i, j]]);
    let array = |x: &DMatrix<f64>| Array2::from_shape_fn(x.shape(), |place| x[place]);
    let mut contestants =
        vec![Contestant::in_pool(OURS, pool, || splitinv::sqr(a), |(f, _)| check(a, &f.q, &f.r))];
    if Peer::Nalgebra.is_wanted(&setup.args) {
        let call = || -> Result<_> { Ok(given.clone().qr().unpack()) };
        contestants
            .push(Contestant::in_pool(PEER, pool, call, |(q, r)| check(a, &array(q), &array(r))));
    }
    let (times, job) = (setup.race(contestants)?, Job::ThinSqr);
    let label = format!("{PEER} / {OURS}, {COLUMNS} columns");
    judged_row((job, m, 1), &label, [PEER, OURS].map(|name| times.on(name, 1)), job.target(m, 1));
    Ok(())
}

/// Checks that QᵀQ = I, and that QR = A.
fn check(a: &Array2<f64>, q: &Array2<f64>, r: &Array2<f64>) -> Result {
    probe::inverse(&q.t().dot(q), &Array2::eye(COLUMNS))?;
    let is_close = (q.dot(r) - a).iter().all(|x| x.abs() < 1e-12);
    is_close.then_some(()).ok_or_else(|| Error::Wrong("Q·R is not A".into()))
}
