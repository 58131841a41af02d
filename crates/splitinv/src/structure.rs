//! Recognizing exact structure, and completing a matrix from a stated one.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use matcore::{Error, Field, Float, Ring, Triangle, Zero};
use ndarray::{Array2, ArrayView2, CowArray, Ix2};
use strassen::Strassen;
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{
    Blocks, Engine, Triangular, has_contiguous_rows, is_column_major, rows, steps, vectorized,
    zeros,
};

use crate::{Method, Options, Structure};

/// The first entry strictly inside `triangle` that is not zero.
fn first_nonzero<T: Ring>(a: ArrayView2<T>, triangle: Triangle) -> Option<(usize, usize)> {
    if is_column_major(&a) && a.ncols() > 1 {
        return first_nonzero(a.t(), triangle.opposite()).map(|(j, i)| (i, j));
    }
    a.outer_iter().enumerate().find_map(|(i, row)| {
        let mut range = if triangle == Triangle::Upper { i + 1..a.ncols() } else { 0..i };
        let empty = row
            .as_slice()
            .is_some_and(|row| row[range.clone()].iter().fold(true, |all, x| all & x.is_zero()));
        if empty { None } else { range.find(|&j| !row[j].is_zero()).map(|j| (i, j)) }
    })
}

/// The triangle that holds all of `a`, the upper if both do.
pub(crate) fn triangle_of<T: Ring>(a: ArrayView2<T>) -> Result<Triangle, Error> {
    match first_nonzero(a, Triangle::Lower) {
        None => Ok(Triangle::Upper),
        Some(_) if first_nonzero(a, Triangle::Upper).is_none() => Ok(Triangle::Lower),
        Some((row, col)) => Err(Error::WrongStructure { expected: "triangular", row, col }),
    }
}

fn require_diagonal<T: Ring>(a: ArrayView2<T>) -> Result<(), Error> {
    match first_nonzero(a, Triangle::Upper).or_else(|| first_nonzero(a, Triangle::Lower)) {
        Some((row, col)) => Err(Error::WrongStructure { expected: "diagonal", row, col }),
        None => Ok(()),
    }
}

fn first_unhermitian<T: Float>(a: ArrayView2<T>) -> Option<(usize, usize)> {
    (0..a.nrows())
        .find_map(|i| (0..=i).find(|&j| a[[i, j]] != a[[j, i]].conjugate()).map(|j| (i, j)))
}

/// Compares square tiles with their transposed copies, and stops soon after a difference.
fn is_hermitian<T: Float>(a: ArrayView2<T>) -> bool {
    let a = if is_column_major(&a) { a.reversed_axes() } else { a };
    let n = a.nrows();
    let corner = 0..n.min(PASS_ROWS / 2);
    if first_unhermitian(a.block(corner.clone(), corner.clone())).is_some() {
        return false;
    }
    if corner.end == n || !has_contiguous_rows(&a) {
        return corner.end == n || first_unhermitian(a).is_none();
    }
    let (engine, hermitian) = (Engine::new(Strassen::Off, n), AtomicBool::new(true));
    engine.for_bands(a, |band, strip| {
        let mut tile = Array2::zeros((band.len(), PASS_ROWS));
        for cols in steps(band.end, PASS_ROWS).take_while(|_| hermitian.load(Relaxed)) {
            engine.copy_block(
                tile.view_mut().cut_cols(cols.len()).0,
                a.block(cols.clone(), band.clone()).t(),
            );
            let same = vectorized(
                #[inline(always)]
                || {
                    let mut same = true;
                    for (row, mirrored) in rows(&strip).zip(rows(&tile)) {
                        same = row[cols.clone()]
                            .iter()
                            .zip(mirrored)
                            .fold(same, |all, (&x, &y)| all & (x == y.conjugate()));
                    }
                    same
                },
            );
            hermitian.fetch_and(same, Relaxed);
        }
    });
    hermitian.into_inner()
}

