//! Exact tests for zero, on the binary fractions that floats are, modulo a large prime.
//!
//! A result that is not zero is certain. A zero is wrong only if the prime happens to divide the true value.

use matcore::internal::{exponent, times_power_of_two};
use matcore::{Error, Float, Fp, One, Result, Zero};
use ndarray::{ArrayView1, ArrayView2};
use strassen::engine::zeros;

/// It is 1 modulo 4, so −1 has a square root.
const PRIME: u64 = (1 << 62) + 169;
type Residue = Fp<PRIME>;

/// The map from a float x to the residue of x·2¹¹²⁶, which is a Gaussian integer for every float.
fn residues<T: Float>() -> impl Fn(T) -> Residue {
    let mut roots = (2..).map(|base| Residue::new(base).pow((PRIME - 1) / 4));
    let i = roots.find(|&root| root * root == -Residue::one()).expect("half of all bases give one");
    let powers = std::iter::successors(Some(Residue::one()), |&power| Some(power + power));
    let powers: Vec<Residue> = powers.take(2100).collect();
    move |x| {
        let [re, im] = [x.real().into(), x.imag().into()].map(|x: f64| {
            exponent(x).map_or(Residue::zero(), |e| {
                Residue::from(times_power_of_two(x, 52 - e) as i64) * powers[(e + 1074) as usize]
            })
        });
        re + i * im
    }
}

/// Whether the determinant of a finite `a` is exactly zero. It costs one LU factorization.
pub(crate) fn is_exactly_singular<T: Float>(a: ArrayView2<T>) -> Result<bool> {
    let (residue, mut image) = (residues(), zeros(a.nrows(), a.ncols())?);
    image.zip_mut_with(&a, |image, &x| *image = residue(x));
    match factor::lu(&image) {
        Err(Error::Singular { .. }) => Ok(true),
        outcome => outcome.map(|_| false),
    }
}

/// Whether Aᴴ·b is exactly zero, and with it the least-squares solution.
pub(super) fn is_orthogonal<T: Float>(a: ArrayView2<T>, b: ArrayView1<T>) -> bool {
    let residue = residues::<T>();
    a.columns().into_iter().all(|column| {
        let terms = column.iter().zip(b).map(|(&a, &b)| residue(a.conjugate()) * residue(b));
        terms.fold(Residue::zero(), |sum, term| sum + term).is_zero()
    })
}
