//! What the structure of a matrix promises of its inverse.

use matcore::{Float, Fp, Zero};
use ndarray::{Array2, ArrayRef2, ArrayView1, Zip};

/// The exact properties that the inverse of one matrix must have.
pub struct Promises {
    /// Where it must be zero.
    zeros: Option<Array2<bool>>,
    is_hermitian: bool,
    /// Whether the last row or the last column is that of I, as in an affine transform.
    is_affine: bool,
}

fn is_affine<T: Float>(a: &ArrayRef2<T>) -> bool {
    let Some(last) = a.nrows().checked_sub(1) else { return false };
    let is_unit =
        |line: ArrayView1<T>| line[last] == T::one() && line.iter().take(last).all(T::is_zero);
    is_unit(a.row(last)) || is_unit(a.column(last))
}

impl Promises {
    /// The forced zeros are those of the inverse of random residues in the same pattern, which no code
    /// for block forms touches. Another is zero with a chance of n in 2⁶¹.
    pub fn of<T: Float>(a: &ArrayRef2<T>) -> Self {
        const PRIME: u64 = (1 << 61) - 1;
        let mut rng = fastrand::Rng::with_seed(1);
        let residue = |x: &T| Fp::<PRIME>::new(if x.is_zero() { 0 } else { rng.u64(1..PRIME) });
        let inverse = a.iter().any(T::is_zero).then(|| splitinv::inv(&a.map(residue)).ok());
        let is_near =
            |&x: &T, y: &T| (x - y.conjugate()).modulus() <= 5.0 * T::ROUNDOFF * x.modulus();
        Self {
            zeros: inverse.flatten().map(|x| x.map(Zero::is_zero)),
            is_hermitian: a.is_square() && Zip::from(a).and(a.t()).all(is_near),
            is_affine: a.is_square() && is_affine(a),
        }
    }

    /// Which of them `x` lacks, if any.
    pub fn broken_by<T: Float>(&self, x: &ArrayRef2<T>) -> Option<&'static str> {
        let keeps = |zeros| Zip::from(x).and(zeros).all(|x, &zero: &bool| !zero || x.is_zero());
        if !self.zeros.as_ref().is_none_or(keeps) {
            return Some("a zero is lost");
        }
        if self.is_affine && !is_affine(x) {
            return Some("it is not affine");
        }
        let is_kept = !self.is_hermitian || Zip::from(x).and(x.t()).all(|&x, y| x == y.conjugate());
        (!is_kept).then_some("it is not Hermitian")
    }
}
