//! Scaling rows and columns by powers of two, and undoing it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use matcore::internal::{
    Scaling, all_finite, exponent, is_moderate, larger, larger_part, largest_by, parts,
    power_of_two, require_finite, scale_exactly,
};
use matcore::{Error, Float, One, Real, Zero};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::tuning::{COPY_ROWS, PASS_ROWS, WORK_PER_ENTRY};
use strassen::engine::{Blocks, Engine, rows, rows_mut, steps, vectorized};

/// The map a ↦ 2^rows·a·2^cols.
pub(crate) struct Scaler<'a, T: Float> {
    rows: &'a [i32],
    cols: &'a [i32],
    /// 2^cols, if every exponent is so moderate that plain products do the job.
    factors: Option<Vec<T::Real>>,
}

impl<'a, T: Float> Scaler<'a, T> {
    pub(crate) fn new(rows: &'a [i32], cols: &'a [i32]) -> Self {
        let moderate = rows.iter().chain(cols).all(|&e| is_moderate::<T>(e));
        Self {
            rows,
            cols,
            factors: moderate
                .then(|| cols.iter().map(|&e| T::Real::from_f64(power_of_two(e))).collect()),
        }
    }

    /// Scales row `i`.
    #[inline(always)]
    pub(crate) fn scale_row(&self, i: usize, row: &mut [T]) {
        match &self.factors {
            Some(factors) => {
                let factor = T::Real::from_f64(power_of_two(self.rows[i]));
                row.iter_mut().zip(factors).for_each(|(x, &c)| *x = x.times(factor * c));
            }
            None => scale_exactly(
                ndarray::aview_mut1(row).insert_axis(Axis(0)),
                &self.rows[i..=i],
                self.cols,
            ),
        }
    }

    /// Scales a matrix with contiguous rows, and refuses a result that is not finite.
    pub(crate) fn scale(&self, engine: &Engine<T>, a: ArrayViewMut2<T>) -> Result<(), Error> {
        let finite = AtomicBool::new(true);
        if !a.is_empty() {
            engine.for_bands_mut(a, |band, mut a| {
                vectorized(
                    #[inline(always)]
                    || {
                        let mut all = true;
                        for (i, row) in band.zip(rows_mut(&mut a)) {
                            self.scale_row(i, row);
                            all &= all_finite(parts(row));
                        }
                        finite.fetch_and(all, Relaxed);
                    },
                );
            });
        }
        if finite.into_inner() { Ok(()) } else { Err(Error::Overflow) }
    }
}

/// One pass that gives a value for each row and one for each column.
///
/// If there is a `source`, each strip of rows is first copied from it to `a`. `job` gets the index of
/// the strip's first row, the strip, the places for its rows' values, and a vector for the columns
/// that no other thread has. Those vectors are combined in a fixed order, so the result is the same
/// on any pool.
pub(super) fn sweep<T: Float, R: Default + Clone + Send>(
    engine: &Engine<T>,
    source: Option<ArrayView2<T>>,
    mut a: ArrayViewMut2<T>,
    combine: impl Fn(T::Real, T::Real) -> T::Real,
    job: impl Fn(usize, ArrayViewMut2<T>, &mut [R], &mut [T::Real]) + Sync,
) -> (Vec<R>, Vec<T::Real>) {
    let (m, n) = a.dim();
    let (mut by_row, mut by_col) =
        (vec![R::default(); m], vec![T::Real::zero(); m.div_ceil(PASS_ROWS).max(1) * n]);
    let bands = a
        .axis_chunks_iter_mut(Axis(0), PASS_ROWS)
        .zip(by_row.chunks_mut(PASS_ROWS))
        .zip(by_col.chunks_mut(n.max(1)));
    engine.for_each(
        m * n * WORK_PER_ENTRY,
        bands.enumerate(),
        |(index, ((mut band, by_row), by_col))| {
            for local in steps(by_row.len(), COPY_ROWS) {
                let first = index * PASS_ROWS + local.start;
                let mut strip = band.view_mut().block(local.clone(), 0..n);
                if let Some(source) = source {
                    engine.copy_block(
                        strip.view_mut(),
                        source.block(first..first + local.len(), 0..n),
                    );
                }
                job(first, strip, &mut by_row[local], by_col);
            }
        },
    );
    let (total, others) = by_col.split_at_mut(n);
    for other in others.chunks(n.max(1)) {
        total.iter_mut().zip(other).for_each(|(total, &x)| *total = combine(*total, x));
    }
    by_col.truncate(n);
    (by_row, by_col)
}

