//! The triangular product (Ptf in the paper, trmm in BLAS) and the triangular solve (trsm).
//!
//! The right side is the left side of the transposes, and an upper triangle is a lower one in
//! reverse order. So one recursion, for a lower triangle on the left, serves all cases.

use matcore::{Diagonal, Float, Ring, Side, Triangle, for_floats};
use ndarray::{ArrayViewMut2, Axis};

use super::tuning::{
    MIN_RHS_BLOCK, NOMINAL_THREADS, RHS_BLOCK_BYTES, RHS_BLOCK_UNIT, RHS_SPLIT_ORDER,
};
use super::{Blocks, Engine, Sign, Triangular, Update, Work};
use crate::Strassen;

/// The operation that a lower triangle L applies to B.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TriangularOp {
    /// B ← ±L·B.
    Multiply(Sign),
    /// B ← L⁻¹·B.
    Solve,
}

impl<T: Ring> Engine<T> {
    /// trmm: B ← ±T·B or ±B·T.
    pub fn multiply(&self, side: Side, sign: Sign, t: Triangular<T>, b: ArrayViewMut2<T>) {
        self.apply(TriangularOp::Multiply(sign), side, t, b);
    }

    /// trsm: B ← T⁻¹·B or B·T⁻¹. The diagonal of T must have reciprocals.
    pub fn solve(&self, side: Side, t: Triangular<T>, b: ArrayViewMut2<T>) {
        self.apply(TriangularOp::Solve, side, t, b);
    }

    #[inline(never)]
    fn apply(&self, op: TriangularOp, side: Side, mut t: Triangular<T>, mut b: ArrayViewMut2<T>) {
        if side == Side::Right {
            (t, b) = (t.transposed(), b.reversed_axes());
        }
        assert!(t.matrix.dim() == (b.nrows(), b.nrows()), "shapes must fit");
        if b.is_empty() || (op == TriangularOp::Solve && self.try_trsv(t, b.view_mut())) {
            return;
        }
        if t.triangle == Triangle::Upper {
            t = t.reversed();
            b.invert_axis(Axis(0));
        }
        self.recurse_parallel(op, t, b);
    }

    /// Splits a large triangle, whose gemm updates are parallel. For a small triangle, it divides
    /// the columns of B among the threads, in blocks that stay in cache.
    fn recurse_parallel(&self, op: TriangularOp, l: Triangular<T>, mut b: ArrayViewMut2<T>) {
        let (n, width) = b.dim();
        if n > RHS_SPLIT_ORDER {
            return self.split_triangle(op, l, b, Self::recurse_parallel);
        }
        let work = Work::of([n * n / 2, width]);
        // Without a SIMD kernel, narrower blocks would only lose Strassen levels.
        let max_cols = if self.kernels.packs {
            (RHS_BLOCK_BYTES / (n * size_of::<T>())).max(MIN_RHS_BLOCK)
        } else {
            width
        };
        let threads = if n > self.leaf_order() && self.rounding_depends_on_shape() {
            NOMINAL_THREADS
        } else {
            self.threads_for(work)
        };
        let unit = if threads > NOMINAL_THREADS { RHS_BLOCK_UNIT / 2 } else { RHS_BLOCK_UNIT };
        let block_cols = match threads {
            1 if width <= max_cols => return self.recurse_serial(op, l, b),
            1 => width.div_ceil(width.div_ceil(max_cols)),
            // Each thread gets the same number of blocks, four if they are then wide enough.
            threads => {
                let each = (width / (threads * MIN_RHS_BLOCK)).clamp(1, 4);
                width.div_ceil(threads * each.max(width.div_ceil(threads * max_cols)))
            }
        };
        let mut block_cols = block_cols.next_multiple_of(unit);
        // A product with a single column may sum in the reverse order, so no block is left with just one.
        while block_cols < width && width % block_cols == 1 {
            block_cols += unit;
        }
        let blocks = b.axis_chunks_iter_mut(Axis(1), block_cols);
        self.for_each(work, blocks, |b| self.recurse_serial(op, l, b));
    }

