//! Â, read from the caller's matrix after the work matrix has been overwritten.

use std::borrow::Cow;
use std::ops::Range;

use factor::engine::Orientation;
use matcore::internal::Scaling;
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::tuning::COPY_ROWS;
use strassen::engine::{Blocks, Engine, Work, filled, rows, rows_mut, steps, vectorized, zeros};

use super::Scaler;
use crate::pattern::{Pattern, Sparsity};

#[derive(Clone, Copy)]
pub(crate) struct Scaled<'a, T> {
    pub a: ArrayView2<'a, T>,
    /// The exponents of R.
    pub rows: &'a [i32],
    /// The exponents of C.
    pub cols: &'a [i32],
    /// The patterns of `a` and of its transpose, if it is sparse.
    patterns: Option<[&'a Pattern; 2]>,
}

/// A row of Â. That of a sparse matrix leaves out its zeros.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, T> {
    pub entries: &'a [T],
    /// The columns of `entries`, unless the row is whole.
    cols: Option<&'a [usize]>,
}

impl<T> Row<'_, T> {
    /// The column of entry `k`.
    #[inline(always)]
    pub(crate) fn column(&self, k: usize) -> usize {
        self.cols.map_or(k, |cols| cols[k])
    }

    /// The entries of `vector` that those of this row are multiplied by.
    #[inline(always)]
    pub(crate) fn select<'v, X: Copy>(&self, vector: &'v [X]) -> Cow<'v, [X]> {
        self.cols.map_or(vector.into(), |cols| cols.iter().map(|&j| vector[j]).collect())
    }
}

impl<'a, T: Float> Scaled<'a, T> {
    pub(crate) fn new(a: ArrayView2<'a, T>, scaling: &'a Scaling) -> Self {
        Self::by(a, &scaling.rows, &scaling.cols)
    }

    /// `a` with its `rows` and `cols` multiplied by 2 to these powers.
    pub(crate) fn by(a: ArrayView2<'a, T>, rows: &'a [i32], cols: &'a [i32]) -> Self {
        Self { a, rows, cols, patterns: None }
    }

    pub(crate) fn with_sparsity(self, sparsity: Option<&'a Sparsity>) -> Self {
        Self { patterns: sparsity.map(|it| [&it.by_rows, &it.by_cols]), ..self }
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.patterns.is_some()
    }

    pub(crate) fn transposed(self) -> Self {
        let patterns = self.patterns.map(|[by_rows, by_cols]| [by_cols, by_rows]);
        Self { a: self.a.reversed_axes(), rows: self.cols, cols: self.rows, patterns }
    }

    /// Â or Âᵀ.
    pub(crate) fn oriented(self, trans: Orientation) -> Self {
        if trans == Orientation::Plain { self } else { self.transposed() }
    }

    /// A copy of some rows.
    pub(crate) fn band(&self, engine: &Engine<T>, band: Range<usize>) -> Result<Array2<T>> {
        let mut copy = engine.to_owned(self.a.block(band.clone(), 0..self.a.ncols()))?;
        Scaler::new(&self.rows[band], self.cols).scale(engine, copy.view_mut()).map(|()| copy)
    }

    /// For each row i of Â and each k below `width`, `job` of i, k and that row.
    pub(crate) fn map_rows<R: Default + Clone + Send>(
        &self,
        engine: &Engine<T>,
        width: usize,
        job: impl Fn(usize, usize, Row<T>) -> R + Sync,
    ) -> Result<Array2<R>> {
        let m = self.a.nrows();
        let mut results = Array2::from_shape_vec((m, width), filled(m * width, R::default())?)
            .expect("the vector has this many entries");
        self.for_strips(engine, results.view_mut(), |first, rows, mut results| {
            for (k, results) in results.columns_mut().into_iter().enumerate() {
                for ((i, &row), result) in (first..).zip(rows).zip(results) {
                    *result = job(i, k, row);
                }
            }
        })?;
        Ok(results)
    }

    /// Runs `job` on each strip of a few rows: on the index of its first, its rows of Â, and its rows of `results`.
    pub(crate) fn for_strips<R: Send>(
        &self,
        engine: &Engine<T>,
        mut results: ArrayViewMut2<R>,
        job: impl Fn(usize, &[Row<T>], ArrayViewMut2<R>) + Sync,
    ) -> Result {
        let ((m, n), scaler) = (self.a.dim(), Scaler::<T>::new(self.rows, self.cols));
        let work = Work::of_pass((m, n)).times(results.ncols());
        let strips = steps(m, COPY_ROWS).zip(results.axis_chunks_iter_mut(Axis(0), COPY_ROWS));
        engine.try_for_each(work, strips, |(strip, results)| {
            self.with_rows(engine, &scaler, strip.clone(), |rows| job(strip.start, rows, results))
        })
    }

    fn with_rows(
        &self,
        engine: &Engine<T>,
        scaler: &Scaler<T>,
        strip: Range<usize>,
        job: impl FnOnce(&[Row<T>]),
    ) -> Result {
        if let Some([pattern, _]) = self.patterns {
            let gather = |i: usize| {
                let (row, cols) = (self.a.row(i), pattern.columns(i).collect::<Vec<_>>());
                (cols.iter().map(|&j| scaler.scaled((i, j), row[j])).collect::<Vec<_>>(), cols)
            };
            let gathered: Vec<_> = strip.map(gather).collect();
            job(&Vec::from_iter(
                gathered.iter().map(|(entries, cols)| Row { entries, cols: Some(cols) }),
            ));
            return Ok(());
        }
        let mut copy = zeros(strip.len(), self.a.ncols())?;
        engine.copy_block(copy.view_mut(), self.a.block(strip.clone(), 0..self.a.ncols()));
        vectorized(
            #[inline(always)]
            || {
                for (i, row) in strip.zip(rows_mut(&mut copy)) {
                    scaler.scale_row(i, row);
                }
            },
        );
        job(&Vec::from_iter(rows(&copy).map(|entries| Row { entries, cols: None })));
        Ok(())
    }
}
