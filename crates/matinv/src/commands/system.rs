//! What `solve` and `lstsq` share: a matrix and its right-hand sides.

use std::path::Path;

use matio::{Format, Kind};
use ndarray::Array2;
use splitinv::Error;

use crate::input::{Input, Reader, is_dash};
use crate::output::Output;
use crate::scalar::Scalar;
use crate::{Failure, Result};

/// Checks the output, and reads A and B.
pub(super) fn read(reader: &Reader, output: &Output, a: &Path, b: &Path) -> Result<(Input, Input)> {
    if is_dash(a) && is_dash(b) {
        return Err(Failure::usage("A and B cannot both come from standard input"));
    }
    output.check()?;
    Ok((reader.read(a)?, reader.read(b)?))
}

pub(super) struct System<T> {
    pub a_name: String,
    pub a: Array2<T>,
    b_name: String,
    pub b: Array2<T>,
    kind: Kind,
}

impl<T: Scalar> System<T> {
    pub(super) fn new(a: Input, b: Input) -> Result<Self> {
        let kind = b.contents.kind;
        let ((a_name, a), (b_name, b)) = (a.into_matrix()?, b.into_matrix()?);
        Ok(Self { a_name, a, b_name, b, kind })
    }

    /// Names the file that `error` is about. `explain` has the words for an error about A.
    pub(super) fn at_fault(&self, error: Error, explain: fn(Error) -> Failure) -> Failure {
        let Self { a_name, a, b_name, .. } = self;
        match error {
            Error::ShapeMismatch { left: (m, n), right: (rows, sides) } => {
                let shape =
                    if a.is_square() { format!("has order {n}") } else { format!("is {m}×{n}") };
                Failure::usage(format!("{a_name} {shape}, but {b_name} is {rows}×{sides}"))
                    .advise("each right-hand side must be a column")
            }
            Error::NotFinite { argument: "b", .. } => Failure::from(error).at(b_name),
            Error::Underflow => about_solution(error),
            _ => explain(error).at(a_name),
        }
    }

    /// Writes a solution, as a vector if B is one.
    pub(super) fn write(&self, output: &Output, format: Format, x: &mut Array2<T>) -> Result {
        match self.kind {
            Kind::Vector => output.write(format, x.column_mut(0).into_dyn()),
            _ => output.write(format, x.view_mut().into_dyn()),
        }
    }
}

pub(super) fn about_solution(error: Error) -> Failure {
    match error {
        Error::Underflow => Failure::from(error).advise("--accept unchecked gives it as it rounds"),
        _ => error.into(),
    }
}
