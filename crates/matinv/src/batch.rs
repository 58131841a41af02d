//! What the commands share when the input is a stack of matrices. It is worked through in parts, since the report on a
//! small member is larger than the member.

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use ndarray::{Array, Array3, Axis, RemoveAxis};
use serde_json::json;
use splitinv::{Batch, Error};

use crate::input::Input;
use crate::report::{Report, timed};
use crate::scalar::Scalar;
use crate::settings::{Settings, is_indefinite};
use crate::structure::Structure;
use crate::{Failure, Result, console, failure::Status, hints};

/// The most members and entries of a part, but for a few members to keep each thread busy.
const PART: (usize, usize) = (1 << 14, 1 << 20);

/// The most failures that are told on standard error.
const TOLD_FAILURES: usize = 20;

/// The name and the stack, with `structure` imposed on its members.
pub(crate) fn stack<T: Scalar>(input: Input, structure: Structure) -> Result<(String, Array3<T>)> {
    let Input { name, contents, shift, .. } = input;
    let mut stack = contents.data.into_stack::<T>()?;
    shift.apply(stack.view_mut().into_dyn(), contents.format);
    // Members without entries need no work, and a header may declare any number of them.
    let busy = if stack.is_empty() { 0 } else { stack.dim().0 };
    structure.impose(&name, stack.outer_iter_mut().take(busy));
    Ok((name, stack))
}

/// Does `work` on each part of a stack of this shape, with progress on a terminal, and times it.
pub(crate) fn in_parts(
    task: &'static str,
    (count, rows, columns): (usize, usize, usize),
    work: &mut dyn FnMut(Range<usize>, &mut Tally) -> Result,
) -> Result<(Tally, Duration)> {
    let mut tally = Tally { count, ..Tally::default() };
    if rows * columns == 0 {
        return Ok((tally, Duration::ZERO));
    }
    let len = (PART.1 / (rows * columns)).min(PART.0).max(4 * rayon::current_num_threads());
    let mut starts = (0..count).step_by(len);
    let (outcome, time) = timed(task, || {
        starts.try_for_each(|start| work(start..count.min(start + len), &mut tally))
    });
    outcome.map(|()| (tally, time))
}

/// What is known of the members so far.
#[derive(Default)]
pub(crate) struct Tally {
    count: usize,
    indefinite: usize,
    /// For each way in which members were done, a report with the worst of their figures.
    reports: Vec<splitinv::Report>,
    /// The index of each member that failed, and that of its message.
    failed: Vec<(usize, usize)>,
    messages: HashMap<String, usize>,
    status: Status,
}

impl Tally {
    pub(crate) fn reports(&self) -> Vec<&splitinv::Report> {
        self.reports.iter().collect()
    }

    pub(crate) fn warn<T: Scalar>(&self, settings: &Settings) {
        settings.warn_of_many::<T>(&self.reports(), (self.indefinite, self.count));
    }

    pub(crate) fn add<T: Scalar>(&mut self, new: &splitinv::Report) {
        self.indefinite += usize::from(is_indefinite::<T>(new));
        let way = |r: &splitinv::Report| {
            (r.method, r.structure, r.used_strassen, r.refined, r.mixed_precision)
        };
        let Some(kept) = self
            .reports
            .iter_mut()
            .find(|kept| way(kept) == way(new) && kept.retries == new.retries)
        else {
            return self.reports.push(new.clone());
        };
        kept.condition = kept.condition.max(new.condition);
        kept.scaled_condition = kept.scaled_condition.max(new.scaled_condition);
        kept.residual = kept.residual.max(new.residual);
        kept.relative_error = kept.relative_error.max(new.relative_error);
        kept.blocks = kept.blocks.max(new.blocks);
        kept.bandwidth = kept.bandwidth.or(new.bandwidth);
        if let Some((kept, new)) = kept.bandwidth.as_mut().zip(new.bandwidth) {
            (kept.lower, kept.upper) = (kept.lower.max(new.lower), kept.upper.max(new.upper));
        }
    }

    /// Enters the `failure` of a member, which is the fault of the file with this `name`.
    pub(crate) fn fail(
        &mut self,
        index: usize,
        (name, Failure { status, message }): (&str, Failure),
    ) {
        if self.failed.len() < TOLD_FAILURES {
            let member = format!("matrix {} of {} (index {index})", index + 1, self.count);
            console::tell("error", format_args!("{name}, {member}: {message}"));
        }
        let known = self.messages.len();
        self.failed.push((index, *self.messages.entry(message).or_insert(known)));
        self.status = self.status.max(status);
    }

    /// Enters the `batch` for a `part`, and gives its results, with NaN for the members that failed.
    pub(crate) fn take<'a, T: Scalar, D: RemoveAxis>(
        &mut self,
        part: &Range<usize>,
        batch: Batch<T, D>,
        explain: impl Fn(usize, Error) -> (&'a str, Failure),
    ) -> Array<T, D> {
        (0..part.len()).filter_map(|at| batch.report(at)).for_each(|report| self.add::<T>(report));
        let (mut results, errors) = batch.into_parts();
        for (at, error) in errors {
            results.index_axis_mut(Axis(0), at).fill(T::nan());
            self.fail(part.start + at, explain(part.start + at, error));
        }
        results
    }

    /// Adds the members and their failures to a `report`, which takes the worst status.
    pub(crate) fn conclude(self, report: Report) -> Report {
        let Self { count, failed, messages, status, .. } = self;
        if let Some(more @ 1..) = failed.len().checked_sub(TOLD_FAILURES) {
            let limit =
                format!("only the first {TOLD_FAILURES} are named here, and --json lists them all");
            console::tell("error", format_args!("{more} more matrices failed; {limit}"));
        }
        let messages =
            HashMap::<_, _>::from_iter(messages.into_iter().map(|(message, at)| (at, message)));
        let mut report = report.count("matrices", count).count("failed", failed.len());
        report.status = status;
        report.array(
            "failed",
            failed.len(),
            move |at| json!({"index": failed[at].0, "error": messages[&failed[at].1]}),
        )
    }
}

/// The refusal of member `index`. `explain` has the words for the error itself.
pub(crate) fn refusal<T: Scalar>(
    stack: &Array3<T>,
    index: usize,
    error: Error,
    explain: impl Fn(Error) -> Failure,
) -> Failure {
    hints::for_floats(stack.index_axis(Axis(0), index), &Default::default(), error, explain)
}
