//! SKUL and SQR: equilibrate, factor, check the identities of the factors, and undo the scaling.
//!
//! LU with column pivoting does not depend on the scale of the rows, nor QR on that of the columns.
//! Those are equilibrated, which leaves the factors as they are and lets the check see every entry.

use factor::engine::condition::{self, ColumnSums};
use factor::engine::{Orientation, copy_adjoint};
use matcore::internal::{Scaling, negated, worst};
use matcore::{Error, Float, Result, Side, norm1, precompiled};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{DefaultFloatMode, Engine, Sign, Triangular, require_allocatable, zeros};

use super::retry::{Attempt, RetryPolicy};
use super::route::Route;
use super::{Reported, least_squares};
use crate::check::identities::ratio;
use crate::check::limits::ERROR_LIMIT;
use crate::check::{Detail, ImplicitInverse, certify};
use crate::methods::explicit::Product;
use crate::methods::{Algorithm, permute_rows};
use crate::scale::{Scaled, Scaler};
use crate::{Acceptance, Form, Method, Options, Report, SkulFactors, SqrFactors, Strassen};

pub(crate) fn skul<T: Float>(options: &Options, a: ArrayView2<T>) -> Reported<SkulFactors<T>> {
    let run = precompiled!(OnRequest: checked_skul as fn(&Options, ArrayView2<T>) -> Reported<SkulFactors<T>>);
    run(&options.clone().method(Method::Skul), a)
}

pub(crate) fn sqr<T: Float>(options: &Options, a: ArrayView2<T>) -> Reported<SqrFactors<T>> {
    let run = precompiled!(OnRequest: checked_sqr as fn(&Options, ArrayView2<T>) -> Reported<SqrFactors<T>>);
    run(&options.clone().method(Method::Sqr), a)
}

/// What the check needs of the factors of Â.
struct Identities<T> {
    /// Two matrices whose product is the inverse.
    inverse: [Array2<T>; 2],
    /// The worst test ratio of the identities.
    ratio: f64,
    /// The condition number that decides the rank, unless it is that of Â.
    condition: Option<f64>,
    /// R, for SQR.
    triangle: Option<Array2<T>>,
}

/// Makes the factors of A from the settings, Â and its scaling.
type Make<T, F> =
    fn(&Engine<T>, &factor::Options, ArrayView2<T>, &Scaling) -> Result<(F, Identities<T>)>;

fn checked<T: Float, F: Send>(
    options: &Options,
    a: ArrayView2<T>,
    scale: fn(ArrayView2<T>) -> Scaling,
    make: Make<T, F>,
) -> Reported<F> {
    let ((m, n), method) = (a.dim(), options.method);
    require_allocatable::<T>(m, n)?;
    let settings = Algorithm::new(options, method)?.factor_options();
    if a.is_empty() || m < n {
        // There is nothing to check, or `factor` refuses the shape.
        let blank = Scaling::none((n, n));
        let made = Engine::run(options.strassen, n, |engine| make(engine, &settings, a, &blank))?;
        return Ok((made.0, Report::unmeasured(method)));
    }
    let _mode = DefaultFloatMode::enter();
    Engine::for_passes(m).require_finite("a", a)?;
    let policy = RetryPolicy::with_fixed_scaling((m, n), scale(a));
    let policy = if m == n { policy } else { policy.requiring_full_rank() };
    let mut attempts = policy.start(options, Detail::Report, Route::general(method));
    let attempt = |engine: &Engine<T>, attempt: &Attempt| {
        let mut work = zeros(m, n)?;
        let problem = attempt.equilibrate(engine, Some(a), work.view_mut())?;
        let scaling = &problem.scaling;
        let (factors, Identities { inverse, ratio, condition, triangle }) =
            make(engine, &settings, work.view(), scaling)?;
        let product = Product(inverse.each_ref().map(|matrix| matrix.view()));
        let mut inverse =
            ImplicitInverse::of_product(engine, &problem, &product, ratio, condition)?;
        let (rules, scaled) = (attempt.rules, Some(Scaled::new(a, scaling)));
        let mut evidence = if let Some(r) = &triangle {
            // The error of S·Qᴴ can lie in a few entries, so that product is formed and measured.
            certify::nonsingular(engine, rules, scaled, &inverse)?;
            let ([s, adjoint], mut evidence) = (product.0, inverse.evidence);
            let mut x = engine.to_owned(adjoint)?;
            engine.multiply(Side::Left, Sign::Plus, Triangular::upper(s), x.view_mut());
            evidence.error = least_squares::sqr::error_of_inverse(
                &scaling.cols,
                [work.view(), r.view(), x.view()],
            )?;
            if rules.acceptance == Acceptance::Trusted && evidence.error > ERROR_LIMIT {
                return Err(Error::ill_conditioned::<T>(evidence.condition).into());
            }
            evidence
        } else {
            certify::inverse(engine, rules, scaled, &mut inverse)?
        };
        let sums = &ColumnSums::of(a);
        evidence.given_condition =
            Some(condition::estimate(engine, &product, Orientation::Plain, scaling, sums)?);
        Ok((factors, evidence))
    };
    let (factors, evidence) = loop {
        match attempts.on_engine(attempt) {
            Ok(accepted) => break accepted,
            Err(failure) => attempts.retry(failure)?,
        }
    };
    Ok((factors, attempts.report(&evidence)))
}

