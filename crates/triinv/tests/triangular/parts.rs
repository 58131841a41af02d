//! Single entries, bands and solves.

use triinv::ndarray::{Array2, Axis};
use triinv::{Side, Strassen, Triangle};

use crate::Case;
use testkit::*;

/// The whole inverse, verified by its residual.
fn inverse<T: Sample>(case: &Case<T>) -> Array2<T> {
    let s = case.options().inv(&case.t, case.triangle).unwrap();
    assert_inverse(&s, &case.full);
    s
}

#[test]
fn entries_are_those_of_the_inverse() {
    fn property<T: Sample>(mut r: Random) {
        let n = r.order(12);
        let case = Case::<T>::new(&mut r, n);
        let entry = |place| case.options().inv_entry(&case.t, case.triangle, place).unwrap();
        assert_close(&Array2::from_shape_fn((n, n), entry), &inverse(&case));
    }
    check_floats!(30, property, Residue);
}

#[test]
fn an_entry_near_the_diagonal_of_a_large_matrix() {
    let case = Case::<Residue>::new(&mut Random::new(1), 101);
    let s = inverse(&case);
    for place in [(60, 77), (77, 60), (100, 100)] {
        assert_eq!(case.options().inv_entry(&case.t, case.triangle, place), Ok(s[place]));
    }
}

#[test]
fn the_band_comes_from_the_band_alone() {
    fn property<T: Sample>(mut r: Random) {
        let most = r.pick(&[5, 40, 40, 200]);
        let n = r.order(most);
        let (mut case, width) = (Case::<T>::new(&mut r, n), r.pick(&[0, 1, 5, 60, usize::MAX]));
        let s = inverse(&case);
        let s = if case.triangle == Triangle::Upper { s.view() } else { s.t() };
        let expected = Array2::from_shape_fn((n, width.min(n.max(1) - 1) + 1), |(i, d)| {
            s.get((i, i + d)).copied().unwrap_or(T::zero())
        });
        let far = case.t.indexed_iter_mut().filter(|((i, j), _)| i.abs_diff(*j) > width);
        far.for_each(|(_, x)| *x = T::poison(&mut r.0));
        assert_close(&case.options().inv_band(&case.t, case.triangle, width).unwrap(), &expected);
    }
    check_floats!(30, property, Residue);
}

#[test]
fn solves_on_either_side_for_matrices_and_vectors() {
    fn property<T: Sample>(mut r: Random) {
        let [n, width] = [(); 2].map(|()| r.pick(&[4, 70, 70, 200])).map(|most| r.order(most));
        let (case, b) = (Case::<T>::new(&mut r, n), r.matrix::<T>(n, width + 1));
        let strassen = if T::IS_FLOAT { Strassen::Auto } else { Strassen::Cutoff(5) };
        let (options, t, triangle) = (case.options().strassen(strassen), &case.t, case.triangle);
        assert_product(&case.full, &options.solve(t, &b, triangle, Side::Left).unwrap(), &b);
        assert_product(
            &options.solve(t, &b.t(), triangle, Side::Right).unwrap(),
            &case.full,
            &b.t(),
        );

        let [x, y] = SIDES.map(|side| options.solve(t, &b.column(0), triangle, side).unwrap());
        assert_product(&case.full, &x.insert_axis(Axis(1)), &b.column(0).insert_axis(Axis(1)));
        assert_product(&y.insert_axis(Axis(0)), &case.full, &b.column(0).insert_axis(Axis(0)));
    }
    check_floats!(30, property, Residue);
}
