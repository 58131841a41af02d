//! The refusal of matrices that are singular to working precision, and the condition numbers.

use factor::ndarray::{Array1, Array2, ArrayRef2, Axis, array, s};
use factor::{Complex, Error, Float, Form, Options, Pivoting};
use matcore::internal::{from_f64, negated, times_power_of_two};
use matcore::norm1;
use testkit::inputs;

fn integers<T: Float>(rng: &mut fastrand::Rng, rows: usize, cols: usize) -> Array2<T> {
    Array2::from_shape_simple_fn((rows, cols), || from_f64(rng.i32(-9..=9).into()))
}

/// The names of the calls that accept a square `a`.
fn accepting<T: Float>(a: &Array2<T>) -> Vec<&'static str> {
    let (n, b) = (a.nrows() - 1, Array1::from_elem(a.nrows(), T::one()));
    let (leading, first) =
        (a.view().split_at(Axis(0), n).0.split_at(Axis(1), n).0, a.view().split_at(Axis(1), n).0);
    let (column, row) = (a.column(n).split_at(Axis(0), n).0, a.row(n).split_at(Axis(0), n).0);
    let mut calls = vec![
        ("lu", factor::lu(a).is_ok_and(|f| f.inv().is_ok() || f.solve_t(&b).is_ok())),
        ("qr", factor::qr(a).is_ok_and(|f| f.inv().is_ok() || f.solve(&b).is_ok())),
        ("skul", factor::skul(a).is_ok()),
        ("sqr", factor::sqr(a).is_ok()),
        (
            "Skul::push",
            factor::skul(&leading).and_then(|mut f| f.push(&column, &row, a[[n, n]])).is_ok(),
        ),
        ("Sqr::push", factor::sqr(&first).and_then(|mut f| f.push(&a.column(n))).is_ok()),
    ];
    if a == a.t() {
        calls.extend([
            ("ldl", factor::ldl(a).is_ok_and(|f| f.inv().is_ok() || f.solve(&b).is_ok())),
            ("cholesky", factor::cholesky(a).is_ok_and(|f| f.inv().is_ok() || f.solve(&b).is_ok())),
            (
                "Cholesky::push",
                factor::cholesky(&leading).and_then(|mut f| f.push(&column, a[[n, n]])).is_ok(),
            ),
        ]);
    }
    calls.into_iter().filter(|call| call.1).map(|call| call.0).collect()
}

fn scaled<T: Float>(a: &ArrayRef2<T>, rows: &[i32], cols: &[i32]) -> Array2<T> {
    Array2::from_shape_fn(a.dim(), |(i, j)| times_power_of_two(a[[i, j]], rows[i] + cols[j]))
}

#[test]
fn no_exactly_singular_matrix_is_accepted() {
    fn cases<T: Float>() {
        let mut rng = fastrand::Rng::with_seed(1);
        for trial in 0..400 {
            let n = if trial % 20 == 0 { rng.usize(30..150) } else { rng.usize(2..12) };
            let (f, g) = (integers::<T>(&mut rng, n, n - 1), integers::<T>(&mut rng, n - 1, n));
            let [rows, cols] =
                [(); 2].map(|()| Vec::from_iter((0..n).map(|_| rng.i32(-20..20) * (trial % 2))));
            assert_eq!(
                accepting(&scaled(&testkit::product(&f, &g), &rows, &cols)),
                [""; 0],
                "{trial}"
            );
            assert_eq!(
                accepting(&scaled(&testkit::product(&f, &f.t()), &rows, &rows)),
                [""; 0],
                "{trial}"
            );
        }
        // The rounding errors of these have one sign.
        for n in [2, 3, 7, 49, 100, 300] {
            let laplacian = Array2::from_shape_fn((n, n), |(i, j)| {
                from_f64::<T>(f64::from(i == j) * n as f64 - 1.0)
            });
            assert_eq!(accepting(&laplacian), [""; 0], "{n}");
        }
    }
    cases::<f64>();
    cases::<f32>();
    assert_eq!(accepting(&array![[49.0, 49.0], [49.0, 49.0]]), [""; 0]);
    assert_eq!(accepting(&array![[2.0, 2.0], [2.0, 2.0]]), [""; 0]);
    assert_eq!(accepting(&array![[1.0, 1.0], [1.0, 1.0 + f64::EPSILON]]), [""; 0]);
}

