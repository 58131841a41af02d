//! An inverse that follows its matrix, and the Cholesky factor of kept factors.

use splitinv::ndarray::{Array1, Array2, Axis, array, s};
use splitinv::{Error, Float, Options, Structure, Triangle, UpdatableInverse};
use testkit::inputs;

use crate::plain::*;

for_each_float!(every_step_gives_the_inverse_of_the_new_matrix, kept_factors_hand_out_cholesky);

fn vector<T: Float>(n: usize, seed: u64) -> Array1<T> {
    random(n, 1, seed).remove_axis(Axis(1))
}

fn without<T: Float>(a: &Array2<T>, i: usize) -> Array2<T> {
    let others = Vec::from_iter((0..a.nrows()).filter(|&k| k != i));
    a.select(Axis(0), &others).select(Axis(1), &others)
}

#[track_caller]
fn assert_follows<T: Float>(f: &UpdatableInverse<T>, a: &Array2<T>) {
    let (b, (inverse, det)) = (random::<T>(a.nrows(), 2, 9), gauss_jordan(a));
    assert_close(&f.matrix(), &a.mapv(widen), 4.0);
    assert_close(&f.inverse(), &inverse, 100.0);
    assert_close(&f.solve(&b).unwrap(), &inverse.dot(&b.mapv(widen)), 100.0);
    let (sign, ln) = f.sln_det().unwrap();
    assert!(
        (widen(sign) * (ln - det.norm().ln()).exp() - det / det.norm()).norm() < 1e4 * T::ROUNDOFF
    );
}

fn every_step_gives_the_inverse_of_the_new_matrix<T: Float>() {
    for n in [1, 2, 5, 33, 70] {
        let (mut a, i) = (random::<T>(n, n, 1), n / 2);
        let large = real::<T>(3.0 + 3.0 * (n as f64).sqrt());
        a.diag_mut().fill(large);
        let mut f = UpdatableInverse::new(&a).unwrap();
        assert_follows(&f, &a);
        let mut line = vector::<T>(n, 2);
        line[i] = -large;
        a.row_mut(i).assign(&line);
        f.replace_row(i, &line).unwrap();
        assert_follows(&f, &a);
        line[i] = large + large;
        a.column_mut(i).assign(&line);
        f.replace_column(i, &line).unwrap();
        assert_follows(&f, &a);
        for rank in [0, 1, 3] {
            let (u, v) =
                (random::<T>(n, rank, 3), random::<T>(n, rank, 4).mapv(|x| x * real(0.25)));
            let (before, b) = (gauss_jordan(&a).1, vector::<T>(n, 5));
            a = &a + &product(&u, &adjoint(&v)).mapv(narrow::<T>);
            let (ratio, x) = (f.det_ratio(&u, &v).unwrap(), f.solve_updated(&u, &v, &b).unwrap());
            assert!(
                (widen(ratio) * (before / gauss_jordan(&a).1.norm())
                    / (gauss_jordan(&a).1 / gauss_jordan(&a).1.norm())
                    - 1.0)
                    .norm()
                    < 1e3 * T::ROUNDOFF
            );
            f.update(&u, &v).unwrap();
            assert_eq!(x, f.solve(&b).unwrap());
            assert_follows(&f, &a);
        }
        let mut grown = random::<T>(n + 1, n + 1, 6);
        grown.slice_mut(s![..n, ..n]).assign(&a);
        grown[[n, n]] = large;
        f.push(&grown.slice(s![..n, n]), &grown.slice(s![n, ..n]), large).unwrap();
        assert_follows(&f, &grown);
        f.delete(i).unwrap();
        assert_follows(&f, &without(&grown, i));
        assert_eq!(f.refreshes(), 0, "order {n}");
    }
}

#[test]
fn a_matrix_grows_from_nothing_and_shrinks_to_it() {
    let (mut f, none) = (UpdatableInverse::new(&Array2::zeros((0, 0))).unwrap(), Array1::zeros(0));
    assert_eq!(
        (f.det(), f.det_ratio(&none, &none), f.solve(&none)),
        (Ok(1.0), Ok(1.0), Ok(none.clone()))
    );
    assert!(matches!(f.push(&none, &none, 0.0), Err(Error::Singular { .. })));
    f.push(&none, &none, 4.0).unwrap();
    assert_eq!((f.inverse(), f.det()), (array![[0.25]].view(), Ok(4.0)));
    f.delete(0).unwrap();
    assert_eq!((f.order(), f.det(), f.refreshes()), (0, Ok(1.0), 0));
}

/// Every hundredth row is nearly a combination of the others, and the next step replaces it.
#[test]
fn five_thousand_steps_keep_the_residual_of_a_fresh_inverse() {
    let (n, mut rng) = (100, fastrand::Rng::with_seed(1));
    let (mut f, mut i) = (UpdatableInverse::new(&random::<f64>(n, n, 1)).unwrap(), 0);
    for step in 0..5000 {
        let mut row = vector::<f64>(n, step + 2);
        if step % 100 == 99 {
            let mut weights = vector::<f64>(n, step + 9000);
            weights[i] = 0.0;
            row = weights.dot(&f.matrix()) + row * 1e-8;
        }
        f.replace_row(i, &row).unwrap();
        let ratio = ratio(&f.matrix(), &f.inverse());
        assert!(ratio < 30.0, "step {step}: {ratio}");
        let (found, expected) = (f.sln_det().unwrap(), splitinv::sln_det(&f.matrix()).unwrap());
        let tolerance = if step % 100 == 99 { 1e-3 } else { 1e-7 };
        assert!(found.0 == expected.0 && (found.1 - expected.1).abs() < tolerance, "step {step}");
        if step % 100 != 99 {
            i = rng.usize(..n);
        }
    }
    assert!((50..500).contains(&f.refreshes()), "{} refreshes", f.refreshes());
}

