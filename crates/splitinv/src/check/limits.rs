//! Every limit of the verdict. ε is the unit roundoff, and κ the condition number of Â.

use matcore::internal::Scaling;
use matcore::{Float, Real};
use strassen::engine::Survey;

use crate::scale::{lesser_spread, spread};

/// LAPACK's limit on ‖I − XÂ‖₁ / (n·‖Â‖₁·‖X‖₁·ε).
pub const RATIO_LIMIT: f64 = 30.0;

/// The limit on [`Evidence::backward`](super::Evidence) while a more robust attempt is left. It is much
/// stricter than the ratio. Conventional elimination of a random matrix stays near 1 at any order,
/// and each nested Strassen level about doubles that.
pub(crate) const BACKWARD_LIMIT: f64 = 30.0;

/// From this product of ε and κ, an exactly singular matrix is conceivable.
pub(crate) const NEAR_SINGULAR: f64 = 1.0 / 1024.0;

/// The largest estimate of the relative error that is accepted: one correct digit.
pub(super) const ERROR_LIMIT: f64 = 0.1;

/// An error of this many times κ·ε is more than a stable method makes. It is measured, and refined.
pub(super) const STABILITY_LIMIT: f64 = 8.0;

/// So is a result whose error may have grown to this many times κ·ε when the scaling was undone. Most
/// solutions of a system with scaled columns have a bound of up to some hundreds.
pub(super) const MAGNIFICATION_LIMIT: f64 = 1024.0;

/// A measured error is multiplied by this, since probes can fall short.
pub(super) const SAFETY_FACTOR: f64 = 2.0;

/// The most steps of refinement. Each gains as many digits as κ·ε leaves.
pub(super) const MAX_REFINEMENTS: usize = 4;

/// The most scalings that are tried after the first. One or two do, unless the right-hand sides of a
/// solve each need their own.
pub(super) const MAX_RESCALINGS: usize = 8;

/// Below this mean size of its entries, Â counts as sparse. From there on, errors relative to each
/// entry and errors relative to whole rows are much the same.
pub(super) const SPARSE_DENSITY: f64 = 1.0 / 8.0;

/// The relative error that is natural for this condition number and order. Even with κ = 1, a sum of n
/// terms errs by about √n·ε, and so does every probe.
pub(super) fn inherent_error<T: Float>(condition: f64, order: usize) -> f64 {
    (condition + (order as f64).sqrt()) * T::ROUNDOFF
}

/// Below this condition number a matrix is clearly regular, and few digits are at stake.
pub(crate) fn well_conditioned_limit<T: Float>() -> f64 {
    (NEAR_SINGULAR / T::ROUNDOFF).min(1e8)
}

/// Whether one side is scaled by over half the precision. The largest entries may then have misled
/// the scaling, so that κ is far larger than it need be.
pub(super) fn is_badly_scaled<T: Float>(rows: &[i32], cols: &[i32]) -> bool {
    spread(rows).max(spread(cols)) > digits::<T>() / 2
}

/// Whether a matrix with this scaling must be kept, rather than overwritten by its inverse. Scaling
/// both sides by a fifth of the precision may magnify the error past what a bound can vouch for.
pub(crate) fn needs_original<T: Float>(scaling: &Scaling) -> bool {
    lesser_spread(scaling) > digits::<T>() / 5 || is_badly_scaled::<T>(&scaling.rows, &scaling.cols)
}

/// The binary digits of the scalar.
fn digits<T: Float>() -> i32 {
    -T::ROUNDOFF.log2() as i32
}

/// The binary logarithm of the least normal number.
pub(super) fn least_exponent<T: Float>() -> f64 {
    f64::from(2 - T::Real::MAX_EXPONENT)
}

/// How far below 1/ε the condition number must stay where the matrix is lost, and no null vector can
/// be looked for.
pub(crate) const IN_PLACE_MARGIN: f64 = 16.0;

/// The same for columns of this length, whose rounding errors add up: a column that is a rounded
/// combination of others stands that far clear of them.
pub(crate) fn rank_margin(rows: usize) -> f64 {
    4.0 * (rows as f64).sqrt()
}

/// Whether what the small kernel has measured is so far within all these limits that no more need be
/// asked. It scales only rows, which magnifies no error.
pub(crate) fn small_kernel_accepts<T: Float>(survey: Survey, order: usize) -> bool {
    let Survey { condition, backward, defect } = survey;
    condition < well_conditioned_limit::<T>()
        && backward * condition * T::ROUNDOFF
            <= STABILITY_LIMIT / 2.0 * inherent_error::<T>(condition, order)
        && backward <= BACKWARD_LIMIT / 2.0
        && defect < NEAR_SINGULAR
}
