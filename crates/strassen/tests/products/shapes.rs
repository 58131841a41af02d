//! Ragged shapes and strides. Floats hold small integers, so every result is exact.

use strassen::ndarray::{Array2, array};
use strassen::{Diagonal, Options, Side, Strassen, Triangle};

use testkit::*;

fn options(r: &mut Random) -> Options {
    let cutoffs = [0, 3, 8, 20].map(Strassen::Cutoff);
    Options::new().strassen(r.pick(&[&cutoffs[..], &[Strassen::Off, Strassen::Auto]].concat()))
}

/// Mostly small, and now and then large enough for threads.
fn order(r: &mut Random) -> usize {
    let most = r.pick(&[3, 40, 40, 70, 70, 200]);
    r.order(most)
}

/// A poisoned triangle, and the full matrix that it stands for.
fn operand<T: Sample>(r: &mut Random, n: usize, part: Triangle, d: Diagonal) -> [Array2<T>; 2] {
    let mut t = r.filled((n, n), T::exact_sample);
    let full = r.triangle_of(&mut t, part, d);
    [t, full]
}

#[test]
fn pff_and_pff_add() {
    fn property<T: Sample>(mut r: Random) {
        let (options, [m, k, n]) = (options(&mut r), [(); 3].map(|()| order(&mut r)));
        let [a, b, mut c] = [(m, k), (k, n), (m, n)].map(|dim| r.filled(dim, T::exact_sample));
        let expected = product(&a, &b);
        assert_eq!(options.pff(&a, &b).unwrap(), expected);
        let sum = expected + &c;
        options.pff_add(&a, &b, &mut c).unwrap();
        assert_eq!(c, sum);
    }
    check_floats!(80, property, Residue);
}

#[test]
fn ptf_reads_one_triangle() {
    fn property<T: Sample>(mut r: Random) {
        let (triangle, diagonal) = (r.pick(&TRIANGLES), r.pick(&DIAGONALS));
        let (options, n) = (options(&mut r).diagonal(diagonal), order(&mut r));
        let ([t, full], width) = (operand::<T>(&mut r, n, triangle, diagonal), order(&mut r));
        let [b, c] = [(n, width), (width, n)].map(|dim| r.filled(dim, T::exact_sample));
        assert_eq!(options.ptf(&t, &b, triangle, Side::Left).unwrap(), product(&full, &b));
        assert_eq!(options.ptf(&t, &c, triangle, Side::Right).unwrap(), product(&c, &full));
    }
    check_floats!(60, property, Residue);
}

#[test]
fn pul_and_ptt_read_one_triangle_of_each() {
    fn property<T: Sample>(mut r: Random) {
        let (diagonal, n) = (r.pick(&DIAGONALS), order(&mut r));
        let options = options(&mut r).diagonal(diagonal);
        let [u, l] = TRIANGLES.map(|triangle| operand::<T>(&mut r, n, triangle, diagonal));
        assert_eq!(options.pul(&u[0], &l[0]).unwrap(), product(&u[1], &l[1]));
        for (triangle, [a, full_a]) in TRIANGLES.into_iter().zip([u, l]) {
            let [b, full_b] = operand(&mut r, n, triangle, diagonal);
            assert_eq!(options.ptt(&a, &b, triangle).unwrap(), product(&full_a, &full_b));
        }
    }
    check_floats!(40, property, Residue);
}

#[test]
fn fractions_are_right_to_rounding() {
    fn property<T: Sample>(mut r: Random) {
        let [m, k, n] = [(); 3].map(|()| r.0.usize(90..180));
        let (a, b) = (r.matrix::<T>(m, k), r.matrix(k, n));
        assert_product(&a, &b, &strassen::pff(&a, &b).unwrap());
    }
    check_floats!(3, property);
}

#[test]
fn orders_zero_and_one() {
    let empty = Array2::<f64>::zeros((0, 0));
    for (a, b, c) in
        [(empty.clone(), empty.clone(), empty), (array![[3.]], array![[5.]], array![[15.]])]
    {
        assert_eq!(strassen::pff(&a, &b).unwrap(), c);
        assert_eq!(strassen::pul(&a, &b).unwrap(), c);
        assert_eq!(strassen::ptt(&a, &b, Triangle::Lower).unwrap(), c);
        assert_eq!(strassen::ptf(&a, &b, Triangle::Upper, Side::Right).unwrap(), c);
        let mut sum = c.clone();
        strassen::pff_add(&a, &b, &mut sum).unwrap();
        assert_eq!(sum, 2.0 * c);
    }
    let (tall, wide) = (Array2::<f64>::zeros((2, 0)), Array2::zeros((0, 3)));
    assert_eq!(strassen::pff(&tall, &wide).unwrap(), Array2::zeros((2, 3)));
}

#[test]
fn a_broadcast_row_is_a_matrix() {
    let mut r = Random::new(1);
    let [row, b] = [(1, 37), (37, 29)].map(|dim| r.filled(dim, f64::exact_sample));
    let a = row.broadcast((41, 37)).unwrap();
    assert_eq!(Options::new().strassen(Strassen::Cutoff(4)).pff(&a, &b).unwrap(), product(&a, &b));
}
