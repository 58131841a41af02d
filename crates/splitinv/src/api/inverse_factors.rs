//! SKUL and SQR, checked.

use matcore::internal::order;
use matcore::{Error, Float};
use ndarray::ArrayRef2;

use crate::driver::inverse_factors;
use crate::{Options, Report, SkulFactors, SqrFactors};

/// SKUL of a square matrix, checked. Costs 4n³/3 operations before Strassen.
///
/// In the report, the error is that of P·S·K as the inverse, and the residual is the worst test ratio
/// of the three identities. Only the rows are scaled, so a matrix whose columns differ widely in size
/// may be refused although [`inv`](crate::inv) inverts it. The crate `factor` has SKUL without a check,
/// for any field, and can stop it and grow it.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let (f, report) = splitinv::skul(&array![[4.0, 2.0], [1.0, 1.0]])?;
/// assert_eq!(f.s.dot(&f.k), array![[0.5, -1.0], [-0.5, 2.0]]);
/// assert!(report.relative_error < 1e-14);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`](crate::inv).
pub fn skul<T: Float>(a: &ArrayRef2<T>) -> Result<(SkulFactors<T>, Report), Error> {
    Options::new().skul(a)
}

/// SQR of a square or tall matrix, checked as [`skul`] is. The identities include Qᴴ·Q = I, and only
/// the columns are scaled. For a square matrix it costs 4n³ operations. A tall one with clearly independent columns is
/// factored through its Gram matrix, as by [`lstsq`](crate::lstsq), unless the options describe the paper's algorithm.
///
/// # Errors
/// [`Error::Unsupported`] for a wide matrix, [`Error::RankDeficient`] for a tall one, and as [`inv`](crate::inv).
pub fn sqr<T: Float>(a: &ArrayRef2<T>) -> Result<(SqrFactors<T>, Report), Error> {
    Options::new().sqr(a)
}

impl Options {
    /// [`skul`] with this form, pivoting, inversion, acceptance and Strassen setting.
    pub fn skul<T: Float>(&self, a: &ArrayRef2<T>) -> Result<(SkulFactors<T>, Report), Error> {
        order(a).and_then(|_| inverse_factors::skul(self, a.view()))
    }

    /// [`sqr`] with this form, inversion, acceptance and Strassen setting.
    pub fn sqr<T: Float>(&self, a: &ArrayRef2<T>) -> Result<(SqrFactors<T>, Report), Error> {
        let outcome = inverse_factors::sqr(self, a.view());
        if a.is_square() { outcome } else { outcome.map_err(about_rank) }
    }
}

/// The driver refuses a matrix of any shape as singular, but a tall one lacks rank.
fn about_rank(error: Error) -> Error {
    match error {
        Error::Singular { .. } => Error::RankDeficient { condition: f64::INFINITY },
        Error::IllConditioned { condition, .. } => Error::RankDeficient { condition },
        error => error,
    }
}
