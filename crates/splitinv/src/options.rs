//! Settings.

use factor::{Form, Pivoting};
use matcore::{Error, Triangle};
use strassen::Strassen;

pub(crate) const NEEDS_FLOATS: Error = Error::Unsupported {
    reason: "SQR, Cholesky, LDLᴴ and Gauss-Jordan need floating-point scalars",
};

/// How a matrix is inverted: what [`Options::method`] takes, and what a [`Report`](crate::Report) names.
///
/// A method other than `Auto` is never exchanged for another. `Adjugate`, `Lu`, `Qr` and `Cod` occur in reports alone,
/// and an inverse that is asked for one of them gives [`Error::Unsupported`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// By the structure of the matrix: `Diagonal`, `Triangular`, `Cholesky`, `Ldl`, or else `Brsi`. A small
    /// matrix may take `Adjugate` or `GaussJordan` instead, and a band `Lu`. If the result fails its check, `Sqr`. Only this looks for a block
    /// triangular form, and so keeps the zeros that the pattern of the matrix forces on its inverse. Only this
    /// looks for a band, too.
    #[default]
    Auto,
    /// The recursive split on γ blocks. The stable form is a recursive pivoted LU, a triangular
    /// inverse and a solve, in 2n³ operations.
    Brsi,
    /// The split on single entries: `Brsi` with γ = n. As printed it costs O(n⁴).
    Rsi,
    /// The product S·K of the inverse LU factors. 2n³ operations.
    Skul,
    /// The product S·Qᴴ of the inverse QR factors, for floats. 4n³ operations, and no pivot growth.
    Sqr,
    /// S·Sᴴ from Cholesky's factor, for Hermitian positive definite floats. n³ operations, and the
    /// result is exactly Hermitian. Where `Auto` takes it for a small matrix, the factor, its inverse and
    /// their product are made in one sweep, without square roots.
    Cholesky,
    /// For an upper or lower triangular matrix, by the method given to [`Options::inversion`].
    Triangular,
    /// For a diagonal matrix.
    Diagonal,
    /// Gauss-Jordan elimination with the largest pivot of each column, for floats. 2n³ operations,
    /// and a second matrix of memory. It is the fastest method while the matrix stays in cache.
    /// Where `Auto` takes it for a triangle, it does not pivot.
    GaussJordan,
    /// L·D·Lᴴ with rook pivoting, for Hermitian floats that need not be definite. n³ operations, and the
    /// result is exactly Hermitian.
    Ldl,
    /// The cofactors over the determinant, up to order 4.
    Adjugate,
    /// Pivoted LU factors and solves with them: the general method of solves and determinants. It also serves a Hermitian
    /// matrix that is not positive definite, if that is a band or stays in cache.
    Lu,
    /// Solves with the factors of QR: the method of least squares of full rank, and of a system on which LU fails. Least squares
    /// takes R from the Gram matrix where that is accurate enough, and else from Householder's reflectors.
    Qr,
    /// The complete orthogonal decomposition: the method of least squares of deficient rank.
    Cod,
}

impl Method {
    /// The name by which `matinv` and the Python package report it, such as `gauss-jordan`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Brsi => "brsi",
            Self::Rsi => "rsi",
            Self::Skul => "skul",
            Self::Sqr => "sqr",
            Self::Cholesky => "cholesky",
            Self::Triangular => "triangular",
            Self::Diagonal => "diagonal",
            Self::GaussJordan => "gauss-jordan",
            Self::Ldl => "ldl",
            Self::Adjugate => "adjugate",
            Self::Lu => "lu",
            Self::Qr => "qr",
            Self::Cod => "cod",
        }
    }
}

/// What the caller knows about the matrix. Entries that a stated structure fixes are not read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// Nothing: diagonal, triangular, block triangular, band and Hermitian matrices are recognized.
    #[default]
    Auto,
    /// Look for no structure.
    General,
    /// Diagonal.
    Diagonal,
    /// Triangular, held in this triangle.
    Triangular(Triangle),
    /// Hermitian positive definite, held in this triangle. [`Method::Auto`] then takes
    /// Cholesky's method, and it is an error if that fails. Once it has passed, a badly scaled
    /// solve may still be repeated by LU.
    PositiveDefinite(Triangle),
    /// Hermitian, held in this triangle, and perhaps not definite.
    Hermitian(Triangle),
}

/// Which floating-point results the caller will take. An overflow is always an error, and so is a zero
/// pivot, unless `Trusted` finds a scaling under which the matrix is clearly nonsingular.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Acceptance {
    /// Those with a small residual and an estimated relative error of at most about 0.1, of a matrix that is
    /// not singular to working precision.
    #[default]
    Trusted,
    /// Those with a small residual, whatever the condition number. They may have no correct digit.
    IllConditioned,
    /// The first result computed. The [`Report`](crate::Report) still measures it.
    Unchecked,
}

/// The precision in which a system is factored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// A large general system in `f64` or `Complex<f64>`, with up to three right-hand sides, is factored in single
    /// precision. Its solution is then refined until its error, beside its largest entry, is as small as from full
    /// factors. If that does not converge, or the matrix may be singular, full factors are made after all. A
    /// [`Strassen::Cutoff`] keeps full precision.
    #[default]
    Auto,
    /// Always that of the scalar type.
    Full,
    /// `Auto` at any order, so that tests can reach it. It may change in any release.
    #[doc(hidden)]
    Mixed,
}

