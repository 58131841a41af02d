//! Cholesky's factor after changes of rank one, its triangle alone, and the form with pivoting.

use factor::ndarray::{Array1, Array2, Axis, array, s};
use factor::triinv::{Diagonal, Triangle};
use factor::{Cholesky, Error, Float};

use crate::{adjoint, assert_r_and_s, order};
use testkit::*;

fn gram<T: Float + Sample>(rows: &Array2<T>) -> Array2<T> {
    inputs::mirror_upper(&product(&adjoint(rows), rows))
}

fn outer<T: Float + Sample>(v: &Array1<T>) -> Array2<T> {
    gram(&v.mapv(T::conjugate).insert_axis(Axis(0)))
}

/// Requires everything that `f` gives to be right for `a`.
#[track_caller]
fn assert_factors<T: Float + Sample>(r: &mut Random, f: &Cholesky<T>, a: &Array2<T>) {
    let (fresh, b) = (factor::cholesky(a).unwrap(), r.matrix::<T>(a.nrows(), 2));
    assert_product(&adjoint(&f.r()), &f.r(), a);
    assert_r_and_s(&f.r(), &f.s());
    assert_product(a, &f.solve(&b).unwrap(), &b);
    assert_product(&a.t(), &f.solve_t(&b).unwrap(), &b);
    assert_inverse(&f.inv().unwrap(), a);
    let [found, expected] = [f, &fresh].map(|f| (f.sln_det().unwrap().1, f.rcond().unwrap()));
    assert!((found.0 - expected.0).abs() <= 100.0 * T::ROUNDOFF * a.nrows() as f64);
    assert!((0.3..4.0).contains(&(found.1 / expected.1)), "{found:?}, {expected:?}");
}

#[test]
fn updates_downdates_removals_and_pushes_follow_the_matrix() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = order(&mut r).min(100);
        let a = gram(&r.dominant::<T>(n, n));
        let shrink = float::<T>(1.0 / (n as f64 + 1.0).sqrt(), 0.0);
        let (mut f, v) =
            (factor::cholesky(&a).unwrap(), r.matrix::<T>(n, 1).column(0).mapv(|x| x * shrink));
        // An inverse factor that is known must not outlive the change.
        r.0.bool().then(|| f.s());
        f.update(&v).unwrap();
        assert_factors(&mut r, &f, &(&a + &outer(&v)));
        f.downdate(&v).unwrap();
        assert_factors(&mut r, &f, &a);
        if n > 0 {
            let (i, mut places) = (r.0.usize(..n), Vec::from_iter(0..n));
            places[i..].rotate_left(1);
            let moved = a.select(Axis(0), &places).select(Axis(1), &places);
            f.remove(i).unwrap();
            assert_factors(&mut r, &f, &moved.slice(s![..n - 1, ..n - 1]).to_owned());
            f.push(&moved.slice(s![..n - 1, n - 1]), a[[i, i]]).unwrap();
            assert_factors(&mut r, &f, &moved);
        }
    }
    check_floats!(20, property);
}

#[test]
fn a_refused_change_leaves_the_factor_as_it_was() {
    let mut f = factor::cholesky(&array![[4.0, 2.0], [2.0, 10.0]]).unwrap();
    let before = f.r();
    assert_eq!(f.downdate(&array![3.0, 0.0]), Err(Error::NotPositiveDefinite { index: 0 }));
    assert_eq!(f.downdate(&array![0.0, 3.1]), Err(Error::NotPositiveDefinite { index: 1 }));
    assert_eq!(f.downdate(&array![0.0, 3.0]), Err(Error::UnsafePivot { index: 1 }));
    assert!(matches!(f.downdate(&array![1e150, 1.0]), Err(Error::NotPositiveDefinite { .. })));
    assert_eq!(f.update(&array![1e200, 0.0]), Err(Error::Overflow));
    assert!(matches!(f.update(&array![f64::NAN, 0.0]), Err(Error::NotFinite { .. })));
    assert!(matches!(f.update(&array![1.0]), Err(Error::ShapeMismatch { .. })));
    assert!(matches!(f.remove(2), Err(Error::OutOfBounds { .. })));
    assert_eq!(f.r(), before);
}

/// Without its last observation the matrix is exactly singular, and rounding leaves the last pivot on either side of zero.
#[test]
fn a_downdate_to_a_singular_matrix_is_refused() {
    let mut r = Random::new(1);
    for n in (2..12).cycle().take(300) {
        let rows = Array2::from_shape_simple_fn((n, n), || f64::from(r.0.i32(-9..=9)));
        if factor::lu(&rows).and_then(|f| f.inv()).is_ok() {
            assert!(
                factor::cholesky(&gram(&rows)).unwrap().downdate(&rows.row(n - 1)).is_err(),
                "{rows}"
            );
        }
    }
}

#[test]
fn an_update_that_swamps_the_matrix_leaves_no_solve() {
    let mut f = factor::cholesky(&Array2::eye(3)).unwrap();
    f.update(&array![1e10, 2e10, 3e10]).unwrap();
    assert!(matches!(f.solve(&array![1.0, 0.0, 0.0]), Err(Error::IllConditioned { .. })));
    f.remove(2).and_then(|()| f.remove(1)).unwrap();
    assert_close(&f.solve(&array![[1e20]]).unwrap(), &array![[1.0]]);
}

#[test]
fn the_triangle_alone_solves_and_multiplies() {
    fn property<T: Float + Sample>(mut r: Random) {
        let (n, width) = (order(&mut r), r.pick(&[0, 1, 3, 40]));
        let f = factor::cholesky(&gram(&r.dominant::<T>(n, n))).unwrap();
        let (upper, lower, b) = (f.r(), adjoint(&f.r()), r.matrix::<T>(n, width));
        assert_product(&upper, &f.solve_r(&b).unwrap(), &b);
        assert_product(&lower, &f.solve_rh(&b).unwrap(), &b);
        assert_product(&upper, &b, &f.r_dot(&b).unwrap());
        assert_product(&lower, &b, &f.rh_dot(&b).unwrap());
    }
    check_floats!(20, property);
}

#[test]
fn pivoting_finds_the_rank_of_a_semidefinite_matrix() {
    fn property<T: Float + Sample>(mut r: Random) {
        let n = order(&mut r);
        let (rank, mut places) = (r.0.usize(..=n), Vec::from_iter(0..n));
        r.0.shuffle(&mut places);
        let a = gram(&r.dominant::<T>(rank, n).select(Axis(1), &places));
        let mut upper = a.clone();
        r.triangle_of(&mut upper, Triangle::Upper, Diagonal::NonUnit);
        let f = factor::cholesky_pivoted(&upper).unwrap();
        assert_eq!((f.rank, f.factor.dim()), (rank, (rank, n)));
        assert_product(&adjoint(&f.factor), &f.factor, &a);
        let ordered = f.factor.select(Axis(1), f.permutation.as_slice());
        assert_triangular(&ordered.slice(s![.., ..rank]), Triangle::Upper, Diagonal::NonUnit);
        assert!(ordered.diag().iter().rev().map(|x| x.real()).is_sorted());
    }
    check_floats!(30, property);
}

#[test]
fn pivoting_refuses_an_indefinite_matrix() {
    for (a, index) in [
        (array![[1.0, 2.0], [2.0, 1.0]], 1),
        (array![[0.0, 1.0], [1.0, 0.0]], 0),
        (array![[-1.0]], 0),
    ] {
        assert_eq!(factor::cholesky_pivoted(&a), Err(Error::NotPositiveDefinite { index }));
    }
}
