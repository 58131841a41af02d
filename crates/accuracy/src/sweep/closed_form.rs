//! Large matrices with one value on the diagonal and another elsewhere, whose exact answers have closed forms.

use exactinv::BigRational;
use fastrand::Rng;
use matcore::Float;
use ndarray::{Array2, Axis, concatenate};
use num_complex::Complex64;
use num_traits::{Signed, ToPrimitive, Zero};

use super::case::{Answers, Case};
use super::exact::Wide;
use super::families::{integers, narrow, widen};

fn exact(x: f64) -> BigRational {
    BigRational::from_float(x).expect("the entries are finite")
}

fn rounded(x: &BigRational) -> f64 {
    x.to_f64().unwrap_or(f64::NAN)
}

/// The m×n matrix with `diagonal` on its diagonal and `other` elsewhere, with its rows rolled down by `roll`.
/// Unless the two values are equal once they are rounded, m is at least n.
pub(super) fn two_valued<T: Float>(
    (m, n): (usize, usize),
    [diagonal, other]: [f64; 2],
    roll: usize,
    rng: &mut Rng,
) -> Case<T> {
    let [d, c] = [diagonal, other].map(|x| widen(narrow::<T>(x.into())).re);
    let unrolled = |i: usize| (i + m - roll) % m;
    let a = Array2::from_shape_fn((m, n), |(i, j)| {
        Complex64::from(if unrolled(i) == j { d } else { c })
    });
    // One right-hand side has mixed signs, and the other is constant.
    let b = concatenate![
        Axis(1),
        integers::<T>(rng, m, 1),
        Array2::from_elem((m, 1), Complex64::from(0.7))
    ];
    let b = b.mapv(narrow::<T>);

    // The pseudo-inverse has p on its diagonal, q in the rest of its first n columns, and s in the others.
    let (c, delta, [rows, cols]) = (exact(c), exact(d) - exact(c), [m, n].map(|x| exact(x as f64)));
    let row_sum = &delta + &cols * &c;
    let [p, q, s] = if delta.is_zero() {
        [(); 3].map(|()| (&rows * &cols * &c).recip())
    } else {
        // AᵀA = δ²·I + β·1·1ᵀ, whose inverse is (I − γ·1·1ᵀ)/δ².
        let (square, beta) = (&delta * &delta, &c * (&delta + &delta + &rows * &c));
        let gamma = &beta / (&square + &cols * &beta);
        let q = (&c - &gamma * &row_sum) / &square;
        [&q + delta.recip(), q, (&c - &gamma * &cols * &c) / &square]
    };
    let [on, off, beyond] = [&p, &q, &s].map(|x| Complex64::from(rounded(x)));
    let inverse = Array2::from_shape_fn((n, m), |(j, i)| match unrolled(i) {
        i if i == j => on,
        i if i < n => off,
        _ => beyond,
    });
    let solve = |k: usize, part: fn(Complex64) -> f64| -> Vec<f64> {
        let b: Vec<_> = (0..m).map(|i| exact(part(widen(b[[(i + roll) % m, k]])))).collect();
        let (first, rest) = b.split_at(n.min(m));
        let common = &q * first.iter().sum::<BigRational>() + &s * rest.iter().sum::<BigRational>();
        let step = &p - &q;
        (0..n).map(|j| rounded(&b.get(j).map_or(common.clone(), |b| &common + &step * b))).collect()
    };
    let parts = [0, 1].map(|k| [solve(k, |z| z.re), solve(k, |z| z.im)]);
    let solution =
        Array2::from_shape_fn((n, 2), |(j, k)| Complex64::new(parts[k][0][j], parts[k][1][j]));

    // det = ±δⁿ⁻¹·(δ + n·c), kept as a fraction that is not reduced.
    let power = |x: &BigRational| [x.numer(), x.denom()].map(|x| x.pow(n as u32 - 1));
    let [top, bottom] = power(&delta);
    let (top, bottom) = (top * row_sum.numer(), bottom * row_sum.denom());
    let shift = top.bits().saturating_sub(64);
    let is_negative = top.is_negative() != (roll * (n - 1) % 2 == 1);
    let mantissa =
        (top.abs() >> shift).to_f64().unwrap_or(f64::NAN) * if is_negative { -1.0 } else { 1.0 };
    // The denominator is a power of two.
    let power = shift as i32 + 63 - (bottom.bits() as i32 - 1);
    let det = Wide { mantissa: (mantissa / 2f64.powi(63)).into(), power };
    let adjoint_solution = Array2::zeros((0, 0));
    Case { a: a.mapv(narrow), b, exact: Some(Answers { inverse, solution, adjoint_solution, det }) }
}

#[cfg(test)]
mod tests {
    use matcore::internal::times_power_of_two;

    use super::super::case;
    use super::*;

    #[test]
    fn the_closed_forms_agree_with_exact_elimination() {
        let mut rng = Rng::with_seed(1);
        for (shape, roll) in [((4, 4), 0), ((4, 4), 1), ((5, 5), 2), ((7, 3), 1)] {
            let Case { a, b, exact } = two_valued::<Complex64>(shape, [0.3, 0.7], roll, &mut rng);
            let general = Case::with_rhs(a.clone(), b, case::inverse(&a)).exact.unwrap();
            let exact = exact.unwrap();
            for (x, y) in [(exact.inverse, general.inverse), (exact.solution, general.solution)] {
                assert!((x - y).iter().all(|e| e.norm() < 1e-14));
            }
            let [x, y] = [exact.det, general.det].map(|x| times_power_of_two(x.mantissa, x.power));
            assert!(!a.is_square() || (x / y - 1.0).norm() < 1e-15);
        }
    }
}
