//! The complete orthogonal decomposition of a square or tall matrix of any rank. It serves the purpose of
//! `gelsy`, but takes a QR factorization of the adjoint where that calls `tzrzf`.
//!
//! Each stage is a QR factorization M·P = Q·N, where N is R without its negligible rows. The next stage
//! factors Nᴴ, until N is a nonsingular triangular matrix.
//!
//! | stage | what it does | it is the last if |
//! |---|---|---|
//! | unpivoted QR | reduces A to a square matrix, at the speed of `gemm` | the rank is clearly full |
//! | pivoted QR | discards the trailing block of rounding errors | |
//! | unpivoted QR | restores triangular form | N is clearly nonsingular, with σ_min far above that block |
//! | one-sided Jacobi | finds the singular values, and discards those within the tolerance | |
//! | unpivoted QR | restores triangular form | always |
//!
//! Pivoted QR alone can miss a small singular value, as in Kahan's matrix. The estimate of σ_min does
//! not.

use matcore::internal::probe;
use matcore::{Float, Real, Result};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, aview_mut1};
use strassen::engine::{Blocks, Engine, Padded, Triangular, rows_mut};

use super::householder::Reflectors;
use super::swaps::{pairs, swap_rows};
use super::{
    Orientation, Solver, add_product, add_squared_norms, conjugate, jacobi, norm2, solve_adjoint,
};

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

/// The factors of a matrix with its small singular values set to zero.
pub struct Cod<T> {
    stages: Vec<Stage<T>>,
    /// N of the last stage.
    rows: Array2<T>,
    pub spectrum: Spectrum,
}

struct Stage<T> {
    /// The shape of M.
    dim: (usize, usize),
    q: Reflectors<T>,
    swaps: Vec<usize>,
    /// The number of rows of N.
    kept: usize,
}

