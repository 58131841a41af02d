use splitinv::ndarray::{Array2, array};
use splitinv::{Acceptance, Cause, Error, Float, Form, Method, Options, Report, Strassen, norm1};

use crate::plain::*;

for_each_float!(growth_is_met_by_sqr);

fn given_up(report: &Report) -> Vec<(Method, bool, Cause)> {
    report.retries.iter().map(|retry| (retry.method, retry.used_strassen, retry.cause)).collect()
}

fn growth_is_met_by_sqr<T: Float>() {
    for n in [30, 100, 300] {
        let a = growth::<T>(n);
        // A stated inversion keeps the small kernel out.
        let recursive = Options::new().strassen(Strassen::Off).inversion(triinv::Options::new());
        let (x, report) = recursive.inv_with_report(&a).unwrap();
        assert_eq!(given_up(&report), [(Method::Brsi, false, Cause::Residual)]);
        assert_eq!(report.method, Method::Sqr);
        // Row pivoting meets no growth here.
        let expected = gauss_jordan(&a).0;
        assert_close(&x, &expected, 300.0);
        assert_close(&splitinv::solve(&a, &Array2::eye(n)).unwrap(), &expected, 300.0);
    }
}

#[test]
fn all_three_attempts_in_order() {
    let a = growth::<f64>(120);
    let (x, report) = Options::new().strassen(Strassen::Cutoff(8)).inv_with_report(&a).unwrap();
    let expected = [(Method::Brsi, true, Cause::Residual), (Method::Brsi, false, Cause::Residual)];
    assert_eq!(given_up(&report), expected);
    assert!(report.method == Method::Sqr && !report.used_strassen && ratio(&a, &x) < 1.0);
}

/// Strassen's sums mix rows of the equilibrated inverse that differ in size by many digits, and
/// undoing the scaling makes one of the small rows the largest.
#[test]
fn strassen_is_given_up_where_it_costs_digits() {
    let n = 128;
    let mut a = random::<f64>(n, n, 1) / n as f64;
    a.indexed_iter_mut().for_each(|((i, j), x)| match j.wrapping_sub(i) {
        0 => *x = 1.0,
        1 => *x = -1.2,
        _ if j < i => *x *= 1e-14,
        _ => {}
    });
    a.column_mut(n - 2).mapv_inplace(|x| x * 1e-30);
    let (x, report) = Options::new().strassen(Strassen::Cutoff(8)).inv_with_report(&a).unwrap();
    assert_eq!(given_up(&report), [(Method::Brsi, true, Cause::Residual)]);
    assert!(report.method == Method::Brsi && !report.used_strassen && ratio(&a, &x) < 1.0);
}

#[test]
fn a_chosen_method_is_checked_but_never_swapped() {
    let a = growth::<f64>(100);
    for method in [Method::Brsi, Method::Rsi, Method::Skul] {
        let options = Options::new().method(method);
        assert!(matches!(options.inv(&a), Err(Error::Inaccurate { .. })), "{method:?}");
        let (x, report) = options.acceptance(Acceptance::Unchecked).inv_with_report(&a).unwrap();
        assert!(report.method == method && report.residual > 30.0 && ratio(&a, &x) > 30.0);
    }
    assert!(matches!(splitinv::inv_into(a), Err(Error::Inaccurate { .. })));
    let printed = Options::new().method(Method::Brsi).form(Form::Printed);
    assert!(matches!(printed.inv(&random::<f64>(400, 400, 1)), Err(Error::Inaccurate { .. })));
}

#[test]
fn a_second_scaling_rescues_what_the_first_leaves_singular() {
    let a = array![[1.0, 1e30, 2e30], [3.0, 1.0, 0.0], [5.0, 0.0, 1.0]];
    for a in [a.clone(), a.reversed_axes()] {
        let (x, report) = splitinv::inv_with_report(&a).unwrap();
        assert!(report.scaled_condition < 1e4, "{report:?}");
        assert!((x[[0, 0]] * (1.0 - 3e30 - 10e30) - 1.0f64).abs() < 1e-14);
    }
    let chain = array![[1.0, 1e20, 0.0], [0.0, 1.0, 1e20], [0.0, 0.0, 1.0]];
    let (x, report) = splitinv::inv_with_report(&chain).unwrap();
    assert_eq!(given_up(&report), [(Method::Triangular, false, Cause::Condition)]);
    assert_eq!(x.row(0), array![1.0, -1e20, 1e20 * 1e20]);
}

