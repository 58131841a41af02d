//! Every limit of the checks. ε is the unit roundoff, and κ the condition number of Â.
//!
//! The limits of the test for singularity are in `factor::engine::singular`, since that crate runs the same test.

pub use factor::engine::singular::RATIO_LIMIT;
use factor::engine::singular::{NEAR_SINGULAR, well_conditioned_limit};
use matcore::internal::{Scaling, spread, worst};
use matcore::{Float, Real};
use strassen::engine::ErrorEstimates;

use crate::Method;
use crate::scale::lesser_spread;

/// The limit on the backward error, in units of what a stable method leaves, while a more robust attempt is
/// left. It is much stricter than the ratio. Conventional elimination of a random matrix stays near 1 at any
/// order, and each nested level of Strassen's scheme about doubles that.
pub(super) const BACKWARD_LIMIT: f64 = 30.0;

/// Entries above this times n show pivot growth, after which a zero pivot does not prove singularity.
pub(super) const GROWTH_LIMIT: f64 = 64.0;

/// The largest estimate of the relative error that is accepted: one correct digit.
pub(crate) const ERROR_LIMIT: f64 = 0.1;

/// An error of this many times κ·ε is more than a stable method makes. It is measured, and refined.
pub(super) const STABILITY_LIMIT: f64 = 8.0;

/// An error is also measured if undoing the scaling may have magnified it to this many times κ·ε. Most
/// solutions of a system with scaled columns have a bound of up to some hundreds.
pub(super) const MAGNIFICATION_LIMIT: f64 = 1024.0;

/// A measured error is multiplied by this, since the probes can underestimate it.
pub(super) const SAFETY_FACTOR: f64 = 2.0;

/// The probes that measure an error for a report. A check takes half as many, and errs only if all miss.
pub(crate) const REPORT_PROBES: usize = 8;

/// A report measures this many columns of a solution, those with the largest bounds. Others keep their bound.
pub(crate) const MEASURED_COLUMNS: usize = 16;

/// The most steps of iterative refinement. Each gains as many digits as κ·ε leaves.
pub(super) const MAX_REFINEMENTS: usize = 4;

/// An entry below this share of the largest in its column of a solution is small. A small residual says little of it, so the
/// componentwise backward error is looked at. That of a fast path must be within ε over this share, as that of larger entries is.
pub(crate) const SMALL_ENTRY: f64 = 1.0 / 4096.0;

/// The most steps of refinement for small entries, as in gerfs. Each reaches about as many digits further down as κ·ε leaves.
pub(super) const MAX_COMPONENTWISE_STEPS: usize = 5;

/// The componentwise backward error, in units of ε, that needs no refinement. A stable solve leaves about as much in a dense row.
pub(super) fn componentwise_goal(order: usize) -> f64 {
    STABILITY_LIMIT * (order as f64).sqrt()
}

/// The most scalings that are tried after the first. One or two do, unless the right-hand sides of a
/// solve each need their own.
pub(crate) const MAX_RESCALINGS: usize = 8;

/// Â counts as sparse below this mean magnitude of its entries. Above it, componentwise and row-wise
/// backward errors are much the same.
pub(super) const SPARSE_DENSITY: f64 = 1.0 / 8.0;

/// A matrix counts as Hermitian if each real and each imaginary part is within this many times ε of that of the conjugate
/// transposed entry, relative to its own size. Each of the two may have been rounded four times.
pub(crate) const ASYMMETRY_LIMIT: f64 = 8.0;

/// An overwritten matrix is singular from κ·ε times this = 1 at the latest, since no null vector can be searched for.
pub(crate) const IN_PLACE_MARGIN: f64 = 16.0;

/// The probes that first measure the error of a determinant, and the most that are taken.
pub(super) const TRACE_PROBES: usize = 16;
pub(super) const MAX_TRACE_PROBES: usize = 256;

/// The standard deviations of those probes that the estimate allows for.
pub(super) const TRACE_DEVIATIONS: f64 = 1.5;

/// This times ‖E·v‖₂² bounds 3/2 of the trace of E², since the mean square of a probe's entries is 7/12.
pub(super) const SECOND_ORDER: f64 = 1.5 * 12.0 / 7.0;