/// Copies `a` to `work`, unless it is there already, and finds the scaling that brings the largest
/// entry of each row, then of each column, into [1, 2).
pub(crate) fn copy_and_balance<T: Float>(
    engine: &Engine<T>,
    a: Option<ArrayView2<T>>,
    mut work: ArrayViewMut2<T>,
) -> Result<Scaling, Error> {
    let (rows, largest) =
        sweep(engine, a, work.view_mut(), larger, |_, work, shifts: &mut [i32], largest| {
            vectorized(
                #[inline(always)]
                || {
                    for (row, shift) in rows(&work).zip(shifts) {
                        *shift = -exponent(largest_by(parts(row), Real::magnitude)).unwrap_or(0);
                        let factor = if is_moderate::<T>(*shift) {
                            T::Real::from_f64(power_of_two(*shift))
                        } else {
                            T::Real::one()
                        };
                        // The sum keeps the compiler from a masked store, which is slow.
                        largest.iter_mut().zip(row).for_each(|(largest, &x)| {
                            *largest = larger(*largest, larger_part(x) * factor) + T::Real::zero();
                        });
                    }
                },
            );
        });
    let cols: Vec<i32> =
        largest.into_iter().map(|x| exponent(x).map_or(i32::MAX, |e| -e)).collect();
    let scaling = Scaling { rows, cols };
    if scaling.is_moderate::<T>() {
        return Ok(scaling);
    }
    require_finite("a", work.view())?;
    Ok(Scaling::equilibrating(work.view()))
}

/// The same scaling for rows and columns, which brings a positive diagonal into [1, 4).
pub(crate) fn symmetric<T: Float>(a: ArrayView2<T>) -> Scaling {
    let rows: Vec<i32> =
        a.diag().iter().map(|&d| -exponent(d).unwrap_or(0).div_euclid(2)).collect();
    Scaling { cols: rows.clone(), rows }
}

/// Â, read from the caller's matrix after the work matrix has been overwritten.
#[derive(Clone, Copy)]
pub(crate) struct Scaled<'a, T> {
    pub a: ArrayView2<'a, T>,
    pub scaling: &'a Scaling,
}

impl<T: Float> Scaled<'_, T> {
    /// `job` of each row of Â.
    pub(crate) fn map_rows<R: Default + Clone + Send>(
        &self,
        engine: &Engine<T>,
        job: impl Fn(&[T]) -> R + Sync,
    ) -> Vec<R> {
        let (m, n) = self.a.dim();
        let (scaler, mut results) =
            (Scaler::<T>::new(&self.scaling.rows, &self.scaling.cols), vec![R::default(); m]);
        engine.for_each(
            m * n * WORK_PER_ENTRY,
            results.chunks_mut(COPY_ROWS).enumerate(),
            |(index, results)| {
                let band = index * COPY_ROWS..index * COPY_ROWS + results.len();
                let mut copy = Array2::zeros((band.len(), n));
                engine.copy_block(copy.view_mut(), self.a.block(band.clone(), 0..n));
                for ((i, row), result) in band.zip(rows_mut(&mut copy)).zip(results) {
                    vectorized(
                        #[inline(always)]
                        || scaler.scale_row(i, row),
                    );
                    *result = job(row);
                }
            },
        );
        results
    }
}
