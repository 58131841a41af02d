//! Safeguards for floats: equilibration near overflow or underflow, and a residual check after Strassen.

use matcore::internal::{Scaling, dot, exponent, is_moderate, probe, reduce, scale_exactly, size};
use matcore::{Error, Float, Triangle};
use ndarray::{Array2, ArrayView2, CowArray};
use strassen::Strassen;
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{
    Blocks, DefaultFloatMode, Engine, Padded, Triangular, Work, has_contiguous_rows, rows,
    vectorized, zeros,
};

use crate::Method;
use crate::engine::Plan;
use crate::inverse::{engine_size, invert_copy};

/// The limit on the residual in units of ε·|S|·|T|·|v|, for a probe v. Conventional arithmetic stays near
/// 1.
const TOLERANCE: f64 = 8.0;

pub(crate) fn invert_floats<T: Float>(
    plan: &Plan,
    strassen: Strassen,
    t: Triangular<T>,
) -> Result<Array2<T>, Error> {
    let _mode = DefaultFloatMode::enter();
    let direct = || invert_checked(plan, strassen, t).map(Padded::into_array);
    let scaled = || {
        t.require_invertible().and_then(|()| t.require_finite("t"))?;
        let mut full = Engine::for_passes(t.order()).to_full(t)?;
        let Scaling { rows, cols } = Scaling::equilibrating(full.view());
        scale_exactly(full.view_mut(), &rows, &cols);
        let equilibrated = Triangular::new(full.view(), t.triangle, matcore::Diagonal::NonUnit);
        // The scaling changes the diagonal, and may make an entry of it underflow.
        let mut s = match invert_checked(plan, strassen, equilibrated) {
            Err(error @ Error::OutOfMemory { .. }) => return Err(error),
            inverse => inverse.map_err(|_| Error::Overflow)?.into_array(),
        };
        scale_exactly(s.view_mut(), &cols, &rows);
        if s.iter().all(|x| x.finite()) { Ok(s) } else { Err(Error::Overflow) }
    };
    let moderate = (0..t.order()).all(|i| exponent(t.entry(i, i)).is_none_or(is_moderate::<T>));
    let (first, second): (&dyn Fn() -> _, &dyn Fn() -> _) =
        if moderate { (&direct, &scaled) } else { (&scaled, &direct) };
    match first() {
        Err(Error::Overflow) => second(),
        outcome => outcome,
    }
}

fn invert_checked<T: Float>(
    plan: &Plan,
    strassen: Strassen,
    t: Triangular<T>,
) -> Result<Padded<T>, Error> {
    let order = engine_size::<T>(plan, t.order());
    let accepted = Engine::run(strassen, order, |engine| {
        let s = invert_copy(engine, plan, t)?;
        // The other methods promise no small residual, with or without Strassen.
        let is_exempt = plan.method() != Method::Recursive || !engine.used_strassen();
        Ok((is_exempt || has_small_residual(engine, s.view(), t)?).then_some(s))
    })?;
    accepted.map_or_else(|| Engine::run(Strassen::Off, order, |e| invert_copy(e, plan, t)), Ok)
}

fn has_small_residual<T: Float>(
    engine: &Engine<T>,
    s: ArrayView2<T>,
    t: Triangular<T>,
) -> Result<bool, Error> {
    let v: Vec<_> = probe::<T>(0, t.order()).into_iter().map(|x| (x, size(x))).collect();
    let stv = apply(engine, Triangular::new(s, t.triangle, t.diagonal), &apply(engine, t, &v)?)?;
    Ok((stv.iter().zip(&v))
        .all(|(&(x, bound), &(v, _))| (x - v).modulus() <= TOLERANCE * T::ROUNDOFF * bound.into()))
}

/// Maps the vectors (v, w), given as pairs of entries, to (T·v, |T|·w).
fn apply<T: Float>(
    engine: &Engine<T>,
    t: Triangular<T>,
    pairs: &[(T, T::Real)],
) -> Result<Vec<(T, T::Real)>, Error> {
    let n = t.order();
    let (v, w): (Vec<T>, Vec<T::Real>) = pairs.iter().copied().unzip();
    let mut result = pairs.to_vec();
    engine.try_for_each(
        Work::of_pass((n, n / 2)),
        result.chunks_mut(PASS_ROWS).enumerate(),
        |(index, result)| {
            let band = index * PASS_ROWS..index * PASS_ROWS + result.len();
            let cols = if t.triangle == Triangle::Upper { band.start..n } else { 0..band.end };
            let mut block = CowArray::from(t.matrix.block(band.clone(), cols.clone()));
            if !has_contiguous_rows(&block) {
                let mut copy = zeros(block.nrows(), block.ncols())?;
                engine.copy_block(copy.view_mut(), block.view());
                block = copy.into();
            }
            for ((i, row), result) in band.zip(rows(&block)).zip(result) {
                let strict = if t.triangle == Triangle::Upper { i + 1..n } else { 0..i };
                let (row, d) =
                    (&row[strict.start - cols.start..strict.end - cols.start], t.entry(i, i));
                *result = vectorized(
                    #[inline(always)]
                    || {
                        let bound =
                            reduce(row, &w[strict.clone()], |x, w| size(x) * w, |a, b| a + b);
                        (d * v[i] + dot(row, &v[strict]), size(d) * w[i] + bound)
                    },
                );
            }
            Ok(())
        },
    )?;
    Ok(result)
}
