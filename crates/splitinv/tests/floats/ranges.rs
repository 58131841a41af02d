//! Entries near the ends of the exponent range.

use splitinv::ndarray::{Array2, array};
use splitinv::{Error, Float, Method, Options};

use crate::plain::*;

for_each_float!(scaling_by_powers_of_two_is_exact, subnormal_pivots, inverses_out_of_range);

/// Every finite value of `T` is below 2 to this power.
fn top<T: Float>() -> i32 {
    if T::ROUNDOFF < 1e-10 { 1024 } else { 128 }
}

fn shifted<T: Float>(x: T, e: i32) -> T {
    narrow(widen(x) * 2f64.powi(e / 2) * 2f64.powi(e - e / 2))
}

fn scaling_by_powers_of_two_is_exact<T: Float>() {
    let far = top::<T>() - 30;
    for n in [2, 9, 40, 130] {
        let wave = |i: usize| [far, -far, 0][i % 3];
        let scalings: [&dyn Fn(usize, usize) -> i32; 5] =
            [&|_, _| far, &|_, _| -far, &|i, _| wave(i), &|_, j| wave(j), &|i, j| {
                (wave(i) + wave(j)) / 2
            }];
        for plain in [tame::<T>(n, 8), positive_definite(n)] {
            let expected = gauss_jordan(&plain).0;
            for (index, shift) in scalings.into_iter().enumerate() {
                let a = Array2::from_shape_fn((n, n), |(i, j)| shifted(plain[[i, j]], shift(i, j)));
                for method in [Method::Auto, Method::Skul, Method::Sqr] {
                    let x = Options::new().method(method).inv_with_report(&a);
                    let (x, report) =
                        x.unwrap_or_else(|error| panic!("{n}, {index}, {method:?}: {error}"));
                    let back =
                        Array2::from_shape_fn((n, n), |(i, j)| shifted(x[[i, j]], shift(j, i)));
                    assert!(report.scaled_condition < 1e4);
                    assert_close(&back, &expected, 10.0 * report.scaled_condition);
                }
            }
        }
    }
}

fn subnormal_pivots<T: Float>() {
    // The second pivot is subnormal, and the inverse reaches three quarters of the largest number.
    let e = top::<T>() - 1;
    let a = array![[1.0, 1.0], [1.0, 1.0 / 3.0]].mapv(|x| shifted(real::<T>(x), -e));
    let x = splitinv::inv(&a).unwrap().mapv(|x| shifted(x, -e));
    assert_close(&x, &array![[-0.5, 1.5], [1.5, -1.5]].mapv(real), 64.0);
    let b = a.column(0);
    assert_eq!(splitinv::solve(&a, &b).unwrap(), array![T::one(), T::zero()]);
    // Sums of these entries overflow, and the inverse is subnormal.
    let a = array![[1.0, 1.0], [1.0, -1.0]].mapv(real::<T>);
    let x = splitinv::inv(&a.mapv(|x| shifted(x, e))).unwrap();
    assert_eq!(x, a.mapv(|x| shifted(x, -e - 1)));
}

fn inverses_out_of_range<T: Float>() {
    for n in [1, 3, 80] {
        let a = tame::<T>(n, 2).mapv(|x| shifted(x, -top::<T>() - 8));
        assert_eq!(splitinv::inv(&a), Err(Error::Overflow));
        let (sign, ln) = splitinv::sln_det(&a).unwrap();
        assert!((sign.modulus() - 1.0).abs() < 1e-5 && ln.is_finite());
    }
}
