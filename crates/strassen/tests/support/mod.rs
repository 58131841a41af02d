//! Seeded inputs and plain references. The tests of the crates above this one include it too.

#![allow(dead_code, unused_imports, unused_macros, reason = "each test binary uses a part")]

use matcore::{Complex, Diagonal, Field, Float, Fp, Real, Ring, Side, Triangle};
use ndarray::{Array2, ArrayRef2, Axis, Slice};
use quickcheck::{Arbitrary, Gen, QuickCheck};

/// The field of the exact tests.
pub(crate) type Residue = Fp<{ (1 << 31) - 1 }>;

pub(crate) const TRIANGLES: [Triangle; 2] = [Triangle::Upper, Triangle::Lower];
pub(crate) const DIAGONALS: [Diagonal; 2] = [Diagonal::NonUnit, Diagonal::Unit];
pub(crate) const SIDES: [Side; 2] = [Side::Left, Side::Right];

/// A scalar that tests can draw and compare.
pub(crate) trait Sample: Field {
    /// The unit roundoff, or zero for an exact type.
    const EPSILON: f64 = 0.0;

    /// For floats, parts uniform on (−1, 1).
    fn sample(rng: &mut fastrand::Rng) -> Self;

    /// A value whose sums and products are exact: for floats, one with small integer parts.
    fn exact_sample(rng: &mut fastrand::Rng) -> Self {
        Self::sample(rng)
    }

    /// A value that spoils any result that reads it.
    fn poison(rng: &mut fastrand::Rng) -> Self {
        Self::sample(rng)
    }

    fn size(self) -> f64 {
        f64::from(u8::from(!self.is_zero()))
    }
}

impl<const P: u64> Sample for Fp<P> {
    fn sample(rng: &mut fastrand::Rng) -> Self {
        Self::new(rng.u64(..P))
    }
}

/// The float nearest to re + i·im.
pub(crate) fn float<T: Float>(re: f64, im: f64) -> T {
    T::from_parts(T::Real::from_f64(re), T::Real::from_f64(im))
}

macro_rules! sample_floats {
    ($($float:ty),*) => {$(
        impl Sample for $float {
            const EPSILON: f64 = Self::ROUNDOFF;

            fn sample(rng: &mut fastrand::Rng) -> Self {
                float(2.0 * rng.f64() - 1.0, 2.0 * rng.f64() - 1.0)
            }

            fn exact_sample(rng: &mut fastrand::Rng) -> Self {
                float(rng.i8(-3..=3).into(), rng.i8(-3..=3).into())
            }

            fn poison(_: &mut fastrand::Rng) -> Self {
                float(f64::NAN, f64::NAN)
            }

            fn size(self) -> f64 {
                self.modulus()
            }
        }
    )*};
}

sample_floats!(f32, f64, Complex<f32>, Complex<f64>);

/// The source of one test case. quickcheck prints its state when the case fails.
#[derive(Clone, Debug)]
pub(crate) struct Random(pub fastrand::Rng);

impl Arbitrary for Random {
    fn arbitrary(g: &mut Gen) -> Self {
        // quickcheck favours a few edge values, which would repeat cases.
        Self::new(<[u64; 3]>::arbitrary(g).into_iter().fold(0, |seed, x| seed.rotate_left(21) ^ x))
    }
}

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub(crate) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())].clone()
    }

    /// An order in `0..=most`, which is a prime about half of the time.
    pub(crate) fn order(&mut self, most: usize) -> usize {
        let primes: Vec<_> = (2..=most).filter(|n| (2..*n).all(|d| n % d != 0)).collect();
        if self.0.bool() { self.pick(&primes) } else { self.0.usize(..=most) }
    }

    /// A matrix in a random layout: by rows or columns, forward or backward, with or without gaps.
    pub(crate) fn filled<T>(
        &mut self,
        (rows, cols): (usize, usize),
        entry: fn(&mut fastrand::Rng) -> T,
    ) -> Array2<T> {
        let transposed = self.0.bool();
        let (rows, cols) = if transposed { (cols, rows) } else { (rows, cols) };
        let steps = [(); 2].map(|()| self.pick(&[1isize, 1, 1, -1, 2, -3]));
        let shape = (rows * steps[0].unsigned_abs(), cols * steps[1].unsigned_abs());
        let mut a = Array2::from_shape_simple_fn(shape, || entry(&mut self.0));
        for (axis, step) in steps.into_iter().enumerate() {
            a.slice_axis_inplace(Axis(axis), Slice::new(0, None, step));
        }
        if transposed { a.reversed_axes() } else { a }
    }

    pub(crate) fn matrix<T: Sample>(&mut self, rows: usize, cols: usize) -> Array2<T> {
        self.filled((rows, cols), T::sample)
    }

    /// A matrix with no zero on its diagonal. For floats, it and its triangles are well conditioned.
    pub(crate) fn dominant<T: Sample>(&mut self, rows: usize, cols: usize) -> Array2<T> {
        let two = T::one() + T::one();
        let scale = (0..rows.max(1).ilog2().div_ceil(2) + 1).fold(T::one(), |x, _| x * two);
        let (mut a, shrink) = (self.matrix::<T>(rows, cols), scale.reciprocal().unwrap());
        for ((i, j), x) in a.indexed_iter_mut() {
            *x = if i == j { *x + two } else { *x * shrink };
        }
        assert!(a.diag().iter().all(|x| !x.is_zero()));
        a
    }

    /// Poisons what must not be read of `t`, and returns the full matrix that it stands for.
    pub(crate) fn triangle_of<T: Sample>(
        &mut self,
        t: &mut Array2<T>,
        triangle: Triangle,
        diagonal: Diagonal,
    ) -> Array2<T> {
        let mut full = Array2::eye(t.nrows());
        for ((i, j), x) in t.indexed_iter_mut() {
            let inside = (i < j) == (triangle == Triangle::Upper);
            if if i == j { diagonal == Diagonal::NonUnit } else { inside } {
                full[[i, j]] = *x;
            } else {
                *x = T::poison(&mut self.0);
            }
        }
        full
    }
}

