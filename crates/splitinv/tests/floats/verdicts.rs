//! Matrices on which one call or another has given a wrong answer, or has refused one that it could give.

use matcore::internal::{from_f64, times_power_of_two};
use splitinv::ndarray::{Array1, Array2, Array3, Axis, array};
use splitinv::{Complex, Error, Float, Method, Options, Recognized, norm1};
use testkit::{flush, inputs};

type C = Complex<f64>;

fn stack_of<T: Float>(a: &Array2<T>) -> Array3<T> {
    a.clone().insert_axis(Axis(0))
}

#[test]
fn a_tiny_imaginary_part_of_a_symmetric_matrix_is_kept() {
    // The derivative of S⁻¹ along D is −S⁻¹·D·S⁻¹.
    for n in [2, 3, 4, 6, 8, 30, 100, 400, 700] {
        let (s, d) = (
            inputs::mirror_upper(&inputs::general::<f64>(n)) + Array2::<f64>::eye(n) * n as f64,
            Array2::eye(n),
        );
        let a = Array2::from_shape_fn((n, n), |at| C::new(s[at], 1e-20 * d[at]));
        let x = splitinv::inv(&s).unwrap();
        let (derivative, b) = (-x.dot(&d).dot(&x), Array2::from_elem((n, 1), C::from(1.0)));
        let check = |found: &Array2<C>, exact: &Array2<f64>| {
            assert!(norm1(&(found.mapv(|x| x.im * 1e20) - exact)) < 1e-11 * norm1(exact), "{n}");
        };
        let (inverse, report) = splitinv::inv_with_report(&a).unwrap();
        assert_eq!(report.structure, Recognized::General);
        let kept = splitinv::factorize(&a).unwrap();
        let batch = splitinv::inv_batch(&stack_of(&a)).unwrap().into_parts().0.remove_axis(Axis(0));
        [inverse, splitinv::inv_into(a.clone()).unwrap(), kept.inv().unwrap(), batch]
            .iter()
            .for_each(|x| check(x, &derivative));
        check(&splitinv::solve(&a, &b).unwrap(), &derivative.dot(&b.mapv(|b| b.re)));
        let of_logarithm = splitinv::sln_det(&a).unwrap().0.im * 1e20;
        assert!((of_logarithm / x.diag().sum() - 1.0).abs() < 1e-11, "{n}");
    }
    // A method for Hermitian matrices still takes an imaginary part for a rounding error.
    let noisy = array![[C::new(2.0, 1e-17), C::from(1.0)], [C::from(1.0), C::from(3.0)]];
    assert!(Options::new().method(Method::Cholesky).inv(&noisy).is_ok());
}

#[test]
fn the_small_entries_of_a_solution_are_right() {
    // The frequency response of a Butterworth filter in companion form is the reciprocal of its polynomial.
    for (n, corner) in
        (6..=14).flat_map(|n| [(n, 1000.0 * std::f64::consts::PI), (n, 1.0), (n, 3.0)])
    {
        let angle = |k: usize| std::f64::consts::PI * (2 * k + n + 1) as f64 / (2 * n) as f64;
        let poles = Vec::from_iter((0..n).map(|k| C::from_polar(corner, angle(k))));
        let mut polynomial = vec![C::from(1.0)];
        for pole in &poles {
            polynomial.push(C::ZERO);
            (1..polynomial.len())
                .rev()
                .for_each(|k| polynomial[k] = polynomial[k] - pole * polynomial[k - 1]);
        }
        for step in 0..60 {
            let s = C::new(0.0, corner * 10f64.powf(f64::from(step) / 20.0 - 1.0));
            let a = Array2::from_shape_fn((n, n), |(i, j)| {
                s * f64::from(i == j)
                    + if i == 0 { polynomial[j + 1].re } else { -f64::from(i == j + 1) }
            });
            let b = Array2::from_shape_fn((n, 1), |(i, _)| C::from(f64::from(i == 0)));
            let batch = splitinv::solve_batch(&stack_of(&a), &stack_of(&b)).unwrap().into_parts().0;
            let solutions = [
                splitinv::solve(&a, &b),
                splitinv::factorize(&a).and_then(|f| f.solve(&b)),
                Ok(batch.remove_axis(Axis(0))),
            ];
            for (call, x) in solutions.into_iter().enumerate() {
                let gain =
                    x.unwrap()[[n - 1, 0]] * poles.iter().map(|pole| s - pole).product::<C>();
                assert!((gain - 1.0).norm() < 1e-10, "order {n}, {s}, call {call}: {gain}");
            }
        }
    }
}

