//! The checked inverse, by scalar and by structure.

use criterion::{BenchmarkId, Criterion, criterion_main};
use matcore::{Complex, Field};
use ndarray::Array2;
use testkit::inputs;

fn sweep<T: Field>(criterion: &mut Criterion, name: &str, input: fn(usize) -> Array2<T>) {
    let mut group = criterion.benchmark_group("inverse");
    for a in [16, 64, 256, 1024].map(input) {
        group.bench_function(BenchmarkId::new(name, a.nrows()), |run| {
            run.iter(|| splitinv::inv(&a).unwrap());
        });
    }
    group.finish();
}

fn inverse() {
    let criterion = &mut Criterion::default().sample_size(10).configure_from_args();
    sweep(criterion, "f64", inputs::general::<f64>);
    sweep(criterion, "f32", inputs::general::<f32>);
    sweep(criterion, "complex-f64", inputs::general::<Complex<f64>>);
    sweep(criterion, "positive-definite", inputs::positive_definite);
    sweep(criterion, "modulo-65521", inputs::residues::<65_521>);
}

criterion_main!(inverse);
