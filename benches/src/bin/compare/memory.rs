//! The heap memory of one inverse.

use benches::{Result, probe};
use rayon::ThreadPoolBuilder;
use testkit::inputs;

use crate::HEAP;
use crate::jobs::Job;
use crate::setup::Setup;
use crate::table::{Table, verdict};

const MIB: f64 = (1 << 20) as f64;

pub(crate) const TABLE: Table = Table {
    caption: "Heap memory of one f64 inverse on new threads, beyond its input and output.",
    columns: &[
        ("n", 5),
        ("threads", 0),
        ("allocations", 0),
        ("bytes left behind", 0),
        ("peak, MiB", 0),
        ("limit, MiB", 0),
        ("verdict", 0),
    ],
};

pub(crate) fn rows(setup: &Setup, job: Job, n: usize) -> Result {
    let a = inputs::general::<f64>(n);
    let matrix = (a.len() * size_of::<f64>()) as isize;
    for threads in setup.threads(job.threads()) {
        // New threads have no buffers from an earlier call. The broadcast waits until all are up.
        let pool = ThreadPoolBuilder::new().num_threads(threads).build()?;
        pool.broadcast(|_| ());
        let (inverse, usage) = pool.install(|| HEAP.watch(|| splitinv::inv(&a)));
        probe::inverse(&a, &inverse?)?;
        let peak = (usage.peak - matrix) as f64 / MIB;
        // The target is half a matrix plus 64 MiB.
        let limit = matrix as f64 / 2.0 / MIB + 64.0;
        let counts = [n, threads, usage.allocations].map(|count| count.to_string());
        TABLE.row(counts.into_iter().chain([
            (usage.live - matrix).to_string(),
            format!("{peak:.1}"),
            format!("{limit:.1}"),
            verdict(peak < limit),
        ]));
    }
    Ok(())
}
