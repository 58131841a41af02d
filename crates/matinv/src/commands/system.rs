//! What `solve` and `lstsq` share: a matrix and its right-hand sides.

use std::path::Path;

use matio::labels::TableLabels;
use matio::{Decimal, Kind, NoteKind};
use ndarray::Array2;
use splitinv::Error;

use crate::input::{Input, Purpose, Reader, Shape};
use crate::labels::Matching;
use crate::output::{Output, Target};
use crate::paths::is_dash;
use crate::scalar::Scalar;
use crate::{Failure, Result};

/// The solution, and the residual that judges it.
const COPIES_OF_B: f64 = 3.0;

/// Checks the output, reads A for this `purpose` and B, and pairs their rows.
pub(crate) fn read(
    reader: &Reader,
    matching: &Matching,
    output: &Output,
    [a, b]: [&Path; 2],
    purpose: Purpose,
) -> Result<(Input, Input)> {
    if is_dash(a) && is_dash(b) {
        return Err(Failure::usage("A and B cannot both come from standard input"));
    }
    output.check(&[a, b])?;
    let mut a = reader.read(a, purpose)?;
    let mut b = reader
        .read(b, Purpose { copies: COPIES_OF_B, structure: None, shape: Shape::Any, ..purpose })?;
    if b.contents.decimal == Some(Decimal::Comma)
        && a.contents.notes.iter().any(|note| note.kind == NoteKind::DecimalPoint)
    {
        let cause =
            format!("its points may separate thousands, since {} has decimal commas", b.name);
        return Err(Failure::usage(cause).at(a.name).advise("set --decimal to point or comma"));
    }
    matching.within(&mut a, purpose.structure.unwrap_or_default())?;
    matching.between(&a, &mut b)?;
    Ok((a, b))
}

pub(crate) struct System<T> {
    pub a_name: String,
    pub a: Array2<T>,
    /// The labels of A.
    pub labels: TableLabels,
    b_name: String,
    pub b: Array2<T>,
    kind: Kind,
}

impl<T> System<T> {
    /// `convert` gives the name and the matrix of an input.
    pub(crate) fn of(
        a: Input,
        b: Input,
        convert: fn(Input) -> Result<(String, Array2<T>)>,
    ) -> Result<Self> {
        let (kind, labels) = (b.contents.kind, a.contents.labels.clone());
        let ((a_name, a), (b_name, b)) = (convert(a)?, convert(b)?);
        Ok(Self { a_name, a, labels, b_name, b, kind })
    }

    /// Names the file that `error` is about. `explain` has the words for an error about A.
    pub(crate) fn at_fault(&self, error: Error, explain: impl Fn(Error) -> Failure) -> Failure {
        let Self { a_name, a, b_name, .. } = self;
        match error {
            Error::ShapeMismatch { left: (m, n), right: (rows, sides) } => {
                let shape =
                    if a.is_square() { format!("has order {n}") } else { format!("is {m}×{n}") };
                Failure::usage(format!("{a_name} {shape}, but {b_name} is {rows}×{sides}"))
                    .advise("each right-hand side must be a column")
            }
            Error::NotFinite { argument: "b", .. } | Error::NoResidue { argument: "b", .. } => {
                Failure::from(error).at(b_name)
            }

            _ => explain(error).at(a_name),
        }
    }
}

impl<T: Scalar> System<T> {
    pub(crate) fn new(a: Input, b: Input) -> Result<Self> {
        Self::of(a, b, Input::into_matrix)
    }

    /// Writes a solution, as a vector if B is one.
    pub(crate) fn write(&self, output: &Output, target: &Target, x: &mut Array2<T>) -> Result {
        match self.kind {
            Kind::Vector => output.write(target, x.column_mut(0).into_dyn()),
            _ => output.write(target, x.view_mut().into_dyn()),
        }
    }
}
