//! Integer matrices invert exactly or not at all.

use triinv::ndarray::{Array2, array};
use triinv::{Error, Options, Triangle, inv_integer};

use crate::METHODS;
use testkit::*;

#[test]
fn the_papers_example_by_every_method() {
    let t = array![[1i64, 2, 4, 1], [0, 1, 3, 2], [0, 0, 1, 5], [0, 0, 0, 1]];
    let s = array![[1i64, -2, 2, -7], [0, 1, -3, 13], [0, 0, 1, -5], [0, 0, 0, 1]];
    let real = |a: &Array2<i64>| a.mapv(|x| x as f64);
    for method in METHODS {
        for beta in 2..=4 {
            let options = Options::new().method(method).beta(beta).base(1);
            assert_eq!(options.inv_integer(&t, Triangle::Upper).unwrap(), s);
            assert_eq!(options.inv_integer(&t.t(), Triangle::Lower).unwrap(), s.t());
            assert_eq!(options.inv(&real(&t), Triangle::Upper).unwrap(), real(&s));
        }
    }
    assert_eq!(triinv::inv_entry(&real(&t), Triangle::Upper, (0, 3)), Ok(-7.0));
}

#[test]
fn random_matrices_with_either_sign_on_the_diagonal() {
    check(100, |mut r| {
        let n = r.order(30);
        let t = Array2::from_shape_fn((n, n), |(i, j)| match () {
            () if i == j => r.pick(&[1, -1]),
            () if i < j => r.0.i128(-9..=9),
            () => 0,
        });
        let s = inv_integer(&t, Triangle::Upper).unwrap();
        assert_eq!(s.dot(&t), Array2::eye(n));
        let fits = s.iter().all(|&x| i64::try_from(x).is_ok());
        let expected = if fits { Ok(s.t().mapv(|x| x as i64)) } else { Err(Error::Overflow) };
        assert_eq!(inv_integer(&t.t().mapv(|x| x as i64), Triangle::Lower), expected);
    });
}

/// With −1 everywhere above the diagonal, the corner of the inverse is 2ⁿ⁻².
#[test]
fn the_last_order_that_fits_and_the_first_that_does_not() {
    let doubling = |n| Array2::from_shape_fn((n, n), |(i, j)| if i == j { 1i64 } else { -1 });
    for method in METHODS.into_iter().filter(|&method| method != triinv::Method::Paths) {
        let options = Options::new().method(method).beta(3);
        let narrow = |n| options.inv_integer(&doubling(n), Triangle::Upper);
        let wide = |n| options.inv_integer(&doubling(n).mapv(i128::from), Triangle::Upper);
        assert_eq!(narrow(64).unwrap()[[0, 63]], 1 << 62);
        assert_eq!(narrow(65), Err(Error::Overflow));
        assert_eq!(wide(128).unwrap()[[0, 127]], 1 << 126);
        assert_eq!(wide(129), Err(Error::Overflow));
    }
}

#[test]
fn the_ends_of_the_range_and_other_diagonals() {
    let upper = Triangle::Upper;
    assert_eq!(inv_integer(&array![[1, i64::MAX], [0, 1]], upper).unwrap()[[0, 1]], -i64::MAX);
    assert_eq!(inv_integer(&array![[1, i64::MIN], [0, 1]], upper), Err(Error::Overflow));
    assert_eq!(inv_integer(&array![[1, i128::MIN], [0, 1]], upper), Err(Error::Overflow));
    assert_eq!(inv_integer(&array![[1i64, 0], [0, 2]], upper), Err(Error::Singular { index: 1 }));
}
