//! LU in cache, and the functions for hot loops.

use splitinv::ndarray::{Array1, Array2, ShapeBuilder, array, s};
use splitinv::{Error, Float, Fp, Options, Path, Structure, Triangle, norm1};

use crate::plain::*;

for_each_float!(
    any_number_of_columns_is_solved_alike,
    reports_above_order_64_have_the_true_errors,
    a_refused_call_changes_nothing,
    forced_zeros_of_a_solution_are_exact,
    growth_beside_a_weak_block_is_noticed
);

fn any_number_of_columns_is_solved_alike<T: Float>() {
    for (n, width) in [(3, 700), (5, 1), (9, 13), (17, 700), (50, 40), (130, 3)] {
        for a in [tame::<T>(n, 1), positive_definite(n)] {
            let b = random::<T>(n, width, 2);
            let (x, report) = splitinv::solve_with_report(&a, &b).unwrap();
            assert_eq!(report.path, if n <= 4 { Path::Adjugate } else { Path::SmallLu }, "{n}");
            let residual = norm1(&(product(&a, &x) - b.mapv(widen)));
            assert!(residual < 30.0 * T::ROUNDOFF * norm1(&a) * norm1(&x), "{n}");
            assert_eq!(splitinv::solve(&a, &b.column(width - 1)).unwrap(), x.column(width - 1));

            let (f, mut by_columns) =
                (splitinv::factorize(&a).unwrap(), Array2::zeros(b.raw_dim().f()));
            by_columns.assign(&b);
            f.solve_in_place(&mut by_columns).unwrap();
            assert!(by_columns == f.solve(&b).unwrap() && (n <= 4 || by_columns == x), "{n}");
        }
    }
}

fn reports_above_order_64_have_the_true_errors<T: Float>() {
    let (a, b) =
        (tame::<T>(90, 1) * random::<T>(90, 1, 2).mapv(|x| x + real(1.1)), random::<T>(90, 2, 3));
    let (inverse, det) = gauss_jordan(&a);
    let (x, of_solution) = splitinv::solve_with_report(&a, &b).unwrap();
    let (found, of_det) = splitinv::det_with_report(&a).unwrap();
    assert!(
        x == splitinv::solve(&a, &b).unwrap()
            && Ok((found.sign, found.ln)) == splitinv::sln_det(&a)
    );
    // Only single precision is far less accurate than the reference.
    if T::ROUNDOFF > 1e-10 {
        assert_close(
            &x,
            &inverse.dot(&b.mapv(widen)),
            2.0 * of_solution.relative_error / T::ROUNDOFF,
        );
        assert!((found.ln - det.norm().ln()).abs() < of_det.relative_error, "{of_det:?}");
    }
    for report in [of_solution, of_det] {
        assert!(
            report.path == Path::SmallLu && report.relative_error < 1000.0 * T::ROUNDOFF,
            "{report:?}"
        );
        assert!(
            (0.99..3.0).contains(&(norm1(&a) * norm1(&inverse) / report.condition)),
            "{report:?}"
        );
    }
}

fn a_refused_call_changes_nothing<T: Float>() {
    let (a, b) = (tame::<T>(12, 1), random::<T>(12, 300, 2));
    let mut f = splitinv::factorize(&tame(12, 2)).unwrap();
    let stale = f.inv().unwrap();
    f.refactor(&a).unwrap();
    let expected = (f.solve(&b), f.det(), f.inv());
    assert!(expected.0 == splitinv::solve(&a, &b) && expected.2 != Ok(stale));

    let mut singular = tame::<T>(12, 3);
    let first = singular.row(0).to_owned();
    singular.row_mut(11).assign(&first);
    for bad in [
        singular,
        Array2::from_elem((12, 12), real(f64::NAN)),
        Array2::ones((5, 5)),
        Array2::eye(4).slice_move(s![1.., ..]),
    ] {
        assert_eq!(f.refactor(&bad).err(), splitinv::factorize(&bad).err());
        assert_eq!((f.solve(&b), f.det(), f.inv()), expected);
    }
    let mut spoiled = b.clone();
    spoiled[[7, 299]] = real(f64::INFINITY);
    let before = spoiled.clone();
    assert_eq!(
        f.solve_in_place(&mut spoiled),
        Err(Error::NotFinite { argument: "b", row: 7, col: 299 })
    );
    assert!(spoiled == before && f.solve_in_place(&mut Array1::zeros(3)).is_err());

    // The settings stay, whichever path takes the matrix.
    let stated = Options::new().structure(Structure::Triangular(Triangle::Lower));
    let mut f = stated.factorize(&positive_definite(12)).unwrap();
    for a in [
        positive_definite::<T>(12).mapv(|x| x * real(1e-30)),
        positive_definite(500),
        Array2::eye(0),
        positive_definite(7),
    ] {
        let mut x = random::<T>(a.nrows(), 2, 8);
        let expected = stated.factorize(&a).unwrap().solve(&x).unwrap();
        f.refactor(&a).and_then(|()| f.solve_in_place(&mut x)).unwrap();
        assert!(x == expected && f.order() == a.nrows());
    }
}

