//! The factorization that suits a method.

use std::sync::Arc;

use factor::engine::Factors;
use factor::engine::blocks::Block;
use factor::{Cholesky, Ldl, Lu, Qr};
use matcore::{Diagonal, Error, Field, Float, Triangle, for_floats};
use ndarray::ArrayView2;
use strassen::engine::{Engine, Padded, Triangular};

use super::NEEDS_FLOATS;
use super::blocks::{BlockFactors, form_for};
use crate::Method;
use crate::structure::{BlockForm, Found, triangle_of};

#[derive(Clone, Debug)]
pub(crate) enum AnyFactors<T> {
    Lu(Lu<T>),
    Cholesky(Cholesky<T>),
    Ldl(Ldl<T>),
    Qr(Qr<T>),
    Triangle(Padded<T>, Triangle),
    /// Those of the matrix in this form.
    BlockFactors(Arc<BlockForm>, Box<AnyFactors<T>>),
}

/// Interprets an error of an elimination, given what is left of its matrix.
pub(crate) type Explain<T> = fn(Error, ArrayView2<T>) -> Error;

impl<T: Field> AnyFactors<T> {
    /// Factors `matrix` in place, by a method that works over any field.
    pub(crate) fn new(
        engine: &Engine<T>,
        method: Method,
        matrix: Padded<T>,
        blocks: &[Block],
        explain: Explain<T>,
    ) -> Result<Self, Error> {
        match method {
            Method::Cholesky | Method::Ldl | Method::Sqr => Err(NEEDS_FLOATS),
            Method::Diagonal | Method::Triangular => {
                Triangular::upper(matrix.view()).require_invertible()?;
                triangle_of(matrix.view()).map(|triangle| Self::Triangle(matrix, triangle))
            }
            _ => {
                let mut lu = Lu::unfactored(engine, matrix);
                match lu.eliminate_blocks(engine, blocks) {
                    Ok(()) => Ok(Self::Lu(lu)),
                    Err(error) => Err(explain(error, lu.work())),
                }
            }
        }
    }

    /// Runs `job` on the factors, whichever they are.
    pub(crate) fn with<R>(&self, job: impl FnOnce(&dyn Factors<T>) -> R) -> R {
        let mut job = Some(job);
        let mut result = None;
        self.visit(&mut |factors| result = job.take().map(|job| job(factors)));
        result.expect("the factors are visited once")
    }

    fn visit(&self, job: &mut dyn FnMut(&dyn Factors<T>)) {
        match self {
            Self::Lu(lu) => job(lu),
            Self::Triangle(matrix, triangle) => {
                job(&Triangular::new(matrix.view(), *triangle, Diagonal::NonUnit));
            }
            Self::BlockFactors(form, inner) => {
                inner.visit(&mut |factors| job(&BlockFactors { form, factors }));
            }
            Self::Cholesky(_) | Self::Ldl(_) | Self::Qr(_) => {
                let of_floats =
                    for_floats!(of_floats as fn(&AnyFactors<T>) -> Option<&dyn Factors<T>>);
                job(of_floats.and_then(|f| f(self)).expect("only floats are factored in this way"));
            }
        }
    }

    /// Numbers whose product is the determinant.
    pub(crate) fn det_terms(&self) -> Vec<T> {
        self.with(|factors| factors.det_terms()).expect("only that of Gram-Schmidt can fail")
    }
}

fn of_floats<T: Float>(factors: &AnyFactors<T>) -> Option<&dyn Factors<T>> {
    match factors {
        AnyFactors::Cholesky(f) => Some(f),
        AnyFactors::Ldl(f) => Some(f),
        AnyFactors::Qr(f) => Some(f),
        _ => None,
    }
}

impl<T: Float> AnyFactors<T> {
    /// Factors `matrix` by any method, and by its blocks if it has some.
    pub(crate) fn of_floats(
        engine: &Engine<T>,
        found: &Found,
        mut matrix: Padded<T>,
        explain: Explain<T>,
    ) -> Result<Self, Error> {
        let form = found.form().map(|form| form_for(found.method, form));
        let whole = [Block::whole(matrix.view().ncols())];
        let blocks = form.as_ref().map_or(&whole[..], |form| &form.blocks);
        form.iter().for_each(|form| form.arrange(matrix.view_mut()));
        let factors = match found.method {
            Method::Cholesky => Self::Cholesky(Cholesky::in_place(engine, matrix, blocks)?),
            Method::Ldl => Self::Ldl(Ldl::in_place(engine, matrix, blocks)?.regular()?),
            Method::Sqr => Self::Qr(Qr::of_full_rank(engine, matrix.view())?),
            method => Self::new(engine, method, matrix, blocks, explain)?,
        };
        Ok(match form {
            Some(form) => Self::BlockFactors(form, factors.into()),
            None => factors,
        })
    }

    /// Refuses factors that an elimination has left with entries that are not finite.
    pub(crate) fn require_no_overflow(&self, engine: &Engine<T>) -> Result<(), Error> {
        match self {
            Self::Lu(lu) => engine.require_no_overflow(lu.work()),
            Self::BlockFactors(_, inner) => inner.require_no_overflow(engine),
            _ if self.det_terms().iter().all(|x| x.finite()) => Ok(()),
            _ => Err(Error::Overflow),
        }
    }
}
