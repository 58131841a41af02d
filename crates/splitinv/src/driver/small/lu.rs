//! LU in cache, for solves, determinants and kept factors. Its probes estimate the condition number and measure the backward error.

use factor::engine::determinant::Product;
use matcore::internal::exponent;
use matcore::{Float, Zero};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{
    Breakdown, Engine, ErrorEstimates, Line, Pivots, SmallLu, Work, vectorized,
};

use super::{Source, eliminate};
use crate::check::columns::{Equations, are_accepted};
use crate::check::limits::{small_lu_accepts, small_lu_accepts_det};
use crate::driver::route;
use crate::tuning::SOLVED_COLUMNS;
use crate::{Options, Path};

/// What is known of factors that have passed.
#[derive(Clone, Copy, Debug)]
pub(in crate::driver) struct Accepted {
    pivots: Pivots,
    is_hermitian: bool,
    pub(super) estimates: ErrorEstimates,
}

/// Factors `a` and solves for `b`, if the kernel suits the matrix and its factors pass. The solutions are not yet tested.
#[inline(always)]
pub(super) fn factor<T: Float, M: AsRef<[Line]> + AsMut<[Line]>>(
    options: &Options,
    lu: &mut SmallLu<T, M>,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Option<Accepted> {
    accepted(options, a, &mut |pivots, cols| lu.factor(pivots, cols, a, b, x.view_mut()))
}

type Kernel<'a> = dyn FnMut(Pivots, Option<&[usize]>) -> Result<ErrorEstimates, Breakdown> + 'a;

#[inline(never)]
fn accepted<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    kernel: &mut Kernel,
) -> Option<Accepted> {
    let Ok(ref route) = route::for_small_lu(options, a) else { return None };
    let (first, indefinite) = route::small_lu(options, route)?;
    let (pivots, estimates) = eliminate(route, first, indefinite, kernel).ok()?;
    let is_hermitian = route.analysis.is_hermitian();
    small_lu_accepts::<T>(estimates, a.nrows()).then_some(Accepted {
        pivots,
        is_hermitian,
        estimates,
    })
}

impl Accepted {
    pub(super) fn source(&self) -> Source {
        Source::of_kernel(Path::SmallLu, self.pivots)
    }

    pub(super) fn is_cholesky(&self) -> bool {
        self.is_hermitian && self.pivots == Pivots::Positive
    }

    /// The determinant, unless the errors of so many pivots could add up to too much.
    #[inline(always)]
    pub(super) fn det<T: Float, M: AsRef<[Line]> + AsMut<[Line]>>(
        &self,
        lu: &SmallLu<T, M>,
    ) -> Option<Product<T>> {
        small_lu_accepts_det::<T>(self.estimates, lu.order()).then_some(())?;
        let mut det = product(lu.det_terms(), lu.scales());
        if self.is_hermitian {
            det.mantissa = T::from_parts(det.mantissa.real(), T::Real::zero());
        }
        Some(det)
    }

    /// Whether the solutions `x` of a system with `a`, which is the matrix of `lu` or its transpose, pass too.
    #[inline(always)]
    pub(super) fn accepts<T: Float>(
        &self,
        scales: &[T],
        a: ArrayView2<T>,
        b: ArrayView2<T>,
        x: ArrayView2<T>,
    ) -> bool {
        let equations = if self.pivots == Pivots::Diagonal {
            Equations::Substituted
        } else {
            Equations::Scaled(scales)
        };
        are_accepted(equations, &a.view(), &b.view(), &x.view())
    }

    /// Writes the solutions for any number of columns to `x`, which has contiguous rows, and says whether they pass.
    /// `a` is the matrix of the system, and so the transpose of that of `lu` if the system `is_transposed`.
    #[inline(always)]
    pub(super) fn solve<T: Float, M: AsRef<[Line]> + AsMut<[Line]> + Sync>(
        &self,
        lu: &SmallLu<T, M>,
        is_transposed: bool,
        a: ArrayView2<T>,
        b: ArrayView2<T>,
        x: ArrayViewMut2<T>,
    ) -> bool {
        let scales = if is_transposed { &[] } else { lu.scales() };
        by_blocks(b, x, &|b, mut x| {
            lu.solve(is_transposed, b, x.view_mut()).is_some()
                && self.accepts(scales, a, b, x.view())
        })
    }
}

/// The product of the `terms` of Â over that of the `scales` of its rows.
#[inline(never)]
fn product<T: Float>(terms: &[T], scales: &[T]) -> Product<T> {
    let power = scales.iter().fold(0, |power, scale| power - exponent(scale.real()).unwrap_or(0));
    vectorized(
        #[inline(always)]
        || Product::of(terms.iter().copied(), power.into()),
    )
}

type Block<'a, T> = dyn Fn(ArrayView2<T>, ArrayViewMut2<T>) -> bool + Sync + 'a;

/// Whether `solve` succeeds on each block of the columns. Several blocks are shared between the threads.
#[inline(always)]
pub(super) fn by_blocks<T: Float>(b: ArrayView2<T>, x: ArrayViewMut2<T>, solve: &Block<T>) -> bool {
    #[inline(never)]
    fn shared<T: Float>(b: ArrayView2<T>, mut x: ArrayViewMut2<T>, solve: &Block<T>) -> bool {
        use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
        let (work, passes) = (Work::of([b.len(), b.nrows()]), AtomicBool::new(true));
        let blocks = b
            .axis_chunks_iter(Axis(1), SOLVED_COLUMNS)
            .zip(x.axis_chunks_iter_mut(Axis(1), SOLVED_COLUMNS));
        Engine::<T>::for_passes(b.ncols()).for_each(work, blocks, |(b, x)| {
            passes.fetch_and(passes.load(Relaxed) && solve(b, x), Relaxed);
        });
        passes.into_inner()
    }
    if b.ncols() <= SOLVED_COLUMNS { solve(b, x) } else { shared(b, x, solve) }
}
