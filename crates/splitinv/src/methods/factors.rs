//! The factorization that suits a method.

use factor::engine::Factors;
use factor::{Cholesky, Lu, Pivoting, Qr};
use matcore::{Diagonal, Error, Field, Float, Triangle, for_floats};
use ndarray::ArrayView2;
use strassen::engine::{Engine, Padded, Triangular};

use super::NEEDS_FLOATS;
use crate::Method;
use crate::structure::triangle_of;

#[derive(Clone, Debug)]
pub(crate) enum AnyFactors<T> {
    Lu(Lu<T>),
    Cholesky(Cholesky<T>),
    Qr(Qr<T>),
    Triangle(Padded<T>, Triangle),
}

/// Interprets an error of an elimination, given what is left of its matrix.
pub(crate) type Explain<T> = fn(Error, ArrayView2<T>) -> Error;

impl<T: Field> AnyFactors<T> {
    /// Factors `matrix` in place, by a method that works over any field.
    pub(crate) fn new(
        engine: &Engine<T>,
        method: Method,
        matrix: Padded<T>,
        explain: Explain<T>,
    ) -> Result<Self, Error> {
        match method {
            Method::Cholesky | Method::Sqr => Err(NEEDS_FLOATS),
            Method::Diagonal | Method::Triangular => {
                Triangular::upper(matrix.view()).require_invertible()?;
                triangle_of(matrix.view()).map(|triangle| Self::Triangle(matrix, triangle))
            }
            _ => {
                let mut lu = Lu::unfactored(engine, matrix);
                match lu.eliminate(engine, Pivoting::Columns, lu.work().nrows()) {
                    Ok(()) => Ok(Self::Lu(lu)),
                    Err(error) => Err(explain(error, lu.work())),
                }
            }
        }
    }

    /// Runs `job` on the factors, whichever they are.
    pub(crate) fn with<R>(&self, job: impl FnOnce(&dyn Factors<T>) -> R) -> R {
        const FLOATS: &str = "only floats are factored in this way";
        match self {
            Self::Lu(lu) => job(lu),
            Self::Triangle(matrix, triangle) => {
                job(&Triangular::new(matrix.view(), *triangle, Diagonal::NonUnit))
            }
            Self::Cholesky(f) => job(for_floats!(
                of_cholesky as fn(&Cholesky<T>) -> &dyn Factors<T>
            )
            .expect(FLOATS)(f)),
            Self::Qr(f) => {
                job(for_floats!(of_qr as fn(&Qr<T>) -> &dyn Factors<T>).expect(FLOATS)(f))
            }
        }
    }

    /// Numbers whose product is the determinant.
    pub(crate) fn det_terms(&self) -> Vec<T> {
        self.with(|factors| factors.det_terms()).expect("only that of Gram-Schmidt can fail")
    }
}

fn of_cholesky<T: Float>(cholesky: &Cholesky<T>) -> &dyn Factors<T> {
    cholesky
}

fn of_qr<T: Float>(qr: &Qr<T>) -> &dyn Factors<T> {
    qr
}

impl<T: Float> AnyFactors<T> {
    /// Factors `matrix` by any method.
    pub(crate) fn of_floats(
        engine: &Engine<T>,
        method: Method,
        matrix: Padded<T>,
        explain: Explain<T>,
    ) -> Result<Self, Error> {
        match method {
            Method::Cholesky => Cholesky::in_place(engine, matrix).map(Self::Cholesky),
            Method::Sqr => Qr::of_full_rank(engine, matrix.view()).map(Self::Qr),
            _ => Self::new(engine, method, matrix, explain),
        }
    }
}
