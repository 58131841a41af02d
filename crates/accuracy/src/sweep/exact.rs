//! Exact solutions of systems of floats, by fraction-free elimination on Gaussian integers.

use matcore::Float;
use matcore::internal::times_power_of_two;
use ndarray::{Array2, ArrayRef2, Axis, concatenate};
use num_bigint::BigInt;
use num_complex::{Complex, Complex64};
use num_traits::float::FloatCore;
use num_traits::{One, ToPrimitive, Zero};

type Integer = Complex<BigInt>;

/// A matrix of integers, times a power of two.
pub(super) struct Dyadic {
    integers: Array2<Integer>,
    power: i32,
}

/// A number of any size: `mantissa`·2^`power`.
#[derive(Clone, Copy)]
pub(super) struct Wide {
    pub mantissa: Complex64,
    pub power: i32,
}

impl Dyadic {
    pub(super) fn of<T: Float>(a: &ArrayRef2<T>) -> Self {
        let decode = |x: T::Real| {
            let (mantissa, power, sign) = FloatCore::integer_decode(x.into());
            let zeros = mantissa.trailing_zeros().min(63);
            (i64::from(sign) * (mantissa >> zeros) as i64, i32::from(power) + zeros as i32)
        };
        let parts = a.iter().flat_map(|x| [x.real(), x.imag()]).map(decode);
        let power = parts.filter(|part| part.0 != 0).map(|part| part.1).min().unwrap_or(0);
        let integer = |(mantissa, own): (i64, i32)| BigInt::from(mantissa) << (own - power).max(0);
        let integers =
            a.map(|x| Integer::new(integer(decode(x.real())), integer(decode(x.imag()))));
        Self { integers, power }
    }

    pub(super) fn adjoint(&self) -> Self {
        Self { integers: self.integers.t().map(Complex::conj), power: self.power }
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let (a, b) = (&self.integers, &other.integers);
        let entry = |(i, j)| a.row(i).iter().zip(b.column(j)).map(|(a, b)| a * b).sum();
        Self {
            integers: Array2::from_shape_fn((a.nrows(), b.ncols()), entry),
            power: self.power + other.power,
        }
    }

    /// A⁻¹·B and det A, or `None` if A is singular.
    pub(super) fn solve(&self, b: &Self) -> Option<(Quotient, Wide)> {
        self.eliminate(b).map(|(quotient, det)| (quotient, self.det_from(&det, 1)))
    }

    /// (det A)^`exponent`, or `None` if A is singular.
    pub(super) fn det_to_the(&self, exponent: u32) -> Option<Wide> {
        self.eliminate(self).map(|(_, det)| self.det_from(&det, exponent))
    }

    /// (det A)^`exponent`, from the determinant of its integers.
    fn det_from(&self, det: &Integer, exponent: u32) -> Wide {
        let Wide { mantissa, power } = ratio(&det.powu(exponent), &Integer::one());
        Wide {
            mantissa,
            power: power + exponent as i32 * self.integers.nrows() as i32 * self.power,
        }
    }

    /// A⁻¹·B and the determinant of the integers of A. This is Bareiss's form of Gauss-Jordan elimination,
    /// in which every division is exact.
    fn eliminate(&self, b: &Self) -> Option<(Quotient, Integer)> {
        let n = self.integers.nrows();
        let mut m = concatenate![Axis(1), self.integers, b.integers];
        let (mut previous, mut sign) = (Integer::one(), Integer::one());
        for k in 0..n {
            let p = (k..n).find(|&i| !m[[i, k]].is_zero())?;
            if p != k {
                (0..m.ncols()).for_each(|j| m.swap([p, j], [k, j]));
                sign = -sign;
            }
            for i in (0..n).filter(|&i| i != k) {
                for j in k + 1..m.ncols() {
                    let minor = &m[[k, k]] * &m[[i, j]] - &m[[i, k]] * &m[[k, j]];
                    m[[i, j]] = if previous.im.is_zero() {
                        minor / &previous.re
                    } else {
                        minor / &previous
                    };
                }
            }
            previous = m[[k, k]].clone();
        }
        let det = &previous * sign;
        let integers = m.view().split_at(Axis(1), n).1.to_owned();
        Some((
            Quotient {
                numerators: Self { integers, power: b.power - self.power },
                denominator: previous,
            },
            det,
        ))
    }
}

/// A matrix over one denominator.
pub(super) struct Quotient {
    numerators: Dyadic,
    denominator: Integer,
}