/// Whether the corners alone show that `a` has no structure, as they do for most matrices.
#[inline(always)]
pub(crate) fn is_plainly_general<T: Float>(a: ArrayView2<T>) -> bool {
    let Some(last) = a.nrows().checked_sub(1) else { return false };
    let (upper, lower) = (a[[0, last]], a[[last, 0]]);
    last > 0 && !upper.is_zero() && !lower.is_zero() && upper != lower.conjugate()
}

impl Options {
    /// The first method to try on `a`, over any field.
    pub(crate) fn first_method<T: Field>(&self, a: ArrayView2<T>) -> Result<Method, Error> {
        Ok(match (self.method, self.structure) {
            (Method::Triangular, _) => triangle_of(a).map(|_| Method::Triangular)?,
            (Method::Diagonal, _) => require_diagonal(a).map(|()| Method::Diagonal)?,
            (Method::Auto, Structure::General) => Method::Brsi,
            (Method::Auto, Structure::PositiveDefinite(_)) => Method::Cholesky,
            (Method::Auto, _) if require_diagonal(a).is_ok() => Method::Diagonal,
            (Method::Auto, _) if triangle_of(a).is_ok() => Method::Triangular,
            (Method::Auto, _) => Method::Brsi,
            (chosen, _) => chosen,
        })
    }

    /// The first method to try on a matrix of floats.
    pub(crate) fn first_float_method<T: Float>(&self, a: ArrayView2<T>) -> Result<Method, Error> {
        let detect = (self.method, self.structure) == (Method::Auto, Structure::Auto);
        if detect && is_plainly_general(a) {
            return Ok(Method::Brsi);
        }
        match self.first_method(a)? {
            Method::Brsi
                if detect
                    && a.diag().iter().all(|x| x.real() > T::Real::zero())
                    && is_hermitian(a) =>
            {
                Ok(Method::Cholesky)
            }
            Method::Cholesky if !is_hermitian(a) => {
                matcore::internal::require_finite("a", a)?;
                let (row, col) = first_unhermitian(a).unwrap_or_default();
                Err(Error::WrongStructure { expected: "Hermitian", row, col })
            }
            method => Ok(method),
        }
    }

    /// The matrix that `a` stands for. It is copied only if the part that is not to be read differs
    /// from what the stated structure puts there.
    pub(crate) fn completed<'a, T: Field>(
        &self,
        a: ArrayView2<'a, T>,
    ) -> Result<CowArray<'a, T, Ix2>, Error> {
        let n = a.nrows();
        Ok(match self.structure {
            Structure::Diagonal if require_diagonal(a).is_err() => {
                let mut diagonal = zeros(n, n)?;
                diagonal.diag_mut().assign(&a.diag());
                diagonal.into()
            }
            Structure::Triangular(triangle) if first_nonzero(a, triangle.opposite()).is_some() => {
                Engine::new(Strassen::Off, n)
                    .to_full(Triangular::new(a, triangle, matcore::Diagonal::NonUnit))?
                    .into()
            }
            Structure::PositiveDefinite(triangle) => {
                let mirrored = matcore::for_floats!(
                    mirrored as fn(ArrayView2<T>, Triangle) -> Result<Option<Array2<T>>, Error>
                );
                mirrored.ok_or(crate::methods::NEEDS_FLOATS)?(a, triangle)?
                    .map_or(a.into(), CowArray::from)
            }
            _ => a.into(),
        })
    }
}

/// The Hermitian matrix with this `triangle` of `a`, unless that is `a`.
fn mirrored<T: Float>(a: ArrayView2<T>, triangle: Triangle) -> Result<Option<Array2<T>>, Error> {
    if is_hermitian(a) {
        return Ok(None);
    }
    let engine = Engine::new(Strassen::Off, a.nrows());
    let mut full = zeros(a.nrows(), a.ncols())?;
    let half = Triangular::new(a, triangle, matcore::Diagonal::NonUnit);
    half.require_finite("a")?;
    factor::engine::copy_adjoint(&engine, full.view_mut(), a);
    engine.copy_triangle(full.view_mut(), half);
    Ok(Some(full))
}
