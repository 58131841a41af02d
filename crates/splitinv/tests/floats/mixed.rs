//! Solves from factors in single precision.

use splitinv::ndarray::{Array2, Axis, ShapeBuilder};
use splitinv::{Complex, Error, Float, Options, Precision};

use crate::plain::*;

/// Mixed precision at any order.
fn mixed() -> Options {
    Options::new().precision(Precision::Mixed)
}

fn is_as_accurate_as_full_precision<T: Float>() {
    for (n, nrhs) in [(37, 2), (150, 1), (150, 3)] {
        let (a, mut b) = (tame::<T>(n, 1), random::<T>(n, nrhs, 2));
        b.columns_mut().into_iter().skip(2).for_each(|mut column| column.fill(T::zero()));
        let expected = gauss_jordan(&a).0.dot(&b.mapv(widen));
        let mut by_columns = Array2::zeros(a.dim().f());
        by_columns.assign(&a);
        for a in [&a, &by_columns] {
            let (x, report) = mixed().solve_with_report(a, &b).unwrap();
            assert!(report.mixed_precision && report.retries.is_empty() && !report.refined, "{n}");
            assert_close(&x, &expected, 20.0);
            assert!(mixed().solve(a, &b).unwrap() == x && report.relative_error < 1e-14);
            let full =
                Options::new().precision(Precision::Full).solve_with_report(a, &b).unwrap().1;
            assert!(
                !full.mixed_precision && (0.3..3.0).contains(&(report.condition / full.condition))
            );
        }
    }
}

#[test]
fn real_and_complex_solutions_are_as_accurate_as_in_full_precision() {
    is_as_accurate_as_full_precision::<f64>();
    is_as_accurate_as_full_precision::<Complex<f64>>();
}

#[test]
fn entries_may_lie_outside_the_range_of_single_precision() {
    let (a, b) = (tame::<f64>(100, 1), random::<f64>(100, 2, 2));
    let (expected, power) =
        (mixed().solve(&a, &b).unwrap(), |i: usize| (9.0 * i as f64 - 450.0).exp2());
    let by_rows = |m: &Array2<f64>| Array2::from_shape_fn(m.dim(), |(i, j)| m[[i, j]] * power(i));
    let (x, report) = mixed().solve_with_report(&by_rows(&a), &(by_rows(&b) * power(0))).unwrap();
    assert!(report.mixed_precision);
    assert_close(&(x / power(0)), &expected.mapv(widen), 20.0);
    let (x, report) = mixed().solve_with_report(&by_rows(&a.t().to_owned()).t(), &b).unwrap();
    assert!(report.relative_error < 1e-12);
    assert_close(&by_rows(&x), &expected.mapv(widen), 1e4);
}

#[test]
fn small_entries_that_a_sparse_matrix_determines_are_not_lost() {
    let (mut a, mut b) = (random::<f64>(100, 100, 1) * 1e-60, random::<f64>(100, 1, 2));
    a.diag_mut().fill(1.5);
    assert!(mixed().solve_with_report(&a, &b).unwrap().1.mixed_precision);
    b.iter_mut().step_by(2).for_each(|b| *b *= 1e-40);
    let x = mixed().solve(&a, &b).unwrap();
    assert!(x.iter().zip(&b).all(|(x, b)| (1.5 * x / b - 1.0).abs() < 1e-14));
}

#[test]
fn an_ill_conditioned_system_gets_full_factors_and_a_singular_one_is_refused() {
    let (n, mut a) = (120, random::<f64>(120, 120, 1).mapv(|x| (9.0 * x).round()));
    let sum = &a.row(0) + &a.row(1);
    a.row_mut(n - 1).assign(&sum);
    for a in [a.t().to_owned(), a.clone()] {
        let error = mixed().solve(&a, &a.sum_axis(Axis(1))).unwrap_err();
        assert!(matches!(error, Error::Singular { .. } | Error::IllConditioned { .. }), "{error}");
    }
    a[[n - 1, 5]] += 1e-7;
    let b = a.sum_axis(Axis(1));
    let full = Options::new().precision(Precision::Full).solve_with_report(&a, &b);
    assert_eq!(mixed().solve_with_report(&a, &b), full);
    a[[3, 4]] = f64::INFINITY;
    assert_eq!(mixed().solve(&a, &b), Err(Error::NotFinite { argument: "a", row: 3, col: 4 }));
}

#[test]
fn the_default_takes_it_only_for_large_general_systems_with_few_right_hand_sides() {
    let is_mixed = |a: &Array2<f64>, nrhs| {
        splitinv::solve_with_report(a, &random(a.nrows(), nrhs, 2)).unwrap().1.mixed_precision
    };
    let a = random::<f64>(1100, 1100, 1);
    assert!(is_mixed(&a, 1) && is_mixed(&a, 3) && !is_mixed(&a, 4));
    assert!(!is_mixed(&random(300, 300, 1), 1) && !is_mixed(&positive_definite(1100), 1));
    assert!(!splitinv::det_with_report(&a).unwrap().1.mixed_precision);
    let (a, b) = (tame::<f32>(100, 1), random(100, 1, 2));
    assert!(!mixed().solve_with_report(&a, &b).unwrap().1.mixed_precision);
}

#[test]
fn a_large_solve_gives_the_same_bits_on_any_pool() {
    let (a, b) = (random::<f64>(1100, 1100, 1), random::<f64>(1100, 2, 2));
    for (a, precision) in
        [(a.view(), Precision::Auto), (a.t(), Precision::Auto), (a.view(), Precision::Full)]
    {
        let [first, others @ ..] = [1, 2, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| Options::new().precision(precision).solve_with_report(&a, &b).unwrap())
        });
        assert!(others.iter().all(|other| *other == first));
    }
}
