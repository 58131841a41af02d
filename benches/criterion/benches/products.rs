//! Pff with and without Strassen's scheme, Ptf and Pul.

use criterion::{BenchmarkId, Criterion, criterion_main};
use matcore::{Side, Triangle};
use strassen::{Options, Strassen};
use testkit::inputs;

fn products() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("products");
    let classical = Options::new().strassen(Strassen::Off);
    for n in [64, 256, 1024, 2048] {
        let (a, b, t) = (inputs::general::<f64>(n), inputs::uniform((n, n), 2), inputs::upper(n));
        let id = |name| BenchmarkId::new(name, n);
        group.bench_function(id("pff"), |run| run.iter(|| strassen::pff(&a, &b).unwrap()));
        group
            .bench_function(id("pff-classical"), |run| run.iter(|| classical.pff(&a, &b).unwrap()));
        group.bench_function(id("ptf"), |run| {
            run.iter(|| strassen::ptf(&t, &b, Triangle::Upper, Side::Left).unwrap());
        });
        group.bench_function(id("pul"), |run| run.iter(|| strassen::pul(&t, &t.t()).unwrap()));
    }
    group.finish();
}

criterion_main!(products);
