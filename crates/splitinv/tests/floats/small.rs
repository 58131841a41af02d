//! The fast paths of small matrices, and `fixed`. Each test also shows which path it has reached.

use splitinv::ndarray::{Array1, Array2, ArrayRef2, Axis, ShapeBuilder, array, aview1, aview2, s};
use splitinv::{
    Cause, Error, Float, Fp, Method, Options, Path, Recognized, Structure, Triangle, fixed, norm1,
};

use crate::plain::*;

for_each_float!(
    affine_matrices_keep_their_last_line,
    hermitian_matrices_are_told_apart,
    diagonals_are_inverted_entry_by_entry,
    a_scale_changes_only_the_exponents,
    a_pivot_without_a_reciprocal_is_declined,
    singular_matrices_are_never_accepted,
    layouts_give_the_same_bits,
    fixed_gives_what_its_namesakes_give
);

/// Both sides of each order at which the path or its workspace changes.
const ORDERS: [usize; 15] = [2, 3, 4, 5, 7, 8, 9, 12, 13, 16, 17, 24, 25, 32, 33];

fn fast_path(n: usize) -> Path {
    if n <= 4 { Path::Adjugate } else { Path::SmallKernel }
}

/// That of a solve or a determinant.
fn factoring_path(n: usize) -> Path {
    if n <= 4 { Path::Adjugate } else { Path::SmallLu }
}

fn assert_det<T: Float>(a: &ArrayRef2<T>, units: f64) {
    let (found, expected) = (widen(splitinv::det(a).unwrap()), gauss_jordan(a).1);
    assert!((found / expected - 1.0).norm() < units * T::ROUNDOFF, "{found} for {expected}");
}

/// A well-conditioned matrix that is not Hermitian, with a determinant in the range of single precision.
fn moderate<T: Float>(n: usize, seed: u64) -> Array2<T> {
    let a = tame::<T>(n, seed);
    Array2::from_shape_fn((n, n), |(i, j)| a[[i, j]] * real(if i == 0 { 0.375 } else { 0.25 }))
}

fn affine_matrices_keep_their_last_line<T: Float>() {
    for (n, seed) in ORDERS.into_iter().flat_map(|n| (0..20).map(move |seed| (n, seed))) {
        let mut a = Array2::<T>::eye(n);
        a.slice_mut(s![..-1, ..-1]).assign(&moderate(n - 1, seed));
        a.slice_mut(s![..-1, -1..]).assign(&random::<T>(n - 1, 1, seed).mapv(|x| x * real(7.0)));
        let last = a.row(n - 1).to_owned();
        for (a, axis) in [(a.view(), Axis(0)), (a.t(), Axis(1))] {
            let (x, report) = splitinv::inv_with_report(&a).unwrap();
            assert_eq!((report.path, report.blocks), (fast_path(n), if n == 2 { 1 } else { 2 }));
            // The text tells a negative zero from a positive one.
            assert_eq!(
                format!("{:?}", x.index_axis(axis, n - 1).to_vec()),
                format!("{:?}", last.to_vec())
            );
            assert_close(&x, &gauss_jordan(&a).0, 100.0);
            assert_det(&a, 100.0);
        }
    }
}

fn hermitian_matrices_are_told_apart<T: Float>() {
    for n in ORDERS {
        let definite = positive_definite::<T>(n).mapv(|x| x * real(0.25));
        let mut saddle = definite.clone();
        saddle[[1, 1]] = -saddle[[1, 1]];
        // Only an elimination shows that this one is not definite, since its diagonal is positive.
        let mut hidden = definite.clone();
        (hidden[[0, n - 1]], hidden[[n - 1, 0]]) = [definite[[0, 0]] * real(2.0); 2].into();
        let stated = Options::new().structure(Structure::PositiveDefinite(Triangle::Lower));
        for (a, method, causes) in [
            (definite, Method::Cholesky, vec![]),
            (saddle, Method::Ldl, vec![]),
            (hidden, Method::Ldl, vec![Cause::NotPositiveDefinite]),
        ] {
            let (x, report) = splitinv::inv_with_report(&a).unwrap();
            assert!(x == adjoint(&x) && report.structure == Recognized::Hermitian);
            assert_close(&x, &gauss_jordan(&a).0, 100.0);
            let (det, of_det) = splitinv::det_with_report(&a).unwrap();
            assert!(widen(det.value.unwrap()).im == 0.0);
            assert_det(&a, 100.0);
            let of_solution = splitinv::solve_with_report(&a, &a.column(0)).unwrap().1;
            let of_factors = (factoring_path(n), method_of_solve(n, method));
            for (report, expected) in [
                (report, (fast_path(n), method_at(n, 64, method))),
                (of_det, of_factors),
                (of_solution, of_factors),
            ] {
                assert_eq!((report.path, report.method), expected, "{n}");
                assert_eq!(Vec::from_iter(report.retries.iter().map(|retry| retry.cause)), causes);
            }
            for error in
                [stated.inv(&a).err(), stated.det(&a).err(), stated.solve(&a, &a.row(0)).err()]
            {
                let is_refused = matches!(error, Some(Error::NotPositiveDefinite { .. }));
                assert_eq!(is_refused, method == Method::Ldl, "{n}: {error:?}");
            }
        }
    }
}

