//! The identities that explicit factors must satisfy, on probe vectors.

use factor::engine::{Orientation, Solver};
use matcore::internal::PROBES;
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Triangular, Update, zeros};

use super::measure::probe_columns;
use super::worst;

/// The product of `matrices`, times V. An empty product is I.
fn times<T: Float>(
    engine: &Engine<T>,
    matrices: &[ArrayView2<T>],
    v: ArrayView2<T>,
) -> Result<Array2<T>> {
    matrices.iter().rev().try_fold(engine.to_owned(v)?, |v, &matrix| {
        let mut product = zeros(matrix.nrows(), v.ncols())?;
        engine.product(product.view_mut(), Update::SetZeroed, matrix, v.view());
        Ok(product)
    })
}

/// Estimates LAPACK's test ratio ‖F − G‖₁ / (rows·`norm`·ε) of two products. F is not empty.
pub(crate) fn ratio<T: Float>(
    engine: &Engine<T>,
    f: &[ArrayView2<T>],
    g: &[ArrayView2<T>],
    norm: f64,
) -> Result<f64> {
    let v = probe_columns::<T>(&vec![1.0; f[f.len() - 1].ncols()], PROBES)?;
    let (f, g) = (times(engine, f, v.view())?, times(engine, g, v.view())?);
    Ok(worst((0..PROBES).map(|k| {
        let difference: f64 =
            f.column(k).iter().zip(g.column(k)).map(|(&f, &g)| (f - g).modulus()).sum();
        // With random signs, the errors of the columns add up as a 2-norm does.
        let length = v.column(k).iter().map(|v| v.modulus().powi(2)).sum::<f64>().sqrt();
        difference / (norm * length * f.nrows() as f64 * T::ROUNDOFF)
    })))
}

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

/// Explicit factors Â = Q·R as a solver. Unlike a product with S = R⁻¹, a solve with R is backward stable.
pub(crate) struct ExplicitQr<'a, T> {
    pub q_adjoint: ArrayView2<'a, T>,
    pub r: Triangular<'a, T>,
}

impl<T: Float> Solver<T> for ExplicitQr<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.q_adjoint.t().dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result {
        let (n, q) = (self.r.order(), trans.view(self.q_adjoint));
        if trans == Orientation::Transposed {
            self.r.solve_in_place(engine, trans, b.view_mut().cut_rows(n).0)?;
        }
        let x = times(engine, &[q.view()], b.view().cut_rows(q.ncols()).0)?;
        engine.copy(b.view_mut().cut_rows(x.nrows()).0, x.view());
        if trans == Orientation::Plain {
            self.r.solve_in_place(engine, trans, b.cut_rows(n).0)?;
        }
        Ok(())
    }
}
