//! The fast paths of one small matrix: the adjugate up to order 4, and then `strassen`'s small kernel, which is
//! Gauss-Jordan elimination in cache.
//!
//! Both compute the inverse whatever the job, since that is what proves the matrix nonsingular, and both measure
//! it. A result that is well within the limits is accepted at once. Otherwise the kernel declines, and the next
//! path takes over. Only the general path refuses a matrix.

pub(super) mod determinant;
pub(super) mod inverse;
pub(super) mod solve;

use factor::engine::determinant::Product;
use matcore::{Error, Float, Result, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Breakdown, ErrorEstimates, Pivots, gauss_jordan};

use super::route::{self, Route};
use crate::check::limits::{small_kernel_accepts, small_kernel_accepts_det};
use crate::check::small::{self, Subject};
use crate::methods::Goal;
use crate::methods::adjugate::{self, Definiteness};
use crate::tuning::STACK_ORDER;
use crate::{Cause, Method, Options, Path, Report, Retry};

/// The vectors that a job may need beside the inverse.
const WORK_VECTORS: usize = 2;

/// How an inverse was made.
#[derive(Clone, Copy)]
struct Inverted {
    path: Path,
    definiteness: Definiteness,
}

/// Tries to write the inverse by the adjugate, in row-major order, and gives the determinant too.
#[inline(always)]
fn by_adjugate<T: Float>(
    options: &Options,
    goal: Goal,
    a: ArrayView2<T>,
    x: &mut [T],
) -> Option<(Inverted, T)> {
    if !route::uses_adjugate(options, a.nrows()) {
        return None;
    }
    let (det, definiteness) = with_entries(a, |a| adjugate::invert(options.structure, goal, a, x))?;
    Some((Inverted { path: Path::Adjugate, definiteness }, det))
}

/// What the small kernel is run for.
#[derive(Clone, Copy)]
struct Task<'a> {
    options: &'a Options,
    route: &'a Route,
    goal: Goal,
}

/// Runs the small kernel, and again with other pivots if the matrix is not positive definite after all.
#[inline(always)]
fn eliminate<T: Float>(
    Task { options, route, goal }: Task,
    mut pivots: Pivots,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
    det_terms: &mut [T],
) -> Result<(Pivots, ErrorEstimates), Breakdown> {
    loop {
        // The kernel searches for pivots down a column, so they stay inside their blocks only if it takes the
        // columns in the order of the upper block triangular form.
        let outcome = (route.analysis)
            .with_upper_columns(|cols| gauss_jordan(pivots, cols, a, x.view_mut(), det_terms));
        pivots = match (outcome, pivots) {
            (Err(stop @ Breakdown::Pivot(_)), Pivots::Positive) => {
                route::small_indefinite(options, goal, a.nrows()).ok_or(stop)?
            }
            _ => return outcome.map(|estimates| (pivots, estimates)),
        };
    }
}

impl Inverted {
    fn by_kernel(pivots: Pivots) -> Self {
        let definiteness =
            if pivots == Pivots::Positive { Definiteness::Positive } else { Definiteness::Other };
        Self { path: Path::SmallKernel, definiteness }
    }

    /// The report on `subject`, which comes from `x`, the inverse of `a` in row-major order.
    #[inline(always)]
    fn report<T: Float>(
        self,
        route: &Route,
        a: ArrayView2<T>,
        x: &[T],
        subject: Subject<T>,
    ) -> Result<Report> {
        let method = match (self.definiteness, self.path) {
            (Definiteness::Positive, _) => Method::Cholesky,
            (_, Path::Adjugate) => Method::Adjugate,
            _ => Method::GaussJordan,
        };
        // The lanes decline a matrix that fails as positive definite, so they make no second attempt.
        let was_not_definite = route.method == Method::Cholesky
            && method != Method::Cholesky
            && self.path != Path::Lanes;
        let n = a.nrows();
        let evidence = with_entries(a, |a| small::measure(method, n, a, x, subject));
        let evidence = evidence.ok_or(Error::OutOfMemory { rows: n, cols: n })?;
        let retry =
            Retry { method: route.method, used_strassen: false, cause: Cause::NotPositiveDefinite };
        let retries = if was_not_definite { vec![retry] } else { vec![] };
        Ok(evidence.describe(Report { method, retries, path: self.path, ..route.report() }))
    }

