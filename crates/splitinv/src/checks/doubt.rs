//! Closer looks at a matrix whose condition number leaves room for doubt. Each costs O(n²).

use matcore::internal::{Scaling, exponent, probe};
use matcore::{Error, Float, Real};
use ndarray::ArrayView2;
use strassen::engine::Engine;

use super::equilibrate::Scaled;
use super::probe::worst;
use super::vectors::{absolute_times, largest, weights};

/// From this product of ε and the condition number, an exactly singular matrix is conceivable.
pub(crate) const DOUBT: f64 = 1.0 / 1024.0;

/// A linear map, given by what it does to a vector.
pub(crate) type Operator<'a, T> = &'a dyn Fn(&[T]) -> Result<Vec<T>, Error>;

impl<T: Float> Scaled<'_, T> {
    /// Whether Â has a null vector, as far as `apply_inverse` can tell.
    ///
    /// If Â·z = 0, then (I − X·Â)·z = z whatever X is, and the computed X maps nearly every vector
    /// onto z. So this follows that direction, and asks whether I − X·Â fails to shrink it.
    pub(crate) fn looks_singular(
        &self,
        engine: &Engine<T>,
        apply_inverse: Operator<T>,
    ) -> Result<bool, Error> {
        let mut z = apply_inverse(&probe(0, self.a.nrows()))?;
        for _ in 0..3 {
            let scale = T::Real::from_f64(1.0 / largest(&z));
            z.iter_mut().for_each(|x| *x = x.times(scale));
            let back = apply_inverse(&self.times(engine, &z))?;
            z.iter_mut().zip(back).for_each(|(z, back)| *z = *z - back);
            if largest(&z) < 1.0 / 16.0 {
                return Ok(false);
            }
        }
        Ok(largest(&z) >= 0.5)
    }

    /// How much a relative change of ε in each entry can change the inverse of A itself, in units of
    /// ε: ‖|A⁻¹|·|A|·|A⁻¹|‖∞ / ‖A⁻¹‖∞. Undoing a wide scaling can magnify an error that is small in X.
    pub(crate) fn unscaled_sensitivity(&self, engine: &Engine<T>, x: ArrayView2<T>) -> f64 {
        let (r, c) = (weights(&self.scaling.rows), weights(&self.scaling.cols));
        let once = absolute_times(engine, x, &r);
        let thrice = absolute_times(engine, x, &self.absolute_times(engine, &once));
        let norm = |v: Vec<f64>| worst(v.into_iter().zip(&c).map(|(x, c)| x * c));
        // Zero over zero means that the weights underflowed, which shows nothing.
        (norm(thrice) / norm(once)).max(0.0)
    }

    /// A scaling under which the matrix is clearly not singular, if a few steps towards Bauer's
    /// optimal one find it. That is given by the Perron vector w of |X|·|Â|: with the columns scaled
    /// by w and the rows by 1/(|Â|·w), the condition number is the largest ratio of |X|·|Â|·w to w.
    pub(crate) fn better_scaling(&self, engine: &Engine<T>, x: ArrayView2<T>) -> Option<Scaling> {
        let mut w = vec![1.0; x.nrows()];
        for _ in 0..6 {
            let sums = self.absolute_times(engine, &w);
            let next = absolute_times(engine, x, &sums);
            if worst(next.iter().zip(&w).map(|(next, w)| next / w)) * T::ROUNDOFF < DOUBT {
                let shifted = |old: &[i32], by: &[f64], sign: i32| -> Option<Vec<i32>> {
                    old.iter().zip(by).map(|(old, &by)| Some(old + sign * exponent(by)?)).collect()
                };
                return Some(Scaling {
                    rows: shifted(&self.scaling.rows, &sums, -1)?,
                    cols: shifted(&self.scaling.cols, &w, 1)?,
                });
            }
            let top = worst(next.iter().copied());
            w = next.into_iter().map(|x| x / top).collect();
        }
        None
    }
}
