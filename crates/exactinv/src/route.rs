//! The choice between Dixon's lifting and the multimodular algorithm.

use matcore::Result;
use ndarray::{Array2, ArrayView2, Axis};
use num_bigint::BigInt;
use num_traits::One;

use crate::budget::Budget;
use crate::cleared::{hadamard_bound, log2};
use crate::image::Problem;
use crate::progress::Advance;
use crate::quotient::cancel;
use crate::{lifting, multimodular};

/// A determinant gains as much by lifting as a solve with this many right-hand sides, since it still needs some primes.
const DET_AS_SOLVES: usize = 3;

/// An integer system, of which one answer is wanted.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    /// A and B side by side, in row-major order.
    pub system: &'a Array2<BigInt>,
    pub problem: Problem<()>,
    /// The binary logarithm of a bound on every minor of A, and on every entry of det(A)·X.
    pub bound: f64,
    pub budget: Budget,
}

impl Job<'_> {
    fn sides(&self) -> (ArrayView2<'_, BigInt>, ArrayView2<'_, BigInt>) {
        self.system.view().split_at(Axis(1), self.system.nrows())
    }

    /// Whether lifting is the faster method for `nrhs` right-hand sides, and fits in memory.
    ///
    /// For each prime that the multimodular algorithm needs, it takes an LU factorization, and lifting takes two steps
    /// of n²·nrhs operations for each digit of A. Lifting also needs an inverse to start from, and Euclid's algorithm
    /// at the end, whose time is quadratic in the bound. The constants are from times on a Zen 3.
    fn is_for_lifting(&self, nrhs: usize) -> bool {
        let n = self.system.nrows();
        let digits = lifting::digits_of(self.sides().0);
        (1..=(n / 2).saturating_sub(10) / (digits + 1)).contains(&nrhs)
            && (160.0..8.0 * (n as f64).powi(2)).contains(&self.bound)
            && digits <= lifting::MAX_DIGITS
            && self.budget.holds_matrices(digits + 1)
    }
}

/// Gives a nonzero multiple d of the denominators of X, and d·X in row-major order. For a determinant, d is det(A).
pub(crate) fn compute(job: Job, advance: Advance) -> Result<(BigInt, Vec<BigInt>)> {
    let (a, b) = job.sides();
    match job.problem {
        Problem::Determinant if job.is_for_lifting(DET_AS_SOLVES) => {
            let divisor = divisor_of_det(job, &|part| advance(part / 2.0))?;
            let job = Job { bound: (job.bound - log2(&divisor)).max(0.0), ..job };
            let (cofactor, x) = multimodular::solve(job, &divisor, &|part| advance(part / 2.0))?;
            return Ok((cofactor * divisor, x));
        }
        Problem::Solution(()) if job.is_for_lifting(b.ncols()) => {
            if let Some(answer) = lifting::solve(a, b, job.bound, job.budget, advance)? {
                return Ok(answer);
            }
        }
        _ => {}
    }
    // Only this algorithm can prove a matrix singular.
    multimodular::solve(job, &BigInt::one(), advance)
}

/// A positive divisor of det(A): the least common denominator of one solution, which Cramer's rule shows to be one.
///
/// For an arbitrary right-hand side it is nearly the largest invariant factor, and for most matrices that is nearly the
/// determinant (Abbott, Bronstein and Mulders, 1999). This is FLINT's `fmpz_mat_det_divisor`.
fn divisor_of_det(job: Job, advance: Advance) -> Result<BigInt> {
    let a = job.sides().0;
    let entry = |(i, _)| {
        let hash = (i as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        BigInt::from((hash ^ hash >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93) as i64 >> 56)
    };
    let b = Array2::from_shape_fn((a.nrows(), 1), entry);
    let bound = hadamard_bound(a, b.view());
    let Some((mut denominator, mut x)) = lifting::solve(a, b.view(), bound, job.budget, advance)?
    else {
        return Ok(BigInt::one());
    };
    cancel(&mut x, &mut denominator);
    Ok(denominator)
}
