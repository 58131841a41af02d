//! Answers modulo a number that is chosen at run time.

use matcore::internal::{self, as_matrix};
use matcore::{Error, Result, VectorOrMatrix};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, Axis};

use crate::Entry;
use crate::entry::{Matrix, Named, shaped};
use crate::image::{ModularImage, Problem};
use crate::primes::prime_powers;

/// A prime or composite modulus, from 2 to below 2⁶³. Results are the integers from 0 to below it.
///
/// An entry p/q stands for p times the reciprocal of q. The work is that of one elimination on
/// the kernels of `splitinv::Fp` for each prime that divides the modulus.
///
/// ```
/// use exactinv::{Modulus, ndarray::array};
///
/// // No entry has a reciprocal modulo 6, but the determinant has.
/// let (a, modulus) = (array![[2, 3], [3, 2]], Modulus::new(6)?);
/// assert_eq!(modulus.det(&a)?, 1);
/// assert_eq!(modulus.solve(&a, &array![5, -1])?, array![1, 1]);
/// # Ok::<(), exactinv::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Modulus {
    prime_powers: Vec<u64>,
}

impl Modulus {
    /// Factors `modulus` into prime powers, which takes some milliseconds at worst.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for 0, 1, and 2⁶³ or more.
    pub fn new(modulus: u64) -> Result<Self, Error> {
        if !(2..1 << 63).contains(&modulus) {
            return Err(Error::Unsupported { reason: "the modulus must be from 2 to 2^63 - 1" });
        }
        Ok(Self { prime_powers: prime_powers(modulus) })
    }

    /// The inverse, as FLINT's `nmod_mat_inv` computes it for a prime modulus.
    ///
    /// # Errors
    /// [`Error::Singular`] exactly if the determinant shares a factor with the modulus, and those of
    /// [`Self::det`].
    #[doc(alias("nmod_mat_inv"))]
    pub fn inv<T: Entry>(&self, a: &ArrayRef2<T>) -> Result<Array2<u64>, Error> {
        Ok(self.compute(&Named("a", a.view()), Problem::Inverse)?.1)
    }

    /// X such that A·X = B, for an invertible A, like FLINT's `nmod_mat_solve`. `b` is a matrix or a vector.
    ///
    /// # Errors
    /// [`Error::ShapeMismatch`], and those of [`Self::inv`].
    #[doc(alias("nmod_mat_solve"))]
    pub fn solve<T: Entry, U: Entry, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<U, D>,
    ) -> Result<Array<u64, D>, Error> {
        as_matrix(b, Axis(1), |b| {
            Ok(self.compute(&Named("a", a.view()), Problem::Solution(&Named("b", b)))?.1)
        })
    }

    /// The determinant, whether or not there is an inverse, like FLINT's `nmod_mat_det`.
    ///
    /// # Errors
    /// [`Error::NotSquare`], [`Error::NotFinite`], [`Error::OutOfMemory`], and [`Error::NoResidue`] for a
    /// denominator that shares a factor with the modulus.
    #[doc(alias("nmod_mat_det"))]
    pub fn det<T: Entry>(&self, a: &ArrayRef2<T>) -> Result<u64, Error> {
        Ok(self.compute(&Named("a", a.view()), Problem::Determinant)?.0)
    }

    fn compute(&self, a: &dyn Matrix, problem: Problem<&dyn Matrix>) -> Result<(u64, Array2<u64>)> {
        let shape = problem.shape(a)?;
        let image = |&power| ModularImage::new(internal::Modulus::new(power), a, problem);
        let mut combined = image(&self.prime_powers[0])?;
        for power in &self.prime_powers[1..] {
            combined.crt(image(power)?);
        }
        Ok((combined.det, shaped(shape, combined.x)))
    }
}
