//! Blocked Householder QR. A block is H = I − V·T·Vᴴ with T upper triangular: the compact WY form.
//!
//! All matrices here have contiguous columns.

mod pivoted;

use std::ops::Range;

use matcore::internal::{reduce, subtract_multiple, times_power_of_two};
use matcore::{Float, Result, Side, Zero, precompiled};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{
    Blocks, Engine, Padded, Sign, Triangular, Update, gemv, has_contiguous_rows, middle, rows_mut,
    steps, vectorized, zeros,
};

use super::tuning::{REFLECTOR_BLOCK, REFLECTOR_LEAF};
use super::{copy_adjoint, rescaled_norm};

/// Q, as a product of blocks of reflectors and of the signs that make the diagonal of R positive.
#[derive(Clone, Debug)]
pub(crate) struct Reflectors<T> {
    blocks: Vec<std::sync::Arc<Block<T>>>,
}

/// A block reflector. Each of its matrices is stored transposed.
#[derive(Debug)]
struct Block<T> {
    /// The first row and column that the block acts on.
    start: usize,
    v: Padded<T>,
    v_adjoint: Array2<T>,
    t: Array2<T>,
    t_adjoint: Array2<T>,
    signs: Vec<T>,
}

/// V, Vᴴ and T of a block reflector under construction.
struct CompactWy<'a, T> {
    v: ArrayViewMut2<'a, T>,
    v_adjoint: ArrayViewMut2<'a, T>,
    t: ArrayViewMut2<'a, T>,
}

impl<T: Float> Reflectors<T> {
    pub(crate) fn identity() -> Self {
        Self { blocks: Vec::new() }
    }

    /// Drops the reflectors from column `first` on. A call of `advance` must have started at that column.
    pub(crate) fn truncate(&mut self, first: usize) {
        self.blocks.retain(|block| block.start < first);
    }

    /// Factors `columns` of `a` (`geqrf`), given that the earlier ones are factored, and updates the
    /// later ones. R is left in the upper triangle.
    pub(crate) fn advance(
        &mut self,
        engine: &Engine<T>,
        a: ArrayViewMut2<T>,
        columns: Range<usize>,
    ) -> Result {
        precompiled!(
            OnRequest: advance as fn(&mut Reflectors<T>, &Engine<T>, ArrayViewMut2<T>, Range<usize>) -> Result
        )(self, engine, a, columns)
    }

    /// C ← Qᴴ·C (`ormqr`), for the full, square Q.
    pub(crate) fn apply_adjoint(&self, engine: &Engine<T>, mut c: ArrayViewMut2<T>) -> Result {
        let mut work = zeros(c.ncols(), REFLECTOR_BLOCK)?.reversed_axes();
        for block in &self.blocks {
            block.apply_adjoint(engine, c.view_mut().cut_rows(block.start).1, work.view_mut());
        }
        Ok(())
    }

    /// C ← Q·C (`ormqr`), for the full, square Q.
    pub(crate) fn apply(&self, engine: &Engine<T>, mut c: ArrayViewMut2<T>) -> Result {
        let mut work = zeros(c.ncols(), REFLECTOR_BLOCK)?.reversed_axes();
        for block in self.blocks.iter().rev() {
            block.apply(engine, c.view_mut().cut_rows(block.start).1, work.view_mut());
        }
        Ok(())
    }

    /// det Q, which has modulus 1.
    pub(crate) fn determinant(&self) -> T {
        let factors =
            self.blocks.iter().flat_map(|block| block.t.diag().into_iter().zip(&block.signs));
        // A reflector I − τ·v·vᴴ has the determinant −τ/τ̄, unless τ = 0.
        factors.fold(T::one(), |det, (&tau, &sign)| {
            det * sign * tau.conjugate().reciprocal().map_or(T::one(), |r| -tau * r)
        })
    }

    /// Writes the leading columns of Q (`orgqr`) to `q`, which holds zeros and has a column per
    /// reflector.
    pub(crate) fn form(&self, engine: &Engine<T>, mut q: ArrayViewMut2<T>) -> Result {
        let mut work = zeros(q.ncols(), REFLECTOR_BLOCK)?.reversed_axes();
        for block in self.blocks.iter().rev() {
            let [.., mut corner] = q.view_mut().quarters(block.start, block.start);
            corner.diag_mut().iter_mut().take(block.signs.len()).for_each(|x| *x = T::one());
            block.apply(engine, corner, work.view_mut());
        }
        Ok(())
    }
}

