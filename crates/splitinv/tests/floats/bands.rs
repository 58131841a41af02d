//! Band matrices, as they are given and shuffled.

use splitinv::ndarray::{Array2, Axis, ShapeBuilder};
use splitinv::{
    Acceptance, Cause, Error, Float, Method, Options, Report, Structure, Triangle, Zero, norm1,
};

use crate::plain::*;

for_each_float!(
    general_bands,
    hermitian_bands,
    bands_as_diagonal_blocks,
    singular_bands_are_refused,
    a_decaying_inverse_has_no_subnormal_entries
);

const ORDER: usize = 270;

fn within<T: Float>(a: Array2<T>, lower: usize, upper: usize) -> Array2<T> {
    let is_inside = |i: usize, j: usize| i <= j + lower && j <= i + upper;
    Array2::from_shape_fn(a.dim(), |(i, j)| if is_inside(i, j) { a[[i, j]] } else { T::zero() })
}

/// A well-conditioned band that needs pivoting: its large entries lie next to the diagonal. The order is even.
fn band<T: Float>(n: usize, lower: usize, upper: usize) -> Array2<T> {
    let mut a = within(random(n, n, 1), lower, upper);
    (0..n).for_each(|i| a[[i, i ^ 1]] = real(2.0 + 2.0 * ((lower + upper) as f64).sqrt()));
    a
}

/// The symmetric Toeplitz matrix with these entries from the diagonal on.
fn stencil<T: Float>(n: usize, entries: &[f64]) -> Array2<T> {
    Array2::from_shape_fn((n, n), |(i, j)| real(*entries.get(i.abs_diff(j)).unwrap_or(&0.0)))
}

/// `a` with its rows and its columns in the random orders of two seeds.
fn shuffled<T: Float>(a: &Array2<T>, seeds: [u64; 2]) -> Array2<T> {
    let [rows, cols] = seeds.map(|seed| {
        let mut order: Vec<usize> = (0..a.nrows()).collect();
        fastrand::Rng::with_seed(seed).shuffle(&mut order);
        order
    });
    Array2::from_shape_fn(a.dim(), |(i, j)| a[[rows[i], cols[j]]])
}

fn widths(report: &Report) -> Option<(usize, usize)> {
    report.bandwidth.map(|band| (band.lower, band.upper))
}

/// Compares every function with the plain reference, and gives the inverse with its report.
#[track_caller]
fn assert_all_right<T: Float>(a: &Array2<T>) -> (Array2<T>, Report) {
    const UNITS: f64 = 200.0;
    let (n, expected) = (a.nrows(), gauss_jordan(a).0);
    let (x, report) = splitinv::inv_with_report(a).unwrap();
    assert!(report.bandwidth.is_some() && !report.refined && ratio(a, &x) < 1.0, "{report:?}");
    assert_close(&x, &expected, UNITS);
    assert_close(&splitinv::inv_into(a.clone()).unwrap(), &expected, UNITS);
    let mut by_columns = Array2::from_elem((n, n).f(), real::<T>(f64::NAN));
    splitinv::inv_to(a, &mut by_columns).unwrap();
    assert!(by_columns == x);
    by_columns.assign(a);
    assert!(splitinv::inv(&by_columns).unwrap() == x);

    let f = splitinv::factorize(a).unwrap();
    for width in [1, 3, 70] {
        let b = random::<T>(n, width, 2);
        let (solution, solved) = splitinv::solve_with_report(a, &b).unwrap();
        assert_eq!(solved.bandwidth, report.bandwidth);
        assert_close(&solution, &expected.dot(&b.mapv(widen)), UNITS);
        assert_close(&f.solve_h(&b).unwrap(), &adjoint(&expected).dot(&b.mapv(widen)), UNITS);
    }
    let kept = f.inv().unwrap();
    assert_close(&kept, &expected, UNITS);
    assert_eq!(kept == adjoint(&kept), a == adjoint(a));
    let as_row = |v: splitinv::ndarray::Array1<T>| v.insert_axis(Axis(0));
    assert_close(&as_row(f.inv_diagonal().unwrap()), &expected.diag().insert_axis(Axis(0)), UNITS);
    let places: Vec<_> = (0..n).map(|j| (n / 2, j)).collect();
    let middle = expected.row(n / 2).insert_axis(Axis(0));
    assert_close(&as_row(f.inv_entries(&places).unwrap()), &middle, UNITS);

    // The determinant itself may be out of range, so the reference is that of the dense factors.
    let (sign, ln) = Options::new().structure(Structure::General).sln_det(&a.mapv(widen)).unwrap();
    let (det, measured) = splitinv::det_with_report(a).unwrap();
    let error =
        (widen(det.sign) - sign).norm().max((det.ln - ln).abs() - 4.0 * f64::EPSILON * ln.abs());
    assert!(
        measured.bandwidth == report.bandwidth && error < n as f64 * 8.0 * T::ROUNDOFF,
        "{error:e}"
    );
    assert!(a != adjoint(a) || det.sign.imag().is_zero());
    (x, report)
}

