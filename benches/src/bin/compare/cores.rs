//! A model of the speed on many cores, from the tasks of a call as they are timed on one.

use benches::Result;
use benches::schedule::{Schedule, record};
use testkit::inputs;

use crate::jobs::Job;
use crate::setup::{Setup, with_one};
use crate::table::{Table, judge, time};

/// The rounds, unless `--rounds` is given. Each thread count keeps its fastest, since a pause of the machine lengthens
/// one task, and the model charges that to all threads.
const ROUNDS: usize = 3;

pub(crate) const TABLE: Table = Table {
    caption: "A model, not a measurement: the tasks for this many threads are timed on one, and then \
              scheduled. The speedup is the time on one thread over the modelled time.",
    columns: &[
        ("call", 21),
        ("n", 5),
        ("threads", 0),
        ("work", 8),
        ("critical path", 0),
        ("time", 8),
        ("speedup", 0),
        ("target", 0),
        ("verdict", 0),
    ],
};

pub(crate) fn rows(setup: &Setup, job: Job, n: usize) -> Result {
    let (a, definite) = (&inputs::general::<f64>(n), &inputs::positive_definite(n));
    let (b, counts) = (&inputs::uniform(n, 2), with_one(&setup.threads(job.threads())));
    let calls: [(_, &dyn Fn() -> std::result::Result<(), matcore::Error>); 3] = [
        ("inv", &|| splitinv::inv(a).map(drop)),
        ("solve", &|| splitinv::solve(a, b).map(drop)),
        ("positive definite inv", &|| splitinv::inv(definite).map(drop)),
    ];
    for (name, call) in calls {
        let mut best = vec![Schedule { time: f64::INFINITY, ..Schedule::default() }; counts.len()];
        for _ in 0..setup.args.rounds.unwrap_or(ROUNDS) {
            for (best, &threads) in best.iter_mut().zip(&counts) {
                let (outcome, schedule) = record(threads, call);

                outcome?;
                if schedule.time < best.time {
                    *best = schedule;
                }
            }
        }
        for (schedule, &threads) in best.iter().zip(&counts) {
            let head = [name.into(), n.to_string(), threads.to_string()];
            let times = [schedule.work, schedule.critical_path, schedule.time].map(Some).map(time);
            let target = job.target(n, threads).filter(|_| name == "inv");
            let judged = judge(Some(best[0].time / schedule.time), target);
            TABLE.row(head.into_iter().chain(times).chain(judged));
        }
    }
    Ok(())
}
