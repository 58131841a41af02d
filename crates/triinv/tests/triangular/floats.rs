//! Residuals in floating point, and the ends of the exponent range.

use matcore::Float;
use triinv::ndarray::{Array2, array};
use triinv::{Diagonal, Error, Side, Strassen, Triangle};

use crate::Case;
use testkit::*;

#[test]
fn every_method_inverts_a_well_conditioned_triangle() {
    fn property<T: Sample>(mut r: Random) {
        let most = r.pick(&[10, 70, 140]);
        let n = r.order(most);
        let case = Case::<T>::new(&mut r, n);
        for method in case.methods() {
            let options = case.options().method(method).beta(r.pick(&[2, 3, 5]));
            let s = options.base(r.pick(&[1, 8, 20])).inv(&case.t, case.triangle).unwrap();
            assert_triangular(&s, case.triangle, case.diagonal);
            assert_inverse(&s, &case.full);
        }
    }
    check_floats!(30, property);
}

#[test]
fn orders_around_a_power_of_two() {
    fn property<T: Sample>(mut r: Random) {
        for n in [255, 256, 257] {
            let case = Case::<T>::new(&mut r, n);
            for strassen in [Strassen::Auto, Strassen::Cutoff(8)] {
                let s = case.options().strassen(strassen).inv(&case.t, case.triangle).unwrap();
                assert_inverse(&s, &case.full);
            }
        }
    }
    check_floats!(1, property);
}

/// Random triangles have condition numbers that grow as 2ⁿ.
#[test]
fn the_default_has_a_small_residual_in_each_entry_at_any_condition() {
    check(20, |mut r| {
        let (n, triangle) = (r.order(130), r.pick(&TRIANGLES));
        let mut t = r.matrix::<f64>(n, n);
        let full = r.triangle_of(&mut t, triangle, Diagonal::NonUnit);
        let s = triinv::inv(&t, triangle).unwrap();
        let bound = product(&s.abs(), &full.abs()) * (2 * n) as f64 * f64::ROUNDOFF;
        let residual = (product(&s, &full) - Array2::<f64>::eye(n)).abs();
        assert!(residual.iter().zip(&bound).all(|(residual, bound)| residual <= bound));
    });
}

/// For diagonal D and E, the inverse of D·T·E is E⁻¹·T⁻¹·D⁻¹.
#[test]
fn rows_and_columns_scaled_across_the_exponent_range() {
    fn property<T: Sample + Float>(mut r: Random) {
        let reach = if T::ROUNDOFF > 1e-10 { 45 } else { 480 };
        let (n, triangle) = (r.order(30), r.pick(&TRIANGLES));
        let mut t = r.dominant::<T>(n, n);
        let full = r.triangle_of(&mut t, triangle, Diagonal::NonUnit);
        let [d, e] = [(); 2].map(|()| Vec::from_iter((0..n).map(|_| r.0.i32(-reach..=reach))));
        let scaled = |a: &Array2<T>, rows: &[i32], cols: &[i32]| {
            let power = |i: usize, j: usize| float::<T>(2f64.powi(rows[i] + cols[j]), 0.0);
            Array2::from_shape_fn((n, n), |(i, j)| a[[i, j]] * power(i, j))
        };
        let s = triinv::inv(&scaled(&t, &d, &e), triangle).unwrap();
        assert_inverse(&scaled(&s, &e, &d), &full);
    }
    check_floats!(40, property);
}

#[test]
fn subnormal_and_huge_diagonals() {
    let (huge, subnormal) = (2f64.powi(1023), f64::MIN_POSITIVE / 2.0);
    let inv = |t: Array2<f64>| triinv::inv(&t, Triangle::Upper);
    let pair = [huge, subnormal].map(|x| array![[x, x], [0.0, x]]);
    assert_eq!(inv(pair[0].clone()), Ok(array![[subnormal, -subnormal], [0.0, subnormal]]));
    assert_eq!(inv(pair[1].clone()), Ok(array![[huge, -huge], [0.0, huge]]));
    // The first row, divided by its diagonal entry, would overflow.
    assert_eq!(
        inv(array![[subnormal, huge], [0.0, huge]]),
        Ok(array![[huge, -huge], [0.0, subnormal]])
    );
    // The corner, 2⁻²⁰⁴⁶ times the rest of its column, is lost to underflow.
    let t = array![[huge, subnormal], [0.0, subnormal]];
    assert_inverse(&inv(t.clone()).unwrap(), &t);
    assert_eq!(inv(array![[5e-324]]), Err(Error::Overflow));
    assert_eq!(inv(array![[1e-200, 1.0], [0.0, 1e-200]]), Err(Error::Overflow));

    let z = triinv::Complex::new(2f64.powi(1000), 2f64.powi(1000));
    let reciprocal = triinv::Complex::new(2f64.powi(-1001), -2f64.powi(-1001));
    assert_eq!(triinv::inv(&array![[z]], Triangle::Lower), Ok(array![[reciprocal]]));
}

#[test]
fn a_solve_needs_no_reciprocal_in_range() {
    let tiny = 5e-324;
    let (t, b) = (array![[tiny, tiny], [f64::NAN, tiny]], array![3.0 * tiny, 2.0 * tiny]);
    assert_eq!(triinv::solve(&t, &b, Triangle::Upper, Side::Left), Ok(array![1.0, 2.0]));
    assert_eq!(triinv::solve(&t, &b, Triangle::Upper, Side::Right), Ok(array![3.0, -1.0]));
    assert_eq!(
        triinv::solve(&t, &array![1.0, 1.0], Triangle::Upper, Side::Left),
        Err(Error::Overflow)
    );
}
