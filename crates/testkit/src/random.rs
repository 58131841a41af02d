//! Seeded cases for property tests, with matrices in every memory layout.

use matcore::{Complex, Diagonal, Field, Float, Fp, Real, Side, Triangle};
use ndarray::{Array2, Axis, Slice};
use quickcheck::{Arbitrary, Gen, QuickCheck};

/// The field of the exact tests.
pub type Residue = Fp<{ (1 << 31) - 1 }>;

/// Both triangles.
pub const TRIANGLES: [Triangle; 2] = [Triangle::Upper, Triangle::Lower];
/// Both kinds of diagonal.
pub const DIAGONALS: [Diagonal; 2] = [Diagonal::NonUnit, Diagonal::Unit];
/// Both sides.
pub const SIDES: [Side; 2] = [Side::Left, Side::Right];

/// A scalar that tests can draw and compare.
pub trait Sample: Field {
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

    /// The modulus of a float, and otherwise 0 or 1.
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
pub fn float<T: Float>(re: f64, im: f64) -> T {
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
pub struct Random(pub fastrand::Rng);

impl Arbitrary for Random {
    fn arbitrary(g: &mut Gen) -> Self {
        // quickcheck favours a few edge values, which would repeat cases.
        Self::new(<[u64; 3]>::arbitrary(g).into_iter().fold(0, |seed, x| seed.rotate_left(21) ^ x))
    }
}

impl Random {
    /// The source with this seed.
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// One of the `choices`.
    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())].clone()
    }

    /// An order in `0..=most`, which is a prime about half of the time.
    pub fn order(&mut self, most: usize) -> usize {
        let primes: Vec<_> = (2..=most).filter(|n| (2..*n).all(|d| n % d != 0)).collect();
        if self.0.bool() { self.pick(&primes) } else { self.0.usize(..=most) }
    }

    /// A matrix in a random layout: by rows or columns, forward or backward, with or without gaps.
    pub fn filled<T>(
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

    /// A matrix of samples, in a random layout.
    pub fn matrix<T: Sample>(&mut self, rows: usize, cols: usize) -> Array2<T> {
        self.filled((rows, cols), T::sample)
    }

    /// A matrix with no zero on its diagonal. For floats, it and its triangles are well conditioned.
    pub fn dominant<T: Sample>(&mut self, rows: usize, cols: usize) -> Array2<T> {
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
    pub fn triangle_of<T: Sample>(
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
pub fn check(cases: u64, property: fn(Random)) {
    let seeded = Gen::from_size_and_seed(100, 2023);
    QuickCheck::new().rng(seeded).tests(cases).max_tests(cases).quickcheck(property);
}

/// [`check`] on the four floats, and on the further types listed.
#[macro_export]
macro_rules! check_floats {
    ($cases:expr, $property:ident $(, $more:ty)*) => {{
        $crate::check($cases, $property::<f32>);
        $crate::check($cases, $property::<f64>);
        $crate::check($cases, $property::<$crate::Complex<f32>>);
        $crate::check($cases, $property::<$crate::Complex<f64>>);
        $($crate::check($cases, $property::<$more>);)*
    }};
}