fn diagonals_are_inverted_entry_by_entry<T: Float>() {
    for n in ORDERS {
        let diagonal = Array1::from_shape_fn(n, |i| real::<T>(1.1 + 0.3 * i as f64));
        let x = splitinv::inv(&Array2::from_diag(&diagonal)).unwrap();
        for (&found, entry) in x.diag().iter().zip(&diagonal) {
            // A complex reciprocal is rounded twice.
            assert!(T::IS_COMPLEX || Some(found) == entry.reciprocal(), "{n}");
            assert!((found * *entry - T::one()).modulus() <= 4.0 * T::ROUNDOFF);
        }
    }
}

/// Far outside the range of the fast paths, where products of entries overflow or underflow.
fn a_scale_changes_only_the_exponents<T: Float>() {
    let largest = if T::ROUNDOFF < 1e-10 { 1000 } else { 110 };
    for n in [2, 3, 4, 6] {
        let (a, b) = (moderate::<T>(n, 1), random::<T>(n, 1, 2));
        let (inverse, det) = gauss_jordan(&a);
        for power in (-largest..=largest).step_by(largest as usize / 50) {
            let (factor, ln_factor) = (f64::from(power).exp2(), f64::from(power) * 2f64.ln());
            let scaled = a.mapv(|x| x * real(factor));
            let restored = |x: Array2<T>| x.mapv(|x| x * real(factor));
            let (x, report) = splitinv::inv_with_report(&scaled).unwrap();
            assert_close(&restored(x), &inverse, 30.0);
            assert!(
                report.condition < 100.0 && report.relative_error < 100.0 * T::ROUNDOFF,
                "{report:?}"
            );
            assert_close(
                &restored(splitinv::solve(&scaled, &b).unwrap()),
                &inverse.dot(&b.mapv(widen)),
                30.0,
            );
            let (sign, ln) = splitinv::sln_det(&scaled).unwrap();
            let expected = det.norm().ln() + n as f64 * ln_factor;
            assert!((widen(sign) - det / det.norm()).norm() < 30.0 * T::ROUNDOFF);
            assert!(
                (ln - expected).abs() < 30.0 * T::ROUNDOFF + 4.0 * f64::EPSILON * expected.abs()
            );
        }
    }
}

/// Beside its row, one column is subnormal. The reciprocal of its pivot overflows, and fills the kernel with NaN.
fn a_pivot_without_a_reciprocal_is_declined<T: Float>() {
    let power = if T::ROUNDOFF < 1e-10 { 1030.0 } else { 132.0 };
    let (small, large) = (f64::exp2(20.0 - power), f64::exp2(20.0));
    for (n, column) in ORDERS.into_iter().flat_map(|n| [(n, 0), (n, n - 1)]) {
        let mut a = moderate::<T>(n, 1);
        let expected = gauss_jordan(&a).1.norm().ln() + small.ln() + (n - 1) as f64 * large.ln();
        for ((_, j), x) in a.indexed_iter_mut() {
            *x = *x * real(if j == column { small } else { large });
        }
        assert!((splitinv::sln_det(&a).unwrap().1 - expected).abs() < 1e-4, "{n}");
        assert!(splitinv::inv(&a).is_ok() && splitinv::solve(&a, &a.column(column)).is_ok(), "{n}");
    }
}