fn general_bands<T: Float>() {
    for (lower, upper) in [(1, 1), (25, 2), (3, 20)] {
        let a = band::<T>(ORDER, lower, upper);
        let given = widths(&assert_all_right(&a).1).unwrap();
        assert!(given == (lower, upper) || given == (upper, lower), "{given:?}");
        let found = widths(&assert_all_right(&shuffled(&a, [1, 2])).1).unwrap();
        assert!(found.0 + found.1 <= lower + upper + 2, "{found:?}");
    }
    // The ordering folds a ring, which doubles its width.
    let mut periodic = band::<T>(ORDER, 1, 1);
    (periodic[[0, ORDER - 1]], periodic[[ORDER - 1, 0]]) = (real(0.5), real(-0.25));
    let (lower, upper) = widths(&assert_all_right(&periodic).1).unwrap();
    assert!(lower + upper <= 6);
}

fn hermitian_bands<T: Float>() {
    let (definite, mut indefinite) =
        [20.0; 2].map(|d| within(hermitian::<T>(ORDER, d), 9, 9)).into();
    (0..ORDER).for_each(|i| (indefinite[[i, i]], indefinite[[i, i ^ 1]]) = (T::zero(), real(20.0)));
    for (a, method) in [(definite, Method::Cholesky), (indefinite, Method::Lu)] {
        for a in [shuffled(&a, [3, 3]), a] {
            let (x, report) = assert_all_right(&a);
            assert_eq!(
                (report.method, widths(&report), report.retries.len()),
                (method, Some((9, 9)), 0)
            );
            let stated = Options::new().structure(Structure::Hermitian(Triangle::Lower));
            let (y, report) = stated.inv_with_report(&within(a.clone(), ORDER, 0)).unwrap();
            assert!(
                x == adjoint(&x)
                    && y == adjoint(&y)
                    && report.bandwidth.is_some()
                    && ratio(&a, &y) < 1.0
            );
        }
    }
}

fn bands_as_diagonal_blocks<T: Float>() {
    let (ends, noise) = ([256, 262, 520, 524], random::<T>(524, 524, 4));
    let block_of = |i: usize| ends.iter().position(|&end| i < end);
    let (general, definite) = (band::<T>(524, 4, 3), within(hermitian::<T>(524, 12.0), 4, 4));
    let coupled = Array2::from_shape_fn((524, 524), |(i, j)| match block_of(i).cmp(&block_of(j)) {
        std::cmp::Ordering::Equal => general[[i, j]],
        std::cmp::Ordering::Greater if (7 * i + j) % 31 == 0 => noise[[i, j]],
        _ => T::zero(),
    });
    let apart = Array2::from_shape_fn((524, 524), |(i, j)| {
        definite[[i, j]] * real(f64::from(block_of(i) == block_of(j)))
    });
    for (a, seeds) in [(coupled, [5, 6]), (apart, [5, 5])] {
        let (x, report) = assert_all_right(&shuffled(&a, seeds));
        let is_forced =
            Array2::from_shape_fn(a.dim(), |(i, j)| f64::from(block_of(i) < block_of(j)));
        let is_forced = shuffled(&is_forced, [seeds[1], seeds[0]]);
        assert!(
            report.blocks == 4
                && x.iter().zip(&is_forced).all(|(x, &forced)| forced == 0.0 || x.is_zero())
        );
    }
}

fn singular_bands_are_refused<T: Float>() {
    let mut semidefinite = stencil::<T>(ORDER, &[2.0, -1.0]);
    (semidefinite[[0, 0]], semidefinite[[ORDER - 1, ORDER - 1]]) = (T::one(), T::one());
    let mut repeated = band::<T>(ORDER, 6, 6);
    repeated[[100, 94]] = T::zero();
    let row = repeated.row(100).to_owned();
    repeated.row_mut(101).assign(&row);
    for a in [shuffled(&repeated, [1, 2]), semidefinite, repeated, stencil(3 * 90 + 2, &[1.0, 1.0])]
    {
        let b = Array2::zeros((a.nrows(), 1));
        for error in [
            splitinv::inv(&a).err(),
            splitinv::solve(&a, &b).err(),
            splitinv::inv_into(a.clone()).err(),
        ] {
            assert!(
                matches!(error, Some(Error::Singular { .. } | Error::IllConditioned { .. })),
                "{error:?}"
            );
        }
        assert!(splitinv::det(&a).unwrap().is_zero());
    }
}

