//! What kind of matrix this is. A matrix of floats is analysed once, and every attempt uses that analysis.
//!
//! | structure | found by | consequence |
//! |---|---|---|
//! | block triangular form | a maximum matching and the strongly connected components, in `components.rs`, or up to order 32 in `small_form.rs` | Â is permuted in place, and pivots stay inside the diagonal blocks. Strassen's scheme runs only inside one block, so the zeros get no rounding error. The check sees the whole matrix in its given order. |
//! | band | the envelope of each large block of a sparse matrix, as it is given and in reverse Cuthill-McKee order, in `band.rs` and `ordering.rs` | The block is factored by panels that stop at the envelope. Its products are conventional. |
//! | Hermitian, or nearly | comparing tiles with their transposes, in `symmetry.rs` | Cholesky or LDLᴴ reads one triangle, and the check both. An inverse from any other method, such as LU in an indefinite band, is checked after it is symmetrized. |
//!
//! Zeroing entries of a dense inverse, or symmetrizing one unchecked, would be simpler. But either can multiply
//! its residual by the condition number.

mod arrange;
mod band;
mod complete;
mod components;
mod form;
mod ordering;
mod recognize;
mod small_form;
mod symmetry;

use std::sync::Arc;

use factor::engine::band::Panel;
use matcore::{Error, Float, Result, Zero};
use ndarray::ArrayView2;
use strassen::engine::Engine;

pub(crate) use complete::completed;
pub(crate) use form::BlockForm;
use form::has_full_tridiagonal;
use ordering::Ordering;
pub(crate) use recognize::{
    has_unlike_parts, is_mostly_zero, is_plainly_general, may_be_sparse, require_diagonal,
    rules_out_structure, triangle_of,
};
use small_form::SmallForm;
use symmetry::first_unhermitian;
pub(crate) use symmetry::{is_near, symmetry};

use crate::pattern::Sparsity;
use crate::{Bandwidth, Recognized, Report};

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
    SmallBlocks(SmallForm),
    /// The form of a larger matrix, even if it is one dense block.
    Blocks(Arc<BlockForm>),
}

/// How far the pattern of zeros is searched.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Search {
    /// For the block triangular form, up to the order at which that allocates nothing.
    SmallBlocks,
    Blocks,
    /// For that form, and for the bands of its blocks.
    Bands,
}

impl Search {
    /// Whether it leaves `a` out, or a few entries show that `a` is irreducible, and too dense or too small for a band.
    #[inline(always)]
    pub(crate) fn is_needless<T: Float>(self, a: ArrayView2<T>) -> bool {
        self == Self::SmallBlocks && a.nrows() > small_form::MAX_ORDER
            || has_full_tridiagonal(a) && !may_be_sparse(a)
    }
}

impl Zeros {
    fn search<T: Float>(kind: Recognized, search: Search, a: ArrayView2<T>) -> Result<Self> {
        if a.nrows() <= small_form::MAX_ORDER
            && let Some(form) = SmallForm::of(a)
        {
            return Ok(if form.count() == 1 { Self::None } else { Self::SmallBlocks(form) });
        }
        let require_finite = || Engine::for_passes(a.nrows()).require_finite("a", a);
        let mut form =
            BlockForm::with_pattern(a).or_else(|error| require_finite().and(Err(error)))?;
        if search == Search::Bands {
            let is_hermitian = kind != Recognized::General && form.is_symmetric();
            form.find_bands(if is_hermitian { Ordering::Symmetric } else { Ordering::Bipartite });
        }
        Ok(Self::Blocks(form.into()))
    }
}

impl Analysis {
    /// The analysis of a matrix whose pattern of zeros is not looked at.
    #[inline(always)]
    pub(crate) fn of_kind(kind: Recognized) -> Self {
        Self { kind, zeros: Zeros::None }
    }

    /// Finds the block triangular form and the bands of its blocks, as far as the `search` goes, and refuses a structurally singular matrix.
    #[inline(always)]
    pub(crate) fn with_blocks<T: Float>(
        kind: Recognized,
        search: Search,
        a: ArrayView2<T>,
    ) -> Result<Self> {
        let zeros =
            if search.is_needless(a) { Zeros::None } else { Zeros::search(kind, search, a)? };
        Ok(Self { kind, zeros })
    }

    /// If the first off-diagonal of a triangular matrix is full, its pattern forces no further zeros.
    pub(crate) fn of_triangle<T: Float>(a: ArrayView2<T>) -> Self {
        let is_full = (1..a.nrows()).all(|i| !(a[[i - 1, i]].is_zero() && a[[i, i - 1]].is_zero()));
        Self {
            kind: Recognized::Triangular,
            zeros: if is_full { Zeros::None } else { Zeros::InTriangle },
        }
    }

