//! LU factors of a matrix that stays in cache, with estimates of their errors from probe vectors.

use std::slice::from_raw_parts;

use matcore::Float;
use ndarray::{ArrayView2, ArrayViewMut2};

use super::direct::direct;
use super::kernel::lu::{Factors, LuKernels, Task};
use super::scratch::{Line, lines, with_lines};
use super::{Breakdown, Direct, ErrorEstimates, Pivots};

/// P·Â·Q = L·U, where Â is A with its rows scaled by powers of two. `M` holds the factors.
#[derive(Clone, Debug)]
pub struct SmallLu<T, M = Vec<Line>> {
    kernels: LuKernels<T>,
    memory: M,
    n: usize,
    is_factored: bool,
}

impl<T: Float> SmallLu<T> {
    /// Room for the factors of a matrix of order `n`, unless there is no memory.
    pub fn new(n: usize) -> Option<Self> {
        Self::with_kernels(direct(), n)
    }

    /// [`Self::new`] on the kernels of a chosen instruction set.
    pub fn with_kernels(direct: &Direct<T>, n: usize) -> Option<Self> {
        let memory = lines(Factors::<T>::lines(n)?)?;
        Some(Self { kernels: direct.lu, memory, n, is_factored: false })
    }

    /// Runs `job` on room that is only borrowed. Up to order 8 that is on the stack.
    #[inline(always)]
    pub fn borrow<R>(n: usize, job: impl FnOnce(&mut SmallLu<T, &mut [Line]>) -> R) -> Option<R> {
        let kernels = direct().lu;
        with_lines(Factors::<T>::lines(n)?, |memory| {
            job(&mut SmallLu { kernels, memory, n, is_factored: false })
        })
    }
}

impl<T, M> SmallLu<T, M> {
    /// The order of the matrix.
    pub fn order(&self) -> usize {
        self.n
    }
}

impl<T: Float, M: AsRef<[Line]> + AsMut<[Line]>> SmallLu<T, M> {
    /// Factors `a`, and solves A·X = B beside the probes: the job of gesv. `b` and `x` may have no columns.
    ///
    /// Partial pivoting takes the columns in the order `cols`, if that is given. [`Pivots::Positive`] computes only
    /// L, and takes U from it.
    #[inline(always)]
    pub fn factor(
        &mut self,
        pivots: Pivots,
        cols: Option<&[usize]>,
        a: ArrayView2<T>,
        b: ArrayView2<T>,
        x: ArrayViewMut2<T>,
    ) -> Result<ErrorEstimates, Breakdown> {
        let n = self.n;
        assert!(n > 0 && a.dim() == (n, n) && b.nrows() == n && x.dim() == b.dim());
        let is_new = |cols: &[usize], k: usize| cols[k] < n && !cols[..k].contains(&cols[k]);
        assert!(cols.is_none_or(|cols| cols.len() == n && (0..n).all(|k| is_new(cols, k))));
        let factors = Factors::<T>::at(self.memory.as_mut().as_mut_ptr(), n);
        self.is_factored = false;
        // SAFETY: the memory is exclusive and was sized for this order, and the shapes have just been checked.
        let estimates =
            unsafe { (self.kernels.factor)(factors, pivots, cols, Task::new(Some(a), b, x)) }?;
        self.is_factored = true;
        Ok(estimates)
    }

    fn factors(&self) -> Factors<T> {
        assert!(self.is_factored);
        Factors::at(self.memory.as_ref().as_ptr().cast_mut(), self.n)
    }

    /// Solves A·X = B, or Aᵀ·X = B: the job of getrs. It gives `None` if there is no memory for its work space.
    #[inline(always)]
    pub fn solve(&self, is_transposed: bool, b: ArrayView2<T>, x: ArrayViewMut2<T>) -> Option<()> {
        assert!(b.nrows() == self.n && x.dim() == b.dim());
        // SAFETY: the factors are complete, a solve without probes only reads them, and the shapes have just been checked.
        unsafe { (self.kernels.solve)(self.factors(), is_transposed, Task::new(None, b, x)) }
            .map(drop)
    }

    /// Numbers whose product is the determinant of Â.
    pub fn det_terms(&self) -> &[T] {
        // SAFETY: complete factors have all n of them.
        unsafe { from_raw_parts(self.factors().pivots(), self.n) }
    }

    /// Row `k` of U after its diagonal.
    pub fn upper_row(&self, k: usize) -> &[T] {
        assert!(k < self.n);
        // SAFETY: complete factors have n contiguous entries in each of n rows.
        unsafe { &from_raw_parts(self.factors().matrix_row(k), self.n)[k + 1..] }
    }

    /// The powers of two by which the rows of A were multiplied, as real parts.
    pub fn scales(&self) -> &[T] {
        // SAFETY: complete factors have all n of them.
        unsafe { from_raw_parts(self.factors().equilibrated().scales, self.n) }
    }
}
