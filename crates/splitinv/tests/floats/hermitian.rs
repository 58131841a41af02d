//! Hermitian matrices that are not definite, or not quite Hermitian.

use std::f64::consts::LN_2;

use splitinv::ndarray::{Array2, Array3, ArrayRef2, Axis, array, s};
use splitinv::{
    Cause, Error, Float, Method, Options, Recognized, Strassen, Structure, Triangle, Zero, norm1,
};

use crate::plain::*;

for_each_float!(
    indefinite_matrices,
    rounding_is_forgiven_and_no_more,
    blocks_keep_both_symmetry_and_zeros,
    stacks_stay_hermitian
);

#[track_caller]
fn assert_hermitian_inverse<T: Float>(a: &ArrayRef2<T>, x: &ArrayRef2<T>) {
    assert_eq!(x.to_owned(), adjoint(x));
    assert!(ratio(a, x) < 10.0, "{}", ratio(a, x));
}

/// Every function that gives the inverse, a solution or the determinant.
fn check<T: Float>(options: &Options, a: &Array2<T>) {
    let (n, expected) = (a.nrows(), gauss_jordan(a).0);
    let (x, report) = options.inv_with_report(a).unwrap();
    let units = 30.0 * report.condition;
    assert_close(&x, &expected, units);
    let f = options.factorize(a).unwrap();
    for x in [x, options.inv_into(a.clone()).unwrap(), f.inv().unwrap()] {
        assert_hermitian_inverse(a, &x);
    }
    let b = random::<T>(n, 3, 1);
    assert_close(&options.solve(a, &b).unwrap(), &expected.dot(&b.mapv(widen)), units);
    assert_close(&f.solve_t(&b).unwrap(), &expected.t().dot(&b.mapv(widen)), units);
    let (sign, ln) = options.sln_det(a).unwrap();
    // A power of two keeps the reference in range.
    let unit = (ln / n as f64 / LN_2).round();
    let det = gauss_jordan(&a.mapv(|x| x * real((-unit).exp2()))).1;
    let expected_ln = det.norm().ln() + n as f64 * unit * LN_2;
    let error = (widen(sign) - det / det.norm()).norm() + (ln - expected_ln).abs();
    assert!(error < (units + 30.0 * n as f64) * T::ROUNDOFF);
}

/// `a` with each entry below the diagonal moved by up to `units`·ε.
fn moved<T: Float>(a: &Array2<T>, units: f64) -> Array2<T> {
    let factor = |i: usize, j: usize| 1.0 + units * T::ROUNDOFF * [-1.0, 1.0, 0.0][(i + j) % 3];
    Array2::from_shape_fn(a.dim(), |(i, j)| {
        a[[i, j]] * real(if i > j { factor(i, j) } else { 1.0 })
    })
}

fn indefinite_matrices<T: Float>() {
    for n in [3, 6, 33, 150] {
        for diagonal in [0.0, 0.25, -0.25] {
            let a = hermitian::<T>(n, diagonal);
            let reports = [
                splitinv::inv_with_report(&a).unwrap().1,
                splitinv::solve_with_report(&a, &random(n, n, 1)).unwrap().1,
            ];
            // Single precision may find the largest matrix too ill-conditioned for LU in cache.
            let is_general =
                n == 150 && T::ROUNDOFF > 1e-10 && reports[1].path == splitinv::Path::General;
            let of_solve = if is_general { Method::Ldl } else { method_of_solve(n, Method::Ldl) };
            let methods = [method_at(n, 64, Method::Ldl), of_solve];
            for (report, method) in reports.into_iter().zip(methods) {
                assert_eq!((report.method, report.structure), (method, Recognized::Hermitian));
                let causes: Vec<Cause> = report.retries.iter().map(|retry| retry.cause).collect();
                assert_eq!(
                    causes,
                    Vec::from_iter((diagonal > 0.0).then_some(Cause::NotPositiveDefinite))
                );
            }
            check(&Options::new(), &a);
            check(&Options::new().strassen(Strassen::Cutoff(40)), &a);
            assert_hermitian_inverse(&a, &Options::new().method(Method::Ldl).inv(&a).unwrap());
            let stated = Options::new().structure(Structure::PositiveDefinite(Triangle::Upper));
            for options in [stated, Options::new().method(Method::Cholesky)] {
                assert!(matches!(options.inv(&a), Err(Error::NotPositiveDefinite { .. })));
            }
        }
    }
    let named = Options::new().method(Method::Ldl).inv(&tame::<T>(5, 1));
    assert!(matches!(named, Err(Error::WrongStructure { expected: "Hermitian", .. })));
}

