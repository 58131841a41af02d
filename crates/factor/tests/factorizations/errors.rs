//! The errors that the factorizations share.

use factor::ndarray::{Array2, array};
use factor::{Error, Options, cholesky, lu, qr, skul, sqr};

fn refusals(a: &Array2<f64>) -> [Option<Error>; 5] {
    [lu(a).err(), skul(a).err(), cholesky(a).err(), qr(a).err(), sqr(a).err()]
}

#[test]
fn bad_matrices() {
    for error in refusals(&array![[2.0, f64::NAN], [1.0, 2.0]]) {
        assert_eq!(error, Some(Error::NotFinite { argument: "a", row: 0, col: 1 }));
    }
    let wide = refusals(&Array2::ones((2, 3)));
    assert_eq!(wide[..3], [const { Some(Error::NotSquare { rows: 2, cols: 3 }) }; 3]);
    assert!(wide[3..].iter().all(|error| matches!(error, Some(Error::Unsupported { .. }))));
    assert_eq!(refusals(&Array2::zeros((0, 0))), [const { None }; 5]);
}

#[test]
fn factors_out_of_range() {
    let huge = array![[f64::MAX, f64::MAX], [-f64::MAX, f64::MAX]];
    assert_eq!([lu(&huge).err(), qr(&huge).err()], [const { Some(Error::Overflow) }; 2]);
    let tiny = array![[5e-324]];
    assert_eq!([skul(&tiny).err(), sqr(&tiny).err()], [const { Some(Error::Overflow) }; 2]);
}

#[test]
fn stops_and_pushes_out_of_turn() {
    let (a, v) = (Array2::<f64>::eye(3), array![1.0, 2.0, 3.0]);
    let beyond = Options::new().stop_after(4);
    for error in [beyond.skul(&a).err(), beyond.sqr(&a).err()] {
        assert!(matches!(error, Some(Error::OutOfRange { value: 4, min: 0, max: 3, .. })));
    }
    let early = Options::new().stop_after(2);
    let (mut skul, mut sqr) = (early.skul(&a).unwrap(), early.sqr(&a).unwrap());
    for outcome in [skul.advance(1), sqr.advance(1)] {
        assert!(matches!(outcome, Err(Error::OutOfRange { value: 1, min: 2, max: 3, .. })));
    }
    for outcome in [skul.push(&v, &v, 1.0), sqr.push(&v)] {
        assert!(matches!(outcome, Err(Error::Unsupported { .. })));
    }
    skul.advance(3).and_then(|()| sqr.advance(3)).unwrap();
    assert!(matches!(sqr.push(&v), Err(Error::Unsupported { .. })));
    assert!(matches!(skul.push(&v, &array![1.0], 1.0), Err(Error::ShapeMismatch { .. })));
    assert!(matches!(
        skul.push(&v, &v, f64::NAN),
        Err(Error::NotFinite { argument: "corner", .. })
    ));
}