/// The entries have half the digits of the scalar, so the dependence is exact but the cofactors are rounded.
fn singular_matrices_are_never_accepted<T: Float>() {
    let unit = T::ROUNDOFF.sqrt().log2().floor().exp2() / 16.0;
    for (n, seed) in
        [2, 3, 4, 5, 8, 12].into_iter().flat_map(|n| (0..100).map(move |seed| (n, seed)))
    {
        let round = |x: f64| (x / unit).round() * unit;
        let mut a = random::<T>(n, n, seed)
            .mapv(|x| narrow::<T>(Wide::new(round(widen(x).re), round(widen(x).im))));
        let dependent = a.row(0).mapv(|x| x * real(3.0)) + a.row(n - 2).mapv(|x| x * real(2.0));
        a.row_mut(n - 1).assign(&dependent);
        for a in [a.view(), a.t()] {
            assert!(splitinv::inv(&a).is_err() && splitinv::solve(&a, &a.column(0)).is_err());
            assert_eq!(splitinv::det(&a), Ok(T::zero()));
        }
    }
}

fn layouts_give_the_same_bits<T: Float>() {
    for n in ORDERS {
        let (a, b) = (moderate::<T>(n, 3), random::<T>(n, 3, 4));
        let mut wide = Array2::zeros((2 * n, 3 * n).f());
        wide.slice_mut(s![..;-2, ..;3]).assign(&a);
        let (strided, x) = (wide.slice(s![..;-2, ..;3]), splitinv::inv(&a).unwrap());
        assert_eq!(splitinv::inv_with_report(&strided), splitinv::inv_with_report(&a));
        assert_eq!(splitinv::solve_with_report(&strided, &b), splitinv::solve_with_report(&a, &b));
        assert_eq!(splitinv::det_with_report(&strided), splitinv::det_with_report(&a));
        let mut buffer = Array2::zeros((n, n + 1));
        splitinv::inv_to(&strided, &mut buffer.slice_mut(s![.., 1..])).unwrap();
        assert!(buffer.slice(s![.., 1..]) == x && buffer.column(0).iter().all(T::is_zero));
    }
}

fn fixed_gives_what_its_namesakes_give<T: Float>() {
    fn of_order<T: Float, const N: usize>() {
        let mut inputs = vec![moderate::<T>(N, 1), positive_definite(N), Array2::ones((N, N))];
        inputs.push(moderate::<T>(N, 2).mapv(|x| x * real(1e30)));
        inputs.push(Array2::from_elem((N, N), real(f64::NAN)));
        for a in inputs {
            let a: [[T; N]; N] = std::array::from_fn(|i| std::array::from_fn(|j| a[[i, j]]));
            let view = aview2(&a);
            assert_eq!(fixed::inv(&a).map(|x| aview2(&x).to_owned()), splitinv::inv(&view));
            assert_eq!(fixed::det(&a), splitinv::det(&view));
            for b in [1.5, 0.0, f64::INFINITY].map(|entry| [real::<T>(entry); N]) {
                let found = fixed::solve(&a, &b).map(|x| aview1(&x).to_owned());
                assert_eq!(found, splitinv::solve(&view, &aview1(&b)));
            }
        }
    }
    for check in [of_order::<T, 0>, of_order::<T, 1>, of_order::<T, 3>, of_order::<T, 9>] {
        check();
    }
}

#[test]
fn fixed_serves_prime_fields() {
    let residues = |rows: [[u64; 2]; 2]| rows.map(|row| row.map(Fp::<7>::new));
    let a = residues([[1, 2], [3, 4]]);
    assert_eq!(fixed::inv(&a), Ok(residues([[5, 1], [5, 3]])));
    assert_eq!(fixed::solve(&a, &[5, 4].map(Fp::new)), Ok([1, 2].map(Fp::new)));
    assert_eq!(fixed::det(&a), Ok(Fp::new(5)));
}