/// Runs `property` on a fixed series of cases.
pub(crate) fn check(cases: u64, property: fn(Random)) {
    let seeded = Gen::from_size_and_seed(100, 2023);
    QuickCheck::new().rng(seeded).tests(cases).max_tests(cases).quickcheck(property);
}

/// [`check`] on the four floats, and on the further types listed.
macro_rules! check_floats {
    ($cases:expr, $property:ident $(, $more:ty)*) => {{
        use matcore::Complex;
        $crate::support::check($cases, $property::<f32>);
        $crate::support::check($cases, $property::<f64>);
        $crate::support::check($cases, $property::<Complex<f32>>);
        $crate::support::check($cases, $property::<Complex<f64>>);
        $($crate::support::check($cases, $property::<$more>);)*
    }};
}

pub(crate) use check_floats;

/// A·B by three loops.
pub(crate) fn product<T: Ring>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Array2<T> {
    assert_eq!(a.ncols(), b.nrows());
    let [rows, cols] =
        [a.view(), b.t()].map(|m| Vec::from_iter(m.outer_iter().map(|v| v.to_vec())));
    Array2::from_shape_fn((a.nrows(), b.ncols()), |(i, j)| {
        rows[i].iter().zip(&cols[j]).fold(T::zero(), |sum, (&x, &y)| sum + x * y)
    })
}

/// Requires that no entry of A − B exceeds `tolerance`.
#[track_caller]
pub(crate) fn assert_within<T: Sample>(a: &ArrayRef2<T>, b: &ArrayRef2<T>, tolerance: f64) {
    assert_eq!(a.dim(), b.dim());
    for ((place, &x), &y) in a.indexed_iter().zip(b) {
        let shape = a.dim();
        assert!(
            (x - y).size() <= tolerance,
            "{x:?} ≠ {y:?} ± {tolerance:e} at {place:?} of {shape:?}"
        );
    }
}

/// Requires A = B: exactly, or for floats to 30ε times the largest entry.
#[track_caller]
pub(crate) fn assert_close<T: Sample>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) {
    assert_within(a, b, 30.0 * T::EPSILON * largest(&b.mapv(T::size)));
}

/// Requires A·B = C: exactly, or for floats to 30ε times the largest entry of |A|·|B|.
#[track_caller]
pub(crate) fn assert_product<T: Sample>(a: &ArrayRef2<T>, b: &ArrayRef2<T>, c: &ArrayRef2<T>) {
    let scale = || largest(&product(&a.mapv(T::size), &b.mapv(T::size)));
    assert_within(&product(a, b), c, if T::IS_FLOAT { 30.0 * T::EPSILON * scale() } else { 0.0 });
}

/// Requires S·T = I, as [`assert_product`] does.
#[track_caller]
pub(crate) fn assert_inverse<T: Sample>(s: &ArrayRef2<T>, t: &ArrayRef2<T>) {
    assert_product(s, t, &Array2::eye(s.nrows()));
}

/// Requires zeros outside `triangle`, and ones on a unit diagonal.
#[track_caller]
pub(crate) fn assert_triangular<T: Sample>(
    a: &ArrayRef2<T>,
    triangle: Triangle,
    diagonal: Diagonal,
) {
    assert_eq!(a.to_owned(), Random::new(0).triangle_of(&mut a.to_owned(), triangle, diagonal));
}

fn largest(sizes: &Array2<f64>) -> f64 {
    assert!(sizes.iter().all(|x| x.is_finite()));
    sizes.fold(0.0, |largest, &x| x.max(largest))
}

/// The determinant and the inverse by Gauss-Jordan elimination on rows, for exact scalars.
/// `None` if `a` is singular.
pub(crate) fn gauss_jordan<T: Field>(a: &ArrayRef2<T>) -> Option<(T, Array2<T>)> {
    let n = a.nrows();
    let mut both = ndarray::concatenate![Axis(1), a.view(), Array2::eye(n)];
    let mut det = T::one();
    for j in 0..n {
        let p = (j..n).find(|&i| !both[[i, j]].is_zero())?;
        (0..2 * n).for_each(|col| both.swap([j, col], [p, col]));
        det = if p == j { det } else { -det } * both[[j, j]];
        let reciprocal = both[[j, j]].reciprocal()?;
        let pivot_row = both.row(j).mapv(|x| x * reciprocal);
        for mut row in both.rows_mut() {
            let multiple = row[j];
            row.zip_mut_with(&pivot_row, |x, &y| *x = *x - multiple * y);
        }
        both.row_mut(j).assign(&pivot_row);
    }
    Some((det, both.slice_axis(Axis(1), Slice::from(n..)).to_owned()))
}
