//! The rank, the row space and the null space of a triangular matrix, by a complete orthogonal decomposition. It serves the
//! purpose of `gelsy`, but takes a QR factorization of the adjoint where that calls `tzrzf`.
//!
//! N starts as the matrix. Each stage is a QR factorization Nᴴ·P = Q·R, and the next N is R without its negligible rows.
//!
//! | stage | what it does | it is the last if |
//! |---|---|---|
//! | none | | the rank is clearly full |
//! | pivoted QR | discards the trailing block of rounding errors | |
//! | unpivoted QR | restores triangular form | N is clearly nonsingular, with σ_min far above that block |
//! | one-sided Jacobi | finds the singular values, and discards those within the tolerance | always |
//!
//! Pivoted QR alone can miss a small singular value, as in Kahan's matrix. The estimate of σ_min does
//! not.

use std::ops::Range;

use matcore::internal::{probe, worst};
use matcore::{Float, Real, Result};
use ndarray::{Array2, ArrayView2, Axis, aview_mut1};
use strassen::engine::{Blocks, Engine, Padded, Triangular, rows_mut, zeros};

use super::householder::Reflectors;
use super::{Orientation, add_product, conjugate, jacobi, norm2, tall};

/// The factor by which the estimate of the smallest singular value must exceed the rank tolerance.
const TOLERANCE_MARGIN: f64 = 4.0;

/// The factor by which σ_min must exceed the discarded block's norm, which perturbs the result.
const NOISE_MARGIN: f64 = 64.0;

/// The rank tolerance that discards only rounding errors, for a matrix with this many rows. It is NumPy's
/// default up to 1024 rows, and then grows as √rows, like the error of a long sum.
pub fn default_rank_tolerance<T: Float>(rows: usize) -> f64 {
    2.0 * T::ROUNDOFF * (rows as f64).min(32.0 * (rows as f64).sqrt())
}

/// The singular values that decide the rank. They are estimates unless the Jacobi stage ran.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spectrum {
    pub largest: f64,
    /// The smallest singular value that was kept.
    pub least: f64,
    /// The largest singular value that was computed and discarded, or 0.
    pub next: f64,
    /// The norm of the trailing block that pivoted QR discarded.
    pub noise: f64,
}

impl Spectrum {
    /// The largest singular value over the least that was kept.
    pub fn condition(self) -> f64 {
        worst([self.largest / self.least])
    }

    /// What was dropped, or lost to errors of this relative size, over the least singular value that was kept.
    pub fn blur(self, rounding: f64) -> f64 {
        worst([(rounding * self.largest + self.next + self.noise) / self.least])
    }
}

/// The decomposition of a matrix with its small singular values set to zero.
pub struct Cod<T> {
    /// Q of each stage that turns the row space, with its order.
    rotations: Vec<(usize, Reflectors<T>)>,
    /// N, while it is square.
    rows: Array2<T>,
    pub rank: usize,
    pub spectrum: Spectrum,
}

impl<T: Float> Cod<T> {
    /// Decomposes an upper triangular `r` with contiguous rows, whose largest entry is about 1 or is 0. Singular values of at
    /// most `tolerance` times the largest count as zero, and the tolerance is below 1. Those up to `rounding` times the
    /// largest are rounding errors, and need not be computed.
    pub fn new(engine: &Engine<T>, r: Array2<T>, tolerance: f64, rounding: f64) -> Result<Self> {
        let (n, largest) = (r.nrows(), norm(r.view()));
        let spectrum = Spectrum { largest, ..Spectrum::default() };
        let rank = if largest == 0.0 { 0 } else { n };
        let mut f = Self { rotations: Vec::new(), rows: r, rank, spectrum };
        let leading =
            |threshold| f.rows.diag().iter().take_while(|x| x.modulus() > threshold).count();
        let noise = tolerance.min(rounding) * largest;
        // Pivoting starts at the first small diagonal entry of R.
        let fixed = leading((T::ROUNDOFF.sqrt() * largest).max(NOISE_MARGIN * noise));
        if rank == 0 || leading(tolerance * largest) == n && f.rank_is_certain(engine, tolerance) {
            return Ok(f);
        }
        let square = std::mem::replace(&mut f.rows, Array2::zeros((0, 0)));
        f.discard_by_pivoting(engine, square.view(), fixed, noise)?;
        if f.rank_is_certain(engine, tolerance) {
            return Ok(f);
        }
        if f.spectrum.noise * NOISE_MARGIN > f.spectrum.least {
            f.discard_by_pivoting(engine, square.view(), 0, tolerance.min(T::ROUNDOFF) * largest)?;
        }
        f.discard_singular_values(engine, tolerance).map(|()| f)
    }

    /// Some of the n orthonormal vectors of which the first `rank` span the range of the adjoint, and the others the null space.
    /// Each is a row. The rank is neither 0 nor n.
    pub fn vectors(&self, engine: &Engine<T>, which: Range<usize>) -> Result<Array2<T>> {
        let mut vectors = zeros(which.len(), self.rotations[0].0)?;
        which.enumerate().for_each(|(i, j)| vectors[[i, j]] = T::one());
        for (order, q) in self.rotations.iter().rev() {
            q.apply(engine, vectors.view_mut().cut_cols(*order).0.reversed_axes())?;
        }
        Ok(vectors)
    }

