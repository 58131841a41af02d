//! The kinds of small matrices.

use fastrand::Rng;
use matcore::{Float, Real};
use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;

use super::exact::Dyadic;

/// A kind of matrix. Its scale factors span 10⁻²⁰ to 10²⁰, or 10⁻⁸ to 10⁸ in single precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    /// Integers, three in ten of them zero. The next five scale these.
    Zeros,
    /// One row and one column take the least factor.
    TwoLinesDown,
    /// One row and one column take the largest.
    TwoLinesUp,
    /// Each row takes a factor.
    AllRows,
    /// Each column takes a factor.
    AllColumns,
    /// Each row and each column takes one.
    AllLines,
    /// Each entry takes the square root of a factor.
    MixedEntries,
    /// Hermitian positive definite, with all lines scaled.
    PositiveDefinite,
    /// Triangular, with all lines scaled.
    Triangular,
    /// Exactly singular, and in half the cases with all lines scaled.
    Singular,
    /// A singular matrix, moved by 10⁻² to 10⁻² ε. Many of these must be refused.
    Borderline,
    /// A shuffled block triangle, in half the cases with all lines scaled.
    Reducible,
    /// Hermitian with mostly zeros on its diagonal, in half the cases with all lines scaled.
    Indefinite,
    /// One of the two Hermitian families, with the entries below the diagonal moved by a rounding.
    NearlyHermitian,
    /// A product of integers, of any shape up to 8×8 and any rank from 0.
    AnyRank,
    /// An affine transform of uniform numbers with a translation of up to 10⁶ (500 in single precision), or its transpose.
    Affine,
    /// Uniform numbers near a matrix of rank n − 2 or less, in half the cases Hermitian. Their cofactors cancel.
    NearlyLowRank,
}

impl Family {
    /// All of them.
    pub const ALL: [Self; 17] = [
        Self::Zeros,
        Self::TwoLinesDown,
        Self::TwoLinesUp,
        Self::AllRows,
        Self::AllColumns,
        Self::AllLines,
        Self::MixedEntries,
        Self::PositiveDefinite,
        Self::Triangular,
        Self::Singular,
        Self::Borderline,
        Self::Reducible,
        Self::Indefinite,
        Self::NearlyHermitian,
        Self::AnyRank,
        Self::Affine,
        Self::NearlyLowRank,
    ];

    /// The share of its nonsingular matrices that may be refused.
    pub fn refusal_limit(self) -> f64 {
        if self == Self::Borderline { 1.0 } else { 0.02 }
    }

    /// Whether its rows, for axis 0, or its columns differ widely in size.
    pub(super) fn is_scaled_along(self, axis: Axis) -> bool {
        match self {
            Self::Zeros | Self::NearlyLowRank => false,
            Self::AllRows => axis == Axis(0),
            Self::AllColumns => axis == Axis(1),
            _ => true,
        }
    }

    /// A matrix of order 2 to 6.
    pub(super) fn draw<T: Float>(self, rng: &mut Rng) -> Array2<T> {
        if self == Self::NearlyHermitian {
            let mut a = [Self::PositiveDefinite, Self::Indefinite][rng.usize(..2)].draw::<T>(rng);
            for (_, x) in a.indexed_iter_mut().filter(|((i, j), _)| i > j) {
                *x = narrow(widen(*x) * (1.0 + 2.0 * T::ROUNDOFF * f64::from(rng.i32(-1..=1))));
            }
            return a;
        }
        let n = if rng.u8(..16) == 0 { 2 } else { rng.usize(3..=6) };
        let decades = if T::ROUNDOFF < 1e-10 { 20.0 } else { 8.0 };
        let factor = |rng: &mut Rng| 10f64.powf(decades * (2.0 * rng.f64() - 1.0));
        let all = |rng: &mut Rng| Array1::from_shape_simple_fn(n, || factor(rng));
        let one = |rng: &mut Rng, power: f64| {
            let line = rng.usize(..n);
            Array1::from_shape_fn(n, |i| if i == line { 10f64.powf(power) } else { 1.0 })
        };
        let none = Array1::ones(n);
        let (rows, cols) = match self {
            Self::TwoLinesDown => (one(rng, -decades), one(rng, -decades)),
            Self::TwoLinesUp => (one(rng, decades), one(rng, decades)),
            Self::AllRows => (all(rng), none),
            Self::AllColumns => (none, all(rng)),
            Self::AllLines | Self::Triangular => (all(rng), all(rng)),
            Self::PositiveDefinite => [all(rng)].map(|both| (both.clone(), both))[0].clone(),
            Self::Indefinite if rng.bool() => {
                [all(rng)].map(|both| (both.clone(), both))[0].clone()
            }
            Self::Reducible if rng.bool() => (all(rng), all(rng)),
            // Only powers of two keep a matrix singular.
            Self::Singular if rng.bool() => {
                [(); 2].map(|()| all(rng).mapv(|x| x.log2().round().exp2())).into()
            }
            _ => (none.clone(), none),
        };
        let mut a = self.unscaled::<T>(rng, n);
        for ((i, j), x) in a.indexed_iter_mut() {
            *x *= if self == Self::MixedEntries { factor(rng).sqrt() } else { rows[i] * cols[j] };
        }
        a.mapv(narrow)
    }

