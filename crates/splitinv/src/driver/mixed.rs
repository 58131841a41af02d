//! A linear system in mixed precision, as by dsgesv: equilibrate, factor in single precision, estimate the condition
//! number, solve and refine. Like every fast path it refuses no matrix, but leaves it to the general path.

use factor::engine::Orientation;
use matcore::{Error, Float};
use ndarray::{Array2, ArrayView2};
use strassen::Strassen;
use strassen::engine::tuning::MAX_GEMV_VECTORS;
use strassen::engine::{Engine, Padded};

use super::Reported;
use super::route::{self, Route};
use crate::check::condition::{self, Norm};
use crate::check::{Columns, Detail, Equilibrated, RefinedSolver, Rules};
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
        let is_suited = route::tries_mixed_precision::<T>(options, route, b.dim());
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
        let equilibrated = Equilibrated::in_single(engine, a, matrix.view_mut())?;
        // Factor, and estimate the condition number.
        let lu = SingleLu::new(single, matrix, equilibrated.larger_norm());
        let lu = lu.ok_or(Error::ill_conditioned::<T>(f64::INFINITY))?;
        let solver = RefinedSolver::new(engine, &lu, &equilibrated, a)?;
        // Solve and refine, and bound the error of each column.
        let (rules, mut columns) =
            (Rules::for_fast_path(route.method, options.acceptance, detail), Columns::new(b));
        let accepted = columns.solve(engine, rules, solver.system(), Some(a))?;
        let (used_strassen, residual) = (single.used_strassen(), solver.ratio());
        let mut report = Report {
            mixed_precision: true,
            used_strassen,
            residual,
            ..accepted.describe(route.report())
        };
        if detail == Detail::Report {
            let (scaling, norm) = (&equilibrated.scaling, Norm::of(engine, a)?);
            report.condition = condition::estimate(engine, &lu, Orientation::Plain, scaling, norm)
                .unwrap_or(f64::INFINITY);
        }
        columns.finish(options.acceptance, report)
    };
    Engine::run(options.strassen, size, |single| {
        Engine::run_thin(Strassen::Off, size, MAX_GEMV_VECTORS, |engine| run(single, engine))
    })
}
