//! Making a factorization, and for floats checking it.

use matcore::internal::{Scaling, reduce, size};
use matcore::{Error, Field, Float};
use ndarray::ArrayView2;
use strassen::engine::{Engine, Padded, vectorized};

use super::Factorization;
use super::estimate::norm_of_inverse;
use super::factors::{Factors, Triangles};
use crate::attempts::{self, Next};
use crate::checks::doubt::DOUBT;
use crate::checks::equilibrate::Scaled;
use crate::checks::probe::{Baseline, worst};
use crate::checks::vectors::largest;
use crate::checks::{RATIO_LIMIT, ROWWISE_LIMIT};
use crate::methods::Keep;
use crate::{Acceptance, Method, Options};

pub(super) fn exact<T: Field>(
    options: &Options,
    a: ArrayView2<T>,
) -> Result<Factorization<T>, Error> {
    let engine = Engine::new(options.strassen, a.nrows());
    let triangles = engine.enter(|| {
        let matrix = engine.to_padded(a)?;
        engine.require_finite("a", a)?;
        Triangles::new(&engine, options.first_method(a)?, matrix, |error, _| error)
    })?;
    let scaling = Scaling { rows: vec![0; a.nrows()], cols: vec![0; a.nrows()] };
    Ok(Factorization { factors: Factors::Triangles(triangles), scaling, norm: (0.0, 0) })
}

pub(super) fn checked<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
) -> Result<Factorization<T>, Error> {
    if a.is_empty() {
        return exact(options, a);
    }
    let method = options.first_float_method(a)?;
    match with_retries(options, method, a, None) {
        // Only the inverse can show a scaling under which the matrix is regular after all.
        Err(refusal @ Error::IllConditioned { .. }) => {
            let inverse = attempts::invert(
                options,
                method,
                Keep::Inverse,
                a,
                Padded::zeros(a.nrows(), a.ncols())?.view_mut(),
            );
            let outcome = inverse.map_err(|_| refusal)?;
            with_retries(options, outcome.report.method, a, Some(outcome.scaling))
        }
        factorization => factorization,
    }
}

fn with_retries<T: Float>(
    options: &Options,
    mut method: Method,
    a: ArrayView2<T>,
    scaling: Option<Scaling>,
) -> Result<Factorization<T>, Error> {
    let mut strassen = options.strassen;
    loop {
        let engine = Engine::new(strassen, a.nrows());
        let error = match engine.enter(|| attempt(&engine, options, method, a, scaling.clone())) {
            Ok(factorization) => return Ok(factorization),
            Err(error) => error,
        };
        Next { method, strassen, .. } =
            options.next_attempt(method, &engine, &error).ok_or(error)?;
    }
}

fn attempt<T: Float>(
    engine: &Engine<T>,
    options: &Options,
    method: Method,
    a: ArrayView2<T>,
    scaling: Option<Scaling>,
) -> Result<Factorization<T>, Error> {
    let n = a.nrows();
    let mut matrix = Padded::zeros(n, n)?;
    let baseline = Baseline::load(engine, Some(a), matrix.view_mut(), method, scaling)?;
    let factors = Factors::of_floats(engine, method, matrix)?;
    if options.acceptance == Acceptance::Unchecked {
        factors.require_no_overflow(engine)?;
    }
    let scaled = Scaled { a, scaling: &baseline.scaling };
    // A triangle is its own factor, and substitution is backward stable.
    if options.acceptance != Acceptance::Unchecked
        && !matches!(method, Method::Triangular | Method::Diagonal)
    {
        let b = &baseline.images[0];
        let x = factors.solve_vector(engine, b)?;
        let residual: Vec<T> =
            scaled.times(engine, &x).into_iter().zip(b).map(|(ax, &b)| ax - b).collect();
        let backward_error =
            worst([largest(&residual) / (baseline.larger_norm * largest(&x) * T::ROUNDOFF)]);
        if method == Method::Sqr && !largest(&x).is_finite() {
            return Err(Error::IllConditioned { condition: f64::INFINITY });
        }
        if backward_error
            > if method == Method::Sqr { RATIO_LIMIT * n as f64 } else { ROWWISE_LIMIT }
        {
            return Err(Error::Inaccurate { residual: backward_error / n as f64 });
        }
    }
    if options.acceptance == Acceptance::Trusted {
        let solve = |v: &[T]| factors.solve_vector(engine, v);
        let condition =
            baseline.norm * norm_of_inverse(n, &solve, &|v| factors.solve_adjoint(engine, v))?;
        // The estimate may be low, so doubt starts earlier than for an inverse.
        let error_bound = condition * T::ROUNDOFF;
        if error_bound >= 1.0
            || (error_bound * ROWWISE_LIMIT > DOUBT && scaled.looks_singular(engine, &solve)?)
        {
            return Err(Error::IllConditioned { condition });
        }
    }
    let norm = norm(engine, a, &baseline.scaling);
    Ok(Factorization { factors, scaling: baseline.scaling, norm })
}

/// ‖A‖₁ as a number and a power of two, since it may be out of range.
fn norm<T: Float>(engine: &Engine<T>, a: ArrayView2<T>, scaling: &Scaling) -> (f64, i32) {
    // No entry of A is much above 2 to this power, as no entry of Â is much above 1.
    let least = |exponents: &[i32]| exponents.iter().copied().min().unwrap_or(0);
    let power = -least(&scaling.rows) - least(&scaling.cols);
    let uniform = Scaling { rows: vec![-power; a.nrows()], cols: vec![0; a.nrows()] };
    let sums = Scaled { a: a.t(), scaling: &uniform }.map_rows(engine, |column| {
        vectorized(
            #[inline(always)]
            || reduce(column, column, |x, _| size(x).into(), |a: f64, b| a + b),
        )
    });
    (worst(sums), power)
}
