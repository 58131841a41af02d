//! The error of a determinant.
//!
//! With E = X·Â − I, the product of the pivots errs by the trace of E, to first order. The n errors on its
//! diagonal add up like √n if their signs are random. If the entries of Â are alike, every pivot is rounded
//! alike, and they add up like n. The largest error of a solve does not tell these cases apart, so the trace
//! itself is estimated, by Hutchinson's method: vᵀ·E·v has that mean for a vector v of random signs.
//!
//! Near the limit the second order counts too. What is measured is the trace of E + E², but the logarithm of the determinant
//! errs by that of E − E²/2. The two terms can cancel in the measurement, so a bound on the second is added.

use matcore::internal::{from_f64, probe_entry, worst};
use matcore::{Float, Result};
use strassen::engine::{Engine, zeros};

use super::certify::{ApproximateInverse, Candidate, Refinable};
use super::limits::{
    ERROR_LIMIT, MAX_TRACE_PROBES, REPORT_PROBES, SECOND_ORDER, TRACE_DEVIATIONS, TRACE_PROBES,
    pivot_error,
};
use super::measure::Measured;
use super::{Detail, Evidence, ImplicitInverse, residual};
use crate::Method;
use crate::scale::Scaled;

/// The determinant that comes from some factors.
pub(crate) struct Determinant<'a, T> {
    factors: &'a ImplicitInverse<'a, T>,
    /// The part of the error that no solve shows.
    unseen: f64,
    order: usize,
}

impl<'a, T: Float> Determinant<'a, T> {
    pub(crate) fn new(factors: &'a ImplicitInverse<'a, T>, method: Method, order: usize) -> Self {
        Self { factors, unseen: pivot_error::<T>(method, order), order }
    }
}

impl<T: Float> Candidate<T, Scaled<'_, T>> for Determinant<'_, T> {
    fn evidence(&self) -> Evidence {
        let known = self.factors.evidence;
        Evidence { error: known.error + known.trace + self.unseen, ..known }
    }

    fn must_be_measured(&self) -> bool {
        self.factors.evidence.may_spoil_determinant(self.order)
    }
}

impl<T: Float> Refinable<T, Scaled<'_, T>> for Determinant<'_, T> {
    /// Takes more probes while their scatter leaves open on which side of the limit the error is.
    fn measure(&mut self, engine: &Engine<T>, a: Scaled<T>, _: Detail) -> Result<Measured> {
        let (n, mut count, mut trace, mut squares) = (a.rows.len(), 0, T::zero(), 0.0);
        let (mut v, zero) = (zeros(n, REPORT_PROBES)?, zeros(n, REPORT_PROBES)?);
        loop {
            v.indexed_iter_mut()
                .for_each(|((i, k), v)| *v = from_f64(probe_entry((count + k) * n + i)));
            count += REPORT_PROBES;
            // y solves Â·y = w for w ≈ −Â·v, and its correction X·(w − Â·y) is (E + E²)·v.
            let w = residual::rounded(engine, a, zero.view(), v.view())?;
            let y = self.factors.apply(engine, w.view())?;
            let errors = self.factors.correction(engine, a, w.view(), y.view())?;
            for (&error, &v) in errors.iter().zip(&v) {
                trace = trace + error * from_f64(1.0 / v.real().into());
                squares += error.modulus().powi(2);
            }
            let mean = trace.modulus() / count as f64;
            // The variance of one probe is about 2·‖E·v‖₂², and that of the mean is smaller by their number.
            let scatter = TRACE_DEVIATIONS * (2.0 * squares).sqrt() / count as f64;
            let certain = mean + SECOND_ORDER * squares / count as f64 + self.unseen;
            let estimate = worst([certain + scatter]).exp_m1();
            let is_undecided =
                estimate + 2.0 * scatter > ERROR_LIMIT && certain - scatter < ERROR_LIMIT;
            if count >= if is_undecided { MAX_TRACE_PROBES } else { TRACE_PROBES } {
                return Ok(Measured::estimated(mean, estimate));
            }
        }
    }
}
