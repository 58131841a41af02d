//! The solve in mixed precision: what it gains, and what it costs where it is given up.

use benches::Result;
use splitinv::Precision;
use testkit::inputs;

use crate::by_openblas::ByOpenBlas;
use crate::jobs::Job;
use crate::ours::Ours;
use crate::ratios::judged_row;
use crate::setup::{Peer, Setup};
use crate::table::Target::AtMost;

const MIXED: &str = "default";
const FULL: &str = "full precision";

pub(crate) fn rows(setup: &Setup, n: usize) -> Result {
    let b = &inputs::uniform(n, 2);
    let matrices = [
        ("uniform", inputs::general(n), None),
        ("kernel", inputs::smoothing_kernel(n), Some(AtMost(1.2))),
        ("last pivot", inputs::nearly_repeated_row(n, 1e-7), Some(AtMost(1.7))),
    ];
    for threads in setup.threads(Job::Mixed.threads()) {
        let (pool, case) = (setup.pool(threads), (Job::Mixed, n, threads));
        for (name, a, target) in &matrices {
            let ours = |name, precision| Ours(name, pool).solve_in(precision, a, b);
            let mut contestants = vec![ours(MIXED, Precision::Auto), ours(FULL, Precision::Full)];
            let openblas = setup.openblas.as_ref().filter(|_| target.is_none());
            contestants
                .extend(openblas.map(|it| ByOpenBlas(it, pool).mixed_solve(a, b)).transpose()?);
            let times = setup.race(contestants)?;
            let time = |name| times.on(name, threads);
            judged_row(
                case,
                &format!("{name}: {MIXED} / {FULL}"),
                [time(MIXED), time(FULL)],
                *target,
            );
            if openblas.is_some() {
                judged_row(
                    case,
                    &format!("{name}: dsgesv / {MIXED}"),
                    [time(Peer::Openblas.name()), time(MIXED)],
                    None,
                );
            }
        }
    }
    Ok(())
}
