//! Every radius against the exact answer in rational arithmetic.

use exactinv::{BigInt, BigRational, Quotient};
use fastrand::Rng;
use rayon::prelude::*;
use verinv::ndarray::{Array1, Array2, Axis, Ix2, ShapeBuilder, array, s};
use verinv::{Error, Verified};

/// x·2¹⁰⁷⁴, which is an integer.
fn integer(x: f64) -> BigInt {
    let x = BigRational::from_float(x).expect("a result is finite");
    (x.numer() << 1074) / x.denom()
}

fn ulp(x: f64) -> f64 {
    x.abs().min(f64::MAX.next_down()).next_up() - x.abs().min(f64::MAX.next_down())
}

fn largest<'a>(entries: impl IntoIterator<Item = &'a f64>) -> f64 {
    entries.into_iter().fold(0.0, |largest, x| x.abs().max(largest))
}

/// Requires the `exact` answer within each radius, and each radius to be as small as is promised.
#[track_caller]
fn assert_encloses(found: &Verified, exact: &Quotient<Ix2>, is_inverse: bool, case: &str) {
    let whole = largest(&found.x);
    for ((i, j), numerator) in exact.numerators.indexed_iter() {
        let (x, radius) = (found.x[[i, j]], found.radius[[i, j]]);
        let distance = integer(x) * &exact.denominator - (numerator << 1074u32);
        assert!(
            distance.magnitude() <= (integer(radius) * &exact.denominator).magnitude(),
            "{case}: ({i}, {j}) is not in {x:e} ± {radius:e}"
        );
        let top = if is_inverse { whole } else { largest(found.x.column(j)) };
        assert!(
            0.0 <= radius && (radius <= ulp(x) || radius * 2f64.powi(60) <= top),
            "{case}: ({i}, {j}) is {x:e} ± {radius:e}"
        );
    }
}

/// Judges an outcome, and says whether it is a result.
#[track_caller]
fn judge(
    found: Result<Verified, Error>,
    exact: Result<Quotient<Ix2>, Error>,
    is_inverse: bool,
    case: &str,
) -> bool {
    match (&found, exact) {
        (Ok(found), Ok(exact)) => assert_encloses(found, &exact, is_inverse, case),
        (Err(Error::Singular { .. }), Err(Error::Singular { .. })) => {}
        (Err(Error::Overflow), Ok(exact)) => {
            let limit = integer(f64::MAX) * &exact.denominator;
            assert!(
                exact.numerators.iter().any(|x| (x << 1074u32).magnitude() > limit.magnitude()),
                "{case} fits"
            );
        }
        (found, exact) => {
            panic!("{case}: {:?}, but exactly {:?}", found.as_ref().err(), exact.err())
        }
    }
    found.is_ok()
}

fn scaled(x: f64, e: i32) -> f64 {
    x * 2f64.powi(e / 3) * 2f64.powi(e / 3) * 2f64.powi(e - e / 3 * 2)
}

/// The product of two unit triangles of integers. Its determinant is 1, and its condition number up to about 1e80.
fn unimodular(n: usize, rng: &mut Rng) -> Array2<f64> {
    let limit = 1 << rng.i32(1..=22);
    let [lower, upper] = [(); 2].map(|()| {
        Array2::from_shape_fn((n, n), |(i, j)| {
            f64::from(if i > j { rng.i32(-limit..=limit) } else { i32::from(i == j) })
        })
    });
    lower.dot(&upper.t())
}

fn draw(rng: &mut Rng) -> Array2<f64> {
    let n = rng.usize(1..=8);
    let mut uniform =
        |rows, cols| Array2::from_shape_simple_fn((rows, cols), || 2.0 * rng.f64() - 1.0);
    let (full, thin) = (uniform(n, n), uniform(n, n / 2).dot(&uniform(n / 2, n)));
    let mut a = match rng.usize(..10) {
        0 => full,
        1 => thin + full * 10f64.powi(-rng.i32(0..20)),
        2 => full.mapv(|x| (2.0 * x).round()),
        3 => {
            full.mapv(|x| if rng.bool() { scaled(x, rng.i32(-200..200)) } else { 0.0 })
                + Array2::<f64>::eye(n)
        }
        4 => Array2::from_shape_fn((n, n), |(i, j)| {
            if i <= j { scaled(full[[i, j]], 20 * i32::from(i < j)) } else { 0.0 }
        }),
        5 => full.mapv(|x| 1.0 + (3.0 * x).round() * f64::EPSILON),
        6 => full.mapv(|x| scaled(x.signum(), 30 * rng.i32(0..3))),
        _ => unimodular(n, rng),
    };
    for axis in [Axis(0), Axis(1)] {
        let span = [0, 0, 30, 332][rng.usize(..4)];
        for mut line in a.axis_iter_mut(axis) {
            let e = rng.i32(-span..=span);
            line.mapv_inplace(|x| scaled(x, e));
        }
    }
    to_an_end(a, rng)
}

