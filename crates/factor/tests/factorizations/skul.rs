//! LU and SKUL.

use factor::ndarray::{Array2, ArrayRef2, Axis, array, s};
use factor::triinv::{Diagonal, Triangle};
use factor::{Error, Field, Form, Options, Pivoting, Skul};

use crate::{any_inversion, leading, order, stops};
use testkit::*;

fn factors<T: Field>(f: &Skul<T>) -> [Array2<T>; 4] {
    [f.s(), f.k(), f.u(), f.l()]
}

/// Requires the factors of the leading block of A·P, and their inverses.
#[track_caller]
fn assert_valid<T: Sample>(f: &Skul<T>, a: &ArrayRef2<T>) {
    let mut columns = f.permutation().as_slice().to_vec();
    let permuted = a.select(Axis(1), &columns);
    columns.sort_unstable();
    assert_eq!(columns, Vec::from_iter(0..a.ncols()));
    let [s, k, u, l] = factors(f);
    for (upper, lower) in [(&u, &l), (&s, &k)] {
        assert_triangular(upper, Triangle::Upper, Diagonal::Unit);
        assert_triangular(lower, Triangle::Lower, Diagonal::NonUnit);
    }
    assert_product(&l, &u, &leading(&permuted, f.columns()));
    assert_inverse(&s, &u);
    assert_inverse(&k, &l);
}

#[test]
fn pivoting_copes_with_a_zero_diagonal_and_bounds_u() {
    fn property<T: Sample>(mut r: Random) {
        let n = 2 + order(&mut r);
        let mut a = r.matrix::<T>(n, n);
        a.diag_mut().fill(T::zero());
        let (lu, skul) = (factor::lu(&a).unwrap(), factor::skul(&a).unwrap());
        assert_valid(&skul, &a);
        assert_product(&lu.l(), &lu.u(), &product(&a, &lu.permutation().to_matrix()));
        // A complex pivot is the largest by |re| + |im|.
        assert!(lu.u().iter().all(|x| x.size() < 1.415));
    }
    check_floats!(20, property, Residue);
}

#[test]
fn crit_and_combrit_without_pivoting() {
    fn property<T: Sample>(mut r: Random) {
        let n = order(&mut r);
        let a = r.dominant::<T>(n, n);
        let f = any_inversion(&mut r).pivoting(Pivoting::Off).skul(&a).unwrap();
        assert_eq!(f.permutation().as_slice(), Vec::from_iter(0..n));
        assert_valid(&f, &a);
    }
    check_floats!(20, property, Residue);
}

#[test]
fn every_stop_has_valid_leading_factors_that_stay() {
    fn property<T: Sample>(mut r: Random) {
        let n = order(&mut r);
        let (a, stops) = (r.matrix::<T>(n, n), stops(&mut r, n));
        let options = if T::IS_FLOAT { Options::new() } else { any_inversion(&mut r) };
        let mut f = options.stop_after(stops[0]).skul(&a).unwrap();
        for stop in stops {
            let before = factors(&f);
            f.advance(stop).unwrap();
            assert_eq!((f.columns(), f.order()), (stop, n));
            assert_valid(&f, &a);
            for (old, new) in before.iter().zip(factors(&f)) {
                assert_eq!(old, leading(&new, old.nrows()));
            }
        }
    }
    check_floats!(12, property, Residue);
}

#[test]
fn pushes_give_the_factors_of_the_larger_matrix() {
    fn property<T: Sample>(mut r: Random) {
        let n = r.order(40);
        let (mut a, start) = (r.dominant::<T>(n, n), r.0.usize(..=n));
        // Reversed columns make the first factorization pivot.
        let reversed = a.slice(s![.., ..start; -1]).to_owned();
        a.slice_mut(s![.., ..start]).assign(&reversed);
        let mut f = any_inversion(&mut r).skul(&leading(&a, start)).unwrap();
        for k in start..n {
            f.push(&a.slice(s![..k, k]), &a.slice(s![k, ..k]), a[[k, k]]).unwrap();
        }
        assert_valid(&f, &a);
        let permuted = a.select(Axis(1), f.permutation().as_slice());
        let fresh = Options::new().pivoting(Pivoting::Off).skul(&permuted).unwrap();
        factors(&f)
            .iter()
            .zip(factors(&fresh))
            .for_each(|(ours, fresh)| assert_close(ours, &fresh));
    }
    check_floats!(20, property, Residue);
}

