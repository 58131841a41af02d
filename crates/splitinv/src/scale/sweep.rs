//! A pass over a matrix that measures its rows and columns.

use std::ops::Range;

use matcore::{Float, Real, Result, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::tuning::{COPY_ROWS, PASS_ROWS};
use strassen::engine::{Blocks, Engine, Work, filled, rows, rows_mut, steps, vectorized, zeros};

/// The matrix that a pass works on.
pub(crate) enum Target<'a, T: Float> {
    Full(ArrayViewMut2<'a, T>),
    /// It gets the result rounded to single precision, and so cannot be the input of a pass.
    Single(ArrayViewMut2<'a, T::SinglePrecision>),
}

impl<T: Float> Target<'_, T> {
    pub(crate) fn reborrow(&mut self) -> Target<'_, T> {
        match self {
            Self::Full(a) => Target::Full(a.view_mut()),
            Self::Single(a) => Target::Single(a.view_mut()),
        }
    }

    pub(crate) fn dim(&self) -> (usize, usize) {
        match self {
            Self::Full(a) => a.dim(),
            Self::Single(a) => a.dim(),
        }
    }

    /// The first `count` rows, and the rest.
    fn cut_rows(self, count: usize) -> (Self, Self) {
        match self {
            Self::Full(a) => <[_; 2]>::from(a.cut_rows(count)).map(Self::Full).into(),
            Self::Single(a) => <[_; 2]>::from(a.cut_rows(count)).map(Self::Single).into(),
        }
    }

    /// Runs `job` on each strip of a few rows in full precision, with the range of those rows.
    fn for_strips(self, mut job: impl FnMut(Range<usize>, ArrayViewMut2<T>)) -> Result {
        let (m, n) = self.dim();
        match self {
            Self::Full(mut a) => steps(m, COPY_ROWS)
                .for_each(|strip| job(strip.clone(), a.view_mut().block(strip, 0..n))),
            Self::Single(mut a) => {
                let mut buffer = zeros(COPY_ROWS, n)?;
                for strip in steps(m, COPY_ROWS) {
                    let mut full = buffer.view_mut().cut_rows(strip.len()).0;
                    job(strip.clone(), full.view_mut());
                    round_to_single(a.view_mut().block(strip, 0..n), full.view());
                }
            }
        }
        Ok(())
    }
}

/// Rounds a matrix whose largest entries are near 1. Parts below the square of the new unit roundoff become zero,
/// since they matter to no result in that precision, and would lead to slow subnormal numbers.
pub(crate) fn round_to_single<T: Float, S: Float>(mut to: ArrayViewMut2<S>, from: ArrayView2<T>) {
    let least = S::Real::from_f64(S::ROUNDOFF * S::ROUNDOFF);
    let rounded = |part: T::Real| {
        let part = S::Real::from_f64(part.into());
        if part.magnitude() < least { S::Real::zero() } else { part }
    };
    vectorized(
        #[inline(always)]
        || {
            for (to, from) in rows_mut(&mut to).zip(rows(&from)) {
                for (to, x) in to.iter_mut().zip(from) {
                    *to = S::from_parts(rounded(x.real()), rounded(x.imag()));
                }
            }
        },
    );
}

/// One pass that gives a value for each row and one for each column.
///
/// If there is a `source`, each strip of rows is first copied from it to `a`. `job` gets the index of
/// the strip's first row, the strip, the places for its rows' values, and a vector for the columns
/// that no other thread has. Those vectors are combined in a fixed order, so the result is the same
/// on any pool.
pub(crate) fn sweep<T: Float, R: Default + Clone + Send>(
    engine: &Engine<T>,
    source: Option<ArrayView2<T>>,
    a: Target<T>,
    combine: impl Fn(T::Real, T::Real) -> T::Real,
    job: impl Fn(usize, ArrayViewMut2<T>, &mut [R], &mut [T::Real]) + Sync,
) -> Result<(Vec<R>, Vec<T::Real>)> {
    let (m, n) = a.dim();
    let mut by_row = filled(m, R::default())?;
    let mut by_col = filled(m.div_ceil(PASS_ROWS).max(1) * n, T::Real::zero())?;
    let bands = steps(m, PASS_ROWS).scan(Some(a), |rest, band| {
        let (first, others) = rest.take()?.cut_rows(band.len());
        *rest = Some(others);
        Some((band.start, first))
    });
    let bands = bands.zip(by_row.chunks_mut(PASS_ROWS)).zip(by_col.chunks_mut(n.max(1)));
    engine.try_for_each(Work::of_pass((m, n)), bands, |(((start, band), by_row), by_col)| {
        band.for_strips(|local, mut strip| {
            let first = start + local.start;
            if let Some(source) = source {
                engine.copy_block(strip.view_mut(), source.block(first..first + local.len(), 0..n));
            }
            job(first, strip, &mut by_row[local], by_col);
        })
    })?;
    let (total, others) = by_col.split_at_mut(n);
    for other in others.chunks(n.max(1)) {
        total.iter_mut().zip(other).for_each(|(total, &x)| *total = combine(*total, x));
    }
    by_col.truncate(n);
    Ok((by_row, by_col))
}
