//! The triangular inverse, by each method.

use criterion::{BenchmarkId, Criterion, criterion_main};
use testkit::inputs;
use triinv::{Method, Options, Triangle};

fn triangular() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("triangular");
    let methods = [
        ("default", Options::new()),
        ("crit", Options::new().method(Method::Crit)),
        ("block-crit", Options::new().method(Method::BlockCrit)),
        ("combrit-2", Options::new().method(Method::Combrit).beta(2)),
        ("combrit-4", Options::new().method(Method::Combrit).beta(4)),
    ];
    for t in [64, 256, 1024].map(inputs::upper) {
        for (name, options) in &methods {
            group.bench_function(BenchmarkId::new(*name, t.nrows()), |run| {
                run.iter(|| options.inv(&t, Triangle::Upper).unwrap());
            });
        }
    }
    group.finish();
}

criterion_main!(triangular);
