//! Inverses as solvers, so that SKUL, SQR and an updated inverse get the check of any other factors.

use factor::engine::{Orientation, Solver};
use matcore::{Float, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine};

use crate::check::identities::times;

/// An inverse as the product of a square matrix and a square or wide one.
pub(crate) struct Product<'a, T>(pub [ArrayView2<'a, T>; 2]);

impl<T: Float> Solver<T> for Product<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.0[1].t().dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        let [left, right] = self.0;
        let matrices = if trans == Orientation::Plain {
            self.0
        } else {
            [right, left].map(ArrayView2::reversed_axes)
        };
        let x = times(engine, &matrices, b.view().cut_rows(matrices[1].ncols()).0)?;
        engine.copy(b.cut_rows(x.nrows()).0, x.view());
        Ok(())
    }
}

/// An explicit inverse. With the matrix `a`, a step of refinement follows each product, which makes its residual small.
pub(crate) struct Explicit<'a, T> {
    pub x: ArrayView2<'a, T>,
    pub a: Option<ArrayView2<'a, T>>,
}

impl<T: Float> Solver<T> for Explicit<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.x.dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result {
        let x = [trans.view(self.x)];
        let mut y = times(engine, &x, b.view())?;
        if let Some(a) = self.a {
            b.zip_mut_with(&times(engine, &[trans.view(a)], y.view())?, |b, &image| {
                *b = *b - image
            });
            y.zip_mut_with(&times(engine, &x, b.view())?, |y, &step| *y = *y + step);
        }
        engine.copy(b, y.view());
        Ok(())
    }
}
