//! The factors: equilibrate (geequb), factor (getrf, potrf, hetrf or geqrf), and check them with an
//! estimate of the condition number (gecon).

use factor::engine::Orientation;
use factor::engine::blocks::Block;
use factor::engine::condition::{self, ColumnSums};
use matcore::{Field, Float, Result};
use ndarray::ArrayView2;
use strassen::Strassen;
use strassen::engine::{Engine, Padded};

use super::Reported;
use super::retry::{Attempt, RetryPolicy};
use super::route::{self, Route};
use crate::check::{
    Detail, Determinant, Evidence, Failure, ImplicitInverse, Problem, Rules, System, certify,
};
use crate::methods::{Algorithm, SharedFactors};
use crate::{Method, Options, Report};

/// The factors of Â, and what their check has measured.
#[derive(Clone, Debug)]
pub(crate) struct Factored<T: Field> {
    pub(super) factors: SharedFactors<T>,
    pub(super) problem: Problem<T>,
    pub(super) evidence: Evidence,
    pub(super) route: Route,
}

/// What factors are made for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Solves,
    Determinant,
}

impl<T: Field> Factored<T> {
    /// Factors a square matrix in exact arithmetic.
    pub(super) fn exact(options: &Options, a: ArrayView2<T>) -> Result<Self> {
        let factors = Engine::run(options.strassen, a.nrows(), |engine| {
            let matrix = engine.to_padded(a)?;
            engine.require_finite("a", a)?;
            let algorithm = Algorithm::new(options, route::method(options, Method::Lu, a)?)?;
            algorithm.factor_in_field(engine, &[Block::whole(a.nrows())], matrix)
        })?;
        let (problem, route) = (Problem::blank(a.nrows()), Route::general(Method::Lu));
        Ok(Self { factors, problem, evidence: Evidence::default(), route })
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
        let route = route::for_factors(options, a)?;
        let mut attempts = RetryPolicy::for_factors(a).start(options, detail, route);
        let (f, mut evidence) = loop {
            match attempts.on_engine(|engine, attempt| {
                let mut f = Self::new(engine, attempt, a)?;
                f.certify(engine, attempt.rules, purpose, a).map(|evidence| (f, evidence))
            }) {
                Ok(accepted) => break accepted,
                Err(failure) => attempts.retry(failure)?,
            }
        };
        if detail == Detail::Report {
            evidence.given_condition = Some(f.condition_of(a)?);
        }
        Ok((f, attempts.report(&evidence)))
    }

    /// Equilibrates and factors a square matrix that is not empty.
    pub(super) fn new(engine: &Engine<T>, attempt: &Attempt, a: ArrayView2<T>) -> Result<Self> {
        let Attempt { options, route, .. } = attempt;
        let mut matrix = Padded::zeros(a.nrows(), a.ncols())?;
        let problem = attempt.equilibrate(engine, Some(a), matrix.view_mut())?;
        let algorithm = Algorithm::new(options, route.method)?;
        let factors = algorithm.factor(engine, route.analysis.form().as_ref(), matrix)?;
        Ok(Self { factors, problem, evidence: Evidence::default(), route: route.clone() })
    }

    /// Has these factors of `a` judged, and keeps the evidence on them. It gives that on the result that they are for.
    pub(super) fn certify(
        &mut self,
        engine: &Engine<T>,
        rules: Rules,
        purpose: Purpose,
        a: ArrayView2<T>,
    ) -> Result<Evidence, Failure> {
        let (problem, a) = (&self.problem, self.problem.view(a.view()));
        let mut x = ImplicitInverse::of_factors(engine, problem, a, &*self.factors)?;
        certify::nonsingular(engine, rules, Some(a), &x)?;
        let verdict = match purpose {
            Purpose::Determinant => {
                let mut det = Determinant::new(&x, self.route.method, a.rows.len());
                certify::accurate(engine, rules, Some(a), &mut det)
            }
            Purpose::Solves => certify::accurate(engine, rules.without_report(), Some(a), &mut x),
        };
        self.evidence = x.evidence;
        verdict
    }

    /// These factors as a solver for Â or Âᵀ.
    pub(super) fn system(&self, trans: Orientation) -> System<'_, T> {
        System { solver: &*self.factors, trans, problem: &self.problem, evidence: &self.evidence }
    }

    /// An estimate of the condition number of `a`, which is the factored matrix.
    pub(super) fn condition_of(&self, a: ArrayView2<T>) -> Result<f64> {
        self.condition(&ColumnSums::of(a), Orientation::Plain)
    }

    /// An estimate of the condition number of A or Aᵀ, which has these column `sums` (gecon).
    pub(super) fn condition(&self, sums: &ColumnSums, trans: Orientation) -> Result<f64> {
        let scaling = &self.problem.scaling;
        Engine::run_thin(Strassen::Off, scaling.rows.len(), 1, |engine| {
            condition::estimate(engine, &*self.factors, trans, scaling, sums)
        })
    }
}
