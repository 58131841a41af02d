//! Crout's LU with partial pivoting for a matrix that stays in cache, and the solves with its factors.
//!
//! It takes a panel of columns at a time, so that each entry is stored once by a deep product:
//!
//! ```text
//! the panel ← those columns − L·U, transposed, so that the search for a pivot and the elimination are whole vectors
//! the rows of its pivots are exchanged with the next rows
//! those rows of U ← L⁻¹·(those rows − L·U), solved before they leave the registers
//! ```

/// A step that is inlined, but has a stack frame of its own in a debug build.
macro_rules! step {
    ($simd:expr, $step:expr) => {
        $simd.stage::<true, _>(
            #[inline(always)]
            || $step,
        )
    };
}

mod panel;
mod solve;
mod update;

use std::marker::PhantomData;

use matcore::Float;
use matcore::internal::PROBES;
use ndarray::{ArrayView2, ArrayViewMut2};

use super::equilibrated::{Equilibrated, ROW_UNIT};
use super::lanes::{Isa, Vectors};
use super::outcome::ColumnOrder;
use super::raw::Raw;
use crate::engine::scratch::Line;
use crate::engine::{Breakdown, CACHE_LINE, ErrorEstimates, Pivots};

/// The kernels of this folder, for one float and instruction set.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) struct LuKernels<T> {
    pub(in crate::engine) factor: Factor<T>,
    pub(in crate::engine) solve: unsafe fn(Factors<T>, bool, Task<T>) -> Option<solve::Measured>,
}

type Factor<T> =
    unsafe fn(Factors<T>, Pivots, Option<&[usize]>, Task<T>) -> Result<ErrorEstimates, Breakdown>;

pub(super) const fn kernels<S: Isa, T: Float + Vectors<S>>() -> LuKernels<T> {
    LuKernels { factor: factor::<S, T>, solve: solve::solve::<S, T> }
}

/// A system with `count` right-hand sides. If it has the matrix `a`, the probes are solved for too.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Task<'a, T> {
    a: Option<Raw<T>>,
    b: Raw<T>,
    x: Raw<T>,
    count: usize,
    views: PhantomData<&'a mut T>,
}

impl<'a, T> Task<'a, T> {
    #[inline(always)]
    pub(in crate::engine) fn new(
        a: Option<ArrayView2<T>>,
        b: ArrayView2<T>,
        x: ArrayViewMut2<'a, T>,
    ) -> Self {
        Self {
            a: a.map(Raw::of),
            count: b.ncols(),
            b: Raw::of(b),
            x: Raw::of_mut(x),
            views: PhantomData,
        }
    }
}

/// The memory of the factors of order `n`, and of the work on them, as rows of one length.
///
/// If it `IS_TINY`, the order is from 5 to 8, and the probes and right-hand sides fit one cache line. The same code is then compiled
/// as one function in which most lengths are constants, which saves a quarter of its time.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Factors<T, const IS_TINY: bool = false> {
    n: usize,
    all: Raw<T>,
}

// The rows before the matrix. A solve without probes reads only those up to `COLS`.
const SCALES: usize = 0;
/// Those of the pivots, padded with zeros.
const RECIPROCALS: usize = 1;
const PIVOTS: usize = 2;
/// For each step, the row of A that gave its pivot, as a `u32`.
const ROWS: usize = 3;
/// For each step, the column of A that it eliminated, as a `u32`.
const COLS: usize = 4;
/// The two rows of the pivot keys.
const KEYS: usize = 5;
/// The masks of the rows that have given a pivot to the panel.
const USED: usize = 7;
/// The factors that turn a column of L into a row of U, for a Hermitian matrix.
const WEIGHTS: usize = 8;
/// The largest entry of each column of Â.
const PEAKS: usize = 9;
const PROBE_ROWS: usize = 10;
const IMAGES: usize = PROBE_ROWS + PROBES;
const PANEL: usize = IMAGES + PROBES;

impl<T: Copy, const IS_TINY: bool> Factors<T, IS_TINY> {
    #[inline(always)]
    fn n(self) -> usize {
        if IS_TINY { self.n.clamp(5, 8) } else { self.n }
    }

    /// The columns of a panel: eight, or a cache line if that is more. They are whole vectors on every instruction set.
    const NB: usize = if size_of::<T>() < 8 { 16 } else { 8 };