    fn triangle(&self) -> Triangular<'_, T> {
        Triangular::upper(self.rows.view())
    }

    /// Estimates the smallest singular value of the triangular N, and returns whether that settles the
    /// rank.
    fn rank_is_certain(&mut self, engine: &Engine<T>, tolerance: f64) -> bool {
        let triangle = self.triangle();
        let inverse_norm = power_method(triangle.order(), |trans, mut v| {
            let t = if trans == Orientation::Plain { triangle } else { triangle.transposed() };
            engine.solve(matcore::Side::Left, t, aview_mut1(&mut v).insert_axis(Axis(1)));
            v
        });
        let is_nonsingular = triangle.require_invertible().is_ok() && inverse_norm.is_finite();
        self.spectrum.least = if is_nonsingular { 1.0 / inverse_norm } else { 0.0 };
        let Spectrum { largest, least, noise, .. } = self.spectrum;
        least > (TOLERANCE_MARGIN * tolerance * largest).max(NOISE_MARGIN * noise)
    }

    /// The first two stages: QR of the adjoint of `square`, pivoted after its `fixed` columns and truncated at
    /// `threshold`, and the unpivoted QR that restores a triangular N.
    fn discard_by_pivoting(
        &mut self,
        engine: &Engine<T>,
        square: ArrayView2<T>,
        fixed: usize,
        threshold: f64,
    ) -> Result {
        let mut columns = conjugated(engine, square)?;
        let (q, swaps) = Reflectors::pivoted(engine, columns.view_mut(), fixed, threshold)?;
        let kept = swaps.len();
        (self.rank, self.rotations) = (kept, vec![(square.nrows(), q)]);
        self.spectrum.noise = norm(columns.view().quarters(kept, kept)[3]);
        let mut columns = conjugated(engine, columns.view().cut_cols(kept).0.t())?;
        rows_mut(&mut columns.view_mut()).enumerate().for_each(|(i, row)| row[..i].fill(T::zero()));
        tall::triangularize(engine, columns.view_mut(), kept)?;
        self.rows = engine.to_owned(columns.view().cut_cols(kept).0.t())?;
        Ok(())
    }

    /// The last stage, whose Q starts with the left singular vectors of Nᴴ that are to be kept.
    fn discard_singular_values(&mut self, engine: &Engine<T>, tolerance: f64) -> Result {
        let (n, mut vectors) = (self.rank, conjugated(engine, self.rows.view())?);
        let threshold = T::ROUNDOFF * self.spectrum.largest / (n as f64).sqrt();
        let values = jacobi::orthogonalize(vectors.view_mut(), threshold)?;
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&i, &j| values[j].total_cmp(&values[i]));
        let value = |index: usize| order.get(index).map_or(0.0, |&i| values[i]);
        let kept = 1 + (1..n).take_while(|&index| value(index) > tolerance * value(0)).count();
        let (largest, least, next) = (value(0), value(kept - 1), value(kept));
        self.spectrum = Spectrum { largest, least, next, ..self.spectrum };

        let mut basis = Padded::zeros(kept, n)?;
        for (mut to, &i) in basis.view_mut().outer_iter_mut().zip(&order) {
            to.assign(&vectors.view().row(i));
        }
        let mut q = Reflectors::identity();
        q.advance(engine, basis.view_mut().reversed_axes(), 0..kept)?;
        self.rotations.push((n, q));
        self.rank = kept;
        Ok(())
    }
}

/// The conjugate of N, whose rows are the columns of Nᴴ.
fn conjugated<T: Float>(engine: &Engine<T>, n: ArrayView2<T>) -> Result<Padded<T>> {
    let mut columns = engine.to_padded(n)?;
    conjugate(engine, columns.view_mut());
    Ok(columns)
}

/// An estimate of the 2-norm of a square matrix with contiguous rows.
fn norm<T: Float>(a: ArrayView2<T>) -> f64 {
    scaled_norm(a, &[])
}

/// The same for a matrix with contiguous rows or columns, once each column is multiplied by its factor.
pub fn scaled_norm<T: Float>(a: ArrayView2<T>, factors: &[f64]) -> f64 {
    let scale = |v: &mut [T]| {
        v.iter_mut().zip(factors).for_each(|(x, &factor)| *x = x.times(T::Real::from_f64(factor)));
    };
    power_method(a.nrows(), |trans, mut v| {
        let mut image = vec![T::zero(); v.len()];
        if trans == Orientation::Plain {
            scale(&mut v);
        }
        add_product(&mut image, trans.view(a), &v);
        if trans == Orientation::Transposed {
            scale(&mut image);
        }
        image
    })
}

/// A lower bound on ‖A‖₂ for a square A, from products with A and Aᵀ. It is too low by a factor of 3 only
/// if the start vector has less than 2·10⁻⁵ of its norm along the leading singular vector.
fn power_method<T: Float>(n: usize, times: impl Fn(Orientation, Vec<T>) -> Vec<T>) -> f64 {
    let (mut v, mut trans) = (probe::<T>(0, n), Orientation::Plain);
    let mut norm = norm2(&v).modulus();
    for _ in 0..10 {
        if norm == 0.0 {
            break;
        }
        let scale = T::Real::from_f64(norm);
        v.iter_mut().for_each(|x| *x = T::from_parts(x.real() / scale, -x.imag() / scale));
        v = times(trans, v);
        if !v.iter().all(|x| x.finite()) {
            return f64::INFINITY;
        }
        (norm, trans) = (norm2(&v).modulus(), trans.opposite());
    }
    norm
}
