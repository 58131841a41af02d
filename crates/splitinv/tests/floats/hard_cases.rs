//! Small inputs of the kinds that break other libraries. The answers come from exact fractions.

use splitinv::ndarray::Array2;
use splitinv::{Complex, Error, Float, Method, Options};

use crate::plain::*;

/// Rows end at semicolons.
fn matrix<T: Float>(text: &str) -> Array2<T> {
    let entries: Vec<T> = (text.split([' ', '\n', ';']).filter(|word| !word.is_empty()))
        .map(|word| narrow(word.parse().unwrap()))
        .collect();
    let n = entries.len().isqrt();
    Array2::from_shape_vec((n, n), entries).unwrap()
}

/// Requires `expected` of every method and layout, and of solves.
fn all_ways<T: Float>(a: &Array2<T>, expected: impl Fn(Result<Array2<T>, Error>)) {
    let by_columns = a.t().as_standard_layout().into_owned().reversed_axes();
    for a in [a, &by_columns] {
        for method in [Method::Auto, Method::Brsi, Method::Rsi, Method::Skul, Method::Sqr] {
            expected(Options::new().method(method).inv(a));
        }
        expected(splitinv::inv_into(a.clone()));
        expected(splitinv::solve(a, &Array2::eye(a.nrows())));
    }
}

/// `mantissa`·10^`power` is the determinant.
fn determinant<T: Float>(a: &Array2<T>, mantissa: Wide, power: i32) {
    let ln = mantissa.norm().ln() + f64::from(power) * std::f64::consts::LN_10;
    let (sign, found) = splitinv::sln_det(a).unwrap();
    assert!((found - ln).abs() <= 32.0 * T::ROUNDOFF * ln.abs().max(1.0));
    assert!((widen(sign) - mantissa / mantissa.norm()).norm() <= 32.0 * T::ROUNDOFF);
    let exact = narrow::<T>(mantissa * format!("1e{power}").parse::<f64>().unwrap());
    match splitinv::det(a) {
        Ok(det) => assert!((det - exact).modulus() <= 64.0 * T::ROUNDOFF * exact.modulus()),
        Err(Error::Overflow) => assert!(!exact.finite()),
        Err(error) => assert!(error == Error::Underflow && exact.is_zero()),
    }
}

fn inverts<T: Float>(a: &str, inverse: &str, mantissa: impl Into<Wide>, power: i32) {
    let (a, inverse) = (matrix::<T>(a), matrix::<Wide>(inverse));
    all_ways(&a, |x| {
        let x = x.unwrap();
        for (found, exact) in x.columns().into_iter().zip(inverse.columns()) {
            let axis = splitinv::ndarray::Axis(1);
            assert_close(&found.insert_axis(axis), &exact.insert_axis(axis), 200.0);
        }
    });
    determinant(&a, mantissa.into(), power);
}

fn is_singular(a: &str) {
    let a = matrix::<f64>(a);
    all_ways(&a, |x| {
        assert!(matches!(x, Err(Error::Singular { .. } | Error::IllConditioned { .. })))
    });
    assert_eq!(splitinv::det(&a), Ok(0.0));
}

#[test]
fn singular_with_a_tiny_last_pivot() {
    is_singular("3 7 2; 11 5 13; 14 12 15");
}

#[test]
fn small_scale() {
    inverts::<f64>(
        "2e-20 1e-20 0; 1e-20 3e-20 1e-20; 0 1e-20 4e-20",
        "6.1111111111111115e+19 -2.2222222222222217e+19 5.555555555555554e+18;
         -2.2222222222222217e+19 4.4444444444444434e+19 -1.1111111111111109e+19;
         5.555555555555554e+18 -1.1111111111111109e+19 2.777777777777778e+19",
        1.8,
        -59,
    );
}

#[test]
fn large_scale_in_single_precision() {
    inverts::<f32>(
        "2000000000000000 1000000000000000 0;
         1000000000000000 3000000000000000 1000000000000000;
         0 1000000000000000 4000000000000000",
        "6.111111157469741e-16 -2.2222221848505213e-16 5.555555462126303e-17;
         -2.2222221848505213e-16 4.444444369701043e-16 -1.1111110924252606e-16;
         5.555555462126303e-17 -1.1111110924252606e-16 2.7777778056285556e-16",
        1.7999999834390523,
        46,
    );
}

