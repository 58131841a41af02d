//! The condition number, and the residual X·(Â·v) − v on fixed probe vectors v.

use std::ops::Add;

use matcore::internal::{Scaling, larger, probe, require_finite, size};
use matcore::{Error, Float, Zero};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Engine, rows, rows_mut, vectorized};

use super::equilibrate::{Scaler, copy_and_balance, sweep, symmetric};
use super::vectors::weights;
use crate::Method;

const PROBES: usize = 2;

/// Below this mean size of its entries, Â counts as sparse. From there on, errors relative to each
/// entry and errors relative to whole rows are much the same.
const SPARSE: f64 = 1.0 / 8.0;

/// What is noted of Â before a method overwrites it.
pub(crate) struct Baseline<T: Float> {
    pub scaling: Scaling,
    /// ‖Â‖₁.
    pub norm: f64,
    /// The larger of ‖Â‖₁ and ‖Â‖∞.
    pub larger_norm: f64,
    /// The mean of |Âᵢⱼ|.
    density: f64,
    probes: [Vec<T::Real>; PROBES],
    /// Â·v for each probe.
    pub images: [Vec<T>; PROBES],
}

/// What the probes say of X.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    /// ‖Â‖₁·‖X‖₁.
    pub condition: f64,
    /// The estimate of LAPACK's ratio.
    pub ratio: f64,
    /// The worst residual of a row, in units of ε·‖Â‖ times the 1-norm of that row of X.
    pub rowwise: f64,
    /// The largest 1-norm of a probe's residual.
    pub defect: f64,
}

/// For one row: the sum of its absolute values, and its products with the probes.
#[derive(Clone, Copy)]
struct RowSums<T>(f64, [T; PROBES]);

impl<T: Float> Default for RowSums<T> {
    fn default() -> Self {
        Self(0.0, [T::zero(); PROBES])
    }
}

impl<T: Float> RowSums<T> {
    /// Measures `row` in one loop, and adds its absolute values to `column_sums`.
    #[inline(always)]
    fn of<V: Copy>(
        row: &[T],
        [first, second]: &[Vec<V>; PROBES],
        times: impl Fn(T, V) -> T,
        column_sums: &mut [T::Real],
    ) -> Self {
        const LANES: usize = 8;
        let (mut sizes, mut u, mut v) =
            ([T::Real::zero(); LANES], [T::zero(); LANES], [T::zero(); LANES]);
        let chunks =
            (row.as_chunks::<LANES>().0.iter().zip(column_sums.as_chunks_mut::<LANES>().0))
                .zip(first.as_chunks::<LANES>().0.iter().zip(second.as_chunks::<LANES>().0));
        for ((&x, totals), (&first, &second)) in chunks {
            let mut next = *totals;
            for l in 0..LANES {
                next[l] = next[l] + size(x[l]);
                sizes[l] = sizes[l] + size(x[l]);
                u[l] = u[l] + times(x[l], first[l]);
                v[l] = v[l] + times(x[l], second[l]);
            }
            *totals = next;
        }
        let (sizes, u, v) = std::hint::black_box((sizes, u, v));
        let (mut total, mut u, mut v) = (sum_of(sizes), sum_of(u), sum_of(v));
        for j in row.len() / LANES * LANES..row.len() {
            column_sums[j] = column_sums[j] + size(row[j]);
            (total, u, v) =
                (total + size(row[j]), u + times(row[j], first[j]), v + times(row[j], second[j]));
        }
        Self(total.into(), [u, v])
    }
}

#[inline(always)]
fn sum_of<T: Float>(x: [T; 8]) -> T {
    ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
}

/// The largest value, or infinity if one is NaN.
pub(crate) fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |worst, x| if x.is_nan() { f64::INFINITY } else { larger(worst, x) })
}

