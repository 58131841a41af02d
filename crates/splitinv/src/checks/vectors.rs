//! Products of Â, of X and of their absolute values with one vector.

use matcore::internal::{dot, parts, power_of_two, reduce, size};
use matcore::{Float, Real, Zero};
use ndarray::ArrayView2;
use strassen::engine::tuning::{PASS_ROWS, WORK_PER_ENTRY};
use strassen::engine::{Blocks, Engine, rows, vectorized};

use super::equilibrate::Scaled;
use super::probe::worst;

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

    /// |Â|·w.
    pub(super) fn absolute_times(&self, engine: &Engine<T>, w: &[f64]) -> Vec<f64> {
        self.map_rows(engine, |row| absolute_dot(row, w))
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

/// `job` of each row of `x`.
fn map_rows<T: Float, R: Default + Clone + Send>(
    engine: &Engine<T>,
    x: ArrayView2<T>,
    job: impl Fn(&[T]) -> R + Sync,
) -> Vec<R> {
    let mut results = vec![R::default(); x.nrows()];
    let bands = results.chunks_mut(PASS_ROWS).enumerate();
    engine.for_each(x.len() * WORK_PER_ENTRY, bands, |(index, results)| {
        let band = x.cut_rows(index * PASS_ROWS).1;
        results.iter_mut().zip(rows(&band)).for_each(|(result, row)| *result = job(row));
    });
    results
}

/// X·v.
pub(crate) fn times<T: Float>(engine: &Engine<T>, x: ArrayView2<T>, v: &[T]) -> Vec<T> {
    let product = |row: &[T]| {
        vectorized(
            #[inline(always)]
            || Some(dot(row, v)),
        )
    };
    map_rows(engine, x, product).into_iter().flatten().collect()
}

/// |X|·w.
pub(super) fn absolute_times<T: Float>(
    engine: &Engine<T>,
    x: ArrayView2<T>,
    w: &[f64],
) -> Vec<f64> {
    map_rows(engine, x, |row| absolute_dot(row, w))
}

/// 2 to each power, over the largest of them, and no less than the least normal number.
pub(super) fn weights(exponents: &[i32]) -> Vec<f64> {
    let top = exponents.iter().copied().max().unwrap_or(0);
    exponents.iter().map(|&e| power_of_two((e - top).max(-1022))).collect()
}
