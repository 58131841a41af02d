//! Truncated inverse factors.

use factor::ndarray::{Array2, ArrayRef2, Axis, array, s};
use factor::{Error, Float, Options, Preconditioner};

use testkit::*;

/// M·B, column by column.
fn applied<T: Float>(m: &Preconditioner<T>, b: &ArrayRef2<T>) -> Array2<T> {
    let mut x = b.to_owned();
    for mut column in x.columns_mut() {
        let result = m.apply(&column).unwrap();
        column.assign(&result);
    }
    x
}

/// After k columns, M inverts A with its Schur complement replaced by that block's diagonal.
#[test]
fn stopping_keeps_the_diagonal_of_the_schur_complement() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = r.order(40);
        let (a, k) = (r.dominant::<T>(n, n), r.pick(&[0, n / 3, n / 2, n]));
        let inverse = gauss_jordan(&a.slice(s![..k, ..k])).unwrap().0;
        let mut nearby = a.clone();
        let coupling = product(&product(&a.slice(s![k.., ..k]), &inverse), &a.slice(s![..k, k..]));
        nearby.slice_mut(s![k.., k..]).assign(&coupling);
        nearby.diag_mut().assign(&a.diag());
        let m = Options::new().stop_after(k).skul(&a).unwrap().preconditioner(0.0).unwrap();
        assert_close(&applied(&m, &nearby), &Array2::eye(n));
        assert_eq!(m.nonzeros(), n * (n + 1) - (n - k) * (n - k).saturating_sub(1));
    }
    check_floats!(30, property);
}

#[test]
fn thinning_drops_the_small_entries_of_each_row() {
    fn property<T: Float + Sample>(mut r: Random) {
        let (n, tolerance) = (r.order(40), r.pick(&[0.0, 0.01, 0.1, 2.0]));
        let mut a = r.dominant::<T>(n, n);
        a.invert_axis(Axis(1));
        let f = factor::skul(&a).unwrap();
        let [s, k] = [f.s(), f.k()].map(|t| {
            Array2::from_shape_fn((n, n), |(i, j)| {
                let kept = i == j || t[[i, j]].modulus() >= tolerance * t[[i, i]].modulus();
                if kept { t[[i, j]] } else { T::zero() }
            })
        });
        let m = f.preconditioner(tolerance).unwrap();
        assert_eq!(m.nonzeros(), s.iter().chain(&k).filter(|x| !x.is_zero()).count());
        assert_product(
            &product(&f.permutation().to_matrix(), &s),
            &k,
            &applied(&m, &Array2::eye(n)),
        );
    }
    check_floats!(30, property);
}

#[test]
fn zeros_in_the_complement_and_bad_arguments() {
    let unfactored = |a: Array2<f64>| Options::new().stop_after(0).skul(&a).unwrap();
    let f = unfactored(array![[0.0, 4.0], [1.0, 0.5]]);
    let m = f.preconditioner(0.0).unwrap();
    assert_eq!(m.apply(&array![1.0, 1.0]), Ok(array![0.25, 2.0]));
    assert_eq!(m.apply(&array![1.0]), Err(Error::ShapeMismatch { left: (2, 2), right: (1, 1) }));
    assert_eq!(m.apply(&array![1.0, f64::MAX]), Err(Error::Overflow));
    assert_eq!(
        m.apply(&array![1.0, f64::NAN]),
        Err(Error::NotFinite { argument: "v", row: 1, col: 0 })
    );
    for tolerance in [-1.0, f64::NAN] {
        assert!(matches!(f.preconditioner(tolerance), Err(Error::Unsupported { .. })));
    }
    let singular = unfactored(array![[1.0, 2.0], [0.0, 0.0]]);
    assert_eq!(singular.preconditioner(0.0).err(), Some(Error::Singular { index: 1 }));
}
