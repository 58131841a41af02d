//! Strassen's scheme without temporaries: each of its products reads signed sums of blocks while
//! packing, and adds its tiles to several blocks of C. Two levels are the table applied twice.

use std::marker::PhantomData;

use matcore::Ring;
use ndarray::{ArrayView2, ArrayViewMut2};

use super::Tuned;
use super::encoding::Part;
use super::lanes::Vectors;
use super::raw::Raw;
use crate::Strassen;
use crate::engine::scheme::{STRASSEN, Sum};
use crate::engine::tuning::{RHS_SPLIT_ORDER, STRASSEN_THRESHOLDS};
use crate::engine::{Engine, Region, Sign, is_column_major};

/// One, two or four blocks of a matrix, each with a sign.
pub(super) struct Blocks<T> {
    pub raw: Raw<T>,
    /// The distance of each block from `raw`, in entries.
    terms: [(isize, Sign); 4],
    count: usize,
}

impl<T> Clone for Blocks<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Blocks<T> {}

impl<T> Blocks<T> {
    fn single(raw: Raw<T>, sign: Sign) -> Self {
        Self { raw, terms: [(0, sign); 4], count: 1 }
    }

    #[inline(always)]
    pub(super) fn terms(&self) -> &[(isize, Sign)] {
        &self.terms[..self.count]
    }

    #[inline(always)]
    pub(super) fn from(self, i: usize, j: usize) -> Self {
        Self { raw: self.raw.from(i, j), ..self }
    }

    /// The same blocks, addressed in units of `L`, whose size divides that of `T`.
    #[inline(always)]
    pub(super) fn cast<L>(self) -> Blocks<L> {
        let width = (size_of::<T>() / size_of::<L>()) as isize;
        let [row_stride, col_stride] =
            [self.raw.row_stride, self.raw.col_stride].map(|stride| stride.wrapping_mul(width));
        let raw = Raw { start: self.raw.start.cast(), row_stride, col_stride };
        let terms = self.terms.map(|(offset, sign)| (offset * width, sign));
        Blocks { raw, terms, count: self.count }
    }

    /// Replaces each block by a `sum` of its quarters, which are `rows`×`cols`.
    fn quarters(self, sum: Sum, rows: usize, cols: usize) -> Self {
        let mut next = Self { count: 0, ..self };
        for &(offset, outer) in self.terms() {
            for &(quarter, inner) in sum {
                let within = self.raw.offset(quarter / 2 * rows, quarter % 2 * cols);
                next.terms[next.count] = (offset + within, outer.times(inner));
                next.count += 1;
            }
        }
        next
    }
}

/// Adds ±(Σ `a`)·(Σ `b`) to each block of `c`. The blocks of `c`, `a` and `b` are m×n, m×k and k×n,
/// and lie inside views that are borrowed for `'a`; `c` is exclusive.
#[derive(Clone, Copy)]
pub(super) struct Product<'a, T> {
    pub m: usize,
    pub k: usize,
    pub n: usize,
    pub a: Blocks<T>,
    pub b: Blocks<T>,
    pub c: Blocks<T>,
    pub region: Region,
    views: PhantomData<&'a T>,
}

