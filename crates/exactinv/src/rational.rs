//! The public functions for rational answers.

use std::fmt;
use std::sync::Arc;

use matcore::internal::as_matrix;
use matcore::{Error, Result, VectorOrMatrix};
use ndarray::{ArrayRef, ArrayRef2, Axis, Ix2};
use num_bigint::BigInt;
use num_rational::BigRational;

use crate::budget::Budget;
use crate::cleared::{IntegerSystem, hadamard_bound, log2};
use crate::entry::{Matrix, Named, shaped};
use crate::image::Problem;
use crate::progress::Progress;
use crate::quotient::cancel;
use crate::route::{self, Job};
use crate::{Entry, Quotient};

/// The inverse, like FLINT's `fmpq_mat_inv` and `fmpz_mat_inv`.
///
/// # Errors
/// [`Error::Singular`] exactly if the determinant is zero, with the first row that depends on those above it; and
/// those of [`det`].
#[doc(alias("fmpq_mat_inv", "fmpz_mat_inv"))]
pub fn inv<T: Entry>(a: &ArrayRef2<T>) -> Result<Quotient<Ix2>, Error> {
    Options::new().inv(a)
}

/// X such that A·X = B, for a nonsingular A, like FLINT's `fmpq_mat_solve`. `b` is a matrix or a vector.
///
/// # Errors
/// [`Error::ShapeMismatch`], and those of [`inv`].
#[doc(alias("fmpq_mat_solve", "fmpz_mat_solve"))]
pub fn solve<T: Entry, U: Entry, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<U, D>,
) -> Result<Quotient<D>, Error> {
    Options::new().solve(a, b)
}

/// The determinant in lowest terms, like FLINT's `fmpq_mat_det` and `fmpz_mat_det`.
///
/// # Errors
/// [`Error::NotSquare`], [`Error::NotFinite`], [`Error::OutOfMemory`], and [`Error::TooLarge`] for an answer that
/// could exceed [`Options::max_bytes`].
#[doc(alias("fmpq_mat_det", "fmpz_mat_det"))]
pub fn det<T: Entry>(a: &ArrayRef2<T>) -> Result<BigRational, Error> {
    Options::new().det(a)
}

/// Settings. Each free function of this crate is a method here too.
#[derive(Clone)]
pub struct Options {
    max_bytes: u64,
    progress: Arc<dyn Fn(f64) + Send + Sync>,
}

impl Default for Options {
    fn default() -> Self {
        Self { max_bytes: 256 << 20, progress: Arc::new(|_| ()) }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").field("max_bytes", &self.max_bytes).finish_non_exhaustive()
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Refuses at once a job whose answer could take more memory than this, by Hadamard's bound, or whose matrix
    /// would grow by more once its denominators are cleared. The default is 256 MiB, which holds the inverse of
    /// two-digit integers up to about order 570.
    ///
    /// The limit also bounds how many primes are worked on at once. So on any pool, the memory that a call takes is
    /// within the sum of:
    /// - four times the bound on its answer;
    /// - the matrix with its denominators cleared, at 32 bytes for an entry of up to 64 bits;
    /// - this limit, or if that is more, what one prime needs: 8 MiB and 80 bytes for each entry of A and of the answer.
    ///
    /// A big integer that cannot be allocated ends the process, so leave that much room.
    #[must_use]
    pub fn max_bytes(self, max_bytes: u64) -> Self {
        Self { max_bytes, ..self }
    }

    /// Calls `callback` with the share of the work that is done, from any thread but one call at a time. It
    /// rises to 1. No lock is held meanwhile, so the callback may use rayon or this crate.
    #[must_use]
    pub fn progress(self, callback: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { progress: Arc::new(callback), ..self }
    }

    /// [`inv`] with these settings.
    pub fn inv<T: Entry>(&self, a: &ArrayRef2<T>) -> Result<Quotient<Ix2>, Error> {
        self.compute(&Named("a", a.view()), Problem::Inverse)
    }

    /// [`solve`] with these settings.
    pub fn solve<T: Entry, U: Entry, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<U, D>,
    ) -> Result<Quotient<D>, Error> {
        let mut denominator = BigInt::ZERO;
        let numerators = as_matrix(b, Axis(1), |b| {
            let x = self.compute(&Named("a", a.view()), Problem::Solution(&Named("b", b)))?;
            denominator = x.denominator;
            Ok(x.numerators)
        })?;
        Ok(Quotient { numerators, denominator })
    }

    /// [`det`] with these settings.
    pub fn det<T: Entry>(&self, a: &ArrayRef2<T>) -> Result<BigRational, Error> {
        let Quotient { numerators, denominator } =
            self.compute(&Named("a", a.view()), Problem::Determinant)?;
        Ok(BigRational::new_raw(numerators.into_iter().sum(), denominator))
    }

    /// Computes X, or the determinant as a 1×1 matrix.
    fn compute(&self, a: &dyn Matrix, problem: Problem<&dyn Matrix>) -> Result<Quotient<Ix2>> {
        let (n, width) = problem.shape(a)?;
        let check_size = |entry_bits: f64, gained_bits: f64| {
            let entry = entry_bits / 8.0 + size_of::<BigInt>() as f64;
            let bytes = ((n as f64 * width as f64 + 1.0) * entry).max(gained_bits / 8.0) as u64;
            let limit = self.max_bytes;
            if bytes > limit { Err(Error::TooLarge { bytes, limit }) } else { Ok(()) }
        };
        let IntegerSystem { integers, rows, cols, beta } =
            IntegerSystem::new(a, problem, check_size)?;
        let (left, right) = integers.view().split_at(Axis(1), n);
        let bound = hadamard_bound(left, right);
        check_size(bound + rows.iter().chain(&cols).map(log2).fold(0.0, f64::max), 0.0)?;
        let (budget, progress) =
            (Budget::new(self.max_bytes, (n, width)), Progress::new(&*self.progress));
        let job = Job { system: &integers, problem: problem.with_rhs(()), bound, budget };
        let (d, mut x) = route::compute(job, &|part| progress.advance(part))?;
        progress.advance(1.0);

        let (shape, mut denominator) = if let Problem::Determinant = problem {
            // det A = det Â / (det R·det C)
            x.push(d);
            ((1, 1), rows.iter().chain(&cols).product())
        } else {
            // A⁻¹ = C·Â⁻¹·R, and A⁻¹·B = C·Â⁻¹·B̂/β
            for (at, x) in x.iter_mut().enumerate() {
                *x *= &cols[at / width];
                if let Problem::Inverse = problem {
                    *x *= &rows[at % width];
                }
            }
            ((n, width), d * beta)
        };
        cancel(&mut x, &mut denominator);
        Ok(Quotient { numerators: shaped(shape, x), denominator })
    }
}
