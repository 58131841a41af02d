//! How a rank tells the others of its result or its error.

use matcore::Error;
use splitinv::distributed::Measurements;

pub(crate) type Outcome = Result<Measurements, Error>;

/// A kind, and its numbers. Of several errors, the least is the one that all ranks report.
pub(crate) type Word = [u64; 5];

/// The kind of a success, which comes after every error.
pub(crate) const SUCCESS: u64 = u64::MAX;

/// Two ranks came to different conclusions from the same numbers.
pub(crate) fn divergence(rank: usize) -> Error {
    Error::Disagreement { rank, about: "the verdict" }
}

pub(crate) fn encode(outcome: &Outcome) -> Word {
    let word = |kind, a: usize, b: usize| [kind, a as u64, b as u64, 0, 0];
    match *outcome {
        Ok(Measurements([a, b, c, d])) => {
            [SUCCESS, a.to_bits(), b.to_bits(), c.to_bits(), d.to_bits()]
        }
        Err(Error::NotFinite { row, col, .. }) => word(0, row, col),
        Err(Error::OutOfMemory { rows, cols }) => word(1, rows, cols),
        Err(Error::Singular { index }) => word(2, index, 0),
        Err(Error::IllConditioned { condition }) => [3, condition.to_bits(), 0, 0, 0],
        Err(Error::Inaccurate { residual }) => [4, residual.to_bits(), 0, 0, 0],
        Err(Error::Overflow) => word(5, 0, 0),
        Err(Error::Disagreement { rank, .. }) => word(6, rank, 0),
        Err(_) => word(7, 0, 0),
    }
}

pub(crate) fn decode([kind, numbers @ ..]: Word) -> Outcome {
    let ([a, b, ..], figures) = (numbers.map(|x| x as usize), numbers.map(f64::from_bits));
    Err(match kind {
        SUCCESS => return Ok(Measurements(figures)),
        0 => Error::NotFinite { argument: "a", row: a, col: b },
        1 => Error::OutOfMemory { rows: a, cols: b },
        2 => Error::Singular { index: a },
        3 => Error::IllConditioned { condition: figures[0] },
        4 => Error::Inaccurate { residual: figures[0] },
        5 => Error::Overflow,
        6 => divergence(a),
        _ => Error::Unsupported { reason: "a rank could not do its part" },
    })
}
