//! The error types and their messages.

use crate::series::power_of_two;
use crate::text::{MAGIC, MAX_LINE, VERSION};
use crate::{Card, Sequence};

/// Why a series or a card could not be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The ends of a series are not 1 ≤ a ≤ b.
    #[error("H({start}, {end}) is not a series: it needs 1 ≤ a ≤ b")]
    #[non_exhaustive]
    Endpoints {
        /// The index a.
        start: usize,
        /// The index b.
        end: usize,
    },
    /// A translation would take the series past `usize::MAX`.
    #[error("index {end} translated by {shift} is too large to represent")]
    #[non_exhaustive]
    Shift {
        /// The last index before the translation.
        end: usize,
        /// The translation.
        shift: usize,
    },
    /// β is 0 or 1.
    #[error("β = {beta} is too small: a card needs β of at least 2")]
    #[non_exhaustive]
    BetaTooSmall {
        /// The β asked for.
        beta: usize,
    },
    /// β is past [`Card::MAX_BETA`]. The message gives the size that the card would have had.
    #[error("β = {beta} is past the limit of {}: its card would have {}", Card::MAX_BETA, size(*beta))]
    #[non_exhaustive]
    BetaTooLarge {
        /// The β asked for.
        beta: usize,
    },
    /// The text is not a valid card.
    #[error("line {line}: {fault}")]
    #[non_exhaustive]
    Format {
        /// The line, counted from 1. When the text ends early, the line after its last.
        line: usize,
        /// What is wrong there.
        fault: Fault,
    },
}

/// What is wrong with a line of a card.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The first line does not name the format.
    #[error("not a card: expected `{MAGIC} {VERSION}`")]
    Header,
    /// The card is in this version of the format, which the library does not know.
    #[error("the card has format version {0}, and this library reads version {VERSION}")]
    Version(usize),
    /// The second line does not give β.
    #[error("expected `beta` and the card's β")]
    Beta,
    /// The card's β is out of range, for this reason.
    #[error(transparent)]
    BetaRange(Box<Error>),
    /// This word is not a decimal index.
    #[error("{0:?} is not an index")]
    Index(String),
    /// The line is not the sequence that belongs there, which is this one.
    #[error("wrong sequence: expected `{0}`")]
    Sequence(Sequence),
    /// The text ends before this sequence.
    #[error("the card ends early: expected `{0}`")]
    Truncated(Sequence),
    /// There is more after the last sequence.
    #[error("text after the last sequence of the card")]
    Trailing,
    /// The line is too long to be part of a card.
    #[error("the line is longer than {MAX_LINE} bytes")]
    LongLine,
}

/// Why [`Card::read`] failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The reader failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The text is not a valid card.
    #[error(transparent)]
    Card(#[from] Error),
}

/// Describes the size of the card for `beta`, for an error message.
fn size(beta: usize) -> String {
    let exponent = beta.saturating_sub(1);
    let Some(subsets) = power_of_two(exponent).filter(|_| exponent < 64) else {
        return format!("2^{exponent} − 1 sequences");
    };
    // Index 1 is in every sequence, and each other index in 2^(β−2) of them.
    let widths: u32 = (2..=beta).map(|index| index.ilog10() + 2).sum();
    let bytes = 2 * (subsets - 1) + subsets / 2 * u128::from(widths);
    format!("{} sequences, {} MB of text", subsets - 1, bytes.div_ceil(1_000_000))
}