#[test]
fn dependent_columns_of_a_tall_matrix_are_refused() {
    for m in [5, 200, 20_000] {
        let (start, duration) =
            (|i: usize| 1.7e9 + (i * 7919 % 86_400) as f64, |i: usize| (1 + i * 37 % 600) as f64);
        let times = Array2::from_shape_fn((m, 3), |(i, j)| {
            [start(i), start(i) + duration(i), duration(i)][j]
        });
        let dummies = Array2::from_shape_fn((m, 4), |(i, j)| f64::from(j == 0 || i % 3 + 1 == j));
        for a in [times, dummies] {
            let (first, last) = a.view().split_at(Axis(1), a.ncols() - 1);
            let mut stopped = Options::new().stop_after(a.ncols() - 1).sqr(&a).unwrap();
            let errors = [
                factor::sqr(&a).err(),
                Options::new().form(Form::Printed).sqr(&a).err(),
                factor::sqr(&first).unwrap().push(&last.column(0)).err(),
                stopped.advance(a.ncols()).err(),
            ];
            assert!(
                errors.iter().all(|it| matches!(it, Some(Error::RankDeficient { .. }))),
                "{m}: {errors:?}"
            );
            assert!(factor::qr(&a).unwrap().solve(&a.column(0)).is_err());
        }
    }
}

#[test]
fn units_cause_no_refusal_and_no_wrong_inverse() {
    let mut rng = fastrand::Rng::with_seed(2);
    for trial in 0..300 {
        let n = rng.usize(2..10);
        let general = integers::<f64>(&mut rng, n, n) + Array2::<f64>::eye(n) * 0.5;
        let [rows, cols] = [(); 2].map(|()| Vec::from_iter((0..n).map(|_| rng.i32(-200..200))));
        let check = |plain: &Array2<f64>, cols: &[i32], x: Result<Array2<f64>, Error>| {
            let exact =
                scaled(&testkit::gauss_jordan(plain).unwrap().0, &negated(cols), &negated(&rows));
            assert!(norm1(&(x.unwrap() - &exact)) <= 0.1 * norm1(&exact), "{trial}");
        };
        let a = scaled(&general, &rows, &cols);
        check(&general, &cols, factor::lu(&a).and_then(|f| f.inv()));
        check(&general, &cols, factor::qr(&a).and_then(|f| f.inv()));
        let skul = factor::skul(&a).unwrap();

        check(
            &general,
            &cols,
            Ok(skul.permutation().to_matrix::<f64>().dot(&skul.s().dot(&skul.k()))),
        );
        assert!(factor::sqr(&scaled(&general, &vec![0; n], &cols)).is_ok());

        let (definite, indefinite) =
            (general.dot(&general.t()), &general + &general.t() + Array2::<f64>::eye(n) * 0.25);
        check(
            &definite,
            &rows,
            factor::cholesky(&scaled(&definite, &rows, &rows)).and_then(|f| f.inv()),
        );
        check(
            &indefinite,
            &rows,
            factor::ldl(&scaled(&indefinite, &rows, &rows)).and_then(|f| f.inv()),
        );
    }
}

#[test]
fn a_stopped_skul_refuses_factors_that_the_units_have_spoiled() {
    let a = array![[1e20, 1.0, 3.0], [1e40, 1.0, 1.0], [7e40, 2.0, 1.0]];
    let is_right =
        |f: &factor::Skul<f64>| (f.l().diag().product().abs() / 9e40 - 1.0).abs() < 1e-10;
    let mut stopped = Options::new().stop_after(1).skul(&a).unwrap();
    assert!(
        is_right(&factor::skul(&a).unwrap()) && (stopped.advance(3).is_err() || is_right(&stopped))
    );
}

#[test]
fn ill_conditioned_matrices_that_leave_digits_are_accepted() {
    let hilbert = Array2::from_shape_fn((10, 10), |(i, j)| 1.0 / (i + j + 1) as f64);
    assert_eq!(accepting(&hilbert).len(), 9);
    let a = inputs::general::<f32>(600);
    assert!(factor::lu(&a).unwrap().inv().is_ok() && factor::skul(&a).is_ok());
}

