//! The residual r = b + A·t and the gradient Aᴴ·r − c of least squares, from one pass over blocks of the rows of A.
//!
//! Each problem is a row of `b`, `c` and `t`, and all have contiguous rows.

#![allow(clippy::needless_range_loop)]

use std::ops::Range;

use matcore::internal::{Dot2, DoubleWord, abs1, larger_part, largest_by, reduce};
use matcore::{Float, Result, Zero};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, rows, rows_mut, vectorized, zeros};

use super::{conjugate, tall};

/// The precision of a residual.
#[derive(Clone, Copy, PartialEq)]
pub enum Words {
    Single,
    Double,
}

/// The right-hand sides of some problems.
#[derive(Clone, Copy)]
pub enum Sides<'a, T> {
    /// b, for the least-squares solution −t. Then c = 0.
    Fit(ArrayView2<'a, T>),
    /// c, for the shortest solution r of Aᴴ·r = c. Then b = 0.
    Shortest(ArrayView2<'a, T>),
}

/// What a pass has found for one problem.
#[derive(Clone, Copy, Default)]
pub struct Sizes {
    /// The largest entry of r.
    pub residual: f64,
    /// In double words, a size of which the error in an entry of r is at most ε times. It is 0 if nothing was rounded.
    pub rounding: f64,
}

pub struct Gradient<T> {
    /// The conjugate of Aᴴ·r − c.
    pub conjugate: Array2<T>,
    pub sizes: Vec<Sizes>,
}

/// The conjugate gradients and the sizes, for the high and the low words of `t`, or for t = 0. `residuals` gets r.
pub fn gradient<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    sides: Sides<T>,
    t: Option<(&[Array2<T>; 2], Words)>,
    mut residuals: Option<ArrayViewMut2<T>>,
) -> Result<Gradient<T>> {
    let (Sides::Fit(given) | Sides::Shortest(given)) = sides;
    let (count, n, height) = (given.nrows(), a.ncols(), tall::block_rows(a.dim()));
    let mut found = Gradient { conjugate: zeros(count, n)?, sizes: vec![Sizes::default(); count] };
    if let Sides::Shortest(c) = sides {
        found.conjugate.zip_mut_with(&c, |to, c: &T| *to = -c.conjugate());
        if t.is_none() {
            return Ok(found);
        }
    }
    let is_double = t.is_some_and(|t| t.1 == Words::Double);
    let (mut r, mut low) = (zeros(count, height)?, zeros(count, n)?);
    let mut work = Work::new(if is_double { height } else { 0 });
    tall::for_blocks(engine, a, &mut |range: Range<usize>, block| {
        let mut r = r.view_mut().cut_cols(range.len()).0;
        match sides {
            Sides::Fit(b) => r.assign(&b.block(0..count, range.clone())),
            Sides::Shortest(_) => r.fill(T::zero()),
        }
        if let Some(([high, _], Words::Single)) = t {
            tall::add_product(engine, r.view_mut(), high.view(), block);
        }
        for (k, (r, sizes)) in rows_mut(&mut r).zip(&mut found.sizes).enumerate() {
            if let Some(([t_high, t_low], Words::Double)) = t {
                let t = |j| DoubleWord { high: t_high[[k, j]], low: t_low[[k, j]] };
                sizes.rounding = sizes.rounding.max(work.add_products(r, block, &t));
                for (j, column) in rows(&block).enumerate() {
                    let sum = work.add_dot(found.conjugate[[k, j]], column, r);
                    (found.conjugate[[k, j]], low[[k, j]]) = (sum.high, low[[k, j]] + sum.low);
                }
            }
            sizes.residual = sizes.residual.max(peak(r));
        }
        if let Some(residuals) = &mut residuals {
            residuals.view_mut().block(0..count, range).assign(&r);
        }
        if !is_double {
            conjugate(engine, r.view_mut());
            tall::add_product(engine, found.conjugate.view_mut(), r.view(), block.t());
        }
    })?;
    found.conjugate.zip_mut_with(&low, |high, &low| *high = *high + low);
    Ok(found)
}

/// The largest real or imaginary part.
pub fn peak<T: Float>(x: &[T]) -> f64 {
    vectorized(
        #[inline(always)]
        || largest_by(x, larger_part).into(),
    )
}

/// What a block of a residual in double words needs beside its high words.
struct Work<T: Float> {
    low: Vec<T>,
    /// The high words times i, by which [`Dot2`] forms an imaginary part.
    turned: Vec<T>,
    rounding: Vec<T::Real>,
}

impl<T: Float> Work<T> {
    fn new(len: usize) -> Self {
        let turned = vec![T::zero(); if T::IS_COMPLEX { len } else { 0 }];
        Self { low: vec![T::zero(); len], turned, rounding: vec![T::Real::zero(); len] }
    }

    /// r ← r + A·t, where `block` is Aᵀ. It gives [`Sizes::rounding`].
    fn add_products(
        &mut self,
        r: &mut [T],
        block: ArrayView2<T>,
        t: &dyn Fn(usize) -> DoubleWord<T>,
    ) -> f64 {
        let len = r.len();
        let (low, rounding) = (&mut self.low[..len], &mut self.rounding[..len]);
        low.fill(T::zero());
        rounding.fill(T::Real::zero());
        for (j, column) in rows(&block).enumerate() {
            let t = t(j);
            vectorized(
                #[inline(always)]
                || add_multiple(r, low, rounding, column, t),
            );
        }
        vectorized(
            #[inline(always)]
            || normalize(r, low, rounding),
        );
        for (to, r) in self.turned.iter_mut().zip(r) {
            *to = T::from_parts(-r.imag(), r.real());
        }
        peak(rounding)
    }

    /// sum + Σ aᵢ·r̄ᵢ, for the residual whose high words are `r`.
    fn add_dot(&self, sum: T, a: &[T], r: &[T]) -> DoubleWord<T> {
        vectorized(
            #[inline(always)]
            || {
                let turned = if T::IS_COMPLEX { &self.turned[..r.len()] } else { r };
                let Dot2 { high, low, .. } = Dot2::residual(sum, a, [r, turned]);
                let rest = reduce(a, &self.low, |a, r| a * r.conjugate(), |s, t| s + t);
                DoubleWord { high, low: low + rest }
            },
        )
    }
}

/// axpy in double words. Each sum of low words errs by up to ε times its size, which is added to `rounding`.
#[inline(always)]
fn add_multiple<T: Float>(
    high: &mut [T],
    low: &mut [T],
    rounding: &mut [T::Real],
    a: &[T],
    t: DoubleWord<T>,
) {
    let len = high.len();
    let (low, rounding, a) = (&mut low[..len], &mut rounding[..len], &a[..len]);
    for i in 0..len {
        let sum = DoubleWord { high: high[i], low: low[i] }.plus(DoubleWord::product(a[i], t.high));
        (high[i], low[i]) = (sum.high, sum.low + a[i] * t.low);
        rounding[i] = rounding[i] + abs1(sum.low);
    }
}

/// Leaves the nearest floats in `high`.
#[inline(always)]
fn normalize<T: Float>(high: &mut [T], low: &mut [T], rounding: &mut [T::Real]) {
    let len = high.len();
    let (low, rounding) = (&mut low[..len], &mut rounding[..len]);
    for i in 0..len {
        rounding[i] = rounding[i] + abs1(low[i]);
        DoubleWord { high: high[i], low: low[i] } = DoubleWord::sum(high[i], low[i]);
    }
}
