//! The product of two full matrices: Pff in the paper, gemm in BLAS.
//!
//! The SIMD kernels have Strassen's scheme fused in. This file holds the textbook recursion that
//! serves every other scalar and CPU, with the paper's operation count.

use matcore::Ring;
use ndarray::{ArrayView2, ArrayViewMut2, CowArray, Ix2, Zip};

use super::scheme::{STRASSEN, Sum};
use super::tuning::{GENERIC_CUTOFF, STRASSEN_THRESHOLDS};
use super::{Blocks, Engine, Sign, Work, middle, zeros};
use crate::Strassen;

/// How a product updates C: the α and β of gemm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    /// C ← A·B.
    Set,
    /// C ← A·B, where C is known to hold zeros.
    SetZeroed,
    /// C ← C + A·B.
    Add,
    /// C ← C − A·B.
    Subtract,
}

impl Update {
    pub(super) fn signed(sign: Sign) -> Self {
        if sign == Sign::Plus { Self::Add } else { Self::Subtract }
    }

    pub(super) fn sign(self) -> Sign {
        if self == Self::Subtract { Sign::Minus } else { Sign::Plus }
    }

    fn overwrites(self) -> bool {
        matches!(self, Self::Set | Self::SetZeroed)
    }

    /// The update that accumulates a further term of the same product.
    fn accumulating(self) -> Self {
        Self::signed(self.sign())
    }
}

/// The entries of C that a product must compute. It may overwrite the others too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    All,
    Upper,
}

impl<T: Ring> Engine<T> {
    /// gemm: updates C with A·B.
    pub fn product(&self, c: ArrayViewMut2<T>, update: Update, a: ArrayView2<T>, b: ArrayView2<T>) {
        self.product_in(Region::All, c, update, a, b);
    }

    /// gemmt: updates the upper triangle of a square C with A·B, at half the cost of
    /// [`Self::product`]. Unlike gemmt, it leaves unspecified values below the diagonal.
    #[inline(never)]
    pub fn gemmt_upper(
        &self,
        c: ArrayViewMut2<T>,
        update: Update,
        a: ArrayView2<T>,
        b: ArrayView2<T>,
    ) {
        let n = c.nrows();
        let leaf = if self.kernels.packs { 2 * STRASSEN_THRESHOLDS[0] } else { GENERIC_CUTOFF };
        if n <= leaf {
            return self.product_in(Region::Upper, c, update, a, b);
        }
        let k = middle::<T>(n);
        let ([c11, c12, _, c22], (a1, a2), (b1, b2)) =
            (c.quarters(k, k), a.cut_rows(k), b.cut_cols(k));
        self.gemmt_upper(c11, update, a1, b1);
        self.product(c12, update, a1, b2);
        self.gemmt_upper(c22, update, a2, b2);
    }

    #[inline(never)]
    fn product_in(
        &self,
        region: Region,
        mut c: ArrayViewMut2<T>,
        update: Update,
        a: ArrayView2<T>,
        b: ArrayView2<T>,
    ) {
        assert!(c.dim() == (a.nrows(), b.ncols()) && a.ncols() == b.nrows(), "shapes must fit");
        if update == Update::Set && (self.kernels.packs || a.is_empty()) {
            self.for_bands_mut(c.view_mut(), |_, mut band| band.fill(T::zero()));
        }
        if !a.is_empty() && !b.is_empty() {
            (self.kernels.product)(self, region, c, update, a, b);
        }
    }
}

/// A product without Strassen, on one thread.
pub(super) type Conventional<T> = fn(ArrayViewMut2<T>, Update, ArrayView2<T>, ArrayView2<T>);

