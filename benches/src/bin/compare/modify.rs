//! The job `modify`: changes to Cholesky's factor, against nalgebra's.

use std::time::{Duration, Instant};

use benches::race::Contestant;
use benches::{Result, probe};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Array2, Axis};
use testkit::inputs;

use crate::jobs::Job;
use crate::ratios::judged_row;
use crate::setup::{Peer, Setup};
use crate::small::refused;

/// A contestant that makes each `change` to a fresh copy of `start`. The copy is not timed. `r` gives the factor, which must
/// be that of `expected`.
fn changing<'a, F: Clone>(
    name: &str,
    (start, expected): (&'a F, &'a Array2<f64>),
    change: impl Fn(&mut F) -> Result + 'a,
    r: fn(&F) -> Array2<f64>,
) -> Contestant<'a> {
    Contestant::new(name, 1, move |turn| {
        let (mut time, mut f) = (Duration::ZERO, start.clone());
        for call in 0..turn.untimed + turn.timed {
            f.clone_from(start);
            let clock = Instant::now();
            change(&mut f)?;
            time += clock.elapsed() * u32::from(call >= turn.untimed);
        }
        let r = r(&f);
        probe::product(&r.t(), &r, expected).map(|()| time)
    })
}

pub(crate) fn rows(setup: &Setup, n: usize) -> Result {
    let (a, v): (_, &Array1<f64>) = (inputs::positive_definite(n), &inputs::uniform(n, 2));
    let (ours, w) = (&factor::cholesky(&a)?, &DVector::from_fn(n, |i, _| v[i]));
    let peer = &DMatrix::from_fn(n, n, |i, j| a[[i, j]]).cholesky().ok_or_else(refused)?;
    for removed in [None, Some(0), Some(n / 2)] {
        let (others, column) =
            (Vec::from_iter((0..n).filter(|&i| Some(i) != removed)), v.view().insert_axis(Axis(1)));
        let (label, expected) = match removed {
            None => ("update".into(), &a + &column.dot(&column.t())),
            Some(i) => {
                (format!("remove({i})"), a.select(Axis(0), &others).select(Axis(1), &others))
            }
        };
        let by_us = |f: &mut factor::Cholesky<f64>| {
            Ok(match removed {
                None => f.update(v),
                Some(i) => f.remove(i),
            }?)
        };
        let by_peer = |f: &mut nalgebra::Cholesky<f64, nalgebra::Dyn>| {
            match removed {
                None => f.rank_one_update(w, 1.0),
                Some(i) => *f = f.remove_column(i),
            }
            Ok(())
        };
        let mut contestants = vec![changing("ours", (ours, &expected), by_us, factor::Cholesky::r)];
        if Peer::Nalgebra.is_wanted(&setup.args) {
            contestants.push(changing("nalgebra", (peer, &expected), by_peer, |f| {
                let l = f.l();
                Array2::from_shape_fn(l.shape(), |(i, j)| l[(j, i)])
            }));
        }
        let (times, job) = (setup.race(contestants)?, Job::Modify);
        judged_row(
            (job, n, 1),
            &format!("nalgebra / {label}"),
            ["nalgebra", "ours"].map(|name| times.on(name, 1)),
            job.target(n, 1),
        );
    }
    Ok(())
}
