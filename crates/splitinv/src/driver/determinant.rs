//! The determinant: the product of the pivots of checked factors.

use factor::engine::determinant::{product, sign_and_logarithm};
use matcore::internal::require_finite;
use matcore::{Error, Field, Float, Real, Result, Ring, precompiled};
use ndarray::ArrayView2;
use strassen::engine::{require_allocatable, zeros};

use super::factor::{Factored, Purpose};
use super::{Reported, route};
use crate::check::{Detail, is_exactly_singular};
use crate::structure::{Analysis, completed, require_diagonal};
use crate::{Acceptance, Det, Method, Options, Recognized, Report, Structure};

pub(crate) fn det<T: Field>(options: &Options, a: ArrayView2<T>) -> Result<T> {
    factor(options, Detail::Check, a)?.map_or(Ok(T::zero()), |(f, _)| f.det())
}

pub(crate) fn sln_det<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<(T, f64)> {
    let factors = factor(options, Detail::Check, a)?;
    Ok(factors.map_or((T::zero(), f64::NEG_INFINITY), |(f, _)| f.sln_det()))
}

pub(crate) fn with_report<T: Float>(options: &Options, a: ArrayView2<T>) -> Reported<Det<T>> {
    let Some((f, mut report)) = factor(options, Detail::Report, a)? else {
        // Only the default acceptance makes sure that the matrix is exactly singular.
        let relative_error =
            if options.acceptance == Acceptance::Trusted { 0.0 } else { f64::INFINITY };
        let [condition, scaled_condition] = [f64::INFINITY; 2];
        let exact = Report::exact(Method::Lu);
        return Ok((Det::zero(), Report { relative_error, condition, scaled_condition, ..exact }));
    };
    let ((sign, ln), value) = (f.sln_det(), f.det().ok());
    if let Some(value) = value.filter(|x| !T::Real::from_f64(x.modulus().recip()).finite()) {
        // The value is subnormal, and has lost digits.
        report.relative_error += (value.modulus().ln() - ln).abs();
    }
    Ok((Det { value, sign, ln }, report))
}

/// The factors with their report, or `None` for a singular matrix.
type IfNonsingular<T> = Result<Option<(Factored<T>, Report)>>;

fn factor<T: Field>(options: &Options, detail: Detail, a: ArrayView2<T>) -> IfNonsingular<T> {
    require_allocatable::<T>(a.nrows(), a.ncols())?;
    let factor = precompiled!(
        of_floats else of_exact as fn(&Options, Detail, ArrayView2<T>) -> IfNonsingular<T>
    );
    factor(&options.for_solves(), detail, completed(options.structure, a)?.view())
}

fn of_exact<T: Field>(options: &Options, _: Detail, a: ArrayView2<T>) -> IfNonsingular<T> {
    match Factored::exact(options, a) {
        Err(Error::Singular { .. }) => Ok(None),
        factored => Ok(Some((factored?, Report::exact(Method::Lu)))),
    }
}

fn of_floats<T: Float>(options: &Options, detail: Detail, a: ArrayView2<T>) -> IfNonsingular<T> {
    let outcome = if route::det_by_diagonal(options, a) {
        of_diagonal(detail, a)
    } else {
        match Factored::checked(options, detail, Purpose::Determinant, a) {
            Err(error @ (Error::Singular { .. } | Error::IllConditioned { .. })) => {
                let analysis = match route::for_factors(options, a) {
                    Err(Error::Singular { .. }) => return Ok(None),
                    route => route?.analysis,
                };
                of_diagonal_blocks(options, detail, &analysis, a).unwrap_or(Err(error))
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

/// The factors of the diagonal of a triangular matrix.
fn of_diagonal<T: Float>(detail: Detail, a: ArrayView2<T>) -> Reported<Factored<T>> {
    require_finite("a", a)?;
    let options = Options::new().structure(Structure::Diagonal);
    let diagonal = completed(options.structure, a)?;
    let (f, report) = Factored::checked(&options, detail, Purpose::Determinant, diagonal.view())?;
    let structure =
        if require_diagonal(a).is_ok() { Recognized::Diagonal } else { Recognized::Triangular };
    Ok((f, Report { structure, ..report }))
}

/// For a block triangular matrix that looks singular, the factors of its diagonal blocks alone. They have
/// the same determinant, and may be far better conditioned.
fn of_diagonal_blocks<T: Float>(
    options: &Options,
    detail: Detail,
    analysis: &Analysis,
    a: ArrayView2<T>,
) -> Option<Reported<Factored<T>>> {
    let form = analysis.form()?;
    Some(zeros(a.nrows(), a.ncols()).and_then(|mut blocks| {
        for (rows, cols) in form.lines() {
            rows.iter().for_each(|&i| cols.iter().for_each(|&j| blocks[[i, j]] = a[[i, j]]));
        }
        let (f, report) = Factored::checked(options, detail, Purpose::Determinant, blocks.view())?;
        Ok((f, analysis.describe(report)))
    }))
}

impl<T: Field> Factored<T> {
    /// The power of two by which the scaling has divided the determinant.
    fn power(&self) -> i64 {
        let scaling = &self.equilibrated.scaling;
        -scaling.rows.iter().chain(&scaling.cols).map(|&e| i64::from(e)).sum::<i64>()
    }

    pub(crate) fn det(&self) -> Result<T> {
        product(&self.factors.det_terms()?, self.power())
    }
}

impl<T: Float> Factored<T> {
    pub(crate) fn sln_det(&self) -> (T, f64) {
        let terms = self.factors.det_terms().expect("only Gram-Schmidt factors can fail here");
        sign_and_logarithm(&terms, self.power())
    }
}
