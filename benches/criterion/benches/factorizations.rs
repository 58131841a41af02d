//! LU and QR, with and without their inverse factors.

use criterion::{BenchmarkId, Criterion, criterion_main};
use testkit::inputs;

fn factorizations() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("factorizations");
    for a in [64, 256, 1024].map(inputs::general::<f64>) {
        let id = |name| BenchmarkId::new(name, a.nrows());
        group.bench_function(id("lu"), |run| run.iter(|| factor::lu(&a).unwrap()));
        group.bench_function(id("skul"), |run| run.iter(|| factor::skul(&a).unwrap()));
        group.bench_function(id("qr"), |run| run.iter(|| factor::qr(&a).unwrap().q()));
        group.bench_function(id("sqr"), |run| run.iter(|| factor::sqr(&a).unwrap().q()));
    }
    group.finish();
}

criterion_main!(factorizations);