/// Whether a result may have no correct digit in spite of this bound. The probes have random signs, and the
/// rounding errors of data of one sign can be some √n times as large as theirs.
pub(super) fn may_exceed_limit(bound: f64, order: usize) -> bool {
    4.0 * bound * (order as f64).sqrt() > ERROR_LIMIT
}

/// The error of a determinant that no solve shows. The reflectors of QR are not exactly unitary, and the 2×2
/// pivots of LDLᴴ have rounded determinants. Those errors can have one sign, and then add up like the order.
pub(super) fn pivot_error<T: Float>(method: Method, order: usize) -> f64 {
    let count = match method {
        Method::Qr => 4 * order,
        Method::Ldl => order,
        _ => 1,
    };
    count as f64 * T::ROUNDOFF
}

/// The error of a determinant from an elimination in double words. `terms` is the trace of |X|·|L|·|U|, and `inverse` the sum
/// of |X|, which multiplies what underflow takes from the low words. A product errs by up to 16·ε², and each step of the
/// elimination rounds the sum once more.
pub(crate) fn double_word_error<T: Float>(terms: f64, inverse: f64, order: usize) -> f64 {
    let sizes = T::ROUNDOFF * terms + least_exponent::<T>().exp2() * inverse;
    worst([(16 + order) as f64 * T::ROUNDOFF * sizes])
}

/// Whether such a determinant is better than any that another scaling would give in the working precision.
pub(crate) fn is_sharp<T: Float>(error: f64) -> bool {
    error <= T::ROUNDOFF.sqrt()
}

/// The relative error that is inherent at this condition number and order. Even with κ = 1, a sum of n
/// terms errs by about √n·ε, and so does every probe. Errors of one sign add up like n instead, so this only
/// says when to measure and refine. Every bound also takes in what the probes have found.
pub(super) fn inherent_error<T: Float>(condition: f64, order: usize) -> f64 {
    (condition + (order as f64).sqrt()) * T::ROUNDOFF
}

/// Whether one side is scaled by over half the precision. The largest entries may then have misled
/// the scaling, so that κ is far larger than it need be.
pub(super) fn is_badly_scaled<T: Float>(Scaling { rows, cols }: &Scaling) -> bool {
    spread(rows).max(spread(cols)) > digits::<T>() / 2
}

/// Whether a matrix with this scaling must be kept, rather than overwritten by its inverse. Scaling
/// both sides by a fifth of the precision may magnify the error past what a bound can vouch for.
pub(crate) fn needs_original<T: Float>(scaling: &Scaling) -> bool {
    lesser_spread(scaling) > digits::<T>() / 5 || is_badly_scaled::<T>(scaling)
}

/// The binary digits of the scalar.
fn digits<T: Float>() -> i32 {
    -T::ROUNDOFF.log2() as i32
}

/// The binary logarithm of the least normal number.
pub(super) fn least_exponent<T: Float>() -> f64 {
    f64::from(2 - T::Real::MAX_EXPONENT)
}

/// The relative error that underflow adds to a result whose largest entry is 2 to this power.
pub(super) fn underflow<T: Float>(log_size: f64) -> f64 {
    (least_exponent::<T>() - log_size).exp2() * T::ROUNDOFF
}

/// Whether an inverse from the small kernel needs no further check. The kernel scales only rows, which
/// magnifies no error, so its measurements of Â stand for A. Each condition implies one of the general tests,
/// with a factor of 2 to spare where the kernel's ∞-norm measures less.
#[inline(always)]
pub(crate) fn small_kernel_accepts<T: Float>(estimates: ErrorEstimates, order: usize) -> bool {
    let ErrorEstimates { condition, backward, max_residual } = estimates;
    // κ·ε and X·Â·v − v are both so small that no null vector would be searched for.
    let is_nonsingular = condition < well_conditioned_limit::<T>() && max_residual < NEAR_SINGULAR;
    // The row-wise backward error bounds n times the ratio.
    let is_stable = backward <= BACKWARD_LIMIT / 2.0;
    // The bound on the forward error is one that would be neither measured nor refined.
    let error = backward * condition * T::ROUNDOFF;
    is_nonsingular
        && is_stable
        && error <= STABILITY_LIMIT / 2.0 * inherent_error::<T>(condition, order)
}

