//! The determinant: the product of a diagonal, that of a kernel for small matrices, the result of an elimination in twice the
//! precision, or the product of the pivots of checked factors.

use factor::engine::condition;
use factor::engine::determinant::{Product, product};
use matcore::internal::{Scaling, negated, require_finite, scale_exactly};
use matcore::{Error, Field, Float, Result, Zero, precompiled};
use ndarray::ArrayView2;
use strassen::engine::{DefaultFloatMode, Engine, require_allocatable, zeros};

use super::factor::{Factored, Purpose};
use super::kept::KeptFactors;
use super::retry::RetryPolicy;
use super::{Reported, route, small};
use crate::check::limits::{ERROR_LIMIT, is_sharp};
use crate::check::{Detail, Determinant, Evidence, ImplicitInverse, certify, is_exactly_singular};
use crate::methods::twice::TwiceLu;
use crate::structure::{Analysis, completed, require_diagonal, symmetry};
use crate::{Acceptance, Det, Method, Options, Path, Recognized, Report, Structure};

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
    let _mode = DefaultFloatMode::enter();
    let both = in_both_forms(det);
    report.relative_error += both.value.map_or(0.0, |value| det.underflow_in(value));
    Ok((both, report))
}

/// [`with_report`] without the report.
pub(crate) fn both_forms<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<Det<T>> {
    Ok(of_floats(options, a, None)?.map_or(Det::zero(), in_both_forms))
}

fn in_both_forms<T: Float>(det: Product<T>) -> Det<T> {
    let (sign, ln) = det.sign_and_logarithm();
    Det { value: det.value().ok(), sign, ln }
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

pub(super) fn of_floats<T: Float>(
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
    // The adjugate accepts only matrices beside whose norms a flushed number is negligible, so it runs in any mode.
    if !route::det_by_diagonal(options, a)
        && let Some(det) = small::determinant::det(options, a, report.as_deref_mut())
    {
        return Ok(Some(det));
    }
    let _mode = DefaultFloatMode::enter();
    if route::det_by_diagonal(options, a) {
        return of_triangle(a, report);
    }
    if !route::is_small_det(a.nrows())
        || matches!(options.structure, Structure::PositiveDefinite(_))
    {
        return by_factors(options, a, report);
    }
    let twice = TwiceLu::new(a)?.map(|lu| lu.error().map(|error| (lu, error))).transpose()?;
    match twice {
        Some((lu, error)) if is_sharp::<T>(error) => {
            of_double_words(options, a, &lu, error, report)
        }
        _ if require_finite("a", a).and_then(|()| is_exactly_singular(a))? => Ok(None),
        // Another scaling may do better than the scaling of the rows alone.
        twice => match (by_factors(options, a, report.as_deref_mut()), twice) {
            (Err(Error::IllConditioned { .. }), Some((lu, error))) if error <= ERROR_LIMIT => {
                of_double_words(options, a, &lu, error, report)
            }
            (outcome, _) => outcome,
        },
    }
}

/// The determinant from the factors `lu`, which has this `error` before it is rounded.
fn of_double_words<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    lu: &TwiceLu<T>,
    error: f64,
    report: Option<&mut Report>,
) -> IfNonsingular<T> {
    if let Some(report) = report {
        // The inverse of A may be out of range, so a power of two moves from it to A.
        let ((mut x, rows), scaling) = (lu.scaled_inverse()?, Scaling::equilibrating(a));
        let (least, none) = (rows.iter().copied().min().unwrap_or(0), vec![0; rows.len()]);
        let mut copy = Engine::for_passes(a.nrows()).to_owned(a)?;
        let mut given = (copy.clone(), x.clone());
        scale_exactly(given.0.view_mut(), &vec![least; rows.len()], &none);
        scale_exactly(given.1.view_mut(), &none, &Vec::from_iter(rows.iter().map(|r| r - least)));
        scale_exactly(copy.view_mut(), &rows, &scaling.cols);
        scale_exactly(x.view_mut(), &negated(&scaling.cols), &none);
        let [given, scaled] =
            [given, (copy, x)].map(|(a, x)| condition::of_pair(a.view(), x.view()));
        let along = route::for_factors(options, a)?.by(Method::Lu).report();
        let evidence = Evidence::of_figures([error + 2.0 * T::ROUNDOFF, given, scaled, 0.0]);
        *report = evidence.describe(Report { path: Path::TwicePrecision, ..along });
    }
    Ok(Some(real_if_hermitian(options, a, lu.det())))
}

