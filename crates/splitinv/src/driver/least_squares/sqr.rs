//! What SQR shares with least squares: the fast path through the Gram matrix, and the measurement of a pseudo-inverse.

use factor::engine::{Orientation, tall};
use matcore::internal::{exponent, is_moderate, largest};
use matcore::{Float, Result};
use ndarray::ArrayView2;
use strassen::engine::DefaultFloatMode;

use super::rank::{Equilibrated, Kind, Rule};
use super::{convert, on_engine};
use crate::check::Detail;
use crate::check::least_squares::{Seminormal, Source};
use crate::check::limits::RATIO_LIMIT;
use crate::check::limits::least_squares::final_rounding;
use crate::{Method, Path, Report, SqrFactors};

type Accepted<T> = Result<Option<(SqrFactors<T>, Report)>>;

/// SQR of a tall matrix that is not empty, if its Gram matrix accepts it and its factors are of moderate size.
pub(crate) fn by_gram<T: Float>(a: ArrayView2<T>) -> Accepted<T> {
    let _mode = DefaultFloatMode::enter();
    // SQR drops no column, however small.
    let rule = Rule { kind: Kind::Zero, ..Rule::new::<T>(None, 0.0, a.dim())? };
    let found = in_double!(factor(rule; a), |found| {
        let Some((SqrFactors { s, q, r }, report)) = found else { return Ok(None) };
        let (s, q, r) = (convert(s.view())?, convert(q.view())?, convert(r.view())?);
        Ok(Some((SqrFactors { s, q, r }, report)))
    })?;
    let is_in_range = |&x: &T| x.finite() && exponent(x).is_some_and(is_moderate::<T>);
    Ok(found.filter(|(f, _): &(SqrFactors<T>, _)| f.r.diag().iter().all(is_in_range)))
}

fn factor<T: Float>(rule: Rule, a: ArrayView2<T>) -> Accepted<T> {
    on_engine(a, 0, |engine| {
        let (scaled, gram) = Equilibrated::with_gram(engine, a, Orientation::Plain)?;
        let solver = scaled.by_gram(engine, rule, gram)?.filter(|_| scaled.a.is_view());
        let Some(solver) = solver else { return Ok(None) };
        let [q, r, s] = tall::orthonormalize(engine, a, solver.r.view())?;
        let factors = SqrFactors { q: engine.to_owned(q.t())?, s, r };
        let x = tall::pseudo_inverse(engine, q, factors.s.view());
        let found = solver.judge_inverse(engine, Detail::Report, x)?;
        // S and Q are each rounded to the caller's precision.
        let (relative_error, residual) = (found.errors[0] + 2.0 * rule.roundoff, found.ratio);
        let report = Report {
            relative_error,
            residual,
            path: Path::Gram,
            ..Report::unmeasured(Method::Sqr)
        };
        Ok((residual < RATIO_LIMIT).then(|| (factors, solver.describe(Detail::Report, report))))
    })
}

/// The relative error of C·X, for a pseudo-inverse `x` of `a` that comes from the triangular factor `r`. C is 2^`shifts`.
pub(crate) fn error_of_inverse<T: Float>(
    shifts: &[i32],
    [a, r, x]: [ArrayView2<T>; 3],
) -> Result<f64> {
    in_double!(measure(shifts, T::ROUNDOFF; a, r, x), Ok)
}

fn measure<T: Float>(
    shifts: &[i32],
    roundoff: f64,
    a: ArrayView2<T>,
    r: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<f64> {
    on_engine(a, 0, |engine| {
        let solver =
            Seminormal::new(engine, a.view(), shifts, engine.to_owned(r)?, Source::Qr(roundoff))?;
        let found = solver.judge_inverse(engine, Detail::Report, engine.to_owned(x)?)?;
        Ok(found.errors[0] + final_rounding(largest(&found.x), roundoff))
    })
}
