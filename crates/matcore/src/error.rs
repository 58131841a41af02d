//! The error type of every numerical crate.

use crate::Float;
use crate::internal::MAX_SINGULAR_MARGIN;

const VERIFIED: &str = "the crate `verinv` proves every digit of a real inverse or solution";
const LEAST_SQUARES: &str =
    "for a least-squares solution in floats, see splitinv's `lstsq_any_rank`";

/// Why a computation was refused. Indices count from zero.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A square matrix was needed.
    #[error("the matrix is {rows}×{cols}, not square; {LEAST_SQUARES}")]
    NotSquare {
        /// Its number of rows.
        rows: usize,
        /// Its number of columns.
        cols: usize,
    },
    /// Two arguments do not fit together. A vector counts as one column.
    #[error("shapes {}×{} and {}×{} do not match", left.0, left.1, right.0, right.1)]
    ShapeMismatch {
        /// The shape of the first.
        left: (usize, usize),
        /// The shape of the second.
        right: (usize, usize),
    },
    /// An argument holds NaN or an infinity.
    #[error("entry [{row}, {col}] of `{argument}` (counting from 0) is NaN or infinite")]
    NotFinite {
        /// The name of the argument.
        argument: &'static str,
        /// The row of the first such entry.
        row: usize,
        /// Its column.
        col: usize,
    },
    /// A matrix lacks the structure that the caller stated or the method needs.
    #[error("the matrix is not {expected}: see entry [{row}, {col}] (counting from 0)")]
    WrongStructure {
        /// The structure, in words.
        expected: &'static str,
        /// The row of an entry that breaks it.
        row: usize,
        /// Its column.
        col: usize,
    },
    /// An entry outside the matrix was asked for.
    #[error("entry [{row}, {col}] lies outside a matrix of order {order}")]
    OutOfBounds {
        /// The row asked for.
        row: usize,
        /// The column asked for.
        col: usize,
        /// The order of the matrix.
        order: usize,
    },
    /// A setting or size lies outside its range. Ranges also bound methods of exponential cost.
    #[error("{name} is {value}, but must be {}", range(*min, *max))]
    OutOfRange {
        /// What is out of range.
        name: &'static str,
        /// Its value.
        value: usize,
        /// The least value allowed.
        min: usize,
        /// The greatest value allowed.
        max: usize,
    },
    /// The request makes no sense for this scalar, shape or state.
    #[error("{reason}")]
    Unsupported {
        /// What was asked, and what would work.
        reason: &'static str,
    },
    /// A pivot is exactly zero or, in a ring, has no reciprocal. A pattern of zeros that forces such a
    /// pivot counts too, even where rounding would hide it.
    #[error(
        "the matrix is singular: pivot {index} (counting from 0) has no reciprocal; {LEAST_SQUARES}"
    )]
    Singular {
        /// The step of the elimination, or the place on the diagonal.
        index: usize,
    },
    /// Rounding errors would leave the result no correct digit. The matrix is singular to working precision
    /// if `condition` is finite and at least 1/`roundoff`. From a 32nd of that, it may be singular but for the several
    /// rounding errors that computed entries carry.
    #[error("{}", ill_conditioned(*condition, *roundoff))]
    IllConditioned {
        /// An estimate of the condition number that caused the refusal.
        condition: f64,
        /// The unit roundoff ε of the precision in which it was refused.
        roundoff: f64,
    },
    /// The columns of a tall matrix, or the rows of a wide one, are dependent to working precision.
    #[error(
        "the matrix is rank deficient: condition number {condition:.1e}; \
         splitinv's `pinv_any_rank` and `lstsq_any_rank` take any rank"
    )]
    RankDeficient {
        /// An estimate of the condition number of the triangular factor, or infinity if the rank was found to be lower.
        condition: f64,
    },
    /// Cholesky's method met a pivot that is not positive.
    #[error("the matrix is not positive definite: pivot {index} (counting from 0) is not positive")]
    NotPositiveDefinite {
        /// The step of the elimination.
        index: usize,
    },
    /// A pivot that could not be exchanged is zero or too small. The matrix may still be invertible.
    #[error("pivot {index} (counting from 0) is too small to use; factor anew, with pivoting")]
    UnsafePivot {
        /// The step of the elimination.
        index: usize,
    },
    /// A result was computed, failed its residual check, and was withheld.
    #[error("the result failed its check: residual ratio {residual:.1e}, where 30 is the limit")]
    Inaccurate {
        /// The estimate of ‖I − XA‖₁ / (n·‖A‖₁·‖X‖₁·ε).
        residual: f64,
    },
    /// The result does not fit in the scalar type.
    #[error("the result overflows the scalar type")]
    Overflow,
    /// A result that is not zero is too small for the scalar type.
    #[error("the result is not zero, but too small for the scalar type")]
    Underflow,
    /// The allocator refused a matrix.
    #[error("not enough memory for a {rows}×{cols} matrix")]
    OutOfMemory {
        /// Its number of rows.
        rows: usize,
        /// Its number of columns.
        cols: usize,
    },
    /// An exact answer could take more memory than is allowed, so the work was not begun.
    #[error("the exact answer may need {:.1e} bytes, above the limit of {limit}", *bytes as f64)]
    TooLarge {
        /// The estimate, or `u64::MAX` if it is more than that.
        bytes: u64,
        /// The limit in force.
        limit: u64,
    },
    /// A fraction has no value modulo a number that shares a factor with its denominator.
    #[error(
        "the denominator of entry [{row}, {col}] of `{argument}` (counting from 0) shares a factor \
         with the modulus"
    )]
    NoResidue {
        /// The name of the argument.
        argument: &'static str,
        /// The row of such an entry.
        row: usize,
        /// Its column.
        col: usize,
    },
    /// The MPI ranks of one call were not given the same arguments.
    #[error("ranks 0 and {rank} disagree about {about}")]
    Disagreement {
        /// The first rank that differs from rank 0.
        rank: usize,
        /// What differs, in words.
        about: &'static str,
    },
}