impl<'a, T: Ring> Product<'a, T> {
    /// C ← C ± A·B, transposed and reversed so that rows run forward in memory where possible.
    #[inline(always)]
    pub(super) fn new(
        mut region: Region,
        c: ArrayViewMut2<'a, T>,
        sign: Sign,
        a: ArrayView2<'a, T>,
        b: ArrayView2<'a, T>,
    ) -> Self {
        let ((mut m, k), mut n) = (a.dim(), b.ncols());
        assert!(c.dim() == (m, n) && b.nrows() == k && m.min(k).min(n) > 0);
        // One column of C stays a column, unless that would take a transposed A.
        let transpose = if n == 1 {
            is_column_major(&a)
        } else if m == 1 {
            is_column_major(&b)
        } else {
            is_column_major(&c)
        };
        let (mut a, mut b, mut c) = (Raw::of(a), Raw::of(b), Raw::of_mut(c));
        if transpose || c.row_stride < 0 || c.col_stride < 0 {
            region = Region::All;
        }
        if transpose {
            (a, b, c, m, n) = (b.transposed(), a.transposed(), c.transposed(), n, m);
        }
        if c.row_stride < 0 {
            (a, c) = (a.reverse_rows(m), c.reverse_rows(m));
        }
        if c.col_stride < 0 {
            (b, c) = (b.reverse_cols(n), c.reverse_cols(n));
        }
        if a.col_stride < 0 {
            (a, b) = (a.reverse_cols(k), b.reverse_rows(k));
        }
        let (a, b, c) =
            (Blocks::single(a, Sign::Plus), Blocks::single(b, Sign::Plus), Blocks::single(c, sign));
        Self { m, k, n, a, b, c, region, views: PhantomData }
    }

    /// The harmonic mean of the dimensions: multiply-adds for each entry of the three matrices.
    pub(super) fn mean_size(&self) -> usize {
        let [m, k, n] = [self.m, self.k, self.n].map(|size| size as f64);
        (3.0 * m * k * n / (m * k + k * n + m * n)) as usize
    }

    /// The number of Strassen levels. Several `parts` make packing costlier, so levels start later.
    fn levels(&self, strassen: Strassen, parts: usize) -> usize {
        let min_dim = self.m.min(self.k).min(self.n);
        match strassen {
            _ if self.region == Region::Upper => 0,
            Strassen::Off => 0,
            Strassen::Auto if min_dim <= RHS_SPLIT_ORDER / 2 => 0,
            Strassen::Auto => {
                let size = self.mean_size() / parts.min(2);
                STRASSEN_THRESHOLDS.iter().filter(|&&from| size >= from).count()
            }
            Strassen::Cutoff(cutoff) => {
                (0..2).filter(|level| min_dim >> level > cutoff.max(1)).count()
            }
        }
    }

    /// Computes the product as the sum of `parts`.
    #[inline(always)]
    pub(super) fn run<S: Tuned, P: Part<T, Lane: Vectors<S>>>(
        self,
        simd: S,
        engine: &Engine<T>,
        parts: &[P],
    ) {
        let levels = self.levels(engine.strassen(), parts.len());
        if levels == 0 {
            return self.gemm_blocked(simd, engine, parts);
        }
        engine.note_strassen();
        // Strassen takes the largest block that halves evenly. Dynamic peeling handles the fringes.
        let Self { m, k, n, a, b, c, .. } = self;
        let [m0, k0, n0] = [m, k, n].map(|size| size >> levels << levels);
        let gemm = |product: Self| product.gemm_blocked(simd, engine, parts);
        Self { m: m0, k: k0, n: n0, ..self }.expand(levels, &gemm);
        let fringes = [
            Self { m: m0, k: k - k0, n: n0, a: a.from(0, k0), b: b.from(k0, 0), ..self },
            Self { m: m0, n: n - n0, b: b.from(0, n0), c: c.from(0, n0), ..self },
            Self { m: m - m0, a: a.from(m0, 0), c: c.from(m0, 0), ..self },
        ];
        fringes.into_iter().filter(|p| p.m.min(p.k).min(p.n) > 0).for_each(gemm);
    }

    /// Calls `gemm` with each of the 7^`levels` products of the scheme.
    fn expand(self, levels: usize, gemm: &dyn Fn(Self)) {
        if levels == 0 {
            return gemm(self);
        }
        let (m, k, n) = (self.m / 2, self.k / 2, self.n / 2);
        for term in &STRASSEN {
            let (a, b, c) = (
                self.a.quarters(term.a, m, k),
                self.b.quarters(term.b, k, n),
                self.c.quarters(term.c, m, n),
            );
            Self { m, k, n, a, b, c, ..self }.expand(levels - 1, gemm);
        }
    }
}
