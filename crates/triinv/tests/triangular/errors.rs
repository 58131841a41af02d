//! The errors for invalid input.

use triinv::Triangle::{Lower, Upper};
use triinv::hopscotch::Card;
use triinv::ndarray::{Array1, Array2, array};
use triinv::{Error, Method, Options, Side, Triangle};

use crate::{Case, METHODS};
use testkit::*;

/// The errors that `inv`, `inv_band`, `inv_entry` for the far corner, and `solve` give for `t`.
fn refusals(options: &Options, t: &Array2<f64>, triangle: Triangle) -> [Option<Error>; 4] {
    let last = t.nrows() - 1;
    [
        options.inv(t, triangle).err(),
        options.inv_band(t, triangle, last).err(),
        options.inv_entry(t, triangle, if triangle == Upper { (0, last) } else { (last, 0) }).err(),
        options.solve(t, &Array1::zeros(last + 1), triangle, Side::Left).err(),
    ]
}

#[test]
fn bad_entries_are_named() {
    check(200, |mut r| {
        let n = 2 + r.order(10);
        let mut case = Case::<f64>::new(&mut r, n);
        let method = r.pick(&Vec::from_iter(case.methods()));
        let options = case.options().method(method).base(2);
        let read = case.t.indexed_iter().filter(|(_, x)| x.is_finite()).map(|(place, _)| place);
        let (row, col) = r.pick(&Vec::from_iter(read));
        case.t[[row, col]] = r.pick(&[f64::NAN, f64::INFINITY]);
        for error in refusals(&options, &case.t, case.triangle) {
            assert_eq!(error, Some(Error::NotFinite { argument: "t", row, col }));
        }
        if row == col {
            case.t[[row, col]] = 0.0;
            for error in refusals(&options, &case.t, case.triangle) {
                assert_eq!(error, Some(Error::Singular { index: row }));
            }
        }
    });
}

#[test]
fn bad_shapes_and_places() {
    for error in refusals(&Options::new(), &Array2::ones((2, 3)), Upper) {
        assert_eq!(error, Some(Error::NotSquare { rows: 2, cols: 3 }));
    }
    let t = Array2::<f64>::eye(2);
    assert_eq!(
        triinv::inv_entry(&t, Upper, (0, 2)),
        Err(Error::OutOfBounds { row: 0, col: 2, order: 2 })
    );
    assert_eq!(
        triinv::solve(&t, &Array1::ones(3), Upper, Side::Right),
        Err(Error::ShapeMismatch { left: (1, 3), right: (2, 2) })
    );
    assert_eq!(
        triinv::solve(&t, &array![0.0, f64::NAN], Lower, Side::Left),
        Err(Error::NotFinite { argument: "b", row: 1, col: 0 })
    );
}

#[test]
fn the_starred_methods_need_ones_on_the_diagonal() {
    let t = Array2::from_diag(&array![1.0, 2.0, 1.0, 1.0]);
    for method in [Method::CritStar, Method::BlockCritStar] {
        for triangle in TRIANGLES {
            let outcome = Options::new().method(method).inv(&t, triangle);
            assert!(
                matches!(outcome, Err(Error::WrongStructure { row: 1, col: 1, .. })),
                "{outcome:?}"
            );
        }
    }
}

#[test]
fn exponential_and_senseless_requests() {
    fn range<T>(outcome: Result<T, Error>) -> Option<[usize; 3]> {
        let Err(Error::OutOfRange { value, min, max, .. }) = outcome else { return None };
        Some([value, min, max])
    }
    let (t, with) = (Array2::<f64>::eye(100), |method| Options::new().method(method));
    assert_eq!(range(with(Method::Paths).inv(&t, Upper)), Some([100, 0, 24]));
    assert_eq!(range(with(Method::Paths).inv(&Array2::<f64>::eye(25), Lower)), Some([25, 0, 24]));
    assert_eq!(range(triinv::inv_entry(&t, Lower, (30, 6))), Some([25, 0, 24]));
    assert_eq!(range(with(Method::Combrit).beta(17).inv(&t, Upper)), Some([17, 2, 16]));
    let large = with(Method::Combrit).card(Card::new(17).unwrap());
    assert_eq!(range(large.inv(&t, Upper)), Some([17, 2, 16]));
    for method in METHODS {
        assert_eq!(range(with(method).beta(1).inv(&t, Upper)).unwrap()[..2], [1, 2]);
        assert_eq!(range(with(method).base(0).inv(&t, Upper)).unwrap()[..2], [0, 1]);
    }
    // The polynomial methods take any β.
    assert_eq!(with(Method::BlockCrit).beta(usize::MAX).inv(&t, Upper).unwrap(), t);
}

/// Only the ends of the rows of the inverse are checked for entries that are not finite.
#[test]
fn a_bad_entry_is_found_wherever_it_lies_among_zeros() {
    let n = 150;
    for (row, col) in (0..n).step_by(7).flat_map(|i| (i + 1..n).step_by(11).map(move |j| (i, j))) {
        let mut t = triinv::ndarray::Array2::<f64>::eye(n);
        t[[row, col]] = f64::INFINITY;
        let named = |row, col| Err(Error::NotFinite { argument: "t", row, col });
        assert_eq!(triinv::inv(&t, Upper), named(row, col));
        assert_eq!(triinv::inv(&t.t(), Lower), named(col, row));
        (t[[row, col]], t[[row, row]]) = (1e300, 1e-30);
        assert_eq!(triinv::inv(&t, Upper), Err(Error::Overflow));
    }
}
