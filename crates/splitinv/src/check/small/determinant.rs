//! The error of a small determinant, against Gaussian elimination in twice the precision.
//!
//! The kernels keep no factors whose backward error could be probed, and at these orders n³/3 operations on
//! double words cost less than the probes of the general check.

use factor::engine::determinant::Product;
use matcore::internal::{DoubleWord, exponent, larger_part, times_power_of_two};
use matcore::{Float, Result};
use strassen::engine::filled;

use crate::check::worst;

/// The relative error of `det`, for a matrix `a` in row-major order whose rows these `scales` bring near 1.
#[inline(always)]
pub(super) fn error<T: Float>(a: &[T], scales: &[T::Real], det: Product<T>) -> Result<f64> {
    let (n, mut power) = (scales.len(), det.power);
    let mut entries = filled(n * n, DoubleWord::of(T::zero()))?;
    let mut rows: Vec<_> = entries.chunks_exact_mut(n).collect();
    for ((to, from), &scale) in rows.iter_mut().zip(a.chunks_exact(n)).zip(scales) {
        to.iter_mut().zip(from).for_each(|(to, from)| to.high = from.times(scale));
        power += i64::from(exponent(scale).unwrap_or(0));
    }
    // `det` is divided by each pivot in turn, which leaves 1 plus its error.
    let mut quotient = DoubleWord::of(det.mantissa);
    for k in 0..n {
        let size = |i: usize| larger_part(rows[i][k].high);
        let best = (k + 1..n).fold(k, |best, i| if size(i) > size(best) { i } else { best });
        rows.swap(k, best);
        let (top, below) = rows.split_at_mut(k + 1);
        let Some(reciprocal) = reciprocal(top[k][k]) else { return Ok(f64::INFINITY) };
        for row in below {
            let multiplier = row[k].times(reciprocal).map(T::neg);
            for (entry, &above) in row[k + 1..].iter_mut().zip(&top[k][k + 1..]) {
                *entry = entry.plus(multiplier.times(above)).normalized();
            }
        }
        quotient = quotient.times(reciprocal).normalized();
        let shift = exponent(quotient.high).unwrap_or(0);
        quotient = quotient.map(|x| times_power_of_two(if best == k { x } else { -x }, -shift));
        power += i64::from(shift);
    }
    let quotient = quotient.map(|x| times_power_of_two(x, power.clamp(-9999, 9999) as i32));
    Ok(worst([quotient.plus(DoubleWord::of(-T::one())).rounded().modulus()]))
}

/// 1/x, by one of Newton's steps from the reciprocal of its high word.
#[inline(always)]
fn reciprocal<T: Float>(x: DoubleWord<T>) -> Option<DoubleWord<T>> {
    let first = x.high.reciprocal()?;
    let residual = DoubleWord::of(T::one()).plus(x.times(DoubleWord::of(-first)));
    Some(DoubleWord { high: first, low: first * residual.rounded() })
}