/// The covariance matrix of some measured variables and a full set of dummy variables, by plain sums.
fn covariance_with_dummies<T: Float>(rng: &mut fastrand::Rng) -> Array2<T> {
    let (samples, measured, levels) = (rng.usize(20..600), rng.usize(0..12), rng.usize(2..8));
    let mut data = Array2::from_shape_simple_fn((samples, measured + levels), || 50.0 * rng.f64());
    for (i, mut row) in data.outer_iter_mut().enumerate() {
        let level = if i < levels { i } else { rng.usize(..levels) };
        (0..levels).for_each(|k| row[measured + k] = f64::from(k == level));
    }
    let centred = (&data - &data.mean_axis(Axis(0)).unwrap()).mapv(from_f64::<T>);
    testkit::product(&centred.t(), &centred).mapv(|x| x * from_f64(1.0 / (samples - 1) as f64))
}

#[test]
fn a_covariance_matrix_with_a_full_set_of_dummy_variables_is_refused() {
    fn cases<T: Float>() {
        let (mut rng, mut accepted) = (fastrand::Rng::with_seed(1), [0; 5]);
        for _ in 0..1000 {
            let a = covariance_with_dummies::<T>(&mut rng);
            let calls = [
                splitinv::inv(&a).is_ok(),
                splitinv::solve(&a, &a.column(0)).is_ok(),
                splitinv::factorize(&a).is_ok(),
                factor::lu(&a).and_then(|f| f.inv()).is_ok(),
                factor::cholesky(&a).and_then(|f| f.inv()).is_ok(),
            ];
            accepted.iter_mut().zip(calls).for_each(|(count, is_ok)| *count += usize::from(is_ok));
        }
        assert!(accepted.iter().all(|&count| count <= 10), "{accepted:?}");
    }
    cases::<f64>();
    cases::<f32>();
    // All unknowns take part in what makes second differences ill conditioned.
    let differences =
        Array2::from_shape_fn((1600, 1600), |(i, j)| [2f32, -1.0, 0.0][i.abs_diff(j).min(2)]);
    assert!(splitinv::solve(&differences, &Array1::ones(1600)).is_ok());
    assert!(
        splitinv::inv(&Array2::from_shape_fn((10, 10), |(i, j)| 1.0 / (i + j + 1) as f64)).is_ok()
    );
}

#[test]
fn the_determinant_of_an_equicorrelation_matrix_is_within_a_tenth_or_refused() {
    fn cases<T: Float>() {
        let (mut results, mut faults) = (0, Vec::new());
        for (n, step) in
            [70, 200, 250, 300].into_iter().flat_map(|n| (0..40).map(move |step| (n, step)))
        {
            let rho =
                from_f64::<T>(1.0 - n as f64 * T::ROUNDOFF * 2f64.powf(f64::from(step) / 4.0));
            let a = Array2::from_shape_fn((n, n), |(i, j)| if i == j { T::one() } else { rho });
            let exact = (n - 1) as f64 * (1.0 - rho.modulus()).ln()
                + (1.0 + (n - 1) as f64 * rho.modulus()).ln();
            let general = Options::new().structure(splitinv::Structure::General);
            for (call, options) in [Options::new(), general].into_iter().enumerate() {
                let reported = options.det_with_report(&a).map(|(det, _)| (det.sign, det.ln));
                let found =
                    [options.sln_det(&a), reported, options.factorize(&a).map(|f| f.sln_det())];
                for (k, (sign, ln)) in
                    found.into_iter().enumerate().filter_map(|(k, it)| Some((k, it.ok()?)))
                {
                    results += 1;
                    let error = (sign.real().into() * (ln - exact).exp() - 1.0).abs();
                    if error.is_nan() || error > 0.1 {
                        faults.push((n, step, call, k, (error * 100.0) as i32));
                    }
                }
            }
        }
        assert!(results > 400 && faults.is_empty(), "{results} {faults:?}");
    }
    cases::<f64>();
    cases::<f32>();
}