#[test]
fn one_option_turns_the_check_off() {
    let (options, a, b) = (
        Options::new().check_condition(false),
        array![[1.0, 1.0], [1.0, 1.0 + f64::EPSILON]],
        array![1.0, 0.0],
    );
    let solutions = [
        options.lu(&a).unwrap().solve(&b),
        options.cholesky(&a).unwrap().solve(&b),
        options.ldl(&a).unwrap().solve(&b),
    ];
    for x in solutions.map(Result::unwrap) {
        assert!(x[0] > 1e15 && (x[0] / x[1] + 1.0).abs() < 1e-12);
    }
    let a = array![[1.0, 1.0], [1.0, 1.0 + 8.0 * f64::EPSILON]];
    assert!(
        accepting(&a).is_empty()
            && options.qr(&a).unwrap().inv().is_ok()
            && options.sqr(&a).is_ok()
    );
    let (one, corner) = (array![[1.0]], a[[1, 1]]);
    options.skul(&one).unwrap().push(&array![1.0], &array![1.0], corner).unwrap();
    options.cholesky(&one).unwrap().push(&array![1.0], corner).unwrap();
    options.sqr(&array![[1.0], [1.0]]).unwrap().push(&a.column(1)).unwrap();
    assert_eq!(
        options.lu(&array![[1.0, 1.0], [1.0, 1.0]]).err(),
        Some(Error::Singular { index: 1 })
    );
}

#[test]
fn growth_is_refused_unless_the_caller_has_turned_pivoting_off() {
    let wilkinson = Array2::from_shape_fn((120, 120), |(i, j)| match () {
        () if i == j || i == 119 => 1.0,
        () => -f64::from(i < j),
    });
    assert!(matches!(
        factor::skul(&wilkinson),
        Err(Error::Inaccurate { .. } | Error::IllConditioned { .. })
    ));
    let off = Options::new().pivoting(Pivoting::Off);
    assert!(off.skul(&array![[1e-10, 1.0], [1.0, 1.0]]).is_ok());
    assert!(off.skul(&array![[49.0, 49.0], [49.0, 49.0]]).is_err());
}

#[test]
fn each_factorization_estimates_its_condition_number() {
    fn cases<T: Float>(power: i32) {
        let (n, shift) = (20, |a: Array2<T>| a.mapv(|x| times_power_of_two(x, power)));
        let general = inputs::general::<T>(n);
        let adjoint = general.t().mapv(T::conjugate);
        let mut definite = testkit::product(&adjoint, &general);
        definite.diag_mut().mapv_inplace(|x| from_f64(x.modulus() + 1.0));
        let check = |a: &Array2<T>, found: Vec<Result<f64, Error>>| {
            let exact = 1.0 / (norm1(a) * norm1(&testkit::gauss_jordan(a).unwrap().0));
            for rcond in found.into_iter().map(Result::unwrap) {
                assert!(0.99 * exact < rcond && rcond < 3.0 * exact, "{rcond} for {exact}");
            }
        };
        let a = shift(general.clone());
        let (first, last) = a.view().split_at(Axis(1), n - 1);
        let [leading, column, row, corner] = [
            s![..n - 1, ..n - 1],
            s![..n - 1, n - 1..],
            s![n - 1.., ..n - 1],
            s![n - 1.., n - 1..],
        ];
        let (mut skul, mut sqr) =
            (factor::skul(&a.slice(leading)).unwrap(), factor::sqr(&first).unwrap());
        skul.push(&a.slice(column).column(0), &a.slice(row).row(0), a.slice(corner)[[0, 0]])
            .unwrap();
        sqr.push(&last.column(0)).unwrap();
        let (lu, qr) = (factor::lu(&a).unwrap(), factor::qr(&a).unwrap());
        let whole = [factor::skul(&a).unwrap().rcond(), factor::sqr(&a).unwrap().rcond()];
        check(
            &general,
            [lu.rcond(), qr.rcond(), skul.rcond(), sqr.rcond()].into_iter().chain(whole).collect(),
        );

        let h = shift(definite.clone());
        let mut grown = factor::cholesky(&h.slice(leading)).unwrap();
        grown.push(&h.slice(column).column(0), h.slice(corner)[[0, 0]]).unwrap();
        check(
            &definite,
            vec![
                factor::cholesky(&h).unwrap().rcond(),
                factor::ldl(&h).unwrap().rcond(),
                grown.rcond(),
            ],
        );
    }
    for power in [0, 900, -900] {
        cases::<f64>(power);
    }
    cases::<Complex<f64>>(0);
    assert_eq!(factor::ldl(&array![[1.0, 1.0], [1.0, 1.0]]).unwrap().rcond(), Ok(0.0));
    assert!(factor::lu(&array![[49.0, 49.0], [49.0, 49.0]]).unwrap().rcond().unwrap() < 1e-15);
    assert!(Options::new().stop_after(1).skul(&Array2::<f64>::eye(2)).unwrap().rcond().is_err());
}
