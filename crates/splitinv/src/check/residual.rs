//! B − Â·X, in the working precision or in twice that, and the sizes |Â|·|x| that a residual is measured against.

use matcore::internal::{
    Dot2, Scaling, absolute_dot, is_moderate, power_of_two, subtract_multiple,
};
use matcore::{Float, Real, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::tuning::MAX_GEMV_VECTORS;
use strassen::engine::{
    Blocks, Engine, Update, has_unit_stride, rows, rows_mut, steps, vectorized, zeros,
};

use crate::scale::Scaled;
use crate::tuning::REFINED_ROWS;

/// Â, while the caller's matrix is still available. One process or many may hold it.
pub(crate) trait ScaledMatrix<T: Float>: Copy {
    /// A copy of R and C.
    fn scaling(&self) -> Scaling;

    /// B − Â·Y, as if in twice the precision.
    fn residual(self, engine: &Engine<T>, b: ArrayView2<T>, y: ArrayView2<T>) -> Result<Array2<T>>;
}

impl<T: Float> ScaledMatrix<T> for Scaled<'_, T> {
    fn scaling(&self) -> Scaling {
        Scaling { rows: self.rows.to_vec(), cols: self.cols.to_vec() }
    }

    fn residual(self, engine: &Engine<T>, b: ArrayView2<T>, y: ArrayView2<T>) -> Result<Array2<T>> {
        Ok(accurate(engine, self, b, y)?.high)
    }
}

/// |Â|·w.
pub(super) fn absolute<T: Float>(engine: &Engine<T>, a: Scaled<T>, w: &[f64]) -> Result<Vec<f64>> {
    let sums = a.map_rows(engine, 1, |_, _, row| {
        vectorized(
            #[inline(always)]
            || absolute_dot(row.entries, &row.select(w)),
        )
    })?;
    Ok(sums.into_raw_vec_and_offset().0)
}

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
    let negated: Vec<_> = x.columns().into_iter().map(Dot2::negated_parts).collect();
    let sums = a.map_rows(engine, b.ncols(), |i, k, row| {
        let [for_real, for_imag] = &negated[k];
        let for_imag = if T::IS_COMPLEX { row.select(for_imag) } else { for_imag.into() };
        vectorized(
            #[inline(always)]
            || Dot2::residual(b[[i, k]], row.entries, [&row.select(for_real), &for_imag]),
        )
    })?;
    let (m, width) = b.dim();
    let mut residual =
        Residual { high: zeros(m, width)?, low: zeros(m, width)?, rounding: vec![0.0; width] };
    for ((i, k), sum) in sums.indexed_iter() {
        (residual.high[[i, k]], residual.low[[i, k]]) = (sum.high, sum.low);
        residual.rounding[k] = residual.rounding[k].max(sum.rounding.into());
    }
    Ok(residual)
}
