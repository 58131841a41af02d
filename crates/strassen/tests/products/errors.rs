//! Bad input gets an error that names the cause and the place.

use matcore::Float;
use strassen::Triangle::{Lower, Upper};
use strassen::ndarray::{Array2, array};
use strassen::{Error, Options, Side, Strassen, pff, pff_add, ptf, ptt, pul};

use testkit::*;

#[test]
fn shapes_that_do_not_fit() {
    let [wide, two, three] = [(2, 3), (2, 2), (3, 3)].map(Array2::<f64>::ones);
    let mismatch = |left, right| Some(Error::ShapeMismatch { left, right });
    assert_eq!(pff(&wide, &two).err(), mismatch((2, 3), (2, 2)));
    assert_eq!(pff_add(&two, &wide, &mut two.clone()).err(), mismatch((2, 3), (2, 2)));
    assert_eq!(ptf(&three, &wide, Upper, Side::Left).err(), mismatch((3, 3), (2, 3)));
    assert_eq!(ptf(&two, &wide, Upper, Side::Right).err(), mismatch((2, 3), (2, 2)));
    assert_eq!(pul(&two, &three).err(), mismatch((2, 2), (3, 3)));
    assert_eq!(ptt(&two, &three, Lower).err(), mismatch((2, 2), (3, 3)));
    for outcome in [ptf(&wide, &two, Lower, Side::Left), pul(&two, &wide), ptt(&wide, &two, Upper)]
    {
        assert_eq!(outcome, Err(Error::NotSquare { rows: 2, cols: 3 }));
    }
}

#[test]
fn an_entry_that_is_not_finite_is_named_even_if_it_meets_only_zeros() {
    fn property<T: Sample + Float>(mut r: Random) {
        let n = 1 + r.order(80);
        let (good, mut bad) = (Array2::<T>::zeros((n, n)), r.matrix::<T>(n, n));
        let col = r.0.usize(..n);
        let row = r.0.usize(..=col);
        bad[[row, col]] = float(r.pick(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY]), 0.0);
        let at = |argument| Some(Error::NotFinite { argument, row, col });
        let options = Options::new().strassen(r.pick(&[Strassen::Auto, Strassen::Cutoff(4)]));
        let side = r.pick(&SIDES);
        assert_eq!(options.pff(&bad, &good).err(), at("a"));
        assert_eq!(options.pff(&good, &bad).err(), at("b"));
        assert_eq!(options.ptf(&bad, &good, Upper, side).err(), at("t"));
        assert_eq!(options.ptf(&good, &bad, Upper, side).err(), at("b"));
        assert_eq!(options.pul(&bad, &good).err(), at("u"));
        assert_eq!(options.ptt(&good, &bad, Upper).err(), at("b"));
        let mut c = good.clone();
        assert_eq!(options.pff_add(&bad, &good, &mut c).err(), at("a"));
        assert_eq!(c, good);
        assert_eq!(options.pff_add(&good, &good, &mut bad).err(), at("c"));
    }
    check_floats!(25, property);
}

#[test]
fn overflow_is_an_error_and_leaves_the_sum_alone() {
    let (huge, mut c) = (array![[1e200]], array![[f64::MAX]]);
    assert_eq!(pff(&huge, &huge), Err(Error::Overflow));
    assert_eq!(pul(&huge, &huge), Err(Error::Overflow));
    assert_eq!(pff_add(&huge, &array![[1e108]], &mut c), Err(Error::Overflow));
    assert_eq!(c, array![[f64::MAX]]);
}

#[test]
fn an_overflow_of_strassens_sums_alone_is_no_error() {
    let (a, identity) = (Array2::from_elem((32, 32), f64::MAX), Array2::eye(32));
    let options = Options::new().strassen(Strassen::Cutoff(4));
    assert_eq!(options.pff(&a, &identity).unwrap(), a);
    let mut c = -&a;
    options.pff_add(&a, &identity, &mut c).unwrap();
    assert_eq!(c, Array2::zeros((32, 32)));
}