    /// Rows are an odd number of cache lines apart, so that no order makes them share cache sets.
    #[inline(always)]
    fn lines_of_row(n: usize) -> usize {
        (n.div_ceil(Self::NB) * (Self::NB * size_of::<T>() / CACHE_LINE)) | 1
    }

    /// The size of the memory, if the order is one whose indices the kernel can hold.
    #[inline(always)]
    pub(in crate::engine) fn lines(n: usize) -> Option<usize> {
        (n < 1 << 12)
            .then(|| (PANEL + Self::NB + n.next_multiple_of(ROW_UNIT)) * Self::lines_of_row(n))
    }

    #[inline(always)]
    pub(in crate::engine) fn at(memory: *mut Line, n: usize) -> Self {
        let stride = Self::lines_of_row(n) * (CACHE_LINE / size_of::<T>());
        Self { n, all: Raw::row_major(memory.cast(), stride) }
    }

    /// The rows from `first` on. Saying again that they are contiguous lets the compiler know it.
    #[inline(always)]
    fn rows(self, first: usize) -> Raw<T> {
        Raw { col_stride: 1, ..self.all.from(first, 0) }
    }

    #[inline(always)]
    fn row(self, index: usize) -> *mut T {
        self.all.at(index, 0)
    }

    #[inline(always)]
    fn matrix(self) -> Raw<T> {
        self.rows(PANEL + Self::NB)
    }

    pub(in crate::engine) fn matrix_row(self, k: usize) -> *mut T {
        self.matrix().at(k, 0)
    }

    #[inline(always)]
    pub(in crate::engine) fn pivots(self) -> *mut T {
        self.row(PIVOTS)
    }

    #[inline(always)]
    pub(in crate::engine) fn equilibrated(self) -> Equilibrated<T> {
        Equilibrated {
            n: self.n(),
            padded: self.n().next_multiple_of(Self::NB),
            matrix: self.matrix(),
            probes: self.rows(PROBE_ROWS),
            images: self.rows(IMAGES),
            scales: self.row(SCALES),
        }
    }
}

/// [`crate::engine::SmallLu::factor`] on one instruction set.
///
/// # Safety
/// The memory of `factors` must be exclusive. The task must have a matrix, and it and `cols` must be valid for the order.
unsafe fn factor<S: Isa, T: Float + Vectors<S>>(
    factors: Factors<T>,
    pivots: Pivots,
    cols: Option<&[usize]>,
    task: Task<T>,
) -> Result<ErrorEstimates, Breakdown> {
    let (simd, n) = (S::detected(), factors.n);
    let cols = ColumnOrder(cols.filter(|_| pivots.searches()));
    // SAFETY: guaranteed by the caller.
    unsafe {
        // The two conditions stay apart, since only a constant one keeps the function from being compiled.
        if const { S::IS_NATIVE && !T::IS_COMPLEX } {
            let columns = Factors::<T>::ALL_PROBES + task.count;
            if (5..=8).contains(&n) && columns <= CACHE_LINE / size_of::<T>() {
                return simd.run(
                    #[inline(always)]
                    || {
                        let tiny = Factors::<T, true>::at(factors.all.start.cast(), n.clamp(5, 8));
                        tiny.factor(simd, pivots, cols, task)
                    },
                );
            }
        }
        factors.factor(simd, pivots, cols, task)
    }
}

impl<T: Float, const IS_TINY: bool> Factors<T, IS_TINY> {
    #[inline(always)]
    unsafe fn factor<S: Isa>(
        self,
        simd: S,
        pivots: Pivots,
        cols: ColumnOrder,
        task: Task<T>,
    ) -> Result<ErrorEstimates, Breakdown>
    where
        T: Vectors<S>,
    {
        let a = task.a.ok_or(Breakdown::Range)?;
        // SAFETY: guaranteed by the caller. Each step writes all that the later ones read.
        unsafe {
            let norm: f64 = self
                .equilibrated()
                .load::<S, IS_TINY>(simd, true, cols, a)
                .ok_or(Breakdown::Range)?
                .into();
            let growth = simd
                .stage::<IS_TINY, _>(
                    #[inline(always)]
                    || self.eliminate(simd, pivots, cols),
                )
                .map_err(Breakdown::Pivot)?;
            let measured = self.solve(simd, false, task).ok_or(Breakdown::Memory)?;
            Ok(ErrorEstimates {
                condition: norm * measured.inverse_norm,
                backward: growth.max(measured.residual / (norm * T::ROUNDOFF)),
                max_residual: measured.error,
            })
        }
    }
}