/// A grounded network: a ring, from which further nodes hang by one line each. Without such a line the matrix is singular.
#[test]
fn outages_that_split_a_network_are_refused_and_change_nothing() {
    let (n, ring, mut rng) = (60, 20, fastrand::Rng::with_seed(2));
    let line = |k: usize| {
        let (mut u, other) =
            (Array1::zeros(n), if k < ring { (k + 1) % ring } else { rng.usize(..k) });
        (u[k], u[other]) = (1.0, -1.0);
        let admittance = 1.0 + 30.0 * rng.f64();
        (&u * -admittance, u)
    };
    let (lines, mut a) = (Vec::from_iter((0..n).map(line)), Array2::<f64>::zeros((n, n)));
    a[[0, 0]] = 1.0;
    for (u, v) in &lines {
        a -= &u.view().insert_axis(Axis(1)).dot(&v.view().insert_axis(Axis(0)));
    }
    let (mut f, b) = (UpdatableInverse::new(&a).unwrap(), vector::<f64>(n, 3));
    let before = (f.inverse().to_owned(), f.sln_det());
    for (k, (u, v)) in lines.iter().enumerate() {
        let (ratio, x) = (f.det_ratio(u, v).unwrap(), f.solve_updated(u, v, &b));
        if k < ring {
            assert!(ratio > 1e-3 && x.is_ok());
            continue;
        }
        assert!(ratio.abs() < 1e-13 && x.is_err(), "line {k}: {ratio}");
        assert!(matches!(
            f.update(u, v),
            Err(Error::Singular { .. } | Error::IllConditioned { .. })
        ));
    }
    assert_eq!(
        (f.matrix(), (f.inverse().to_owned(), f.sln_det()), f.refreshes()),
        (a.view(), before, 0)
    );
}

#[test]
fn every_refused_step_leaves_everything_as_it_was() {
    let a = array![[0.0, 2.0, 1.0], [3.0, 0.0, 0.0], [1.0, 1.0, 7.0]];
    let mut f = UpdatableInverse::new(&a).unwrap();
    let (before, short, bad) = (f.inverse().to_owned(), array![1.0], array![1.0, f64::NAN, 0.0]);
    let singular = [
        f.replace_row(0, &a.row(2)),
        f.replace_column(1, &a.column(0)),
        f.push(&a.column(1), &a.row(0), 2.0),
        f.delete(0),
    ];
    assert!(
        singular
            .iter()
            .all(|it| matches!(it, Err(Error::Singular { .. } | Error::IllConditioned { .. })))
    );
    let huge = array![1e200, 0.0, 0.0];
    assert_eq!(f.update(&huge, &huge), Err(Error::Overflow));
    assert!(matches!(f.replace_row(3, &huge), Err(Error::OutOfBounds { .. })));
    assert!(matches!(f.delete(3), Err(Error::OutOfBounds { .. })));
    assert!(matches!(f.replace_column(0, &short), Err(Error::ShapeMismatch { .. })));
    assert!(matches!(f.update(&a, &Array2::zeros((3, 2))), Err(Error::ShapeMismatch { .. })));
    assert!(matches!(f.push(&huge, &bad, 1.0), Err(Error::NotFinite { argument: "row", .. })));
    assert_eq!((f.matrix(), f.inverse(), f.refreshes()), (a.view(), before.view(), 0));
}

fn kept_factors_hand_out_cholesky<T: Float>() {
    let graded = |a: Array2<T>| {
        Array2::from_shape_fn(a.dim(), |(i, j)| a[[i, j]] * real(4f64.powi((i % 9 + j % 9) as i32)))
    };
    let band = inputs::band(positive_definite::<T>(300), 3, 3);
    let blocks =
        Array2::from_shape_fn(
            (300, 300),
            |(i, j)| if i / 7 == j / 7 { band[[i, j]] } else { T::zero() },
        );
    let others = [
        Array2::eye(3) + Array2::eye(3),
        inputs::shuffled_alike(&band),
        inputs::shuffled_alike(&blocks),
        band,
    ];
    for a in [0, 1, 2, 7, 45, 500].map(positive_definite::<T>).into_iter().chain(others).map(graded)
    {
        let found = splitinv::factorize(&a).unwrap().cholesky().unwrap().r();
        let expected = factor::cholesky(&a).unwrap().r().mapv(widen);
        for (found, expected) in
            found.axis_chunks_iter(Axis(1), 1).zip(expected.axis_chunks_iter(Axis(1), 1))
        {
            assert_close(&found, &expected, 30.0);
        }
    }
    let (mut upper, stated) =
        (positive_definite::<T>(9), Structure::PositiveDefinite(Triangle::Upper));
    let expected = factor::cholesky(&upper).unwrap().r().mapv(widen);
    upper[[5, 1]] = real(100.0);
    assert_close(
        &Options::new().structure(stated).factorize(&upper).unwrap().cholesky().unwrap().r(),
        &expected,
        30.0,
    );
    // The diagonal blocks of the last are positive definite.
    let mut coupled = positive_definite::<T>(8);
    coupled.slice_mut(s![4.., ..4]).fill(T::zero());
    for a in [upper, hermitian(9, 0.1), -Array2::eye(2), coupled] {
        assert!(matches!(
            splitinv::factorize(&a).unwrap().cholesky(),
            Err(Error::Unsupported { .. })
        ));
    }
}
