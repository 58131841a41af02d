//! The enclosure of a solution, and the steps that make it tight. The numbers in brackets are those of the inequalities in
//! `docs/verified.md`.

use matcore::internal::{Scaling, column_shifts, negated, times_power_of_two};
use matcore::{Error, Result};
use ndarray::ArrayView2;
use strassen::engine::{DefaultFloatMode, Engine, require_allocatable, zeros};

use crate::bound::Bound;
use crate::fixed::Fixed;
use crate::floats::{parts, to_digits, to_float};
use crate::{Verified, guess, singular};

/// The most steps, of either kind.
const MAX_STEPS: usize = 64;

/// The bits that the first enclosure aims at, beside its largest entry, and the most that any does.
const FIRST_BITS: i32 = 69;
const MAX_BITS: i32 = 1 << 14;

/// Above this α, a step of Rump's iteration gains more than one of Newton's.
const CONTRACTION: Bound = Bound::power(-16);

/// Up to this order a further step costs little, so small entries get more digits than is promised.
const SMALL_ORDER: usize = 100;

/// The system Â·X̂ = B̂, with Â = R·A·C, B̂ = R·B·D and X = C·X̂·D⁻¹. The three factors are diagonal, and powers of two.
struct System<'a> {
    a: ArrayView2<'a, f64>,
    /// R and C.
    scaling: Scaling,
    /// For an inverse there is none, and B̂ is the identity.
    b: Option<ArrayView2<'a, f64>>,
    /// R and D.
    of_b: Scaling,
}

/// The solution for `b`, or else the inverse, of a square matrix.
pub(crate) fn enclose<'a>(
    a: ArrayView2<'a, f64>,
    b: Option<ArrayView2<'a, f64>>,
) -> Result<Verified> {
    let (_mode, n, columns) = (DefaultFloatMode::enter(), a.nrows(), b.unwrap_or(a).ncols());
    require_allocatable::<f64>(n, n.max(columns))?;
    Engine::for_passes(n).require_finite("a", a)?;
    b.map_or(Ok(()), |b| Engine::for_passes(n).require_finite("b", b))?;
    if n == 0 {
        return Ok(Verified { x: zeros(0, columns)?, radius: zeros(0, columns)? });
    }
    let (scaling, p) =
        guess::start(a).or_else(|error| singular::require_nonsingular(a).and(Err(error)))?;
    let cols = b.map_or_else(|| negated(&scaling.rows), |b| column_shifts(b, &scaling.rows));
    System { a, b, of_b: Scaling { rows: scaling.rows.clone(), cols }, scaling }.solve(p)
}

impl System<'_> {
    /// Improves the approximate inverse `p` of Â until it gives an enclosure that is tight enough.
    fn solve(&self, mut p: Fixed) -> Result<Verified> {
        let (n, identity) = (Bound::of(self.a.nrows() as u64), Fixed::identity(self.a.nrows())?);
        let mut bits = FIRST_BITS;
        for step in 0..MAX_STEPS {
            let precision = -bits - n.exponent();
            let m = p.times(
                &to_digits(self.a, &self.scaling, precision - (n * p.size()).exponent())?,
                precision,
            )?;
            let g = identity.plus(-1.0, &m)?;
            // (5): ‖G‖∞ ≤ α for G = I − P·Â. If α is below 1, the matrix is nonsingular.
            let alpha = n * g.true_size();
            if step == 0 && alpha >= Bound::power(0) {
                singular::require_nonsingular(self.a)?;
            }
            let factor = if alpha > CONTRACTION {
                // Rump's step is P ← fl(P·Â)⁻¹·P.
                guess::inverse(&m)?
            } else {
                drop(m);
                if let Some(verified) = self.rounded(&self.enclosure(&p, &g, alpha, bits)?)? {
                    return Ok(verified);
                }
                // Newton's step is P ← (I + G)·P. It squares α, and the next enclosure is about as tight as the square of that.
                if bits == MAX_BITS {
                    break;
                }
                bits = (-4 * alpha.0.unwrap_or(-bits)).clamp(bits + 32, 2 * bits).min(MAX_BITS);
                identity.plus(1.0, &g)?.midpoint()
            };
            let precision = -bits / 2 - 2 * n.exponent() - 8;
            p = factor.times(&p, precision)?.midpoint();
            if alpha > CONTRACTION {
                // A plain inverse can be exactly singular, and no factor from the left would mend that.
                p = p.plus(1.0, &guess::noise(p.dim, step, precision)?)?;
            }
        }
        Err(Error::ill_conditioned::<f64>(f64::INFINITY))
    }

    /// X̂ with its error, from an `alpha` of at most 1/2.
    fn enclosure(&self, p: &Fixed, g: &Fixed, alpha: Bound, bits: i32) -> Result<Fixed> {
        // Each column of B̂ has an entry of at least 1, so each of X̂ has one of about 1/n or more.
        let n = Bound::of(p.dim.0 as u64);
        let product = self.b.map(|b| {
            let precision = -bits - n.exponent();
            p.times(&to_digits(b, &self.of_b, precision - (n * p.size()).exponent())?, precision)
        });
        let product = product.transpose()?;
        let y = product.as_ref().unwrap_or(p);
        let z = g.times(y, y.size().exponent() - bits)?;
        // (6): with Y = P·B̂ and Z = G·Y, no entry of X̂ − Y − Z exceeds 2α times the largest of Z.
        let mut x = y.plus(1.0, &z)?;
        x.error = x.error + Bound::power(1) * alpha * z.true_size();
        Ok(x)
    }

    /// X in floats, if the radii that the enclosure `scaled` gives are as small as is promised.
    fn rounded(&self, scaled: &Fixed) -> Result<Option<Verified>> {
        let (n, columns) = scaled.dim;
        let (mut x, mut radius) = (zeros(n, columns)?, zeros(n, columns)?);
        // The solution for a column of zeros is exact.
        let is_zero = |j| self.b.is_some_and(|b| b.column(j).iter().all(|&x| parts(x).0 == 0));
        let errors = Vec::from_iter(
            (0..columns).map(|j| if is_zero(j) { Bound::ZERO } else { scaled.error }),
        );
        // For each column, its largest entry, and the largest radius that is above one unit in the last place.
        let (mut largest, mut widest, mut has_all_digits) =
            (vec![0.0; columns], vec![0.0; columns], true);
        for (i, c) in self.scaling.cols.iter().enumerate() {
            for (j, d) in self.of_b.cols.iter().enumerate() {
                let entry = to_float(scaled, [i, j], errors[j], c - d);
                if entry.x.is_infinite() {
                    return if entry.has_all_digits { Err(Error::Overflow) } else { Ok(None) };
                }
                if entry.radius > times_power_of_two(1.0, parts(entry.x).1) {
                    widest[j] = entry.radius.max(widest[j]);
                }
                (x[[i, j]], radius[[i, j]], largest[j]) =
                    (entry.x, entry.radius, entry.x.abs().max(largest[j]));
                has_all_digits &= entry.has_all_digits;
            }
        }
        if self.b.is_none() {
            largest = vec![largest.into_iter().fold(0.0, f64::max); columns];
        }
        let is_promised =
            widest.iter().zip(largest).all(|(radius, largest)| radius * 2f64.powi(60) <= largest);
        // The error must be small in the equilibrated matrix too, so that no row is sacrificed to the units of another.
        let share = Bound::power(if n <= SMALL_ORDER { -120 } else { -61 });
        let is_unitless = has_all_digits || scaled.error <= share * scaled.size();
        Ok((is_promised && is_unitless).then_some(Verified { x, radius }))
    }
}
