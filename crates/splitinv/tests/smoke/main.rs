//! Every kernel once through the public functions, for every scalar, at sizes that an emulator can afford.

mod lanes;
mod layers;

use splitinv::ndarray::{Array2, Array3, ArrayRef2, Axis};
use splitinv::{Complex, Field, Float, Fp, Method, Options, Real, Strassen, norm1};

fn product<T: Field>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Array2<T> {
    Array2::from_shape_fn((a.nrows(), b.ncols()), |(i, j)| {
        (0..a.ncols()).fold(T::zero(), |sum, p| sum + a[[i, p]] * b[[p, j]])
    })
}

fn random<T: Float>(shape: (usize, usize), seed: u64) -> Array2<T> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut part = || T::Real::from_f64(2.0 * rng.f64() - 1.0);
    Array2::from_shape_simple_fn(shape, || T::from_parts(part(), part()))
}

/// Requires LEFT·RIGHT = `expected`, by LAPACK's ratio.
#[track_caller]
fn assert_product<T: Float>(left: &ArrayRef2<T>, right: &ArrayRef2<T>, expected: &Array2<T>) {
    let unit = left.ncols() as f64 * norm1(left) * norm1(right) * T::ROUNDOFF;
    assert!(norm1(&(product(left, right) - expected)) < 5.0 * unit);
}

fn floats<T: Float>() {
    for n in [1, 7, 33, 150] {
        let general = random::<T>((n, n), 1);
        let indefinite = &general + &general.t().mapv(T::conjugate);
        let mut definite = indefinite.clone();
        definite.diag_mut().fill(T::one().times(T::Real::from_f64(3.0 * n as f64)));
        let upper =
            Array2::from_shape_fn(
                (n, n),
                |(i, j)| if i <= j { definite[[i, j]] } else { T::zero() },
            );
        let (identity, b) = (Array2::eye(n), random::<T>((n, 3), 2));
        for a in [general, indefinite, definite, upper] {
            for strassen in [Strassen::Auto, Strassen::Cutoff(24)] {
                let options = Options::new().strassen(strassen);
                let (x, report) = options.inv_with_report(&a.t()).unwrap();
                assert_product(&x, &a.t(), &identity);
                // A retry would hide a kernel that is wrong.
                assert!(report.retries.iter().all(|retry| retry.method == Method::Cholesky));
                assert_product(&a, &options.solve(&a, &b).unwrap(), &b);
            }
        }
    }
    let tall = random::<T>((60, 40), 3);
    assert_product(&splitinv::pinv(&tall).unwrap(), &tall, &Array2::eye(40));
    let low = product(&tall.view().split_at(Axis(1), 35).0, &random((35, 50), 4));
    assert_eq!(splitinv::pinv_any_rank(&low).unwrap().rank, 35);
    for n in 1..=8 {
        let stack: Array3<T> = random((21 * n, n), 5).into_shape_with_order((21, n, n)).unwrap();
        for (a, x) in stack.outer_iter().zip(splitinv::inv_batch(&stack).unwrap().iter()) {
            assert_product(&x.unwrap(), &a, &Array2::eye(n));
        }
    }
}

#[test]
fn real() {
    floats::<f32>();
    floats::<f64>();
}

#[test]
fn complex() {
    floats::<Complex<f32>>();
    floats::<Complex<f64>>();
}

#[test]
fn residues() {
    let mut rng = fastrand::Rng::with_seed(1);
    let a = Array2::from_shape_simple_fn((150, 150), || Fp::<2_147_483_647>::new(rng.u64(..)));
    let x = Options::new().strassen(Strassen::Cutoff(24)).inv(&a).unwrap();
    assert_eq!(product(&x, &a), Array2::eye(150));
}
