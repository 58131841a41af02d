//! The columns of a solution, which may pass their check in different attempts.

use matcore::internal::negated;
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2, CowArray, Ix2};
use strassen::engine::Engine;

use super::Reported;
use crate::Report;
use crate::check::{Evidence, Solution, Solved, System, select};
use crate::scale::Scaler;

pub(super) struct Columns<'a, T> {
    b: ArrayView2<'a, T>,
    /// It may hold infinities.
    pub x: Array2<T>,
    /// The columns that have not passed.
    pending: Vec<usize>,
    /// The largest error of the others.
    error: f64,
    /// The most that underflow has added to the error of one.
    underflow: f64,
}

impl<'a, T: Float> Columns<'a, T> {
    /// Starts on a `b` that is finite and not empty.
    pub(super) fn new(b: ArrayView2<'a, T>) -> Self {
        let pending = (0..b.ncols()).collect();
        Self { b, x: Array2::zeros((0, 0)), pending, error: 0.0, underflow: 0.0 }
    }

    /// The right-hand sides that are still to be solved for.
    pub(super) fn pending(&self) -> Result<CowArray<'a, T, Ix2>> {
        let is_all = self.pending.len() == self.b.ncols();
        Ok(if is_all { self.b.into() } else { select(self.b, &self.pending)?.into() })
    }

    /// Undoes the scaling of a `solution` for the pending columns, and enters it. Those with an error that `fails` stay
    /// pending. If none does although the whole has failed, all stay.
    pub(super) fn enter(
        &mut self,
        engine: &Engine<T>,
        system: System<T>,
        solution: Solution<T>,
        fails: Option<&dyn Fn(f64) -> bool>,
    ) {
        let mut failed = Vec::new();
        for (k, (&column, &error)) in self.pending.iter().zip(&solution.errors).enumerate() {
            match fails {
                Some(fails) if fails(error) => failed.push(column),
                _ => {
                    self.error = if fails.is_some() { self.error.max(error) } else { self.error };
                    self.underflow = self.underflow.max(solution.underflow(k));
                }
            }
        }
        // X = C·X̂·D⁻¹. An entry that does not fit is infinite.
        let Solved { mut x, shifts, .. } = solution.solved;
        let _ = Scaler::new(system.exponents().1, &negated(&shifts)).scale(engine, x.view_mut());
        if x.ncols() == self.b.ncols() {
            self.x = x;
        } else {
            self.pending
                .iter()
                .zip(x.columns())
                .for_each(|(&j, x)| self.x.column_mut(j).assign(&x));
        }
        if !failed.is_empty() {
            self.pending = failed;
        }
    }

    /// The evidence on the `last` columns to pass, with that on the earlier ones.
    pub(super) fn evidence(&self, mut last: Evidence) -> Evidence {
        (last.error, last.underflow) = (last.error.max(self.error), self.underflow);
        last
    }

    /// Gives the solution with its `report`, unless it has overflowed.
    pub(super) fn finish(self, report: Report) -> Reported<Array2<T>> {
        Engine::for_passes(self.x.nrows()).require_no_overflow(self.x.view())?;
        Ok((self.x, report))
    }
}
