//! Float kernels that need no packing: small inverses and factors, and gemv and trsv on a few vectors.

use matcore::{Float, Ring, Triangle};
use ndarray::{ArrayView2, ArrayViewMut2, Axis, aview_mut1};

use super::kernel::Kernels;
use super::kernel::lu::LuKernels;
use super::tuning::{GEMV_WORK_PER_ENTRY, MAX_GEMV_VECTORS, PASS_ROWS, TRSV_ORDER};
use super::{Blocks, Engine, Triangular, Work, has_contiguous_rows, middle};

/// The pivoting strategy of a kernel that works in cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pivots {
    /// Partial pivoting: the largest entry of each column.
    Partial,
    /// Partial pivoting, after which the inverse is replaced by its mean with its adjoint.
    Hermitian,
    /// No pivoting, for a triangular matrix, which so keeps its zeros.
    Diagonal,
    /// The diagonal of a Hermitian matrix, which must stay positive. This is Cholesky's method and its
    /// inverse in one sweep, without square roots. The inverse is exactly Hermitian.
    Positive,
}

impl Pivots {
    #[inline(always)]
    pub(super) fn searches(self) -> bool {
        matches!(self, Self::Partial | Self::Hermitian)
    }
}

/// Why such a kernel gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breakdown {
    Memory,
    /// A row is zero, is not finite, or is close to overflow or underflow.
    Range,
    /// This step found no pivot.
    Pivot(usize),
}

/// Error estimates for the inverse X of Â, which is A with its rows scaled. Norms are ∞-norms, in
/// which a complex entry counts as |re| + |im|. An estimate is infinite if X is not finite.
#[derive(Clone, Copy, Debug)]
pub struct ErrorEstimates {
    /// ‖Â‖·‖X‖, or from factors an estimate of it.
    pub condition: f64,
    /// The largest entry of X·(Â·v) − v for two probes v, in units of ε·‖Â‖ times the norm of its row of X. From factors it
    /// is that of Â·(X·(Â·v) − v), in units of ε·‖Â‖, or the growth of a column if that is more.
    pub backward: f64,
    /// The largest entry of X·(Â·v) − v for the two probes v, not normalized.
    pub max_residual: f64,
}

/// The kernels of this file, for one float and instruction set.
#[derive(Clone, Copy)]
pub struct Direct<T> {
    /// As [`gauss_jordan`].
    pub invert: Invert<T>,
    pub(super) lu: LuKernels<T>,
    /// As [`gemv`].
    pub gemv: fn(ArrayViewMut2<T>, ArrayView2<T>, ArrayView2<T>),
    /// trsv, on each row of the second argument.
    pub trsv: fn(Triangular<T>, ArrayViewMut2<T>),
}

type Invert<T> = fn(
    Pivots,
    Option<&[usize]>,
    ArrayView2<T>,
    ArrayViewMut2<T>,
) -> Result<ErrorEstimates, Breakdown>;

#[inline(always)]
pub(super) fn direct<T: Float>() -> &'static Direct<T> {
    Kernels::best().direct.expect("every float has these kernels on every CPU")
}

/// Writes the inverse of the nonempty `a` to `x`, which has contiguous rows: the job of getrf and
/// getri. It takes any order, but is fast only while the matrix stays in the caches of its
/// threads. Up to order 16 it allocates nothing.
///
/// Partial pivoting takes the columns in the order `cols`, if that is given.
#[inline(always)]
pub fn gauss_jordan<T: Float>(
    pivots: Pivots,
    cols: Option<&[usize]>,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<ErrorEstimates, Breakdown> {
    (direct().invert)(pivots, cols, a, x)
}

/// Whether the rows or the columns of `a` are contiguous, as [`gemv`] needs.
pub fn has_unit_stride<T>(a: ArrayView2<T>) -> bool {
    has_contiguous_rows(&a) || has_contiguous_rows(&a.t())
}

/// gemv: y ← y + A·x for each pair of rows y of `ys` and x of `xs`. Both have contiguous rows.
pub fn gemv<T: Float>(ys: ArrayViewMut2<T>, a: ArrayView2<T>, xs: ArrayView2<T>) {
    (direct().gemv)(ys, a, xs);
}

impl<T: Float> Engine<T> {
    /// [`gemv`] on all threads.
    pub fn gemv(&self, ys: ArrayViewMut2<T>, a: ArrayView2<T>, xs: ArrayView2<T>) {
        self.parallel_gemv(direct(), ys, a, xs);
    }
}

impl<T: Ring> Engine<T> {
    /// Gives each thread a band of rows of A. No sum is split, and the bands start at whole vectors of the kernel, so
    /// the result is the same on any pool.
    #[inline(never)]
    fn parallel_gemv(
        &self,
        direct: &Direct<T>,
        mut ys: ArrayViewMut2<T>,
        a: ArrayView2<T>,
        xs: ArrayView2<T>,
    ) {
        let work = Work::of([a.len(), GEMV_WORK_PER_ENTRY]);
        let height = a.nrows().div_ceil(self.threads_for(work)).max(1).next_multiple_of(PASS_ROWS);
        let bands =
            ys.axis_chunks_iter_mut(Axis(1), height).zip(a.axis_chunks_iter(Axis(0), height));
        self.for_each(work, bands, |(ys, a)| (direct.gemv)(ys, a, xs));
    }

    /// Replaces each row x of `xs` by T⁻¹·x. A large triangle is halved, so that most of its work is a parallel gemv.
    fn trsv(&self, direct: &Direct<T>, t: Triangular<T>, xs: ArrayViewMut2<T>) {
        if t.order() <= TRSV_ORDER {
            return (direct.trsv)(t, xs);
        }
        let k = middle::<T>(t.order());
        let ((t11, full, t22), (x1, x2)) = (t.cut(k), xs.cut_cols(k));
        let ((t_first, mut first), (t_second, mut second)) = match t.triangle {
            Triangle::Lower => ((t11, x1), (t22, x2)),
            Triangle::Upper => ((t22, x2), (t11, x1)),
        };
        self.trsv(direct, t_first, first.view_mut());
        // gemv adds, so it gets the solved part with its sign changed.
        first.mapv_inplace(|x| -x);
        self.parallel_gemv(direct, second.view_mut(), full, first.view());
        first.mapv_inplace(|x| -x);
        self.trsv(direct, t_second, second);
    }

    /// B ← T⁻¹·B by trsv on each column, if B has few enough columns. Returns whether it did.
    pub(super) fn try_trsv(&self, t: Triangular<T>, mut b: ArrayViewMut2<T>) -> bool {
        let is_suited = b.ncols() <= MAX_GEMV_VECTORS && has_unit_stride(t.matrix);
        let Some(direct) = self.kernels.direct.filter(|_| is_suited) else { return false };
        if has_contiguous_rows(&b.t()) {
            self.trsv(direct, t, b.reversed_axes());
            return true;
        }
        let mut buffer = vec![T::zero(); b.len()];
        let vectors = aview_mut1(&mut buffer).into_shape_with_order(b.t().dim());
        let mut vectors = vectors.expect("the buffer has this many entries");
        self.copy_block(vectors.view_mut(), b.t());
        self.trsv(direct, t, vectors.view_mut());
        self.copy_block(b.view_mut(), vectors.t());
        true
    }
}
