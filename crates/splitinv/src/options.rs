//! Settings.

use factor::Pivoting;
use matcore::Triangle;
use strassen::Strassen;

/// How a matrix is inverted. A method other than `Auto` is never exchanged for another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// By the structure of the matrix: `Diagonal`, `Triangular`, `Cholesky` or `Brsi`. If the result
    /// fails its check, `Sqr`.
    #[default]
    Auto,
    /// The recursive split on γ blocks. 2n³ operations in the stable form.
    Brsi,
    /// The split on single entries: `Brsi` with γ = n. As printed it costs O(n⁴).
    Rsi,
    /// The product S·K of the inverse LU factors. 2n³ operations.
    Skul,
    /// The product S·Qᴴ of the inverse QR factors, for floats. 4n³ operations, and no pivot growth.
    Sqr,
    /// S·Sᴴ from Cholesky's factor, for Hermitian positive definite floats. n³ operations, and the
    /// result is exactly Hermitian.
    Cholesky,
    /// For an upper or lower triangular matrix, by the method given to [`Options::inversion`].
    Triangular,
    /// For a diagonal matrix.
    Diagonal,
}

/// Which form of a method of the paper runs. Over exact scalars they give the same inverse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// BRSI and RSI keep the inverses of their blocks in factored form, and SQR uses reflectors.
    #[default]
    Stable,
    /// BRSI and RSI multiply by explicit inverses of blocks, and SQR uses Gram-Schmidt.
    ///
    /// In floating point, BRSI and RSI then lose digits in proportion to the condition numbers of
    /// blocks that no pivoting controls, up to all of them even for a well-conditioned matrix.
    /// SQR loses digits as the square of the condition number. Expect [`Error::Inaccurate`](crate::Error::Inaccurate)
    /// unless the acceptance is [`Acceptance::Unchecked`].
    Printed,
}

/// What the caller knows about the matrix. Entries that a stated structure fixes are not read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// Nothing: exactly diagonal, triangular and Hermitian matrices are recognized.
    #[default]
    Auto,
    /// Look for no structure.
    General,
    /// Diagonal.
    Diagonal,
    /// Triangular, held in this triangle.
    Triangular(Triangle),
    /// Hermitian positive definite, held in this triangle. [`Method::Auto`] then takes
    /// Cholesky's method, and it is an error if that fails.
    PositiveDefinite(Triangle),
}

/// Which floating-point results the caller will take. A zero pivot and an overflow are always errors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Acceptance {
    /// Those with a small residual, of a matrix that is not singular to working precision.
    #[default]
    Trusted,
    /// Those with a small residual, whatever the condition number. They may have no correct digit.
    IllConditioned,
    /// The first result computed. The [`Report`](crate::Report) still measures it.
    Unchecked,
}

/// Settings. Each free function of this crate is a method here too.
///
/// ```
/// use splitinv::{Method, Options, Strassen, ndarray::array};
///
/// let options = Options::new().method(Method::Skul).strassen(Strassen::Off);
/// assert_eq!(options.inv(&array![[0.0, 2.0], [4.0, 0.0]])?, array![[0.0, 0.25], [0.5, 0.0]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) form: Form,
    pub(crate) structure: Structure,
    pub(crate) acceptance: Acceptance,
    pub(crate) strassen: Strassen,
    pub(crate) pivoting: Pivoting,
    pub(crate) split: Triangle,
    pub(crate) gamma: usize,
    pub(crate) inversion: Option<triinv::Options>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            form: Form::default(),
            structure: Structure::default(),
            acceptance: Acceptance::default(),
            strassen: Strassen::default(),
            pivoting: Pivoting::default(),
            split: Triangle::Lower,
            gamma: 2,
            inversion: None,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The method of the inverses. The default is [`Method::Auto`].
    /// Solves and determinants always choose their own.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The form of a method that is chosen by name. The default is [`Form::Stable`].
    #[must_use]
    pub fn form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    /// The structure of the matrix. The default is [`Structure::Auto`].
    #[must_use]
    pub fn structure(self, structure: Structure) -> Self {
        Self { structure, ..self }
    }

    /// Which results to return. The default is [`Acceptance::Trusted`].
    #[must_use]
    pub fn acceptance(self, acceptance: Acceptance) -> Self {
        Self { acceptance, ..self }
    }

    /// When products use Strassen's scheme. The default is [`Strassen::Auto`].
    #[must_use]
    pub fn strassen(self, strassen: Strassen) -> Self {
        Self { strassen, ..self }
    }

    /// The pivoting of BRSI, RSI and SKUL, when chosen by name. The default is [`Pivoting::Columns`].
    #[must_use]
    pub fn pivoting(self, pivoting: Pivoting) -> Self {
        Self { pivoting, ..self }
    }

    /// The triangle that BRSI and RSI split off: the lower gives A·P = L·U, and the upper, as in
    /// the paper, A·P = U·L. The default is the lower.
    #[must_use]
    pub fn split(self, split: Triangle) -> Self {
        Self { split, ..self }
    }

    /// γ, the number of blocks a side in BRSI. The default is 2.
    #[must_use]
    pub fn gamma(self, gamma: usize) -> Self {
        Self { gamma, ..self }
    }

    /// The method, β, card and base size of the triangular inverses. Printed BRSI and RSI always
    /// use COMBRIT, and invert diagonal blocks up to the base size in the stable form. Its
    /// Strassen and diagonal settings play no part.
    #[must_use]
    pub fn inversion(self, inversion: triinv::Options) -> Self {
        Self { inversion: Some(inversion), ..self }
    }
}