/// In half of the cases, moves the largest entry to near overflow, or to near the subnormal numbers.
fn to_an_end(a: Array2<f64>, rng: &mut Rng) -> Array2<f64> {
    let top = largest(&a).max(1e-300).log2().floor() as i32;
    let e = [top, top, 1023 - rng.i32(0..10), -1040 + rng.i32(0..200)][rng.usize(..4)];
    a.mapv(|x| scaled(x, e - top))
}

#[test]
fn the_exact_answer_is_inside_every_radius() {
    let cases =
        4000 * std::env::var("SWEEP_MULTIPLIER").map_or(1, |factor| factor.parse().unwrap());
    let outcomes = (0..cases).into_par_iter().map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let (a, case) = (draw(&mut rng), &format!("seed {seed}"));
        // The columns are random, zero, a column of the matrix, and random with entries of very unlike sizes.
        let mut b = Array2::from_shape_fn((a.nrows(), 4), |(_, j)| {
            scaled(rng.f64() - 0.5, j as i32 * rng.i32(-60..60))
        });
        b = to_an_end(b, &mut rng);
        b.column_mut(1).fill(0.0);
        b.column_mut(2).assign(&a.column(0));
        let is_solved = judge(verinv::solve(&a, &b), exactinv::solve(&a, &b), false, case);
        let inverse = verinv::inv(&a);
        let is_integer = a.iter().all(|x| x.fract() == 0.0 && x.abs() < 1e16);
        let condition = inverse.as_ref().map_or(0.0, |found| largest(&found.x) * largest(&a));
        let ends = inverse.as_ref().map_or([false; 2], |found| {
            [largest(&found.x) > 1e290, found.x.iter().any(|x| x.is_subnormal())]
        });
        let is_inverted = judge(inverse, exactinv::inv(&a), true, case);
        [is_solved, is_inverted, !is_inverted, is_integer && condition > 1e40, ends[0], ends[1]]
            .map(u64::from)
    });
    let counts = outcomes.reduce(|| [0; 6], |p, q| std::array::from_fn(|k| p[k] + q[k]));

    assert!(
        counts.iter().zip([2500, 2500, 200, 20, 50, 100]).all(|(&count, least)| count >= least),
        "{counts:?}"
    );
}

#[test]
fn ill_conditioned_classics_come_out_to_every_digit() {
    let hilbert = Array2::from_shape_fn((40, 40), |(i, j)| 1.0 / (i + j + 1) as f64);
    let mut pascal = Array2::ones((28, 28));
    (1..28).for_each(|i| {
        (1..28).for_each(|j| pascal[[i, j]] = pascal[[i - 1, j]] + pascal[[i, j - 1]])
    });
    let vandermonde = |node: fn(f64) -> f64| {
        Array2::from_shape_fn((30, 30), |(i, j)| node(i as f64).powi(j as i32))
    };
    let units = Array1::linspace(-100.0, 100.0, 20).mapv(|e| 10f64.powf(e));
    let general = testkit::inputs::general::<f64>(20);
    for (case, a) in [
        ("Hilbert", hilbert.clone()),
        ("Pascal", pascal),
        ("Vandermonde on 1 to 30", vandermonde(|i| i + 1.0)),
        ("Vandermonde on [0, 1]", vandermonde(|i| i / 29.0)),
        (
            "Vandermonde on Chebyshev's nodes",
            vandermonde(|i| ((i + 0.5) * std::f64::consts::PI / 30.0).cos()),
        ),
        ("units", &general * &units),
        ("units of a triangle", testkit::inputs::upper(20) * &units),
        ("units of Hilbert", &hilbert.slice(s![..20, ..20]) * &units),
        ("near overflow", &general * 1e308),
        ("near underflow", &general * 1e-306),
    ] {
        let (found, exact) = (verinv::inv(&a).unwrap(), exactinv::inv(&a).unwrap());
        assert_encloses(&found, &exact, true, case);
        for ((&x, &radius), numerator) in found.x.iter().zip(&found.radius).zip(&exact.numerators) {
            assert!(
                if *numerator == 0.into() { x == 0.0 } else { radius <= ulp(x) },
                "{case}: {x:e} ± {radius:e}"
            );
        }
    }
}