impl Error {
    /// [`Error::IllConditioned`] in the precision of `T`.
    #[doc(hidden)]
    pub fn ill_conditioned<T: Float>(condition: f64) -> Self {
        Self::IllConditioned { condition, roundoff: T::ROUNDOFF }
    }

    /// The message without its advice, for a front end that has its own names for the functions.
    #[doc(hidden)]
    pub fn without_advice(&self) -> String {
        let mut message = self.to_string();
        if let Self::NotSquare { .. }
        | Self::Singular { .. }
        | Self::IllConditioned { .. }
        | Self::RankDeficient { .. } = self
        {
            message.truncate(message.find(';').unwrap_or(message.len()));
        }
        message
    }
}

fn ill_conditioned(condition: f64, roundoff: f64) -> String {
    const TOO_ILL: &str =
        "the problem is too ill-conditioned for a correct digit in this precision";
    let (nearness, advice) = (condition * roundoff, format!("{VERIFIED}; {LEAST_SQUARES}"));
    match () {
        () if !condition.is_finite() => TOO_ILL.into(),
        () if nearness >= 1.0 => {
            format!(
                "the matrix is singular to working precision: condition number {condition:.1e}; {advice}"
            )
        }
        () if nearness * MAX_SINGULAR_MARGIN >= 1.0 => {
            format!("{TOO_ILL}: the matrix has condition number {condition:.1e}; {advice}")
        }
        () => format!("{TOO_ILL}: the matrix has condition number {condition:.1e}; {VERIFIED}"),
    }
}

fn range(min: usize, max: usize) -> String {
    if max == usize::MAX { format!("at least {min}") } else { format!("from {min} to {max}") }
}

/// Shorthand for the signatures inside the workspace. Public ones spell out their error type.
#[doc(hidden)]
pub type Result<T = (), E = Error> = std::result::Result<T, E>;
