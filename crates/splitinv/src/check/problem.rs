//! What is kept of Â when a method overwrites it: its scaling, its norms, and its products with fixed probe vectors.

use std::ops::Add;
use std::sync::Arc;

use matcore::internal::{PROBES, Scaling, exponent, probe, require_finite, size, worst};
use matcore::{Float, Result, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, rows_mut, vectorized};

use super::Evidence;
use super::limits::SPARSE_DENSITY;
use super::row_sums::{RowSums, Sums};
use crate::Method;
use crate::pattern::{Pattern, Sparsity};
use crate::scale::equilibrate::{self, copy_and_equilibrate, equilibrate_row, symmetric_for};
use crate::scale::{Scaled, Scaler, Target, sweep};

#[derive(Clone, Debug)]
pub(crate) struct Problem<T> {
    pub scaling: Scaling,
    /// ‖Â‖₁.
    pub(super) norm: f64,
    /// ‖Â‖∞.
    pub(super) row_norm: f64,
    /// The mean of |Âᵢⱼ|.
    density: f64,
    /// Â·v for each probe.
    pub(super) images: [Vec<T>; PROBES],
    /// The pattern of A, if it is sparse.
    sparsity: Option<Arc<Sparsity>>,
}

pub(super) fn probes<T: Float>(n: usize) -> [Vec<T::Real>; PROBES] {
    std::array::from_fn(|which| probe(which, n))
}

impl<T> Problem<T> {
    /// Stands for an exact matrix of order `n`, which is neither scaled nor checked.
    pub(crate) fn blank(n: usize) -> Self {
        Self {
            scaling: Scaling::none((n, n)),
            norm: 0.0,
            row_norm: 0.0,
            density: 0.0,
            images: Default::default(),
            sparsity: None,
        }
    }

    /// The evidence before anything is known of an inverse.
    pub(super) fn evidence(&self) -> Evidence {
        let Self { norm, row_norm, .. } = *self;
        Evidence { equations: self.scaling.rows.len(), norm, row_norm, ..Evidence::default() }
    }

    pub(crate) fn larger_norm(&self) -> f64 {
        self.norm.max(self.row_norm)
    }

    /// Whether most entries of Â are zero or small.
    pub(super) fn is_sparse(&self) -> bool {
        self.density < SPARSE_DENSITY
    }
}

impl<T: Float> Problem<T> {
    /// Writes Â to `work`, from `a` or in place, and measures it. Unless a `scaling` is given, it
    /// takes the one that suits `method`. A sparse matrix has its pattern in `sparsity`.
    pub(crate) fn new(
        engine: &Engine<T>,
        a: Option<ArrayView2<T>>,
        sparsity: Option<Arc<Sparsity>>,
        mut work: ArrayViewMut2<T>,
        method: Method,
        scaling: Option<Scaling>,
    ) -> Result<Self> {
        let given = a.as_ref().map_or(work.view(), |a| a.view());
        let symmetric = || symmetric_for(engine, method, given, sparsity.as_deref());
        let scaling = scaling.map_or_else(symmetric, |scaling| Ok(Some(scaling)))?;
        let problem = match (a, &sparsity) {
            (Some(a), Some(it)) => {
                Self::of_sparse(engine, a, &it.by_rows, work.view_mut(), scaling)
            }
            _ => Self::of_dense(engine, a, Target::Full(work.view_mut()), scaling)?,
        };
        if !problem.norm.is_finite() {
            require_finite("a", a.as_ref().map_or(work.view(), |a| a.view()))?;
        }
        Ok(Self { sparsity, ..problem })
    }

    /// Reads only the entries in the `pattern`.
    fn of_sparse(
        engine: &Engine<T>,
        a: ArrayView2<T>,
        pattern: &Pattern,
        mut work: ArrayViewMut2<T>,
        scaling: Option<Scaling>,
    ) -> Self {
        let scaling = scaling.unwrap_or_else(|| equilibrate::of_sparse(a, pattern));
        let (scaler, probes) = (Scaler::new(&scaling.rows, &scaling.cols), probes::<T>(a.ncols()));
        engine.for_bands_mut(work.view_mut(), |_, mut band| band.fill(T::zero()));
        let mut by_col = vec![T::Real::zero(); a.ncols()];
        let mut by_row = vec![RowSums::default(); a.nrows()];
        for (i, (row, sums)) in rows_mut(&mut work).zip(&mut by_row).enumerate() {
            for j in pattern.columns(i) {
                row[j] = scaler.scaled((i, j), a[[i, j]]);
                (sums.norm, by_col[j]) =
                    (sums.norm + size(row[j]).into(), by_col[j] + size(row[j]));
                for (k, product) in sums.products.iter_mut().enumerate() {
                    *product = *product + row[j].times(probes[k][j]);
                }
            }
        }
        Self::of_sums(scaling, by_row.iter(), &by_col)
    }

    /// Writes Â to `work` in single precision, and measures it in full. Its norm is infinite unless `a` is finite.
    pub(crate) fn in_single(
        engine: &Engine<T>,
        a: ArrayView2<T>,
        work: ArrayViewMut2<T::SinglePrecision>,
    ) -> Result<Self> {
        Self::of_dense(engine, Some(a), Target::Single(work), None)
    }