    /// [`Self::report`], for a caller that has not kept the route.
    #[inline(always)]
    fn report_along<T: Float>(
        self,
        options: &Options,
        a: ArrayView2<T>,
        x: &[T],
        subject: Subject<T>,
    ) -> Result<Report> {
        route::along(
            options,
            a,
            #[inline(always)]
            |route| self.report(route, a, x, subject),
        )
    }
}

/// The report on `subject`, which the lane kernel has made from `x`, the inverse of `a` in row-major order.
#[inline(always)]
pub(super) fn report_on_lanes<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    x: &[T],
    subject: Subject<T>,
) -> Result<Report> {
    let inverted = Inverted { path: Path::Lanes, definiteness: Definiteness::Other };
    inverted.report_along(options, a, x, subject)
}

/// Runs `job` on the entries of `a` in row-major order.
#[inline(always)]
fn with_entries<T: Float, R>(a: ArrayView2<T>, job: impl FnOnce(&[T]) -> R) -> R {
    let (mut tiny, copy): ([T; adjugate::MAX_ENTRIES], Vec<T>);
    job(match a.to_slice() {
        Some(entries) => entries,
        None if a.nrows() <= adjugate::MAX_ORDER => {
            tiny = [T::zero(); adjugate::MAX_ENTRIES];
            gather(a, &mut tiny)
        }
        None => {
            copy = a.iter().copied().collect();
            &copy
        }
    })
}

fn gather<'a, T: Float>(a: ArrayView2<T>, room: &'a mut [T]) -> &'a [T] {
    let (n, entries) = (a.nrows(), &mut room[..a.len()]);
    (0..n).for_each(|i| (0..n).for_each(|j| entries[i * n + j] = a[[i, j]]));
    entries
}

/// An accepted inverse that is only a step towards a solution or a determinant.
struct Auxiliary<'a, T> {
    inverted: Inverted,
    /// In row-major order.
    inverse: &'a [T],
    /// Room for [`WORK_VECTORS`] vectors.
    work: &'a mut [T],
    /// It means nothing unless it is the goal.
    det: Product<T>,
}

/// Runs `job` on the inverse of `a`, if a kernel accepts one at once. `a` is square and not empty.
#[inline(always)]
fn with_inverse<T: Float, R>(
    options: &Options,
    goal: Goal,
    a: ArrayView2<T>,
    job: impl FnOnce(Auxiliary<T>) -> Option<R>,
) -> Option<R> {
    const fn len(n: usize) -> usize {
        n * (n + WORK_VECTORS)
    }
    let n = a.nrows();
    let (mut tiny, mut small, mut large);
    let buffer: &mut [T] = if n <= adjugate::MAX_ORDER {
        tiny = [T::zero(); len(adjugate::MAX_ORDER)];
        &mut tiny
    } else if n <= STACK_ORDER {
        small = [T::zero(); len(STACK_ORDER)];
        &mut small
    } else {
        large = strassen::engine::filled(len(n), T::zero()).ok()?;
        &mut large
    };
    let (inverse, work) = buffer[..len(n)].split_at_mut(n * n);
    let (inverted, det) = match by_adjugate(options, goal, a, inverse) {
        Some((inverted, det)) => (inverted, Product { mantissa: det, power: 0 }),
        None => {
            let job = |route: &Route| {
                Ok(by_kernel(Task { options, route, goal }, a, inverse, &mut work[..n]))
            };
            route::along(options, a, job).ok()??
        }
    };
    job(Auxiliary { inverted, inverse, work, det })
}

/// The small kernel's part of [`with_inverse`]. `work` has a place for each pivot.
#[inline(always)]
fn by_kernel<T: Float>(
    task @ Task { options, route, goal }: Task,
    a: ArrayView2<T>,
    x: &mut [T],
    work: &mut [T],
) -> Option<(Inverted, Product<T>)> {
    let n = a.nrows();
    let pivots = route::small_kernel::<T>(options, route, goal, n)?;
    let x = ArrayViewMut2::from_shape((n, n), x).ok()?;
    let terms = if goal == Goal::Determinant { work } else { &mut [] };
    let (pivots, estimates) = eliminate(task, pivots, a, x, terms).ok()?;
    let is_accepted = match goal {
        Goal::Determinant => small_kernel_accepts_det::<T>(estimates, n),
        _ => small_kernel_accepts::<T>(estimates, n),
    };
    let mut det = is_accepted.then(|| Product::of(terms.iter().copied(), 0))?;
    if route.analysis.is_hermitian() {
        det.mantissa = T::from_parts(det.mantissa.real(), T::Real::zero());
    }
    Some((Inverted::by_kernel(pivots), det))
}
