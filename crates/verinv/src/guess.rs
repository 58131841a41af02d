//! The scaling, and approximate inverses in floating point. The proof holds whatever they are, and only its cost depends on them.

use factor::engine::matching;
use matcore::internal::{
    Scaling, exponent, largest, probe_entry, scale_exactly, times_power_of_two,
};
use matcore::{Error, Result};
use ndarray::{Array2, ArrayView2};
use splitinv::{Acceptance, Options};
use strassen::engine::{Engine, zeros};

use crate::bound::Bound;
use crate::fixed::{Fixed, width_for};
use crate::floats::to_digits;

/// An equilibrated matrix with an inverse up to this size needs no better scaling.
const WELL_SCALED: f64 = 1e6;

/// Beyond this size an inverse tells nothing of how good a scaling is.
const UNINFORMATIVE: f64 = 1e14;

/// An inverse that is larger, beside its matrix, has magnified rounding errors by chance or by structure. The next step
/// would lose by it.
const LARGEST_INVERSE: f64 = 1e18;

fn scaled(a: ArrayView2<f64>, scaling: &Scaling) -> Result<Array2<f64>> {
    let mut scaled = Engine::for_passes(0).to_owned(a)?;
    scale_exactly(scaled.view_mut(), &scaling.rows, &scaling.cols);
    Ok(scaled)
}

/// The inverse of `m`, or else of a matrix within some rounding errors of it. Such an inverse has no correct digit, but
/// its product with `m` is better conditioned by about the precision of a float, as Rump found.
fn regularized_inverse(mut m: Array2<f64>) -> Result<Array2<f64>> {
    let (size, count) = (largest(&m), m.len());
    for attempt in 0..8 {
        match Options::new().acceptance(Acceptance::Unchecked).inv(&m) {
            Ok(x) if largest(&x) * size <= LARGEST_INVERSE => return Ok(x),
            Err(error @ Error::OutOfMemory { .. }) => return Err(error),
            _ => {}
        }
        let noise = times_power_of_two(size * f64::EPSILON, 3 * attempt as i32);
        m.iter_mut().zip(attempt * count..).for_each(|(x, k)| *x += noise * probe_entry(k));
    }
    Err(Error::ill_conditioned::<f64>(f64::INFINITY))
}

/// The digits of the approximate inverse `x` of a matrix whose entries are within `size`. They are cut where that harms neither
/// `x` nor its product with the matrix.
fn digits_of(x: &Array2<f64>, size: Bound) -> Result<Fixed> {
    let harmless = -(Bound::of(x.nrows() as u64) * size).exponent() - 12;
    let precision = (exponent(largest(x)).unwrap_or(0) - 58).min(harmless);
    Ok(to_digits(x.view(), &Scaling::none(x.dim()), precision)?.midpoint())
}

/// A scaling of the finite `a`, which is not zero, and an approximate inverse under it. The rows are scaled first. If that looks
/// poor, the columns are, and then a matching is tried.
pub(crate) fn start(a: ArrayView2<f64>) -> Result<(Scaling, Fixed)> {
    let under = |scaling: Scaling| -> Result<_> {
        let x = regularized_inverse(scaled(a, &scaling)?)?;
        Ok((largest(&x).min(UNINFORMATIVE), scaling, x))
    };
    let mut best = under(Scaling::equilibrating(a))?;
    if best.0 > WELL_SCALED {
        let Scaling { rows, cols } = Scaling::equilibrating(a.t());
        let by_columns = Scaling { rows: cols, cols: rows };
        let by_matching = matching::for_inverse(a, &by_columns);
        for scaling in [by_columns].into_iter().chain(by_matching) {
            let other = under(scaling)?;
            best = if other.0 <= best.0 { other } else { best };
        }
    }
    Ok((best.1, digits_of(&best.2, Bound::power(1))?))
}

/// An approximate inverse of `m`.
pub(crate) fn inverse(m: &Fixed) -> Result<Fixed> {
    let mut sum = zeros(m.dim.0, m.dim.1)?;
    for (k, digit) in m.digits.iter().enumerate() {
        digit.iter().for_each(|digit| sum.scaled_add(times_power_of_two(1.0, m.place(k)), digit));
    }
    Engine::for_passes(0).require_no_overflow(sum.view())?;
    digits_of(&regularized_inverse(sum)?, m.size())
}

/// Pseudo-random entries of about the size 2^`exponent`, which differ for each `seed`.
pub(crate) fn noise(dim: (usize, usize), seed: usize, exponent: i32) -> Result<Fixed> {
    let (mut noise, first) =
        (Fixed::zeros(dim, width_for(dim.0), exponent - 10), seed.wrapping_mul(dim.0 * dim.1));
    let entries = noise.digit(0)?.iter_mut().enumerate();
    entries.for_each(|(k, x)| *x = (1024.0 * probe_entry(first.wrapping_add(k))).trunc());
    noise.balanced()
}