#[test]
fn an_unsafe_pivot_changes_nothing() {
    fn property<T: Sample>(mut r: Random) {
        let n = 1 + r.order(30);
        let a = r.dominant::<T>(n, n + 1);
        let mut f = factor::skul(&leading(&a, n)).unwrap();
        let before = factors(&f);
        // The new row repeats an old one.
        let (repeated, column) = (a.row(r.0.usize(..n)), a.column(n));
        let outcome = f.push(&column, &repeated.slice(s![..n]), repeated[n]);
        assert_eq!(outcome, Err(Error::UnsafePivot { index: n }));
        assert_eq!((f.order(), factors(&f)), (n, before));
        f.push(&column, &repeated.slice(s![..n]), repeated[n] + T::one()).unwrap();
        assert_eq!(f.order(), n + 1);
    }
    check_floats!(30, property, Residue);

    // The larger matrix is well conditioned, but the old pivot is far too small for it.
    let mut f = factor::skul(&array![[1e-12]]).unwrap();
    assert_eq!(f.push(&array![1.0], &array![1.0], 1.0), Err(Error::UnsafePivot { index: 1 }));
    assert_eq!(f.l(), array![[1e-12]]);
}

#[test]
fn a_zero_pivot_ahead_leaves_the_leading_factors() {
    let a = array![[4.0, 2.0, 1.0], [2.0, 1.0, 0.5], [0.0, 1.0, 3.0]];
    let mut f = Options::new().stop_after(1).skul(&a).unwrap();
    assert_eq!(f.advance(3), Err(Error::Singular { index: 1 }));
    assert_eq!(f.columns(), 1);
    assert_valid(&f, &a);
    let unpivoted = Options::new().pivoting(Pivoting::Off).lu(&array![[0.0, 1.0], [1.0, 0.0]]);
    assert_eq!(unpivoted.err(), Some(Error::UnsafePivot { index: 0 }));
}

/// The paper's recurrences, on the finished L and U, give the very same bits.
#[test]
fn the_printed_form_makes_its_inverse_factors_by_crit() {
    let n = 40;
    let a = Array2::from_shape_fn((n, n), |(i, j)| ((i * n + j).pow(2) as f64).sin());
    let f = Options::new().form(Form::Printed).skul(&a).unwrap();
    let [s, k, u, l] = factors(&f);
    for (j, i) in (0..n).flat_map(|i| (0..i).map(move |j| (j, i))) {
        assert_eq!(s[[j, i]], -(j..i).map(|p| s[[j, p]] * u[[p, i]]).sum::<f64>());
        assert_eq!(k[[i, j]], -(j..i).map(|p| l[[i, p]] * k[[p, j]]).sum::<f64>() * k[[i, i]]);
    }
    assert_ne!(k, factor::skul(&a).unwrap().k());
}

/// The second pivot exchanges columns, and only then does the fourth fail, or K overflow.
#[test]
fn a_failed_advance_undoes_its_exchanges() {
    for (last, error) in [(0.0, Error::Singular { index: 3 }), (1e-320, Error::Overflow)] {
        for form in [Form::Stable, Form::Printed] {
            let a = array![
                [4.0, 1.0, 2.0, 0.0],
                [1.0, 1.0, 7.0, 0.0],
                [2.0, 5.0, 1.0, 0.0],
                [0.0, 0.0, 0.0, last]
            ];
            let options = Options::new().form(form).stop_after(1);
            let (mut failed, mut fresh) = (options.skul(&a).unwrap(), options.skul(&a).unwrap());
            assert_eq!(failed.advance(4), Err(error.clone()));
            assert_eq!((failed.columns(), failed.permutation()), (1, fresh.permutation()));
            failed.advance(3).and_then(|()| fresh.advance(3)).unwrap();
            assert_eq!(factors(&failed), factors(&fresh));
        }
    }
}