/// The first unknowns depend only on equations whose right-hand sides are zero. Other rows have the larger entries in their columns.
fn forced_zeros_of_a_solution_are_exact<T: Float>() {
    for n in [6, 20, 40, 100] {
        let (mut a, mut b) = (tame::<T>(n, 1), random::<T>(n, 30, 2));
        a.slice_mut(s![..n / 2, n / 2..]).fill(T::zero());
        a.slice_mut(s![..n / 2, ..n / 2]).assign(&random(n / 2, n / 2, 3));
        a.slice_mut(s![n / 2.., n / 2..]).assign(&tame(n - n / 2, 4));
        (0..n / 2).for_each(|j| a[[n / 2 + j, j]] = real(9.0));
        b.slice_mut(s![..n / 2, 29]).fill(T::zero());
        for x in [splitinv::solve(&a, &b), splitinv::factorize(&a).unwrap().solve(&b)] {
            assert!(x.unwrap().slice(s![..n / 2, 29]).iter().all(T::is_zero), "{n}");
        }
    }
}

/// The weak block dominates the solution for a random probe, whose residual would then hide the growth in the other.
fn growth_beside_a_weak_block_is_noticed<T: Float>() {
    let (n, weak) = (22, T::ROUNDOFF.powf(0.4));
    let noise = random::<T>(n, n, 1).mapv(|x| x * real(1e-3));
    let mut a = Array2::from_shape_fn((n, n), |(i, j)| match (i < 20, j < 20) {
        (true, true) if j == 19 => T::one() + noise[[i, j]],
        (true, true) => real(if i == j { 1.0 } else { -0.9 * f64::from(i > j) }),
        (false, false) => T::one(),
        _ => T::zero(),
    });
    a[[21, 21]] = real(1.0 + weak);
    // With these columns of equal sums, scaling the rows changes no pivot.
    (0..20).for_each(|i| a[[i, 20]] = real(30.0));
    let mut b = random::<T>(n, 1, 2);
    b.slice_mut(s![20.., ..]).fill(T::zero());
    let x = splitinv::solve(&a, &b).unwrap();
    assert!(norm1(&(product(&a, &x) - b.mapv(widen))) < 30.0 * T::ROUNDOFF * norm1(&a) * norm1(&x));
}

/// Beside the norm of the matrix, the growth in its small last column does not show.
#[test]
fn growth_in_a_small_column_is_noticed() {
    for (n, power) in (12..30).flat_map(|n| (6..20).map(move |power| (n, power))) {
        let size = f64::from(power).exp2();
        let a = Array2::from_shape_fn((n, n), |(i, j)| {
            if j == n - 1 { 1.0 / size } else { f64::from(i == j) - f64::from(i > j) }
        });
        let mut z = Array1::from_shape_fn(n, |i| 1.0 + (1.0 + i as f64).sin() / 2.0);
        let f = splitinv::factorize(&a).unwrap();
        let transposed = f.solve_t(&a.t().dot(&z)).unwrap() / &z;
        z[n - 1] *= size;
        let plain = f.solve(&a.dot(&z)).unwrap() / &z;
        assert!(transposed.iter().chain(&plain).all(|x| (x - 1.0).abs() < 1e-12), "{n}, {power}");
    }
}

#[test]
fn prime_fields_are_refactored_too() {
    let (a, mut x) = (array![[1, 2], [3, 4]].mapv(Fp::<7>::new), array![5, 4].mapv(Fp::new));
    let mut f = splitinv::factorize(&Array2::eye(2)).unwrap();
    f.refactor(&a).and_then(|()| f.solve_in_place(&mut x)).unwrap();
    assert_eq!(x, array![1, 2].mapv(Fp::new));
}
