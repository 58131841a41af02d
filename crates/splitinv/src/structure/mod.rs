//! What kind of matrix this is, and so which method comes first.
//!
//! A matrix of floats is looked at once. What it has found travels with every attempt, and ends up in the report.
//!
//! | found | by | what changes |
//! |---|---|---|
//! | a block triangular form | a matching and the strongly connected components, on one bit for each entry, in `pattern.rs` | The scaled matrix is permuted in place. Pivots then stay inside the diagonal blocks, and `factor`'s `engine/blocks.rs` fills in the blocks that a path reaches. Strassen's scheme runs only inside one block, so the zeros never get a rounding error. The verdict sees the whole matrix in its given order. |
//! | Hermitian, or nearly | tiles against their mirror images, in `symmetry.rs` | Cholesky or LDLᴴ reads one triangle, and the verdict both. An inverse from any other method is mirrored and judged again. |
//!
//! Zeroing the entries of a dense inverse, or mirroring one unchecked, would be simpler, but either can multiply its residual by
//! the condition number.

mod arrange;
mod complete;
mod form;
mod pattern;
mod recognize;
mod symmetry;

use std::sync::Arc;

use matcore::{Error, Field, Float, Zero};
use ndarray::ArrayView2;
use strassen::engine::Engine;

pub(crate) use form::BlockForm;
pub(crate) use pattern::pattern_word;
use recognize::corners_rule_out_structure;
pub(crate) use recognize::{is_mostly_zero, require_diagonal, triangle_of};
use symmetry::first_unhermitian;
pub(crate) use symmetry::{ASYMMETRY_LIMIT, symmetry};

use crate::{Method, Options, Recognized, Report, Structure};

/// What is known of a matrix of floats before any arithmetic.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    /// The first method to try.
    pub method: Method,
    pub kind: Recognized,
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

impl Found {
    /// For a matrix in which no structure is looked for.
    pub(crate) fn general(method: Method) -> Self {
        Self { method, kind: Recognized::General, zeros: Zeros::None }
    }

    /// The same for another method.
    pub(crate) fn by(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The lower block triangular form, if there is one with several blocks.
    pub(crate) fn form(&self) -> Option<&Arc<BlockForm>> {
        if let Zeros::Blocks(form) = &self.zeros { Some(form) } else { None }
    }

    pub(crate) fn forbids_strassen(&self) -> bool {
        matches!(self.zeros, Zeros::InTriangle)
    }

    pub(crate) fn is_hermitian(&self) -> bool {
        matches!(self.kind, Recognized::Hermitian | Recognized::NearlyHermitian)
    }

    /// Puts these findings into a report.
    pub(crate) fn described(&self, report: Report) -> Report {
        Report {
            structure: self.kind,
            blocks: self.form().map_or(1, |form| form.count()),
            ..report
        }
    }
}

impl Options {
    /// The first method to try on `a`, over any field.
    pub(crate) fn first_method<T: Field>(&self, a: ArrayView2<T>) -> Result<Method, Error> {
        Ok(match (self.method, self.structure) {
            (Method::Triangular, _) => triangle_of(a).map(|_| Method::Triangular)?,
            (Method::Diagonal, _) => require_diagonal(a).map(|()| Method::Diagonal)?,
            (Method::Auto, Structure::General) => Method::Brsi,
            (Method::Auto, Structure::PositiveDefinite(_)) => Method::Cholesky,
            (Method::Auto, Structure::Hermitian(_)) => Method::Ldl,
            (Method::Auto, _) if require_diagonal(a).is_ok() => Method::Diagonal,
            (Method::Auto, _) if triangle_of(a).is_ok() => Method::Triangular,
            (Method::Auto, _) => Method::Brsi,
            (chosen, _) => chosen,
        })
    }

    /// Looks at a matrix of floats. It is refused here if its pattern alone makes it singular.
    #[inline(always)]
    pub(crate) fn recognize<T: Float>(&self, a: ArrayView2<T>) -> Result<Found, Error> {
        let is_free = (self.method, self.structure) == (Method::Auto, Structure::Auto);
        if is_free && corners_rule_out_structure(a) {
            return Ok(Found { zeros: blocks_of(a)?, ..Found::general(Method::Brsi) });
        }
        self.look_closer(a, is_free)
    }

    fn look_closer<T: Float>(&self, a: ArrayView2<T>, is_free: bool) -> Result<Found, Error> {
        let method = self.first_method(a)?;
        let kind = match method {
            Method::Diagonal => Recognized::Diagonal,
            Method::Triangular => Recognized::Triangular,
            Method::Cholesky | Method::Ldl => require_hermitian(a)?,
            _ if is_free => symmetry(a),
            _ => Recognized::General,
        };
        let found = Found { method, kind, zeros: Zeros::None };
        if self.method != Method::Auto || self.structure == Structure::General {
            return Ok(found);
        }
        Ok(match method {
            Method::Diagonal => found,
            Method::Triangular => Found { zeros: zeros_in_triangle(a), ..found },
            // Where the pattern rules out a positive diagonal, the method itself says so.
            Method::Cholesky if !has_positive_diagonal(a) => found,
            Method::Cholesky => Found { zeros: blocks_of(a)?, ..found },
            _ => {
                let found = Found { zeros: blocks_of(a)?, ..found };
                // The blocks of a Hermitian matrix may also come in pairs, and are then not Hermitian.
                let is_suited = found.form().is_none_or(|form| form.is_symmetric());
                let method = match found.is_hermitian() && is_suited {
                    true if has_positive_diagonal(a) => Method::Cholesky,
                    true => Method::Ldl,
                    false => Method::Brsi,
                };
                Found { method, ..found }
            }
        })
    }
}

fn has_positive_diagonal<T: Float>(a: ArrayView2<T>) -> bool {
    a.diag().iter().all(|x| x.real() > T::Real::zero())
}

fn require_hermitian<T: Float>(a: ArrayView2<T>) -> Result<Recognized, Error> {
    match symmetry(a) {
        Recognized::General => {
            matcore::internal::require_finite("a", a)?;
            let (row, col) = first_unhermitian(a).unwrap_or_default();
            Err(Error::WrongStructure { expected: "Hermitian", row, col })
        }
        kind => Ok(kind),
    }
}

#[inline(always)]
fn blocks_of<T: Float>(a: ArrayView2<T>) -> Result<Zeros, Error> {
    match BlockForm::of(a) {
        Ok(form) => Ok(form.map_or(Zeros::None, |form| Zeros::Blocks(form.into()))),
        Err(error) => Engine::for_passes(a.nrows()).require_finite("a", a).and(Err(error)),
    }
}

/// Where the diagonal next to the main one is full, a path leads to every entry of the triangle.
fn zeros_in_triangle<T: Float>(a: ArrayView2<T>) -> Zeros {
    let is_full = (1..a.nrows()).all(|i| !(a[[i - 1, i]].is_zero() && a[[i, i - 1]].is_zero()));
    if is_full { Zeros::None } else { Zeros::InTriangle }
}
