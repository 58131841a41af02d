use splitinv::ndarray::{Array2, Array3, array};
use splitinv::{Acceptance, Error, Float, Method, Options, Pivoting, Strassen};

use crate::plain::*;

for_each_float!(bad_entries_are_named, exactly_singular_matrices, ill_conditioned_matrices);

#[test]
fn shapes_and_settings() {
    let (wide, square) = (Array2::<f64>::ones((2, 3)), Array2::<f64>::eye(3));
    let not_square = Some(Error::NotSquare { rows: 2, cols: 3 });
    assert_eq!(splitinv::inv(&wide).err(), not_square);
    assert_eq!(splitinv::det(&wide).err(), not_square);
    assert_eq!(splitinv::rcond(&wide).err(), not_square);
    assert_eq!(splitinv::brsi(&wide).err(), not_square);
    assert_eq!(splitinv::inv_batch(&Array3::<f64>::ones((4, 2, 3))).err(), not_square);
    let mismatch = Some(Error::ShapeMismatch { left: (3, 3), right: (2, 3) });
    assert_eq!(splitinv::solve(&square, &wide).err(), mismatch);
    assert_eq!(splitinv::lstsq(&square, &wide).err(), mismatch);
    assert_eq!(splitinv::inv_to(&square, &mut wide.clone()).err(), mismatch);
    for options in
        [Options::new().gamma(1), Options::new().inversion(triinv::Options::new().beta(0))]
    {
        assert!(matches!(options.inv(&square), Err(Error::OutOfRange { .. })));
    }
    let exchange = array![[0.0, 1.0], [1.0, 0.0]];
    let unpivoted = Options::new().method(Method::Skul).pivoting(Pivoting::Off);
    assert_eq!(unpivoted.inv(&exchange), Err(Error::UnsafePivot { index: 0 }));
    let triangular = Options::new().method(Method::Triangular).inv(&exchange);
    assert!(matches!(triangular, Err(Error::WrongStructure { .. })));
}

#[test]
fn an_order_too_large_for_memory_is_an_error() {
    let (one, n) = (array![[1.0]], 1 << 28);
    let huge = one.broadcast((n, n)).unwrap();
    let refused = Some(Error::OutOfMemory { rows: n, cols: n });
    assert_eq!(splitinv::inv(&huge).err(), refused);
    assert_eq!(splitinv::pinv(&huge).err(), refused);
    assert_eq!(splitinv::brsi(&huge).err(), refused);
    assert_eq!(splitinv::factorize(&huge).err(), refused);
    assert_eq!(splitinv::det(&huge).err(), refused);
    assert_eq!(splitinv::triinv::inv(&huge, splitinv::Triangle::Upper).err(), refused);
}

fn bad_entries_are_named<T: Float>() {
    for n in [1, 4, 20, 70, 170] {
        for mut a in [tame::<T>(n, 1), positive_definite(n), Array2::eye(n)] {
            for (bad, (row, col)) in [(f64::INFINITY, (n - 1, n - 1)), (f64::NAN, (n / 2, n / 3))] {
                a[[row, col]] = real(bad);
                let named = Some(Error::NotFinite { argument: "a", row, col });
                assert_eq!(splitinv::inv(&a).err(), named);
                assert_eq!(splitinv::inv_into(a.clone()).err(), named);
                assert_eq!(splitinv::det(&a).err(), named);
                assert_eq!(splitinv::rcond(&a).err(), named);
                assert_eq!(splitinv::pinv(&a).err(), named);
                let named = Some(Error::NotFinite { argument: "b", row, col });
                assert_eq!(splitinv::solve(&Array2::eye(n), &a).err(), named);
            }
        }
    }
}

/// A matrix of small integers with a dependent row, column or both, or a product through fewer dimensions.
fn singular<T: Float>(rng: &mut fastrand::Rng, n: usize) -> Array2<T> {
    let (kind, largest) = (rng.u8(..4), [1, 3, 9][rng.usize(..3)]);
    let mut integers = |rows, cols| {
        let mut part = || rng.i32(-largest..=largest).into();
        Array2::from_shape_simple_fn((rows, cols), || narrow::<T>(Wide::new(part(), part())))
    };
    let (mut left, mut right) = (integers(n, n - 1), integers(n - 1, n));
    match kind {
        0 | 1 => left
            .rows_mut()
            .into_iter()
            .zip(Array2::eye(n - 1).rows())
            .for_each(|(mut row, unit)| row.assign(&unit)),
        2 => right = adjoint(&left),
        _ => {}
    }
    let mut a = product(&left, &right).mapv(narrow);
    let (i, j) = (rng.usize(..n), n - 1);
    if kind != 2 {
        (0..n).for_each(|col| a.swap([i, col], [j, col]));
    }
    if kind == 1 { a.reversed_axes() } else { a }
}

fn exactly_singular_matrices<T: Float>() {
    let mut rng = fastrand::Rng::with_seed(9);
    let refused =
        |error| matches!(error, Some(Error::Singular { .. } | Error::IllConditioned { .. }));
    let mut tiny_pivots = 0;
    for round in 0..4000 {
        let n = rng.usize(2..[6, 12, 40, if round % 32 == 3 { 200 } else { 70 }][round % 4]);
        let a = singular::<T>(&mut rng, n);
        let error = splitinv::inv(&a).err();
        tiny_pivots += usize::from(matches!(error, Some(Error::IllConditioned { .. })));
        assert!(refused(error.clone()), "inv: {error:?} of {a:?}");
        if round % 5 == 3 {
            assert!(refused(Options::new().strassen(Strassen::Cutoff(8)).inv(&a).err()), "{a:?}");
            assert!(refused(Options::new().method(Method::Sqr).inv(&a).err()), "sqr: {a:?}");
            assert!(refused(splitinv::factorize(&a).err()), "factorize: {a:?}");
            assert!(matches!(splitinv::pinv(&a), Err(Error::RankDeficient { .. })), "pinv: {a:?}");
            assert_eq!(splitinv::det(&a), Ok(T::zero()), "{a:?}");
            assert!(splitinv::inv_into(a).is_err());
        }
    }
    assert!(tiny_pivots > 1000);
}

fn ill_conditioned_matrices<T: Float>() {
    let a = Array2::from_shape_fn((14, 14), |(i, j)| real::<T>(1.0 / (i + j + 1) as f64));
    let Err(error @ Error::IllConditioned { condition, roundoff }) = splitinv::inv(&a) else {
        panic!("not refused")
    };
    assert!(roundoff == T::ROUNDOFF && error.to_string().contains("singular to working precision"));
    assert!(condition * T::ROUNDOFF > 1.0 && condition.is_finite());
    assert!(splitinv::rcond(&a).unwrap() < T::ROUNDOFF);
    let anyway = Options::new().acceptance(Acceptance::IllConditioned).inv(&a).unwrap();
    assert!(ratio(&a, &anyway) < 30.0);
}

/// Under another scaling the zero would round to something tiny, and only the default would notice.
#[test]
fn a_zero_pivot_stands_where_singularity_is_not_judged() {
    let a = array![[-9.0, -2.0, -1024.0], [-3.0, -4.0, 0.0], [-12.0, -6.0, -1024.0]];
    for acceptance in [Acceptance::IllConditioned, Acceptance::Unchecked] {
        let options = Options::new().acceptance(acceptance);
        assert!(matches!(options.factorize(&a), Err(Error::Singular { .. })));
        assert!(matches!(options.inv(&a), Err(Error::Singular { .. })));
    }
    assert_eq!(splitinv::rcond(&a), Ok(0.0));
}
