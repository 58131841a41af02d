//! Factors that lie in a band, and the substitutions with them.
//!
//! The matrix keeps its dense storage. It is factored by panels of rows, and each panel knows how far its part of
//! either factor extends. As in `gbtrf`, the interchanges of a panel are not applied to the panels before it, since
//! that would scatter their entries beyond the band. So a solve applies them between its steps. A dense matrix is a
//! single panel.

use std::ops::Range;

use matcore::internal::larger_part;
use matcore::{Diagonal, Field, Float, Real, Result, Side, Triangle, for_floats};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{
    Blocks, Engine, Triangular, Update, Work, is_column_major, steps, vectorized,
};

use super::swaps::{pairs, swap_rows};
use super::tuning::{BAND_PANEL, BAND_STRIP};
use super::{Orientation, is_zero};

/// Rows that are eliminated together, with the envelope of their factors.
#[derive(Clone, Debug)]
pub struct Panel {
    /// The rows and columns of the diagonal block.
    pub range: Range<usize>,
    /// From this column on, these rows of the upper factor are zero.
    pub right: usize,
    /// From this row on, these columns of the lower factor are zero.
    pub bottom: usize,
}

impl Panel {
    /// The entries of both factors that this panel holds.
    pub fn area(&self) -> usize {
        let Self { range, right, bottom } = self;
        range.len() * ((right - range.start) + (bottom - range.end))
    }

    /// The panel's rows of `a` from its diagonal block on, and its columns below that block.
    fn views<'a, T>(&self, a: ArrayView2<'a, T>) -> [ArrayView2<'a, T>; 2] {
        let Self { range, right, bottom } = self;
        [a.block(range.clone(), range.start..*right), a.block(range.end..*bottom, range.clone())]
    }
}

/// Which factors a matrix holds.
#[derive(Clone, Copy)]
pub(crate) enum Kind<'a> {
    /// L and a unit U, with their column interchanges.
    Lu(&'a [usize]),
    /// Rᴴ and R.
    Cholesky,
}

/// The part of one panel in the two substitutions of a solve with A or Aᵀ.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a, T> {
    first: usize,
    lower: Triangular<'a, T>,
    below: ArrayView2<'a, T>,
    upper: Triangular<'a, T>,
    right: ArrayView2<'a, T>,
    swaps: &'a [usize],
    trans: Orientation,
}

impl<'a, T: Field> Step<'a, T> {
    /// The step of `panel`, whose factors are in `a`.
    pub(crate) fn new(
        a: ArrayView2<'a, T>,
        panel: &Panel,
        kind: Kind<'a>,
        trans: Orientation,
    ) -> Self {
        Self::of_views(panel.views(a), panel, kind, trans)
    }

