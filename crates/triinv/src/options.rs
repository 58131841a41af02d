//! The choice of method and its settings.

use hopscotch::Card;
use matcore::Diagonal;
use strassen::Strassen;

/// How a triangular matrix is inverted. Over exact scalars all methods agree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The block recursion of COMBRIT in its stable form: each block off the diagonal comes from
    /// one triangular product and one triangular solve. Costs n³/3 operations before Strassen.
    #[default]
    Recursive,
    /// The path formula: each entry on its own, as a signed sum over a Hopscotch series. Costs
    /// about n·2ⁿ⁻¹ operations, so orders above 24 are refused. The sums cancel, and can lose about
    /// a bit of accuracy for each row.
    Paths,
    /// CRIT, entry by entry. Stable, n³/3 operations, neither vectorized nor threaded.
    Crit,
    /// CRIT*: CRIT for a unit diagonal, with no divisions. A diagonal that is read must be all ones.
    #[doc(alias = "CRIT*")]
    CritStar,
    /// CRIT on β blocks a side, recursively. It multiplies by inverted diagonal blocks, so its
    /// residual grows with their condition numbers.
    BlockCrit,
    /// [`Method::BlockCrit`] for a unit diagonal. A diagonal that is read must be all ones.
    BlockCritStar,
    /// COMBRIT as printed: the path formula on β blocks a side, driven by a card, for β up to 16.
    /// A level costs about 2^β block products. It loses accuracy as both [`Method::BlockCrit`]
    /// and [`Method::Paths`] do.
    Combrit,
}

/// Settings for triangular inverses. Each free function of this crate is a method here too.
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) diagonal: Diagonal,
    pub(crate) strassen: Strassen,
    pub(crate) beta: usize,
    pub(crate) base: Option<usize>,
    pub(crate) card: Option<Card>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            diagonal: Diagonal::default(),
            strassen: Strassen::default(),
            beta: 2,
            base: None,
            card: None,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The method of [`Options::inv`] and [`Options::inv_integer`]. The default is [`Method::Recursive`].
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Whether the diagonal is read. By default it is.
    #[must_use]
    pub fn diagonal(self, diagonal: Diagonal) -> Self {
        Self { diagonal, ..self }
    }

    /// When products use Strassen's scheme. The default is [`Strassen::Auto`].
    #[must_use]
    pub fn strassen(self, strassen: Strassen) -> Self {
        Self { strassen, ..self }
    }

    /// β, the number of blocks a side in the block methods. The default is 2. It replaces a card.
    #[must_use]
    pub fn beta(self, beta: usize) -> Self {
        Self { beta, card: None, ..self }
    }

    /// The card that drives COMBRIT, for instance one read from a file. It chooses [`Method::Combrit`], and sets β.
    /// With another method after it, an inverse gives [`Error::Unsupported`](crate::Error::Unsupported).
    #[must_use]
    pub fn card(self, card: Card) -> Self {
        Self { method: Method::Combrit, beta: card.beta(), card: Some(card), ..self }
    }

    /// m, the order at or below which the block methods invert a block by CRIT. The default is 8.
    /// While β and m keep their defaults, [`Method::Recursive`] gives larger blocks of floats to a
    /// SIMD kernel instead.
    #[must_use]
    pub fn base(self, base: usize) -> Self {
        Self { base: Some(base), ..self }
    }
}