impl<T: Float> Baseline<T> {
    /// Puts Â into `work`, from `a` or in place. Unless a `scaling` is given, it takes the one that suits `method`.
    pub(crate) fn load(
        engine: &Engine<T>,
        mut a: Option<ArrayView2<T>>,
        mut work: ArrayViewMut2<T>,
        method: Method,
        scaling: Option<Scaling>,
    ) -> Result<Self, Error> {
        let (n, source) = (work.nrows(), a);
        let scaling = match scaling {
            Some(scaling) => scaling,
            None if method == Method::Cholesky => {
                symmetric(a.as_ref().map_or(work.view(), |a| a.view()))
            }
            None => copy_and_balance(engine, a.take(), work.view_mut())?,
        };
        let scaler = Scaler::<T>::new(&scaling.rows, &scaling.cols);
        let probes: [Vec<T::Real>; PROBES] = std::array::from_fn(|which| probe(which, n));
        let (by_row, by_col) =
            sweep(engine, a, work.view_mut(), T::Real::add, |first, mut work, by_row, by_col| {
                vectorized(
                    #[inline(always)]
                    || {
                        for ((i, row), sums) in (first..).zip(rows_mut(&mut work)).zip(by_row) {
                            scaler.scale_row(i, row);
                            *sums = RowSums::of(row, &probes, T::times, by_col);
                        }
                    },
                );
            });
        let norm = worst(by_col.into_iter().map(Into::into));
        if !norm.is_finite() {
            require_finite("a", source.as_ref().map_or(work.view(), |a| a.view()))?;
        }
        let larger_norm = norm.max(worst(by_row.iter().map(|sums| sums.0)));
        let images = std::array::from_fn(|which| by_row.iter().map(|sums| sums.1[which]).collect());
        let density = by_row.iter().map(|sums| sums.0).sum::<f64>() / (n * n) as f64;
        Ok(Self { scaling, norm, larger_norm, density, probes, images })
    }

    /// Whether most entries of Â are zero or small.
    pub(crate) fn is_sparse(&self) -> bool {
        self.density < SPARSE
    }

    /// Measures `x`, which is only read.
    pub(crate) fn examine(&self, engine: &Engine<T>, x: ArrayViewMut2<T>) -> Evidence {
        let n = x.nrows();
        let (by_row, by_col) =
            sweep(engine, None, x, T::Real::add, |_, x, by_row: &mut [RowSums<T>], by_col| {
                vectorized(
                    #[inline(always)]
                    || {
                        for (row, sums) in rows(&x).zip(by_row) {
                            *sums = RowSums::of(row, &self.images, |x, y| x * y, by_col);
                        }
                    },
                );
            });
        let condition = self.norm * worst(by_col.into_iter().map(Into::into));
        let (mut defects, mut rowwise) = ([0.0; PROBES], 0.0);
        for (i, (&RowSums(_, images), yardstick)) in
            by_row.iter().zip(self.yardsticks(&by_row)).enumerate()
        {
            for ((image, probe), defect) in images.into_iter().zip(&self.probes).zip(&mut defects) {
                let error: f64 = size(image - T::one().times(probe[i])).into();
                *defect += error;
                rowwise = worst([rowwise, error / yardstick]);
            }
        }
        let defect = worst(defects);
        let ratio = worst([defect / (n as f64 * condition * T::ROUNDOFF)]);
        Evidence { condition, ratio, rowwise: rowwise / (self.larger_norm * T::ROUNDOFF), defect }
    }

    /// What the residual of each row of X is measured against: the row's norm. If Â is dense, a row
    /// below the mean gets the mean, unless undoing the scaling will magnify it. A sparse matrix may
    /// determine its small rows far better.
    fn yardsticks(&self, by_row: &[RowSums<T>]) -> Vec<f64> {
        let mut norms: Vec<f64> = by_row.iter().map(|sums| sums.0).collect();
        if !self.is_sparse() {
            let (c, n) = (weights(&self.scaling.cols), norms.len() as f64);
            let mean = norms.iter().sum::<f64>() / n;
            let unscaled_mean = norms.iter().zip(&c).map(|(norm, c)| norm * c).sum::<f64>() / n;
            norms
                .iter_mut()
                .zip(c)
                .for_each(|(norm, c)| *norm = norm.max(mean.min(unscaled_mean / c)));
        }
        norms
    }
}
