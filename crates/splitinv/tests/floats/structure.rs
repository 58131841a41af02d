use splitinv::ndarray::Array2;
use splitinv::{Cause, Complex, Error, Float, Method, Options, Strassen, Structure, Triangle};

use crate::plain::*;

for_each_float!(structure_is_recognized, a_stated_structure_hides_the_rest, indefinite_matrices);

type Mask = fn(&usize, &usize) -> bool;

/// `a` where `keep` holds of the row and the column, and `other` elsewhere.
fn masked<T: Float>(a: &Array2<T>, keep: Mask, other: f64) -> Array2<T> {
    Array2::from_shape_fn(a.dim(), |(i, j)| if keep(&i, &j) { a[[i, j]] } else { real(other) })
}

fn structure_is_recognized<T: Float>() {
    for n in [2, 8, 31, 65, 200] {
        let a = positive_definite::<T>(n);
        let mut nearly = a.clone();
        nearly[[n - 1, n / 2 - 1]] = nearly[[n - 1, n / 2 - 1]] * real(1.0 + 4.0 * T::ROUNDOFF);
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
        let cases: [(_, Mask); 5] = [
            (Structure::Diagonal, usize::eq),
            (Structure::Triangular(Triangle::Upper), usize::le),
            (Structure::Triangular(Triangle::Lower), usize::ge),
            (Structure::PositiveDefinite(Triangle::Upper), usize::le),
            (Structure::PositiveDefinite(Triangle::Lower), usize::ge),
        ];
        for (structure, keep) in cases {
            let is_full = matches!(structure, Structure::PositiveDefinite(_));
            let expected = gauss_jordan(&if is_full { a.clone() } else { masked(&a, keep, 0.0) }).0;
            let (options, given) =
                (Options::new().structure(structure), masked(&a, keep, f64::NAN));
            assert_close(&options.inv(&given).unwrap(), &expected, 100.0);
            assert_close(&options.solve(&given, &Array2::eye(n)).unwrap(), &expected, 100.0);
            assert_close(&options.inv_into(given).unwrap(), &expected, 100.0);
        }
    }
}

fn indefinite_matrices<T: Float>() {
    for n in [6, 150] {
        let a = hermitian::<T>(n, 0.5);
        let (x, report) = splitinv::inv_with_report(&a).unwrap();
        assert_eq!(
            (report.method, report.retries[0].cause),
            (Method::Brsi, Cause::NotPositiveDefinite)
        );
        assert!(ratio(&a, &x) < 3.0);
        let stated = Options::new().structure(Structure::PositiveDefinite(Triangle::Upper));
        for options in [stated, Options::new().method(Method::Cholesky)] {
            assert!(matches!(options.inv(&a), Err(Error::NotPositiveDefinite { .. })));
        }
    }
}

#[test]
fn a_complex_symmetric_matrix_is_not_hermitian() {
    for n in [3, 100] {
        let b = random::<Complex<f64>>(n, n, 1);
        let mut a = &b + &b.t();
        a.diag_mut().fill(real(50.0));
        let (x, report) = splitinv::inv_with_report(&a).unwrap();
        assert!(report.method == Method::Brsi && report.retries.is_empty() && ratio(&a, &x) < 3.0);
        let refused = Options::new().method(Method::Cholesky).inv(&a);
        assert!(matches!(refused, Err(Error::WrongStructure { .. })));
    }
}