    #[inline(always)]
    fn large_form(&self) -> Option<&Arc<BlockForm>> {
        if let Zeros::Blocks(form) = &self.zeros { Some(form) } else { None }
    }

    /// The pattern of a sparse matrix.
    pub(crate) fn sparsity(&self) -> Option<Arc<Sparsity>> {
        self.large_form()?.sparsity.clone()
    }

    #[inline(always)]
    pub(crate) fn bandwidth(&self) -> Option<Bandwidth> {
        self.large_form()?.bandwidth
    }

    /// The most entries that the factors of one band may take.
    pub(crate) fn band_entries(&self) -> usize {
        let blocks = self.large_form().map_or(&[][..], |form| &form.blocks);
        blocks.iter().map(|block| block.panels.iter().map(Panel::area).sum()).max().unwrap_or(0)
    }

    /// This analysis for a method that works on dense blocks.
    pub(crate) fn without_bands(&self) -> Self {
        let dense = |form: &Arc<BlockForm>| Zeros::Blocks(form.without_bands().into());
        Self { kind: self.kind, zeros: self.large_form().map_or_else(|| self.zeros.clone(), dense) }
    }

    /// The lower block triangular form, if there is one with several blocks or with a band.
    pub(crate) fn form(&self) -> Option<Arc<BlockForm>> {
        match &self.zeros {
            Zeros::SmallBlocks(form) => Some(Arc::new(form.into())),
            _ => self.large_form().filter(|form| form.is_useful()).cloned(),
        }
    }

    /// Runs `job` on the order of the columns in the upper block triangular form, if there is one with several blocks.
    #[inline(always)]
    pub(crate) fn with_upper_columns<R>(&self, job: impl FnOnce(Option<&[usize]>) -> R) -> R {
        let (mut small, large): ([usize; small_form::MAX_ORDER], Vec<usize>);
        job(match &self.zeros {
            Zeros::None | Zeros::InTriangle => None,
            Zeros::SmallBlocks(form) => {
                let [_, cols] = form.lines();
                small = [0; small_form::MAX_ORDER];
                let n = small.iter_mut().zip(cols.rev()).map(|(to, j)| *to = j).count();
                Some(&small[..n])
            }
            Zeros::Blocks(form) if form.count() == 1 => None,
            Zeros::Blocks(form) => {
                large = form.cols.iter().rev().copied().collect();
                Some(&large)
            }
        })
    }

    pub(crate) fn has_zeros_in_triangle(&self) -> bool {
        matches!(self.zeros, Zeros::InTriangle)
    }

    pub(crate) fn is_hermitian(&self) -> bool {
        matches!(self.kind, Recognized::Hermitian | Recognized::NearlyHermitian)
    }

    /// The blocks of a Hermitian matrix may come in pairs, and are then not Hermitian themselves.
    pub(crate) fn has_hermitian_blocks(&self) -> bool {
        self.is_hermitian()
            && match &self.zeros {
                Zeros::None | Zeros::InTriangle => true,
                Zeros::SmallBlocks(form) => form.is_symmetric(),
                Zeros::Blocks(form) => form.is_symmetric(),
            }
    }

    /// Enters this analysis in a report.
    #[inline(always)]
    pub(crate) fn describe(&self, report: Report) -> Report {
        let blocks = match &self.zeros {
            Zeros::None | Zeros::InTriangle => 1,
            Zeros::SmallBlocks(form) => form.count(),
            Zeros::Blocks(form) => form.count(),
        };
        Report { structure: self.kind, blocks, bandwidth: self.bandwidth(), ..report }
    }
}

pub(crate) fn has_positive_diagonal<T: Float>(a: ArrayView2<T>) -> bool {
    (0..a.nrows()).all(|i| a[[i, i]].real() > T::Real::zero())
}

/// For a method that the caller has named for a Hermitian matrix. Each entry is then judged as a whole, so that an imaginary
/// part may be a rounding error of the real one.
pub(crate) fn require_hermitian<T: Float>(a: ArrayView2<T>) -> Result<Recognized> {
    match symmetry(a) {
        Recognized::General => {
            matcore::internal::require_finite("a", a)?;
            let Some((row, col)) = first_unhermitian(a) else {
                return Ok(Recognized::NearlyHermitian);
            };
            Err(Error::WrongStructure { expected: "Hermitian", row, col })
        }
        kind => Ok(kind),
    }
}
