//! The documented bound on memory, on a pool with far more threads than the limit has room for.
//!
//! The allocator belongs to the process, so this is a program of its own, with one test.

use exactinv::{Error, Options};
use ndarray::Array2;
use testkit::allocator::Counting;

#[global_allocator]
static HEAP: Counting = Counting::new();

/// Checks a `job` whose matrix has order `n`, and whose answer has `width` columns.
fn check(
    name: &str,
    (n, width): (usize, usize),
    job: impl Fn(Options) -> Result<(), Error> + Sync,
) {
    let Err(Error::TooLarge { bytes, .. }) =
        job(Options::new().max_bytes(32 * (n * width) as u64 + 33))
    else {
        panic!("{name} was not refused")
    };
    let (answer, entries) = (bytes as usize, n * (n + width));
    for (threads, limit) in [(1, answer), (64, answer), (64, 40 << 20)] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let run = || pool.install(|| job(Options::new().max_bytes(limit as u64))).unwrap();
        let taken = HEAP.watch(run).1.peak as usize;
        let bound = 4 * answer + 32 * entries + limit.max((8 << 20) + 80 * entries);
        assert!(taken <= bound, "{name} on {threads} threads: {taken} of {bound}");
    }
}

#[test]
fn memory_stays_within_its_bound_on_any_pool() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut random = |shape| Array2::from_shape_simple_fn(shape, || rng.i64(-99..=99));
    let (a, small, b) = (random((300, 300)), random((140, 140)), random((300, 30)));
    // Lifting finds little of the determinant of a multiple, so this takes many primes.
    let multiple = &a * 6;
    check("det", (300, 0), |options| options.det(&multiple).map(drop));
    check("solve", (300, 30), |options| options.solve(&a, &b).map(drop));
    check("inv", (140, 140), |options| options.inv(&small).map(drop));
}
