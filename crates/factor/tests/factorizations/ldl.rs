//! LDLᴴ: its identity, its bounded multipliers, and the inertia.

use factor::ndarray::{Array1, Array2, Axis, array};
use factor::triinv::{Diagonal, Triangle};
use factor::{Complex, Error, Float, Inertia, Options, Strassen};

use crate::{adjoint, order};
use testkit::*;

/// The Hermitian matrix with the upper triangle of `a`.
fn mirrored<T: Float>(a: &Array2<T>) -> Array2<T> {
    let mut full =
        Array2::from_shape_fn(
            a.dim(),
            |(i, j)| if i < j { a[[i, j]] } else { a[[j, i]].conjugate() },
        );
    full.diag_mut().mapv_inplace(|x| float(x.real().into(), 0.0));
    full
}

#[test]
fn the_factors_give_the_matrix_back_whatever_its_diagonal() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = order(&mut r);
        let (mut a, diagonal) = (mirrored(&r.matrix::<T>(n, n)), r.pick(&[0.0, 1e-9, 1.0, 3.0]));
        a.diag_mut().mapv_inplace(|x| x * float(diagonal, 0.0));
        let mut given = r.matrix(n, n);
        given.assign(&a);
        r.triangle_of(&mut given, Triangle::Upper, Diagonal::NonUnit);
        let f = factor::ldl(&given).unwrap();
        let (l, d, p) = (f.l(), f.d(), f.permutation());
        assert_triangular(&l, Triangle::Lower, Diagonal::Unit);
        assert!(l.iter().all(|x| x.modulus() < if T::IS_COMPLEX { 16.0 } else { 2.79 }));
        let is_coupled = |k: usize| k + 1 < n && !d[[k, k + 1]].is_zero();
        assert!(d == adjoint(&d) && (0..n).all(|k| !(is_coupled(k) && is_coupled(k + 1))));
        assert!(d.indexed_iter().all(|((i, j), x)| i.abs_diff(j) < 2 || x.is_zero()));
        let permuted = a.select(Axis(0), p.as_slice()).select(Axis(1), p.as_slice());
        assert_product(&product(&l, &d), &adjoint(&l), &permuted);
    }
    check_floats!(40, property);
}

/// By Sylvester's law, Cᴴ·S·C has the signs of S. Here S has blocks [[0, 1], [1, 0]] and single signs.
#[test]
fn congruent_matrices_have_the_same_inertia_and_are_solved() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = order(&mut r);
        let (pairs, mut s) = (r.0.usize(..=n / 2), Array2::<T>::zeros((n, n)));
        let negative = r.0.usize(..=n - 2 * pairs);
        (0..2 * pairs).for_each(|k| s[[k, k ^ 1]] = T::one());
        (2 * pairs..n)
            .for_each(|k| s[[k, k]] = if k < 2 * pairs + negative { -T::one() } else { T::one() });
        let c = r.dominant::<T>(n, n);
        let a = mirrored(&product(&adjoint(&c), &product(&s, &c)));
        let f = Options::new()
            .strassen(r.pick(&[Strassen::Auto, Strassen::Cutoff(48)]))
            .ldl(&a)
            .unwrap();
        assert_eq!(
            f.inertia(),
            Inertia { positive: n - pairs - negative, negative: pairs + negative, zero: 0 }
        );
        let (x, b) = (f.inv().unwrap(), r.matrix::<T>(n, 5));
        assert_eq!(x, adjoint(&x));
        assert_inverse(&x, &a);
        assert_product(&a, &f.solve(&b).unwrap(), &b);
        assert_product(&a.t(), &f.solve_t(&b).unwrap(), &b);
        assert_product(&a, &f.solve_h(&b).unwrap(), &b);
    }
    check_floats!(30, property);
}

#[test]
fn a_saddle_point_has_its_exact_answers() {
    let f = factor::ldl(&array![[4.0, 1.0, 3.0], [1.0, 5.0, 2.0], [3.0, 2.0, 0.0]]).unwrap();
    assert_close(
        &(f.inv().unwrap() * 49.0),
        &array![[4.0, -6.0, 13.0], [-6.0, 9.0, 5.0], [13.0, 5.0, -19.0]],
    );
    assert!((f.det().unwrap() + 49.0f64).abs() < 1e-13);
    let (sign, ln) = f.sln_det().unwrap();
    assert!(sign == -1.0 && (ln - 49f64.ln()).abs() < 1e-13);
    assert_eq!(f.inertia(), Inertia { positive: 2, negative: 1, zero: 0 });
    let z = Complex::new;
    let f = factor::ldl(&array![[z(0.0, 0.0), z(3.0, 4.0)], [z(9.0, 9.0), z(0.0, 0.0)]]).unwrap();
    assert_eq!(f.det(), Ok(z(-25.0, 0.0)));
}

#[test]
fn a_singular_matrix_is_factored_but_not_solved() {
    let f = factor::ldl(&array![[1.0, 2.0, 0.0], [2.0, 4.0, 0.0], [0.0, 0.0, -3.0]]).unwrap();
    assert_eq!(f.inertia(), Inertia { positive: 1, negative: 1, zero: 1 });
    assert_eq!(f.det(), Ok(0.0));
    assert_eq!(f.sln_det(), Ok((0.0, f64::NEG_INFINITY)));
    assert_eq!(f.solve(&Array1::ones(3)), Err(Error::Singular { index: 1 }));
    assert_eq!(f.inv(), Err(Error::Singular { index: 1 }));
    let zero = factor::ldl(&Array2::<f32>::zeros((70, 70))).unwrap();
    assert_eq!(zero.inertia(), Inertia { positive: 0, negative: 0, zero: 70 });
}

#[test]
fn bad_input_is_named() {
    let error = |a: Array2<f64>| factor::ldl(&a).err();
    assert_eq!(error(Array2::zeros((2, 3))), Some(Error::NotSquare { rows: 2, cols: 3 }));
    assert!(matches!(
        error(array![[1.0, f64::NAN], [0.0, 1.0]]),
        Some(Error::NotFinite { col: 1, .. })
    ));
    assert_eq!(error(array![[1.5e308, 1.5e308], [0.0, -1.5e308]]), Some(Error::Overflow));
    let outcome = factor::ldl(&array![[Complex::new(1.0, 0.5)]]);
    assert!(matches!(outcome, Err(Error::WrongStructure { row: 0, col: 0, .. })));
}