fn rounding_is_forgiven_and_no_more<T: Float>() {
    for n in [4, 31, 100, 300] {
        for (a, method) in
            [(positive_definite::<T>(n), Method::Cholesky), (hermitian(n, -0.5), Method::Ldl)]
        {
            let near = moved(&a, 4.0);
            let report = splitinv::inv_with_report(&near).unwrap().1;
            let method = method_at(n, 64, method);
            assert_eq!((report.method, report.structure), (method, Recognized::NearlyHermitian));
            if n < 300 {
                check(&Options::new(), &near);
            }
            // One entry decides, however small it is beside the others.
            let mut far = a.clone();
            (far[[n - 1, n / 2]], far[[n / 2, n - 1]]) =
                (real(1e-12), real(1e-12 * (1.0 + 16.0 * T::ROUNDOFF)));
            assert_eq!(splitinv::inv_with_report(&far).unwrap().1.structure, Recognized::General);
        }
    }
}

fn blocks_keep_both_symmetry_and_zeros<T: Float>() {
    for n in [6, 40, 280] {
        let options = Options::new().strassen(Strassen::Cutoff(n / 8));
        // Even lines meet only even lines.
        for (mut a, method) in
            [(positive_definite::<T>(n), Method::Cholesky), (hermitian(n, -0.5), Method::Ldl)]
        {
            a.indexed_iter_mut()
                .filter(|((i, j), _)| (i + j) % 2 == 1)
                .for_each(|(_, x)| *x = T::zero());
            let (x, report) = options.inv_with_report(&a).unwrap();
            assert_eq!((report.method, report.blocks), (method, 2));
            assert!(x.iter().zip(&a).all(|(x, a)| x.is_zero() == a.is_zero()));
            check(&options, &a);
        }
        // The inverse of [[H, B], [Bᴴ, 0]] with a square B is [[0, B⁻ᴴ], [B⁻¹, −B⁻¹·H·B⁻ᴴ]].
        let (mut a, b) = (hermitian::<T>(n, 0.5), tame::<T>(n / 2, 2));
        a.slice_mut(s![..n / 2, n / 2..]).assign(&b);
        a.slice_mut(s![n / 2.., ..n / 2]).assign(&adjoint(&b));
        a.slice_mut(s![n / 2.., n / 2..]).fill(T::zero());
        let (x, report) = options.inv_with_report(&a).unwrap();
        assert_eq!((report.structure, report.blocks), (Recognized::Hermitian, 2));
        assert!(x.slice(s![..n / 2, ..n / 2]).iter().all(Zero::is_zero));
        check(&options, &a);
    }
}

