//! What is noted of Â before a method overwrites it: its norms, and its products with fixed probe vectors.

use std::ops::Add;

use matcore::internal::{Scaling, probe, require_finite};
use matcore::{Error, Float};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, rows_mut, vectorized};

use super::limits::SPARSE;
use super::row_sums::{PROBES, RowSums};
use super::worst;
use crate::Method;
use crate::scale::equilibrate::{copy_and_balance, symmetric};
use crate::scale::{Scaler, sweep};

#[derive(Clone, Debug)]
pub(crate) struct Baseline<T> {
    pub scaling: Scaling,
    /// ‖Â‖₁.
    pub(super) norm: f64,
    /// ‖Â‖∞.
    pub(super) row_norm: f64,
    /// The mean of |Âᵢⱼ|.
    density: f64,
    /// Â·v for each probe.
    pub(super) images: [Vec<T>; PROBES],
}

pub(super) fn probes<T: Float>(n: usize) -> [Vec<T::Real>; PROBES] {
    std::array::from_fn(|which| probe(which, n))
}

impl<T> Baseline<T> {
    /// For a matrix of order `n` that is neither scaled nor judged.
    pub(crate) fn blank(n: usize) -> Self {
        let scaling = Scaling { rows: vec![0; n], cols: vec![0; n] };
        Self { scaling, norm: 0.0, row_norm: 0.0, density: 0.0, images: Default::default() }
    }

    pub(super) fn larger_norm(&self) -> f64 {
        self.norm.max(self.row_norm)
    }

    /// Whether most entries of Â are zero or small.
    pub(super) fn is_sparse(&self) -> bool {
        self.density < SPARSE
    }
}

impl<T: Float> Baseline<T> {
    /// Writes Â to `work`, from `a` or in place, and measures it. Unless a `scaling` is given, it
    /// takes the one that suits `method`.
    pub(crate) fn scale_into(
        engine: &Engine<T>,
        mut a: Option<ArrayView2<T>>,
        mut work: ArrayViewMut2<T>,
        method: Method,
        scaling: Option<Scaling>,
    ) -> Result<Self, Error> {
        let source = a;
        let scaling = match scaling {
            Some(scaling) => scaling,
            None if method == Method::Cholesky => {
                symmetric(a.as_ref().map_or(work.view(), |a| a.view()))
            }
            None => copy_and_balance(engine, a.take(), work.view_mut())?,
        };
        let (scaler, probes) =
            (Scaler::<T>::new(&scaling.rows, &scaling.cols), probes::<T>(work.ncols()));
        let (by_row, by_col) =
            sweep(engine, a, work.view_mut(), T::Real::add, |first, mut work, by_row, by_col| {
                vectorized(
                    #[inline(always)]
                    || {
                        for ((i, row), sums) in (first..).zip(rows_mut(&mut work)).zip(by_row) {
                            scaler.scale_row(i, row);
                            *sums = RowSums::of(row, &probes, T::times, &probes[0], by_col);
                        }
                    },
                );
            })?;
        let norm = worst(by_col.into_iter().map(Into::into));
        if !norm.is_finite() {
            require_finite("a", source.as_ref().map_or(work.view(), |a| a.view()))?;
        }
        let row_norm = worst(by_row.iter().map(|sums| sums.norm));
        let images = std::array::from_fn(|k| by_row.iter().map(|sums| sums.products[k]).collect());
        let density = by_row.iter().map(|sums| sums.norm).sum::<f64>() / work.len() as f64;
        Ok(Self { scaling, norm, row_norm, density, images })
    }
}