impl<T: Float> Cod<T> {
    /// Factors `a`, whose largest entry is about 1. Singular values of at most `tolerance` times the
    /// largest count as zero, and the tolerance is below 1.
    pub fn new(engine: &Engine<T>, a: ArrayView2<T>, tolerance: f64) -> Result<Self> {
        let mut f =
            Self { stages: Vec::new(), rows: Array2::zeros((0, 0)), spectrum: Spectrum::default() };
        f.push_unpivoted(engine, engine.to_padded(a.t())?)?;
        let largest = norm(f.rows.view());
        f.spectrum.largest = largest;
        let leading =
            |threshold| f.rows.diag().iter().take_while(|x| x.modulus() > threshold).count();
        let noise = tolerance.min(default_rank_tolerance::<T>(a.nrows())) * largest;
        // Pivoting starts at the first small diagonal entry of R.
        let fixed = leading((T::ROUNDOFF.sqrt() * largest).max(NOISE_MARGIN * noise));
        if leading(tolerance * largest) == a.ncols() && f.rank_is_certain(engine, tolerance) {
            return Ok(f);
        }
        let square = std::mem::replace(&mut f.rows, Array2::zeros((0, 0)));
        f.push_pivoted(engine, square.view(), fixed, noise)?;
        if f.rank_is_certain(engine, tolerance) {
            return Ok(f);
        }
        if f.spectrum.noise * NOISE_MARGIN > f.spectrum.least {
            f.stages.truncate(1);
            f.push_pivoted(engine, square.view(), 0, tolerance.min(T::ROUNDOFF) * largest)?;
        }
        f.push_singular_vectors(engine, tolerance)?;
        f.push_unpivoted(engine, conjugated(engine, f.rows.view())?)?;
        Ok(f)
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

    /// Records a stage. `columns` holds its R, transposed.
    fn push(&mut self, engine: &Engine<T>, columns: ArrayView2<T>, stage: Stage<T>) -> Result {
        self.rows = engine.to_owned(columns.cut_cols(stage.kept).0.t())?;
        rows_mut(&mut self.rows).enumerate().for_each(|(i, row)| row[..i].fill(T::zero()));
        self.stages.push(stage);
        Ok(())
    }

    fn push_unpivoted(&mut self, engine: &Engine<T>, mut columns: Padded<T>) -> Result {
        let (dim, mut q) = (columns.view().t().dim(), Reflectors::identity());
        q.advance(engine, columns.view_mut().reversed_axes(), 0..dim.1)?;
        self.push(engine, columns.view(), Stage { dim, q, swaps: Vec::new(), kept: dim.1 })
    }

    /// Adds two stages: QR of the adjoint of `square`, pivoted after its `fixed` columns and truncated at
    /// `threshold`, and the unpivoted QR that restores a triangular N.
    fn push_pivoted(
        &mut self,
        engine: &Engine<T>,
        square: ArrayView2<T>,
        fixed: usize,
        threshold: f64,
    ) -> Result {
        let mut columns = conjugated(engine, square)?;
        let (q, swaps) = Reflectors::pivoted(engine, columns.view_mut(), fixed, threshold)?;
        let kept = swaps.len();
        self.spectrum.noise = norm(columns.view().quarters(kept, kept)[3]);
        self.push(engine, columns.view(), Stage { dim: square.dim(), q, swaps, kept })?;
        self.push_unpivoted(engine, conjugated(engine, self.rows.view())?)
    }

    /// Adds a stage whose Q starts with the left singular vectors of Nᴴ that are to be kept.
    fn push_singular_vectors(&mut self, engine: &Engine<T>, tolerance: f64) -> Result {
        let (n, mut vectors) = (self.rank(), conjugated(engine, self.rows.view())?);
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
        vectors = conjugated(engine, self.rows.view())?;
        q.apply_adjoint(engine, vectors.view_mut().reversed_axes())?;
        self.rows = engine.to_owned(vectors.view().cut_cols(kept).0.t())?;
        self.stages.push(Stage { dim: (n, n), q, swaps: Vec::new(), kept });
        Ok(())
    }

    /// B ← M⁺·B for M of stage `index`. Adds each column's squared residual norm to `residual_squares`.
    fn apply_pinv(
        &self,
        engine: &Engine<T>,
        index: usize,
        mut b: ArrayViewMut2<T>,
        residual_squares: &mut [f64],
    ) -> Result {
        let Some(Stage { dim, q, swaps, kept }) = self.stages.get(index) else {
            let b = b.cut_rows(self.rank()).0;
            return solve_adjoint(engine, &self.triangle(), Orientation::Plain, b);
        };
        // M⁺ = P·N⁺·Qᴴ
        q.apply_adjoint(engine, b.view_mut().cut_rows(dim.0).0)?;
        add_squared_norms(residual_squares, b.view().cut_rows(dim.0).0.cut_rows(*kept).1);
        self.apply_pinv_adjoint(engine, index + 1, b.view_mut(), residual_squares)?;
        swap_rows(engine, b, pairs(swaps).rev());
        Ok(())
    }

    /// B ← (Mᴴ)⁺·B for M of stage `index`, whose adjoint is N of the previous stage.
    fn apply_pinv_adjoint(
        &self,
        engine: &Engine<T>,
        index: usize,
        mut b: ArrayViewMut2<T>,
        residual_squares: &mut [f64],
    ) -> Result {
        let Some(Stage { dim, q, swaps, kept }) = self.stages.get(index) else {
            let b = b.cut_rows(self.rank()).0;
            return self.triangle().solve_in_place(engine, Orientation::Plain, b);
        };
        swap_rows(engine, b.view_mut(), pairs(swaps));
        self.apply_pinv(engine, index + 1, b.view_mut(), residual_squares)?;
        let mut b = b.cut_rows(dim.0).0;
        b.view_mut().cut_rows(*kept).1.fill(T::zero());
        q.apply(engine, b)
    }
}

impl<T: Float> Solver<T> for Cod<T> {
    fn dim(&self) -> (usize, usize) {
        self.stages[0].dim
    }

    fn rank(&self) -> usize {
        self.rows.nrows()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        self.solve_with_residuals(engine, trans, b).map(drop)
    }

    fn solve_with_residuals(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result<Vec<f64>> {
        let mut residual_squares = vec![0.0; b.ncols()];
        if trans == Orientation::Plain {
            self.apply_pinv(engine, 0, b, &mut residual_squares)?;
        } else {
            conjugate(engine, b.view_mut());
            self.apply_pinv_adjoint(engine, 0, b.view_mut(), &mut residual_squares)?;
            conjugate(engine, b);
        }
        Ok(residual_squares)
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
    power_method(a.nrows(), |trans, v| {
        let mut image = vec![T::zero(); v.len()];
        add_product(&mut image, trans.view(a), &v);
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
