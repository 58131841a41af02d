//! The encoding of a rank's result or error as a fixed-size message.

use matcore::{Error, Result};
use splitinv::Cause;
use splitinv::distributed::{Accepted, Evidence};

pub(crate) type Outcome = Result<Accepted>;

/// A tag for the kind of outcome, and its five fields. Of several errors, all ranks report the least.
pub(crate) type Status = [u64; 6];

/// The tag of a success, which sorts after every error.
pub(crate) const SUCCESS: u64 = u64::MAX;

/// Why a first attempt may have been given up. A message holds the index.
const RETRIES: [Option<Cause>; 3] = [None, Some(Cause::Condition), Some(Cause::Residual)];

/// The error for two ranks that came to different conclusions from the same numbers.
pub(crate) fn divergence(rank: usize) -> Error {
    Error::Disagreement { rank, about: "the verdict" }
}

pub(crate) fn encode(outcome: &Outcome) -> Status {
    let status = |tag, a: usize, b: usize| [tag, a as u64, b as u64, 0, 0, 0];
    match *outcome {
        Ok(Accepted { evidence, retry }) => {
            let [a, b, c, d] = evidence.figures().map(f64::to_bits);
            let retry = RETRIES.iter().position(|&known| known == retry).unwrap_or(0);
            [SUCCESS, a, b, c, d, retry as u64]
        }
        Err(Error::NotFinite { row, col, .. }) => status(0, row, col),
        Err(Error::OutOfMemory { rows, cols }) => status(1, rows, cols),
        Err(Error::Singular { index }) => status(2, index, 0),
        Err(Error::IllConditioned { condition, roundoff }) => {
            [3, condition.to_bits(), roundoff.to_bits(), 0, 0, 0]
        }
        Err(Error::Inaccurate { residual }) => [4, residual.to_bits(), 0, 0, 0, 0],
        Err(Error::Overflow) => status(5, 0, 0),
        Err(Error::Disagreement { rank, .. }) => status(6, rank, 0),
        Err(_) => status(7, 0, 0),
    }
}

pub(crate) fn decode([tag, numbers @ .., retry]: Status) -> Outcome {
    let ([a, b, ..], figures) = (numbers.map(|x| x as usize), numbers.map(f64::from_bits));
    Err(match tag {
        SUCCESS => {
            return Ok(Accepted {
                evidence: Evidence::of_figures(figures),
                retry: RETRIES[retry as usize],
            });
        }
        0 => Error::NotFinite { argument: "a", row: a, col: b },
        1 => Error::OutOfMemory { rows: a, cols: b },
        2 => Error::Singular { index: a },
        3 => Error::IllConditioned { condition: figures[0], roundoff: figures[1] },
        4 => Error::Inaccurate { residual: figures[0] },
        5 => Error::Overflow,
        6 => divergence(a),
        _ => Error::Unsupported { reason: "a rank could not do its part" },
    })
}