/// Whether factors from LU in cache need no further check. Their probes are those of the general check, and so is the meaning
/// of each condition. The condition number is only an estimate, so the errors of the probes must bear it out.
#[inline(always)]
pub(crate) fn small_lu_accepts<T: Float>(estimates: ErrorEstimates, order: usize) -> bool {
    let ErrorEstimates { condition, backward, max_residual } = estimates;
    let limit = well_conditioned_limit::<T>();
    // The general check measures a solution from a backward error of this many times √n on.
    let is_stable = backward <= STABILITY_LIMIT * (order as f64).sqrt();
    is_stable && condition < limit && max_residual < limit * T::ROUNDOFF
}

/// The bound on the error of a solution from such factors.
#[inline(always)]
pub(crate) fn small_lu_error<T: Float>(estimates: ErrorEstimates, order: usize) -> f64 {
    let inherent = inherent_error::<T>(estimates.condition, order);
    (STABILITY_LIMIT / 2.0 * inherent).max(SAFETY_FACTOR * estimates.max_residual)
}

/// Whether the product of their pivots needs no further check. Its error is the trace of a matrix like X·Â − I, so at most
/// n times that of a solution.
#[inline(always)]
pub(crate) fn small_lu_accepts_det<T: Float>(estimates: ErrorEstimates, order: usize) -> bool {
    order as f64 * small_lu_error::<T>(estimates, order) <= ERROR_LIMIT
}

/// The estimates for a system with Aᵀ, if they pass. Its condition number is that of Â in the 1-norm, which can be n times
/// as large, and undoing the scales of the rows magnifies its error by up to 2 to the power of their `spread`.
pub(crate) fn small_lu_transposed<T: Float>(
    estimates: ErrorEstimates,
    order: usize,
    spread: i32,
) -> Option<ErrorEstimates> {
    let magnification = f64::from(spread).exp2();
    let estimates = ErrorEstimates {
        condition: estimates.condition * order as f64 * magnification,
        ..estimates
    };
    (magnification <= MAGNIFICATION_LIMIT / 4.0 && small_lu_accepts::<T>(estimates, order))
        .then_some(estimates)
}

/// The most equations whose own terms a fast path sums, for so many `columns`. Beyond it, the sample of the general check costs less.
pub(super) fn tested_equations(order: usize, columns: usize) -> usize {
    MEASURED_COLUMNS * order + 32 * columns
}

/// An entry that an update leaves within this many times ε of its old size has cancelled. The two factors, their product and
/// the entry have each been rounded.
pub(crate) const CANCELLED_ENTRY: f64 = 4.0;

/// Whether a determinant that the steps of an updated inverse have given this `drift` is kept. A fresh one may err by
/// `order` times as much as a solution.
pub(crate) fn running_det_accepts(evidence: &super::Evidence, drift: f64, order: usize) -> bool {
    drift <= (evidence.usual_error() * order as f64).min(ERROR_LIMIT / 4.0)
}

/// The limits of least squares, which computes in double precision. m is the longer side.
pub(crate) mod least_squares {
    use super::{Float, SAFETY_FACTOR};

    const ROUNDOFF: f64 = <f64 as Float>::ROUNDOFF;

    /// Columns and right-hand sides within this power of two need no scaling, since no square or low word of theirs is out of range.
    pub(crate) const MODERATE_EXPONENT: i32 = 120;

    /// Entries up to this size are far enough below 1 to be what cancellation has left. It is √ε.
    pub(crate) const NOISE_SIZE: f64 = 1.0 / (1 << 26) as f64;

    /// Rows are scaled only if they differ by more than this, or in single precision by its root. A row of noisy data is seldom that small by chance.
    pub(crate) const ROW_SPREAD: f64 = (1 << 20) as f64;

    /// Up to this condition number refinement gives a solution every digit, however much the rows differ.
    pub(crate) const REFINED_CONDITION: f64 = (1u64 << 36) as f64;

    /// Singular values are parted by a gap if the lesser is at most this share of the greater.
    pub(crate) const GAP: f64 = 1.0 / 1024.0;

    /// What is within this many times its own error counts as noise.
    pub(crate) const NOISE_MARGIN: f64 = 4.0;

    /// The copies with random errors that show the error of a shortest solution.
    pub(crate) const SAMPLES: usize = 2;

    /// The largest error that is accepted on a bound, or from a fast path.
    pub(crate) const USUAL_ERROR: f64 = 1.0 / 1024.0;

