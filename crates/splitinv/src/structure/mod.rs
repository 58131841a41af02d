//! What kind of matrix this is. A matrix of floats is analysed once, and every attempt uses that analysis.
//!
//! | structure | found by | consequence |
//! |---|---|---|
//! | block triangular form | a maximum matching and the strongly connected components, in `pattern.rs` | Â is permuted in place, and pivots stay inside the diagonal blocks. Strassen's scheme runs only inside one block, so the zeros get no rounding error. The check sees the whole matrix in its given order. |
//! | Hermitian, or nearly | comparing tiles with their transposes, in `symmetry.rs` | Cholesky or LDLᴴ reads one triangle, and the check both. An inverse from any other method is symmetrized and checked again. |
//!
//! Zeroing entries of a dense inverse, or symmetrizing one unchecked, would be simpler. But either can multiply
//! its residual by the condition number.

mod arrange;
mod complete;
mod form;
mod pattern;
mod recognize;
mod symmetry;

use std::sync::Arc;

use matcore::{Error, Float, Result, Zero};
use ndarray::ArrayView2;
use strassen::engine::Engine;

pub(crate) use complete::completed;
pub(crate) use form::BlockForm;
pub(crate) use pattern::pattern_word;
pub(crate) use recognize::{
    corners_rule_out_structure, is_mostly_zero, require_diagonal, triangle_of,
};
use symmetry::first_unhermitian;
pub(crate) use symmetry::symmetry;

use crate::{Recognized, Report};

/// What is known of a matrix of floats before any arithmetic.
#[derive(Clone, Debug)]
pub(crate) struct Analysis {
    kind: Recognized,
    zeros: Zeros,
}

/// The zeros that the pattern forces on the inverse, beyond those that its method keeps anyway.
#[derive(Clone, Debug)]
enum Zeros {
    /// There are none, or nobody has looked.
    None,
    /// There may be some inside the triangle. Conventional products keep them.
    InTriangle,
    Blocks(Arc<BlockForm>),
}

impl Analysis {
    /// The analysis of a matrix whose pattern of zeros is not looked at.
    pub(crate) fn of_kind(kind: Recognized) -> Self {
        Self { kind, zeros: Zeros::None }
    }

    /// Finds the block triangular form, and refuses a structurally singular matrix.
    #[inline(always)]
    pub(crate) fn with_blocks<T: Float>(kind: Recognized, a: ArrayView2<T>) -> Result<Self> {
        match BlockForm::of(a) {
            Ok(form) => Ok(Self {
                kind,
                zeros: form.map_or(Zeros::None, |form| Zeros::Blocks(form.into())),
            }),
            Err(error) => Engine::for_passes(a.nrows()).require_finite("a", a).and(Err(error)),
        }
    }

    /// If the first off-diagonal of a triangular matrix is full, its pattern forces no further zeros.
    pub(crate) fn of_triangle<T: Float>(a: ArrayView2<T>) -> Self {
        let is_full = (1..a.nrows()).all(|i| !(a[[i - 1, i]].is_zero() && a[[i, i - 1]].is_zero()));
        Self {
            kind: Recognized::Triangular,
            zeros: if is_full { Zeros::None } else { Zeros::InTriangle },
        }
    }

    /// The lower block triangular form, if there is one with several blocks.
    pub(crate) fn form(&self) -> Option<&Arc<BlockForm>> {
        if let Zeros::Blocks(form) = &self.zeros { Some(form) } else { None }
    }

    pub(crate) fn has_zeros_in_triangle(&self) -> bool {
        matches!(self.zeros, Zeros::InTriangle)
    }

    pub(crate) fn is_hermitian(&self) -> bool {
        matches!(self.kind, Recognized::Hermitian | Recognized::NearlyHermitian)
    }

    /// The blocks of a Hermitian matrix may come in pairs, and are then not Hermitian themselves.
    pub(crate) fn has_hermitian_blocks(&self) -> bool {
        self.is_hermitian() && self.form().is_none_or(|form| form.is_symmetric())
    }

    /// Enters this analysis in a report.
    pub(crate) fn describe(&self, report: Report) -> Report {
        Report {
            structure: self.kind,
            blocks: self.form().map_or(1, |form| form.count()),
            ..report
        }
    }
}

pub(crate) fn has_positive_diagonal<T: Float>(a: ArrayView2<T>) -> bool {
    a.diag().iter().all(|x| x.real() > T::Real::zero())
}

pub(crate) fn require_hermitian<T: Float>(a: ArrayView2<T>) -> Result<Recognized> {
    match symmetry(a) {
        Recognized::General => {
            matcore::internal::require_finite("a", a)?;
            let (row, col) = first_unhermitian(a).unwrap_or_default();
            Err(Error::WrongStructure { expected: "Hermitian", row, col })
        }
        kind => Ok(kind),
    }
}
