//! The way of a matrix to its factors: scale, factor and judge.

use factor::engine::Orientation;
use factor::engine::blocks::Block;
use matcore::{Error, Field, Float};
use ndarray::ArrayView2;
use strassen::Strassen;
use strassen::engine::{Engine, Padded};

use crate::check::condition::{self, Norm};
use crate::check::{
    Accepted, Attempt, Columns, Detail, Equilibrated, FactorQuality, Failure, ImplicitInverse,
    Rules, System, Task, check, explain,
};
use crate::methods::factors::AnyFactors;
use crate::scale::Scaled;
use crate::structure::Found;
use crate::{Method, Options, Report};

/// The factors of Â, and what the verdict has found. Exact scalars are neither scaled nor judged.
#[derive(Clone, Debug)]
pub(super) struct Factored<T> {
    pub factors: AnyFactors<T>,
    pub equilibrated: Equilibrated<T>,
    pub quality: FactorQuality,
    /// The structure of the matrix, with the method of these factors.
    pub found: Found,
}

/// What factors are made for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Solves,
    Determinant,
    /// The rank is judged by the triangular factor of QR.
    LeastSquares,
}

impl<T: Field> Factored<T> {
    pub(super) fn unchecked(options: &Options, a: ArrayView2<T>) -> Result<Self, Error> {
        let factors = Engine::run(options.strassen, a.nrows(), |engine| {
            let matrix = engine.to_padded(a)?;
            engine.require_finite("a", a)?;
            AnyFactors::new(
                engine,
                options.first_method(a)?,
                matrix,
                &[Block::whole(a.nrows())],
                |error, _| error,
            )
        })?;
        let (equilibrated, found) = (Equilibrated::blank(a.nrows()), Found::general(Method::Lu));
        Ok(Self { factors, equilibrated, quality: FactorQuality::default(), found })
    }
}

impl<T: Float> Factored<T> {
    /// The task of factoring a square matrix.
    pub(super) fn task<'a>(
        options: &'a Options,
        detail: Detail,
        a: ArrayView2<'a, T>,
    ) -> Result<Task<'a, T>, Error> {
        let found = options.recognize(a)?;
        let method = if found.method == Method::Brsi { Method::Lu } else { found.method };
        Ok(Task { general: Method::Lu, ..Task::new(options, detail, found.by(method), a) })
    }

    /// Factors a square matrix, in as many attempts as it takes.
    pub(super) fn checked(
        options: &Options,
        detail: Detail,
        purpose: Purpose,
        a: ArrayView2<T>,
    ) -> Result<(Self, Report), Error> {
        if a.is_empty() {
            return Ok((Self::unchecked(&Options::new(), a)?, Report::exact(Method::Diagonal)));
        }
        let task = Self::task(options, detail, a.view())?;
        let (f, mut report) = task.run(|engine, this| Self::attempt(engine, this, purpose, a))?;
        if detail == Detail::Report {
            report.condition = f.condition_of(a, Orientation::Plain)?;
        }
        Ok((f, report))
    }

    /// One attempt, on a square or tall matrix that is not empty.
    pub(super) fn attempt(
        engine: &Engine<T>,
        Attempt { found, scaling, rules, .. }: &Attempt,
        purpose: Purpose,
        a: ArrayView2<T>,
    ) -> Result<(Self, Accepted), Failure> {
        let mut matrix = Padded::zeros(a.nrows(), a.ncols())?;
        let equilibrated = Equilibrated::scale_into(
            engine,
            Some(a),
            matrix.view_mut(),
            found.method,
            scaling.clone(),
        )?;
        let factors = AnyFactors::of_floats(engine, found, matrix, explain)?;
        let condition = match &factors {
            AnyFactors::Qr(qr) if purpose == Purpose::LeastSquares => {
                Some(condition::of_triangle(engine, qr.triangle())?)
            }
            _ if rules.is_unchecked() => factors.require_no_overflow(engine).map(|()| None)?,
            _ => None,
        };
        let scaled = Scaled::new(a, &equilibrated.scaling);
        let (accepted, quality) = factors.with(|factors| {
            let inverse =
                ImplicitInverse::of_factors(engine, &equilibrated, scaled, factors, condition)?;
            let (mut inverse, rules) = match purpose {
                Purpose::Determinant => (inverse.for_determinant(), *rules),
                _ => (inverse, rules.without_report()),
            };
            check(engine, rules, Some(scaled), &mut inverse)
                .map(|accepted| (accepted, inverse.quality()))
        })?;
        Ok((Self { factors, equilibrated, quality, found: found.clone() }, accepted))
    }

    /// Solves for those of `columns` that have not passed, and judges them.
    pub(super) fn solve(
        &self,
        engine: &Engine<T>,
        rules: Rules,
        orientation: Orientation,
        matrix: Option<ArrayView2<T>>,
        columns: &mut Columns<T>,
    ) -> Result<Accepted, Failure> {
        let (equilibrated, quality) = (&self.equilibrated, self.quality);
        self.factors.with(|solver| {
            columns.solve(
                engine,
                rules,
                System { solver, orientation, equilibrated, quality },
                matrix,
            )
        })
    }

    /// An estimate of the condition number of `a`, which is the factored matrix or its transpose.
    pub(super) fn condition_of(
        &self,
        a: ArrayView2<T>,
        orientation: Orientation,
    ) -> Result<f64, Error> {
        self.condition(Norm::of(&Engine::for_passes(a.nrows()), a)?, orientation)
    }

    /// The same, from the norm of that matrix.
    pub(super) fn condition(&self, norm: Norm, orientation: Orientation) -> Result<f64, Error> {
        let scaling = &self.equilibrated.scaling;
        Engine::run_thin(Strassen::Off, scaling.rows.len(), 1, |engine| {
            self.factors
                .with(|solver| condition::estimate(engine, solver, orientation, scaling, norm))
        })
    }
}
