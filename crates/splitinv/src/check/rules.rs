//! What one attempt is held to.

use matcore::Float;

use super::Evidence;
use super::limits::{ERROR_LIMIT, is_badly_scaled};
use super::residual::ScaledMatrix;
use crate::{Acceptance, Method};

/// How much the caller is told. The result is the same either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// The error is a bound, unless the check had to measure it.
    Check,
    /// The error is measured.
    Report,
}

/// What the caller will take, and how much it is told.
#[derive(Clone, Copy, Debug)]
pub struct Demands {
    /// Which results are returned.
    pub acceptance: Acceptance,
    /// Whether the error is measured for a report.
    pub detail: Detail,
}

/// How far κ must stay below 1/ε.
#[derive(Clone, Copy)]
pub(crate) enum Margin {
    /// As far as the rounding errors of computed entries ask.
    Usual,
    /// Further, where the matrix has been overwritten.
    InPlace,
    /// As far as makes the columns of a matrix independent.
    Rank,
    /// The matrix has already passed the test.
    None,
}

/// The criteria of the check, which depend on the attempts that are left.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub method: Method,
    pub acceptance: Acceptance,
    pub detail: Detail,
    pub margin: Margin,
    pub growth: Growth,
    /// Whether a result that used Strassen could be made again without it.
    pub may_drop_strassen: bool,
    pub rescaling: Rescaling,
}

/// Whether the entries of the method's factors can grow.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Growth {
    Never,
    Possible,
    /// They can grow, and a method without growth is left to try.
    Avoidable,
}

/// When another scaling is tried.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rescaling {
    Never,
    /// Only where the matrix would otherwise be refused.
    OnRefusal,
    /// Also where the scaling has cost digits.
    OnAccuracyLoss,
}

impl Rules {
    /// The rules for a result that has been accepted, and is only to be measured.
    pub(crate) const MEASURE: Self = Self {
        method: Method::Auto,
        acceptance: Acceptance::Unchecked,
        detail: Detail::Report,
        margin: Margin::Usual,
        growth: Growth::Possible,
        may_drop_strassen: false,
        rescaling: Rescaling::Never,
    };

    /// The default rules, for a result that no other attempt of its kind will follow.
    pub(crate) const ONLY_ATTEMPT: Self =
        Self { acceptance: Acceptance::Trusted, detail: Detail::Check, ..Self::MEASURE };

    /// The rules for a result that is only taken if it is as good as the general path would make it.
    pub(crate) fn for_fast_path(method: Method, acceptance: Acceptance, detail: Detail) -> Self {
        Self {
            method,
            acceptance,
            detail,
            growth: Growth::Avoidable,
            rescaling: Rescaling::OnAccuracyLoss,
            ..Self::MEASURE
        }
    }

    /// These rules for factors that are only a step towards the result.
    pub(crate) fn without_report(self) -> Self {
        Self { detail: Detail::Check, ..self }
    }

    /// These rules for a result whose factors have already passed the test for singularity.
    pub(crate) fn known_nonsingular(self) -> Self {
        Self { margin: Margin::None, ..self }
    }

    /// These rules for an accepted result that has been symmetrized, which no other attempt will follow.
    pub(super) fn after_symmetrizing(self) -> Self {
        Self {
            acceptance: self.acceptance,
            detail: self.detail,
            margin: Margin::None,
            ..Self::MEASURE
        }
    }

    /// Whether this `error` calls for another scaling, or else for a refusal.
    pub(crate) fn is_too_inaccurate<T: Float>(
        self,
        evidence: &Evidence,
        a: Option<impl ScaledMatrix<T>>,
        error: f64,
    ) -> bool {
        // The symmetric scaling of a positive definite matrix is nearly the best.
        let may_mislead = || {
            self.method != Method::Cholesky && a.is_some_and(|a| is_badly_scaled::<T>(&a.scaling()))
        };
        match self.rescaling {
            Rescaling::OnAccuracyLoss => {
                error > evidence.usual_error() || error > T::ROUNDOFF.sqrt() && may_mislead()
            }
            _ => error > ERROR_LIMIT,
        }
    }
}