/// With several small singular values, the cofactors cancel and the formula loses the square of κ or more.
#[test]
fn the_adjugate_is_declined_where_it_is_unstable() {
    for (n, seed) in [3, 4].into_iter().flat_map(|n| (0..200).map(move |seed| (n, seed))) {
        let (u, noise) =
            (random::<f32>(n, 1, seed).mapv(|x| 1.0 + x / 4.0), random::<f32>(n, n, seed));
        let general = u.dot(&u.t()) + (noise + Array2::<f32>::eye(n) * 3.0) / 1000.0;
        // Here all cofactors are rounded alike, which can hide their errors from the residual.
        let alike =
            Array2::from_elem((n, n), u[[0, 0]]) + Array2::<f32>::eye(n) * (u[[1, 0]] / 300.0);
        for a in [general, alike] {
            let inverse = gauss_jordan(&a).0;
            let condition = norm1(&a) * norm1(&inverse);
            assert_close(&splitinv::inv(&a).unwrap(), &inverse, 8.0 * condition);
            assert_det(&a, 8.0 * condition);
        }
    }
}

/// Single precision, so that the reference in double precision shows the true errors.
#[test]
fn reports_have_the_true_errors_and_condition_numbers() {
    fn check<T: Float>(n: usize, seed: u64) {
        let (a, b) = (moderate::<T>(n, seed), random::<T>(n, 2, seed));
        let (inverse, det) = gauss_jordan(&a);
        let (solution, condition) = (inverse.dot(&b.mapv(widen)), norm1(&a) * norm1(&inverse));
        let largest = |x: &ArrayRef2<Wide>| x.iter().map(|x| x.norm()).fold(0.0, f64::max);
        let error = |x: &ArrayRef2<T>, exact: &ArrayRef2<Wide>| {
            largest(&(x.mapv(widen) - exact)) / largest(exact)
        };
        let of_det = |found: &splitinv::Det<T>| (widen(found.value.unwrap()) / det - 1.0).norm();

        let (a3, b3) = (a.view().insert_axis(Axis(0)), b.view().insert_axis(Axis(0)));
        let inverses = splitinv::inv_batch_with_reports(&a3).unwrap();
        let solutions = splitinv::solve_batch_with_reports(&a3, &b3).unwrap();
        let dets = splitinv::det_batch_with_reports(&a3).unwrap();
        let paths = [fast_path(n), factoring_path(n), factoring_path(n)];
        let members = [
            (error(&inverses.get(0).unwrap().unwrap(), &inverse), inverses.report(0)),
            (error(&solutions.get(0).unwrap().unwrap(), &solution), solutions.report(0)),
            (of_det(&dets.get(0).unwrap().unwrap()[()]), dets.report(0)),
        ];
        let singles = [
            splitinv::inv_with_report(&a).map(|(x, report)| (error(&x, &inverse), report)),
            splitinv::solve_with_report(&a, &b).map(|(x, report)| (error(&x, &solution), report)),
            splitinv::det_with_report(&a).map(|(found, report)| (of_det(&found), report)),
        ];
        let members = members.map(|(error, report)| (error, report.unwrap().clone()));
        let in_batch = paths.map(|path| if n <= 12 { Path::Lanes } else { path });
        let singles = singles.map(Result::unwrap).into_iter().zip(paths);
        for ((error, report), path) in singles.chain(members.into_iter().zip(in_batch)) {
            let is_true = (error..8.0 * (error + T::ROUNDOFF)).contains(&report.relative_error);
            assert!(is_true && report.path == path, "{n}: {error:e}, {report:?}");
            assert!((report.condition / condition - 1.0).abs() < 1e-4 && report.residual < 3.0);
            assert!((0.25..4.0).contains(&(report.scaled_condition / condition)), "{report:?}");
        }
    }
    for (n, seed) in ORDERS.into_iter().flat_map(|n| (0..10).map(move |seed| (n, seed))) {
        check::<f32>(n, seed);
        check::<splitinv::Complex<f32>>(n, seed);
    }
}

/// The lanes solve this member again with its rows and columns in another order, and must hand over that inverse.
#[test]
fn a_reordered_member_is_measured_with_its_own_inverse() {
    let a = array![[0.3f32, 0.0, 0.0], [5.1, 0.7, 1.9], [-4.3, 1.1, 0.2]];
    let b = array![[1.0f32, 0.1, 0.7]];
    let batch = splitinv::solve_batch_with_reports(&a.view().insert_axis(Axis(0)), &b).unwrap();
    let (report, condition) = (batch.report(0).unwrap(), norm1(&a) * norm1(&gauss_jordan(&a).0));
    assert!(report.path == Path::Lanes && report.residual < 3.0, "{report:?}");
    assert!((report.condition / condition - 1.0).abs() < 1e-5 && report.relative_error < 1e-6);
}
