//! The fast paths of one small matrix: the adjugate up to order 4, and then `strassen`'s kernels that work in cache. Those are
//! Gauss-Jordan elimination for an inverse, and LU for the other jobs.
//!
//! Each measures what it computes. A result that is well within the limits is accepted at once. Otherwise the kernel declines,
//! and the next path takes over. Only the general path refuses a matrix.

pub(super) mod determinant;
pub(super) mod inverse;
pub(super) mod kept;
mod lu;
pub(super) mod report;
pub(super) mod solve;

use matcore::Float;
use ndarray::ArrayView2;
use strassen::engine::{Breakdown, ErrorEstimates, Pivots};

use super::route::{self, Route};
use crate::methods::Goal;
use crate::methods::adjugate::{self, Definiteness};
use crate::{Options, Path};

/// How a result was made.
#[derive(Clone, Copy)]
struct Source {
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
) -> Option<(Source, T)> {
    if !route::uses_adjugate(options, a.nrows()) {
        return None;
    }
    let (det, definiteness) = with_entries(a, |a| adjugate::invert(options.structure, goal, a, x))?;
    Some((Source { path: Path::Adjugate, definiteness }, det))
}

/// Runs a `kernel` with the `first` pivots, and again with those for an `indefinite` matrix if it is not positive definite after all.
#[inline(always)]
fn eliminate(
    route: &Route,
    first: Pivots,
    indefinite: Option<Pivots>,
    mut kernel: impl FnMut(Pivots, Option<&[usize]>) -> Result<ErrorEstimates, Breakdown>,
) -> Result<(Pivots, ErrorEstimates), Breakdown> {
    let mut pivots = first;
    loop {
        // The kernels search for pivots down a column, so those stay inside their blocks only if the
        // columns are taken in the order of the upper block triangular form.
        let outcome = route.analysis.with_upper_columns(|cols| kernel(pivots, cols));
        pivots = match (outcome, pivots) {
            (Err(stop @ Breakdown::Pivot(_)), Pivots::Positive) => indefinite.ok_or(stop)?,
            _ => return outcome.map(|estimates| (pivots, estimates)),
        };
    }
}

impl Source {
    fn of_kernel(path: Path, pivots: Pivots) -> Self {
        let definiteness =
            if pivots == Pivots::Positive { Definiteness::Positive } else { Definiteness::Other };
        Self { path, definiteness }
    }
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