    fn of_views(
        [rows, below]: [ArrayView2<'a, T>; 2],
        panel: &Panel,
        kind: Kind<'a>,
        trans: Orientation,
    ) -> Self {
        let (diagonal, swaps) = match kind {
            Kind::Lu(swaps) => (Diagonal::Unit, &swaps[panel.range.clone()]),
            Kind::Cholesky => (Diagonal::NonUnit, &[][..]),
        };
        let (first, (both, right)) = (panel.range.start, rows.cut_cols(panel.range.len()));
        let (lower, upper) =
            (Triangular::lower(both), Triangular::new(both, Triangle::Upper, diagonal));
        if trans == Orientation::Plain {
            return Self { first, lower, below, upper, right, swaps, trans };
        }
        let (lower, upper) = (upper.transposed(), lower.transposed());
        let (below, right) = (right.reversed_axes(), below.reversed_axes());
        Self { first, lower, below, upper, right, swaps, trans }
    }

    /// The step of the forward substitution. The panels must come in order.
    pub(crate) fn forward(&self, engine: &Engine<T>, b: ArrayViewMut2<T>) {
        let (k, b) = (self.lower.order(), b.cut_rows(self.first).1);
        let mut b = b.cut_rows(k + self.below.nrows()).0;
        if is_zero(b.view()) {
            return;
        }
        if self.trans == Orientation::Transposed {
            swap_rows(engine, b.view_mut(), pairs(self.swaps));
        }
        // X1 = L11⁻¹·B1 (trsm), B2 ← B2 − L21·X1 (gemm)
        let (mut b1, b2) = b.cut_rows(k);
        engine.solve(Side::Left, self.lower, b1.view_mut());
        if !b2.is_empty() {
            flush_subnormals(b1.view_mut());
            engine.product(b2, Update::Subtract, self.below, b1.view());
        }
    }

    /// The step of the back substitution. The panels must come in reverse order.
    pub(crate) fn backward(&self, engine: &Engine<T>, b: ArrayViewMut2<T>) {
        let (k, b) = (self.upper.order(), b.cut_rows(self.first).1);
        let mut b = b.cut_rows(k + self.right.ncols()).0;
        if is_zero(b.view()) {
            return;
        }
        // X1 = U11⁻¹·(B1 − U12·X2) (gemm, trsm)
        let (mut b1, x2) = b.view_mut().cut_rows(k);
        engine.product(b1.view_mut(), Update::Subtract, self.right, x2.view());
        engine.solve(Side::Left, self.upper, b1.view_mut());
        if !x2.is_empty() {
            flush_subnormals(b1);
        }
        if self.trans == Orientation::Plain {
            swap_rows(engine, b, pairs(self.swaps).rev());
        }
    }
}

/// Sets subnormal entries to zero.
///
/// The solution for a column of the identity often decays away from the diagonal. Rounding can then hold it at the
/// least subnormal numbers for good, and those take some CPUs a hundred times as long. The matrix is equilibrated,
/// so the change is far below the rounding errors of the larger entries.
pub(super) fn flush_subnormals<T: Field>(a: ArrayViewMut2<T>) {
    if let Some(flush) = for_floats!(flush_floats as fn(ArrayViewMut2<T>)) {
        flush(a);
    }
}

fn flush_floats<T: Float>(a: ArrayViewMut2<T>) {
    let least = T::Real::from_f64(f64::from(2 - T::Real::MAX_EXPONENT).exp2());
    let flushed = |x: T| if larger_part(x) < least { T::zero() } else { x };
    let mut a = if is_column_major(&a) { a.reversed_axes() } else { a };
    vectorized(
        #[inline(always)]
        || {
            for mut row in a.outer_iter_mut() {
                match row.as_slice_mut() {
                    Some(row) => row.iter_mut().for_each(|x| *x = flushed(*x)),
                    None => row.mapv_inplace(flushed),
                }
            }
        },
    );
}

/// A copy of the factors in a band, so that an inverse can overwrite their matrix.
pub(crate) struct Band<'a, T> {
    panels: &'a [Panel],
    copies: Vec<[Array2<T>; 2]>,
}

impl<'a, T: Field> Band<'a, T> {
    pub(crate) fn copy(engine: &Engine<T>, a: ArrayView2<T>, panels: &'a [Panel]) -> Result<Self> {
        let copy = |panel: &Panel| {
            let [rows, below] = panel.views(a);
            Ok([engine.to_owned(rows)?, engine.to_owned(below)?])
        };
        Ok(Self { panels, copies: panels.iter().map(copy).collect::<Result<_>>()? })
    }

    /// The steps of a solve with Aᵀ, which is a solve from the right with A.
    pub(crate) fn transposed_steps<'s>(&'s self, kind: Kind<'s>) -> Vec<Step<'s, T>> {
        let step = |(panel, [rows, below]): (&Panel, &'s [Array2<T>; 2])| {
            Step::of_views([rows.view(), below.view()], panel, kind, Orientation::Transposed)
        };
        self.panels.iter().zip(&self.copies).map(step).collect()
    }
}

/// Overwrites the square `x` by the identity, and runs `solve` on the transpose of each strip of its rows.
pub(super) fn solve_identity<T: Field>(
    engine: &Engine<T>,
    mut x: ArrayViewMut2<T>,
    solve: &(dyn Fn(ArrayViewMut2<T>) + Sync),
) {
    let n = x.nrows();
    let strips = steps(n, BAND_STRIP).zip(x.axis_chunks_iter_mut(Axis(0), BAND_STRIP));
    engine.for_each(Work::of([n, n, BAND_PANEL]), strips, |(rows, mut strip)| {
        strip.fill(T::zero());
        strip.view_mut().cut_cols(rows.start).1.diag_mut().fill(T::one());
        solve(strip.reversed_axes());
    });
}