#[test]
fn determinant_too_small() {
    inverts::<f64>(
        "2e-120 -1e-120 3e-120; 4e-120 1e-120 0; -2e-120 5e-120 1e-120",
        "1.3888888888888887e+118 2.2222222222222223e+119 -4.166666666666667e+118;
         -5.555555555555555e+118 1.1111111111111111e+119 1.6666666666666666e+119;
         3.0555555555555556e+119 -1.1111111111111111e+119 8.333333333333333e+118",
        7.2,
        -359,
    );
}

#[test]
fn determinant_too_large() {
    inverts::<f64>(
        "2e+120 -1e+120 3e+120; 4e+120 1e+120 0; -2e+120 5e+120 1e+120",
        "1.3888888888888887e-122 2.2222222222222224e-121 -4.1666666666666664e-122;
         -5.555555555555555e-122 1.111111111111111e-121 1.6666666666666666e-121;
         3.0555555555555555e-121 -1.111111111111111e-121 8.333333333333333e-122",
        7.2,
        361,
    );
}

#[test]
fn badly_scaled_rows() {
    inverts::<f64>(
        "2000000000000 -1000000000000 3000000000000; 4 1 0; -2e-12 5e-12 1e-12",
        "1.3888888888888889e-14 0.2222222222222222 -41666666666.66667;
         -5.5555555555555555e-14 0.11111111111111112 166666666666.6667;
         3.0555555555555554e-13 -0.1111111111111111 83333333333.33334",
        72.0,
        0,
    );
}

#[test]
fn not_a_number() {
    let named = Err(Error::NotFinite { argument: "a", row: 1, col: 1 });
    all_ways(&matrix::<f64>("2 1 0; 1 nan 1; 0 1 4"), |x| assert_eq!(x, named));
}

#[test]
fn empty() {
    inverts::<f64>("", "", 1.0, 0);
}

#[test]
fn triangular() {
    inverts::<f64>(
        "2 3 -1; 0 4 5; 0 0 8",
        "0.5 -0.375 0.296875; 0 0.25 -0.15625; 0 0 0.125",
        64.0,
        0,
    );
}

#[test]
fn symmetric_and_indefinite() {
    inverts::<f64>(
        "1 4 2; 4 -3 0; 2 0 5",
        "0.18072289156626506 0.24096385542168675 -0.07228915662650602;
         0.24096385542168675 -0.012048192771084338 -0.0963855421686747;
         -0.07228915662650602 -0.0963855421686747 0.2289156626506024",
        -83.0,
        0,
    );
}

#[test]
fn complex_with_huge_moduli() {
    inverts::<Complex<f64>>(
        "3e+200+4e+200j 1e+200-2e+200j; 2e+200+1e+200j -1e+200+3e+200j",
        "1.011764705882353e-201-1.1529411764705883e-201j 8.23529411764706e-202-7.058823529411765e-202j;
         7.058823529411765e-202+8.23529411764706e-202j -5.88235294117647e-202-2.352941176470588e-201j",
        Wide::new(-19.0, 8.0), 400);
}

#[test]
fn subnormal_column() {
    let a = matrix::<f64>("4e-310 1; 2e-310 3");
    all_ways(&a, |x| assert_eq!(x, Err(Error::Overflow)));
    determinant(&a, Wide::from(9.99999999999997), -310);
}

#[test]
fn singular_with_a_zero_pivot() {
    is_singular("4 8 1; 2 4 7; 1 2 -3");
}

#[test]
fn bytes() {
    inverts::<f64>(
        "3 200; 150 7",
        "-0.0002334967810800894 0.006671336602288269;
         0.005003502451716202 -0.00010007004903432403",
        -29979.0,
        0,
    );
}

#[test]
fn tiny_leading_entry() {
    inverts::<f64>(
        "1e-18 2 50; 3 1 -70; 0 0 1",
        "-0.16666666666666666 0.3333333333333333 31.666666666666668;
         0.5 -1.6666666666666667e-19 -25;
         0 0 1",
        -6.0,
        0,
    );
}

#[test]
fn zero_leading_entry() {
    inverts::<f64>("0 1 2; 3 0 4; 4 0 -3", "0 0.12 0.16; 1 -0.32 0.24; 0 0.16 -0.12", 25.0, 0);
}

#[test]
fn singular_of_order_four() {
    is_singular("1 2 0 1; 0 1 4 2; 2 0 1 1; 3 2 1 2");
}
