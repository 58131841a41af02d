//! What kind of matrix this is, and so which method comes first.

mod complete;
mod recognize;

use matcore::{Error, Field, Float, Zero};
use ndarray::ArrayView2;

use recognize::{first_unhermitian, is_hermitian, is_plainly_general, require_diagonal};
pub(crate) use recognize::{is_mostly_zero, triangle_of};

use crate::{Method, Options, Structure};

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
}