/// These orders take narrower digits, the blocked product and a second thread.
#[test]
fn large_systems_are_enclosed() {
    for (n, distance) in [(130, 1.0), (300, 1.0), (130, 1e-10), (130, 1e-16)] {
        let (a, b) = (
            testkit::inputs::nearly_repeated_row(n, distance),
            Array2::eye(n).slice_move(s![.., ..1]),
        );
        let exact = exactinv::solve(&a, &b).unwrap();
        assert_encloses(&verinv::solve(&a, &b).unwrap(), &exact, false, "solve");
        assert_encloses(&verinv::inv(&a).unwrap(), &exact, true, "inv");
    }
}

/// The inverse of this bidiagonal matrix grows by 2⁴⁰ with each row, and two exact products hide that from every scaling.
#[test]
fn a_condition_number_of_1e228_takes_its_steps() {
    let n = 20;
    let chain = Array2::from_shape_fn((n, n), |(i, j)| {
        f64::from(i == j) - 2f64.powi(40) * f64::from(i + 1 == j)
    });
    let mix = Array2::from_shape_fn((n, n), |(i, j)| f64::from(i >= j));
    let a = mix.dot(&chain).dot(&mix);
    let found = verinv::inv(&a).unwrap();
    assert!(largest(&found.x) > 1e228);
    assert_encloses(&found, &exactinv::inv(&a).unwrap(), true, "chain");
}

#[test]
fn a_plain_inverse_that_is_exactly_singular_is_overcome() {
    let a = array![[1.0, 1.0], [1.0 + f64::EPSILON, 1.0]];
    assert!(judge(verinv::inv(&a), exactinv::inv(&a), true, "order 2"));
}

#[test]
fn a_host_that_flushes_subnormal_numbers_gets_the_same_results() {
    let (a, b) = (array![[3e-310, 1e-309], [1.0, -7.0]], array![5e-324, 1e-312]);
    let (huge, expected) =
        (array![[1.7e308, 3e307], [-1e300, 1.1e308]], verinv::solve(&a, &b).unwrap());
    let job = || {
        testkit::flush::start_flushing();
        (verinv::solve(&a, &b).unwrap(), verinv::inv(&huge).unwrap())
    };
    let (solution, inverse) = std::thread::scope(|scope| scope.spawn(job).join().unwrap());
    assert_eq!(solution, expected);
    assert_encloses(&inverse, &exactinv::inv(&huge).unwrap(), true, "flushed");
}

#[test]
fn bad_input_is_refused_and_empty_input_is_not() {
    let mut singular = testkit::inputs::integers(200).mapv(|x| x as f64);
    let sum = &singular.row(0) + &singular.row(1);
    singular.row_mut(199).assign(&sum);
    for a in [singular, Array2::zeros((3, 3)), Array2::ones((3, 3))] {
        assert!(matches!(verinv::inv(&a), Err(Error::Singular { .. })));
        assert!(matches!(verinv::solve(&a, &a.slice(s![.., ..0])), Err(Error::Singular { .. })));
    }
    let one = array![[1.0]];
    assert_eq!(verinv::inv(&array![[1e-309]]), Err(Error::Overflow));
    assert!(matches!(verinv::inv(&array![[1.0, 2.0]]), Err(Error::NotSquare { .. })));
    assert!(matches!(
        verinv::inv(&array![[f64::NAN]]),
        Err(Error::NotFinite { argument: "a", .. })
    ));
    assert!(matches!(
        verinv::solve(&one, &array![f64::INFINITY]),
        Err(Error::NotFinite { argument: "b", .. })
    ));
    assert!(matches!(verinv::solve(&one, &array![1.0, 2.0]), Err(Error::ShapeMismatch { .. })));
    assert!(matches!(
        verinv::inv(&one.broadcast((1 << 30, 1 << 30)).unwrap()),
        Err(Error::OutOfMemory { .. })
    ));
    assert_eq!(verinv::inv(&Array2::zeros((0, 0))).unwrap().x.dim(), (0, 0));
    assert_eq!(verinv::solve(&one, &Array2::zeros((1, 0).f())).unwrap().radius.dim(), (1, 0));
    assert_eq!(
        verinv::inv(&array![[4.0, 2.0], [1.0, 1.0]]).unwrap().radius,
        Array2::<f64>::zeros((2, 2))
    );
}