    /// Up to this contraction its bound is relied on. Beyond it, a Gram matrix is declined, and that of QR is measured.
    pub(crate) const BOUNDED_CONTRACTION: f64 = 1.0 / 64.0;

    /// From this product of the condition number and the unit roundoff on, the least pivot may be only a rounding error.
    pub(crate) const DOUBTFUL_RANK: f64 = 1.0 / 64.0;

    /// From this measured contraction a pivot may be only a rounding error, and no digit is claimed.
    pub(crate) const MAX_CONTRACTION: f64 = 0.7;

    /// The most steps of refinement. Each at least halves the error.
    pub(crate) const MAX_STEPS: usize = 50;

    /// The kernel for small matrices drops at most this share of the tolerance, so that the general path would drop the same.
    pub(crate) const SMALL_REST: f64 = 0.75;

    /// The usual relative error that Householder QR leaves in a column.
    pub(crate) fn rounding(m: usize) -> f64 {
        (1.0 + (m as f64).sqrt()) * ROUNDOFF
    }

    /// A bound on the contraction from QR, given κ·ε. It allows for rounding errors of one sign.
    pub(crate) fn qr_contraction(nearness: f64, m: usize) -> f64 {
        nearness * (m + 8) as f64
    }

    /// The same from a Gram matrix, whose sums are formed by blocks of at least 256 rows.
    pub(crate) fn gram_contraction(condition: f64, m: usize) -> f64 {
        qr_contraction(condition * condition * ROUNDOFF, m.min(256) + m / 256)
    }

    /// How far from the best a pivot of a basis may be, where its distance has this relative error. After such a pivot, that
    /// error must still stay below the next threshold.
    pub(crate) fn basis_threshold(error: f64) -> f64 {
        error.cbrt().min(0.5)
    }

    /// The error of the kernel for small matrices, if it is accepted. The kernel scales nothing, so it must lose few digits to
    /// the units, and what it keeps must be far above the `tolerance`.
    pub(crate) fn small_pinv_error(condition: f64, dropped: f64, tolerance: f64) -> Option<f64> {
        let error = SAFETY_FACTOR * condition * (2.0 * ROUNDOFF + dropped);
        (condition < 8192.0 && 8.0 * condition * tolerance < 1.0 && error < 1.0).then_some(error)
    }

    /// What storing a result whose largest entry has this `size` adds to its error, in the precision with this `roundoff`.
    pub(crate) fn final_rounding(size: f64, roundoff: f64) -> f64 {
        let (narrowing, least_normal) = if roundoff > ROUNDOFF {
            (roundoff, f32::MIN_POSITIVE.into())
        } else {
            (0.0, f64::MIN_POSITIVE)
        };
        narrowing + (least_normal / size * roundoff).min(1.0)
    }
}

/// What a solve in mixed precision accepts. A backward error is ‖b − Â·x‖ / (‖Â‖·‖x‖·ε) in the ∞-norm.
pub(crate) mod mixed {
    use super::{Float, SAFETY_FACTOR, STABILITY_LIMIT, inherent_error, well_conditioned_limit};

    /// The most steps of refinement. More would take longer than single precision has saved.
    pub(crate) const MAX_STEPS: usize = 10;

    /// Refinement stops at this backward error, which is less than LU in full precision leaves on a large matrix.
    pub(crate) const BACKWARD_GOAL: f64 = 2.0;

    /// Where the rounding of the residual keeps refinement from its goal, it may end at this backward error. That is
    /// the one at which the general check starts to widen its bound.
    pub(crate) fn backward_limit(order: usize) -> f64 {
        (order as f64).sqrt().max(BACKWARD_GOAL)
    }

    /// Whether refinement has little chance, given the least pivot so far and ‖Â‖. Their quotient is a rough lower
    /// bound on κ, and the later pivots are seldom larger.
    pub(crate) fn is_hopeless<T: Float>(least_pivot: f64, norm: f64) -> bool {
        least_pivot.is_nan() || least_pivot < 16.0 * T::SinglePrecision::ROUNDOFF * norm
    }

    /// Whether the estimate of κ from the single factors is that of a clearly nonsingular matrix. It may exceed the
    /// reciprocal of their unit roundoff, since the 1-norm overstates by up to n what slows refinement.
    pub(crate) fn accepts_condition<T: Float>(condition: f64) -> bool {
        condition < well_conditioned_limit::<T>()
    }