impl Quotient {
    /// The inverse of the matrix of order `n` with 4 on its diagonal and 1 beside it, and the `exponent`th power of
    /// its determinant. Each entry is a product of two leading minors over the determinant.
    pub(super) fn of_tridiagonal(n: usize, exponent: u32) -> (Self, Wide) {
        let mut minors = vec![BigInt::one(), BigInt::from(4)];
        (2..=n).for_each(|k| minors.push(&minors[k - 1] * 4 - &minors[k - 2]));
        let integers = Array2::from_shape_fn((n, n), |(i, j)| {
            Integer::from(&minors[i.min(j)] * &minors[n - 1 - i.max(j)] * [1, -1][(i + j) % 2])
        });
        let (numerators, denominator) = (Dyadic { integers, power: 0 }, minors[n].clone().into());
        let det = numerators.det_from(&denominator, exponent);
        (Self { numerators, denominator }, det)
    }

    /// The product with `b`, each part rounded to `f64`.
    pub(super) fn times(&self, b: &Dyadic) -> Array2<Complex64> {
        self.round(&self.numerators.times(b))
    }

    /// `left` times this.
    pub(super) fn after(self, left: &Dyadic) -> Self {
        Self { numerators: left.times(&self.numerators), ..self }
    }

    /// Its adjoint.
    pub(super) fn adjoint(&self) -> Self {
        Self { numerators: self.numerators.adjoint(), denominator: self.denominator.conj() }
    }

    pub(super) fn rounded(&self) -> Array2<Complex64> {
        self.round(&self.numerators)
    }

    fn round(&self, numerators: &Dyadic) -> Array2<Complex64> {
        numerators.integers.map(|numerator| {
            let Wide { mantissa, power } = ratio(numerator, &self.denominator);
            times_power_of_two(mantissa, power + numerators.power)
        })
    }
}

fn ratio(numerator: &Integer, denominator: &Integer) -> Wide {
    /// Bits of the quotient that are made before it is rounded.
    const BITS: i32 = 80;
    let (top, bottom) = match denominator.im.is_zero() {
        true => (numerator.clone(), denominator.re.clone()),
        false => (numerator * denominator.conj(), denominator.norm_sqr()),
    };
    let power = top.re.bits().max(top.im.bits()) as i32 - bottom.bits() as i32;
    let part = |x: BigInt| {
        let shifted = if power < BITS { x << (BITS - power) } else { x >> (power - BITS) };
        times_power_of_two((shifted / &bottom).to_f64().unwrap_or(f64::NAN), -BITS)
    };
    Wide { mantissa: Complex64::new(part(top.re), part(top.im)), power }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_tridiagonal_formula_agrees_with_elimination() {
        let t = Dyadic::of(&crate::sweep::case::tridiagonal(5));
        let (x, det) = Quotient::of_tridiagonal(5, 3);
        assert_eq!(x.rounded(), t.solve(&Dyadic::of(&Array2::<f64>::eye(5))).unwrap().0.rounded());
        for det in [det, t.det_to_the(3).unwrap()] {
            assert_eq!(
                times_power_of_two(det.mantissa, det.power),
                Complex64::from(780f64.powi(3))
            );
        }
    }

    #[test]
    fn known_inverses_and_determinants() {
        let (i, eye) = (Complex64::I, |n| Dyadic::of(&Array2::<f64>::eye(n)));
        let a = array![[0.0, 0.5, 1.0], [1.5, 0.0, 2.0], [2.0, 0.0, -1.5]];
        let (x, det) = Dyadic::of(&a).solve(&eye(3)).unwrap();
        let expected = array![[0.0, 0.24, 0.32], [2.0, -0.64, 0.48], [0.0, 0.32, -0.24]];
        assert_eq!(x.rounded(), expected.mapv(Complex64::from));
        assert_eq!(times_power_of_two(det.mantissa, det.power), Complex64::from(3.125));

        let a = array![[1.0 + i, 0.0 * i], [-i, 2.0 * i]];
        let x = Dyadic::of(&a).solve(&eye(2)).unwrap().0;
        assert_eq!(x.rounded(), array![[0.5 - 0.5 * i, 0.0 * i], [0.25 - 0.25 * i, -0.5 * i]]);
        assert!(Dyadic::of(&array![[0.1, 0.2], [0.2, 0.4]]).solve(&eye(2)).is_none());
    }
}