fn checked_skul<T: Float>(options: &Options, a: ArrayView2<T>) -> Reported<SkulFactors<T>> {
    checked(options, a, Scaling::of_rows, |engine, settings, a, scaling| {
        let f = settings.skul_on(engine, a)?;
        engine.turn_off_strassen();
        let parts = |both| {
            let [upper, lower] =
                [Triangular::unit_upper(both), Triangular::lower(both)].map(|t| engine.to_full(t));
            Ok::<_, Error>((upper?, lower?))
        };
        let ((u, mut l), (s, mut k)) = (parts(f.lu().work())?, parts(f.leading_inverses())?);
        let (n, permutation) = (a.nrows(), f.permutation());
        drop(f);
        // A = L·(P·Uᵀ)ᵀ, S·U = I, K·L = I
        let mut permuted = zeros(n, n)?;
        permute_rows(permuted.view_mut(), u.t(), &permutation);
        let product = ratio(engine, &[l.view(), permuted.t()], &[a], norm1(&a))?;
        let ratio =
            worst([product, inverse_ratio(engine, &s, &u)?, inverse_ratio(engine, &k, &l)?]);
        permute_rows(permuted.view_mut(), s.view(), &permutation);
        let identities = Identities {
            inverse: [permuted, engine.to_owned(k.view())?],
            ratio,
            condition: None,
            triangle: None,
        };
        Scaler::new(&negated(&scaling.rows), &scaling.cols).scale(engine, l.view_mut())?;
        Scaler::new(&scaling.cols, &scaling.rows).scale(engine, k.view_mut())?;
        Ok((SkulFactors { s, k, u, l, permutation }, identities))
    })
}

fn checked_sqr<T: Float>(options: &Options, a: ArrayView2<T>) -> Reported<SqrFactors<T>> {
    // Settings that describe the paper's algorithm are honoured.
    let is_plain = options.form == Form::Stable
        && options.inversion.is_none()
        && !matches!(options.strassen, Strassen::Cutoff(_));
    if is_plain && (1..a.nrows()).contains(&a.ncols()) {
        require_allocatable::<T>(a.nrows(), a.ncols())?;
        if let Some(found) = least_squares::sqr::by_gram(a)? {
            return Ok(found);
        }
    }
    checked(options, a, Scaling::of_columns, |engine, settings, a, scaling| {
        let (f, (m, n)) = (settings.sqr_on(engine, a)?, a.dim());
        let q = f.form_q(engine)?;
        engine.turn_off_strassen();
        let (mut r, mut s) =
            (engine.to_full(f.qr().triangle())?, engine.to_full(f.inverse_factor())?);
        drop(f);
        let mut adjoint = zeros(n, m)?;
        copy_adjoint(engine, adjoint.view_mut(), q.view());
        // A = Q·R, Qᴴ·Q = I, S·R = I. As in LAPACK, the second is relative to the length of the columns.
        let ratio = worst([
            ratio(engine, &[q.view(), r.view()], &[a], norm1(&a))?,
            ratio(engine, &[adjoint.view(), q.view()], &[], m as f64 / n as f64)?,
            inverse_ratio(engine, &s, &r)?,
        ]);
        let condition = (m > n).then(|| worst([norm1(&r) * norm1(&s)]));
        let identities = Identities {
            inverse: [engine.to_owned(s.view())?, adjoint],
            ratio,
            condition,
            triangle: Some(engine.to_owned(r.view())?),
        };
        Scaler::new(&scaling.rows[..n], &negated(&scaling.cols)).scale(engine, r.view_mut())?;
        Scaler::new(&scaling.cols, &scaling.rows[..n]).scale(engine, s.view_mut())?;
        Ok((SqrFactors { s, q, r }, identities))
    })
}

/// The test ratio of X·T = I.
fn inverse_ratio<T: Float>(engine: &Engine<T>, x: &Array2<T>, t: &Array2<T>) -> Result<f64> {
    ratio(engine, &[x.view(), t.view()], &[], norm1(x) * norm1(t))
}
