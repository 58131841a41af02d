//! Determinants.

use matcore::internal::{exponent, times_power_of_two};
use matcore::{Diagonal, Error, Field, Float, Fp, One, for_floats};
use ndarray::{ArrayRef2, ArrayView2};
use strassen::engine::{require_room, zeros};

use super::Factorization;
use super::estimate::sign;
use super::factors::Factors;
use crate::structure::triangle_of;
use crate::{Acceptance, Options, Structure};

/// The determinant, which is 0 for a singular matrix. Costs [`factorize`](crate::factorize).
///
/// No step overflows unless the result does. When a float matrix looks singular, a factorization
/// modulo a 62-bit prime decides whether it is exactly so.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::det(&array![[4.0, 2.0], [1.0, 1.0]])?, 2.0);
/// assert_eq!(splitinv::det(&array![[3.0, 7.0, 2.0], [11.0, 5.0, 13.0], [14.0, 12.0, 15.0]])?, 0.0);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::Overflow`] or [`Error::Underflow`] for a determinant out of range: use [`sln_det`].
/// [`Error::IllConditioned`] for a matrix that is singular to working precision but not exactly,
/// whose computed determinant would have no correct digit. Otherwise as [`inv`](crate::inv).
pub fn det<T: Field>(a: &ArrayRef2<T>) -> Result<T, Error> {
    Options::new().det(a)
}

/// The sign of the determinant, of modulus 1, and the natural logarithm of its absolute value.
/// For a singular matrix they are 0 and −∞. Costs [`factorize`](crate::factorize).
///
/// ```
/// let (sign, ln) = splitinv::sln_det(&splitinv::ndarray::array![[0.0, 1e300], [1e300, 0.0]])?;
/// assert!(sign == -1.0 && (ln - 2.0 * f64::ln(1e300)).abs() < 1e-12);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`det`], but the result is never out of range.
pub fn sln_det<T: Float>(a: &ArrayRef2<T>) -> Result<(T, f64), Error> {
    Options::new().sln_det(a)
}

impl Options {
    /// [`det`] with the settings of [`Options::factorize`].
    pub fn det<T: Field>(&self, a: &ArrayRef2<T>) -> Result<T, Error> {
        self.factorize_unless_singular(a)?.map_or(Ok(T::zero()), |f| f.det())
    }

    /// [`sln_det`] with the settings of [`Options::factorize`].
    pub fn sln_det<T: Float>(&self, a: &ArrayRef2<T>) -> Result<(T, f64), Error> {
        Ok(self
            .factorize_unless_singular(a)?
            .map_or((T::zero(), f64::NEG_INFINITY), |f| f.sln_det()))
    }

    fn factorize_unless_singular<T: Field>(
        &self,
        a: &ArrayRef2<T>,
    ) -> Result<Option<Factorization<T>>, Error> {
        require_room::<T>(matcore::internal::order(a)?, a.ncols())?;
        let a = self.completed(a.view())?;
        let is_singular =
            for_floats!(is_exactly_singular as fn(ArrayView2<T>) -> Result<bool, Error>);
        let is_definite = matches!(self.structure, Structure::PositiveDefinite(_));
        let outcome = if T::IS_FLOAT && !is_definite && triangle_of(a.view()).is_ok() {
            // The determinant of a triangle is that of its diagonal, whatever its condition number.
            matcore::internal::require_finite("a", a.view())?;
            Options::new().structure(Structure::Diagonal).factorize(&a)
        } else {
            self.factorize(&a)
        };
        let condition = match outcome {
            Err(Error::Singular { .. }) => f64::INFINITY,
            Err(Error::IllConditioned { condition }) => condition,
            outcome => return outcome.map(Some),
        };
        match is_singular {
            Some(is_singular)
                if self.acceptance == Acceptance::Trusted && !is_singular(a.view())? =>
            {
                Err(Error::IllConditioned { condition })
            }
            _ => Ok(None),
        }
    }
}

