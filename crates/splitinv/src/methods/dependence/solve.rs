//! Solves with G, for a matrix M·G whose factors have full rank.
//!
//! They use Cholesky's factor of G·Gᴴ and one step of refinement. Unlike reflectors, that keeps each small entry of a result
//! accurate beside its own terms. Each solve is repeated with the copies of G that have random errors, and the
//! differences are added to the error of the result.

use factor::engine::tall::{self, conjugated, product};
use matcore::internal::{from_f64, largest, probe_entry, worst};
use matcore::{Error, Float, Result, Side};
use ndarray::{Array2, ArrayView2, Axis};
use strassen::engine::{Engine, Triangular, Update, zeros};

use super::Dependence;
use crate::check::least_squares::Estimate;
use crate::check::limits::ERROR_LIMIT;
use crate::check::limits::least_squares::SAMPLES;
use crate::check::probe_columns;

pub(crate) struct NormalEquations<'a, T: Float> {
    engine: &'a Engine<T>,
    /// G, and then any copies of it with errors.
    samples: &'a [Array2<T>],
    /// Cholesky's factor and its conjugate. Without one, the step of refinement shows that a result is worthless.
    factor: Option<[Array2<T>; 2]>,
}

/// The largest entry in column `k` of `change`, over that of `x`.
fn relative<T: Float>(change: &Array2<T>, x: &Array2<T>, k: usize) -> f64 {
    match largest(change.column(k)) {
        0.0 => 0.0,
        change => worst([change / largest(x.column(k))]),
    }
}

impl<'a, T: Float> NormalEquations<'a, T> {
    pub(crate) fn new(engine: &'a Engine<T>, samples: &'a [Array2<T>]) -> Result<Self> {
        let factor = tall::cholesky(engine, tall::gram(engine, samples[0].t())?);
        let both = |bar: Array2<T>| conjugated(engine, bar.view()).map(|r| [r, bar]);
        Ok(Self { engine, samples, factor: factor.map(both).transpose()? })
    }

    /// The least-squares solutions Z of Gᴴ·Z = B, side by side for G and for each copy. [`Estimate::first_of_samples`] takes
    /// what is made of them.
    pub(crate) fn fit(&self, b: ArrayView2<T>) -> Result<Array2<T>> {
        let mut z = zeros(self.samples[0].nrows(), (SAMPLES + 1) * b.ncols())?;
        for (index, mut part) in z.axis_chunks_iter_mut(Axis(1), b.ncols()).enumerate() {
            let g = self.samples[index % self.samples.len()].view();
            let solve = |r: Array2<T>| Ok(self.divided(product(self.engine, g, r.view())?));
            let [fitted, step] = self.refined(conjugated(self.engine, g)?.t(), b, &solve)?;
            // The copies also get the errors of this solve: its last step, and its rounding.
            for ((i, k), z) in part.indexed_iter_mut() {
                let error = step[[i, k]] + fitted[[i, k]] * from_f64(4.0 * T::ROUNDOFF);
                *z = fitted[[i, k]]
                    + error * from_f64(f64::from(index > 0) * probe_entry(SAMPLES * i + index));
            }
        }
        if self.engine.is_finite(z.view()) {
            Ok(z)
        } else {
            Err(Error::ill_conditioned::<T>(f64::INFINITY))
        }
    }

    /// G⁺·Y, for a solution or a pseudo-inverse Y. Where that has no correct digit and would spoil the fit, the result uses only the
    /// columns of the `basis` instead, if there is one.
    pub(crate) fn shortest(
        &self,
        y: Estimate<T>,
        is_inverse: bool,
        basis: Option<&Dependence<T>>,
    ) -> Result<Estimate<T>> {
        let (engine, Estimate { x: y, errors: of_y, ratio }) = (self.engine, y);
        // The errors of a pseudo-inverse are those of its products with probes.
        let probes = is_inverse.then(|| probe_columns::<T>(&vec![1.0; y.ncols()], SAMPLES));
        let probed = probes.map(|probes| product(engine, y.view(), probes?.view())).transpose()?;
        let (v, mut errors, place) =
            (probed.as_ref().unwrap_or(&y), of_y.clone(), |k: usize| k % of_y.len());
        let [mut x, step] = self.solve(0, v.view())?;
        let sizes: Vec<f64> = v.columns().into_iter().map(largest).collect();
        for index in 1..=SAMPLES {
            let mut changed = engine.to_owned(v.view())?;
            for ((i, k), v) in changed.indexed_iter_mut() {
                *v = *v
                    + from_f64(
                        of_y[place(k)].min(1.0) * sizes[k] * probe_entry(SAMPLES * i + index),
                    );
            }
            let change = self.solve(index, changed.view()).map(|[other, _]| other - &x)?;
            (0..x.ncols()).for_each(|k| errors[place(k)] += relative(&change, &x, k));
        }
        (0..x.ncols()).for_each(|k| errors[place(k)] += relative(&step, &x, k));

        let is_spoiled = |basis: &&Dependence<T>| {
            (0..x.ncols()).any(|k| {
                errors[place(k)] > ERROR_LIMIT && basis.spoils_fit(v.column(k), x.column(k))
            })
        };
        if let Some(Dependence { basis, .. }) = basis.filter(is_spoiled) {
            x = zeros(x.nrows(), y.ncols())?;
            basis.iter().zip(y.rows()).for_each(|(&j, y)| x.row_mut(j).assign(&y));
            errors.fill(f64::INFINITY);
        } else if is_inverse {
            x = product(
                engine,
                self.solve(0, tall::identity(y.nrows())?.view())?[0].view(),
                y.view(),
            )?;
        }
        Ok(Estimate { x, errors, ratio })
    }

    /// G⁺·V for the copy `index`, and its last step.
    fn solve(&self, index: usize, v: ArrayView2<T>) -> Result<[Array2<T>; 2]> {
        let g = self.samples[index % self.samples.len()].view();
        let bar = conjugated(self.engine, g)?;
        self.refined(g, v, &|r| product(self.engine, bar.t(), self.divided(r).view()))
    }

    fn refined(
        &self,
        matrix: ArrayView2<T>,
        v: ArrayView2<T>,
        solve: &dyn Fn(Array2<T>) -> Result<Array2<T>>,
    ) -> Result<[Array2<T>; 2]> {
        let (x, mut r) = (solve(self.engine.to_owned(v)?)?, self.engine.to_owned(v)?);
        self.engine.product(r.view_mut(), Update::Subtract, matrix, x.view());
        solve(r).map(|step| [x + &step, step])
    }

    /// (G·Gᴴ)⁻¹·V.
    fn divided(&self, mut v: Array2<T>) -> Array2<T> {
        if let Some([r, bar]) = &self.factor {
            self.engine.solve(Side::Left, Triangular::lower(bar.t()), v.view_mut());
            self.engine.solve(Side::Left, Triangular::upper(r.view()), v.view_mut());
        }
        v
    }
}

impl<T: Float> Estimate<T> {
    /// Of the solutions for [`NormalEquations::fit`], those for G itself. Their distances from the others are added to their errors.
    pub(crate) fn first_of_samples(mut self, engine: &Engine<T>) -> Result<Self> {
        let count = self.errors.len() / (SAMPLES + 1);
        let x = engine.to_owned(self.x.view().split_at(Axis(1), count).0)?;
        self.errors.truncate(count);
        for other in self.x.axis_chunks_iter(Axis(1), count).skip(1) {
            let change = engine.to_owned(other)? - &x;
            (0..count).for_each(|k| self.errors[k] += relative(&change, &x, k));
        }
        Ok(Self { x, ..self })
    }
}
