//! B − Â·X, in the working precision or in twice that.

use matcore::internal::{is_moderate, parts, power_of_two, subtract_multiple};
use matcore::{Float, Real, Result, Zero};
use ndarray::{Array2, ArrayView2};
use strassen::engine::tuning::MAX_GEMV_VECTORS;
use strassen::engine::{
    Blocks, Engine, Update, has_unit_stride, rows, rows_mut, steps, vectorized, zeros,
};

use crate::scale::Scaled;
use crate::tuning::REFINED_ROWS;

/// B − Â·X by conventional products (gemm, or gemv for a few columns).
pub(super) fn rounded<T: Float>(
    engine: &Engine<T>,
    a: Scaled<T>,
    b: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Array2<T>> {
    if a.is_sparse() {
        return rounded_sparse(engine, a, b, x);
    }
    let is_moderate = a.rows.iter().chain(a.cols).all(|&e| is_moderate::<T>(e));
    if b.ncols() <= MAX_GEMV_VECTORS && is_moderate && has_unit_stride(a.a) {
        // R·(A·(C·X)), with A read where it lies.
        let (mut vectors, mut images) =
            (zeros(x.ncols(), x.nrows())?, zeros(b.ncols(), b.nrows())?);
        let scaled = |x: T, e: i32| x.times(T::Real::from_f64(power_of_two(e)));
        vectors.indexed_iter_mut().for_each(|((k, j), to)| *to = scaled(x[[j, k]], a.cols[j]));
        engine.gemv(images.view_mut(), a.a, vectors.view());
        images.indexed_iter_mut().for_each(|((k, i), to)| *to = b[[i, k]] - scaled(*to, a.rows[i]));
        return Ok(images.reversed_axes());
    }
    let mut residual = engine.to_owned(b)?;
    for band in steps(b.nrows(), REFINED_ROWS) {
        let part = residual.view_mut().block(band.clone(), 0..b.ncols());
        engine.product(part, Update::Subtract, a.band(engine, band)?.view(), x);
    }
    Ok(residual)
}

/// B − Â·X by one axpy for each nonzero entry of Â.
fn rounded_sparse<T: Float>(
    engine: &Engine<T>,
    a: Scaled<T>,
    b: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Array2<T>> {
    let (mut residual, x) = (engine.to_owned(b)?, engine.to_owned(x)?);
    let x: Vec<&[T]> = rows(&x).collect();
    a.for_strips(engine, residual.view_mut(), |_, strip, mut residuals| {
        vectorized(
            #[inline(always)]
            || {
                for (row, residual) in strip.iter().zip(rows_mut(&mut residuals)) {
                    for (k, &entry) in row.entries.iter().enumerate() {
                        subtract_multiple(residual, entry, x[row.column(k)]);
                    }
                }
            },
        );
    })?;
    Ok(residual)
}

/// B − Â·X as if in twice the precision (Ogita, Rump and Oishi's Dot2).
pub(crate) struct Residual<T> {
    /// The nearest floats.
    pub high: Array2<T>,
    /// The rounding errors of `high`.
    pub low: Array2<T>,
    /// For each column, a size of which its error is about ε times. It is 0 if nothing was rounded.
    pub rounding: Vec<f64>,
}

pub(crate) fn accurate<T: Float>(
    engine: &Engine<T>,
    a: Scaled<T>,
    b: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Residual<T>> {
    // Each part of a complex dot product is a real one, with x̄ or with i·x̄.
    let negated = |turn: fn(T) -> T| {
        engine.to_owned(x.t()).map(|mut copy| {
            copy.mapv_inplace(|x| -turn(x));
            copy
        })
    };
    let for_real = negated(T::conjugate)?;
    let for_imag =
        if T::IS_COMPLEX { negated(|x| T::from_parts(x.imag(), x.real()))? } else { zeros(0, 0)? };
    let [for_real, for_imag] = [&for_real, &for_imag].map(|x| rows(x).collect::<Vec<_>>());
    let sums = a.map_rows(engine, b.ncols(), |i, k, row| {
        vectorized(
            #[inline(always)]
            || {
                let entries = parts(row.entries);
                let real =
                    Sum::of(b[[i, k]].real()).plus_dot(entries, parts(&row.select(for_real[k])));
                let mut imag = Sum::of(b[[i, k]].imag());
                if T::IS_COMPLEX {
                    imag = imag.plus_dot(entries, parts(&row.select(for_imag[k])));
                }
                [real, imag]
            },
        )
    })?;
    let (m, width) = b.dim();
    let mut residual =
        Residual { high: zeros(m, width)?, low: zeros(m, width)?, rounding: vec![0.0; width] };
    for ((i, k), [real, imag]) in sums.indexed_iter() {
        residual.high[[i, k]] = T::from_parts(real.high, imag.high);
        residual.low[[i, k]] = T::from_parts(real.low, imag.low);
        residual.rounding[k] = residual.rounding[k].max((real.rounding + imag.rounding).into());
    }
    Ok(residual)
}

/// A sum, the sum of its rounding errors, and the sum of their sizes.
#[derive(Clone, Copy)]
struct Sum<R> {
    high: R,
    low: R,
    rounding: R,
}

impl<R: Real> Default for Sum<R> {
    fn default() -> Self {
        Self::of(R::zero())
    }
}

impl<R: Real> Sum<R> {
    #[inline(always)]
    fn of(high: R) -> Self {
        Self { high, low: Zero::zero(), rounding: Zero::zero() }
    }

    /// Adds a·b, and keeps the errors of both the product and the sum.
    #[inline(always)]
    fn plus_product(self, a: R, b: R) -> Self {
        let product = a * b;
        let high = self.high + product;
        let moved = high - self.high;
        let (of_product, of_sum) =
            (a.fused(b, -product), (self.high - (high - moved)) + (product - moved));
        let rounding = self.rounding + (of_product.magnitude() + of_sum.magnitude());
        Self { high, low: self.low + (of_product + of_sum), rounding }
    }

    /// Adds Σ aⱼ·bⱼ, and leaves `high` nearest to the total.
    #[inline(always)]
    fn plus_dot(mut self, a: &[R], b: &[R]) -> Self {
        const LANES: usize = 16;
        let ((a_chunks, a_rest), (b_chunks, b_rest)) =
            (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
        if !a_chunks.is_empty() {
            let [mut high, mut low, mut rounding] = [[R::zero(); LANES]; 3];
            for (a, b) in a_chunks.iter().zip(b_chunks) {
                for l in 0..LANES {
                    let sum = Self { high: high[l], low: low[l], rounding: rounding[l] };
                    Self { high: high[l], low: low[l], rounding: rounding[l] } =
                        sum.plus_product(a[l], b[l]);
                }
            }
            let [mut high, mut low, mut rounding] = std::hint::black_box([high, low, rounding]);
            for half in [8, 4, 2, 1] {
                for l in 0..half {
                    let both = Self {
                        high: high[l],
                        low: low[l] + low[l + half],
                        rounding: rounding[l] + rounding[l + half],
                    };
                    Self { high: high[l], low: low[l], rounding: rounding[l] } =
                        both.plus_product(high[l + half], R::one());
                }
            }
            self = Self { low: self.low + low[0], rounding: self.rounding + rounding[0], ..self };
            self = self.plus_product(high[0], R::one());
        }
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            self = self.plus_product(a, b);
        }
        Self { rounding: self.rounding, ..Self::of(self.high).plus_product(self.low, R::one()) }
    }
}
