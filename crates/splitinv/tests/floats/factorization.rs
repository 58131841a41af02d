use splitinv::ndarray::{Array2, Axis, array};
use splitinv::{Determinant, Error, Float, Solve, norm1};

use crate::plain::*;

for_each_float!(against_gauss_jordan, determinants_of_any_size);

fn against_gauss_jordan<T: Float>() {
    for n in [1, 2, 7, 33, 100] {
        let scaled = tame::<T>(n, 1) * random::<T>(n, 1, 2).mapv(|x| x + real(1.1));
        let mut triangle = positive_definite::<T>(n);
        triangle.indexed_iter_mut().filter(|((i, j), _)| i < j).for_each(|(_, x)| *x = T::zero());
        let kinds = [scaled, positive_definite(n), triangle.t().to_owned(), triangle, growth(n)];
        for a in kinds {
            // A determinant near 1 fits every type.
            let size = gauss_jordan(&a).1.norm().powf(-1.0 / n as f64).log2().round().exp2();
            let a = a.mapv(|x| x * real(size));
            let ((inverse, det), f) = (gauss_jordan(&a), splitinv::factorize(&a).unwrap());
            let condition = norm1(&a) * norm1(&inverse);
            let units = 30.0 * condition;
            for width in [0, 1, 5, 130] {
                let b = random::<T>(n, width, 3);
                assert_close(&f.solve(&b).unwrap(), &inverse.dot(&b.mapv(widen)), units);
            }
            let b = random::<T>(n, 3, 5);
            for (found, twin, inverse) in [
                (f.solve_t(&b), a.solve_t(&b), inverse.t().to_owned()),
                (f.solve_h(&b), a.solve_h(&b), adjoint(&inverse)),
            ] {
                let expected = inverse.dot(&b.mapv(widen));
                [found, twin].into_iter().for_each(|x| assert_close(&x.unwrap(), &expected, units));
            }
            assert_close(&f.inv().unwrap(), &inverse, units);
            let b = random::<T>(n, 1, 4);
            let x = a.solve(&b).unwrap();
            assert_eq!(splitinv::solve(&a, &b.column(0)).unwrap(), x.column(0));
            // A small system or determinant takes a kernel of its own, which must be as stable.
            assert!(n < 100 || (x == f.solve(&b).unwrap() && a.det() == f.det()));
            let residual = norm1(&(product(&a, &x) - b.mapv(widen)));
            assert!(residual < 30.0 * T::ROUNDOFF * norm1(&a) * norm1(&x), "{n}");
            assert_close(&x, &inverse.dot(&b.mapv(widen)), units);

            let near = |x: Wide, y: Wide| (x - y).norm() < units * T::ROUNDOFF * y.norm();
            let (sign, ln) = splitinv::sln_det(&a).unwrap();
            assert!(near(widen(f.det().unwrap()), det) && near(widen(sign) * ln.exp(), det), "{n}");
            assert!(near(widen(a.det().unwrap()), det), "{n}");
            assert!((0.99..3.0).contains(&(f.rcond().unwrap() * condition)), "{n}");

            let diagonal = f.inv_diagonal().unwrap().insert_axis(Axis(1));
            assert_close(&diagonal, &inverse.diag().insert_axis(Axis(1)), units);
            let places = [(0, 0), (n - 1, 0), (n / 2, n - 1), (n - 1, n - 1), (0, 0)];
            for (entry, place) in f.inv_entries(&places).unwrap().into_iter().zip(places) {
                assert!(
                    (widen(entry) - inverse[place]).norm() < units * T::ROUNDOFF * norm1(&inverse)
                );
            }
            assert_eq!(
                f.inv_entries(&[(0, n)]),
                Err(Error::OutOfBounds { row: 0, col: n, order: n })
            );
        }
    }
    let empty = Array2::<T>::zeros((0, 0));
    assert_eq!((splitinv::det(&empty), splitinv::rcond(&empty)), (Ok(T::one()), Ok(1.0)));
    assert_eq!(splitinv::solve(&empty, &Array2::zeros((0, 3))).unwrap().dim(), (0, 3));
    assert_eq!(splitinv::factorize(&empty).unwrap().inv(), Ok(empty));
}

#[test]
fn a_solution_that_underflows_is_rounded_and_its_report_claims_no_digit() {
    let a = array![[1e200, 0.0], [1e200, 1e200]];
    let (x, report) =
        splitinv::solve_with_report(&a, &array![[1e-200, 1e200], [0.0, 1e200]]).unwrap();
    assert!(x == array![[0.0, 1.0], [0.0, 0.0]] && report.relative_error >= 1.0);
    assert_eq!(a.solve(&array![0.0, 0.0]), Ok(array![0.0, 0.0]));
}

/// Equal blocks round alike, so their errors add up in the determinant.
#[test]
fn the_estimate_of_a_determinant_counts_errors_that_add_up() {
    let block = array![[0.7f32, 0.9], [0.3, 0.386]];
    let exact = f64::from(block[[0, 0]]) * f64::from(block[[1, 1]])
        - f64::from(block[[0, 1]]) * f64::from(block[[1, 0]]);
    let a = Array2::from_shape_fn((1000, 1000), |(i, j)| {
        if i / 2 == j / 2 { block[[i % 2, j % 2]] } else { 0.0 }
    });
    let (det, report) = splitinv::det_with_report(&a).unwrap();
    assert!(
        (det.ln - 500.0 * exact.ln()).abs() < 10.0 * report.relative_error,
        "{det:?}, {report:?}"
    );
    assert_eq!((det.sign, det.value), (1.0, None));
}

#[test]
fn overflowed_factors_are_an_error_even_unchecked() {
    let options = splitinv::Options::new().acceptance(splitinv::Acceptance::Unchecked);
    assert_eq!(options.factorize(&growth::<f32>(500)).err(), Some(Error::Overflow));
}

fn determinants_of_any_size<T: Float>() {
    let huge = if T::ROUNDOFF < 1e-10 { 2f64.powi(1000) } else { 2f64.powi(100) };
    let rows = array![[huge], [huge], [1.0 / huge], [1.0 / huge]].mapv(real::<T>);
    let a = array![[2, 1, 0, 0], [1, 1, 0, 1], [0, 0, 0, 4], [1, 0, 2, 0]]
        .mapv(|x| real::<T>(x.into()));
    assert_eq!(splitinv::det(&(&a * &rows)), Ok(real(-8.0)));
    assert_eq!(splitinv::det(&a.mapv(|x| x * real(huge))), Err(Error::Overflow));
    assert_eq!(splitinv::det(&a.mapv(|x| x * real(1.0 / huge))), Err(Error::Underflow));
    let zero = Array2::<T>::zeros((3, 3));
    assert_eq!(splitinv::sln_det(&zero), Ok((T::zero(), f64::NEG_INFINITY)));
    assert_eq!(splitinv::rcond(&zero), Ok(0.0));
}
