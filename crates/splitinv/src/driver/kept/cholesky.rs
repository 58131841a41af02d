//! Cholesky's factor from kept factors of a positive definite matrix.

use factor::Cholesky;
use factor::engine::blocks::Block;
use factor::engine::{Factors, copy_adjoint};
use matcore::internal::negated;
use matcore::{Error, Float, Real, Result, Triangle, Zero};
use strassen::Strassen;
use strassen::engine::{Engine, Padded, Update, zeros};

use super::Kept;
use crate::Method;
use crate::driver::factor::Factored;
use crate::scale::Scaler;
use crate::structure::triangle_of;

const NOT_DEFINITE: Error = Error::Unsupported {
    reason: "there is no Cholesky factor, since the matrix was not found or stated to be Hermitian and positive definite",
};

impl<T: Float> Kept<T> {
    pub(crate) fn cholesky(&self) -> Result<Cholesky<T>> {
        let n = self.order();
        let r = Engine::run(Strassen::Off, n, |engine| {
            if let Some(small) = &self.small {
                let mut r = Padded::zeros(n, n)?;
                if small.write_cholesky(r.view_mut()).is_some() {
                    return Ok(r);
                }
            }
            let factored = &self.general()?.factored;
            if n == 0 || factored.route.method == Method::Diagonal {
                of_diagonal(factored)
            } else {
                of_general(engine, factored)
            }
        })?;
        Ok(Cholesky::of_factor(r))
    }
}

fn of_diagonal<T: Float>(Factored { factors, problem, .. }: &Factored<T>) -> Result<Padded<T>> {
    let (terms, scaling) = (factors.det_terms()?, &problem.scaling);
    let mut r = Padded::zeros(terms.len(), terms.len())?;
    for (k, term) in terms.into_iter().enumerate() {
        let entry = matcore::internal::times_power_of_two(term, -scaling.rows[k] - scaling.cols[k]);
        (entry.imag().is_zero() && entry.real() > T::Real::zero())
            .then_some(())
            .ok_or(NOT_DEFINITE)?;
        r.view_mut()[[k, k]] = T::one().times(entry.real().root());
    }
    Ok(r)
}

fn of_general<T: Float>(
    engine: &Engine<T>,
    Factored { factors, problem, route, .. }: &Factored<T>,
) -> Result<Padded<T>> {
    let (n, is_hermitian) = (factors.dim().0, route.analysis.is_hermitian());
    let mut r = factors.cholesky_factor(engine).filter(|_| is_hermitian).ok_or(NOT_DEFINITE)??;
    // A band that was found by reordering has another factor in the order that was given.
    if triangle_of(r.view()) != Ok(Triangle::Upper) {
        let (mut adjoint, mut a) = (zeros(n, n)?, Padded::zeros(n, n)?);
        copy_adjoint(engine, adjoint.view_mut(), r.view());
        engine.product(a.view_mut(), Update::Add, adjoint.view(), r.view());
        r = Cholesky::in_place(engine, a, &[Block::whole(n)])?
            .cholesky_factor(engine)
            .ok_or(NOT_DEFINITE)??;
    }
    // With Â = C·A·C, the factor of A is that of Â times C⁻¹.
    Scaler::new(&vec![0; n], &negated(&problem.scaling.cols))
        .scale(engine, r.view_mut())
        .map(|()| r)
}