fn real_if_hermitian<T: Float>(options: &Options, a: ArrayView2<T>, det: Product<T>) -> Product<T> {
    let is_real = T::IS_COMPLEX
        && options.structure != Structure::General
        && symmetry(a) == Recognized::Hermitian;
    let mantissa =
        if is_real { T::from_parts(det.mantissa.real(), T::Real::zero()) } else { det.mantissa };
    Product { mantissa, ..det }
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
        let scaling = &self.problem.scaling;
        -scaling.rows.iter().chain(&scaling.cols).map(|&e| i64::from(e)).sum::<i64>()
    }

    fn det(&self) -> Result<T> {
        product(&self.factors.det_terms()?, self.power())
    }
}

impl<T: Float> Factored<T> {
    fn product(&self) -> Product<T> {
        let terms = self.factors.det_terms().expect("only Gram-Schmidt factors can fail here");
        Product::of(terms, self.power())
    }
}

impl<T: Field> KeptFactors<T> {
    pub(crate) fn det(&self) -> Result<T> {
        fn of_floats<T: Float>(f: &KeptFactors<T>) -> Result<T> {
            f.product()?.value()
        }
        fn of_exact<T: Field>(f: &KeptFactors<T>) -> Result<T> {
            f.factored.det()
        }
        precompiled!(OnRequest: of_floats else of_exact as fn(&KeptFactors<T>) -> Result<T>)(self)
    }
}

impl<T: Float> KeptFactors<T> {
    /// The determinant, which is judged once.
    pub(crate) fn product(&self) -> Result<Product<T>> {
        let judged = precompiled!(OnRequest: of_kept as fn(&KeptFactors<T>) -> Result<Product<T>>);
        // The work is done outside `get_or_init`, in which a thread that steals work could deadlock.
        let det = self.det.get().cloned().unwrap_or_else(|| judged(self));
        if !matches!(det, Err(Error::OutOfMemory { .. })) {
            self.det.get_or_init(|| det.clone());
        }
        det
    }
}

/// The factors have passed as those of solves, which a determinant may err more than. If it does not pass, it is
/// computed again in twice the precision.
fn of_kept<T: Float>(f: &KeptFactors<T>) -> Result<Product<T>> {
    let KeptFactors { factored, options, matrix, .. } = f;
    let is_doubtful = options.acceptance == Acceptance::Trusted
        && factored.evidence.may_spoil_determinant(f.order());
    let Some(a) = matrix.as_ref().map(|a| a.view()).filter(|_| is_doubtful) else {
        return Ok(factored.product());
    };
    let _mode = DefaultFloatMode::enter();
    let policy = RetryPolicy::for_kept_factors(None, f.order(), f.order());
    let mut attempts = policy.start(options, Detail::Check, factored.route.clone());
    let verdict = attempts.on_engine(|engine, attempt| {
        engine.turn_off_strassen();
        let x = ImplicitInverse::new(&*factored.factors, factored.evidence);
        let mut det = Determinant::new(&x, factored.route.method, f.order());
        certify::accurate(engine, attempt.rules, Some(factored.problem.view(a.view())), &mut det)
    });
    match verdict.map_err(Error::from) {
        Err(refusal @ Error::IllConditioned { .. }) => match TwiceLu::new(a)? {
            Some(lu) if lu.error()? <= ERROR_LIMIT => Ok(real_if_hermitian(options, a, lu.det())),
            _ => Err(refusal),
        },
        verdict => verdict.map(|_| factored.product()),
    }
}
