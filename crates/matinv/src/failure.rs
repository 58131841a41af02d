//! Exit statuses, and the libraries' errors in the terms of files and flags.

use std::fmt::Display;

use splitinv::Error;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    #[default]
    Done = 0,
    NoAnswer = 1,
    BadInput = 2,
}

#[derive(Debug)]
pub struct Failure {
    pub status: Status,
    pub message: String,
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: Status::BadInput, message: message.into() }
    }

    pub fn no_answer(message: impl Into<String>) -> Self {
        Self { status: Status::NoAnswer, message: message.into() }
    }

    /// Names the file, or the part of it, that the failure is about.
    pub fn at(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// Adds what would work.
    pub fn advise(self, advice: &str) -> Self {
        Self { message: format!("{}; {advice}", self.message), ..self }
    }
}

impl From<matio::Error> for Failure {
    fn from(error: matio::Error) -> Self {
        Self::usage(error.describe(|setting| format!("--{setting}")))
    }
}

/// Rows, columns and pivots count from 1 here, as in a spreadsheet or a Matrix Market file.
impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let entry = |row, col| format!("the entry in row {}, column {}", row + 1, col + 1);
        match error {
            Error::NotFinite { row, col, .. } => {
                Self::usage(format!("{} is NaN or infinite", entry(row, col)))
            }
            Error::NoResidue { row, col, .. } => Self::usage(format!(
                "the denominator of {} shares a factor with the modulus",
                entry(row, col)
            )),
            Error::WrongStructure { expected, row, col } => {
                Self::usage(format!("the matrix is not {expected}: see {}", entry(row, col)))
            }
            Error::Singular { index } => {
                Self::no_answer(format!("the matrix is singular: pivot {} is zero", index + 1))
            }
            Error::NotPositiveDefinite { index } => Self::no_answer(format!(
                "the matrix is not positive definite: pivot {} is not positive",
                index + 1
            ))
            .advise("leave out --structure"),
            Error::UnsafePivot { index } => {
                Self::no_answer(format!("pivot {} is too small to use", index + 1))
                    .advise("the matrix may still be invertible without --pivoting off")
            }
            Error::IllConditioned { condition, .. } if condition.is_finite() => Self::no_answer(
                error.without_advice(),
            )
            .advise("--accept ill-conditioned gives a result that may have no correct digit"),
            Error::RankDeficient { .. } => Self::no_answer(error.without_advice())
                .advise("matinv pinv and matinv lstsq take any rank"),
            Error::IllConditioned { .. }
            | Error::Inaccurate { .. }
            | Error::Overflow
            | Error::Underflow => Self::no_answer(error.without_advice()),
            _ => Self::usage(error.without_advice()),
        }
    }
}
