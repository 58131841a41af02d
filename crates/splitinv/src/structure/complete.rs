//! Completing a matrix from a stated structure.

use matcore::internal::is_nearly_real;
use matcore::{Field, Float, Result, Triangle, Zero};
use ndarray::{Array2, ArrayView2, CowArray, Ix2};
use strassen::engine::{Engine, Triangular, zeros};

use super::recognize::{first_nonzero, require_diagonal};
use super::symmetry;
use crate::options::NEEDS_FLOATS;
use crate::{Recognized, Structure};

/// The matrix that `a` stands for. It is copied only if the part that is not to be read differs
/// from what the stated structure puts there.
#[inline(always)]
pub(crate) fn completed<T: Field>(
    structure: Structure,
    a: ArrayView2<'_, T>,
) -> Result<CowArray<'_, T, Ix2>> {
    if structure == Structure::Auto { Ok(a.into()) } else { as_stated(structure, a) }
}

fn as_stated<T: Field>(structure: Structure, a: ArrayView2<'_, T>) -> Result<CowArray<'_, T, Ix2>> {
    let n = a.nrows();
    Ok(match structure {
        Structure::Diagonal if require_diagonal(a).is_err() => {
            let mut diagonal = zeros(n, n)?;
            diagonal.diag_mut().assign(&a.diag());
            diagonal.into()
        }
        Structure::Triangular(triangle) if first_nonzero(a, triangle.opposite()).is_some() => {
            Engine::for_passes(n)
                .to_full(Triangular::new(a, triangle, matcore::Diagonal::NonUnit))?
                .into()
        }
        Structure::PositiveDefinite(triangle) | Structure::Hermitian(triangle) => {
            let mirrored = matcore::for_floats!(
                mirrored as fn(ArrayView2<T>, Triangle) -> Result<Option<Array2<T>>>
            );
            mirrored.ok_or(NEEDS_FLOATS)?(a, triangle)?.map_or(a.into(), CowArray::from)
        }
        _ => a.into(),
    })
}

/// The Hermitian matrix with this `triangle` of `a`, unless that is `a`.
fn mirrored<T: Float>(a: ArrayView2<T>, triangle: Triangle) -> Result<Option<Array2<T>>> {
    if symmetry(a) == Recognized::Hermitian {
        return Ok(None);
    }
    let engine = Engine::for_passes(a.nrows());
    let mut full = zeros(a.nrows(), a.ncols())?;
    let half = Triangular::new(a, triangle, matcore::Diagonal::NonUnit);
    half.require_finite("a")?;
    factor::engine::copy_adjoint(&engine, full.view_mut(), a);
    engine.copy_triangle(full.view_mut(), half);
    // A larger imaginary part stays, and will be refused.
    for x in full.diag_mut().into_iter().filter(|x| is_nearly_real(**x)) {
        *x = T::from_parts(x.real(), T::Real::zero());
    }
    Ok(Some(full))
}
