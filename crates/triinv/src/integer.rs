//! Exact inverses of integer matrices.

use std::ops::{Add, Mul, Neg, Sub};

use matcore::{Error, One, Ring, Triangle, Zero};
use ndarray::{Array2, ArrayRef2};
use strassen::Strassen;
use strassen::engine::zeros;

use crate::Options;

mod sealed {
    pub trait Sealed: Copy + Into<i128> + TryFrom<i128> {}
    impl Sealed for i64 {}
    impl Sealed for i128 {}
}

/// `i64` or `i128`.
pub trait Integer: sealed::Sealed {}

impl Integer for i64 {}
impl Integer for i128 {}

/// The exact inverse of one `triangle` of an integer matrix whose diagonal entries are ±1. Costs
/// n³/3 operations on checked 128-bit integers.
///
/// ```
/// use triinv::{Triangle, ndarray::array};
///
/// let t = array![[1i64, 2, 4, 1], [0, 1, 3, 2], [0, 0, 1, 5], [0, 0, 0, 1]];
/// assert_eq!(triinv::inv_integer(&t, Triangle::Upper)?.row(0), array![1, -2, 2, -7]);
/// # Ok::<(), triinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::Overflow`] if an entry of the inverse does not fit the type, or a partial sum does not
/// fit `i128`. [`Error::Singular`] for another diagonal entry. Otherwise as [`inv`](crate::inv).
pub fn inv_integer<I: Integer>(t: &ArrayRef2<I>, triangle: Triangle) -> Result<Array2<I>, Error> {
    Options::new().inv_integer(t, triangle)
}

impl Options {
    /// [`inv_integer`] with these settings. Strassen is never used: its sums could overflow needlessly.
    pub fn inv_integer<I: Integer>(
        &self,
        t: &ArrayRef2<I>,
        triangle: Triangle,
    ) -> Result<Array2<I>, Error> {
        matcore::internal::order(t)?;
        let mut wide = zeros(t.nrows(), t.ncols())?;
        wide.zip_mut_with(t, |wide, &x| *wide = Checked(Some(x.into())));
        let inverse = self.clone().strassen(Strassen::Off).inv(&wide, triangle)?;
        let narrow: Option<Vec<I>> = inverse.iter().map(|x| I::try_from(x.0?).ok()).collect();
        narrow
            .and_then(|entries| Array2::from_shape_vec(t.dim(), entries).ok())
            .ok_or(Error::Overflow)
    }
}

/// An integer, or `None` from the first overflow on.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Checked(Option<i128>);

macro_rules! operators {
    ($($operator:ident $method:ident $checked:ident),*) => {$(
        impl $operator for Checked {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self(self.0.zip(other.0).and_then(|(a, b)| a.$checked(b)))
            }
        }
    )*};
}

operators!(Add add checked_add, Sub sub checked_sub, Mul mul checked_mul);

impl Neg for Checked {
    type Output = Self;

    fn neg(self) -> Self {
        Self::zero() - self
    }
}

impl Zero for Checked {
    fn zero() -> Self {
        Self(Some(0))
    }

    fn is_zero(&self) -> bool {
        self.0 == Some(0)
    }
}

impl One for Checked {
    fn one() -> Self {
        Self(Some(1))
    }
}

impl Ring for Checked {
    fn reciprocal(self) -> Option<Self> {
        matches!(self.0, Some(1 | -1)).then_some(self)
    }

    fn finite(self) -> bool {
        self.0.is_some()
    }
}