/// Strassen's recursion, down to `base`.
#[inline(never)]
pub(super) fn recurse<T: Ring>(
    engine: &Engine<T>,
    base: Conventional<T>,
    mut c: ArrayViewMut2<T>,
    update: Update,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) {
    let ((m, k), n) = (a.dim(), b.ncols());
    let (min_dim, work) = (m.min(k).min(n), Work::of([m, k, n]));
    if min_dim == 0 {
        return;
    }
    let cutoff = match engine.strassen() {
        Strassen::Cutoff(cutoff) => cutoff.max(1),
        // On top of matrixmultiply, Strassen's extra additions cost more than they save.
        Strassen::Auto if !T::IS_FLOAT => GENERIC_CUTOFF,
        _ => usize::MAX,
    };
    let conventional = min_dim <= cutoff;
    if conventional && (engine.threads_for(work) == 1 || m.max(n) < 4 * GENERIC_CUTOFF) {
        base(c, update, a, b);
    } else if conventional || m.max(n) >= 2 * min_dim {
        // Halve the long side: for the threads, and to keep Strassen's temporaries square.
        let ((c1, c2), (a1, a2), (b1, b2)) = if m > n {
            (c.cut_rows(m / 2), a.cut_rows(m / 2), (b, b))
        } else {
            (c.cut_cols(n / 2), (a, a), b.cut_cols(n / 2))
        };
        engine.join(
            work,
            || recurse(engine, base, c1, update, a1, b1),
            || recurse(engine, base, c2, update, a2, b2),
        );
    } else {
        // An odd last row, column or inner index is peeled off.
        let (m0, k0, n0) = (m & !1, k & !1, n & !1);
        let ([a11, a12, ..], [b11, _, b21, _]) = (a.quarters(m0, k0), b.quarters(k0, n0));
        let mut c11 = c.view_mut().block(0..m0, 0..n0);
        seven_products(engine, base, c11.view_mut(), update, a11, b11);
        recurse(engine, base, c11, update.accumulating(), a12, b21);
        let ((a1, a2), c12) = (a.cut_rows(m0), c.view_mut().block(0..m0, n0..n));
        recurse(engine, base, c12, update, a1, b.cut_cols(n0).1);
        recurse(engine, base, c.cut_rows(m0).1, update, a2, b);
    }
}

/// One level of the scheme, for even dimensions: 7 products and 18 additions of quarters.
fn seven_products<T: Ring>(
    engine: &Engine<T>,
    base: Conventional<T>,
    c: ArrayViewMut2<T>,
    update: Update,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) {
    engine.note_strassen();
    let (m, k, n) = (a.nrows() / 2, a.ncols() / 2, b.ncols() / 2);
    let (a, b, mut c) = (a.quarters(m, k), b.quarters(k, n), c.quarters(m, n));
    let products = STRASSEN.iter().map(|_| zeros(m, n).ok()).collect();
    let Some::<Vec<_>>(mut products) = engine.check_alloc(products) else { return };
    engine.for_each(
        Work::of([7, m, k, n]),
        products.iter_mut().zip(&STRASSEN),
        |(product, term)| {
            if let Some((left, right)) = engine.check_alloc(sum(&a, term.a).zip(sum(&b, term.b))) {
                recurse(
                    engine,
                    base,
                    product.view_mut(),
                    Update::SetZeroed,
                    left.view(),
                    right.view(),
                );
            }
        },
    );
    let mut pending = [update.overwrites(); 4];
    for (product, term) in products.iter().zip(&STRASSEN) {
        for &(quarter, sign) in term.c {
            let sign = sign.times(update.sign());
            if std::mem::take(&mut pending[quarter]) {
                c[quarter].zip_mut_with(product, |c, &p| *c = sign.apply(p));
            } else {
                c[quarter].zip_mut_with(product, |c, &p| *c = sign.add(*c, p));
            }
        }
    }
}

/// Forms a signed sum of quadrants. Returns `None` if it cannot be allocated.
fn sum<'a, T: Ring>(quarters: &[ArrayView2<'a, T>; 4], sum: Sum) -> Option<CowArray<'a, T, Ix2>> {
    let first = quarters[sum[0].0];
    let Some(&(second, sign)) = sum.get(1) else { return Some(first.into()) };
    let mut total = zeros(first.nrows(), first.ncols()).ok()?;
    Zip::from(&mut total)
        .and(first)
        .and(quarters[second])
        .for_each(|z, &x, &y| *z = sign.add(x, y));
    Some(total.into())
}

/// The schoolbook product: k multiplications and k − 1 additions an entry, one more to accumulate.
#[inline(never)]
pub(super) fn schoolbook<T: Ring>(
    mut c: ArrayViewMut2<T>,
    update: Update,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) {
    for (mut c, a) in c.outer_iter_mut().zip(a.outer_iter()) {
        for (p, (&a, b)) in a.iter().zip(b.outer_iter()).enumerate() {
            if p == 0 && update.overwrites() {
                c.zip_mut_with(&b, |c, &b| *c = a * b);
            } else {
                c.zip_mut_with(&b, |c, &b| *c = update.sign().add(*c, a * b));
            }
        }
    }
}