/// A banded triangle in shuffled order. The reference inverts it unshuffled, by substitution.
#[test]
fn refinement_recovers_what_the_zeros_determine() {
    let (mut refined, n) = (0, 48);
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut a = Array2::<f64>::zeros((n, n));
        for i in 0..n {
            a[[i, i]] = [1.0, -1.0][rng.usize(..2)];
            (i + 1..n.min(i + 3)).for_each(|j| a[[i, j]] = [1.25, -1.5, 1.75][rng.usize(..3)]);
        }
        let exact = gauss_jordan(&a).0.mapv(|z| z.re);
        let mut order: Vec<usize> = (0..n).collect();
        rng.shuffle(&mut order);
        let shuffled =
            |m: &Array2<f64>| Array2::from_shape_fn((n, n), |(i, j)| m[[order[i], order[j]]]);
        let x = splitinv::inv(&shuffled(&a)).unwrap();
        assert!(norm1(&(x - shuffled(&exact))) < 1e-14 * norm1(&exact));
        // Without its block triangular form, that takes refinement.
        let general = Options::new().structure(splitinv::Structure::General);
        let (x, report) = general.inv_with_report(&shuffled(&a)).unwrap();
        if report.refined {
            refined += 1;
            assert!(norm1(&(x - shuffled(&exact))) < 1e-14 * norm1(&exact));
        }
    }
    assert!(refined > 0);
}

/// Growth that is too mild to fail LAPACK's ratio still costs digits.
#[test]
fn a_chosen_method_errs_by_little_more_than_the_condition_number_explains() {
    let mut refined = 0;
    for (n, order) in (8..24).flat_map(|n| [(n, n), (n, 70)]) {
        let mut a = Array2::eye(order);
        a.slice_each_axis_mut(|_| (..n).into()).assign(&growth::<f64>(n));
        let exact = gauss_jordan(&a).0;
        let units = 30.0 * norm1(&a) * norm1(&exact);
        for method in [Method::Brsi, Method::Rsi, Method::Skul] {
            let Ok((x, report)) = Options::new().method(method).inv_with_report(&a) else {
                continue;
            };
            assert_eq!(report.method, method);
            assert_close(&x, &exact, units);
            refined += usize::from(report.refined);
        }
        splitinv::inv_into(a).iter().for_each(|x| assert_close(x, &exact, units));
    }
    assert!(refined > 0);
}

/// The backward error of a good solve grows with the order, and so must its limit.
#[test]
fn a_large_random_system_takes_no_retry() {
    let (a, b) = (random::<f64>(3000, 3000, 1), random::<f64>(3000, 1, 2));
    let (x, report) = splitinv::solve_with_report(&a, &b).unwrap();
    assert!(
        report.retries.is_empty() && !report.refined && report.method == Method::Lu,
        "{report:?}"
    );
    assert!(norm1(&(a.dot(&x) - b)) < 3000.0 * f64::ROUNDOFF * norm1(&a) * norm1(&x));
}

/// The small kernel pivots by rows, and so grows on the transposed matrix.
#[test]
fn growth_in_the_small_kernel_is_met_by_the_recursion() {
    let a = growth::<f64>(100);
    let (x, report) = splitinv::inv_with_report(&a.t()).unwrap();
    assert_eq!(given_up(&report), [(Method::GaussJordan, false, Cause::Residual)]);
    assert_eq!(report.method, Method::Brsi);
    assert_close(&x.t(), &gauss_jordan(&a).0, 300.0);
}

#[test]
fn a_sparse_matrix_does_without_strassen_from_the_start() {
    let n = 1100;
    let mut a = tame::<f64>(n, 1);
    a.indexed_iter_mut().filter(|((i, j), _)| (n + j - i) % n > 20).for_each(|(_, x)| *x = 0.0);
    let (x, report) = splitinv::inv_with_report(&a).unwrap();
    assert!(!report.used_strassen && report.retries.is_empty() && ratio(&a, &x) < 1.0);
}
