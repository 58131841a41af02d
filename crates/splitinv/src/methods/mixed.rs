//! LU factors in single precision, as a solver for a matrix in double precision.

use factor::engine::{Orientation, Solver};
use factor::{Lu, Pivoting};
use matcore::internal::{column_shifts, converted, negated};
use matcore::{Float, Result};
use ndarray::ArrayViewMut2;
use strassen::engine::{Engine, Padded, middle, zeros};

use crate::check::limits::mixed::is_hopeless;
use crate::scale::{Scaler, round_to_single};

/// Its solutions have about the accuracy of single precision.
pub(crate) struct SingleLu<'a, T: Float> {
    engine: &'a Engine<T::SinglePrecision>,
    lu: Lu<T::SinglePrecision>,
}

impl<'a, T: Float> SingleLu<'a, T> {
    /// Factors an equilibrated `matrix` with this `norm` (sgetrf), unless its pivots show that refinement would fail.
    ///
    /// They are looked at after an eighth, a quarter and a half of the rows, which take 2%, 9% and 31% of the work.
    /// The recursion has finished those rows at these points anyway.
    pub(crate) fn new(
        engine: &'a Engine<T::SinglePrecision>,
        matrix: Padded<T::SinglePrecision>,
        norm: f64,
    ) -> Option<Self> {
        let n = matrix.view().nrows();
        let half = middle::<T>(n);
        let quarter = middle::<T>(half);
        let mut lu = Lu::unfactored(engine, matrix);
        for stop in [middle::<T>(quarter), quarter, half, n] {
            lu.eliminate(engine, Pivoting::Columns, stop).ok()?;
            let pivots = lu.work().into_diag();
            if pivots.iter().take(stop).any(|pivot| is_hopeless::<T>(pivot.modulus(), norm)) {
                return None;
            }
        }
        Some(Self { engine, lu })
    }
}

impl<T: Float> Solver<T> for SingleLu<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.lu.dim()
    }

    /// Each column is first brought near 1, since it may lie outside the range of single precision.
    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result {
        let (none, mut vectors) = (vec![0; b.nrows()], engine.to_owned(b.t())?);
        let (shifts, mut single) = (column_shifts(b.view(), &none), zeros(b.ncols(), b.nrows())?);
        Scaler::new(&shifts, &none).scale(engine, vectors.view_mut())?;
        round_to_single(single.view_mut(), vectors.view());
        self.lu.solve_in_place(self.engine, trans, single.view_mut().reversed_axes())?;
        vectors.zip_mut_with(&single, |to, &x| *to = converted(x));
        Scaler::new(&negated(&shifts), &none).scale(engine, vectors.view_mut())?;
        b.assign(&vectors.t());
        Ok(())
    }
}
