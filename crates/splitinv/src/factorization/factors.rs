//! The kinds of factors, and solves with them.

use factor::engine::cholesky;
use factor::engine::crout::{Crout, ZeroPivot, unswap_rows};
use matcore::{Diagonal, Error, Field, Float, Side, Triangle, for_floats};
use ndarray::{ArrayViewMut2, Axis, aview_mut1};
use strassen::engine::{Engine, Padded, Triangular};

use crate::Method;
use crate::attempts::explain;
use crate::methods::NEEDS_FLOATS;
use crate::methods::householder::Householder;
use crate::structure::triangle_of;

#[derive(Clone, Debug)]
pub(super) enum Factors<T> {
    Triangles(Triangles<T>),
    Orthogonal(Householder<T>),
}

/// A·P is the product of the `parts` of one matrix.
#[derive(Clone, Debug)]
pub(super) struct Triangles<T> {
    matrix: Padded<T>,
    parts: &'static [(Triangle, Diagonal)],
    pub swaps: Vec<usize>,
}

const LOWER: (Triangle, Diagonal) = (Triangle::Lower, Diagonal::NonUnit);
const UPPER: (Triangle, Diagonal) = (Triangle::Upper, Diagonal::NonUnit);

impl<T: Field> Triangles<T> {
    /// Factors `matrix` in place. `explain` interprets an error, given what is left of the matrix.
    pub(super) fn new(
        engine: &Engine<T>,
        method: Method,
        mut matrix: Padded<T>,
        explain: impl Fn(Error, ndarray::ArrayView2<T>) -> Error,
    ) -> Result<Self, Error> {
        let mut swaps = Vec::new();
        let parts: &[_] = match method {
            Method::Diagonal | Method::Triangular => {
                Triangular::upper(matrix.view()).require_invertible()?;
                if triangle_of(matrix.view())? == Triangle::Upper { &[UPPER] } else { &[LOWER] }
            }
            Method::Cholesky => {
                use cholesky::factor;
                for_floats!(factor as fn(&Engine<T>, ArrayViewMut2<T>) -> Result<(), Error>)
                    .ok_or(NEEDS_FLOATS)?(engine, matrix.view_mut())?;
                &[LOWER, UPPER]
            }
            _ => {
                swaps.resize(matrix.view().nrows(), 0);
                let eliminated = Crout::default().factor(engine, matrix.view_mut(), &mut swaps);
                eliminated.map_err(|ZeroPivot(index)| {
                    explain(Error::Singular { index }, matrix.view())
                })?;
                &[LOWER, (Triangle::Upper, Diagonal::Unit)]
            }
        };
        Ok(Self { matrix, parts, swaps })
    }

    /// The factors, from left to right.
    pub(super) fn parts(&self) -> impl DoubleEndedIterator<Item = Triangular<'_, T>> {
        self.parts
            .iter()
            .map(|&(triangle, diagonal)| Triangular::new(self.matrix.view(), triangle, diagonal))
    }
}

impl<T: Field> Factors<T> {
    /// B ← A⁻¹·B, for a B with contiguous rows.
    pub(super) fn solve(&self, engine: &Engine<T>, mut b: ArrayViewMut2<T>) -> Result<(), Error> {
        match self {
            Self::Triangles(triangles) => {
                triangles.parts().for_each(|t| engine.solve(Side::Left, t, b.view_mut()));
                unswap_rows(engine, b, &triangles.swaps);
                Ok(())
            }
            Self::Orthogonal(qr) => {
                let solve = for_floats!(
                    solve_orthogonal
                        as fn(&Householder<T>, &Engine<T>, ArrayViewMut2<T>) -> Result<(), Error>
                );
                solve.ok_or(NEEDS_FLOATS)?(qr, engine, b)
            }
        }
    }
}

fn solve_orthogonal<T: Float>(
    qr: &Householder<T>,
    engine: &Engine<T>,
    b: ArrayViewMut2<T>,
) -> Result<(), Error> {
    qr.solve(engine, b)
}

impl<T: Float> Factors<T> {
    pub(super) fn of_floats(
        engine: &Engine<T>,
        method: Method,
        matrix: Padded<T>,
    ) -> Result<Self, Error> {
        if method == Method::Sqr {
            Householder::new(engine, matrix.view()).map(Self::Orthogonal)
        } else {
            Triangles::new(engine, method, matrix, explain).map(Self::Triangles)
        }
    }

    pub(super) fn require_no_overflow(&self, engine: &Engine<T>) -> Result<(), Error> {
        engine.require_no_overflow(match self {
            Self::Triangles(triangles) => triangles.matrix.view(),
            Self::Orthogonal(qr) => qr.r().matrix,
        })
    }

    /// A⁻¹·v.
    pub(super) fn solve_vector(&self, engine: &Engine<T>, v: &[T]) -> Result<Vec<T>, Error> {
        let mut x = v.to_vec();
        self.solve(engine, aview_mut1(&mut x).insert_axis(Axis(1))).map(|()| x)
    }

    /// A⁻ᴴ·v.
    pub(super) fn solve_adjoint(&self, engine: &Engine<T>, v: &[T]) -> Result<Vec<T>, Error> {
        let mut x = v.to_vec();
        match self {
            Self::Triangles(triangles) => {
                // The adjoint of vᴴ·P·U⁻¹·L⁻¹
                triangles
                    .swaps
                    .iter()
                    .enumerate()
                    .for_each(|(j, distance)| x.swap(j, j + distance));
                let mut row = aview_mut1(&mut x).insert_axis(Axis(0));
                row.mapv_inplace(T::conjugate);
                triangles.parts().rev().for_each(|t| engine.solve(Side::Right, t, row.view_mut()));
                row.mapv_inplace(T::conjugate);
            }
            Self::Orthogonal(qr) => {
                qr.solve_adjoint(engine, aview_mut1(&mut x).insert_axis(Axis(1)))?
            }
        }
        Ok(x)
    }
}
