//! The error of an explicit pseudo-inverse.
//!
//! Each product X·w is a least-squares solution, whose correction shows how much each row of X errs. Each row
//! is itself a minimum-norm solution of the transposed system, so the worst rows are then measured entry by entry.

use factor::engine::Orientation;
use matcore::internal::{largest, top, worst};
use matcore::{Float, Result};
use ndarray::ArrayView2;
use strassen::engine::{Engine, zeros};

use super::certify::{self, Candidate, Refinable};
use super::correction::Correction;
use super::limits::{MEASURED_ROWS, may_exceed_limit, underflow};
use super::measure::{Measured, probe_columns};
use super::{Detail, Evidence, Failure, Rules, System, residual};
use crate::scale::{Scaled, weights};

/// Checks `x`, the pseudo-inverse that the factors in `system` give for Â. `a` is A, which is not wide, and
/// whose rows are all scaled alike.
pub(crate) fn check_pseudo_inverse<T: Float>(
    engine: &Engine<T>,
    rules: Rules,
    system: System<T>,
    a: ArrayView2<T>,
    x: ArrayView2<T>,
) -> Result<Evidence, Failure> {
    let a = Scaled::new(a.view(), &system.problem.scaling);
    let mut inverse = PseudoInverse { system, x: x.view() };
    certify::accurate(engine, rules, Some(a), &mut inverse)
}

struct PseudoInverse<'a, T> {
    system: System<'a, T>,
    x: ArrayView2<'a, T>,
}

impl<T: Float> PseudoInverse<'_, T> {
    /// The rows of C·X with the largest errors on some probes. `c` has the weights of C.
    fn worst_rows(&self, engine: &Engine<T>, a: Scaled<T>, c: &[f64]) -> Result<Vec<usize>> {
        let (n, m) = self.x.dim();
        let (mut w, unscaled) = (probe_columns::<T>(&vec![1.0; m], MEASURED_ROWS)?, vec![0; m]);
        let x = Scaled::by(self.x.view(), &unscaled[..n], &unscaled);
        // y = −X·w, so w changes its sign too.
        let y = residual::accurate(engine, x, zeros(n, w.ncols())?.view(), w.view())?.high;
        w.mapv_inplace(|w| -w);
        let (solver, trans) = (self.system.solver, Orientation::Plain);
        let steps = Correction::of(engine, a, solver, trans, w.view(), y.view())?.steps;
        let errors: Vec<f64> = steps.outer_iter().zip(c).map(|(row, c)| c * largest(row)).collect();
        let mut rows: Vec<usize> = (0..n).collect();
        rows.sort_by(|&i, &j| errors[j].total_cmp(&errors[i]));
        rows.truncate(MEASURED_ROWS);
        Ok(rows)
    }
}

impl<T: Float> Candidate<T, Scaled<'_, T>> for PseudoInverse<'_, T> {
    /// Each row errs in proportion to its own size, so scaling rows alone magnifies nothing.
    fn evidence(&self) -> Evidence {
        *self.system.evidence
    }

    fn must_be_measured(&self) -> bool {
        may_exceed_limit(self.system.evidence.error, self.x.ncols())
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for PseudoInverse<'_, T> {
    fn measure(&mut self, engine: &Engine<T>, a: Scaled<T>, _: Detail) -> Result<Measured> {
        let ((n, m), c) = (self.x.dim(), weights(a.cols));
        let rows = self.worst_rows(engine, a, &c)?;
        let (mut b, mut z) = (zeros(n, rows.len())?, zeros(m, rows.len())?);
        for (k, &i) in rows.iter().enumerate() {
            b[[i, k]] = T::one();
            z.column_mut(k).assign(&self.x.row(i));
        }
        let (solver, trans) = (self.system.solver, Orientation::Transposed);
        let correction = Correction::of(engine, a.transposed(), solver, trans, b.view(), z.view())?;
        let size = worst(self.x.outer_iter().zip(&c).map(|(row, c)| c * largest(row)));
        let of_row = |(k, &i): (usize, &usize)| {
            let error = largest(correction.steps.column(k));
            let uncertainty = correction.uncertainty(&self.system, k);
            Measured::new::<T>(error * c[i] / size, uncertainty * c[i] / size)
        };
        let measured = rows.iter().enumerate().map(of_row).fold(Measured::default(), Measured::max);
        let log_size = size.log2() + f64::from(top(a.rows) + top(a.cols));
        Ok(measured.plus(underflow::<T>(log_size)))
    }
}
