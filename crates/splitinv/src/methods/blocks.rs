//! The methods on a matrix in its block triangular form.

use std::sync::Arc;

use factor::engine::{Factors, Orientation, Solver};
use matcore::{Error, Field};
use ndarray::ArrayViewMut2;
use strassen::engine::{Engine, zeros};
use triinv::engine::Plan;

use crate::Method;
use crate::structure::BlockForm;

/// The form in which the pivots of `method` cannot leave their blocks. Elimination looks for them along
/// a row, and so needs the lower form, but a reflector works down a column.
pub(super) fn form_for(method: Method, lower: &Arc<BlockForm>) -> Arc<BlockForm> {
    if method == Method::Sqr { lower.reversed().into() } else { lower.clone() }
}

/// The factors of a block triangle, as those of its matrix.
pub(super) struct BlockFactors<'a, T> {
    pub form: &'a BlockForm,
    pub factors: &'a dyn Factors<T>,
}

impl<T: Field> Solver<T> for BlockFactors<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.factors.dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        orientation: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result<(), Error> {
        let (equations, unknowns) = orientation.of((&self.form.rows, &self.form.cols));
        let mut y = zeros(b.nrows(), b.ncols())?;
        y.outer_iter_mut().zip(equations).for_each(|(mut y, &i)| y.assign(&b.row(i)));
        engine.conventionally(|| self.factors.solve_in_place(engine, orientation, y.view_mut()))?;
        for (y, &j) in y.outer_iter().zip(unknowns) {
            b.row_mut(j).zip_mut_with(&y, |x, &y| *x = y + T::zero());
        }
        Ok(())
    }
}

impl<T: Field> Factors<T> for BlockFactors<'_, T> {
    fn det_terms(&self) -> Result<Vec<T>, Error> {
        let mut terms = self.factors.det_terms()?;
        terms.extend(self.form.is_odd().then(|| -T::one()));
        Ok(terms)
    }

    fn write_inverse(
        &self,
        engine: &Engine<T>,
        plan: &Plan,
        mut x: ArrayViewMut2<T>,
    ) -> Result<(), Error> {
        engine.conventionally(|| self.factors.write_inverse(engine, plan, x.view_mut()))?;
        self.form.restore_inverse(x);
        Ok(())
    }
}