    fn unscaled<T: Float>(self, rng: &mut Rng, n: usize) -> Array2<Complex64> {
        if self == Self::Affine {
            let (mut a, translation) =
                (reals::<T>(rng, n, n), T::ROUNDOFF.powf(-0.375 * rng.f64()));
            a.column_mut(n - 1).mapv_inplace(|x| x * translation);
            a.row_mut(n - 1).assign(&Array2::eye(n).row(n - 1));
            return if rng.bool() { a.reversed_axes() } else { a };
        }
        if self == Self::NearlyLowRank {
            let (rank, distance) = (rng.usize(1..=n.max(3) - 2), T::ROUNDOFF.powf(0.5 * rng.f64()));
            let (left, noise) =
                (reals::<T>(rng, n, rank), reals::<T>(rng, n, n) * Complex64::from(distance));
            if rng.bool() {
                return left.dot(&reals::<T>(rng, rank, n)) + noise;
            }
            let a = left.dot(&left.t().mapv(|x| x.conj())) + noise;
            return &a + &a.t().mapv(|x| x.conj());
        }
        if matches!(self, Self::Singular | Self::Borderline) {
            let a = integers::<T>(rng, n, n - 1).dot(&integers::<T>(rng, n - 1, n));
            let distance =
                if self == Self::Singular { 0.0 } else { 0.01 * T::ROUNDOFF.powf(rng.f64()) };
            return a + integers::<T>(rng, n, n) * Complex64::from(distance);
        }
        loop {
            let mut a = integers::<T>(rng, n, n);
            if self == Self::Triangular {
                a.indexed_iter_mut()
                    .filter(|((i, j), _)| i > j)
                    .for_each(|(_, x)| *x = Complex64::ZERO);
                a = if rng.bool() { a.reversed_axes() } else { a };
            }
            if self == Self::Reducible {
                // Each line belongs to a block, and a row has entries only in its own and earlier ones.
                let mut rows: Vec<usize> = (0..n).map(|_| rng.usize(..3)).collect();
                let cols = rows.clone();
                rng.shuffle(&mut rows);
                a = Array2::from_shape_fn((n, n), |(i, j)| {
                    a[[i, j]] * f64::from(cols[j] <= rows[i])
                });
            }
            if self == Self::Indefinite {
                let diagonal =
                    a.diag().mapv(|x| Complex64::from(x.re * f64::from(rng.u8(..3) == 0)));
                a = Array2::from_shape_fn(
                    (n, n),
                    |(i, j)| if i < j { a[[i, j]] } else { a[[j, i]].conj() },
                );
                a.diag_mut().assign(&diagonal);
            }
            if Dyadic::of(&a).solve(&Dyadic::of(&Array2::<f64>::ones((n, 1)))).is_none() {
                continue;
            }
            let is_gram = self == Self::PositiveDefinite;
            return if is_gram {
                a.t().mapv(|x| x.conj()).dot(&a) + Array2::<Complex64>::eye(n)
            } else {
                a
            };
        }
    }
}

/// Integers up to 3 or up to 9, of which three in ten are zero. The smaller ones often cancel.
pub(super) fn integers<T: Float>(rng: &mut Rng, rows: usize, cols: usize) -> Array2<Complex64> {
    let largest = [3, 9][rng.usize(..2)];
    Array2::from_shape_simple_fn((rows, cols), || {
        let real = rng.i32(1..=largest) * if rng.bool() { 1 } else { -1 };
        let imag = if T::IS_COMPLEX { rng.i32(-largest..=largest) } else { 0 };
        if rng.u8(..10) < 3 { Complex64::ZERO } else { Complex64::new(real.into(), imag.into()) }
    })
}

/// Numbers whose parts are uniform on (−1, 1). Unlike those of integers, their products are rounded.
fn reals<T: Float>(rng: &mut Rng, rows: usize, cols: usize) -> Array2<Complex64> {
    testkit::inputs::uniform::<T, _>((rows, cols), rng.u64(..)).mapv(widen)
}

pub(super) fn narrow<T: Float>(z: Complex64) -> T {
    T::from_parts(T::Real::from_f64(z.re), T::Real::from_f64(z.im))
}

pub(super) fn widen<T: Float>(x: T) -> Complex64 {
    Complex64::new(x.real().into(), x.imag().into())
}