#[test]
fn a_small_matrix_that_is_nearly_singular_has_the_determinant_of_its_entries() {
    // The Jacobian of a robot's stretched arm.
    let (angles, links) = ([0.3, 0.3, 1.0], [0.45, 0.38, 0.12]);
    let tail = |f: fn(f64) -> f64, j: usize| (j..3).map(|k| links[k] * f(angles[k])).sum::<f64>();
    let jacobian =
        Array2::from_shape_fn((3, 3), |(i, j)| [-tail(f64::sin, j), tail(f64::cos, j), 1.0][i]);
    assert!(splitinv::det(&jacobian).unwrap().abs() < 1e-14);

    // A unit lower triangle times an upper one, both with small integers, and one unit in the last place added to a corner.
    fn cases<T: Float>() {
        let mut rng = fastrand::Rng::with_seed(3);
        for n in [2, 3, 4, 5, 8, 9, 20, 64] {
            let mut entry = |is_inside: bool| {
                from_f64::<T>(if is_inside && rng.usize(..n) < 3 {
                    rng.i32(-1..=1).into()
                } else {
                    0.0
                })
            };
            let mut lower = Array2::from_shape_fn((n, n), |(i, j)| entry(i > j));
            let mut upper = Array2::from_shape_fn((n, n), |(i, j)| entry(i < j));
            lower.diag_mut().fill(T::one());
            upper.diag_mut().fill(from_f64(3.0));
            lower.row_mut(n - 1).fill(T::one());
            upper.column_mut(n - 1).fill(T::one());
            upper[[n - 1, n - 1]] = T::zero();
            let mut a = testkit::product(&lower, &upper);
            assert_eq!(splitinv::det(&a), Ok(T::zero()));
            let change = times_power_of_two(2.0 * T::ROUNDOFF, (n - 1).ilog2() as i32);
            a[[n - 1, n - 1]] = a[[n - 1, n - 1]] + from_f64(change);
            let exact = 3f64.powi(n as i32 - 1) * change;
            let (det, report) = splitinv::det_with_report(&a).unwrap();
            let error = (det.value.unwrap() - from_f64(exact)).modulus() / exact;
            assert!(
                error <= report.relative_error && report.relative_error < 1e-2,
                "{n}: {error} {report:?}"
            );
            assert!(
                report.condition * T::ROUNDOFF > 0.1 && report.scaled_condition * T::ROUNDOFF > 0.1
            );
            assert_eq!(splitinv::det(&a).ok(), det.value);
            assert_eq!(
                splitinv::det_batch(&stack_of(&a)).unwrap().into_parts().0[0],
                det.value.unwrap()
            );
        }
    }
    cases::<f64>();
    cases::<f32>();
    cases::<C>();
}

#[test]
fn the_estimate_of_a_subnormal_determinant_includes_its_rounding() {
    for power in -1068..-1020 {
        let a = array![[1.1f64, 0.3], [0.7, 1.3]];
        let exact = splitinv::det(&a).unwrap();
        let scaled = Array2::from_shape_fn((2, 2), |(i, j)| {
            times_power_of_two(a[[i, j]], [-600, power + 600][i])
        });
        let (det, report) = splitinv::det_with_report(&scaled).unwrap();
        let error = (times_power_of_two(det.value.unwrap(), -power) / exact - 1.0).abs();
        assert!(
            error <= report.relative_error + f64::EPSILON && report.relative_error < error + 1e-14,
            "{power}"
        );
    }
}

#[test]
fn a_tridiagonal_matrix_with_columns_over_the_whole_range_is_inverted() {
    for (n, decades) in [2, 3, 5, 10, 30, 100, 300, 700]
        .into_iter()
        .flat_map(|n| [(n, 220.0), (n, -220.0), (n, 300.0)])
    {
        let plain = Array2::from_shape_fn((n, n), |(i, j)| [4.0, 1.0, 0.0][i.abs_diff(j).min(2)]);
        let units = Array1::linspace(decades, -decades, n).mapv(|e: f64| 10f64.powf(e));
        let (a, x) = (&plain * &units, splitinv::inv(&plain).unwrap());
        let exact = &x / &units.view().insert_axis(Axis(1));
        let found = splitinv::inv(&a).unwrap_or_else(|error| panic!("{n} {decades}: {error}"));
        assert!(norm1(&(found - &exact)) < 1e-13 * norm1(&exact), "{n} {decades}");
        let solution = splitinv::solve(&a, &Array2::ones((n, 1)))
            .unwrap_or_else(|error| panic!("{n} {decades}: {error}"));
        let expected = exact.dot(&Array2::ones((n, 1)));
        assert!(norm1(&(solution - &expected)) < 1e-13 * norm1(&expected), "{n} {decades}");
        assert!(
            (splitinv::sln_det(&a).unwrap().1 - splitinv::sln_det(&plain).unwrap().1).abs() < 1e-9
        );
    }
}