impl<T: Float> Block<T> {
    fn apply(&self, engine: &Engine<T>, mut c: ArrayViewMut2<T>, work: ArrayViewMut2<T>) {
        self.apply_signs(c.view_mut());
        let t = Triangular::upper(self.t.t());
        apply_wy(engine, self.v.view().t(), t, self.v_adjoint.t(), c, work);
    }

    fn apply_adjoint(&self, engine: &Engine<T>, mut c: ArrayViewMut2<T>, work: ArrayViewMut2<T>) {
        let t_adjoint = Triangular::lower(self.t_adjoint.t());
        apply_wy(engine, self.v.view().t(), t_adjoint, self.v_adjoint.t(), c.view_mut(), work);
        self.apply_signs(c);
    }

    fn apply_signs(&self, mut c: ArrayViewMut2<T>) {
        for column in c.columns_mut() {
            column.into_iter().zip(&self.signs).for_each(|(x, sign)| *x = x.times(sign.real()));
        }
    }
}

/// C ← C − V·T·Vᴴ·C (`larfb`).
fn apply_wy<T: Float>(
    engine: &Engine<T>,
    v: ArrayView2<T>,
    t: Triangular<T>,
    v_adjoint: ArrayView2<T>,
    c: ArrayViewMut2<T>,
    work: ArrayViewMut2<T>,
) {
    let mut w = work.block(0..v.ncols(), 0..c.ncols());
    if c.ncols() == 1 && has_contiguous_rows(&c.t()) {
        w.fill(T::zero());
        gemv(w.view_mut().reversed_axes(), v_adjoint, c.t());
        engine.multiply(Side::Left, Sign::Minus, t, w.view_mut());
        return gemv(c.reversed_axes(), v, w.t());
    }
    engine.product(w.view_mut(), Update::Set, v_adjoint, c.view());
    engine.multiply(Side::Left, Sign::Plus, t, w.view_mut());
    engine.product(c, Update::Subtract, v, w.view());
}

fn advance<T: Float>(
    q: &mut Reflectors<T>,
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    columns: Range<usize>,
) -> Result {
    let mut work =
        zeros(a.ncols() - columns.start + REFLECTOR_BLOCK, REFLECTOR_BLOCK)?.reversed_axes();
    for step in steps(columns.len(), REFLECTOR_BLOCK) {
        let (start, width) = (columns.start + step.start, step.len());
        let [.., active] = a.view_mut().quarters(start, start);
        let (mut panel, trailing) = active.cut_cols(width);
        let height = panel.nrows();
        let (mut v, mut v_adjoint, mut t) =
            (Padded::zeros(width, height)?, zeros(height, width)?, zeros(width, width)?);
        let wy = CompactWy {
            v: v.view_mut().reversed_axes(),
            v_adjoint: v_adjoint.view_mut().reversed_axes(),
            t: t.view_mut().reversed_axes(),
        };
        factor_panel(engine, panel.view_mut(), wy, work.view_mut());
        let mut t_adjoint = zeros(width, width)?;
        copy_adjoint(engine, t_adjoint.view_mut(), t.view());
        let sign = |r: &T| if r.real() < T::Real::zero() { -T::one() } else { T::one() };
        let signs = panel.diag().iter().map(sign).collect();
        let block = Block { start, v, v_adjoint, t, t_adjoint, signs };
        block.apply_signs(panel);
        block.apply_adjoint(engine, trailing, work.view_mut());
        q.blocks.push(block.into());
    }
    Ok(())
}

