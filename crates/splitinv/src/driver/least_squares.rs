//! The pseudo-inverse and least squares of a matrix of full rank, by Householder QR (gels).
//!
//! A wide matrix is the transpose of a tall one. Only the columns of the tall one are equilibrated,
//! since scaling its rows would change the problem. A square matrix may be scaled on both sides.

use factor::engine::singular::NEAR_SINGULAR;
use factor::engine::{Orientation, condition};
use matcore::internal::{Scaling, require_fit};
use matcore::{Error, Float, Result, precompiled};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{DefaultFloatMode, Engine, Padded, require_allocatable, zeros};
use triinv::engine::Plan;

use super::factor::{Factored, Purpose};
use super::retry::{Attempt, RetryPolicy};
use super::route::Route;
use super::{Reported, solve};
use crate::check::{self, Detail, Evidence, Failure, Origin, Refinement};
use crate::scale::Scaler;
use crate::{Method, Options, Report};

pub(crate) fn invert<T: Float>(
    options: &Options,
    detail: Detail,
    a: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let invert =
        precompiled!(OnRequest: pinv as fn(&Options, Detail, ArrayView2<T>) -> Reported<Array2<T>>);
    invert(&options.for_least_squares(), detail, a)
}

pub(crate) fn solve<T: Float>(
    options: &Options,
    detail: Detail,
    refinement: Refinement,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let solve = precompiled!(
        OnRequest: lstsq
            as fn(
                &Options,
                Detail,
                Refinement,
                ArrayView2<T>,
                ArrayView2<T>,
            ) -> Reported<Array2<T>>
    );
    solve(&options.for_least_squares(), detail, refinement, a, b)
}

/// Whether an `error` of [`solve`] is due to a residual that swamps the solution, where the rank is not in doubt.
pub(crate) fn is_swamped<T: Float>(error: &Error, a: ArrayView2<T>) -> bool {
    let is_small = |condition: f64| condition * T::ROUNDOFF < NEAR_SINGULAR;
    a.nrows() > a.ncols()
        && matches!(*error, Error::IllConditioned { condition, .. } if is_small(condition))
}

/// A or Aᵀ, whichever is not wide. It must be finite.
pub(super) fn tall<T: Float>(a: ArrayView2<T>) -> Result<(ArrayView2<T>, Orientation)> {
    let is_wide = a.nrows() < a.ncols();
    let trans = if is_wide { Orientation::Transposed } else { Orientation::Plain };
    let tall = trans.view(a);
    require_allocatable::<T>(tall.nrows(), tall.ncols())?;
    Engine::for_passes(tall.nrows()).require_finite("a", a)?;
    Ok((tall, trans))
}

fn policy<T: Float>(tall: ArrayView2<T>) -> RetryPolicy<T> {
    if tall.is_square() {
        return RetryPolicy::for_inverse(tall).requiring_full_rank();
    }
    RetryPolicy::with_fixed_scaling(tall.dim(), Scaling::of_columns(tall)).requiring_full_rank()
}

fn pinv<T: Float>(options: &Options, detail: Detail, a: ArrayView2<T>) -> Reported<Array2<T>> {
    if a.is_empty() {
        return Ok((zeros(a.ncols(), a.nrows())?, Report::unmeasured(Method::Sqr)));
    }
    let (_mode, (tall, trans)) = (DefaultFloatMode::enter(), tall(a.view())?);
    let mut attempts = policy(tall).start(options, detail, Route::general(Method::Sqr));
    let (x, mut evidence) = loop {
        match attempts.on_engine(|engine, this| invert_tall(engine, this, tall)) {
            Ok(accepted) => break accepted,
            Err(failure) => attempts.retry(failure)?,
        }
    };
    let x = match trans {
        Orientation::Plain => x.into_array(),
        Orientation::Transposed => Engine::for_passes(a.ncols()).to_owned(x.view().t())?,
    };
    evidence.given_condition = (detail == Detail::Report).then(|| condition::of_pair(a, x.view()));
    Ok((x, attempts.report(&evidence)))
}

fn invert_tall<T: Float>(
    engine: &Engine<T>,
    attempt: &Attempt,
    a: ArrayView2<T>,
) -> Result<(Padded<T>, Evidence), Failure> {
    let mut f = Factored::new(engine, attempt, Purpose::LeastSquares, a)?;
    let Evidence { condition, ratio, .. } =
        f.certify(engine, attempt.rules, Purpose::LeastSquares, a)?;
    // A⁺ = C·S·Qᴴ·R, where S is the inverse of the triangular factor.
    let (mut x, scaling) = (Padded::zeros(a.ncols(), a.nrows())?, &f.problem.scaling);
    f.factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
    if a.is_square() {
        let (rules, origin) = (attempt.rules.known_nonsingular(), Origin::Other);
        let mut explicit =
            check::finish_inverse(engine, rules, &f.problem, Some(a), x.view_mut(), origin)?;
        (explicit.condition, explicit.ratio) = (condition, ratio);
        return Ok((x, explicit));
    }
    let system = f.system(Orientation::Plain);
    let evidence = check::check_pseudo_inverse(engine, attempt.rules, system, a, x.view())?;
    Scaler::new(&scaling.cols, &scaling.rows).scale(engine, x.view_mut())?;
    Ok((x, evidence))
}

fn lstsq<T: Float>(
    options: &Options,
    detail: Detail,
    refinement: Refinement,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    require_fit(b.nrows() == a.nrows(), a.dim(), b.dim())?;
    if a.is_empty() || b.is_empty() {
        return Ok((zeros(a.ncols(), b.ncols())?, Report::unmeasured(Method::Qr)));
    }
    let (_mode, (tall, trans)) = (DefaultFloatMode::enter(), tall(a.view())?);
    require_allocatable::<T>(b.nrows(), b.ncols())?;
    Engine::for_passes(b.nrows()).require_finite("b", b)?;
    let policy = policy(tall).refining(refinement).with_rhs(b.ncols());
    let attempts = policy.start(options, detail, Route::general(Method::Qr));
    solve::gesvx(attempts, Purpose::LeastSquares, tall, trans, b)
}
