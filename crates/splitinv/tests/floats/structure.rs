use splitinv::ndarray::{Array2, array};
use splitinv::{Complex, Error, Float, Method, Options, Strassen, Structure, Triangle};

use crate::plain::*;

for_each_float!(structure_is_recognized, a_stated_structure_hides_the_rest);

type Mask = fn(&usize, &usize) -> bool;

/// `a` where `keep` holds of the row and the column, and `other` elsewhere.
fn masked<T: Float>(a: &Array2<T>, keep: Mask, other: f64) -> Array2<T> {
    Array2::from_shape_fn(a.dim(), |(i, j)| if keep(&i, &j) { a[[i, j]] } else { real(other) })
}

fn structure_is_recognized<T: Float>() {
    for n in [2, 8, 31, 65, 200] {
        let a = positive_definite::<T>(n);
        let mut nearly = a.clone();
        nearly[[n - 1, n / 2 - 1]] = nearly[[n - 1, n / 2 - 1]] * real(1.0 + 16.0 * T::ROUNDOFF);
        let cases = [
            (masked(&a, usize::eq, 0.0), Method::Diagonal),
            (masked(&a, usize::le, 0.0), Method::Triangular),
            (masked(&a, usize::ge, 0.0), Method::Triangular),
            (a, Method::Cholesky),
            (nearly, Method::Brsi),
        ];
        for (a, method) in cases {
            for strassen in [Strassen::Auto, Strassen::Cutoff(16)] {
                let (x, report) = Options::new().strassen(strassen).inv_with_report(&a).unwrap();
                let method = match method {
                    _ if strassen != Strassen::Auto => method,
                    // A positive diagonal is positive definite.
                    Method::Diagonal if n <= 4 => Method::Cholesky,
                    Method::Diagonal | Method::Triangular => method_at(n, 48, method),
                    _ => method_at(n, 256, method),
                };
                assert_eq!((report.method, report.retries.len()), (method, 0), "{n}");
                assert_close(&x, &gauss_jordan(&a).0, 100.0);
                assert!(method != Method::Cholesky || x == adjoint(&x));
                assert!(x.iter().zip(&a).all(|(x, a)| !a.is_zero() || x.is_zero()));
            }
        }
    }
}

fn a_stated_structure_hides_the_rest<T: Float>() {
    for n in [5, 90] {
        let a = positive_definite::<T>(n);
        let cases: [(_, Mask); 7] = [
            (Structure::Diagonal, usize::eq),
            (Structure::Triangular(Triangle::Upper), usize::le),
            (Structure::Triangular(Triangle::Lower), usize::ge),
            (Structure::PositiveDefinite(Triangle::Upper), usize::le),
            (Structure::PositiveDefinite(Triangle::Lower), usize::ge),
            (Structure::Hermitian(Triangle::Upper), usize::le),
            (Structure::Hermitian(Triangle::Lower), usize::ge),
        ];
        for (structure, keep) in cases {
            let is_full =
                matches!(structure, Structure::PositiveDefinite(_) | Structure::Hermitian(_));
            let expected = gauss_jordan(&if is_full { a.clone() } else { masked(&a, keep, 0.0) }).0;
            let (options, given) =
                (Options::new().structure(structure), masked(&a, keep, f64::NAN));
            assert_close(&options.inv(&given).unwrap(), &expected, 100.0);
            assert_close(&options.solve(&given, &Array2::eye(n)).unwrap(), &expected, 100.0);
            assert_close(&options.inv_into(given).unwrap(), &expected, 100.0);
        }
    }
}

#[test]
fn a_complex_symmetric_matrix_is_not_hermitian() {
    for (n, method) in [(3, Method::Adjugate), (300, Method::Brsi)] {
        let b = random::<Complex<f64>>(n, n, 1);
        let mut a = &b + &b.t();
        a.diag_mut().fill(real(50.0));
        let (x, report) = splitinv::inv_with_report(&a).unwrap();
        assert!(report.method == method && report.retries.is_empty() && ratio(&a, &x) < 3.0);
        for method in [Method::Cholesky, Method::Ldl] {
            let refused = Options::new().method(method).inv(&a);
            assert!(matches!(refused, Err(Error::WrongStructure { .. })));
        }
    }
}

#[test]
fn a_stated_hermitian_diagonal_may_have_rounded_imaginary_parts() {
    let z = Wide::new;
    let a = array![[z(4.0, 1e-17), z(1.0, 1.0)], [z(1.0, -1.0), z(3.0, 0.0)]];
    let expected = array![[z(0.3, 0.0), z(-0.1, -0.1)], [z(-0.1, 0.1), z(0.4, 0.0)]];
    let mut large = positive_definite::<Wide>(100);
    let large_expected = gauss_jordan(&large).0;
    large.diag_mut().mapv_inplace(|x| x * z(1.0, 3e-15));
    for (mut a, expected) in [(a, expected), (large, large_expected)] {
        for triangle in [Triangle::Upper, Triangle::Lower] {
            let stated = Options::new().structure(Structure::PositiveDefinite(triangle));
            let x = stated.inv(&a).unwrap();
            assert_eq!(x, adjoint(&x));
            for x in [
                x,
                stated.inv_into(a.clone()).unwrap(),
                stated.solve(&a, &Array2::eye(a.nrows())).unwrap(),
            ] {
                assert_close(&x, &expected, 100.0);
            }
        }
        a[[1, 1]].im = 1e-3;
        let refused =
            Options::new().structure(Structure::PositiveDefinite(Triangle::Upper)).inv(&a);
        assert!(matches!(refused, Err(Error::WrongStructure { row: 1, col: 1, .. })));
    }
}