#[test]
fn a_solution_may_decay_to_zero() {
    let a = array![[3.0, 1.0], [0.5, 3.0]];
    let (f, mut y) = (splitinv::factorize(&a).unwrap(), array![1.0, -1.0]);
    for _ in 0..1200 {
        let (x, report) = splitinv::solve_with_report(&a, &y).unwrap();
        let raised = |v: &Array1<f64>| v.mapv(|x| times_power_of_two(x, 1000)).insert_axis(Axis(1));
        let exact = splitinv::solve(&a, &raised(&y)).unwrap();
        assert!(
            norm1(&(raised(&x) - &exact))
                <= 2.0 * report.relative_error * norm1(&exact) + 1e-15 * norm1(&exact)
        );
        y = f.solve(&y).unwrap();
    }
    assert_eq!(y, array![0.0, 0.0]);
}

#[test]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn a_host_that_flushes_subnormal_numbers_gets_the_same_results_and_keeps_its_mode() {
    let results = |a: &Array2<f32>, b: &Array1<f32>| {
        let bits =
            |x: Result<Vec<f32>, Error>| x.map(|x| Vec::from_iter(x.into_iter().map(f32::to_bits)));
        let all = |x: Array2<f32>| Vec::from_iter(x);
        let kept = splitinv::factorize(a);
        let f = || kept.as_ref().map_err(Error::clone);
        let sides = b.clone().insert_axis(Axis(0));
        [
            splitinv::inv(a).map(all),
            splitinv::inv_with_report(a).map(|(x, _)| all(x)),
            splitinv::inv_into(a.clone()).map(all),
            splitinv::inv_batch(&stack_of(a)).map(|it| Vec::from_iter(it.into_parts().0)),
            splitinv::solve(a, b).map(Vec::from_iter),
            splitinv::solve_batch(&stack_of(a), &sides).map(|it| Vec::from_iter(it.into_parts().0)),
            splitinv::sln_det(a).map(|(sign, ln)| vec![sign, ln as f32]),
            splitinv::lstsq_any_rank(a, b).map(|it| it.x.to_vec()),
            splitinv::pinv(a).map(all),
            splitinv::skul(a).map(|(f, _)| all(f.k)),
            f().and_then(|f| f.solve(b)).map(Vec::from_iter),
            f().and_then(|f| f.inv_diagonal()).map(Vec::from_iter),
            factor::lu(a).and_then(|f| f.inv()).map(all),
            splitinv::triinv::inv(a, splitinv::Triangle::Upper).map(all),
        ]
        .map(bits)
    };
    let flushing = rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .start_handler(|_| flush::start_flushing())
        .build()
        .unwrap();
    for n in [2, 3, 6, 20, 400] {
        let plain = inputs::general::<f32>(n) / n as f32 + Array2::<f32>::eye(n) * 2.0;
        for (of_a, of_b) in [(125, 0), (-20, -135), (-127, -127)] {
            let (a, b) = (
                plain.mapv(|x| times_power_of_two(x, of_a)),
                Array1::from_elem(n, times_power_of_two(1.5, of_b)),
            );
            let found = flushing.install(|| (results(&a, &b), flush::is_flushing()));
            for (call, (found, expected)) in found.0.iter().zip(results(&a, &b)).enumerate() {
                assert!(
                    found.is_err() && call >= 12 || *found == expected,
                    "order {n}, 2^{of_a}, call {call}"
                );
            }
            assert!(found.1);
        }
    }
    assert_eq!(flushing.broadcast(|_| flush::is_flushing()), [true; 2]);
}

#[test]
fn a_refusal_points_to_least_squares() {
    for a in [
        array![[1.0, 2.0], [2.0, 4.0]],
        array![[49.0, 49.0], [49.0, 49.0 + 1e-14]],
        array![[1.0], [2.0]],
    ] {
        assert!(
            splitinv::solve(&a, &array![1.0, 1.0])
                .unwrap_err()
                .to_string()
                .contains("lstsq_any_rank")
        );
    }
}