    /// trtri: replaces a small upper triangle T by the solution S of S·T = I, if a SIMD kernel
    /// handles it. Returns whether it did.
    pub fn try_trtri(&self, t: ArrayViewMut2<T>, diagonal: Diagonal) -> bool {
        let kernel = self.kernels.invert.filter(|_| (1..=self.leaf_order()).contains(&t.nrows()));
        kernel.map(|invert| invert(t.reversed_axes(), diagonal)).is_some()
    }

    /// Whether a solve with a triangle of order `k` from the right, and a product of that depth, give each row of floats
    /// the same bits whichever other rows come with it. That holds for more rows than trsv takes.
    pub fn may_split_rows(&self, k: usize) -> bool {
        T::IS_FLOAT && k <= RHS_SPLIT_ORDER && !self.rounding_depends_on_shape()
    }

    /// Whether the rounding of a product inside a small triangle may depend on the width of B.
    fn rounding_depends_on_shape(&self) -> bool {
        let is_complex = for_floats!(is_complex as fn(T) -> bool);
        is_complex.is_some_and(|f| f(T::one()) || matches!(self.strassen(), Strassen::Cutoff(_)))
    }

    fn leaf_order(&self) -> usize {
        match self.strassen() {
            Strassen::Cutoff(cutoff) => self.kernels.leaf_order.min(cutoff.max(1)),
            _ => self.kernels.leaf_order,
        }
    }

    fn recurse_serial(&self, op: TriangularOp, l: Triangular<T>, b: ArrayViewMut2<T>) {
        if l.order() <= self.leaf_order() {
            (self.kernels.leaf)(op, l, b);
        } else {
            self.split_triangle(op, l, b, Self::recurse_serial);
        }
    }

    fn split_triangle(
        &self,
        op: TriangularOp,
        l: Triangular<T>,
        b: ArrayViewMut2<T>,
        recurse: fn(&Self, TriangularOp, Triangular<T>, ArrayViewMut2<T>),
    ) {
        let k = l.middle();
        let ((l11, l21, l22), (mut b1, mut b2)) = (l.cut(k), b.cut_rows(k));
        match op {
            TriangularOp::Multiply(sign) => {
                // B2 ← ±(L22·B2 + L21·B1)
                recurse(self, op, l22, b2.view_mut());
                self.product(b2, Update::signed(sign), l21, b1.view());
                // B1 ← ±L11·B1
                recurse(self, op, l11, b1);
            }
            TriangularOp::Solve => {
                // X1 = L11⁻¹·B1
                recurse(self, op, l11, b1.view_mut());
                // X2 = L22⁻¹·(B2 − L21·X1)
                self.product(b2.view_mut(), Update::Subtract, l21, b1.view());
                recurse(self, op, l22, b2);
            }
        }
    }
}

fn is_complex<T: Float>(_: T) -> bool {
    T::IS_COMPLEX
}

/// Unblocked trmm or trsm for any scalar: n² operations a column, one row of B at a time.
#[inline(never)]
pub(super) fn scalar_leaf<T: Ring>(op: TriangularOp, l: Triangular<T>, mut b: ArrayViewMut2<T>) {
    let n = l.order();
    for step in 0..n {
        let i = if op == TriangularOp::Solve { step } else { n - 1 - step };
        let (above, mut rest) = b.view_mut().cut_rows(i);
        let mut row = rest.row_mut(0);
        let diagonal = (l.diagonal == Diagonal::NonUnit).then(|| l.matrix[[i, i]]);
        let (before, sign, after) = match op {
            TriangularOp::Multiply(_) => (diagonal, Sign::Plus, None),
            TriangularOp::Solve => (None, Sign::Minus, diagonal.and_then(T::reciprocal)),
        };
        if let Some(factor) = before {
            row.mapv_inplace(|x| factor * x);
        }
        for (other, &factor) in above.outer_iter().zip(l.matrix.row(i)) {
            row.zip_mut_with(&other, |x, &y| *x = sign.add(*x, factor * y));
        }
        if let Some(factor) = after {
            row.mapv_inplace(|x| factor * x);
        }
        if op == TriangularOp::Multiply(Sign::Minus) {
            row.mapv_inplace(|x| -x);
        }
    }
}
