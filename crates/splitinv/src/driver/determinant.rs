//! The determinant: the product of a diagonal, a by-product of a small inverse, or the product of the pivots of
//! checked factors.

use factor::engine::determinant::{Product, product};
use matcore::internal::require_finite;
use matcore::{Error, Field, Float, Real, Result, Ring, precompiled};
use ndarray::ArrayView2;
use strassen::engine::{require_allocatable, zeros};

use super::factor::{Factored, Purpose};
use super::{Reported, route, small};
use crate::check::{Detail, is_exactly_singular};
use crate::structure::{Analysis, completed, require_diagonal};
use crate::{Acceptance, Det, Method, Options, Recognized, Report, Structure};

#[inline(always)]
pub(crate) fn det<T: Field>(options: &Options, a: ArrayView2<T>) -> Result<T> {
    precompiled!(OnRequest: value else of_exact as fn(&Options, ArrayView2<T>) -> Result<T>)(
        options, a,
    )
}

fn value<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<T> {
    let det = drive(options, a, None)?;
    det.map_or(Ok(T::zero()), Product::value)
}

pub(crate) fn sln_det<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<(T, f64)> {
    let det = of_floats(options, a, None)?;
    Ok(det.map_or((T::zero(), f64::NEG_INFINITY), Product::sign_and_logarithm))
}

pub(crate) fn with_report<T: Float>(options: &Options, a: ArrayView2<T>) -> Reported<Det<T>> {
    let mut report = Report::unmeasured(Method::Lu);
    let Some(det) = of_floats(options, a, Some(&mut report))? else {
        // Only the default acceptance makes sure that the matrix is exactly singular.
        let relative_error =
            if options.acceptance == Acceptance::Trusted { 0.0 } else { f64::INFINITY };
        let [condition, scaled_condition] = [f64::INFINITY; 2];
        return Ok((Det::zero(), Report { relative_error, condition, scaled_condition, ..report }));
    };
    let ((sign, ln), value) = (det.sign_and_logarithm(), det.value().ok());
    if let Some(value) = value.filter(|x| !T::Real::from_f64(x.modulus().recip()).finite()) {
        // The value is subnormal, and has lost digits.
        report.relative_error += (value.modulus().ln() - ln).abs();
    }
    Ok((Det { value, sign, ln }, report))
}

fn of_exact<T: Field>(options: &Options, a: ArrayView2<T>) -> Result<T> {
    require_allocatable::<T>(a.nrows(), a.ncols())?;
    match Factored::exact(&options.for_solves(), completed(options.structure, a)?.view()) {
        Err(Error::Singular { .. }) => Ok(T::zero()),
        factored => factored?.det(),
    }
}

/// The determinant, or `None` for a singular matrix.
type IfNonsingular<T> = Result<Option<Product<T>>>;

fn of_floats<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    report: Option<&mut Report>,
) -> IfNonsingular<T> {
    type Drive<T> = fn(&Options, ArrayView2<T>, Option<&mut Report>) -> IfNonsingular<T>;
    precompiled!(OnRequest: drive as Drive<T>)(options, a, report)
}

/// Takes the first path that accepts its result. It writes the `report`, if one is wanted.
fn drive<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    mut report: Option<&mut Report>,
) -> IfNonsingular<T> {
    require_allocatable::<T>(a.nrows(), a.ncols())?;
    let (options, a) = (&options.for_solves(), completed(options.structure, a)?);
    let a = a.view();
    if route::det_by_diagonal(options, a) {
        return of_triangle(a, report);
    }
    match small::determinant::det(options, a, report.as_deref_mut()) {
        Some(det) => Ok(Some(det)),
        None => by_factors(options, a, report),
    }
}

fn by_factors<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    report: Option<&mut Report>,
) -> IfNonsingular<T> {
    let detail = if report.is_some() { Detail::Report } else { Detail::Check };
    let outcome = match Factored::checked(options, detail, Purpose::Determinant, a) {
        Err(error @ (Error::Singular { .. } | Error::IllConditioned { .. })) => {
            let analysis = match route::for_factors(options, a) {
                Err(Error::Singular { .. }) => return Ok(None),
                route => route?.analysis,
            };
            of_diagonal_blocks(options, detail, &analysis, a).unwrap_or(Err(error))
        }
        outcome => outcome,
    };
    let condition = match outcome {
        Err(Error::Singular { .. }) => f64::INFINITY,
        Err(Error::IllConditioned { condition, .. }) => condition,
        outcome => {
            let (factored, measured) = outcome?;
            if let Some(report) = report {
                *report = measured;
            }
            return Ok(Some(factored.product()));
        }
    };
    if options.acceptance == Acceptance::Trusted && !is_exactly_singular(a)? {
        return Err(Error::ill_conditioned::<T>(condition));
    }
    Ok(None)
}

/// The product of the diagonal of a triangular matrix. The report is that on the diagonal alone.
fn of_triangle<T: Float>(a: ArrayView2<T>, report: Option<&mut Report>) -> IfNonsingular<T> {
    require_finite("a", a)?;
    if a.diag().iter().any(T::is_zero) {
        report.into_iter().for_each(|report| report.method = Method::Diagonal);
        return Ok(None);
    }
    if let Some(report) = report {
        let options = Options::new().structure(Structure::Diagonal);
        let diagonal = completed(options.structure, a)?;
        *report =
            Factored::checked(&options, Detail::Report, Purpose::Determinant, diagonal.view())?.1;
        report.structure =
            if require_diagonal(a).is_ok() { Recognized::Diagonal } else { Recognized::Triangular };
    }
    Ok(Some(Product::of(a.diag().iter().copied(), 0)))
}

/// For a block triangular matrix that looks singular, the factors of its diagonal blocks alone. They have
/// the same determinant, and may be far better conditioned.
fn of_diagonal_blocks<T: Float>(
    options: &Options,
    detail: Detail,
    analysis: &Analysis,
    a: ArrayView2<T>,
) -> Option<Reported<Factored<T>>> {
    let form = analysis.form().filter(|form| form.count() > 1)?;
    Some(zeros(a.nrows(), a.ncols()).and_then(|mut blocks| {
        for (rows, cols) in form.lines() {
            rows.iter().for_each(|&i| cols.iter().for_each(|&j| blocks[[i, j]] = a[[i, j]]));
        }
        let (f, report) = Factored::checked(options, detail, Purpose::Determinant, blocks.view())?;
        Ok((f, Report { bandwidth: report.bandwidth, ..analysis.describe(report) }))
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
    pub(crate) fn product(&self) -> Product<T> {
        let terms = self.factors.det_terms().expect("only Gram-Schmidt factors can fail here");
        Product::of(terms, self.power())
    }
}
