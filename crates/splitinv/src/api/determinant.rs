//! Determinants.

use factor::engine::determinant::{product, sign_and_logarithm};
use matcore::internal::{exponent, order, require_finite, times_power_of_two};
use matcore::{Error, Field, Float, Fp, One, Real, Ring, precompiled};
use ndarray::{ArrayRef2, ArrayView2};
use strassen::engine::{require_room, zeros};

use super::factored::{Factored, Purpose};
use super::factorization::Factorization;
use crate::check::Detail;
use crate::structure::{Found, require_diagonal, triangle_of};
use crate::{Acceptance, Method, Options, Recognized, Report, Structure};

/// A determinant in both its forms, from [`det_with_report`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Det<T> {
    /// As from [`det`]. `None` if it is too large or too small for the scalar type.
    pub value: Option<T>,
    /// The sign, as from [`sln_det`].
    pub sign: T,
    /// The logarithm, as from [`sln_det`].
    pub ln: f64,
}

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

/// [`det`] and [`sln_det`] at once, with a report. Its relative error is that of the determinant, and
/// so the absolute error of the logarithm, beside the rounding of that number itself. The condition
/// numbers of a triangle are those of its diagonal.
///
/// # Errors
/// As [`sln_det`].
pub fn det_with_report<T: Float>(a: &ArrayRef2<T>) -> Result<(Det<T>, Report), Error> {
    Options::new().det_with_report(a)
}

/// The factors with their report, or `None` for a singular matrix.
type Nonsingular<T> = Option<(Factored<T>, Report)>;

impl Options {
    /// [`det`] with the settings of [`Options::factorize`].
    pub fn det<T: Field>(&self, a: &ArrayRef2<T>) -> Result<T, Error> {
        self.unless_singular(Detail::Check, a)?.map_or(Ok(T::zero()), |(f, _)| f.det())
    }

    /// [`sln_det`] with the settings of [`Options::factorize`].
    pub fn sln_det<T: Float>(&self, a: &ArrayRef2<T>) -> Result<(T, f64), Error> {
        let regular = self.unless_singular(Detail::Check, a)?;
        Ok(regular.map_or((T::zero(), f64::NEG_INFINITY), |(f, _)| f.sln_det()))
    }

    /// [`det_with_report`] with the settings of [`Options::factorize`].
    pub fn det_with_report<T: Float>(&self, a: &ArrayRef2<T>) -> Result<(Det<T>, Report), Error> {
        let Some((f, mut report)) = self.unless_singular(Detail::Report, a)? else {
            // Only the default acceptance makes sure that it is exactly singular.
            let relative_error =
                if self.acceptance == Acceptance::Trusted { 0.0 } else { f64::INFINITY };
            let [condition, scaled_condition] = [f64::INFINITY; 2];
            return Ok((
                Det { value: Some(T::zero()), sign: T::zero(), ln: f64::NEG_INFINITY },
                Report { relative_error, condition, scaled_condition, ..Report::exact(Method::Lu) },
            ));
        };
        let ((sign, ln), value) = (f.sln_det(), f.det().ok());
        if let Some(value) =
            value.filter(|value| !T::Real::from_f64(value.modulus().recip()).finite())
        {
            // It is subnormal, and has lost digits.
            report.relative_error += (value.modulus().ln() - ln).abs();
        }
        Ok((Det { value, sign, ln }, report))
    }

    fn unless_singular<T: Field>(
        &self,
        detail: Detail,
        a: &ArrayRef2<T>,
    ) -> Result<Nonsingular<T>, Error> {
        require_room::<T>(order(a)?, a.ncols())?;
        let options = self.for_solves();
        precompiled!(
            of_floats else of_others as fn(&Options, Detail, ArrayView2<T>) -> Result<Nonsingular<T>, Error>
        )(&options, detail, options.completed(a.view())?.view())
    }
}

fn of_others<T: Field>(
    options: &Options,
    _: Detail,
    a: ArrayView2<T>,
) -> Result<Nonsingular<T>, Error> {
    match Factored::unchecked(options, a) {
        Err(Error::Singular { .. }) => Ok(None),
        factored => Ok(Some((factored?, Report::exact(Method::Lu)))),
    }
}

fn of_floats<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
) -> Result<Nonsingular<T>, Error> {
    let is_hermitian =
        matches!(options.structure, Structure::PositiveDefinite(_) | Structure::Hermitian(_));
    let outcome = if !is_hermitian && triangle_of(a).is_ok() {
        // The determinant of a triangle is that of its diagonal, whatever its condition number.
        require_finite("a", a)?;
        let options = Options::new().structure(Structure::Diagonal);
        let structure =
            if require_diagonal(a).is_ok() { Recognized::Diagonal } else { Recognized::Triangular };
        Factored::checked(&options, detail, Purpose::Determinant, options.completed(a)?.view())
            .map(|(f, report)| (f, Report { structure, ..report }))
    } else {
        match Factored::checked(options, detail, Purpose::Determinant, a) {
            Err(error @ (Error::Singular { .. } | Error::IllConditioned { .. })) => {
                match options.recognize(a) {
                    Err(Error::Singular { .. }) => return Ok(None),
                    found => of_diagonal_blocks(options, detail, &found?, a).unwrap_or(Err(error)),
                }
            }
            outcome => outcome,
        }
    };
    let condition = match outcome {
        Err(Error::Singular { .. }) => f64::INFINITY,
        Err(Error::IllConditioned { condition }) => condition,
        outcome => return outcome.map(Some),
    };
    if options.acceptance == Acceptance::Trusted && !is_exactly_singular(a)? {
        return Err(Error::IllConditioned { condition });
    }
    Ok(None)
}

/// For a block triangular matrix that looks singular, the factors of its diagonal blocks alone. They have
/// the same determinant, and may be far better conditioned.
fn of_diagonal_blocks<T: Float>(
    options: &Options,
    detail: Detail,
    found: &Found,
    a: ArrayView2<T>,
) -> Option<Result<(Factored<T>, Report), Error>> {
    let form = found.form()?;
    Some(zeros(a.nrows(), a.ncols()).and_then(|mut blocks| {
        for (rows, cols) in form.lines() {
            rows.iter().for_each(|&i| cols.iter().for_each(|&j| blocks[[i, j]] = a[[i, j]]));
        }
        let (f, report) = Factored::checked(options, detail, Purpose::Determinant, blocks.view())?;
        Ok((f, found.described(report)))
    }))
}

impl<T: Field> Factored<T> {
    /// The power of two by which the scaling has divided the determinant.
    fn power(&self) -> i64 {
        let scaling = &self.equilibrated.scaling;
        -scaling.rows.iter().chain(&scaling.cols).map(|&e| i64::from(e)).sum::<i64>()
    }

    fn det(&self) -> Result<T, Error> {
        product(&self.factors.det_terms(), self.power())
    }
}

impl<T: Float> Factored<T> {
    fn sln_det(&self) -> (T, f64) {
        sign_and_logarithm(&self.factors.det_terms(), self.power())
    }
}

impl<T: Field> Factorization<T> {
    /// See [`det`]. Costs O(n).
    ///
    /// # Errors
    /// [`Error::Overflow`], [`Error::Underflow`].
    pub fn det(&self) -> Result<T, Error> {
        self.factored.det()
    }
}

impl<T: Float> Factorization<T> {
    /// See [`sln_det`]. Costs O(n).
    pub fn sln_det(&self) -> (T, f64) {
        self.factored.sln_det()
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
