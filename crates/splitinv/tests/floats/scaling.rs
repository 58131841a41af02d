//! Matrices whose scaling magnifies errors that are small in the scaled inverse.

use splitinv::ndarray::{Array2, array};
use splitinv::{Complex, Error, Float, Inverse, Method, Options, Solve};

use crate::plain::*;

for_each_float!(one_small_row_and_column, blocks_that_each_need_their_own_scaling);

/// `core` in the corner of the identity.
fn embedded<T: Float>(core: &Array2<T>, order: usize) -> Array2<T> {
    let mut a = Array2::eye(order);
    a.slice_each_axis_mut(|_| (..core.nrows()).into()).assign(core);
    a
}

fn every_inverse<T: Float>(a: &Array2<T>) -> Vec<Result<Array2<T>, Error>> {
    let named = [Method::Brsi, Method::Rsi, Method::Skul, Method::Sqr];
    let mut all = named.map(|method| Options::new().method(method).inv(a)).to_vec();
    all.extend([a.inv(), splitinv::inv_into(a.clone()), a.solve(&Array2::eye(a.nrows()))]);
    all.extend([
        splitinv::factorize(a).and_then(|f| f.inv()),
        Options::new().rank_tolerance(0.0).pinv(a),
    ]);
    all
}

fn assert_inverts(a: &Array2<f64>, exact: &Array2<f64>, tolerance: f64) {
    for order in [3, 70] {
        for x in every_inverse(&embedded(a, order)) {
            assert_close(
                &x.unwrap(),
                &embedded(exact, order).mapv(Complex::from),
                tolerance / f64::ROUNDOFF,
            );
        }
    }
}

#[test]
fn a_zero_that_the_pattern_forces() {
    let a = array![[2e-40, 2e-20, 1e-20], [1e-20, 5.0, 0.0], [2e-20, 5.0, 0.0]];
    assert_inverts(&a, &array![[0.0, -1e20, 1e20], [0.0, 0.4, -0.2], [1e20, 1.2, -1.6]], 1e-14);
}

#[test]
fn a_zero_by_cancellation() {
    let t = 2f64.powi(-70);
    let a = array![[-3.0 * t * t, 5.0 * t, 2.0 * t], [3.0 * t, 1.0, -1.0], [-3.0 * t, -3.0, 3.0]];
    let times_42 = array![[0.0, 21.0 / t, 7.0 / t], [6.0 / t, 3.0, -3.0], [6.0 / t, 24.0, 18.0]];
    assert_inverts(&a, &(times_42 / 42.0), 1e-9);
}

/// Powers of two change no digit, so the inverse of the integers gives that of the scaled matrix. Its
/// zeros are found by rounding the adjugate.
fn one_small_row_and_column<T: Float>() {
    let (mut rng, small) =
        (fastrand::Rng::with_seed(4), if T::ROUNDOFF < 1e-10 { -66 } else { -26 });
    let (mut nonsingular, mut refused) = (0, 0);
    while nonsingular < 1500 {
        let n = rng.usize(3..=6);
        let mut entry = || if rng.u8(..10) < 3 { 0.0 } else { f64::from(rng.i32(-9..=9)) };
        let integers = Array2::from_shape_simple_fn((n, n), || Wide::new(entry(), 0.0));
        let Some((inverse, det)) = testkit::gauss_jordan(&integers) else { continue };
        if det.norm() < 0.5 {
            continue;
        }
        let (row, col) = (rng.usize(..n), rng.usize(..n));
        let factor = |i, j| 2f64.powi(small * (i32::from(i == row) + i32::from(j == col)));
        let a =
            Array2::from_shape_fn((n, n), |(i, j)| narrow::<T>(integers[[i, j]] * factor(i, j)));
        let exact =
            |(i, j): (usize, usize)| (inverse[[i, j]] * det).re.round() / det / factor(j, i);
        nonsingular += 1;
        let Ok((x, report)) = splitinv::inv_with_report(&a) else {
            refused += 1;
            continue;
        };
        assert!(report.relative_error < 0.01);
        assert_close(
            &x,
            &Array2::from_shape_fn((n, n), exact),
            100.0 + 10.0 * report.relative_error / T::ROUNDOFF,
        );
    }
    assert!(refused < 15, "{refused}");
}

/// A right-hand side that reaches one block only has zeros where the other's scaling magnifies most.
fn blocks_that_each_need_their_own_scaling<T: Float>() {
    let tiny = if T::ROUNDOFF < 1e-10 { 1e-100f64 } else { 1e-18 };
    let factors = [1.0, tiny, 1.0, tiny * tiny, 1.0, 1.0].map(real::<T>);
    let block = tame::<T>(2, 1);
    let a = Array2::from_shape_fn((6, 6), |(i, j)| {
        if i / 2 == j / 2 { block[[i % 2, j % 2]] * factors[j] } else { T::zero() }
    });
    let b = Array2::eye(6);
    for x in [a.solve(&b).unwrap(), splitinv::factorize(&a).unwrap().solve(&b).unwrap()] {
        let unscaled = Array2::from_shape_fn((6, 6), |(i, j)| x[[i, j]] * factors[i]);
        let inverse = gauss_jordan(&block).0;
        let exact = Array2::from_shape_fn((6, 6), |(i, j)| {
            inverse[[i % 2, j % 2]] * f64::from(i / 2 == j / 2)
        });
        assert_close(&unscaled, &exact, 30.0);
    }
}

/// The largest entries of each row and column lie in the first, which leaves the rest looking like zeros.
#[test]
fn a_zero_pivot_is_not_the_last_word() {
    let a = array![[1.0, 1.0, 1.0], [1.0, 1e-30, 0.0], [1.0, 0.0, 1e-30]];
    let exact = array![[0.0, 0.5, 0.5], [0.5, 5e29, -5e29], [0.5, -5e29, 5e29]];
    assert_close(&a.inv().unwrap(), &exact.mapv(Complex::from), 10.0);
    assert!((splitinv::det(&a).unwrap() / -2e-30 - 1.0f64).abs() < 1e-15);
}
