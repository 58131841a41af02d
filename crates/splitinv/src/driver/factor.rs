//! The factors: equilibrate (geequb), factor (getrf, potrf, hetrf or geqrf), and check them with an
//! estimate of the condition number (gecon).

use factor::Qr;
use factor::engine::Orientation;
use factor::engine::blocks::Block;
use matcore::{Error, Field, Float, Result};
use ndarray::ArrayView2;
use strassen::Strassen;
use strassen::engine::{Engine, Padded};

use super::Reported;
use super::retry::{Attempt, RetryPolicy};
use super::route::{self, Route};
use crate::check::condition::{self, Norm};
use crate::check::{
    self, Accepted, Detail, Determinant, Equilibrated, FactorQuality, Failure, ImplicitInverse,
    System,
};
use crate::methods::{Algorithm, SharedFactors};
use crate::{Method, Options, Report};

/// The factors of Â, and what their check has measured.
#[derive(Clone, Debug)]
pub(crate) struct Factored<T: Field> {
    pub(super) factors: SharedFactors<T>,
    pub(super) equilibrated: Equilibrated<T>,
    pub(super) quality: FactorQuality,
    pub(super) route: Route,
}

/// What factors are made for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Solves,
    Determinant,
    /// The factors are those of QR, and the condition number of R decides the rank.
    LeastSquares,
}

impl<T: Field> Factored<T> {
    /// Factors a square matrix in exact arithmetic.
    pub(super) fn exact(options: &Options, a: ArrayView2<T>) -> Result<Self> {
        let factors = Engine::run(options.strassen, a.nrows(), |engine| {
            let matrix = engine.to_padded(a)?;
            engine.require_finite("a", a)?;
            let algorithm = Algorithm::new(options, route::method(options, a)?)?;
            algorithm.factor_in_field(engine, &[Block::whole(a.nrows())], matrix)
        })?;
        let (equilibrated, route) = (Equilibrated::blank(a.nrows()), Route::general(Method::Lu));
        Ok(Self { factors, equilibrated, quality: FactorQuality::default(), route })
    }
}

impl<T: Float> Factored<T> {
    /// Factors a square matrix, in as many attempts as it takes.
    pub(super) fn checked(
        options: &Options,
        detail: Detail,
        purpose: Purpose,
        a: ArrayView2<T>,
    ) -> Reported<Self> {
        if a.is_empty() {
            return Ok((Self::exact(&Options::new(), a)?, Report::unmeasured(Method::Diagonal)));
        }
        let (policy, route) = (RetryPolicy::for_factors(a), route::for_factors(options, a)?);
        let (f, mut report) = policy
            .run(options, detail, &route, |engine, this| Self::attempt(engine, this, purpose, a))?;
        if detail == Detail::Report {
            report.condition = f.condition_of(a, Orientation::Plain)?;
        }
        Ok((f, report.without_inverse_factor()))
    }

    /// One attempt, on a square or tall matrix that is not empty.
    pub(super) fn attempt(
        engine: &Engine<T>,
        attempt: &Attempt,
        purpose: Purpose,
        a: ArrayView2<T>,
    ) -> Result<(Self, Accepted), Failure> {
        let Attempt { options, route, rules, .. } = attempt;
        // Equilibrate: Â = R·A·C.
        let mut matrix = Padded::zeros(a.nrows(), a.ncols())?;
        let equilibrated = attempt.equilibrate(engine, Some(a), matrix.view_mut())?;
        // Factor.
        let (factors, condition) = if purpose == Purpose::LeastSquares {
            let qr = Qr::of_full_rank(engine, matrix.view()).map_err(|error| match error {
                // A matrix that is not square has no pivots to name.
                Error::Singular { .. } => Error::ill_conditioned::<T>(f64::INFINITY),
                error => error,
            })?;
            drop(matrix);
            let condition = condition::of_triangle(engine, qr.triangle())?;
            (SharedFactors::new(qr), Some(condition))
        } else {
            let algorithm = Algorithm::new(options, route.method)?;
            (algorithm.factor(engine, route.analysis.form().as_ref(), matrix)?, None)
        };
        // Estimate the condition number, and check the factors on the probes.
        let scaled = equilibrated.view(a);
        let mut inverse =
            ImplicitInverse::of_factors(engine, &equilibrated, scaled, &*factors, condition)?;
        check::check_stability(engine, *rules, Some(scaled), &inverse)?;
        let (a, diagnostics) = (Some(scaled), inverse.quality.diagnostics);
        let accepted = if purpose == Purpose::Determinant {
            let mut det = Determinant::new(&inverse, route.method, scaled.rows.len());
            check::check_accuracy(engine, *rules, a, &mut det, diagnostics)?
        } else {
            match check::check_accuracy(
                engine,
                rules.without_report(),
                a,
                &mut inverse,
                diagnostics,
            ) {
                // These factors serve one result, which may be accurate though others from them would not be.
                Err(Failure { error: Error::IllConditioned { .. }, .. })
                    if purpose == Purpose::LeastSquares =>
                {
                    Accepted { diagnostics, error: inverse.quality.bound.error, refined: false }
                }
                outcome => outcome?,
            }
        };
        let quality = inverse.quality;
        Ok((Self { factors, equilibrated, quality, route: route.clone() }, accepted))
    }

    /// These factors as a solver for Â or Âᵀ.
    pub(super) fn system(&self, trans: Orientation) -> System<'_, T> {
        let (equilibrated, quality) = (&self.equilibrated, self.quality);
        System { solver: &*self.factors, trans, equilibrated, quality }
    }

    /// An estimate of the condition number of `a`, which is the factored matrix or its transpose.
    pub(super) fn condition_of(&self, a: ArrayView2<T>, trans: Orientation) -> Result<f64> {
        self.condition(Norm::of(&Engine::for_passes(a.nrows()), a)?, trans)
    }

    /// An estimate of the condition number of A or Aᵀ, which has this `norm` (gecon).
    pub(super) fn condition(&self, norm: Norm, trans: Orientation) -> Result<f64> {
        let scaling = &self.equilibrated.scaling;
        Engine::run_thin(Strassen::Off, scaling.rows.len(), 1, |engine| {
            condition::estimate(engine, &*self.factors, trans, scaling, norm)
        })
    }
}
