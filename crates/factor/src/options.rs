//! Settings of the factorizations.

use matcore::Error;
use matcore::internal::require_range;
use strassen::Strassen;

/// How LU and SKUL choose their pivots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pivoting {
    /// Partial pivoting by column interchanges. For floats the pivot is the largest entry of its row. Where the
    /// units of the columns differ so much that the factors fail their check, it is the largest after scaling.
    #[default]
    Columns,
    /// The diagonal entry, as in the paper. A small one costs accuracy, without limit.
    Off,
}

/// Which form of a method of the paper runs. Over exact scalars they give the same result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// SKUL and SQR factor a block of columns and then extend their inverse factors by that block,
    /// and SQR and QR use Householder reflectors. BRSI and RSI keep the inverses of their blocks in factored form.
    #[default]
    Stable,
    /// SKUL and SQR extend their inverse factors by CRIT inside the loop over the columns, which is
    /// slow. BRSI and RSI multiply by explicit inverses of blocks. SQR and QR use modified Gram-Schmidt,
    /// whose Q loses orthogonality in proportion to the condition number, and can have zeros for a
    /// dependent column.
    ///
    /// In floating point, BRSI and RSI then lose digits in proportion to the condition numbers of
    /// blocks that no pivoting controls, up to all of them even for a well-conditioned matrix.
    /// SQR loses digits as the square of the condition number. So expect [`Error::Inaccurate`] from
    /// `splitinv`, unless its acceptance is `Unchecked`.
    Printed,
}

/// Settings for the factorizations. Each free function of this crate is a method here too.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) form: Form,
    pub(crate) pivoting: Pivoting,
    pub(crate) inversion: triinv::Options,
    pub(crate) strassen: Strassen,
    stop_after: Option<usize>,
    allows_singular: bool,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The form of SKUL, SQR and QR. The default is [`Form::Stable`]. The paper's SKUL also has
    /// [`Pivoting::Off`]. It does not apply to LU, Cholesky and LDLᴴ.
    #[must_use]
    pub fn form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    /// The pivoting of LU and SKUL. The default is [`Pivoting::Columns`]. It does not apply to the others.
    #[must_use]
    pub fn pivoting(self, pivoting: Pivoting) -> Self {
        Self { pivoting, ..self }
    }

    /// The method, β, card and base size by which each new diagonal block of an inverse factor is
    /// made: CRIT or COMBRIT, for instance. The default is the stable recursion. Its Strassen and
    /// diagonal settings play no part. CRIT* gives [`Error::WrongStructure`], since L and R have no
    /// unit diagonal. It does not apply to LU and QR, nor to the printed forms, whose blocks are
    /// single entries.
    #[must_use]
    pub fn inversion(self, inversion: triinv::Options) -> Self {
        Self { inversion, ..self }
    }

    /// When products use Strassen's scheme. The default is [`Strassen::Auto`]. Turn it off for a
    /// large matrix whose rows or columns differ widely in size.
    #[must_use]
    pub fn strassen(self, strassen: Strassen) -> Self {
        Self { strassen, ..self }
    }

    /// Makes SKUL and SQR stop after this many columns. Their `advance` goes on from there. It
    /// does not apply to LU, QR and Cholesky.
    #[must_use]
    pub fn stop_after(self, columns: usize) -> Self {
        Self { stop_after: Some(columns), ..self }
    }

    /// Whether to refuse a matrix of floats that is singular to working precision. The default is `true`. Inverse
    /// iteration needs `false`, and then only a pivot that is exactly zero is refused. The results may have no correct digit.
    ///
    /// ```
    /// use factor::{Options, ndarray::array};
    ///
    /// let (a, b) = (array![[49.0, 49.0], [49.0, 49.0]], array![1.0, 0.0]);
    /// assert!(factor::lu(&a)?.solve(&b).is_err());
    /// let x = Options::new().check_condition(false).lu(&a)?.solve(&b)?;
    /// assert!(f64::abs(x[0] / x[1] + 1.0) < 1e-12); // a null vector
    /// # Ok::<(), factor::Error>(())
    /// ```
    #[must_use]
    pub fn check_condition(self, check: bool) -> Self {
        Self { allows_singular: !check, ..self }
    }

    pub(crate) fn is_checked(&self) -> bool {
        !self.allows_singular
    }

    /// How many of the `total` columns the initial call factors.
    pub(crate) fn first_stop(&self, total: usize) -> Result<usize, Error> {
        let stop = self.stop_after.unwrap_or(total);
        require_stop(stop, 0, total).map(|()| stop)
    }
}

pub(crate) fn require_stop(stop: usize, done: usize, total: usize) -> Result<(), Error> {
    require_range("the number of columns to stop after", stop, done, total)
}

pub(crate) const UNFINISHED: Error =
    Error::Unsupported { reason: "only a finished factorization can grow" };

pub(crate) const NO_CONDITION_YET: Error =
    Error::Unsupported { reason: "only a finished factorization has a condition number" };
