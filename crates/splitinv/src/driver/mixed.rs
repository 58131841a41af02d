//! A linear system in mixed precision, as by dsgesv: equilibrate, factor in single precision, estimate the condition
//! number, solve and refine. Like every fast path it refuses no matrix, but leaves it to the general path.

use factor::engine::Orientation;
use factor::engine::condition::{self, ColumnSums};
use matcore::{Error, Float};
use ndarray::{Array2, ArrayView2};
use strassen::Strassen;
use strassen::engine::tuning::MAX_GEMV_VECTORS;
use strassen::engine::{Engine, Padded};

use super::Reported;
use super::columns::Columns;
use super::route::{self, Route};
use super::solve::{gerfs, getrs};
use crate::check::{self, Detail, Problem, Rules, System};
use crate::methods::mixed::SingleLu;
use crate::{Options, Report};

/// The solution for a `b` that is finite and not empty, if mixed precision suits the system and converges.
pub(super) fn solve<T: Float>(
    options: &Options,
    detail: Detail,
    route: &Route,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Option<(Array2<T>, Report)> {
    // The constant keeps this path from being compiled for single precision.
    if const { T::ROUNDOFF < T::SinglePrecision::ROUNDOFF } {
        let is_suited = route::tries_mixed_precision(options, route, a, b.ncols());
        return is_suited.then(|| attempt(options, detail, route, a, b).ok())?;
    }
    None
}

fn attempt<T: Float>(
    options: &Options,
    detail: Detail,
    route: &Route,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let (n, size) = (a.nrows(), a.nrows().max(MAX_GEMV_VECTORS));
    let run = |single: &Engine<T::SinglePrecision>, engine: &Engine<T>| {
        // Equilibrate, and round Â = R·A·C to single precision.
        let mut matrix = Padded::zeros(n, n)?;
        let problem = Problem::in_single(engine, a, matrix.view_mut())?;
        // Factor, and estimate the condition number.
        let lu = SingleLu::new(single, matrix, problem.larger_norm());
        let lu = lu.ok_or(Error::ill_conditioned::<T>(f64::INFINITY))?;
        let (evidence, trans) =
            (&check::mixed::of_factors(engine, &problem, &lu)?, Orientation::Plain);
        let system = System { solver: &lu, trans, problem: &problem, evidence };
        // Solve, refine, and bound the error of each column.
        let mut solved = getrs(engine, system, b)?;
        let ratio = check::mixed::converge(engine, system, a, &mut solved)?;
        let (rules, mut columns) =
            (Rules::for_fast_path(route.method, options.acceptance, detail), Columns::new(b));
        let mut evidence = gerfs(engine, rules, system, Some(a), solved, &mut columns)?;
        if evidence.error > evidence.usual_error() {
            return Err(Error::Inaccurate { residual: ratio });
        }
        evidence.ratio = ratio;
        evidence.given_condition = (detail == Detail::Report).then(|| {
            condition::estimate(engine, &lu, trans, &problem.scaling, &ColumnSums::of(a))
                .unwrap_or(f64::INFINITY)
        });
        let used_strassen = single.used_strassen();
        columns.finish(evidence.describe(Report {
            mixed_precision: true,
            used_strassen,
            ..route.report()
        }))
    };
    Engine::run(options.strassen, size, |single| {
        Engine::run_thin(Strassen::Off, size, MAX_GEMV_VECTORS, |engine| run(single, engine))
    })
}
