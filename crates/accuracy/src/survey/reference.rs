//! A⁻¹·V for a few random vectors V, in about twice double precision.

use matcore::Float;
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2};
use rayon::prelude::*;
use testkit::inputs;

const VECTORS: usize = 8;

/// One real entry of each vector, as the unevaluated sum `high` + `low`.
#[derive(Clone, Copy, Default)]
struct Lanes {
    high: [f64; VECTORS],
    low: [f64; VECTORS],
}

impl Lanes {
    /// Adds `factor`·`other`, and keeps the rounding errors.
    #[inline(always)]
    fn add(&mut self, factor: f64, other: &Self) {
        for k in 0..VECTORS {
            let product = factor * other.high[k];
            let sum = self.high[k] + product;
            let moved = sum - self.high[k];
            let lost = (self.high[k] - (sum - moved)) + (product - moved);
            self.low[k] += lost + factor.mul_add(other.high[k], -product) + factor * other.low[k];
            self.high[k] = sum;
        }
    }

    /// The same numbers, with `high` nearest to them.
    fn normalized(self) -> Self {
        let mut sum = Self { high: self.high, ..Self::default() };
        sum.add(1.0, &Self { high: self.low, ..Self::default() });
        sum
    }
}

/// For each row, its real and imaginary parts.
#[derive(Clone)]
struct Vectors(Vec<[Lanes; 2]>);

impl Vectors {
    /// M·self, for a matrix in standard layout.
    fn times<W: Float<Real = f64>>(&self, m: &ArrayRef2<W>) -> Self {
        let row_times = |i| {
            let mut sum = [Lanes::default(); 2];
            let row = m.row(i).to_slice().expect("the layout is the standard one");
            strassen::engine::vectorized(
                #[inline(always)]
                || {
                    // An iterator's `next` would stay a call in a build without LTO.
                    #[allow(clippy::needless_range_loop)]
                    for j in 0..row.len() {
                        let (x, [re, im]) = (row[j], &self.0[j]);
                        sum[0].add(x.real(), re);
                        if W::IS_COMPLEX {
                            sum[0].add(-x.imag(), im);
                            sum[1].add(x.real(), im);
                            sum[1].add(x.imag(), re);
                        }
                    }
                },
            );
            sum.map(Lanes::normalized)
        };
        Self((0..m.nrows()).into_par_iter().map(row_times).collect())
    }

    fn plus(mut self, sign: f64, other: &Self) -> Self {
        for (x, y) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            x.add(sign, y);
            *x = x.normalized();
        }
        self
    }

    fn norm1(&self) -> f64 {
        self.0.as_flattened().iter().flat_map(|x| x.high).map(f64::abs).sum()
    }
}

pub struct Reference {
    probes: Vectors,
    solutions: Vectors,
    /// The relative size of the last correction.
    pub uncertainty: f64,
}

impl Reference {
    /// Refines with residuals of `a` until the corrections vanish or stop shrinking. The `approximate` inverse only
    /// sets the speed of that: the limit does not depend on it.
    pub fn new<W: Float<Real = f64>>(a: &ArrayRef2<W>, approximate: &ArrayRef2<W>) -> Self {
        let random: Array2<f64> = inputs::uniform((a.nrows(), VECTORS), 17);
        let entry = |i| Lanes { high: std::array::from_fn(|k| random[[i, k]]), ..Lanes::default() };
        let probes = Vectors((0..a.nrows()).map(|i| [entry(i), Lanes::default()]).collect());
        let (mut solutions, mut uncertainty) = (probes.times(approximate), f64::INFINITY);
        for _ in 0..40 {
            let correction = probes.clone().plus(-1.0, &solutions.times(a)).times(approximate);
            let previous = uncertainty;
            uncertainty = correction.norm1() / solutions.norm1();
            solutions = solutions.plus(1.0, &correction);
            if uncertainty < 1e-18 || uncertainty >= previous {
                break;
            }
        }
        Self { probes, solutions, uncertainty }
    }

    /// The first of the vectors V.
    pub fn right_hand_side<W: Float<Real = f64>>(&self) -> Array1<W> {
        self.probes.0.iter().map(|[re, _]| W::from_parts(re.high[0], 0.0)).collect()
    }

    /// The largest error of `x` as the solution for [`Self::right_hand_side`], over the largest entry.
    pub fn solution_error<W: Float<Real = f64>>(&self, x: &ArrayRef1<W>) -> f64 {
        let (mut error, mut size) = (0.0, 0.0);
        for (x, [re, im]) in x.iter().zip(&self.solutions.0) {
            let off = |part: f64, exact: &Lanes| (part - exact.high[0]) - exact.low[0];
            error = off(x.real(), re).hypot(off(x.imag(), im)).max(error);
            size = re.high[0].hypot(im.high[0]).max(size);
        }
        error / size
    }

    /// ‖X·V − A⁻¹·V‖ / ‖A⁻¹·V‖, summed over all entries. Infinite if `x` is not finite.
    pub fn forward_error<W: Float<Real = f64>>(&self, x: &ArrayRef2<W>) -> f64 {
        let error = self.probes.times(x).plus(-1.0, &self.solutions).norm1();
        (error / self.solutions.norm1()).min(f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_reference_sees_errors_below_double_precision() {
        let (a, exact) = (array![[5.0, 7.0], [2.0, 3.0]], array![[3.0, -7.0], [-2.0, 5.0]]);
        let reference = Reference::new(&a, &(&exact * 1.001));
        assert!(reference.uncertainty < 1e-18 && reference.forward_error(&exact) < 1e-18);
        let third = Reference::new(&array![[3.0]], &array![[0.333]]);
        // The nearest double to 1/3 is too small by a relative 2⁻⁵⁴.
        assert!((third.forward_error(&array![[1.0 / 3.0]]) * 2f64.powi(54) - 1.0).abs() < 1e-3);
    }
}