/// The recursive QR of Elmroth and Gustavson (`geqrt3`), which also yields T.
fn factor_panel<T: Float>(
    engine: &Engine<T>,
    a: ArrayViewMut2<T>,
    mut wy: CompactWy<T>,
    mut work: ArrayViewMut2<T>,
) {
    let width = a.ncols();
    if width <= REFLECTOR_LEAF {
        vectorized(
            #[inline(always)]
            || factor_unblocked(a, wy.v.view_mut(), wy.t),
        );
        return copy_adjoint(engine, wy.v_adjoint, wy.v.view());
    }
    let k = middle::<T>(width);
    let ((a1, mut a2), (mut v1, v2)) = (a.cut_cols(k), wy.v.cut_cols(k));
    let (mut v1_adjoint, v2_adjoint) = wy.v_adjoint.cut_rows(k);
    let [mut t11, mut t12, _, mut t22] = wy.t.quarters(k, k);
    // A1 = H1·R1
    let h1 = CompactWy { v: v1.view_mut(), v_adjoint: v1_adjoint.view_mut(), t: t11.view_mut() };
    factor_panel(engine, a1, h1, work.view_mut());
    // A2 ← H1ᴴ·A2 (larfb)
    let (t11_adjoint, rest) = work.view_mut().cut_cols(k);
    let mut t11_adjoint = t11_adjoint.cut_rows(k).0;
    copy_adjoint(engine, t11_adjoint.view_mut(), t11.view());
    let t11_adjoint = Triangular::lower(t11_adjoint.view());
    apply_wy(engine, v1.view(), t11_adjoint, v1_adjoint.view(), a2.view_mut(), rest);
    // A22 = H2·R22
    let mut v2 = v2.cut_rows(k).1;
    let h2 = CompactWy { v: v2.view_mut(), v_adjoint: v2_adjoint.cut_cols(k).1, t: t22.view_mut() };
    factor_panel(engine, a2.cut_rows(k).1, h2, work);
    // T12 = −T11·V1ᴴ·V2·T22 (gemm, trmm, trmm)
    engine.product(t12.view_mut(), Update::SetZeroed, v1_adjoint.view().cut_cols(k).1, v2.view());
    engine.multiply(Side::Left, Sign::Minus, Triangular::upper(t11.view()), t12.view_mut());
    engine.multiply(Side::Right, Sign::Plus, Triangular::upper(t22.view()), t12);
}

/// The conjugated dot product xᴴ·y.
#[inline(always)]
pub(super) fn dotc<T: Float>(x: &[T], y: &[T]) -> T {
    reduce(x, y, |x, y| x.conjugate() * y, |a, b| a + b)
}

/// Generates I − τ·v·vᴴ (`larfg`), whose adjoint maps `column` to β·e₁, with β real and opposite in sign
/// to the first entry's real part. Stores β in that entry and returns τ. `v` must hold zeros.
#[inline(always)]
fn make_reflector<T: Float>(column: &mut [T], v: &mut [T]) -> T {
    let (norm, shift) = rescaled_norm(column);
    let (alpha, mut tau) = (column[0], T::zero());
    let beta =
        T::from_parts(if alpha.real() < T::Real::zero() { norm } else { -norm }, T::Real::zero());
    if let (Some(scale), Some(reciprocal)) = ((alpha - beta).reciprocal(), beta.reciprocal()) {
        v.iter_mut().zip(&*column).for_each(|(v, &x)| *v = x * scale);
        tau = (beta - alpha) * reciprocal;
    }
    (v[0], column[0]) = (T::one(), times_power_of_two(beta, shift));
    tau
}

/// Adds term p of T[..j, j] = −T[..j, ..j]·V[.., ..j]ᴴ·v·τ, as in `larft`, given `dot` = V[.., p]ᴴ·v.
#[inline(always)]
fn accumulate_t<T: Float>(t: &mut ArrayViewMut2<T>, (p, j): (usize, usize), dot: T) {
    let factor = dot * t[[j, j]];
    (0..=p).for_each(|i| t[[i, j]] = t[[i, j]] - t[[i, p]] * factor);
}

/// Unblocked, left-looking Householder QR that also forms T: the counterpart of `geqrt2`.
#[inline(always)]
fn factor_unblocked<T: Float>(a: ArrayViewMut2<T>, v: ArrayViewMut2<T>, mut t: ArrayViewMut2<T>) {
    let (mut a, mut v) = (a.reversed_axes(), v.reversed_axes());
    let mut vectors: [&[T]; REFLECTOR_LEAF] = Default::default();
    for (j, (column, v)) in rows_mut(&mut a).zip(rows_mut(&mut v)).enumerate() {
        // Apply the adjoint of each earlier reflector I − τ·v·vᴴ to this column (larf).
        for (p, v) in vectors[..j].iter().enumerate() {
            let factor = t[[p, p]].conjugate() * dotc(&v[p..], &column[p..]);
            subtract_multiple(&mut column[p..], factor, &v[p..]);
        }
        t[[j, j]] = make_reflector(&mut column[j..], &mut v[j..]);
        for (p, other) in vectors[..j].iter().enumerate() {
            accumulate_t(&mut t, (p, j), dotc(&other[j..], &v[j..]));
        }
        vectors[j] = v;
    }
}