    /// Whether refinement has found a probe v from Â·v as well as a stable method would. If Â is singular, the part of
    /// v along the null vector is never found, although the residual may vanish.
    pub(crate) fn accepts_probe<T: Float>(error: f64, condition: f64, order: usize) -> bool {
        SAFETY_FACTOR * error <= forward_bound(inherent_error::<T>(condition, order))
    }

    /// The bound on the error of an accepted solution, where rounding Â causes this `inherent` one. It is what the
    /// backward error of the goal can cause, and less than the general check would measure.
    pub(crate) fn forward_bound(inherent: f64) -> f64 {
        const { assert!(SAFETY_FACTOR * BACKWARD_GOAL < STABILITY_LIMIT) };
        SAFETY_FACTOR * BACKWARD_GOAL * inherent
    }
}

/// What the adjugate accepts. It measures the whole residual E = X·A − I, row by row against |X|·|A|. Neither changes
/// when the rows of A are scaled, so they are those of Â. The error of X is E·A⁻¹, and no probe can miss it.
pub(crate) mod adjugate {
    use matcore::internal::power_of_two;

    use super::{Real, lanes};

    /// The determinant may err by this many times what the rounding of the entries would cause, for each of the
    /// at most nine roundings in one of its terms.
    const CANCELLATION: f64 = 2.0;

    /// Whether `size` is within so many `quarters` of the range of exponents.
    #[inline(always)]
    fn is_within<R: Real>(size: R, quarters: i32) -> bool {
        let range = power_of_two(R::MAX_EXPONENT / 4 * quarters);
        (R::from_f64(1.0 / range) < size) & (size < R::from_f64(range))
    }

    /// Whether a row passes, given its sums in |A|, in |E| and in |X|·|A|. The limits are those of the lanes.
    #[inline(always)]
    pub(crate) fn accepts_row<R: Real>(norm: R, residual: R, condition: R) -> bool {
        let unit = lanes::BACKWARD * R::ROUNDOFF;
        // In double precision the other limits imply the one on the residual itself.
        let is_implied = unit * lanes::condition::<R>() < lanes::RESIDUAL;
        is_within(norm, lanes::NORM_RANGE)
            & (condition < R::from_f64(lanes::condition::<R>()))
            & (is_implied || residual < R::from_f64(lanes::RESIDUAL))
            & (residual <= R::from_f64(unit) * condition)
    }

    /// Whether the determinant of an accepted matrix passes. The residual cannot show an error that the determinant
    /// shares with all cofactors. But the `permanent` of |A| bounds the terms of the expansion, and the trace of
    /// |X|·|A| is the `condition` number of the determinant for relative changes of the entries.
    #[inline(always)]
    pub(crate) fn accepts_det<R: Real>(size: R, permanent: R, condition: R) -> bool {
        // Within half the range, a minor that has underflowed is negligible.
        is_within(size, 2) & (permanent <= R::from_f64(CANCELLATION) * condition * size)
    }
}

/// What the lane kernel accepts. It does not equilibrate, so it measures A itself, in the ∞-norm and on
/// one probe v, and no unscaling can magnify an error.
pub(crate) mod lanes {
    use super::{BACKWARD_LIMIT, Float, NEAR_SINGULAR, STABILITY_LIMIT};

    /// The limit on ‖A‖·‖X‖. With [`RESIDUAL`], it means that no null vector would be searched for.
    #[inline(always)]
    pub(crate) fn condition<T: Float>() -> f64 {
        super::well_conditioned_limit::<T>()
    }

    /// The limit on each entry of X·A·v − v.
    pub(crate) const RESIDUAL: f64 = NEAR_SINGULAR;

    /// The limit on the row-wise backward error of an inverse or a solution, in units of ε. It is a quarter of
    /// the general limit. The forward error is then below this times κ·ε, and would not be refined.
    pub(crate) const BACKWARD: f64 = BACKWARD_LIMIT / 4.0;
    const _: () = assert!(BACKWARD < STABILITY_LIMIT);

    /// The quarters of the exponent range within which ‖A‖ and ‖X‖, a solution and a determinant must lie.
    /// No step before them has then overflowed, or lost digits to underflow.
    pub(crate) const NORM_RANGE: i32 = 1;
    pub(crate) const SOLUTION_RANGE: i32 = 2;
    pub(crate) const DET_RANGE: i32 = 3;
}