fn stacks_stay_hermitian<T: Float>() {
    for n in [2, 3, 4, 7, 8, 9] {
        let mut stack = Array3::<T>::zeros((200, n, n));
        for (seed, mut member) in (0..).zip(stack.outer_iter_mut()) {
            let b = random::<T>(n, n, seed);
            let mut a = &b + &adjoint(&b);
            a.diag_mut().fill(real([0.0, 0.5, -0.5, 8.0][seed as usize % 4]));
            if seed % 3 == 0 {
                a.slice_mut(s![n - n / 2.., n - n / 2..]).fill(T::zero());
            }
            member.assign(&moved(&a, if seed % 5 < 2 { 2.0 } else { 0.0 }));
        }
        let batch = splitinv::inv_batch_with_reports(&stack).unwrap();
        for (index, (a, x)) in stack.outer_iter().zip(batch.iter()).enumerate() {
            let Ok(x) = x else {
                // One of so many members may be singular to working precision by chance.
                let wide = a.mapv(widen);
                let condition = norm1(&wide) * norm1(&testkit::gauss_jordan(&wide).unwrap().0);
                assert!(32.0 * condition * T::ROUNDOFF > 1.0, "order {n}, member {index}");
                continue;
            };
            assert_hermitian_inverse(&a, &x);
            assert_ne!(batch.report(index).unwrap().structure, Recognized::General);
        }
    }
}

#[test]
fn the_reported_cases() {
    let nearly = array![[2.0, 0.3, 0.7], [0.30000000000000004, 1.5, 0.1], [0.7, 0.1, 3.0]];
    let saddle = array![[4.0, 1.0, 3.0], [1.0, 5.0, 2.0], [3.0, 2.0, 0.0]];
    let of_nearly =
        array![[4490.0, -830.0, -1020.0], [-830.0, 5510.0, 10.0], [-1020.0, 10.0, 2910.0]];
    let of_saddle = array![[4.0, -6.0, 13.0], [-6.0, 9.0, 5.0], [13.0, 5.0, -19.0]];
    for (a, exact, method) in [
        (nearly, of_nearly / 8017.0, Method::Cholesky),
        (saddle, of_saddle / 49.0, Method::Adjugate),
    ] {
        let (x, report) = splitinv::inv_with_report(&a).unwrap();
        assert!(x == x.t() && report.method == method && report.retries.is_empty());
        assert_close(&x, &exact.mapv(widen), 8.0);
    }
}

/// The matrix as given is singular, though its upper triangle stands for one that is not.
#[test]
fn the_check_is_against_the_matrix_as_given() {
    let step = 2.0 * f64::EPSILON;
    let a = array![[1.0, 1.0], [1.0 + step, 1.0 + step]];
    assert!(matches!(
        splitinv::inv(&a),
        Err(Error::Singular { .. } | Error::IllConditioned { .. })
    ));
    assert_eq!(splitinv::det(&a), Ok(0.0));
}

/// Mirroring an inverse from LU multiplies its residual, unless it has been refined first.
#[test]
fn ill_conditioned_pairs_of_blocks_pass_the_residual_test() {
    for n in [4, 8, 10] {
        let b = Array2::from_shape_fn((n, n), |(i, j)| 1.0 / (i + 2 * j + 1) as f64);
        let mut a = Array2::zeros((2 * n, 2 * n));
        a.view_mut().split_at(Axis(0), n).0.split_at(Axis(1), n).1.assign(&b);
        let a = &a + &a.t();
        assert_hermitian_inverse(&a, &splitinv::inv(&a).unwrap());
    }
}

/// The sine transform is its own inverse. Its leading blocks are far worse conditioned than it is, and so is L.
#[test]
fn a_symmetric_orthogonal_matrix_loses_no_more_than_lu_would() {
    let n = 700;
    let entry = |(i, j): (usize, usize)| {
        let turns = ((i + 1) * (j + 1) % (2 * n + 2)) as f64 / (n + 1) as f64;
        (std::f64::consts::PI * turns).sin() * (2.0 / (n + 1) as f64).sqrt()
    };
    let a = Array2::from_shape_fn((n, n), entry);
    let (x, report) = splitinv::inv_with_report(&a).unwrap();
    assert!(report.method == Method::Ldl && report.retries.is_empty() && !report.refined);
    for x in [x, splitinv::inv_into(a.clone()).unwrap()] {
        assert_close(&x, &a.mapv(widen), report.condition);
    }
}