/// Settings. Each free function of this crate is a method here too.
///
/// Each setting says where it applies, and elsewhere it has no effect, but must still be valid. The *inverses* are `inv` in all
/// its forms, batches included. The *solves* are `solve`, `factorize`, `rcond` and the determinants.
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
    pub(crate) precision: Precision,
    pub(crate) pivoting: Pivoting,
    pub(crate) split: Triangle,
    pub(crate) gamma: usize,
    pub(crate) inversion: Option<triinv::Options>,
    pub(crate) rank_tolerance: Option<f64>,
    pub(crate) data_roundoff: f64,
}

impl Default for Options {
    #[inline]
    fn default() -> Self {
        Self {
            method: Method::default(),
            form: Form::default(),
            structure: Structure::default(),
            acceptance: Acceptance::default(),
            strassen: Strassen::default(),
            precision: Precision::default(),
            pivoting: Pivoting::default(),
            split: Triangle::Lower,
            gamma: 2,
            inversion: None,
            rank_tolerance: None,
            data_roundoff: 0.0,
        }
    }
}

impl Options {
    /// The defaults.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// The method of the inverses. The default is [`Method::Auto`]. It does not apply to any other
    /// function: solves choose their own, and the rest have theirs in their names.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The form of BRSI, RSI, SKUL and SQR, as functions or chosen by name. The default is
    /// [`Form::Stable`]. It does not apply to [`Method::Auto`] or any other method.
    #[must_use]
    pub fn form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    /// The structure of the matrix. The default is [`Structure::Auto`]. It does not apply to
    /// `pinv`, `lstsq`, `skul` and `sqr`.
    #[must_use]
    pub fn structure(self, structure: Structure) -> Self {
        Self { structure, ..self }
    }

    /// Which results to return. The default is [`Acceptance::Trusted`]. It does not apply to exact
    /// scalars, nor to `rcond`.
    #[must_use]
    pub fn acceptance(self, acceptance: Acceptance) -> Self {
        Self { acceptance, ..self }
    }

    /// When products use Strassen's scheme. The default is [`Strassen::Auto`]. It does not apply to
    /// `pinv` and `lstsq`, nor to the substitutions and `inv_diagonal` of floats, which never use it.
    #[must_use]
    pub fn strassen(self, strassen: Strassen) -> Self {
        Self { strassen, ..self }
    }

    /// Whether `solve` and `solve_batch` may factor in single precision. The default is [`Precision::Auto`]. It does
    /// not apply to `factorize`, the determinants or any other function, which keep full precision.
    #[must_use]
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// The pivoting of BRSI, RSI and SKUL, as functions or chosen by name. The default is
    /// [`Pivoting::Columns`]. It does not apply to [`Method::Auto`] or any other method.
    #[must_use]
    pub fn pivoting(self, pivoting: Pivoting) -> Self {
        Self { pivoting, ..self }
    }

    /// The triangle that BRSI and RSI split off: the lower gives A·P = L·U, and the upper, as in
    /// the paper, A·P = U·L. The default is the lower. It does not apply to SKUL, SQR, Cholesky,
    /// LDLᴴ, Gauss-Jordan, triangles or solves.
    #[must_use]
    pub fn split(self, split: Triangle) -> Self {
        Self { split, ..self }
    }

    /// γ, the number of blocks a side in BRSI. The default is 2. It does not apply to RSI, SKUL, SQR,
    /// Cholesky, LDLᴴ, Gauss-Jordan, triangles or solves.
    #[must_use]
    pub fn gamma(self, gamma: usize) -> Self {
        Self { gamma, ..self }
    }

    /// The method, β, card and base size of the triangular inverses. Printed BRSI and RSI always
    /// use COMBRIT, and invert diagonal blocks up to the base size in the stable form. Its
    /// Strassen and diagonal settings play no part. It does not apply to printed SKUL and SQR, which
    /// use CRIT, nor to Gauss-Jordan, solves, `pinv` and `lstsq`.
    #[must_use]
    pub fn inversion(self, inversion: triinv::Options) -> Self {
        Self { inversion: Some(inversion), ..self }
    }

    /// The share of the largest singular value up to which another counts as zero, from 0 to below 1. It applies to `pinv`
    /// and `lstsq` in all their forms and to `dependent_columns`, and only they check it.
    ///
    /// The default drops rounding errors and no more, in any units. A tolerance of 0 drops nothing. A positive one applies
    /// to the matrix as it is given: for measured data, give their relative accuracy.
    #[must_use]
    pub fn rank_tolerance(self, tolerance: f64) -> Self {
        Self { rank_tolerance: Some(tolerance), ..self }
    }

    /// States that the entries come from a float with this unit roundoff, whose rule for the rank then applies. It serves the
    /// Python package, which widens single precision itself.
    #[doc(hidden)]
    #[must_use]
    pub fn data_roundoff(self, data_roundoff: f64) -> Self {
        Self { data_roundoff, ..self }
    }

    /// Whether a method runs as the paper prints it.
    pub(crate) fn is_printed(&self) -> bool {
        self.form == Form::Printed
            && matches!(self.method, Method::Brsi | Method::Rsi | Method::Skul | Method::Sqr)
    }

    /// The settings that apply to solves.
    #[inline(always)]
    pub(crate) fn for_solves(&self) -> Self {
        let Self { structure, acceptance, strassen, precision, .. } = *self;
        Self { structure, acceptance, strassen, precision, ..Self::new() }
    }
}