impl<T: Field> Factorization<T> {
    /// See [`det`]. Costs O(n).
    ///
    /// # Errors
    /// [`Error::Overflow`], [`Error::Underflow`].
    pub fn det(&self) -> Result<T, Error> {
        match for_floats!(float_det as fn(&Factorization<T>) -> Result<T, Error>) {
            Some(det) => det(self),
            None => Some(self.pivots().into_iter().fold(T::one(), |det, x| det * x))
                .filter(|det| det.finite())
                .ok_or(Error::Overflow),
        }
    }

    /// For triangular factors, numbers whose product is the determinant of the factored matrix.
    fn pivots(&self) -> Vec<T> {
        let Factors::Triangles(triangles) = &self.factors else { return Vec::new() };
        let diagonals = triangles
            .parts()
            .filter(|t| t.diagonal == Diagonal::NonUnit)
            .flat_map(|t| t.matrix.into_diag())
            .copied();
        diagonals
            .chain(triangles.swaps.iter().filter(|&&distance| distance > 0).map(|_| -T::one()))
            .collect()
    }
}

impl<T: Float> Factorization<T> {
    /// See [`sln_det`]. Costs O(n).
    pub fn sln_det(&self) -> (T, f64) {
        let (mantissa, power) = self.scaled_det();
        (sign(mantissa), mantissa.modulus().ln() + power as f64 * std::f64::consts::LN_2)
    }

    /// The determinant as a number near 1 and a power of two.
    fn scaled_det(&self) -> (T, i64) {
        let pivots = match &self.factors {
            Factors::Triangles(_) => self.pivots(),
            Factors::Orthogonal(qr) => {
                qr.r().matrix.diag().iter().copied().chain([qr.q.determinant()]).collect()
            }
        };
        let mut power =
            -self.scaling.rows.iter().chain(&self.scaling.cols).map(|&e| i64::from(e)).sum::<i64>();
        let mut normalized = |x: T| {
            let e = exponent(x).unwrap_or(0);
            power += i64::from(e);
            times_power_of_two(x, -e)
        };
        let mantissa = pivots.into_iter().fold(T::one(), |product, x| {
            let x = normalized(x);
            normalized(product * x)
        });
        (mantissa, power)
    }
}

fn float_det<T: Float>(f: &Factorization<T>) -> Result<T, Error> {
    let (mantissa, power) = f.scaled_det();
    match times_power_of_two(mantissa, power.clamp(-9999, 9999) as i32) {
        det if det.is_zero() => Err(Error::Underflow),
        det if !det.finite() => Err(Error::Overflow),
        det => Ok(det),
    }
}

/// Whether the determinant of the exact binary fractions in `a` vanishes modulo a large prime. No
/// is certain; yes is wrong only if the prime happens to divide the determinant.
fn is_exactly_singular<T: Float>(a: ArrayView2<T>) -> Result<bool, Error> {
    /// It is 1 modulo 4, so −1 has a square root.
    const PRIME: u64 = (1 << 62) + 169;
    type Residue = Fp<PRIME>;
    let roots = (2..).map(|base| Residue::new(base).pow((PRIME - 1) / 4));
    let i = roots
        .into_iter()
        .find(|&root| root * root == -Residue::one())
        .expect("half of all bases give a root");
    let powers: Vec<Residue> =
        std::iter::successors(Some(Residue::one()), |&power| Some(power + power))
            .take(2100)
            .collect();
    // x·2^1126, which is an integer for every f64
    let residue = |x: T::Real| {
        let x: f64 = x.into();
        exponent(x).map_or(Residue::new(0), |e| {
            Residue::from(times_power_of_two(x, 52 - e) as i64) * powers[(e + 1074) as usize]
        })
    };
    let mut image = zeros(a.nrows(), a.ncols())?;
    image.zip_mut_with(&a, |image, x| *image = residue(x.real()) + i * residue(x.imag()));
    match factor::lu(&image) {
        Err(Error::Singular { .. }) => Ok(true),
        outcome => outcome.map(|_| false),
    }
}
