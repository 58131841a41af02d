//! Factors of any kind behind one type, and the kinds that `factor` does not have.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use factor::Lu;
use factor::engine::cholesky::average_with_adjoint;
use factor::engine::{Factors, Orientation, Solver, diagonal_of_inverse};
use matcore::internal::sign;
use matcore::{Diagonal, Field, Float, Real, Result, Triangle, Zero};
use ndarray::ArrayViewMut2;
use strassen::engine::{Engine, Padded, Triangular, zeros};
use triinv::engine::Plan;

use crate::structure::BlockForm;

/// Finished factors, which never change and so are shared between clones.
#[derive(Clone)]
pub(crate) struct SharedFactors<T: Field>(Arc<dyn Factors<T> + Send>);

impl<T: Field> fmt::Debug for SharedFactors<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("SharedFactors").finish_non_exhaustive()
    }
}

impl<T: Field> Deref for SharedFactors<T> {
    type Target = dyn Factors<T>;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl<T: Field> SharedFactors<T> {
    pub(crate) fn new(factors: impl Factors<T> + Send + 'static) -> Self {
        Self(Arc::new(factors))
    }

    /// Turns the factors of a matrix that was permuted into `form` into those of the matrix as given.
    pub(super) fn permuted_back(self, form: Option<Arc<BlockForm>>) -> Self {
        let Some(form) = form else { return self };
        Self::new(BlockFactors { form, factors: self })
    }
}

/// The factors of a block triangular matrix, with the permutations that lead to it.
struct BlockFactors<T: Field> {
    form: Arc<BlockForm>,
    factors: SharedFactors<T>,
}

impl<T: Field> Solver<T> for BlockFactors<T> {
    fn dim(&self) -> (usize, usize) {
        self.factors.dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result {
        let (equations, unknowns) = trans.of((&self.form.rows, &self.form.cols));
        let mut y = zeros(b.nrows(), b.ncols())?;
        y.outer_iter_mut().zip(equations).for_each(|(mut y, &i)| y.assign(&b.row(i)));
        engine.conventionally(|| self.factors.solve_in_place(engine, trans, y.view_mut()))?;
        for (y, &j) in y.outer_iter().zip(unknowns) {
            b.row_mut(j).zip_mut_with(&y, |x, &y| *x = y + T::zero());
        }
        Ok(())
    }
}

impl<T: Field> Factors<T> for BlockFactors<T> {
    fn det_terms(&self) -> Result<Vec<T>> {
        let mut terms = self.factors.det_terms()?;
        terms.extend(self.form.is_odd().then(|| -T::one()));
        Ok(terms)
    }

    fn write_inverse(&self, engine: &Engine<T>, plan: &Plan, mut x: ArrayViewMut2<T>) -> Result {
        engine.conventionally(|| self.factors.write_inverse(engine, plan, x.view_mut()))?;
        self.form.restore_inverse(x);
        Ok(())
    }

    fn cholesky_factor(&self, engine: &Engine<T>) -> Option<Result<Padded<T>>> {
        let mut factor = self.factors.cholesky_factor(engine)?;
        factor.iter_mut().for_each(|factor| self.form.restore_inverse(factor.view_mut()));
        Some(factor)
    }

    fn inverse_diagonal(&self, engine: &Engine<T>) -> Result<Vec<T>> {
        if !self.form.is_symmetric() {
            return diagonal_of_inverse(engine, self);
        }
        let permuted = engine.conventionally(|| self.factors.inverse_diagonal(engine))?;
        let mut diagonal = vec![T::zero(); permuted.len()];
        self.form.rows.iter().zip(permuted).for_each(|(&i, x)| diagonal[i] = x + T::zero());
        Ok(diagonal)
    }
}

/// The LU factors of a Hermitian matrix. Its determinant is made real, and its inverse Hermitian.
pub(super) struct HermitianLu<T>(pub Lu<T>);

impl<T: Float> Solver<T> for HermitianLu<T> {
    fn dim(&self) -> (usize, usize) {
        self.0.dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        self.0.solve_in_place(engine, trans, b)
    }
}

impl<T: Float> Factors<T> for HermitianLu<T> {
    fn det_terms(&self) -> Result<Vec<T>> {
        let terms = self.0.det_terms()?;
        let phase = terms.iter().fold(T::one(), |phase, &x| phase * sign(x));
        let moduli = terms.iter().map(|x| T::one().times(T::Real::from_f64(x.modulus())));
        Ok(moduli.chain((phase.real() < T::Real::zero()).then(|| -T::one())).collect())
    }

    fn write_inverse(&self, engine: &Engine<T>, plan: &Plan, mut x: ArrayViewMut2<T>) -> Result {
        self.0.write_inverse(engine, plan, x.view_mut()).map(|()| average_with_adjoint(engine, x))
    }
}

/// A triangular matrix, which is its own factor.
pub(super) struct OwnTriangle<T>(pub Padded<T>, pub Triangle);

impl<T: Field> OwnTriangle<T> {
    fn view(&self) -> Triangular<'_, T> {
        Triangular::new(self.0.view(), self.1, Diagonal::NonUnit)
    }
}

impl<T: Field> Solver<T> for OwnTriangle<T> {
    fn dim(&self) -> (usize, usize) {
        self.view().dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        self.view().solve_in_place(engine, trans, b)
    }
}

impl<T: Field> Factors<T> for OwnTriangle<T> {
    fn det_terms(&self) -> Result<Vec<T>> {
        self.view().det_terms()
    }

    fn write_inverse(&self, engine: &Engine<T>, plan: &Plan, x: ArrayViewMut2<T>) -> Result {
        self.view().write_inverse(engine, plan, x)
    }

    fn inverse_diagonal(&self, engine: &Engine<T>) -> Result<Vec<T>> {
        self.view().inverse_diagonal(engine)
    }
}