fn a_decaying_inverse_has_no_subnormal_entries<T: Float>() {
    let (n, least) =
        (400, if T::ROUNDOFF < 1e-10 { f64::MIN_POSITIVE } else { f32::MIN_POSITIVE.into() });
    // The inverse falls below the least normal number within 150 steps, and the matrix needs no scaling.
    let definite = stencil::<T>(n, &[1.0, -least.powf(1.0 / 150.0) / 2.0]);
    let mut general = definite.clone();
    general[[0, 1]] = general[[0, 1]] * real(0.5);
    for a in [definite, general] {
        let x = splitinv::inv(&a).unwrap();
        let subnormal = x.iter().filter(|x| !x.is_zero() && x.modulus() < least).count();
        // Without flushing there are some in every row. Those of the last panel are left.
        assert!(subnormal < n / 2 && x[[0, n - 1]].is_zero() && ratio(&a, &x) < 1.0, "{subnormal}");
    }
}

#[test]
fn ill_conditioned_hermitian_bands_keep_a_small_residual() {
    // The recurrence would magnify the residual of the first, and symmetrizing does that to the second.
    for (shift, method, is_band) in [(0.0, Method::Cholesky, true), (1e-6, Method::Ldl, false)] {
        let a = stencil::<f64>(600, &[6.0 - shift, -4.0, 1.0]);
        let (x, report) = splitinv::inv_with_report(&a).unwrap();
        assert_eq!((report.method, report.bandwidth.is_some()), (method, is_band));
        assert!(
            is_band || report.retries.last().is_some_and(|retry| retry.cause == Cause::Residual)
        );
        let lenient = Options::new().acceptance(Acceptance::Unchecked);
        assert!(lenient.inv(&a).unwrap() == x);
        let kept =
            [Options::new(), lenient].map(|options| options.factorize(&a).unwrap().inv().unwrap());
        for x in [x, splitinv::inv_into(a.clone()).unwrap()].into_iter().chain(kept) {
            assert!(x == x.t() && ratio(&a, &x) < 0.1, "{}", ratio(&a, &x));
        }
    }
}

#[test]
fn the_recurrence_is_used_only_where_it_keeps_the_residual_small() {
    let definite = Options::new().structure(Structure::PositiveDefinite(Triangle::Upper));
    for [diagonal, first, second, third] in [[6.0, -4.0, 1.0, 0.0], [20.0, -15.0, 6.0, -1.0]] {
        for decades in 2..=7 {
            let a = stencil::<f64>(1000, &[diagonal + 0.1f64.powi(decades), first, second, third]);
            let x = definite.inv_into(a.clone()).unwrap();
            let residual = norm1(&(x.dot(&a) - Array2::<f64>::eye(1000)));
            // That of dense Cholesky is about 2.
            assert!(residual < 20.0 * f64::ROUNDOFF * norm1(&a) * norm1(&x), "{decades}");
        }
    }
}

#[test]
fn scaled_bands_and_entries_that_are_not_finite() {
    let (a, power) =
        (band::<f64>(ORDER, 5, 5), |k: usize| (((k * 37) % 801) as f64 - 400.0).exp2());
    let mut scaled =
        Array2::from_shape_fn(a.dim(), |(i, j)| a[[i, j]] * power(i) * power(j % 2).sqrt());
    let (x, report) = splitinv::inv_with_report(&scaled).unwrap();
    let unscaled =
        Array2::from_shape_fn(a.dim(), |(i, j)| x[[i, j]] * power(j) * power(i % 2).sqrt());
    assert!(report.bandwidth.is_some());
    assert_close(&unscaled, &gauss_jordan(&a).0, 1000.0);
    scaled[[200, 198]] = f64::NAN;
    assert_eq!(splitinv::inv(&scaled), Err(Error::NotFinite { argument: "a", row: 200, col: 198 }));
}

#[test]
fn no_band_is_used_where_none_is_narrow_or_the_settings_forbid_it() {
    let narrow = band::<f64>(ORDER, 3, 3);
    let mut arrow = narrow.clone();
    (0..ORDER - 4).for_each(|k| (arrow[[k, ORDER - 1]], arrow[[ORDER - 1, k]]) = (0.125, -0.25));
    for (options, a) in [
        (Options::new(), band(ORDER, 90, 90)),
        (Options::new(), band(100, 1, 1)),
        (Options::new(), arrow),
        (Options::new().structure(Structure::General), narrow.clone()),
        (Options::new().method(Method::Brsi), narrow),
    ] {
        let (x, report) = options.inv_with_report(&a).unwrap();
        assert!(report.bandwidth.is_none() && ratio(&a, &x) < 1.0);
    }
}

#[test]
fn a_band_gives_the_same_bits_on_any_pool() {
    let (n, b) = (700, random::<splitinv::Complex<f64>>(700, 100, 1));
    for a in [shuffled(&band(n, 60, 70), [1, 1]), within(hermitian(n, 99.0), 70, 70)] {
        let [first, others @ ..] = [1, 2, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                (splitinv::inv_with_report(&a).unwrap(), splitinv::solve(&a, &b).unwrap())
            })
        });
        assert!(first.0.1.bandwidth.is_some() && others.iter().all(|other| *other == first));
    }
}