    fn of_dense(
        engine: &Engine<T>,
        mut a: Option<ArrayView2<T>>,
        mut work: Target<T>,
        scaling: Option<Scaling>,
    ) -> Result<Self> {
        let scaling = match scaling {
            Some(scaling) => scaling,
            None => {
                if let Some(a) = a
                    && let Some(done) = Self::by_rows_alone(engine, a, work.reborrow())?
                {
                    return Ok(done);
                }
                // A copy in full precision is the input of the next pass.
                let source = if matches!(work, Target::Full(_)) { a.take() } else { a };
                copy_and_equilibrate(engine, source, work.reborrow())?
            }
        };
        let probes = probes::<T>(work.dim().1);
        let (by_row, by_col) = Self::scaled_sums(engine, a, work, &scaling, &probes)?;
        Ok(Self::of_sums(scaling, by_row.iter(), &by_col))
    }

    /// Â, read from the matrix `a` that was equilibrated.
    pub(crate) fn view<'a>(&'a self, a: ArrayView2<'a, T>) -> Scaled<'a, T> {
        Scaled::new(a, &self.scaling).with_sparsity(self.sparsity.as_deref())
    }

    /// Equilibrates and measures in one pass, if the mean or the diagonal entry of each column shows that
    /// [`Scaling::equilibrated`] would leave the columns alone. Most dense matrices are like that, and so are those with a heavy diagonal.
    fn by_rows_alone(
        engine: &Engine<T>,
        a: ArrayView2<T>,
        work: Target<T>,
    ) -> Result<Option<Self>> {
        let (by_row, by_col) = Self::measure(
            engine,
            Some(a),
            work,
            &probes::<T>(a.ncols()),
            #[inline(always)]
            |_, row| equilibrate_row(row),
        )?;
        // The larger part of a complex number is over two thirds of its modulus.
        let count = a.nrows() as f64 * if T::IS_COMPLEX { 1.5 } else { 1.0 };
        let is_large = |((&sum, &diagonal), shift): ((&T::Real, &T), &i32)| {
            let known = exponent(sum.into() / count).max(exponent(diagonal).map(|e| e + shift));
            !Scaling::is_small_column(known)
        };
        let rows: Option<Vec<i32>> = by_row.iter().map(|row| row.1).collect();
        let scaling = rows.filter(|rows| by_col.iter().zip(a.diag()).zip(rows).all(is_large));
        let scaling = scaling.map(|rows| Scaling { rows, cols: vec![0; a.ncols()] });
        Ok(scaling
            .map(|scaling| Self::of_sums(scaling, by_row.iter().map(|row| &row.0), &by_col))
            .filter(|this| this.norm.is_finite()))
    }

    /// Copies `a`, if it is given, and then scales and measures it.
    pub(super) fn scaled_sums(
        engine: &Engine<T>,
        a: Option<ArrayView2<T>>,
        work: Target<T>,
        scaling: &Scaling,
        probes: &[Vec<T::Real>; PROBES],
    ) -> Result<Sums<T>> {
        let scaler = Scaler::<T>::new(&scaling.rows, &scaling.cols);
        let (by_row, by_col) = Self::measure(
            engine,
            a,
            work,
            probes,
            #[inline(always)]
            |i, row| scaler.scale_row(i, row),
        )?;
        Ok((by_row.into_iter().map(|(sums, ())| sums).collect(), by_col))
    }

    /// Copies `a`, if it is given, and then lets `scale` change each row before it is measured.
    fn measure<R: Default + Clone + Send>(
        engine: &Engine<T>,
        a: Option<ArrayView2<T>>,
        work: Target<T>,
        probes: &[Vec<T::Real>; PROBES],
        scale: impl Fn(usize, &mut [T]) -> R + Sync,
    ) -> Result<Sums<T, (RowSums<T>, R)>> {
        sweep(engine, a, work, T::Real::add, |first, mut work, by_row, by_col| {
            vectorized(
                #[inline(always)]
                || {
                    for ((i, row), sums) in (first..).zip(rows_mut(&mut work)).zip(by_row) {
                        let note = scale(i, row);
                        *sums = (RowSums::of(row, probes, T::times, &probes[0], by_col), note);
                    }
                },
            );
        })
    }

    pub(super) fn of_sums<'a>(
        scaling: Scaling,
        by_row: impl ExactSizeIterator<Item = &'a RowSums<T>> + Clone,
        by_col: &[T::Real],
    ) -> Self {
        let rows = || by_row.clone();
        Self {
            scaling,
            norm: worst(by_col.iter().map(|&sum| sum.into())),
            row_norm: worst(rows().map(|sums| sums.norm)),
            density: rows().map(|sums| sums.norm).sum::<f64>()
                / (by_row.len() as f64 * by_col.len() as f64),
            images: std::array::from_fn(|k| rows().map(|sums| sums.products[k]).collect()),
            sparsity: None,
        }
    }
}
