//! Closer looks at a matrix whose condition number leaves room for doubt. Each costs O(n²).

use matcore::internal::{Scaling, exponent, probe, reduce, size};
use matcore::{Error, Float, Real, Zero};
use ndarray::ArrayView2;
use strassen::engine::{Engine, rows, vectorized};

use super::equilibrate::Scaled;
use super::probe::worst;

/// From this product of ε and the condition number, an exactly singular matrix is conceivable.
pub(crate) const DOUBT: f64 = 1.0 / 1024.0;

/// A sum and its rounding error.
#[derive(Clone, Copy)]
struct Compensated<R>(R, R);

impl<R: Real> Compensated<R> {
    /// Adds a·b, and keeps the errors of both the product and the sum.
    #[inline(always)]
    fn add_product(self, a: R, b: R) -> Self {
        let product = a * b;
        let sum = self.0 + product;
        let moved = sum - self.0;
        Self(sum, self.1 + (a.fused(b, -product) + ((self.0 - (sum - moved)) + (product - moved))))
    }
}

/// Σ aⱼ·bⱼ, as if in twice the precision (Ogita, Rump and Oishi's Dot2).
#[inline(always)]
fn accurate_dot<R: Real>(a: &[R], b: &[R]) -> R {
    const LANES: usize = 16;
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let (mut sums, mut errors) = ([R::zero(); LANES], [R::zero(); LANES]);
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for l in 0..LANES {
            Compensated(sums[l], errors[l]) =
                Compensated(sums[l], errors[l]).add_product(a[l], b[l]);
        }
    }
    let (sums, errors) = std::hint::black_box((sums, errors));
    let mut total = Compensated(R::zero(), errors.into_iter().fold(R::zero(), |a, b| a + b));
    for sum in sums {
        total = total.add_product(sum, R::one());
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total = total.add_product(a, b);
    }
    total.0 + total.1
}

/// The largest modulus in a vector.
pub(crate) fn largest<T: Float>(v: &[T]) -> f64 {
    worst(v.iter().map(|x| x.modulus()))
}

impl<T: Float> Scaled<'_, T> {
    /// Â·v, with no error to speak of but the final rounding.
    pub(crate) fn times(&self, engine: &Engine<T>, v: &[T]) -> Vec<T> {
        use matcore::internal::parts;
        // Each part of a complex dot product is a real one, with v̄ or with i·v̄.
        let for_real: Vec<T> = v.iter().map(|x| x.conjugate()).collect();
        let for_imag: Vec<T> = v.iter().map(|x| T::from_parts(x.imag(), x.real())).collect();
        let sums = self.map_rows(engine, |row| {
            vectorized(
                #[inline(always)]
                || {
                    let imag = if T::IS_COMPLEX {
                        accurate_dot(parts(row), parts(&for_imag))
                    } else {
                        T::Real::zero()
                    };
                    Some(T::from_parts(accurate_dot(parts(row), parts(&for_real)), imag))
                },
            )
        });
        sums.into_iter().flatten().collect()
    }

    /// Whether Â has a null vector, as far as `apply_inverse` can tell.
    ///
    /// If Â·z = 0, then (I − X·Â)·z = z whatever X is, and the computed X maps nearly every vector
    /// onto z. So this follows that direction, and asks whether I − X·Â fails to shrink it.
    pub(crate) fn looks_singular(
        &self,
        engine: &Engine<T>,
        apply_inverse: &dyn Fn(&[T]) -> Result<Vec<T>, Error>,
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

    /// |Â|·w.
    fn absolute_times(&self, engine: &Engine<T>, w: &[f64]) -> Vec<f64> {
        self.map_rows(engine, |row| absolute_dot(row, w))
    }

    /// How much a relative change of ε in each entry can change the inverse of A itself, in units of
    /// ε: ‖|A⁻¹|·|A|·|A⁻¹|‖∞ / ‖A⁻¹‖∞. Undoing a wide scaling can magnify an error that is small in X.
    pub(crate) fn unscaled_sensitivity(&self, engine: &Engine<T>, x: ArrayView2<T>) -> f64 {
        let weights = |exponents: &[i32]| -> Vec<f64> {
            let top = exponents.iter().copied().max().unwrap_or(0);
            exponents.iter().map(|&e| f64::from(e - top).exp2()).collect()
        };
        let (r, c) = (weights(&self.scaling.rows), weights(&self.scaling.cols));
        let once = absolute_times(x, &r);
        let thrice = absolute_times(x, &self.absolute_times(engine, &once));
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
            let next = absolute_times(x, &sums);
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

fn absolute_dot<T: Float>(row: &[T], w: &[f64]) -> f64 {
    let fast = vectorized(
        #[inline(always)]
        || reduce(row, w, |x, w| size(x).into() * w, |a, b| a + b),
    );
    // The squares of complex entries may be out of range.
    if T::IS_COMPLEX && !fast.is_normal() {
        row.iter().zip(w).map(|(x, w)| x.modulus() * w).sum()
    } else {
        fast
    }
}

/// |X|·w.
fn absolute_times<T: Float>(x: ArrayView2<T>, w: &[f64]) -> Vec<f64> {
    rows(&x).map(|row| absolute_dot(row, w)).collect()
}
