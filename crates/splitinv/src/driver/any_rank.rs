//! The pseudo-inverse and least squares of any rank, by a complete orthogonal decomposition (gelsy).
//!
//! A wide matrix is the transpose of a tall one. Scaling rows or columns would change the rank and the
//! minimum-norm solution, so the whole matrix is scaled by one power of two.

use factor::engine::cod::{Cod, default_rank_tolerance};
use factor::engine::{Orientation, Solver};
use matcore::internal::{Scaling, require_fit};
use matcore::{Error, Float, Result, precompiled};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Engine, Padded, require_allocatable, zeros};

use super::retry::{Attempt, RetryPolicy};
use super::route::Route;
use super::{Reported, least_squares};
use crate::check::{
    Accepted, Columns, Detail, Equilibrated, FactorQuality, Failure, ImplicitInverse, System, check,
};
use crate::scale::{Scaled, Scaler, equilibrate};
use crate::{Method, Options, Ranked, Report};

/// The minimum-norm solution for `b`, or without one the pseudo-inverse.
pub(crate) fn solve<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    b: Option<ArrayView2<T>>,
) -> Result<Ranked<T>> {
    precompiled!(drive as fn(&Options, ArrayView2<T>, Option<ArrayView2<T>>) -> Result<Ranked<T>>)(
        options, a, b,
    )
}

fn drive<T: Float>(
    given: &Options,
    a: ArrayView2<T>,
    b: Option<ArrayView2<T>>,
) -> Result<Ranked<T>> {
    let ((m, n), options) = (a.dim(), &given.for_least_squares());
    let tolerance = given.rank_tolerance.unwrap_or(default_rank_tolerance::<T>(m.max(n)));
    if !(0.0..1.0).contains(&tolerance) {
        return Err(Error::Unsupported { reason: "the rank tolerance must be from 0 to below 1" });
    }
    if let Some(b) = b {
        require_fit(b.nrows() == m, a.dim(), b.dim())?;
        require_allocatable::<T>(m, b.ncols())?;
        Engine::for_passes(m).require_finite("b", b)?;
    }
    let (nrhs, (tall, trans)) = (b.map_or(m, |b| b.ncols()), least_squares::tall(a)?);
    let Some(scaling) = equilibrate::uniform(tall) else {
        return Ok(Ranked { x: zeros(n, nrhs)?, rank: 0, report: Report::exact(Method::Cod) });
    };
    let policy = RetryPolicy::with_fixed_scaling(tall.dim(), scaling).with_rhs(nrhs);
    let (problem, mut rank) = (Problem { options, policy, tall, trans, tolerance }, 0);
    let outcome = match b {
        Some(b) => problem.solve(b, &mut rank),
        None => problem.invert(&mut rank),
    };
    let (x, report) = match outcome {
        // At full rank, the columns may be equilibrated.
        Err(error @ Error::IllConditioned { .. }) if rank == m.min(n) => match b {
            Some(b) => least_squares::solve(given, Detail::Report, a, b),
            None => least_squares::invert(given, Detail::Report, a),
        }
        .map_err(|other| if matches!(other, Error::RankDeficient { .. }) { error } else { other }),
        outcome => outcome,
    }?;
    Ok(Ranked { x, rank, report })
}

/// A problem whose matrix is not zero.
struct Problem<'a, T> {
    options: &'a Options,
    policy: RetryPolicy<'a, T>,
    /// The matrix or its transpose.
    tall: ArrayView2<'a, T>,
    trans: Orientation,
    tolerance: f64,
}

type Decomposed<T> = (Cod<T>, Equilibrated<T>, FactorQuality, Accepted);

impl<T: Float> Problem<'_, T> {
    /// Factors the matrix and checks the factors. It notes the `rank` even if they are refused.
    fn factor(
        &self,
        engine: &Engine<T>,
        attempt: &Attempt,
        rank: &mut usize,
    ) -> Result<Decomposed<T>, Failure> {
        let mut work = Padded::zeros(self.tall.nrows(), self.tall.ncols())?;
        let equilibrated = attempt.equilibrate(engine, Some(self.tall), work.view_mut())?;
        let factors = Cod::new(engine, work.view(), self.tolerance)?;
        *rank = factors.rank();
        let scaled = Scaled::new(self.tall, &equilibrated.scaling);
        let mut inverse = ImplicitInverse::of_any_rank(engine, scaled, &factors)?;
        let accepted = check(engine, attempt.rules, None, &mut inverse)?;
        let quality = inverse.quality;
        Ok((factors, equilibrated, quality, accepted))
    }

    fn invert(&self, rank: &mut usize) -> Reported<Array2<T>> {
        let ((m, n), route) = (self.tall.dim(), Route::general(Method::Cod));
        self.policy.run(self.options, Detail::Report, &route, |engine, attempt| {
            let (factors, equilibrated, _, accepted) = self.factor(engine, attempt, rank)?;
            // The transpose of the pseudo-inverse solves the transposed system for I.
            let mut x = zeros(m, n)?;
            x.diag_mut().fill(T::one());
            factors.solve_in_place(engine, Orientation::Transposed, x.view_mut())?;
            let Scaling { rows, cols } = &equilibrated.scaling;
            Scaler::new(rows, cols).scale(engine, x.view_mut())?;
            let is_wide = self.trans == Orientation::Transposed;
            Ok((if is_wide { x } else { engine.to_owned(x.t())? }, accepted))
        })
    }

    fn solve(&self, b: ArrayView2<T>, rank: &mut usize) -> Reported<Array2<T>> {
        let (mut columns, trans) = (Columns::new(b), self.trans);
        let route = Route::general(Method::Cod);
        let ((), report) =
            self.policy.run(self.options, Detail::Report, &route, |engine, this| {
                let (factors, equilibrated, quality, accepted) = self.factor(engine, this, rank)?;
                if b.is_empty() {
                    return Ok(((), accepted));
                }
                // Only a solution of full rank can be measured by its residual.
                let matrix = Some(self.tall).filter(|tall| *rank == tall.ncols());
                let system =
                    System { solver: &factors, trans, equilibrated: &equilibrated, quality };
                Ok(((), columns.solve(engine, this.rules, system, matrix)?))
            })?;
        if b.is_empty() {
            return Ok((zeros(trans.view(self.tall).ncols(), 0)?, report));
        }
        columns.finish(self.options.acceptance, report)
    }
}
