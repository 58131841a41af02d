//! The fast path for the pseudo-inverse of a small matrix, whose rank is plain and whose condition number is small as it is given.

use matcore::Float;
use matcore::internal::largest;
use ndarray::ArrayView2;
use strassen::engine::zeros;

use super::Request;
use super::rank::Rule;
use crate::check::limits::least_squares::{SMALL_REST, small_pinv_error};
use crate::methods::small_pinv::{MAX_SIDE, Measurements, invert};
use crate::{Method, Path, Ranked, Report};

pub(super) fn pinv<T: Float>(request: Request, rule: Rule, a: ArrayView2<T>) -> Option<Ranked<T>> {
    let (m, n) = a.dim();
    let mut x = (m.max(n) <= MAX_SIDE).then(|| zeros(n, m).ok())??;
    let (tall, to) =
        if m < n { (a.t(), x.view_mut().reversed_axes()) } else { (a.view(), x.view_mut()) };
    let (weight, rest) =
        (|norm, top| rule.weight(norm, top, 1.0), SMALL_REST * rule.tolerance.min(rule.rounding));
    let Measurements { rank, condition, spread, dropped } = invert(tall, to, &weight, rest)?;
    let (mut method, mut peaks) = (Method::Qr, [0.0; MAX_SIDE]);
    if rank < m.min(n) {
        peaks.iter_mut().zip(tall.rows()).for_each(|(peak, row)| *peak = largest(row));
        let is_plain =
            !request.needs_full_rank && rest > 0.0 && rule.lightest_row(&peaks).is_none();
        method = is_plain.then_some(Method::Cod)?;
    }
    let relative_error = small_pinv_error(condition, dropped, rule.tolerance)? + T::ROUNDOFF;
    let report = Report { relative_error, path: Path::SmallKernel, ..Report::unmeasured(method) };
    Some(Ranked {
        x,
        rank,
        report: Report { condition: spread, scaled_condition: spread, ..report },
    })
}
